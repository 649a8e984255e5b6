"""Which pairs of nodes can have a tie, and how they are counted.

A tie joins two *ends*. Usually a node is one end. In a directed network it is two: node i sends
as end i, and receives as end n + i. A directed network is then an undirected one whose ties all
join a sending end to a receiving one, just as two-mode ties join the two modes. So the estimation
sees only symmetric matrices over ends, and symmetric tables over the ends' communities.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from pcabm.covariates.term import NO_PAIRS, Pairs
from pcabm.graph.form import Form
from pcabm.graph.observation import AWAY, SILENT
from pcabm.model.labels import by_size

Quota = tuple[int, ...]
"""A number of communities for each mode."""


@dataclass(frozen=True, eq=False)
class Dyads:
    """The unordered pairs of ``n`` nodes that the ``form`` allows, less the ``omitted`` ones.

    A dyad is listed as two ends, with i < j. Block tables and products run over ordered pairs of
    ends, where it stands ``multiplicity`` times. Labels are always given by node.
    """

    n: int
    omitted: Pairs = NO_PAIRS
    form: Form = field(default_factory=Form)
    multiplicity: ClassVar[int] = 2
    roles: ClassVar[int] = 1
    """How many ends a node is."""

    def __len__(self) -> int:
        return self._by_rule - len(self.omitted[0])

    @cached_property
    def _by_rule(self) -> int:
        ordered = self.form.pair_counts(np.zeros(self.n, np.intp), 1).sum() if self.n else 0
        return int(ordered) * self.roles // 2

    @cached_property
    def n_modes(self) -> int:
        """How many modes or groups there are, which is also the least number of communities."""
        return int(self.modes.max(initial=0)) + 1

    @property
    def n_listed(self) -> int:
        """How many pairs :meth:`every` goes through, observed or not."""
        return len(dyads_of(replace(self.form, absence=None), self.n))

    @property
    def is_grouped(self) -> bool:
        return self.form.groups is not None

    @cached_property
    def by_mode(self) -> list[np.ndarray]:
        """The positions of each mode's or group's nodes."""
        return np.split(self.modes.argsort(kind="stable"), self.mode_sizes.cumsum()[:-1])

    @cached_property
    def absence(self) -> np.ndarray | None:
        """By end, a code such that two ends have a dyad only if their codes add up to under 2."""
        return self.form.absence

    @property
    def n_ends(self) -> int:
        return self.roles * self.n

    @cached_property
    def modes(self) -> np.ndarray:
        """Each node's mode or group from 0. As labels, these are the model without communities."""
        return np.zeros(self.n, dtype=np.intp) if self.form.groups is None else self.form.groups

    @cached_property
    def mode_sizes(self) -> np.ndarray:
        return np.bincount(self.modes)

    @property
    def sides(self) -> np.ndarray | None:
        """If every tie joins a first side to a second, each end's side: 0 or 1."""
        return None

    def among(self, positions: np.ndarray) -> Self:
        """The dyads of the nodes at these positions, which are in rising order."""
        omitted, form = self.renumbered(self.omitted, positions), self.form.take(positions)
        return replace(self, n=len(positions), omitted=omitted, form=form)

    def renumbered(self, pairs: Pairs, positions: np.ndarray) -> Pairs:
        """Those of the dyads that are :meth:`among` the nodes, as they are listed there."""
        ends, rank = self.ends_of(positions), np.full(self.n_ends, -1)
        rank[ends] = np.arange(len(ends))
        i, j = rank[pairs[0]], rank[pairs[1]]
        inside = (i >= 0) & (j >= 0)
        return i[inside], j[inside]

    def ends_of(self, nodes: np.ndarray) -> np.ndarray:
        return nodes

    def at_ends(self, values: np.ndarray) -> np.ndarray:
        """Values by node, repeated for each of its ends."""
        return values

    def by_node(self, values: np.ndarray) -> np.ndarray:
        """Values by end, added up for each node."""
        return values

    def end_labels(self, labels: np.ndarray, k: int) -> np.ndarray:
        """Each end's row in a block table, which has ``roles × k`` of them."""
        return labels

    def listed(self, i: np.ndarray, j: np.ndarray) -> Pairs:
        """The dyads that hold the ties from nodes i to nodes j."""
        return np.minimum(i, j), np.maximum(i, j)

    def oriented(self, i: np.ndarray, j: np.ndarray) -> Pairs:
        """The nodes of pairs of ends: the sender, or the one of the first mode, comes first."""
        return i, j

    def observations(self, pairs: Pairs) -> np.ndarray:
        """A number from 0 for each listed dyad, which it shares only with the way back."""
        return np.arange(len(pairs[0]))

    def of_way_back(self, pairs: Pairs, values: np.ndarray) -> np.ndarray:
        """Without direction no pair has a way back, so its values are 0."""
        return np.zeros_like(values)

    def entries(self, adjacency: sparse.csr_array) -> tuple[Pairs, np.ndarray]:
        """The dyads that have an entry in a network's matrix, and those entries."""
        return upper_triangle(adjacency)

    def adjacency(self, pairs: Pairs, values: np.ndarray) -> sparse.csr_array:
        """The inverse of :meth:`entries`."""
        return symmetric(self.n, pairs, values)

    def every(self) -> Pairs:
        """All the dyads, in the order of their keys."""
        i, j = self._possible() if self.form.groups is None else self._within_groups()
        seen = self.includes((i, j))
        return i[seen], j[seen]

    def _possible(self) -> Pairs:
        i, j = np.triu_indices(self.n, 1)
        return i, j

    def _within_groups(self) -> Pairs:
        grids = [np.reshape(np.meshgrid(nodes, nodes), (2, -1)) for nodes in self.by_mode]
        keys = pair_keys(self.listed(*self.form.distinct(*np.hstack(grids))), self.n_ends)
        i, j = np.divmod(np.sort(keys), self.n_ends)
        return i, j

    def sample(self, number: int, rng: np.random.Generator) -> Pairs:
        """Up to that many dyads, drawn with replacement."""
        i, j = self.listed(*self._draw(number, rng))
        seen = self.includes((i, j))
        return i[seen], j[seen]

    def _draw(self, number: int, rng: np.random.Generator) -> Pairs:
        if self.is_grouped:
            return self.form.draw_within_groups(number, rng)
        first = rng.integers(self.n, size=number)
        return first, (first + rng.integers(1, self.n, size=number)) % self.n

    def quota(self, k: int | Quota) -> Quota:
        """A single K stands for that many communities in each mode."""
        return k if isinstance(k, tuple) else (k,) * self.n_modes

    def numbered(self, labels: np.ndarray) -> np.ndarray:
        """The same partition, numbered from 0 by mode and then by falling size."""
        labels = by_size(labels)
        if self.n_modes == 1:
            return labels
        modes = self.community_modes(labels, labels.max() + 1)
        return np.asarray(modes.argsort(kind="stable").argsort()[labels])

    def community_modes(self, labels: np.ndarray, k: int) -> np.ndarray:
        """Each community's mode, and -1 for an empty one."""
        modes = np.full(k, -1)
        modes[labels] = self.modes
        return modes

    def quota_of(self, labels: np.ndarray) -> Quota:
        """How many communities each mode has."""
        modes = self.community_modes(labels, labels.max() + 1)
        return tuple(np.bincount(modes[modes >= 0], minlength=self.n_modes).tolist())

    def barred(self, labels: np.ndarray, k: int) -> np.ndarray | None:
        """(K, n) marks on the communities that a node may not join, if there are any."""
        if self.n_modes == 1:
            return None
        return np.asarray(self.community_modes(labels, k)[:, None] != self.modes)

    def free_rates(self, quota: Quota) -> int:
        """How many distinct block rates these communities have."""
        return sum(k * (k + 1) // 2 for k in quota)

    def total(self, table: np.ndarray) -> np.ndarray:
        """A (..., K, K) table of sums over ordered pairs, as one sum over dyads."""
        return np.asarray(table.sum(axis=(-1, -2)) / self.multiplicity)

    def by_community(self, table: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """A block table as users see it: from each row's community to each column's."""
        return table

    def distinct_blocks(self, table: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
        """A block table as sums over dyads, in sets of blocks whose rates should be alike.

        The sets are the blocks within communities, and those between them.
        """
        return [np.diag(table) / self.multiplicity, table[np.triu_indices(len(table), 1)]]

    def matrix(self, pairs: Pairs, values: np.ndarray) -> sparse.csr_array:
        """Values on ordered pairs of ends, from one value for each listed dyad."""
        return symmetric(self.n_ends, pairs, values)

    def end_sums(self, pairs: Pairs, values: np.ndarray) -> np.ndarray:
        """For each end, the sum of the values of the listed dyads that it is in."""
        n = self.n_ends
        return np.bincount(pairs[0], values, n) + np.bincount(pairs[1], values, n)

    def block_sums(
        self, labels: np.ndarray, k: int, pairs: Pairs, values: np.ndarray
    ) -> np.ndarray:
        """The block table of sums over ordered pairs, from one value for each listed dyad."""
        labels, k = self.end_labels(labels, k), self.roles * k
        if k == 1:
            return np.array([[self.multiplicity * values.sum()]], dtype=float)
        one_way = np.bincount(block_codes(labels, k, pairs), values, k * k).reshape(k, k)
        return one_way + one_way.T

    def excluded(self) -> Pairs:
        """The ordered pairs that a kernel covers but that are no dyad: self-pairs, then omitted."""
        (own, other), (i, j) = self._self_pairs(), self.omitted
        if self.absence is not None:
            covered = self.absence[own] + self.absence[other] <= SILENT
            own, other = own[covered], other[covered]
        return np.concatenate([own, i, j]), np.concatenate([other, j, i])

    def are_among(self, pairs: Pairs, others: Pairs) -> np.ndarray:
        return np.isin(pair_keys(pairs, self.n_ends), pair_keys(others, self.n_ends))

    def _self_pairs(self) -> Pairs:
        return np.arange(self.n), np.arange(self.n)

    def includes(self, pairs: Pairs) -> np.ndarray:
        """Whether each pair of ends, given with i < j, is a dyad."""
        seen = np.ones(len(pairs[0]), dtype=bool)
        if self.is_grouped or self.absence is not None:
            seen = self.form.observes(*self.oriented(*pairs))
        if len(self.omitted[0]):
            seen &= ~self.are_among(pairs, self.omitted)
        return seen


@dataclass(frozen=True, eq=False)
class DirectedDyads(Dyads):
    """The ordered pairs of ``n`` nodes. The tie from i to j joins the ends i and n + j."""

    form: Form = field(default_factory=lambda: Form(directed=True))

    roles = 2

    @cached_property
    def absence(self) -> np.ndarray | None:
        if (codes := self.form.absence) is None:
            return None
        return np.append(codes > 0, codes == AWAY) * AWAY

    @cached_property
    def sides(self) -> np.ndarray:
        return np.arange(2).repeat(self.n)

    def ends_of(self, nodes: np.ndarray) -> np.ndarray:
        return np.concatenate([nodes, nodes + self.n])

    def at_ends(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values])

    def by_node(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values[: self.n] + values[self.n :])

    def end_labels(self, labels: np.ndarray, k: int) -> np.ndarray:
        return np.concatenate([labels, labels + k])

    def listed(self, i: np.ndarray, j: np.ndarray) -> Pairs:
        return i, j + self.n

    def oriented(self, i: np.ndarray, j: np.ndarray) -> Pairs:
        # Two ends of one side have no tie, and get any valid nodes.
        return np.minimum(np.minimum(i, j), self.n - 1), np.maximum(np.maximum(i, j) - self.n, 0)

    def reversed(self, pairs: Pairs) -> Pairs:
        """The dyads that would return the ties of these."""
        return pairs[1] - self.n, pairs[0] + self.n

    def of_way_back(self, pairs: Pairs, values: np.ndarray) -> np.ndarray:
        """From (..., pairs) values of sorted pairs, those of the way back, or 0 if unlisted."""
        keys, wanted = (pair_keys(way, self.n_ends) for way in (pairs, self.reversed(pairs)))
        back = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        return np.asarray(values[..., back] * (keys[back] == wanted))

    def observations(self, pairs: Pairs) -> np.ndarray:
        keys = np.minimum(*(pair_keys(way, self.n_ends) for way in (pairs, self.reversed(pairs))))
        return np.unique(keys, return_inverse=True)[1]

    def entries(self, adjacency: sparse.csr_array) -> tuple[Pairs, np.ndarray]:
        rows = _rows(adjacency)
        apart = rows != adjacency.indices
        return self.listed(rows[apart], adjacency.indices[apart]), adjacency.data[apart]

    def adjacency(self, pairs: Pairs, values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, self.oriented(*pairs)), shape=(self.n, self.n))

    def _possible(self) -> Pairs:
        return self.listed(*np.divmod(np.arange(self.n**2), self.n))

    def free_rates(self, quota: Quota) -> int:
        return sum(k**2 for k in quota)

    def by_community(self, table: np.ndarray, labels: np.ndarray) -> np.ndarray:
        return table[: len(table) // 2, len(table) // 2 :]

    def distinct_blocks(self, table: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
        sent = self.by_community(table, labels)
        return [np.diag(sent), sent[~np.eye(len(sent), dtype=bool)]]

    def _self_pairs(self) -> Pairs:
        return np.arange(self.n_ends), np.roll(np.arange(self.n_ends), self.n)

    def includes(self, pairs: Pairs) -> np.ndarray:
        return np.asarray(super().includes(pairs) & (pairs[1] - pairs[0] != self.n))


@dataclass(frozen=True, eq=False)
class TwoModeDyads(Dyads):
    """The pairs of one node from each mode. A community holds nodes of one mode only."""

    second: np.ndarray = field(kw_only=True)
    n_modes = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", replace(self.form, second=self.second))

    @cached_property
    def modes(self) -> np.ndarray:
        return self.second.astype(np.intp)

    @property
    def sides(self) -> np.ndarray:
        return self.modes

    def among(self, positions: np.ndarray) -> Self:
        omitted, form = self.renumbered(self.omitted, positions), self.form.take(positions)
        return type(self)(len(positions), omitted, form, second=self.second[positions])

    def oriented(self, i: np.ndarray, j: np.ndarray) -> Pairs:
        return np.where(self.second[i], j, i), np.where(self.second[i], i, j)

    def entries(self, adjacency: sparse.csr_array) -> tuple[Pairs, np.ndarray]:
        (i, j), values = upper_triangle(adjacency)
        across = self.second[i] != self.second[j]
        return (i[across], j[across]), values[across]

    def _possible(self) -> Pairs:
        i, j = np.nonzero(np.triu(self.second[:, None] != self.second))
        return i, j

    def _draw(self, number: int, rng: np.random.Generator) -> Pairs:
        i, j = (rng.choice(np.flatnonzero(self.modes == mode), number) for mode in range(2))
        return i, j

    def free_rates(self, quota: Quota) -> int:
        return quota[0] * quota[1]

    def by_community(self, table: np.ndarray, labels: np.ndarray) -> np.ndarray:
        modes = self.community_modes(labels, len(table))
        return table[modes == 0][:, modes == 1]

    def distinct_blocks(self, table: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
        """No block lies within a community, so all are in one set."""
        return [self.by_community(table, labels).ravel()]

    def _self_pairs(self) -> Pairs:
        return NO_PAIRS


def dyads_of(form: Form, n: int) -> Dyads:
    """All the dyads of a network of this form."""
    if form.second is not None:
        return TwoModeDyads(n, form=form, second=form.second)
    return DirectedDyads(n, form=form) if form.directed else Dyads(n, form=form)


def block_codes(labels: np.ndarray, k: int, pairs: Pairs) -> np.ndarray:
    """Each pair's position in a flattened (K, K) table."""
    if k == 1:
        return np.zeros(len(pairs[0]), dtype=np.intp)
    # In so narrow a type, a large network's labels stay in the processor's cache.
    labels = labels.astype(np.min_scalar_type(k * k))
    codes = labels.take(pairs[0]) * labels.dtype.type(k) + labels.take(pairs[1])
    return np.asarray(codes, dtype=np.intp)


def sums_by_block(codes: np.ndarray, values: np.ndarray, blocks: int) -> np.ndarray:
    # Adding to one bin again and again is ten times as slow as a sum.
    return values.sum(keepdims=True) if blocks == 1 else np.bincount(codes, values, blocks)


def symmetric(n: int, pairs: Pairs, weights: np.ndarray) -> sparse.csr_array:
    index = np.int32 if 2 * len(weights) < 2**31 else np.int64
    upper = sparse.csr_array((weights, tuple(e.astype(index) for e in pairs)), shape=(n, n))
    return upper + upper.T


def _rows(matrix: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def upper_triangle(matrix: sparse.csr_array) -> tuple[Pairs, np.ndarray]:
    rows = _rows(matrix)
    upper = rows < matrix.indices
    return (rows[upper], matrix.indices[upper]), matrix.data[upper]


def pair_keys(pairs: Pairs, n: int) -> np.ndarray:
    return np.asarray(pairs[0].astype(np.int64) * n + pairs[1])
