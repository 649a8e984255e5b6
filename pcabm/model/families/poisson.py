"""The paper's family: ties as counts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import kl_div

from pcabm._progress import Progress, silent
from pcabm.covariates.term import Pairs
from pcabm.covariates.wording import RATE
from pcabm.model.design.blocks import Blocks, pair_counts
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.part import Part
from pcabm.model.estimation.problem import Loss, Problem, ScoreSums
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.ties import Ties
from pcabm.model.estimation.wording import Wording
from pcabm.model.families import count_solver, count_sums
from pcabm.model.families.counts import Counts
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.poisson import TINY

# Once a few pairs in a hundred are tied, real ties come in triangles. That adds about as much
# variance as a density of a fifth takes away.
_SPARSE = 0.97
_CLUSTERING = 0.8
_LEAST_VARIANCE = 0.2  # Ties that hardly vary must not count for ever more.
# Weights are uneven from this dispersion, in units of the lightest tie. They then get the higher
# measure of it, but at most this many times the lower.
_UNEVEN = 1.5
# A few heavy ties would make communities of their own, so the chain raises the weights to the first
# of these powers that leaves their tail no longer than that of counts.
_POWERS = (0.7, 0.5, 0.35, 0.25)
_TAIL_MARGIN = 1.0  # This is in log-likelihood. True counts that go beyond it lose little.
_ACTIVITY_TOLERANCE = 0.01  # This is in log-likelihood, with weights that average 1.


@dataclass(frozen=True, eq=False)
class PoissonProblem(Counts, Problem):
    """``A_ij ~ Poisson(B[c_i, c_j] · W_ij)``. Its cost follows the ties, and not the pairs."""

    power: float = 1.0
    """To which the network's own weights were raised."""

    wording = Wording(
        "Poisson",
        ties="counts",
        outcome="a Poisson count whose mean is",
        scale=RATE,
        mean="Expected",
        own_errors="Poisson",
        is_papers=True,
    )

    @classmethod
    def of(cls, ties: Ties) -> PoissonProblem:
        """Any family's ties read as counts, for the paper's algorithms and for starts."""
        if isinstance(ties, cls):
            return ties
        return cls(ties.design, ties.ties, ties.weights, ties.has_activity, as_given=ties.as_given)

    def solve(
        self,
        labels: np.ndarray,
        start: Exposure,
        tolerance: float | None = None,
        progress: Progress = silent,
        penalty: np.ndarray | None = None,
        hold_gamma: bool = False,
    ) -> Solution:
        return count_solver.solve(self, labels, start, tolerance, progress, penalty, hold_gamma)

    def finished(self, solution: Solution, progress: Progress = silent) -> Solution:
        # Without convergence there is no maximum to finish at.
        if self.design.exact_kernel is None or not solution.converged:
            return solution
        found = count_solver.solve(
            self,
            solution.labels,
            solution.exposure,
            progress=progress,
            exact=True,
        )
        return replace(found, absorbed=solution.absorbed, infinite=solution.infinite)

    def for_sampling(self, base: Solution) -> tuple[Problem, Solution]:
        """Weights with a longer tail than counts have are raised to a power that shortens it.

        A power keeps the model's form, since it turns a product of factors into another.
        """
        problem, solution = self, base
        for power in () if self.is_binary else _POWERS:
            if not problem._has_long_tail(solution):
                break
            weights = np.round(np.power(self.weights / self.weights.max(), power), 12)
            weights = np.maximum(weights, 1e-12)
            problem = replace(self.with_ties(self.ties, weights / weights.mean()), power=power)
            problem = problem.with_design(self.design.freed())
            start = problem.design.exposure(power * base.gamma)
            solution = problem.solve(base.labels, start, _ACTIVITY_TOLERANCE)
        return problem, solution

    @property
    def as_stand_in(self) -> str:
        if self.power == 1:
            return ""
        return (
            "The weights have a longer tail than counts, so the communities were sampled with the "
            f"weights raised to the power {self.power:g} and scaled to a mean of 1; the "
            "estimates use them as given."
        )

    def _has_long_tail(self, base: Solution) -> bool:
        """Whether more ties are very surprising than could be among counts of the same variance.

        Of counts, at most a share exp(−x) have a deviance above 2x.
        """
        weights, means = self.weights, np.maximum(count_sums.tie_means(self, base), TINY**0.5)
        above = weights > means
        surprise = kl_div(weights[above], means[above]) / min(self._dispersions(base))
        allowed = np.log(len(self.dyads) / np.arange(1, len(surprise) + 1))
        return bool((np.sort(surprise)[::-1] > allowed + _TAIL_MARGIN).any())

    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        together, start = (self.dyads.modes, self.dyads.n_modes), self.design.exposure(gamma)
        total, blocks = self.observed(*together), Blocks(self.design.pinned(start), *together)
        tolerance = _ACTIVITY_TOLERANCE * self.weights.mean()
        return self.likelihood.refit_nodes(blocks, total, self.strength, tolerance).exposure

    def parts(self, exposure: Exposure) -> list[Part]:
        dyads, classes = self.dyads, self.design.classes
        total = dyads.total(Blocks(exposure, dyads.modes, dyads.n_modes).totals())
        kernel = classes.kernel(exposure.gamma)
        # The total is left after taking self-pairs off, and can cancel down to their rounding.
        rounding = np.finfo(float).eps * kernel.max() * exposure.node_weights.max() ** 2
        rate = self.weights.sum() / max(total, rounding, TINY)

        def exact_reach(labels: np.ndarray, k: int) -> np.ndarray:
            return np.asarray(rate * (exposure @ dyads.at_ends(one_hot(labels, k))))

        part = Part(
            dyads,
            self.adjacency,
            self.design.excluded,
            classes,
            mass=exposure.node_weights,
            table=classes.table(rate * kernel * classes.observed),
            log_likelihood=self.weights.sum() * np.log(rate)
            + self.exposure_score(exposure)
            + self.constant,
            exact_reach=None if classes.is_exact else exact_reach,
        )
        return [part]

    @property
    def solve_cost(self) -> float:
        design = self.design
        passes = (1 + design.p) * (2 + design.p) / 2 + 10 * (1 + design.p) * self.has_activity
        return passes * (3e4 + 20 * design.n + design.kernel.cost) + 10 * len(self.weights)

    def node_scores(self, solution: Solution) -> np.ndarray:
        members = one_hot(solution.labels, solution.k)
        ties, exposed = (self.towards(m, members) for m in (self.tie_matrix, solution.exposure))
        rates = self.likelihood.rates(members.T @ ties, members.T @ exposed)
        return np.asarray(sum(map(self.likelihood.profile_terms, ties, exposed, rates)))

    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        return Blocks(self.unsplit_exposure(gamma), labels, labels.max() + 1).totals()

    def score_sums(self, solution: Solution) -> ScoreSums:
        return count_sums.score_sums(self, solution)

    def pearson(self, solution: Solution) -> float:
        return self._pearson(count_sums.tie_means(self, solution))

    def _pearson(self, tie_means: np.ndarray) -> float:
        fitted = np.maximum(tie_means, TINY**0.5)
        return float((self.weights**2 / fitted).sum() - self.weights.sum())

    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        return count_sums.end_residuals(self, solution)

    def crossed_residuals(self, solution: Solution) -> float:
        return count_sums.crossed_residuals(self, solution)

    def overdispersion(self, solution: Solution) -> float:
        """Yes-or-no ties vary less than counts, by at least their density.

        Other counts get the lower of two measures. Communities inflate the first where a few pairs
        have large means, and a few unexpected ties inflate the second. But activities take up some
        of the variance of uneven weights, so those get the higher, within a bound unless they were
        raised to a power.
        """
        weights, pairs = self.weights, len(self.dyads)
        if self.is_binary:
            variance = 1 - len(weights) / pairs
            variance = max(variance, min(variance / _CLUSTERING, _SPARSE), _LEAST_VARIANCE)
            return float(weights[0] * variance)
        low, high = sorted(self._dispersions(solution))
        if self.power < 1:
            return high
        return low if low < _UNEVEN * weights.min() else min(high, _UNEVEN * low)

    def _dispersions(self, solution: Solution) -> list[float]:
        weights, pairs = self.weights, len(self.dyads)
        means = count_sums.tie_means(self, solution)
        squares = self.squared_error(solution.exposure, solution.labels, solution.rates, means)
        freedom = max(pairs - self.parameters(solution.labels), 1)
        measures = squares / weights.sum() * pairs, self._pearson(means)
        return [float(max(one / freedom, _LEAST_VARIANCE * weights.min())) for one in measures]

    def shortfall(self, solution: Solution) -> float:
        saturated = self.weights @ np.log(self.weights) + self.constant
        return float(saturated - self.ties_log_likelihood(solution))

    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        k = labels.max() + 1
        totals = Blocks(exposure, labels, k).totals()
        rates = self.likelihood.rates(self.observed(labels, k), totals)
        return Generator(exposure.design, labels, exposure.gamma, rates, exposure.activity)

    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> tuple[Pairs, np.ndarray]:
        if self.is_binary:
            weight = self.weights[0]
            ties, ones = replace(generator, rates=generator.rates / weight).presence(rng)
            return ties, ones * weight
        lump = max(lump or 0, self.grain or self.unit)
        ties, counts = generator.counts(rng, 1 / lump)
        return ties, counts * lump

    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """Pairs without a tie enter through their expected share of the exposure."""
        design = self.design
        share = len(hidden.weights) / len(self.weights)
        if exposure.activity is not None:
            # A node whose ties are all hidden has no activity, so no model can predict them.
            hidden = hidden.subset(
                exposure.activity[hidden.ties[0]] * exposure.activity[hidden.ties[1]] > 0
            )
        k, gamma = int(labels.max()) + 1, exposure.gamma
        observed = self.observed(labels, k)
        expected = np.maximum(Blocks(exposure, labels, k).totals(), 0) / (1 + share)
        # Half a typical tie at the overall rate keeps an empty block from costing infinitely much.
        prior = self.weights.mean() / 2
        rates = (observed + prior) / (expected + prior * expected.sum() / observed.sum())
        ends = design.dyads.end_labels(labels, k)
        on_ties = rates[ends[hidden.ties[0]], ends[hidden.ties[1]]]
        if kind == "nll":
            fitted = (
                hidden.weights @ np.log(on_ties) + hidden.exposure_score(exposure) + hidden.constant
            )
            return float(share * self.dyads.total(rates * expected) - fitted - hidden.weights.sum())
        # The paper's losses take the covariates as given, not centred, where floats allow.
        unit = np.exp(-(design.offset(gamma) or 0))
        adjusted, rates, on_ties = (
            unit * hidden.adjusted_weights(exposure),
            unit * rates,
            unit * on_ties,
        )
        pairs = pair_counts(design.dyads, labels, k) * share / (1 + share)
        if kind == "snll":
            return float(self.dyads.total(pairs * rates) - adjusted @ np.log(on_ties))
        return float(self.dyads.total(pairs * rates**2) + adjusted @ (adjusted - 2 * on_ties))

    def loss_weights(self, exposure: Exposure) -> np.ndarray:
        return self.adjusted_weights(exposure)
