"""The evidence for a partition: the one criterion by which K is chosen."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from pcabm.model.design.blocks import Blocks
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.coefficients import Solution
from pcabm.model.estimation.problem import Problem
from pcabm.model.likelihoods.multinomial import integrated_labels

_SCALING_SWEEPS = 50


def log_marginal(problem: Problem, labels: np.ndarray, exposure: Exposure) -> float:
    """The log-probability of the ties and labels, with rates and shares integrated out.

    It is up to a constant. Weights are divided by their mean, so that their unit does not matter
    and a heavy tie does not count as many independent ones.
    """
    k, unit, dyads = labels.max() + 1, problem.weights.mean(), problem.dyads
    observed = dyads.distinct_blocks(problem.observed(labels, k) / unit)
    expected = dyads.distinct_blocks(Blocks(exposure, labels, k).totals())
    ties = sum(map(problem.likelihood.integrated_terms, observed, expected))
    return ties + problem.exposure_score(exposure) / unit + integrated_labels(np.bincount(labels))


def evidence(problem: Problem, labels: np.ndarray, gamma: np.ndarray, base: Solution) -> float:
    """The log of the Bayes factor for these communities, at their γ, against none."""
    if not labels.any():
        return 0.0
    # The activities are those without communities: a partition then gains nothing by fitting θ.
    own = log_marginal(problem, labels, problem.exposure(gamma))
    return own - log_marginal(problem, base.labels, base.exposure)


def icl(problem: Problem, solution: Solution) -> float:
    """The complete log-likelihood less BIC's penalty, on weights that average at least 1."""
    counts, sizes = problem.as_counts(), np.bincount(solution.labels)
    observed, expected = solution.observed / problem.unit, solution.moments.total
    penalty = problem.parameters(solution.k) * np.log(len(problem.dyads))
    penalty += (solution.k - 1) * np.log(problem.n)
    return float(counts.log_likelihood(solution.exposure, observed, expected, sizes) - penalty / 2)


def degree_share(problem: Problem, observed: np.ndarray, expected: np.ndarray) -> float:
    """How much of what block rates explain needs only a level of activity for each community."""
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
    return float((by_degree - none) / explained) if explained > problem.unit else 0.0
