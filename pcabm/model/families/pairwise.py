"""Everything that a family on a list of pairs has in common with the others of its kind."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.covariates.term import Pairs
from pcabm.model.design.exposure import Exposure
from pcabm.model.design.pair_blocks import PairBlocks
from pcabm.model.estimation.coefficients import two_step
from pcabm.model.estimation.part import Part
from pcabm.model.estimation.problem import Loss, Problem, ScoreSums
from pcabm.model.estimation.residuals import Residuals
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Solution
from pcabm.model.families import listed_sums, pair_solver
from pcabm.model.families.listed import Listed
from pcabm.model.families.listed_part import listed_part
from pcabm.model.families.poisson import PoissonProblem

_MODERATE = 50.0
_NEAR_ENOUGH = 0.05  # This is in log-likelihood.
_ACTIVITY_STEPS = 6
_ROUNDING = 1e-9  # This is a share of the number of ties.


@dataclass(frozen=True, eq=False)
class PairwiseProblem(Listed, Problem):
    """A subclass gives its cumulant, moments, mean, draws, saturated likelihood and wording."""

    near: np.ndarray | None = None
    """Activities without communities at some γ, from which those at another are soon reached."""

    @staticmethod
    @abstractmethod
    def to_mean(rates: np.ndarray) -> np.ndarray:
        """The expected weights, from ``B · W``."""

    @abstractmethod
    def draw(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A weight for each pair."""

    @property
    @abstractmethod
    def saturated(self) -> float:
        """The log-likelihood if each pair's mean were its own weight."""

    def starting_gamma(self) -> np.ndarray:
        # What has no estimate as counts has none here either, and is quicker to find out.
        return two_step(PoissonProblem.of(self)).gamma

    def solve(
        self,
        labels: np.ndarray,
        start: Exposure,
        tolerance: float | None = None,
        progress: Progress = silent,
        penalty: np.ndarray | None = None,
        hold_gamma: bool = False,
    ) -> Solution:
        return pair_solver.solve(self, labels, start, tolerance, progress, penalty, hold_gamma)

    def profiled(
        self, start: Solution | Exposure, labels: np.ndarray, tolerance: float | None
    ) -> Solution:
        exposure, rates = (
            (start.exposure, start.rates) if isinstance(start, Solution) else (start, None)
        )
        return pair_solver.solve(self, labels, exposure, tolerance, profile=True, near=rates)

    def _without_communities(self, gamma: np.ndarray) -> Solution:
        if self.near is not None:
            start = self.design.exposure(gamma, self.near)
            return self.solve(self.dyads.modes, start, _NEAR_ENOUGH, hold_gamma=True)
        # The activities that counts would have are a good start, unless γ has run away.
        if np.abs(gamma).sum() < _MODERATE:
            start = PoissonProblem.of(self).unsplit_exposure(gamma)
        else:
            start = self.design.exposure(gamma)
        return self.solve(self.dyads.modes, start, 1e-3, hold_gamma=True)

    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        if not self.has_activity:
            return self.design.exposure(gamma)
        return self._without_communities(gamma).exposure

    def parts(self, exposure: Exposure) -> list[Part]:
        return [listed_part(self, exposure)]

    @property
    def solve_cost(self) -> float:
        per_pair = 40 + 15 * self.design.p + (40 + 10 * self.design.p) * self.has_activity
        return 3e5 + per_pair * len(self.responses) + self.design.n**3 / 100 * self.has_activity

    def node_scores(self, solution: Solution) -> np.ndarray:
        dyads, k, size = self.dyads, solution.k, len(solution.rates)
        own, other = np.concatenate(self.pairs), np.concatenate(self.pairs[::-1])
        weights, offsets = np.tile(self.responses, 2), np.tile(self.offsets(solution.exposure), 2)
        # Each pair is here twice, once for each of its ends to be moved.
        cells = own // dyads.n * k * size + solution.end_labels.take(other)
        logs, scores = np.log(np.maximum(solution.rates, 1e-150)).ravel(), np.empty((k, dyads.n))
        by_end = partial(np.bincount, own, minlength=dyads.n_ends)
        for community in range(k):
            linear = offsets + logs[community * size :].take(cells)
            for _ in range(_ACTIVITY_STEPS * self.has_activity):
                fitted, variance = map(by_end, self.moments(linear))
                step = (self.strength - fitted) / (variance + 1e-100)
                linear += step.clip(-2, 2).take(own)
            scores[community] = dyads.by_node(by_end(weights * linear - self.cumulant(linear)))
        return scores

    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        fitted, _ = self._fitted(self._without_communities(gamma))
        return self.dyads.block_sums(labels, labels.max() + 1, self.pairs, fitted)

    def _fitted(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's mean and variance."""
        model = solution.end_labels, solution.exposure, solution.rates
        means, variances = self.moments(pair_solver.predictors(self, *model))
        return self.counted(means), self.counted(variances)

    def leverages(self, solution: Solution) -> np.ndarray:
        """About how far each pair's fitted value follows its own weight."""
        dyads, pairs, (_, variances) = self.dyads, self.pairs, self._fitted(solution)
        whitened = solution.curvature.root.T @ Residuals.of(solution).at(pairs, self.values)
        inverse = np.square(whitened).sum(axis=0)
        blocks = PairBlocks.of(dyads, pairs, solution.labels, solution.k)
        by_block = 1 / (np.bincount(blocks.number, variances) + pair_solver.PRIOR_PRECISION)
        if self.has_activity:
            by_end = 1 / (dyads.end_sums(pairs, variances) + pair_solver.PRIOR_PRECISION)
            inverse += by_end.take(pairs[0]) + by_end.take(pairs[1])
            # The activities can mimic one rate for each community.
            by_block *= max(1 - blocks.size / len(by_block), 0)
        return np.asarray(np.minimum(variances * (inverse + by_block.take(blocks.number)), 1))

    def score_sums(self, solution: Solution) -> ScoreSums:
        fitted, variances = self._fitted(solution)
        slopes = self.responses - fitted
        return listed_sums.score_sums(solution, self.pairs, self.values, slopes, variances)

    def pearson(self, solution: Solution) -> float:
        fitted, variances = self._fitted(solution)
        return float((np.square(self.responses - fitted) / np.maximum(variances, 1e-15)).sum())

    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        residuals = self.responses - self._fitted(solution)[0]
        sums, squares = (self.dyads.end_sums(self.pairs, residuals**power) for power in (1, 2))
        return sums, squares * (squares.sum() > _ROUNDING * len(self.weights))

    def shortfall(self, solution: Solution) -> float:
        return self.saturated - self.ties_log_likelihood(solution)

    def crossed_residuals(self, solution: Solution) -> float:
        residuals = self.responses - self._fitted(solution)[0]
        return float(residuals @ self.dyads.of_way_back(self.pairs, residuals))

    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        rates = pair_solver.block_rates(self, labels, exposure)
        return Generator(
            exposure.design, labels, exposure.gamma, rates, exposure.activity, self.to_mean
        )

    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> tuple[Pairs, np.ndarray]:
        i, j = generator.design.every_pair
        weights = self.draw(generator.means(i, j), rng)
        return (i[weights > 0], j[weights > 0]), weights[weights > 0].astype(float)

    def thinned(self, kept: float, rng: np.random.Generator) -> tuple[Self, Self]:
        """A gap is as much an observation as a tie, so both are shared out in proportion."""
        observations = self.dyads.observations(self.pairs)
        ties = np.bincount(observations, self.responses > 0)
        hidden = np.zeros(len(ties), dtype=bool)
        for value in (2, 1, 0):
            alike = rng.permutation(np.flatnonzero(ties == value))
            hidden[alike[: round((1 - kept) * len(alike))]] = True
        return self._part(~hidden[observations]), self._part(hidden[observations])

    def _part(self, among: np.ndarray) -> Self:
        ties = among & (self.responses > 0)
        ends = self.pairs[0][ties], self.pairs[1][ties]
        return replace(
            self, ties=ends, weights=self.responses[ties], among=among, as_given=None, wider=None
        )

    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """Nothing is scaled: ``"l2"`` is the squared error, and the others the log loss."""
        rates = pair_solver.block_rates(self, labels, exposure)
        ends = self.dyads.end_labels(labels, int(labels.max()) + 1)
        # A block that happens to have no ties, or no gaps, must not be taken as certain.
        furthest = np.log(2 * len(self.responses) - 1)
        linear = pair_solver.predictors(hidden, ends, exposure, rates).clip(-furthest, furthest)
        if kind == "l2":
            return float(np.square(hidden.responses - hidden.moments(linear)[0]).sum())
        return float(hidden.cumulant(linear).sum() - hidden.responses @ linear - hidden.constant)
