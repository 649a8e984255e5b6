"""Recognising an adjacency matrix in a table, with names on either side, both or neither."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_matrix_size
from pcabm.graph.form import told_apart
from pcabm.graph.identifiers import id_key, match, numbered
from pcabm.io.layouts.proposal import Convention, Proposal, overlap
from pcabm.io.listing import Square
from pcabm.io.options import ReadOptions
from pcabm.io.report import Report, attached_to_errors, noting
from pcabm.io.tables import header
from pcabm.io.tables.numbers import parse_numbers
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, column_names, is_unnamed
from pcabm.io.vocabulary import TOTALS, is_id_name, names_both_ends, word


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    """The table as a matrix of one mode, or of one mode by the other."""
    reading = partial(Proposal, options={"layout": "matrix"}, read=partial(_read, table, options))
    square = partial(reading, description="A matrix with a row and a column for each node")
    if options.layout == "matrix":
        yield square()
        return
    if not len(table):
        return
    heads, body = _split(table.rows(slice(max(SAMPLE_ROWS, 2 * table.width + 2))), options.header)
    if not len(body):
        return
    stubs, cells = _split_stubs(heads, body)
    rows, width = cells.codes.shape
    if stubs is not None and heads is not None and _labels_agree(heads, body):
        across = [name for name in heads[1:] if word(name) not in TOTALS]
        shared = overlap(set(_r_names(stubs)), set(_r_names(pd.Index(across, dtype="str"))))
        # Columns beyond those of the rows are a fault here, but the attributes of a roster.
        explained = 1.0 if len(across) <= rows else 0.6
        explained *= 1 - 0.75 * are_words(cells).sum() / max(np.count_nonzero(cells.codes), 1)
        yield square(ids=stubs, shared=shared, explained=explained, convention=Convention.EXPLICIT)
        return
    top = [table.names, *(table.row(row) for row in range(min(len(table), 5)))]
    if width < 2 or _share_of_numbers(cells) < 0.8 or any(map(names_both_ends, top)):
        return
    values = cells.numbers(cells.codes[:200], ",")
    values[cells.texts.equal_to(["x"], cells.codes[:200]) & (stubs is not None)] = 1
    worded = stubs is not None and not body.is_numeric(0)
    sides = [] if heads is None or stubs is None else [stubs, pd.Index(heads[-width:], dtype="str")]
    differ = bool(sides) and not any(map(_is_counter, sides))
    if rows == width and not differ and (width > 2 or (heads is None) == (stubs is None)):
        tied = np.nan_to_num(values) != 0
        loops = tied.diagonal().sum() / max(tied.sum(), 1)
        telling = _share_of_numbers(cells) == 1 and (
            not loops or (width > 2 and _is_yes_or_no(values))
        )
        usual = width > 4 or (worded and heads is not None)
        convention = Convention.EXPLICIT if telling else Convention(usual)
        yield square(ids=stubs, shared=1.0, loops=float(loops), convention=convention)
        return
    # An edge list leaves its corner empty only above row numbers.
    corner = heads is not None and not heads[0]
    if (
        (width > 2 and _is_yes_or_no(values[:, :2] if rows > 2 else values))
        or (worded and (width > 3 or corner or rows == width > 2) and body.column(0).is_unique)
        or (
            heads is not None
            and stubs is not None
            and stubs.is_unique
            and width > 2
            and _is_sparse(values)
        )
        or (options.two_mode and corner and width > 3)
        or (heads is None and width > max(8, rows / 2))
    ):
        description = "A matrix of one kind of node by another"
        yield reading(
            description=description,
            ids=stubs,
            convention=Convention.EXPLICIT if worded and corner else Convention.USUAL,
        )


def _is_sparse(values: np.ndarray) -> bool:
    """Whether most columns have many zeros, as no two columns of IDs do."""
    return bool(np.median((values == 0).mean(axis=0)) > 0.2)


def _is_yes_or_no(values: np.ndarray) -> bool:
    given = values[~np.isnan(values)]
    return len(given) > 0 and bool(np.isin(given, (0, 1)).all())


def _read(table: Table, options: ReadOptions) -> Square:
    header.require_rows(table)
    heads, body = _split(table, options.header)
    header.require_rows(body)
    names = () if heads is None else _body_names(heads, body)
    stubs, cells = _split_stubs(
        heads, body.adding(Report(preview=replace(body, names=names).preview()))
    )
    heads = None if heads is None else heads[max(len(heads) - cells.width, 0) :]
    while heads and word(heads[-1]) in TOTALS and (stubs is None or heads[-1] not in stubs):
        note = noting(f"Skipped the column {some(heads[-1:])} of {table.label}.")
        heads, cells = heads[:-1], cells.columns(slice(-1)).adding(note)
    with attached_to_errors(cells.report):
        two_mode = options.two_mode or _shows_two_modes(heads, stubs, cells)
        if not two_mode:
            check_matrix_size(max(cells.codes.shape), table.label)
        _check_row_lengths(body, table.cut_short)
        if two_mode:
            return _incidence(heads, stubs, cells)
        ids, order = _node_ids(heads, stubs, cells)
    names = column_names([""] * len(order) if ids is None else ids.tolist())
    return Square(
        label=table.label,
        ids=numbered(len(order)) if ids is None else ids,
        named=ids is not None,
        table=replace(cells.columns(order), names=names),
        report=cells.report,
    )


def _shows_two_modes(heads: list[str] | None, stubs: pd.Index | None, cells: Table) -> bool:
    """Whether the rows and the columns name different things, some of which are not tied."""
    if heads is None or stubs is None:
        return False
    across = pd.Index(heads, dtype="str")
    if _r_names(across).isin(_r_names(stubs)).any() or _share_of_numbers(cells) <= 0.95:
        return False
    values = np.nan_to_num(cells.numbers(cells.codes[:200], ","))
    if values.shape[1] != len(heads):
        return False
    if len(across) == len(stubs):
        corner = values[:, :200]
        mirrored = corner.any() and not corner.diagonal().any() and np.array_equal(corner, corner.T)
        if mirrored or _is_counter(across) or _is_counter(stubs):
            return False
    # A table of attributes has no gaps, or negative numbers, or full columns beside 0/1 ones.
    measures = (values > 1).any(axis=0)
    is_mixed = 0 < measures.sum() < len(heads) and (values[:, measures] > 0).mean() > 0.95
    return not ((values > 0).all() or (values < 0).any() or is_mixed)


def _incidence(heads: list[str] | None, stubs: pd.Index | None, cells: Table) -> Square:
    """A matrix of one mode by the other."""
    notes: list[str] = []
    (rows, width), across = (
        cells.codes.shape,
        None if heads is None else pd.Index(heads, dtype="str"),
    )
    _check_names(stubs, across, cells)
    ids, prefix = numbered(rows + width), ""
    if stubs is not None or across is not None:
        sides = (
            numbered(rows) if stubs is None else stubs,
            numbered(width) if across is None else across,
        )
        ids, prefix = told_apart(*sides, "column", notes)
    return Square(
        label=cells.label,
        ids=ids,
        named=stubs is not None or across is not None,
        second=np.arange(len(ids)) >= rows,
        prefix=prefix,
        table=replace(cells, names=column_names(ids[rows:].tolist())),
        report=cells.report + noting(*notes),
    )


def _body_names(heads: list[str], body: Table) -> tuple[str, ...]:
    return column_names([*[""] * (body.width - len(heads)), *heads])


def _split(table: Table, line: int | None) -> tuple[list[str] | None, Table]:
    """The header's cells, if there is one, and the rows below it."""
    heads: list[str] | None
    table = _names_first(table)
    if table.names:
        heads = ["" if is_unnamed(name) else name for name in table.names] if table.headed else None
        return heads, replace(table, names=(), labels=())
    line = _guess_line(table) if line is None else line
    heads, start = header.header_at(table, line) if line else (None, header.first_full_row(table))
    body = header.without_unit_row(header.below(table, line, start))
    if len(body) > 1 and header.is_total(body, -1):
        is_node = heads is not None and body.cell(-1, 0) in heads[:-1]
        if not is_node:
            body = header.without_row(body, -1, "totals")
    return _without_empty_columns(heads, body)


