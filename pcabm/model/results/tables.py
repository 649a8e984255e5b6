"""How a fit's numbers are written, in every table that shows them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from pcabm._text import listing
from pcabm.model.estimation.wording import ErrorKind, Wording
from pcabm.model.results.estimates import Estimates

Estimate = Literal["joint", "two-step"]
STARS_LEGEND = "*** p < 0.001, ** p < 0.01, * p < 0.05"
CONTROL_MARK = "†"
CONTROL_LEGEND = f"{CONTROL_MARK} from the ties, so not tested"
NOT_ESTIMABLE = "not estimable"
_HEADINGS = ["Estimate", "Std. error", "t", "p", "95% interval"]


def stars(p_value: float) -> str:
    return "*" * sum(bool(p_value < level) for level in (0.05, 0.01, 0.001))


def p_text(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def to_precision(value: float, error: float) -> str:
    """Three decimals, or as many as show two digits of the standard error."""
    decimals = max(3, 1 - math.floor(math.log10(error)))
    return f"{value:.2e}" if decimals > 6 or abs(value) >= 1e6 else f"{value:z.{decimals}f}"


def _ratio(log_ratio: float) -> str:
    value = math.exp(min(log_ratio, 100))
    if value > 1e6 or value < 1e-6:
        return "> 1,000,000" if value > 1 else "< 0.000001"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3f}" if value >= 0.01 else f"{value:.2g}"


@dataclass(frozen=True, eq=False)
class CoefficientTable:
    """One of a fit's two sets of estimates, under one kind of standard error.

    ``controls`` are the terms that were worked out from the ties. They get no stars.
    """

    estimates: Estimates
    estimate: Estimate
    errors: ErrorKind
    degree_corrected: bool
    wording: Wording
    directed: bool
    is_pooled: bool = False
    controls: tuple[str, ...] = ()
    has_communities: bool = True
    is_grouped: bool = False

    @property
    def numbers(self) -> pd.DataFrame:
        return self.estimates.table(self.errors, self.wording.ratio)

    def mark(self, term: str, p_value: float) -> str:
        return CONTROL_MARK if term in self.controls else stars(p_value)

    def formatted(self, units: Mapping[str, float] | None = None) -> pd.DataFrame:
        """The table as text, with a row for every term. Effects are per so many ``units``."""
        headings = [*_HEADINGS, self.wording.ratio.capitalize(), "Sig."]
        rows = {term: [NOT_ESTIMABLE] + [""] * (len(headings) - 1) for term in self.estimates.terms}
        for term, row in self.numbers.iterrows():
            scaled = row[["estimate", "std_error", "ci_low", "ci_high"]] * (units or {}).get(
                term, 1
            )
            value, error, low, high = (to_precision(one, scaled["std_error"]) for one in scaled)
            rows[term] = [
                *(value, error, f"{row['t']:z.2f}", p_text(row["p_value"]), f"{low} to {high}"),
                *(_ratio(scaled["estimate"]), self.mark(term, row["p_value"])),
            ]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="Term"), headings)

    def error_name(self, noun: str = "") -> str:
        """The kind of standard error, with any terms that had to take another."""
        names = self.wording.errors(self.directed)
        others = [
            f"{names[kind]} for {term}"
            for term, kind in self.estimates.kinds(self.errors).items()
            if kind != self.errors
        ]
        return names[self.errors] + noun + (f", but {listing(others)}" if others else "")

    @property
    def caption(self) -> str:
        given = "given the communities" if self.estimate == "joint" else "communities ignored"
        given = "allowing for doubt about the communities" if self.is_pooled else given
        if not self.has_communities:
            given = (
                "each group as one community" if self.is_grouped else "all nodes in one community"
            )
        errors = self.error_name(" standard errors")
        model = self.wording.model(self.degree_corrected)
        what = "estimates" if self.wording.is_papers else f"estimates of log {self.wording.ratio}s"
        return f"{self.estimate.capitalize()} {what} ({given}), {errors}; {model}"

    @property
    def legend(self) -> str:
        return f"{STARS_LEGEND}, {CONTROL_LEGEND}" if self.controls else STARS_LEGEND

    @property
    def footnote(self) -> str:
        """Which rows need care, or nothing if none does."""
        return f"{self._on_controls()} {self._on_borrowed()}".strip()

    def _on_controls(self) -> str:
        if not self.controls:
            return ""
        was = "was" if len(self.controls) == 1 else "were"
        return (
            f"{listing(self.controls)} {was} worked out from the ties themselves. Such a term is "
            "only a control: its t and p are no test of an effect."
        )

    def _on_borrowed(self) -> str:
        if not (terms := self.estimates.borrowed):
            return ""
        rows = "its row is" if len(terms) == 1 else "their rows are"
        is_given = self.estimate == "joint" and self.has_communities
        given = ", given the same communities" if is_given else ""
        return (
            f"The nodes' activities absorb {listing(terms)}: degree correction cannot tell such an "
            f"effect from a node simply having more ties. So {rows} from the model without degree "
            f"correction{given}."
        )
