"""A mode for every K up to past the best, each made from its neighbours.

From the best of a few starts, communities are halved until the evidence falls, and then merged one
pair at a time. The levels that may be the best are then sampled for longer.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pcabm._limits import MAX_COMMUNITIES
from pcabm.model.search import tuning
from pcabm.model.search.modes import clustered, embeddings, find_modes
from pcabm.model.search.sampler import Mode, Sampler
from pcabm.model.search.spectral import Which

# Each K is within merging distance of the next.
_LEAPS = (3, 4, 6, 9, 14, 21, 32)
_LEAST_SIZE = 8
# The evidence can dip and rise again.
_LEAST_OVERSHOOT = 3
_OVERSHOOT_SHARE = 0.2
# So many communities seldom come out the same unless the nodes are so sure.
_MANY = 8
_SURE = 0.95
_SEED_NOISE = 30.0  # Among a dozen communities, the evidence varies about this much by seed.
# That noise is taken to be at most this share of the best evidence.
_NOISE_SHARE = 0.05
# A main division adds this share of the best evidence. A note on an unsteady K names their number.
_MAIN_DIVISION = 0.1
# The ladder is split and merged again while that helps, up to this many times.
_MOST_REBUILDS = 6
# Short chains undersell faint groups, so this many of the best levels get longer ones, if their
# evidence is within reach of the best. The reach grows from this with the nodes.
_CONTENDERS = 4
_WITHIN_REACH = 20.0


def past(k: int) -> int:
    """How far to look before concluding that no larger K beats this one."""
    return k + max(_LEAST_OVERSHOOT, round(_OVERSHOOT_SHARE * k))


def steadier_k(evidence: Mapping[int, float], certainty: float) -> int | None:
    """If another seed could well give other communities than the best level's, the main ones' K.

    The main divisions are those that each add a tenth of the best evidence.
    """
    best = max(evidence, key=lambda k: evidence[k])
    top, lowest = evidence[best], min(evidence)
    fewest = min(
        k for k, own in evidence.items() if own >= top - min(_SEED_NOISE, _NOISE_SHARE * top)
    )
    if not (fewest < best - 1 or (best >= _MANY and certainty < _SURE)):
        return None
    slight = (
        k for k in range(lowest + 1, best) if evidence[k + 1] - evidence[k] < _MAIN_DIVISION * top
    )
    return next(slight, None)


class LadderSearch:
    """One climb of the ladder. With two modes, K counts the communities of both."""

    def __init__(self, sampler: Sampler, limit: int | None = None) -> None:
        self._sampler, base = sampler, sampler.base
        self._lowest, self._limit = base.k, min(sampler.problem.n, limit or MAX_COMMUNITIES)
        self._levels = {base.k: Mode(base.labels, base.gamma, 0.0)}
        self.halvings: list[Mode] = []
        """The modes that were met with two communities in each mode, the best first."""
        if min(sampler.problem.dyads.mode_sizes) > 1:
            self.halvings = find_modes(sampler, sampler.problem.dyads.quota(2))
            self._record(self.halvings[0])
        sampler.share = 0.1
        self._leap()
        for attempt in range(_MOST_REBUILDS * sampler.effort):
            before, began = self.best, sampler.spent
            self._descend(self._grow(), until=before.k - 1 if attempt else self._lowest)
            is_dear = sampler.spent - began > 2 * tuning.SEARCH_NS * sampler.effort
            if self.best.score < before.score + tuning.NEGLIGIBLE and (attempt or is_dear):
                break
        self._look_closer()

    @property
    def best(self) -> Mode:
        return max(self._levels.values(), key=lambda level: (level.score, -level.k))

    def up_to(self, top: int | None = None) -> list[Mode]:
        """The levels from the lowest to any K, or to past the best."""
        top = min(past(self.best.k), self._limit) if top is None else top
        return [self._level(k) for k in range(self._lowest, top + 1)]

    def _level(self, k: int) -> Mode:
        if k not in self._levels:
            self._visit(*self._split(self._level(k - 1), 1))
        return self._levels[k]

    def _leap(self) -> None:
        """Spectral starts at a few K, since faint communities may show only all together."""
        sampler, dyads, gamma = self._sampler, self._sampler.problem.dyads, self._sampler.base.gamma
        by_part = [np.zeros((0, 0))]
        which: Which = "LA" if sampler.cohesive else "LM"
        for k in _LEAPS:
            most = min(min(dyads.mode_sizes) // _LEAST_SIZE, self._limit // dyads.n_modes)
            if k > min(most, max(past(2 * self.best.k), 9)):
                return
            if by_part[0].shape[1] < k - 1:
                by_part = [*embeddings(sampler, gamma, 8 if k <= 9 else _LEAPS[-1], which)]
            for vectors in by_part:
                self._visit(clustered(sampler, vectors[:, : k - 1], dyads.quota(k)), gamma)

    def _grow(self) -> Mode:
        """Halve every community, again and again, until that is well past the best."""
        level = self.best
        while level.k < (goal := min(past(past(self.best.k)), self._limit)):
            level = self._visit(*self._split(level, goal - level.k))
        return level

    def _descend(self, level: Mode, until: int) -> None:
        """Merge a pair at a time. Below ``until``, go on only while that improves the levels."""
        while level.k > self._lowest + 1:
            level = self._visit(self._sampler.merge(level.labels, level.gamma), level.gamma)
            if level.k <= until and self._levels[level.k] is not level:
                return
            if until == self._lowest:
                level = self._levels[level.k]

    def _look_closer(self) -> None:
        """A short chain undersells a faint structure, and by chance may oversell another."""
        done = {self._lowest}
        while True:
            ranked = sorted(self.up_to(), key=lambda level: -level.score)[:_CONTENDERS]
            close = [one for one in ranked if one.score > ranked[0].score - self._reach]
            waiting = [one for one in close if one.k not in done]
            if not waiting or len(close) == 1:
                return
            level = waiting[0]
            done.add(level.k)
            self._levels[level.k] = self._sampler.settle(level.labels, level.gamma, closely=True)

    @property
    def _reach(self) -> float:
        return _WITHIN_REACH + 0.02 * self._sampler.problem.n

    def _split(self, level: Mode, number: int) -> tuple[np.ndarray, np.ndarray]:
        return self._sampler.split(level.labels, level.gamma, number), level.gamma

    def _visit(self, labels: np.ndarray, gamma: np.ndarray) -> Mode:
        sampler = self._sampler
        sampler.share += (1 - sampler.share) / (10 + 2 * self.best.k)
        sampler.message = f"Comparing values of K: the best so far is {self.best.k}"
        return self._record(sampler.settle(labels, gamma))

    def _record(self, mode: Mode) -> Mode:
        if mode.k not in self._levels or mode.score > self._levels[mode.k].score:
            self._levels[mode.k] = mode
        return mode
