"""The sheets of a spreadsheet, as tables."""

from __future__ import annotations

import io
import json
import re
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.io.formats.format import File, Format, Parts, parsing
from pcabm.io.sources.archives import ZIP, open_zip
from pcabm.io.sources.files import Upload
from pcabm.io.tables.table import Table, cell_text, table_of_rows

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
_OLE = b"\xd0\xcf\x11\xe0"


def _read_xlsx(file: File) -> Parts:
    """Streamed, so that a stray cell far from the data costs nothing."""
    from openpyxl import load_workbook

    def read(sheet: Any) -> Table:
        with _parsing(file):
            sheet.reset_dimensions()
            rows = sheet.iter_rows(values_only=True)
            return _table(file, sheet.title, (list(map(_unescaped, row)) for row in rows))

    with _parsing(file):
        book = load_workbook(
            io.BytesIO(file.upload.data), read_only=True, data_only=True, keep_links=False
        )
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return _some(file, {sheet.title: cache(partial(read, sheet)) for sheet in visible})


def _unescaped(value: Any) -> Any:
    """Excel spells a control character by its number, as in _x000D_, and likewise a _ before x."""
    if not (isinstance(value, str) and "_x" in value):
        return value
    return re.sub("_x(00[01][0-9A-Fa-f]|005[Ff])_", lambda escape: chr(int(escape[1], 16)), value)


def _read_other(file: File) -> Parts:
    """The sheets of an .xls, .xlsb or .ods file."""
    with _parsing(file):
        result = subprocess.run(
            [sys.executable, "-P", "-c", _CALAMINE],
            input=file.upload.data,
            capture_output=True,
            timeout=_CALAMINE_SECONDS,
            check=True,
        )
        book = json.loads(result.stdout)
    return _some(
        file, {name: cache(partial(_table, file, name, rows)) for name, rows in book.items()}
    )


def _some(file: File, sheets: Parts) -> Parts:
    if not sheets:
        raise DataError(f"{file.label} has no visible sheet of cells. Unhide it, and save.")
    return sheets


@contextmanager
def _parsing(file: File) -> Iterator[None]:
    kind = "a workbook: it is damaged, cut off, protected by a password or another kind of document"
    with parsing(file.label, kind, "Save it again as .xlsx or CSV."), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and validation
        yield


def _table(file: File, name: str, rows: Iterable[Iterable[Any]]) -> Table:
    label = f"{file.label}, sheet {some([name])}"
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


def _has_member(names: set[str], upload: Upload) -> bool:
    return upload.data.startswith(_OLE) or not names.isdisjoint(open_zip(upload).namelist())


_WORKBOOK = partial(Format, "workbook", several="likeliest", plural="sheets")
XLSX = _WORKBOOK(_read_xlsx, ZIP, holds=partial(_has_member, {"xl/workbook.xml"}))
OTHER_WORKBOOKS = _WORKBOOK(
    _read_other, ZIP + b"|" + _OLE, holds=partial(_has_member, {"xl/workbook.bin", "content.xml"})
)
