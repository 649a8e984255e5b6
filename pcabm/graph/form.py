"""Whether ties have a direction, and whether the nodes are of two kinds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.graph.ties import Ties, example_pairs, is_tie

NOT_BOTH = (
    "A network cannot be both directed and two-mode: each two-mode tie joins one node of each "
    "mode, so there is no second direction to model. Choose one of the two."
)


@dataclass(frozen=True, eq=False)
class Form:
    """Which pairs can have a tie. With two modes, ``second`` marks the nodes of the second."""

    directed: bool = False
    second: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.directed and self.second is not None:
            raise DataError(NOT_BOTH)

    @property
    def name(self) -> str:
        return "directed" if self.directed else "undirected" if self.second is None else "two-mode"

    def distinct(self, i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of ordered pairs, those that can have a tie. Without direction, only those with i < j."""
        keep = i != j if self.directed else i < j
        if self.second is not None:
            keep &= self.second[i] != self.second[j]
        return i[keep], j[keep]

    def take(self, positions: np.ndarray) -> Form:
        return self if self.second is None else Form(second=self.second[positions])

    def modes(self, ids: pd.Index) -> pd.Series | None:
        """Each node's mode as users see it: 1 or 2."""
        return None if self.second is None else pd.Series(1 + self.second, ids, name="mode")


def modes_from_ties(ties: Ties, ids: pd.Index, label: str) -> np.ndarray:
    """The nodes of the second mode, where only the ties tell. A node without any is in the first.

    In each connected part, the first mode is the one that starts more of the ties.
    """
    n, real = len(ids), ties.take(is_tie(ties))
    source, target = real.source.astype(np.int64), real.target.astype(np.int64)
    # With two copies of each node and ties that cross between them, each mode is a component.
    ends = np.append(source, source + n), np.append(target + n, target)
    doubled = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(2 * n, 2 * n))
    parts, part = connected_components(doubled, directed=False)
    if (odd := part[:n] == part[n:]).any():
        raise DataError(
            f"{label} cannot be two-mode: the ties around {some(ids[odd])} join nodes that would "
            "have to be in the same mode. Remove such ties, or read it as a one-mode network."
        )
    started, own, other = np.bincount(part[source], minlength=parts), part[:n], part[n:]
    return np.asarray(
        np.where(started[own] == started[other], own > other, started[own] < started[other])
    )


def marked_modes(nodes: pd.DataFrame, ties: Ties, asked: bool = False) -> np.ndarray | None:
    """The second mode as NetworkX or igraph mark it, if every tie joins the two modes.

    Once two modes are ``asked`` for, a ``bipartite`` mark holds even against the ties.
    """
    real = ties.take(is_tie(ties))
    for name in ("bipartite", "type"):
        if name in nodes:
            marks = nodes[name].astype("str").str.lower().str.removesuffix(".0")
            first, second = (marks.isin(w).to_numpy() for w in (("0", "false"), ("1", "true")))
            holds = (second[real.source] != second[real.target]).all()
            holds |= asked and name == "bipartite"
            if (first | second).all() and first.any() and second.any() and holds:
                return np.asarray(second)
    return None


def check_across(second: np.ndarray, rows: np.ndarray, columns: np.ndarray, ids: pd.Index) -> None:
    if (inside := second[rows] == second[columns]).any():
        raise DataError(
            "In a two-mode network every tie joins the two modes, but some are within one "
            f"({example_pairs(ids, rows[inside], columns[inside])}). Remove them, or read it as a "
            "one-mode network."
        )


def told_apart(
    first: pd.Index, second: pd.Index, kind: str, notes: list[str]
) -> tuple[pd.Index, str]:
    """The IDs of both modes, and what now stands before the second's if they shared any."""
    if not (shared := first.map(str).isin(second.map(str))).any():
        return first.append(second), ""
    prefix = f"{kind} "
    while (renamed := prefix + second.map(str)).isin(first).any():
        prefix += f"{kind} "
    notes.append(
        f"The two modes share IDs ({some(first[shared])}), so those of the second now read "
        f"{some(renamed)} instead."
    )
    return first.append(renamed), prefix
