"""Communities by each method, and then labels and estimates that agree with one another."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pcabm._progress import Progress
from pcabm.model.estimation.coefficients import Solution, joint
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import by_size, misplaced, one_hot, size_order
from pcabm.model.search import paper, tuning
from pcabm.model.search.moves import climb
from pcabm.model.search.multistart import Search
from pcabm.model.search.partition import Partition
from pcabm.model.search.starts import Optimum
from pcabm.model.settings import Settings


@dataclass(frozen=True, eq=False)
class Communities:
    """What a method found. Without ``memberships``, they follow from the final parameters."""

    labels: np.ndarray
    memberships: np.ndarray | None = None
    converged: bool = True
    optima: list[Optimum] = field(default_factory=list)


def find_communities(
    problem: Problem, base: Solution, settings: Settings, progress: Progress
) -> Communities:
    k = settings.k
    if k == 1:
        return Communities(np.zeros(problem.n, dtype=np.intp), np.ones((problem.n, 1)))
    if settings.method == "search":
        optima = Search(problem.as_counts(), base.exposure, k, settings.seed, progress).run()
        return Communities(optima[0].labels, None, optima[0].converged, optima)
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
    return Communities(by_size(labels), memberships / memberships.sum(axis=1)[:, None], converged)


def settle(
    problem: Problem, found: Communities, base: Solution, progress: Progress
) -> tuple[Solution, np.ndarray]:
    """Joint estimates, at labels that they leave in place, and the memberships."""
    solution = joint(problem, found.labels, base.exposure, progress)
    if found.memberships is not None:
        return solution, found.memberships
    counts = problem.as_counts().times(found.optima[0].boost)
    for remaining in reversed(range(tuning.SETTLING_ROUNDS)):
        partition = Partition(counts, solution.exposure, solution.labels, solution.k)
        moved = climb(partition)[0].labels
        if np.array_equal(moved, solution.labels) or not remaining:
            break
        solution = joint(problem, by_size(moved), base.exposure, progress)
    memberships = partition.memberships()
    # An exact tie between communities goes to the node's own.
    own = np.arange(problem.n), solution.labels
    memberships[own] = np.minimum(memberships[own] * (1 + 1e-12), 1)
    return solution, memberships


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
