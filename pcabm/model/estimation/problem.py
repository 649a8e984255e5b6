"""Ties, covariates and a likelihood: what every algorithm works on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import TypeVar

import numpy as np
from scipy import sparse

from pcabm._threads import each_in_threads, in_threads, slices
from pcabm.covariates.term import Pairs
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import DirectedDyads, Dyads, pair_keys
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.design.tie_matrix import TieMatrix
from pcabm.model.likelihoods.degree_corrected import DegreeCorrectedPoisson
from pcabm.model.likelihoods.multinomial import label_log_likelihood
from pcabm.model.likelihoods.poisson import TINY, Poisson

Result = TypeVar("Result")
_PART_TIES = 2**17
_ACTIVITY_TOLERANCE = 0.01  # This is in log-likelihood, with weights that average 1.


@dataclass(frozen=True, eq=False)
class Problem:
    """The ties among a design's dyads, each listed once, as counts.

    ``as_given`` is the network's own matrix, where that holds just these ties.
    """

    design: Design
    ties: Pairs
    weights: np.ndarray
    likelihood: Poisson = field(default_factory=Poisson)
    as_given: sparse.csr_array | None = field(default=None, kw_only=True)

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
        values = self.tie_values
        return each_in_threads(lambda at: work(self._ends(at), values[:, at], at), self._parts)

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
        return np.asarray(self.tie_values @ self.weights)

    @cached_property
    def constant(self) -> float:
        return self.likelihood.constant(self.weights)

    @cached_property
    def is_binary(self) -> bool:
        return bool((self.weights == 1).all())

    @cached_property
    def is_whole(self) -> bool:
        return bool((self.weights == np.rint(self.weights)).all())

    @cached_property
    def strength(self) -> np.ndarray:
        """Each end's sum of weights."""
        return self.dyads.end_sums(self.ties, self.weights)

    @property
    def has_activity(self) -> bool:
        return isinstance(self.likelihood, DegreeCorrectedPoisson)

    def parameters(self, labels: np.ndarray) -> int:
        """How many free parameters the ties' likelihood has, with these communities."""
        dyads, quota = self.dyads, self.dyads.quota_of(labels)
        nodes = self.likelihood.node_parameters(self.strength, dyads.roles * sum(quota))
        return self.design.p + dyads.free_rates(quota) + nodes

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

    def exposure(self, gamma: np.ndarray) -> Exposure:
        """The exposure at γ, with any activities fitted as if there were no communities."""
        together = self.dyads.modes, self.dyads.n_modes
        total, blocks = self.observed(*together), Blocks(self.design.exposure(gamma), *together)
        tolerance = _ACTIVITY_TOLERANCE * self.weights.mean()
        return self.likelihood.refit_nodes(blocks, total, self.strength, tolerance).exposure

    def observed(self, labels: np.ndarray, k: int) -> np.ndarray:
        """The block table of the weights."""
        if k == 1:
            return self.dyads.block_sums(labels, k, self.ties, self.weights)

        def sums(part: slice) -> np.ndarray:
            return self.dyads.block_sums(labels, k, self._ends(part), self.weights[part])

        return reduce(np.add, in_threads(sums, self._parts))

    def block_score(self, observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The part of the ties' log-likelihood that depends on (..., K, K) block tables."""
        return self.dyads.total(self.likelihood.block_terms(observed, expected))

    def exposure_score(self, exposure: Exposure) -> float:
        """The part that depends on the exposure alone, ``Σ A log W``."""
        activity = exposure.activity
        nodes = 0 if activity is None else self.strength @ np.log(np.maximum(activity, TINY))
        return float(exposure.gamma @ self.tie_sums + nodes)

    def tie_score(self, exposure: Exposure, observed: np.ndarray, expected: np.ndarray) -> float:
        """The ties' log-likelihood given the communities, less the constant."""
        return float(self.block_score(observed, expected).sum()) + self.exposure_score(exposure)

    def log_likelihood(
        self, exposure: Exposure, observed: np.ndarray, expected: np.ndarray, sizes: np.ndarray
    ) -> float:
        """The complete log-likelihood, of the ties and of the labels."""
        ties = self.tie_score(exposure, observed, expected) + self.constant
        return ties + self.label_score(sizes)

    def squared_error(
        self, exposure: Exposure, labels: np.ndarray, rates: np.ndarray, tie_means: np.ndarray
    ) -> float:
        """``Σ (A − λ)²`` for counts, which is λ² on every pair plus ``A² − 2Aλ`` on the ties."""
        squared = Blocks(exposure.squared(), labels, len(rates) // self.dyads.roles).totals()
        on_ties = self.weights @ (self.weights - 2 * tie_means)
        return float(self.dyads.total(squared * rates**2) + on_ties)

    def log_exposures(self, exposure: Exposure) -> np.ndarray:
        """``log W`` at each tie."""
        return np.asarray(exposure.gamma @ self.tie_values + exposure.log_activity(self.ties))

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        """Each tie's weight over its exposure."""
        return np.asarray(self.weights * np.exp(np.minimum(-self.log_exposures(exposure), 200)))

    def with_ties(self, ties: Pairs, weights: np.ndarray) -> Problem:
        return replace(self, ties=ties, weights=weights, as_given=None)

    def subset(self, chosen: np.ndarray) -> Problem:
        """The same problem with only some of its ties."""
        return self.with_ties((self.ties[0][chosen], self.ties[1][chosen]), self.weights[chosen])

    def thinned(self, kept: float, rng: np.random.Generator) -> tuple[Problem, Problem]:
        """A random share of the data, and the rest. The pairs without a tie are in both.

        A tie stays with the tie back, which would otherwise give it away.
        """
        observations = self.dyads.observations(self.ties)
        number = observations.max() + 1
        hidden = rng.permutation(number)[observations] < round((1 - kept) * number)
        return self.subset(~hidden), self.subset(hidden)

    def as_poisson(self) -> Problem:
        return self

    def with_design(self, design: Design) -> Problem:
        return replace(self, design=design)

    def as_counts(self) -> Problem:
        """Weights scaled up to a mean of 1 if they are smaller.

        Shares or correlations, read as counts, are so little evidence that one community wins.
        """
        return self.times(1 / self.unit)

    def times(self, factor: float) -> Problem:
        return self if factor == 1 else self.with_ties(self.ties, self.weights * factor)

    @property
    def unit(self) -> float:
        """The weight that counts as one event."""
        return min(float(self.weights.mean()), 1.0)


@dataclass(frozen=True, eq=False)
class LogitProblem(Problem):
    """Yes-or-no ties, fitted on a list of the pairs: all of them, or those marked in ``among``.

    What it inherits takes the same ties as counts, which serves for starts.
    """

    among: np.ndarray | None = None

    @cached_property
    def pairs(self) -> Pairs:
        i, j = self.design.every_pair
        return (i, j) if self.among is None else (i[self.among], j[self.among])

    @cached_property
    def values(self) -> np.ndarray:
        """(p, pairs) values of the terms."""
        return self.design.values(*self.pairs)

    @cached_property
    def tied(self) -> np.ndarray:
        """1 for each pair that has a tie, and 0 for the others."""
        n, tied = self.design.n, np.zeros(len(self.pairs[0]))
        tied[pair_keys(self.pairs, n).searchsorted(pair_keys(self.ties, n))] = 1
        return tied

    def reversed(self, values: np.ndarray) -> np.ndarray:
        """From (..., pairs) values of directed pairs, those of the way back: 0 if unseen."""
        assert isinstance(self.dyads, DirectedDyads)
        ways = self.pairs, self.dyads.reversed(self.pairs)
        keys, wanted = (pair_keys(way, self.design.n) for way in ways)
        back = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        return np.asarray(values[..., back] * (keys[back] == wanted))

    def offsets(self, exposure: Exposure) -> np.ndarray:
        """``log W`` at each pair."""
        return np.asarray(exposure.gamma @ self.values + exposure.log_activity(self.pairs))

    def thinned(self, kept: float, rng: np.random.Generator) -> tuple[Problem, Problem]:
        """A gap is as much an observation as a tie, so both are shared out in proportion."""
        observations = self.dyads.observations(self.pairs)
        ties = np.bincount(observations, self.tied)
        hidden = np.zeros(len(ties), dtype=bool)
        for value in (2, 1, 0):
            alike = rng.permutation(np.flatnonzero(ties == value))
            hidden[alike[: round((1 - kept) * len(alike))]] = True
        return self._part(~hidden[observations]), self._part(hidden[observations])

    def _part(self, among: np.ndarray) -> LogitProblem:
        ties = among & (self.tied == 1)
        ends = self.pairs[0][ties], self.pairs[1][ties]
        return replace(self, ties=ends, weights=np.ones(len(ends[0])), among=among, as_given=None)

    def as_poisson(self) -> Problem:
        return Problem(self.design, self.ties, self.weights, self.likelihood)
