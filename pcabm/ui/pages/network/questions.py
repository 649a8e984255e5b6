"""What the reader asks of the user: competing readings, and names that may be one person."""

from __future__ import annotations

from collections import Counter
from functools import partial

import streamlit as st

from pcabm.io import Choice, Question, Reading
from pcabm.ui.pages.network.options import asks_for_answers, several
from pcabm.ui.pages.network.uploads import choose, override, set_two_mode, uploaded
from pcabm.ui.widgets.inputs import bound
from pcabm.ui.widgets.text import literal

_FEW_NAMES, _MOST_NAMES = 5, 60
_CARD_WIDTH = 250


def show_questions(reading: Reading) -> None:
    for warning in reading.warnings:
        st.warning(literal(warning))
    for number, question in enumerate(reading.questions):
        if reading.error is None:
            _offer(question, number)
        else:
            _ask(question)
    if asks_for_answers(reading):
        several(reading, "answers", "Answers that count as a tie", reading.answers)
    if reading.may_be_two_mode:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.info(
                "The columns share no ID. Are they two kinds of thing, such as people and events?"
            )
            st.button("Read as two-mode", on_click=set_two_mode, args=(True,), type="primary")
    _near_matches(reading)


def _ask(question: Question) -> None:
    st.info(literal(question.text))
    with st.container(horizontal=True):
        for at, choice in enumerate(question.choices):
            _card(choice, f"choice {at}", is_current=False)


def _offer(question: Question, number: int) -> None:
    """The network has been read by the first choice, so the others can stay folded."""
    with (
        st.expander(literal(f"{question.text} Other choices"), icon=":material/alt_route:"),
        st.container(horizontal=True),
    ):
        for at, choice in enumerate(question.choices):
            _card(choice, f"choice {number} {at}", is_current=not at)


def _card(choice: Choice, key: str, *, is_current: bool) -> None:
    with st.container(border=True, width=_CARD_WIDTH, height="stretch", gap="xsmall"):
        st.markdown(f"**{literal(choice.description)}**")
        if choice.counts:
            st.markdown(choice.counts)
        if choice.examples:
            st.caption("  \n".join(map(literal, choice.examples)))
        st.space("stretch")
        label = "In use" if is_current else "Read it so"
        st.button(label, key=key, on_click=choose, args=(choice.options,), disabled=is_current)


def _near_matches(reading: Reading) -> None:
    merged = dict(uploaded().options.merge_names or {})
    if not (pairs := sorted({*merged.items(), *reading.near_matches[:_MOST_NAMES]})):
        return

    def store(wrong: str, right: str, is_same: bool) -> None:
        others = {name: other for name, other in merged.items() if name != wrong}
        override("merge_names", (others | {wrong: right} if is_same else others) or None)

    label = "Some names are nearly the same. Tick those that are one person."
    with (
        st.expander(label, expanded=True, icon=":material/spellcheck:"),
        st.container(horizontal=True),
    ):
        for wrong, right in pairs:
            bound(
                st.checkbox,
                literal(f"“{wrong}” is “{right}”"),
                f"merge {(wrong, right)}",
                merged.get(wrong) == right,
                partial(store, wrong, right),
            )
        matches = Counter(wrong for wrong, _ in reading.near_matches)
        plain = {wrong: right for wrong, right in reading.near_matches if matches[wrong] == 1}
        if len(plain) > _FEW_NAMES:
            label = f"Merge the {len(plain):,} that have only one match"
            st.button(label, on_click=override, args=("merge_names", merged | plain))
