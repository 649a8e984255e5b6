"""Qualtrics' exports, whose header has two or three rows: codes, questions and import IDs."""

from __future__ import annotations

import re
from dataclasses import replace

from pcabm._text import some
from pcabm.io.account import Account, noting, using
from pcabm.io.tables.table import Table, column_names

# These describe the response, and the two places are only those of its internet address.
_OWN_FIELDS = (
    *("StartDate", "EndDate", "Status", "IPAddress", "Progress", "Duration (in seconds)"),
    *("Duration__in_seconds_", "Finished", "RecordedDate", "ResponseId", "LocationLatitude"),
    *("LocationLongitude", "DistributionChannel", "UserLanguage"),
)


def with_qualtrics_header(table: Table, line: int | None) -> Table:
    """The responses under their questions. Any other table comes back as it is."""
    if not len(table) or line not in (None, table.lines[0]):
        return table
    if table.names:
        return _readable(table) if table.names[:2] == _OWN_FIELDS[:2] and table.labels else table
    top = [table.row(row) for row in range(min(len(table), 3))]
    has_ids = len(top) == 3 and any(cell.startswith('{"ImportId"') for cell in top[2])
    starts = len(top) > 1 and tuple(top[0][:2]) == _OWN_FIELDS[:2]
    if not (has_ids or (starts and not re.search(r"\d", top[1][0]))):
        return table
    body = table.rows(slice(2 + has_ids, None)).adding(using(header=int(table.lines[0])))
    return _readable(replace(body, names=column_names(top[0]), labels=tuple(top[1]), headed=True))


def _readable(table: Table) -> Table:
    """Without Qualtrics' own fields, and with its question for each code that it made up."""
    names = [
        label if label and re.fullmatch(r"QI?D?\d[\d._#]*(?:TEXT)?", name) else name
        for name, label in zip(table.names, table.labels, strict=True)
    ]
    own = [name for name in table.names if name in _OWN_FIELDS]
    kept = [name not in _OWN_FIELDS for name in table.names]
    table = replace(
        table,
        names=column_names(names),
        labels=tuple(
            old if old != new else label
            for old, new, label in zip(table.names, names, table.labels, strict=True)
        ),
    ).columns(kept)
    note = f"Left out the details that Qualtrics adds to each response ({some(own)})."
    return table.adding(noting(*[note] * bool(own)), Account(preview=table.preview()))
