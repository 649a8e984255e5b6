"""A partition for every K up to past the best, each made from its neighbours.

From the best of a few starts, communities are halved until the evidence falls, and then merged one
pair at a time. Single splits, and fresh cuts of the best level, replace any level that they beat.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcabm._limits import MAX_COMMUNITIES
from pcabm._progress import Progress, silent
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.dispersion import redundancy
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.labels import by_size
from pcabm.model.search import tuning
from pcabm.model.search.effort import Effort
from pcabm.model.search.evidence import evidence, icl, log_marginal
from pcabm.model.search.gains import merge_gains
from pcabm.model.search.kmeans import kmeans_by_mode
from pcabm.model.search.merging import mergeable
from pcabm.model.search.moves import climb, soften
from pcabm.model.search.multistart import Search
from pcabm.model.search.partition import Partition
from pcabm.model.search.settling import settle
from pcabm.model.search.spectral import residual_embedding, unit_rows
from pcabm.model.search.splitting import halves


@dataclass(frozen=True, eq=False)
class Level:
    """The partition with the best evidence found for one K, numbered from 0 by falling size."""

    labels: np.ndarray
    gamma: np.ndarray
    evidence: float

    @property
    def k(self) -> int:
        return int(self.labels.max()) + 1


@dataclass(frozen=True, eq=False)
class Rung(Level):
    """A level as a fit reports it, with exact estimates."""

    log_likelihood: float
    icl: float


def best_level(levels: Sequence[Level]) -> Level:
    return max(levels, key=lambda level: level.evidence)


def past(k: int) -> int:
    """How far to look before concluding that no larger K beats this one."""
    return k + max(tuning.LEAST_OVERSHOOT, round(tuning.OVERSHOOT_SHARE * k))


class LadderSearch:
    """One climb of the ladder. ``base`` is the estimate without communities.

    With two modes, K counts the communities of both, and so starts at 2.
    """

    def __init__(
        self, problem: Problem, base: Solution, seed: int, progress: Progress = silent
    ) -> None:
        self._problem, self._counts, self._base = problem, problem.as_counts(), base
        self._seed, self._rng = seed, np.random.default_rng([seed, 2])
        self._progress, self._done = progress, 0.0
        # Heavy counts freeze the moves, so those first run on weights that average 1.
        heavy = Effort.of(self._counts, 1).is_heavy
        self._schedule = [problem.times(1 / problem.weights.mean())] * heavy + [self._counts]
        self._limit = min(problem.n, MAX_COMMUNITIES)
        self._latest = base.exposure
        self._copies = redundancy(problem, base)
        self._unsplit = log_marginal(problem, base.labels, base.exposure, self._copies)
        self._levels = {base.k: Level(base.labels, base.gamma, 0.0)}
        self._rungs: list[Rung] = []

    def run(self) -> list[Rung]:
        """The levels from the lowest to past the best."""
        self._explore()
        rungs = self.up_to(self._top)
        while rungs[-1].k < (top := min(past(best_level(rungs).k), self._limit)):
            rungs = self.up_to(top)
        return rungs

    def up_to(self, top: int) -> list[Rung]:
        """After :meth:`run`, the levels up to any K. Those that it gave stay as they are."""
        for k in range(self._base.k + len(self._rungs), top + 1):
            level = self._level(k)
            self._done += (1 - self._done) / (top - k + 2)
            self._rungs.append(self._finish(level))
        return self._rungs[: top + 1 - self._base.k]

    def _explore(self, lowest: int = 2) -> None:
        """Fill in the levels, with searches of their own from the ``lowest`` K."""
        self._search_coarse_levels(lowest)
        self._leap()
        self._descend(self._grow(), until=1)
        self._done = 0.45
        self._ascend(self._base.k)
        self._recombine()
        self._polish()
        self._ascend(self._best.k)

    def _level(self, k: int) -> Level:
        if k not in self._levels:
            self._offer(*self._split(self._level(k - 1), 1))
        return self._levels[k]

    @property
    def _top(self) -> int:
        return min(past(self._best.k), self._limit)

    @property
    def _best(self) -> Level:
        return best_level([self._levels[k] for k in sorted(self._levels)])

    def _has_beaten(self, level: Level) -> bool:
        return self._best.evidence > level.evidence + tuning.NEGLIGIBLE

    def _tick(self, *_: object) -> None:
        self._progress(self._done, f"Comparing values of K: the best so far is {self._best.k}")

    def _search_coarse_levels(self, lowest: int) -> None:
        for k in range(lowest, min(tuning.SEARCHED_LEVELS, *self._problem.dyads.mode_sizes) + 1):
            search = Search(self._counts, self._base.exposure, k, self._seed, self._tick)
            found = search.run(thorough=k == 2)[0]
            self._record(found.labels, found.gamma)
            self._done += 0.03

    def _leap(self) -> None:
        """Spectral starts at a few K. Weak communities may show only when all are there at once."""
        counts, exposure, dyads = self._counts, self._base.exposure, self._problem.dyads
        leaps = [k for k in tuning.LEAPS if k * tuning.LEAST_LEAP_SIZE <= min(dyads.mode_sizes)]
        if not leaps:
            return
        tolerance = tuning.SIDE_TOLERANCE
        vectors = residual_embedding(
            counts, exposure, leaps[-1], self._rng, "LM", tolerance, self._tick
        )
        for k in leaps:
            labels = kmeans_by_mode(
                dyads, unit_rows(vectors[:, : k - 1]), dyads.quota(k), self._rng
            )
            self._offer(self._soften(labels, self._base.gamma), self._base.gamma)
            self._done += 0.01

    def _grow(self) -> Level:
        """Halve every community, again and again, until that is well past the best."""
        level = self._best
        while level.k < (goal := min(past(past(self._best.k)), self._limit)):
            number = min(level.k, goal - level.k)
            labels, gamma = self._split(level, number)
            grown = self._offer(labels, gamma)
            level = grown if grown.k > level.k else self._record(labels, gamma)
        return level

    def _descend(self, level: Level, until: int) -> None:
        """Merge a pair at a time. Below ``until``, go on only while that improves the levels."""
        while level.k > self._base.k + 1:
            level = self._offer(*self._merge(level))
            if level.k <= until and self._levels[level.k] is not level:
                return
            if level.k <= until or until == 1:
                level = self._levels[level.k]

    def _ascend(self, start: int) -> None:
        """Split one community of each level, up to past the best."""
        k = start
        while k < self._top:
            self._offer(*self._split(self._level(k), 1))
            self._done += (0.8 - self._done) / (self._top + 1)
            k += 1

    def _recombine(self) -> None:
        """Cut up the best level and merge it again, which escapes what single steps cannot."""
        affordable = tuning.LADDER_BUDGET_NS / Effort.of(self._counts, self._top).step
        fruitless = 0
        for _ in range(int(np.clip(affordable, 1, tuning.MOST_RECOMBINATIONS))):
            best = self._best
            number = min(best.k, past(past(best.k)) - best.k, self._limit - best.k)
            labels, gamma = self._split(best, number)
            self._descend(self._offer(self._soften(labels, gamma), gamma), until=best.k)
            fruitless = 0 if self._has_beaten(best) else fruitless + 1
            if fruitless == tuning.LEAST_PATIENCE:
                return

    def _polish(self) -> None:
        """Soft steps at and beside the best level. Hard moves stall among doubtful nodes."""
        for _ in range(tuning.POLISHING_ROUNDS):
            best = self._best
            starts = [(best.labels, best.gamma)]
            starts += [self._split(best, 1)] if best.k < self._limit else []
            starts += [self._merge(best)] if best.k > self._base.k + 1 else []
            for labels, gamma in starts:
                self._offer(self._soften(labels, gamma), gamma)
            if not self._has_beaten(best):
                return

    def _soften(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        exposure, k = self._exposure(gamma), labels.max() + 1
        return soften(self._schedule[0], exposure, labels, k, tuning.EM_STEPS, tick=self._tick)

    def _merge(self, level: Level) -> tuple[np.ndarray, np.ndarray]:
        """The labels and γ after joining the two communities that lose least by it."""
        partition = self._partition(level.labels, level.gamma)
        couples = mergeable(self._problem.dyads.community_modes(level.labels, level.k))
        tables = partition.observed, partition.expected, partition.sizes
        cheapest = merge_gains(self._problem.likelihood, *tables, couples).argmax()
        kept, gone = couples[0][cheapest], couples[1][cheapest]
        return by_size(np.where(level.labels == gone, kept, level.labels)), level.gamma

    def _partition(self, labels: np.ndarray, gamma: np.ndarray) -> Partition:
        return Partition(self._counts, self._exposure(gamma), labels, labels.max() + 1)

    def _exposure(self, gamma: np.ndarray) -> Exposure:
        # Each step starts at the γ that the one before ended with.
        if not np.array_equal(gamma, self._latest.gamma):
            self._latest = self._problem.unsplit_exposure(gamma)
        return self._latest

    def _split(self, level: Level, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The labels and γ after halving the communities that gain most from it."""
        self._tick()
        side, gains = halves(self._partition(level.labels, level.gamma), self._rng)
        chosen = np.isin(level.labels, np.argsort(-gains, kind="stable")[:number])
        return by_size(2 * level.labels + (side & chosen)), level.gamma

    def _offer(self, labels: np.ndarray, gamma: np.ndarray) -> Level:
        """Improve a partition and record it. One that loses communities is kept as it was, too."""
        labels = moved = by_size(labels)
        k, exposure = labels.max() + 1, self._exposure(gamma)
        for problem in self._schedule:
            partition = climb(Partition(problem, exposure, moved, k), self._tick, quick=True)[0]
            moved, exposure = partition.labels, partition.exposure
        if len(gamma):
            gamma = self._counts.solve(moved, exposure, tuning.START_TOLERANCE, self._tick).gamma
        if not partition.sizes.all():
            self._record(labels, gamma)
        return self._record(moved, gamma)

    def _record(self, labels: np.ndarray, gamma: np.ndarray) -> Level:
        labels = by_size(labels)
        level = Level(labels, gamma, self._evidence(labels, gamma))
        rival = self._levels.get(level.k)
        if level.k > self._base.k and (rival is None or level.evidence > rival.evidence + 1e-6):
            self._levels[level.k] = level
        return level

    def _evidence(self, labels: np.ndarray, gamma: np.ndarray) -> float:
        exposure = self._exposure(gamma)
        return log_marginal(self._problem, labels, exposure, self._copies) - self._unsplit

    def _finish(self, level: Level) -> Rung:
        problem = self._problem
        solution = settle(problem, level.labels, self._base, self._tick, keep_k=True)
        value = evidence(problem, solution.labels, solution.gamma, self._base)
        return Rung(
            solution.labels, solution.gamma, value, solution.log_likelihood, icl(problem, solution)
        )
