"""R's saved objects as plain values. Functions and environments are passed over, never run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pcabm.io.formats.builder import check_nesting
from pcabm.io.formats.format import File
from pcabm.io.tables.table import cell_text

_LATIN1 = 4  # R's flag on a string in that encoding
_VECTORS = ("LGL", "INT", "REAL")


@dataclass(frozen=True, eq=False)
class RValue:
    """A vector (an array), a list (of further values), or None for anything else."""

    data: Any = None
    attributes: Mapping[str, RValue] = field(default_factory=dict)

    def attribute(self, name: str) -> RValue:
        return self.attributes.get(name, RValue())

    @property
    def texts(self) -> list[str]:
        if self.data is None:
            return []
        is_plain = isinstance(self.data, np.ndarray) and not self.attributes
        return [cell_text(one) for one in (self.data if is_plain else self.column()).tolist()]

    @property
    def classes(self) -> list[str]:
        return self.attribute("class").texts

    @property
    def items(self) -> dict[str, RValue]:
        """A list's elements by name, or else by their number from 1."""
        if not isinstance(self.data, list):
            return {}
        names = self.attribute("names").texts or [""] * len(self.data)
        return {name or str(at + 1): self.data[at] for at, name in enumerate(names)}

    def column(self) -> pd.Series:
        """A vector's values as R prints them. Of a list, each element becomes one cell."""
        if isinstance(self.data, list):
            return pd.Series([one.cell() for one in self.data], dtype=object)
        values = pd.Series(self.data).mask(self.is_declared_missing)
        if "factor" in self.classes:
            return values.map(dict(enumerate(self.attribute("levels").texts, 1)))
        if unit := {"Date": "D", "POSIXct": "s"}.get(next(iter(self.classes), "")):
            return pd.to_datetime(values, unit=unit, errors="coerce")
        return values

    @property
    def value_labels(self) -> dict[Any, str]:
        """Those of Stata and SPSS, as the haven package keeps them."""
        codes = self.attribute("labels")
        return dict(zip(codes.column(), codes.attribute("names").texts, strict=False))

    @property
    def is_declared_missing(self) -> np.ndarray:
        """Marks on the codes that SPSS declares missing, which haven keeps beside the values."""
        marks = np.zeros(len(self.data), dtype=bool)
        if (codes := self.attribute("na_values").data) is not None:
            marks |= np.isin(self.data, codes)
        if (bounds := self.attribute("na_range").data) is not None:
            marks |= (self.data >= bounds[0]) & (self.data <= bounds[1])
        return marks

    def cell(self) -> Any:
        if not isinstance(self.data, np.ndarray) or not len(self.data):
            return None
        if len(self.data) == 1 and not self.attributes:
            return self.data.tolist()[0]
        return "; ".join(self.texts)


def saved_objects(file: File) -> dict[str, RValue]:
    """The objects of a workspace by name, or the one object of an .rds file."""
    from pcabm.io.formats.r_parser import parse

    root = parse(bytes(file.upload.data), file.label)
    if file.upload.data.startswith(b"RD"):
        return dict(_tagged(root, file.label, 0))
    return {"data": _value(root, file.label, 0)}


def _tagged(pairs: Any, label: str, depth: int) -> Iterator[tuple[str, RValue]]:
    while pairs is not None and pairs.info.type.name == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        yield _text(symbol.value) or "", _value(pairs.value[0], label, depth + 1)
        pairs = pairs.value[1]


def _value(node: Any, label: str, depth: int) -> RValue:
    check_nesting(depth, label)
    data: Any = None
    if (kind := node.info.type.name) in _VECTORS:
        data = node.value
        if np.ma.is_masked(data):
            data = data.astype(object if kind == "LGL" else float).filled(np.nan)
        data = np.asarray(data)
    elif kind == "STR":
        data = np.array([_text(one) for one in node.value], dtype=object)
    elif kind == "VEC":
        data = [_value(one, label, depth + 1) for one in node.value]
    elif kind != "S4":
        return RValue()
    value = RValue(data, dict(_tagged(node.attributes, label, depth)))
    return _as_integers(value, node.value) if "integer64" in value.classes else value


def _as_integers(value: RValue, stored: np.ndarray) -> RValue:
    """The bit64 package keeps a long integer in the bits of a double, and the lowest means NA."""
    numbers = np.ma.getdata(stored).astype(np.float64).view(np.int64).tolist()
    cells = np.array([None if number == -(2**63) else number for number in numbers], dtype=object)
    return RValue(cells, {name: one for name, one in value.attributes.items() if name != "class"})


def _text(node: Any) -> str | None:
    if node.value is None or isinstance(node.value, str):
        return node.value
    try:
        return node.value.decode("cp1252" if node.info.gp & _LATIN1 else "utf-8")
    except UnicodeDecodeError:
        # R before version 4.2 saved text on Windows in the system's code page, without saying so.
        return node.value.decode("cp1252", errors="replace")
