"""The search and the ladder for the logit model.

Its likelihood visits every pair, which is too slow for many starts. So the Poisson model, with
each tie weighted to allow for the smaller variance of 0/1 data, proposes partitions. The logit
model then climbs from them, and chooses among them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcabm._progress import Progress, silent, stage
from pcabm.model.estimation.coefficients import unsplit
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.labels import by_size, misplaced
from pcabm.model.search import tuning
from pcabm.model.search.evidence import icl, log_marginal
from pcabm.model.search.kmeans import kmeans_by_mode
from pcabm.model.search.ladder import LadderSearch, Level, Rung
from pcabm.model.search.logit_moves import Climber
from pcabm.model.search.multistart import Search
from pcabm.model.search.settling import settle
from pcabm.model.search.starts import Optimum, embed
from pcabm.model.search.support import relative_variance


def _stand_in(
    problem: LogitProblem,
) -> tuple[Problem, Solution]:
    """The Poisson model that proposes, and its estimate without communities."""
    counts, start = PoissonProblem.of(problem), np.zeros(problem.design.p)
    variance = relative_variance(counts, unsplit(counts, start).exposure)
    boosted = counts.times(1 / variance)
    return boosted, unsplit(boosted, start)


def _proposing() -> np.errstate:
    """In a tiny, dense network the stand-in's γ can overflow. Only its labels are used."""
    return np.errstate(all="ignore")


class LogitSearch(Search):
    """One search for K communities in yes-or-no ties. Its maxima are of the marginal likelihood."""

    _problem: LogitProblem

    def run(self, thorough: bool = True, starts: Sequence[np.ndarray] = ()) -> list[Optimum]:
        counts, base = _stand_in(self._problem)
        step = stage(self._progress, 0, 0.3)
        search = Search(counts, base.exposure, self._quota, self._seed, step, self._refit)
        with _proposing():
            dyads, proposed = counts.dyads, search.run(thorough, starts)
        full = [o.labels for o in proposed if dyads.quota_of(o.labels) == self._quota]
        affordable = tuning.LOGIT_START_PAIRS // len(self._problem.responses) * thorough
        number = int(np.clip(affordable, tuning.LEAST_LOGIT_STARTS, tuning.MOST_LOGIT_STARTS))
        if len(full) < number:  # The Poisson model may have emptied every split that it met.
            rng = np.random.default_rng([self._seed, 3])
            vectors = embed(counts, base.exposure, self._k, rng, self._tick)[
                :, : max(self._quota) - 1
            ]
            full.append(kmeans_by_mode(dyads, vectors, self._quota, rng, tuning.KMEANS_RESTARTS))
        climber = Climber(self._problem, self._base, self._tick, self._refit)
        for done, labels in enumerate(every := [*full[:number], *starts]):
            self._done = 0.3 + 0.7 * done / len(every)
            (top, score), converged = climber.climb(labels)
            activity = top.exposure.activity
            self._record(Optimum(by_size(top.labels), top.gamma, score, converged, activity), 0)
        return self._found


class LogitLadder(LadderSearch):
    """The Poisson model's ladder, with each level climbed from and weighed as yes-or-no ties."""

    _problem: LogitProblem

    def __init__(
        self, problem: LogitProblem, base: Solution, seed: int, progress: Progress = silent
    ) -> None:
        super().__init__(problem, base, seed, stage(progress, 0.3, 1))
        self._proposer = LadderSearch(*_stand_in(problem), seed, stage(progress, 0, 0.3))

    def _explore(self, lowest: int = 2) -> None:
        # The lowest split has a search of its own, so that it agrees with a fit at that K.
        if min(self._problem.dyads.mode_sizes) > 1:
            found = LogitSearch(
                self._problem, self._base.exposure, 2, self._seed, self._tick
            ).run()[0]
            self._record(found.labels, found.gamma)
            self._proposer._record(found.labels, self._proposer._base.gamma)
        with _proposing():
            self._proposer._explore(lowest=3)

    def _level(self, k: int) -> Level:
        with _proposing():
            labels = self._problem.dyads.numbered(self._proposer._level(k).labels)
        known = self._levels.get(k)
        if known is None or misplaced(labels, known.labels):
            top = Climber(self._problem, self._latest, self._tick).climb(labels)[0].solution
            self._record(top.labels, top.gamma)
            # Neighbouring levels have nearly the same parameters.
            self._latest = top.exposure if top.estimable.all() else self._base.exposure
        return self._levels[k]

    def _evidence(self, labels: np.ndarray, gamma: np.ndarray) -> float:
        exposure = self._problem.unsplit_exposure(gamma)
        return log_marginal(self._problem, labels, exposure, self._copies) - self._unsplit

    def _finish(self, level: Level) -> Rung:
        start = self._problem.design.exposure(level.gamma, self._latest.activity)
        solution = settle(self._problem, level.labels, self._base, self._tick, start)
        scores = level.evidence, solution.log_likelihood, icl(self._problem, solution)
        return Rung(solution.labels, solution.gamma, *scores)
