"""What a fit says of a study's groups, relations and waves."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial

import streamlit as st

import pcabm
from pcabm import plots
from pcabm._text import listing
from pcabm.analysis.tracking import Course, named_like
from pcabm.covariates.defaults import node_names
from pcabm.covariates.spelling import term_words
from pcabm.export.published import Published, contributions_of, course_of, groups_of, moves_of
from pcabm.model.results.fit import Fit
from pcabm.model.results.groups import differing
from pcabm.model.results.views import is_divided
from pcabm.plots.picture.look import THUMBNAIL, Partition
from pcabm.ui.panels import progress
from pcabm.ui.picture import thumbnails
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.cache import fit_key, shared
from pcabm.ui.server.tasks import Work
from pcabm.ui.state.state import course_inputs
from pcabm.ui.widgets.inputs import remembered
from pcabm.ui.widgets.outputs import chart, csv_button, plain_table
from pcabm.ui.widgets.text import cautions, literal, prose

_PICTURE_HEIGHT = 480
_MOST_ROWS = 30


def show(scene: Scene) -> None:
    fit = scene.named_fit
    if fit.network.waves:
        _over_time(scene)
    if fit.network.groups is not None:
        _groups(fit)
    if fit.relations and is_divided(fit):
        st.header(f"The {'waves' if fit.network.waves else 'relations'}", anchor=False)
        _published(contributions_of(fit), "relations")


def _published(shown: Published, name: str) -> None:
    with st.container(gap="xxsmall"):
        plain_table(shown.cells, "words")
        st.caption(literal(f"{shown.caption} {shown.remarks}"))
        csv_button(shown.cells, name)


def _groups(fit: Fit) -> None:
    st.header("The groups", anchor=False)
    shown = shared(("groups", fit_key(fit), fit.errors), lambda: groups_of(fit))
    tests = shared(("differences", fit_key(fit), fit.errors), lambda: fit.group_differences)
    if tests is None or tests.empty:
        _published(shown, "groups")
        return
    words = term_words(tests.index, fit.network)
    unlike = listing(f"“{words[term]}”" for term in differing(tests))
    said = (
        f"The groups differ in {unlike}." if unlike else "The groups differ no more than by chance."
    )
    st.markdown(literal(said))
    left, right = st.columns(2, gap="medium") if len(tests) < 3 else (st.container(),) * 2
    with left:
        terms = list(tests.index)
        term = remembered(
            st.selectbox, "Term", "group term", terms[0], options=terms, format_func=words.get
        )
        is_long = len(shown.cells) > _MOST_ROWS
        with st.container(height=_PICTURE_HEIGHT if is_long else "content", border=False):
            chart(plots.forest_by_group(fit, term), "forest by group")
    with right:
        _published(shown, "groups")
        csv_button(fit.by_group, "estimates-by-group", "All the numbers")


def _over_time(scene: Scene) -> None:
    fit = scene.named_fit
    st.header("Over time", anchor=False)
    st.markdown(
        "The fit above has one set of communities for all the waves. Following them from wave to "
        "wave shows who moves, and how the effects change."
    )
    settings = {
        name: value
        for name, value in asdict(fit.settings).items()
        if name not in ("method", "start")
    }
    work = Work(partial(pcabm.track, fit.network, **settings), fit.network, fit.settings, fits=6)
    title, inputs = "The course over time", course_inputs(fit)
    if (
        course := progress.analysis("track", "Follow the communities", title, inputs, work)
    ) is None:
        return
    course = named_like(course, fit)
    st.markdown(f"**{prose(course.verdict)}**")
    cautions(course.notes)
    left, right = st.columns(2, gap="medium")
    with left:
        chart(plots.flow(course), "flow")
        st.caption("Each bar is a community in one wave. Darker ribbons are the nodes that move.")
    with right:
        _wave(course, scene)
    left, right = st.columns(2, gap="medium")
    with left:
        _published(course_of(course)._replace(caption=""), "waves")
        if len(moves := moves_of(course, node_names(course.network, scene.options.look.name_by))):
            st.markdown("**Who moved**")
            with st.container(height=300 if len(moves) > 8 else "content", border=False):
                plain_table(moves, "words")
        with st.container(horizontal=True):
            csv_button(course.moves, "moves", "Moves")
            csv_button(course.labels, "communities-by-wave", "Communities by wave")
    if len(course.coefficients):
        with right:
            chart(plots.over_time(course), "over time")
            csv_button(course.coefficients, "coefficients-by-wave")


@st.fragment
def _wave(course: Course, scene: Scene) -> None:
    waves = list(course.network.waves)
    wave = remembered(
        st.select_slider, "Wave", "wave", waves[0], options=waves, format_func=literal
    )
    look = replace(THUMBNAIL, layer=wave, group=scene.options.look.group, node_scale=0.9)
    moved = course.moves.index[course.moves["wave"] == wave]
    partition = Partition.of(course[wave])
    thumbnails.small(course.network, partition, "wave", moved, look, _PICTURE_HEIGHT)