def _names_first(table: Table) -> Table:
    """Move row names that stand in the last column to the first."""
    if not 2 < table.width == len(table) or table.names:
        return table
    across, down = table.codes[0, :-1], table.codes[1:, -1]
    if table.texts.is_word[down].all() and set(across) == set(down):
        return table.columns(np.roll(np.arange(table.width), 1))
    return table


def _without_empty_columns(heads: list[str] | None, body: Table) -> tuple[list[str] | None, Table]:
    used = np.asarray(body.codes.any(axis=0))
    if heads is None:
        # An isolate's column may be blank, so only the margins go.
        inside = np.maximum.accumulate(used) & np.maximum.accumulate(used[::-1])[::-1]
        return None, body if inside.all() else body.columns(inside)
    heads = [*heads, *[""] * (body.width - len(heads))][: body.width]
    used |= np.array([bool(name) for name in heads])
    heads = [name for name, keep in zip(heads, used, strict=True) if keep]
    if heads and heads[0] and not heads[-1]:
        heads = ["", *heads[:-1]]  # R gives the row names no heading
    return heads, body if used.all() else body.columns(used)


def _guess_line(table: Table) -> int:
    start = header.first_full_row(table)
    for row in range(max(start - 1, 0), min(start + 3, len(table) - 1)):
        sample = table.rows(slice(row + 1, row + 1 + min(2 * table.width, 20_000)))
        heads, body = _without_empty_columns(table.row(row), sample)
        if heads is not None and _labels_agree(heads, body):
            return int(table.lines[row])
    top = table.rows(slice(start, start + SAMPLE_ROWS))
    top = top.columns(top.codes.any(axis=0))
    names, first = top.row(0), top.codes[0]
    counting = any(names == numbered(top.width, base).tolist() for base in (0, 1))
    blank_corner = first[0] == BLANK and first[1:].all() and top.codes[1:, 0].all()
    worded = top.width > 1 and top.texts.is_word[first[1:]].mean() > 0.5
    # Numbered nodes head a square of cells, which has an empty diagonal unless they count up.
    has_a_row_more = len(table) - start == top.width + 1 > 3
    is_hollow = not np.nan_to_num(top.numbers(top.codes[1:].diagonal(), ",")).any()
    numbers = has_a_row_more and (counting or (is_hollow and len(set(names)) == top.width > 3))
    if worded or blank_corner or numbers:
        return int(table.lines[start])
    return 0


