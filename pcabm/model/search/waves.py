"""Labels that tend to stay from wave to wave (Matias and Miele 2017).

Each wave has its own chain. A node's label there has a prior from what its ties say in the other
waves, passed along by the forward-backward recursion. What its ties say in this wave is then the
chain's probabilities over that prior. Passing probabilities, and not draws, lets a node change in
all the waves at once, which single moves could not do where hardly anyone moves.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcabm.model.labels import compact
from pcabm.model.search import tuning
from pcabm.model.search.sampler import Sampler, most_probable

# Without evidence, one node in twenty is taken to move.
_PRIOR_MOVES = 0.5
_PRIOR_STAYS = 9.5
_FIRST_RATE = _PRIOR_MOVES / (_PRIOR_MOVES + _PRIOR_STAYS)
_PRIOR_NODES = 5.0  # Each community's share starts with so many.
_RATE_STEPS = 3
# Half of each message is kept, which calms its noise.
_KEPT = 0.5
_LEAST = 1e-9
TRIAL_ROUNDS = 12
FINAL_ROUNDS = 36


@dataclass(frozen=True, eq=False)
class Wave:
    """One group's sampler in the wave with this ``number``, and its nodes among the group's."""

    number: int
    nodes: np.ndarray
    sampler: Sampler


class Outcome(NamedTuple):
    """One wave's labels, numbered from 0 among the communities that it ``used``.

    ``gain`` is the log odds that its own ties give on them.
    """

    used: np.ndarray
    labels: np.ndarray
    memberships: np.ndarray
    draws: list[np.ndarray]
    gain: float


class Paths:
    """Each node's communities through the waves, in one group. ``start`` is (waves, nodes)."""

    def __init__(self, waves: Sequence[Wave], start: np.ndarray, modes: np.ndarray) -> None:
        self.waves, self.k, self.rate = waves, int(start.max()) + 1, _FIRST_RATE
        own_modes = np.zeros(self.k, dtype=np.intp)
        own_modes[start] = modes
        self.quota, self._allowed = np.bincount(own_modes), modes[:, None] == own_modes
        self._choices = self._allowed.sum(axis=1, keepdims=True)
        self._shares = self._allowed / self._choices
        self.said = np.ones((len(start), 1, 1)) * self._allowed
        """(waves, nodes, K) likelihood of each label, from that wave's ties alone."""
        self.present = np.zeros(start.shape, dtype=bool)
        self._used, self._fields, self._chains = [], [], []
        for wave in waves:
            used, labels = compact(start[wave.number, wave.nodes])
            self.present[wave.number, wave.nodes] = True
            self.said[wave.number, wave.nodes] *= _LEAST
            self.said[wave.number][np.ix_(wave.nodes, used)] /= _LEAST
            self._used.append(used)
            self._fields.append(np.zeros((len(labels), len(used))))
            self._chains.append(wave.sampler.guided(labels, self._fields[-1]))
        self.draws: list[list[np.ndarray]] = [[] for _ in waves]
        self.sweeps, self._rounds = 0, 0

    def _staying(self, steps: int = 1) -> np.ndarray:
        """By node, the probability of the same label after so many waves."""
        others = np.maximum(self._choices - 1, 1)
        memory = np.maximum(1 - self.rate * self._choices / others, 0) ** steps
        return np.asarray(memory + (1 - memory) / self._choices)

    def _step(self, values: np.ndarray, steps: int = 1) -> np.ndarray:
        stay, rest = self._staying(steps), values.sum(axis=1, keepdims=True) - values
        moved = (1 - stay) * rest / np.maximum(self._choices - 1, 1)
        return np.asarray((stay * values + moved) * self._allowed)

    def _passes(self) -> tuple[np.ndarray, np.ndarray, float]:
        """What the waves before and after each one say, and the log-probability of them all."""
        before, after, total = np.empty_like(self.said), np.ones_like(self.said), 0.0
        before[0] = self._shares
        for t, said in enumerate(self.said):
            sums = (known := before[t] * said).sum(axis=1, keepdims=True)
            total += np.log(sums).sum()
            if t + 1 < len(before):
                before[t + 1] = self._step(known / sums)
        for t in reversed(range(1, len(after))):
            after[t - 1] = self._step(_normalised(after[t] * self.said[t]))
        return before, after, total

    def probabilities(self) -> np.ndarray:
        """(waves, nodes, K)."""
        before, after, _ = self._passes()
        return _normalised(before * after * self.said)

    def moving(self) -> np.ndarray:
        """(waves, nodes) probability of another label than in the node's last wave, or NaN."""
        before, after, _ = self._passes()
        chances = np.full(self.present.shape, np.nan)
        for t in range(1, len(before)):
            later = after[t] * self.said[t]
            for s in range(t):
                if (own := self.present[s] & self.present[t]).any():
                    known = before[s] * self.said[s]
                    same = (self._staying(t - s) * known * later).sum(axis=1)
                    chances[t, own] = (1 - same / (self._step(known, t - s) * later).sum(axis=1))[
                        own
                    ]
        return np.asarray(chances.clip(0, 1))

    def sample(self, settling: bool) -> None:
        """A few sweeps in each wave. Once the messages have settled, they are averaged."""
        self._rounds = 0 if settling else self._rounds + 1
        kept = max(_KEPT, 1 - 1 / (1 + self._rounds))
        for at, (wave, chain) in enumerate(zip(self.waves, self._chains, strict=True)):
            prior, cells = self._prior(at), np.ix_(wave.nodes, self._used[at])
            self._fields[at][:] = np.log(prior)
            memberships, sweeps = np.zeros(prior.shape), wave.sampler.sweeps(chain.k)
            chain.sweep(sweeps, memberships)
            earlier = _normalised(self.said[wave.number][cells])
            said = kept * earlier + (1 - kept) * _normalised(memberships / prior)
            self.said[wave.number][cells] = np.maximum(said, _LEAST)
            if not settling:
                self.draws[at].append(chain.labels)
                self.sweeps += sweeps * (at == 0)
        counts = self.probabilities().mean(axis=0).sum(axis=0) + _PRIOR_NODES
        self._shares = _normalised(counts * self._allowed)

    def _prior(self, at: int) -> np.ndarray:
        (before, after, _), wave = self._passes(), self.waves[at]
        prior = (before * after)[wave.number][np.ix_(wave.nodes, self._used[at])]
        return _normalised(np.maximum(prior, _LEAST))

    def evidence(self) -> float:
        """The log odds against no communities, by Bethe's rule for joining the waves' sums."""
        if max(self.quota) == 1:
            return 0.0
        total = self._passes()[2] + sum(math.lgamma(k + 1) for k in self.quota)
        for at, (wave, chain) in enumerate(zip(self.waves, self._chains, strict=True)):
            prior, sampler = self._prior(at), wave.sampler
            said = self.said[wave.number][np.ix_(wave.nodes, self._used[at])]
            barred = ~self._allowed[np.ix_(wave.nodes, self._used[at])].T
            start = most_probable(_normalised(prior * said), barred)
            sweeps = 4 * sampler.sweeps(chain.k)
            total += sampler.guided(start, np.log(prior)).release(sweeps) - sampler.unsplit
            total -= np.log((prior * said).sum(axis=1)).sum()
        return float(total - tuning.COMMUNITY_CHARGE * (self.k - len(self.quota)))

    def likeliest(self) -> np.ndarray:
        """(waves, nodes) labels on each node's likeliest path, so that no coin toss is a move."""
        stay = self._staying()
        staying = np.log(stay)
        moving = np.log(np.maximum((1 - stay) / np.maximum(self._choices - 1, 1), _LEAST**2))
        with np.errstate(divide="ignore"):
            logs, scores = np.log(self.said), np.log(self._shares * self.said[0])
        sources = []
        for said in logs[1:]:
            best = scores.max(axis=1, keepdims=True) + moving
            stays = scores + staying >= best
            sources.append(np.where(stays, np.arange(self.k), scores.argmax(axis=1)[:, None]))
            scores = np.maximum(scores + staying, best) + said
        path = [scores.argmax(axis=1)]
        for source in reversed(sources):
            path.append(np.take_along_axis(source, path[-1][:, None], axis=1)[:, 0])
        return np.array(path[::-1])

    def outcomes(self) -> dict[int, Outcome]:
        """By the number of each wave that the group is in."""
        paths, probabilities, outcomes = self.likeliest(), self.probabilities(), {}
        for wave, draws in zip(self.waves, self.draws, strict=True):
            used, labels = compact(paths[wave.number, wave.nodes])
            memberships = _normalised(probabilities[wave.number][np.ix_(wave.nodes, used)])
            outcomes[wave.number] = Outcome(
                used, labels, memberships, draws, wave.sampler.gain(labels)
            )
        return outcomes


def _normalised(values: np.ndarray) -> np.ndarray:
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


def run(groups: Sequence[Paths], rounds: int) -> None:
    """Sample the groups in step, with one rate of moving for them all."""
    split = [paths for paths in groups if paths.k > len(paths.quota)]
    for done in range(rounds):
        for paths in split:
            paths.sample(settling=done < rounds // 3)
        for _ in range(_RATE_STEPS if split and done else 0):
            chances = np.concatenate([paths.moving().ravel() for paths in split])
            moves, known = np.nansum(chances), np.isfinite(chances).sum()
            for paths in groups:
                paths.rate = (moves + _PRIOR_MOVES) / (known + _PRIOR_MOVES + _PRIOR_STAYS)
