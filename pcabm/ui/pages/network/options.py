"""The reader's guesses, on show and open to correction."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from pcabm.io import Reading
from pcabm.recipes.recipe import Recipe
from pcabm.ui.server.session import workspace
from pcabm.ui.state import intake
from pcabm.ui.widgets.inputs import action, bound
from pcabm.ui.widgets.text import literal

_SEPARATORS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "tab": "Tab", " ": "Spaces", "|": "Bar"}
_ENCODINGS = [
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "mac_roman",
    "gb18030",
    "cp932",
    "big5",
    "cp949",
]
_REPEATS = {
    "merge": "One tie (weights add up)",
    "count": "Count every row",
    "mutual": "Keep mutual ties only",
}
_MISSING_TIES = {"omit": "Leave the pair out of the fit", "zero": "Read as no tie"}
_LAYOUTS = {
    "edges": "One row per tie",
    "matrix": "A matrix",
    "adjacency": "A node and its partners",
    "nominations": "A survey with names",
    "roster": "A survey with a roster",
}
_SURVEYS = ("nominations", "roster")
_STUDIES = {
    (False, False, False): "One network",
    (True, False, False): "Relations",
    (False, True, False): "Waves",
    (True, True, False): "Waves with relations",
    (False, False, True): "Groups",
}
"""By whether it is a stack of relations, has waves, and has a group in each sheet or file."""
_ABSENT = {False: "Chose nobody", True: "Did not answer"}
_SIGNS = {"positive": "The positive ones", "negative": "The negative ones"}


class Form(NamedTuple):
    """A recipe with how it was read: the one in use, or else the draft."""

    recipe: Recipe
    reading: Reading
    is_draft: bool

    def choose(self, options: Mapping[str, Any]) -> None:
        intake.choose(workspace(), options, for_draft=self.is_draft)

    def set(self, name: str, value: Any) -> None:
        self.choose({name: value})

    def set_two_mode(self, two_mode: bool) -> None:
        self.choose({"two_mode": two_mode, "directed": False})


def show_options(form: Form) -> None:
    ties, nodes = st.columns(2, gap="medium")
    with ties:
        _preview(form.reading.edge_preview)
        _tie_options(form)
    with nodes:
        _preview(form.reading.node_preview)
        _node_options(form)
    again = partial(intake.guess_again, workspace(), for_draft=form.is_draft)
    action("Guess everything again", again)


def _preview(rows: pd.DataFrame | None) -> None:
    if rows is not None:
        st.dataframe(rows.iloc[:6, :30])


def _choice(
    form: Form,
    name: str,
    label: str,
    options: Sequence[Any],
    names: dict[Any, str] | None = None,
    **extra: Any,
) -> None:
    value = getattr(form.reading.guesses, name)
    offered = [*options, *([] if value is None or value in options else [value])]
    describe: Callable[[Any], str] = lambda option: (names or {}).get(option, str(option))  # noqa: E731
    bound(
        st.selectbox,
        label,
        f"read {name}",
        value,
        partial(form.set, name),
        options=offered,
        format_func=describe,
        placeholder="Guess",
        width=200,
        **extra,
    )


def several(form: Form, name: str, label: str, options: Sequence[str]) -> None:
    """An option that is a list. Emptied, it goes back to the reader's guess."""
    chosen = [one for one in getattr(form.reading.guesses, name) or () if one in options]

    def store(values: list[str]) -> None:
        form.set(name, values or None)

    bound(
        st.multiselect,
        label,
        f"read {name}",
        chosen,
        store,
        options=list(options),
        placeholder="Choose",
    )


def asks_for_answers(form: Form) -> bool:
    """Once the user has a say in them, the answers stay in view."""
    asked = any("answers" in one.options for each in form.reading.questions for one in each.choices)
    return bool(form.reading.answers) and (asked or form.recipe.options.answers is not None)


def _text_options(form: Form, prefix: str) -> None:
    """What applies to any table. A guess of None means that it played no part."""
    failed, guesses = form.reading.error is not None, form.reading.guesses
    sheets = form.reading.node_sheets if prefix else form.reading.sheets
    if len(sheets) > 1:
        _choice(
            form,
            f"{prefix}sheet",
            "Sheet, file or object",
            [*sheets, *([""] if prefix else [])],
            {"": "(none)"},
        )
    for name, label, options, names in [
        ("encoding", "Encoding", _ENCODINGS, None),
        ("separator", "Separator", [",", ";", "\t", " ", "|"], _SEPARATORS),
        ("decimal", "Decimal mark", [".", ","], {".": "Point (1.5)", ",": "Comma (1,5)"}),
        ("header", "Column names on line", range(31), {0: "(no column names)"}),
    ]:
        if failed or getattr(guesses, prefix + name) is not None:
            typed = name in ("encoding", "separator")
            _choice(form, prefix + name, label, options, names, accept_new_options=typed)


