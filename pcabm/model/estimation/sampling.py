"""Drawing ties from the model, without a loop over pairs where the terms allow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.errors import FitError
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import pair_keys
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.design.kernels import group_profiles
from pcabm.model.design.products import TILE_ENTRIES
from pcabm.model.labels import compact

_OVERSAMPLING = 4.0
_MAX_EVENTS = 1e8
_EVENT_COST = 12  # drawing one event, in units of evaluating one pair


@dataclass(frozen=True, eq=False)
class Generator:
    """The model at given parameters: ``λ_ij = rates[c_i, c_j] · θ_i θ_j · exp(z_ij · γ)``.

    Labels are by node, and pairs by end. ``to_mean`` turns λ into a pair's expected weight.
    """

    design: Design
    labels: np.ndarray
    gamma: np.ndarray
    rates: np.ndarray
    activity: np.ndarray | None = None
    to_mean: Callable[[np.ndarray], np.ndarray] = np.asarray

    @property
    def k(self) -> int:
        return len(self.rates) // self.design.dyads.roles

    @cached_property
    def _groups(self) -> np.ndarray:
        return self.design.dyads.end_labels(self.labels, self.k)

    @property
    def parts(self) -> dict[str, Generator]:
        """Those of a model of several parts, by name."""
        return {}

    def averaged(self, groups: Sequence[Generator], ties: Sequence[int]) -> Generator:
        """With any parameter beyond the rates and activities averaged over these groups."""
        return self

    def exposure(self) -> Exposure:
        """Made anew each time, since a kernel's table is too large to send to each worker."""
        return self.design.exposure(self.gamma, self.activity)

    def means(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Each pair's expected weight, or its chance of a tie."""
        exposure = np.exp(self.gamma @ self.design.values(i, j))
        if self.activity is not None:
            exposure *= self.activity[i] * self.activity[j]
        exposure *= self.rates[self._groups[i], self._groups[j]]
        return self.to_mean(exposure)

    def counts(self, rng: np.random.Generator, scale: float = 1.0) -> tuple[Pairs, np.ndarray]:
        """Independent Poisson counts with means ``scale · λ``."""
        if self.design.dyads.is_grouped:
            return self._counts_by_group(rng, scale)
        n = self.design.n
        events = scale * self._expected_total
        if n * n / 2 <= _EVENT_COST * events:
            (i, j), weights = self._pair_by_pair(rng, scale)
        else:
            if events > _MAX_EVENTS:
                raise FitError(
                    f"That network would have about {events:,.0f} ties, too many to simulate. "
                    "Use fewer nodes or a lower density."
                )
            a, b = self._events(rng, scale)
            a, b = a[a != b], b[a != b]
            keys, weights = np.unique(
                pair_keys((np.minimum(a, b), np.maximum(a, b)), n), return_counts=True
            )
            i, j = keys // n, keys % n
        seen = self.design.dyads.includes((i, j))
        return (i[seen], j[seen]), weights[seen].astype(float)

    def _counts_by_group(self, rng: np.random.Generator, scale: float) -> tuple[Pairs, np.ndarray]:
        drawn = []
        for ends, own in self._by_group:
            (i, j), weights = own.counts(rng, scale)
            drawn.append((ends[i], ends[j], weights))
        i, j, weights = map(np.concatenate, zip(*drawn, strict=True))
        return (i, j), weights

    @cached_property
    def _by_group(self) -> list[tuple[np.ndarray, Generator]]:
        """Each group's ends, and the model among them."""
        dyads, models = self.design.dyads, []
        for nodes in dyads.by_mode:
            ends, (used, labels) = dyads.ends_of(nodes), compact(self.labels[nodes])
            rows = dyads.end_labels(used, self.k)
            activity = None if self.activity is None else self.activity[ends]
            rates, design = self.rates[np.ix_(rows, rows)], self.design.among(nodes)
            models.append((ends, Generator(design, labels, self.gamma, rates, activity)))
        return models

    def presence(self, rng: np.random.Generator) -> tuple[Pairs, np.ndarray]:
        """0/1 ties whose probability is their mean, capped just below 1."""
        # Setting counts to 1 would lose ties wherever λ is large. So more are drawn, and thinned.
        (i, j), _ = self.counts(rng, _OVERSAMPLING)
        means = self.means(i, j)
        keep = rng.random(len(i)) * -np.expm1(-_OVERSAMPLING * means) < means
        return (i[keep], j[keep]), np.ones(int(keep.sum()))

    @cached_property
    def _expected_total(self) -> float:
        totals = Blocks(self.exposure(), self.labels, self.k).totals()
        return float(self.design.dyads.total(totals * self.rates))

    @cached_property
    def _node_weights(self) -> np.ndarray:
        parts = [self.gamma[a] * part for a, part in self.design.additive.items()]
        weights = np.exp(sum(parts, np.zeros(self.design.n)))
        return np.asarray(weights if self.activity is None else weights * self.activity)

    @property
    def _kernel_terms(self) -> list[int]:
        return [a for a in range(self.design.p) if a not in self.design.additive]

    def _log_kernel(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        zeros, nodes = (
            np.zeros(np.broadcast_shapes(i.shape, j.shape)),
            self.design.dyads.oriented(i, j),
        )
        terms = (
            self.gamma[a] * self.design.covariates[a].between(*nodes) for a in self._kernel_terms
        )
        return np.asarray(sum(terms, zeros))

    def _pair_by_pair(self, rng: np.random.Generator, scale: float) -> tuple[Pairs, np.ndarray]:
        """For dense networks, where there are no more pairs than events."""
        n, weights, parts = self.design.n, self._node_weights, []
        for rows in np.array_split(np.arange(n), max(1, min(n, n * n // TILE_ENTRIES))):
            i, j = rows[:, None], np.arange(rows[0], n)[None, :]
            means = self.rates[self._groups[i], self._groups[j]] * weights[i] * weights[j]
            drawn = rng.poisson(np.where(i < j, scale * means * np.exp(self._log_kernel(i, j)), 0))
            row, column = np.nonzero(drawn)
            parts.append((row + rows[0], column + rows[0], drawn[row, column]))
        first, second, counts = map(np.concatenate, zip(*parts, strict=True))
        return (first, second), counts

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        return group_profiles([self.design.profile, self._groups], self.design.n)

    def _events(self, rng: np.random.Generator, scale: float) -> Pairs:
        """One pair of nodes per unit of weight, self-pairs included."""
        cells, representatives = self._cells
        bounds = [(self.gamma[a], self.design.covariates[a]) for a in self._kernel_terms]
        ceiling = sum(max(gamma * c.low, gamma * c.high) for gamma, c in bounds)
        mass = np.bincount(self._groups, self._node_weights, len(self.rates))
        blocks = scale * np.exp(min(ceiling, 300)) * self.rates * np.outer(mass, mass) / 2
        if blocks.sum() < min(len(representatives) ** 2 / _EVENT_COST, _MAX_EVENTS):
            # With many profiles it is cheaper to draw at the highest rate and then reject.
            i, j = self._nodes_in(self._groups, _repeat_entries(rng.poisson(blocks)), rng)
            keep = rng.random(len(i)) < np.exp(self._log_kernel(i, j) - ceiling)
            return i[keep], j[keep]
        size, mass, parts = len(representatives), np.bincount(cells, self._node_weights), []
        for rows in np.array_split(np.arange(size), max(1, min(size, size**2 // TILE_ENTRIES))):
            i, j = representatives[rows, None], representatives[None, :]
            means = self.rates[self._groups[i], self._groups[j]] * np.exp(self._log_kernel(i, j))
            row, column = _repeat_entries(
                rng.poisson(scale * means * np.outer(mass[rows], mass) / 2)
            )
            parts.append((row + rows[0], column))
        first, second = map(np.concatenate, zip(*parts, strict=True))
        return self._nodes_in(cells, (first, second), rng)

    def _nodes_in(self, groups: np.ndarray, ends: Pairs, rng: np.random.Generator) -> Pairs:
        """A node from each listed group, drawn in proportion to its weight."""
        order = np.argsort(groups, kind="stable")
        # A group of nodes without activity is never asked for, but keeps its place in the sums.
        weights = np.maximum(self._node_weights, 1e-200)
        shares = weights / np.bincount(groups, weights)[groups]
        cumulative, sizes = shares[order].cumsum(), np.bincount(groups)
        last, rank = sizes.cumsum() - 1, (sizes > 0).cumsum() - 1

        def draw(wanted: np.ndarray) -> np.ndarray:
            position = cumulative.searchsorted(rank[wanted] + rng.random(len(wanted)))
            return np.asarray(order[position.clip(last[wanted] - sizes[wanted] + 1, last[wanted])])

        return draw(ends[0]), draw(ends[1])


def _repeat_entries(counts: np.ndarray) -> Pairs:
    rows, columns = np.nonzero(counts)
    times = counts[rows, columns]
    return rows.repeat(times), columns.repeat(times)
