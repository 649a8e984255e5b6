"""Pair covariates from a matrix, a second network or a dyad table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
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
from pcabm.io import vocabulary
from pcabm.io.assembly import modes, relations, weights
from pcabm.io.assembly.merging import respelt
from pcabm.io.listing import EdgeRows, Listing, Square
from pcabm.io.opening import network_in, open_source
from pcabm.io.options import ReadOptions, checked_options
from pcabm.io.sources.files import Source
from pcabm.io.tables.table import is_unnamed
from pcabm.network import Network, form_of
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


@dataclass(frozen=True)
class Pairs:
    """Pair values by name, with notes on them."""

    values: Mapping[str, PairValues] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def merged(self, later: Pairs) -> Pairs:
        again = [name for name in later.values if name in self.values]
        replaced = [f"Replaced the earlier pair values ({some(again)})."] if again else []
        return Pairs({**self.values, **later.values}, [*self.notes, *later.notes, *replaced])


def add_pairs(
    network: Network,
    source: PairSource,
    name: str | None = None,
    *,
    options: ReadOptions | None = None,
) -> Network:
    """Add values for ``pair(name)`` terms to a network, aligned by node ID.

    Parameters
    ----------
    network : Network
        The network to add them to, which is left as it is.
    source : path, Upload, binary file, DataFrame, array or Network
        A matrix, a second network or a dyad table. Unlabelled rows follow the nodes' order.
    name : str, optional
        The covariate's name. Without one, a dyad table gives a covariate for each numeric
        column, and the other sources are named after their file.
    options : ReadOptions, optional
        Overrides for the guesses about the source.

    Returns
    -------
    Network
        A copy with the new values in ``pairs``.

    Raises
    ------
    DataError
        If the source cannot be read, or cannot be aligned with the nodes.
    """
    check("network", network, Network)
    check("name", name, str | None)
    options = checked_options(ReadOptions() if options is None else options)
    rows = np.arange(network.n_nodes) if len(network.nodes.columns) else None
    added = read_pairs(source, name, Nodes(network.nodes.index, form_of(network), rows), options)
    found = Pairs(network.pairs, network.notes).merged(added)
    return replace(network, pairs=found.values, notes=list(found.notes))


def named_sources(pairs: Any) -> list[tuple[str | None, PairSource]]:
    if isinstance(pairs, Mapping):
        return [(str(name), source) for name, source in pairs.items()]
    sources = pairs if isinstance(pairs, list | tuple) else [] if pairs is None else [pairs]
    return [one if isinstance(one, tuple) and len(one) == 2 else (None, one) for one in sources]


def read_pairs(source: PairSource, name: str | None, nodes: Nodes, options: ReadOptions) -> Pairs:
    ids, form = nodes.ids, nodes.form
    notes: list[str] = []
    if isinstance(source, Network):
        name = name or source.name
        return Pairs(
            {name: matrix_pairs(source, name, ids, form, np.arange(len(ids)), notes)}, notes
        )
    if isinstance(source, np.ndarray | sparse.sparray | sparse.spmatrix):
        name = name or "pair"
        label = f"The matrix for '{name}'"
        matrix, _ = pair_matrix(source, label, form, len(ids))
        rows = _unnamed_rows(matrix.shape[0], label, nodes, notes)
        return Pairs({name: alignment.aligned_pairs(matrix, rows, ids, form, name, notes)}, notes)
    try:
        listing, title = _open(source, nodes, options)
        listing = replace(listing, ids=respelt(listing.ids, options))
        notes += listing.report.notes
        aligned = replace(nodes, file_rows=_rows(listing, nodes, notes))
        return Pairs({}, notes).merged(_of_listing(listing, name, title, aligned, options))
    except DataError as error:
        # The guesses and questions of a pair source are not those of the network's own file.
        raise DataError(str(error)) from None


def _of_listing(
    listing: EdgeRows | Square, name: str | None, title: str, nodes: Nodes, options: ReadOptions
) -> Pairs:
    title = name or title
    if isinstance(listing, Square):
        values, report = weights.square_values(listing, options)
        weights.refuse_text(listing.table, values, None)
        values = values if listing.second is None else across_modes(values)
        return _aligned(values, title, nodes, report.notes)
    if listing.cells and listing.respondents is None:
        return _listed_matrix(listing, title, nodes, options)
    columns = _covariate_columns(listing, name, options)
    if not columns:
        return _second_network(listing, title, nodes, options)
    decimal, report = listing.table.decimal(listing.table.codes[:, columns], options.decimal)
    names = [listing.table.names[column] for column in columns]
    if len(columns) == 1 and (
        name or is_unnamed(names[0]) or vocabulary.word(names[0]) in ("weight", "value")
    ):
        names = [title]
    found = Pairs({}, report.notes)
    for name, column in zip(names, columns, strict=True):
        found = found.merged(_dyad_column(listing, column, name, decimal, nodes, options))
    return found


def _aligned(values: Any, name: str, nodes: Nodes, earlier: Sequence[str] = ()) -> Pairs:
    assert nodes.file_rows is not None
    notes = list(earlier)
    aligned = alignment.aligned_pairs(values, nodes.file_rows, nodes.ids, nodes.form, name, notes)
    return Pairs({name: aligned}, notes)


def _open(source: Source, nodes: Nodes, options: ReadOptions) -> tuple[EdgeRows | Square, str]:
    """For a two-mode network, a source that does not name both its modes is read as two-mode."""

    def read(options: ReadOptions) -> tuple[EdgeRows | Square, str]:
        contents = open_source(source, options)
        listing = network_in(contents, options).listing
        if isinstance(listing, EdgeRows):
            listing, _ = relations.one_relation(listing, options)
        return listing, contents.name

    if (second := nodes.form.second) is None:
        return read(options)
    with suppress(DataError):
        listing, name = read(options)
        known = match(nodes.ids, listing.ids) >= 0
        if known[second].any() and known[~second].any():
            return listing, name
    listing, name = read(replace(options, two_mode=True))
    is_plain = isinstance(listing, EdgeRows) and not listing.is_declared
    return modes.by_column(listing) if isinstance(listing, EdgeRows) and is_plain else listing, name


def of_other_relations(others: Mapping[str, EdgeRows], nodes: Nodes, options: ReadOptions) -> Pairs:
    """The relations in the network's own file that were not chosen, as second networks."""
    values: dict[str, PairValues] = {}
    for name, rows in others.items():
        # One that would need a question of its own is left for the user to choose.
        with suppress(DataError):
            found = _second_network(rows, name, nodes, replace(options, answers=None, sign=None))
            cells = found.values[name].values
            if (cells > 0).sum():
                values |= found.values
    note = f"Kept {some(values, 12)} as pair covariates, to adjust for if you wish."
    return Pairs(values, ([note] if values else []))


