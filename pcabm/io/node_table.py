"""Joining a node table to a network: its header, its ID column and its rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count, extend_order
from pcabm.graph.identifiers import id_keys, match, numbered, whole_numbers
from pcabm.io import header
from pcabm.io.attributes import typed_attributes
from pcabm.io.listing import EdgeRows, Listing
from pcabm.io.options import Trace
from pcabm.io.table import BLANK, Table, is_unnamed
from pcabm.io.vocabulary import is_id_name, word


@dataclass(frozen=True)
class Joined:
    """The network's nodes with their attributes, and the place there of each listed node."""

    nodes: pd.DataFrame
    places: np.ndarray


def join_node_table(table: Table, listing: Listing, trace: Trace, *, in_order: bool) -> Joined:
    """``in_order`` says that the table's format has no IDs."""
    known = known_texts(table, listing)
    table = header.with_header(
        table,
        trace,
        lambda top: _is_header(top, known),
        lambda names: sum(map(bool, names)) > 1 and any(map(is_id_name, names[:200])),
    )
    header.require_rows(table)
    check_node_count(len(table), table.label)
    if len(table) > 1 and header.is_total(table, -1):
        label = table.codes[-1][table.codes[-1] != BLANK][0]
        if not known[label] and label not in table.codes[:-1]:
            table = header.without_row(table, -1, "totals", trace)
    _check_short_rows(table)

    given = "" if in_order else trace.options.id_column
    if given is None:
        column = _guess_id_column(table, listing, known, trace.notes)
    else:
        column = None if given == "" else table.find(given)
    trace.used["id_column"] = "" if column is None else table.names[column]
    if column is None:
        return _join_by_order(table, listing, trace, hint=not in_order)
    return _join_by_id(table, column, listing, trace)


def known_texts(table: Table, listing: Listing) -> np.ndarray:
    """Whether each of the table's texts is one of the network's IDs."""
    keys = id_keys(table.texts.values)
    spellings = id_keys(listing.ids.append([*listing.aliases, _plain_second(listing)])).unique()
    return spellings.get_indexer(keys) >= 0


def _plain_second(listing: Listing) -> pd.Index:
    """The IDs of the second mode as the file spells them, if they were given a prefix."""
    if not listing.prefix or listing.second is None:
        return listing.ids[:0]
    return listing.ids[listing.second].str.removeprefix(listing.prefix)


def _in_one_mode(
    ids: pd.Index, name: str, table: Table, listing: Listing, trace: Trace
) -> pd.Index:
    """Where the modes share IDs, a table of bare IDs describes one of the two."""
    assert listing.second is not None
    if ids.str.startswith(listing.prefix).any():
        return ids
    modes, kind = (listing.ids[~listing.second], _plain_second(listing)), listing.prefix.strip()
    first, second = ((match(own, ids) >= 0).sum() / max(len(own), len(ids)) for own in modes)
    heads = [word(head) for head in listing.table.names] if isinstance(listing, EdgeRows) else []
    is_second = word(name) == word(kind) or (word(name) not in heads and second > first)
    if word(name) not in heads:
        trace.notes.append(
            f"Took {table.label} to describe mode {1 + is_second}, whose IDs it matches best. To "
            f"be sure, write the IDs of the second mode with '{kind}' in front."
        )
    return listing.prefix + ids if is_second else ids


def matches_by_column(table: Table, known: np.ndarray) -> np.ndarray:
    return np.array([known[table.texts.among(codes)].sum() for codes in table.codes.T])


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


def _distinct_share(table: Table, column: int) -> float:
    return len(table.texts.among(table.codes[:, column])) / len(table)


def _is_complete_key(table: Table, column: int) -> bool:
    return _distinct_share(table, column) == 1 and bool(table.codes[:, column].all())


