"""What a network file holds, before direction rules and the node table are applied."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcabm.io.table import Table


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The nodes of a network file.

    Attributes:
        named: False where the file gives no names, and ``ids`` count from 1.
        ordered: whether the file lists its nodes, so that a table without IDs can follow them.
        attributes: the file's own node attributes, a row for each of ``ids``.
        aliases: other IDs for the same nodes, which a node table may use.
        second: if the file has two modes, marks on the nodes of the second.
        prefix: what was put before the IDs of the second mode, if the two modes shared any.
    """

    label: str
    ids: pd.Index
    named: bool = True
    ordered: bool = True
    attributes: Table | None = None
    aliases: tuple[pd.Index, ...] = ()
    second: np.ndarray | None = None
    prefix: str = ""


@dataclass(frozen=True, kw_only=True)
class EdgeRows(Listing):
    """Ties, one for each row of ``table``.

    Attributes:
        source, target: positions in ``ids``.
        ends: the columns of ``table`` that named them.
        undirected, cells: as in :class:`pcabm.graph.ties.Ties`.
        is_graph_file: whether the format defines a tie without a weight to have weight 1.
        heading: the first word of a comment on line 1. KONECT writes ``bip`` there for two modes,
            and ``sym`` for no direction.
    """

    table: Table
    source: np.ndarray
    target: np.ndarray
    ends: tuple[int, ...] = (0, 1)
    undirected: bool | np.ndarray = False
    cells: bool = False
    is_graph_file: bool = False
    heading: str = ""

    @property
    def other_columns(self) -> list[int]:
        return [column for column in range(self.table.width) if column not in self.ends]


@dataclass(frozen=True, kw_only=True)
class Square(Listing):
    """A matrix, whose rows and columns in ``table`` are both in the order of ``ids``.

    With two modes it need not be square: ``ids`` are then its rows followed by its columns.
    """

    table: Table
