"""A grid of text cells, which every tabular source becomes before it is interpreted."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from functools import cached_property
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pcabm._limits import MAX_TABLE_CELLS
from pcabm._text import some, suggest
from pcabm.errors import DataError
from pcabm.graph.identifiers import fold_text, id_key, id_keys
from pcabm.io.report import Report, Reported, noting, using, warning
from pcabm.io.tables.numbers import (
    MISSING_NUMBER,
    MISSING_TEXT,
    is_ucinet_missing,
    parse_numbers,
    reads_either_way,
    shown_decimal,
)

BLANK = 0
SAMPLE_ROWS = 2000
_GAP = "<NA>"
_PREVIEW_COLUMNS = 1000
_FEW_TEXTS = 20_000
_CHUNK = 500_000
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\ufeff]")
# pandas passes on Excel's spelling of a carriage return, even into the files that it writes.
_LINE_END = re.compile(r"(?:\r|_x000D_)+\n?")


class Texts:
    """The distinct cells of a table, so that each is cleaned and parsed once. Code 0 is blank.

    ``exact`` marks the texts written from true numbers, whose point is surely a decimal point.
    """

    def __init__(self, values: pd.Index, exact: np.ndarray) -> None:
        self.values = values
        self.exact = exact
        self._parsed: dict[str, np.ndarray] = {}

    @cached_property
    def is_number(self) -> np.ndarray:
        found = ~np.isnan(parse_numbers(self.values, "."))
        with_commas = np.flatnonzero(~found & self.values.str.contains(",", regex=False))
        found[with_commas] = ~np.isnan(parse_numbers(self.values[with_commas], ","))
        return found

    @cached_property
    def is_absent(self) -> np.ndarray:
        """Blank, or a usual mark for a missing number."""
        return self.values.isin(["", *MISSING_NUMBER]) | is_ucinet_missing(self.values)

    @cached_property
    def is_missing(self) -> np.ndarray:
        """A mark that means missing among words too, as 'NA' does and 'None' does not."""
        return self.values.isin(MISSING_TEXT - {_GAP})

    @cached_property
    def is_gap(self) -> np.ndarray:
        """Blank, or a DataFrame's own missing value, which unlike 'NA' is never a name."""
        return self.values.isin(["", _GAP])

    @cached_property
    def is_word(self) -> np.ndarray:
        return ~self.is_number & ~self.is_absent

    @cached_property
    def keys(self) -> pd.Index:
        """Each text without the differences of spelling that IDs may have."""
        return id_keys(self.values)

    def among(self, codes: np.ndarray) -> np.ndarray:
        """The distinct codes in an array of codes."""
        if codes.size * 8 < len(self.values):
            return np.unique(codes)
        seen = np.zeros(len(self.values), dtype=bool)
        seen[codes] = True
        return np.flatnonzero(seen)

    def equal_to(self, wanted: Sequence[str], codes: np.ndarray) -> np.ndarray:
        """Whether each cell is one of the wanted values, in any spelling."""
        if not wanted:
            return np.zeros(codes.shape, dtype=bool)
        used = self.among(codes)
        keys = self.keys[used] if len(self.values) < _FEW_TEXTS else id_keys(self.values[used])
        return np.isin(codes, used[keys.isin([id_key(text) for text in wanted])])

    def numbers(self, codes: np.ndarray, decimal: str) -> np.ndarray:
        """The values of these cells, NaN where they are not numbers."""
        if decimal in self._parsed:
            return self._parsed[decimal][codes]
        # Guessing asks many times, so a few texts are parsed once and for all.
        few = len(self.values) < _FEW_TEXTS
        used = np.arange(len(self.values)) if few else self.among(codes)
        values = np.full(len(self.values), np.nan)
        for which, mark in ((used[self.exact[used]], "."), (used[~self.exact[used]], decimal)):
            if len(which):
                values[which] = parse_numbers(self.values[which], mark)
        if few:
            self._parsed[decimal] = values
        return values[codes]


