"""The last step: labels and exact estimates that agree with one another."""

from __future__ import annotations

import numpy as np

from pcabm._progress import Progress
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.coefficients import joint
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.logit import LogitProblem
from pcabm.model.search import logit_moves, tuning
from pcabm.model.search.moves import climb
from pcabm.model.search.partition import Partition


def settle(
    problem: Problem,
    labels: np.ndarray,
    base: Solution,
    progress: Progress,
    start: Exposure | None = None,
    boost: float = 1.0,
    keep_k: bool = False,
) -> Solution:
    """Joint estimates at labels that no move improves, for the weights times ``boost``.

    ``start`` is an exposure close to theirs. With ``keep_k``, it stops short of moves that would
    empty a community.
    """

    def estimate(labels: np.ndarray, start: Exposure | None) -> Solution:
        if start is not None and (near := joint(problem, labels, start, progress)).estimable.all():
            return near
        # Only from a moderate γ can an absorbed term be told from one that runs away.
        return joint(problem, labels, base.exposure, progress)

    solution = estimate(problem.dyads.numbered(labels), start)
    if isinstance(problem, LogitProblem):
        return solution  # Its climbs refit every parameter after each move already.
    counts = problem.as_counts().times(boost)
    for _ in range(tuning.SETTLING_ROUNDS - 1):
        moved = climb(Partition(counts, solution.exposure, solution.labels, solution.k))[0]
        if np.array_equal(moved.labels, solution.labels) or (keep_k and not moved.sizes.all()):
            break
        solution = estimate(
            problem.dyads.numbered(moved.labels),
            moved.exposure if solution.estimable.all() else None,
        )
    return solution


def memberships(problem: Problem, solution: Solution) -> np.ndarray:
    """(n, K) probability of each community, at the solution's parameters."""
    if isinstance(problem, LogitProblem):
        probabilities = logit_moves.memberships(problem, solution)
    else:
        counts = problem.as_counts()
        probabilities = Partition(
            counts, solution.exposure, solution.labels, solution.k
        ).memberships()
    own = np.arange(problem.n), solution.labels
    # An exact tie between communities goes to the node's own.
    probabilities[own] = np.minimum(probabilities[own] * (1 + 1e-12), 1)
    return probabilities
