"""The upload boxes, the files that are in use, and any that could not be used."""

from __future__ import annotations

from functools import partial

import streamlit as st

from pcabm._text import capitalised, count, listing, shorten
from pcabm.datasets.templates import TEMPLATES
from pcabm.io import Reading, Upload
from pcabm.recipes.recipe import Recipe
from pcabm.ui.pages.network import merges
from pcabm.ui.pages.network.options import Form, show_options
from pcabm.ui.pages.network.questions import card, show_questions
from pcabm.ui.server.session import workspace
from pcabm.ui.state import intake
from pcabm.ui.state.workspace import Draft
from pcabm.ui.widgets.inputs import action, inbox
from pcabm.ui.widgets.outputs import download
from pcabm.ui.widgets.text import literal


def upload_panel() -> None:
    space = workspace()
    used, draft = intake.files_in_use(space), space.draft
    left, right = st.columns(2)
    with left, st.container(gap="xsmall"):
        label = "Ties: an edge list, a matrix, a survey, a graph file or a project"
        inbox(label, "edges file", partial(intake.receive_ties, space))
        if used:
            with st.container(horizontal=True):
                _file("In use", used.ties)
        else:
            st.caption(
                "CSV, text, Excel, R, Stata, SPSS, Parquet, GraphML, GEXF, GML, Pajek, UCINET DL, "
                "Matrix Market, JSON, SIF or a zip."
            )
    with right, st.container(gap="xsmall"):
        label = "Node attributes (optional): one row per node"
        inbox(label, "nodes file", partial(intake.receive_nodes, space))
        nodes = used.nodes if used else draft.nodes if draft else None
        if nodes:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                _file("In use" if used else "Waiting for its ties", nodes)
                action("Remove", partial(_remove_nodes, bool(used)), type="tertiary")
        else:
            st.caption("A column of the IDs used in the ties, and a column for each attribute.")
        if used and draft and draft.is_new and draft.nodes:
            _file("Waiting with the new ties", draft.nodes)
    if not used:
        with st.popover("Templates to fill in", type="tertiary"):
            for name in TEMPLATES:
                download(literal(name), name, partial(TEMPLATES.__getitem__, name), type="tertiary")
    if draft:
        _show_draft(draft, used)
    if used and (reading := space.reading):
        merges.suggestions(reading)
        if not (draft and _is_mendable(draft)):
            _show_reading(Form(used, reading, is_draft=False))


def _name(file: object) -> str:
    assert isinstance(file, Upload)
    return shorten(file.name, 80)


def _file(standing: str, file: object) -> None:
    st.markdown(f":material/description: {standing}: **{literal(_name(file))}**", width="content")


def _remove_nodes(is_in_use: bool) -> None:
    if is_in_use:
        intake.discard(workspace())
    intake.receive_nodes(workspace(), None)


def _is_mendable(draft: Draft) -> bool:
    """Whether other reading options, or an answer, might get it read."""
    reading = draft.reading
    return bool(reading and reading.error and (reading.format or reading.questions))


def _show_draft(draft: Draft, used: Recipe | None) -> None:
    space, (recipe, _, reading, _) = workspace(), draft
    if recipe is None or reading is None:
        st.info("Now add the ties.")
        return
    if reading.network is not None and used is not None:
        _ask_what_it_is(recipe, reading, used)
        return
    kept = f"Nothing has changed: “{space.title()}” is still loaded." if space.network else ""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if not reading.questions:
            is_table = reading.node_preview is not None
            is_new_table = is_table and used and not draft.is_new and recipe.nodes is not used.nodes
            hint = "If it is for another network, add that one's ties." if is_new_table else ""
            st.error(literal(f"{reading.error} {kept} {hint}"))
        elif kept:
            st.caption(literal(kept), width="content")
        st.button("Dismiss", on_click=intake.discard, args=(space,))
    if _is_mendable(draft):
        _show_reading(Form(recipe, reading, is_draft=True))


def _ask_what_it_is(new: Recipe, reading: Reading, used: Recipe) -> None:
    space, network = workspace(), reading.network
    assert network is not None
    st.info(
        literal(
            f"The new {_name(new.ties)} has {count(network.n_nodes, 'node')} and "
            f"{count(network.n_ties, 'tie')}. It may not be a copy of the {_name(used.ties)} in "
            "use. What is it?"
        )
    )
    table = f" with {_name(new.nodes)}" if new.nodes else ""
    answers = [("Another network", f"Start afresh{table}.", partial(intake.take_as_new, space))]
    if used.nodes and not new.nodes:
        same_nodes = partial(intake.take_as_new, space, used.nodes)
        answers.append(("Other ties, same nodes", f"Keep only {_name(used.nodes)}.", same_nodes))
    kept = capitalised(f"keep {listing(intake.belongings(space))}.")
    answers.append(("A corrected copy", kept, partial(intake.take_as_correction, space)))
    answers.append(("The wrong file", "Change nothing.", partial(intake.discard, space)))
    with st.container(horizontal=True):
        for answer, outcome, act in answers:
            with card():
                action(answer, act, width="stretch")
                st.caption(literal(outcome))


def _show_reading(form: Form) -> None:
    reading = form.reading
    show_questions(form)
    title = f"How {_name(form.recipe.ties)} was read: {reading.format or 'not recognised'}."
    if form.is_draft:
        tried = [_name(file) for file in (form.recipe.ties, form.recipe.nodes) if file]
        title = f"How far {listing(tried)} could be read."
    is_stuck = form.is_draft and not reading.questions and workspace().network is None
    with st.expander(literal(f"{title} Check or correct"), expanded=is_stuck, key="guesses"):
        show_options(form)
