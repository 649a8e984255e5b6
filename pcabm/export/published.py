"""The tables of coefficients as readers get them. The screen and every file show these."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from pcabm.analysis.regression import in_columns
from pcabm.covariates.spelling import in_words, term_units, term_words, with_unit
from pcabm.model.results.fit import Fit
from pcabm.model.results.summary import coefficient_table, tests_of_whole_terms
from pcabm.model.results.tables import STARS_LEGEND, Estimate

NO_STAR = "\u2002"
"""It takes the room of a star, so that the digits of a column line up."""


class Published(NamedTuple):
    """Everything is text, with its terms in words. The ``legend`` explains the marks."""

    cells: pd.DataFrame
    caption: str
    notes: str
    legend: str

    @property
    def remarks(self) -> str:
        return f"{self.notes} {self.legend}.".strip()


def coefficients_of(fit: Fit, estimate: Estimate) -> Published:
    table, network = coefficient_table(fit, estimate), fit.network
    units, words = term_units(fit.terms, network), term_words(fit.terms, network)
    cells = table.formatted(units).rename(columns={"Std. error": "SE"})
    cells["Estimate"] += [marks.ljust(3, NO_STAR) for marks in cells.pop("Sig.")]
    cells = cells.rename(index=lambda term: with_unit(words[term], units[term]))
    notes = " ".join([table.footnote, *tests_of_whole_terms(fit, estimate)]).strip()
    caption = in_words(f"{table.caption}.", network)
    return Published(cells, caption, in_words(notes, network), table.legend)


def regression_of(fits: Mapping[str, Fit], estimate: Estimate) -> Published:
    units: dict[str, float] = {}
    words: dict[str, str] = {}
    for fit in fits.values():
        units = term_units(fit.terms, fit.network) | units
        words = term_words(fit.terms, fit.network) | words
    # K is chosen by the evidence alone, so readers get no rival criterion.
    cells = in_columns(fits, estimate, units).drop("ICL")
    for name, fit in fits.items():
        cells[name] = [in_words(cell, fit.network) for cell in cells[name]]
    labels = {term: with_unit(name, units[term]) for term, name in words.items()}
    legends = (coefficient_table(fit, estimate).legend for fit in fits.values())
    has_parts = any(fit._wording.part_scales for fit in fits.values())
    return Published(
        cells.rename(index=labels),
        f"{estimate.capitalize()} estimates, with standard errors in brackets.",
        "Log-likelihoods compare only between fits of the same ties"
        + (", and a hurdle model's only with another's." if has_parts else "."),
        max(legends, key=len, default=STARS_LEGEND),
    )
