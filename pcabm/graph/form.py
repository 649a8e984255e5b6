"""Which pairs can have a tie, by direction, by mode, by group and by who answered."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.graph.observation import ANSWERED, AWAY, SILENT
from pcabm.graph.ties import Ties, example_pairs, is_tie

NOT_BOTH = (
    "A network cannot be both directed and two-mode: each two-mode tie joins one node of each "
    "mode, so there is no second direction to model. Choose one of the two."
)


@dataclass(frozen=True, eq=False)
class Form:
    """The rules on which pairs can be seen to have a tie.

    Attributes:
        second: with two modes, marks on the nodes of the second.
        groups: each node's group, if ties are possible only within one.
        absence: by node, a code from :mod:`.observation`, if not all of them answered.
    """

    directed: bool = False
    second: np.ndarray | None = None
    groups: np.ndarray | None = None
    absence: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.directed and self.second is not None:
            raise DataError(NOT_BOTH)

    @property
    def name(self) -> str:
        return "directed" if self.directed else "undirected" if self.second is None else "two-mode"

    def observes(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Whether the rules let a tie from each node i to each node j be seen."""
        seen = i != j
        if self.second is not None:
            seen &= self.second[i] != self.second[j]
        if self.groups is not None:
            seen &= self.groups[i] == self.groups[j]
        if (absence := self.absence) is not None and self.directed:
            seen &= (absence[i] == ANSWERED) & (absence[j] != AWAY)
        elif absence is not None:
            seen &= absence[i] + absence[j] <= SILENT
        return np.asarray(seen)

    def distinct(self, i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of ordered pairs, those that can have a tie. Without direction, only those with i < j."""
        keep = self.observes(i, j) & (self.directed | (i < j))
        return i[keep], j[keep]

    def pair_counts(self, classes: np.ndarray, size: int) -> np.ndarray:
        """The ordered pairs that the rules leave, from each class of nodes to each."""
        none = np.zeros(len(classes), dtype=np.intp)
        groups, absence = (none if one is None else one for one in (self.groups, self.absence))

        def by_group(marks: np.ndarray) -> np.ndarray:
            cells = (groups.max() + 1) * size
            return np.bincount(groups * size + classes, marks, cells).reshape(-1, size)

        answered, present = by_group(absence == ANSWERED), by_group(absence != AWAY)
        if self.second is not None:
            first, second = (by_group((absence != AWAY) & m) for m in (~self.second, self.second))
            return np.asarray(first.T @ second + second.T @ first)
        counts = answered.T @ present - np.diag(answered.sum(axis=0))
        return np.asarray(counts if self.directed else counts + (present - answered).T @ answered)

    def draw_within_groups(
        self, number: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of nodes of one group, drawn evenly and with replacement."""
        assert self.groups is not None
        sizes, order = np.bincount(self.groups), self.groups.argsort(kind="stable")
        pairs = sizes * (sizes - 1.0)
        group = rng.choice(len(sizes), number, p=pairs / pairs.sum())
        start, size = (sizes.cumsum() - sizes)[group], sizes[group]
        first = rng.integers(size)
        return order[start + first], order[start + (first + rng.integers(1, size)) % size]

    def largest(self, positions: np.ndarray) -> int:
        """How many of these nodes are fitted together: all, or those of the largest group."""
        groups = self.groups
        return (
            len(positions) if groups is None else int(np.bincount(groups[positions], None, 1).max())
        )

    def take(self, positions: np.ndarray) -> Form:
        """The form of some nodes. A rule that no longer sets any pair aside is dropped."""
        second, groups, absence = (
            None if one is None else one[positions]
            for one in (self.second, self.groups, self.absence)
        )
        if groups is not None:
            groups = np.unique(groups, return_inverse=True)[1]
        return Form(
            self.directed,
            second,
            groups if groups is not None and groups.any() else None,
            absence if absence is not None and absence.any() else None,
        )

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
