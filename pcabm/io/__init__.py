"""Reading networks from files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcabm.io.ties import Ties, undirected_adjacency
from pcabm.network import Network


def read_network(edges: Any, nodes: Any = None) -> Network:
    """Read a clean CSV edge list and node table."""
    rows = pd.read_csv(edges, dtype="str", keep_default_na=False)
    table = pd.DataFrame(index=pd.Index([], dtype="str"))
    if nodes is not None:
        table = pd.read_csv(nodes, converters={0: str})
        table = table.set_index(table.columns[0])
    ends = rows.iloc[:, :2].to_numpy().ravel()
    ids = table.index.append(pd.Index(ends)).unique().astype("str").rename("id")
    at = ids.get_indexer(ends)
    weights = np.asarray(rows.iloc[:, 2], dtype=float) if rows.shape[1] > 2 else None
    notes: list[str] = []
    adjacency, _ = undirected_adjacency(Ties(at[::2], at[1::2], weights), ids, notes)
    return Network(adjacency, table.reindex(ids), notes=notes, name=Path(edges).stem)
