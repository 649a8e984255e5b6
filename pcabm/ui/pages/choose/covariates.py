"""Help with choosing the covariates."""

from __future__ import annotations

from functools import partial

import streamlit as st

import pcabm
from pcabm.analysis.selection.covariates import Selection, erases_communities
from pcabm.covariates.spelling import term_words, worded
from pcabm.model.results.tables import p_text
from pcabm.network import Network
from pcabm.plots import checks, lasso
from pcabm.ui.panels import model, progress, terms
from pcabm.ui.server.session import workspace
from pcabm.ui.server.tasks import Work
from pcabm.ui.widgets.inputs import remembered
from pcabm.ui.widgets.outputs import chart, table
from pcabm.ui.widgets.text import cautions, meanings, verdict

_RULES = {
    "evidence": "Clear effect given the communities",
    "lasso": "Place in the lasso's best model",
    "paper": "The paper's: 10% lower loss",
}


def choose_covariates(network: Network) -> None:
    space = workspace()
    settings, offered = space.settings, terms.offers(network)
    st.markdown(
        "Terms are added one at a time, the most helpful first, until none is worth adding. The "
        "lasso instead weighs them all at once."
    )
    options = list(
        dict.fromkeys([*settings.covariates, *(t.name for ts in offered.values() for t in ts)])
    )
    default = list(settings.covariates) or terms.suggested(network)
    candidates = remembered(
        st.multiselect,
        "Candidates",
        "candidates",
        default,
        options=options,
        format_func=term_words(options, network).get,
    )
    if not settings.covariates:
        terms.left_out(network)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        model.k_input()
        rule = remembered(
            st.selectbox,
            "Keep a term if it has a",
            "rule",
            "evidence",
            options=list(_RULES),
            format_func=_RULES.get,
            width=320,
            help="The lasso shrinks every coefficient, as far as predicts hidden ties best. The "
            "paper's rule depends on the scale of the loss, and drops real but modest effects.",
        )
    model.correction_switch()
    call = partial(
        pcabm.select_covariates, network, candidates, settings.k, rule=rule, **space.options
    )
    selection = progress.analysis(
        "select",
        "Select covariates",
        "The choice of covariates",
        (network, tuple(candidates), settings.k, *space.options.values(), rule),
        Work(call, network, settings, fits=5 + len(candidates) ** 2),
    )
    if selection is None:
        return
    verdict(selection.verdict, good=not erases_communities(selection))
    cautions(selection.notes)
    if progress.adopt_button("Fit with these covariates"):
        space.choices["candidates"] = candidates
        space.change(covariates=tuple(selection.selected))
        progress.fit_and_show()
    if selection.rule == "lasso":
        _lasso(selection, network)
    elif not selection.table.empty:
        chart(checks.selection_gains(selection, network), "selection")
        names = {"p_value": "p", "overlaps": "Overlaps communities", "gain": "Fall in loss"}
        shown = selection.table.rename(columns=lambda c: names.get(c, c.capitalize())).set_index(
            "Step"
        )
        shown["p"] = shown["p"].map(p_text)
        shown["Term"] = shown["Term"].map(term_words(shown["Term"], network))
        table(shown, "selection", {"Loss": "%.1f", "Fall in loss": "%.1f"})
    meanings("cross-validation", "lasso", "p-value")


def _lasso(selection: Selection, network: Network) -> None:
    if selection.path is not None:
        left, right = st.columns([3, 2], gap="medium")
        with left:
            chart(lasso.lasso_path(selection), "lasso path")
        with right:
            chart(lasso.lasso_loss(selection), "lasso loss")
    shown = selection.table.set_index("term").set_axis(["Enters at penalty", "Selected"], axis=1)
    table(worded(shown, network).rename_axis("Term"), "selection", {"Enters at penalty": "%.3g"})
