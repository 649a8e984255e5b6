"""Fits side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._text import listing, shorten
from pcabm.analysis.agreement import mutual_ari
from pcabm.analysis.verdict import Kind, Relation, cross_tables, nesting_in_words, relation
from pcabm.errors import DataError
from pcabm.model.labels import matching
from pcabm.model.results.fit import Fit, coefficient_table, method_used
from pcabm.model.results.tables import Estimate
from pcabm.model.settings import spell_k

_LISTED_MOVES = 3
_SAME_COMMUNITY = 0.7  # Two communities are the same if this share of their nodes is in both.


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two partitions, on the nodes that both place.

    Attributes
    ----------
    ari : float
        The adjusted Rand index: 1 for the same partition, and about 0 for unrelated ones.
    flows : DataFrame
        Nodes by their community in the first (rows) and in the second (columns).
    counterparts : dict
        For each community of the second, the one of the first that it stands for, or else an
        unused number.
    moved : DataFrame
        The nodes that are not in the counterpart of their first community.
    verdict : str
        How the two stand to each other, in a sentence. One may divide the other's communities.
    """

    ari: float
    flows: pd.DataFrame
    counterparts: dict[Any, Any]
    moved: pd.DataFrame
    verdict: str = ""


def counterparts(labels: pd.Series, reference: pd.Series) -> dict[Any, Any]:
    """Match communities to those of a reference, so that they can share colours."""
    reference = reference.reindex(labels.index)
    both = labels.notna() & reference.notna()
    matched = {}
    if both.any():
        (own, names), (other, present) = (_coded(series[both]) for series in (labels, reference))
        matched = {
            n: present[m]
            for n, m in zip(names, matching(own, other), strict=True)
            if m < len(present)
        }
    taken = set(reference.dropna().unique())
    spare = (slot for slot in count(1) if slot not in taken)
    return {c: matched[c] if c in matched else next(spare) for c in _coded(labels.dropna())[1]}


def with_names_of(fit: Fit, other: Fit) -> Fit:
    """The fit with the other's given names, on communities that have nearly the same members."""
    names = {}
    for community, name in other.names.items():
        members = other.labels.index[other.labels.eq(community).fillna(False)]
        for heir, shared in fit.labels.reindex(members).value_counts().head(1).items():
            if shared >= _SAME_COMMUNITY * (len(members) + fit.sizes[heir] - shared):
                names[int(heir)] = name
    freed = {community: "" for community, name in fit.names.items() if name in names.values()}
    return fit if names.items() <= fit.names.items() else fit.with_names(freed | names)


def _coded(labels: pd.Series) -> tuple[np.ndarray, list[Any]]:
    codes, names = pd.factorize(_plain(labels), sort=True)
    return codes, names.tolist()


def _plain(labels: pd.Series) -> pd.Series:
    """Labels that have no gaps, with whole numbers as ints."""
    labels = labels.astype(object).infer_objects()
    return labels.astype(int) if labels.dtype.kind == "f" and (labels % 1 == 0).all() else labels


@checked
def compare(first: Fit | pd.Series, second: Fit | pd.Series) -> Comparison:
    """Compare two partitions of the same nodes.

    Parameters
    ----------
    first, second : Fit or Series
        A fit, or labels by node ID. Labels may be any numbers or names.

    Returns
    -------
    Comparison
        With their ``ari``, the nodes that ``moved``, a table of ``flows``, and a ``verdict``.

    Raises
    ------
    DataError
        If the two have no node in common, or one lists a node twice.

    Examples
    --------
    >>> import pandas as pd
    >>> import pcabm
    >>> before = pd.Series({"Ana": 1, "Ben": 1, "Cy": 1, "Dev": 2, "Elif": 2})
    >>> after = pd.Series({"Ana": "x", "Ben": "x", "Cy": "y", "Dev": "y", "Elif": "y"})
    >>> pcabm.compare(before, after).moved.index.tolist()
    ['Cy']
    """
    a, b = (item.labels if isinstance(item, Fit) else item for item in (first, second))
    if not (a.index.is_unique and b.index.is_unique):
        raise DataError("The labels list a node more than once. Give each node one label.")
    modes = next((item.network.modes for item in (first, second) if isinstance(item, Fit)), None)
    ari, matched = mutual_ari(a, b, modes), counterparts(b, a)
    both = pd.DataFrame({"first": a, "second": b.reindex(a.index)}).dropna().apply(_plain)
    moved = both[both["first"] != both["second"].map(matched)]
    found = relation(cross_tables(a, b, modes), ari, 1 - len(moved) / len(both))
    flows = pd.crosstab(both["first"], both["second"])
    return Comparison(ari, flows, matched, moved, _verdict(found, len(moved), len(both)))


def moves_in_words(before: Fit, after: Fit, found: Comparison, names: pd.Series) -> str:
    """The end of a sentence on which nodes changed community, the best connected first."""
    degree = after.network.degree
    moved = degree[degree.index.isin(found.moved.index)].sort_values(ascending=False, kind="stable")
    shown = [shorten(name, 30) for name in names[moved.index[:_LISTED_MOVES]]]
    text = "no node moved."
    if len(moved):
        who = f"{'among them ' * (len(moved) > len(shown))}{listing(shown)}"
        text = f"{len(moved):,} of {found.flows.to_numpy().sum():,} nodes moved, {who}."
    if change := after.n_nodes - before.n_nodes:
        text += f" The fit has {abs(change):,} {'more' if change > 0 else 'fewer'} of the nodes."
    return text


def _verdict(found: Relation, moved: int, nodes: int) -> str:
    if found.kind in (Kind.FINER, Kind.COARSER):
        return f"{nesting_in_words(found, 'community of the first', 'community of the second')}."
    if not moved:
        return "The two have the same communities."
    likeness = {Kind.MATCHING: "mostly agree", Kind.PARTLY: "partly agree"}
    return (
        f"The two {likeness.get(found.kind, 'have little in common')}: {moved:,} of {nodes:,} "
        f"nodes {'is' if moved == 1 else 'are'} in another community."
    )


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
        not fit.settings._wording.is_papers or fit.network.directed or fit.network.two_mode
        for fit in fits.values()
    )
    details += ["Estimates", "Network"] * in_full
    columns = {}
    for name, fit in fits.items():
        cells = {
            term: row["Estimate"] + (f"{row['Sig.']} ({row['Std. error']})" if row["t"] else "")
            for term, row in coefficient_table(fit, estimate).formatted().iterrows()
        }
        columns[name] = [
            *(cells.get(term, "") for term in terms),
            *(spell_k(fit._as_k), f"{fit.n_nodes:,}", f"{fit.n_ties:,}"),
            *(f"{number:,.1f}" for number in (fit.log_likelihood, fit.icl)),
            *(method_used(fit), coefficient_table(fit, estimate).error_name()),
            _correction(fit, estimate),
            *[f"log {fit.settings._wording.ratio}s", fit.network._form.name] * in_full,
        ]
    return pd.DataFrame(columns, pd.Index(terms + details, name="Term"))


def _correction(fit: Fit, estimate: Estimate) -> str:
    if not fit.degree_corrected:
        return "no (the paper's model)" if fit.settings._wording.is_papers else "no"
    borrowed = coefficient_table(fit, estimate).estimates.borrowed
    return f"yes, but not in the row of {listing(borrowed)}" if borrowed else "yes"
