"""A fit, on show."""

from __future__ import annotations

import pandas as pd
import streamlit as st

import pcabm
from pcabm import export
from pcabm._text import count
from pcabm.analysis.interpretation import communities_in_words, effect_sentences, sureness
from pcabm.covariates.spelling import in_words, worded
from pcabm.model.results.cautions import UNSETTLED
from pcabm.model.results.fit import (
    Fit,
    best_k,
    coefficient_table,
    opening_estimate,
    tests_of_whole_terms,
)
from pcabm.model.results.tables import STARS_LEGEND, Estimate
from pcabm.plots import results as plots
from pcabm.ui.panels import progress
from pcabm.ui.picture import portraits
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.cache import fit_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound, remembered, section
from pcabm.ui.widgets.outputs import Finished, chart, download, grid, table
from pcabm.ui.widgets.text import bullets, cautions, literal, meanings, prose

AGREEMENT_HELP = {
    "ARI": "Adjusted Rand index: 1 for the same grouping, about 0 for unrelated ones.",
    "NMI": "Normalised mutual information: the share of information in common, from 0 to 1.",
    "Errors": "Nodes in the wrong group, when groups are matched one to one.",
}
AGREEMENT_NAMES = {"ari": "ARI", "nmi": "NMI", "errors": "Errors", "nodes": "Nodes"}
_ESTIMATE_HELP = (
    "**Joint**: estimated together with the communities; report this one. "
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
    return shared(("agreement", fit_key(fit)), lambda: pcabm.attribute_agreement(fit))


def headline(scene: Scene) -> None:
    assert scene.entry is not None
    fit = scene.entry.fit
    found = f"{scene.entry.name}: {communities_in_words(fit)}."
    chosen = f"The evidence is best for K = {best_k(fit)}. " * (fit.settings.k == "auto")
    is_papers = fit.settings._wording.is_papers
    badges = ["Degree-corrected"] * fit.degree_corrected
    badges += [] if is_papers else [fit.family.capitalize()]
    badges += ["Directed"] * fit.network.directed
    model = " ".join(f":blue-badge[{name}]" for name in badges)
    if is_papers and not fit.degree_corrected:
        model = f":gray-badge[The paper's model] {model}"
    # A network without attributes has nothing that its communities could follow.
    follows = scene.portraits.verdict * (not fit.network.nodes.columns.empty)
    st.markdown(f"**{literal(found)}** {prose(chosen + follows)} {model}")
    elsewhere, sentence = (fit.error_warning, fit.activity_warning, UNSETTLED), sureness(fit)
    cautions([note for note in fit.notes if note not in elsewhere and note not in sentence])
    if UNSETTLED in fit.notes:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.warning(prose(UNSETTLED.removesuffix(" (raise effort).") + "."))
            progress.longer_button(fit)
    activity_warning(fit)


def how_sure(fit: Fit) -> None:
    if (sentence := sureness(fit)) in fit.notes:
        st.warning(prose(sentence))
    elif sentence:
        is_faded = fit.settings.method != "scwa" and (fit.certainty < 0.9).any()
        st.markdown(prose(sentence + (" Paler nodes are less certain." if is_faded else "")))


def activity_warning(fit: Fit) -> None:
    if fit.activity_warning:
        st.warning(prose(fit.activity_warning))
        progress.correction_button()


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
        st.warning(prose(fit.error_warning))
        st.button("Use robust errors", on_click=workspace().set_errors, args=("robust",))


def _coefficients_in_words(fit: Fit, estimate: Estimate) -> tuple[pd.DataFrame, str, str]:
    """The table, its caption, and a list of what its rows mean."""
    numbers = coefficient_table(fit, estimate)
    sentences = [*effect_sentences(fit, estimate).values(), *tests_of_whole_terms(fit, estimate)]
    return (
        worded(numbers.compact(filler="\u2002", with_ratio=True), fit.network, formulas=True),
        prose(f"{numbers.caption}. {numbers.footnote}", fit.network),
        bullets(in_words(sentence, fit.network) for sentence in sentences),
    )


def coefficients(fit: Fit) -> None:
    if not fit.terms:
        return
    with st.container(horizontal=True, gap="medium", vertical_alignment="bottom"):
        st.header("Covariates", anchor=False)
        estimate = chosen_estimate(fit)
        errors_choice(fit)
    errors_warning(fit)
    key = "coefficients", fit_key(fit), fit.errors, estimate
    shown, said, sentences = shared(key, lambda: _coefficients_in_words(fit, estimate))
    config = {
        name: st.column_config.TextColumn(alignment="right", help=_COLUMN_HELP.get(name))
        for name in shown.columns[:-1]
    }
    grid(shown, column_config=config, height="content")
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.caption(f"{said}  \n" + STARS_LEGEND.replace("*", "\\*"))
        download(
            "CSV",
            "coefficients.csv",
            lambda: export.coefficients(fit, "csv", estimate),
            type="tertiary",
        )
    st.markdown(sentences)
    ratio = fit.settings._wording.ratio.replace(" ", "-")
    meanings("coefficient", "p-value", "confidence-interval", ratio, "two-step-estimate")


@st.fragment
def details(scene: Scene) -> None:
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
    st.header("In detail", anchor=False)
    views[section("details", list(views))](scene)


def _forest(scene: Scene) -> None:
    chart(plots.forest(scene.named_fit), "forest")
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
    left, right = st.columns(2, gap="medium")
    with left:
        chart(plots.block_rates(fit), "block rates")
        st.caption("Ties observed, as a multiple of what the covariates alone predict.")
    with right:
        rates = fit.block_rates.rename(index=fit.names, columns=fit.names)
        rates = rates.add_prefix("To " if fit.network.directed else "With ")
        table(
            rates,
            "block-rates",
            dict.fromkeys(rates, "%.3g" if rates.max(axis=None) > 1e-3 else "%.2e"),
        )
        what = fit.settings._wording.scale.of_ties
        st.caption(
            prose(
                f"These block rates are the model's B: the {what} for "
                "a pair whose covariates are all 0"
                f"{', and whose nodes are of average activity' * fit.degree_corrected}. The "
                f"log-likelihood is {fit.log_likelihood:,.1f}."
            )
        )


def _matrix(scene: Scene) -> None:
    key = "matrix", scene.portraits
    chart(shared(key, lambda: Finished(plots.sorted_matrix(scene.named_fit))), "matrix")
    st.caption(
        "Rows and columns are nodes, by community and then by degree. Stronger colour means more "
        "ties."
    )


def _nodes(scene: Scene) -> None:
    assert scene.partition is not None
    fit = scene.named_fit
    if fit.settings.method == "scwa":
        st.caption("Spectral clustering gives no certainties. The other methods do.")
    else:
        unsure = int((fit.certainty < 0.9).sum())
        given = "" if fit._details.sweeps else ", given everyone else's"
        st.markdown(
            prose(
                f"Certainty is the probability of a node's community{given}. It is "
                f"below 90% for {count(unsure, 'node')}."
            )
        )
        chart(plots.shares_histogram(fit.certainty, scene.partition, "Certainty"), "certainty")
    activities = ("activity", "sending activity", "receiving activity") * fit.degree_corrected
    table(
        export.node_table(fit),
        "nodes",
        {"certainty": "percent"} | dict.fromkeys(activities, "%.2f"),
    )
