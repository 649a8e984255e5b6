"""Fits side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcabm._text import listing
from pcabm.analysis.agreement import agreement
from pcabm.model.labels import matching
from pcabm.model.results.fit import Fit, coefficient_table
from pcabm.model.results.tables import Estimate


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two partitions, on the nodes that both place.

    Attributes:
        flows: nodes by their community in the first (rows) and in the second (columns).
        counterparts: for each community of the second, the one of the first that it stands for,
            or an unused number.
        moved: the nodes that are not in the counterpart of their first community.
    """

    ari: float
    flows: pd.DataFrame
    counterparts: dict[int, int]
    moved: pd.DataFrame


def counterparts(labels: pd.Series, reference: pd.Series) -> dict[int, int]:
    """Match communities to those of a reference, so that they can share colours."""
    reference = reference.reindex(labels.index)
    both = labels.notna() & reference.notna()
    matched: dict[int, int] = {}
    if both.any():
        own, other = (series[both].to_numpy(dtype=np.intp) for series in (labels, reference))
        present = np.unique(other)
        names = matching(own - 1, present.searchsorted(other))
        matched = {c + 1: int(present[m]) for c, m in enumerate(names) if m < len(present)}
    communities = range(1, int(labels.max()) + 1)
    taken = {*matched.values(), *reference.dropna().unique()}
    spare = (slot for slot in range(1, len(communities) + len(taken) + 1) if slot not in taken)
    return {community: matched.get(community) or next(spare) for community in communities}


def compare(first: Fit | pd.Series, second: Fit | pd.Series) -> Comparison:
    """Compare the communities of two fits, or two series of labels numbered from 1."""
    a, b = (item.labels if isinstance(item, Fit) else item for item in (first, second))
    ari, matched = agreement(a, b).ari, counterparts(b, a)
    both = pd.DataFrame({"first": a, "second": b.reindex(a.index)}).dropna().astype(int)
    moved = both[both["first"] != both["second"].map(matched)]
    return Comparison(ari, pd.crosstab(both["first"], both["second"]), matched, moved)


def regression_table(fits: Mapping[str, Fit], estimate: Estimate = "joint") -> pd.DataFrame:
    """One column of text per fit: estimates with stars and (standard errors), then its details.

    Parameters
    ----------
    fits : mapping
        The fits, by the name of their column.
    estimate : {"joint", "two-step"}, default "joint"
        Which estimates to show.

    Returns
    -------
    DataFrame
    """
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
    columns = {}
    for name, fit in fits.items():
        cells = {
            term: row["Estimate"] + (f"{row['Sig.']} ({row['Std. error']})" if row["t"] else "")
            for term, row in coefficient_table(fit, estimate).formatted().iterrows()
        }
        columns[name] = [
            *(cells.get(term, "") for term in terms),
            *(f"{number:,}" for number in (fit.k, fit.n_nodes, fit.n_ties)),
            *(f"{number:,.1f}" for number in (fit.log_likelihood, fit.icl)),
            *(fit.settings.method, coefficient_table(fit, estimate).error_name()),
            _correction(fit, estimate),
        ]
    return pd.DataFrame(columns, pd.Index(terms + details, name="Term"))


def _correction(fit: Fit, estimate: Estimate) -> str:
    if not fit.degree_corrected:
        return "no (the paper's model)"
    borrowed = coefficient_table(fit, estimate).estimates.borrowed
    return f"yes, but not in the row of {listing(borrowed)}" if borrowed else "yes"
