"""Classroom demos. Their settings live in the URL, so that a link repeats them."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pcabm._text import listing
from pcabm.analysis.comparison import counterparts
from pcabm.analysis.interpretation import sureness
from pcabm.network import Network
from pcabm.plots import checks
from pcabm.plots import lessons as plots
from pcabm.plots import results as result_plots
from pcabm.plots.picture.look import THUMBNAIL, Partition
from pcabm.plots.picture.nodes import NodePicture
from pcabm.plots.positions.placing import force_layout
from pcabm.plots.style import BLUE, ORANGE
from pcabm.teaching import lessons
from pcabm.ui.widgets.outputs import Finished, chart
from pcabm.ui.widgets.text import prose

# The demos hold nobody's data, so a class can share their results.
_contest = lru_cache(32)(lessons.adjusted_or_not)
_crossed = lru_cache(32)(lessons.crossing)
_steps = lru_cache(32)(lessons.algorithm_steps)
_samples = lru_cache(32)(lessons.repeated_samples)
_confounding = lru_cache(8)(lessons.confounding)
_fading = lru_cache(64)(lessons.fading)
_false_alarms = lru_cache(32)(lessons.false_alarms)


def _slider(place: Any, key: str, label: str, *numbers: float) -> Any:
    """``numbers`` are the lowest value, the highest, the default and the step."""
    return place.slider(label, *numbers, key=key, bind="query-params")


def _sliders(*rows: tuple[str, str, float, float, float, float]) -> list[Any]:
    """A row of sliders, each as :func:`_slider` takes it."""
    columns = st.columns(len(rows), gap="medium")
    return [_slider(column, *row) for column, row in zip(columns, rows, strict=True)]


def random_draw() -> int:
    """It stands apart from the demos: a slider that changes its place stops writing the URL."""
    with st.container(width=170):
        return int(_slider(st, "seed", "Random draw", 1, 20, 1, 1))


def _question(question: str, answer: str) -> None:
    with st.container(border=True):
        st.markdown(f"**Try it.** {question}")
        with st.expander("Answer"):
            st.markdown(answer)


def _model(seed: int) -> None:
    st.markdown(
        "Sixty people, in two communities. A pair's expected ties are its **block rate** times a "
        "**covariate effect**, here of their gap in age. Drag on a picture to zoom all three."
    )
    ratio, effect = _sliders(
        ("blocks", "Community strength", 1.0, 8.0, 4.0, 0.5),
        ("age", "Effect of the age gap", -10.0, 2.0, -4.0, 0.5),
    )
    by_age = st.toggle("Sort people by age, not by community", key="by_age", bind="query-params")
    chart(plots.linked_matrices(lessons.model_steps(ratio, effect, by_age, seed)), "model")
    _question(
        "Sort by age. Can you still see the communities in the ties?",
        "Hardly: the band of people close in age takes over. A method that sees only the ties will "
        "split the young from the old. PCABM divides the middle picture out first.",
    )


def _picture(
    network: Network, placed: np.ndarray, partition: Partition, height: int = 320
) -> Finished:
    figure = NodePicture(network, placed, partition, THUMBNAIL, height=height).bare
    return Finished(figure.update_layout(showlegend=False, margin_b=8))


@lru_cache(32)
def _pictures(found: lessons.Contest) -> dict[str, Finished]:
    placed, figures = force_layout(found.network), {}
    for name, labels in found.labels.items():
        partition = Partition(labels, slots=counterparts(labels, found.labels["Truth"]))
        figures[name] = _picture(found.network, placed, partition, 300)
    return figures


def _adjusting(seed: int) -> None:
    st.markdown(
        "Two hidden communities cut across two buildings. People in one building meet more."
    )
    found = _contest(
        *_sliders(
            ("n", "People", 60, 300, 160, 20),
            ("degree", "Ties per person", 4, 30, 16, 1),
            ("ratio", "Community strength", 1.0, 8.0, 4.0, 0.5),
            ("building", "Building's effect", 0.0, 3.0, 2.0, 0.25),
        ),
        seed,
    )
    for column, (name, figure) in zip(st.columns(3), _pictures(found).items(), strict=True):
        with column:
            st.subheader(
                name if name == "Truth" else f"{name}: ARI {found.ari[name]:z.2f}", anchor=False
            )
            chart(figure, name, tools=False)
    st.caption(prose("ARI is 1 when the truth is recovered, and about 0 for a guess."))
    _question(
        "Lower the building's effect. When does the unadjusted method start to work?",
        "Around 1.5, which is near the logarithm of a community strength of 4. An unadjusted "
        "method finds whichever divide is stronger. PCABM finds the communities either way, if "
        "there are enough ties.",
    )


@lru_cache(32)
def _crossing_pictures(found: lessons.Crossing) -> list[Finished]:
    placed = force_layout(found.network)
    slots = {1: 1, 2: 2}, {1: 3, 2: 4}
    partitions = (
        Partition(f.labels, slots=s, certainty=f.certainty)
        for f, s in zip(found.fits, slots, strict=True)
    )
    return [_picture(found.network, placed, partition) for partition in partitions]


def _crossing(seed: int) -> None:
    st.markdown(
        "Two hundred people tie more often to those of their own neighbourhood, and to those who "
        "share their hobby. The two divides cross, and the model is told of neither."
    )
    found = _crossed(
        *_sliders(
            ("neighbourhood", "Strength of the neighbourhood", 1.0, 8.0, 6.0, 0.5),
            ("hobby", "Strength of the hobby", 1.0, 8.0, 4.0, 0.5),
        ),
        seed,
    )
    titles = "The first fit", "Adjusted for its communities"
    for at, (column, figure) in enumerate(
        zip(st.columns(2), _crossing_pictures(found), strict=True)
    ):
        with column:
            st.subheader(f"{titles[at]}: {found.follows(at)}", anchor=False)
            chart(figure, f"crossing {at}", tools=False)
            scores = (f"{ari:z.2f} with the {name}" for name, ari in found.ari.loc[at].items())
            st.caption(prose(f"ARI {listing(scores)}. {sureness(found.fits[at])}"))
    _question(
        "Make the hobby the stronger divide. Then lower one strength to 1. What does each fit "
        "find?",
        "The first fit takes whichever divide is stronger, and is sure of it, though the other is "
        "just as real. Adjusting for its communities uncovers the other. With only one divide, "
        "the second fit still returns two groups, but says that they are no more than chance. "
        "**Explore** makes this search for you on your own network.",
    )


def _algorithm(seed: int) -> None:
    st.markdown(
        "The paper's algorithm on 120 nodes whose ties also depend on age and on how active each "
        "is: divide that out, cluster the eigenvectors, then improve by EM. The matrices are "
        "sorted by true community, then by age."
    )
    (effect,) = _sliders(("strength", "Covariate strength", 0.0, 2.0, 1.0, 0.25))
    steps = _steps(effect, seed)
    chart(
        plots.linked_matrices(
            {"1. Raw ties": steps.raw, "2. Ties ÷ covariate effect": steps.adjusted}, 320
        ),
        "adjusted",
    )
    shown = _slider(st, "round", "EM round", 0, len(steps.labels) - 1, 0, 1)
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader(f"3. Embedding: {steps.rounds['misplaced'][shown]} misplaced", anchor=False)
        chart(plots.embedding(steps, shown), "embedding")
    with right:
        st.subheader(f"4. {steps.outcome}", anchor=False)
        chart(plots.likelihood_path(steps, shown), "likelihood")
    _question(
        "Step through the EM rounds. Why can EM correct nodes that the embedding misplaced?",
        "Dividing makes a tie that the covariates thought unlikely count for very much, and a few "
        "such ties can throw a node off. The likelihood weighs every pair by how much it really "
        "tells. With stronger covariates the embedding fails outright and EM cannot recover, "
        "which is why the default method tries many starts.",
    )


def _faint(seed: int) -> None:
    st.markdown(
        f"Two communities among {lessons.FADING_NODES} people are made fainter step by step. Each "
        "method says how sure it is, and here we can check. Paler nodes are less certain."
    )
    ratio, degree = _sliders(
        ("contrast", "Community strength", 1.0, 6.0, 4.0, 1.0),
        ("ties", "Ties per person", 4, 12, 6, 2),
    )
    steps = {one: _fading(one, degree, seed) for one in lessons.FADING_RATIOS}
    fit, left, right = steps[ratio].fit, *st.columns([2, 3], gap="medium")
    with left:
        chart(_faded_picture(steps[ratio]), "faded", tools=False)
        st.markdown(prose(sureness(fit)))
    with right:
        chart(plots.fading(steps, ratio), "fading")
    _question(
        "Lower the community strength to 1. Which method notices that nothing is left?",
        "The default. Its certainty falls with its accuracy, to the 50% of a coin toss, and it "
        "says that the groups are no more than chance. The paper's PL takes every other node as "
        "rightly placed, so it stays sure of groups that are only noise. SCWA gives no certainty.",
    )


@lru_cache(32)
def _faded_picture(step: lessons.Fading) -> Finished:
    fit = step.fit
    partition = Partition(fit.labels, certainty=fit.certainty)
    return _picture(fit.network, force_layout(fit.network), partition)


def _sampling(seed: int) -> None:
    st.markdown(
        "Two hundred networks are drawn from one model, and one coefficient is estimated in each."
    )
    n, effect = _sliders(
        ("size", "Nodes", 30, 300, 60, 30), ("gamma", "True coefficient", -1.0, 2.0, 0.5, 0.25)
    )
    found = _samples(n, effect, 200, seed)
    with st.container(horizontal=True, gap="large"):
        st.metric("Mean estimate", f"{found.estimates.mean():.3f}", width="content")
        st.metric("Their spread (SD)", f"{np.std(found.estimates):.3f}", width="content")
        st.metric("Mean standard error", f"{found.std_errors.mean():.3f}", width="content")
        st.metric("95% intervals that hold the truth", f"{found.coverage:.0%}", width="content")
    chart(plots.sampling_distribution(found), "sampling")
    _question(
        "Go from 60 nodes to 240. What happens to the spread?",
        "It halves. Each node keeps about ten ties, so there are four times as many, and precision "
        "grows with the square root of their number.",
    )


def _confounder(seed: int) -> None:
    st.markdown(
        "The term pair(true) has a coefficient of 2. The term pair(false) has no effect at all, "
        "but is correlated with being in the same community."
    )
    fit, ari = _confounding(
        *_sliders(("r", "Correlation with the communities", 0.0, 0.9, 0.6, 0.1)), seed
    )
    left, right = st.columns(2, gap="medium")
    with left:
        chart(result_plots.forest(fit).update_layout(height=300), "confounded")
    with right:
        scores = pd.Series({"Default": ari["posterior"], "The paper's PL": ari["pl"]})
        figure = checks.bars(
            {"ARI": scores}, list(scores.index), "Recovery of the communities (ARI)"
        )
        chart(figure.update_layout(height=300, xaxis_range=[-0.02, 1]), "recovered")
    _question(
        "Raise the correlation. Which estimate of pair(false) is fooled?",
        "The two-step one, which credits the term with the communities' effect. The joint one "
        "stays near 0 as long as the communities are found. At very high correlations the term can "
        "stand in for them, and now and then the joint one is fooled too.",
    )


def _false_stars(seed: int) -> None:
    st.markdown(
        "In one network of 120 people, 40 sets of attributes are drawn at random. None has any "
        "effect, so an honest test gives each a star 5% of the time."
    )
    (spread,) = _sliders(("activity", "How much people differ in activity", 0.0, 1.2, 0.8, 0.2))
    tests = _false_alarms(spread, 40, seed)
    chart(
        checks.false_alarms(tests, (ORANGE, BLUE)).update_layout(height=320, xaxis_range=[0, 1]),
        "false stars",
    )
    _question(
        "Lower the differences in activity to 0. What happens to the paper's model?",
        "It keeps its promise, as it does on every network that obeys it. But real people differ. "
        "When a few very active ones happen to draw high values, the paper's model counts each of "
        "their many ties as fresh evidence. Degree correction, with errors that leave out one "
        "person at a time, counts each of them once.",
    )


DEMOS: dict[str, Callable[[int], None]] = {
    "The model": _model,
    "Why adjust": _adjusting,
    "Crossing structures": _crossing,
    "The algorithm": _algorithm,
    "Faint communities": _faint,
    "Repeated samples": _sampling,
    "A confounder": _confounder,
    "False stars": _false_stars,
}
