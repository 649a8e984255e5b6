"""The structures of one model: its best level, and the coarser and crossing ones that add to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import permutations

import numpy as np

from pcabm.analysis.explore.structures.redundancy import PairSample
from pcabm.analysis.verdict import Kind, nesting
from pcabm.model.labels import compact, likeness, overlaps
from pcabm.model.search import tuning
from pcabm.model.search.ladder import LadderSearch
from pcabm.model.search.methods import completed
from pcabm.model.search.modes import across, embeddings, is_among
from pcabm.model.search.sampler import Mode, Sampler

SUPPORTED = 5.0
"""The least evidence, and the least gain over other structures. It is above the usual 3 because
several models and dozens of modes are tried."""

_KEPT = 0.25  # A structure must keep this share of its gain once the others are known.
_VECTORS = 12
# Of the levels whose evidence is within this share of the best, and within SUPPORTED, the simplest
# is listed.
_SLIGHT = 0.05
_FEW = 6  # So many communities are a candidate, however many the best level has.
# Up to this many simpler structures are taken beside the best level.
_MOST_SIMPLE = 4
# A start that cuts across the best level has at most this many communities.
_MOST_CROSSING_K = 5
# From this ARI, a candidate is one that was met before.
_DUPLICATE = 0.95
_CLEARLY_FINER = 1.5  # So many times the communities make another level.


class Landscape:
    """One search, for up to ``limit`` communities.

    ``starts`` are further labels to try, by the name of their attribute. A simpler structure must
    add to the ``known`` partitions too.
    """

    def __init__(
        self,
        sampler: Sampler,
        starts: Mapping[str, np.ndarray],
        limit: int,
        known: Sequence[np.ndarray] = (),
    ) -> None:
        self._starts = list(starts.values())
        self._known = sorted(known, key=lambda labels: -labels.max())
        self.sampler, self._dyads = sampler, sampler.problem.dyads
        ladder, self._scout = LadderSearch(sampler, limit), sampler.held()
        self.modes = [*ladder.halvings, *ladder.up_to(ladder.best.k)[1:]]
        self.started_at: dict[Mode, str] = {}
        self._alone: dict[Mode, float] = {}
        """The candidates, each with what it adds to the best level alone."""
        own = list(self.modes)
        for name, start in starts.items():
            for mode in self._from(start):
                self.modes.append(mode)
                if not is_among(mode, own, self._dyads.modes):
                    self.started_at[mode] = name
        self.best = max([ladder.best, *self.modes], key=lambda mode: mode.score)
        self._is_cut_short = self.best.k >= limit

    def _from(self, start: np.ndarray) -> Iterator[Mode]:
        """From an attribute's groups, and from those merged into two."""
        sampler, gamma = self._scout, self.sampler.base.gamma
        labels = completed(start, self._dyads, sampler.rng)
        own = tuple(max(k, 2) for k in self._dyads.quota_of(labels))
        for quota in dict.fromkeys([own, self._dyads.quota(2)]):
            if (np.array(quota) <= self._dyads.mode_sizes).all():
                yield sampler.settle(sampler.reshape(labels, gamma, quota), gamma)

    @cached_property
    def _sample(self) -> PairSample:
        return PairSample(self.sampler, self.best)

    def structures(self, most: int = _MOST_SIMPLE) -> list[Mode]:
        """The best level, and then up to so many simpler structures that make up its pattern."""
        if self.best.score < SUPPORTED:
            return []
        # A finer level that gains next to nothing only divides the noise.
        least = self.best.score - min(SUPPORTED, _SLIGHT * self.best.score)
        close = [one for one in self.modes if one.score >= least]
        level = min(close, key=lambda mode: (mode.k, -mode.score))
        if not most:
            return [level]
        self._offer([*self.modes, *self._mergers(most), *self._crossing([self.best])])
        picked: list[Mode] = []
        for _ in range(most):
            if (more := self._best_beside(picked)) is None:
                break
            picked.append(more)
            self._offer([*self._crossing(picked), *self._neighbours(more)])
            # An early pick is often a blend, which gives way once its rivals are known.
            for mode in picked[:-1]:
                picked.remove(mode)
                picked += filter(None, [self._best_beside(picked)])
        closer = {mode: self._closely(mode) for mode in picked}
        self.started_at |= {new: self.started_at.get(old, "") for old, new in closer.items()}
        held = (new for old, new in closer.items() if self._is_copy(new, old))
        return [level, *(m for m in held if m.score > SUPPORTED and not self._is_copy(m, level))]

    def novelty(self, most: int) -> Mode | None:
        """The simplest of the structures that is no copy of a known one, and adds to them all."""
        best, *simpler = self.structures(most) or [self.best]
        if best.score > SUPPORTED and not self._is_cut_short:
            gain, alone = (self._sample.gains([best], k)[0] for k in (self._known, self._known[:1]))
            finest = max((labels.max() + 1 for labels in self._known), default=0)
            if not self._known or gain > max(_least_gain(best, finest), _KEPT * alone):
                simpler.append(best)
        sets = self._dyads.modes
        new = (m for m in simpler if not any(is_copy(m.labels, one, sets) for one in self._known))
        return min(new, key=lambda mode: (mode.k, -mode.score), default=None)

    def _closely(self, mode: Mode) -> Mode:
        return self.sampler.settle(mode.labels, mode.gamma, closely=True)

    def _offer(self, modes: Sequence[Mode]) -> None:
        """Make candidates of those that are new, and are no near level to the best one."""
        best, new = self.best, list[Mode]()
        self.modes = list(dict.fromkeys([*self.modes, *modes]))
        for mode in sorted(modes, key=lambda one: -one.score):
            alike = (one for one in (*self._alone, *new) if one.k == mode.k)
            is_simple = mode.k <= max(best.k / _CLEARLY_FINER**2, _FEW)
            is_new = not any(self._likeness(mode, one) > _DUPLICATE for one in alike)
            if mode.score > 0 and is_simple and is_new and not self._is_copy(mode, best):
                new.append(mode)
        self._alone |= zip(
            new, self._sample.gains(new, [best.labels, *self._known[:1]]), strict=True
        )

    def _best_beside(self, picked: Sequence[Mode]) -> Mode | None:
        """The candidate that is best by what it adds, and by its evidence for each split.

        One that an attribute names comes first. Otherwise a level between two others comes last,
        and one of those is enough.
        """
        pool = [m for m in self._alone if not any(self._is_copy(m, one) for one in picked)]
        known = [*(one.labels for one in (self.best, *picked)), *self._known]
        has_level = any(divides(a.labels, b.labels) for a, b in permutations(picked, 2))
        worth, sets = {}, self._dyads.modes
        for mode, gain in zip(pool, self._sample.gains(pool, known), strict=True):
            if gain > max(_least_gain(mode, self.best.k), _KEPT * self._alone[mode]):
                is_named = any(likeness(mode.labels, s, sets) >= tuning.SAME for s in self._starts)
                is_level = any(divides(mode.labels, one.labels) for one in picked)
                if is_named or not (is_level and has_level):
                    splits = mode.k / self._dyads.n_modes - 1
                    worth[mode] = is_named, not is_level, gain * (mode.score / splits) ** 2
        return max(worth, key=worth.__getitem__, default=None)

    def _mergers(self, wanted: int) -> Iterator[Mode]:
        """Independent chains, each from the best level's communities put in two at random."""
        sampler, best, dyads = self._scout, self.best, self._dyads
        gamma, each = sampler.base.gamma, 3 * sampler.sweeps(2) * sampler.sweep_cost(2)
        affordable = tuning.SEARCH_NS / each
        for _ in range(int(min(wanted**2, 3 * (best.k - 2 * dyads.n_modes), affordable))):
            sides = sampler.rng.permutation(best.k)[best.labels] % 2
            start = sampler.reshape(completed(sides, dyads, sampler.rng), gamma, dyads.quota(2))
            yield sampler.settle(start, gamma)

    def _crossing(self, known: Sequence[Mode]) -> list[Mode]:
        """The best level may be a product of crossing partitions, whose own K is unknown."""
        dyads = self._dyads
        if sum(mode.k - 1 for mode in known) >= self._vectors[0].shape[1]:
            return []
        most = np.clip(self.best.k // (2 * dyads.n_modes), 2, _MOST_CROSSING_K)
        quotas = map(dyads.quota, range(2, min(most, *dyads.mode_sizes) + 1))
        return [across(self._scout, known, quota, self._vectors) for quota in quotas]

    @cached_property
    def _vectors(self) -> list[np.ndarray]:
        number = int(np.clip(min(self._dyads.mode_sizes) // 4, 1, _VECTORS))
        return [*embeddings(self.sampler, self.sampler.base.gamma, number)]

    def _neighbours(self, mode: Mode) -> list[Mode]:
        """With one community more, and with one fewer."""
        sampler, starts = self._scout, []
        if mode.k < self._dyads.n:
            starts.append(sampler.split(mode.labels, mode.gamma, 1))
        if mode.k > 2 * self._dyads.n_modes:
            starts.append(sampler.merge(mode.labels, mode.gamma))
        return [sampler.settle(start, mode.gamma) for start in starts]

    def _likeness(self, first: Mode, second: Mode) -> float:
        return likeness(first.labels, second.labels, self._dyads.modes)

    def _is_copy(self, first: Mode, second: Mode) -> bool:
        return is_copy(first.labels, second.labels, self._dyads.modes)


def _least_gain(mode: Mode, finest: int) -> float:
    """The more ways there are to merge the finest communities, the more one gains by chance."""
    return float(SUPPORTED + finest * np.log(mode.k))


def divides(fine: np.ndarray, coarse: np.ndarray) -> bool:
    """Whether the first has more communities, which each lie within one of the second's."""
    both = (fine >= 0) & (coarse >= 0)
    tables = [overlaps(compact(fine[both])[1], compact(coarse[both])[1])] if both.any() else []
    return bool(tables) and nesting(tables, Kind.FINER) is not None


def is_copy(first: np.ndarray, second: np.ndarray, sets: np.ndarray | None) -> bool:
    """Whether two partitions are much the same, and neither is a clearly finer level."""
    fine, coarse = sorted((first, second), key=lambda labels: -labels.max())
    is_finer = fine.max() + 1 > _CLEARLY_FINER * (coarse.max() + 1)
    return likeness(fine, coarse, sets) >= tuning.SAME and not (is_finer and divides(fine, coarse))
