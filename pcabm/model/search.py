"""The default method: maximise the likelihood from many starts. See docs/method.md."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.model.coefficients import solve
from pcabm.model.effort import Effort
from pcabm.model.exposure import Exposure
from pcabm.model.labels import by_size, misplaced
from pcabm.model.moves import Partition, climb
from pcabm.model.problem import Problem
from pcabm.model.starts import NEGLIGIBLE, Optimum, Start, Starts
from pcabm.model.support import case_for, filled_communities, naming_charge, relative_variance

_RIVALS = 12  # maxima looked at when the likeliest has emptied a community
_DENSE = 0.8  # 0/1 ties with a variance below this share of their mean
_AGREEMENT = 0.03  # share of nodes on which two starts may differ and still agree


class Search:
    """One search for K communities.

    ``exposure`` is where γ starts. With ``refit=False`` it stays there. Searches of one
    problem can share ``vectors`` from :func:`embed`.
    """

    def __init__(
        self,
        problem: Problem,
        exposure: Exposure,
        k: int,
        seed: int,
        progress: Progress = silent,
        refit: bool = True,
        vectors: np.ndarray | None = None,
    ) -> None:
        self._problem, self._base, self._k, self._seed = problem, exposure, k, seed
        self._progress, self._done = progress, 0.0
        self._refit = refit and problem.design.p > 0
        self._effort = Effort.of(problem, k)
        self._found: list[Optimum] = []
        self._met: set[int] = set()
        self._vectors = vectors

    def run(self, thorough: bool = True, starts: Sequence[np.ndarray] = ()) -> list[Optimum]:
        """The distinct local maxima that were met: the chosen one, then by likelihood."""
        # Local, since it refers back to the search: a cycle would keep large arrays alive.
        source = Starts(
            self._problem,
            self._base,
            self._effort,
            self._seed,
            self._refit,
            lambda: self._found,
            self._tick,
            self._vectors,
        )
        for labels in starts:
            self._refine(*Start(labels, self._base))
        for start in source.opening(thorough):
            if self._effort.is_large and self._confirms(start.labels):
                break
            self._refine(*start)
            self._done += (1 - self._done) / (3 if self._effort.is_large else 12)
        else:
            worth_a_round = 2 < self._k == filled_communities(self._found[0].labels)
            self._improve(source, self._effort.patience if thorough else int(worth_a_round))
        chosen = self._choose(thorough)
        return [chosen, *(other for other in self._found if other is not chosen)]

    def _choose(self, thorough: bool) -> Optimum:
        """The likeliest, unless it has all but emptied a community that another well supports."""
        problem, likeliest = self._problem, self._found[0]
        if (filled := filled_communities(likeliest.labels)) == self._k:
            return likeliest
        variance = relative_variance(problem, self._base)
        rivals = self._found[1:_RIVALS]
        if variance < _DENSE and not self._effort.is_large:
            rivals.append(self._boosted(1 / variance, thorough))
        fuller = [rival for rival in rivals if filled_communities(rival.labels) > filled]
        evidence = [
            case_for(
                problem, (rival.labels, rival.gamma), (likeliest.labels, likeliest.gamma), variance
            )
            for rival in fuller
        ]
        return fuller[int(np.argmax(evidence))] if max(evidence, default=0) > 0 else likeliest

    def _boosted(self, boost: float, thorough: bool) -> Optimum:
        """The best partition when each tie counts for more, as a dense 0/1 tie deserves to."""
        problem = self._problem
        search = Search(
            problem.times(boost),
            self._base,
            self._k,
            self._seed,
            lambda *_: self._tick(),
            self._refit,
        )
        best = search.run(thorough)[0]
        height = Partition(
            problem, problem.design.exposure(best.gamma), best.labels, self._k
        ).log_likelihood
        return replace(best, log_likelihood=height, boost=boost)

    def _confirms(self, labels: np.ndarray) -> bool:
        """Whether a start has come to the best partition so far, and that one has all K."""
        if not self._found or self._found[0].labels.max() + 1 < self._k:
            return False
        return misplaced(labels, self._found[0].labels) <= _AGREEMENT * len(labels)

    def _tick(self) -> None:
        self._progress(self._done, "Searching for communities")

    def _improve(self, source: Starts, patience: int) -> None:
        """Recombine the best partition, while that helps."""
        fruitless = 0
        for attempt in range(5 * patience):
            best = self._found[0]
            for start in source.recombined(attempt):
                self._refine(*start)
            gain = self._found[0].log_likelihood - best.log_likelihood
            fruitless = 0 if gain > NEGLIGIBLE * self._effort.heaviness else fruitless + 1
            self._done += (1 - self._done) / (patience + 1)
            if fruitless >= patience:
                return

    def _is_new(self, labels: np.ndarray) -> bool:
        key = hash(by_size(labels).tobytes())
        new = key not in self._met
        self._met.add(key)
        return new

    @cached_property
    def _unsplit(self) -> float:
        return Partition(
            self._problem, self._base, np.zeros(self._problem.n, np.intp), 1
        ).log_likelihood

    def _is_hopeless(self, start: Partition) -> bool:
        """Whether a start explains under half as much of the ties as the best partition does.

        Such starts take the longest to climb. Heavy counts can climb a long way, so none is.
        """
        if not self._found or self._effort.is_heavy:
            return False
        best, height = self._found[0], start.log_likelihood
        if height >= best.log_likelihood or best.log_likelihood <= self._unsplit + 1:
            return False
        explained = height + naming_charge(start.labels) - self._unsplit
        return explained < (best.log_likelihood + naming_charge(best.labels) - self._unsplit) / 2

    def _refine(self, labels: np.ndarray, exposure: Exposure, margin: float) -> None:
        """Carry a start to a local maximum over both the labels and γ, and record it."""
        problem, k = self._problem, self._k
        partition = Partition(problem, exposure, labels, k)
        if self._is_hopeless(partition):
            return
        partition, converged = climb(partition, self._tick)
        if not self._is_new(partition.labels):
            return
        for _ in range(20 * self._refit):
            before = partition.labels
            solution = solve(problem, before, k, exposure, 0.01, lambda *_: self._tick())
            if solution.exposure is exposure:
                break
            exposure = solution.exposure
            partition, converged = climb(partition.at(exposure), self._tick)
            if np.array_equal(before, partition.labels):
                break
        labels = by_size(partition.labels)
        self._record(Optimum(labels, exposure.gamma, partition.log_likelihood, converged), margin)

    def _record(self, optimum: Optimum, margin: float) -> None:
        if any(np.array_equal(optimum.labels, other.labels) for other in self._found):
            return
        for best in self._found[:1]:
            # The same answer but for a few toss-up nodes: keeping the first makes seeds agree.
            alike = misplaced(optimum.labels, best.labels) < 0.01 * len(best.labels)
            if alike and optimum.log_likelihood < best.log_likelihood + margin + 1e-6:
                return
        self._found = sorted([*self._found, optimum], key=lambda o: -o.log_likelihood)


def quick_labels(
    problem: Problem,
    exposure: Exposure,
    k: int,
    seed: int,
    progress: Progress,
    starts: Sequence[np.ndarray] = (),
    vectors: np.ndarray | None = None,
) -> np.ndarray:
    """The best labels of a short search, at fixed γ, for analyses that need many."""
    if k == 1:
        return np.zeros(problem.n, dtype=np.intp)
    search = Search(problem.as_counts(), exposure, k, seed, progress, refit=False, vectors=vectors)
    return search.run(thorough=False, starts=starts)[0].labels
