"""Communities by each method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pcabm._progress import Progress, stage
from pcabm.model.design.dyads import Quota
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.coefficients import joint, unsplit
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.labels import misplaced, one_hot
from pcabm.model.prepared import Prepared
from pcabm.model.search import paper, tuning
from pcabm.model.search.ladder import LadderSearch, Level, best_level
from pcabm.model.search.logit_moves import Climber
from pcabm.model.search.logit_search import LogitLadder, LogitSearch
from pcabm.model.search.multistart import Search
from pcabm.model.search.settling import settle
from pcabm.model.search.starts import Optimum
from pcabm.model.settings import PAPER_METHODS, CommunityCount, Settings, check_communities


@dataclass(frozen=True, eq=False)
class Communities:
    """What a method found. Without ``memberships``, they follow from the final parameters.

    ``optima`` come from the search, whose labels have yet to be settled. ``k`` is given by methods
    that can come back with fewer communities.
    """

    labels: np.ndarray
    memberships: np.ndarray | None = None
    converged: bool = True
    optima: list[Optimum] = field(default_factory=list)
    k: int | None = None

    @property
    def sought(self) -> int:
        """The number of communities that the method looked for."""
        return self.k or int(self.labels.max()) + 1

    def estimate(self, problem: Problem, base: Solution, progress: Progress) -> Solution:
        if self.optima:
            best = self.optima[0]
            start = problem.design.exposure(best.gamma, best.activity)
            return settle(problem, self.labels, base, progress, start, best.boost)
        return joint(problem, self.labels, base.exposure, progress)


def searcher(problem: Problem) -> type[Search]:
    return LogitSearch if isinstance(problem, LogitProblem) else Search


def ladder_search(problem: Problem, base: Solution, seed: int, progress: Progress) -> LadderSearch:
    if isinstance(problem, LogitProblem):
        return LogitLadder(problem, base, seed, progress)
    return LadderSearch(problem, base, seed, progress)


def quick_labels(
    problem: Problem,
    exposure: Exposure,
    quota: Quota,
    seed: int,
    progress: Progress,
    starts: Sequence[np.ndarray] = (),
    vectors: np.ndarray | None = None,
) -> np.ndarray:
    """The best labels of a short search, at fixed γ, for analyses that need many."""
    if max(quota) == 1:
        return problem.dyads.modes
    search = searcher(problem)(problem.as_counts(), exposure, quota, seed, progress, False, vectors)
    return search.run(thorough=False, starts=starts)[0].labels


def climb_from(
    problem: Problem, labels: np.ndarray, base: Solution, progress: Progress
) -> Communities:
    """The local maximum near these communities, with as many of them."""
    if isinstance(problem, LogitProblem):
        return Communities(Climber(problem, base.exposure).climb(labels)[0].solution.labels)
    return Communities(settle(problem, labels, base, progress, keep_k=True).labels)


def resolve_k(prepared: Prepared, k: CommunityCount, seed: int, progress: Progress) -> Quota:
    """K itself, checked; or for ``"auto"``, the one with the best evidence."""
    problem = prepared.problem
    check_communities(k, *problem.dyads.mode_sizes)
    if k != "auto":
        return problem.dyads.quota(k)
    return problem.dyads.quota_of(_best(problem, prepared.two_step().own, seed, progress).labels)


def _best(problem: Problem, base: Solution, seed: int, progress: Progress) -> Level:
    return best_level(ladder_search(problem, base, seed, progress).run())


def find_communities(
    problem: Problem, base: Solution, settings: Settings, progress: Progress
) -> Communities:
    method, seed, dyads = settings.method, settings.seed, problem.dyads
    if settings.k == "auto":
        if method not in PAPER_METHODS:
            return Communities(_best(problem, base, seed, progress).labels)
        quota = dyads.quota_of(_best(problem, base, seed, stage(progress, 0, 0.9)).labels)
        progress = stage(progress, 0.9, 1)
    else:
        quota = dyads.quota(settings.k)
    if max(quota) == 1:
        return Communities(base.labels)
    if method in PAPER_METHODS:
        if isinstance(problem, LogitProblem):  # The paper's algorithms are for counts.
            problem = PoissonProblem.of(problem)
            base = unsplit(problem, 0 * base.gamma)
        return _as_in_the_paper(problem, base, quota, settings, progress)
    if method == "ladder":
        search = ladder_search(problem, base, seed, progress)
        search.run()
        return Communities(search.up_to(sum(quota))[-1].labels)
    optima = searcher(problem)(problem.as_counts(), base.exposure, quota, seed, progress).run()
    return Communities(
        dyads.numbered(optima[0].labels), None, optima[0].converged, optima, sum(quota)
    )


def _as_in_the_paper(
    problem: Problem, base: Solution, quota: Quota, settings: Settings, progress: Progress
) -> Communities:
    rng, k = np.random.default_rng(settings.seed), sum(quota)
    labels = paper.scwa(
        problem, base.exposure, quota, rng, lambda: progress(0.2, "Spectral clustering")
    )
    memberships, converged = one_hot(labels, k), True
    if settings.method == "pl":
        memberships, converged = paper.pseudo_likelihood(
            problem.as_counts(), base.exposure, labels, k, lambda: progress(0.6, "EM")
        )
        labels = memberships.argmax(axis=1)
    numbered = problem.dyads.numbered(labels)
    memberships = memberships[:, labels[np.unique(numbered, return_index=True)[1]]]
    return Communities(numbered, memberships / memberships.sum(axis=1)[:, None], converged, k=k)


def runners_up(optima: list[Optimum], n_modes: int) -> list[tuple[np.ndarray, float]]:
    """The labels of distinct, less likely maxima, and how far each falls short."""
    kept = optima[:1]
    for other in optima[1:]:
        least = tuning.DISTINCT_SHARE * len(other.labels)
        lower = other.log_likelihood <= optima[0].log_likelihood
        if (
            lower
            and other.labels.max() >= n_modes
            and all(misplaced(other.labels, o.labels) >= least for o in kept)
        ):
            kept.append(other)
        if len(kept) > tuning.RUNNERS_UP:
            break
    return [(o.labels, optima[0].log_likelihood - o.log_likelihood) for o in kept[1:]]
