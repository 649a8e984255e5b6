"""The order in which a model takes the nodes."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm.network import Network


def by_id(network: Network, positions: np.ndarray) -> np.ndarray:
    """In the order of their IDs, so that no result depends on the order of a file's rows."""
    ids = network.nodes.index[positions].to_flat_index()
    if not pd.api.types.is_numeric_dtype(ids):
        ids = ids.astype("str") if ids.dtype != object else ids.map(str)
        # Numbers keep their order once they have been through a file, which makes them text.
        if len(ids) and ids.str.fullmatch("0|[1-9][0-9]{0,17}").all():
            ids = ids.astype(np.int64)
    return positions if ids.is_monotonic_increasing else positions[ids.argsort(kind="stable")]


def among(matrix: sparse.csr_array, kept: np.ndarray) -> sparse.csr_array:
    """The rows and columns at these positions, in their order."""
    if (np.diff(kept) < 0).any():
        return matrix[kept][:, kept].sorted_indices()
    if len(kept) == matrix.shape[0]:
        return matrix
    rank = np.full(matrix.shape[0], -1, matrix.indices.dtype)
    rank[kept] = np.arange(len(kept))
    columns, starts = rank[matrix.indices], matrix.indptr[np.append(kept, -1)]
    if np.diff(matrix.indptr)[rank < 0].any() or (columns < 0).any():
        return matrix[kept][:, kept]
    # Only nodes without entries go, as is usual, so the values need no copy.
    return sparse.csr_array((matrix.data, columns, starts), shape=(len(kept),) * 2)
