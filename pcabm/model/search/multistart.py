"""The default method: maximise the likelihood from many starts. See docs/method.md."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.model.design.dyads import Quota
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import by_size, misplaced
from pcabm.model.search import tuning
from pcabm.model.search.effort import Effort
from pcabm.model.search.moves import climb
from pcabm.model.search.partition import Partition
from pcabm.model.search.starts import Optimum, Start, Starts
from pcabm.model.search.support import filled_communities, fuller_margin, relative_variance


class Search:
    """One search for K communities in each mode, or for a quota of them.

    ``exposure`` is where γ starts. With ``refit=False`` it stays there. Searches of one
    problem can share ``vectors`` from :func:`embed`.
    """

    def __init__(
        self,
        problem: Problem,
        exposure: Exposure,
        k: int | Quota,
        seed: int,
        progress: Progress = silent,
        refit: bool = True,
        vectors: np.ndarray | None = None,
    ) -> None:
        self._problem, self._base, self._seed = problem, exposure, seed
        self._quota = problem.dyads.quota(k)
        self._k = sum(self._quota)
        self._progress, self._done = progress, 0.0
        self._refit = refit and problem.parameters(problem.dyads.modes) > 1
        self._effort = Effort.of(problem, self._k)
        self._found: list[Optimum] = []
        self._met: set[int] = set()
        self._merged: list[list[np.ndarray]] = []  # where each set of small groups has led
        self._vectors = vectors

    def run(self, thorough: bool = True, starts: Sequence[np.ndarray] = ()) -> list[Optimum]:
        """The distinct local maxima that were met: the chosen one, then by likelihood."""
        # Local, since it refers back to the search: a cycle would keep large arrays alive.
        source = Starts(
            self._problem,
            self._base,
            self._quota,
            self._effort,
            self._seed,
            self._refit,
            lambda: self._found,
            self._tick,
            self._vectors,
        )
        for labels in starts:
            self._refine(*Start(labels, self._base))
        is_settled = False
        if self._effort.is_large:
            is_settled = self._race(source, thorough)
        else:
            self._survey(source, thorough)
        if not is_settled:
            worth_a_round = 2 < self._k == filled_communities(self._found[0].labels)
            self._improve(source, self._effort.patience if thorough else int(worth_a_round))
        chosen = self._choose(thorough)
        return [chosen, *(other for other in self._found if other is not chosen)]

    def _survey(self, source: Starts, thorough: bool) -> None:
        """Climb from each kind of start. Those that differ only by luck end once they agree."""
        self._refine_all(source.leading())
        for done in range(1, 1 + (tuning.MOST_MERGED_STARTS if thorough else 1)):
            self._merged.append([])
            for start in source.merged():
                self._merged[-1] += self._refine_all([start])
                if self._is_confirmed:
                    break
            confirmable = self._effort.has_few_maxima and self._is_clear(self._found[0])
            if self._is_confirmed or (done >= tuning.MERGED_STARTS and not confirmable):
                break
        if thorough:
            self._refine_all(chain(source.papers(), source.avoiding()))
            best = self._found[0]
            least = tuning.CONFOUNDER_SHARE * self._explained(best.log_likelihood, best.labels)
            self._refine_all(source.unconfounded(least if self._is_confirmed else -np.inf))

    def _refine_all(self, starts: Iterable[Start]) -> list[np.ndarray]:
        """The labels that the starts came to, but for the hopeless."""
        reached = []
        for start in starts:
            if (labels := self._refine(*start)) is not None:
                reached.append(labels)
            self._done += (1 - self._done) / 12
        return reached

    @property
    def _is_confirmed(self) -> bool:
        """Whether two sets of small groups have led to the best, where that is proof enough."""
        if not self._effort.has_few_maxima or len(self._merged) < 2:
            return False
        best = self._found[0].labels
        return sum(any(self._agree(one, best) for one in own) for own in self._merged) >= 2

    def _is_clear(self, best: Optimum) -> bool:
        return best.log_likelihood > self._unsplit + tuning.CLEAR_GAIN

    def _race(self, source: Starts, thorough: bool) -> bool:
        """On a large network, climb from starts until one agrees with the best, and say if one did.

        A poor start climbs for long, so the poorer of the first two waits for all the others.
        """
        kinds = [source.leading, source.merged]
        if thorough:
            kinds += [source.merged] * (tuning.MERGED_STARTS - 1)
            kinds += [source.papers, source.avoiding, source.unconfounded]
        starts = chain.from_iterable(kind() for kind in kinds)
        better, poorer = sorted(islice(starts, 2), key=self._height, reverse=True)
        self._refine(*better)
        if self._agree(poorer.labels, self._found[0].labels):
            return True
        for start in chain(starts, [poorer]):
            self._done += (1 - self._done) / 3
            if self._agree(start.labels, self._found[0].labels):
                return True
            self._refine(*start)
        return False

    def _height(self, start: Start) -> float:
        return Partition(self._problem, start.exposure, start.labels, self._k).log_likelihood

    def _choose(self, thorough: bool) -> Optimum:
        """The likeliest, unless it has all but emptied a community that another well supports."""
        problem, likeliest = self._problem, self._found[0]
        if (filled := filled_communities(likeliest.labels)) == self._k:
            return likeliest
        variance = relative_variance(problem, self._base)
        rivals = self._found[1 : tuning.RIVALS]
        if variance < tuning.DENSE_VARIANCE and not self._effort.is_large:
            rivals.append(self._boosted(1 / variance, thorough))
        fuller = [rival for rival in rivals if filled_communities(rival.labels) > filled]
        margins = [
            fuller_margin(
                problem, (rival.labels, rival.gamma), (likeliest.labels, likeliest.gamma), variance
            )
            for rival in fuller
        ]
        return fuller[int(np.argmax(margins))] if max(margins, default=0) > 0 else likeliest

    def _boosted(self, boost: float, thorough: bool) -> Optimum:
        """The best partition when each tie counts for more, as a dense 0/1 tie deserves to."""
        problem = self._problem
        search = Search(
            problem.times(boost),
            self._base,
            self._quota,
            self._seed,
            lambda *_: self._tick(),
            self._refit,
        )
        best = search.run(thorough)[0]
        exposure = problem.unsplit_exposure(best.gamma)
        unboosted = problem.solve(best.labels, exposure, tuning.REFIT_TOLERANCE)
        return replace(best, log_likelihood=unboosted.log_likelihood, boost=boost)

    def _agree(self, labels: np.ndarray, best: np.ndarray) -> bool:
        """Whether a start has come to the best partition so far, and that one has all K."""
        if np.count_nonzero(np.bincount(best)) < self._k:
            return False
        return misplaced(labels, best) <= tuning.AGREEMENT_SHARE * len(labels)

    def _tick(self) -> None:
        self._progress(self._done, "Searching for communities")

    def _improve(self, source: Starts, patience: int) -> None:
        """Recombine the best partition, while that helps."""
        fruitless, effort, confirmed = 0, self._effort, self._is_confirmed
        patience = min(patience, 1) if confirmed else patience
        for attempt in range(tuning.ROUNDS_PER_PATIENCE * patience):
            best = self._found[0]
            for start in islice(source.recombined(attempt), 1 if confirmed else None):
                self._refine(*start)
            if effort.is_heavy and not effort.is_large:
                for start in source.jittered():
                    self._refine(*start)
            gain = self._found[0].log_likelihood - best.log_likelihood
            fruitless = 0 if gain > tuning.NEGLIGIBLE * effort.excess_weight else fruitless + 1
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
        dyads = self._problem.dyads
        return Partition(self._problem, self._base, dyads.modes, dyads.n_modes).log_likelihood

    def _is_hopeless(self, start: Partition) -> bool:
        """Whether a start explains far less of the ties than the best partition does.

        Heavy counts can climb a long way, so none of their starts is.
        """
        if not self._found or self._effort.is_heavy:
            return False
        best = self._found[0]
        if start.log_likelihood >= best.log_likelihood or best.log_likelihood <= self._unsplit + 1:
            return False
        gain, best_gain = (one.log_likelihood - self._unsplit for one in (start, best))
        if self._is_clear(best) and gain <= tuning.CONFIRMED_SHARE * self._is_confirmed * best_gain:
            return True
        own, most = (self._explained(one.log_likelihood, one.labels) for one in (start, best))
        return own < tuning.HOPELESS_SHARE * most

    def _explained(self, log_likelihood: float, labels: np.ndarray) -> float:
        """What communities add to the log-likelihood of the ties."""
        return log_likelihood - self._problem.label_score(np.bincount(labels)) - self._unsplit

    def _refine(self, labels: np.ndarray, exposure: Exposure, margin: float) -> np.ndarray | None:
        """Carry a start to a local maximum over both the labels and the exposure, and record it.

        Returns the labels that it came to, or None if it was hopeless.
        """
        problem, k = self._problem, self._k
        partition = Partition(problem, exposure, labels, k)
        if self._is_hopeless(partition):
            return None
        partition, converged = climb(partition, self._tick)
        if not self._is_new(partition.labels):
            return partition.labels
        for _ in range(tuning.REFITS * self._refit):
            before, exposure = partition.labels, partition.exposure
            solution = problem.solve(
                before, exposure, tuning.REFIT_TOLERANCE, lambda *_: self._tick()
            )
            if solution.exposure is exposure:
                break
            exposure = solution.exposure
            partition, converged = climb(partition.at(exposure), self._tick)
            if np.array_equal(before, partition.labels):
                break
        labels = by_size(partition.labels)
        self._record(
            Optimum(labels, exposure.gamma, partition.log_likelihood, converged, exposure.activity),
            margin,
        )
        return labels

    def _record(self, optimum: Optimum, margin: float) -> None:
        if any(np.array_equal(optimum.labels, other.labels) for other in self._found):
            return
        for best in self._found[:1]:
            alike = misplaced(optimum.labels, best.labels) < tuning.TWIN_SHARE * len(best.labels)
            if alike and optimum.log_likelihood < best.log_likelihood + margin + 1e-6:
                return
        self._found = sorted([*self._found, optimum], key=lambda o: -o.log_likelihood)