@dataclass(frozen=True)
class Table(Reported):
    """Trimmed cells without empty rows, and where each row came from.

    Attributes:
        codes: (rows, columns) positions in ``texts``.
        lines: each row's number in its source, which calls it a ``unit``.
        lengths: how many fields each row had, blank ones included.
        names: the column names, once known; ``headed`` says whether the source gave them.
        labels: other names of the columns, as the questions of a survey, if the source has any.
        comments: the line number and fields of the comments above the first row.
        cut_short: whether the source stops in the middle of its last row.
        fault: why the rows do not fit the header, if they do not.
        last_line: the number of the source's last row, even if its cells are all empty.
        records: the names of the columns in which a survey program describes each response.
        value_codes: the code of each value label that stands in its code's place.
    """

    label: str
    texts: Texts
    codes: np.ndarray
    lines: np.ndarray
    lengths: np.ndarray
    unit: str = "line"
    names: tuple[str, ...] = ()
    headed: bool = False
    separator: str | None = None
    comments: tuple[tuple[int, list[str]], ...] = ()
    cut_short: bool = False
    labels: tuple[str, ...] = ()
    fault: str | None = None
    last_line: int = 0
    records: tuple[str, ...] = ()
    value_codes: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def width(self) -> int:
        return int(self.codes.shape[1])

    def row(self, row: int) -> list[str]:
        return self.texts.values[self.codes[row]].tolist()

    def cell(self, row: int, column: int) -> str:
        return self.texts.values[self.codes[row, column]]

    def column(self, column: int) -> pd.Index:
        return self.texts.values[self.codes[:, column]]

    def rows(self, which: Any) -> Table:
        return replace(
            self, codes=self.codes[which], lines=self.lines[which], lengths=self.lengths[which]
        )

    def columns(self, which: Any) -> Table:
        names, labels = (
            tuple(np.array(texts, dtype=object)[which]) if texts else ()
            for texts in (self.names, self.labels)
        )
        return replace(self, codes=self.codes[:, which], names=names, labels=labels)

    def padded(self, n: int, before: int = 0) -> Table:
        """With empty rows after its own, and ``before`` them, to make n."""
        sizes = before, n - before - len(self)
        return replace(
            self,
            codes=np.pad(self.codes, (sizes, (0, 0))) if any(sizes) else self.codes,
            lines=np.pad(self.lines, sizes, "edge"),
            lengths=np.pad(self.lengths, sizes, "edge"),
        )

    def checked(self) -> Table:
        """A layout is proposed on any table, but only a sound one is read."""
        if self.fault:
            raise DataError(self.fault)
        return self

    def with_texts(self, wanted: pd.Index) -> tuple[Table, np.ndarray]:
        """The same table, with codes for these texts too, and those codes."""
        old = self.texts
        values = old.values.append(wanted[old.values.get_indexer(wanted) < 0].unique())
        texts = Texts(values, np.pad(old.exact, (0, len(values) - len(old.values))))
        return replace(self, texts=texts), values.get_indexer(wanted).astype(np.int32)

    def with_column(self, name: str, cells: pd.Index, at: int | None = None) -> Table:
        """With a further column at the end, or with this one in place of column ``at``."""
        table, codes = self.with_texts(cells)
        before = self.width if at is None else at
        label = self.labels[before : before + 1] or ("",)
        return replace(
            table,
            codes=np.column_stack([self.codes[:, :before], codes, self.codes[:, before + 1 :]]),
            names=column_names([*self.names[:before], name, *self.names[before + 1 :]]),
            labels=self.labels and (*self.labels[:before], *label, *self.labels[before + 1 :]),
        )

    def respelt(self, old: np.ndarray, new: pd.Index, columns: Any = slice(None)) -> Table:
        """With the texts whose codes are ``old`` replaced by ``new``, in these columns."""
        table, codes = self.with_texts(new)
        recoded = np.arange(len(table.texts.values), dtype=np.int32)
        recoded[old] = codes
        cells = self.codes.copy()
        cells[:, columns] = recoded[cells[:, columns]]
        return replace(table, codes=cells)

    def place(self, row: int, column: int | None = None) -> str:
        """Where a message is about: the file, the line and perhaps the column."""
        at = f"{self.label}, {self.unit} {self.lines[row]:,}"
        return at if column is None else f"{at}, column {some([self.names[column]])}"

    def find(self, column: str | int) -> int:
        """The position of a column given by name, in any case, or by number from 1."""
        wanted = str(column)
        if wanted in self.names:
            return self.names.index(wanted)
        if wanted and wanted in self.labels:
            return self.labels.index(wanted)
        folded = [fold_text(name) for name in self.names]
        if fold_text(wanted) in folded:
            return folded.index(fold_text(wanted))
        if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        raise DataError(f"{self.label} has no column '{wanted}'. {suggest(wanted, self.names)}")

    def is_numeric(self, column: int, share: float = 1.0) -> bool:
        """Whether the column has numbers, and they make up this share of its values."""
        codes = self.codes[:, column]
        numbers = self.texts.is_number[codes].sum()
        return bool(numbers and numbers >= share * (numbers + self.texts.is_word[codes].sum()))

    def counts_rows(self, column: int) -> bool:
        """Whether the column's numbers go up by one from row to row."""
        values = self.numbers(self.codes[:SAMPLE_ROWS, column], ".")
        return len(values) > 1 and values[0].is_integer() and bool((np.diff(values) == 1).all())

    def decimal(self, codes: np.ndarray, given: str | None) -> tuple[str, Report]:
        """The decimal mark of these cells: as given, as they show it, or as the separator hints."""
        used = self.texts.among(codes)
        used = used[self.texts.is_number[used] & ~self.texts.exact[used]]
        if mark := given or shown_decimal(self.texts.values[used]):
            return mark, using(decimal=mark)
        unclear = used[reads_either_way(self.texts.values[used])]
        commas = unclear[self.texts.values[unclear].str.contains(",")]
        if len(commas) and self.separator in ("\t", " ", "|"):
            row = np.nonzero(codes == commas[0])[0][0]
            raise DataError(
                f"{self.place(row)}: the comma in '{self.texts.values[commas[0]]}' could be a "
                "decimal mark or separate thousands. Choose the decimal mark."
            )
        mark = "," if len(commas) and self.separator == ";" else "."
        if not (len(commas) or (len(unclear) and self.separator == ";")):
            return mark, using(decimal=mark)
        example = self.texts.values[commas[:1] if len(commas) else unclear[:1]]
        return mark, using(decimal=mark) + noting(
            f"In {self.label}, read '{example[0]}' as {parse_numbers(example, mark)[0]:g}. "
            "If that is wrong, choose the other decimal mark."
        )

    def numbers(self, codes: np.ndarray, decimal: str) -> np.ndarray:
        """The values of these cells, NaN where they are not numbers."""
        return self.texts.numbers(codes, decimal)

    def preview(self) -> pd.DataFrame:
        top = self.rows(slice(10))
        names = (self.names or column_names([""] * self.width))[:_PREVIEW_COLUMNS]
        codes = top.codes[:, : len(names)]
        cells = self.texts.values[codes.ravel()].to_numpy(dtype=object).reshape(codes.shape)
        return pd.DataFrame(cells, pd.Index(top.lines, name=self.unit), list(names), object)


