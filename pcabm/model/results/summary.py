"""A fit in words: its tables, its counts and its plain-text summary."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, get_args

from pcabm._text import count
from pcabm.model.results import joint_tests
from pcabm.model.results.tables import STARS_LEGEND, CoefficientTable, Estimate
from pcabm.model.settings import (
    METHOD_NAMES,
    PAPER_METHODS,
    model_name,
    spell_k,
)

if TYPE_CHECKING:
    from pcabm.model.results.fit import Fit


def coefficient_table(fit: Fit, estimate: Estimate) -> CoefficientTable:
    estimates = fit._joint if estimate == "joint" else fit._two_step
    model = fit.degree_corrected, fit.family, fit.network.directed
    return CoefficientTable(estimates, estimate, fit.errors, *model)


def tests_of_whole_terms(fit: Fit, estimate: Estimate) -> list[str]:
    """A sentence for each term that has several rows, on whether it has any effect."""
    estimates = coefficient_table(fit, estimate).estimates
    return list(joint_tests.sentences(fit.network, estimates, fit.settings.covariates, fit.errors))


def best_k(fit: Fit) -> str:
    """The K that ``k="auto"`` chose."""
    return spell_k(fit._as_k if fit.k == fit._details.sought else fit._details.sought)


def opening_estimate(fit: Fit) -> Estimate:
    """The paper's methods are cited with the paper's estimates, so those come first."""
    return "two-step" if fit.settings.method in PAPER_METHODS else "joint"


def what_was_fitted(fit: Fit) -> str:
    """Its nodes and ties, counted."""
    ties = count(fit.n_ties, "directed " * fit.network.directed + "tie")
    if (modes := fit.network.modes) is None:
        return f"{count(fit.n_nodes, 'node')} and {ties}"
    first, second = modes[fit.labels.notna()].value_counts().sort_index()
    return f"{first:,} + {second:,} nodes in two modes and {ties}"


def summarise(fit: Fit, notes: list[str]) -> str:
    settings = fit.settings
    chosen = f" (the evidence is best for K = {best_k(fit)})" * (settings.k == "auto")
    method = "ladder" if chosen and settings.method == "search" else settings.method
    model = model_name(fit.degree_corrected, fit.family)
    lines = [
        f"Pairwise Covariates-Adjusted Block Model ({model})",
        f"{fit.network.name}: {what_was_fitted(fit)} fitted",
        f"Method: {METHOD_NAMES[method]}, seed {settings.seed}",
        f"Communities: {spell_k(fit._as_k)}{chosen}, of size {', '.join(map(str, fit.sizes))}",
        f"Log-likelihood: {fit.log_likelihood:.2f}",
    ]
    if fit.terms:
        for estimate in sorted(get_args(Estimate), key=lambda e: e != opening_estimate(fit)):
            table = coefficient_table(fit, estimate)
            lines += ["", table.caption, table.formatted().rename_axis(None).to_string()]
            lines += [*textwrap.wrap(table.footnote, 100), *tests_of_whole_terms(fit, estimate)]
        lines.append(STARS_LEGEND)
    else:
        kind = "degree-corrected" if fit.degree_corrected else "plain"
        lines += ["", f"No covariates: this is a {kind} stochastic block model."]
    if notes:
        lines += [
            "",
            "Notes",
            *(textwrap.fill(n, 100, initial_indent="- ", subsequent_indent="  ") for n in notes),
        ]
    return "\n".join(lines)
