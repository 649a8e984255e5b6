"""Tables from programs that keep a label for each variable, and for some of its values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pcabm._text import some
from pcabm.io import vocabulary
from pcabm.io.report import noting
from pcabm.io.tables.frames import frame_table
from pcabm.io.tables.table import Table

Labels = Mapping[Any, str]


def labelled_table(
    frame: pd.DataFrame, label: str, variables: Mapping[str, str], values: Mapping[str, Labels]
) -> Table:
    """A column's value labels replace its codes if every value has one. A scale labels its ends."""
    keys = [
        set(column) for name, column in frame.items() if name not in values and column.is_unique
    ]
    full = {
        name: frame[name].map(labels)
        for name, labels in values.items()
        if name in frame
        and frame[name].dropna().isin(list(labels)).all()
        and vocabulary.word(name) not in vocabulary.WEIGHTS
        # Nominations may be labelled with names where the respondents have only their numbers.
        and not any(len(key.intersection(labels)) > max(2, 0.8 * len(key)) for key in keys)
    }
    columns = {name: full.get(name, column) for name, column in frame.items()}
    table = frame_table(pd.DataFrame(columns, frame.index), label)
    if any(variables.values()):
        table = replace(table, labels=tuple(variables.get(name) or "" for name in table.names))
    note = f"Read the value labels of {some(full, 8)} in {label} in place of their codes."
    return table.adding(noting(note, when=full))