def of_other_columns(
    listing: EdgeRows, weighed: weights.Weighed, nodes: Nodes, options: ReadOptions
) -> Pairs:
    """The other numeric columns of an edge list, if it is a dyad table.

    A list of ties alone has values only for tied pairs, which cannot explain who is tied.
    """
    weight, decimal = weighed.column, weighed.decimal
    columns = [column for column in weights.value_columns(listing) if column != weight]
    if not columns:
        return Pairs()
    table, n = listing.table, len(nodes.ids)
    lists_untied = (
        weight is not None and (weights.column_values(listing, weight, decimal, options) == 0).any()
    )
    affordable = n <= MAX_MATRIX_NODES and n * n <= max(_FREE_CELLS, _CELLS_PER_ROW * len(table))
    is_dyad_table = weights.coverage(listing) >= 0.5 or lists_untied
    if listing.is_declared or not (is_dyad_table and affordable):
        note = (
            f"Did not use {some((table.names[column] for column in columns), 6)} in {table.label}. "
            f"{'Every row counts as a tie. ' if weight is None else ''}A column can be chosen as "
            "the weight; a pair covariate needs a value for most pairs, tied or not."
        )
        return Pairs({}, [note])
    found, notes = Pairs(), []
    for column in columns:
        name = table.names[column]
        try:
            found = found.merged(_dyad_column(listing, column, name, decimal, nodes, options))
        except DataError as error:
            notes.append(f"Did not keep '{name}' as a pair covariate. {error}")
    if found.values:
        notes.append(f"Kept {some(found.values, 12)} from {table.label} as pair covariates.")
    return Pairs(found.values, notes + _grouped(list(found.notes), list(found.values)))


