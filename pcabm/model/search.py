"""The default method: maximise the likelihood from many starts. See docs/method.md."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.model import paper
from pcabm.model.coefficients import solve
from pcabm.model.exposure import Exposure
from pcabm.model.labels import by_size, misplaced
from pcabm.model.merging import best_merges
from pcabm.model.moves import Partition, climb, one_hot, soften
from pcabm.model.problem import Problem
from pcabm.model.spectral import kmeans, residual_embedding, unit_rows

_EXTRA_VECTORS = 8
_EM_STEPS = 25
_GROUP_STEPS = 5
_LARGE_STEP_NS = 4e6  # an EM step this costly makes a problem large
_AGREEMENT = 0.02  # share of nodes on which two starts may differ and still agree


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum, with communities numbered from 0 by falling size."""

    labels: np.ndarray
    gamma: np.ndarray
    log_likelihood: float
    converged: bool


def step_cost(problem: Problem, k: int) -> float:
    """About how many nanoseconds one EM step takes."""
    products = 2 * len(problem.weights) + 30 * problem.n + problem.design.kernel.cost / 2
    return 1e5 + k * products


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
        self._heaviness = float(problem.weights @ problem.weights / problem.weights.sum())
        self._found: list[Optimum] = []
        self._met: set[int] = set()
        self._confirmations = 0

    def run(self, thorough: bool = True, starts: Sequence[np.ndarray] = ()) -> list[Optimum]:
        """The distinct local maxima that were met, the likeliest first."""
        for labels in starts:
            self._refine(labels, self._base, soft=False)
        for _ in self._opening(thorough):
            self._done += (1 - self._done) / (3 if self._large else 12)
            if self._large and self._confirmations:
                return self._found
        self._improve(self._patience() if thorough else int(self._k > 2))
        return self._found

    def _tick(self) -> None:
        self._progress(self._done, "Searching for communities")

    def _opening(self, thorough: bool) -> Iterator[None]:
        """Independent starts, pausing after each."""
        problem, base, k = self._problem, self._base, self._k
        self._refine(self._cluster(self._vectors[:, : k - 1]), base)
        yield
        if thorough:
            # With its own generator this is exactly method="pl", so the search cannot end lower.
            start = paper.scwa(problem, base.gamma, k, np.random.default_rng(self._seed), self._tick)
            memberships, _ = paper.pseudo_likelihood(problem, base, start, k, self._tick)
            self._refine(memberships.argmax(axis=1), base, soft=False)
            yield
        for _ in range(3 if thorough else 1):
            number = min(2 * k + 12, max(k, problem.n // 2))
            self._merge(kmeans(unit_rows(self._vectors), number, self._rng), base, keep=2)
            yield
        if not thorough:
            return
        # Groups that avoid their own kind show at the other end of the spectrum.
        avoiding = residual_embedding(problem, base, k - 1, self._rng, "SA", 0.1, self._tick)
        self._refine(self._cluster(avoiding), base)
        yield
        # A term that overlaps the communities hides them until it is set aside.
        for term in np.argsort(-np.abs(base.gamma))[: 8 * self._refit]:
            exposure = problem.design.exposure(base.gamma * (np.arange(len(base.gamma)) != term))
            vectors = residual_embedding(problem, exposure, k - 1, self._rng, "LA", 0.1, self._tick)
            self._refine(self._cluster(vectors), exposure)
            yield

    @cached_property
    def _vectors(self) -> np.ndarray:
        tolerance = 0.2 if self._large else 0.02
        number = self._k + _EXTRA_VECTORS
        return residual_embedding(
            self._problem, self._base, number, self._rng, "LA", tolerance, self._tick
        )

    def _cluster(self, vectors: np.ndarray) -> np.ndarray:
        return kmeans(unit_rows(vectors), self._k, self._rng, restarts=3)

    def _patience(self) -> int:
        """How many fruitless rounds end the search. More communities mean more local maxima."""
        if self._large:
            return 2
        wanted = 3 * (self._k - 1) * (3 if self._heaviness > 5 else 1)
        return int(np.clip(3e7 / step_cost(self._problem, self._k), 2, min(wanted, 30)))

    def _improve(self, patience: int) -> None:
        """Cut the best partition into pieces and put them together again, while that helps."""
        fruitless = 0
        for attempt in range(5 * patience):
            best = self._found[0]
            exposure = self._base
            if self._refit:
                exposure = self._problem.design.exposure(best.gamma)
            self._merge(self._pieces(best, attempt), exposure, keep=2, parent=best.labels)
            gain = self._found[0].log_likelihood - best.log_likelihood
            fruitless = 0 if gain > 0.5 * self._heaviness else fruitless + 1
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

    def _temperature(self) -> float:
        """Heavy counts freeze EM at once, so each start weakens them by a random amount."""
        return float(self._heaviness ** self._rng.uniform(0, 1)) if self._heaviness > 5 else 1.0

    def _merge(
        self, groups: np.ndarray, exposure: Exposure, keep: int, parent: np.ndarray | None = None
    ) -> None:
        """Tidy many small groups, then refine the best ways to join them into K."""
        problem, groups = self._problem, by_size(groups)
        groups = soften(
            problem, exposure, groups, groups.max() + 1, _GROUP_STEPS, self._temperature(), self._tick
        )
        groups = by_size(groups)
        fine = Partition(problem, exposure, groups, groups.max() + 1)
        merges = best_merges(fine.observed, fine.expected, fine.sizes, self._k, self._rng)
        for assignment in merges[:keep]:
            self._refine(assignment[groups], exposure)

    def _is_new(self, labels: np.ndarray) -> bool:
        key = hash(by_size(labels).tobytes())
        new = key not in self._met
        self._met.add(key)
        return new

    def _refine(self, labels: np.ndarray, exposure: Exposure, soft: bool = True) -> None:
        """Carry a start to a local maximum over both the labels and γ, and record it."""
        problem, k = self._problem, self._k
        if soft:
            labels = soften(problem, exposure, labels, k, _EM_STEPS, self._temperature(), self._tick)
        partition, converged = climb(Partition(problem, exposure, labels, k), self._tick)
        if self._found and misplaced(partition.labels, self._found[0].labels) <= _AGREEMENT * problem.n:
            self._confirmations += bool(partition.labels.min() < partition.labels.max())
        if not self._is_new(partition.labels):
            return
        for _ in range(20 * self._refit):
            before = partition.labels
            exposure = solve(problem, before, k, exposure, 1e-3, lambda *_: self._tick()).exposure
            partition, converged = climb(Partition(problem, exposure, before, k), self._tick)
            if np.array_equal(before, partition.labels):
                break
        labels = by_size(partition.labels)
        if any(np.array_equal(labels, other.labels) for other in self._found):
            return
        optimum = Optimum(labels, exposure.gamma, partition.log_likelihood, converged)
        self._found = sorted([*self._found, optimum], key=lambda o: -o.log_likelihood)
        if self._found[0] is optimum and len(self._found) > 1:
            if misplaced(labels, self._found[1].labels) > _AGREEMENT * problem.n:
                self._confirmations = 0


def quick_labels(
    problem: Problem,
    exposure: Exposure,
    k: int,
    seed: int,
    progress: Progress,
    refit: bool,
    starts: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """The best labels of a short search, for analyses that need many."""
    if k == 1:
        return np.zeros(problem.n, dtype=np.intp)
    search = Search(problem.as_counts(), exposure, k, seed, progress, refit)
    return search.run(thorough=False, starts=starts)[0].labels
