"""The readings of a table as one row per tie: one for each two columns that could be its ends."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import combinations, product
from typing import NoReturn

import numpy as np

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.io import vocabulary
from pcabm.io.layouts import cytoscape
from pcabm.io.layouts.edge_ends import Column, Ends, describe, doubt_about_rows, flaw_of
from pcabm.io.layouts.edge_header import doubt_about_header, is_header
from pcabm.io.layouts.edge_rows import read_rows
from pcabm.io.layouts.proposal import Convention, Proposal
from pcabm.io.options import ReadOptions
from pcabm.io.report import attached_to_errors, noting
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, is_unnamed

_MOST_COLUMNS = 30
_MOST_PAIRS = 6


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    guessed = options.header is None and not table.names
    table = header.with_header(table, options.header, is_header, vocabulary.names_both_ends)
    table = cytoscape.with_ends(table)
    if guessed:
        table = table.adding(doubt_about_header(table))
    with attached_to_errors(table.report):
        given = [
            None if end is None else table.find(end) for end in (options.source, options.target)
        ]
    if given[0] is not None and given[1] is not None:
        yield _proposal(table, (given[0], given[1]), options, convention=Convention.EXPLICIT)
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
    columns = {at: describe(table, at) for at in (usable if len(usable) > 1 else (0, 1))}
    shares = _shares(columns)
    conventions = _conventions(table, columns, shares, named, given)
    top = table.rows(slice(SAMPLE_ROWS))
    filled, seen = (top.codes != BLANK).sum(axis=0), set()
    possible = [pair for pair in shares if shares[pair] and _around(pair, given)]
    for pair in [*conventions, *sorted(possible, key=lambda pair: -shares[pair])[:_MOST_PAIRS]]:
        if (ends := _around(pair, given)) is None or frozenset(ends) in seen:
            continue
        if pair not in named and any(_describes(top, pair, usual) for usual in conventions):
            continue
        seen.add(frozenset(ends))
        shared = shares[min(pair), max(pair)]
        source, target = top.codes[:, ends].T
        weight = max(np.delete(filled, ends), default=0)
        convention = conventions.get(pair, Convention.UNUSUAL)
        said = noting(*_guess_note(table, ends, shared, convention, options))
        flaw = flaw_of(table, ends, columns, shares)
        if not (flaw or options.two_mode or options.source or options.target):
            said += doubt_about_rows(table, ends, columns, shared, convention)
        yield _proposal(
            table.adding(said),
            ends,
            options,
            ids=top.texts.values[np.unique([source[:100], target[:100]])],
            shared=shared,
            explained=(filled[list(ends)].sum() + weight) / max(filled.sum(), 1),
            loops=float((source == target).sum() / max(len(top), 1)),
            convention=convention,
            flaw=flaw,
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


def _describes(top: Table, pair: Ends, ends: Ends) -> bool:
    """Whether two columns only hold something about each end, as their departments would."""
    nodes, values = top.codes[:, ends].ravel(), top.codes[:, pair].ravel()
    n, described = len(np.unique(nodes)), len(np.unique(np.stack([nodes, values]), axis=1).T)
    return not set(pair) & set(ends) and len(np.unique(values)) < described == n < len(nodes) - 1


def _conventions(
    table: Table,
    columns: dict[int, Column],
    shares: dict[Ends, float],
    named: list[Ends],
    given: list[int | None],
) -> dict[Ends, Convention]:
    """Columns named as the ends, columns named alike, and the first two that could be IDs."""
    first = [at for at, column in columns.items() if not column.holds]
    if len(first) > 2 and first[0] == 0 and table.counts_rows(0):
        # Row numbers give way to the next two columns, if those are more alike than it and they.
        worded = not (columns[first[1]].is_numeric or columns[first[2]].is_numeric)
        named_id = vocabulary.is_id_name(table.names[0])
        if worded or named_id or shares[first[1], first[2]] > 2 * shares[0, first[1]]:
            first = first[1:]
    sources, targets = vocabulary.end_columns(table.names)
    one_end = [at for at in (*given, *sources[:1], *targets[:1]) if at in columns][:1]
    usual = sorted(list(dict.fromkeys([*one_end, *first, *columns]))[:2])
    twins = [
        e for e in vocabulary.twin_columns(table.names, only_two=True) if set(e) <= set(columns)
    ]
    conventions = dict.fromkeys(named, Convention.EXPLICIT)
    for ends in (*twins, (usual[0], usual[1])):
        conventions.setdefault(ends, Convention.USUAL)
    return conventions


def _shares(columns: dict[int, Column]) -> dict[Ends, float]:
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


def _guess_note(
    table: Table, ends: Ends, shared: float, convention: Convention, options: ReadOptions
) -> list[str]:
    apart = not shared and len(table) > 3 and not options.two_mode
    expected = ends == (0, 1) or ends in vocabulary.twin_columns(table.names)
    if (
        convention == Convention.EXPLICIT
        or options.source
        or options.target
        or (expected and not apart)
    ):
        return []
    return [
        f"Took {some(table.names[end] for end in ends)} in {table.label} as the two ends of each "
        f"tie{', though they have no ID in common' if apart else ''}. If that is wrong, choose the "
        "source and target columns."
    ]


def _refuse_columns(table: Table) -> NoReturn:
    with attached_to_errors(table.report):
        if table.checked().width < 2:
            raise DataError(
                f"{table.label} has only one column, but an edge list needs two: the ends of each "
                "tie. Check that this is the network's file, or choose its separator."
            )
        raise DataError(
            f"{table.label} needs two columns of node IDs, but has {some(table.names, 8)} instead. "
            "Add the missing one, or choose the source and target columns."
        )
