"""Whether a file has two kinds of node, and which node is of which."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import moved_modes
from pcabm.graph.form import NOT_BOTH, marked_modes, modes_from_ties, told_apart
from pcabm.graph.ties import Ties, is_tie
from pcabm.io.assembly.node_table import Joined
from pcabm.io.listing import EdgeRows, Listing
from pcabm.io.options import ReadOptions
from pcabm.io.report import Report, noting, using
from pcabm.io.tables.table import is_unnamed
from pcabm.io.vocabulary import names_both_ends

_LEAST_ROWS_FOR_OFFER = 6


def by_column(rows: EdgeRows) -> EdgeRows:
    """An edge list whose two columns are the two modes, even if they use the same IDs."""
    sent, named = (times > 0 for times in rows.times_at_each_end())
    if not (sent & named).any():
        return replace(rows, second=named)
    # Under 'from' and 'to', a name in both columns may mean that a row is the other way round.
    names = [rows.table.names[end] for end in rows.ends]
    interchangeable = names_both_ends(names) or all(map(is_unnamed, names))
    counted = rows.ids[sent & named].str.fullmatch(r"\d+").all()
    if interchangeable and not counted and (rows.source != rows.target).all():
        with suppress(DataError):
            second = modes_from_ties(Ties(rows.source, rows.target), rows.ids, "")
            note = noting(
                f"Both columns of {rows.label} have {some(rows.ids[sent & named])}, so "
                f"{count(int(second[rows.source].sum()), 'row')} had to be turned round. If one "
                "name stands for two things, head each column with its kind, such as 'person'."
            )
            return replace(rows, second=second).adding(note)
    first, kind = sent | ~named, "column" if is_unnamed(names[1]) else names[1]
    notes: list[str] = []
    ids, prefix = told_apart(rows.ids[first], rows.ids[named], kind, notes)
    return replace(
        rows,
        ids=ids,
        source=(first.cumsum() - 1)[rows.source],
        target=(first.sum() + named.cumsum() - 1)[rows.target],
        second=np.arange(len(ids)) >= first.sum(),
        prefix=prefix,
    ).adding(noting(*notes))


def may_be_two_mode(rows: EdgeRows, options: ReadOptions) -> bool:
    """Whether no ID is in both columns, by more than the chance of a very short list."""
    if options.two_mode is not None or options.directed:
        return False
    repeats = len(rows.ids) < 2 * len(rows.source)
    long_enough = len(rows.source) >= _LEAST_ROWS_FOR_OFFER
    sent, named = (times > 0 for times in rows.times_at_each_end())
    both_vary = min(sent.sum(), named.sum()) > 1
    return bool(long_enough and repeats and both_vary and not (sent & named).any())


def offer(rows: EdgeRows) -> Report:
    return noting(
        f"The two ends of the ties in {rows.label} have no ID in common. If they are two kinds "
        "of thing, such as people and events, read it as two-mode."
    )


def second_mode(
    listing: Listing, joined: Joined, ties: Ties, options: ReadOptions
) -> tuple[np.ndarray | None, Report]:
    """Which of the joined nodes are of the second mode, if the network is to have two."""
    asked, ids, label = options.two_mode, joined.nodes.index, listing.label
    if asked is not None and not asked:
        return None, Report()
    if listing.second is not None:
        second = moved_modes(listing.second, joined.places, joined.nodes)
        # Marks in the node table also place the nodes that the ties leave out.
        marked = marked_modes(joined.nodes, ties)
        for marks in () if marked is None else (marked, ~marked):
            second = marks if np.array_equal(marks[joined.places], listing.second) else second
    elif asked or (listing.attributes is not None and listing.respondents is None):
        marked = marked_modes(joined.nodes, ties, bool(asked))
        # A directed network may well run from one type of node to another.
        if not asked and (marked is None or options.directed):
            return None, Report()
        second = modes_from_ties(ties, ids, label) if marked is None else marked
    else:
        return None, Report()
    if not asked:
        if options.directed:
            raise DataError(f"{label} has two modes. {NOT_BOTH}")
        if (inside := is_tie(ties) & (second[ties.source] == second[ties.target])).any():
            return None, noting(
                f"{label} declares two modes, but has {count(int(inside.sum()), 'tie')} within "
                "one, so it was read as a one-mode network."
            )
    return second, using(two_mode=True) + noting(
        f"Read {label} as a two-mode network: mode 1 has {count(int((~second).sum()), 'node')} "
        f"({some(ids[~second])}), and mode 2 has {int(second.sum()):,} ({some(ids[second])})."
    )
