"""Finding the several header rows of a survey program's export, and reading those of Qualtrics."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pcabm._text import count
from pcabm.io.report import noting
from pcabm.io.tables import surveymonkey
from pcabm.io.tables.header import below, require_rows
from pcabm.io.tables.records import order_of_arrival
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
        if not (is_qualtrics or surveymonkey.is_export(first, second, third)):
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
        return surveymonkey.responses(body, first, parts)
    return table


def write_in_choices(table: Table) -> set[str]:
    """The choices, such as 'Other', after which Qualtrics has a box for a typed answer."""
    headings = (heading.split(" - ") for heading in (*table.names, *table.labels))
    return {parts[-2] for parts in headings if len(parts) > 2 and parts[-1] == "Text"}


def _is_qualtrics(names: Sequence[str]) -> bool:
    # A list of projects may well have two dates, a status and a progress.
    own = _own_fields(names[:30])
    return len(own) > 3 and "startdate" in own and not own.keys().isdisjoint(_ONLY_QUALTRICS)


def _own_fields(names: Sequence[str]) -> dict[str, int]:
    """The position of each of Qualtrics' fields. A later column of that name is a question."""
    words = [word(name) for name in names]
    return {field: words.index(field) for field in _QUALTRICS_FIELDS if field in words}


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
