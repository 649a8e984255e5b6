"""Networks from arrays, DataFrames and NetworkX graphs, keeping the caller's own node IDs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._text import level_name, some
from pcabm.errors import DataError
from pcabm.graph import alignment
from pcabm.graph.form import NOT_BOTH, Form, marked_modes, modes_from_ties, told_apart
from pcabm.graph.identifiers import match
from pcabm.graph.ties import Ties, assemble_ties, example_pairs
from pcabm.pairs import PairValues


class Parts(NamedTuple):
    """The fields of a :class:`pcabm.Network`, in its order."""

    adjacency: sparse.csr_array
    nodes: pd.DataFrame
    pairs: Mapping[str, PairValues]
    unobserved: sparse.csr_array | None
    notes: list[str]
    name: str
    directed: bool
    modes: pd.Series | None


@runtime_checkable
class Assembled(Protocol):
    """A finished network, whose ties can serve another as pair values."""

    adjacency: sparse.csr_array
    nodes: pd.DataFrame
    unobserved: sparse.csr_array | None


def from_matrix(
    A: Any,
    nodes: pd.DataFrame | None,
    pairs: Mapping[str, Any] | None,
    directed: bool,
    two_mode: bool,
) -> Parts:
    """See :meth:`pcabm.Network.from_matrix`."""
    if directed and two_mode:
        raise DataError(NOT_BOTH)
    notes: list[str] = []
    if two_mode:
        matrix, labels = _incidence(A, "The matrix", notes)
        size, ties = sum(matrix.shape), Ties.of_incidence(matrix)
    else:
        matrix, labels = square_matrix(A, "The matrix")
        size, ties = matrix.shape[0], Ties.of_matrix(matrix)
    table, places = _node_table(nodes, labels, size, notes)
    ties, form = alignment.moved(ties, places), Form(directed)
    if two_mode:
        second = np.arange(size) >= matrix.shape[0]
        form = Form(second=alignment.moved_modes(second, places, table))
    _check_weights(ties, table.index, "The matrix")
    adjacency, unobserved = assemble_ties(ties, table.index, notes, directed=directed)

    # An unlabelled pair matrix follows the rows of A, wherever the node table moved them.
    rows = np.full(len(table), -1)
    rows[places] = np.arange(len(places))
    labelled = labels is not None or (nodes is not None and _is_labelled(table.index))
    values = {
        str(name): matrix_pairs(
            source, str(name), table.index, form, rows, notes, labelled=labelled
        )
        for name, source in (pairs or {}).items()
    }
    modes = form.modes(table.index)
    return Parts(adjacency, table, values, unobserved, notes, "Network", directed, modes)


def from_networkx(G: Any, weight: Hashable, directed: bool, two_mode: bool) -> Parts:
    """See :meth:`pcabm.Network.from_networkx`."""
    if not all(hasattr(G, name) for name in ("nodes", "edges", "is_directed")):
        raise DataError(f"Expected a NetworkX graph, not {type(G).__name__}.")
    alignment.check_node_count(len(G), "The graph")
    ids = pd.Index(list(G), tupleize_cols=False, name="id")
    place = {node: position for position, node in enumerate(G)}
    edges = list(G.edges(data=True))
    ends = np.array([(place[u], place[v]) for u, v, _ in edges], dtype=np.int32).reshape(-1, 2)
    notes: list[str] = []
    weights = _edge_weights(edges, weight, notes)
    ties = Ties(ends[:, 0], ends[:, 1], weights, undirected=not G.is_directed())
    _check_weights(ties, ids, "The graph")
    adjacency, unobserved = assemble_ties(ties, ids, notes, directed=directed)

    records = [data for _, data in G.nodes(data=True)]
    columns = {
        str(key): _attribute(pd.Series([data.get(key) for data in records], dtype=object))
        for key in dict.fromkeys(key for data in records for key in data)
    }
    table = pd.DataFrame(columns, index=pd.RangeIndex(len(ids))).set_axis(ids)
    second = marked_modes(table, ties, asked=True) if two_mode else None
    if two_mode and second is None:
        second = modes_from_ties(ties, ids, "The graph")
    name, modes = str(G.name or "Network"), Form(directed, second).modes(ids)
    return Parts(adjacency, table, {}, unobserved, notes, name, directed, modes)


def matrix_pairs(
    source: Any,
    name: str,
    ids: pd.Index,
    form: Form,
    rows: np.ndarray,
    notes: list[str],
    *,
    labelled: bool = True,
) -> PairValues:
    """Pair values from a matrix or network: by ID if it has labels, and otherwise by ``rows``."""
    label = f"The pair covariate '{name}'"
    if isinstance(source, Assembled):
        matrix, labels = source.adjacency, source.nodes.index
        if source.unobserved is not None:
            matrix = matrix + source.unobserved * np.nan
    else:
        matrix, labels = pair_matrix(source, label, form, int((rows >= 0).sum()))
    size = int((rows >= 0).sum())
    if labels is not None and (labelled or labels.isin(ids).all()):
        rows = alignment.rows_for(ids, labels, label, notes)
    elif matrix.shape[0] != size:
        raise DataError(
            f"{label} has {matrix.shape[0]:,} rows, and the network's matrix has {size:,}. "
            "Give it the same rows, or label both with node IDs."
        )
    return alignment.aligned_pairs(matrix, rows, ids, form, name, notes)


def pair_matrix(source: Any, label: str, form: Form, n: int) -> tuple[Any, pd.Index | None]:
    """Pair values as a square matrix. With two modes, they may come as one mode by the other."""
    if form.second is None:
        return square_matrix(source, label)
    shape = _numbers(source, label).shape
    named = isinstance(source, pd.DataFrame) and all(map(_is_labelled, source.axes))
    if shape == (n, n) or (named and set(source.index) == set(source.columns) and sum(shape) != n):
        return square_matrix(source, label)
    matrix, labels = _incidence(source, label, [])
    first = int((~form.second).sum())
    if labels is None and sum(shape) == n == len(form.second) and shape[0] != first:
        raise DataError(
            f"{label} has shape {shape}. Give it a row for each of the {first:,} nodes of the "
            "first mode, and a column for each of the second."
        )
    return across_modes(matrix), labels


def across_modes(matrix: Any) -> Any:
    """A matrix of one mode by the other as a symmetric one of all the nodes."""
    if sparse.issparse(matrix):
        return sparse.block_array([[None, matrix], [matrix.T, None]], format="csr")
    rows, n = len(matrix), sum(matrix.shape)
    alignment.check_matrix_size(n, "A pair covariate")
    whole = np.full((n, n), np.nan)
    whole[:rows, rows:], whole[rows:, :rows] = matrix, matrix.T
    return whole


def _incidence(source: Any, label: str, notes: list[str]) -> tuple[Any, pd.Index | None]:
    """A matrix of one mode by the other, and the labels of its rows and then of its columns."""
    matrix = _numbers(source, label)
    if matrix.ndim != 2 or not all(matrix.shape):
        raise DataError(
            f"{label} has shape {matrix.shape}. It needs a row for each node of one mode, and a "
            "column for each node of the other."
        )
    alignment.check_node_count(sum(matrix.shape), label)
    if not (isinstance(source, pd.DataFrame) and any(map(_is_labelled, source.axes))):
        return matrix, None
    rows, columns = (_flat(axis, label) for axis in source.axes)
    return matrix, told_apart(rows, columns, "column", notes)[0].rename("id")


def _is_labelled(index: pd.Index) -> bool:
    return not index.equals(pd.RangeIndex(len(index)))


def _flat(index: pd.Index, label: str) -> pd.Index:
    index = index.to_flat_index()
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if index.has_duplicates:
        repeated = some(index[index.duplicated()].unique())
        raise DataError(f"{label} lists {repeated} more than once. Give each node one row.")
    if index.hasnans:
        raise DataError(f"{label} has a row without an ID. Name it or remove it.")
    return index.copy(deep=True).rename("id")


def _numbers(source: Any, label: str) -> Any:
    try:
        if sparse.issparse(source):
            matrix = source
        elif isinstance(source, pd.DataFrame):
            matrix = source.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        else:
            matrix = np.ma.asarray(source)
            if matrix.dtype.kind != "c":
                matrix = np.asarray(np.ma.filled(matrix.astype(float, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{label} must hold only numbers ({error}). Put node names in a DataFrame's index "
            "and columns."
        ) from None
    if matrix.dtype.kind == "c":
        raise DataError(f"{label} holds complex numbers. Give real ones.")
    return matrix


def square_matrix(source: Any, label: str) -> tuple[Any, pd.Index | None]:
    """A square float array or sparse matrix, and its labels if it has any."""
    matrix = _numbers(source, label)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise DataError(
            f"{label} has shape {matrix.shape}. It must be square, with a row and a column for "
            "each node. A network of two kinds of node needs two_mode=True."
        )
    alignment.check_node_count(matrix.shape[0], label)
    if not isinstance(source, pd.DataFrame):
        return matrix, None
    named = [_flat(axis, label) for axis in source.axes if _is_labelled(axis)]
    if not named:
        return matrix, None
    rows, columns = _flat(source.index, label), _flat(source.columns, label)
    order = match(rows, columns)
    if (order >= 0).all():
        return matrix[:, order], rows
    if len(named) == 2:
        raise DataError(
            f"{label} has rows named {some(rows[order < 0])} but no such columns. Give the rows "
            "and the columns the same names."
        )
    return matrix, named[0]


def _node_table(
    nodes: pd.DataFrame | None, labels: pd.Index | None, n: int, notes: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """The attributes by node ID, and the place among them of each row of the matrix."""
    places = np.arange(n)
    if nodes is None:
        return pd.DataFrame(index=pd.RangeIndex(n, name="id") if labels is None else labels), places
    names = pd.Index([str(name) for name in nodes.columns])
    if names.has_duplicates:
        repeated = some(names[names.duplicated()])
        raise DataError(f"The node table has two columns named {repeated}. Rename one.")
    nodes = nodes.set_axis(names, axis=1)
    if labels is not None and not _is_labelled(nodes.index):
        nodes = _indexed_by_labels(nodes, labels)
    ids = _flat(nodes.index, "The node table")
    table = pd.DataFrame(
        {name: _attribute(column) for name, column in nodes.reset_index(drop=True).items()},
        index=pd.RangeIndex(len(ids)),
        copy=True,
    )
    if labels is not None and (_is_labelled(ids) or labels.isin(ids).all()):
        rows = match(labels, ids)
        if (rows < 0).all():
            raise DataError(
                f"The node table ({some(ids)}) and the matrix ({some(labels)}) have no IDs in "
                "common. Index both by the same IDs."
            )
        ids, places = alignment.extend_order(labels, ids, rows, notes, "the node table")
    elif len(ids) != n:
        raise DataError(
            f"The node table has {len(ids):,} rows, and the matrix has {n:,}. Give one row for "
            "each node, in the matrix's order, or label both with node IDs."
        )
    elif labels is not None:
        ids = labels
    return table.reindex(pd.RangeIndex(len(ids))).set_axis(ids.rename("id")), places


def _indexed_by_labels(nodes: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    """Use the column that holds the matrix's labels, if there is one, as the index."""
    for name, column in nodes.items():
        values = _attribute(column)
        if values.is_unique and labels.isin(values).mean() > 0.5:
            return nodes.set_index(name)
    return nodes


