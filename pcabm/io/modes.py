"""Whether a file has two kinds of node, and which node is of which."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import moved_modes
from pcabm.graph.form import NOT_BOTH, marked_modes, modes_from_ties, told_apart
from pcabm.graph.ties import Ties, is_tie
from pcabm.io.edge_list import names_both_ends
from pcabm.io.listing import EdgeRows, Listing
from pcabm.io.node_table import Joined
from pcabm.io.options import Trace
from pcabm.io.table import is_unnamed

_LEAST_ROWS_FOR_OFFER = 6


def by_column(rows: EdgeRows, trace: Trace) -> EdgeRows:
    """An edge list whose two columns are the two modes, even if they use the same IDs."""
    n = len(rows.ids)
    sent, named = (np.bincount(end, minlength=n) > 0 for end in (rows.source, rows.target))
    if not (sent & named).any():
        return replace(rows, second=named)
    # Under 'from' and 'to', a name in both columns may mean that a row is the other way round.
    names = [rows.table.names[end] for end in rows.ends]
    interchangeable = names_both_ends(names) or all(map(is_unnamed, names))
    counted = rows.ids[sent & named].str.fullmatch(r"\d+").all()
    if interchangeable and not counted and (rows.source != rows.target).all():
        with suppress(DataError):
            second = modes_from_ties(Ties(rows.source, rows.target), rows.ids, "")
            trace.notes.append(
                f"Both columns of {rows.label} have {some(rows.ids[sent & named])}, so "
                f"{count(int(second[rows.source].sum()), 'row')} had to be turned round. If one "
                "name stands for two things, head each column with its kind, such as 'person'."
            )
            return replace(rows, second=second)
    first, kind = sent | ~named, "column" if is_unnamed(names[1]) else names[1]
    ids, prefix = told_apart(rows.ids[first], rows.ids[named], kind, trace.notes)
    return replace(
        rows,
        ids=ids,
        source=(first.cumsum() - 1)[rows.source],
        target=(first.sum() + named.cumsum() - 1)[rows.target],
        second=np.arange(len(ids)) >= first.sum(),
        prefix=prefix,
    )


def columns_are_apart(rows: EdgeRows) -> bool:
    """Whether no ID is in both columns, by more than the chance of a very short list."""
    repeats = len(rows.ids) < 2 * len(rows.source)
    long_enough = len(rows.source) >= _LEAST_ROWS_FOR_OFFER
    both_vary = min(len(pd.unique(rows.source)), len(pd.unique(rows.target))) > 1
    return long_enough and repeats and both_vary and not np.isin(rows.source, rows.target).any()


def offer(rows: EdgeRows, trace: Trace) -> None:
    """Say so if an edge list that was not read as two-mode looks it."""
    if trace.options.two_mode is None and not trace.options.directed and columns_are_apart(rows):
        trace.may_be_two_mode = True
        trace.notes.append(
            f"The two ends of the ties in {rows.label} have no ID in common. If they are two kinds "
            "of thing, such as people and events, read it as two-mode."
        )


def second_mode(listing: Listing, joined: Joined, ties: Ties, trace: Trace) -> np.ndarray | None:
    """Which of the joined nodes are of the second mode, if the network is to have two."""
    asked, ids, label = trace.options.two_mode, joined.nodes.index, listing.label
    if asked is not None and not asked:
        return None
    if listing.second is not None:
        second = moved_modes(listing.second, joined.places, joined.nodes)
        # Marks in the node table also place the nodes that the ties leave out.
        marked = marked_modes(joined.nodes, ties)
        for marks in () if marked is None else (marked, ~marked):
            second = marks if np.array_equal(marks[joined.places], listing.second) else second
    elif asked or listing.attributes is not None:
        marked = marked_modes(joined.nodes, ties, bool(asked))
        # A directed network may well run from one type of node to another.
        if not asked and (marked is None or trace.options.directed):
            return None
        second = modes_from_ties(ties, ids, label) if marked is None else marked
    else:
        return None
    if not asked:
        if trace.options.directed:
            raise DataError(f"{label} has two modes. {NOT_BOTH}")
        if (inside := is_tie(ties) & (second[ties.source] == second[ties.target])).any():
            trace.notes.append(
                f"{label} declares two modes, but has {count(int(inside.sum()), 'tie')} within "
                "one, so it was read as a one-mode network."
            )
            return None
    trace.notes.append(
        f"Read {label} as a two-mode network: mode 1 has {count(int((~second).sum()), 'node')} "
        f"({some(ids[~second])}), and mode 2 has {int(second.sum()):,} ({some(ids[second])})."
    )
    return second
