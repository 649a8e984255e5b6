"""The ties among a design's dyads, and the sums over them that no family changes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Self, TypeVar

import numpy as np
from scipy import sparse

from pcabm._threads import each_in_threads, in_threads, slices
from pcabm.covariates.term import Pairs
from pcabm.model.design.dyads import DirectedDyads, Dyads
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.design.tie_matrix import TieMatrix
from pcabm.model.estimation.solution import Solution
from pcabm.model.likelihoods.multinomial import label_log_likelihood

Result = TypeVar("Result")

_PART_TIES = 2**17
# Ratings and ranks have up to twelve steps. The half allows for rounding.
_LONGEST_SCALE = 12.5
_MOST_EVENTS = 1e7  # Any weights are multiples of a step that is this much finer than the heaviest.


@dataclass(frozen=True, eq=False)
class Ties:
    """The ties among a design's dyads, each listed once.

    ``as_given`` is the network's own matrix, where that holds just these ties. ``wider`` has the
    same ties with more terms, and the positions of these among them. Both save a large copy.
    """

    design: Design
    ties: Pairs
    weights: np.ndarray
    has_activity: bool = False
    as_given: sparse.csr_array | None = field(default=None, kw_only=True)
    wider: tuple[Ties, list[int]] | None = field(default=None, kw_only=True)

    @property
    def n(self) -> int:
        return self.dyads.n

    @property
    def dyads(self) -> Dyads:
        return self.design.dyads

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric weights between ends."""
        if self.as_given is not None:
            return self.as_given
        return self.dyads.matrix(self.ties, self.weights)

    @cached_property
    def tie_matrix(self) -> TieMatrix:
        return TieMatrix(self.adjacency)

    @cached_property
    def tie_values(self) -> np.ndarray:
        """(p, ties) values of the terms."""
        values = np.empty((self.design.p, len(self.weights)))

        def fill(part: slice) -> None:
            values[:, part] = self.design.values(*self._ends(part))

        in_threads(fill, self._parts)
        return values

    @property
    def _parts(self) -> list[slice]:
        """Stretches of the ties. Working on one at a time saves memory, and shares among cores."""
        return slices(max(len(self.weights), 1), max(_PART_TIES, self.design.n // 2))

    def by_parts(self, work: Callable[[Pairs, np.ndarray, slice], Result]) -> Iterator[Result]:
        """``work(ties, values of the terms, stretch)`` for each stretch of the ties."""
        source, rows = self.wider or (self, slice(None))
        values = source.tie_values
        return each_in_threads(lambda at: work(self._ends(at), values[rows, at], at), self._parts)

    def _ends(self, part: slice) -> Pairs:
        # NumPy would convert narrower indices afresh for every lookup.
        i, j = (ends[part].astype(np.intp, copy=False) for ends in self.ties)
        return i, j

    @cached_property
    def reverse_ties(self) -> tuple[Pairs, np.ndarray, np.ndarray]:
        """For each directed tie, the pair that would return it, its weight, and its terms."""
        assert isinstance(self.dyads, DirectedDyads)
        back, (i, j) = self.dyads.reversed(self.ties), self.dyads.oriented(*self.ties)
        values = self.tie_values.copy()
        for row, covariate in zip(values, self.design.covariates, strict=True):
            if covariate.has_direction:
                row[:] = covariate.between(j, i)
        # In a transpose the lookups follow the order of the rows, which is several times as fast.
        returned = self.dyads.adjacency(self.ties, self.weights).T.tocsr()
        return back, np.asarray(returned[i, j]), values

    @cached_property
    def tie_sums(self) -> np.ndarray:
        if self.wider:
            return np.asarray(self.wider[0].tie_sums[self.wider[1]])
        return np.asarray(self.tie_values @ self.weights)

    @cached_property
    def is_binary(self) -> bool:
        """Whether all the ties have one weight, so that they say only yes or no."""
        return bool(np.ptp(self.weights) == 0)

    @cached_property
    def grain(self) -> float | None:
        """The step of which every weight is a multiple, if there is one: 1 for most counts."""
        levels = np.unique(self.weights)
        step = levels[0]
        # This is Euclid's algorithm, with an allowance for rounding.
        while step * _MOST_EVENTS > levels[-1]:
            left = np.abs(levels - step * np.rint(levels / step))
            if not (beyond := left > 1e-9 * levels).any():
                return float(step)
            step = left[beyond.argmax()]
        return None

    @cached_property
    def is_scale(self) -> bool:
        """Whether the weights look like ratings or ranks: few steps, and no tail beyond the top."""
        top = self.weights.max()
        if self.grain is None or top > _LONGEST_SCALE * self.grain:
            return False
        levels = len(np.unique(self.weights))
        return bool(
            levels > 2 and (self.weights == top).sum() >= max(len(self.weights) / levels / 4, 3)
        )

    @cached_property
    def strength(self) -> np.ndarray:
        """Each end's sum of weights."""
        return self.dyads.end_sums(self.ties, self.weights)

    def parameters(self, labels: np.ndarray) -> int:
        """How many free parameters the ties' likelihood has, with these communities."""
        dyads, quota = self.dyads, self.dyads.quota_of(labels)
        # The block rates can mimic one activity in each community.
        nodes = max(int(np.count_nonzero(self.strength)) - dyads.roles * sum(quota), 0)
        return self.design.p + dyads.free_rates(quota) + nodes * self.has_activity

    def ties_log_likelihood(self, solution: Solution) -> float:
        """A solution's log-likelihood, without the labels' part."""
        return solution.log_likelihood - self.label_score(np.bincount(solution.labels))

    def label_score(self, sizes: np.ndarray) -> float:
        """The labels' log-likelihood. Each node's mode is known, and costs nothing."""
        return float(label_log_likelihood(sizes)) - self._mode_score

    @cached_property
    def _mode_score(self) -> float:
        return float(label_log_likelihood(self.dyads.mode_sizes))

    def towards(self, matrix: TieMatrix | Exposure, members: np.ndarray) -> np.ndarray:
        """(roles, n, K) sums of A or of W from each end to each community."""
        sums = matrix @ self.dyads.at_ends(members)
        return np.asarray(sums).reshape(self.dyads.roles, self.n, -1)

    def observed(self, labels: np.ndarray, k: int) -> np.ndarray:
        """The block table of the weights."""
        if k == 1:
            return self.dyads.block_sums(labels, k, self.ties, self.weights)

        def sums(part: slice) -> np.ndarray:
            return self.dyads.block_sums(labels, k, self._ends(part), self.weights[part])

        return reduce(np.add, in_threads(sums, self._parts))

    def log_exposures(self, exposure: Exposure) -> np.ndarray:
        """``log W`` at each tie."""
        return np.asarray(exposure.gamma @ self.tie_values + exposure.log_activity(self.ties))

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        """Each tie's weight over its exposure."""
        return np.asarray(self.weights * np.exp(np.minimum(-self.log_exposures(exposure), 200)))

    def with_ties(self, ties: Pairs, weights: np.ndarray) -> Self:
        return replace(self, ties=ties, weights=weights, as_given=None, wider=None)

    def subset(self, chosen: np.ndarray) -> Self:
        """The same problem with only some of its ties."""
        return self.with_ties((self.ties[0][chosen], self.ties[1][chosen]), self.weights[chosen])

    def with_design(self, design: Design) -> Self:
        return replace(self, design=design, wider=None)

    def as_counts(self) -> Self:
        """Weights scaled up to a mean of 1 if they are smaller.

        Shares or correlations, read as counts, are so little evidence that one community wins.
        """
        return self.times(1 / self.unit)

    def times(self, factor: float) -> Self:
        return self if factor == 1 else self.with_ties(self.ties, self.weights * factor)

    @property
    def unit(self) -> float:
        """The weight that counts as one event."""
        return min(float(self.weights.mean()), 1.0)
