"""Getting a file's bytes, unpacked, within the size limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from pathlib import Path, PurePath
from typing import IO, Any, TypeAlias

import pandas as pd
import pyarrow as pa

from pcabm._arguments import check
from pcabm._limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from pcabm._text import shorten
from pcabm.errors import DataError

_PACKING_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")
_MOST_PACKINGS = 3
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF89a": "a picture",
    b"{\\rtf": "a rich-text document",
    b"MATLAB 5": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
    b"SQLite format": "a database",
    b"Rar!\x1a": "a RAR archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    **{bytes([0x80, protocol]): "a Python pickle" for protocol in range(2, 6)},
}


@dataclass(frozen=True)
class Upload:
    """A file held in memory, to read wherever a path would do.

    Attributes
    ----------
    name : str
        The file's name, which appears in messages and whose ending hints at the format.
    data : bytes
        Its content.
    """

    name: str
    data: bytes = field(repr=False)


Source: TypeAlias = str | os.PathLike[str] | Upload | IO[bytes] | pd.DataFrame


def label_of(file: Upload) -> str:
    return f"'{shorten(file.name, 100)}'"


def _inner_path(name: str) -> PurePath:
    path = PurePath(name)
    while path.suffix.lower() in _PACKING_SUFFIXES:
        path = PurePath(path.stem)
    return path


def stem_of(name: str) -> str:
    return _inner_path(name).stem


def suffix_of(name: str) -> str:
    return _inner_path(name).suffix.lower()


def unreadable(label: str, kind: str) -> DataError:
    return DataError(
        f"{label} is {kind}, which cannot be read as a network. Save the data as CSV, Excel or "
        "GraphML in the program that made it."
    )


def load(source: Any) -> Upload:
    """The content of a path, upload or open file, decompressed."""
    file = _fetch(source)
    if len(file.data) > MAX_FILE_BYTES:
        raise _too_large(label_of(file), "is", MAX_FILE_BYTES)
    return unpacked(file)


def _fetch(source: Any) -> Upload:
    if isinstance(source, Upload):
        check("An upload's name", source.name, str | os.PathLike)
        check("An upload's data", source.data, bytes | bytearray)
        return source
    if isinstance(source, str | os.PathLike):
        return _read_path(source)
    if not hasattr(source, "read"):
        raise DataError(
            f"A network cannot be read from a {type(source).__name__}. Give a path, an open file, "
            "a DataFrame or an igraph graph, or use Network.from_matrix or Network.from_networkx."
        )
    name = PurePath(str(getattr(source, "name", "data"))).name
    try:
        if getattr(source, "seekable", bool)():
            source.seek(0)
        data = source.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DataError(f"'{name}' cannot be read ({error}). Open it in binary mode.") from None
    return Upload(name, data.encode(errors="replace") if isinstance(data, str) else data)


def _read_path(source: str | os.PathLike[str]) -> Upload:
    shown = f"'{shorten(str(source), 200)}'"
    try:
        path = Path(source).expanduser()
        if path.is_dir():
            raise DataError(f"{shown} is a folder. Choose the file inside it.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise _too_large(shown, "is", MAX_FILE_BYTES)
        with path.open("rb") as stream:
            return Upload(path.name, stream.read(MAX_FILE_BYTES + 1))
    except DataError:
        raise
    except FileNotFoundError:
        raise DataError(f"There is no file {shown}. Check its name and folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(
            f"{shown} cannot be opened ({reason}). Check its name, and close it in other programs."
        ) from None


def _decompressor(data: bytes) -> Any:
    if data.startswith(b"\x1f\x8b"):
        return gzip.open
    if data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        return bz2.open
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        return partial(pa.input_stream, compression="zstd")
    return lzma.open if data.startswith(b"\xfd7zXZ") else None


def unpacked(file: Upload) -> Upload:
    for _ in range(_MOST_PACKINGS):
        if (opener := _decompressor(file.data)) is None:
            break
        try:
            # The content is measured first, without being kept.
            with opener(io.BytesIO(file.data)) as stream:
                sizes = map(len, iter(partial(stream.read, 2**20), b""))
                fits = all(size <= MAX_UNPACKED_BYTES for size in accumulate(sizes))
            with opener(io.BytesIO(file.data)) as stream:
                data = stream.read() if fits else b""
        except DAMAGE:
            raise damaged(file) from None
        if not fits:
            raise _too_large(label_of(file), "unpacks to", MAX_UNPACKED_BYTES)
        file = Upload(file.name, data)
    if _decompressor(file.data):
        raise DataError(f"{label_of(file)} is compressed many times over. Unpack it first.")
    # UCINET's two files have no signature, and the numbers in them have no names without both.
    if suffix_of(file.name) in (".##h", ".##d"):
        raise DataError(
            f"{label_of(file)} is one of UCINET's binary files (.##h and .##d), which cannot be "
            "read. In UCINET, export the data as a DL file or to Excel."
        )
    for signature, kind in _OTHER_FILES.items():
        if file.data.startswith(signature):
            raise unreadable(label_of(file), kind)
    return file


def check_unpacked(size: int, file: Upload) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise _too_large(label_of(file), "unpacks to", MAX_UNPACKED_BYTES)


def damaged(file: Upload) -> DataError:
    return DataError(
        f"{label_of(file)} is damaged or cut off, so it cannot be unpacked. "
        "Save or download it again."
    )


def _too_large(label: str, verb: str, limit: int) -> DataError:
    return DataError(
        f"{label} {verb} more than the limit of {limit / 2**20:,.0f} MB. Remove the columns that "
        "you don't need, or use a part of the network."
    )