def _share_of_numbers(cells: Table) -> float:
    return float((~are_words(cells.rows(slice(200)))).mean()) if cells.codes.size else 0.0


def are_words(cells: Table) -> np.ndarray:
    """Marks on the cells that no matrix could have."""
    marks = cells.texts.equal_to(["x", "true", "false"], cells.codes)
    return np.asarray(cells.texts.is_word[cells.codes] & ~marks)


def _labels_agree(heads: list[str], body: Table) -> bool:
    """Whether the first column repeats the header, with numbers between them."""
    if (
        body.width < 3
        or len(body) > 2 * body.width
        or _share_of_numbers(body.columns(slice(1, None))) < 0.7
    ):
        return False
    across, down = pd.Index(heads[1:], dtype="str"), body.column(0)
    if (~np.isnan(parse_numbers(across, ",")) | (across == "")).all():
        # Numbered nodes look like data, so they must agree exactly.
        same = across.is_unique and sorted(map(id_key, heads[1:])) == sorted(map(id_key, down))
        return same and (body.width > 4 or not heads[0][:1].isdigit())
    shared = (
        _r_names(across).isin(_r_names(down)) & (across != "") & (len(set(down)) > 0.6 * len(down))
    )
    return bool(shared.sum() >= max(2, len(across) / 2))


def _split_stubs(heads: list[str] | None, body: Table) -> tuple[pd.Index | None, Table]:
    """The row names, if there are any, and the cells beside them."""
    if not body.width:
        return None, body
    first = body.codes[:, 0]
    has_stubs = (
        body.texts.is_word[first].mean() > 0.5 and _share_of_numbers(body.columns(slice(1))) < 0.5
    ) or (heads is not None and (not heads[0] or _labels_agree(heads, body)))
    if not has_stubs and heads is not None and body.width > 3 and is_id_name(heads[0]):
        values = body.numbers(body.codes[:200, 1:], ",")
        has_stubs = body.column(0).is_unique and (_is_yes_or_no(values) or _is_sparse(values))
    if not has_stubs and body.width == len(body) + 1 > 4:
        has_stubs = bool(first.all()) and len(np.unique(first)) == len(first)
    return (body.column(0), body.columns(slice(1, None))) if has_stubs else (None, body)


