"""Putting ties and pair values in the order of a network's nodes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._limits import MAX_MATRIX_NODES, MAX_NODES
from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.form import Form
from pcabm.graph.identifiers import match
from pcabm.graph.ties import Ties, canonical, example_pairs
from pcabm.pairs import PairValues


def check_node_count(n: int, label: str) -> None:
    if n > MAX_NODES:
        raise DataError(
            f"{label} has {n:,} nodes, and the limit is {MAX_NODES:,}. Use a part of the network."
        )


def check_matrix_size(n: int, label: str) -> None:
    if n > MAX_MATRIX_NODES:
        raise DataError(
            f"{label} needs a full matrix for {n:,} nodes, and the limit is "
            f"{MAX_MATRIX_NODES:,}. List only the tied pairs, or use a part of the network."
        )


def extend_order(
    ids: pd.Index, listed: pd.Index, positions: np.ndarray, notes: list[str], label: str
) -> tuple[pd.Index, np.ndarray]:
    """The node table's IDs and then the ties' others, and the place there of each of ``ids``.

    ``positions`` are the rows of ``ids`` in the node table, -1 where they have none.
    """
    absent = positions < 0
    if absent.any():
        notes.append(
            f"Found no row in {label} for {count(int(absent.sum()), 'node')} "
            f"({some(ids[absent])}), whose attributes are therefore missing."
        )
    unused = np.ones(len(listed), dtype=bool)
    unused[positions[~absent]] = False
    if unused.any():
        notes.append(
            f"Kept {count(int(unused.sum()), 'node')} without ties that only {label} lists "
            f"({some(listed[unused])})."
        )
    places = positions.copy()
    places[absent] = len(listed) + np.arange(absent.sum())
    return listed.append(ids[absent]) if absent.any() else listed, places


def moved_modes(second: np.ndarray, places: np.ndarray, nodes: pd.DataFrame) -> np.ndarray:
    """The marks of the second mode, in a node table's order.

    A node that only the table lists joins the mode of most nodes that have the same attributes.
    """
    marks = np.full(len(nodes), np.nan)
    marks[places] = second
    if len(places) < len(nodes):
        pattern = np.unique(nodes.notna().to_numpy(), axis=0, return_inverse=True)[1].ravel()
        marks = np.where(
            np.isnan(marks), pd.Series(marks).groupby(pattern).transform("mean"), marks
        )
    return np.asarray(marks > 0.5)


def moved(ties: Ties, places: np.ndarray) -> Ties:
    if np.array_equal(places, np.arange(len(places))):
        return ties
    places = places.astype(np.int32)
    return replace(ties, source=places[ties.source], target=places[ties.target])


def rows_for(ids: pd.Index, known: pd.Index, label: str, notes: list[str]) -> np.ndarray:
    """The position among a pair source's IDs of each of the network's nodes, or -1."""
    positions = match(ids, known)
    absent = positions < 0
    if absent.all():
        raise DataError(
            f"{label} has no IDs in common with the network: it has {some(known)}, and the network "
            f"has {some(ids)} instead. Use the same IDs in both."
        )
    if absent.any():
        notes.append(
            f"{label} does not list {count(int(absent.sum()), 'node')} ({some(ids[absent])}), "
            "whose pairs therefore have no value."
        )
    if len(others := known.delete(positions[~absent])):
        notes.append(
            f"Ignored {count(len(others), 'node')} of {label} that the network lacks "
            f"({some(others)})."
        )
    return positions


def aligned_pairs(
    matrix: Any, positions: np.ndarray, ids: pd.Index, form: Form, name: str, notes: list[str]
) -> PairValues:
    """Values for the nodes at ``positions`` of a square matrix. They keep any direction.

    A dense matrix has NaN in its gaps. In a sparse one, an absent entry is 0.
    """
    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix, dtype=float)
        if not np.isnan(matrix.data).any():
            return _sparse_pairs(matrix, positions, ids, form, name, notes)
        check_matrix_size(matrix.shape[0], f"The pair covariate '{name}', which has gaps,")
        matrix = matrix.toarray()
    return _dense_pairs(matrix, positions, ids, form, name, notes)


def _dense_pairs(
    values: np.ndarray,
    positions: np.ndarray,
    ids: pd.Index,
    form: Form,
    name: str,
    notes: list[str],
) -> PairValues:
    check_matrix_size(len(ids), f"The pair covariate '{name}'")
    covered = positions >= 0
    values = values[np.ix_(positions, positions)]
    values[~covered] = values[:, ~covered] = np.nan
    np.fill_diagonal(values, 0)
    if np.isinf(values).any():
        raise _infinite(name, example_pairs(ids, *np.nonzero(np.isinf(values))))
    one_way = np.isnan(values) & ~np.isnan(values.T)
    # Distances are often given once for each pair. Otherwise a gap in directed values is a gap.
    if not form.directed or np.array_equal(*(both := _given_both_ways(values))):
        values = np.where(one_way, values.T, values)
        # The diagonal is always given both ways.
        if form.directed and one_way.any() and len(both[0]) > len(ids):
            notes.append(
                f"'{name}' is the same both ways wherever both are given, so the value one way "
                f"was used for the other in the remaining {count(int(one_way.sum()), 'pair')}."
            )
        elif form.directed and one_way.any():
            notes.append(f"'{name}' is given in one direction only, and was used for both.")
    if not form.directed:
        differ = ~np.isclose(values, values.T, rtol=1e-9, atol=0, equal_nan=True)
        _note_averaging(name, ids, form.distinct(*np.nonzero(differ)), notes)
        values *= 0.5
        values = values + values.T
    rows, columns = form.distinct(*np.nonzero(np.isnan(values) & covered & covered[:, None]))
    if len(rows):
        notes.append(
            f"'{name}' has no value for {count(len(rows), 'pair')} "
            f"({example_pairs(ids, rows, columns)})."
        )
    return PairValues(values, covered)


def _given_both_ways(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values there and back, of the pairs that have both."""
    both = ~(np.isnan(values) | np.isnan(values.T))
    return values[both], values.T[both]


def _sparse_pairs(
    values: sparse.csr_array,
    positions: np.ndarray,
    ids: pd.Index,
    form: Form,
    name: str,
    notes: list[str],
) -> PairValues:
    covered = positions >= 0
    place = np.full(values.shape[0], -1)
    place[positions[covered]] = np.flatnonzero(covered)
    entries = values.tocoo()
    i, j = place[entries.row], place[entries.col]
    keep = (i >= 0) & (j >= 0) & (i != j)
    if (infinite := keep & np.isinf(entries.data)).any():
        raise _infinite(name, example_pairs(ids, i[infinite], j[infinite]))
    half = canonical(
        sparse.coo_array((entries.data[keep] / 2, (i[keep], j[keep])), shape=(len(ids),) * 2)
    )
    if form.directed:
        return PairValues(2 * half, covered)
    _note_averaging(name, ids, sparse.triu(half != half.T).nonzero(), notes)
    return PairValues(canonical(half + half.T), covered)


def _note_averaging(
    name: str, ids: pd.Index, pairs: tuple[np.ndarray, ...], notes: list[str]
) -> None:
    rows, columns = pairs
    if len(rows):
        notes.append(
            f"'{name}' differs by direction for {count(len(rows), 'pair')} "
            f"({example_pairs(ids, rows, columns)}), so the two values were averaged."
        )


def _infinite(name: str, pairs: str) -> DataError:
    return DataError(f"'{name}' is infinite for {pairs}. Give a number, or mark it as missing.")
