"""Sums of the exposure by block and by node, for hard labels.

Nodes of one profile and one community form a *cell*. The sums go through (profiles, K) tables of
cells, so they need no array of nodes by communities.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from pcabm.model.design.dyads import Dyads, block_codes, sums_by_block
from pcabm.model.design.exposure import Design, Exposure


@dataclass(frozen=True)
class Moments:
    """Sums over the ordered pairs of each block: W (K, K), W·z (p, K, K), W·z·z (p, p, K, K)."""

    total: np.ndarray
    first: np.ndarray
    second: np.ndarray


class Blocks:
    """An exposure, cut into blocks by the nodes' labels. Its sums are by end and by block."""

    def __init__(self, exposure: Exposure, labels: np.ndarray, k: int) -> None:
        self.exposure, self.design, self._partition = exposure, exposure.design, (labels, k)
        self.labels, self.k = self.design.dyads.end_labels(labels, k), self.design.dyads.roles * k
        self.cells = self.design.profile * self.k + self.labels
        self.excluded_blocks = block_codes(self.labels, self.k, self.design.excluded)
        self._answers: dict[tuple[int, ...], np.ndarray] = {}

    def with_activity(self, activity: np.ndarray) -> Blocks:
        return Blocks(self.exposure.with_activity(activity), *self._partition)

    def exact(self) -> Blocks:
        """A copy that interpolates nothing for the likelihood or its gradient."""
        design, exact = self.design, Blocks(self.exposure, *self._partition)
        assert design.exact_kernel is not None
        orders = [(), *((a,) for a in range(design.p) if a not in design.additive)]
        product = design.exact_kernel.at(self.exposure.gamma)
        exact._answers.update(
            zip(orders, product([(by, self._mass) for by in orders]), strict=True)
        )
        return exact

    def gather(self, values: np.ndarray | float = 1.0) -> np.ndarray:
        """(profiles, K) sums of a value at each node, times the node's weight."""
        size, weighted = self.design.kernel.size, self.exposure.node_weights * values
        return np.bincount(self.cells, weighted, size * self.k).reshape(size, self.k)

    @cached_property
    def _mass(self) -> np.ndarray:
        return self.gather()

    def mixed(self, orders: Sequence[tuple[int, ...]]) -> list[np.ndarray]:
        """(profiles, K) sums towards each community of the kernel times these of its terms."""
        if new := [by for by in orders if by not in self._answers]:
            answers = self.exposure.kernel([(by, self._mass) for by in new])
            self._answers.update(zip(new, answers, strict=True))
        return [self._answers[by] for by in orders]

    def _by_node(self, table: np.ndarray, surplus: np.ndarray) -> np.ndarray:
        sums = self.exposure.node_weights * table.take(self.cells)
        sums -= np.bincount(self.design.excluded[0], surplus, self.design.n)
        return np.asarray(sums)

    def _excluded_sums(self, surplus: np.ndarray) -> np.ndarray:
        return sums_by_block(self.excluded_blocks, surplus, self.k**2).reshape(self.k, self.k)

    def _by_block(self, mixed: np.ndarray, surplus: np.ndarray) -> np.ndarray:
        return np.asarray(self._mass.T @ mixed - self._excluded_sums(surplus))

    def totals(self) -> np.ndarray:
        """E, the (K, K) sums of W."""
        return self._by_block(self.mixed([()])[0], self.exposure.surplus)

    def moments(self) -> Moments:
        """Block sums of W, W·z and W·z·zᵀ."""
        design, p, k = self.design, self.design.p, self.k
        additive = design.additive
        orders = _orders(p, tuple(additive))
        mass = {
            by: self.gather(_times(1.0, [additive[a] for a in by])) if by else self._mass
            for by, _, inside in orders
            if not inside
        }
        in_kernel = [by for by, at_ends, _ in orders if not at_ends]
        mixed = dict(zip(in_kernel, self.mixed(in_kernel), strict=True))
        answers = self.exposure.kernel([((), mass[a,]) for a in additive]) if additive else []
        crossed = dict(zip(additive, answers, strict=True))

        moments = Moments(np.empty((k, k)), np.empty((p, k, k)), np.empty((p, p, k, k)))
        surplus: dict[tuple[int, ...], np.ndarray] = {(): self.exposure.surplus}
        surplus |= {(a,): surplus[()] * z for a, z in enumerate(design.excluded_values)}
        for by, at_ends, inside in orders:
            sums = mass[at_ends].T @ mixed[inside]
            if len(at_ends) == 2:  # (x_i + x_j)(y_i + y_j) also has a factor at each end.
                sums += mass[at_ends[:1]].T @ crossed[at_ends[1]]
            if at_ends:
                sums = sums + sums.T
            excluded = surplus[by[:1]]
            sums -= self._excluded_sums(
                excluded * design.excluded_values[by[1]] if len(by) == 2 else excluded
            )
            target = (moments.total, moments.first, moments.second)[len(by)]
            target[by] = target[by[::-1]] = sums
        return moments

    def node_sums(self, table: np.ndarray) -> np.ndarray:
        """``Σ_j table[c_i, c_j] W_ij`` for each node i."""
        surplus = self.exposure.surplus * table.take(self.excluded_blocks)
        return self._by_node(self.mixed([()])[0] @ table.T, surplus)

    def term_sums(self, table: np.ndarray) -> list[np.ndarray]:
        """``Σ_j table[c_i, c_j] W_ij z_ij`` for each term. None of them may be additive."""
        surplus = self.exposure.surplus * table.take(self.excluded_blocks)
        mixed = self.mixed([(a,) for a in range(self.design.p)])
        return [
            self._by_node(one @ table.T, surplus * values)
            for one, values in zip(mixed, self.design.excluded_values, strict=True)
        ]

    def products(
        self, table: np.ndarray, vectors: Sequence[np.ndarray]
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each v, ``Σ_j table[c_i, c_j] W_ij v_j`` by node and ``Σ W_ij v_j`` by block."""
        factors, results = table.take(self.excluded_blocks), []
        mixed = self.exposure.kernel([((), self.gather(vector)) for vector in vectors])
        for one, vector in zip(mixed, vectors, strict=True):
            surplus = self.exposure.surplus * vector.take(self.design.excluded[1])
            by_node = self._by_node(one @ table.T, surplus * factors)
            results.append((by_node, self._by_block(one, surplus)))
        return results


@lru_cache(maxsize=16)
def _orders(p: int, additive: tuple[int, ...]) -> list[tuple[tuple[int, ...], ...]]:
    """Each product of up to two terms: all of them, the additive ones, and the kernel's."""
    return [
        (by, tuple(a for a in by if a in additive), tuple(a for a in by if a not in additive))
        for count in range(3)
        for by in combinations_with_replacement(range(p), count)
    ]


def _times(values: np.ndarray | float, factors: Iterable[np.ndarray]) -> np.ndarray:
    for factor in factors:
        values = values * factor
    return np.asarray(values)


def pair_counts(dyads: Dyads, labels: np.ndarray, k: int) -> np.ndarray:
    """The block table of the number of ordered pairs."""
    return Blocks(Design(dyads).exposure(np.zeros(0)), labels, k).totals()
