"""Joining a node table to a network: its header and its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count, extend_order
from pcabm.graph.identifiers import id_keys, match, numbered, whole_numbers
from pcabm.io.assembly.attributes import typed_attributes
from pcabm.io.assembly.id_column import (
    guess_id_column,
    id_column_in_groups,
    ids_in,
    is_complete_key,
    matches_by_column,
    nothing_in_common,
    rows_in_order,
)
from pcabm.io.assembly.merging import merged_attributes
from pcabm.io.assembly.repeated_nodes import note_on_repeats, one_row_each
from pcabm.io.layouts import cytoscape
from pcabm.io.listing import EdgeRows, Listing
from pcabm.io.options import ReadOptions
from pcabm.io.report import Report, Reported, attached_to_errors, noting, using
from pcabm.io.tables import header
from pcabm.io.tables.forms import as_form
from pcabm.io.tables.records import with_records_found, without_records
from pcabm.io.tables.table import BLANK, Table, is_unnamed
from pcabm.io.vocabulary import is_id_name, word


@dataclass(frozen=True, kw_only=True)
class Joined(Reported):
    """The network's nodes with their attributes.

    ``places`` holds the position there of each listed node, and ``strangers`` marks the nodes that
    the node table has no row for.
    """

    nodes: pd.DataFrame
    places: np.ndarray
    strangers: np.ndarray


def join_node_table(table: Table, listing: Listing, options: ReadOptions) -> Joined:
    """``options`` are the node table's own."""
    with attached_to_errors(table.report + Report(preview=table.preview())):
        table = as_form(table, options.header)
        known = _known_texts(table, listing)
        table = header.with_header(
            table,
            options.header,
            lambda top: _is_header(top, known),
            lambda names: sum(map(bool, names)) > 1 and any(map(is_id_name, names[:200])),
        )
    with attached_to_errors(table.report):
        header.require_rows(table.checked())
        check_node_count(len(table), table.label)
        if len(table) > 1 and header.is_total(table, -1):
            label = table.codes[-1][table.codes[-1] != BLANK][0]
            if not known[label] and label not in table.codes[:-1]:
                table = header.without_row(table, -1, "totals")
        _check_short_rows(table)
        # A format that lists the nodes in order, as Pajek's partitions do, has said so.
        in_order = "id_column" in table.report.used
        given, doubt = "" if in_order else options.id_column, Report()
        column: int | None
        if given is None and listing.grouped_by:
            column, doubt = id_column_in_groups(table, listing), Report()
        elif given is None:
            column, doubt = guess_id_column(table, listing, known)
        else:
            column = None if given == "" else table.find(given)
    table = table.adding(doubt, using(id_column="" if column is None else table.names[column]))
    if table.records:
        name = "" if column is None else table.names[column]
        table = without_records(with_records_found(table), but=[name])
        column = None if column is None else table.names.index(name)
    with attached_to_errors(table.report):
        if column is None:
            return _join_by_order(table, listing, options, hint=not in_order).after(table.report)
        return _join_by_id(table, column, listing, options, known).after(table.report)


def _known_texts(table: Table, listing: Listing) -> np.ndarray:
    """Whether each of the table's texts is one of the network's IDs."""
    bare = (
        listing.ids.str.replace(".* #", "", regex=True) if listing.grouped_by else listing.ids[:0]
    )
    spellings = id_keys(
        listing.ids.append([*listing.aliases, _plain_second(listing), bare])
    ).unique()
    return spellings.get_indexer(table.texts.keys) >= 0


def _plain_second(listing: Listing) -> pd.Index:
    """The IDs of the second mode as the file spells them, if they were given a prefix."""
    if not listing.prefix or listing.second is None:
        return listing.ids[:0]
    return listing.ids[listing.second].str.removeprefix(listing.prefix)


