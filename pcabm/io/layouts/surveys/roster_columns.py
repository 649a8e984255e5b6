"""Which columns of a survey are each about one person, and which question they belong to."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from pcabm._text import common_start
from pcabm.graph.identifiers import STRAIGHT
from pcabm.io import vocabulary
from pcabm.io.layouts.surveys.grades import MOST_GRADES
from pcabm.io.layouts.surveys.name_cells import phrases_among
from pcabm.io.layouts.surveys.responses import Responses
from pcabm.io.tables.forms import write_in_choices
from pcabm.io.tables.numbers import NOBODY
from pcabm.io.tables.table import BLANK, Table

# Chinese, Japanese and Korean have no spaces round a name, so each character is a word.
_WORD = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]|[^\W\d_\u3040-\u9fff\uac00-\ud7af]+|\d+")
Frame = tuple[str, str]  # what stands before and after the person in a heading
Rosters = dict[Frame, dict[int, str]]  # for each question, the person of each column


def find_rosters(responses: Responses, headings: Sequence[str], given: list[int]) -> Rosters:
    """The questions whose headings differ by a respondent's name. Given columns come first."""
    spelled = responses.table.column(responses.respondent).tolist()
    names = {tuple(_WORD.findall(name.casefold())): name for name in spelled}
    longest = max(map(len, names))
    frames = {at: dict(_frames(headings[at], names, longest)) for at in responses.other_columns}
    frames = _without_remarks(frames)
    rosters: Rosters = {}
    free = dict.fromkeys(responses.other_columns)
    for columns in (given, responses.other_columns):
        uses = Counter(frame for at in columns for frame in frames.get(at, ()))
        for frame, _ in uses.most_common(MOST_GRADES):
            sure = [at for at in columns if at in free and frame in frames[at]]
            if len(sure) < 2 or frame in rosters:
                continue
            # A longer frame that fits a heading too is another question's.
            rivals = [f for f, n in uses.items() if n > 1 and len("".join(f)) > len("".join(frame))]
            people = {
                at: frames[at].get(frame) or person
                for at in columns
                if at in free and (person := _inside(headings[at], frame))
                if at in sure or not any(_inside(headings[at], other) for other in rivals)
            }
            if columns is not given:
                people = _answered_alike(responses, people, sure, bare=not any(frame))
            if people:
                # A long roster is cut into parts, such as one for each team, with nobody in two.
                parts = (
                    f for f, one in rosters.items() if not set(one.values()) & set(people.values())
                )
                whole = next(parts, frame) if not given or columns is given else frame
                rosters[whole] = dict(sorted((rosters.get(whole, {}) | people).items()))
                free = {at: None for at in free if at not in people}
    ordered = sorted(rosters.items(), key=lambda one: (min(one[1]) not in given, min(one[1])))
    return {_as_written(headings, people, frame): people for frame, people in ordered}


def own_names(table: Table, people: dict[int, str]) -> np.ndarray:
    """Marks on the cells that repeat their column's person, as a ticked box may."""
    cells = table.codes[:, list(people)]
    used = table.texts.among(cells)
    keys = dict(zip(used.tolist(), map(_letters, table.texts.values[used].tolist()), strict=True))
    own = [[code for code, key in keys.items() if key == _letters(one)] for one in people.values()]
    same = np.column_stack(
        [np.isin(column, codes) for column, codes in zip(cells.T, own, strict=True)]
    )
    # Where people are numbered, a grade or a 0 may be a column's name by chance.
    is_ticked = (same | table.texts.is_absent[cells]).all()
    return np.asarray(same & (cells != BLANK) & (is_ticked | table.texts.is_word[cells]))


@lru_cache(maxsize=10_000)
def _letters(text: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(text.casefold()))


@lru_cache(maxsize=10_000)
def _plain(text: str) -> str:
    """Of the same length, but without the case and the curls that an editor may have changed."""
    return "".join(letter.lower()[0] for letter in text).translate(STRAIGHT)


def _frames(
    heading: str, names: dict[tuple[str, ...], str], longest: int
) -> Iterator[tuple[Frame, str]]:
    """Each respondent whom the heading names, with the rest of the heading."""
    found = list(_WORD.finditer(heading))
    words = [one[0].casefold() for one in found]
    for first, start in enumerate(one.start() for one in found):
        for last in range(first, min(first + longest, len(words))):
            if name := names.get(tuple(words[first : last + 1])):
                # The name's own punctuation, as in 'Ada B.', is no part of the frame.
                whole = heading[start : start + len(name)].casefold() == name.casefold()
                end = start + len(name) if whole else found[last].end()
                yield (_plain(heading[:start]), _plain(heading[end:])), name


def _without_remarks(frames: dict[int, dict[Frame, str]]) -> dict[int, dict[Frame, str]]:
    """'Ask [Jo (HR)]' and 'Ask [Al (IT)]' are one question, since each person comes only once."""
    by_start: dict[str, list[tuple[str, str]]] = {}
    for found in frames.values():
        for (before, after), name in found.items():
            by_start.setdefault(before, []).append((after, name))
    ends = {
        before: "".join(common_start(after[::-1] for after, _ in rest))[::-1].removeprefix(")")
        for before, rest in by_start.items()
        if before and len({name for _, name in rest}) == len(rest)
        if all(after.lstrip().startswith("(") for after, _ in rest)
    }
    return {
        at: {(before, ends.get(before, after)): name for (before, after), name in found.items()}
        for at, found in frames.items()
    }


def _inside(heading: str, frame: Frame) -> str:
    before, after = frame
    fits = _plain(heading).startswith(before) and _plain(heading).endswith(after)
    return heading[len(before) : len(heading) - len(after)].strip() if fits else ""


def _as_written(headings: Sequence[str], people: dict[int, str], frame: Frame) -> Frame:
    heading = next(headings[at] for at in people if _inside(headings[at], frame))
    return heading[: len(frame[0])], heading[len(heading) - len(frame[1]) :]


def _answered_alike(
    responses: Responses, people: dict[int, str], sure: list[int], *, bare: bool
) -> dict[int, str]:
    """The columns of respondents, and of others if their cells and headings are of that kind."""
    table = responses.table
    cells = np.where(own_names(table, people), BLANK, table.codes[:, list(people)])
    answers = table.texts.among(cells[:, np.isin(list(people), sure)])
    words = answers[table.texts.is_word[answers]]
    if len(words) > MOST_GRADES or responses.known.intersection(table.texts.keys[words]):
        return {}
    blank = table.texts.is_absent[cells]
    alike = (np.isin(cells, answers) & ~blank).sum(axis=0) >= 0.8 * (~blank).sum(axis=0)
    shapes = {_shape(people[at]) for at in sure}
    kept = {}
    choices = phrases_among(people.values(), (people[at] for at in sure)) | write_in_choices(table)
    for (at, person), fits in zip(people.items(), alike, strict=True):
        # A heading that is only a name is weaker evidence than one that repeats the question.
        signs = int(fits) + (_shape(person) in shapes) + (not bare)
        is_other = vocabulary.word(person) in vocabulary.TOTALS or person.casefold() in NOBODY
        if at not in sure and (person in choices or person.endswith(" - Text")):
            continue
        if sure[0] <= at <= sure[-1] or (signs > 1 and not is_other):
            kept[at] = person
    return kept


def _shape(name: str) -> tuple[object, ...]:
    return min(name.count(" "), 3), name[:1].isupper(), name.isdigit(), name.endswith(("?", ":"))
