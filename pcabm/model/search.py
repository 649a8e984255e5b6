"""The default method: maximise the likelihood from many starts. See docs/method.md."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.model import paper
from pcabm.model.coefficients import solve
from pcabm.model.exposure import Exposure
from pcabm.model.labels import by_size, misplaced
from pcabm.model.merging import best_merges
from pcabm.model.moves import Partition, climb, soften
from pcabm.model.problem import Problem
from pcabm.model.spectral import kmeans, residual_embedding, unit_rows
from pcabm.model.support import case_for, filled_communities, naming_charge, relative_variance

_EXTRA_VECTORS = 8
_EM_STEPS = 25
_GROUP_STEPS = 5
_HEAVY = 5
_RIVALS = 12
_NEGLIGIBLE = 0.5  # in log-likelihood
_DENSE = 0.8  # 0/1 ties with a variance below this share of their mean
_LARGE_STEP_NS = 4e6  # an EM step this costly makes a problem large
_AGREEMENT = 0.03  # share of nodes on which two starts may differ and still agree


class Start(NamedTuple):
    labels: np.ndarray
    exposure: Exposure
    margin: float = _NEGLIGIBLE  # by which it must beat a best that it all but repeats


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum, with communities numbered from 0 by falling size."""

    labels: np.ndarray
    gamma: np.ndarray
    log_likelihood: float
    converged: bool
    boost: float = 1.0  # it is a maximum for the weights times this


def step_cost(problem: Problem, k: int) -> float:
    """About how many nanoseconds one EM step takes."""
    products = 2 * len(problem.weights) + 30 * problem.n + problem.design.kernel.cost / 2
    return 1e5 + k * products


def expected_seconds(problem: Problem, k: int) -> float:
    """A search's duration, to within a factor of a few."""
    step = step_cost(problem, k)
    if step <= _LARGE_STEP_NS:
        return 1500 * step / 1e9
    # Recomputing a kernel takes as long for one community as for many.
    kernel = problem.design.kernel.cost
    return (150 * (step - k * kernel / 2) + 500 * kernel) / 1e9


def _heaviness(problem: Problem) -> float:
    """By how much the ties could be weakened and still say plenty about a typical node."""
    weights = problem.weights
    return float(max(1, min(weights @ weights / weights.sum(), 2 * weights.sum() / problem.n / 25)))


