"""The attribute values that set a community apart, beyond what chance would give."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcabm._text import level_name
from pcabm.analysis.verdict import ERROR_RATE
from pcabm.covariates.defaults import (
    grouping,
    is_categorical,
    is_informative,
    with_codes_as_groups,
)
from pcabm.covariates.screening import bookkeeping_attributes
from pcabm.network import Network, form_of

COLUMNS = ["community", "attribute", "value", "nodes", "share", "elsewhere", "p_value"]
# In a large network any difference is beyond chance, so a trait must also be marked.
_LEAST_SHARE = 0.1
_LEAST_ODDS_RATIO = 2.0


class _Values(NamedTuple):
    """The values of one attribute to test, with (values, communities) counts of their nodes."""

    names: list[str]
    counts: np.ndarray
    known: np.ndarray  # by community, the nodes that have any value
    are_ranges: bool


def traits(labels: pd.Series, network: Network) -> pd.DataFrame:
    """A row for each community and value that it has more of than the other communities do.

    Beside ``COLUMNS``, ``strength`` is the correlation of having the value with being a member,
    ``cover`` is the share of the value's nodes that are members, ``known`` counts the members that
    have any value, and ``is_range`` marks numbers.
    """
    from scipy.stats import hypergeom

    placed = labels.notna().to_numpy()
    modes = np.ones(len(labels)) if network.modes is None else network.modes.to_numpy()
    if form_of(network).groups is not None:
        modes = form_of(network).groups  # A community is set against the others of its own group.
    rows, floors = [], []
    telling = network.nodes.columns.drop(list(bookkeeping_attributes(network)))
    for mode in np.unique(modes[placed]):
        among = placed & (modes == mode)
        communities, codes = np.unique(labels[among].to_numpy(dtype=int), return_inverse=True)
        for name in telling if len(communities) > 1 else ():
            for values in _values(network, name, among, codes):
                floors.append(_least_p_values(values))
                rows += [
                    (communities[c], name, *rest, values.are_ranges) for c, *rest in _marked(values)
                ]
    columns = ["community", "attribute", "value", "nodes", "members", "having", "total", "is_range"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:7], float))
    nodes, members, having, total = (table[column] for column in columns[3:7])
    tests = _tests_that_count(np.concatenate([np.zeros(0), *floors]))
    table = table.assign(
        nodes=nodes.astype(int),
        share=nodes / members,
        elsewhere=(having - nodes) / (total - members),
        p_value=np.minimum(tests * hypergeom.sf(nodes - 1, total, having, members), 1),
        cover=nodes / having,
        known=members.astype(int),
        strength=(nodes * total - members * having)
        / np.sqrt(members * having * (total - members) * (total - having)),
    )
    table = table[table["p_value"] <= ERROR_RATE].sort_values(
        ["community", "strength"], ascending=[True, False], kind="stable"
    )
    # The ranges of one number overlap, so only the most telling is kept.
    repeats = table["is_range"] & table.duplicated(["community", "attribute"])
    return table.loc[~repeats, [*COLUMNS, "strength", "cover", "known", "is_range"]].reset_index(
        drop=True
    )


def _values(network: Network, name: str, among: np.ndarray, codes: np.ndarray) -> Iterator[_Values]:
    """Each level of a category. A number is cut at its values or quartiles, into every range."""
    column, k = with_codes_as_groups(network, name)[among], codes.max() + 1
    if not is_informative(column):
        return
    groups = grouping(column)
    levels, seen = groups.cat.codes.to_numpy().astype(int), groups.notna().to_numpy()
    size = len(groups.cat.categories)
    counts = np.bincount(levels[seen] * k + codes[seen], minlength=size * k).reshape(size, k)
    if is_categorical(network, name):
        yield _Values(list(groups.cat.categories), counts, counts.sum(axis=0), False)
        return
    bounds = column[seen].groupby(levels[seen]).agg(["min", "max"]).to_numpy(dtype=float)
    spelt = _spellings(bounds)
    spans = [
        span for span in combinations_with_replacement(range(size), 2) if span != (0, size - 1)
    ]
    if spans:
        ends = [(spelt[bounds[a, 0]], spelt[bounds[b, 1]]) for a, b in spans]
        names = [low if low == high else f"{low} to {high}" for low, high in ends]
        sums = np.array([counts[a : b + 1].sum(axis=0) for a, b in spans])
        yield _Values(names, sums, counts.sum(axis=0), True)


def _spellings(numbers: np.ndarray) -> dict[float, str]:
    """Each number with three digits or all its whole ones, or as many as keep them all distinct."""
    distinct = np.unique(numbers).tolist()
    for digits in range(3, 18):
        rounded = (float(f"{x:.{max(digits, len(f'{abs(x):.0f}'))}g}") for x in distinct)
        if len(set(texts := list(map(level_name, rounded)))) == len(distinct):
            break
    return dict(zip(distinct, texts, strict=True))


def _marked(values: _Values) -> Iterator[tuple[int, str, int, int, int, int]]:
    """The cells whose difference is large enough to mention, with the margins of their test."""
    inside, members, total = values.counts, values.known, values.known.sum()
    having = inside.sum(axis=1, keepdims=True)
    outside = having - inside
    agreeing, differing = inside * (total - members - outside), outside * (members - inside)
    marked = (inside >= _LEAST_SHARE * members) & (agreeing > _LEAST_ODDS_RATIO * differing)
    for row, c in zip(*np.nonzero(marked), strict=True):
        yield c, values.names[row], inside[row, c], members[c], having[row, 0], total


def _least_p_values(values: _Values) -> np.ndarray:
    """The p-value that each cell would have if its value and its community overlapped in full."""
    from scipy.special import gammaln

    having, total = values.counts.sum(axis=1, keepdims=True), values.known.sum()
    few, many = np.minimum(having, values.known), np.maximum(having, values.known)
    logs = (
        gammaln(many + 1) - gammaln(many - few + 1) - gammaln(total + 1) + gammaln(total - few + 1)
    )
    return np.asarray(np.exp(logs).ravel())


def _tests_that_count(floors: np.ndarray) -> int:
    """Tarone's (1990) divisor for Bonferroni: a test that can never be passed costs nothing."""
    divisors = np.arange(1, len(floors) + 2)
    possible = np.sort(floors).searchsorted(ERROR_RATE / divisors * (1 + 1e-9), side="right")
    return int(divisors[np.argmax(possible <= divisors)])
