"""Any value that a project can hold, as JSON that names its kind, and back.

A name in a file is only ever looked up in the tables here, so no file can make another class.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pcabm.errors import DataError
from pcabm.io import Upload
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.storage.kinds import KINDS
from pcabm.storage.records import Reader, Record, Writer

_NAMES = {kind.cls: name for name, kind in KINDS.items()}


class ValueWriter(Writer):
    def value(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list):
            return list(map(self.value, value))
        kind, record = self._record(value)
        return {"kind": kind} | record

    def _record(self, value: Any) -> tuple[str, Record]:
        match value:
            case tuple():
                return "tuple", {"items": list(map(self.value, value))}
            case Mapping():
                return "mapping", {"items": [self.value(list(item)) for item in value.items()]}
            case np.ndarray() if value.dtype.kind in "biuf":
                return "array", self.array(value)
            case pd.Series():
                return "series", {"index": self._index(value.index), "cells": self._cells(value)}
            case pd.DataFrame():
                axes = {"index": self._index(value.index), "columns": self._index(value.columns)}
                return "table", axes | {"cells": [self._cells(one) for _, one in value.items()]}
            case Network():
                return "network", {"number": self.network(value)}
            case Upload():
                return "upload", {"name": str(value.name), "file": self.file("uploads", value.data)}
            case Settings():
                return "settings", asdict(value)
            case Fit():
                return "fit", self.fit(value)
        if (name := _NAMES.get(type(value))) is None:
            raise DataError(
                f"A project cannot hold an object of type {type(value).__name__}. Keep its tables "
                "instead; help(pcabm.Project) lists what can be saved."
            )
        return name, {part: self.value(one) for part, one in KINDS[name].split(value).items()}

    def _index(self, index: pd.Index) -> list[Record]:
        return [self.column(index.get_level_values(level)) for level in range(index.nlevels)]

    def _cells(self, values: pd.Series) -> Record:
        """A ladder has a label for each node at each K, which are too many to write out as text."""
        if not isinstance(values.dtype, pd.Int64Dtype):
            return self.column(values)
        return self.column(values.fillna(0).astype(np.int64)) | {"gaps": self.array(values.isna())}


class ValueReader(Reader):
    def value(self, record: Any) -> Any:
        if isinstance(record, list):
            return list(map(self.value, record))
        if not isinstance(record, dict):
            return record
        rest = {key: part for key, part in record.items() if key != "kind"}
        if record["kind"] in KINDS:
            return KINDS[record["kind"]].join({key: self.value(one) for key, one in rest.items()})
        readers: dict[str, Callable[[], Any]] = {
            "tuple": lambda: tuple(map(self.value, rest["items"])),
            "mapping": lambda: dict(map(self.value, rest["items"])),
            "array": lambda: self.array(rest),
            "series": lambda: self._cells(rest["cells"]).set_axis(self._index(rest["index"])),
            "table": lambda: self._table(rest),
            "network": lambda: self.networks[rest["number"]],
            "upload": lambda: Upload(str(rest["name"]), self.read_member(rest["file"])),
            "settings": lambda: Settings(**rest),
            "fit": lambda: self.fit(rest),
        }
        return readers[record["kind"]]()

    def _index(self, records: list[Record]) -> pd.Index:
        levels = [self.column(record) for record in records]
        if len(levels) > 1:
            return pd.MultiIndex.from_arrays(levels)
        return pd.Index(levels[0], dtype=levels[0].dtype, tupleize_cols=False)

    def _cells(self, record: Record) -> pd.Series:
        values = self.column(record)
        if "gaps" not in record:
            return values
        return values.astype("Int64").mask(self.array(record["gaps"], values.shape))

    def _table(self, record: Record) -> pd.DataFrame:
        index = self._index(record["index"])
        cells = [self._cells(one) for one in record["cells"]]
        table = pd.concat(cells, axis=1) if cells else pd.DataFrame(index=index)
        if any(len(one) != len(index) for one in cells):
            raise ValueError("the columns differ in length")
        return table.set_axis(index).set_axis(self._index(record["columns"]), axis=1)
