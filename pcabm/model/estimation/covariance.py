"""Three covariances of γ, and the dispersion, with no loop over pairs."""

from __future__ import annotations

import numpy as np

from pcabm.model.estimation.coefficients import Solution, block_means
from pcabm.model.estimation.problem import Problem
from pcabm.model.likelihoods.poisson import TINY
from pcabm.model.settings import ErrorKind


def tie_means(problem: Problem, solution: Solution) -> np.ndarray:
    """The fitted mean of each pair that has a tie."""
    (i, j), labels = problem.ties, solution.labels
    exposure = np.exp(solution.gamma @ problem.tie_values)
    return np.asarray(solution.rates[labels[i], labels[j]] * exposure)


def covariances(problem: Problem, solution: Solution) -> dict[ErrorKind, np.ndarray]:
    """The model's own covariance, and two sandwiches around the same bread.

    The score of a pair is ``(A − λ)(z − block mean of z)``. HC0 sums its squares. Clustering by
    node also sums the products of any two pairs that share a node.
    """
    n, p, k, labels = problem.n, problem.design.p, solution.k, solution.labels
    (i, j), weights, rates = problem.ties, problem.weights, solution.rates
    bread, means = solution.curvature.inverse, block_means(solution.moments)
    centred = problem.tie_values - means[:, labels[i], labels[j]]

    # (A − λ)² is λ² on every pair, plus A² − 2Aλ on the ties.
    squares = (centred * (weights * (weights - 2 * tie_means(problem, solution)))) @ centred.T
    doubled = problem.design.exposure(2 * solution.gamma).moments(labels, k)
    cross = np.einsum("akl,bkl->ab", doubled.first * rates**2, means)
    squares += (
        (doubled.second * rates**2).sum(axis=(2, 3))
        - (cross + cross.T)
        + np.einsum("akl,bkl->ab", means * (doubled.total * rates**2), means)
    ) / 2

    members = np.eye(k)[labels]
    expected = solution.exposure @ members
    per_node = np.empty((p, n))
    for a in range(p):
        on_ties = weights * centred[a]
        fitted = solution.exposure.weighted(a, members) - means[a, labels] * expected
        per_node[a] = np.bincount(i, on_ties, n) + np.bincount(j, on_ties, n)
        per_node[a] -= (rates[labels] * fitted).sum(axis=1)
    # Each pair is in two nodes' sums, so its own square is there twice.
    clustered = per_node @ per_node.T - squares
    return {"poisson": bread, "robust": bread @ squares @ bread, "node": bread @ clustered @ bread}


def pearson_dispersion(problem: Problem, solution: Solution) -> float:
    """Pearson's χ² over its degrees of freedom: about 1 for Poisson counts."""
    k, weights = len(solution.observed), problem.weights
    fitted = np.maximum(tie_means(problem, solution), TINY**0.5)
    freedom = len(problem.dyads) - problem.design.p - problem.dyads.free_rates(k)
    return max(float((weights**2 / fitted).sum() - weights.sum()), 0.0) / max(freedom, 1)