def column_names(header: Sequence[str]) -> tuple[str, ...]:
    """A distinct name for each column: 'column 3' for a blank, 'age (2)' for a repeat."""
    names: dict[str, None] = {}
    copies: dict[str, int] = {}
    for number, text in enumerate(header, 1):
        name = stem = " ".join(text.split()) or f"column {number}"
        while name in names:
            copies[stem] = copies.get(stem, 1) + 1
            name = f"{stem} ({copies[stem]})"
        names[name] = None
    return tuple(names)


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"column \d+|Unnamed: \d+", name))


def cell_text(value: Any) -> str:
    """A typed value as a cell shows it."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float):
        return _GAP if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, bytes):
        return _bytes_text(value)
    if isinstance(value, np.ndarray):
        return "; ".join(map(cell_text, value.ravel().tolist()))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)


def _bytes_text(value: bytes) -> str:
    """Some programs store text as plain bytes. Any others are shown as a UUID, or in hex."""
    with suppress(UnicodeDecodeError):
        if not _INVISIBLE.search(text := value.decode()):
            return text
    return str(UUID(bytes=value)) if len(value) == 16 else value.hex()


def clean_text(text: str) -> str:
    text = _LINE_END.sub("\n", text.encode(errors="replace").decode())
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ").strip()


def table_of_rows(
    label: str, rows: Iterable[tuple[int, Sequence[str]]], exact: Iterable[str] = ()
) -> Table:
    """A table from numbered rows of any lengths. ``exact`` is read after ``rows``."""
    lines, sizes = array("q"), array("q")

    def blocks() -> Iterator[pa.Array]:
        cells: list[str] = []
        for line, row in rows:
            lines.append(line)
            sizes.append(len(row))
            cells += row
            if len(cells) > _CHUNK:
                yield _encoded(cells)
                cells.clear()
        yield _encoded(cells)

    return table_of_cells(label, blocks(), lines, sizes, exact)


def table_of_cells(
    label: str,
    blocks: Iterable[pa.Array],
    lines: Sequence[int],
    sizes: Sequence[int],
    exact: Iterable[str] = (),
) -> Table:
    """A table from dictionary-encoded runs of cells. The other arguments are read after them."""
    chunks, cells = [], 0
    for block in blocks:
        chunks.append(block)
        check_cells(cells := cells + len(block), label)
    values, flat, report = _coded(chunks, label)
    lengths = np.array(sizes)
    codes = _rectangle(flat, lengths, label)
    is_exact = pd.Index(list(set(exact)), dtype="str").get_indexer(values) >= 0
    table = Table(label, Texts(values, is_exact), codes, np.array(lines), lengths, report=report)
    table = replace(table, last_line=lines[-1] if len(lines) else 0)
    # A full first column shows more quickly that no row is empty.
    if codes.size and codes[:, 0].all():
        return table
    filled = codes.any(axis=1)
    return table if filled.all() else table.rows(filled)


def table_of_columns(label: str, columns: Mapping[str, Any], lines: Any, unit: str) -> Table:
    """A table from named columns of typed values."""
    check_cells(len(lines) * len(columns), label)
    values, flat, report = _coded([_encoded([]), *map(_column_cells, columns.values())], label)
    return Table(
        label,
        Texts(values, np.asarray(values.str.fullmatch(r"-?[0-9]+\.[0-9]+"))),
        flat.reshape(len(columns), len(lines)).T,
        np.asarray(lines),
        np.full(len(lines), len(columns)),
        unit,
        column_names([clean_text(name) for name in columns]),
        headed=True,
        last_line=lines[-1] if len(lines) else 0,
        report=report,
    )


def _column_cells(column: Any) -> pa.Array:
    if isinstance(column, list):
        return _encoded([cell_text(value) for value in column])
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = _encoded([*map(cell_text, column.cat.categories.tolist()), ""])
        return levels.take(column.cat.codes.to_numpy(dtype=np.int64) % len(levels))
    if column.dtype == "str" or pd.api.types.is_any_real_numeric_dtype(column):
        cells = pa.chunked_array(pa.array(column, from_pandas=True)).combine_chunks()
        gap = "" if column.dtype == "str" else _GAP
        return cells.cast(pa.large_string()).fill_null(gap).dictionary_encode()
    return _column_cells(column.astype(object).where(column.notna(), None).tolist())


def _encoded(cells: list[str]) -> pa.Array:
    try:
        return pa.array(cells, pa.large_string()).dictionary_encode()
    except UnicodeEncodeError:
        return _encoded([clean_text(cell) for cell in cells])


def _coded(chunks: list[pa.Array], label: str) -> tuple[pd.Index, np.ndarray, Report]:
    """The distinct cleaned texts, blank first, and each cell's position among them."""
    dictionaries = [pa.array([""], pa.large_string()), *(chunk.dictionary for chunk in chunks)]
    raw = pd.Series(pa.concat_arrays(dictionaries), dtype="str").str.strip()
    unusual = ~np.asarray(pc.ascii_is_printable(pa.array(raw)))
    report = Report()
    if unusual.any():
        written = raw[unusual].tolist()
        raw[unusual] = [clean_text(text) for text in written]
        report = _on_invisible(written, raw[~unusual], label)
    codes, values = raw.factorize()
    codes = codes.astype(np.int32)
    starts = np.cumsum([len(dictionary) for dictionary in dictionaries])
    flat = [
        codes[start:][chunk.indices.to_numpy()]
        for start, chunk in zip(starts, chunks, strict=False)
    ]
    return values, np.concatenate(flat), report


