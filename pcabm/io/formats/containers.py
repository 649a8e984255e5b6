"""The two formats that say nothing of what they hold: delimited text, and zip archives."""

from __future__ import annotations

from functools import partial

from pcabm.io.formats.format import File, Format, Parts, only
from pcabm.io.sources.archives import ZIP, data_members, open_zip, zip_member
from pcabm.io.sources.files import unreadable
from pcabm.io.tables.delimited import split_text


def _read_text(file: File) -> Parts:
    return only(split_text(file.text, file.label, file.options.separator, file.suffix))


def _read_archive(file: File) -> Parts:
    if {"[Content_Types].xml", "Index/Document.iwa"} & set(open_zip(file.upload).namelist()):
        raise unreadable(file.label, "an office document other than an Excel workbook")
    return {name: partial(zip_member, file.upload, name) for name in data_members(file.upload)}


TEXT = Format("text", _read_text, several="likeliest")
ARCHIVE = Format("zip archive", _read_archive, ZIP, several="ask", plural="files")
