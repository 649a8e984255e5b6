"""Whether a fit can be trusted."""

from __future__ import annotations

from functools import partial

import streamlit as st

import pcabm
from pcabm._text import capitalised
from pcabm.analysis.checks.goodness import with_advice_for
from pcabm.analysis.checks.placebo import placebo_outcome
from pcabm.covariates.spelling import in_words
from pcabm.model.families.registry import AUTOMATIC, family_named
from pcabm.model.results.fit import Fit
from pcabm.plots import checks
from pcabm.ui.panels import estimates, progress
from pcabm.ui.server.session import workspace
from pcabm.ui.server.tasks import Work
from pcabm.ui.state.state import identity_of
from pcabm.ui.widgets.outputs import chart, csv_button
from pcabm.ui.widgets.text import literal, prose, verdict

_DRAWS = 100
_MORE_DRAWS = 400


def goodness(fit: Fit) -> None:
    st.markdown(
        "Networks are simulated from the fit. Where the real one lies outside their range, the "
        "model misses something."
    )
    found = progress.analysis(
        "goodness",
        "Simulate and compare",
        "The check of the fit",
        identity_of(fit),
        Work.on(fit, pcabm.goodness_of_fit, fits=10),
    )
    if found is None:
        return
    found = with_advice_for(found, fit)
    verdict(found.verdict, all(check.passed for check in found.checks))
    if found.remedy and not fit.degree_corrected:
        progress.correction_button()
    for start in range(0, len(found.checks), 2):
        for column, check in zip(st.columns(2, gap="medium"), found.checks[start:], strict=False):
            with column.container(border=True, height="stretch"):
                badge = ":green-badge[Fits]" if check.passed else ":orange-badge[Falls short]"
                st.markdown(
                    f"**{literal(capitalised(in_words(check.name, fit.network)))}** {badge}"
                )
                chart(checks.check_figure(check, fit.network), f"check {check.name}")
                st.markdown(prose(check.finding))


def _is_unsettled(fit: Fit) -> bool:
    last = workspace().analysis("placebo")
    if last is None or last.ran_on != (fit.network, fit.settings):
        return False
    return placebo_outcome(last.result) is None and len(last.result.p_values) < _MORE_DRAWS


def p_values(fit: Fit) -> None:
    st.markdown(
        "Your nodes get three attributes drawn at random, and the model is fitted again with them, "
        "many times over. They mean nothing, so each should come out at p < 0.05 in about 5% of "
        "those fits."
    )
    draws = _MORE_DRAWS if (is_unsettled := _is_unsettled(fit)) else _DRAWS
    found = progress.analysis(
        "placebo",
        f"Try {draws} draws" if is_unsettled else "Add made-up attributes",
        "The test of the p-values",
        (fit.network, fit.settings),
        Work.on(fit, partial(pcabm.placebo_test, draws=draws), fits=draws / 2),
    )
    if _is_unsettled(fit) != is_unsettled:
        st.rerun()  # The button was drawn before this result came.
    if found is None:
        return
    verdict(found.verdict, placebo_outcome(found))
    if not (found.passed or fit.degree_corrected):
        progress.correction_button()
    elif not found.passed and fit.errors != "node":
        st.button(
            "Use node-clustered errors", on_click=workspace().change, kwargs={"errors": "node"}
        )
    chart(checks.false_alarms({"This fit": found}), "placebo")
    tested = found.settings
    wording = family_named(fit.family if tested.family == AUTOMATIC else tested.family).wording
    st.caption(
        f"Tested with {wording.errors(fit.network.directed)[tested.errors]} standard "
        f"errors; {wording.model(tested.degree_corrected)}."
    )
    csv_button(found.table, "made-up-attributes")


def errors(fit: Fit) -> None:
    if fit.coefficients.empty:
        st.info("This fit has no coefficients, and so no standard errors to check.")
        return
    st.markdown(
        "The model's own errors assume that pairs are independent and vary as it says. The other "
        "kinds assume less."
    )
    estimates.errors_warning(fit)
    estimates.activity_warning(fit)
    if fit.errors == "node" and not fit.activity_warning:
        verdict(
            "This fit uses node-clustered errors, which assume the least. Keep them.", good=True
        )
    elif not (fit.error_warning or fit.activity_warning):
        verdict(
            f"Robust errors are at most {fit.error_inflation:.3g} times the model's own, so "
            "nothing here speaks against this fit's errors. For a sterner test, open “Can I trust "
            "these p-values?”",
        )
    estimates.errors_choice(fit)
    chart(checks.error_kinds(fit), "errors")
