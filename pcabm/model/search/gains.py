"""Exact changes in the log-likelihood from moving and merging, worked out on block tables.

Tables here have a first axis of *roles*. Without direction there is one, and its table is
symmetric. With direction the first is by sender and the second is its transpose, so that each tie
again stands twice. A move changes a row of each, and the way back is the other role's.
"""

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
    links : pair of ndarray of shape (roles, units, K)
        The ties and the exposure from each unit to the others in each community.
    loops : pair of ndarray
        The ties and the exposure inside each unit, over its ordered pairs.
    """
    roles, units, k = links[0].shape
    unit = np.arange(units)
    others = sizes - one_hot(homes, k) * unit_sizes[:, None]
    entry = size_terms(others + unit_sizes[:, None]) - size_terms(others)
    for role in range(roles):
        without, joined = [], []
        for table, both, loop in zip((observed, expected), links, loops, strict=True):
            rest, link, back = np.empty((units, k, k)), both[role], both[-1 - role]
            rest[:] = table[role]
            rest[unit, homes] -= link
            rest[unit, :, homes] -= back
            rest[unit, homes, homes] -= loop
            added = rest + link[:, None, :]
            diagonals = np.einsum("ikk->ik", added)  # This is a view, so it can be added to.
            diagonals += back + loop[:, None]
            without.append(rest)
            joined.append(added)
        # Rounding can leave a speck of ties in a block that has no exposure left.
        without[0][without[0] < tuning.ROUNDING * observed.max()] = 0
        change = likelihood.block_terms(*joined) - likelihood.block_terms(*without)
        entry += change @ np.ones(k) - change.diagonal(0, 1, 2) / 2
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
    gains = size_terms(sizes[homes] - 1) - size_terms(sizes[homes])
    gains += size_terms(sizes[targets] + 1) - size_terms(sizes[targets])
    for role, before in enumerate(likelihood.block_terms(observed, expected)):
        left, joined = [], []
        for table, both in zip((observed[role], expected[role]), links, strict=True):
            link, back = both[role], both[-1 - role]
            old, new = table[homes] - link, table[targets] + link
            old[node, homes] -= back[node, homes]
            old[node, targets] += back[node, homes]
            new[node, homes] -= back[node, targets]
            new[node, targets] += back[node, targets]
            left.append(old)
            joined.append(new)
        for ties in (left[0], joined[0]):
            ties[ties < tuning.ROUNDING * observed.max()] = 0
        change = likelihood.block_terms(*left) - before[homes]
        change += likelihood.block_terms(*joined) - before[targets]
        # The blocks among the two communities are met from both of their ends.
        gains += change.sum(axis=1) - (change[node, homes] + change[node, targets]) / 2
    return np.asarray(gains)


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
    gains = size_terms(sizes[a] + sizes[b]) - size_terms(sizes[a]) - size_terms(sizes[b])

    def among(table: np.ndarray) -> np.ndarray:
        return np.asarray(table[a, a] + table[b, b] + table[a, b] + table[b, a])

    for ties, exposed in zip(observed, expected, strict=True):
        terms = likelihood.block_terms(ties, exposed)
        change = likelihood.block_terms(ties[a] + ties[b], exposed[a] + exposed[b])
        change -= terms[a] + terms[b]
        gains += change.sum(axis=1) - change[pair, a] - change[pair, b]
        gains += (likelihood.block_terms(among(ties), among(exposed)) - among(terms)) / 2
    return np.asarray(gains)
