"""Sampling one mode: each node's probabilities, and draws of the labels for the estimates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import one_hot
from pcabm.model.search import tuning
from pcabm.model.search.sampler import Sampler

# γ is not redrawn if a pair term has this share of its variance between the blocks.
_MIRRORED = 0.5
_ROUND_SWEEPS = 30  # This is the most with one part. With more, a new γ costs relatively more.
# These hold however large the network is.
_LEAST_ROUNDS = 4
_LEAST_MOST_ROUNDS = 32


@dataclass(frozen=True, eq=False)
class Posterior:
    """What a chain says about the mode that it started in.

    Attributes
    ----------
    memberships : ndarray
        (n, K) probabilities, for the communities as they were numbered at the start.
    draws : list of ndarray
        A few dozen draws of the labels, spread along the chain.
    estimates : ndarray
        γ given each draw of the labels that has one. It has no rows unless most do.
    estimator : Problem
        The problem whose maxima those are.
    gamma : ndarray
        The chain's own, averaged along it.
    exposure : Exposure
        That of the last estimate, from which the next is soon reached.
    gap : float
        The mean distance between a node's memberships in the chain's two halves, from 0 to 1.
    """

    memberships: np.ndarray
    draws: list[np.ndarray]
    estimates: np.ndarray
    estimator: Problem
    gamma: np.ndarray
    exposure: Exposure
    sweeps: int
    gap: float


def sample(sampler: Sampler, labels: np.ndarray, briefly: bool = False) -> Posterior:
    """Run a chain from these labels, doubling its length until its two halves agree.

    ``briefly``, it makes only the fewest draws that can be pooled.
    """
    sampler.restart(1)
    sampler.message, began = "Working out how sure each node's community is", sampler.spent
    rounds, budget = _Rounds(sampler, labels), 0 if briefly else tuning.SAMPLING_NS * sampler.effort
    number = int(np.clip(budget / rounds.cost, _LEAST_ROUNDS, tuning.DRAWS)) // 2
    rounds.run((number + 1) // 2)
    rounds.draws, rounds.estimates = [], []
    total = rounds.run(number)
    while True:
        sampler.share += (1 - sampler.share) / 3
        latest = rounds.run(number)
        gap = np.abs(total - latest).sum() / (2 * len(labels) * number * rounds.sweeps)
        total, number = total + latest, 2 * number
        is_spent = sampler.spent - began > budget / 2
        is_long = briefly or number >= _LEAST_MOST_ROUNDS * sampler.effort
        if gap < tuning.SETTLED / sampler.effort or (
            is_spent and (is_long or gap < tuning.UNSETTLED)
        ):
            break
    usable = rounds.estimates if 2 * len(rounds.estimates) > number else []
    estimates = np.reshape(usable, (len(usable), len(sampler.base.gamma)))
    draws = rounds.draws[:: max(1, number // (2 * tuning.DRAWS))]
    estimator, exposure = rounds.estimator, sampler.joint
    if sampler.problem is not sampler.asked[0]:
        estimator, exposure = sampler.asked[0], sampler.asked[1].exposure
        if len(estimates):
            given = estimator.solve(labels, exposure, estimator.typical_weight)
            estimator, exposure = estimator.unbiased(given), given.exposure
            few = draws[:: max(1, len(draws) // tuning.DRAWS)]
            estimates = estimates_given(estimator, few, exposure)
    return Posterior(
        total / total.sum(axis=1, keepdims=True),
        draws,
        estimates,
        estimator,
        np.mean(rounds.means, axis=0),
        exposure,
        number * rounds.sweeps,
        float(gap),
    )


def estimates_given(problem: Problem, draws: Sequence[np.ndarray], near: Exposure) -> np.ndarray:
    """γ for each draw of the labels that has one. There are no rows unless most do."""
    known: dict[bytes, np.ndarray | None] = {}
    for labels in draws:
        if (key := labels.tobytes()) not in known:
            found = problem.solve(labels.astype(np.intp), near, problem.typical_weight)
            # The solution is rough, and one more Newton step is taken on trust.
            step = found.curvature.inverse @ found.gradient
            known[key] = found.gamma + step if found.converged else None
    rows = [gamma for labels in draws if (gamma := known[labels.tobytes()]) is not None]
    return np.reshape(rows * (2 * len(rows) > len(draws)), (-1, problem.design.p))


class _Rounds:
    """A round is some sweeps at one γ, which is then drawn afresh given the labels."""

    def __init__(self, sampler: Sampler, labels: np.ndarray) -> None:
        self._sampler, gamma, problem = sampler, sampler.base.gamma, sampler.problem
        if sampler.refits:
            problem = problem.unbiased(sampler.solve(labels))
            gamma = sampler.gamma_at(labels, gamma, problem)
        self.estimator, self.means, self._chain = problem, [gamma], sampler.chain(labels, gamma)
        self._reference = one_hot(labels, self._chain.k)
        modes = problem.dyads.community_modes(labels, self._chain.k)
        self._same_mode = modes[:, None] == modes
        self.draws: list[np.ndarray] = []
        self.estimates: list[np.ndarray] = []
        self._redraws, one = sampler.refits, sampler.sweep_cost(self._chain.k)
        # The chain does not learn the labels from a pair covariate, so it doubts them too much
        # where one mirrors them. Its draws would feed that coefficient until the labels dissolve.
        self._redraws &= sampler.attributes.mirrored(labels) < _MIRRORED
        if self._redraws and sampler.is_dear:
            first = np.zeros_like(self._reference)
            self._chain.sweep(1, first)
            self._redraws &= bool(first.max(axis=1).mean() < 1 - tuning.SLIGHT_DOUBT)
        overhead = 2 * problem.solve_cost * self._redraws + 3e5
        share = min(overhead, tuning.SAMPLING_NS * sampler.effort / tuning.DRAWS)
        self.sweeps = int(np.clip(share / one, 1, _ROUND_SWEEPS * len(problem.components) ** 2))
        self.cost = overhead + self.sweeps * one

    def run(self, number: int) -> np.ndarray:
        """The sum of the memberships over the sweeps of so many rounds."""
        sampler, total = self._sampler, np.zeros_like(self._reference)
        for _ in range(number):
            memberships = np.zeros_like(total)
            self._chain.sweep(self.sweeps, memberships)
            # A chain can swap the numbers of two communities, which is no doubt about any node.
            overlaps = np.where(self._same_mode, self._reference.T @ memberships, -np.inf)
            order = linear_sum_assignment(overlaps, maximize=True)[1]
            memberships = memberships.take(order, axis=1)
            total += memberships
            self._reference += memberships
            if self._redraws or not sampler.refits:
                self.draws.append(self._chain.labels.astype(np.uint8))
            if self._redraws:
                self._redraw()
        return total

    def _redraw(self) -> None:
        sampler, labels, gamma = self._sampler, self._chain.labels, self.means[-1]
        if found := sampler.estimate(labels, self.estimator):
            self.estimates.append(found.likeliest)
            self.means.append(found.mean)
            gamma = found.mean + found.root @ sampler.rng.standard_normal(len(gamma))
        self._chain = sampler.chain(labels, gamma, self._chain)
