"""What the reader asks of the user where readings compete."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from pcabm.io import Choice, Question
from pcabm.ui.pages.network.options import Form, asks_for_answers, several
from pcabm.ui.widgets.inputs import action
from pcabm.ui.widgets.text import literal

_CARD_WIDTH = 250


def show_questions(form: Form) -> None:
    reading = form.reading
    for warning in reading.warnings:
        st.warning(literal(warning))
    for number, question in enumerate(reading.questions):
        if reading.error is None:
            _offer(form, question, number)
        else:
            _ask(form, question)
    if asks_for_answers(form):
        several(form, "answers", "Answers that count as a tie", reading.answers)
    if reading.may_be_two_mode:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.info(
                "The columns share no ID. Are they two kinds of thing, such as people and events?"
            )
            action("Read as two-mode", partial(form.set_two_mode, True), type="primary")


def _ask(form: Form, question: Question) -> None:
    st.info(literal(question.text))
    with st.container(horizontal=True):
        for at, choice in enumerate(question.choices):
            _choice(form, choice, f"choice {at}", is_current=False)


def _offer(form: Form, question: Question, number: int) -> None:
    """The network has been read by the first choice, so the others can stay folded."""
    # Whether people answered changes the results, and nothing in the file can settle it.
    is_open = "absent" in question.choices[0].options
    with (
        st.expander(
            literal(question.text + ("" if is_open else " Other choices")),
            is_open,
            icon=":material/alt_route:",
        ),
        st.container(horizontal=True),
    ):
        for at, choice in enumerate(question.choices):
            _choice(form, choice, f"choice {number} {at}", is_current=not (at or is_open))


def card() -> Any:
    return st.container(border=True, width=_CARD_WIDTH, height="stretch", gap="xsmall")


def _choice(form: Form, choice: Choice, key: str, *, is_current: bool) -> None:
    with card():
        st.markdown(f"**{literal(choice.description)}**")
        if choice.counts:
            st.markdown(choice.counts)
        if choice.examples:
            st.caption("  \n".join(map(literal, choice.examples)))
        st.space("stretch")
        label = "In use" if is_current else "Read it so"
        action(label, partial(form.choose, choice.options), key, disabled=is_current)
