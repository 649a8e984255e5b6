"""How far the ties and the degrees vary around the model."""

from __future__ import annotations

import numpy as np

from pcabm.model.design.dyads import DirectedDyads
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution

# So many standard errors are taken off the spread of the nodes' strengths, to allow for chance.
_CHANCE_DEVIATIONS = 1


def pearson_dispersion(problem: Problem, solution: Solution) -> float:
    """Pearson's χ² over its degrees of freedom: about 1 if the ties vary as the family says."""
    freedom = len(problem.dyads) - problem.parameters(solution.labels)
    return max(problem.pearson(solution), 0.0) / max(freedom, 1)


def degree_spread(problem: Problem, solution: Solution) -> float:
    """The variance of the ends' strengths around the model's, over what independent ties give.

    It is about the factor by which the variance of an additive term is understated. What chance
    could add to it is taken off.
    """
    sums, variances = problem.end_residuals(solution)
    if not variances.any():
        return 0.0
    ratio = sums @ sums / variances.sum()
    effective_nodes = variances.sum() ** 2 / (variances @ variances)
    return float(ratio - _CHANCE_DEVIATIONS * np.sqrt(2 / effective_nodes))


def redundancy(problem: Problem, base: Solution) -> float:
    """How many ties tell as much as one independent tie: from 1 to 2, and 1 without direction.

    Ties that tend to be returned show a chance grouping twice. Ties that exclude each other, as
    wins do, show a chance ranking twice.
    """
    if not isinstance(problem.dyads, DirectedDyads):
        return 1.0
    squares = problem.end_residuals(base)[1].sum() / problem.dyads.multiplicity
    if not squares:
        return 1.0
    return float(1 + min(abs(problem.crossed_residuals(base)) / squares, 1))


def tie_unit(problem: Problem, base: Solution) -> float:
    """The weight that tells as much as one independent tie of the family would.

    Uneven weights, and ties that are returned, tell less. Dense yes-or-no ties tell more.
    """
    return problem.overdispersion(base) * redundancy(problem, base)
