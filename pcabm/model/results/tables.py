"""How a fit's numbers are written, in every table that shows them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from pcabm._text import listing
from pcabm.model.estimation.wording import ErrorKind, Wording
from pcabm.model.results.estimates import Estimates

Estimate = Literal["joint", "two-step"]
STARS_LEGEND = "*** p < 0.001, ** p < 0.01, * p < 0.05"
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


def _ratio(value: float) -> str:
    if value > 1e6 or value < 1e-6:
        return "> 1,000,000" if value > 1 else "< 0.000001"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3f}" if value >= 0.01 else f"{value:.2g}"


@dataclass(frozen=True, eq=False)
class CoefficientTable:
    """One of a fit's two sets of estimates, under one kind of standard error."""

    estimates: Estimates
    estimate: Estimate
    errors: ErrorKind
    degree_corrected: bool
    wording: Wording
    directed: bool
    is_pooled: bool = False

    @property
    def numbers(self) -> pd.DataFrame:
        return self.estimates.table(self.errors, self.wording.ratio)

    @property
    def _ratio_heading(self) -> str:
        return self.wording.ratio.capitalize()

    def formatted(self) -> pd.DataFrame:
        """The table as text, with a row for every term."""
        headings = [*_HEADINGS, self._ratio_heading, "Sig."]
        rows = {term: [NOT_ESTIMABLE] + [""] * (len(headings) - 1) for term in self.estimates.terms}
        for term, row in self.numbers.iterrows():
            value, error, low, high = (
                to_precision(row[column], row["std_error"])
                for column in ("estimate", "std_error", "ci_low", "ci_high")
            )
            rows[term] = [
                *(value, error, f"{row['t']:z.2f}", p_text(row["p_value"]), f"{low} to {high}"),
                *(_ratio(row.iloc[-1]), stars(row["p_value"])),
            ]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="Term"), headings)

    def compact(self, filler: str, with_ratio: bool = False) -> pd.DataFrame:
        """The text where width is short: stars go on the estimates, padded with ``filler``."""
        table = self.formatted().drop(columns=[] if with_ratio else self._ratio_heading)
        table["Estimate"] += [marks + filler * (3 - len(marks)) for marks in table.pop("Sig.")]
        return table.rename(columns={"Std. error": "SE"})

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
        errors = self.error_name(" standard errors")
        model = self.wording.model(self.degree_corrected)
        what = "estimates" if self.wording.is_papers else f"estimates of log {self.wording.ratio}s"
        return f"{self.estimate.capitalize()} {what} ({given}), {errors}; {model}"

    @property
    def footnote(self) -> str:
        """Which rows are from the fit without activities, or nothing if none is."""
        if not (terms := self.estimates.borrowed):
            return ""
        rows = "its row is" if len(terms) == 1 else "their rows are"
        given = ", given the same communities" if self.estimate == "joint" else ""
        return (
            f"The nodes' activities absorb {listing(terms)}: degree correction cannot tell such an "
            f"effect from a node simply having more ties. So {rows} from the model without degree "
            f"correction{given}."
        )
