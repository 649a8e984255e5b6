"""A survey whose cells name people: one in each of several columns, or several in one cell."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from pcabm._text import common_start, count, some
from pcabm.io import vocabulary
from pcabm.io.layouts import edge_header
from pcabm.io.layouts.partners import COMMAS, RARE_IN_NAMES, split_at
from pcabm.io.layouts.proposal import Convention, Proposal
from pcabm.io.layouts.surveys import responses as survey
from pcabm.io.layouts.surveys.name_cells import named_in_columns, stock_answers
from pcabm.io.layouts.surveys.name_columns import ENOUGH, Named, find_questions
from pcabm.io.layouts.surveys.responses import Answers, Responses
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.questions import Choice, Question
from pcabm.io.report import Report, attached_to_errors, noting
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, Table, column_names

_MOST_OFFERED_ALONE = 4


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    if not survey.could_be_survey(table, options):
        return
    table = header.with_header(table, options.header, _is_header, vocabulary.names_both_ends)
    asked = bool(options.layout or options.nominations)
    if not (table.headed or asked):
        return
    with attached_to_errors(table.report):
        given = survey.given_columns(table, options)
        candidates = survey.possible_responses(table, options)
    found = [(one, questions) for one in candidates if (questions := find_questions(one, given))]
    if not (options.source or options.two_mode):
        found = [(one, questions) for one, questions in found if questions[0].known]
    found.sort(key=lambda pair: -_evidence_for_respondents(pair[0], pair[1][0]))
    for responses, questions in found:
        convention = _convention(responses, questions)
        if not asked and (
            convention is None or not _is_more_than_an_edge_list(responses, questions)
        ):
            continue
        columns = [table.names[at] for at in questions[0].columns]
        yield Proposal(
            description=f"A survey: each {some([responses.name])} names others in {some(columns)}",
            options={"layout": "nominations", "source": responses.name},
            read=partial(_read, responses, questions, options),
            ids=responses.table.rows(slice(100)).column(responses.respondent),
            # Half of a class may well not answer.
            shared=min(2 * questions[0].share_known, 1) if convention else questions[0].share_known,
            # Any column at all can be called an attribute, so alone that explains little.
            explained=1.0 if convention else 0.6,
            convention=convention or Convention.UNUSUAL,
        )
        return


def _evidence_for_respondents(responses: Responses, question: Named) -> float:
    """The respondents are those whom the most cells name in full, and who don't name themselves.

    A count of the rows matches as many as numbered people do, so there the heading counts too.
    """
    keys = responses.keys.tolist()
    named = sum(key in responses.known and key != keys[row] for row, key in question.known)
    return named * (
        1.25 if responses.is_numbered and vocabulary.names_own_id(responses.name) else 1
    )


def _convention(responses: Responses, questions: list[Named]) -> Convention | None:
    """How usual a survey of this shape is. None if it is far likelier to be an edge list."""
    table, used = responses.table, [at for question in questions for at in question.columns]
    if any(question.several_in_a_cell for question in questions):
        return Convention.EXPLICIT
    # Columns that each name one person throughout are a roster's ticked boxes.
    if len(used) > 2 and all(len(np.setdiff1d(table.codes[:, at], BLANK)) < 2 for at in used):
        return Convention.UNUSUAL
    # Two full columns of numbers after a count of the rows may be an edge list with its own IDs.
    if (
        len(used) < 3
        and used[0] == responses.respondent + 1
        and table.counts_rows(responses.respondent)
    ):
        stems = ["".join(vocabulary.parts(table.names[at])[:-1]) for at in used]
        is_full = not table.texts.is_absent[table.codes[:, used]].any()
        if is_full and not vocabulary.end_columns(stems)[1]:
            return None
    if any(question.numbered for question in questions):
        return Convention.EXPLICIT
    if used[0] < responses.respondent and not responses.is_joined:
        return None
    has_details_first = used[0] > responses.respondent + 1 and not responses.is_numbered
    return Convention(len(used) > 1 or has_details_first)


def _is_header(top: Table) -> bool:
    """Whether the first row has words that no other has, and no numbers but a count of choices."""
    cells = [cell for cell in top.row(0) if cell]
    numbers = [cell for cell in cells if cell.isdigit()]
    below = top.texts.values[top.texts.among(top.codes[1:])].tolist()
    names = {
        part for text in below for part in (text, *split_at(text, f"{RARE_IN_NAMES}|{COMMAS}"))
    }
    words = cells[: len(cells) - len(numbers)]
    counts = numbers == [str(at + 1) for at in range(len(numbers))] and len(numbers) != 1
    is_wide = (
        top.width > 2 or len(names) > len(below) or any(re.search(COMMAS, text) for text in below)
    )
    stands_apart = counts and words and names.isdisjoint(words) and not any(map(str.isdigit, words))
    is_worded = top.texts.is_word[top.codes[0]].sum() == len(words)
    return bool(is_wide and stands_apart and is_worded) or edge_header.is_header(top)


def _is_more_than_an_edge_list(responses: Responses, questions: list[Named]) -> bool:
    """Whether it has something that one row per tie would lose."""
    table, used = responses.table, [at for question in questions for at in question.columns]
    names = (vocabulary.word(table.names[at]) for at in responses.other_columns if at not in used)
    attributes = [name for name in names if name not in vocabulary.WEIGHTS]
    several = any(question.several_in_a_cell for question in questions)
    if (
        responses.is_numbered
        and not questions[0].is_explicit
        and len(questions[0].entries) < ENOUGH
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


def _title(names: list[str]) -> str:
    """What the names of a question's columns have in common."""
    split = [re.findall(r"[^\W\d_]+|\d+|.", name) for name in names]
    start = common_start(split)
    end = common_start([parts[len(start) :][::-1] for parts in split])[::-1]
    common = "".join([*start, *end]).strip(" _.-:()[]#")
    return names[0] if len(names) == 1 or not re.search(r"\w", common) else common


