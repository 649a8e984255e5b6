"""Cutting every community in two, all at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pcabm.model.design.blocks import Blocks
from pcabm.model.labels import one_hot
from pcabm.model.search import tuning
from pcabm.model.search.gains import merge_gains
from pcabm.model.search.partition import Partition
from pcabm.model.search.spectral import mode_means


def halves(partition: Partition, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each node's side of the best cut found in its community, and what each cut would gain."""
    labels = partition.labels
    cuts = [_tidy(partition, vector > 0) for vector in _cut_vectors(partition, rng)]
    sides, gains = map(np.array, zip(*cuts, strict=True))
    best = gains.argmax(axis=0)
    return sides[best[labels], np.arange(len(labels))], gains.max(axis=0)


def _cut_vectors(partition: Partition, rng: np.random.Generator) -> list[np.ndarray]:
    """Two vectors from the residual ties, each normalised community by community.

    The first finds halves that tie more among themselves. The second finds halves whose ties go
    to different nodes anywhere, such as a core and its periphery.
    """
    problem, labels, k = partition.problem, partition.labels, partition.k
    dyads, at_ends = problem.dyads, problem.dyads.at_ends(labels)
    shrink = (problem.strength + mode_means(dyads, problem.strength)) ** -0.5
    members, blocks = one_hot(at_ends, k), Blocks(partition.exposure, labels, k)
    within = problem.subset(at_ends[problem.ties[0]] == at_ends[problem.ties[1]])
    inner_shrink = (within.strength + within.strength.mean() + problem.weights.mean()) ** -0.5
    rates = partition.rates[:, labels].reshape(-1, k)
    inner_rates = np.kron(np.eye(dyads.roles)[::-1], np.diag(np.diag(partition.rates[0])))

    def inner(vector: np.ndarray) -> np.ndarray:
        shrunk = inner_shrink * dyads.at_ends(vector)
        ((fitted, _),) = blocks.products(inner_rates, [shrunk])
        residual = dyads.by_node(inner_shrink * (within.tie_matrix @ shrunk - fitted))
        return np.asarray(residual / dyads.roles + tuning.POWER_SHIFT * vector)

    def outer(vector: np.ndarray) -> np.ndarray:
        columns = members * (shrink * dyads.at_ends(vector))[:, None]
        there = problem.tie_matrix @ columns - (partition.exposure @ columns) * rates
        there *= np.square(shrink)[:, None]
        back = problem.tie_matrix @ there - partition.exposure @ (there * rates)
        return dyads.by_node(shrink * back[np.arange(dyads.n_ends), at_ends])

    def iterate(
        product: Callable[[np.ndarray], np.ndarray], vector: np.ndarray, steps: int
    ) -> np.ndarray:
        for _ in range(steps):
            vector = product(vector)
            sizes = np.sqrt(np.bincount(labels, vector**2, k) / np.maximum(partition.sizes, 1))
            vector /= np.where(sizes > 0, sizes, 1)[labels]
        return vector

    if dyads.n_modes == 2:  # No tie lies within a community.
        return [iterate(outer, rng.standard_normal(problem.n), 3 * tuning.OUTER_POWER_STEPS)]
    first = iterate(inner, rng.standard_normal(problem.n), tuning.INNER_POWER_STEPS)
    start = first + tuning.POWER_JITTER * rng.standard_normal(problem.n)
    return [first, iterate(outer, start, tuning.OUTER_POWER_STEPS)]


def _tidy(partition: Partition, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sides after nodes have chosen between the halves, and each community's gain."""
    problem, labels, k = partition.problem, partition.labels, partition.k
    side = _both_sides(labels, side, partition.sizes)
    fine = Partition(problem, partition.exposure, 2 * labels + side, 2 * k)
    for _ in range(tuning.CUT_STEPS):
        leaving = fine.fixed_rate_gains[fine.labels ^ 1, np.arange(problem.n)] > 0
        if not leaving.any():
            break
        side = _both_sides(labels, side ^ leaving, partition.sizes)
        fine = Partition(problem, partition.exposure, 2 * labels + side, 2 * k)
    twins = 2 * np.arange(k), 2 * np.arange(k) + 1
    gains = -merge_gains(problem.likelihood, fine.observed, fine.expected, fine.sizes, twins)
    return side, np.where(partition.sizes > 1, gains, -np.inf)


def _both_sides(labels: np.ndarray, side: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Where a cut leaves a community whole, one of its nodes changes sides."""
    whole = (np.bincount(labels, side, len(sizes)) % np.maximum(sizes, 1) == 0) & (sizes > 1)
    last = np.zeros(len(sizes), dtype=np.intp)
    last[labels] = np.arange(len(labels))
    side = side.copy()
    side[last[whole]] ^= True
    return side
