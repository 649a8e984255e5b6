"""Notes on what an edge list may mean, where only its owner can know."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.io import vocabulary
from pcabm.io.listing import EdgeRows
from pcabm.io.numbers import MISSING_NUMBER, MISSING_TEXT
from pcabm.io.table import BLANK, is_unnamed

_CODE = r"(?:-[0-9]{1,6}|9{1,6}[789]|7{2,6}|8{2,6}|0)(?:\.0+)?"
_NOBODY = (*(MISSING_NUMBER - MISSING_TEXT), "nobody", "Nobody", "no one", "No one")
_BOILERPLATE = ("", "id", "edgeid", "key", "index", "row", "suid", "sharedname", "selected")
_DIRECTIONS = ("", "directed", "undirected", "mutual")


def missing_code_notes(rows: EdgeRows) -> list[str]:
    """Point out IDs that surveys use for 'nobody', which would become hubs."""
    ids = rows.ids
    coded = np.asarray(ids.str.fullmatch(_CODE))
    worded = np.asarray(ids.isin(_NOBODY))
    if not (coded | worded).any() or (coded | worded).all():
        return []
    sent, named = (np.bincount(end, minlength=len(ids)) for end in (rows.source, rows.target))
    values = rows.table.numbers(rows.table.texts.values.get_indexer(ids), ".")
    others = values[~coded & ~np.isnan(values)]
    highest = others.max(initial=0)
    most_named = named[~coded].max(initial=0)
    hub = (sent == 0) & (named > max(most_named, 2))
    # Where each tie is listed from its higher number, node 0 is only ever a target.
    descending = (values[rows.source] > values[rows.target]).all()
    far = (values > 3 * highest) | ((values > 1.1 * highest + 2) & (sent == 0) & (named > 1))
    likely = np.select(
        [values < 0, values == 0],
        [(coded & (values < 0)).sum() <= 5, hub & (not descending)],
        far | (hub & (values >= 99)),
    )
    suspects = ((coded & likely) | (worded & (sent == 0))) & (sent + named > 0)
    notes = []
    for column, uses in zip(rows.ends, (sent, named), strict=True):
        if (here := suspects & (uses > 0)).any():
            notes.append(
                f"Read {some(ids[here])} in {rows.label} as a node's name, in "
                f"{count(int(uses[here].sum()), 'row')}. If it means nobody or no answer, list it "
                f"as a code for missing values in the column '{rows.table.names[column]}'."
            )
    return notes


def two_mode_notes(rows: EdgeRows) -> list[str]:
    """Point out IDs that two kinds of thing share, as person 1 and event 1 do."""
    first, second = (rows.table.names[column] for column in rows.ends)
    if not vocabulary.are_two_kinds(first, second):
        return []
    sent, named = (np.bincount(end, minlength=len(rows.ids)) for end in (rows.source, rows.target))
    shared = rows.ids[(sent > 0) & (named > 0)]
    if not len(shared):
        return []
    return [
        f"{some([first])} and {some([second])} in {rows.label} seem to be two kinds of thing, but "
        f"share {count(len(shared), 'ID')} ({some(shared)}), each read as one node. If they are "
        "different things, read the file as two-mode."
    ]


def unused_column_notes(rows: EdgeRows, unused: list[int], weight: int | None) -> list[str]:
    """Name the columns that might have said which rows are ties."""
    telling = [column for column in unused if not _is_boilerplate(rows, column)]
    if not telling:
        return []
    table = rows.table
    cells = pd.unique(table.codes[:, telling[0]])
    examples = some(table.texts.values[cells[cells != BLANK][:4]])
    names = [f"{some([table.names[telling[0]]])} ({examples})"]
    names += [some((table.names[at] for at in telling[1:]), 12)] if telling[1:] else []
    return [
        f"Did not use {', '.join(names)} in {rows.label}, so every row "
        f"{'' if weight is None else 'with a weight above 0 '}counts as a tie. Remove any rows "
        "that are not ties."
    ]


def _is_boilerplate(rows: EdgeRows, column: int) -> bool:
    table = rows.table
    name, codes = table.names[column], table.codes[:, column]
    # Several relations have a note of their own.
    if not codes.any() or vocabulary.word(name) in (*_BOILERPLATE, *vocabulary.RELATIONS):
        return True
    if is_unnamed(name) and column < min(rows.ends) and table.is_numeric(column):
        return pd.Index(codes).is_unique
    used = table.texts.among(codes)
    return len(used) <= 4 and table.texts.values[used].str.lower().isin(_DIRECTIONS).all()
