"""A fit, on show."""

from __future__ import annotations

import pandas as pd
import streamlit as st

import pcabm
from pcabm import export
from pcabm._text import count
from pcabm.analysis.agreement import describe_communities
from pcabm.analysis.interpretation import communities_in_words, effect_sentences
from pcabm.model.results.fit import (
    Fit,
    best_k,
    coefficient_table,
    opening_estimate,
    tests_of_whole_terms,
)
from pcabm.model.results.tables import STARS_LEGEND, Estimate
from pcabm.plots import results as plots
from pcabm.ui import navigation, running
from pcabm.ui.session import workspace
from pcabm.ui.widgets import (
    bound,
    bullets,
    cautions,
    chart,
    download,
    grid,
    literal,
    remembered,
    section,
    table,
)
from pcabm.ui.workspace import Entry

AGREEMENT_HELP = {
    "ARI": "Adjusted Rand index: 1 for the same grouping, about 0 for unrelated ones.",
    "NMI": "Normalised mutual information: the share of information in common, from 0 to 1.",
    "Errors": "Nodes in the wrong group, when groups are matched one to one.",
}
AGREEMENT_NAMES = {"ari": "ARI", "nmi": "NMI", "errors": "Errors", "nodes": "Nodes"}
_ESTIMATE_HELP = (
    "**Joint**: estimated with the communities held fixed; report this one. "
    "**Two-step**: the paper's estimate, which ignores them."
)
_ERRORS_HELP = (
    "**Poisson** or **model-based**: the model's own. **Robust**: allows ties to vary more than "
    "the model says, and to be returned. "
    "**Node-clustered**: also allows for the ties of one node going together. Only these hold up "
    "on most real networks."
)
_COLUMN_HELP = {
    "Estimate": "The change in the log of the tie rate, or in the logit model of the odds, for one "
    "unit of the term.",
    "t": "The estimate over its standard error. The further from 0, the less likely by chance.",
}


def agreement_table(fit: Fit) -> pd.DataFrame:
    return workspace().cached(("agreement", fit), lambda: pcabm.attribute_agreement(fit))


def headline(entry: Entry) -> None:
    fit = entry.fit
    found = f"{communities_in_words(fit)}."
    if fit.settings.k == "auto":
        found += f" The evidence is best for K = {best_k(fit)}."
    follows = describe_communities(fit.labels, fit.network, agreement_table(fit))
    badges = ["Degree-corrected"] * fit.degree_corrected + ["Logit"] * (fit.family == "logit")
    badges += ["Directed"] * fit.network.directed
    model = " ".join(f":blue-badge[{name}]" for name in badges)
    if fit.family == "poisson" and not fit.degree_corrected:
        model = f":gray-badge[The paper's model] {model}"
    st.markdown(
        f"**{literal(f'{entry.name}: {found}')}** {literal(follows)} {model}",
        help=AGREEMENT_HELP["ARI"] if "ARI" in follows else None,
    )
    cautions([note for note in fit.notes if note not in (fit.error_warning, fit.activity_warning)])
    activity_warning(fit)


def activity_warning(fit: Fit) -> None:
    if fit.activity_warning:
        st.warning(literal(fit.activity_warning))
        running.correction_button()


def chosen_estimate(fit: Fit) -> Estimate:
    method = fit.settings.method
    estimate: Estimate = remembered(
        st.segmented_control,
        "Estimates",
        f"estimate {method}",
        opening_estimate(fit),
        options=["joint", "two-step"],
        format_func=str.capitalize,
        required=True,
        help=_ESTIMATE_HELP,
    )
    return estimate


def errors_choice(fit: Fit) -> None:
    names = {kind: name[0].upper() + name[1:] for kind, name in fit._error_names.items()}
    bound(
        st.selectbox,
        "Standard errors",
        "errors",
        fit.errors,
        workspace().set_errors,
        options=list(names),
        format_func=names.get,
        help=_ERRORS_HELP,
        width=210,
    )


def errors_warning(fit: Fit) -> None:
    if fit.error_warning:
        st.warning(literal(fit.error_warning))
        st.button("Use robust errors", on_click=workspace().set_errors, args=("robust",))


