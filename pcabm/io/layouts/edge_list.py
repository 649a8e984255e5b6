"""The readings of a table as one row per tie: one for each two columns that could be its ends."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import combinations, product
from typing import NamedTuple, NoReturn

import numpy as np

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.io import vocabulary
from pcabm.io.account import noting, so_far
from pcabm.io.layouts.edge_header import doubt_about_header, is_header
from pcabm.io.layouts.edge_rows import read_rows
from pcabm.io.layouts.proposal import Custom, Proposal
from pcabm.io.options import ReadOptions
from pcabm.io.tables import header
from pcabm.io.tables.numbers import EARLIEST_TIMESTAMP
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, is_unnamed

_MOST_COLUMNS = 30
_MOST_PAIRS = 6
_TIME = (
    r"(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|\d\d?:\d\d[:\d.]*)(?:[ T].*)?"
)
_FRACTION = r"-?\d*[.,]\d*[1-9]\d*"
_SCALE_POINTS = 7  # Ends with no more values than a rating scale may well be ratings.
Ends = tuple[int, int]


class _Column(NamedTuple):
    """``bits`` marks the column's texts, and ``holds`` says what they are if they are not IDs."""

    bits: np.ndarray
    distinct: int
    is_numeric: bool
    holds: str | None


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    guessed = options.header is None and not table.names
    table = header.with_header(table, options.header, is_header, vocabulary.names_both_ends)
    table = table.adding(*[doubt_about_header(table)] * guessed)
    with so_far(table.account):
        given = [
            None if end is None else table.find(end) for end in (options.source, options.target)
        ]
    if given[0] is not None and given[1] is not None:
        yield _proposal(table, (given[0], given[1]), options, custom=Custom.TELLING)
        return
    named = [ends for ends in product(*vocabulary.end_columns(table.names)) if len(set(ends)) > 1]
    usable = [
        at
        for at in range(min(table.width, _MOST_COLUMNS))
        if table.codes[:, at].any() and vocabulary.word(table.names[at]) not in vocabulary.WEIGHTS
    ]
    # R and pandas number the rows in a first column without a name.
    if len(usable) > 2 and table.headed and is_unnamed(table.names[0]) and table.counts_rows(0):
        usable.remove(0)
    usable = sorted({*usable, *sum(named, ()), *(at for at in given if at is not None)})
    if len(usable) < 2 and (table.width < 2 or (table.headed and len(table))):
        read = partial(_refuse_columns, table)
        yield Proposal(description="", options={"layout": "edges"}, read=read, explained=0.01)
        return
    columns = {at: _describe(table, at) for at in (usable if len(usable) > 1 else (0, 1))}
    shares = _shares(columns)
    customs = _customs(table, columns, shares, named, given)
    top = table.rows(slice(SAMPLE_ROWS))
    filled, seen = (top.codes != BLANK).sum(axis=0), set()
    possible = [pair for pair in shares if shares[pair] and _around(pair, given)]
    for pair in [*customs, *sorted(possible, key=lambda pair: -shares[pair])[:_MOST_PAIRS]]:
        if (ends := _around(pair, given)) is None or frozenset(ends) in seen:
            continue
        if pair not in named and any(_describes(top, pair, usual) for usual in customs):
            continue
        seen.add(frozenset(ends))
        shared = shares[min(pair), max(pair)]
        source, target = top.codes[:, ends].T
        weight = max(np.delete(filled, ends), default=0)
        custom = customs.get(pair, Custom.UNUSUAL)
        yield _proposal(
            table.adding(noting(*_guess_note(table, ends, shared, custom, options))),
            ends,
            options,
            ids=top.texts.values[np.unique([source[:100], target[:100]])],
            shared=shared,
            explained=(filled[list(ends)].sum() + weight) / max(filled.sum(), 1),
            loops=float((source == target).sum() / max(len(top), 1)),
            custom=custom,
            flaw=_flaw(table, ends, columns, shares),
        )


def _proposal(table: Table, ends: Ends, options: ReadOptions, **evidence: object) -> Proposal:
    source, target = (table.names[end] for end in ends)
    return Proposal(
        description=f"One tie on each row, from {some([source])} to {some([target])}",
        options={"layout": "edges", "source": source, "target": target},
        read=partial(read_rows, table, ends, options),
        **evidence,  # type: ignore[arg-type]
    )


def _around(pair: Ends, given: list[int | None]) -> Ends | None:
    """The two columns in the order that a given end asks for, if they include it."""
    for ends in (pair, (pair[1], pair[0])):
        if all(wanted in (None, end) for wanted, end in zip(given, ends, strict=True)):
            return ends
    return None


