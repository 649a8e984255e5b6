"""The exports of Qualtrics and SurveyMonkey, whose headers have several rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.io.report import noting, warning
from pcabm.io.tables.header import below, require_rows
from pcabm.io.tables.records import INTERNET_ADDRESS, MOMENT, columns_of, order_of_arrival
from pcabm.io.tables.table import BLANK, Table, column_names
from pcabm.io.vocabulary import word

# These describe the response, and the two places are only those of its internet address.
_ONLY_QUALTRICS = (
    *("ipaddress", "durationinseconds", "recordeddate", "responseid", "distributionchannel"),
    *("locationlatitude", "locationlongitude", "userlanguage"),
)
_QUALTRICS_FIELDS = ("startdate", "enddate", "status", "progress", "finished", *_ONLY_QUALTRICS)
# The endings of Qualtrics' codes for the order of display, for timings and for the browser.
_QUALTRICS_EXTRAS = re.compile(
    r"^DO-|_DO(?:_|$)|_(?:First|Last).?Click$|_Page.?Submit$|_Click.?Count$"
    r"|\d_(?:Browser|Version|Operating.?System|Resolution)$"
)
# A response's status is a sum of flags, of which 1 marks a preview, 2 a generated test, and 8 one
# of several identical responses from one address.
_TRIAL_FLAGS = 1 | 2 | 8
_MADE_UP = re.compile(r"(?i)QI?D? ?\d[\d._# ]*(?:TEXT)?")
# SurveyMonkey starts with the respondent's and the collector's IDs, two times and an address.
_SURVEYMONKEY_FIELDS = 5
_PART = " - "
# A shorter list is likelier to be a rating scale, and a few people may answer twice.
_SHORTEST_ROSTER = 8
_DISTINCT_RESPONDENTS = 0.8


def as_form(table: Table, line: int | None) -> Table:
    """The responses in the order of their arrival, under their questions, with ``records`` marked.

    Any other table comes back as it is.
    """
    if table.names and table.labels:
        return _qualtrics(table) if _is_qualtrics(table.names) else table
    # A DataFrame or a saved table has taken the first of the rows for its column names.
    top = [list(table.names)] if table.names else []
    above = len(top)
    start = table.codes[:8]
    top += [
        table.texts.values[row].tolist()
        for row in np.where(table.texts.is_gap[start], BLANK, start)
    ]
    for at, (first, second) in enumerate(pairwise(top)):
        if (above and at) or not (above or line in (None, table.lines[at])):
            continue
        third = top[at + 2] if at + 2 < len(top) else []
        has_ids = any(cell.startswith('{"ImportId"') for cell in third)
        starts_alike = (
            list(map(word, first[:2])) == ["startdate", "enddate"] == list(map(word, second[:2]))
        )
        is_qualtrics = has_ids or starts_alike or _is_qualtrics(first)
        if not (is_qualtrics or _is_surveymonkey(first, second, third)):
            continue
        body = table if above else below(table, table.lines[at], at + 1)
        # The rows under the first may have been deleted by hand, or by a package.
        start_date = second[_own_fields(first).get("startdate", 0)]
        has_second = not re.search(r"\d", start_date) if is_qualtrics else not second[0]
        body = replace(body.rows(slice(int(has_second or has_ids) + has_ids, None)), headed=True)
        require_rows(body)
        parts = second if has_second or has_ids else [""] * len(first)
        if is_qualtrics:
            return _qualtrics(replace(body, names=column_names(first), labels=tuple(parts)))
        return _surveymonkey(body, first, parts)
    return table


def write_in_choices(table: Table) -> set[str]:
    """The choices, such as 'Other', after which Qualtrics has a box for a typed answer."""
    headings = (heading.split(_PART) for heading in (*table.names, *table.labels))
    return {parts[-2] for parts in headings if len(parts) > 2 and parts[-1] == "Text"}


def _is_qualtrics(names: Sequence[str]) -> bool:
    # A list of projects may well have two dates, a status and a progress.
    own = _own_fields(names[:30])
    return len(own) > 3 and "startdate" in own and not own.keys().isdisjoint(_ONLY_QUALTRICS)


def _own_fields(names: Sequence[str]) -> dict[str, int]:
    """The position of each of Qualtrics' fields. A later column of that name is a question."""
    words = [word(name) for name in names]
    return {field: words.index(field) for field in _QUALTRICS_FIELDS if field in words}


