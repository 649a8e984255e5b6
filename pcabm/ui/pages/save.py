"""Taking the work away."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, get_args

import streamlit as st

from pcabm import export
from pcabm._text import count
from pcabm.analysis.interpretation import CITATION, methods_paragraph
from pcabm.analysis.tracking import named_like
from pcabm.covariates.spelling import in_words
from pcabm.export.script import script_from
from pcabm.export.tables import TABLE_FORMATS
from pcabm.model.estimation.problem import Loss
from pcabm.model.results.fit import Fit
from pcabm.plots import checks, studies
from pcabm.plots import results as plots
from pcabm.plots.ladder import ladder_evidence, ladder_splits
from pcabm.plots.structures import structure_map
from pcabm.ui.pages.network import overview
from pcabm.ui.panels import estimates, examples
from pcabm.ui.picture.saving import save_button
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.session import workspace
from pcabm.ui.state.projects import to_project
from pcabm.ui.state.state import Entry, course_inputs, identity_of, lists, model_of
from pcabm.ui.widgets.inputs import remembered
from pcabm.ui.widgets.outputs import download
from pcabm.ui.widgets.text import literal

if TYPE_CHECKING:
    import plotly.graph_objects as go


def _card(title: str, text: str) -> Any:
    card = st.container(border=True, height="stretch")
    card.markdown(f"**{title}**  \n{text}")
    return card


def project() -> None:
    space = workspace()
    name = re.sub(r"\W+", "-", space.title()).strip("-").lower() or "project"
    left, right = st.columns(2)
    with (
        left,
        _card(
            "Project",
            f"Your files in full, your edits and settings, {count(len(space.history), 'fit')}, and "
            "the results of checks and explorations. Open it again on the Network page.",
        ),
        st.container(horizontal=True, vertical_alignment="center"),
    ):
        download(
            "Save the project",
            f"{name}.pcabm",
            lambda: to_project(space).to_bytes(),
            type="primary",
        )
        overview.rename_button("Rename the network")
    if space.current and (link := examples.link_to(space.current)):
        with (
            right,
            _card(
                "Link",
                "It opens this example with these settings, for anyone who can reach this app.",
            ),
        ):
            st.code(link, language=None, wrap_lines=True)


def _current(name: str, inputs: Callable[[Any], bool]) -> Any:
    """An analysis's result, if it was run on this fit."""
    analysis = workspace().analysis(name)
    return analysis.result if analysis and inputs(analysis.ran_on) else None


def _presented(scene: Scene) -> Fit:
    """The fit under the names that the user sees, for its communities and for its network."""
    fit, title = scene.named_fit, workspace().title()
    if title == fit.network.name:
        return fit
    titled = workspace().cached(
        ("titled", fit.network, title), lambda: replace(fit.network, name=title)
    )
    return replace(fit, network=titled)


def exports(entry: Entry, fit: Fit) -> None:
    scene = Scene.of(entry)
    drawing, positions, name_by = scene.picture, scene.positions, scene.options.look.name_by
    model = model_of(fit.network, fit.settings)
    goodness = _current("goodness", lambda ran_on: ran_on == identity_of(fit))
    k_choice = _current("choose k", lambda ran_on: ran_on[:1] == (model,))
    ladder = _current("ladder", lambda ran_on: ran_on == model)
    placebo = _current("placebo", lambda ran_on: ran_on == (fit.network, fit.settings))
    if k_choice and (loss := workspace().choices.get("loss")) in get_args(Loss):
        k_choice = k_choice.with_loss(loss)
    course = _current("track", lambda ran_on: ran_on == course_inputs(fit))
    last = workspace().analysis("alternatives")
    found = _current(
        "alternatives", lambda ran_on: ran_on[0] == model or (last is not None and lists(last, fit))
    )
    fit = _presented(scene)
    course = course and named_like(course, fit)
    st.subheader(literal(f"Export {entry.name}"), anchor=False)
    estimate = estimates.chosen_estimate(fit) if fit.terms else "joint"
    top, bottom = st.columns(3), st.columns(3)
    with (
        top[0],
        _card(
            "Report",
            "One web page with the findings, tables, checks and methods, which opens offline and "
            "prints. Its portraits name some nodes.",
        ),
    ):
        download(
            "HTML",
            "report.html",
            lambda: export.report(
                fit,
                estimate=estimate,
                picture=drawing.figure,
                name_by=name_by,
                goodness=goodness,
                course=course,
                k_choice=k_choice,
                ladder=ladder,
                placebo=placebo,
                alternatives=found,
            ),
        )
    with (
        top[1],
        _card(
            "Coefficient table", "Ready for a paper. The Word file has the methods paragraph too."
        ),
        st.container(horizontal=True),
    ):
        download("Word", "results.docx", partial(export.word, fit, estimate))
        for file_format, label in TABLE_FORMATS.items():
            download(
                label,
                f"coefficients.{file_format}",
                partial(export.coefficients, fit, file_format, estimate),
                disabled=not fit.terms,
            )
    with (
        top[2],
        _card("Nodes", "Each node's community, its name and certainty, beside its attributes."),
    ):
        download("CSV", "nodes.csv", lambda: export.table(export.node_table(fit)))
    figures: dict[str, Scene | Callable[[], go.Figure]] = {"Network": scene}
    figures |= {"Forest plot": partial(plots.forest, fit)} if fit.terms else {}
    figures |= {
        "Block rates": partial(plots.block_rates, fit),
        "Sorted matrix": partial(plots.sorted_matrix, fit),
    }
    for term in fit.coefficients.index if fit._by_group else ():
        figures[f"Groups: {in_words(term, fit.network, False)}"] = partial(
            studies.forest_by_group, fit, term
        )
    if course:
        figures["Flow between waves"] = partial(studies.flow, course)
        figures["Coefficients over time"] = partial(studies.over_time, course)
    if found:
        figures["Map of the structures"] = partial(structure_map, found)
    if ladder:
        figures["Evidence for each K"] = partial(ladder_evidence, ladder)
        figures["How communities split"] = partial(ladder_splits, ladder)
    figures |= (
        {"The paper's cross-validation": partial(checks.loss_by_k, k_choice)} if k_choice else {}
    )
    figures |= (
        {"Made-up attributes": partial(checks.false_alarms, {"": placebo})} if placebo else {}
    )
    figures |= {
        f"Check of {in_words(c.name, fit.network)}": partial(checks.check_figure, c, fit.network)
        for c in (goodness.checks if goodness else [])
    }
    with bottom[0], _card("Figures", "With their legends, as SVG or PNG."):
        build = figures[
            remembered(
                st.selectbox,
                "Figure",
                "figure",
                "Network",
                options=list(figures),
                label_visibility="collapsed",
            )
        ]
        save_button("Preview and save", "figure", build)
    with (
        bottom[1],
        _card("For Gephi", "The network with communities, attributes and positions."),
        st.container(horizontal=True),
    ):
        download("GEXF", "network.gexf", partial(export.gexf, fit, positions))
        download("GraphML", "network.graphml", partial(export.graphml, fit, positions))
    with (
        bottom[2],
        _card("Python script", "Your data, and a script that goes from there to this fit."),
    ):
        download("Zip", "reproduce.zip", partial(script_from, fit, entry.data, course, found))
    st.subheader("For your methods section", anchor=False)
    st.code(f"{methods_paragraph(fit, estimate)}\n\n{CITATION}", language=None, wrap_lines=True)