def coefficients(fit: Fit) -> None:
    if not fit.terms:
        st.info(
            "This fit has no covariates, so there are no coefficients. Add some to see what lies "
            "beneath the communities shown."
        )
        navigation.link("covariates", "Choose covariates")
        return
    with st.container(horizontal=True, gap="medium"):
        estimate = chosen_estimate(fit)
        errors_choice(fit)
    errors_warning(fit)
    numbers = coefficient_table(fit, estimate)
    shown = numbers.compact(filler="\u2002")
    config = {
        name: st.column_config.TextColumn(alignment="right", help=_COLUMN_HELP.get(name))
        for name in shown
    }
    grid(shown, column_config=config, height="content")
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        said = literal(f"{numbers.caption}. {numbers.footnote}")
        st.caption(f"{said}  \n" + STARS_LEGEND.replace("*", "\\*"))
        download(
            "CSV",
            "coefficients.csv",
            lambda: export.coefficients(fit, "csv", estimate),
            type="tertiary",
        )
    st.markdown(
        bullets([*effect_sentences(fit, estimate).values(), *tests_of_whole_terms(fit, estimate)])
    )


@st.fragment
def details(entry: Entry) -> None:
    views = {
        "Forest plot": _forest,
        "Agreement with attributes": _agreement,
        "Block rates": _block_rates,
        "Sorted matrix": _matrix,
        "Nodes and certainty": _nodes,
    }
    views[section("details", list(views)[0 if entry.fit.terms else 1 :])](entry)


def _forest(entry: Entry) -> None:
    chart(plots.forest(entry.fit), "forest")
    st.caption(
        "An interval that crosses the dotted line is consistent with no effect. Terms are in their "
        "own units, so don't compare their lengths."
    )


def _agreement(entry: Entry) -> None:
    fit = entry.fit
    scores = agreement_table(fit)
    if scores.empty:
        st.info("The nodes have no attributes to compare the communities with.")
        return
    left, right = st.columns(2, gap="medium")
    with left:
        shown = scores[["ari", "nmi"]].rename(columns=AGREEMENT_NAMES).rename_axis("Attribute")
        table(shown, "agreement", {"ARI": "%.2f", "NMI": "%.2f"}, AGREEMENT_HELP)
        st.caption("Numbers with more than 12 values are compared by quartile.")
    with right:
        name = remembered(
            st.selectbox, "Cross-table with", "cross", scores.index[0], options=list(scores.index)
        )
        table(pcabm.cross_table(fit, name).add_prefix("Community "), "cross-table")


def _block_rates(entry: Entry) -> None:
    fit = entry.fit
    left, right = st.columns(2, gap="medium")
    with left:
        chart(plots.block_rates(fit), "block rates")
        st.caption("Ties observed, as a multiple of what the covariates alone predict.")
    with right:
        rates = fit.block_rates.add_prefix("To " if fit.network.directed else "With ")
        table(
            rates,
            "block-rates",
            dict.fromkeys(rates, "%.3g" if rates.max(axis=None) > 1e-3 else "%.2e"),
        )
        st.caption(
            f"The model's B: the {'odds of a tie for' if fit.family == 'logit' else 'tie rate of'} "
            "a pair whose covariates are all 0"
            f"{', and whose nodes are of average activity' * fit.degree_corrected}. The "
            f"log-likelihood is {fit.log_likelihood:,.1f}."
        )


def _matrix(entry: Entry) -> None:
    chart(
        workspace().cached(("matrix", entry.fit), lambda: plots.sorted_matrix(entry.fit)), "matrix"
    )
    st.caption(
        "Rows and columns are nodes, by community and then by degree. Stronger colour means more "
        "ties."
    )


def _nodes(entry: Entry) -> None:
    fit = entry.fit
    if fit.settings.method == "scwa":
        st.caption("Spectral clustering gives no certainties. The other two methods do.")
    else:
        unsure = int((fit.certainty < 0.9).sum())
        st.markdown(
            "Certainty is the probability of a node's community, given everyone else's. It is "
            f"below 90% for {count(unsure, 'node')}."
        )
        chart(
            plots.shares_histogram(fit.certainty, fit.labels, "Certainty", entry.slots), "certainty"
        )
    activities = ("activity", "sending activity", "receiving activity") * fit.degree_corrected
    table(
        export.node_table(fit),
        "nodes",
        {"certainty": "percent"} | dict.fromkeys(activities, "%.2f"),
    )
