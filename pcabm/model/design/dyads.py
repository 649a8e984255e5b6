"""Which pairs of nodes can have a tie, and how they are counted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from pcabm.covariates.term import NO_PAIRS, Pairs


@dataclass(frozen=True, eq=False)
class Dyads:
    """The unordered pairs of ``n`` nodes, less the ``omitted`` ones. Each is listed with i < j.

    Block tables and products run over ordered pairs, where a dyad stands ``multiplicity`` times.
    """

    n: int
    omitted: Pairs = NO_PAIRS
    multiplicity: ClassVar[int] = 2

    def __len__(self) -> int:
        return self.n * (self.n - 1) // 2 - len(self.omitted[0])

    def free_rates(self, k: int) -> int:
        """How many distinct block rates K communities have."""
        return k * (k + 1) // 2

    def total(self, table: np.ndarray) -> np.ndarray:
        """A (..., K, K) table of sums over ordered pairs, as one sum over dyads."""
        return np.asarray(table.sum(axis=(-1, -2)) / self.multiplicity)

    def distinct_blocks(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A table over ordered pairs as sums over dyads: within communities, and between them."""
        return np.diag(table) / self.multiplicity, table[np.triu_indices(len(table), 1)]

    def matrix(self, pairs: Pairs, values: np.ndarray) -> sparse.csr_array:
        """(n, n) values on ordered pairs, from one value for each listed dyad."""
        return symmetric(self.n, pairs, values)

    def node_sums(self, pairs: Pairs, values: np.ndarray) -> np.ndarray:
        """For each node, the sum of the values of the listed dyads that it is in."""
        return np.bincount(pairs[0], values, self.n) + np.bincount(pairs[1], values, self.n)

    def block_sums(
        self, labels: np.ndarray, k: int, pairs: Pairs, values: np.ndarray
    ) -> np.ndarray:
        """(K, K) sums over ordered pairs, from one value for each listed dyad."""
        if k == 1:
            return np.array([[self.multiplicity * values.sum()]], dtype=float)
        one_way = np.bincount(block_codes(labels, k, pairs), values, k * k).reshape(k, k)
        return one_way + one_way.T

    def block_counts(self, labels: np.ndarray, k: int) -> np.ndarray:
        """(K, K) number of ordered pairs in each block."""
        sizes = np.bincount(labels, minlength=k)
        omitted = self.block_sums(labels, k, self.omitted, np.ones(len(self.omitted[0])))
        return np.asarray(np.outer(sizes, sizes) - np.diag(sizes) - omitted)

    def excluded(self) -> Pairs:
        """The ordered pairs that are no dyad: the n self-pairs, and then the omitted ones."""
        everyone, (i, j) = np.arange(self.n), self.omitted
        return np.concatenate([everyone, i, j]), np.concatenate([everyone, j, i])

    def includes(self, pairs: Pairs) -> np.ndarray:
        """Whether each pair, given with i < j, is not omitted."""
        return ~np.isin(pair_keys(pairs, self.n), pair_keys(self.omitted, self.n))


def block_codes(labels: np.ndarray, k: int, pairs: Pairs) -> np.ndarray:
    """Each pair's position in a flattened (K, K) table."""
    if k == 1:
        return np.zeros(len(pairs[0]), dtype=np.intp)
    codes = (labels * k).take(pairs[0])
    codes += labels.take(pairs[1])
    return np.asarray(codes)


def symmetric(n: int, pairs: Pairs, weights: np.ndarray) -> sparse.csr_array:
    index = np.int32 if 2 * len(weights) < 2**31 else np.int64
    upper = sparse.csr_array((weights, tuple(e.astype(index) for e in pairs)), shape=(n, n))
    return upper + upper.T


def upper_triangle(matrix: sparse.csr_array) -> tuple[Pairs, np.ndarray]:
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    upper = rows < matrix.indices
    return (rows[upper], matrix.indices[upper]), matrix.data[upper]


def pair_keys(pairs: Pairs, n: int) -> np.ndarray:
    return np.asarray(pairs[0].astype(np.int64) * n + pairs[1])
