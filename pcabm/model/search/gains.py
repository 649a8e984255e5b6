"""Exact changes in the log-likelihood from moving and merging, worked out on block tables."""

from __future__ import annotations

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import size_terms
from pcabm.model.likelihoods.poisson import Poisson
from pcabm.model.search import tuning


def move_gains(
    likelihood: Poisson,
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    homes: np.ndarray,
    links: tuple[np.ndarray, np.ndarray],
    loops: tuple[np.ndarray, np.ndarray],
    unit_sizes: np.ndarray,
) -> np.ndarray:
    """(units, K) exact change in the score from moving a node, or a group of nodes, alone.

    Parameters
    ----------
    observed, expected, sizes : ndarray
        The partition's tables, shared or given for each unit.
    homes : ndarray
        Each unit's community.
    links : pair of ndarray of shape (units, K)
        The ties and the exposure from each unit to the others in each community.
    loops : pair of ndarray
        The ties and the exposure inside each unit, counted in both directions.
    """
    units, k = links[0].shape
    unit, diagonal = np.arange(units), np.arange(k)
    without, joined = [], []
    for table, link, loop in zip((observed, expected), links, loops, strict=True):
        rest = np.empty((units, k, k))
        rest[:] = table
        rest[unit, homes] -= link
        rest[unit, :, homes] -= link
        rest[unit, homes, homes] -= loop
        added = rest + link[:, None, :]
        added[:, diagonal, diagonal] += link + loop[:, None]
        without.append(rest)
        joined.append(added)
    # Rounding can leave a speck of ties in a block that has no exposure left.
    without[0][without[0] < tuning.ROUNDING * observed.max()] = 0
    change = likelihood.block_terms(*joined) - likelihood.block_terms(*without)
    others = sizes - one_hot(homes, k) * unit_sizes[:, None]
    entry = change @ np.ones(k) - change[:, diagonal, diagonal] / 2
    entry += size_terms(others + unit_sizes[:, None]) - size_terms(others)
    return np.asarray(entry - entry[unit, homes][:, None])


def target_gains(
    likelihood: Poisson,
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    moves: Pairs,
    links: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """:func:`move_gains` for one move of each node, from its home to a target: K times cheaper."""
    (homes, targets), node = moves, np.arange(len(moves[0]))
    left, joined = [], []
    for table, link in zip((observed, expected), links, strict=True):
        old, new = table[homes] - link, table[targets] + link
        old[node, homes] -= link[node, homes]
        new[node, targets] += link[node, targets]
        old[node, targets] += link[node, homes]
        new[node, homes] = old[node, targets]
        left.append(old)
        joined.append(new)
    left[0][left[0] < tuning.ROUNDING * observed.max()] = 0
    before = likelihood.block_terms(observed, expected)
    change = likelihood.block_terms(*left) - before[homes]
    change += likelihood.block_terms(*joined) - before[targets]
    # The block between the two stands in both rows, and their own blocks count each pair twice.
    gains = change.sum(axis=1) - (change[node, homes] + change[node, targets]) / 2
    gains += size_terms(sizes[homes] - 1) - size_terms(sizes[homes])
    return np.asarray(gains + size_terms(sizes[targets] + 1) - size_terms(sizes[targets]))


def merge_gains(
    likelihood: Poisson,
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    couples: Pairs,
) -> np.ndarray:
    """The exact change in the score from joining each couple of groups, alone."""
    a, b = couples
    pair = np.arange(len(a))
    terms = likelihood.block_terms(observed, expected)
    change = (
        likelihood.block_terms(observed[a] + observed[b], expected[a] + expected[b])
        - terms[a]
        - terms[b]
    )
    inside = likelihood.block_terms(
        *(t[a, a] + t[b, b] + 2 * t[a, b] for t in (observed, expected))
    )
    gains = change.sum(axis=1) - change[pair, a] - change[pair, b]
    gains += (inside - terms[a, a] - terms[b, b]) / 2 - terms[a, b]
    gains += size_terms(sizes[a] + sizes[b]) - size_terms(sizes[a]) - size_terms(sizes[b])
    return np.asarray(gains)
