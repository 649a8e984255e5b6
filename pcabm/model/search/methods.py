"""Communities by each method."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pcabm._progress import Progress, stage
from pcabm.model.estimation.coefficients import Solution, joint
from pcabm.model.estimation.prepared import Prepared
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import by_size, misplaced, one_hot, size_order
from pcabm.model.search import paper, tuning
from pcabm.model.search.ladder import LadderSearch, Level, best_level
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


def resolve_k(prepared: Prepared, k: CommunityCount, seed: int, progress: Progress) -> int:
    """K itself, checked; or for ``"auto"``, the one with the best evidence."""
    check_communities(k, prepared.problem.n)
    if k != "auto":
        return k
    return _best(prepared.problem, prepared.two_step().own, seed, progress).k


def _best(problem: Problem, base: Solution, seed: int, progress: Progress) -> Level:
    return best_level(LadderSearch(problem, base, seed, progress).run())


def find_communities(
    problem: Problem, base: Solution, settings: Settings, progress: Progress
) -> Communities:
    k, method, seed = settings.k, settings.method, settings.seed
    if k == 1:
        return Communities(base.labels)
    if method in PAPER_METHODS:
        if k == "auto":
            k = _best(problem, base, seed, stage(progress, 0, 0.9)).k
            return find_communities(problem, base, replace(settings, k=k), stage(progress, 0.9, 1))
        return _as_in_the_paper(problem, base, k, settings, progress)
    if k == "auto":
        return Communities(_best(problem, base, seed, progress).labels)
    if method == "ladder":
        search = LadderSearch(problem, base, seed, progress)
        search.run()
        return Communities(search.up_to(k)[-1].labels)
    optima = Search(problem.as_counts(), base.exposure, k, seed, progress).run()
    return Communities(optima[0].labels, None, optima[0].converged, optima, k)


def _as_in_the_paper(
    problem: Problem, base: Solution, k: int, settings: Settings, progress: Progress
) -> Communities:
    rng = np.random.default_rng(settings.seed)
    labels = paper.scwa(
        problem, base.exposure, k, rng, lambda: progress(0.2, "Spectral clustering")
    )
    memberships, converged = one_hot(labels, k), True
    if settings.method == "pl":
        memberships, converged = paper.pseudo_likelihood(
            problem.as_counts(), base.exposure, labels, k, lambda: progress(0.6, "EM")
        )
        labels = memberships.argmax(axis=1)
    memberships = memberships[:, size_order(labels)]
    return Communities(
        by_size(labels), memberships / memberships.sum(axis=1)[:, None], converged, k=k
    )


def runners_up(optima: list[Optimum]) -> list[tuple[np.ndarray, float]]:
    """The labels of distinct, less likely maxima, and how far each falls short."""
    kept = optima[:1]
    for other in optima[1:]:
        least = tuning.DISTINCT_SHARE * len(other.labels)
        lower = other.log_likelihood <= optima[0].log_likelihood
        if (
            lower
            and other.labels.any()
            and all(misplaced(other.labels, o.labels) >= least for o in kept)
        ):
            kept.append(other)
        if len(kept) > tuning.RUNNERS_UP:
            break
    return [(o.labels, optima[0].log_likelihood - o.log_likelihood) for o in kept[1:]]
