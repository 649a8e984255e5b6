"""The views of a fit beneath its picture and its table."""

from __future__ import annotations

import pandas as pd
import streamlit as st

import pcabm
from pcabm import export
from pcabm._text import count
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import part_names_of, wording_of
from pcabm.model.results.views import is_divided
from pcabm.plots import results as plots
from pcabm.ui.panels.estimates import AGREEMENT_HELP, AGREEMENT_NAMES, agreement_table
from pcabm.ui.picture import portraits
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.cache import fit_key, shared
from pcabm.ui.widgets.inputs import remembered, section
from pcabm.ui.widgets.outputs import Finished, chart, table
from pcabm.ui.widgets.text import meanings, prose


@st.fragment
def show(scene: Scene) -> None:
    views = {
        "Portraits": portraits.cards,
        "What explains the ties": portraits.pattern,
        "Surprising ties": portraits.surprises,
        "Forest plot": _forest,
        "Attributes": _agreement,
        "Block rates": _block_rates,
        "Sorted matrix": _matrix,
        "Nodes": _nodes,
    }
    if not scene.named_fit.terms:
        del views["Forest plot"]
    if not is_divided(scene.named_fit):
        del views["Attributes"], views["Block rates"]
    st.header("In detail", anchor=False)
    views[section("details", list(views))](scene)


def _forest(scene: Scene) -> None:
    fit = scene.named_fit
    chart(plots.forest(fit) if is_divided(fit) else plots.forest(fit, "joint"), "forest")
    st.caption(
        "An interval that crosses the dotted line is consistent with no effect. Terms are in their "
        "own units, so don't compare their lengths."
    )


def _agreement(scene: Scene) -> None:
    fit = scene.named_fit
    scores = agreement_table(fit)
    if scores.empty:
        st.info("The nodes have no attributes to compare the communities with.")
        return
    left, right = st.columns(2, gap="medium")
    with left:
        shown = scores[["ari", "nmi"]].rename(columns=AGREEMENT_NAMES).rename_axis("Attribute")
        table(shown, "agreement", {"ARI": "%.2f", "NMI": "%.2f"}, AGREEMENT_HELP)
        st.caption("Numbers with more than 12 values are compared by quartile.")
        meanings("ari", "nmi")
    with right:
        name = remembered(
            st.selectbox, "Cross-table with", "cross", scores.index[0], options=list(scores.index)
        )
        table(pcabm.cross_table(fit, name).rename(columns=fit.names), "cross-table")


def _block_rates(scene: Scene) -> None:
    fit = scene.named_fit
    if names := list(fit.relations):
        fit = fit.relations[
            remembered(st.selectbox, "Of", "rates of", names[0], options=names, width=220)
        ]
    left, right = st.columns(2, gap="medium")
    with left:
        chart(plots.block_rates(fit), "block rates")
        what = "Ties times their amounts" if wording_of(fit).part_scales else "Ties observed"
        st.caption(f"{what}, as a multiple of what the covariates alone predict.")
    with right:
        whose = ", and whose nodes are of average activity" if fit.degree_corrected else ""
        if "tie" in part_names_of(fit):
            _rates(fit, fit.block_rates, "block-rates")
            st.caption(
                prose(
                    f"These block rates are the model's B: the {wording_of(fit).scale.of_ties} for "
                    f"a pair whose covariates are all 0{whose}. Where no real pair is like that, "
                    f"only their ratios mean much. The log-likelihood is {fit.log_likelihood:,.1f}."
                )
            )
        if (amounts := shared(("amounts", fit_key(fit)), lambda: fit.amount_rates)) is not None:
            _rates(fit, amounts, "block-amounts")
            st.caption(prose(f"The median amount of a tie whose covariates are all 0{whose}."))


def _rates(fit: Fit, rates: pd.DataFrame, key: str) -> None:
    rates = rates.rename(index=fit.names, columns=fit.names)
    rates = rates.add_prefix("To " if fit.network.directed else "With ")
    is_moderate = 1e-3 < rates.max(axis=None) < 1e6
    table(rates, key, dict.fromkeys(rates, "%.3g" if is_moderate else "%.2e"))


def _matrix(scene: Scene) -> None:
    key = "matrix", scene.portraits
    chart(shared(key, lambda: Finished(plots.sorted_matrix(scene.named_fit))), "matrix")
    order = "by community and then by degree" if is_divided(scene.named_fit) else "by degree"
    st.caption(f"Rows and columns are nodes, {order}. Stronger colour means more ties.")


def _nodes(scene: Scene) -> None:
    assert scene.partition is not None
    fit = scene.named_fit
    if fit.settings.method == "scwa":
        st.caption("Spectral clustering gives no certainties. The other methods do.")
    elif is_divided(fit):
        unsure = int((fit.certainty < 0.9).sum())
        given = "" if fit._details.sweeps else ", given everyone else's"
        st.markdown(
            prose(
                f"Certainty is the probability of a node's community{given}. It is "
                f"below 90% for {count(unsure, 'node')}."
            )
        )
        chart(plots.shares_histogram(fit.certainty, scene.partition, "Certainty"), "certainty")
    nodes = export.node_table(fit)
    activities = [c for c in nodes if "activity" in c and c not in fit.network.nodes]
    table(
        nodes,
        "nodes",
        {"certainty": "percent"} | dict.fromkeys(activities, "%.2f"),
    )
