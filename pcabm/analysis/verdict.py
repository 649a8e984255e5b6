"""What the communities follow, in a sentence. One grouping may match another, or nest in it."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcabm._text import listing, percent, shorten
from pcabm.analysis.agreement import in_divided_groups, label_agreement
from pcabm.covariates.defaults import grouping, is_fine, with_codes_as_groups
from pcabm.covariates.screening import bookkeeping_attributes
from pcabm.model.labels import overlaps
from pcabm.network import Network, in_mode_without
from pcabm.network_views import modes_or_groups

ERROR_RATE = 0.05
"""The chance that anything is claimed of attributes that have nothing to do with the ties."""
MOSTLY_KNOWN = 0.8
"""Where fewer of the nodes have a value, a claim about the attribute says so."""
# From these ARIs, the communities partly follow an attribute, and follow it.
PARTLY = 0.2
_FOLLOWS = 0.5
# From this ARI, a match says more than a nesting that has exceptions.
_CLOSELY = 0.7
# A second attribute is followed "less so" if its ARI is lower by more than this.
_ALIKE = 0.05
# To nest, this share of all nodes must fit, and so must most of the nodes of most groups.
_NESTED_NODES = 0.9
_MOST_OF_GROUP = 0.7
_MOST_GROUPS = 2 / 3
# Knowing the finer group must also remove this share of the errors in guessing the coarser one.
_ERRORS_REMOVED = 0.75
# A nesting that holds for this share of the nodes counts as having no exceptions.
_EXACTLY = 0.99
# Communities follow degree if they explain this share of the variance of its logarithm.
_DEGREE_SHARE = 0.4
_FEWEST_DRAWS = 400
_MOST_CELLS = 4_000_000
_LISTED_LEVELS = 5
_LISTED_EXCEPTIONS = 3
BY_DEGREE = "The communities mostly set well-connected nodes apart from the rest."
NO_MATCH = "The communities match no attribute of the nodes"


class Kind(IntEnum):
    """How some groups stand to the communities, from the weakest likeness to the strongest."""

    UNRELATED, PARTLY, COARSER, FINER, MATCHING = range(5)


class Relation(NamedTuple):
    """``share`` of the nodes bear it out. A nesting ``is_whole`` if it holds for every group."""

    kind: Kind
    share: float
    is_whole: bool = True


def cross_tables(groups: pd.Series, labels: pd.Series, modes: pd.Series | None) -> list[np.ndarray]:
    """Groups by communities, on the nodes that both place. Each mode has a table of its own."""
    both = pd.DataFrame({"group": groups, "label": labels.reindex(groups.index)}).dropna()
    parts = [both] if modes is None else [part for _, part in both.groupby(modes)]
    tables = [overlaps(*(pd.factorize(part[c])[0] for c in part)) for part in parts if len(part)]
    return [table for table in tables if table.size > 1] or tables


def errors_removed(tables: list[np.ndarray]) -> float:
    """The share of the errors in guessing a node's column that knowing its row removes."""
    nodes, rows = sum(table.sum() for table in tables), sum(map(len, tables))
    blind = nodes - sum(table.sum(axis=0).max() for table in tables)
    errors = nodes - sum(table.max(axis=1).sum() for table in tables)
    # One node in each row is discounted, or else many small rows would seem to predict anything.
    return float(1 - errors * nodes / (nodes - rows) / blind) if blind and nodes > rows else 0.0


def nesting(tables: list[np.ndarray], kind: Kind) -> Relation | None:
    """Whether each row falls within one column."""
    inside = np.concatenate([table.max(axis=1) for table in tables])
    sizes = np.concatenate([table.sum(axis=1) for table in tables])
    share, held = inside.sum() / sizes.sum(), inside >= _MOST_OF_GROUP * sizes
    is_nested = (
        any(rows > columns for rows, columns in map(np.shape, tables))
        and share >= _NESTED_NODES
        and held.mean() >= _MOST_GROUPS
        and errors_removed(tables) >= _ERRORS_REMOVED
    )
    return Relation(kind, float(share), bool(held.all())) if is_nested else None


def relation(tables: list[np.ndarray], ari: float, matched: float) -> Relation:
    """How the rows stand to the columns. ``matched`` is the share of nodes that they agree on."""
    nested = nesting(tables, Kind.FINER) or nesting([t.T for t in tables], Kind.COARSER)
    # A close match says more than a nesting that has exceptions.
    if nested and (ari < _CLOSELY or nested.share >= _EXACTLY > matched):
        return nested
    kind = Kind.MATCHING if ari >= _FOLLOWS else Kind.PARTLY if ari >= PARTLY else Kind.UNRELATED
    return Relation(kind, matched)


def nesting_in_words(found: Relation, group: str, community: str) -> str:
    """'Each class falls within one community', or the other way round."""
    inner, outer = (group, community) if found.kind == Kind.FINER else (community, group)
    fit = "" if found.share == 1 else f" (true of {percent(found.share)} of the nodes)"
    return (
        f"{'Each' if found.is_whole else 'As a rule, each'} {inner} falls within one {outer}{fit}"
    )


