"""Recognising an adjacency matrix in a table, with names on either side, both or neither."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_matrix_size
from pcabm.graph.form import told_apart
from pcabm.graph.identifiers import match, numbered
from pcabm.io.layouts.matrix_margins import (
    are_words,
    is_sparse,
    is_yes_or_no,
    labels_agree,
    r_names,
    share_of_numbers,
    split_attendance,
    split_header,
    split_side,
    split_stubs,
)
from pcabm.io.layouts.proposal import Convention, Proposal, overlap
from pcabm.io.listing import Square
from pcabm.io.options import ReadOptions
from pcabm.io.questions import Choice, Question, Undecided
from pcabm.io.report import Report, attached_to_errors, noting
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, column_names
from pcabm.io.vocabulary import TOTALS, names_both_ends, word


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    """The table as a matrix of one mode, or of one mode by the other."""
    reading = partial(Proposal, options={"layout": "matrix"}, read=partial(_read, table, options))
    square = partial(reading, description="A matrix with a row and a column for each node")
    if options.layout == "matrix":
        yield square()
        return
    if not len(table):
        return
    heads, body = split_header(
        table.rows(slice(max(SAMPLE_ROWS, 2 * table.width + 2))), options.header
    )
    if not len(body):
        return
    heads, body, side = (None, body, None) if heads is None else split_side(heads, body)
    stubs, cells = split_stubs(heads, body)
    rows, width = cells.codes.shape
    if stubs is not None and heads is not None and labels_agree(heads, body):
        across = [name for name in heads[1:] if word(name) not in TOTALS]
        shared = overlap(set(r_names(stubs)), set(r_names(pd.Index(across, dtype="str"))))
        # Columns beyond those of the rows are a fault here, but the attributes of a roster.
        explained = 0.6 if len(across) > rows else 1.0 if side is None else 0.8
        explained *= 1 - 0.75 * are_words(cells).sum() / max(np.count_nonzero(cells.codes), 1)
        yield square(ids=stubs, shared=shared, explained=explained, convention=Convention.EXPLICIT)
        return
    top = [table.names, *(table.row(row) for row in range(min(len(table), 5)))]
    if width < 2 or any(map(names_both_ends, top)):
        return
    if (rows != width or stubs is not None) and split_attendance(heads, body):
        yield reading(
            description="A table of people by events",
            options={"layout": "matrix", "two_mode": True},
            convention=Convention.USUAL,
        )
        return
    if share_of_numbers(cells) < 0.8:
        return
    values = cells.numbers(cells.codes[:200], ",")
    values[
        cells.texts.equal_to(["x"], cells.codes[:200]) & (heads is not None or stubs is not None)
    ] = 1
    worded = stubs is not None and not body.is_numeric(0)
    sides = [] if heads is None or stubs is None else [stubs, pd.Index(heads[-width:], dtype="str")]
    differ = bool(sides) and not any(map(_is_counter, sides))
    if rows == width and not differ and (width > 2 or (heads is None) == (stubs is None)):
        tied = np.nan_to_num(values) != 0
        loops = tied.diagonal().sum() / max(tied.sum(), 1)
        telling = share_of_numbers(cells) == 1 and (
            not loops or (width > 2 and is_yes_or_no(values))
        )
        usual = width > 4 or (worded and heads is not None)
        convention = Convention.EXPLICIT if telling else Convention(usual)
        yield square(ids=stubs, shared=1.0, loops=float(loops), convention=convention)
        return
    # An edge list leaves its corner empty only above row numbers.
    corner = heads is not None and not heads[0]
    if (
        (width > 2 and is_yes_or_no(values[:, :2] if rows > 2 else values))
        or (worded and (width > 3 or corner or rows == width > 2) and body.column(0).is_unique)
        or (
            heads is not None
            and stubs is not None
            and stubs.is_unique
            and width > 2
            and is_sparse(values)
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


def _read(table: Table, options: ReadOptions) -> Square:
    header.require_rows(table)
    heads, body = split_header(table, options.header)
    header.require_rows(body)
    names = () if heads is None else _body_names(heads, body)
    body = body.adding(Report(preview=replace(body, names=names).preview()))
    heads, body, side = _with_side(heads, body, options)
    stubs, cells = split_stubs(heads, body)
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
            return _with_attributes(_incidence(heads, stubs, cells), side)
        ids, order = _node_ids(heads, stubs, cells, options)
    names = column_names([""] * len(order) if ids is None else ids.tolist())
    square = Square(
        label=table.label,
        ids=numbered(len(order)) if ids is None else ids,
        named=ids is not None,
        table=replace(cells.padded(len(order)).columns(order), names=names),
        report=cells.report,
    )
    return _with_attributes(_with_respondents(square, options), side)


def _with_side(
    heads: list[str] | None, body: Table, options: ReadOptions
) -> tuple[list[str] | None, Table, Table | None]:
    """The header and the rows of the matrix itself, and any attributes that stand beside it."""
    if heads is None:
        return None, body, None
    heads, body, side = split_side(heads, body)
    stubs, cells = split_stubs(heads, body)
    is_one_mode = labels_agree(heads, body) or (stubs is None and len(cells) == cells.width)
    if is_one_mode or not (attendance := split_attendance(heads, body)):
        return heads, body, side
    if options.two_mode:
        return attendance
    question = Question(
        f"{body.label} has a row for each of {some(attendance[1].column(0))} and a column for each "
        f"of {some(attendance[0][1:])}. If these are two kinds of node, read it as two-mode. If it "
        "only describes the nodes, give it as the node table.",
        (Choice("Two modes, such as people by events", {"layout": "matrix", "two_mode": True}),),
    )
    with attached_to_errors(body.report):
        raise Undecided(question)


def _with_attributes(square: Square, side: Table | None) -> Square:
    if side is None or not side.width:
        return square
    return replace(square, attributes=side.padded(len(square.ids)))


def _with_respondents(square: Square, options: ReadOptions) -> Square:
    """Take an empty row as that of someone who did not answer, where it cannot mean no ties."""
    table = square.table
    filled = (table.codes != BLANK) & ~np.eye(len(table), dtype=bool)
    counts = filled.sum(axis=1)
    is_half = not np.triu(filled).any() or not np.tril(filled).any()
    if counts.all() or is_half or np.array_equal(filled, filled.T) or options.absent is False:
        return square
    square = replace(square, respondents=counts > 0)
    if options.absent or (table.numbers(table.codes[filled], ",") == 0).any():
        return square
    # Among ticks an empty row may be an answer, unless everyone else has ticked several.
    if counts[counts > 0].min() < 2:
        return replace(square, respondents=None)
    choices = (
        Choice("They did not answer", {"absent": True}),
        Choice("They answered, and chose nobody", {"absent": False}),
    )
    text = f"The rows of {some(square.ids[counts == 0])} are empty. Did they answer?"
    return square.adding(Report(questions=(Question(text, choices),)))


def _shows_two_modes(heads: list[str] | None, stubs: pd.Index | None, cells: Table) -> bool:
    """Whether the rows and the columns name different things, some of which are not tied."""
    if heads is None or stubs is None:
        return False
    across = pd.Index(heads, dtype="str")
    if r_names(across).isin(r_names(stubs)).any() or share_of_numbers(cells) <= 0.95:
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


def _check_row_lengths(body: Table, cut_short: bool) -> None:
    if body.separator is None:
        return
    steps = np.diff(body.lengths)
    if len(steps) > 1 and (steps == 1).all():
        return  # a lower triangle
    usual = int(np.bincount(body.lengths).argmax())
    # Whoever did not answer may have only their name.
    short = (body.lengths < min(usual, body.width)) & ~(
        (body.lengths == 1) & body.texts.is_word[body.codes[:, 0]]
    )
    short[-1] |= cut_short
    for wrong in (short, body.codes[:, usual:].any(axis=1)):
        if wrong.any():
            row = int(wrong.argmax())
            raise DataError(
                f"{body.place(row)} has {count(int(body.lengths[row]), 'value')}, and the "
                f"matrix's other rows have {usual}. Correct the row, or export the file again if "
                "it was cut off."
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
    heads: list[str] | None, stubs: pd.Index | None, cells: Table, options: ReadOptions
) -> tuple[pd.Index | None, np.ndarray]:
    """The nodes' names, and the position of each one's column."""
    across = None if heads is None else pd.Index(heads, dtype="str")
    _check_names(stubs, across, cells)
    rows, width = cells.codes.shape
    if across is not None and stubs is not None:
        order = match(stubs, across)
        if (order < 0).any() and r_names(across).is_unique and r_names(stubs).is_unique:
            order = r_names(across).get_indexer(r_names(stubs))
        if rows == width and (order >= 0).all():
            return stubs, order
        rowless = np.setdiff1d(np.arange(width), order)
        if (order >= 0).all() and options.absent:
            return stubs.append(across[rowless]), np.append(order, rowless)
        if (order >= 0).all():
            text = str(_names_differ(cells, stubs[:0], across[rowless]))
            choice = Choice("Those without a row did not answer", {"absent": True})
            raise Undecided(Question(text, (choice,)))
        if rows != width or not (_is_counter(across) or _is_counter(stubs)):
            raise _names_differ(cells, stubs[order < 0], across.delete(order[order >= 0]))
    if rows != width:
        raise DataError(
            f"{cells.label} has {count(rows, 'row')} and {count(width, 'column')} of numbers, but "
            "a matrix needs as many of each. Check that it is not cut off, put each row's name "
            "before it, choose the edge list layout, or read it as two-mode."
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
