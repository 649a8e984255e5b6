"""The coefficients of several fits, side by side."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from pcabm._arguments import checked
from pcabm._text import listing
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import wording_of
from pcabm.model.results.summary import coefficient_table, method_used
from pcabm.model.results.tables import Estimate
from pcabm.model.results.views import k_of
from pcabm.model.settings import spell_k
from pcabm.network import form_of


@checked
def regression_table(fits: Mapping[str, Fit], estimate: Estimate = "joint") -> pd.DataFrame:
    """Set fits side by side, as papers do.

    Parameters
    ----------
    fits : mapping
        The fits, by the name of their column.
    estimate : {"joint", "two-step"}, default "joint"
        Which estimates to show.

    Returns
    -------
    DataFrame
        A column of text for each fit: by term, the estimate with its stars and (standard error),
        and then the fit's details. :func:`pcabm.export.table` saves it.

    Examples
    --------
    >>> import pcabm
    >>> club = pcabm.datasets.karate()
    >>> fits = {"Plain": pcabm.fit(club, k=1), "Adjusted": pcabm.fit(club, ["same(club)"], k=1)}
    >>> pcabm.regression_table(fits).loc["same(club)"].to_dict()
    {'Plain': '', 'Adjusted': '2.170*** (0.212)'}
    """
    return in_columns(fits, estimate, {})


def in_columns(
    fits: Mapping[str, Fit], estimate: Estimate, units: Mapping[str, float]
) -> pd.DataFrame:
    """The regression table, with each term's effect per so many ``units``."""
    terms = list(dict.fromkeys(term for fit in fits.values() for term in fit.terms))
    details = [
        "Communities",
        "Nodes",
        "Ties",
        "Log-likelihood",
        "ICL",
        "Method",
        "Standard errors",
        "Degree correction",
    ]
    # Estimates of different kinds must not stand side by side unannounced.
    in_full = any(
        not wording_of(fit).is_papers or fit.network.directed or fit.network.two_mode
        for fit in fits.values()
    )
    if in_full:
        details += ["Estimates", "Network"]
    columns = {}
    for name, fit in fits.items():
        cells = {
            term: row["Estimate"] + (f"{row['Sig.']} ({row['Std. error']})" if row["t"] else "")
            for term, row in coefficient_table(fit, estimate).formatted(units).iterrows()
        }
        columns[name] = [
            *(cells.get(term, "") for term in terms),
            *(spell_k(k_of(fit)), f"{fit.n_nodes:,}", f"{fit.n_ties:,}"),
            *(f"{number:,.1f}" for number in (fit.log_likelihood, fit.icl)),
            *(method_used(fit), coefficient_table(fit, estimate).error_name()),
            _correction(fit, estimate),
            *([f"log {wording_of(fit).ratio}s", form_of(fit.network).name] if in_full else []),
        ]
    return pd.DataFrame(columns, pd.Index(terms + details, name="Term"))


def _correction(fit: Fit, estimate: Estimate) -> str:
    if not fit.degree_corrected:
        return "no (the paper's model)" if wording_of(fit).is_papers else "no"
    borrowed = coefficient_table(fit, estimate).estimates.borrowed
    return f"yes, but not in the row of {listing(borrowed)}" if borrowed else "yes"