class Search:
    """One search for K communities.

    ``exposure`` is where γ starts. With ``refit=False`` it stays there.
    """

    def __init__(
        self,
        problem: Problem,
        exposure: Exposure,
        k: int,
        seed: int,
        progress: Progress = silent,
        refit: bool = True,
    ) -> None:
        self._problem, self._base, self._k, self._seed = problem, exposure, k, seed
        self._rng = np.random.default_rng([seed, 1])
        self._progress, self._done = progress, 0.0
        self._refit = refit and problem.design.p > 0
        self._large = step_cost(problem, k) > _LARGE_STEP_NS
        self._heaviness = _heaviness(problem)
        self._found: list[Optimum] = []
        self._met: set[int] = set()

    def run(self, thorough: bool = True, starts: Sequence[np.ndarray] = ()) -> list[Optimum]:
        """The distinct local maxima that were met: the chosen one, then by likelihood."""
        for labels in starts:
            self._refine(*Start(labels, self._base))
        for start in self._opening(thorough):
            if self._large and self._confirms(start.labels):
                break
            self._refine(*start)
            self._done += (1 - self._done) / (3 if self._large else 12)
        else:
            self._improve(self._patience() if thorough else int(self._k > 2))
        chosen = self._choose(thorough)
        return [chosen, *(other for other in self._found if other is not chosen)]

    def _choose(self, thorough: bool) -> Optimum:
        """The likeliest, unless it has all but emptied a community that another well supports."""
        problem, likeliest = self._problem, self._found[0]
        if (filled := filled_communities(likeliest.labels)) == self._k:
            return likeliest
        variance = relative_variance(problem, self._base)
        rivals = self._found[1:_RIVALS]
        if variance < _DENSE and not self._large:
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

    def _opening(self, thorough: bool) -> Iterator[Start]:
        """Independent starts, each made only when it is asked for."""
        problem, base, k = self._problem, self._base, self._k
        yield self._clustered(self._vectors[:, : k - 1], base)
        for _ in range(3 if thorough else 1):
            yield from self._merges(self._small_groups(), base)
        if not thorough:
            return
        # With its own generator this is exactly method="pl", so the search cannot end lower.
        start = paper.scwa(problem, base.gamma, k, np.random.default_rng(self._seed), self._tick)
        memberships, _ = paper.pseudo_likelihood(problem, base, start, k, self._tick)
        yield Start(memberships.argmax(axis=1), base, margin=0)
        # Groups that avoid their own kind show at the other end of the spectrum.
        avoiding = residual_embedding(problem, base, k - 1, self._rng, "SA", 0.1, self._tick)
        yield self._clustered(avoiding, base)
        # A term that overlaps the communities hides them until it is set aside.
        for term in np.argsort(-np.abs(base.gamma))[: 8 * self._refit]:
            exposure = problem.design.exposure(base.gamma * (np.arange(len(base.gamma)) != term))
            vectors = residual_embedding(problem, exposure, k - 1, self._rng, "LA", 0.1, self._tick)
            labels = self._clustered(vectors, exposure).labels
            yield Start(labels, solve(problem, labels, k, base, 1.0).exposure)

    @cached_property
    def _vectors(self) -> np.ndarray:
        tolerance = 0.2 if self._large else 0.02
        number = self._k + _EXTRA_VECTORS
        return residual_embedding(
            self._problem, self._base, number, self._rng, "LA", tolerance, self._tick
        )

    def _clustered(self, vectors: np.ndarray, exposure: Exposure) -> Start:
        labels = kmeans(unit_rows(vectors), self._k, self._rng, restarts=1 if self._k == 2 else 3)
        return Start(self._soften(labels, exposure, self._k, _EM_STEPS), exposure)

    def _patience(self) -> int:
        """How many fruitless rounds end the search. More communities mean more local maxima."""
        if self._large:
            return 2
        wanted = (3 * self._k - 4) * (2 if self._heaviness > _HEAVY else 1)
        return int(np.clip(3e7 / step_cost(self._problem, self._k), 2, min(wanted, 30)))

    def _improve(self, patience: int) -> None:
        """Cut the best partition into pieces and put them together again, while that helps."""
        fruitless = 0
        for attempt in range(5 * patience):
            best = self._found[0]
            exposure = self._base
            if self._refit:
                exposure = self._problem.design.exposure(best.gamma)
            for start in self._merges(self._pieces(best, attempt), exposure):
                self._refine(*start)
            if self._heaviness > _HEAVY and not self._large:
                self._explore()
            gain = self._found[0].log_likelihood - best.log_likelihood
            fruitless = 0 if gain > _NEGLIGIBLE * self._heaviness else fruitless + 1
            self._done += (1 - self._done) / (patience + 1)
            if fruitless >= patience:
                return

    def _pieces(self, best: Optimum, attempt: int) -> np.ndarray:
        """The communities, each cut where a rival partition or the embedding cuts it."""
        n, k = self._problem.n, self._k
        if attempt % 2 and len(self._found) > 1:
            cuts = self._found[self._rng.integers(1, len(self._found))].labels
        else:
            points, cuts = unit_rows(self._vectors), np.zeros(n, dtype=np.intp)
            for community in range(best.labels.max() + 1):
                inside = best.labels == community
                number = 1 + int(np.ceil((k + 6) * inside.mean()))
                cuts[inside] = kmeans(points[inside], number, self._rng)
        pieces = by_size(best.labels * (cuts.max() + 1) + cuts)
        # The smallest pieces rejoin the largest piece of their community.
        largest = np.full(k, n)
        np.minimum.at(largest, best.labels, pieces)
        return np.where(pieces < 3 * k + 12, pieces, largest[best.labels])

    def _explore(self) -> None:
        """Heavy counts have many deep basins, most of which only a fresh start can reach."""
        problem, rng = self._problem, self._rng
        jitter = rng.uniform(0.6, 1.4, problem.design.p) if self._refit else 1
        exposure = problem.design.exposure(self._base.gamma * jitter)
        for start in self._merges(self._small_groups(), exposure):
            self._refine(*start)

    def _small_groups(self) -> np.ndarray:
        number = min(2 * self._k + 12, max(self._k, self._problem.n // 2))
        return kmeans(unit_rows(self._vectors), number, self._rng)

    def _soften(self, labels: np.ndarray, exposure: Exposure, k: int, steps: int) -> np.ndarray:
        # Heavy counts freeze EM at once, so each start weakens them by a random amount.
        temperature = self._heaviness ** self._rng.random() if self._heaviness > _HEAVY else 1.0
        return soften(self._problem, exposure, labels, k, steps, temperature, self._tick)

    def _merges(self, groups: np.ndarray, exposure: Exposure) -> Iterator[Start]:
        """Tidy many small groups, and give the two best ways to join them into K."""
        groups = by_size(groups)
        # On a large network, steps with this many groups would cost more than all the rest.
        if not self._large or len(self._found) > 2:
            groups = by_size(self._soften(groups, exposure, groups.max() + 1, _GROUP_STEPS))
        fine = Partition(self._problem, exposure, groups, groups.max() + 1)
        merges = best_merges(fine.observed, fine.expected, fine.sizes, self._k, self._rng)
        for assignment in merges[:2]:
            yield Start(self._soften(assignment[groups], exposure, self._k, _EM_STEPS), exposure)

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
        if not self._found or self._heaviness > _HEAVY:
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
) -> np.ndarray:
    """The best labels of a short search, at fixed γ, for analyses that need many."""
    if k == 1:
        return np.zeros(problem.n, dtype=np.intp)
    search = Search(problem.as_counts(), exposure, k, seed, progress, refit=False)
    return search.run(thorough=False, starts=starts)[0].labels
