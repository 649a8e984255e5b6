"""The ties as a symmetric matrix over ends, whose large products use every core."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from pcabm._threads import in_threads, slices

_BAND_ENTRIES = 2**15
_LEAST_BANDS = 32  # A product of fewer bands times vectors is over before threads have started.
_MOST_BANDS = 32
# A few vectors that together overflow the processor's cache are quicker one at a time.
_FEW = 6
_CACHE_BYTES = 2**23


class TieMatrix:
    """A sparse matrix, multiplied in bands of rows. That changes no row's sum."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix

    @cached_property
    def _bands(self) -> list[tuple[slice, sparse.csr_array]]:
        whole, bands = self.matrix, []
        n, number = whole.shape[0], min(1 + whole.nnz // _BAND_ENTRIES, _MOST_BANDS)
        for rows in slices(n, -(-n // number)):
            starts = whole.indptr[rows.start : rows.stop + 1]
            entries = slice(starts[0], starts[-1])
            # The constructor would copy these parts of the arrays.
            band = sparse.csr_array((len(starts) - 1, n))
            band.data, band.indices = whole.data[entries], whole.indices[entries]
            band.indptr = starts - starts[0]
            bands.append((rows, band))
        return bands

    def __matmul__(self, vectors: np.ndarray) -> np.ndarray:
        if self.matrix.nnz * vectors[0].size < _LEAST_BANDS * _BAND_ENTRIES:
            return np.asarray(self.matrix @ vectors)
        shape, vectors = vectors.shape, vectors.reshape(len(vectors), -1)
        product, width = np.empty(vectors.shape), vectors.shape[1]
        singly = width <= _FEW and vectors.nbytes > _CACHE_BYTES
        for group in range(width) if singly else [slice(None)]:
            columns = np.ascontiguousarray(vectors[:, group])
            in_threads(partial(_fill, product[:, group], columns), self._bands)
        return product.reshape(shape)

    def entries(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The entries of some rows: each one's place among those rows, its column and its value."""
        starts = self.matrix.indptr[rows]
        lengths = self.matrix.indptr[rows + 1] - starts
        row = np.arange(len(rows)).repeat(lengths)
        at = np.arange(len(row)) + (starts - lengths.cumsum() + lengths)[row]
        return row, self.matrix.indices[at].astype(np.intp), self.matrix.data[at]


def _fill(product: np.ndarray, vectors: np.ndarray, band: tuple[slice, sparse.csr_array]) -> None:
    product[band[0]] = band[1] @ vectors
