"""How a fit's numbers are written, in every table that shows them."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Literal

import pandas as pd

from pcabm._text import count, listing
from pcabm.model.settings import ERROR_NAMES, METHOD_NAMES

if TYPE_CHECKING:
    from pcabm.model.result import Fit

Estimate = Literal["joint", "two-step"]
STARS_LEGEND = "*** p < 0.001, ** p < 0.01, * p < 0.05"
NOT_ESTIMABLE = "not estimable"
_HEADINGS = ["Estimate", "Std. error", "t", "p", "95% interval", "Rate ratio", "Sig."]


def coefficient_table(fit: Fit, estimate: Estimate) -> pd.DataFrame:
    return fit.coefficients if estimate == "joint" else fit.two_step_coefficients


def stars(p_value: float) -> str:
    return "*" * sum(bool(p_value < level) for level in (0.05, 0.01, 0.001))


def p_text(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def to_precision(value: float, error: float) -> str:
    """Three decimals, or as many as show two digits of the standard error."""
    decimals = max(3, 1 - math.floor(math.log10(error)))
    return f"{value:.2e}" if decimals > 6 or abs(value) >= 1e6 else f"{value:z.{decimals}f}"


def _ratio(value: float) -> str:
    if value > 1e6 or value < 1e-6:
        return "> 1,000,000" if value > 1 else "< 0.000001"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3f}" if value >= 0.01 else f"{value:.2g}"


def formatted_coefficients(fit: Fit, estimate: Estimate) -> pd.DataFrame:
    """The coefficient table as text, with a row for every term."""
    rows = {term: [NOT_ESTIMABLE] + [""] * (len(_HEADINGS) - 1) for term in fit.terms}
    for term, row in coefficient_table(fit, estimate).iterrows():
        value, error, low, high = (
            to_precision(row[column], row["std_error"])
            for column in ("estimate", "std_error", "ci_low", "ci_high")
        )
        rows[term] = [
            *(value, error, f"{row['t']:z.2f}", p_text(row["p_value"]), f"{low} to {high}"),
            *(_ratio(row["rate_ratio"]), stars(row["p_value"])),
        ]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="Term"), _HEADINGS)


def compact_coefficients(fit: Fit, estimate: Estimate, filler: str) -> pd.DataFrame:
    """The table where width is short: stars go on the estimates, padded with ``filler``."""
    table = formatted_coefficients(fit, estimate).drop(columns="Rate ratio")
    table["Estimate"] += [marks + filler * (3 - len(marks)) for marks in table.pop("Sig.")]
    return table.rename(columns={"Std. error": "SE"})


def error_name(fit: Fit, estimate: Estimate, noun: str = "") -> str:
    """The table's kind of standard error, with any terms that had to take another."""
    kinds = coefficient_table(fit, estimate).attrs["errors"]
    others = [
        f"{ERROR_NAMES[kind]} for {term}" for term, kind in kinds.items() if kind != fit.errors
    ]
    return ERROR_NAMES[fit.errors] + noun + (f", but {listing(others)}" if others else "")


def table_caption(fit: Fit, estimate: Estimate) -> str:
    given = "given the communities" if estimate == "joint" else "communities ignored"
    return (
        f"{estimate.capitalize()} estimates ({given}), "
        f"{error_name(fit, estimate, ' standard errors')}"
    )


def summarise(fit: Fit, notes: list[str]) -> str:
    settings = fit.settings
    lines = [
        "Pairwise Covariates-Adjusted Block Model",
        f"{fit.network.name}: {count(fit.n_nodes, 'node')} and {count(fit.n_ties, 'tie')} fitted",
        f"Method: {METHOD_NAMES[settings.method]}, seed {settings.seed}",
        f"Communities: {fit.k}, of size {', '.join(map(str, fit.sizes))}",
        f"Log-likelihood: {fit.log_likelihood:.2f}",
    ]
    if fit.terms:
        estimates: list[Estimate] = ["joint", "two-step"]
        # The paper's methods are cited with the paper's estimates, so those come first.
        for estimate in estimates if settings.method == "search" else estimates[::-1]:
            table = formatted_coefficients(fit, estimate).rename_axis(None)
            lines += ["", table_caption(fit, estimate), table.to_string()]
        lines.append(STARS_LEGEND)
    else:
        lines += ["", "No covariates: this is a plain stochastic block model."]
    if notes:
        lines += [
            "",
            "Notes",
            *(textwrap.fill(n, 100, initial_indent="- ", subsequent_indent="  ") for n in notes),
        ]
    return "\n".join(lines)
