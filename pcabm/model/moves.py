"""Improving a partition at fixed γ: soft EM steps, then hard moves that raise the likelihood."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy.special import xlogy

from pcabm.model.coefficients import TINY, block_rates
from pcabm.model.exposure import Exposure
from pcabm.model.problem import Problem

_EXACT_ENTRIES = 20_000  # nodes × K² for which one round works out exact gains
_MAX_ROUNDS = 300


@cache
def _identity(k: int) -> np.ndarray:
    return np.eye(k)


def one_hot(labels: np.ndarray, k: int) -> np.ndarray:
    return _identity(k).take(labels, axis=0)


def tie_term(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """``O log(O / E)``, tolerant of the rounding that subtraction leaves in an empty block."""
    present = np.maximum(observed, 0)
    return np.asarray(present * np.log((present + 1e-100) / np.maximum(expected, 1e-100)))


def size_term(sizes: np.ndarray) -> np.ndarray:
    return np.asarray(xlogy(sizes, sizes))


def partition_score(observed: np.ndarray, expected: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The part of the log-likelihood that depends on the labels. Takes leading batch axes."""
    score = tie_term(observed, expected).sum(axis=(-1, -2)) / 2 + size_term(sizes).sum(axis=-1)
    return np.asarray(score - size_term(sizes.sum(axis=-1)))


