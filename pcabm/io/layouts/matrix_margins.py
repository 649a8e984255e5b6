"""Telling the cells of a matrix from the names above and beside them."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.graph.identifiers import id_key, numbered
from pcabm.io.report import Report, noting
from pcabm.io.tables import header
from pcabm.io.tables.numbers import parse_numbers
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, column_names, is_unnamed
from pcabm.io.vocabulary import TICKED, TOTALS, UNTICKED, is_id_name, word

# A number, a name and a few attributes may stand before the cells of each row.
_MOST_SIDE_COLUMNS = 6
_FEWEST_EVENTS = 3


def is_sparse(values: np.ndarray) -> bool:
    """Whether most columns have many zeros, as no two columns of IDs do."""
    return bool(np.median((values == 0).mean(axis=0)) > 0.2)


def is_yes_or_no(values: np.ndarray) -> bool:
    given = values[~np.isnan(values)]
    return len(given) > 0 and bool(np.isin(given, (0, 1)).all())


def split_header(table: Table, line: int | None) -> tuple[list[str] | None, Table]:
    """The header's cells, if there is one, and the rows below it."""
    heads: list[str] | None
    table = _names_first(table)
    if table.names:
        heads = ["" if is_unnamed(name) else name for name in table.names] if table.headed else None
        return heads, _with_empty_rows(heads, replace(table, names=(), labels=()), 0)
    line = _guess_line(table) if line is None else line
    heads, start = header.header_at(table, line) if line else (None, header.first_full_row(table))
    body = header.without_unit_row(header.below(table, line, start))
    if len(body) > 1 and header.is_total(body, -1):
        is_node = heads is not None and body.cell(-1, 0) in heads[:-1]
        if not is_node:
            body = header.without_row(body, -1, "totals")
    heads, body = _without_empty_columns(heads, body)
    return heads, _with_empty_rows(heads, body, line)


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
        if heads is not None and labels_agree(*split_side(heads, body)[:2]):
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


def share_of_numbers(cells: Table) -> float:
    return float((~are_words(cells.rows(slice(200)))).mean()) if cells.codes.size else 0.0


def are_words(cells: Table) -> np.ndarray:
    """Marks on the cells that no matrix could have."""
    marks = cells.texts.equal_to(["x", "true", "false"], cells.codes)
    return np.asarray(cells.texts.is_word[cells.codes] & ~marks)


def labels_agree(heads: list[str], body: Table) -> bool:
    """Whether the first column repeats the header, with numbers between them."""
    if (
        body.width < 3
        or len(body) > 2 * body.width
        or share_of_numbers(body.columns(slice(1, None))) < 0.7
    ):
        return False
    across, down = pd.Index(heads[1:], dtype="str"), body.column(0)
    if (~np.isnan(parse_numbers(across, ",")) | (across == "")).all():
        # Numbered nodes look like data, so they must agree exactly.
        same = across.is_unique and sorted(map(id_key, heads[1:])) == sorted(map(id_key, down))
        return same and (body.width > 4 or not heads[0][:1].isdigit())
    shared = (
        r_names(across).isin(r_names(down)) & (across != "") & (len(set(down)) > 0.6 * len(down))
    )
    return bool(shared.sum() >= max(2, len(across) / 2))


def split_stubs(heads: list[str] | None, body: Table) -> tuple[pd.Index | None, Table]:
    """The row names, if there are any, and the cells beside them."""
    if not body.width:
        return None, body
    first = body.codes[:, 0]
    has_stubs = (
        body.texts.is_word[first].mean() > 0.5 and share_of_numbers(body.columns(slice(1))) < 0.5
    ) or (heads is not None and (not heads[0] or labels_agree(heads, body)))
    if not has_stubs and heads is not None and body.width > 3 and is_id_name(heads[0]):
        values = body.numbers(body.codes[:200, 1:], ",")
        has_stubs = body.column(0).is_unique and (is_yes_or_no(values) or is_sparse(values))
    if not has_stubs and body.width == len(body) + 1 > 4:
        has_stubs = bool(first.all()) and len(np.unique(first)) == len(first)
    return (body.column(0), body.columns(slice(1, None))) if has_stubs else (None, body)


def r_names(names: pd.Index) -> pd.Index:
    """Names as R rewrites a header: 'Dan Lee' as 'Dan.Lee', and '7' as 'X7'."""
    keys = map(id_key, names.tolist())
    return pd.Index(
        [re.sub(r"^x(?=\d)", "", re.sub(r"\W", ".", key)) for key in keys], dtype=object
    )


