"""Measures of a fit that choose nothing."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.poisson import PoissonProblem

_SCALING_SWEEPS = 50


def icl(problem: Problem, solution: Solution) -> float:
    """The complete log-likelihood less BIC's penalty, on weights that average at least 1."""
    dyads, value = problem.dyads, solution.log_likelihood
    if problem.unit != 1:
        value = (
            problem.as_counts()
            .solve(solution.labels, solution.exposure, hold_gamma=True)
            .log_likelihood
        )
    penalty = problem.parameters(solution.labels) * np.log(len(dyads))
    penalty += (np.array(dyads.quota_of(solution.labels)) - 1) @ np.log(dyads.mode_sizes)
    return float(value - penalty / 2)


def degree_share(problem: Problem, observed: np.ndarray, expected: np.ndarray) -> float:
    """How much of what block rates explain needs only a level of activity for each community."""
    least, problem = problem.typical_weight, PoissonProblem.of(problem)
    totals, levels = observed.sum(axis=1), np.ones(len(observed))
    for _ in range(_SCALING_SWEEPS):
        fitted = expected @ levels
        levels = np.sqrt(levels * totals / np.maximum(fitted, 1e-30 * fitted.max()))
    none = problem.block_score(*(np.array([[table.sum()]]) for table in (observed, expected)))
    scaled = np.array([[levels @ expected @ levels]])
    by_degree = (
        problem.block_score(np.array([[observed.sum()]]), scaled) + xlogy(totals, levels).sum()
    )
    explained = problem.block_score(observed, expected) - none
    return float((by_degree - none) / explained) if explained > least else 0.0