def log_scores(
    ties: np.ndarray, reach: np.ndarray, rates: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """(K, n) log-probability, up to a constant, of each node being in each community.

    Communities run down the rows because NumPy reduces over a short last axis slowly.
    """
    scores = np.log(np.maximum(rates, TINY)) @ ties.T
    scores -= rates @ reach.T
    scores += xlogy(1, shares)[:, None]  # minus infinity for an empty community
    return np.asarray(scores)


def softmax(scores: np.ndarray) -> tuple[np.ndarray, float]:
    """Probabilities down each column, overwriting ``scores``, and the total log-normaliser."""
    top = scores.max(axis=0)
    scores -= top
    # The floor avoids subnormal numbers, which are slow in every later product.
    probabilities = np.exp(np.maximum(scores, -200, out=scores), out=scores)
    totals = probabilities.sum(axis=0)
    probabilities /= totals
    return probabilities, float(top.sum() + np.log(totals).sum())


def soften(
    problem: Problem,
    exposure: Exposure,
    labels: np.ndarray,
    k: int,
    steps: int,
    temperature: float = 1.0,
    tick: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Labels after damped mean-field EM. A temperature above 1 weakens the evidence of the ties."""
    members = 0.9 * one_hot(labels, k) + 0.1 / k
    for _ in range(steps):
        tick()
        ties, reach = problem.adjacency @ members, exposure @ members
        observed, expected = members.T @ ties, members.T @ reach
        # A tenth of a tie in each block keeps an empty one from forbidding moves for good.
        rates = (observed + 0.1) / (np.maximum(expected, 0) + 0.1 * expected.sum() / observed.sum())
        shares = (np.ones(problem.n) @ members) / problem.n
        if temperature != 1:
            ties, reach = ties / temperature, reach / temperature
        posterior, _ = softmax(log_scores(ties, reach, rates, shares))
        change = posterior.T - members
        members += 0.8 * change
        if np.abs(change, out=change).sum() < 0.004 * problem.n:
            break
    return np.asarray(members.argmax(axis=1))


def move_gains(
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    homes: np.ndarray,
    links: tuple[np.ndarray, np.ndarray],
    loops: tuple[np.ndarray, np.ndarray],
    unit_sizes: np.ndarray,
) -> np.ndarray:
    """(units, K) exact change in the score from moving a node, or a group of nodes, alone.

    Args:
        observed, expected, sizes: the partition's tables, shared or given for each unit.
        homes: each unit's community.
        links: (units, K) ties and exposure from each unit to the others in each community.
        loops: ties and exposure inside each unit, counted in both directions.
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
    without[0][without[0] < 1e-12 * observed.max()] = 0
    change = tie_term(*joined) - tie_term(*without)
    others = sizes - one_hot(homes, k) * unit_sizes[:, None]
    entry = change @ np.ones(k) - change[:, diagonal, diagonal] / 2
    entry += size_term(others + unit_sizes[:, None]) - size_term(others)
    return np.asarray(entry - entry[unit, homes][:, None])


class Partition:
    """Hard labels with their block tables at one γ."""

    def __init__(
        self,
        problem: Problem,
        exposure: Exposure,
        labels: np.ndarray,
        k: int,
        ties: np.ndarray | None = None,
    ) -> None:
        self.problem, self.exposure, self.labels, self.k = problem, exposure, labels, k
        members = one_hot(labels, k)
        self.ties = problem.adjacency @ members if ties is None else ties
        self.reach = exposure @ members
        self.observed, self.expected = members.T @ self.ties, members.T @ self.reach
        self.sizes = np.bincount(labels, minlength=k)
        self.score = float(partition_score(self.observed, self.expected, self.sizes))

    def at(self, exposure: Exposure) -> Partition:
        return Partition(self.problem, exposure, self.labels, self.k, self.ties)

    def after(self, nodes: np.ndarray, communities: np.ndarray) -> Partition:
        """The partition with some nodes moved."""
        problem, labels, ties = self.problem, self.labels.copy(), None
        labels[nodes] = communities
        # Updating beats recomputing on a large network, and is exact for whole numbers.
        if problem.n > 1000 + 10 * len(nodes) and problem.is_whole:
            change = one_hot(communities, self.k) - one_hot(self.labels[nodes], self.k)
            ties = self.ties + problem.adjacency[nodes].T @ change
        return Partition(problem, self.exposure, labels, self.k, ties)

    @property
    def log_likelihood(self) -> float:
        return (
            self.score + float(self.exposure.gamma @ self.problem.tie_sums) + self.problem.constant
        )

    @cached_property
    def _scores(self) -> np.ndarray:
        rates = block_rates(self.observed, self.expected)
        return log_scores(self.ties, self.reach, rates, self.sizes / self.problem.n)

    def memberships(self) -> np.ndarray:
        """(n, K) probability of each node's community, given the parameters and all the others."""
        return softmax(self._scores.copy())[0].T

    def plain_gains(self) -> np.ndarray:
        """(K, n) gains with the block rates held fixed: cheap, and never above the exact gain."""
        n = self.problem.n
        return np.asarray(self._scores - self._scores.take(self.labels * n + np.arange(n)))

    def exact_gains(self, nodes: np.ndarray) -> np.ndarray:
        """(K, nodes) gains with the block rates refitted."""
        links, none = (self.ties[nodes], self.reach[nodes]), np.zeros(len(nodes))
        tables = (self.observed, self.expected, self.sizes)
        return move_gains(*tables, self.labels[nodes], links, (none, none), none + 1).T

    def doubtful_nodes(self) -> np.ndarray:
        """The nodes likeliest to gain once the rates follow them: near a border, or hubs."""
        n, number = self.problem.n, int(np.clip(_EXACT_ENTRIES // self.k**2, 50, 320))
        if n <= number:
            return np.arange(n)
        gains = self.plain_gains()
        gains[self.labels, np.arange(n)] = -np.inf
        weight = self.ties @ np.ones(self.k) + TINY
        return np.argpartition(-np.maximum(gains.max(axis=0), -1e6) / weight, number)[:number]


def climb(partition: Partition, tick: Callable[[], None] = lambda: None) -> tuple[Partition, bool]:
    """Move nodes while the likelihood rises. Also says whether that ran to its end."""
    least = 1e-10 * partition.problem.weights.sum()
    batch = partition.problem.n
    for _ in range(_MAX_ROUNDS):
        tick()
        gains, nodes = partition.plain_gains(), np.arange(partition.problem.n)
        if gains.max() <= least:
            nodes = partition.doubtful_nodes()
            gains = partition.exact_gains(nodes)
        best = gains.max(axis=0)
        movers = np.flatnonzero(best > least)
        movers = movers[np.argsort(-best[movers], kind="stable")][:batch]
        # Neighbours that move together can undo each other: then fewer move, the best first.
        while len(movers):
            moved = partition.after(nodes[movers], gains[:, movers].argmax(axis=0))
            if moved.score - partition.score > (0.1 * best[movers].sum() if len(movers) > 1 else 0):
                partition, batch = moved, 2 * len(movers)
                break
            movers = movers[: len(movers) // 2]
        else:
            return partition, True
    return partition, False
