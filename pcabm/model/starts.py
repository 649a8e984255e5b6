"""Where the search starts from. Each start has had its soft EM steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcabm.model import paper
from pcabm.model.coefficients import solve
from pcabm.model.effort import Effort
from pcabm.model.exposure import Exposure
from pcabm.model.labels import by_size
from pcabm.model.merging import best_merges
from pcabm.model.moves import Partition, soften
from pcabm.model.problem import Problem
from pcabm.model.spectral import kmeans, residual_embedding, unit_rows

NEGLIGIBLE = 0.5  # in log-likelihood
_EXTRA_VECTORS = 8
_EM_STEPS = 25
_GROUP_STEPS = 5


class Start(NamedTuple):
    labels: np.ndarray
    exposure: Exposure
    margin: float = NEGLIGIBLE  # by which it must beat a best that it all but repeats


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum, with communities numbered from 0 by falling size."""

    labels: np.ndarray
    gamma: np.ndarray
    log_likelihood: float
    converged: bool
    boost: float = 1.0  # it is a maximum for the weights times this


def embed(
    problem: Problem, base: Exposure, k: int, rng: np.random.Generator, tick: Callable[[], None]
) -> np.ndarray:
    """The vectors that starts for up to K communities are made from."""
    tolerance = 0.2 if Effort.of(problem, k).is_large else 0.02
    return residual_embedding(problem, base, k + _EXTRA_VECTORS, rng, "LA", tolerance, tick)


class Starts:
    """The starts of one search. ``found`` gives its maxima so far, the likeliest first."""

    def __init__(
        self,
        problem: Problem,
        base: Exposure,
        effort: Effort,
        seed: int,
        refit: bool,
        found: Callable[[], list[Optimum]],
        tick: Callable[[], None],
        vectors: np.ndarray | None = None,
    ) -> None:
        self._problem, self._base, self._effort, self._k = problem, base, effort, effort.k
        self._seed, self._rng = seed, np.random.default_rng([seed, 1])
        self._refit, self._found, self._tick = refit, found, tick
        self._given = vectors

    def opening(self, thorough: bool) -> Iterator[Start]:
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

    def recombined(self, attempt: int) -> Iterator[Start]:
        """The best partition so far, cut into pieces and put together again."""
        design = self._problem.design
        exposure = design.exposure(self._found()[0].gamma) if self._refit else self._base
        yield from self._merges(self._pieces(attempt), exposure)
        if self._effort.is_heavy and not self._effort.is_large:
            # Heavy counts have many deep basins, most of which only a fresh start can reach.
            jitter = self._rng.uniform(0.6, 1.4, design.p) if self._refit else 1
            exposure = design.exposure(self._base.gamma * jitter)
            yield from self._merges(self._small_groups(), exposure)

    def _pieces(self, attempt: int) -> np.ndarray:
        """The communities, each cut where a rival partition or the embedding cuts it."""
        n, k, found = self._problem.n, self._k, self._found()
        best = found[0]
        if attempt % 2 and len(found) > 1:
            cuts = found[self._rng.integers(1, len(found))].labels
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

    def _small_groups(self) -> np.ndarray:
        number = min(2 * self._k + 12, max(self._k, self._problem.n // 2))
        return kmeans(unit_rows(self._vectors), number, self._rng)

    def _merges(self, groups: np.ndarray, exposure: Exposure) -> Iterator[Start]:
        """Tidy many small groups, and give the two best ways to join them into K."""
        groups = by_size(groups)
        # On a large network, steps with this many groups would cost more than all the rest.
        if not self._effort.is_large or len(self._found()) > 2:
            groups = by_size(self._soften(groups, exposure, groups.max() + 1, _GROUP_STEPS))
        fine = Partition(self._problem, exposure, groups, groups.max() + 1)
        merges = best_merges(fine.observed, fine.expected, fine.sizes, self._k, self._rng)
        for assignment in merges[:2]:
            yield Start(self._soften(assignment[groups], exposure, self._k, _EM_STEPS), exposure)

    def _clustered(self, vectors: np.ndarray, exposure: Exposure) -> Start:
        labels = kmeans(unit_rows(vectors), self._k, self._rng, restarts=1 if self._k == 2 else 3)
        return Start(self._soften(labels, exposure, self._k, _EM_STEPS), exposure)

    @cached_property
    def _vectors(self) -> np.ndarray:
        if self._given is not None:
            return self._given[:, : self._k + _EXTRA_VECTORS]
        return embed(self._problem, self._base, self._k, self._rng, self._tick)

    def _soften(self, labels: np.ndarray, exposure: Exposure, k: int, steps: int) -> np.ndarray:
        # Heavy counts freeze EM at once, so each start weakens them by a random amount.
        temperature = self._effort.heaviness ** self._rng.random() if self._effort.is_heavy else 1.0
        return soften(self._problem, exposure, labels, k, steps, temperature, self._tick)
