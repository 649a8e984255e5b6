"""Three covariances of γ."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import DirectedDyads
from pcabm.model.estimation import logistic
from pcabm.model.estimation.problem import LogitProblem, Problem
from pcabm.model.estimation.residuals import Residuals
from pcabm.model.estimation.solution import Solution, spectrum
from pcabm.model.likelihoods.poisson import TINY
from pcabm.model.settings import ERROR_NAMES, ErrorKind

_LEAST_FREEDOM = 3
# A node that holds all the information on a term would otherwise move it without bound.
_MOST_LEVERAGE = 0.99
_SLIGHT_LEVERAGE = 0.005


class Uncertainty(NamedTuple):
    """Each kind of covariance, and the degrees of freedom of each term's node error."""

    covariances: dict[ErrorKind, np.ndarray]
    freedom: np.ndarray


NodeSums = Iterator[tuple[np.ndarray, np.ndarray]]
"""Batches of nodes, each with its scores (p, nodes) and curvatures (p, p, nodes)."""


def tie_means(problem: Problem, solution: Solution) -> np.ndarray:
    """The fitted count of each pair that has a tie."""
    return np.concatenate([*problem.by_parts(lambda ties, values, _: solution.means(ties, values))])


def _count_sums(problem: Problem, solution: Solution) -> tuple[np.ndarray, NodeSums]:
    """The sandwich's meat, and the sums at each node, with no loop over pairs."""
    residuals, weights, dyads = Residuals.of(solution), problem.weights, problem.dyads
    ways_back = problem.ways_back if isinstance(dyads, DirectedDyads) else None

    def on_ties(ties: Pairs, values: np.ndarray, part: slice) -> tuple[np.ndarray, np.ndarray]:
        there, own = residuals.at(ties, values), weights[part]
        # (A − λ)² is λ² on every pair, plus A² − 2Aλ on the ties.
        meat = (there * (own * (own - 2 * solution.means(ties, values)))) @ there.T
        if ways_back is not None:
            # Likewise the product of a pair's two residuals is λλ', plus a part on the ties.
            (i, j), returned, values = ways_back
            back, values = (i[part], j[part]), values[:, part]
            shares = own * (returned[part] / 2 - solution.means(back, values))
            crossed = (there * (shares * dyads.includes(back))) @ residuals.at(back, values).T
            meat += crossed + crossed.T
        return meat, np.array([dyads.by_node(dyads.end_sums(ties, own * r)) for r in there])

    p = problem.design.p
    meat, observed = np.zeros((p, p)), np.zeros((p, problem.n))
    for more_meat, more_observed in problem.by_parts(on_ties):
        meat += more_meat
        observed += more_observed
    squared = Blocks(solution.exposure.squared(), solution.labels, solution.k)
    for _, _, second in residuals.node_moments(squared, solution.rates**2):
        meat += second.sum(axis=2) / dyads.multiplicity
    if ways_back is not None:
        meat += residuals.there_and_back(solution)
    blocks = Blocks(solution.exposure, solution.labels, solution.k)
    moments = residuals.node_moments(blocks, solution.rates)
    return meat, ((observed[:, nodes] - first, second) for nodes, first, second in moments)


def _logit_sums(problem: LogitProblem, solution: Solution) -> tuple[np.ndarray, NodeSums]:
    """The same, pair by pair."""
    dyads, pairs, fitted = problem.dyads, problem.pairs, logistic.chances(problem, solution)
    residuals = Residuals.of(solution).at(pairs, problem.values)
    scores, weighted = residuals * (problem.tied - fitted), residuals * (fitted * (1 - fitted))
    meat = scores @ scores.T
    if isinstance(dyads, DirectedDyads):
        meat += scores @ problem.reversed(scores).T

    def by_node(values: np.ndarray) -> np.ndarray:
        return dyads.by_node(dyads.end_sums(pairs, values))

    curvatures = np.empty((len(scores), len(scores), dyads.n))
    for a, b in combinations_with_replacement(range(len(scores)), 2):
        curvatures[a, b] = curvatures[b, a] = by_node(weighted[a] * residuals[b])
    return meat, iter([(np.array(list(map(by_node, scores))), curvatures)])


def uncertainty(problem: Problem, solution: Solution) -> Uncertainty:
    """The model's own covariance, the sandwich, and a jackknife over nodes.

    With direction, the sandwich takes a tie and the tie back as one observation.
    """
    bread = solution.curvature.inverse
    if not bread.any():
        return Uncertainty(dict.fromkeys(ERROR_NAMES, bread), np.full(len(bread), np.inf))
    if isinstance(problem, LogitProblem):
        meat, node_sums = _logit_sums(problem, solution)
    else:
        meat, node_sums = _count_sums(problem, solution)
    robust = bread @ meat @ bread
    squares, fourths = np.zeros_like(bread), np.zeros(len(bread))
    for scores, curvatures in node_sums:
        shifts = _shifts(solution.curvature.root, scores, curvatures)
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
    totals = np.einsum("aai->i", leverage)
    high = ~(totals < _MOST_LEVERAGE)
    some = (totals > _SLIGHT_LEVERAGE) & ~high
    rest = np.eye(len(scores)) - leverage[:, :, some].T
    shifts[:, some] = np.linalg.solve(rest, scores[:, some].T[:, :, None])[:, :, 0].T
    values, vectors = spectrum(leverage[:, :, high].T)
    along = np.einsum("iab,ai->ib", vectors, scores[:, high])
    along /= 1 - np.minimum(values, _MOST_LEVERAGE)
    shifts[:, high] = np.einsum("iab,ib->ai", vectors, along)
    return np.asarray(root @ shifts).T


def _at_least(matrix: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """A valid covariance whose variances are the larger of the two matrices'."""
    variances = np.maximum(np.maximum(np.diag(matrix), np.diag(floor)), 0)
    scale = np.sqrt(np.where(variances > 0, variances, 1))
    units = np.outer(scale, scale)
    values, vectors = spectrum((matrix - floor) / units)
    raised = floor / units + vectors * np.maximum(values, 0) @ vectors.T
    factors = np.sqrt(variances / np.where(np.diag(raised) > 0, np.diag(raised), np.inf))
    return np.asarray(raised * np.outer(factors, factors))