def _guess_id_column(
    table: Table, listing: Listing, known: np.ndarray, notes: list[str]
) -> int | None:
    n = len(listing.ids)
    titled = [at for at, name in enumerate(table.names) if is_id_name(name)]
    worded = _is_complete_key(table, 0) and not table.is_numeric(0, 0.5)
    if not listing.named:
        return _id_column_for_unnamed(table, n, titled, worded)

    matches = matches_by_column(table, known)
    follows_order = _rows_in_order(table, listing) is not None and not titled and not worded
    candidates = [
        at
        for at in range(table.width)
        if matches[at]
        and (
            at in titled
            or (at == 0 and not follows_order)
            # Ages and grades overlap with numeric IDs by chance, so these must do better.
            or (_distinct_share(table, at) >= 0.8 and matches[at] >= min(n, len(table)) / 2)
        )
    ]
    if candidates:
        # Row numbers that R or pandas added give way to a named column that matches as well.
        unnamed = [table.headed and is_unnamed(name) for name in table.names]
        # A column called 'id' may lack a few nodes that a column of ranks has by chance.
        best = max(candidates, key=lambda at: (matches[at] * (1 + (at in titled)), not unnamed[at]))
        if matches[rival := max(candidates, key=lambda at: matches[at])] > matches[best]:
            notes.append(
                f"Took the node IDs from '{table.names[best]}' in {table.label}, though "
                f"'{table.names[rival]}' matches more of them. Choose the ID column if it is wrong."
            )
        return best
    if follows_order:
        return None
    raise _nothing_in_common(table, titled[0] if titled else 0, listing)


def _id_column_for_unnamed(table: Table, n: int, titled: list[int], worded: bool) -> int | None:
    for at in dict.fromkeys([*titled, 0]):
        numbers = whole_numbers(table.column(at))
        if numbers is not None and numbers.max() <= n:
            in_order = len(numbers) == n and (np.diff(numbers) == 1).all()
            if at in titled or in_order or (not table.headed and len(numbers) == n):
                return at
    keys = [at for at in titled if _is_complete_key(table, at)]
    return keys[0] if keys else 0 if worded else None


def _rows_in_order(table: Table, listing: Listing) -> np.ndarray | None:
    """Each node's row, if the table's rows follow the file's order or the nodes' numbers."""
    if listing.ordered:
        return np.arange(len(table)) if len(table) == len(listing.ids) else None
    numbers = whole_numbers(listing.ids)
    if numbers is None:
        return None
    rows = numbers - min(numbers.min(), 1)
    return rows if rows.max() < len(table) else None


def _join_by_order(table: Table, listing: Listing, trace: Trace, hint: bool) -> Joined:
    rows = _rows_in_order(table, listing)
    if rows is None:
        raise _cannot_follow(table, listing)
    attributes = typed_attributes(table, trace, suspect_zeros=hint)
    if listing.ordered:
        ids, rule = listing.ids, f"in the order of the nodes in {listing.label}"
    else:
        first = 0 if "0" in id_keys(listing.ids) else 1
        spellings = numbered(len(table), first).to_numpy(dtype=object)
        spellings[rows] = listing.ids
        ids, rule = pd.Index(spellings, dtype="str"), f"as nodes {first}, {first + 1} and so on"
    trace.notes.append(f"{table.label} has no ID column, so its rows were taken {rule}.")
    ids, places = extend_order(listing.ids, ids, rows, trace.notes, table.label)
    return Joined(attributes.set_axis(ids), places)