def _read(responses: Responses, questions: list[Named], options: ReadOptions) -> EdgeRows:
    table = responses.table
    names = [[table.names[at] for at in question.columns] for question in questions]
    with attached_to_errors(table.report):
        asked = [
            _answers(responses, question, title, options)
            for question, title in zip(
                questions, column_names(list(map(_title, names))), strict=True
            )
        ]
        return survey.survey_rows(responses, asked, options)


def _answers(responses: Responses, question: Named, title: str, options: ReadOptions) -> Answers:
    table, report = responses.table, Report()
    found = named_in_columns(table, list(question.columns), responses.known, options).values()
    entries = sorted((entry for cells in found for entry in cells.names), key=lambda one: one[0])
    stock = stock_answers(entries, responses.known)
    nobody = [text for cells in found for text in cells.nobody]
    nobody += [name for _, name, key in entries if key in stock]
    entries = [entry for entry in entries if entry[2] not in stock]
    if nobody:
        report += noting(
            f"Read {some(dict.fromkeys(nobody))} as naming nobody, in {count(len(nobody), 'cell')}."
        )
    names = [table.names[at] for at in question.columns]
    # Two questions with one name each, such as most and least liked, look like a first and second.
    if 1 < len(names) <= _MOST_OFFERED_ALONE and not (question.is_explicit or options.nominations):
        choices = [
            Choice(f"The names in {some(those)}", {"nominations": list(those)})
            for size in (len(names), 1)
            for those in combinations(names, size)
        ]
        text = f"Read {some(names)} as one question. Is that right?"
        note = f"Read {some(names, 4)} as one question. If they are not, choose the columns of one."
        report += Report(notes=(note,), questions=(Question(text, tuple(choices)),))
    rows = np.array([row for row, _, _ in entries], dtype=np.int64)
    spelled = pd.Index([name for _, name, _ in entries], dtype="str")
    return Answers(title, question.columns, rows, spelled, np.ones(len(rows)), report)
