"""Which columns of a survey name people, and which of them belong to one question."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import add

import numpy as np
import pandas as pd

from pcabm.io import vocabulary
from pcabm.io.layouts.surveys.name_cells import named_in_columns
from pcabm.io.layouts.surveys.responses import Responses

ENOUGH = 10  # Fewer numbers than this may be respondents' IDs by chance.
_SAMPLE_ROWS = 300
_LEAST_KNOWN = 0.15  # of those named, the share who are respondents
_SLIPS = 0.1  # of one question's names, the share that may be repeats or the respondent's own


@dataclass(frozen=True)
class Named:
    """Who some columns name, as pairs of a row and a name's key. ``known`` are respondents."""

    columns: tuple[int, ...]
    entries: list[tuple[int, str]]
    known: list[tuple[int, str]]
    several_in_a_cell: bool = False
    numbered: bool = False

    def __add__(self, other: Named) -> Named:
        return Named(
            self.columns + other.columns,
            self.entries + other.entries,
            self.known + other.known,
            self.several_in_a_cell or other.several_in_a_cell,
            self.numbered or other.numbered,
        )

    @property
    def share_known(self) -> float:
        return len(self.known) / max(len(self.entries), 1)

    @property
    def repeats(self) -> bool:
        """Within one question nobody names a person twice, but in two they often do."""
        return len(set(self.known)) < (1 - _SLIPS) * len(self.known)

    @property
    def is_explicit(self) -> bool:
        return self.several_in_a_cell or self.numbered


