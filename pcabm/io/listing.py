"""What a network file holds, before direction rules and the node table are applied."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcabm.io.report import Reported
from pcabm.io.tables.table import Table


@dataclass(frozen=True, kw_only=True)
class Listing(Reported):
    """The nodes of a network file.

    Attributes:
        named: False where the file gives no names, and ``ids`` count from 1.
        ordered: whether the file lists its nodes, so that a table without IDs can follow them.
        attributes: the file's own node attributes, a row for each of ``ids``.
        aliases: other IDs for the same nodes, which a node table may use.
        second: if the file has two modes, marks on the nodes of the second.
        prefix: what was put before the IDs of the second mode, if the two modes shared any.
        respondents: in a survey, marks on the nodes who answered it.
        grouped_by: the column whose value stands before each ID, if the IDs restart in each group.
    """

    label: str
    ids: pd.Index
    named: bool = True
    ordered: bool = True
    attributes: Table | None = None
    aliases: tuple[pd.Index, ...] = ()
    second: np.ndarray | None = None
    prefix: str = ""
    respondents: np.ndarray | None = None
    grouped_by: str = ""


@dataclass(frozen=True, kw_only=True)
class EdgeRows(Listing):
    """Ties, one for each row of ``table``.

    Attributes:
        source, target: positions in ``ids``.
        ends: the columns of ``table`` that named them.
        undirected, cells: as in :class:`pcabm.graph.ties.Ties`.
        is_declared: whether the source says what its columns are, so that nothing is guessed
            about them, and a tie without a weight has weight 1.
        relation: the column that tells several relations apart, if the source declares one.
        heading: the first word of a comment on line 1. KONECT writes ``bip`` there for two modes,
            and ``sym`` for no direction.
    """

    table: Table
    source: np.ndarray
    target: np.ndarray
    ends: tuple[int, ...] = (0, 1)
    undirected: bool | np.ndarray = False
    cells: bool = False
    is_declared: bool = False
    relation: int | None = None
    heading: str = ""

    @property
    def other_columns(self) -> list[int]:
        return [
            column
            for column in range(self.table.width)
            if column not in (*self.ends, self.relation)
        ]

    def times_at_each_end(self) -> tuple[np.ndarray, np.ndarray]:
        """How many rows have each node as their source, and how many as their target."""
        n = len(self.ids)
        return np.bincount(self.source, minlength=n), np.bincount(self.target, minlength=n)

    def rows(self, keep: np.ndarray) -> EdgeRows:
        """Some of the ties, among all of the nodes."""
        undirected = self.undirected
        return replace(
            self,
            table=self.table.rows(keep),
            source=self.source[keep],
            target=self.target[keep],
            undirected=undirected if isinstance(undirected, bool) else undirected[keep],
        )

    def nodes(self, kept: np.ndarray, places: np.ndarray) -> EdgeRows:
        """The nodes at the positions ``kept``, with each tie's ends moved to their ``places``."""
        return replace(
            self,
            ids=self.ids[kept],
            attributes=None if self.attributes is None else self.attributes.rows(kept),
            aliases=tuple(alias[kept] for alias in self.aliases),
            second=None if self.second is None else self.second[kept],
            respondents=None if self.respondents is None else self.respondents[kept],
            source=places[self.source],
            target=places[self.target],
        )


@dataclass(frozen=True, kw_only=True)
class Square(Listing):
    """A matrix, whose rows and columns in ``table`` are both in the order of ``ids``.

    With two modes it need not be square: ``ids`` are then its rows followed by its columns.
    """

    table: Table
