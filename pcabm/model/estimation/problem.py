"""Ties, covariates and a family: what every algorithm works on.

A family is a subclass of :class:`Problem`. Nothing else knows which one it has been given.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._progress import Progress, silent
from pcabm._threads import each_in_threads, in_threads, slices
from pcabm.covariates.term import Covariate, Pairs, Term
from pcabm.errors import CovariateError
from pcabm.model.design.dyads import DirectedDyads, Dyads
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.design.tie_matrix import TieMatrix
from pcabm.model.estimation.part import Part
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.wording import Wording
from pcabm.model.likelihoods.multinomial import label_log_likelihood
from pcabm.network import Network

Result = TypeVar("Result")
Loss = Literal["snll", "l2", "nll"]
_PART_TIES = 2**17
_LONGEST_SCALE = 12.5
_MOST_EVENTS = 1e7  # Any weights are multiples of a step that is this much finer than the heaviest.


class ScoreSums(NamedTuple):
    """Sums of the pairs' scores for γ, from which the sandwiches and the jackknife are made."""

    squares: np.ndarray
    """(p, p) over the pairs."""
    crossed: np.ndarray
    """(p, p) of each directed pair with the way back."""
    by_node: Iterator[tuple[np.ndarray, np.ndarray]]
    """Batches of nodes, each with its scores (roles, p, nodes) and curvatures (p, p, nodes)."""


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
    def ways_back(self) -> tuple[Pairs, np.ndarray, np.ndarray]:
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


@dataclass(frozen=True, eq=False)
class Problem(Ties, ABC):
    """Ties under one family. These methods are all that the rest of the package asks of it."""

    wording: ClassVar[Wording]

    @classmethod
    def obstacle(cls, network: Network, n: int, terms: int = 0, pairs: int = 0) -> str | None:
        """Why n of the network's nodes cannot be fitted with so many terms, if they cannot."""
        return None

    @classmethod
    def proposal(cls, network: Network, labels: pd.Series | None = None) -> str | None:
        """Why this family suits the network, or these communities, better than the paper's."""
        return None

    @classmethod
    def build(
        cls,
        dyads: Dyads,
        covariates: list[Covariate],
        typical: list[float],
        ties: Pairs,
        weights: np.ndarray,
        as_given: sparse.csr_array | None,
    ) -> Self:
        return cls(Design(dyads, covariates, typical), ties, weights, as_given=as_given)

    @classmethod
    def rows(cls, term: Term, is_complete: bool) -> list[Term]:
        """A copy of the term for each part that has it. ``is_complete`` if every pair is tied."""
        if term.part is not None:
            raise CovariateError(
                f"{term.name} is for one part of the hurdle model, and the {cls.wording.title} "
                "model has no such parts. Remove the term, or use that model (family='hurdle')."
            )
        return [term]

    @property
    def components(self) -> tuple[Problem, ...]:
        """A problem for each part. The first has the block rates and activities of a fit."""
        return (self,)

    def each(self, solution: Solution) -> Iterator[tuple[Problem, Solution]]:
        """Each component, with its own solution."""
        return zip(self.components, solution.components, strict=True)

    def for_sampling(self, base: Solution) -> tuple[Problem, Solution]:
        """The problem whose partitions are sampled, and its estimate without communities.

        A chain believes its likelihood, so where this one is far off, a truer one stands in for it.
        """
        return self, base

    def views(self, exposure: Exposure) -> list[tuple[Ties, Exposure]]:
        """For each part, counts and their exposure, which show its communities to a start."""
        return [(self, exposure)]

    @property
    def typical_weight(self) -> float:
        """What a change of unit multiplies the log-likelihood by. Guards divide by it."""
        return float(self.weights.mean())

    @property
    def as_stand_in(self) -> str:
        """For a methods section, how a problem from :meth:`for_sampling` differs from its own."""
        return ""

    def starting_gamma(self) -> np.ndarray:
        """Where the estimate without communities starts."""
        return np.zeros(self.design.p)

    def check_estimates(self, unsplit: Solution) -> None:
        """Refuse, in the family's own words, terms that have no estimate without communities."""

    @abstractmethod
    def solve(
        self,
        labels: np.ndarray,
        start: Exposure,
        tolerance: float | None = None,
        progress: Progress = silent,
        penalty: np.ndarray | None = None,
        hold_gamma: bool = False,
    ) -> Solution:
        """Maximise, until a step promises less log-likelihood than ``tolerance``.

        With a ``penalty``, each ``|γ|`` costs that much.
        """

    def finished(self, solution: Solution, progress: Progress = silent) -> Solution:
        """A solution to report, without any shortcut that :meth:`solve` took."""
        return solution

    @abstractmethod
    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        """The exposure at γ, with any activities fitted as if there were no communities."""

    @abstractmethod
    def parts(self, exposure: Exposure) -> list[Part]:
        """The model at this exposure, as the chain over partitions takes it."""

    @property
    @abstractmethod
    def solve_cost(self) -> float:
        """About how many nanoseconds a step of :meth:`solve` takes."""

    def unbiased(self, solution: Solution) -> Problem:
        """A problem whose maximum, near this solution, is finite and free of this one's bias."""
        return self

    @abstractmethod
    def node_scores(self, solution: Solution) -> np.ndarray:
        """(K, n) log-likelihood of each node's ties in each community, with its own θ refitted."""

    @abstractmethod
    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """A block table in proportion to the ties that γ would give without communities."""

    @abstractmethod
    def score_sums(self, solution: Solution) -> ScoreSums: ...

    @abstractmethod
    def pearson(self, solution: Solution) -> float:
        """Pearson's χ²."""

    @abstractmethod
    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Each end's sum of residuals and of their squares. Mere rounding counts as 0."""

    @abstractmethod
    def crossed_residuals(self, solution: Solution) -> float:
        """``Σ (A_ij − λ_ij)(A_ji − λ_ji)``, for directed ties."""

    def overdispersion(self, solution: Solution) -> float:
        """How many times as much the ties vary around a model as the family says."""
        return 1.0

    @abstractmethod
    def shortfall(self, solution: Solution) -> float:
        """Half the deviance: how far the ties' log-likelihood is below that of a perfect fit."""

    def surprise(self, generator: Generator) -> np.ndarray:
        """How far each tie lies above what is expected of it, by its part of the deviance."""
        weights, means = self.weights, np.maximum(generator.means(*self.ties), 1e-300)
        return np.where(weights > means, weights * np.log(weights / means) - weights + means, 0)

    @abstractmethod
    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        """The model with the block rates that are likeliest at this exposure."""

    @abstractmethod
    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> tuple[Pairs, np.ndarray]:
        """Ties of the same kind as these. Amounts, if there are any, come in this ``lump``."""

    def thinned(self, kept: float, rng: np.random.Generator) -> tuple[Self, Self]:
        """A random share of the ties, and the rest. A tie stays with the tie back.

        The pairs without a tie are in both, unless a family shares those out too.
        """
        observations = self.dyads.observations(self.ties)
        number = observations.max() + 1
        hidden = rng.permutation(number)[observations] < round((1 - kept) * number)
        return self.subset(~hidden), self.subset(hidden)

    @abstractmethod
    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """How badly these ties predict the ``hidden`` ones, with which they were thinned."""

    def loss_weights(self, exposure: Exposure) -> np.ndarray:
        """What each tie counts for in the paper's scaled losses."""
        return self.weights