def _in_one_mode(
    ids: pd.Index, name: str, table: Table, listing: Listing
) -> tuple[pd.Index, list[str]]:
    """Where the modes share IDs, a table of bare IDs describes one of the two."""
    assert listing.second is not None
    if ids.str.startswith(listing.prefix).any():
        return ids, []
    modes, kind = (listing.ids[~listing.second], _plain_second(listing)), listing.prefix.strip()
    first, second = ((match(own, ids) >= 0).sum() / max(len(own), len(ids)) for own in modes)
    heads = [word(head) for head in listing.table.names] if isinstance(listing, EdgeRows) else []
    is_second = word(name) == word(kind) or (word(name) not in heads and second > first)
    note = (
        f"Took {table.label} to describe mode {1 + is_second}, whose IDs it matches best. To "
        f"be sure, write the IDs of the second mode with '{kind}' in front."
    )
    return listing.prefix + ids if is_second else ids, [note] if word(name) not in heads else []


def _is_header(top: Table, known: np.ndarray) -> bool:
    first, names = top.codes[0], top.row(0)
    matches = matches_by_column(top, known)
    # R's write.table leaves the header one short, which moves its names to the left.
    if known[first[matches.argmax()]] and matches.max() > 1 and not is_id_name(names[0]):
        return False
    blank_corner = len(top) > 1 and first[0] == BLANK and matches[0] == matches.max() > 0
    if blank_corner or header.words_over_numbers(top).any():
        return True
    recurs = ((top.codes[1:] == first) & (first != BLANK)).any(axis=0)
    if any(is_id_name(name) and not again for name, again in zip(names, recurs, strict=True)):
        return True
    return not (recurs.any() or top.texts.is_number[first].any() or known[first].any())


def _check_short_rows(table: Table) -> None:
    """With nothing between two spaces, a missing value would shift the rest of its row."""
    filled = (table.codes != BLANK).sum(axis=1)
    short = (filled > 1) & (filled < table.width)
    if table.separator == " " and table.width > 2 and short.any():
        row = int(short.argmax())
        raise DataError(
            f"{table.place(row)} has {filled[row]} values for {table.width} columns. Write NA for "
            "each missing value, and put quotation marks round values that contain spaces."
        )


def _join_by_order(table: Table, listing: Listing, options: ReadOptions, hint: bool) -> Joined:
    notes = []
    if listing.ordered and listing.second is not None:
        first, n = int((~listing.second).sum()), len(listing.ids)
        if len(table) in (first, n - first) and not listing.second[:first].any():
            mode = 1 if len(table) == first else 2
            notes.append(f"{table.label} has a row for each node of mode {mode}, and no others.")
            table = table.padded(n, before=0 if mode == 1 else first)
    rows = rows_in_order(table, listing)
    if rows is None:
        raise _cannot_follow(table, listing)
    attributes, report = typed_attributes(table, options, suspect_zeros=hint)
    if listing.ordered:
        ids, rule = listing.ids, f"in the order of the nodes in {listing.label}"
    else:
        first = 0 if "0" in id_keys(listing.ids) else 1
        spellings = numbered(len(table), first).to_numpy(dtype=object)
        spellings[rows] = listing.ids
        ids, rule = pd.Index(spellings, dtype="str"), f"as nodes {first}, {first + 1} and so on"
    notes.append(f"{table.label} has no ID column, so its rows were taken {rule}.")
    ids, places = extend_order(listing.ids, ids, rows, notes, table.label)
    return _joined(attributes, ids, places, report + noting(*notes))


def _joined(attributes: pd.DataFrame, ids: pd.Index, places: np.ndarray, report: Report) -> Joined:
    nodes = attributes.reset_index(drop=True).reindex(pd.RangeIndex(len(ids))).set_axis(ids)
    strangers = np.arange(len(ids)) >= len(attributes)
    return Joined(nodes=nodes, places=places, strangers=strangers, report=report)