def _check_row_lengths(body: Table, cut_short: bool) -> None:
    if body.separator is None:
        return
    steps = np.diff(body.lengths)
    if len(steps) > 1 and (steps == 1).all():
        return  # a lower triangle
    usual = int(np.bincount(body.lengths).argmax())
    short = body.lengths < min(usual, body.width)
    short[-1] |= cut_short
    for wrong in (short, body.codes[:, usual:].any(axis=1)):
        if wrong.any():
            row = int(wrong.argmax())
            raise DataError(
                f"{body.place(row)} has {count(int(body.lengths[row]), 'value')}, and the "
                f"matrix's other rows have {usual}. Correct the row, or export the file again if "
                "it was cut off."
            )


def _r_names(names: pd.Index) -> pd.Index:
    """Names as R rewrites a header: 'Dan Lee' as 'Dan.Lee', and '7' as 'X7'."""
    keys = map(id_key, names.tolist())
    return pd.Index(
        [re.sub(r"^x(?=\d)", "", re.sub(r"\W", ".", key)) for key in keys], dtype=object
    )


def _is_counter(names: pd.Index) -> bool:
    plain = names.str.replace(r"^[VX]", "", regex=True).tolist()
    return any(plain == numbered(len(names), base).tolist() for base in (0, 1))


def _check_names(stubs: pd.Index | None, across: pd.Index | None, cells: Table) -> None:
    for names, side in ((stubs, "row"), (across, "column")):
        if names is not None and (bad := (names == "") | names.duplicated()).any():
            at = int(bad.argmax())
            place = cells.place(at) if side == "row" else f"{cells.label}, header"
            fault = (
                f"is named {some([names[at]])} like an earlier one" if names[at] else "has no name"
            )
            raise DataError(
                f"{place}: {side} {at + 1} of the matrix {fault}. Give it its own name."
            )


def _node_ids(
    heads: list[str] | None, stubs: pd.Index | None, cells: Table
) -> tuple[pd.Index | None, np.ndarray]:
    """The nodes' names, and the position of each one's column."""
    across = None if heads is None else pd.Index(heads, dtype="str")
    _check_names(stubs, across, cells)
    rows, width = cells.codes.shape
    if across is not None and stubs is not None:
        order = match(stubs, across)
        if (order < 0).any() and _r_names(across).is_unique and _r_names(stubs).is_unique:
            order = _r_names(across).get_indexer(_r_names(stubs))
        if rows == width and (order >= 0).all():
            return stubs, order
        if rows != width or not (_is_counter(across) or _is_counter(stubs)):
            raise _names_differ(cells, stubs[order < 0], across.delete(order[order >= 0]))
    if rows != width:
        raise DataError(
            f"{cells.label} has {count(rows, 'row')} and {count(width, 'column')} of numbers, but "
            "a matrix needs as many of each. Check that it is not cut off, choose the edge "
            "list layout, or read it as two-mode."
        )
    named = [names for names in (stubs, across) if names is not None]
    named.sort(key=_is_counter)
    if not named or (_is_counter(named[0]) and named[0][0] == "V1"):
        return None, np.arange(width)
    return named[0], np.arange(width)


def _names_differ(cells: Table, rows: pd.Index, columns: pd.Index) -> DataError:
    faults = [
        f"{some(names)} {'has' if len(names) == 1 else 'have'} {has} but no {lacks}"
        for names, has, lacks in ((rows, "a row", "column"), (columns, "a column", "row"))
        if len(names)
    ]
    return DataError(
        f"{cells.label}: the matrix's row and column names differ: {'; '.join(faults)}. Give "
        "every node a row and a column with the same name, and check that the file is not cut off. "
        "If the rows and the columns are two kinds of thing, read it as two-mode. "
        "If only those who answered a survey have a row, choose the roster layout."
    )
