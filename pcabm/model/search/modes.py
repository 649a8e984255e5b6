"""The search for the best mode at one K: many starts, then cuts and merges of the best."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np

from pcabm.model.design.dyads import Quota
from pcabm.model.engine.chain import MOST_GROUPS
from pcabm.model.estimation.ties import Ties
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.labels import by_size, likeness, one_hot
from pcabm.model.search import tuning
from pcabm.model.search.kmeans import kmeans_by_mode
from pcabm.model.search.sampler import Mode, Sampler
from pcabm.model.search.spectral import Which, residual_embedding, unit_rows

Start = tuple[np.ndarray, np.ndarray]
"""Labels, with any number of communities, and γ."""
# A tie of this many median weights is heavy, and one start then uses the weights' logarithms.
_HEAVY = 10
_LEAST_SWEEPS = 100  # Comparing several starts takes at least this many.


def find_modes(
    sampler: Sampler, quota: Quota, starts: Sequence[np.ndarray] = (), thorough: bool = True
) -> list[Mode]:
    """The modes that were met, the best first. ``starts`` are tried before any of its own."""
    search, began = _Search(sampler, quota), sampler.spent
    budget = tuning.SEARCH_NS * sampler.persistence * sampler.effort
    given = ((labels, sampler.gamma_at(labels, sampler.base.gamma)) for labels in starts)
    for start in chain(given, search.starts(thorough)):
        search.visit(*start)
        sampler.share += (1 - sampler.share) / 10
        own = len(search.found) - len(starts)
        # A large network cannot afford a search, but goes on until its communities are distinct.
        is_spent = max(sampler.spent - began, search.least_cost) > budget
        if own >= len(sampler.problem.components) and is_spent and (own > 3 or search.is_clear()):
            break
    if thorough:
        search.look_closer()
    return search.found


def embeddings(
    sampler: Sampler, gamma: np.ndarray, number: int, which: Which = "LA"
) -> Iterator[np.ndarray]:
    """For each part, the nodes by the leading eigenvectors of what γ leaves unexplained."""
    for ties, exposure in sampler.views(gamma):
        cost = 4e4 + 2 * len(ties.weights) + 30 * ties.design.n + ties.design.kernel.cost
        tick = partial(sampler.spend, cost)
        yield residual_embedding(ties, exposure, number, sampler.rng, which, tick)


def clustered(sampler: Sampler, vectors: np.ndarray, quota: Quota, restarts: int = 3) -> np.ndarray:
    return kmeans_by_mode(sampler.problem.dyads, unit_rows(vectors), quota, sampler.rng, restarts)


def across(
    sampler: Sampler, known: Sequence[Mode], quota: Quota, by_part: Iterable[np.ndarray] = ()
) -> Mode:
    """The mode that is reached from the strongest pattern that cuts across the known ones.

    ``by_part`` has the leading eigenvectors, if enough of them are at hand.
    """
    gamma, number = sampler.base.gamma, max(quota) - 1
    taken, found = np.hstack([one_hot(mode.labels, mode.k) for mode in known]), []
    width = sum(max(sampler.problem.dyads.quota_of(mode.labels)) - 1 for mode in known) + number
    for vectors in by_part or embeddings(sampler, gamma, width):
        left = vectors[:, :width]
        left = left - taken @ np.linalg.lstsq(taken, left, rcond=None)[0]
        axes = np.linalg.svd(left, full_matrices=False)[0][:, :number]
        start = sampler.reshape(clustered(sampler, axes, quota), gamma, quota)
        found.append(sampler.settle(start, gamma))
    sets = sampler.problem.dyads.modes
    return max(found, key=lambda one: (not is_among(one, known, sets), one.score))


def is_among(mode: Mode, others: Sequence[Mode], sets: np.ndarray) -> bool:
    return any(likeness(mode.labels, other.labels, sets) >= tuning.SAME for other in others)


def with_crossing(sampler: Sampler, modes: list[Mode], quota: Quota) -> list[Mode]:
    """A search stops once it has met its best twice, and so can miss an equal that crosses it."""
    if modes[0].score <= 0 or _LEAST_SWEEPS * sampler.sweep_cost(sum(quota)) > tuning.SEARCH_NS / 4:
        return modes
    other = across(sampler, modes[:1], quota)
    if is_among(other, modes[:1], sampler.problem.dyads.modes):
        return modes
    return sorted([*modes, other], key=lambda one: -one.score)


class _Search:
    def __init__(self, sampler: Sampler, quota: Quota) -> None:
        self._sampler, self._quota = sampler, quota
        self.found: list[Mode] = []
        self.least_cost = _LEAST_SWEEPS * sampler.sweep_cost(sum(quota))
        self._is_large = self.least_cost > tuning.SEARCH_NS

    def visit(self, labels: np.ndarray, gamma: np.ndarray) -> None:
        self._last = self._sampler.settle(self._sampler.reshape(labels, gamma, self._quota), gamma)
        self.found = sorted([*self.found, self._last], key=lambda one: -one.score)

    def is_clear(self) -> bool:
        best = self.found[0]
        return best.score > 0 and (not self._is_large or self._sampler.is_plain(best))

    def look_closer(self) -> None:
        """A short chain undersells communities that go with a term, whose γ has far to travel."""
        best, base = self.found[0], self._sampler.base.gamma
        other = max(self.found, key=lambda one: np.abs(one.gamma - base).sum())
        if best.score < tuning.PLAINLY and other is not best:
            closer = self._sampler.settle(other.labels, other.gamma, closely=True)
            if closer.score > best.score + tuning.NEGLIGIBLE:
                self.found = [closer, *(one for one in self.found if one is not other)]

    def starts(self, thorough: bool) -> Iterator[Start]:
        """Each is made only when it is asked for, since the budget may end first."""
        sampler, gamma, k = self._sampler, self._sampler.base.gamma, max(self._quota)
        afresh = []
        for start in self._spectral(gamma, "LA"):
            yield start
            afresh.append(self._last)
        best = self.found[0]
        if self._is_large:  # Rough vectors can miss a split, and this is the cheapest way to it.
            yield sampler.split(best.labels, best.gamma, best.k), best.gamma
        by_part = [*embeddings(sampler, gamma, k + tuning.EXTRA_VECTORS)]
        vectors = np.hstack(by_part)
        yield self._small_groups(vectors), gamma
        afresh.append(self._last)
        if not thorough:
            return
        # Groups that avoid their own kind show at the other end of the spectrum.
        yield from () if sampler.cohesive else self._spectral(gamma, "SA")
        # A few heavy ties can take up every leading vector.
        ties, exposure = sampler.views(gamma)[0]
        if (relative := ties.weights / np.median(ties.weights)).max() > _HEAVY:
            yield self._reweighted(ties, exposure.gamma, np.log1p(relative)), gamma
        # A term that goes with the communities hides them until it is set aside.
        design = sampler.problem.design
        strongest = np.argsort(-np.abs(gamma * ~design.fixed))[
            : tuning.CONFOUNDERS * sampler.refits
        ]
        for term in strongest:
            names = [component.design.names for component in sampler.problem.components]
            part = next(at for at, own in enumerate(names) if design.names[term] in own)
            starts = self._spectral(gamma * (np.arange(len(gamma)) != term), "LA")
            yield next(islice(starts, part, None))
        # Amounts often have several clear halvings, of which the leading vector shows only one.
        if k == 2 and len(by_part) > 1:
            first, second = by_part[-1].T[:2]
            for vector in (second, first + second, first - second):
                yield clustered(sampler, vector[:, None], self._quota), gamma
        fruitless, effort = 0, sampler.persistence * sampler.effort
        while fruitless < (tuning.PATIENCE + sum(self._quota)) * effort:
            best = self.found[0]
            if sum(one.score > best.score - tuning.NEGLIGIBLE for one in afresh) > effort:
                return
            if len(self.found) % 3 == 0:
                yield self._small_groups(vectors), best.gamma
                afresh.append(self._last)
            else:
                yield self._pieces(), best.gamma
            fruitless = 0 if self._last.score > best.score + tuning.NEGLIGIBLE else fruitless + 1

    def _spectral(self, gamma: np.ndarray, which: Which) -> Iterator[Start]:
        for vectors in embeddings(self._sampler, gamma, max(self._quota) - 1, which):
            yield clustered(self._sampler, vectors, self._quota), gamma

    def _reweighted(self, ties: Ties, gamma: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The spectral start that the same ties would have with these weights."""
        sampler, other = self._sampler, PoissonProblem.of(ties).with_ties(ties.ties, weights)
        exposure = other.unsplit_exposure(gamma)
        vectors = residual_embedding(other, exposure, max(self._quota) - 1, sampler.rng)
        return clustered(sampler, vectors, self._quota)

    def _small_groups(self, vectors: np.ndarray) -> np.ndarray:
        """So many that few straddle two communities, which need not lie along a leading vector."""
        dyads = self._sampler.problem.dyads
        numbers = tuple(
            min(2 * k + tuning.EXTRA_GROUPS // dyads.n_modes, max(k, n // 2))
            for k, n in zip(self._quota, dyads.mode_sizes, strict=True)
        )
        return clustered(self._sampler, vectors, numbers, restarts=1)

    def _pieces(self) -> np.ndarray:
        """The best communities, each cut in two or else where a rival cuts it."""
        best, rng = self.found[0], self._sampler.rng
        if len(self.found) % 3 == 1:
            return self._sampler.split(best.labels, best.gamma, best.k)
        rival = self.found[rng.integers(1, len(self.found))]
        pieces = by_size(best.labels * rival.k + rival.labels)
        # The smallest pieces rejoin the largest piece of their community.
        largest = np.full(best.k, len(pieces))
        np.minimum.at(largest, best.labels, pieces)
        most = min(2 * best.k + tuning.EXTRA_GROUPS, MOST_GROUPS - best.k)
        return np.where(pieces < most, pieces, largest[best.labels])
