"""Communities by each method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pcabm._progress import Progress, stage
from pcabm.model.design.dyads import Dyads, Quota
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.coefficients import unsplit
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.labels import likeness, one_hot
from pcabm.model.prepared import Prepared
from pcabm.model.search import paper, tuning
from pcabm.model.search.ladder import LadderSearch, steadier_k
from pcabm.model.search.likeliest import Climber
from pcabm.model.search.modes import find_modes, with_crossing
from pcabm.model.search.posterior import Posterior, sample
from pcabm.model.search.sampler import Mode, Sampler, most_probable
from pcabm.model.settings import PAPER_METHODS, CommunityCount, Settings, check_communities

_STAYED = 0.3  # Under this ARI, little is left of a start.


@dataclass(frozen=True, eq=False)
class Communities:
    """What a method found. Without ``memberships``, they follow from the final parameters.

    ``k`` is given by methods that can come back with fewer communities, and ``rivals`` are other
    modes that a search met. ``unit`` is the weight that counted as one tie, in the problem that was
    ``sampled``. It ``has_equal`` if a rival is quite different and about as good.
    """

    labels: np.ndarray
    evidence: float = 0.0
    memberships: np.ndarray | None = None
    posterior: Posterior | None = None
    converged: bool = True
    rivals: list[Mode] = field(default_factory=list)
    k: int | None = None
    unit: float = 1.0
    fewer_would_do: bool = False
    sampled: Problem | None = None
    steadier_k: int | None = None
    by_group: tuple[Communities, ...] = ()
    has_equal: bool = False
    left_start: bool = False

    @property
    def certainty(self) -> float:
        return 1.0 if self.memberships is None else float(self.memberships.max(axis=1).mean())

    @property
    def sought(self) -> int:
        """The number of communities that the method looked for."""
        return self.k or int(self.labels.max()) + 1


def find_communities(
    problem: Problem, base: Solution, settings: Settings, progress: Progress, refit: bool = True
) -> Communities:
    """Without ``refit``, γ stays that of ``base``."""
    method, k, dyads = settings.method, settings.k, problem.dyads
    if k != "auto" and max(dyads.quota(k)) == 1:
        return Communities(base.labels)
    sampler = Sampler.of(problem, base, settings, stage(progress, 0, 0.6), refit)
    if k == "auto" or method == "ladder":
        ladder = LadderSearch(sampler)
        level = ladder.best if k == "auto" else ladder.up_to(sum(dyads.quota(k)))[-1]
        if method in ("posterior", "ladder"):
            is_best = level is ladder.best
            by_k = {one.k: one.score for one in ladder.up_to(ladder.best.k)}
            found = sampled(
                sampler, level.labels, stage(progress, 0.6, 1), level.score, not is_best
            )
            return replace(
                found, steadier_k=steadier_k(by_k, found.certainty) if k == "auto" else None
            )
        quota, progress = dyads.quota_of(level.labels), stage(progress, 0.6, 1)
    else:
        quota = dyads.quota(k)
    if max(quota) == 1:
        return Communities(base.labels)
    if method == "posterior":
        best, *rivals = with_crossing(sampler, find_modes(sampler, quota), quota)
        found = sampled(sampler, best.labels, stage(progress, 0.6, 1))
        fewer = sampler.best_with_fewer(found.labels, best.gamma, found.evidence)
        has_equal = best.score > tuning.PLAINLY and any(
            one.score >= tuning.AS_GOOD * best.score
            and likeness(one.labels, found.labels, dyads.modes) < tuning.SAME
            for one in rivals
        )
        return replace(
            found, rivals=rivals, fewer_would_do=fewer > max(found.evidence, 0), has_equal=has_equal
        )
    if method in PAPER_METHODS:
        found = _as_in_the_paper(problem, base, quota, settings, stage(progress, 0, 0.9))
    else:
        climber = Climber(
            problem, base, settings.seed, stage(progress, 0, 0.9), settings.effort, refit
        )
        best, *rivals = find_modes(climber, quota)
        found = Communities(climber.finish(best), rivals=[best, *rivals], k=sum(quota))
    _restart(sampler, stage(progress, 0.9, 1))
    gamma = sampler.gamma_at(found.labels, sampler.base.gamma)
    evidence = sampler.evidence(
        found.labels, gamma, sampler.sweeps(found.labels.max() + 1, closely=True)
    )
    return replace(found, evidence=evidence, unit=problem.unit)


def from_start(
    problem: Problem, base: Solution, start: np.ndarray, settings: Settings, progress: Progress
) -> Communities:
    """The mode that a chain reaches from these labels, without a search for a better one."""
    dyads, sampler = problem.dyads, Sampler.of(problem, base, settings, stage(progress, 0, 0.3))
    labels = completed(start, dyads, sampler.rng)
    quota = dyads.quota_of(labels) if settings.k == "auto" else dyads.quota(settings.k)
    if max(quota) == 1:
        return Communities(base.labels)
    gamma = sampler.gamma_at(labels, sampler.base.gamma)
    labels = sampler.reshape(labels, gamma, quota)
    found = sampled(sampler, sampler.settle(labels, gamma).labels, stage(progress, 0.3, 1))
    return replace(found, left_start=likeness(found.labels, labels, dyads.modes) < _STAYED)


def completed(start: np.ndarray, dyads: Dyads, rng: np.random.Generator) -> np.ndarray:
    """Labels for a chain. A node that has none, marked -1, takes that of another in its mode."""
    labels = start.copy()
    for mode in range(dyads.n_modes):
        own = dyads.modes == mode
        given = start[own & (start >= 0)]
        labels[own & (start < 0)] = rng.choice(
            given if len(given) else [0], (own & (start < 0)).sum()
        )
    return dyads.numbered(labels * dyads.n_modes + dyads.modes)


def _restart(sampler: Sampler, progress: Progress) -> None:
    sampler.restart(2)
    sampler.progress, sampler.share = progress, 0.0


def sampled(
    sampler: Sampler,
    start: np.ndarray,
    progress: Progress,
    evidence: float | None = None,
    keep_labels: bool = False,
) -> Communities:
    """The mode around these labels, sampled. Its ``evidence`` is worked out, unless it is known."""
    dyads = sampler.problem.dyads
    if start.max() < sampler.base.k:
        return Communities(start, sampled=sampler.problem)
    _restart(sampler, progress)
    posterior = sample(sampler, start)
    labels, memberships = start, posterior.memberships
    if not keep_labels:
        labels = most_probable(memberships, dyads.barred(start, start.max() + 1))
        labels, memberships = _numbered(dyads.numbered(labels), labels, memberships)
    if evidence is None:
        sweeps = min(posterior.sweeps // 2, sampler.sweeps(labels.max() + 1, closely=True))
        evidence = sampler.evidence(labels, posterior.gamma, sweeps)
    converged = posterior.gap < tuning.UNSETTLED
    found = Communities(labels, evidence, memberships, posterior, converged)
    return replace(found, unit=sampler.unit, sampled=sampler.problem)


def _numbered(
    numbered: np.ndarray, labels: np.ndarray, memberships: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The memberships with their columns in the order of the new numbers."""
    columns = np.zeros(numbered.max() + 1, dtype=np.intp)
    columns[numbered] = labels
    memberships = memberships.take(columns, axis=1)
    return numbered, memberships / memberships.sum(axis=1)[:, None]


