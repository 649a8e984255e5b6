"""Whether a fit can be trusted."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

import pcabm
from pcabm._text import capitalised
from pcabm.analysis.agreement import comparable_attributes
from pcabm.analysis.baselines import SETTINGS_OF
from pcabm.analysis.comparison import counterparts
from pcabm.covariates.spelling import in_words
from pcabm.model.results.fit import Fit
from pcabm.plots import checks
from pcabm.plots.picture.look import Partition
from pcabm.ui.pages.fit import results
from pcabm.ui.panels import progress
from pcabm.ui.picture.thumbnails import small
from pcabm.ui.server.session import workspace
from pcabm.ui.server.tasks import Work
from pcabm.ui.state.workspace import analysis_options
from pcabm.ui.widgets.inputs import remembered
from pcabm.ui.widgets.outputs import chart, csv_button, table
from pcabm.ui.widgets.text import literal, meanings, prose, verdict


def identity(fit: Fit) -> Hashable:
    """What an analysis of a fit depends on. The kind of error is no part of that."""
    return fit.network, replace(fit.settings, errors="poisson")


def work_on(fit: Fit, analysis: Callable[..., Any], fits: float) -> Work:
    """An analysis of a fit with the fit's own seed, which takes the time of about ``fits`` fits."""
    return Work(partial(analysis, fit, seed=fit.settings.seed), fit.network, fit.settings, fits)


def goodness(fit: Fit) -> None:
    st.markdown(
        "Networks are simulated from the fit. Where the real one lies outside their range, the "
        "model misses something."
    )
    found = progress.analysis(
        "goodness",
        "Simulate and compare",
        "The check of the fit",
        identity(fit),
        work_on(fit, pcabm.goodness_of_fit, fits=10),
    )
    if found is None:
        return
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


def p_values(fit: Fit) -> None:
    st.markdown(
        "Your nodes get three attributes drawn at random, and the model is fitted again with them, "
        "100 times over. They mean nothing, so each should come out at p < 0.05 in about 5 of "
        "those fits."
    )
    found = progress.analysis(
        "placebo",
        "Add made-up attributes",
        "The test of the p-values",
        (fit.network, fit.settings),
        work_on(fit, pcabm.placebo_test, fits=50),
    )
    if found is None:
        return
    verdict(found.verdict, found.passed)
    if not (found.passed or fit.degree_corrected):
        progress.correction_button()
    elif not found.passed and fit.errors != "node":
        st.button("Use node-clustered errors", on_click=workspace().set_errors, args=("node",))
    chart(checks.false_alarms({"This fit": found}), "placebo")
    tested = found.settings
    st.caption(
        f"Tested with {tested._wording.errors(fit.network.directed)[tested.errors]} standard "
        f"errors; {tested._model_name}."
    )
    csv_button(found.table, "made-up-attributes")


def errors(fit: Fit) -> None:
    if fit.coefficients.empty:
        st.info("This fit has no coefficients, and so no standard errors to check.")
        return
    st.markdown(
        "The model's own errors assume that pairs are independent and vary as it says. The other "
        "two kinds assume less."
    )
    results.errors_warning(fit)
    results.activity_warning(fit)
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
    results.errors_choice(fit)
    chart(checks.error_kinds(fit), "errors")


def baselines(fit: Fit) -> None:
    space, settings, network = workspace(), fit.settings, fit.network
    st.markdown(
        "Would a simpler method find the same communities? These take the same nodes and K, and "
        "most ignore the covariates. Leiden, which is like Gephi's modularity, picks its own K."
    )
    k = fit._as_k if settings.k == "auto" else settings.k
    call = partial(
        pcabm.compare_methods, network, settings.covariates, k, **analysis_options(settings)
    )
    found = progress.analysis(
        "baselines",
        "Run all methods",
        "The comparison of methods",
        identity(fit),
        Work(call, network, settings, fits=6),
    )
    if found is None:
        return
    names = list(comparable_attributes(found.network))
    attribute = None
    if names:
        closest = next(iter(results.agreement_table(fit).index), names[0])
        attribute = remembered(
            st.selectbox,
            "Score against",
            "baseline truth",
            closest if closest in names else names[0],
            options=names,
            width=280,
        )
        verdict(found.verdict(attribute))
    scores = space.cached(("baselines", found, attribute), lambda: found.table(attribute))
    shown = scores.rename(
        columns=lambda c: results.AGREEMENT_NAMES.get(c, c.capitalize())
    ).rename_axis("Method")
    table(
        shown, "methods", {"ARI": "%.3f", "NMI": "%.3f", "Seconds": "%.2f"}, results.AGREEMENT_HELP
    )
    meanings("ari", "nmi")
    methods, defaults = list(found.labels), ("PCABM", "Degree-corrected SBM", "Leiden")
    for place, (column, default) in enumerate(zip(st.columns(3), defaults, strict=True)):
        with column:
            method = remembered(
                st.selectbox,
                "Method",
                f"method {place}",
                default,
                options=methods,
                label_visibility="collapsed",
            )
            labels = found.labels[method]
            slots = counterparts(labels, found.labels["PCABM"])
            small(found.network, Partition(labels, slots=slots), f"method {place}")
            if method in SETTINGS_OF and progress.adopt_button(
                "Fit with this method", key=f"adopt {place}"
            ):
                space.change(**SETTINGS_OF[method])
                if space.settings.degree_corrected != settings.degree_corrected:
                    space.set_correction(space.settings.degree_corrected)
                progress.fit_and_show()