def _is_surveymonkey(first: list[str], second: list[str], third: list[str]) -> bool:
    if word(first[0]) == "respondentid" and len(first) > 1:
        return not second[0] or word(first[1]) == "collectorid"
    # In another language only the arrangement shows it.
    own = slice(_SURVEYMONKEY_FIELDS)
    has_times = sum(bool(re.fullmatch(MOMENT, cell)) for cell in third[2:4]) == 2
    return has_times and all(first[own]) and not any(second[own])


def _qualtrics(table: Table) -> Table:
    """Without its trials, and with its question for each code that it made up."""
    table = _without_trials(table)
    pairs = [
        (label, name) if label and _MADE_UP.fullmatch(name) else (name, label)
        for name, label in zip(table.names, table.labels, strict=True)
    ]
    names = column_names([name for name, _ in pairs])
    own = _own_fields(table.names).values()
    records = [
        name
        for at, name in enumerate(names)
        if at in own or _QUALTRICS_EXTRAS.search(table.names[at])
    ]
    labels = tuple(label for _, label in pairs)
    table = replace(
        table, names=names, labels=labels if any(labels) else (), records=tuple(records)
    )
    return table.rows(order_of_arrival(table))


def _without_trials(table: Table) -> Table:
    is_trial = np.zeros(len(table), dtype=bool)
    for field, at in _own_fields(table.names).items():
        if field in ("status", "distributionchannel"):
            flags = np.nan_to_num(table.numbers(table.codes[:, at], ".")).astype(int)
            is_trial |= table.column(at).str.contains(r"(?i)\b(?:preview|test|spam)\b")
            is_trial |= (flags & _TRIAL_FLAGS) > 0
    if is_trial.all():
        # Whoever tries out the survey wants to see what its answers will give.
        return table.adding(
            noting(f"{table.label} holds only previews and tests.", when=len(table))
        )
    note = (
        f"Left out {count(int(is_trial.sum()), 'response')} that Qualtrics marks as a preview, "
        f"a test or spam, the first at {table.place(int(is_trial.argmax()))}."
    )
    return table.rows(~is_trial).adding(noting(note, when=is_trial.any()))


def _surveymonkey(table: Table, questions: list[str], parts: list[str]) -> Table:
    """A question stands over the first of its columns, and their parts or choices below."""
    # pandas fills the gaps in a header.
    over = pd.Series(questions).replace(r"^(?:Unnamed: \d+|column \d+)?$", None, regex=True)
    over = over.ffill().fillna("").tolist()
    single = [at for at, part in enumerate(parts) if part and over.count(over[at]) == 1]
    parts = ["" if part.endswith("Response") else part for part in parts]
    names = [_PART.join(filter(None, pair)) for pair in zip(over, parts, strict=True)]
    codes = np.where(table.texts.is_gap[table.codes], BLANK, table.codes)
    table = replace(table, codes=codes, names=column_names(names))
    start = table.columns(slice(_SURVEYMONKEY_FIELDS))
    own = columns_of(start, f"{MOMENT}|{INTERNET_ADDRESS}|[0-9][0-9.,+Ee\u202f ]{{7,}}")
    table = replace(table, records=tuple(table.names[at] for at in own))
    lists = [
        (question, {at: parts[at] for at in group if parts[at]})
        for question, group in groupby(range(table.width), over.__getitem__)
    ]
    table = _with_respondents_named(table, single, lists)
    merged: list[int] = []
    for question, choices in lists:
        table, gone = _with_choices_joined(table, question, choices)
        merged += gone
    # It lists the newest response first.
    table = table.columns(np.delete(np.arange(table.width), merged)).rows(slice(None, None, -1))
    return table.rows(order_of_arrival(table))


