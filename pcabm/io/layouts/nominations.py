"""A survey whose cells name people: one in each of several columns, or several in one cell."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from pcabm._text import common_start, count, some
from pcabm.io import vocabulary
from pcabm.io.account import Account, noting, so_far
from pcabm.io.layouts import edge_header, survey
from pcabm.io.layouts.partners import named_in_columns
from pcabm.io.layouts.proposal import Custom, Proposal
from pcabm.io.layouts.survey import Answers, Responses
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.questions import Choice, Question
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, Table, column_names

_SAMPLE_ROWS = 300
_LEAST_KNOWN = 0.3  # of those named, the share who are respondents
_ENOUGH = 10  # Fewer numbers than this may be respondents' IDs by chance.
_SLIPS = 0.1  # of one question's names, the share that may be repeats or the respondent's own


@dataclass(frozen=True)
class _Named:
    """Who some columns name, as pairs of a row and a name's key."""

    columns: tuple[int, ...]
    entries: list[tuple[int, str]]
    several_in_a_cell: bool = False
    numbered: bool = False

    def __add__(self, other: _Named) -> _Named:
        return _Named(
            self.columns + other.columns,
            self.entries + other.entries,
            self.several_in_a_cell or other.several_in_a_cell,
            self.numbered or other.numbered,
        )

    @property
    def repeats(self) -> bool:
        """Within one question nobody names a person twice, but in two they often do."""
        return len(set(self.entries)) < (1 - _SLIPS) * len(self.entries)

    @property
    def is_telling(self) -> bool:
        return self.several_in_a_cell or self.numbered


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    if not survey.could_be_survey(table, options):
        return
    table = header.with_header(table, options.header, _is_header, vocabulary.names_both_ends)
    asked = bool(options.layout or options.nominations)
    if not (table.headed or asked):
        return
    with so_far(table.account):
        given = survey.given_columns(table, options)
        candidates = survey.possible_responses(table, options)
    for responses in candidates:
        questions = _questions(responses, given)
        if not questions:
            continue
        custom = _custom(responses, questions)
        if not asked and (custom is None or not _is_more_than_an_edge_list(responses, questions)):
            continue
        named = [key for _, key in questions[0].entries]
        respondent = table.names[responses.respondent]
        columns = [table.names[at] for at in questions[0].columns]
        yield Proposal(
            description=f"A survey: each {some([respondent])} names others in {some(columns)}",
            options={"layout": "nominations", "source": respondent},
            read=partial(_read, responses, questions, options),
            ids=table.rows(slice(100)).column(responses.respondent),
            shared=sum(key in responses.known for key in named) / max(len(named), 1),
            # Any column at all can be called an attribute, so alone that explains little.
            explained=1.0 if custom else 0.6,
            custom=custom or Custom.UNUSUAL,
        )


def _custom(responses: Responses, questions: list[_Named]) -> Custom | None:
    """How usual a survey of this shape is. None if it is far likelier to be an edge list."""
    table, used = responses.table, [at for question in questions for at in question.columns]
    if any(question.several_in_a_cell for question in questions):
        return Custom.TELLING
    # Columns that each name one person throughout are a roster's ticked boxes.
    if len(used) > 2 and all(len(np.setdiff1d(table.codes[:, at], BLANK)) < 2 for at in used):
        return Custom.UNUSUAL
    # Two full columns of numbers after a count of the rows may be an edge list with its own IDs.
    if len(used) < 3 and table.counts_rows(responses.respondent):
        stems = ["".join(vocabulary.parts(table.names[at])[:-1]) for at in used]
        is_full = not table.texts.is_absent[table.codes[:, used]].any()
        if is_full and not vocabulary.end_columns(stems)[1]:
            return None
    if any(question.numbered for question in questions):
        return Custom.TELLING
    has_details_first = used[0] > responses.respondent + 1 and not responses.is_numbered
    return Custom(len(used) > 1 or has_details_first)


def _is_header(top: Table) -> bool:
    first = top.codes[0][top.codes[0] != BLANK]
    stands_apart = top.texts.is_word[first].all() and not np.isin(first, top.codes[1:]).any()
    return bool(top.width > 2 and stands_apart) or edge_header.is_header(top)


