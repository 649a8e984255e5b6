"""Whether a file has two kinds of node, and which node is of which."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.assembly.alignment import moved_modes
from pcabm.assembly.form import NOT_BOTH, marked_modes, modes_from_ties, told_apart
from pcabm.assembly.ties import Ties, is_tie
from pcabm.errors import DataError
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
    # Names that stand in both columns may mean only that some rows are the other way round.
    if (
        not rows.ids[sent & named].str.fullmatch(r"\d+").all()
        and (rows.source != rows.target).all()
    ):
        with suppress(DataError):
            return replace(
                rows, second=modes_from_ties(Ties(rows.source, rows.target), rows.ids, "")
            )
    first, name = sent | ~named, rows.table.names[rows.ends[1]]
    ids = told_apart(
        rows.ids[first], rows.ids[named], "column" if is_unnamed(name) else name, trace.notes
    )
    return replace(
        rows,
        ids=ids,
        source=(first.cumsum() - 1)[rows.source],
        target=(first.sum() + named.cumsum() - 1)[rows.target],
        second=np.arange(len(ids)) >= first.sum(),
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
    elif asked or listing.attributes is not None:
        marked = marked_modes(joined.nodes, ties)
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
