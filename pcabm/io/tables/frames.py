"""DataFrames as tables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm.io.tables.table import Table, cell_text, column_names, table_of_columns


def frame_table(frame: pd.DataFrame, label: str, *, of_nodes: bool = False) -> Table:
    """The index becomes the first columns, unless it only numbers the rows."""
    index, columns = frame.index, frame.columns
    counts_rows = index.name is None and pd.api.types.is_integer_dtype(index)
    if index.equals(pd.RangeIndex(len(index))) and index.name is None:
        keep_index = False
    else:
        keep_index = of_nodes or not counts_rows or set(index) == set(columns)
    levels = [index.get_level_values(level) for level in range(index.nlevels * keep_index)]
    default = "id" if of_nodes and not counts_rows else ""
    names = [default if level.name is None else cell_text(level.name) for level in levels]
    values = [*map(pd.Series, levels), *(column for _, column in frame.items())]
    headed = keep_index or not isinstance(columns, pd.RangeIndex)
    names += [cell_text(name) if headed else "" for name in columns]
    cells = dict(zip(column_names(names), values, strict=True))
    table = table_of_columns(label, cells, np.arange(1, len(frame) + 1), "row")
    return replace(table.rows(table.codes.any(axis=1)), headed=headed)
