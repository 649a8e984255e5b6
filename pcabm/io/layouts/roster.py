"""A survey with a column for each person, whose cells are ticked or graded."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from pcabm.graph.identifiers import STRAIGHT, id_key
from pcabm.io import vocabulary
from pcabm.io.account import so_far
from pcabm.io.layouts import survey
from pcabm.io.layouts.grades import MOST_GRADES, graded_ties
from pcabm.io.layouts.matrix import are_words
from pcabm.io.layouts.proposal import Custom, Proposal, overlap
from pcabm.io.layouts.survey import Answers, Responses
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, Table, column_names, is_unnamed

# Chinese, Japanese and Korean have no spaces round a name, so each character is a word.
_WORD = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]|[^\W\d_\u3040-\u9fff\uac00-\ud7af]+|\d+")
Frame = tuple[str, str]  # what stands before and after the person in a heading
Rosters = dict[Frame, dict[int, str]]  # for each question, the person of each column


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    if not survey.could_be_survey(table, options) or table.width < 3:
        return
    table = header.with_header(table, options.header, lambda _: True, lambda _: False)
    asked = bool(options.layout or options.nominations)
    with so_far(table.account):
        given = survey.given_columns(table, options)
        candidates = survey.possible_responses(table, options) if table.headed else []
    for responses in candidates:
        ways = [_rosters(responses, texts, given) for texts in (table.names, table.labels) if texts]
        rosters = max(ways, key=partial(_most_known, responses))
        if not rosters:
            continue
        frame, people = next(iter(rosters.items()))
        shared = overlap(set(map(id_key, people.values())), responses.known)
        # A table of numbers under an empty corner, or with no other columns, is a matrix.
        is_whole = len(people) == len(responses.other_columns) or is_unnamed(table.names[0])
        words = are_words(table.columns(responses.other_columns))
        has_details = words[:, [at not in people for at in responses.other_columns]].any()
        filled = np.count_nonzero(table.codes[:, list(people)])
        plain = is_whole and not has_details and words.sum() <= filled / 5
        # Numbers in headings match numbered respondents by chance, unless nobody ticks themself.
        numbered = responses.is_numbered
        doubtful = numbered and (shared < 0.75 or not _diagonal_is_even(responses, people))
        if not asked and (doubtful or shared < 0.2 or (plain and (numbered or not any(frame)))):
            continue
        respondent = table.names[responses.respondent]
        yield Proposal(
            description=f"A survey: each '{respondent}' answers about {len(people):,} people",
            options={"layout": "roster", "source": respondent},
            read=partial(_read, responses, rosters, options),
            ids=table.rows(slice(100)).column(responses.respondent),
            shared=shared,
            custom=Custom.TELLING if shared > (0.8 if numbered else 0.5) else Custom.USUAL,
        )


def _most_known(responses: Responses, rosters: Rosters) -> int:
    """How many respondents the fullest question asks about."""
    known = (responses.known.intersection(map(id_key, one.values())) for one in rosters.values())
    return max(map(len, known), default=0)


def _rosters(responses: Responses, headings: Sequence[str], given: list[int]) -> Rosters:
    """The questions whose headings differ by a respondent's name. Given columns come first."""
    names: dict[tuple[str, ...], str] = {
        tuple(_WORD.findall(name.casefold())): name
        for name in responses.table.column(responses.respondent).tolist()
    }
    longest = max(map(len, names))
    frames = {at: set(_frames(headings[at], names, longest)) for at in responses.other_columns}
    rosters: Rosters = {}
    free = dict.fromkeys(responses.other_columns)
    for columns in (given, responses.other_columns):
        uses = Counter(frame for at in columns for frame in sorted(frames[at]))
        for frame, _ in uses.most_common(MOST_GRADES):
            sure = [at for at in columns if at in free and frame in frames[at]]
            if len(sure) < 2 or frame in rosters:
                continue
            fitting = {at: _inside(headings[at], frame) for at in columns if at in free}
            people = {at: person for at, person in fitting.items() if person}
            if columns is not given:
                # A longer frame that fits a heading too is another question's.
                rivals = {
                    f for f, n in uses.items() if n > 1 and len("".join(f)) > len("".join(frame))
                }
                people = {
                    at: person
                    for at, person in people.items()
                    if at in sure or not any(_inside(headings[at], other) for other in rivals)
                }
                people = _answered_alike(responses, people, sure, bare=not any(frame))
            if people:
                rosters[frame] = people
                free = {at: None for at in free if at not in people}
    ordered = sorted(rosters.items(), key=lambda one: (min(one[1]) not in given, min(one[1])))
    return {_as_written(headings[min(people)], frame): people for frame, people in ordered}


