"""How far the ties and the degrees vary around the model."""

from __future__ import annotations

import numpy as np

from pcabm.model.design.blocks import Blocks
from pcabm.model.estimation import logistic
from pcabm.model.estimation.covariance import tie_means
from pcabm.model.estimation.problem import LogitProblem, Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.likelihoods.poisson import TINY

_CHANCE_DEVIATIONS = 1


def pearson_dispersion(problem: Problem, solution: Solution) -> float:
    """Pearson's χ² over its degrees of freedom: about 1 if the ties vary as the family says."""
    if isinstance(problem, LogitProblem):
        fitted = logistic.chances(problem, solution).clip(1e-15, 1 - 1e-15)
        statistic = (np.square(problem.tied - fitted) / (fitted * (1 - fitted))).sum()
    else:
        weights, fitted = problem.weights, np.maximum(tie_means(problem, solution), TINY**0.5)
        statistic = (weights**2 / fitted).sum() - weights.sum()
    freedom = len(problem.dyads) - problem.parameters(solution.labels)
    return max(float(statistic), 0.0) / max(freedom, 1)


def _end_moments(problem: Problem, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Each end's fitted strength, and the sum of its pairs' squared residuals."""
    dyads, weights = problem.dyads, problem.weights
    if isinstance(problem, LogitProblem):
        fitted = logistic.chances(problem, solution)
        squares = np.square(problem.tied - fitted)
        return dyads.end_sums(problem.pairs, fitted), dyads.end_sums(problem.pairs, squares)
    exposure, partition = solution.exposure, (solution.labels, solution.k)
    on_ties = dyads.end_sums(problem.ties, weights * (weights - 2 * tie_means(problem, solution)))
    squares = Blocks(exposure.squared(), *partition).node_sums(solution.rates**2) + on_ties
    return Blocks(exposure, *partition).node_sums(solution.rates), squares


def degree_spread(problem: Problem, solution: Solution) -> float:
    """The variance of the ends' strengths around the model's, over what independent ties give.

    It is about the factor by which the variance of an additive term is understated. What chance
    could add to it is taken off.
    """
    fitted, variances = _end_moments(problem, solution)
    if variances.sum() <= 1e-9 * (problem.weights @ problem.weights):
        return 0.0
    ratio = np.square(problem.strength - fitted).sum() / variances.sum()
    effective_nodes = variances.sum() ** 2 / (variances @ variances)
    return float(ratio - _CHANCE_DEVIATIONS * np.sqrt(2 / effective_nodes))
