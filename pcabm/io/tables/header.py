"""Finding a table's header, and setting aside the titles, units and totals round its data."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.identifiers import numbered
from pcabm.io.report import Report, noting, using
from pcabm.io.tables.delimited import WHITESPACE
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, column_names
from pcabm.io.vocabulary import TOTALS, word

TOP_ROWS = 30
_FOOTNOTE = re.compile(r"(?i)(?:notes?|(?:data )?sources?|n\.?b\.?):(?: |$)")


def with_header(
    table: Table,
    line: int | None,
    is_header: Callable[[Table], bool],
    has_known_names: Callable[[list[str]], bool],
) -> Table:
    """The data rows, with column names from the given line, or else from a guessed one.

    ``is_header`` judges the first row of the table that it is given. ``has_known_names`` says
    whether a row uses the names that this kind of table usually has.
    """
    if not table.names:
        require_rows(table)
        line = _guess_line(table, is_header, has_known_names) if line is None else line
        names, start = header_at(table, line) if line else ([], first_data_row(table))
        table = _without_footnotes(below(table, line, start))
        table = _named(table, names) if line else _unnamed(table)
    if table.cut_short and len(table):
        table = replace(
            table,
            fault=f"{table.place(-1)} stops early, so the file seems cut off. Export it again, or "
            "complete or remove that line.",
        )
    return table.adding(Report(preview=table.preview()))


def require_rows(table: Table) -> None:
    if not len(table):
        raise DataError(f"{table.label} has no rows of data. Save or export it again.")


def header_at(table: Table, line: int) -> tuple[list[str], int]:
    """The cells on this line, and the position of the first row below it."""
    start = int(np.searchsorted(table.lines, min(line, 2**62), side="right"))
    if start and table.lines[start - 1] == line:
        return table.row(start - 1)[: table.lengths[start - 1]], start
    if line in (comments := dict(table.comments)):
        return comments[line], start
    raise DataError(
        f"{table.label} has no column names on {table.unit} {line}. Choose another header row."
    )


def below(table: Table, line: int, start: int) -> Table:
    """The rows from ``start`` on, with a note on any titles above the header on ``line``."""
    body = table.rows(slice(start, None)).adding(using(header=int(line)))
    if (rows := start - (line in table.lines)) <= 0:
        return body
    titles = (" ".join(filter(None, table.row(row))) for row in range(rows))
    return body.adding(
        noting(
            f"Skipped {count(rows, table.unit)} above the table in {table.label} ({some(titles)})."
        )
    )


def first_full_row(table: Table) -> int:
    """The position of the first row that is not a title or a remark."""
    top = table.rows(slice(200))
    filled = (top.codes != BLANK).sum(axis=1)
    later = filled[len(filled) // 2 :]
    usual = int(np.sort(later)[len(later) // 2])
    for row in range(min(TOP_ROWS, len(top) - 1)):
        worded = top.texts.is_word[top.codes[row]].any()
        is_title = (
            (filled[row] == 1 < usual and not (usual == 2 == top.width and top.codes[row, 1]))
            or next(filter(None, top.row(row))).endswith(":")
            or (
                top.separator == WHITESPACE
                and worded
                and filled[row] not in (usual - 1, *filled[row + 1 :][-20:])
                and filled[row] != filled[row + 1]
            )
        )
        if not is_title:
            return row
    return len(top) - 1 if len(top) <= TOP_ROWS else 0


def first_data_row(table: Table) -> int:
    """As ``first_full_row``, but keeping the lone IDs that declare isolates."""
    start = first_full_row(table)
    body = table.rows(slice(start, start + SAMPLE_ROWS))
    most_spaces = body.column(0).str.count(" ").max()
    while start and table.lines[start - 1] == table.lines[start] - 1:
        first, *others = table.codes[start - 1]
        if any(others) or (body.is_numeric(0) and not table.texts.is_number[first]):
            break
        if table.cell(start - 1, 0).count(" ") > most_spaces:
            break
        start -= 1
    return start


def words_over_numbers(table: Table) -> np.ndarray:
    """For each column, whether the first row has a word where the rows below have numbers."""
    first, rest = table.codes[0], table.codes[1:]
    numbers, words = table.texts.is_number[rest].sum(0), table.texts.is_word[rest].sum(0)
    return table.texts.is_word[first] & (numbers > 4 * words) & (rest != first).all(axis=0)


def is_total(table: Table, row: int) -> bool:
    return word(next(filter(None, table.row(row)), "")) in TOTALS


def without_row(table: Table, row: int, what: str) -> Table:
    note = noting(f"Skipped {table.place(row)}, which holds {what}.")
    return table.rows(np.delete(np.arange(len(table)), row)).adding(note)


def without_unit_row(table: Table) -> Table:
    """Drop a first row that holds only dashes or bracketed units."""
    if len(table) > 1:
        cells = [cell for cell in table.row(0) if cell]
        bracketed = len(cells) < table.width or table.texts.is_number[table.codes[1]].any()
        pattern = r"[-–—=:]+|\(\D*\)|\[\D*\]" if bracketed else r"[-–—=:]+"
        if all(re.fullmatch(pattern, cell) for cell in cells):
            return without_row(table, 0, "units or a rule")
    return table


def without_column_numbers(table: Table) -> Table:
    """UCINET and others number the columns of a matrix, in a row above or below their names."""
    n = len(table) - 2
    for row in range(2) if 2 < n < table.width and not table.names else ():
        corner, numbers = table.row(row)[:-n], table.row(row)[-n:]
        has_names = table.texts.is_word[table.codes[1 - row, -n:]].all()
        if has_names and numbers == numbered(n).tolist() and not (row and any(corner)):
            return without_row(table, row, "the numbers of the columns")
    return table


def _without_footnotes(table: Table) -> Table:
    for _ in range(TOP_ROWS):
        if len(table) < 2 or not _FOOTNOTE.match(next(filter(None, table.row(-1)))):
            break
        table = replace(without_row(table, -1, "a footnote"), cut_short=False)
    return table


def _guess_line(
    table: Table, is_header: Callable[[Table], bool], has_known_names: Callable[[list[str]], bool]
) -> int:
    def heads(row: int) -> bool:
        return is_header(table.rows(slice(row, row + SAMPLE_ROWS)))

    start = first_full_row(table)
    top = range(min(TOP_ROWS, len(table)))
    filled = (table.codes[: TOP_ROWS + 1] != BLANK).sum(axis=1)
    for row in top:
        if (row >= start or filled[row] > 1) and has_known_names(table.row(row)) and heads(row):
            return int(table.lines[row])
    for line, cells in reversed(table.comments):
        if len(cells) == table.lengths[start] and has_known_names(cells):
            return line
    # Details of the export, or a row of group names, may stand above the real header.
    for row in top[start + 1 : start + 6]:
        after_gap = table.lines[row] > table.lines[row - 1] + 1
        fuller = filled[row] > filled[start:row].max()
        if (after_gap or fuller) and not table.texts.is_number[table.codes[row]].any():
            clear = words_over_numbers(table.rows(slice(row, row + SAMPLE_ROWS))).any()
            if (clear or (after_gap and fuller)) and heads(row):
                return int(table.lines[row])
    return int(table.lines[start]) if heads(start) else 0


def _extents(table: Table) -> np.ndarray:
    """How far each row's values reach."""
    extents = np.full(len(table), table.width)
    short = np.flatnonzero(table.codes[:, -1] == BLANK)
    extents[short] -= (table.codes[short, ::-1] != BLANK).argmax(axis=1)
    return extents


