"""What a fit found: in a sentence, in its table, and with its cautions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import streamlit as st

from pcabm import export
from pcabm._text import count
from pcabm.analysis.interpretation import communities_in_words, effect_sentences, sureness
from pcabm.covariates.spelling import in_words
from pcabm.export.published import coefficients_of
from pcabm.model.results.cautions import HAS_EQUAL, UNSETTLED
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import wording_of
from pcabm.model.results.summary import best_k, opening_estimate
from pcabm.model.results.tables import Estimate
from pcabm.ui import navigation
from pcabm.ui.panels import estimates, family, model, progress
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.cache import fit_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.state.state import lists, model_of
from pcabm.ui.widgets.outputs import download, legend, plain_table
from pcabm.ui.widgets.text import bullets, cautions, literal, meanings, prose

Value = TypeVar("Value")


def headline(scene: Scene) -> None:
    assert scene.entry is not None
    fit = scene.entry.fit
    found = f"{scene.entry.name}: {communities_in_words(fit)}."
    chosen = (
        f"The evidence is best for K = {best_k(fit)}. "
        if fit.settings.k == "auto" and fit.network.groups is None and fit.settings.start is None
        else ""
    )
    is_papers = wording_of(fit).is_papers
    badges = ["Degree-corrected"] if fit.degree_corrected else []
    badges += (
        []
        if is_papers
        else list(dict.fromkeys(own.family.capitalize() for own in fit.relations.values() or [fit]))
    )
    if fit.settings.cohesive:
        badges.append("Only close-knit communities")
    if fit.settings.start is not None:
        badges.append("Follows a chosen structure")
    if fit.network.directed:
        badges.append("Directed")
    kind = " ".join(f":blue-badge[{name}]" for name in badges)
    if is_papers and not fit.degree_corrected:
        kind = f":gray-badge[The paper's model] {kind}"
    # A network without attributes has nothing that its communities could follow.
    follows = "" if fit.network.nodes.columns.empty else scene.portraits.verdict
    sentence = sureness(fit)
    if doubts := [note for note in fit.notes if note not in sentence]:
        kind += f" :orange-badge[:material/warning: {count(len(doubts), 'caution')} below]"
    st.markdown(f"**{literal(found)}** {prose(chosen + follows)} {kind}")


def how_sure(fit: Fit) -> None:
    if (sentence := sureness(fit)) in fit.notes:
        st.warning(prose(sentence))
    elif sentence:
        is_faded = fit.settings.method != "scwa" and (fit.certainty < 0.9).any()
        st.markdown(prose(sentence + (" Paler nodes are less certain." if is_faded else "")))


def other_structures(fit: Fit) -> None:
    """A way to them, where the fit has met an equal or may change with the seed."""
    space, has_equal = workspace(), HAS_EQUAL in fit.notes
    if has_equal:
        st.warning(prose(HAS_EQUAL))
    is_listed = (last := space.analysis("alternatives")) is not None and lists(last, fit)
    if is_listed or has_equal or fit._details.steadier_k:
        label = "Back to all the structures" if is_listed else "See the other structures"
        if st.button(label, icon=":material/arrow_forward:", type="tertiary"):
            is_found = last is not None and last.ran_on == (
                model_of(fit.network, fit.settings),
                None,
            )
            space.choices["explore"] = None
            space.scratch["run alternatives"] = not (is_listed or is_found)
            navigation.go("explore")


def warnings(fit: Fit) -> None:
    """The fit's notes, with a button for each that one click would answer."""
    elsewhere, sentence = (
        (fit.error_warning, fit.activity_warning, UNSETTLED, HAS_EQUAL),
        sureness(fit),
    )
    estimates.errors_warning(fit)
    estimates.activity_warning(fit)
    if UNSETTLED in fit.notes:
        st.warning(prose(UNSETTLED.removesuffix(" (raise effort).") + "."))
        progress.longer_button(fit)
    cautions([note for note in fit.notes if note not in elsewhere and note not in sentence])
    model.offer_fewer(fit)
    if family.line(workspace().data.network):
        progress.fit_and_show()


def coefficients(fit: Fit) -> Estimate:
    """Returns the estimates that are chosen."""
    if not fit.terms:
        return opening_estimate(fit)
    with st.container(gap="xsmall", key="coefficients"):
        place = st.container(gap="xxsmall")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            estimate = estimates.chosen_estimate(fit)
            estimates.errors_choice(fit)
            build = partial(export.coefficients, fit, "csv", estimate)
            download("CSV", "coefficients.csv", build, type="tertiary")
    shown = _shared("coefficients", fit, estimate, coefficients_of)
    with place:
        plain_table(shown.cells, "words" if fit.relations else "folding")
        st.caption(f"{prose(shown.caption, fit.network)} {legend(shown)}")
    return estimate


def _shared(
    name: str, fit: Fit, estimate: Estimate, make: Callable[[Fit, Estimate], Value]
) -> Value:
    return shared((name, fit_key(fit), fit.errors, estimate), lambda: make(fit, estimate))


def meaning(fit: Fit, estimate: Estimate) -> None:
    if not fit.terms:
        return
    st.header("What the table says", anchor=False)
    sentences = _shared("effects", fit, estimate, effect_sentences).values()
    st.markdown(bullets(in_words(sentence, fit.network) for sentence in sentences))
    if notes := _shared("coefficients", fit, estimate, coefficients_of).notes:
        st.caption(prose(notes, fit.network))
    wording = wording_of(next(iter(fit.relations.values()), fit))
    ratio = f"{wording.name}-model" if wording.part_scales else wording.ratio.replace(" ", "-")
    meanings("coefficient", "p-value", "confidence-interval", ratio, "two-step-estimate")
