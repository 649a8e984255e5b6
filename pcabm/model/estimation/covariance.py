"""Three covariances of γ, and the dispersion, with no loop over pairs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import block_codes
from pcabm.model.estimation.coefficients import Solution
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.residuals import Residuals
from pcabm.model.likelihoods.poisson import TINY
from pcabm.model.settings import ERROR_NAMES, ErrorKind

_LEAST_FREEDOM = 3
_CHANCE_DEVIATIONS = 1
# A node that holds all the information on a term would otherwise move it without bound.
_MOST_LEVERAGE = 0.99
_SLIGHT_LEVERAGE = 0.005


class Uncertainty(NamedTuple):
    """Each kind of covariance, and the degrees of freedom of each term's node error."""

    covariances: dict[ErrorKind, np.ndarray]
    freedom: np.ndarray


def tie_means(problem: Problem, solution: Solution) -> np.ndarray:
    """The fitted mean of each pair that has a tie."""
    exposure = np.exp(problem.log_exposures(solution.exposure))
    exposure *= solution.rates.take(block_codes(solution.labels, solution.k, problem.ties))
    return np.asarray(exposure)


def uncertainty(problem: Problem, solution: Solution) -> Uncertainty:
    """The model's own covariance, the HC0 sandwich, and a jackknife over nodes."""
    bread = solution.curvature.inverse
    if not bread.any():
        return Uncertainty(dict.fromkeys(ERROR_NAMES, bread), np.full(len(bread), np.inf))
    residuals, weights = Residuals(solution), problem.weights
    on_ties = residuals.at(problem.ties, problem.tie_values)

    # (A − λ)² is λ² on every pair, plus A² − 2Aλ on the ties.
    meat = (on_ties * (weights * (weights - 2 * tie_means(problem, solution)))) @ on_ties.T
    squared = Blocks(solution.exposure.squared(), solution.labels, solution.k)
    for _, _, second in residuals.node_moments(squared, solution.rates**2):
        meat += second.sum(axis=2) / problem.dyads.multiplicity
    robust = bread @ meat @ bread

    observed = np.array([problem.dyads.node_sums(problem.ties, weights * r) for r in on_ties])
    squares, fourths = np.zeros_like(bread), np.zeros(len(bread))
    blocks = Blocks(solution.exposure, solution.labels, solution.k)
    for nodes, first, second in residuals.node_moments(blocks, solution.rates):
        shifts = _shifts(solution.curvature.root, observed[:, nodes] - first, second)
        squares += shifts.T @ shifts
        fourths += np.square(np.square(shifts)).sum(axis=0)
    # Where a few nodes make most of the variance, it is known only as well as from a few.
    freedom = 3 * np.diag(squares) ** 2 / np.maximum(fourths, TINY)
    freedom = freedom.clip(_LEAST_FREEDOM, max(problem.n - 1, _LEAST_FREEDOM))
    # Each pair is in two nodes' sums, so its own square is there twice.
    node = _at_least(squares - robust, robust)
    return Uncertainty({"poisson": bread, "robust": robust, "node": node}, freedom)


def _shifts(root: np.ndarray, scores: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
    """(nodes, p) change in γ from leaving out each node: ``(H − H_i)⁻¹ s_i``.

    ``root @ root.T`` is H⁻¹. In its coordinates H is the identity, and H_i the node's leverage.
    """
    leverage = np.tensordot(root.T, root.T @ curvatures, 1)
    shifts = scores = root.T @ scores
    # Most nodes have so little leverage that two terms of the inverse's series are enough.
    for _ in range(2):
        shifts = scores + np.einsum("abi,bi->ai", leverage, shifts)
    high = np.einsum("aai->i", leverage) > _SLIGHT_LEVERAGE
    values, vectors = np.linalg.eigh(leverage[:, :, high].T)
    along = np.einsum("iab,ai->ib", vectors, scores[:, high])
    along /= 1 - np.minimum(values, _MOST_LEVERAGE)
    shifts[:, high] = np.einsum("iab,ib->ai", vectors, along)
    return np.asarray(root @ shifts).T


def _at_least(matrix: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """A valid covariance whose variances are the larger of the two matrices'."""
    variances = np.maximum(np.maximum(np.diag(matrix), np.diag(floor)), 0)
    scale = np.sqrt(np.where(variances > 0, variances, 1))
    units = np.outer(scale, scale)
    values, vectors = np.linalg.eigh((matrix - floor) / units)
    raised = floor / units + vectors * np.maximum(values, 0) @ vectors.T
    factors = np.sqrt(variances / np.where(np.diag(raised) > 0, np.diag(raised), np.inf))
    return np.asarray(raised * np.outer(factors, factors))


def pearson_dispersion(problem: Problem, solution: Solution) -> float:
    """Pearson's χ² over its degrees of freedom: about 1 for Poisson counts."""
    weights, fitted = problem.weights, np.maximum(tie_means(problem, solution), TINY**0.5)
    freedom = len(problem.dyads) - problem.parameters(solution.k)
    return max(float((weights**2 / fitted).sum() - weights.sum()), 0.0) / max(freedom, 1)


def degree_spread(problem: Problem, solution: Solution) -> float:
    """The variance of the nodes' strengths around the model's, over what independent ties give.

    It is about the factor by which the variance of an additive term is understated. What chance
    could add to it is taken off.
    """
    blocks = Blocks(solution.exposure, solution.labels, solution.k)
    fitted = np.maximum(blocks.node_sums(solution.rates), TINY)
    weights = problem.weights
    on_ties = weights * (weights - 2 * tie_means(problem, solution))
    variances = Blocks(solution.exposure.squared(), solution.labels, solution.k).node_sums(
        solution.rates**2
    ) + problem.dyads.node_sums(problem.ties, on_ties)
    if variances.sum() <= 1e-9 * (weights @ weights):
        return 0.0
    ratio = np.square(problem.strength - fitted).sum() / variances.sum()
    effective_nodes = variances.sum() ** 2 / (variances @ variances)
    return float(ratio - _CHANCE_DEVIATIONS * np.sqrt(2 / effective_nodes))
