"""Forms whose header has several rows: Qualtrics' codes, questions and IDs, and SurveyMonkey's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from pcabm._text import some
from pcabm.io.report import Report, noting
from pcabm.io.tables.header import below
from pcabm.io.tables.table import Table, column_names
from pcabm.io.vocabulary import word

# These describe the response, and the two places are only those of its internet address.
_OWN_FIELDS = (
    *("startdate", "enddate", "status", "ipaddress", "progress", "durationinseconds", "finished"),
    *("recordeddate", "responseid", "locationlatitude", "locationlongitude"),
    *("distributionchannel", "userlanguage"),
)
_MADE_UP = re.compile(r"(?i)QI?D? ?\d[\d._# ]*(?:TEXT)?")


def with_form_header(table: Table, line: int | None) -> Table:
    """The responses under their questions. Any other table comes back as it is."""
    if table.names and table.labels:
        return _readable(table) if _starts_as_qualtrics(table.names) else table
    # A DataFrame or a saved table has taken the first of the rows for its column names.
    top = [list(table.names)] * bool(table.names)
    above = len(top)
    top += [table.row(row) for row in range(min(len(table), 8))]
    for at, (codes, questions) in enumerate(pairwise(top)):
        if not (above or line) and word(codes[0]) == "respondentid" and not questions[0]:
            body = below(table, table.lines[at], at + 1).rows(slice(1, None))
            return replace(body, names=_with_subheadings(codes, questions), headed=True)
        has_ids = any(
            cell.startswith('{"ImportId"') for row in top[at + 2 : at + 3] for cell in row
        )
        if has_ids or (_starts_as_qualtrics(codes) and not re.search(r"\d", questions[0])):
            if not above and line not in (None, table.lines[at]):
                break
            if not above:
                table = below(table, table.lines[at], at + 1)
            body = table.rows(slice(1 + has_ids + at * above, None))
            return _readable(
                replace(body, names=column_names(codes), labels=tuple(questions), headed=True)
            )
    return table


def _with_subheadings(questions: list[str], parts: list[str]) -> tuple[str, ...]:
    """SurveyMonkey writes a question over the first of its columns, and their parts below."""
    over = pd.Series(questions).replace("", None).ffill().tolist()
    return column_names(
        [
            f"{question} - {part}" if part and not part.endswith("Response") else question
            for question, part in zip(over, parts, strict=True)
        ]
    )


def _starts_as_qualtrics(names: Sequence[str]) -> bool:
    return tuple(map(word, names[:2])) == _OWN_FIELDS[:2]


def _readable(table: Table) -> Table:
    """Without Qualtrics' own fields, and with its question for each code that it made up."""
    pairs = [
        (label, name) if label and _MADE_UP.fullmatch(name) else (name, label)
        for name, label in zip(table.names, table.labels, strict=True)
    ]
    names, labels = zip(*pairs, strict=True)
    own = [name for name in table.names if word(name) in _OWN_FIELDS]
    kept = [name not in own for name in table.names]
    table = replace(table, names=column_names(names), labels=labels).columns(kept)
    note = f"Left out the details that Qualtrics adds to each response ({some(own)})."
    return table.adding(noting(note, when=own), Report(preview=table.preview()))
