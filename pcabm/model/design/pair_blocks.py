"""The blocks that listed pairs fall in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.design.dyads import Dyads, block_codes


@dataclass(frozen=True, eq=False)
class PairBlocks:
    """The blocks that have pairs: each pair's ``number``, and each block's ``code`` in a table."""

    number: np.ndarray
    code: np.ndarray
    size: int

    @classmethod
    def of(cls, dyads: Dyads, pairs: Pairs, labels: np.ndarray, k: int) -> PairBlocks:
        size = dyads.roles * k
        rows, columns = np.divmod(np.arange(size**2), size)
        upper = np.minimum(rows, columns) * size + np.maximum(rows, columns)
        codes = block_codes(dyads.end_labels(labels, k), size, pairs)
        used = np.unique(upper[np.bincount(codes, minlength=size**2) > 0])
        return cls(used.searchsorted(upper).take(codes), used, size)

    def table(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """(..., K, K) symmetric tables, from (..., blocks) values."""
        rows, columns = np.divmod(self.code, self.size)
        table = np.full((*values.shape[:-1], self.size, self.size), elsewhere, values.dtype)
        table[..., rows, columns] = table[..., columns, rows] = values
        return table
