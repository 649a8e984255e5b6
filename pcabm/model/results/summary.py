"""A fit in words and printed tables."""

from __future__ import annotations

import textwrap
from typing import get_args

from pcabm._text import count, listing
from pcabm.covariates.spelling import parse_term, term_units, with_unit
from pcabm.model.results import joint_tests
from pcabm.model.results.fitted import Fitted, wording_of
from pcabm.model.results.tables import CoefficientTable, Estimate
from pcabm.model.results.views import is_divided, k_of, model_name_of
from pcabm.model.settings import (
    METHOD_NAMES,
    PAPER_METHODS,
    Method,
    spell_k,
)


def coefficient_table(fit: Fitted, estimate: Estimate) -> CoefficientTable:
    estimates = fit._joint if estimate == "joint" else fit._two_step
    model = fit.degree_corrected, wording_of(fit), fit.network.directed
    is_pooled = estimate == "joint" and fit._details.draws > 0
    controls = tuple(t for t in fit.terms if parse_term(t, fit.network).is_control(fit.network))
    return CoefficientTable(
        estimates,
        estimate,
        fit.errors,
        *model,
        is_pooled,
        controls,
        is_divided(fit),
        fit.network.groups is not None,
    )


def tests_of_whole_terms(fit: Fitted, estimate: Estimate) -> list[str]:
    """A sentence for each term that has several rows, on whether it has any effect."""
    estimates = coefficient_table(fit, estimate).estimates
    return list(joint_tests.sentences(fit.network, estimates, fit.settings.covariates, fit.errors))


def method_used(fit: Fitted) -> Method:
    """Release 0.2 left an automatic K, and its communities, to the ladder."""
    is_earlier = fit._details.sweeps is None
    if is_earlier and (fit.settings.k, fit.settings.method) == ("auto", "search"):
        return "ladder"
    return fit.settings.method


def best_k(fit: Fitted) -> str:
    """The K that ``k="auto"`` chose."""
    return spell_k(k_of(fit) if fit.k == fit._details.sought else fit._details.sought)


def k_in_groups(fit: Fitted) -> str:
    """'1 to 3 in each group'."""
    k = fit.k_by_group
    assert k is not None
    return f"{' to '.join(map(str, sorted({k.min(), k.max()})))} in each group"


def opening_estimate(fit: Fitted) -> Estimate:
    """The paper's methods are cited with the paper's estimates, so those come first."""
    return "two-step" if fit.settings.method in PAPER_METHODS else "joint"


def what_was_fitted(fit: Fitted) -> str:
    """Its nodes and ties, counted."""
    ties = count(fit.n_ties, ("directed " if fit.network.directed else "") + "tie")
    if layers := fit.network._layers:
        kinds = {"relation": {x.relation for x in layers}, "wave": {x.wave for x in layers}}
        ties += (
            f" in {listing(count(len(own), kind) for kind, own in kinds.items() if len(own) > 1)}"
        )
    if (by_group := fit.k_by_group) is not None:
        return f"{count(fit.n_nodes, 'node')} in {count(len(by_group), 'group')}, with {ties}"
    if (modes := fit.network.modes) is None:
        return f"{count(fit.n_nodes, 'node')} and {ties}"
    first, second = modes[fit.labels.notna()].value_counts().sort_index()
    return f"{first:,} + {second:,} nodes in two modes and {ties}"


def summarise(fit: Fitted, notes: list[str]) -> str:
    settings = fit.settings
    chosen = (
        f" (the evidence is best for K = {best_k(fit)})"
        if settings.k == "auto" and settings.start is None
        else ""
    )
    if fit.network.groups is not None:
        chosen = f" ({k_in_groups(fit)})"
    model = model_name_of(fit)
    lines = [
        f"Pairwise Covariates-Adjusted Block Model ({model})",
        f"{fit.network.name}: {what_was_fitted(fit)} fitted",
        f"Method: {METHOD_NAMES[method_used(fit)]}, seed {settings.seed}",
        f"Communities: {spell_k(k_of(fit))}{chosen}, of size {', '.join(map(str, fit.sizes))}",
        *(f"Community {c}: {name}" for c, name in fit.names.items()),
        f"Log-likelihood: {fit.log_likelihood:.2f}",
    ]
    if fit.terms:
        units = term_units(fit.terms, fit.network)
        for estimate in sorted(get_args(Estimate), key=lambda e: e != opening_estimate(fit)):
            table = coefficient_table(fit, estimate)
            shown = table.formatted(units).rename(index=lambda term: with_unit(term, units[term]))
            lines += ["", table.caption, shown.rename_axis(None).to_string()]
            lines += [*textwrap.wrap(table.footnote, 100), *tests_of_whole_terms(fit, estimate)]
        lines.append(table.legend)
    else:
        kind = "degree-corrected" if fit.degree_corrected else "plain"
        lines += ["", f"No covariates: this is a {kind} stochastic block model."]
    for title, extra in (
        ("Relations", fit.contributions),
        ("Do the groups differ?", fit.group_differences),
    ):
        if extra is not None and len(extra):
            lines += ["", title, extra.rename_axis(None).to_string(float_format="{:.3f}".format)]
    if notes:
        lines += [
            "",
            "Notes",
            *(textwrap.fill(n, 100, initial_indent="- ", subsequent_indent="  ") for n in notes),
        ]
    return "\n".join(lines)
