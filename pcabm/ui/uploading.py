"""Uploading files, with the reader's guesses on show and open to correction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pcabm._text import listing
from pcabm.datasets.templates import TEMPLATES
from pcabm.io import Reading, ReadOptions, Upload, add_pairs, examine
from pcabm.ui import direction, running
from pcabm.ui.session import workspace
from pcabm.ui.widgets import bound, bullets, download, fresh_upload, literal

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


@dataclass(frozen=True)
class Uploaded:
    """Streamlit forgets uploads on a page change, so the workspace keeps them."""

    edges: Upload | None = None
    nodes: Upload | None = None
    pairs: tuple[Upload, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    reading: Reading | None = None
    dataset: str | None = None  # the workspace's, once these files have become its network


def _state() -> Uploaded:
    state: Uploaded = workspace().choices.get("uploaded", Uploaded())
    return state if state.dataset in (None, workspace().dataset) else Uploaded()


def _update(**changes: Any) -> None:
    workspace().choices["uploaded"] = replace(_state(), reading=None, **changes)


def _override(name: str, value: Any) -> None:
    _update(options=replace(_state().options, **{name: value}))


def _as_upload(file: Any) -> Upload | None:
    return None if file is None else Upload(file.name, file.getvalue())


def _received(role: str) -> None:
    upload = _as_upload(st.session_state[f"{role} file"])
    earlier = _state().edges
    if role == "edges" and (upload is None or (earlier and earlier.name == upload.name)):
        _update(edges=upload or earlier)  # a corrected copy, or one about to be replaced
    elif role == "edges":
        # A node table that is no longer on show belongs to the earlier network.
        nodes = _as_upload(st.session_state.get("nodes file"))
        workspace().choices["uploaded"] = Uploaded(upload, nodes)
    else:
        own = [name for name in vars(_state().options) if name.startswith("node_")]
        cleared: dict[str, Any] = dict.fromkeys([*own, "id_column", "missing_codes"])
        _update(nodes=upload, options=replace(_state().options, **cleared))


def upload_panel() -> None:
    left, right = st.columns(2)
    left.file_uploader(
        "Ties: an edge list, a matrix, a workbook or a graph file",
        key="edges file",
        on_change=_received,
        args=("edges",),
        help="CSV, text, Excel, GraphML, GEXF, GML, Pajek, UCINET DL, Matrix Market, JSON, SIF or "
        "a Netzschleuder zip. An edge list has one row per tie, with its two ends.",
    )
    right.file_uploader(
        "Node attributes (optional): one row per node",
        key="nodes file",
        on_change=_received,
        args=("nodes",),
        help="A table with a column of the IDs used in the ties, and a column for each attribute.",
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Templates to fill in:", width="content")
        for name, content in TEMPLATES.items():
            download(literal(name), name, partial(bytes, content), type="tertiary")
    state = _state()
    if state.edges is None:
        if state.nodes is not None:
            st.info("Now add the ties.")
        return
    if state.reading is None:
        with st.spinner("Reading"):
            _read()
        st.rerun()
    _show_reading(state)


def _set_direction(directed: bool) -> None:
    _override("directed", directed)
    _read()


def _set_two_mode(two_mode: bool) -> None:
    _update(options=replace(_state().options, two_mode=two_mode, directed=False))


def _read() -> None:
    space, state = workspace(), _state()
    assert state.edges is not None
    reading = examine(state.edges, state.nodes, pairs=list(state.pairs), options=state.options)
    if reading.network is not None:
        (space.revise if state.dataset else space.load)(reading.network)
        state = replace(state, dataset=space.dataset)
        direction.remember(reading.returned, reading.plainly_directed, _set_direction)
    space.choices["uploaded"] = replace(state, reading=reading)


def _show_reading(state: Uploaded) -> None:
    reading = state.reading
    assert reading is not None and state.edges is not None
    if reading.error is not None:
        kept = " The network below is the one loaded before." if workspace().network else ""
        st.error(literal(f"{reading.error}{kept}"))
    elif reading.may_be_two_mode:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.info(
                "The columns share no ID. Are they two kinds of thing, such as people and events?"
            )
            st.button("Read as two-mode", on_click=_set_two_mode, args=(True,), type="primary")
    title = (
        f"How {state.edges.name} was read: {reading.format or 'not recognised'}. Check or correct"
    )
    fixable = reading.error is not None and reading.format is not None
    with st.expander(literal(title), expanded=fixable, key="guesses"):
        ties, nodes = st.columns(2, gap="medium")
        with ties:
            _preview(reading.edge_preview)
            _tie_options(reading)
        with nodes:
            _preview(reading.node_preview)
            _node_options(reading)
        st.button("Guess everything again", on_click=_update, kwargs={"options": ReadOptions()})


def _preview(rows: pd.DataFrame | None) -> None:
    if rows is not None:
        st.dataframe(rows.iloc[:6, :30])


def _choice(
    reading: Reading,
    name: str,
    label: str,
    options: Sequence[Any],
    names: dict[Any, str] | None = None,
    **extra: Any,
) -> None:
    value = getattr(reading.guesses, name)
    offered = [*options, *([] if value is None or value in options else [value])]
    describe: Callable[[Any], str] = lambda option: (names or {}).get(option, str(option))  # noqa: E731
    bound(
        st.selectbox,
        label,
        f"read {name}",
        value,
        partial(_override, name),
        options=offered,
        format_func=describe,
        placeholder="Guess",
        width=200,
        **extra,
    )


def _text_options(reading: Reading, prefix: str) -> None:
    """What applies to any table. A guess of None means that it played no part."""
    failed, guesses = reading.error is not None, reading.guesses
    sheets = reading.node_sheets if prefix else reading.sheets
    if len(sheets) > 1:
        _choice(
            reading,
            f"{prefix}sheet",
            "Sheet or matrix",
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
            _choice(reading, prefix + name, label, options, names, accept_new_options=typed)


def _tie_options(reading: Reading) -> None:
    guesses = reading.guesses
    columns = [] if reading.edge_preview is None else list(reading.edge_preview.columns)
    with st.container(horizontal=True):
        if guesses.layout is not None or reading.error is not None:
            _choice(
                reading,
                "layout",
                "Layout",
                ["edges", "matrix"],
                {"edges": "One row per tie", "matrix": "A matrix"},
            )
        if columns and guesses.layout == "edges":
            _choice(reading, "source", "One end", columns)
            _choice(reading, "target", "Other end", columns)
        if columns and guesses.layout != "matrix":
            _choice(reading, "weight", "Weight", ["", *columns], {"": "(none)"})
        _choice(reading, "repeats", "Repeated and two-way rows", list(_REPEATS), _REPEATS)
        _choice(reading, "missing_ties", "Ties marked NA", list(_MISSING_TIES), _MISSING_TIES)
        _text_options(reading, "")
    store = partial(_override, "ignore_weights")
    bound(
        st.checkbox,
        "Ignore weights: every tie counts 1",
        "read ignore",
        guesses.ignore_weights,
        store,
    )
    label = "Two-mode: the two ends, or the rows and the columns, are different kinds of thing"
    bound(st.checkbox, label, "read two-mode", bool(guesses.two_mode), _set_two_mode)


def _node_options(reading: Reading) -> None:
    state = _state()
    columns = [] if reading.node_preview is None else list(reading.node_preview.columns)
    with st.container(horizontal=True):
        if columns:
            _choice(
                reading,
                "id_column",
                "Column of IDs",
                [*columns, ""],
                {"": "(none: rows are in order)"},
            )
        if columns or state.nodes is not None or reading.node_sheets:
            _text_options(reading, "node_")
    attributes = list(reading.network.nodes.columns) if reading.network else columns
    attributes += [str(end) for end in (reading.guesses.source, reading.guesses.target) if end]
    given = state.options.missing_codes
    codes = dict(given) if isinstance(given, dict) else {}

    def store(column: str, text: str) -> None:
        values = [code.strip() for code in text.split(",") if code.strip()]
        _override(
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
        state.options.keep_na,
        partial(_override, "keep_na"),
    )


def pair_upload() -> None:
    space, label = (
        workspace(),
        "A labelled matrix, a second network, or a table with a row per pair",
    )
    assert space.source is not None
    file = fresh_upload(label, "pair file")
    if file and (source := running.attempt(partial(add_pairs, space.source, file))):
        added = [name for name in source.pairs if name not in space.source.pairs]
        news = f"Added {listing(added) or 'new values'}, to switch on above."
        st.session_state["pair notes"] = [news, *source.notes[len(space.source.notes) :]]
        space.revise(source)
        if (state := _state()).dataset:  # so that they survive reading the ties again
            space.choices["uploaded"] = replace(state, pairs=(*state.pairs, file))
        st.rerun()
    if notes := st.session_state.pop("pair notes", None):
        st.info(bullets(notes))
