"""How two partitions of the same nodes stand to each other."""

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
from pcabm.model.results.cautions import AS_SIMULATED
from pcabm.model.results.fit import Fit
from pcabm.network_views import modes_or_groups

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
        The nodes that are not in the counterpart of their first community. Where one partition
        has more communities, several may share a counterpart, so a mere split moves nobody.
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


def same_community(fit: Fit, other: Fit, community: int) -> int | None:
    """The fit's community that has nearly the same members as this one of the other, if any."""
    members = other.labels.index[other.labels.eq(community).fillna(False)]
    for heir, shared in fit.labels.reindex(members).value_counts().head(1).items():
        if shared >= _SAME_COMMUNITY * (len(members) + fit.sizes[heir] - shared):
            return int(heir)
    return None


def with_names_of(fit: Fit, other: Fit, names: Mapping[int, str]) -> Fit:
    """The fit with these names of the other's communities on its own, where it has the same."""
    heirs = {h: name for c, name in names.items() if (h := same_community(fit, other, c))}
    freed = {community: "" for community, name in fit.names.items() if name in heirs.values()}
    renamed = fit.with_names(freed | heirs)
    return fit if renamed.names == fit.names else renamed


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
    modes = next(
        (modes_or_groups(item.network) for item in (first, second) if isinstance(item, Fit)), None
    )
    ari, matched = mutual_ari(a, b, modes), counterparts(b, a)
    both = pd.DataFrame({"first": a, "second": b.reindex(a.index)}).dropna().apply(_plain)
    flows = pd.crosstab(both["first"], both["second"])
    stays = both["first"] == both["second"].map(matched)
    found = relation(cross_tables(a, b, modes), ari, stays.mean())
    if flows.shape[0] < flows.shape[1]:
        stays = both["first"] == both["second"].map(flows.idxmax(axis=0))
    elif flows.shape[0] > flows.shape[1]:
        stays = both["second"] == both["first"].map(flows.idxmax(axis=1))
    moved, fewest = both[~stays], 1 if modes is None else 2
    verdict = _verdict(found, len(moved), len(both), flows.shape, fewest)
    if min(flows.shape) > fewest and all(map(_is_chance, (first, second))):
        verdict = "Neither found more than chance gives, so there is nothing to compare."
    return Comparison(ari, flows, matched, moved, verdict)


def _is_chance(found: Fit | pd.Series) -> bool:
    return isinstance(found, Fit) and (found.evidence < 0 or AS_SIMULATED in found._notes)


def moves_in_words(before: Fit, after: Fit, found: Comparison, names: pd.Series) -> str:
    """The end of a sentence on which nodes changed community, the best connected first."""
    degree = after.network.degree
    moved = degree[degree.index.isin(found.moved.index)].sort_values(ascending=False, kind="stable")
    shown = [shorten(name, 30) for name in names[moved.index[:_LISTED_MOVES]]]
    text = "no node moved."
    if len(moved):
        who = f"{'among them ' if len(moved) > len(shown) else ''}{listing(shown)}"
        text = f"{len(moved):,} of {found.flows.to_numpy().sum():,} nodes moved, {who}."
    if (counts := found.flows.shape)[0] != counts[1]:
        how = "split" if counts[0] < counts[1] else "merged"
        text += f" Communities {how}, from {counts[0]} to {counts[1]}."
    if change := after.n_nodes - before.n_nodes:
        text += f" The fit has {abs(change):,} {'more' if change > 0 else 'fewer'} of the nodes."
    return text


def _verdict(found: Relation, moved: int, nodes: int, counts: tuple[int, int], fewest: int) -> str:
    """``counts`` are of the communities on each side, and ``fewest`` is that of no division."""
    if max(counts) <= fewest:
        return "Neither divides the nodes, so there is nothing to compare."
    if min(counts) <= fewest:
        whole, split = ("first", "second") if counts[0] < counts[1] else ("second", "first")
        return (
            f"The {whole} does not divide the nodes, and the {split} has {max(counts)} communities."
        )
    if not moved and counts[0] != counts[1]:
        found = Relation(Kind.FINER if counts[0] > counts[1] else Kind.COARSER, 1.0)
    if found.kind in (Kind.FINER, Kind.COARSER):
        return f"{nesting_in_words(found, 'community of the first', 'community of the second')}."
    if not moved:
        return "The two have the same communities."
    likeness = {Kind.MATCHING: "mostly agree", Kind.PARTLY: "partly agree"}
    apart = "" if counts[0] == counts[1] else ", even allowing for splits"
    return (
        f"The two {likeness.get(found.kind, 'have little in common')}: {moved:,} of {nodes:,} "
        f"nodes {'is' if moved == 1 else 'are'} in another community{apart}."
    )