def _grouped(notes: list[str], names: list[str]) -> list[str]:
    """Say once what the notes say of several columns."""
    subjects: dict[str, list[str]] = {}
    for name, note in product(names, notes):
        if note.startswith(subject := f"'{name}' "):
            subjects.setdefault(note.removeprefix(subject), []).append(name)
    return [
        f"{'Each of ' if len(those) > 1 else ''}{some(those, 12)} {said}"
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
            if respelled.is_unique:
                spellings.append(respelled)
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


def _covariate_columns(listing: EdgeRows, name: str | None, options: ReadOptions) -> list[int]:
    """The columns of a dyad table to use; none where the source is a network."""
    table = listing.table
    if (given := options.weight) is not None:
        return [table.find(given)] if given != "" else []
    columns = weights.value_columns(listing)
    if name is not None and (called := [at for at in columns if table.names[at] == name]):
        return called
    weighted = any(vocabulary.word(table.names[at]) == "weight" for at in columns)
    if listing.is_declared or (weighted and weights.coverage(listing) < 0.5):
        return []
    if name is not None and len(columns) > 1:
        raise DataError(
            f"{table.label} has several columns of values, and none is called '{name}'. Name the "
            f"covariate after one of them ({some((table.names[at] for at in columns), 12)})."
        )
    return columns


def _second_network(listing: EdgeRows, name: str, nodes: Nodes, options: ReadOptions) -> Pairs:
    weighed = weights.weigh(listing, options)
    folding: list[str] = []
    adjacency, unknown = assemble_ties(
        weighed.ties,
        listing.ids,
        folding,
        directed=nodes.form.directed,
        repeats=options.repeats or "merge",
        ignore_weights=options.ignore_weights,
    )
    notes = [
        *weighed.report.notes,
        *(f"In {listing.label}: {note}" for note in folding),
        f"'{name}' is a second network: it is 0 where two of its nodes are not tied.",
    ]
    if nodes.form.directed and not adjacency.multiply(adjacency.T).nnz:
        notes.append(
            f"Each tie of '{name}' counts only from its source to its target. None is returned. "
            "If they have no direction, list each both ways."
        )
    values = adjacency if unknown is None else adjacency + unknown * np.nan
    return _aligned(values, name, nodes, notes)


def _listed_matrix(listing: EdgeRows, name: str, nodes: Nodes, options: ReadOptions) -> Pairs:
    """A matrix in a format that lists only its non-zero cells."""
    values = np.ones(len(listing.source))
    for column in listing.other_columns[:1]:
        values = weights.column_values(listing, column, ".", options)
        weights.refuse_text(listing.table, values, column)
    shape = (len(listing.ids),) * 2
    matrix = sparse.csr_array((values, (listing.source, listing.target)), shape=shape)
    matrix = matrix if listing.second is None else matrix + matrix.T
    return _aligned(matrix, name, nodes)


def _dyad_column(
    listing: EdgeRows, column: int, name: str, decimal: str, nodes: Nodes, options: ReadOptions
) -> Pairs:
    assert nodes.file_rows is not None
    table, rows, ids = listing.table, nodes.file_rows, nodes.ids
    covered = rows >= 0
    alignment.check_matrix_size(len(ids), f"The pair covariate '{name}'")
    values = weights.column_values(listing, column, decimal, options)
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
    return _aligned(square, name, replace(nodes, file_rows=in_place))
