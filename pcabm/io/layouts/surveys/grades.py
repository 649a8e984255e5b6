"""Which of the answers in a roster are ties."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pcabm._text import count, some, suggest
from pcabm.errors import DataError
from pcabm.graph.identifiers import id_key
from pcabm.io import vocabulary
from pcabm.io.options import THE_TIES, ReadOptions, as_texts, codes_by_column
from pcabm.io.questions import Choice, Question, Undecided
from pcabm.io.report import Report, attached_to_errors, noting, using
from pcabm.io.tables.table import BLANK, Table

MOST_GRADES = 20


def graded_ties(
    cells: Table, ticked: np.ndarray, own: np.ndarray, options: ReadOptions, *, is_network: bool
) -> tuple[np.ndarray, Report]:
    """Each cell's weight, NaN where it is unknown.

    ``ticked`` marks cells that hold their column's person, and ``own`` those about the respondent.
    A question that is not to be the network is all unknown if its answers need the user's word.
    """
    texts, codes = cells.texts, np.where(ticked | own, BLANK, cells.codes)
    # 'None' and a dash are answers here, and mean that there is no tie.
    unknown = texts.is_missing[codes] | texts.equal_to(
        codes_by_column(options).get(THE_TIES, []), codes
    )
    blank = texts.is_gap[codes] & ~ticked & ~own
    uses = pd.Series(codes[~unknown & ~texts.is_gap[codes]]).value_counts(sort=False)
    # Most people say of themselves what stands for no tie, which helps to tell it in a small group.
    uses += np.bincount(cells.codes[own], minlength=len(texts.values))[uses.index]
    grades = {
        code: texts.values[code] for code in uses.sort_values(ascending=False, kind="stable").index
    }
    is_scale = bool(grades and texts.is_number[list(grades)].all())
    mark = cells.decimal(codes, options.decimal)[0]
    numbers = dict(zip(grades, cells.numbers(np.array(list(grades), dtype=int), mark), strict=True))
    answers = (
        _single_answers(grades)
        if not is_scale
        else [grades[c] for c in sorted(grades, key=numbers.__getitem__)]
    )
    report = Report(answers=tuple(answers[:MOST_GRADES]))

    wanted = None if options.answers is None else as_texts(options.answers)
    if wanted is not None and not is_network:
        wanted = [one for one in wanted if id_key(one) in map(id_key, answers)] or None
    weights = np.zeros(len(texts.values))
    # A few empty cells are questions that were skipped, but many are how people say no.
    often_blank = bool((ticked | blank).sum() > (~own).sum() / 4)
    if wanted is None and is_scale and (often_blank or min(numbers.values()) <= 0):
        weights[list(numbers)] = list(numbers.values())
        note = (
            f"Read the numbers in the roster ({some(answers)}) as weights. If they are ranks or "
            "codes, choose the answers that count as a tie."
        )
        report += noting(note, when=max(numbers.values()) > 1)
    else:
        wanted = (
            _plain_ties(answers, bool((ticked | blank).any()))
            if wanted is None or not answers
            else wanted
        )
        if wanted is None and not is_network:
            return np.full(codes.shape, np.nan), report
        with attached_to_errors(report):
            # Answers that were chosen for another question may not fit this one at all.
            if wanted is None or (
                wanted and set(map(id_key, wanted)).isdisjoint(map(id_key, answers))
            ):
                raise Undecided(_question(cells.label, answers, is_scale))
            keys = answer_keys(wanted, answers, cells.label)
        weights[
            [
                c
                for c, text in grades.items()
                if keys & {*map(id_key, (text, *_parts(text, answers)))}
            ]
        ] = 1
        report += using(answers=tuple(wanted))
        if wanted:
            report += noting(f"Counted {some(wanted, 8)} as a tie, and no other answer.")
    values = np.where(ticked & ~own, 1.0, weights[codes])
    # Where people say no outright, the odd blank is a question that they skipped.
    if 0 < blank.sum() < ((values == 0) & ~blank & ~own & ~unknown).sum():
        unknown |= blank
        report += noting(f"Read {count(int(blank.sum()), 'empty answer')} as unknown.")
    return np.where(unknown, np.nan, values), report


def answer_keys(wanted: list[str], answers: list[str], label: str) -> set[str]:
    for one in wanted:
        if id_key(one) not in map(id_key, answers):
            raise DataError(f"Nobody in {label} gave the answer '{one}'. {suggest(one, answers)}")
    return set(map(id_key, wanted))


def _parts(text: str, answers: list[str]) -> list[str]:
    """The boxes that a cell such as 'Friend, Neighbour' ticks."""
    parts = [part for part in map(str.strip, re.split("[,;]", text)) if part]
    return parts if set(parts) <= set(answers) else [text]


def _single_answers(grades: dict[int, str]) -> list[str]:
    texts = list(grades.values())
    parts = (part for text in texts for part in _parts(text, texts))
    return list({id_key(part): part for part in reversed(list(parts))}.values())[::-1]


def _plain_ties(answers: list[str], has_blanks: bool) -> list[str] | None:
    """The answers that are ties, where they are ticks, or a yes and a no."""
    words = {answer: answer.casefold() for answer in answers}
    others = [answer for answer in answers if words[answer] not in vocabulary.UNTICKED]
    if len(others) < 2 and (has_blanks or len(others) < len(answers) or not answers):
        return others
    yes = [
        answer for answer in answers if words[answer] in vocabulary.TICKED and not answer.isdigit()
    ]
    return yes if yes and len(answers) < 3 else None


def _question(label: str, answers: list[str], is_scale: bool) -> Question:
    if is_scale:
        sets = [answers[at:] for at in range(1, len(answers))]
        sets += [answers[:at] for at in range(1, len(answers))]
    else:
        # The commonest answer is the likeliest to mean that there is no tie.
        none, *others = sorted(
            answers, key=lambda answer: answer.casefold() not in vocabulary.UNTICKED
        )
        # Stronger ties tend to be rarer, so each further choice drops the commonest that is left.
        sets = [others[at:] for at in range(len(others))]
        sets += [[answer] for answer in (others if others[1:] else [none])]
    return Question(
        f"The answers in {label} are {some(answers, 8)}; choose those that count as a tie.",
        tuple(
            Choice(f"A tie is {some(those, 5)}", {"answers": list(those)})
            for those in dict.fromkeys(map(tuple, filter(None, sets or [answers])))
        ),
    )
