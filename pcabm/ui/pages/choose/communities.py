"""Help with choosing K: the ladder, and beneath it the paper's cross-validation."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Literal

import pandas as pd
import streamlit as st

import pcabm
from pcabm.analysis.selection.ladder import CLOSE, Ladder, rung_name
from pcabm.jobs import work
from pcabm.network import Network
from pcabm.plots import checks
from pcabm.plots.ladder import MOST_LEVELS, ladder_evidence, ladder_splits
from pcabm.ui import navigation
from pcabm.ui.panels import model, progress
from pcabm.ui.server.session import workspace
from pcabm.ui.server.tasks import Work
from pcabm.ui.state.state import model_of
from pcabm.ui.widgets.inputs import remembered
from pcabm.ui.widgets.outputs import chart, table
from pcabm.ui.widgets.text import cautions, prose, verdict

_LOSSES = {
    "snll": "Scaled likelihood (the paper's)",
    "l2": "Scaled squared error",
    "nll": "Unscaled likelihood (nll)",
}
_LOSS_COLUMNS = {
    "loss": "Loss",
    "loss_sd": "SD over splits",
    "excess": "Above the best",
    "excess_se": "Its SE",
    "communities": "Communities found",
}
_EVIDENCE_HELP = (
    "A score that rewards a closer fit to the ties, and charges for each extra community. Higher "
    f"is better, and a lead of under {CLOSE:g} settles nothing."
)


def ladder(network: Network) -> None:
    space = workspace()
    settings = space.settings
    st.markdown(
        "The ladder finds communities at every K, from 1 to past the best, and weighs the "
        "evidence for each."
    )
    model.model_line()
    model.forewarn(network)
    call = partial(
        work.described_ladder,
        network,
        settings.covariates,
        cohesive=settings.cohesive,
        **space.options,
    )
    found = progress.analysis(
        "ladder",
        "Compare values of K",
        "The ladder",
        model_of(network, settings),
        Work(call, network, replace(settings, k="auto", method="posterior")),
    )
    if found is not None:
        _levels(found)
    with st.expander("The paper's cross-validation", key="cross-validation"):
        _cross_validation(network)


def _levels(found: Ladder) -> None:
    verdict(found.verdict, good=True)
    if follows := found.descriptions[found.best]:
        st.markdown(prose(follows))
    chosen: int | Literal["auto"] | None = None
    if progress.adopt_button(f"Fit with K = {rung_name(found, found.best)}"):
        chosen = "auto"
    left, right = st.columns([2, 3], gap="medium")
    with left:
        st.markdown("**The evidence**", help=_EVIDENCE_HELP)
        chart(ladder_evidence(found), "evidence")
    with right:
        st.markdown("**How the communities split**")
        _splits(found)
    st.markdown("**Open any level.** A coarser one is often the more useful summary.")
    with st.container(horizontal=True, gap="xsmall"):
        for k in found.table.index:
            if progress.adopt_button(str(k), key=f"level {k}"):
                chosen = k
    summary = workspace().cached(("ladder", found), lambda: _summary(found))
    table(summary, "ladder", {"Evidence": "%.1f"}, {"Evidence": _EVIDENCE_HELP})
    if chosen is not None:
        _open(found, chosen)


def _splits(found: Ladder) -> None:
    place, first, top = st.container(), 1, found.table.index[-1]
    if top > MOST_LEVELS:
        limits = {"min_value": 1, "max_value": top - MOST_LEVELS + 1}
        first = remembered(st.slider, "Show the levels from", "first level", 1, **limits)
    with place:
        chart(
            workspace().cached(("splits", found, first), lambda: ladder_splits(found, first)),
            "splits",
        )


def _summary(found: Ladder) -> pd.DataFrame:
    summary = found.table.filter(["by_mode", "evidence", "smallest", "change"])
    summary = summary.rename(columns=lambda name: name.replace("_", " ").capitalize())
    follows = found.descriptions
    return (summary.assign(Description=follows) if any(follows) else summary).rename_axis("K")


def _open(found: Ladder, k: int | Literal["auto"]) -> None:
    space = workspace()
    name = f"Level {found.best if k == 'auto' else k}"
    call = partial(work.level, found, k, space.settings.errors)
    estimation = Work(call, found.network, replace(found.settings, k=1))
    if progress.keep_fit(estimation, (found, k), name):
        navigation.go("fit")


def _cross_validation(network: Network) -> None:
    space = workspace()
    settings = space.settings
    st.markdown(
        "The paper hides a tenth of the ties, five times over, and takes the K that predicts them "
        "best. It is here for teaching and replication: on real networks it is slower and less "
        "steady than the evidence."
    )
    with st.container(horizontal=True):
        k_max = remembered(
            st.number_input, "Largest K to try", "k_max", 6, min_value=2, max_value=30, width=150
        )
        loss = remembered(
            st.selectbox,
            "Loss",
            "loss",
            "snll",
            options=list(_LOSSES),
            format_func=_LOSSES.get,
            width=280,
            help="How a wrong prediction of a hidden tie is scored. Changing it needs no new run.",
        )
    call = partial(pcabm.choose_k, network, settings.covariates, k_max, **space.options)
    choice = progress.analysis(
        "choose k",
        "Cross-validate",
        "The cross-validation",
        (model_of(network, settings), k_max),
        Work(call, network, settings, fits=5 * k_max),
        primary=False,
    )
    if choice is None:
        return
    choice = choice.with_loss(loss)
    st.markdown(prose(choice.verdict))
    cautions(choice.notes)
    chart(checks.loss_by_k(choice), "loss")
    shown = choice.table[list(_LOSS_COLUMNS)].rename(columns=_LOSS_COLUMNS).rename_axis("K")
    table(shown, "choice-of-k", dict.fromkeys(shown, "%.4g"))
