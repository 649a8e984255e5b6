"""Joining a node table to a network: its header, its ID column and its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count, extend_order
from pcabm.graph.identifiers import id_keys, match, numbered, whole_numbers
from pcabm.io.assembly.attributes import typed_attributes
from pcabm.io.assembly.merging import merged_attributes
from pcabm.io.assembly.repeated_nodes import note_on_repeats, one_row_each
from pcabm.io.layouts import cytoscape
from pcabm.io.listing import EdgeRows, Listing
from pcabm.io.options import ReadOptions
from pcabm.io.report import Report, Reported, attached_to_errors, noting, using
from pcabm.io.restarts import NESTED, qualified, with_nested
from pcabm.io.tables import header
from pcabm.io.tables.forms import as_form
from pcabm.io.tables.records import with_records_found, without_records
from pcabm.io.tables.table import BLANK, Table, is_unnamed
from pcabm.io.vocabulary import is_id_name, names_own_id, word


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
            column, doubt = _id_column_in_groups(table, listing), Report()
        elif given is None:
            column, doubt = _guess_id_column(table, listing, known)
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


def _matches_by_column(table: Table, known: np.ndarray) -> np.ndarray:
    return np.array([known[table.texts.among(codes)].sum() for codes in table.codes.T])


def _is_header(top: Table, known: np.ndarray) -> bool:
    first, names = top.codes[0], top.row(0)
    matches = _matches_by_column(top, known)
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
    table: Table, listing: Listing, known: np.ndarray
) -> tuple[int | None, Report]:
    n = len(listing.ids)
    titled = [at for at, name in enumerate(table.names) if is_id_name(name)]
    worded = _is_complete_key(table, 0) and not table.is_numeric(0, 0.5)
    if not listing.named:
        return _id_column_for_unnamed(table, n, titled, worded), Report()

    matches = _matches_by_column(table, known)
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
            # A panel repeats its IDs, which are then nearly all of the nodes and little else.
            or matches[at] >= max(0.8 * n, 0.9 * _distinct_share(table, at) * len(table), 8)
        )
    ]
    for at in candidates[:]:
        rivals = [one for one in candidates if one != at and matches[one] >= 0.8 * matches[at]]
        if _is_row_number(table, at, rivals, known):
            candidates.remove(at)
    if candidates:
        # Row numbers that R or pandas added give way to a named column that matches as well.
        unnamed = [table.headed and is_unnamed(name) for name in table.names]
        own = [at for at in titled if names_own_id(table.names[at])]
        # A column called 'id' may lack a few nodes that a column of ranks has by chance.
        best = max(
            candidates, key=lambda at: (matches[at] * (2 if at in own else 1), not unnamed[at])
        )
        return best, _doubt_about_id_column(table, best, candidates, matches)
    if follows_order:
        return None, Report()
    raise _nothing_in_common(table, titled[0] if titled else 0, listing)


def _doubt_about_id_column(
    table: Table, best: int, candidates: list[int], matches: np.ndarray
) -> Report:
    others = [at for at in candidates if (table.codes[:, at] != table.codes[:, best]).any()]
    rival = max(others, key=lambda at: matches[at], default=best)
    name, is_better = table.names[best], matches[rival] > matches[best]
    is_level = rival != best and matches[rival] == matches[best] and table.is_numeric(best)
    is_open = is_level and not (names_own_id(name) or is_unnamed(table.names[rival]))
    note = (
        f"Took the node IDs from '{name}' in {table.label}, though '{table.names[rival]}' matches "
        f"{'more' if is_better else 'as many'} of them. Choose the ID column if it is wrong."
    )
    return noting(note, when=is_better or is_open)


def _is_row_number(table: Table, column: int, rivals: list[int], known: np.ndarray) -> bool:
    """Whether a column only counts the rows, and matches numbered nodes for that reason.

    Either the headings say so, or the rows repeat the nodes of one of its ``rivals``.
    """
    if not table.counts_rows(column):
        return False
    is_named = names_own_id(table.names[column])
    for rival in rivals:
        if names_own_id(table.names[rival]) and not is_named:
            return True
        if (ids := table.column(rival)).is_unique:
            continue
        rest = table.columns([at for at in range(table.width) if at not in (column, rival)])
        rest, ids = one_row_each(rest, ids, known)
        rows = pd.DataFrame(rest.codes).assign(node=ids).drop_duplicates()
        # Two rows with one rank agree in another column by chance, and so must agree in two.
        if rows["node"].is_unique and rest.width > (1 if is_named else 0):
            return True
    return False


def _ids_in(table: Table, column: int, listing: Listing) -> pd.Index:
    """A column as IDs. If the network's restart in each group, so must these."""
    if not listing.grouped_by:
        return table.column(column)
    names = list(map(word, table.names))
    if {word(part) for part in listing.grouped_by.split(NESTED)} <= set(names):
        table, names = with_nested(table, listing.grouped_by), [*names, word(listing.grouped_by)]
    if word(listing.grouped_by) not in names:
        raise DataError(
            f"The IDs in {listing.label} start again in each '{listing.grouped_by}', so "
            f"{table.label} needs a column of that name too. Add it."
        )
    return qualified(table.column(names.index(word(listing.grouped_by))), table.column(column))


def _id_column_in_groups(table: Table, listing: Listing) -> int:
    known = id_keys(listing.ids)

    def matches(at: int) -> tuple[int, bool]:
        ids = id_keys(_ids_in(table, at, listing).unique())
        return int(ids.isin(known).sum()), is_id_name(table.names[at])

    return max(range(min(table.width, 200)), key=matches)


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


def _join_by_order(table: Table, listing: Listing, options: ReadOptions, hint: bool) -> Joined:
    notes = []
    if listing.ordered and listing.second is not None:
        first, n = int((~listing.second).sum()), len(listing.ids)
        if len(table) in (first, n - first) and not listing.second[:first].any():
            mode = 1 if len(table) == first else 2
            notes.append(f"{table.label} has a row for each node of mode {mode}, and no others.")
            table = table.padded(n, before=0 if mode == 1 else first)
    rows = _rows_in_order(table, listing)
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
    row_numbers = table.headed and is_unnamed(table.names[0]) and _is_complete_key(table, 0)
    ids = _ids_in(table, column, listing)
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
            raise _nothing_in_common(table, column, listing)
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


def _nothing_in_common(table: Table, column: int, listing: Listing) -> DataError:
    return DataError(
        f"{table.label} and {listing.label} have no IDs in common: column '{table.names[column]}' "
        f"has {some(table.column(column))}, and the ties have {some(listing.ids)} instead. Use the "
        "same IDs in both or choose another ID column, or none if the rows follow the nodes' "
        "order."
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
