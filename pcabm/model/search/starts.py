"""Where the search starts from. Each start has had its soft EM steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcabm.model.design.dyads import Quota
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import by_size
from pcabm.model.search import paper, tuning
from pcabm.model.search.effort import Effort
from pcabm.model.search.kmeans import kmeans, kmeans_by_mode
from pcabm.model.search.merging import best_merges
from pcabm.model.search.moves import soften
from pcabm.model.search.partition import Partition
from pcabm.model.search.spectral import Which, residual_embedding, unit_rows


class Start(NamedTuple):
    """To replace a near twin, its maximum must be likelier by ``margin``."""

    labels: np.ndarray
    exposure: Exposure
    margin: float = tuning.NEGLIGIBLE


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum, with communities numbered from 0 by falling size.

    It is a maximum for the weights times ``boost``.
    """

    labels: np.ndarray
    gamma: np.ndarray
    log_likelihood: float
    converged: bool
    activity: np.ndarray | None
    boost: float = 1.0


def embed(
    problem: Problem, base: Exposure, k: int, rng: np.random.Generator, tick: Callable[[], None]
) -> np.ndarray:
    """The vectors that starts for up to K communities are made from."""
    tolerance = (
        tuning.LARGE_TOLERANCE if Effort.of(problem, k).is_large else tuning.EMBEDDING_TOLERANCE
    )
    return residual_embedding(problem, base, k + tuning.EXTRA_VECTORS, rng, "LA", tolerance, tick)


class Starts:
    """The kinds of start, each made only when it is asked for.

    ``found`` gives the search's maxima so far, the likeliest first.
    """

    def __init__(
        self,
        problem: Problem,
        base: Exposure,
        quota: Quota,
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
        self._quota, self._given = quota, vectors

    def leading(self) -> Iterator[Start]:
        """From the leading eigenvectors."""
        yield self._clustered(self._vectors[:, : max(self._quota) - 1], self._base)

    def merged(self) -> Iterator[Start]:
        """From many small groups, which need not lie along the leading eigenvectors."""
        return self._merges(self._small_groups(), self._base)

    def papers(self) -> Iterator[Start]:
        """With its own generator this is exactly method="pl", so the search cannot end lower."""
        problem, base, rng = self._problem, self._base, np.random.default_rng(self._seed)
        start = paper.scwa(problem, base, self._quota, rng, self._tick)
        memberships, _ = paper.pseudo_likelihood(problem, base, start, self._k, self._tick)
        yield Start(memberships.argmax(axis=1), base, margin=0)

    def avoiding(self) -> Iterator[Start]:
        """Groups that avoid their own kind show at the other end of the spectrum."""
        yield self._clustered(self._side_vectors(self._base, "SA"), self._base)

    def unconfounded(self, least: float = -np.inf) -> Iterator[Start]:
        """A term that overlaps the communities hides them until it is set aside.

        It must be worth the ``least`` log-likelihood to hide anything that matters.
        """
        problem, base = self._problem, self._base
        together = problem.dyads.modes, problem.dyads.n_modes
        needed = Partition(problem, base, *together).log_likelihood - least
        for term in np.argsort(-np.abs(base.gamma))[: tuning.CONFOUNDERS_TRIED * self._refit]:
            with np.errstate(over="ignore", invalid="ignore"):
                exposure = problem.unsplit_exposure(
                    base.gamma * (np.arange(len(base.gamma)) != term)
                )
                without = Partition(problem, exposure, *together).log_likelihood
            # It is not finite where the other terms have no finite estimate.
            if np.isfinite(without) and without <= needed:
                labels = self._clustered(self._side_vectors(exposure, "LA"), exposure).labels
                refitted = problem.solve(labels, base, tuning.START_TOLERANCE)
                yield Start(labels, refitted.exposure)

    def recombined(self, attempt: int) -> Iterator[Start]:
        """The best partition so far, cut into pieces and put together again."""
        exposure = (
            self._problem.unsplit_exposure(self._found()[0].gamma) if self._refit else self._base
        )
        return self._merges(self._pieces(attempt), exposure)

    def jittered(self) -> Iterator[Start]:
        """Heavy counts have many deep basins, most of which only a fresh start can reach."""
        jitter = self._rng.uniform(*tuning.JITTER, len(self._base.gamma)) if self._refit else 1
        exposure = self._problem.unsplit_exposure(self._base.gamma * jitter)
        return self._merges(self._small_groups(), exposure)

    def _side_vectors(self, exposure: Exposure, which: Which) -> np.ndarray:
        number, tolerance = max(self._quota) - 1, tuning.SIDE_TOLERANCE
        return residual_embedding(
            self._problem, exposure, number, self._rng, which, tolerance, self._tick
        )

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
                number = 1 + int(np.ceil((k + tuning.EXTRA_CUTS) * inside.mean()))
                cuts[inside] = kmeans(points[inside], number, self._rng)
        pieces = by_size(best.labels * (cuts.max() + 1) + cuts)
        # The smallest pieces rejoin the largest piece of their community.
        largest = np.full(k, n)
        np.minimum.at(largest, best.labels, pieces)
        most = tuning.PIECES_PER_COMMUNITY * k + tuning.EXTRA_GROUPS
        return np.where(pieces < most, pieces, largest[best.labels])

    def _small_groups(self) -> np.ndarray:
        dyads = self._problem.dyads
        numbers = tuple(
            min(
                tuning.GROUPS_PER_COMMUNITY * k + tuning.EXTRA_GROUPS // dyads.n_modes,
                max(k, n // 2),
            )
            for k, n in zip(self._quota, dyads.mode_sizes, strict=True)
        )
        return kmeans_by_mode(dyads, unit_rows(self._vectors), numbers, self._rng)

    def _merges(self, groups: np.ndarray, exposure: Exposure) -> Iterator[Start]:
        """Tidy many small groups, and give the best few ways to join them into K."""
        groups = by_size(groups)
        # On a large network, steps with this many groups would cost more than all the rest.
        if not self._effort.is_large or len(self._found()) > tuning.MERGES_KEPT:
            groups = by_size(self._soften(groups, exposure, groups.max() + 1, tuning.GROUP_STEPS))
        fine = Partition(self._problem, exposure, groups, groups.max() + 1)
        for assignment in best_merges(fine, self._quota, self._rng)[: tuning.MERGES_KEPT]:
            yield Start(
                self._soften(assignment[groups], exposure, self._k, tuning.EM_STEPS), exposure
            )

    def _clustered(self, vectors: np.ndarray, exposure: Exposure) -> Start:
        restarts = 1 if max(self._quota) == 2 else tuning.KMEANS_RESTARTS
        labels = kmeans_by_mode(
            self._problem.dyads, unit_rows(vectors), self._quota, self._rng, restarts
        )
        return Start(self._soften(labels, exposure, self._k, tuning.EM_STEPS), exposure)

    @cached_property
    def _vectors(self) -> np.ndarray:
        if self._given is not None:
            return self._given[:, : self._k + tuning.EXTRA_VECTORS]
        return embed(self._problem, self._base, self._k, self._rng, self._tick)

    def _soften(self, labels: np.ndarray, exposure: Exposure, k: int, steps: int) -> np.ndarray:
        return soften(self._problem, exposure, labels, k, steps, self._tick)