def _study_options(form: Form, columns: list[str]) -> None:
    reading, given = form.reading, form.recipe.options
    now = tuple(bool(one) for one in (given.stack, given.waves, reading.guesses.groups is True))
    is_several = len(reading.sheets) > 1 or reading.relations or reading.guesses.sign

    def store(chosen: tuple[bool, bool, bool]) -> None:
        groups = chosen[2] or (
            given.groups if isinstance(given.groups, str) else not now[2] and None
        )
        form.choose({"stack": chosen[0] or None, "waves": chosen[1], "groups": groups})

    if is_several or any(now) or given.waves is False:
        options = list(dict.fromkeys([*_STUDIES, now]))
        named: dict[str, Any] = {"format_func": lambda one: _STUDIES.get(one, "Groups, in a stack")}
        bound(
            st.selectbox, "Read as", "read study", now, store, options=options, width=200, **named
        )
    if not now[2]:
        attributes = [] if reading.network is None else list(reading.network.nodes.columns)
        offered = [False, *dict.fromkeys([*attributes, *columns])]
        _choice(form, "groups", "Ties are only within each", offered, {False: "(no groups)"})
    if given.stack and len(reading.relations) > 1:
        _layers(form, "stack", "Relations to fit", reading.relations)
    if given.waves and not isinstance(given.waves, str) and len(reading.waves) > 1:
        _layers(form, "waves", "Waves, in order", reading.waves)
    if given.absent is not None:
        _choice(form, "absent", "Those who name nobody", [False, True], _ABSENT)


def _layers(form: Form, name: str, label: str, known: Sequence[str]) -> None:
    """Nothing chosen means all. One alone is no stack, so it waits for a second."""
    given = getattr(form.recipe.options, name)
    chosen = [] if isinstance(given, bool) else [one for one in given if one in known]

    def store(values: list[str]) -> None:
        workspace().choices[f"first of {name}"] = values if len(values) == 1 else []
        form.set(name, values if len(values) > 1 else True)

    first = [one for one in workspace().choices.get(f"first of {name}", []) if one in known]
    more: dict[str, Any] = {"options": list(known), "placeholder": "All"}
    bound(st.multiselect, label, f"read {name}", chosen or first, store, **more)


def _tie_options(form: Form) -> None:
    reading = form.reading
    guesses = reading.guesses
    columns = [] if reading.edge_preview is None else list(reading.edge_preview.columns)
    with st.container(horizontal=True):
        if guesses.layout is not None or reading.error is not None:
            _choice(form, "layout", "Layout", list(_LAYOUTS), _LAYOUTS)
        if columns and guesses.layout == "edges":
            _choice(form, "source", "One end", columns)
            _choice(form, "target", "Other end", columns)
        if columns and guesses.layout in _SURVEYS:
            _choice(form, "source", "Who answered", columns)
        if columns and guesses.layout in ("edges", None):
            _choice(form, "weight", "Weight", ["", *columns], {"": "(none)"})
        if reading.relations:
            _choice(
                form,
                "relation",
                "Question or relation",
                [*reading.relations, "*"],
                {"*": "(all together)"},
            )
        _study_options(form, columns)
        if guesses.sign:
            _choice(form, "sign", "Signed ties", list(_SIGNS), _SIGNS)
        _choice(form, "repeats", "Repeated and two-way rows", list(_REPEATS), _REPEATS)
        _choice(form, "missing_ties", "Ties marked NA", list(_MISSING_TIES), _MISSING_TIES)
        _text_options(form, "")
    if columns and guesses.layout in _SURVEYS:
        several(form, "nominations", "Columns that hold the ties", columns)
        label = "Respondents only: leave out those who were named but did not answer"
        keep = partial(form.set, "respondents_only")
        bound(st.checkbox, label, "read respondents", guesses.respondents_only, keep)
    if len(reading.answers) > 1 and not asks_for_answers(form):
        several(form, "answers", "Answers that count as a tie", reading.answers)
    store = partial(form.set, "ignore_weights")
    bound(
        st.checkbox,
        "Ignore weights: every tie counts 1",
        "read ignore",
        guesses.ignore_weights,
        store,
    )
    label = "Two-mode: the two ends, or the rows and the columns, are different kinds of thing"
    bound(st.checkbox, label, "read two-mode", bool(guesses.two_mode), form.set_two_mode)


def _node_options(form: Form) -> None:
    reading = form.reading
    columns = [] if reading.node_preview is None else list(reading.node_preview.columns)
    has_table = form.recipe.nodes is not None or bool(reading.node_sheets)
    with st.container(horizontal=True):
        if columns and has_table:
            _choice(
                form,
                "id_column",
                "Column of IDs",
                [*columns, ""],
                {"": "(none: rows are in order)"},
            )
        if has_table:
            _text_options(form, "node_")
    attributes = list(reading.network.nodes.columns) if reading.network else columns
    attributes += [str(end) for end in (reading.guesses.source, reading.guesses.target) if end]
    given = form.recipe.options.missing_codes
    codes = dict(given) if isinstance(given, dict) else {}

    def store(column: str, text: str) -> None:
        values = [code.strip() for code in text.split(",") if code.strip()]
        form.set(
            "missing_codes", {c: v for c, v in (codes | {column: values}).items() if v} or None
        )

    with st.container(horizontal=True):
        places = {"*": "Every attribute", "ties": "The ties"}
        column = st.selectbox(
            "Codes for missing, in",
            list(dict.fromkeys([*places, *attributes])),
            format_func=lambda c: places.get(c, c),
            width=200,
        )
        bound(
            st.text_input,
            "The codes, with commas",
            f"read codes {column}",
            ", ".join(codes.get(column, [])),
            partial(store, column),
            placeholder="such as 0, -99",
            width=200,
        )
    if codes:
        st.caption(
            literal(
                "Missing: "
                + "; ".join(
                    f"{', '.join(v)} in {places.get(c, c).lower()}" for c, v in codes.items()
                )
            )
        )
    bound(
        st.checkbox,
        "NA and null are real values, not missing ones",
        "read keep",
        form.recipe.options.keep_na,
        partial(form.set, "keep_na"),
    )
