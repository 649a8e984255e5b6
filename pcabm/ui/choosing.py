"""Help with choosing K and the covariates."""

from __future__ import annotations

import streamlit as st

import pcabm
from pcabm.model.results.tables import p_text
from pcabm.network import Network
from pcabm.plots import checks
from pcabm.ui import controls, running, terms
from pcabm.ui.session import workspace
from pcabm.ui.widgets import cautions, chart, remembered, table, verdict

_LOSSES = {
    "snll": "Scaled likelihood (the paper's)",
    "l2": "Scaled squared error",
    "nll": "Unscaled likelihood (nll)",
}
_RULES = {"evidence": "Clear effect given the communities", "paper": "The paper's: 10% lower loss"}
_K_COLUMNS = {
    "loss": "Loss",
    "loss_sd": "SD over splits",
    "excess": "Above the best",
    "excess_se": "Its SE",
    "communities": "Communities found",
    "icl": "ICL",
}


def choose_k(network: Network) -> None:
    space = workspace()
    settings = space.settings
    st.markdown("A tenth of the ties are hidden, five times over. The best K predicts them best.")
    controls.model_line()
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
    controls.forewarn(network)
    choice = running.analysis(
        "choose k",
        "Compare values of K",
        (network, settings.covariates, settings.inclusion, settings.seed, k_max),
        lambda progress: pcabm.choose_k(
            network,
            settings.covariates,
            k_max,
            seed=settings.seed,
            progress=progress,
            **space.inclusion,
        ),
    )
    if choice is None:
        return
    choice = choice.with_loss(loss)
    verdict(choice.verdict, not choice.at_limit)
    cautions(choice.notes)
    by_icl = int(choice.table["icl"].idxmax())
    offers = {} if by_icl == len(choice.table) else {by_icl: f"Fit with ICL's K = {by_icl}"}
    offers |= {choice.best: f"Fit with K = {choice.best}{' anyway' * choice.at_limit}"}
    with st.container(horizontal=True):
        adopted = [k for k, label in reversed(offers.items()) if running.adopt_button(label)]
    if adopted:
        space.change(k=adopted[0])
        running.fit_and_show()
    left, right = st.columns(2, gap="medium")
    with left:
        chart(checks.loss_by_k(choice), "loss")
    with right:
        chart(checks.icl_by_k(choice), "icl")
    shown = choice.table.rename(columns=_K_COLUMNS).rename_axis("K")
    formats = dict.fromkeys(_K_COLUMNS.values(), "%.4g") | {"ICL": "%.1f"}
    table(
        shown,
        "choice-of-k",
        formats,
        {"ICL": "The log-likelihood on all ties, less a penalty for each parameter."},
    )


def choose_covariates(network: Network) -> None:
    space = workspace()
    settings, offered = space.settings, terms.offers(network)
    st.markdown(
        "Terms are added one at a time, the most helpful first, until none is worth adding."
    )
    options = list(
        dict.fromkeys([*settings.covariates, *(t.name for ts in offered.values() for t in ts)])
    )
    default = list(settings.covariates) or pcabm.suggest_covariates(network)
    candidates = remembered(st.multiselect, "Candidates", "candidates", default, options=options)
    with st.container(horizontal=True):
        controls.k_input()
        rule = remembered(
            st.selectbox,
            "Keep a term if it has a",
            "rule",
            "evidence",
            options=list(_RULES),
            format_func=_RULES.get,
            width=320,
            help="The paper's rule depends on the scale of the loss, and drops real but modest "
            "effects.",
        )
    selection = running.analysis(
        "select",
        "Select covariates",
        (network, tuple(candidates), settings.k, settings.inclusion, settings.seed, rule),
        lambda progress: pcabm.select_covariates(
            network,
            candidates,
            settings.k,
            rule=rule,
            seed=settings.seed,
            progress=progress,
            **space.inclusion,
        ),
    )
    if selection is None:
        return
    verdict(selection.verdict, good=True)
    cautions(selection.notes)
    if running.adopt_button("Fit with these covariates"):
        space.choices["candidates"] = candidates
        space.change(covariates=tuple(selection.selected))
        running.fit_and_show()
    if not selection.table.empty:
        chart(checks.selection_gains(selection), "selection")
        names = {"p_value": "p", "overlaps": "Overlaps communities", "gain": "Fall in loss"}
        shown = selection.table.rename(columns=lambda c: names.get(c, c.capitalize())).set_index(
            "Step"
        )
        shown["p"] = shown["p"].map(p_text)
        table(shown, "selection", {"Loss": "%.1f", "Fall in loss": "%.1f"})
