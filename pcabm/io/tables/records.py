"""What a survey program records of each response: when it came, and from where."""

from __future__ import annotations

import warnings
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.io.report import noting
from pcabm.io.tables.table import BLANK, Table

_DATE = r"(?:\d{1,4}|[A-Za-z]{3,9})[-/., ]+(?:\d\d?|[A-Za-z]{3,9})[-/., ]+\d{1,4}"
# A date without a time of day is more likely to be an answer, such as a birthday.
MOMENT = _DATE + r"[.,]?[ T]+\d\d?[:.]\d\d.{0,25}"
INTERNET_ADDRESS = r"\d{1,3}(?:\.\d{1,3}){3}|[0-9a-fA-F]{0,4}(?::[0-9a-fA-F]{0,4}){3,7}"
EMAIL_ADDRESS = r"[^@\s]+@[^@\s]+\.[^@\s]+"
# In a workbook, a response at midnight loses its time.
_MOST_CELLS = 0.8


def columns_of(table: Table, pattern: str) -> list[int]:
    """The columns that have this pattern in nearly all of the cells that are filled."""
    top = table.codes[:200]
    used = table.texts.among(top)
    fits = np.isin(top, used[table.texts.values[used].str.fullmatch(pattern)])
    filled = (top != BLANK).sum(axis=0)
    return np.flatnonzero(fits.sum(axis=0) > _MOST_CELLS * filled).tolist()


def order_of_arrival(table: Table) -> np.ndarray:
    """The rows from the earliest response to the latest, or as they are if no column tells."""
    moments = columns_of(table, MOMENT)[:2]
    # Of a start and an end side by side, the end says which response is the later.
    column = moments[-1:] if np.diff(moments).tolist() == [1] else moments[:1]
    if not column:
        return np.arange(len(table))
    cells = table.column(column[0]).str.replace(
        r" (?:GMT|UTC).*| (?![AP]M)[A-Z]{2,4}$", "", regex=True
    )
    with warnings.catch_warnings(action="ignore"):
        readings = [
            pd.to_datetime(cells, format="mixed", dayfirst=first, errors="coerce", utc=True)
            for first in ([False] if cells.str.match(r"\d{4}").any() else [False, True])
        ]
    # A survey is open for days or weeks, which a swap of day and month would spread over a year.
    times = min(readings, key=lambda times: times.max() - times.min())
    return pd.Series(times).sort_values(kind="stable", na_position="first").index.to_numpy()


def with_records_found(table: Table) -> Table:
    """Also mark as records the columns of times and addresses, and a number just before them."""
    moments = columns_of(table, MOMENT)
    found = [*moments, *columns_of(table, f"{INTERNET_ADDRESS}|{EMAIL_ADDRESS}")]
    if 1 in moments and table.is_numeric(0) and table.column(0).is_unique:
        found.append(0)
    return replace(table, records=(*table.records, *(table.names[at] for at in found)))


def without_records(table: Table, but: Collection[object] = ()) -> Table:
    """Leave out the records, which are personal data and say nothing of the ties."""
    gone = [at for at, name in enumerate(table.names) if name in table.records and name not in but]
    filled = [table.names[at] for at in gone if table.codes[:, at].any()]
    note = (
        f"Left out what {table.label} records about each response ({some(filled, 8)}), which is "
        "no answer and may be personal data."
    )
    kept = table.columns(np.delete(np.arange(table.width), gone)) if gone else table
    return replace(kept, records=()).adding(noting(note, when=filled))
