"""Pair covariates from a matrix, a second network or a dyad table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._arguments import check
from pcabm._limits import MAX_MATRIX_NODES
from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph import alignment
from pcabm.graph.form import Form
from pcabm.graph.identifiers import match, whole_numbers
from pcabm.graph.objects import across_modes, matrix_pairs, pair_matrix
from pcabm.graph.ties import assemble_ties, example_pairs
from pcabm.io import modes, vocabulary, weights
from pcabm.io.listing import EdgeRows, Listing, Square
from pcabm.io.opening import Opened, open_network
from pcabm.io.options import ReadOptions, Trace, check_options
from pcabm.io.sources import Source
from pcabm.io.table import is_unnamed
from pcabm.network import Network
from pcabm.pairs import PairValues

PairSource: TypeAlias = Source | Network | np.ndarray
PairSources: TypeAlias = Mapping[str, PairSource] | Sequence[PairSource | tuple[str, PairSource]]

# Cells of the full matrix allowed for each row of a dyad table, which keeps memory linear.
_CELLS_PER_ROW = 50
_FREE_CELLS = 250_000


@dataclass(frozen=True)
class Nodes:
    """The nodes that pair values are aligned to.

    ``file_rows`` holds each node's position (-1 for none) in the order that a matrix without
    names would follow, or is None where there is no such order, as in a plain edge list.
    ``order_is_stated`` says that the network's own file lists its nodes in that order.
    """

    ids: pd.Index
    form: Form
    file_rows: np.ndarray | None
    order_is_stated: bool = False


def add_pairs(
    network: Network,
    source: PairSource,
    name: str | None = None,
    *,
    options: ReadOptions | None = None,
) -> Network:
    """Add values for ``pair(name)`` terms to a network, aligned by node ID.

    ``source`` is a labelled matrix, a second network or a dyad table. Without a name, a dyad
    table gives one covariate for each numeric column, and the others are named after the file.
    ``options`` overrides the guesses about the source.
    """
    check("network", network, Network)
    check("name", name, str | None)
    options = ReadOptions() if options is None else options
    check_options(options)
    notes = list(network.notes)
    rows = np.arange(network.n_nodes) if len(network.nodes.columns) else None
    added = read_pairs(
        source, name, Nodes(network.nodes.index, network._form, rows), Trace(options, notes)
    )
    return replace(network, pairs=merged(network.pairs, added, notes), notes=notes)


def merged(
    earlier: Mapping[str, PairValues], added: dict[str, PairValues], notes: list[str]
) -> dict[str, PairValues]:
    if again := [name for name in added if name in earlier]:
        notes.append(f"Replaced the earlier pair values of {some(again)}.")
    return {**earlier, **added}


def named_sources(pairs: Any) -> list[tuple[str | None, PairSource]]:
    if isinstance(pairs, Mapping):
        return [(str(name), source) for name, source in pairs.items()]
    sources = pairs if isinstance(pairs, list | tuple) else [] if pairs is None else [pairs]
    return [one if isinstance(one, tuple) and len(one) == 2 else (None, one) for one in sources]


def read_pairs(
    source: PairSource, name: str | None, nodes: Nodes, trace: Trace
) -> dict[str, PairValues]:
    ids, form, notes = nodes.ids, nodes.form, trace.notes
    if isinstance(source, Network):
        name = name or source.name
        return {name: matrix_pairs(source, name, ids, form, np.arange(len(ids)), notes)}
    if isinstance(source, np.ndarray | sparse.sparray | sparse.spmatrix):
        name = name or "pair"
        label = f"The matrix for '{name}'"
        matrix, _ = pair_matrix(source, label, form, len(ids))
        rows = _unnamed_rows(matrix.shape[0], label, nodes, notes)
        return {name: alignment.aligned_pairs(matrix, rows, ids, form, name, notes)}

    opened = _open(source, nodes, trace)
    listing, title = opened.listing, name or opened.name
    rows = _rows(listing, nodes, notes)
    if isinstance(listing, Square):
        values = weights.square_values(listing, trace)
        weights.refuse_text(listing.table, values, None)
        values = values if listing.second is None else across_modes(values)
        return {title: alignment.aligned_pairs(values, rows, ids, form, title, notes)}
    if listing.cells:
        return {title: _listed_matrix(listing, title, rows, nodes, trace)}
    columns = _covariate_columns(listing, name, trace)
    if not columns:
        return {title: _second_network(listing, title, rows, nodes, trace)}
    decimal = weights.edge_decimal(listing, columns, trace)
    names = [listing.table.names[column] for column in columns]
    if len(columns) == 1 and (
        name or is_unnamed(names[0]) or vocabulary.word(names[0]) in ("weight", "value")
    ):
        names = [title]
    return {
        name: _dyad_column(listing, column, name, decimal, rows, nodes, trace)
        for name, column in zip(names, columns, strict=True)
    }


def _open(source: Source, nodes: Nodes, trace: Trace) -> Opened:
    """For a two-mode network, a source that does not name both its modes is read as two-mode."""
    if (second := nodes.form.second) is None:
        return open_network(source, trace)
    with suppress(DataError):
        opened = open_network(source, quiet := replace(trace, notes=[]))
        known = match(nodes.ids, opened.listing.ids) >= 0
        if known[second].any() and known[~second].any():
            trace.notes += quiet.notes
            return opened
    opened = open_network(source, replace(trace, options=replace(trace.options, two_mode=True)))
    if isinstance(opened.listing, EdgeRows) and not opened.listing.is_graph_file:
        return replace(opened, listing=modes.by_column(opened.listing, trace))
    return opened


def edge_list_pairs(
    listing: EdgeRows,
    weight: int | None,
    decimal: str,
    nodes: Nodes,
    trace: Trace,
) -> dict[str, PairValues]:
    """The other numeric columns of an edge list, if it is a dyad table.

    A list of ties alone has values only for tied pairs, which cannot explain who is tied.
    """
    columns = [column for column in weights.value_columns(listing) if column != weight]
    if not columns:
        return {}
    table, n, rows = listing.table, len(nodes.ids), nodes.file_rows
    assert rows is not None
    share = weights.coverage(listing)
    lists_untied = (
        weight is not None and (weights.column_values(listing, weight, decimal, trace) == 0).any()
    )
    affordable = n <= MAX_MATRIX_NODES and n * n <= max(_FREE_CELLS, _CELLS_PER_ROW * len(table))
    is_dyad_table = share >= 0.5 or lists_untied
    pairs: dict[str, PairValues] = {}
    if is_dyad_table and affordable and not listing.is_graph_file:
        own = replace(trace, notes=[])
        for column in columns:
            name = table.names[column]
            try:
                pairs[name] = _dyad_column(listing, column, name, decimal, rows, nodes, own)
            except DataError as error:
                trace.notes.append(f"Did not keep '{name}' as a pair covariate. {error}")
        if pairs:
            trace.notes.append(f"Kept {some(pairs, 12)} from {table.label} as pair covariates.")
        trace.notes += _grouped(own.notes, list(pairs))
    else:
        trace.notes.append(
            f"Did not use {some((table.names[column] for column in columns), 6)} in {table.label}. "
            f"{'Every row counts as a tie. ' * (weight is None)}A column can be chosen as the "
            "weight; a pair covariate needs a value for most pairs, tied or not."
        )
    return pairs


def _grouped(notes: list[str], names: list[str]) -> list[str]:
    """Say once what the notes say of several columns."""
    subjects: dict[str, list[str]] = {}
    for name, note in product(names, notes):
        if note.startswith(subject := f"'{name}' "):
            subjects.setdefault(note.removeprefix(subject), []).append(name)
    return [
        f"{'Each of ' * (len(those) > 1)}{some(those, 12)} {said}"
        for said, those in subjects.items()
    ]


def _rows(listing: Listing, nodes: Nodes, notes: list[str]) -> np.ndarray:
    if not listing.named:
        return _unnamed_rows(len(listing.ids), listing.label, nodes, notes)
    spellings = [listing.ids, *listing.aliases]
    if listing.second is not None and nodes.form.second is not None:
        # The network's second mode may have got its prefix from another heading.
        example, plain = (
            str(nodes.ids[nodes.form.second][0]),
            listing.ids.str.removeprefix(listing.prefix),
        )
        for at in (at for at, letter in enumerate(example) if letter == " "):
            respelled = plain.where(~listing.second, example[: at + 1] + plain)
            spellings += [respelled] * respelled.is_unique
    known = max(spellings, key=lambda ids: (match(nodes.ids, ids) >= 0).sum())
    return alignment.rows_for(nodes.ids, known, listing.label, notes)


def _unnamed_rows(size: int, label: str, nodes: Nodes, notes: list[str]) -> np.ndarray:
    """Rows of a matrix without names: by the nodes' numbers, or else in the network's order."""
    rows, numbers = nodes.file_rows, whole_numbers(nodes.ids)
    fits = rows is not None and (rows >= 0).sum() == size
    if numbers is not None and not (fits and nodes.order_is_stated):
        # Without node 0 or the last node, nothing shows where a file's numbers start.
        first = int(numbers.max() == size)
        shown = first or numbers.min() == 0 or nodes.ids.dtype != "str"
        if shown and first <= numbers.min() and numbers.max() <= size:
            notes.append(f"{label} has no names, so its rows were numbered from {first}.")
            return numbers - first
    if rows is None or not fits:
        raise DataError(
            f"{label} has {count(size, 'row')} and no names, so it cannot be aligned with the "
            f"network's {count(len(nodes.ids), 'node')}. Add the node IDs as its first row and "
            "column."
        )
    notes.append(f"{label} has no names, so its rows were taken in the order of the nodes.")
    return rows


def _covariate_columns(listing: EdgeRows, name: str | None, trace: Trace) -> list[int]:
    """The columns of a dyad table to use; none where the source is a network."""
    table = listing.table
    if (given := trace.given("weight")) is not None:
        return [table.find(given)] if given != "" else []
    columns = weights.value_columns(listing)
    if name is not None and (called := [at for at in columns if table.names[at] == name]):
        return called
    weighted = any(vocabulary.word(table.names[at]) == "weight" for at in columns)
    if listing.is_graph_file or (weighted and weights.coverage(listing) < 0.5):
        return []
    if name is not None and len(columns) > 1:
        raise DataError(
            f"{table.label} has several columns of values, and none is called '{name}'. Name the "
            f"covariate after one of {some((table.names[at] for at in columns), 12)}."
        )
    return columns


def _second_network(
    listing: EdgeRows, name: str, rows: np.ndarray, nodes: Nodes, trace: Trace
) -> PairValues:
    column = weights.weight_column(listing, trace)
    decimal = weights.edge_decimal(listing, [] if column is None else [column], trace)
    ties = weights.row_ties(listing, column, decimal, trace)
    notes: list[str] = []
    adjacency, unknown = assemble_ties(
        ties,
        listing.ids,
        notes,
        directed=nodes.form.directed,
        repeats=trace.options.repeats or "merge",
        ignore_weights=trace.options.ignore_weights,
    )
    trace.notes += [f"In {listing.label}: {note}" for note in notes]
    trace.notes.append(
        f"'{name}' is a second network: it is 0 where two of its nodes are not tied."
    )
    if nodes.form.directed and not adjacency.multiply(adjacency.T).nnz:
        trace.notes.append(
            f"Each tie of '{name}' counts only from its source to its target. None is returned. "
            "If they have no direction, list each both ways."
        )
    values = adjacency if unknown is None else adjacency + unknown * np.nan
    return alignment.aligned_pairs(values, rows, nodes.ids, nodes.form, name, trace.notes)


def _listed_matrix(
    listing: EdgeRows, name: str, rows: np.ndarray, nodes: Nodes, trace: Trace
) -> PairValues:
    """A matrix in a format that lists only its non-zero cells."""
    values = np.ones(len(listing.source))
    for column in listing.other_columns[:1]:
        values = weights.column_values(listing, column, ".", trace)
        weights.refuse_text(listing.table, values, column)
    shape = (len(listing.ids),) * 2
    matrix = sparse.csr_array((values, (listing.source, listing.target)), shape=shape)
    matrix = matrix if listing.second is None else matrix + matrix.T
    return alignment.aligned_pairs(matrix, rows, nodes.ids, nodes.form, name, trace.notes)


def _dyad_column(
    listing: EdgeRows,
    column: int,
    name: str,
    decimal: str,
    rows: np.ndarray,
    nodes: Nodes,
    trace: Trace,
) -> PairValues:
    table, covered, ids = listing.table, rows >= 0, nodes.ids
    alignment.check_matrix_size(len(ids), f"The pair covariate '{name}'")
    values = weights.column_values(listing, column, decimal, trace)
    weights.refuse_text(table, values, column)
    place = np.full(len(listing.ids), -1)
    place[rows[covered]] = np.flatnonzero(covered)
    i, j = place[listing.source], place[listing.target]
    given = np.flatnonzero((i >= 0) & (j >= 0) & (i != j) & ~np.isnan(values))
    i, j, values = i[given], j[given], values[given]
    square = np.full((len(ids), len(ids)), np.nan)
    first = ~pd.Index(i * len(ids) + j).duplicated()
    square[i[first], j[first]] = values[first]
    if (differs := square[i, j] != values).any():
        at = differs.argmax()
        raise DataError(
            f"{table.place(given[at], column)} gives a second, different value for "
            f"{example_pairs(ids, i[[at]], j[[at]])}. Keep one row for each pair, such as one "
            "year's."
        )
    in_place = np.where(covered, np.arange(len(ids)), -1)
    return alignment.aligned_pairs(square, in_place, ids, nodes.form, name, trace.notes)