def quick_labels(
    problem: Problem,
    exposure: Exposure,
    quota: Quota,
    seed: int,
    progress: Progress,
    starts: Sequence[np.ndarray] = (),
    refit: bool = False,
    searcher: type[Sampler] = Sampler,
    cohesive: bool = False,
    follow: bool = False,
) -> np.ndarray:
    """The labels of the best mode of a short search, for analyses that need many.

    γ stays that of the exposure, unless it is to be refitted. With ``follow``, the mode is the one
    that the first start leads to.
    """
    if max(quota) == 1:
        return problem.dyads.modes
    base = problem.solve(problem.dyads.modes, exposure, 0.01 * problem.unit, hold_gamma=not refit)
    sampler = searcher(problem, base, seed, progress, refit=refit, cohesive=cohesive)
    if follow:
        return sampler.settle(starts[0], sampler.base.gamma, closely=True).labels
    return find_modes(sampler, quota, starts, thorough=False)[0].labels


def continued(
    problem: Problem, base: Solution, labels: np.ndarray, settings: Settings, progress: Progress
) -> Communities:
    """What the method makes of these communities, quickly and without a search for others."""
    if labels.max() < base.k:
        return Communities(labels)
    if settings.method != "search":
        posterior = sample(
            Sampler.of(problem, base, replace(settings, effort=1), progress), labels, briefly=True
        )
        return Communities(labels, np.nan, posterior.memberships, posterior)
    climber = Climber(problem, base, settings.seed, progress)
    return Communities(climber.climb(labels, base.gamma).labels, np.nan)


def resolve_k(prepared: Prepared, k: CommunityCount, seed: int, progress: Progress) -> Quota:
    """K itself, checked; or for ``"auto"``, the one with the best evidence."""
    problem = prepared.problem
    check_communities(k, *problem.dyads.mode_sizes)
    if k != "auto":
        return problem.dyads.quota(k)
    ladder = LadderSearch(Sampler(problem, prepared.two_step().own, seed, progress))
    return problem.dyads.quota_of(ladder.best.labels)


def _as_in_the_paper(
    problem: Problem, base: Solution, quota: Quota, settings: Settings, progress: Progress
) -> Communities:
    ties, exposure = problem.views(base.exposure)[0]
    counts = PoissonProblem.of(ties)  # The paper's algorithms are for counts.
    if counts is not ties:
        exposure = unsplit(counts, 0 * exposure.gamma).exposure
    rng, k = np.random.default_rng(settings.seed), sum(quota)
    labels = paper.scwa(counts, exposure, quota, rng, lambda: progress(0.2, "Spectral clustering"))
    memberships, converged = one_hot(labels, k), True
    if settings.method == "pl":
        memberships, converged = paper.pseudo_likelihood(
            counts.as_counts(), exposure, labels, k, lambda: progress(0.6, "EM")
        )
        labels = memberships.argmax(axis=1)
    labels, memberships = _numbered(problem.dyads.numbered(labels), labels, memberships)
    return Communities(labels, memberships=memberships, converged=converged, k=k)