def _join_by_id(
    table: Table, column: int, listing: Listing, options: ReadOptions, known: np.ndarray
) -> Joined:
    notes = []
    if (blank := table.texts.is_gap[table.codes[:, column]]).any():
        notes.append(
            f"Skipped {count(int(blank.sum()), 'row')} without an ID, the first at "
            f"{table.place(int(blank.argmax()))}."
        )
        table = table.rows(~blank)
        header.require_rows(table)
    row_numbers = table.headed and is_unnamed(table.names[0]) and is_complete_key(table, 0)
    ids = ids_in(table, column, listing)
    is_counter = row_numbers or (ids.has_duplicates and table.counts_rows(0))
    left_out = [column, *cytoscape.own_columns(table, column), *([0] if is_counter else [])]
    others = [at for at in range(table.width) if at not in left_out]
    cells = replace(table.columns(others), report=Report())
    if ids.has_duplicates:
        cells, ids = one_row_each(cells, ids, known)
    attributes, report = typed_attributes(cells, options, suspect_zeros=not listing.named)
    report = cells.report + report
    if ids.has_duplicates:
        notes.append(note_on_repeats(cells, ids, attributes))
        attributes, ids = attributes[~ids.duplicated()], ids.unique()
    if options.merge_names and isinstance(listing, EdgeRows):
        attributes, _, differences = merged_attributes(attributes.set_axis(ids), options)
        ids, notes = attributes.index, notes + differences

    if listing.prefix:
        ids, said = _in_one_mode(ids, table.names[column], table, listing)
        notes += said
    if listing.named:
        choices = [match(spelled, ids) for spelled in (listing.ids, *listing.aliases)]
        rows = max(choices, key=lambda found: (found >= 0).sum())
        if (rows < 0).all():
            raise nothing_in_common(table, column, listing)
        ids, said = _preferred_spelling(ids, rows, listing, rows is choices[0])
    else:
        rows, said = _rows_of_unnamed(table, ids, listing)
        if (rows < 0).any() or whole_numbers(ids) is not None:
            ids = id_keys(ids)
    notes += said
    if column > 1 or (column == 1 and not row_numbers):
        notes.append(f"Took the node IDs from '{table.names[column]}' in {table.label}.")
    ids, places = extend_order(listing.ids, ids, rows, notes, table.label)
    if ids.has_duplicates:
        raise DataError(
            f"{table.label} and {listing.label} use {some(ids[ids.duplicated()])} for different "
            "nodes. Choose another ID column."
        )
    return _joined(attributes, ids, places, report + noting(*notes))


def _rows_of_unnamed(table: Table, ids: pd.Index, listing: Listing) -> tuple[np.ndarray, list[str]]:
    """Rows for nodes that have only positions: by number where IDs count them, else in order."""
    n, numbers = len(listing.ids), whole_numbers(ids)
    if numbers is not None:
        first = min(numbers.min(), 1)
        if numbers.max() - first < n and (first == 1 or len(ids) == n):
            note = (
                f"{listing.label} has no names, so its nodes were numbered from {first} and "
                f"matched to the IDs in {table.label}, not to the order of its rows."
            )
            rows = pd.Index(numbers - first).get_indexer(np.arange(n))
            return rows, [note] if (np.diff(numbers) < 0).any() else []
    if len(ids) != n:
        raise _cannot_follow(table, listing)
    note = f"{listing.label} has no names, so its nodes were named in order from {table.label}."
    return np.arange(n), [note]


def _preferred_spelling(
    ids: pd.Index, rows: np.ndarray, listing: Listing, by_own_ids: bool
) -> tuple[pd.Index, list[str]]:
    """The table's IDs, but the network's where those are plainer numbers or other names."""
    ours, at = listing.ids[rows >= 0], rows[rows >= 0]
    differ = np.flatnonzero(ours != ids[at])
    if not len(differ):
        return ids, []
    ours, at = ours[differ], at[differ]
    note = (
        f"Matched {count(len(at), 'ID')} that the two tables spell differently, such as "
        f"{some(ours[:1])} and {some(ids[at[:1]])}."
    )
    plainer = ours.str.fullmatch("0|[1-9][0-9]*") | (not by_own_ids)
    spellings = ids.to_numpy(dtype=object)
    spellings[at[plainer]] = ours[plainer]
    return pd.Index(spellings, dtype="str"), [note] if by_own_ids else []


def _cannot_follow(table: Table, listing: Listing) -> DataError:
    fault = (
        f"it has {count(len(table), 'row')} for {count(len(listing.ids), 'node')}"
        if listing.ordered
        else f"the IDs there ({some(listing.ids)}) are not its row numbers"
    )
    return DataError(
        f"The rows of {table.label} cannot follow the nodes of {listing.label}: {fault}. Give one "
        "row for each node and check the header row, or add a column of IDs to both files."
    )
