"""SPSS and Stata files, as tables with their value labels in place of the codes."""

from __future__ import annotations

import io
import warnings
from functools import partial
from typing import Any

from pcabm._limits import MAX_TABLE_CELLS
from pcabm.io.formats.format import File, Format, Parts, only, parsing
from pcabm.io.sources.files import check_unpacked
from pcabm.io.tables.table import check_cells
from pcabm.io.tables.value_labels import labelled_table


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
        labels = about.column_names_to_labels, about.variable_value_labels
        return only(labelled_table(frame, file.label, *labels, about.missing_ranges))


SPSS = Format("SPSS", partial(_read, "read_sav", "SPSS"), rb"\$FL[23]", several="likeliest")
STATA = Format(
    "Stata",
    partial(_read, "read_dta", "Stata"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    several="likeliest",
)