def _as_written(heading: str, frame: Frame) -> Frame:
    return heading[: len(frame[0])], heading[len(heading) - len(frame[1]) :]


def _frames(heading: str, names: dict[tuple[str, ...], str], longest: int) -> Iterator[Frame]:
    found = list(_WORD.finditer(heading))
    words = [one[0].casefold() for one in found]
    for first, start in enumerate(one.start() for one in found):
        for last in range(first, min(first + longest, len(words))):
            if name := names.get(tuple(words[first : last + 1])):
                # The name's own punctuation, as in 'Ada B.', is no part of the frame.
                whole = heading[start : start + len(name)].casefold() == name.casefold()
                end = start + len(name) if whole else found[last].end()
                yield _plain(heading[:start]), _plain(heading[end:])


@lru_cache(maxsize=10_000)
def _plain(text: str) -> str:
    """Of the same length, but without the case and the curls that an editor may have changed."""
    return "".join(letter.lower()[0] for letter in text).translate(STRAIGHT)


def _inside(heading: str, frame: Frame) -> str:
    before, after = frame
    fits = _plain(heading).startswith(before) and _plain(heading).endswith(after)
    return heading[len(before) : len(heading) - len(after)].strip() if fits else ""


def _own_names(table: Table, people: dict[int, str]) -> np.ndarray:
    """Marks on the cells that repeat their column's person, as a ticked box may."""
    wanted = table.texts.values.get_indexer(list(people.values()))
    cells = table.codes[:, list(people)]
    # Where people are numbered, a grade or a 0 may be a column's name by chance.
    is_ticked = ((cells == wanted) | table.texts.is_absent[cells]).all()
    return np.asarray((cells == wanted) & (is_ticked | table.texts.is_word[cells]))


def _answered_alike(
    responses: Responses, people: dict[int, str], sure: list[int], *, bare: bool
) -> dict[int, str]:
    """The columns of respondents, and of others if their cells and headings are of that kind."""
    table = responses.table
    cells = np.where(_own_names(table, people), BLANK, table.codes[:, list(people)])
    answers = table.texts.among(cells[:, np.isin(list(people), sure)])
    words = answers[table.texts.is_word[answers]]
    if len(words) > MOST_GRADES or responses.known.intersection(table.texts.keys[words]):
        return {}
    blank = table.texts.is_absent[cells]
    alike = (np.isin(cells, answers) & ~blank).sum(axis=0) >= 0.8 * (~blank).sum(axis=0)
    shapes = {_shape(people[at]) for at in sure}
    kept = {}
    for (at, person), fits in zip(people.items(), alike, strict=True):
        # A heading that is only a name is weaker evidence than one that repeats the question.
        signs = int(fits) + (_shape(person) in shapes) + (not bare)
        is_total = vocabulary.word(person) in vocabulary.TOTALS
        if sure[0] <= at <= sure[-1] or (signs > 1 and not is_total):
            kept[at] = person
    return kept


def _shape(name: str) -> tuple[object, ...]:
    return min(name.count(" "), 3), name[:1].isupper(), name.isdigit(), name.endswith(("?", ":"))


def _own_cells(responses: Responses, people: dict[int, str]) -> np.ndarray:
    """Marks on what each respondent answered about themself."""
    keys = np.array([id_key(person) for person in people.values()], dtype=object)
    return np.asarray(responses.keys.to_numpy(dtype=object)[:, None] == keys)


def _diagonal_is_even(responses: Responses, people: dict[int, str]) -> bool:
    own = responses.table.codes[:, list(people)][_own_cells(responses, people)]
    return len(people) > 2 and len(np.unique(own[~responses.table.texts.is_absent[own]])) < 2


def _read(responses: Responses, rosters: Rosters, options: ReadOptions) -> EdgeRows:
    table = responses.table
    titles = column_names([" ".join(frame).strip(" _.-–:()[]") or "roster" for frame in rosters])
    with so_far(table.account):
        chosen = {at for at, _ in survey.chosen_questions(responses, titles, options).values()}
        asked = []
        for at, people in enumerate(rosters.values()):
            weights, account = graded_ties(
                table.columns(list(people)),
                _own_names(table, people),
                _own_cells(responses, people),
                options,
                is_network=at in chosen,
            )
            # The first row's entries name everyone on the roster, tied or not.
            listed = weights != 0
            listed[int(table.texts.is_gap[table.codes[:, responses.respondent]].argmin())] = True
            listed[-1] = True
            rows, columns = np.nonzero(listed)
            names = pd.Index(list(people.values()), dtype="str")[columns]
            asked.append(Answers(titles[at], list(people), rows, names, weights[listed], account))
        return survey.survey_rows(responses, asked, options)
