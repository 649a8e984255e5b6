"""Uploading the files of a network, and of its pair covariates."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pcabm._text import listing
from pcabm.datasets.templates import TEMPLATES
from pcabm.io import Upload, add_pairs
from pcabm.ui.pages.network.options import show_options
from pcabm.ui.pages.network.questions import show_questions
from pcabm.ui.pages.network.uploads import Uploaded, read, update, uploaded
from pcabm.ui.panels import progress
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import fresh_upload
from pcabm.ui.widgets.outputs import download
from pcabm.ui.widgets.text import bullets, literal


def _as_upload(file: Any) -> Upload | None:
    return None if file is None else Upload(file.name, file.getvalue())


def _received(role: str) -> None:
    upload = _as_upload(st.session_state[f"{role} file"])
    earlier = uploaded().edges
    if role == "edges" and (upload is None or (earlier and earlier.name == upload.name)):
        update(edges=upload or earlier)  # a corrected copy, or one about to be replaced
    elif role == "edges":
        # A node table that is no longer on show belongs to the earlier network.
        nodes = _as_upload(st.session_state.get("nodes file"))
        workspace().choices["uploaded"] = Uploaded(upload, nodes)
    else:
        own = [name for name in vars(uploaded().options) if name.startswith("node_")]
        cleared: dict[str, Any] = dict.fromkeys([*own, "id_column", "missing_codes"])
        update(nodes=upload, options=replace(uploaded().options, **cleared))


def upload_panel() -> None:
    left, right = st.columns(2)
    left.file_uploader(
        "Ties: an edge list, a matrix, a survey or a graph file",
        key="edges file",
        on_change=_received,
        args=("edges",),
        help="CSV, text, Excel, R, Stata, SPSS, Parquet, GraphML, GEXF, GML, Pajek, UCINET DL, "
        "Matrix Market, JSON, SIF or a zip. An edge list has one row per tie, with its two ends. "
        "A survey has one row per respondent, as a form exports it.",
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
        for name in TEMPLATES:
            download(literal(name), name, partial(TEMPLATES.__getitem__, name), type="tertiary")
    state = uploaded()
    if state.edges is None:
        if state.nodes is not None:
            st.info("Now add the ties.")
        return
    if state.reading is None:
        with st.spinner("Reading"):
            read()
        st.rerun()
    _show_reading(state)


def _show_reading(state: Uploaded) -> None:
    reading = state.reading
    assert reading is not None and state.edges is not None
    kept = "The network below is the one loaded before." * bool(workspace().network)
    is_stuck = reading.error is not None and not reading.questions
    if is_stuck:
        st.error(literal(f"{reading.error} {kept}".strip()))
    show_questions(reading)
    if reading.error is not None and reading.questions and kept:
        st.caption(kept)
    title = (
        f"How {state.edges.name} was read: {reading.format or 'not recognised'}. Check or correct"
    )
    with st.expander(
        literal(title), expanded=is_stuck and reading.format is not None, key="guesses"
    ):
        show_options(reading)


def pair_upload() -> None:
    space, label = (
        workspace(),
        "A labelled matrix, a second network, or a table with a row per pair",
    )
    assert space.source is not None
    file = fresh_upload(label, "pair file")
    if file and (source := progress.attempt(partial(add_pairs, space.source, file))):
        added = [name for name in source.pairs if name not in space.source.pairs]
        news = f"Added {listing(added) or 'new values'}, to switch on above."
        st.session_state["pair notes"] = [news, *source.notes[len(space.source.notes) :]]
        space.revise(source)
        if (state := uploaded()).dataset:  # so that they survive reading the ties again
            space.choices["uploaded"] = replace(state, pairs=(*state.pairs, file))
        st.rerun()
    if notes := st.session_state.pop("pair notes", None):
        st.info(bullets(notes))
