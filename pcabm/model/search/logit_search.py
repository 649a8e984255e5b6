"""The search and the ladder for the logit model.

Its likelihood visits every pair, which is too slow for many starts. So the Poisson model, with
each tie weighted to allow for the smaller variance of 0/1 data, proposes partitions. The logit
model then climbs from them, and chooses among them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcabm._progress import Progress, silent, stage
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.coefficients import unsplit
from pcabm.model.estimation.evidence import evidence
from pcabm.model.estimation.problem import LogitProblem, Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.labels import by_size
from pcabm.model.search import logit_moves, tuning
from pcabm.model.search.ladder import LadderSearch, Level
from pcabm.model.search.multistart import Search
from pcabm.model.search.starts import Optimum
from pcabm.model.search.support import relative_variance


def _stand_in(problem: LogitProblem, gamma: np.ndarray) -> tuple[Problem, Solution]:
    """The Poisson model that proposes, and its estimate without communities."""
    counts = problem.as_poisson()
    variance = relative_variance(counts, unsplit(counts, 0 * gamma).exposure)
    boosted = counts.times(1 / variance)
    return boosted, unsplit(boosted, 0 * gamma)


class LogitSearch(Search):
    """One search for K communities in yes-or-no ties."""

    _problem: LogitProblem

    def run(self, thorough: bool = True, starts: Sequence[np.ndarray] = ()) -> list[Optimum]:
        counts, base = _stand_in(self._problem, self._base.gamma)
        step = stage(self._progress, 0, 0.3)
        search = Search(counts, base.exposure, self._quota, self._seed, step, self._refit)
        affordable = tuning.LOGIT_START_PAIRS // len(self._problem.tied) * thorough
        number = int(np.clip(affordable, tuning.LEAST_LOGIT_STARTS, tuning.MOST_LOGIT_STARTS))
        proposed = [optimum.labels for optimum in search.run(thorough, starts)[:number]]
        for done, labels in enumerate([*proposed, *starts]):
            self._done = 0.3 + 0.7 * done / (len(proposed) + len(starts))
            self._refine(labels, self._base, 0)
        return self._ranked(thorough)

    def _refine(self, labels: np.ndarray, exposure: Exposure, margin: float) -> None:
        if not self._is_new(labels):
            return
        # A start may be worth keeping as a fuller partition, although moves would empty it.
        for keep_k in (False, True):
            top, converged = logit_moves.climb(
                self._problem, labels, exposure, self._tick, self._refit, keep_k
            )
            activity = top.exposure.activity
            optimum = Optimum(
                by_size(top.labels), top.gamma, top.log_likelihood, converged, activity
            )
            self._record(optimum, margin)
            if top.k == labels.max() + 1:
                return


class LogitLadder(LadderSearch):
    """The Poisson model's ladder, with each level climbed from and weighed as yes-or-no ties."""

    _problem: LogitProblem

    def __init__(
        self, problem: LogitProblem, base: Solution, seed: int, progress: Progress = silent
    ) -> None:
        super().__init__(problem, base, seed, stage(progress, 0.3, 1))
        self._proposer = LadderSearch(
            *_stand_in(problem, base.gamma), seed, stage(progress, 0, 0.3)
        )

    def _explore(self) -> None:
        self._proposer._explore()
        self._search_coarse_levels(tuning.SEARCHED_LOGIT_LEVELS)

    def _search(self, k: int) -> Search:
        return LogitSearch(self._problem, self._base.exposure, k, self._seed, self._tick)

    def _level(self, k: int) -> Level:
        labels = self._proposer._level(k).labels
        if k > self._base.k:
            start = self._base.exposure
            top, _ = logit_moves.climb(self._problem, labels, start, self._tick, keep_k=True)
            self._record(top.labels, top.gamma)
        return self._levels[k]

    def _evidence(self, labels: np.ndarray, gamma: np.ndarray) -> float:
        return evidence(self._problem, labels, gamma, self._base)