def _with_empty_rows(heads: list[str] | None, body: Table, line: int) -> Table:
    """Without row names, the empty rows of those who gave no answer keep the others in place."""
    if heads is None or not heads[0] or not body.width / 2 <= len(body) < body.width:
        return body
    places = body.lines - line - 1
    # A workbook shows no empty rows at its end, and a text file must not be cut off.
    has_gaps = body.separator is None and places[-1] >= len(body)
    if (np.diff(places) < 1).any() or places[-1] >= body.width:
        return body
    if not (has_gaps or body.last_line - line >= body.width):
        return body
    own = body.numbers(body.codes[np.arange(len(body)), places], ",")
    if len(np.unique(own[~np.isnan(own)])) > 1 or share_of_numbers(body) < 1:
        return body
    codes = np.full((body.width, body.width), BLANK, dtype=body.codes.dtype)
    codes[places] = body.codes
    rows = np.arange(body.width)
    return replace(body, codes=codes, lines=line + 1 + rows, lengths=np.full_like(rows, body.width))


def split_side(heads: list[str], body: Table) -> tuple[list[str], Table, Table | None]:
    """Of several columns before a square of cells, keep the one that the header repeats.

    The others describe the nodes, and come back as a table.
    """
    before = body.width - len(body)
    if len(body) < 3 or not 1 < before <= _MOST_SIDE_COLUMNS:
        return heads, body, None
    # A row of cells, unlike a header, has numbers in the corner too.
    if not np.isnan(parse_numbers(pd.Index(heads[:before], dtype="str"), ",")).all():
        return heads, body, None
    across = set(r_names(pd.Index(heads[before:], dtype="str")))
    for stub in range(before):
        if set(r_names(body.column(stub))) == across and len(across) == len(body):
            return _set_aside(heads, body, stub, list(range(before, body.width)))
    return heads, body, None


def split_attendance(heads: list[str] | None, body: Table) -> tuple[list[str], Table, Table] | None:
    """A table of people by events, with 1 and 0 for its ticks, and apart from their attributes.

    None if it is no such table, or is already a plain matrix.
    """
    if heads is None or body.width < 3 or len(body) < 2:
        return None
    used = body.texts.among(body.codes)
    yes, no = (used[body.texts.equal_to(words, used)] for words in (TICKED, UNTICKED))
    columns = [at for at in range(body.width) if word(heads[at]) not in TOTALS]
    is_event = _event_columns(body, yes, no)
    events = [at for at in columns if is_event[at]]
    side = [at for at in columns if not is_event[at]]
    keys = [at for at in side[:_MOST_SIDE_COLUMNS] if body.column(at).is_unique]
    words = np.array([code for code in (*yes, *no) if body.texts.is_word[code]], dtype=int)
    is_plain = len(side) == 1 and not are_words(body.columns(events)).any()
    fewest = 2 if len(side) == 1 else max(_FEWEST_EVENTS, len(side))
    if is_plain or not keys or body.codes[:, events].any(axis=0).sum() < fewest:
        return None
    numbers = pd.Index(np.where(np.isin(words, yes), "1", "0"), dtype="str")
    stub = min(keys, key=body.is_numeric)
    return _set_aside(heads, body.respelt(words, numbers, events), stub, events)


def _event_columns(body: Table, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
    """Marks on the columns of ticks or of counts. ``yes`` and ``no`` are the codes of the ticks."""
    codes, texts = body.codes, body.texts
    is_tick, is_absent = np.isin(codes, [*yes, *no]), texts.is_absent[codes]
    is_numeric = ~texts.is_word[codes].any(axis=0)
    # A stray word leaves a column among the events, where it is then refused by name.
    are_ticks = (is_tick | is_absent).mean(axis=0) > 0.7
    if (are_ticks & ~is_numeric).sum() >= max((are_ticks & is_numeric).sum(), 2):
        return np.asarray(are_ticks & (~is_numeric | is_absent.all(axis=0)))
    # Beside 0s and 1s, a column that is never 0 or empty holds ages or years.
    is_no = np.isin(codes, no)
    has_gaps = (is_no if is_no[:, are_ticks].any() else is_no | is_absent).any(axis=0)
    are_counts = (is_numeric & has_gaps & ~(is_tick | is_absent).all(axis=0)).any()
    return np.asarray(are_ticks | (is_numeric & (has_gaps | are_counts)))


def _set_aside(
    heads: list[str], body: Table, stub: int, cells: list[int]
) -> tuple[list[str], Table, Table]:
    kept = [stub, *cells]
    side = [at for at in range(body.width) if at not in kept and word(heads[at]) not in TOTALS]
    side = [at for at in side if heads[at] or not body.counts_rows(at)]
    attributes = replace(body, names=column_names(heads), report=Report()).columns(side)
    note = f"Read {some(attributes.names, 8)} in {body.label} as attributes, and not as ties."
    body = replace(body.columns(kept), lengths=np.full(len(body), len(kept)))
    body = body.adding(noting(note, when=side))
    return ["", *(heads[at] for at in cells)], body, attributes
