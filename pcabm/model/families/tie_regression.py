"""Least squares on the tied pairs, with an effect for each block and each end."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from pcabm.covariates.term import Pairs
from pcabm.model.design.dyads import Dyads, sums_by_block
from pcabm.model.design.pair_blocks import PairBlocks

_LEAST_SHRINKAGE = 1e-10  # Without any, the ends' effects could trade places with the blocks'.
_MOST_STEPS = 2000


class Effects(NamedTuple):
    """The regression of each of some rows of values, which have an entry for each tie."""

    blocks: PairBlocks
    of_blocks: np.ndarray
    of_ends: np.ndarray
    residuals: np.ndarray

    def combined(self, factors: np.ndarray) -> Effects:
        """That of a sum of the rows, since a regression is linear."""
        return Effects(self.blocks, *(factors @ rows for rows in self[1:]))


class TieRegression:
    """Its memory and its time grow with the ties. Each counts for its ``precisions``."""

    def __init__(self, dyads: Dyads, ties: Pairs, precisions: np.ndarray) -> None:
        self._dyads, self._ties, self._precisions = dyads, ties, precisions

    @cached_property
    def _numbered(self) -> sparse.csr_array:
        return self._dyads.matrix(self._ties, np.arange(1, len(self._precisions) + 1))

    @cached_property
    def _entries(self) -> np.ndarray:
        """The tie that each entry of a matrix over ends stands for."""
        return np.asarray(self._numbered.data - 1)

    def matrix(self, values: np.ndarray) -> sparse.csr_array:
        """A value for each tie, between ends. Every tie has its two entries, even if they are 0."""
        shape = self._numbered
        return sparse.csr_array((values[self._entries], shape.indices, shape.indptr), shape.shape)

    @cached_property
    def links(self) -> sparse.csr_array:
        return self.matrix(self._precisions)

    @cached_property
    def degrees(self) -> np.ndarray:
        return self._dyads.end_sums(self._ties, self._precisions)

    def fit(
        self, rows: np.ndarray, labels: np.ndarray, shrinkage: float, tolerance: float = 1e-10
    ) -> Effects:
        """An end's effect is shrunk as if it had ``shrinkage`` more ties at 0, up to infinity."""
        dyads, (i, j), precisions = self._dyads, self._ties, self._precisions
        blocks = PairBlocks.of(dyads, self._ties, labels, int(labels.max()) + 1)
        sizes = sums_by_block(blocks.number, precisions, len(blocks.code))
        means = np.array([sums_by_block(blocks.number, precisions * y, len(sizes)) for y in rows])
        means /= sizes
        of_ends, residuals = np.zeros((len(rows), dyads.n_ends)), rows - means[:, blocks.number]
        if np.isinf(shrinkage):
            return Effects(blocks, means, of_ends, residuals)

        # The blocks are eliminated, which leaves a sparse system in the ends.
        links, diagonal = self.links, self.degrees + max(shrinkage, _LEAST_SHRINKAGE)
        columns = blocks.number.astype(links.indices.dtype).take(self._entries)
        to_blocks = sparse.csr_array(
            (links.data, columns, links.indptr), (len(diagonal), len(sizes))
        )
        if to_blocks.shape[0] * to_blocks.shape[1] < links.nnz:
            to_blocks = to_blocks.toarray()
        to_ends = to_blocks.T

        def product(x: np.ndarray) -> np.ndarray:
            return np.asarray(diagonal * x + links @ x - to_blocks @ (to_ends @ x / sizes))

        system = LinearOperator(links.shape, product, dtype=float)
        scaling = LinearOperator(links.shape, lambda x: x / diagonal, dtype=float)
        for y, mean, ends, left in zip(rows, means, of_ends, residuals, strict=True):
            close = tolerance * np.sqrt(precisions @ np.square(y))
            target = dyads.end_sums(self._ties, precisions * left)
            ends[:] = cg(system, target, rtol=0, atol=close, maxiter=_MOST_STEPS, M=scaling)[0]
            mean -= to_ends @ ends / sizes
            left[:] = y - mean.take(blocks.number) - ends.take(i) - ends.take(j)
        return Effects(blocks, means, of_ends, residuals)
