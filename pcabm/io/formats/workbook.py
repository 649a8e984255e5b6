"""The sheets of a spreadsheet, as tables."""

from __future__ import annotations

import io
import json
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any

from pcabm._text import some
from pcabm.errors import DataError, PCABMError
from pcabm.io.sources import Upload, label_of
from pcabm.io.table import Table, cell_text, table_of_rows

Sheets = dict[str, Callable[[], Table]]

# Calamine ends the whole process on some damaged files, so it gets a process of its own.
_CALAMINE = """
import io, json, sys
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
json.dump({
    sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
    for sheet in book.sheets_metadata
    if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
}, sys.stdout, default=str)
"""
_CALAMINE_SECONDS = 120
_LAST_ROW = 2**20


def xlsx_sheets(file: Upload) -> Sheets:
    """Streamed, so that a stray cell far from the data costs nothing."""
    from openpyxl import load_workbook

    def read(sheet: Any) -> Table:
        with _parsing(file):
            sheet.reset_dimensions()
            return _table(file, sheet.title, sheet.iter_rows(values_only=True))

    with _parsing(file):
        book = load_workbook(
            io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False
        )
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return {sheet.title: cache(partial(read, sheet)) for sheet in visible}


def other_sheets(file: Upload) -> Sheets:
    """The sheets of an .xls, .xlsb or .ods file."""
    with _parsing(file):
        result = subprocess.run(
            [sys.executable, "-P", "-c", _CALAMINE],
            input=file.data,
            capture_output=True,
            timeout=_CALAMINE_SECONDS,
            check=True,
        )
        book = json.loads(result.stdout)
    return {name: cache(partial(_table, file, name, rows)) for name, rows in book.items()}


@contextmanager
def _parsing(file: Upload) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and validation
            yield
    except PCABMError:
        raise
    except Exception as error:  # the parsers raise all kinds on a damaged file
        raise DataError(
            f"{label_of(file)} cannot be opened as a workbook: it is damaged, cut off, protected "
            "by a password or another kind of document. Save it again as .xlsx or CSV."
        ) from error


def _table(file: Upload, name: str, rows: Iterable[Iterable[Any]]) -> Table:
    label = f"{label_of(file)}, sheet {some([name])}"
    exact: set[str] = set()

    def cells() -> Iterator[tuple[int, list[str]]]:
        for number, row in enumerate(rows, 1):
            if number > _LAST_ROW:
                raise DataError(f"{label} has more rows than a sheet can. Save it again as CSV.")
            texts = [cell_text(value) for value in row]
            exact.update(t for t, value in zip(texts, row, strict=True) if isinstance(value, float))
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                yield number, texts

    table = table_of_rows(label, cells(), exact)
    return replace(table, unit="row", lengths=table.lengths * 0 + table.width)