def _is_more_than_an_edge_list(responses: Responses, questions: list[_Named]) -> bool:
    """Whether it has something that one row per tie would lose."""
    table, used = responses.table, [at for question in questions for at in question.columns]
    names = (vocabulary.word(table.names[at]) for at in responses.other_columns if at not in used)
    attributes = [name for name in names if name not in vocabulary.WEIGHTS]
    several = any(question.several_in_a_cell for question in questions)
    if (
        responses.is_numbered
        and not questions[0].is_telling
        and len(questions[0].entries) < _ENOUGH
    ):
        return False
    if vocabulary.names_both_ends(table.names):
        sources, targets = vocabulary.end_columns(table.names)
        if not sources or (responses.respondent not in sources and set(targets) & set(used)):
            return False
        return any(q.numbered for q in questions) or (several and bool(attributes))
    if several or len(used) > 1:
        return True
    # One name in one column: an edge list, unless it reads as a person, their details and a choice.
    is_twin = (responses.respondent, used[0]) in vocabulary.twin_columns(table.names)
    in_order = responses.respondent < used[0] and responses.keys.is_unique
    return bool(attributes) and in_order and not is_twin


def _questions(responses: Responses, given: list[int]) -> list[_Named]:
    """The groups of columns that name respondents. Any that the user gave come first."""
    table = responses.table
    step = -(-len(table) // _SAMPLE_ROWS)
    rows, named = np.arange(0, len(table), step), {}
    possible = _columns_with_names(responses, rows)
    found = named_in_columns(table.rows(rows), [*given, *possible], responses.known)
    for column, cells in found.items():
        entries = [(int(rows[row]), key) for row, _, key in cells.names]
        named[column] = _Named((column,), entries, cells.several)
    groups = _by_numbering(
        [named[at] for at in possible if at not in given and _may_name(named[at], responses)],
        responses,
    )
    groups = [group for group in groups if _names_respondents(group, responses)]
    if responses.is_numbered and any(group.is_telling for group in groups):
        groups = [group for group in groups if group.is_telling]
    joined: list[_Named] = []
    for group in sorted(groups, key=lambda group: group.columns):
        if joined and _continues(joined[-1], group):
            group = joined.pop() + group
        joined.append(group)
    return [sum((named[at] for at in given), _Named((), []))] * bool(given) + joined


def _columns_with_names(responses: Responses, rows: np.ndarray) -> list[int]:
    """A quick first look, so that only a few columns of a wide table are split into names."""
    table = responses.table
    used = table.texts.among(table.codes[rows])
    words = {word for key in responses.known for word in re.findall(r"\w+", key)}
    hits = table.texts.is_absent.copy()
    hits[used] |= [
        not words.isdisjoint(re.findall(r"\w+", key)) for key in table.texts.keys[used].tolist()
    ]
    is_weight = [vocabulary.word(name) in vocabulary.WEIGHTS for name in table.names]
    return [
        at
        for at in responses.other_columns
        if (hits[table.codes[rows, at]].any() and not (is_weight[at] and table.is_numeric(at)))
    ]


def _may_name(column: _Named, responses: Responses) -> bool:
    """Whether a column can belong to a question. One that is nearly empty cannot tell."""
    return len(column.entries) < 5 or _known_and_varied(column, responses)


def _known_and_varied(group: _Named, responses: Responses) -> bool:
    known = [key for _, key in group.entries if key in responses.known]
    if not known or len(known) < _LEAST_KNOWN * len(group.entries):
        return False
    keys = responses.keys.tolist()
    own = sum(keys[row] == key for row, key in group.entries)
    if not responses.is_numbered:
        return own < len(known) / 2
    # Small numbers are respondents' IDs by chance, but answers use few of them.
    n = len(responses.known)
    by_chance = n * (1 - (1 - 1 / n) ** len(known))
    return own <= _SLIPS * len(known) and len(set(known)) > by_chance / 3


def _names_respondents(group: _Named, responses: Responses) -> bool:
    if not _known_and_varied(group, responses):
        return False
    if not responses.is_numbered:
        return True
    # Nominations reach across the IDs, which ages and grades do not. A second ID has no repeats.
    ids = np.sort(pd.to_numeric(pd.Series(list(responses.known)), errors="coerce").dropna())
    named = pd.to_numeric(pd.Series([key for _, key in group.entries]), errors="coerce").dropna()
    if not (len(ids) and len(named)) or (named.is_unique and len(named) >= max(len(ids), _ENOUGH)):
        return False
    # Boxes are filled from the first on, while a table of counts has its zeros anywhere.
    zeros = responses.table.numbers(responses.table.codes[:, group.columns], ".") == 0
    filled = ~zeros & ~responses.table.texts.is_absent[responses.table.codes[:, group.columns]]
    if (zeros[:, :-1] & filled[:, 1:]).any(axis=1).mean() > 0.25:
        return False
    reach = ((ids >= named.min()) & (ids <= named.max())).mean()
    return bool(reach >= 0.75 or reach ** len(named) * len(ids) > 1)


def _by_numbering(columns: list[_Named], responses: Responses) -> list[_Named]:
    """Columns whose names differ by one number, as 'friend1_wave2' and 'friend2_wave2' do."""
    stems: dict[tuple[str, ...], dict[tuple[str, ...], _Named]] = {}
    for column in columns:
        parts = vocabulary.parts(responses.table.names[column.columns[0]])
        stem = tuple(part for part in parts if not part.isdigit())
        stem += (str(column.columns),) * column.several_in_a_cell
        numbers = (*(part for part in parts if part.isdigit()), str(column.columns))
        stems.setdefault(stem, {})[numbers] = column
    groups = []
    for alike in stems.values():
        ways = [list(alike.values())]
        for slot in reversed(range(max(map(len, alike)) - 1)):
            grouped: dict[tuple[str, ...], _Named] = {}
            for (*numbers_, _), column in alike.items():
                key = (*numbers_[:slot], *numbers_[slot + 1 :])
                more = key in grouped
                grouped[key] = (
                    grouped.get(key, _Named((), [])) + column + _Named((), [], numbered=more)
                )
            ways.append(list(grouped.values()))
        best = min(ways, key=lambda way: (any(g.numbered and g.repeats for g in way), len(way)))
        # A series of numbers that repeat within a row is a battery of ratings or of counts.
        groups += best * (not responses.is_numbered or len(best) < max(len(alike), 3))
    return groups


def _continues(earlier: _Named, later: _Named) -> bool:
    """Whether two neighbouring groups are one question, as a first and a second choice are."""
    if (
        earlier.several_in_a_cell
        or later.several_in_a_cell
        or later.columns[0] < earlier.columns[-1]
    ):
        return False
    is_next = later.columns[0] == earlier.columns[-1] + 1
    lone = len(earlier.columns) == 1 or not (earlier.numbered or later.numbered)
    return is_next and lone and not (earlier + later).repeats


def _title(names: list[str]) -> str:
    """What the names of a question's columns have in common."""
    split = [re.findall(r"[^\W\d_]+|\d+|.", name) for name in names]
    start = common_start(split)
    end = common_start([parts[len(start) :][::-1] for parts in split])[::-1]
    common = "".join([*start, *end]).strip(" _.-:()[]#")
    return names[0] if len(names) == 1 or not re.search(r"\w", common) else common


def _read(responses: Responses, questions: list[_Named], options: ReadOptions) -> EdgeRows:
    table = responses.table
    names = [[table.names[at] for at in question.columns] for question in questions]
    with so_far(table.account):
        asked = [
            _answers(responses, question, title, options)
            for question, title in zip(
                questions, column_names(list(map(_title, names))), strict=True
            )
        ]
        return survey.survey_rows(responses, asked, options)


def _answers(responses: Responses, question: _Named, title: str, options: ReadOptions) -> Answers:
    table, account = responses.table, Account()
    found = named_in_columns(table, list(question.columns), responses.known, options).values()
    entries = sorted((entry for cells in found for entry in cells.names), key=lambda one: one[0])
    if nobody := [text for cells in found for text in cells.nobody]:
        account += noting(
            f"Read {some(dict.fromkeys(nobody))} as naming nobody, in {count(len(nobody), 'cell')}."
        )
    names = [table.names[at] for at in question.columns]
    # Two questions with one name each, such as most and least liked, look like a first and second.
    if len(names) == 2 and not (question.numbered or options.nominations):
        choices = [
            Choice(f"The names in {some(those)}", {"nominations": list(those)})
            for size in (2, 1)
            for those in combinations(names, size)
        ]
        text = f"Read {some(names)} as one question. Is that right?"
        account += Account(questions=(Question(text, tuple(choices)),))
    rows = np.array([row for row, _, _ in entries], dtype=np.int64)
    spelled = pd.Index([name for _, name, _ in entries], dtype="str")
    return Answers(title, question.columns, rows, spelled, np.ones(len(rows)), account)
