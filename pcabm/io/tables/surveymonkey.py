"""SurveyMonkey's exports: questions over their choices, in text or in numbers."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.io.report import warning
from pcabm.io.tables.records import INTERNET_ADDRESS, MOMENT, columns_of, order_of_arrival
from pcabm.io.tables.table import BLANK, Table, column_names
from pcabm.io.vocabulary import word

# SurveyMonkey starts with the respondent's and the collector's IDs, two times and an address.
_OWN_FIELDS = 5
_PART = " - "
# A shorter list is likelier to be a rating scale, and a few people may answer twice.
_SHORTEST_ROSTER = 8
_DISTINCT_RESPONDENTS = 0.8


def is_export(first: list[str], second: list[str], third: list[str]) -> bool:
    if word(first[0]) == "respondentid" and len(first) > 1:
        return not second[0] or word(first[1]) == "collectorid"
    # In another language only the arrangement shows it.
    own = slice(_OWN_FIELDS)
    has_times = sum(bool(re.fullmatch(MOMENT, cell)) for cell in third[2:4]) == 2
    return has_times and all(first[own]) and not any(second[own])


def responses(table: Table, questions: list[str], parts: list[str]) -> Table:
    """A question stands over the first of its columns, and their parts or choices below."""
    # pandas fills the gaps in a header.
    over = pd.Series(questions).replace(r"^(?:Unnamed: \d+|column \d+)?$", None, regex=True)
    over = over.ffill().fillna("").tolist()
    single = [at for at, part in enumerate(parts) if part and over.count(over[at]) == 1]
    parts = ["" if part.endswith("Response") else part for part in parts]
    names = [_PART.join(filter(None, pair)) for pair in zip(over, parts, strict=True)]
    codes = np.where(table.texts.is_gap[table.codes], BLANK, table.codes)
    table = replace(table, codes=codes, names=column_names(names))
    start = table.columns(slice(_OWN_FIELDS))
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
    numbers = pd.DataFrame(table.numbers(table.codes, "."))
    advice = "Export the responses again, with Actual Answer Text in the cells."
    for question, roster in lists:
        names = list(roster.values())
        if len(names) < _SHORTEST_ROSTER or _names_anyone(table, names):
            continue
        column = _column_of_places(numbers, len(names))
        if column is None or column not in single:
            continue
        is_own = numbers[[column]].to_numpy() == np.arange(1, len(names) + 1)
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


def _names_anyone(table: Table, names: list[str]) -> bool:
    first_names = [name.split()[0] for name in names]
    return bool(table.texts.equal_to([*names, *first_names], table.codes).any())


def _column_of_places(numbers: pd.DataFrame, n: int) -> int | None:
    """The column that tells the rows apart by places in a list of n."""
    distinct = numbers.nunique()
    are_places = (numbers.isin(range(1, n + 1)) | numbers.isna()).all()
    found = np.flatnonzero(are_places & (distinct > n / 2))
    # With several such columns, the ties are numbers too and need no names.
    if len(found) != 1 or distinct[found[0]] < _DISTINCT_RESPONDENTS * numbers[found[0]].count():
        return None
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
