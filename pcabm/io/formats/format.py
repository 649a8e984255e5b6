"""What a format is to the reader: how to recognise it, and the parts that a file of it holds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pcabm.errors import DataError, PCABMError
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.sources.files import Upload, label_of, suffix_of
from pcabm.io.tables.table import Table

# A part is a table still to be interpreted, a finished graph, or a file inside an archive.
Part: TypeAlias = Table | EdgeRows | Upload
Parts: TypeAlias = Mapping[str, Callable[[], Part]]

COMMENTS = r"(?>(?:\s*+(?:[%#]|//).*+)*)\s*+"


@dataclass(frozen=True)
class File:
    """What a format reads. A binary format gets no ``text``."""

    upload: Upload
    options: ReadOptions
    text: str = ""

    @property
    def label(self) -> str:
        return label_of(self.upload)

    @property
    def suffix(self) -> str:
        return suffix_of(self.upload.name)


@dataclass(frozen=True)
class Format:
    """A file format.

    Attributes:
        read: the file's parts by name. Each is parsed only when it is called.
        signature: a pattern for the start of the file: bytes for a binary format, or else text.
        suffixes: the file names that claim the format where no signature fits.
        holds: a further test of the content, for formats that share a signature.
        read_nodes: the file as a node table, if that is not simply one of its parts.
        several: what to do when the file holds several networks and none is chosen.
    """

    name: str
    read: Callable[[File], Parts]
    signature: str | bytes | None = None
    suffixes: tuple[str, ...] = ()
    holds: Callable[[Upload], bool] | None = None
    read_nodes: Callable[[File], Table | None] | None = None
    several: Literal["first", "likeliest", "ask"] = "first"
    plural: str = "networks"


def only(part: Part) -> Parts:
    return {"1": lambda: part}


@contextmanager
def parsing(label: str, kind: str, fix: str) -> Iterator[None]:
    """Other people's parsers raise all kinds of error on a damaged file."""
    try:
        yield
    except PCABMError:
        raise
    except Exception as error:
        raise DataError(f"{label} cannot be opened as {kind}. {fix}") from error