def find_questions(responses: Responses, given: list[int]) -> list[Named]:
    """The groups of columns that name respondents. Any that the user gave come first."""
    table = responses.table
    rows = np.arange(0, len(table), -(-len(table) // _SAMPLE_ROWS))
    possible, named = _worth_splitting(responses, rows), {}
    # Someone who answers as 'Ann Lee' may be named as 'Ann'.
    known = responses.known if responses.is_numbered else responses.known | responses.words
    for at, cells in named_in_columns(
        table.rows(rows), [*given, *possible], responses.known
    ).items():
        entries = [(int(rows[row]), key) for row, _, key in cells.names]
        named[at] = Named(
            (at,), entries, [one for one in entries if one[1] in known], cells.several
        )
    columns = [named[at] for at in possible if at not in given and _may_name(named[at], responses)]
    groups = [one for one in _by_numbering(columns, responses) if _names_others(one, responses)]
    if responses.is_numbered and any(group.is_explicit for group in groups):
        groups = [group for group in groups if group.is_explicit]
    joined: list[Named] = []
    for group in sorted(groups, key=lambda group: group.columns):
        if joined and _continues(joined[-1], group, responses):
            group = joined.pop() + group
        joined.append(group)
    return [reduce(add, (named[at] for at in given)), *joined] if given else joined


@lru_cache(maxsize=10_000)
def _series(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A heading's words, and the numbers or letters that count it in a series, as in 'Q1b'."""
    parts = vocabulary.parts(name)
    counts = [part.isdigit() or (at > 0 and len(part) == 1) for at, part in enumerate(parts)]
    words, marks = ([p for p, c in zip(parts, counts, strict=True) if c == it] for it in (0, 1))
    return tuple(words), tuple(marks)


def _is_in_series(name: str) -> bool:
    """'Friend 1' and 'Q5_1' are parts of a question, but 'Q1' is a whole one."""
    words, marks = _series(name)
    return len(marks) > (len("".join(words)) < 2)


def _worth_splitting(responses: Responses, rows: np.ndarray) -> list[int]:
    """A quick first look, so that only a few columns of a wide table are split into names."""
    table = responses.table
    used = table.texts.among(table.codes[rows])
    hits = np.zeros(len(table.texts.values), dtype=bool)
    keys = table.texts.keys[used].tolist()
    hits[used] = [not responses.words.isdisjoint(re.findall(r"\w+", key)) for key in keys]
    stems = {
        at: _series(table.names[at])[0]
        for at in responses.other_columns
        if not (vocabulary.word(table.names[at]) in vocabulary.WEIGHTS and table.is_numeric(at))
    }
    hit = {stem for at, stem in stems.items() if hits[table.codes[rows, at]].any()}
    # 'Friend 1' does not name the respondents for 'Friend 2'.
    own = re.sub(r"\d+$", "", responses.name) if _is_in_series(responses.name) else None
    return [
        at
        for at, stem in stems.items()
        if stem in hit and re.sub(r"\d+$", "", table.names[at]) != own
    ]


def _may_name(column: Named, responses: Responses) -> bool:
    """Whether a column can belong to a question. One that is nearly empty cannot tell."""
    keys = [key for _, key in column.entries]
    if len(keys) < 5 or (column.share_known >= _LEAST_KNOWN and _is_varied(column, responses)):
        return True
    # Where few answered, one column of 'friend1', 'friend2' may name only those who did not.
    is_in_series = _is_in_series(responses.table.names[column.columns[0]])
    return is_in_series and column.share_known < _LEAST_KNOWN and len(set(keys)) > len(keys) / 2


def _is_varied(group: Named, responses: Responses) -> bool:
    """Whether it names others than the respondents themselves, and more than answers would."""
    keys = responses.keys.tolist()
    own = sum(key == keys[row] or key in re.findall(r"\w+", keys[row]) for row, key in group.known)
    if not responses.is_numbered:
        return own < len(group.known) / 2
    n = len(responses.known)
    by_chance = n * (1 - (1 - 1 / n) ** len(group.known))
    distinct = len({key for _, key in group.known})
    return own <= _SLIPS * len(group.known) and distinct > by_chance / 3


def _names_others(group: Named, responses: Responses) -> bool:
    least = _LEAST_KNOWN / (3 if group.numbered and not responses.is_numbered else 1)
    if group.share_known < least or not _is_varied(group, responses):
        return False
    if not responses.is_numbered:
        # Among people with names, a few may have only a number, which an age equals by chance.
        are_numbers = all(key.isdigit() for _, key in group.entries)
        if are_numbers and not responses.table.is_numeric(responses.respondent, 0.5):
            return False
        return len({key for _, key in group.known}) > 1 or group.share_known == 1
    # Nominations reach across the IDs, which ages and grades do not. A second ID has no repeats.
    ids = np.sort(pd.to_numeric(pd.Series(list(responses.known)), errors="coerce").dropna())
    named = pd.to_numeric(pd.Series([key for _, key in group.entries]), errors="coerce").dropna()
    if not (len(ids) and len(named)) or (named.is_unique and len(named) >= max(len(ids), ENOUGH)):
        return False
    # Boxes are filled from the first on, while a table of counts has its zeros anywhere.
    cells = responses.table.codes[:, group.columns]
    zeros = responses.table.numbers(cells, ".") == 0
    filled = ~zeros & ~responses.table.texts.is_absent[cells]
    if (zeros[:, :-1] & filled[:, 1:]).any(axis=1).mean() > 0.25:
        return False
    reach = ((ids >= named.min()) & (ids <= named.max())).mean()
    inside = named.between(ids[0], ids[-1]).mean()
    return bool(inside > 0.5 and (reach >= 0.75 or reach ** len(named) * len(ids) > 1))


def _by_numbering(columns: list[Named], responses: Responses) -> list[Named]:
    """Columns whose names differ by one number, as 'friend1_wave2' and 'friend2_wave2' do."""
    stems: dict[object, list[tuple[tuple[str, ...], Named]]] = {}
    for column in columns:
        words, marks = _series(responses.table.names[column.columns[0]])
        stems.setdefault(column.columns if column.several_in_a_cell else words, []).append(
            (marks, column)
        )
    groups = []
    for alike in stems.values():
        ways = []
        # In 'net11' to 'net15' and 'net21' to 'net25', each digit counts something else.
        if all(len(marks) == 1 and re.fullmatch("[1-9]{2}", marks[0]) for marks, _ in alike):
            alike = [(tuple(marks[0]), column) for marks, column in alike]
        for slot in reversed(range(max(len(marks) for marks, _ in alike))):
            grouped: dict[tuple[str, ...], Named] = {}
            for marks, column in alike:
                key = (*marks[:slot], *marks[slot + 1 :])
                grouped[key] = (
                    replace(grouped[key] + column, numbered=True) if key in grouped else column
                )
            if not any(group.numbered and group.repeats for group in grouped.values()):
                ways.append(list(grouped.values()))
        best = min(ways, key=_disorder, default=[column for _, column in alike])
        # A series of numbers that repeat within a row is a battery of ratings or of counts.
        if not responses.is_numbered or len(best) < max(len(alike), 3):
            groups += best
    return groups


def _disorder(groups: list[Named]) -> tuple[bool, bool, int]:
    """A question's columns are several, and usually stand side by side."""
    apart = any(group.columns[-1] - group.columns[0] >= len(group.columns) for group in groups)
    return not any(group.numbered for group in groups), apart, len(groups)


def _continues(earlier: Named, later: Named, responses: Responses) -> bool:
    """Whether two neighbouring groups are one question, as a first and a second choice are."""
    before, after = earlier.columns[-1], later.columns[0]
    if earlier.several_in_a_cell or later.several_in_a_cell or after != before + 1:
        return False
    lone = len(earlier.columns) == 1 or not (earlier.numbered or later.numbered)
    first, second = (set(_series(responses.table.names[at])[0]) for at in (before, after))
    return lone and len(first ^ second) <= 2 and not (earlier + later).repeats
