"""A survey with a column for each person, whose cells are ticked or graded."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from pcabm.graph.identifiers import id_key
from pcabm.io.layouts.matrix_margins import are_words
from pcabm.io.layouts.proposal import Convention, Proposal, overlap
from pcabm.io.layouts.surveys import responses as survey
from pcabm.io.layouts.surveys.grades import MOST_GRADES, graded_ties
from pcabm.io.layouts.surveys.responses import Answers, Responses
from pcabm.io.layouts.surveys.roster_columns import Rosters, find_rosters, own_names
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.report import attached_to_errors
from pcabm.io.tables import header
from pcabm.io.tables.table import Table, column_names, is_unnamed


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    if not survey.could_be_survey(table, options) or table.width < 3:
        return
    table = header.with_header(table, options.header, lambda _: True, lambda _: False)
    asked = bool(options.layout or options.nominations)
    with attached_to_errors(table.report):
        given = survey.given_columns(table, options)
        candidates = survey.possible_responses(table, options) if table.headed else []
    for responses in candidates:
        ways = [
            find_rosters(responses, texts, given) for texts in (table.names, table.labels) if texts
        ]
        rosters = max(ways, key=partial(_most_known, responses))
        if not rosters:
            continue
        frame, people = next(iter(rosters.items()))
        keys, numbered = set(map(id_key, people.values())), responses.is_numbered
        # Names cannot match by chance, so it is enough that the respondents are on the roster.
        shared = overlap(keys if numbered else keys & responses.known, responses.known)
        # A table of numbers under an empty corner, or with no other columns, is a matrix.
        is_whole = len(people) == len(responses.other_columns) or is_unnamed(table.names[0])
        words = are_words(table.columns(responses.other_columns))
        has_details = words[:, [at not in people for at in responses.other_columns]].any()
        filled = np.count_nonzero(table.codes[:, list(people)])
        plain = is_whole and not has_details and words.sum() <= filled / 5
        plain = plain and not _lacks_rows(responses, people)
        # Numbers in headings match numbered respondents by chance, unless nobody ticks themself.
        doubtful = numbered and (shared < 0.75 or not _diagonal_is_even(responses, people))
        if not asked and (doubtful or shared < 0.2 or (plain and (numbered or not any(frame)))):
            continue
        respondent = responses.name
        yield Proposal(
            description=f"A survey: each '{respondent}' answers about {len(people):,} people",
            options={"layout": "roster", "source": respondent},
            read=partial(_read, responses, rosters, options),
            ids=responses.table.rows(slice(100)).column(responses.respondent),
            shared=shared,
            convention=Convention.EXPLICIT
            if shared > (0.8 if numbered else 0.5)
            else Convention.USUAL,
        )


def _lacks_rows(responses: Responses, people: dict[int, str]) -> bool:
    """Whether it is a matrix of answers, without rows for those who gave none."""
    table, keys = responses.table, [id_key(person) for person in people.values()]
    if len(table.texts.among(table.codes[:, list(people)])) > MOST_GRADES:
        return False
    # A text file that lacks only its last rows may have been cut off.
    is_cut_off = table.separator and set(keys[: len(responses.known)]) == responses.known
    return responses.known < set(keys) and not is_cut_off


def _most_known(responses: Responses, rosters: Rosters) -> int:
    """How many respondents the fullest question asks about."""
    known = (responses.known.intersection(map(id_key, one.values())) for one in rosters.values())
    return max(map(len, known), default=0)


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
    with attached_to_errors(table.report):
        chosen = {at for at, _ in survey.chosen_questions(responses, titles, options).values()}
        asked = []
        for at, people in enumerate(rosters.values()):
            weights, report = graded_ties(
                table.columns(list(people)),
                own_names(table, people),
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
            asked.append(Answers(titles[at], list(people), rows, names, weights[listed], report))
        return survey.survey_rows(responses, asked, options)
