"""The files in a zip archive, within the size limits."""

from __future__ import annotations

import io
import re
import zipfile

from pcabm.errors import DataError
from pcabm.io.sources.files import DAMAGE, Upload, check_unpacked, damaged, label_of, unpacked

ZIP = b"PK\x03\x04"
_NOT_DATA = re.compile(
    r"(?i)(?:^|/)(?:__MACOSX/|\.|readme|licen[cs]e|gprops\.csv$)|/$|\.(?:pdf|md|docx?|html?)$"
)


def open_zip(file: Upload) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    except DAMAGE:
        raise damaged(file) from None
    # Reading a member stops at its declared size, so the declarations bound the memory.
    check_unpacked(sum(member.file_size for member in archive.infolist()), file)
    return archive


def data_members(file: Upload) -> list[str]:
    names = [name for name in open_zip(file).namelist() if name and not _NOT_DATA.search(name)]
    if not names:
        raise DataError(f"{label_of(file)} holds no data files. Check that it is the right one.")
    return names


def zip_member(file: Upload, name: str) -> Upload:
    archive = open_zip(file)
    member = archive.getinfo(name)
    if member.flag_bits & 1:
        raise DataError(f"{label_of(file)} has a password. Unpack it, and open the files inside.")
    try:
        with archive.open(member) as stream:
            data = stream.read(member.file_size)
    except DAMAGE:
        raise damaged(file) from None
    return unpacked(Upload(f"{file.name}/{name}", data))
