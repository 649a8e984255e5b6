"""What the columns of a table hold, and what speaks against two of them as the ends of ties."""

from __future__ import annotations

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pcabm._text import some
from pcabm.io import vocabulary
from pcabm.io.layouts.proposal import Convention
from pcabm.io.report import Report, warning
from pcabm.io.tables.numbers import EARLIEST_TIMESTAMP
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table

_TIME = (
    r"(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|\d\d?:\d\d[:\d.]*)(?:[ T].*)?"
)
_FRACTION = r"-?\d*[.,]\d*[1-9]\d*"
_SCALE_POINTS = 7  # Ends with no more values than a rating scale may well be ratings.
_FEW_ROWS = 10  # So short a list of ties may start each from another node by chance.
Ends = tuple[int, int]


class Column(NamedTuple):
    """``bits`` marks the column's texts, and ``holds`` says what they are if they are not IDs."""

    bits: np.ndarray
    distinct: int
    is_numeric: bool
    holds: str | None


def describe(table: Table, column: int) -> Column:
    present = np.zeros(len(table.texts.values), dtype=bool)
    present[table.codes[:, column]] = True
    present[BLANK] = False
    top = table.rows(slice(200))
    cells, is_numeric = top.column(column), top.is_numeric(column)
    holds = None
    if len(top) and cells.str.fullmatch(_TIME).mean() > 0.5:
        holds = "times"
    elif len(top) and cells.str.fullmatch(_FRACTION).mean() > 0.3:
        holds = "times or measurements"
    elif is_numeric and _are_timestamps(top.numbers(top.codes[:, column], ".")):
        holds = "times"
    return Column(np.packbits(present), int(present.sum()), is_numeric, holds)


def _are_timestamps(values: np.ndarray) -> bool:
    """Seconds or milliseconds since 1970, in order. Sorted IDs of that size would repeat."""
    seconds, steps = np.where(values > 1e11, values / 1000, values), np.diff(values)
    in_range = ((seconds > EARLIEST_TIMESTAMP) & (seconds < 2**31)).all()
    return bool(in_range and len(steps) > 1 and (steps >= 0).all() and (steps > 0).mean() > 0.8)


def flaw_of(
    table: Table, ends: Ends, columns: dict[int, Column], shares: dict[Ends, float]
) -> str | None:
    for end in ends:
        if columns[end].holds:
            examples = some(table.rows(slice(3)).column(end))
            return f"the end {some([table.names[end]])} holds {columns[end].holds} ({examples})"
    top = table.rows(slice(SAMPLE_ROWS))
    if table.width > 2 and len(top) > 1:
        values = top.numbers(top.codes[:, ends], ".")
        binary = (np.isin(values, (0, 1)) | top.texts.is_absent[top.codes[:, ends]]).all(axis=0)
        named = not all(columns[end].is_numeric for end in ends)
        if binary.all() or (binary.any() and named and len(top) > 2):
            return "an end holds only 0 and 1, as answers do"
        if len(top) > 5 and (values == 0).mean(axis=0).min() > 0.3:
            return "both ends are often 0, as counts are"
        others = (share for pair, share in shares.items() if not set(pair) & set(ends))
        if len(top) > 7 and max(others, default=0) > 0.25 and _are_intervals(values):
            return "the ends rise together, as starts and ends in time do"
    stems = {at: re.sub(r"\d+$", "", table.names[at]) for at in columns if table.headed}
    series = {
        at for at, stem in stems.items() if stem == stems[ends[0]] and not columns[at].is_numeric
    }
    if (
        set(ends) < series
        and sum(bool(shares[pair]) for pair in combinations(sorted(series), 2)) > 1
    ):
        return "the ends are two of a series of columns with names, as a survey has"
    is_apart = table.width > 2 and not shares[min(ends), max(ends)]
    fewer, more = sorted(columns[end].distinct for end in ends)
    if is_apart and fewer > 1 and more == len(table) > 5:
        return "one end is different on every row, as in a table of nodes, and never the other end"
    nodes = int(np.bitwise_count(columns[ends[0]].bits | columns[ends[1]].bits).sum())
    are_groups = is_apart and len(table) > 2 * nodes
    if nodes <= _SCALE_POINTS and (are_groups or table.codes.size > max(10 * nodes**2, 100)):
        return f"{len(table):,} rows give only {nodes} nodes"
    return None


def _are_intervals(values: np.ndarray) -> bool:
    start, end = values.T
    return bool((start <= end).all() and np.median(end - start) < np.ptp(start) / 10)


def doubt_about_rows(
    table: Table, ends: Ends, columns: dict[int, Column], shared: float, convention: Convention
) -> Report:
    """Warn where the rows seem to describe nodes. A tree looks the same, so it is still read."""
    if 0 not in columns or not columns[0].distinct == len(table) > _FEW_ROWS:
        return Report()
    words = (word for end in ends if end for word in vocabulary.parts(table.names[end]))
    names_partner = any(vocabulary.is_role(w) and not vocabulary.is_id_name(w) for w in words)
    are_twins = table.headed and ends in vocabulary.twin_columns(table.names)
    if convention == Convention.EXPLICIT or names_partner or are_twins:
        return Report()
    if 0 in ends:
        is_likely = shared < 0.5 or len(columns) > 2
    else:
        is_likely = shared < 0.5 and convention == Convention.UNUSUAL
    if not is_likely:
        return Report()
    return warning(
        f"{table.label} has one row for each {some(table.names[:1])}, as a table of nodes does. "
        "If it describes the nodes, give it as the node table, beside a file of ties."
    )
