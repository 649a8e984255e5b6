"""The likeliest partition: the same chain, cooled until no node moves."""

from __future__ import annotations

import numpy as np

from pcabm.model.design.exposure import Exposure
from pcabm.model.engine.chain import FROZEN, Chain, Model
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import label_scores, softmax
from pcabm.model.search.sampler import Mode, Sampler

_SHARPEST = 10.0  # By here nearly every node has stopped, and the rest is a climb.
_ROUNDS = 20
_CLIMBING_SWEEPS = 4
_TOLERANCE = 1e-3
_HEAVY = 2.0  # Weights are heavy where the chain's unit is this many of the likelihood's.


class Climber(Sampler):
    """Scores a mode by the log-likelihood of its peak."""

    persistence = 3  # Peaks are many more than modes, and there is no sampling to pay for.
    weighs_evidence = False

    def _searched(self, problem: Problem, base: Solution) -> tuple[Problem, Solution]:
        """It is the model's own likelihood that is asked for, however little the ties obey it."""
        return problem, base

    def sweeps(self, k: int, closely: bool = False) -> int:
        """Heavy weights make the peaks far sharper than the chain sees them, so it gets longer."""
        sharper = np.clip(np.log10(self.unit / self.problem.unit), 1, self.persistence)
        return int(super().sweeps(k, closely) * sharper)

    def settle(self, labels: np.ndarray, gamma: np.ndarray, closely: bool = False) -> Mode:
        sweeps = self.sweeps(labels.max() + 1, closely)
        chain, gamma = self.warm_up(labels, gamma, sweeps + 2)
        chain.anneal(np.geomspace(1, _SHARPEST, 2 * sweeps))
        peaks = [self.climb(chain.labels, gamma)]
        if self.unit > _HEAVY * self.problem.unit:
            # A chain that allows for such weights can melt a start that was near a high peak.
            peaks.append(self.climb(self.problem.dyads.numbered(labels), gamma))
        return max(peaks, key=lambda peak: peak.score)

    def climb(self, labels: np.ndarray, gamma: np.ndarray) -> Mode:
        """Move nodes and refit the parameters in turn, while that raises the likelihood."""
        problem = self.problem
        here = self._solve(labels, self.exposure(gamma))
        for _ in range(_ROUNDS):
            parts = problem.parts(here.exposure)
            model = Model(parts, [1 / problem.unit] * len(parts))
            chain = Chain(model, here.labels, self.rng, self.spend)
            if not chain.anneal(np.full(_CLIMBING_SWEEPS, FROZEN)):
                break
            there = self._solve(chain.labels, here.exposure)
            if self.height(there) <= self.height(here):
                break
            here = there
        gamma = here.gamma if here.converged and not here.absorbed.any() else gamma
        return Mode(problem.dyads.numbered(here.labels), gamma, self.height(here))

    def finish(self, mode: Mode) -> np.ndarray:
        """Merge communities for as long as fewer are likelier, and then move any last nodes."""
        while mode.k > self.base.k:
            fewer = self.climb(self.merge(mode.labels, mode.gamma), mode.gamma)
            if fewer.score <= mode.score:
                break
            mode = fewer
        if mode.score <= 0:
            return self.base.labels
        # The chain holds a node's activity fixed as it moves, and so can miss a small gain.
        numbered = self.problem.dyads.numbered
        here = self._solve(mode.labels, self.exposure(mode.gamma))
        for _ in range(_ROUNDS):
            best = conditional_memberships(self.problem, here).argmax(axis=1)
            movers = np.flatnonzero(best != here.labels)
            for some in (movers, movers[:1]) if len(movers) else ():
                labels = here.labels.copy()
                labels[some] = best[some]
                there = self._solve(numbered(labels), here.exposure)
                if self.height(there) > self.height(here):
                    here = there
                    break
            else:
                break
        return here.labels

    def height(self, solution: Solution) -> float:
        """The log-likelihood over that without communities, with the weights read as counts."""
        labels = self.problem.label_score(np.bincount(solution.labels))
        ties = solution.log_likelihood - labels - self.base.log_likelihood
        return ties / self.problem.unit + labels

    def _solve(self, labels: np.ndarray, start: Exposure) -> Solution:
        problem = self.problem
        return problem.solve(
            labels,
            start,
            _TOLERANCE * problem.unit,
            lambda *_: self.spend(problem.solve_cost),
            hold_gamma=not self.refits,
        )


def conditional_memberships(problem: Problem, solution: Solution) -> np.ndarray:
    """(n, K) probability of each community, given the parameters and all the other nodes."""
    labels, dyads = solution.labels, problem.dyads
    prior = label_scores(np.bincount(labels) / problem.n, dyads.barred(labels, solution.k))
    if solution.k == dyads.n_modes:
        return one_hot(labels, solution.k)
    probabilities = softmax(problem.node_scores(solution) / problem.unit + prior)[0].T
    own = np.arange(problem.n), labels
    # An exact tie between communities goes to the node's own.
    probabilities[own] = np.minimum(probabilities[own] * (1 + 1e-12), 1)
    return probabilities