def _on_invisible(written: list[str], plain: pd.Series, label: str) -> Report:
    """A note on the characters that were dropped, or a warning if two texts became one."""
    spellings = Counter(map(clean_text, set(written)))
    cleaned = [clean_text(text) for text in dict.fromkeys(written) if _INVISIBLE.search(text)]
    if not (cleaned := list(filter(None, cleaned))):
        return Report()
    note = f"Dropped invisible control characters from {some(dict.fromkeys(cleaned))} in {label}."
    spellings.update(plain[plain.isin(cleaned)].unique())
    if merged := [text for text in dict.fromkeys(cleaned) if spellings[text] > 1]:
        return warning(
            f"{note} That made one of several spellings of {some(merged)}. If they are different "
            "nodes, give them different names."
        )
    return noting(note)


def _rectangle(flat: np.ndarray, lengths: np.ndarray, label: str) -> np.ndarray:
    if len(lengths) and (lengths == lengths[0]).all():
        return flat.reshape(len(lengths), lengths[0])
    width = int(lengths.max(initial=0))
    check_cells(len(lengths) * width, label)
    codes = np.zeros((len(lengths), width), dtype=np.int32)
    codes[np.arange(width) < lengths[:, None]] = flat
    return codes


def check_cells(cells: int, label: str) -> None:
    if cells > MAX_TABLE_CELLS:
        raise DataError(
            f"{label} spans more than the limit of {MAX_TABLE_CELLS:,} cells. Remove stray cells "
            "and columns that you don't need, or list a large matrix as one row per tie."
        )
