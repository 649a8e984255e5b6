"""Sums of the exposure at each node, for hard labels.

Nodes of one profile and one community form a *cell*. The sums go through (profiles, K) tables of
cells, so they need no array of nodes by communities.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pcabm.model.design.exposure import Exposure


class Blocks:
    """An exposure, cut into blocks by labels."""

    def __init__(self, exposure: Exposure, labels: np.ndarray, k: int) -> None:
        self.exposure, self.labels, self.k = exposure, labels, k
        self.design = exposure.design
        self.cells = self.design.profile * k + labels
        first, second = self.design.excluded
        self.excluded_blocks = labels[first] * k + labels[second]

    def gather(self, values: np.ndarray | float = 1.0) -> np.ndarray:
        """(profiles, K) sums of a value at each node, times the node's weight."""
        size, weighted = self.design.kernel.size, self.exposure.node_weights * values
        return np.bincount(self.cells, weighted, size * self.k).reshape(size, self.k)

    @cached_property
    def _mass(self) -> np.ndarray:
        return self.gather()

    @cached_property
    def _mixed(self) -> np.ndarray:
        return self.exposure.kernel([((), self._mass)])[0]

    def _by_node(self, table: np.ndarray, surplus: np.ndarray) -> np.ndarray:
        sums = self.exposure.node_weights * table.take(self.cells)
        sums -= np.bincount(self.design.excluded[0], surplus, self.design.n)
        return np.asarray(sums)

    def _by_block(self, mixed: np.ndarray, surplus: np.ndarray) -> np.ndarray:
        excluded = np.bincount(self.excluded_blocks, surplus, self.k**2).reshape(self.k, self.k)
        return np.asarray(self._mass.T @ mixed - excluded)

    def totals(self) -> np.ndarray:
        """(K, K) sums of W."""
        return self._by_block(self._mixed, self.exposure.surplus)

    def node_sums(self, table: np.ndarray) -> np.ndarray:
        """``Σ_j table[c_i, c_j] W_ij`` for each node i."""
        surplus = self.exposure.surplus * table.take(self.excluded_blocks)
        return self._by_node(self._mixed @ table.T, surplus)

    def term_sums(self, table: np.ndarray) -> list[np.ndarray]:
        """``Σ_j table[c_i, c_j] W_ij z_ij`` for each term. None of them may be additive."""
        surplus = self.exposure.surplus * table.take(self.excluded_blocks)
        requests = [((a,), self._mass) for a in range(self.design.p)]
        mixed = self.exposure.kernel(requests) if requests else []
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
