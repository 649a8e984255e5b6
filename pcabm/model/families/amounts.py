"""How much, where there is a tie: the logarithms of the weights as normal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp

from pcabm._progress import Progress, silent
from pcabm.covariates.term import Pairs
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.part import Part
from pcabm.model.estimation.problem import Loss, Problem, ScoreSums
from pcabm.model.estimation.residuals import Residuals
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Curvature, Solution
from pcabm.model.estimation.ties import Ties
from pcabm.model.families import listed_sums
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.families.tie_regression import Effects, TieRegression
from pcabm.model.labels import one_hot

# These are shares of the values' length.
_EXACT = 1e-10
_ROUGH = 1e-3
_FLAT = 1e-6  # A term says nothing if less than this share of its sum of squares is left.
_FEWEST_SPARE = 3  # With fewer degrees of freedom, the activities have fitted everything.
_LEAST_VARIANCE = 1e-4  # This is a share of that of the logarithms.
_LEAST_ACTIVITY = 0.005  # The activities' variance is at least this share of a tie's.
_FURTHEST = 3.0  # In standard deviations, how far from its mean a chain takes an amount to be.
_TILTS = np.outer([-1, 1], [0.5, 1, 1.5, 2, 3]).ravel()
_SAMPLED = 20_000
_HIGH_LEVERAGE = 0.1
_PRIOR_TIES = 10  # A node's own variance is shrunk as if it had this many more typical ties.


class Spread(NamedTuple):
    """The variance of one tie without communities, and its ratio to that of the activities."""

    variance: float
    shrinkage: float


@dataclass(frozen=True, eq=False)
class AmountGenerator(Generator):
    """Here λ is the median amount of a pair if it is tied."""

    deviation: float = field(kw_only=True)
    """Of the logarithm."""

    def averaged(self, groups: Sequence[Generator], ties: Sequence[int]) -> Generator:
        variances = [one.deviation**2 for one in groups if isinstance(one, AmountGenerator)]
        return replace(self, deviation=float(np.sqrt(np.average(variances, weights=ties))))


@dataclass(frozen=True, eq=False)
class AmountProblem(Problem):
    """``log A_ij ~ Normal(log B[c_i, c_j] + log W_ij, σ²)``, on the tied pairs alone.

    Coefficients are those of ordinary least squares. Wherever the activities themselves are used,
    they are shrunk, since a node may have one tie.
    """

    precisions: np.ndarray | None = None
    """If the ties' variances differ, σ² over each."""

    @cached_property
    def _level(self) -> float:
        return float(np.log(self.weights).mean())

    @cached_property
    def _rows(self) -> np.ndarray:
        """The terms, and last the logarithms. Those are rounded, so that no unit changes them."""
        return np.vstack([self.tie_values, np.round(np.log(self.weights) - self._level, 9)])

    @cached_property
    def _precisions(self) -> np.ndarray:
        return np.ones(len(self.weights)) if self.precisions is None else self.precisions

    @cached_property
    def _regression(self) -> TieRegression:
        return TieRegression(self.dyads, self.ties, self._precisions)

    @cached_property
    def _total_variance(self) -> float:
        return float(self._rows[-1].var()) or 1.0

    def _squares(self, residuals: np.ndarray) -> float:
        return float(self._precisions @ np.square(residuals))

    @property
    def unit(self) -> float:
        return 1.0

    @property
    def typical_weight(self) -> float:
        return 1.0

    def _curvature(self, effects: Effects) -> Curvature:
        """At a variance of 1."""
        left, precisions = effects.residuals[:-1], self._precisions
        squares = np.square(self.tie_values) @ precisions
        information = left * precisions @ left.T
        return Curvature.of(information, squares, precisions.sum(), _FLAT, self.design.fixed)

    def _unshrunk(self, labels: np.ndarray, tolerance: float) -> Effects:
        """The regression of every row. That without communities is often asked for, so is kept."""
        is_unsplit = labels.max() < self.dyads.n_modes
        if is_unsplit and (kept := [one for at, one in self._kept.items() if at <= tolerance]):
            return kept[0]
        shrinkage = 0 if self.has_activity else np.inf
        effects = self._regression.fit(self._rows, labels, shrinkage, tolerance)
        if is_unsplit:
            self._kept[tolerance] = effects
        return effects

    @cached_property
    def _kept(self) -> dict[float, Effects]:
        return {}

    def _spare(self, effects: Effects, labels: np.ndarray) -> int:
        """The degrees of freedom that the blocks and the activities leave."""
        free = self.dyads.free_rates(self.dyads.quota_of(labels)) + self.design.p
        empty = free - len(effects.blocks.code)
        return len(self.weights) - self.parameters(labels) + empty

    def solve(
        self,
        labels: np.ndarray,
        start: Exposure,
        tolerance: float | None = None,
        progress: Progress = silent,
        penalty: np.ndarray | None = None,
        hold_gamma: bool = False,
    ) -> Solution:
        progress(0.5, "Estimating coefficients")
        design, m = self.design, len(self.weights)
        every = self._unshrunk(labels, _EXACT if tolerance is None else _ROUGH)
        gamma, variance = design.pinned(start).gamma, self._total_variance
        if penalty is not None:
            variance = self._spread.variance

        def slope(gamma: np.ndarray) -> np.ndarray:
            left = np.append(-gamma, 1) @ every.residuals
            return np.asarray(every.residuals[:-1] @ (self._precisions * left) * ~design.fixed)

        curvature = self._curvature(every)
        if not hold_gamma:
            gamma = (
                gamma + curvature.divided(variance).step(slope(gamma) / variance, gamma, penalty)[0]
            )
        own = every.combined(np.append(-gamma, 1))
        squares = self._squares(own.residuals)
        spare = self._spare(every, labels) - curvature.root.shape[1]
        is_saturated, likeliest = spare < _FEWEST_SPARE, variance
        if not is_saturated and penalty is None:
            least = _LEAST_VARIANCE * self._total_variance
            variance, likeliest = max(squares / spare, least), max(squares / m, least)
        density = -(m * np.log(2 * np.pi * likeliest) + squares / likeliest) / 2 - m * self._level
        counts = own.blocks.table(np.bincount(own.blocks.number).astype(float))
        counts += np.diag(np.diag(counts))
        rates = own.blocks.table(np.exp(own.of_blocks + self._level))
        return Solution(
            labels=labels,
            exposure=design.exposure(gamma, np.exp(own.of_ends) if self.has_activity else None),
            observed=counts,
            rates=rates,
            expected=counts / np.where(rates > 0, rates, 1),
            curvature=curvature.divided(variance),
            gradient=slope(gamma) / variance,
            end_parts=every.of_ends[:-1],
            block_parts=every.blocks.table(every.of_blocks[:-1]),
            absorbed=curvature.flat_terms | (is_saturated and self.has_activity) & ~design.fixed,
            infinite=np.zeros(design.p, dtype=bool),
            converged=True,
            log_likelihood=float(density + self.label_score(np.bincount(labels))),
            variance=variance,
        )

    def _residuals(self, solution: Solution) -> np.ndarray:
        """Each tie's, in standard deviations."""
        left = np.log(self.weights / solution.means(self.ties, self.tie_values))
        return np.asarray(np.round(left, 9) * np.sqrt(self._precisions / solution.variance))

    @cached_property
    def _spread(self) -> Spread:
        modes, start = self.dyads.modes, self.design.exposure(np.zeros(self.design.p))
        base = self.solve(modes, start, _ROUGH)
        if not self.has_activity:
            return Spread(base.variance, np.inf)
        logs = np.append(-base.gamma, 1) @ self._rows
        whole = self._squares(logs - logs.mean()) / len(logs)
        # What the activities take away is the variance of two of them.
        activity = max((whole - base.variance) / 2, _LEAST_ACTIVITY * base.variance)
        return Spread(base.variance, base.variance / activity)

    @cached_property
    def _unsplit(self) -> Effects:
        return self._regression.fit(self._rows, self.dyads.modes, self._spread.shrinkage, _ROUGH)

    def _shrunk(self, gamma: np.ndarray, labels: np.ndarray) -> Effects:
        """The regression of what γ leaves of the logarithms, with the activities shrunk."""
        if labels.max() < self.dyads.n_modes:
            return self._unsplit.combined(np.append(-gamma, 1))
        rows = np.append(-gamma, 1)[None] @ self._rows
        return self._regression.fit(rows, labels, self._spread.shrinkage).combined(np.ones(1))

    def _standardised(self, gamma: np.ndarray) -> np.ndarray:
        """The residuals without communities, in units of σ."""
        left = self._shrunk(gamma, self.dyads.modes).residuals
        return np.asarray(left / np.sqrt(self._spread.variance))

    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        gamma = self.design.pinned(self.design.exposure(gamma)).gamma
        of_ends = np.append(-gamma, 1) @ self._unsplit.of_ends
        return self.design.exposure(gamma, np.exp(of_ends) if self.has_activity else None)

    def for_sampling(self, base: Solution) -> tuple[Problem, Solution]:
        """Three things that would each make communities of their own are taken out.

        They are any bend in how the amounts follow their means, erratic nodes, and freak amounts.
        """
        (logs, left), (i, j) = self._straightened(base.gamma), self.ties
        deviation = np.sqrt(self._spread.variance)
        squares = np.minimum(np.square(left), (_FURTHEST * deviation) ** 2)
        spreads = self.dyads.end_sums(self.ties, squares / (squares.mean() or 1)) + _PRIOR_TIES
        spreads /= self._regression.degrees + _PRIOR_TIES
        variances = spreads.take(i) * spreads.take(j)
        limit = _FURTHEST * deviation * np.sqrt(variances)
        weights = np.exp(logs - left + left.clip(-limit, limit))
        problem = replace(self.with_ties(self.ties, weights), precisions=1 / variances)
        return problem, problem.solve(base.labels, base.exposure, _ROUGH)

    def _straightened(self, gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms and their residuals, less Tukey's (1949) term for non-additivity.

        Small counts need it, since they stop at 1.
        """
        logs, left = self._rows[-1], self._shrunk(gamma, self.dyads.modes).residuals
        if not (self.has_activity or self.design.p):
            return logs, left
        bend = np.square(logs - left - (logs - left).mean())
        own = self._regression.fit(bend[None], self.dyads.modes, self._spread.shrinkage, _ROUGH)
        others = np.vstack([own.residuals, self._unsplit.residuals[:-1][~self.design.fixed]])
        slopes = np.linalg.lstsq(others @ others.T, others @ left, rcond=1e-8)[0]
        if np.ptp(slopes[0] * bend) > np.ptp(logs):  # So few ties cannot tell of any bend.
            return logs, left
        return logs - slopes[0] * bend, left - slopes @ others

    def parts(self, exposure: Exposure) -> list[Part]:
        own, variance = self._shrunk(exposure.gamma, self.dyads.modes), self._spread.variance
        squares = self._squares(own.residuals)
        if self.has_activity:
            squares += self._spread.shrinkage * own.of_ends @ own.of_ends
        weights = self._regression.matrix(self._precisions * own.residuals / np.sqrt(variance))
        return [
            Part.normal(self.dyads, weights, self._regression.links.data, -squares / variance / 2)
        ]

    def views(self, exposure: Exposure) -> list[tuple[Ties, Exposure]]:
        """The ties that are heavier than expected, by how much."""
        excess, design = self._standardised(exposure.gamma) * self._precisions, self.design.take([])
        heavier = excess >= np.median(excess)
        weights = np.maximum(excess[heavier], 0) + 0.01
        view = PoissonProblem(design, (self.ties[0][heavier], self.ties[1][heavier]), weights, True)
        return [(view, design.exposure(np.zeros(0), view.strength / view.strength.mean()))]

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        return np.asarray(np.exp(self._standardised(exposure.gamma).clip(-_FURTHEST, _FURTHEST)))

    @property
    def solve_cost(self) -> float:
        each = 2e4 + 20 * len(self.weights) + (3e5 + 30 * len(self.weights)) * self.has_activity
        return 2e5 + (1 + self.design.p) * each

    def node_scores(self, solution: Solution) -> np.ndarray:
        dyads, k, own = self.dyads, solution.k, self._shrunk(solution.gamma, solution.labels)
        members = one_hot(solution.end_labels, dyads.roles * k)
        left = own.residuals + own.of_blocks.take(own.blocks.number)
        counts = self._regression.links @ members
        sums = self._regression.matrix(self._precisions * left) @ members
        sums += counts * own.of_ends[:, None]
        means, scores = own.blocks.table(own.of_blocks, own.of_blocks.mean()), []
        for community in range(k):
            towards = means[dyads.end_labels(np.full(dyads.n, community), k)]
            rest = (sums - counts * towards).sum(axis=1)
            by_end = (towards * (sums - counts * towards / 2)).sum(axis=1)
            by_end += np.square(rest) / (self._regression.degrees + self._spread.shrinkage) / 2
            scores.append(dyads.by_node(by_end))
        return np.array(scores) / self._deviation(own) ** 2

    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """The number of ties, over the factor by which their amounts exceed those expected."""
        k, left = labels.max() + 1, self._shrunk(gamma, self.dyads.modes).residuals
        counts, sums = (self.dyads.block_sums(labels, k, self.ties, left**n) for n in (0, 1))
        return np.asarray(counts * np.exp(-sums / np.maximum(counts, 1)))

    def score_sums(self, solution: Solution) -> ScoreSums:
        """The residuals are widened by what the activities took from them, as in HC1.

        A tie that nearly decides a coefficient has hardly any residual, and gets what it lost.
        """
        labels, m = solution.labels, len(self.weights)
        without = replace(self, has_activity=False).parameters(labels)
        widening = np.sqrt(max(m - without, 1) / max(m - self.parameters(labels), 1))
        weights = self._precisions / solution.variance
        whitened = solution.curvature.root.T @ Residuals.of(solution).at(self.ties, self.tie_values)
        leverages, left = np.square(whitened).sum(axis=0) * weights, self._residuals(solution)
        left = np.copysign(np.sqrt(left**2 + leverages * (leverages > _HIGH_LEVERAGE)), left)
        slopes = widening * left * np.sqrt(weights)
        return listed_sums.score_sums(solution, self.ties, self.tie_values, slopes, weights)

    def pearson(self, solution: Solution) -> float:
        """σ² is estimated, so it is as many as the degrees of freedom."""
        return float(len(self.dyads) - self.parameters(solution.labels))

    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        left = self._residuals(solution)
        return self.dyads.end_sums(self.ties, left), self.dyads.end_sums(self.ties, left**2)

    def crossed_residuals(self, solution: Solution) -> float:
        left = self._residuals(solution)
        return float(left @ self.dyads.of_way_back(self.ties, left))

    def overdispersion(self, solution: Solution) -> float:
        """The least variance of a normal distribution whose tails are as long as the residuals'.

        Amounts that are nearly all alike, as ratings can be, have tails far beyond their variance.
        """
        left = self._residuals(solution)[:: -(-len(self.weights) // _SAMPLED)]
        if not left.any():
            return 1.0
        scores = (left - left.mean()) / (left.std() or 1)
        growth = logsumexp(np.outer(_TILTS, scores), axis=1) - np.log(len(scores))
        return float(max((2 * growth / _TILTS**2).max(), 1))

    def shortfall(self, solution: Solution) -> float:
        """In units of the logarithms' whole variance, so that it compares between models."""
        squares = np.square(self._residuals(solution)).sum() * solution.variance
        return float(squares / self._total_variance / 2)

    def _deviation(self, own: Effects) -> float:
        """σ, with an allowance for what the blocks and the shrunk activities have fitted."""
        degrees, m = self._regression.degrees, len(self.weights)
        fitted = len(own.of_blocks) + (degrees / (degrees + self._spread.shrinkage)).sum()
        variance = self._squares(own.residuals) / max(m - fitted, m / 4)
        return float(np.sqrt(max(variance, _LEAST_VARIANCE * self._total_variance)))

    def generator(self, exposure: Exposure, labels: np.ndarray) -> AmountGenerator:
        own = self._shrunk(exposure.gamma, labels)
        typical = own.of_blocks.take(own.blocks.number).mean()
        rates = np.exp(own.blocks.table(own.of_blocks, typical) + self._level)
        activity = np.exp(own.of_ends) if self.has_activity else None
        return AmountGenerator(
            self.design, labels, exposure.gamma, rates, activity, deviation=self._deviation(own)
        )

    def surprise(self, generator: Generator) -> np.ndarray:
        return np.asarray(np.square(np.maximum(self._scores(generator), 0)) / 2)

    def _scores(self, generator: Generator) -> np.ndarray:
        assert isinstance(generator, AmountGenerator)
        return np.asarray(np.log(self.weights / generator.means(*self.ties)) / generator.deviation)

    def draw(self, generator: Generator, ties: Pairs, rng: np.random.Generator) -> np.ndarray:
        """An amount for each of these pairs. Weights that come in steps keep to them."""
        assert isinstance(generator, AmountGenerator)
        amounts = generator.means(*ties) * rng.lognormal(0, generator.deviation, len(ties[0]))
        if self.grain is None:
            return np.asarray(amounts)
        amounts = np.maximum(np.rint(amounts / self.grain), 1) * self.grain
        return np.minimum(amounts, self.weights.max()) if self.is_scale else amounts

    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> tuple[Pairs, np.ndarray]:
        return self.ties, self.draw(generator, self.ties, rng)

    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """Of whatever kind, it is minus the log-density of the hidden logarithms."""
        generator = self.generator(exposure, labels)
        return float((np.square(hidden._scores(generator)) / 2 + np.log(generator.deviation)).sum())