def _describe(table: Table, column: int) -> _Column:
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
    return _Column(np.packbits(present), int(present.sum()), is_numeric, holds)


def _are_timestamps(values: np.ndarray) -> bool:
    """Seconds or milliseconds since 1970, in order. Sorted IDs of that size would repeat."""
    seconds, steps = np.where(values > 1e11, values / 1000, values), np.diff(values)
    in_range = ((seconds > EARLIEST_TIMESTAMP) & (seconds < 2**31)).all()
    return bool(in_range and len(steps) > 1 and (steps >= 0).all() and (steps > 0).mean() > 0.8)


def _describes(top: Table, pair: Ends, ends: Ends) -> bool:
    """Whether two columns only hold something about each end, as their departments would."""
    nodes, values = top.codes[:, ends].ravel(), top.codes[:, pair].ravel()
    n, described = len(np.unique(nodes)), len(np.unique(np.stack([nodes, values]), axis=1).T)
    return not set(pair) & set(ends) and len(np.unique(values)) < described == n < len(nodes) - 1


def _customs(
    table: Table,
    columns: dict[int, _Column],
    shares: dict[Ends, float],
    named: list[Ends],
    given: list[int | None],
) -> dict[Ends, Custom]:
    """Columns named as the ends, columns named alike, and the first two that could be IDs."""
    first = [at for at, column in columns.items() if not column.holds]
    if len(first) > 2 and first[0] == 0 and table.counts_rows(0):
        # Row numbers give way to the next two columns, if those are more alike than it and they.
        worded = not (columns[first[1]].is_numeric or columns[first[2]].is_numeric)
        named_id = vocabulary.is_id_name(table.names[0])
        first = first[worded or named_id or shares[first[1], first[2]] > 2 * shares[0, first[1]] :]
    sources, targets = vocabulary.end_columns(table.names)
    one_end = [at for at in (*given, *sources[:1], *targets[:1]) if at in columns][:1]
    usual = sorted(list(dict.fromkeys([*one_end, *first, *columns]))[:2])
    twins = [
        e for e in vocabulary.twin_columns(table.names, only_two=True) if set(e) <= set(columns)
    ]
    customs = dict.fromkeys(named, Custom.TELLING)
    for ends in (*twins, (usual[0], usual[1])):
        customs.setdefault(ends, Custom.USUAL)
    return customs


def _shares(columns: dict[int, _Column]) -> dict[Ends, float]:
    """How far each two columns have the same values, and as many as IDs would."""
    richest = np.log1p(sorted(column.distinct for column in columns.values())[-2])
    starts_with_names = not any(column.is_numeric for column in list(columns.values())[:2])
    shares = {}
    for pair in combinations(columns, 2):
        first, second = (columns[at] for at in pair)
        common = int(np.bitwise_count(first.bits & second.bits).sum())
        either = max(first.distinct + second.distinct - common, 1)
        # Two columns of classes or years agree fully, but tell far fewer things apart.
        share = common / either * min(np.log1p(either) / max(richest, 1e-9), 1)
        # Beside columns of names, numbers are more likely to be amounts that agree by chance.
        shares[pair] = float(share / (4 if starts_with_names and first.is_numeric else 1))
    return shares


def _flaw(
    table: Table, ends: Ends, columns: dict[int, _Column], shares: dict[Ends, float]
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


def _guess_note(
    table: Table, ends: Ends, shared: float, custom: Custom, options: ReadOptions
) -> list[str]:
    apart = not shared and len(table) > 3 and not options.two_mode
    expected = ends == (0, 1) or ends in vocabulary.twin_columns(table.names)
    if custom == Custom.TELLING or options.source or options.target or (expected and not apart):
        return []
    return [
        f"Took {some(table.names[end] for end in ends)} in {table.label} as the two ends of each "
        f"tie{', though they have no ID in common' if apart else ''}. If that is wrong, choose the "
        "source and target columns."
    ]


def _refuse_columns(table: Table) -> NoReturn:
    with so_far(table.account):
        if table.checked().width < 2:
            raise DataError(
                f"{table.label} has only one column, but an edge list needs two: the ends of each "
                "tie. Check that this is the network's file, or choose its separator."
            )
        raise DataError(
            f"{table.label} needs two columns of node IDs, but has {some(table.names, 8)}. Add the "
            "missing one, or choose the source and target columns."
        )
