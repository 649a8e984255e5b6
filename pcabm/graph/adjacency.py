"""What the matrices of a finished network must be. One that already is so is not copied."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._text import count
from pcabm.errors import DataError
from pcabm.graph.form import Form, check_across
from pcabm.graph.objects import square_matrix


def as_square(name: str, matrix: Any, ids: pd.Index, form: Form) -> sparse.csr_array:
    """A matrix with a row for each node, no negative or missing entry, and the given form."""
    if not isinstance(matrix, sparse.csr_array):
        matrix = sparse.csr_array(square_matrix(matrix, name)[0])
    if matrix.shape != (len(ids), len(ids)):
        raise DataError(
            f"{name} has shape {matrix.shape}, but there are {count(len(ids), 'node')}. Give it a "
            "row and a column for each."
        )
    values = matrix.data
    if values.dtype.kind == "c" or (len(values) and not 0 <= values.min() <= values.max() < np.inf):
        raise DataError(
            f"{name} must hold finite numbers of 0 or more. For unknown ties, give NaN to "
            "Network.from_matrix."
        )
    if form.directed:
        return matrix
    # Two products with one vector find an asymmetry far sooner than transposing does.
    probe = np.random.default_rng(0).uniform(1, 2, len(ids))
    differs = ~np.isclose(matrix @ probe, matrix.T @ probe, rtol=1e-9, atol=0)
    if differs.any():
        raise DataError(
            f"{name} is not symmetric: the row and the column of node '{ids[differs.argmax()]}' "
            "differ. Pass directed=True, or use Network.from_matrix to fold the two directions."
        )
    return matrix


def as_modes(modes: pd.Series, ids: pd.Index) -> np.ndarray:
    """Which nodes are of the second mode."""
    if modes.index.is_unique and not modes.index.equals(ids):
        modes = modes.reindex(ids)
    if len(modes) != len(ids) or not modes.isin((1, 2)).all():
        raise DataError("modes must give every node, by its ID, the mode 1 or 2.")
    return np.asarray(modes == 2, dtype=bool)


def as_adjacency(matrix: Any, ids: pd.Index, form: Form, notes: list[str]) -> sparse.csr_array:
    """Float weights, with each tie stored once in each of its directions and nothing else."""
    matrix = as_square("adjacency", matrix, ids, form)
    if form.second is not None:
        rows, columns = sparse.triu(matrix, 1).nonzero()
        check_across(form.second, rows, columns, ids)
    loops = matrix.diagonal()
    if (
        matrix.dtype == float
        and matrix.has_canonical_format
        and matrix.data.all()
        and not loops.any()
    ):
        return matrix
    if loops.any():
        notes.append(f"Dropped {count(int((loops > 0).sum()), 'self-loop')}.")
    matrix = matrix.astype(float)
    matrix.sum_duplicates()
    return sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
