"""SPSS and Stata files, as tables with their value labels in place of the codes."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pcabm._limits import MAX_TABLE_CELLS
from pcabm._text import some
from pcabm.io import vocabulary
from pcabm.io.account import noting
from pcabm.io.formats.format import File, Format, Parts, only, parsing
from pcabm.io.sources.files import check_unpacked
from pcabm.io.tables.table import check_cells, table_of_columns

Labels = Mapping[Any, str]


def _read(reader: str, program: str, file: File) -> Parts:
    import pyreadstat

    def load(**settings: Any) -> Any:
        return getattr(pyreadstat, reader)(io.BytesIO(file.upload.data), **settings)

    fix = f"Save it again from {program}, or as CSV."
    with parsing(file.label, f"{program} data: it is damaged or cut off", fix):
        with warnings.catch_warnings(action="ignore"):
            _, about = load(metadataonly=True, user_missing=True)
            rows, width = about.number_rows or 0, max(about.number_columns, 1)
            check_cells(rows * width, file.label)
            check_unpacked(rows * sum(about.variable_storage_width.values()), file.upload)
            # A file need not declare its rows, so one more than the limit shows that it is past it.
            frame, _ = load(row_limit=rows or MAX_TABLE_CELLS // width + 1)
        labels = _labels_in_full(frame, about.variable_value_labels)
        columns = {
            name: column.map(labels[name]) if name in labels else column
            for name, column in frame.items()
        }
        table = table_of_columns(file.label, columns, range(1, len(frame) + 1), "row")
    notes = [
        f"Read {what} of {some(names, 8)} in {file.label}{how}."
        for what, names, how in [
            ("the value labels", labels, " in place of their codes"),
            ("the values declared missing", about.missing_ranges, " as missing"),
        ]
        if names
    ]
    table = replace(table, labels=tuple(label or "" for label in about.column_labels))
    return only(table.rows(table.codes.any(axis=1)).adding(noting(*notes)))


def _labels_in_full(frame: pd.DataFrame, declared: Mapping[str, Labels]) -> dict[str, Labels]:
    """The labels of the columns that have one for every value. A scale labels only its ends."""
    keys = [
        set(column) for name, column in frame.items() if name not in declared and column.is_unique
    ]
    return {
        name: labels
        for name, labels in declared.items()
        if name in frame
        and frame[name].dropna().isin(list(labels)).all()
        and vocabulary.word(name) not in vocabulary.WEIGHTS
        # Nominations may be labelled with names where the respondents have only their numbers.
        and not any(len(key.intersection(labels)) > max(2, 0.8 * len(key)) for key in keys)
    }


SPSS = Format("SPSS", partial(_read, "read_sav", "SPSS"), rb"\$FL[23]", several="likeliest")
STATA = Format(
    "Stata",
    partial(_read, "read_dta", "Stata"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    several="likeliest",
)
