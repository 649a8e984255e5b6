"""Cells of an edge list that name several nodes, as 'Bob;Cy' does."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.io.report import noting
from pcabm.io.tables.table import SAMPLE_ROWS, Table, check_cells

RARE_IN_NAMES = r"[;；|┋、\n]"
COMMAS = r"[,，]"
JOINERS = r"[/&+]| and "
_MARKS = (RARE_IN_NAMES, COMMAS, JOINERS, " ")


def split_partners(table: Table, ends: np.ndarray) -> tuple[Table, np.ndarray]:
    """One row for each partner, where the parts of such cells are plainly nodes.

    ``ends`` holds the codes of each row's source and target.
    """
    used = table.texts.among(ends)
    ids = table.texts.values[used]
    if not ids.str.contains("|".join(_MARKS)).any():
        return table, ends
    for mark in _MARKS:
        joined = np.asarray(ids.str.contains(mark))
        if not joined.any() or _runs_on(table, ids[joined]):
            continue
        sample = ids[joined][:SAMPLE_ROWS]
        cells = [split_at(text, mark) for text in sample]
        parts = pd.Index([part for cell in cells for part in cell], dtype="str").unique()
        known = set(ids[ids.isin(parts)])
        some_known = float(np.mean([not known.isdisjoint(cell) for cell in cells]))
        all_known = [len(cell) > 1 and known.issuperset(cell) for cell in cells]
        sources, targets = (np.isin(used[joined], table.texts.among(end)) for end in ends.T)
        one_sided = not (sources.any() and targets.any())
        if mark == RARE_IN_NAMES:
            # A lone cell with a part wordier than any ID is a name with a remark.
            evident = len(cells) > 1 or _most_spaces(parts) <= _most_spaces(ids[~joined])
            plain = evident and some_known >= 0.5 and (one_sided or not (sources & targets).any())
            doubtful = one_sided or bool(known)
        else:
            # 'Lee, Kim' may be one person, even beside a Lee and a Kim.
            repeated = len(cells) > 1 and sum(all_known) > (mark == " ")
            plain = one_sided and repeated and len(known) >= 0.7 * len(parts)
            likely = one_sided and some_known >= 0.5
            doubtful = (likely and any(all_known)) if mark == " " else (likely or any(all_known))
        if plain:
            note = noting(
                f"Split {count(int(np.isin(ends, used[joined]).sum()), 'cell')} of {table.label} "
                f"into several nodes ({some(sample)}), each with the tie of that row. If such a "
                "cell is one node, write its name without the mark between the parts."
            )
            return _split(table.adding(note), ends, used[joined], mark)
        if doubtful:
            examples = sample[all_known] if any(all_known) else sample
            note = noting(
                f"Read cells such as {some(examples)} in {table.label} as one node each. If they "
                "list several partners, give each partner its own row."
            )
            return table.adding(note), ends
    return table, ends


def _most_spaces(texts: pd.Index) -> int:
    return int(max(texts.str.count(" "), default=0))


def split_at(text: str, mark: str) -> list[str]:
    return list(filter(None, map(str.strip, re.split(mark, text))))


def _runs_on(table: Table, cells: pd.Index) -> bool:
    """Whether stray quotation marks have joined whole rows, which is refused later."""
    if table.separator in (None, " "):
        return False
    broken = cells[cells.str.contains("\n", regex=False)]
    return bool(broken.str.contains(table.separator, regex=False).any())


def _split(
    table: Table, ends: np.ndarray, joined: np.ndarray, mark: str
) -> tuple[Table, np.ndarray]:
    cells = [split_at(text, mark) or [""] for text in table.texts.values[joined].tolist()]
    table, parts = table.with_texts(pd.Index([p for cell in cells for p in cell], dtype="str"))
    # Every code stands for a run of the pool: itself, or its parts.
    n = len(table.texts.values)
    pool, starts, sizes = np.r_[np.arange(n), parts], np.arange(n), np.ones(n, dtype=np.int64)
    sizes[joined] = [len(cell) for cell in cells]
    starts[joined] = n + np.cumsum(sizes[joined]) - sizes[joined]
    check_cells(int(sizes[ends].prod(axis=1).sum()) * table.width, table.label)
    for side in (0, 1):
        copies = sizes[ends[:, side]]
        rows = np.repeat(np.arange(len(ends)), copies)
        within = np.arange(len(rows)) - (np.cumsum(copies) - copies)[rows]
        table, ends = table.rows(rows), ends[rows]
        ends[:, side] = pool[starts[ends[:, side]] + within]
    return table, ends