def _named(body: Table, names: list[str]) -> Table:
    extents = _extents(body)
    if len(body) and (body.lengths == len(names) + 1).all() and (extents > len(names)).mean() > 0.5:
        # R's write.table gives its row names no heading. An unnamed last column is not unique.
        first = body.column(0)
        counted = body.is_numeric(0) and first.is_unique and len(first) > 1
        if counted or (first.is_unique and body.separator == WHITESPACE):
            names = ["", *names]
    body = _with_fault(body, extents, len(names), "the header")
    if names and re.match(r"[#%] *\w", names[0]):
        names = [names[0].lstrip("#% "), *names[1:]]
    names = [*names, *[""] * (body.width - len(names))][: body.width]
    table = replace(body, names=column_names(names), headed=True)

    header = body.texts.values.get_indexer(names)
    again = body.codes[:, 0] == header[0]
    again[again] = (body.codes[again] == header).all(axis=1)
    if again.any() and body.width > 1:
        note = f"Skipped the header where it is repeated ({body.place(again.argmax())})."
        table = table.rows(~again).adding(noting(note))
    used = np.array([bool(name) or table.codes[:, at].any() for at, name in enumerate(names)])
    return without_unit_row(table if used.all() else table.columns(used))


def _unnamed(body: Table) -> Table:
    extents = _extents(body)
    usual = int(np.bincount(body.lengths).argmax())
    # One more value on some lines of whitespace text is an optional weight.
    optional = body.separator == WHITESPACE and usual == 2 and body.width == 3
    if not (optional and body.is_numeric(2)):
        body = _with_fault(body, extents, max(usual, 2), "most others")
    body = body.columns(body.codes.any(axis=0))
    return replace(body, names=column_names([""] * body.width))


def _with_fault(body: Table, extents: np.ndarray, width: int, others: str) -> Table:
    if body.separator is None or not (extents > width).any():
        return body
    row = int((extents > width).argmax())
    return replace(
        body,
        cut_short=False,
        fault=f"{body.place(row)} has {extents[row]} values, against {width} in {others}. Put "
        "quotation marks round values that contain the separator, or choose another "
        "separator or header row.",
    )
