"""A problem's chain together with its γ, and the steps that single moves cannot take."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.errors import FitError
from pcabm.model.design.dyads import Quota
from pcabm.model.design.exposure import Exposure
from pcabm.model.engine.cache import COMPILING, is_compiled
from pcabm.model.engine.chain import Chain, Model
from pcabm.model.engine.strata import Attributes
from pcabm.model.estimation.dispersion import tie_unit
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.ties import Ties
from pcabm.model.families.grouped import ONE_GROUP_AT_A_TIME
from pcabm.model.families.stand_ins import for_sampling
from pcabm.model.likelihoods.poisson import Poisson
from pcabm.model.search import tuning
from pcabm.model.search.merging import gains_in, mergeable, merged
from pcabm.model.search.splitting import sides
from pcabm.model.settings import Settings

# Tolerances, in log-likelihood. One more Newton step is taken on trust, if it is short.
_ROUGH = 2.0
_FINE = 0.01
_RUNNING = 0.9  # Where the likelihood has no maximum, Newton's steps stay about 1 or longer.
_PRIOR_SPREAD = 2.0  # Of γ around its estimate without communities, over a term's whole range.
_LEAST_WARMING = 4
_CLOSE = 2.0  # This is in standard errors.
# A slighter discount is not worth refining.
_NOVEL = 0.9
_FIRST_SPLITS = 5
_MERGED_AT_ONCE = 3  # One in this many of the surplus communities is joined between sweeps.


@dataclass(frozen=True, eq=False)
class Mode:
    """A partition that a chain stays near, numbered as in a fit, with its γ and its score."""

    labels: np.ndarray
    gamma: np.ndarray
    score: float

    @property
    def k(self) -> int:
        return int(self.labels.max()) + 1


class Estimate(NamedTuple):
    """The likeliest γ given some labels; and its posterior mean, and a root of its covariance."""

    likeliest: np.ndarray
    mean: np.ndarray
    root: np.ndarray


class Sampler:
    """Scores a mode by its evidence. ``base`` is the estimate without communities.

    Any activities are those that γ has without communities, so no partition gains by fitting them.
    Without ``refit``, γ stays that of ``base``. If another ``problem`` stands in for the one that
    was ``asked`` for, every γ here is the stand-in's, and is always refitted. The ties count
    for less if other waves have ``repeated`` them. With ``cohesive``, a community can only be
    denser inside than between.
    """

    persistence = 1
    weighs_evidence = True
    _held: np.ndarray | None = None

    def __init__(
        self,
        problem: Problem,
        base: Solution,
        seed: int,
        progress: Progress = silent,
        effort: int = 1,
        refit: bool = True,
        repeated: float = 1.0,
        cohesive: bool = False,
    ) -> None:
        if problem.dyads.is_grouped:
            raise FitError(ONE_GROUP_AT_A_TIME)
        self.asked, self.seed, self.effort, self.cohesive = (problem, base), seed, effort, cohesive
        self.problem, self.base = problem, base = self._searched(problem, base)
        self.progress, self.share, self.message = progress, 0.0, "Searching for communities"
        if not is_compiled():
            progress(0.0, COMPILING)
        self.refits = (refit or problem is not self.asked[0]) and problem.design.p > 0
        self._units = [tie_unit(*part) for part in problem.each(base)]
        self.unit, self.spent = self._units[0], 0.0
        self.attributes = Attributes(problem.design)
        if self._discount(base, repeated) < _NOVEL and self.weighs_evidence:
            self._discount_given_communities(repeated)

    @classmethod
    def of(
        cls,
        problem: Problem,
        base: Solution,
        settings: Settings,
        progress: Progress = silent,
        refit: bool = True,
        repeated: float = 1.0,
    ) -> Self:
        """With the seed, the effort and the kind of community that the settings ask for."""
        return cls(
            problem,
            base,
            settings.seed,
            progress,
            settings.effort,
            refit,
            repeated,
            settings.cohesive,
        )

    def _discount(self, given: Solution, repeated: float) -> float:
        """Let relations count for less if they repeat each other, and return the least share."""
        self._novelty = [1 / (repeated * times) for times in self.problem.repetitions(given)]
        self._base = self.base.exposure, self._model_at(self.base.exposure)
        vars(self).pop("unsplit", None)
        self.restart(0)
        return min(self._novelty) * repeated

    def _discount_given_communities(self, repeated: float) -> None:
        """Communities make relations alike too, and that is no repetition.

        So each split that gains under the discount so far is taken out of the next one.
        """
        level = Mode(self.base.labels, self.base.gamma, 0.0)
        for _ in range(min(_FIRST_SPLITS, self.problem.n // 4)):
            finer = self.settle(self.split(level.labels, level.gamma, 1), level.gamma)
            if finer.score <= level.score:
                break
            level = finer
            self._discount(self.solve(level.labels), repeated)
        self.restart(0)

    def _searched(self, problem: Problem, base: Solution) -> tuple[Problem, Solution]:
        return for_sampling(problem, base)

    def restart(self, stream: int) -> None:
        """Make what follows depend on the seed alone, and not on the work before."""
        self.rng = np.random.default_rng([self.seed, stream])
        self.joint, self._latest = self.base.exposure, self._base
        self._solved: tuple[Problem, float, Solution] | None = None

    def held(self, gamma: np.ndarray | None = None) -> Self:
        """A copy that never refits γ, which saves time. Its chains take this γ, or their own."""
        other = copy.copy(self)
        other.refits, other._held = False, gamma
        return other

    def spend(self, nanoseconds: float = 0.0) -> None:
        self.spent += nanoseconds
        self.progress(self.share, self.message)

    def _model_at(self, exposure: Exposure) -> Model:
        return Model(
            self.problem.parts(exposure),
            [1 / unit for unit in self._units],
            self._novelty,
            self.cohesive,
        )

    def _at(self, gamma: np.ndarray) -> tuple[Exposure, Model]:
        if np.array_equal(gamma, self.base.gamma):
            return self._base
        if not np.array_equal(gamma, self._latest[0].gamma):
            exposure = self.problem.unsplit_exposure(gamma)
            self._latest = exposure, self._model_at(exposure)
            self.spend(self.problem.solve_cost / 2)
        return self._latest

    def exposure(self, gamma: np.ndarray) -> Exposure:
        return self._at(gamma)[0]

    def views(self, gamma: np.ndarray) -> list[tuple[Ties, Exposure]]:
        return self.problem.views(self.exposure(gamma))

    def chain(self, labels: np.ndarray, gamma: np.ndarray, after: Chain | None = None) -> Chain:
        strata = self.attributes.strata(labels)
        return Chain(self._at(gamma)[1], labels, self.rng, self.spend, strata, after)

    def guided(self, labels: np.ndarray, fields: np.ndarray) -> Chain:
        """A chain at the first γ, in which each node's label has a log prior of its own."""
        return Chain(self._base[1], labels, self.rng, self.spend, fields=fields)

    def gain(self, labels: np.ndarray) -> float:
        """How much more probable the ties are with these labels than without, at the first γ."""
        no_prior = np.zeros((len(labels), labels.max() + 1))
        return self.guided(labels, no_prior).log_joint - self.unsplit

    def sweep_cost(self, k: int) -> float:
        return self._base[1].sweep_cost(k)

    def sweeps(self, k: int, closely: bool = False) -> int:
        """How many a stage of trying a start gets, or one of looking ``closely`` at a mode."""
        if closely:
            affordable = np.clip(tuning.CLOSER_NS / self.sweep_cost(k), *tuning.CLOSER_SWEEPS)
            return int(affordable * self.effort)
        return int(
            np.clip(tuning.TRIAL_NS / self.sweep_cost(k), *tuning.TRIAL_SWEEPS) * self.effort
        )

    def solve(
        self, labels: np.ndarray, problem: Problem | None = None, tolerance: float = _ROUGH
    ) -> Solution:
        """The estimates given the labels, from where the last ones ended."""
        problem = problem or self.problem
        last = self._solved
        if last and last[:2] == (problem, tolerance) and np.array_equal(last[2].labels, labels):
            return last[2]
        found = problem.solve(
            labels, self.joint, tolerance * self.unit, lambda *_: self.spend(problem.solve_cost)
        )
        self._solved = problem, tolerance, found
        return found

    def estimate(self, labels: np.ndarray, problem: Problem | None = None) -> Estimate | None:
        """γ given the labels, or None if it has no maximum."""
        for tolerance in (_ROUGH, _FINE):
            found = self.solve(labels, problem, tolerance)
            step = found.curvature.inverse @ found.gradient
            if found.converged and np.abs(step).max() < _RUNNING:
                self.joint = found.exposure
                return self._with_prior(found.gamma + step, found.curvature.inverse * self.unit)
        return None

    def _with_prior(self, likeliest: np.ndarray, covariance: np.ndarray) -> Estimate:
        """A wide prior keeps the chain from following a term that the labels hardly determine."""
        variances, axes = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 0)
        kept = 1 / (1 + variances / _PRIOR_SPREAD**2)
        mean = self.base.gamma + axes @ (kept * (axes.T @ (likeliest - self.base.gamma)))
        return Estimate(likeliest, mean, axes * np.sqrt(kept * variances))

    @property
    def is_dear(self) -> bool:
        """Whether it would cost too much to draw γ along the chain."""
        return self.problem.solve_cost * tuning.DRAWS > tuning.SAMPLING_NS * self.effort

    def gamma_at(
        self, labels: np.ndarray, otherwise: np.ndarray, problem: Problem | None = None
    ) -> np.ndarray:
        """The γ for these labels, unless it has no estimate, or is dear and would hardly change."""
        if not self.refits or (found := self.estimate(labels, problem)) is None:
            return otherwise
        errors = np.linalg.norm(found.root, axis=1)
        is_close = (np.abs(found.mean - otherwise) < _CLOSE * errors).all()
        return otherwise if is_close and self.is_dear else found.mean

    def warm_up(
        self, labels: np.ndarray, gamma: np.ndarray, sweeps: int
    ) -> tuple[Chain, np.ndarray]:
        """A chain that has left its start behind, and the γ that goes with where it has got to."""
        gamma = gamma if self._held is None else self._held
        chain = self.chain(self.problem.dyads.numbered(labels), gamma)
        height = _height(chain)
        chain.sweep(sweeps)
        # A large network gets few sweeps, so it goes on while they gain more than they vary.
        while sweeps <= _LEAST_WARMING and _height(chain) > height + np.sqrt(len(labels)):
            height = _height(chain)
            chain.sweep(2)
        refitted = self.gamma_at(chain.labels, gamma)
        return chain if refitted is gamma else self.chain(chain.labels, refitted, chain), refitted

    def settle(self, labels: np.ndarray, gamma: np.ndarray, closely: bool = False) -> Mode:
        """The mode that a short chain reaches from here."""
        sweeps = self.sweeps(labels.max() + 1, closely)
        chain, gamma = self.warm_up(labels, gamma, max(sweeps // (1 + closely), _LEAST_WARMING))
        memberships = np.zeros((len(labels), chain.k))
        chain.sweep(sweeps // (1 + closely), memberships)
        dyads = self.problem.dyads
        labels = dyads.numbered(most_probable(memberships, dyads.barred(chain.labels, chain.k)))
        return Mode(labels, gamma, self.evidence(labels, gamma, sweeps))

    def evidence(self, labels: np.ndarray, gamma: np.ndarray, sweeps: int) -> float:
        """The log odds on as many communities as these against none, summed over the partitions."""
        if (further := labels.max() + 1 - self.base.k) == 0:
            return 0.0
        chain = self.chain(labels, gamma)
        total = chain.release(sweeps) + self.attributes.saved_by_pairs(labels)
        # The most probable labels follow an attribute more closely than a typical draw does.
        total -= self.attributes.charge_for_copying(chain.labels)
        # The chain stays with one numbering of the communities, and all the others are as likely.
        total += sum(math.lgamma(k + 1) for k in self.problem.dyads.quota_of(labels))
        return float(total - self.unsplit - tuning.COMMUNITY_CHARGE * further)

    @cached_property
    def unsplit(self) -> float:
        """The log-probability of the ties without communities."""
        return Chain(self._base[1], self.base.labels, np.random.default_rng(0)).log_joint

    def split(
        self, labels: np.ndarray, gamma: np.ndarray, number: int, allowed: np.ndarray | bool = True
    ) -> np.ndarray:
        """Halve the communities that gain most from it, of those ``allowed``."""
        sizes, cuts, gains = np.bincount(labels), [], []
        whole = np.flatnonzero((sizes > 1) & allowed)
        directions = (True, False)[self.problem.dyads.n_modes - 1 : 1 if self.cohesive else 2]
        for view, inwards in product(self.views(gamma), directions):
            side = sides(*view, labels, self.rng, inwards, self.spend)
            used, halves = np.unique(2 * labels + side, return_inverse=True)
            twins = used.searchsorted(2 * whole), used.searchsorted(2 * whole + 1)
            cuts.append(side)
            gains.append(-gains_in(Chain(self._at(gamma)[1], halves, self.rng, self.spend), twins))
            self.spend(1.5e6 + 10 * self.sweep_cost(len(sizes)))
        cut = np.full(len(sizes), -1)
        best = np.argsort(-np.max(gains, axis=0), kind="stable")[:number]
        cut[whole[best]] = np.argmax(gains, axis=0)[best]
        side = np.array(cuts)[cut[labels], np.arange(len(labels))] & (cut[labels] >= 0)
        return self.problem.dyads.numbered(2 * labels + side)

    def best_with_fewer(self, labels: np.ndarray, gamma: np.ndarray, evidence: float) -> float:
        """The best evidence met by merging these communities, short of merging them all."""
        best, level = None, Mode(labels, gamma, evidence)
        while level.k > self.base.k + 1 and not self.is_plain(level):
            level = self.settle(self.merge(level.labels, level.gamma), level.gamma)
            best = level if best is None or level.score > best.score else best
            if (
                best.score > max(evidence, 0) + tuning.PLAINLY
                or level.score < evidence - tuning.PLAINLY
            ):
                break
        if best is not None and abs(best.score - max(evidence, 0)) < tuning.PLAINLY:
            best = self.settle(best.labels, best.gamma, closely=True)
        return -np.inf if best is None else best.score

    def is_plain(self, mode: Mode) -> bool:
        """Whether any merge loses, though a sum over partitions gave back all that labels cost."""
        couples = mergeable(self.problem.dyads.community_modes(mode.labels, mode.k))
        return bool(gains_in(self.chain(mode.labels, mode.gamma), couples).max() < -tuning.PLAINLY)

    def merge(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """Join the two communities that lose least by it."""
        dyads, chain = self.problem.dyads, self.chain(labels, gamma)
        modes = dyads.community_modes(labels, chain.k)
        return dyads.numbered(merged(chain, modes, np.bincount(modes) - 1))

    def reshape(self, labels: np.ndarray, gamma: np.ndarray, quota: Quota) -> np.ndarray:
        """Split and merge, with sweeps in between, until each mode has its number."""
        dyads = self.problem.dyads
        while True:
            labels = dyads.numbered(labels)
            modes = dyads.community_modes(labels, labels.max() + 1)
            surplus = np.bincount(modes) - quota
            if (surplus > 0).any():
                chain = self.chain(labels, gamma)
                chain.sweep(max(self.sweeps(chain.k) // 4, 2))
                number = max(1, surplus.sum() // _MERGED_AT_ONCE)
                labels = merged(chain, modes, surplus, number)
            elif surplus.any():
                labels = self.split(labels, gamma, -surplus.min(), modes == surplus.argmin())
            else:
                return labels


def _height(chain: Chain) -> float:
    """The ties' log-likelihood as counts, up to a constant."""
    observed, expected = chain.tables()
    return float((Poisson().block_terms(observed, expected) - observed).sum() / 2)


def most_probable(memberships: np.ndarray, barred: np.ndarray | None) -> np.ndarray:
    """Each node's likeliest community. One that would have no node takes its likeliest node."""
    labels, k = memberships.argmax(axis=1), memberships.shape[1]
    for community in np.flatnonzero(np.bincount(labels, minlength=k) == 0):
        spare = np.bincount(labels)[labels] > 1
        spare &= True if barred is None else ~barred[community]
        labels[np.where(spare, memberships[:, community], -1).argmax()] = community
    return np.asarray(labels)
