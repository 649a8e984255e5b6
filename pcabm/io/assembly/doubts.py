"""What an edge list may mean, where only its owner or its node table can know."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.io import vocabulary
from pcabm.io.assembly.relations import DIRECTIONS
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.report import Report, noting
from pcabm.io.tables.numbers import MISSING_TEXT, NOBODY, USUAL_CODE, parse_numbers
from pcabm.io.tables.table import BLANK, Table, is_unnamed


def without_nobody(rows: EdgeRows, nodes: Table | None) -> EdgeRows:
    """Drop a target such as NA, if the node table has no such node. Its rows name their source."""
    if nodes is None or not (marks := np.asarray(rows.ids.isin(NOBODY))).any():
        return rows
    marks[rows.source] = False
    columns = [nodes.texts.values[nodes.texts.among(codes)] for codes in nodes.codes.T]
    listed = max(columns, key=lambda column: rows.ids.isin(column).sum(), default=rows.ids[:0])
    marks &= ~rows.ids.isin(listed)
    if not marks.any():
        return rows
    ties = rows.rows(~marks[rows.target])
    note = (
        f"Read {some(rows.ids[marks])} in {rows.label} as nobody, in "
        f"{count(len(rows.source) - len(ties.source), 'row')}, since {nodes.label} has no "
        "such node."
    )
    return ties.nodes(np.flatnonzero(~marks), np.cumsum(~marks) - 1).adding(noting(note))


def about_nodes(rows: EdgeRows, options: ReadOptions) -> Report:
    notes = _missing_code_notes(rows)
    if len(marks := rows.ids[rows.ids.isin(MISSING_TEXT)]):
        notes.append(
            f"Read {some(marks)} in {rows.label} as a node's name. If it means nobody, list it "
            f"as a code for missing values in the column '{rows.table.names[rows.ends[1]]}'."
        )
    if options.two_mode is None:
        notes += _two_mode_notes(rows)
    return noting(*notes)


def _missing_code_notes(rows: EdgeRows) -> list[str]:
    """Point out IDs that surveys use for 'nobody', which would become hubs."""
    ids = rows.ids
    coded = np.asarray(ids.str.fullmatch(USUAL_CODE))
    worded = np.asarray(ids.isin(NOBODY - MISSING_TEXT))
    if not (coded | worded).any() or (coded | worded).all():
        return []
    sent, named = rows.times_at_each_end()
    values = parse_numbers(ids, ".")
    highest = values[~coded & ~np.isnan(values)].max(initial=0)
    hub = (sent == 0) & (named > max(named[~coded].max(initial=0), 2))
    # Where each tie is listed from its higher number, node 0 is only ever a target.
    descending = (values[rows.source] > values[rows.target]).all()
    far = (values > 3 * highest) | ((values > 1.1 * highest + 2) & (sent == 0) & (named > 1))
    likely = np.select(
        [values < 0, values == 0],
        [(coded & (values < 0)).sum() <= 5, hub & (not descending)],
        far | (hub & (values >= 99)),
    )
    suspects = ((coded & likely) | (worded & (sent == 0))) & (sent + named > 0)
    return [
        f"Read {some(ids[here])} in {rows.label} as a node's name, in "
        f"{count(int(uses[here].sum()), 'row')}. If it means nobody or no answer, list it "
        f"as a code for missing values in the column '{rows.table.names[column]}'."
        for column, uses in zip(rows.ends, (sent, named), strict=True)
        if (here := suspects & (uses > 0)).any()
    ]


def _two_mode_notes(rows: EdgeRows) -> list[str]:
    """Point out numbers that unlike headings share, as person 1 and event 1 would."""
    names = [rows.table.names[column] for column in rows.ends]
    first, second = (
        {p for p in vocabulary.parts(n) if not vocabulary.is_id_name(p)} for n in names
    )
    alike = first & second or vocabulary.twin_columns(names) or min(map(len, names)) < 3
    if alike or vocabulary.end_columns(names)[1] or rows.second is not None:
        return []
    sent, named = rows.times_at_each_end()
    shared = rows.ids[(sent > 0) & (named > 0)]
    if not len(shared) or not shared.str.fullmatch("[0-9]+").all():
        return []
    return [
        f"{some(names[:1])} and {some(names[1:])} in {rows.label} may be two kinds of thing, but "
        f"share {count(len(shared), 'ID')} ({some(shared)}), each read as one node. If they are "
        "different things, read the file as two-mode."
    ]


def about_unused_columns(rows: EdgeRows, unused: list[int], weight: int | None) -> Report:
    """Name the columns that might have said which rows are ties."""
    telling = [column for column in unused if not _is_boilerplate(rows, column)]
    if not telling:
        return Report()
    table = rows.table
    cells = pd.unique(table.codes[:, telling[0]])
    examples = some(table.texts.values[cells[cells != BLANK][:4]])
    names = [f"{some([table.names[telling[0]]])} ({examples})"]
    names += [some((table.names[at] for at in telling[1:]), 12)] if telling[1:] else []
    return noting(
        f"Did not use {', '.join(names)} in {rows.label}, so every row "
        f"{'' if weight is None else 'with a weight above 0 '}counts as a tie. If only some are "
        "ties, choose the answers that count, or one relation."
    )


def _is_boilerplate(rows: EdgeRows, column: int) -> bool:
    table = rows.table
    name, codes = table.names[column], table.codes[:, column]
    if not codes.any() or table.counts_rows(column):
        return True
    if vocabulary.word(name) in ("", "id", "edgeid", "key", "index"):
        return True
    if is_unnamed(name) and column < min(rows.ends, default=0) and table.is_numeric(column):
        return pd.Index(codes).is_unique
    used = table.texts.among(codes)
    return len(used) <= 4 and table.texts.values[used].str.lower().isin(DIRECTIONS).all()