def _join_by_id(table: Table, column: int, listing: Listing, trace: Trace) -> Joined:
    if (blank := table.texts.is_gap[table.codes[:, column]]).any():
        trace.notes.append(
            f"Skipped {count(int(blank.sum()), 'row')} without an ID, the first at "
            f"{table.place(int(blank.argmax()))}."
        )
        table = table.rows(~blank)
        header.require_rows(table)
    row_numbers = table.headed and is_unnamed(table.names[0]) and _is_complete_key(table, 0)
    others = [at for at in range(table.width) if at != column and (at or not row_numbers)]
    attributes = typed_attributes(table.columns(others), trace, suspect_zeros=not listing.named)
    ids = table.column(column)
    if ids.has_duplicates:
        _check_repeats(table, ids, attributes, trace)
        attributes, ids = attributes[~ids.duplicated()], ids.unique()

    if listing.prefix:
        ids = _in_one_mode(ids, table.names[column], table, listing, trace)
    if listing.named:
        choices = [match(spelled, ids) for spelled in (listing.ids, *listing.aliases)]
        rows = max(choices, key=lambda found: (found >= 0).sum())
        if (rows < 0).all():
            raise _nothing_in_common(table, column, listing)
        ids = _preferred_spelling(ids, rows, listing, rows is choices[0], trace)
    else:
        rows = _rows_of_unnamed(table, ids, listing, trace)
        if (rows < 0).any() or whole_numbers(ids) is not None:
            ids = id_keys(ids)
    if column > 1 or (column == 1 and not row_numbers):
        trace.notes.append(f"Took the node IDs from '{table.names[column]}' in {table.label}.")
    ids, places = extend_order(listing.ids, ids, rows, trace.notes, table.label)
    if ids.has_duplicates:
        raise DataError(
            f"{table.label} and {listing.label} use {some(ids[ids.duplicated()])} for different "
            "nodes. Choose another ID column."
        )
    attributes = attributes.reset_index(drop=True).reindex(pd.RangeIndex(len(ids)))
    return Joined(attributes.set_axis(ids), places)


def _rows_of_unnamed(table: Table, ids: pd.Index, listing: Listing, trace: Trace) -> np.ndarray:
    """Rows for nodes that have only positions: by number where IDs count them, else in order."""
    n, numbers = len(listing.ids), whole_numbers(ids)
    if numbers is not None:
        first = min(numbers.min(), 1)
        if numbers.max() - first < n and (first == 1 or len(ids) == n):
            if (np.diff(numbers) < 0).any():
                trace.notes.append(
                    f"{listing.label} has no names, so its nodes were numbered from {first} and "
                    f"matched to the IDs in {table.label}, not to the order of its rows."
                )
            return pd.Index(numbers - first).get_indexer(np.arange(n))
    if len(ids) != n:
        raise _cannot_follow(table, listing)
    trace.notes.append(
        f"{listing.label} has no names, so its nodes were named in order from {table.label}."
    )
    return np.arange(n)


def _preferred_spelling(
    ids: pd.Index, rows: np.ndarray, listing: Listing, by_own_ids: bool, trace: Trace
) -> pd.Index:
    """The table's IDs, but the network's where those are plainer numbers or other names."""
    ours, at = listing.ids[rows >= 0], rows[rows >= 0]
    differ = np.flatnonzero(ours != ids[at])
    if not len(differ):
        return ids
    ours, at = ours[differ], at[differ]
    if by_own_ids:
        trace.notes.append(
            f"Matched {count(len(at), 'ID')} that the two tables spell differently, such as "
            f"{some(ours[:1])} and {some(ids[at[:1]])}."
        )
    plainer = ours.str.fullmatch("0|[1-9][0-9]*") | (not by_own_ids)
    spellings = ids.to_numpy(dtype=object)
    spellings[at[plainer]] = ours[plainer]
    return pd.Index(spellings, dtype="str")


def _check_repeats(table: Table, ids: pd.Index, attributes: pd.DataFrame, trace: Trace) -> None:
    groups, _ = pd.factorize(ids)
    firsts = np.flatnonzero(~ids.duplicated())[groups]
    for name, values in attributes.items():
        codes, _ = pd.factorize(values)
        if (differs := codes != codes[firsts]).any():
            row = int(differs.argmax())
            raise DataError(
                f"{table.place(row)} lists {some([ids[row]])} again, with a different '{name}' "
                f"than on {table.unit} {table.lines[firsts[row]]:,}. Keep one row for each node, "
                "or choose another ID column."
            )
    again = ids[ids.duplicated()]
    trace.notes.append(
        f"Merged {count(len(again), 'repeated row')} of {table.label} ({some(again.unique())})."
    )


def _nothing_in_common(table: Table, column: int, listing: Listing) -> DataError:
    return DataError(
        f"{table.label} and {listing.label} have no IDs in common: column "
        f"'{table.names[column]}' has {some(table.column(column))}, and the ties have "
        f"{some(listing.ids)}. Use the same IDs in both or choose another ID column, or none if "
        "the rows follow the nodes' order."
    )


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