def _attribute(column: pd.Series) -> pd.Series:
    """Numbers stay numbers; everything else becomes text."""
    if column.dtype == "str" or (isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"):
        return column
    values = column.astype(object)
    given = values.dropna()
    if not isinstance(column.dtype, pd.CategoricalDtype) and all(
        isinstance(value, Real) and not isinstance(value, bool) for value in given
    ):
        numbers = pd.to_numeric(values.where(values.notna(), np.nan))
        if numbers.dtype != object:
            return numbers
    return given.map(level_name).astype("str").reindex(column.index)


def _edge_weights(edges: list[Any], weight: Hashable, notes: list[str]) -> np.ndarray | None:
    lacking = sum(weight not in data for _, _, data in edges)
    if weight is None or lacking == len(edges):
        if edges and weight not in (None, "weight"):
            raise DataError(f"No edge has the attribute '{weight}'. Check its name, or give None.")
        return None
    if lacking:
        notes.append(f"Gave weight 1 to {lacking:,} of the edges, which have no '{weight}'.")
    weights = np.empty(len(edges))
    for position, (u, v, data) in enumerate(edges):
        value = data.get(weight, 1)
        try:
            weights[position] = np.nan if value is None else float(value)
        except (TypeError, ValueError, OverflowError):
            raise DataError(
                f"The edge '{u}'–'{v}' has the weight {some([value])}, which is not a number. "
                "Correct it, or ignore the weights."
            ) from None
    return weights


def _check_weights(ties: Ties, ids: pd.Index, label: str) -> None:
    if ties.weights is None:
        return
    wrong = ((ties.weights < 0) | np.isinf(ties.weights)) & (ties.source != ties.target)
    if wrong.any():
        raise DataError(
            f"{label} has a negative or infinite weight ({ties.weights[wrong][0]:g}) for "
            f"{example_pairs(ids, ties.source[wrong], ties.target[wrong])}, but weights must be "
            "finite and 0 or more. Correct or remove these ties."
        )
