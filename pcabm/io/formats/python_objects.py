"""DataFrames and igraph graphs that a program passes in place of a file."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pcabm.io.formats.builder import graph_of_columns
from pcabm.io.formats.format import Format, Part, only
from pcabm.io.formats.registry import Contents
from pcabm.io.report import Report
from pcabm.io.tables.frames import frame_table


def open_object(source: Any, *, of_nodes: bool) -> Contents | None:
    """None if the source is neither."""
    part: Part
    if isinstance(source, pd.DataFrame):
        name, label = "DataFrame", "DataFrame of nodes" if of_nodes else "DataFrame"
        part = frame_table(source, label, of_nodes=of_nodes)
    elif all(hasattr(source, name) for name in ("vcount", "get_edgelist", "vs", "es")):
        name, label = "igraph graph", "The graph"
        nodes, edges = (
            {str(key): pd.Series(items[key], dtype=object) for key in items.attributes()}
            for items in (source.vs, source.es)
        )
        ends = np.array(source.get_edgelist()).reshape(-1, 2)
        # Python counts the nodes of a graph from 0.
        part = graph_of_columns(
            label, source.vcount(), nodes, ends, edges, directed=source.is_directed(), first=0
        )
    else:
        return None
    parts = only(part)
    format_ = Format(name, lambda _: parts)
    return Contents(
        name="Network", label=label, format=format_, parts=parts, report=Report(format=name)
    )