def _with_respondents_named(
    table: Table, single: list[int], lists: list[tuple[str, dict[int, str]]]
) -> Table:
    """A condensed export of numbers has only the place of the name that each respondent picked.

    A roster has those names in the same order if hardly anyone has an answer about themself.
    ``single`` holds the questions that have one column.
    """
    fault = None
    advice = "Export the responses again, with Actual Answer Text in the cells."
    for question, roster in lists:
        names = list(roster.values())
        if not single or len(names) < _SHORTEST_ROSTER:
            continue
        if (column := _column_of_places(table, names)) not in single:
            continue
        is_own = table.numbers(table.codes[:, [column]], ".") == np.arange(1, len(names) + 1)
        cells = table.codes[:, list(roster)]
        is_unusual = cells != np.bincount(cells[is_own]).argmax()
        start = f"{table.label} has numbers for the names in {some([table.names[column]])}"
        order = f"follow the order of the choices in {some([question])}"
        if is_unusual[is_own].mean() < is_unusual[~is_own].mean() / 4:
            places = np.where(is_own.any(axis=1), is_own.argmax(axis=1), -1)
            picked = pd.Index([*names, ""], dtype="str")[places]
            doubt = f"{start}. Took them to {order}, with 1 for {some(names[:1])}. Is that wrong?"
            table = table.with_column(table.names[column], picked, column)
            return table.adding(warning(f"{doubt} {advice}"))
        fault = f"{start}, and they do not {order}. {advice}"
    if fault:
        raise DataError(fault)
    return table


def _column_of_places(table: Table, names: list[str]) -> int:
    """The column that tells the rows apart by places in this list, if none names them. Else -1."""
    if table.texts.equal_to([*names, *(name.split()[0] for name in names)], table.codes).any():
        return -1
    numbers = pd.DataFrame(table.numbers(table.codes, "."))
    distinct = numbers.nunique()
    are_places = (numbers.isin(range(1, len(names) + 1)) | numbers.isna()).all()
    found = np.flatnonzero(are_places & (distinct > len(names) / 2))
    # With several such columns, the ties are numbers too and need no names.
    if len(found) != 1 or distinct[found[0]] < _DISTINCT_RESPONDENTS * numbers[found[0]].count():
        return -1
    return int(found[0])


def _with_choices_joined(
    table: Table, question: str, parts: dict[int, str]
) -> tuple[Table, list[int]]:
    """In an expanded export each choice has a column, whose cells hold its text or its number.

    Where nobody has ticked two, they become one column, as in a condensed export. So do those of
    each row of a grid. Returns the table, and the columns that it no longer needs.
    """
    values = {at: np.setdiff1d(table.codes[:, at], BLANK) for at in parts}
    named = {
        at
        for at, codes in values.items()
        if table.texts.equal_to([parts[at], parts[at].rpartition(_PART)[2]], codes).any()
    }
    numbered = {
        at for at, codes in values.items() if table.texts.is_number[codes].tolist() == [True]
    }
    ticks = [at for at, codes in values.items() if not len(codes) or at in named | numbered]
    is_one_number = not named and len({values[at][0] for at in numbered}) == 1
    # One column may hold the answers that were typed under 'Other'.
    if is_one_number or len(ticks) < max(len(parts) - 1, 2):
        return table, []
    split = {at: parts[at].rpartition(_PART) for at in ticks}
    rows = [row for row, _, _ in split.values()]
    is_grid = all(rows) and len(set(rows)) < len(rows) > len({one[2] for one in split.values()})
    choices = {at: split[at][2] if is_grid else parts[at] for at in ticks}
    for at in numbered:
        table = table.respelt(values[at], pd.Index([choices[at]], dtype="str"), at)
    grouped = groupby(ticks, lambda at: split[at][0] if is_grid else "")
    columns_of_row = {row: list(columns) for row, columns in grouped}
    if any(
        np.count_nonzero(table.codes[:, own], axis=1).max() > 1 for own in columns_of_row.values()
    ):
        return table, []
    gone: list[int] = []
    for row, columns in columns_of_row.items():
        ticked = table.codes[:, columns] != BLANK
        chosen = pd.Index([choices[at] for at in columns], dtype="str")[ticked.argmax(axis=1)]
        name = _PART.join(filter(None, [question, row]))
        table = table.with_column(name, chosen.where(ticked.any(axis=1), ""), columns[0])
        gone += columns[1:]
    return table, gone