def _beyond_chance(tables: list[np.ndarray], level: float) -> bool:
    """Whether shuffled groups would seldom put as many pairs of nodes together as these do."""
    from scipy.stats import random_table

    cells, rng = sum(table.size for table in tables), np.random.default_rng(0)
    draws = max(min(round(2 / level), _MOST_CELLS // cells), _FEWEST_DRAWS * (cells < 10_000), 20)
    shuffled = (random_table(t.sum(axis=1), t.sum(axis=0)).rvs(draws, None, rng) for t in tables)
    together = sum(np.square(drawn).sum(axis=(1, 2)) for drawn in shuffled)
    as_many = int(np.sum(together >= sum(np.square(table).sum() for table in tables)))
    return as_many == 0 or (as_many + 1) / (draws + 1) <= level


def describe_communities(labels: pd.Series, network: Network) -> str:
    """A sentence on what the communities follow: the nodes' attributes, or their degree."""
    return followed(labels, network).sentence


class Followed(NamedTuple):
    """The ``attribute`` is blank, and of the unrelated ``kind``, if the communities follow none."""

    sentence: str
    attribute: str = ""
    kind: Kind = Kind.UNRELATED


def followed(labels: pd.Series, network: Network) -> Followed:
    labels = in_divided_groups(labels, network)
    table = label_agreement(labels, network)
    table = table[~table.index.isin(bookkeeping_attributes(network))]
    found: list[_Finding] = []
    for name, row in table[table["ari"] > 0].iterrows():
        groups = grouping(with_codes_as_groups(network, name)[labels.notna().to_numpy()])
        tables = cross_tables(groups, labels, modes_or_groups(network))
        one = relation(tables, row["ari"], 1 - row["errors"] / row["nodes"])
        if one.kind and _beyond_chance(tables, ERROR_RATE / len(table)):
            found.append(_Finding(one, groups.rename(name), row["ari"]))
    if not found:
        if _follow_degree(labels, network):
            return Followed(BY_DEGREE)
        return Followed("" if table.empty else f"{NO_MATCH}.")
    best, *others = sorted(found, key=lambda finding: finding.relation.kind, reverse=True)
    sentence, known = _in_words(best, others[:1], labels, network), best.groups.count()
    could_have = (labels.notna() & ~in_mode_without(network, best.groups.name)).sum()
    if known < MOSTLY_KNOWN * could_have:
        sentence += f", judging by the {known:,} of {could_have:,} nodes that have a value"
    return Followed(f"{sentence}.", str(best.groups.name), best.relation.kind)


def enclosing_attribute(labels: pd.Series, network: Network) -> tuple[str, int] | None:
    """An attribute whose groups the communities subdivide, with its number of groups."""
    table = label_agreement(labels, network)
    for name, row in table[~table.index.isin(bookkeeping_attributes(network))].head(1).iterrows():
        column = with_codes_as_groups(network, name)[labels.notna().to_numpy()]
        tables = cross_tables(grouping(column), labels, modes_or_groups(network))
        found = relation(tables, row["ari"], 1 - row["errors"] / row["nodes"])
        if found.kind == Kind.COARSER and not (
            is_fine(column) or modes_or_groups(network) is not None
        ):
            return str(name), len(tables[0])
    return None


class _Finding(NamedTuple):
    relation: Relation
    groups: pd.Series
    ari: float


def _in_words(best: _Finding, others: list[_Finding], labels: pd.Series, network: Network) -> str:
    found, name = best.relation, str(best.groups.name)
    if found.kind in (Kind.FINER, Kind.COARSER):
        if is_fine(with_codes_as_groups(network, name)):
            return nesting_in_words(found, f"range of {name}", "community")
        if found.kind == Kind.COARSER or modes_or_groups(network) is not None:
            return nesting_in_words(found, name, "community")
        return _how_groups_nest(found, name, pd.crosstab(best.groups, labels))
    also = "".join(
        f", and {'less so' if other.ari < best.ari - _ALIKE else 'also'} {other.groups.name}"
        for other in others
    )
    if found.kind == Kind.PARTLY:
        return f"The communities partly follow {name}{also}"
    how = "exactly" if found.share == 1 else f"(they agree on {percent(found.share)} of the nodes)"
    return f"The communities follow {name} {how}{also}"


def _how_groups_nest(found: Relation, noun: str, table: pd.DataFrame) -> str:
    """The nesting, with any few exceptions by name, and the smaller side if there are two."""
    table = table.rename(index=lambda level: shorten(level, 30))
    together = table.max(axis=1) / table.sum(axis=1)
    held, sentence = together >= _MOST_OF_GROUP, nesting_in_words(found, noun, "community")
    if 0 < (~held).sum() <= _LISTED_EXCEPTIONS:
        mostly = "mostly " if together[held].min() < _NESTED_NODES else ""
        exceptions = listing(held.index[~held])
        sentence = f"Each {noun} {mostly}falls within one community, except {exceptions}"
    homes = table[held].idxmax(axis=1)
    # Of two equal sides, the smaller community's is named.
    fewer = homes.index[homes == homes.value_counts().sort_index(ascending=False).idxmin()]
    if table.shape[1] == homes.nunique() == 2 and len(fewer) <= _LISTED_LEVELS:
        sentence += f": the split is {listing(fewer)} against the rest"
    return sentence


def _follow_degree(labels: pd.Series, network: Network) -> bool:
    degree = np.log1p(network.degree[labels.notna()])
    if modes_or_groups(network) is not None:
        degree -= degree.groupby(modes_or_groups(network)).transform("mean")
    between = degree.groupby(labels).transform("mean").var()
    return bool(between > _DEGREE_SHARE * degree.var() + 1e-12)
