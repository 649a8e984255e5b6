"""Cells that name several nodes, as 'Bob;Cy' does."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.graph.identifiers import id_key
from pcabm.io.account import noting
from pcabm.io.options import THE_TIES, ReadOptions, codes_by_column
from pcabm.io.tables.numbers import NOBODY, USUAL_CODE
from pcabm.io.tables.table import SAMPLE_ROWS, Table, check_cells

_RARE_IN_NAMES = r"[;；|、\n]"
_MARKS = (_RARE_IN_NAMES, r"[,，]", r"[/&+]| and ", " ")


class Cells(NamedTuple):
    """A column's names, each with its row and its key, and the cells that name nobody."""

    names: list[tuple[int, str, str]]
    nobody: list[str]
    several: bool


def named_in_columns(
    table: Table, columns: list[int], known: set[str], options: ReadOptions | None = None
) -> dict[int, Cells]:
    """The names in these columns of a survey whose respondents have the ``known`` keys."""
    numbers = pd.to_numeric(pd.Series(list(known)), errors="coerce").dropna()
    has_commas = sum("," in key for key in known) > len(known) / 2
    by_column = codes_by_column(options or ReadOptions())

    def is_nobody(name: str, key: str) -> bool:
        if re.fullmatch(USUAL_CODE, name):
            return not numbers.min() <= float(name) <= numbers.max()
        return name in NOBODY or key in NOBODY or not re.search(r"\w", name)

    split: dict[int, list[tuple[str, str, bool]]] = {}
    used = table.texts.among(table.codes[:, columns])
    for code, text in zip(used.tolist(), table.texts.values[used].tolist(), strict=True):
        keys = {name: id_key(name) for name in _names_in(text, known, has_commas)}
        split[code] = [(n, k, k not in known and is_nobody(n, k)) for n, k in keys.items()]
    found = {}
    for column in columns:
        coded = {
            id_key(code)
            for name in (THE_TIES, table.names[column])
            for code in by_column.get(name, [])
        }
        codes = table.codes[:, column]
        entries = [
            (row, name, key, nobody or key in coded)
            for row in np.flatnonzero(~table.texts.is_gap[codes]).tolist()
            for name, key, nobody in split[codes[row]]
        ]
        names = [(row, name, key) for row, name, key, nobody in entries if not nobody]
        rows = [row for row, _, key in names if key in known]
        found[column] = Cells(
            names,
            [name for _, name, _, nobody in entries if nobody],
            # One respondent who wrote two names in one box does not make it a list.
            len(rows) - len(set(rows)) > len(rows) / 10,
        )
    return found


def _names_in(text: str, known: set[str], has_commas: bool) -> list[str]:
    """Split at the marks that names do not have, and at the others only between known names."""
    if id_key(text) in known or text in NOBODY:
        return [text]
    for mark in _MARKS:
        parts = _parts(text, mark)
        if parts == [text]:
            continue
        if mark == _MARKS[1]:
            return [
                n
                for part in _rejoined(parts, known, has_commas)
                for n in ([part] if "," in part else _names_in(part, known, has_commas))
            ]
        are_known = [id_key(part) in known for part in parts]
        numbers = all(part.isdigit() for part in parts)
        if mark == _RARE_IN_NAMES or numbers or (all if mark == " " else any)(are_known):
            return [name for part in parts for name in _names_in(part, known, has_commas)]
    return [text] * bool(text)


def _rejoined(parts: list[str], known: set[str], has_commas: bool) -> list[str]:
    """'Lee, Kim, Oz, Al' is two people if the respondents are written so."""
    names: list[str] = []
    for part in parts:
        is_open = bool(names) and "," not in names[-1]
        if is_open and (has_commas or id_key(f"{names[-1]}, {part}") in known):
            part = f"{names.pop()}, {part}"
        names.append(part)
    return names


def split_partners(table: Table, ends: np.ndarray) -> tuple[Table, np.ndarray]:
    """One row for each partner, where the parts of such cells are plainly nodes.

    ``ends`` holds the codes of each row's source and target.
    """
    used = table.texts.among(ends)
    ids = table.texts.values[used]
    for mark in _MARKS:
        joined = np.asarray(ids.str.contains(mark))
        if not joined.any() or _runs_on(table, ids[joined]):
            continue
        sample = ids[joined][:SAMPLE_ROWS]
        cells = [_parts(text, mark) for text in sample]
        parts = pd.Index([part for cell in cells for part in cell], dtype="str").unique()
        known = set(ids[ids.isin(parts)])
        some_known = float(np.mean([not known.isdisjoint(cell) for cell in cells]))
        all_known = [len(cell) > 1 and known.issuperset(cell) for cell in cells]
        sources, targets = (np.isin(used[joined], ends[:, side]) for side in (0, 1))
        one_sided = not (sources.any() and targets.any())
        if mark == _RARE_IN_NAMES:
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


def _parts(text: str, mark: str) -> list[str]:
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
    cells = [_parts(text, mark) or [""] for text in table.texts.values[joined].tolist()]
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
