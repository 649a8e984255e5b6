"""Four covariances of γ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution, spectrum
from pcabm.model.estimation.wording import ERROR_NAMES, ErrorKind
from pcabm.model.likelihoods.poisson import TINY

# An estimate that rests on a few hubs has few degrees of freedom, but never fewer than this.
_LEAST_FREEDOM = 3
# A node that holds all the information on a term would otherwise move it without bound.
_MOST_LEVERAGE = 0.99
_SLIGHT_LEVERAGE = 0.005
# These are shares of the model's own variance. The second is for yes-or-no ties.
_ROUNDING = 1e-9
_FITTED = 1e-3


class Uncertainty(NamedTuple):
    """Each kind of covariance, and the degrees of freedom of each term's node error."""

    covariances: dict[ErrorKind, np.ndarray]
    freedom: np.ndarray


def uncertainty(problem: Problem, solution: Solution) -> Uncertainty:
    """The model's own covariance, the sandwich, one clustered by end, and a jackknife over nodes.

    With direction, the sandwich takes a tie and the tie back as one observation.
    """
    bread = solution.curvature.inverse
    if not bread.any():
        return Uncertainty(dict.fromkeys(ERROR_NAMES, bread), np.full(len(bread), np.inf))
    sums, by_end = problem.score_sums(solution), np.zeros_like(bread)
    robust = bread @ (sums.squares + sums.crossed) @ bread
    squares, fourths = np.zeros_like(bread), np.zeros(len(bread))
    for scores, curvatures in sums.by_node:
        by_end += sum(role @ role.T for role in scores)
        shifts = _shifts(solution.curvature.root, scores.sum(axis=0), curvatures)
        squares += shifts.T @ shifts
        fourths += np.square(np.square(shifts)).sum(axis=0)
    # Where a few nodes make most of the variance, it is known only as well as from a few.
    freedom = 3 * np.diag(squares) ** 2 / np.maximum(fourths, TINY)
    freedom = freedom.clip(_LEAST_FREEDOM, max(problem.n - 1, _LEAST_FREEDOM))
    # Each pair is in two nodes' sums, so its own square is there twice.
    node = _at_least(squares - robust, robust)
    number = clusters(problem)
    two_way = bread @ (by_end - sums.squares) @ bread * number / (number - 1)
    if sums.by_group is not None:
        across = _across_groups(solution.curvature.root, *sums.by_group)
        freedom = _blended(np.diag(node), freedom, *across)
        robust, node, two_way = (_at_least(across[0], one) for one in (robust, node, two_way))
    # Where the model fits every pair, a sandwich is only rounding. It gives way to the model's own
    # errors, which for those terms are then taken in ties, so that no unit changes them.
    least = (_FITTED if problem.is_binary else _ROUNDING) * problem.typical_weight
    is_real = np.diag(robust) > least * np.diag(bread)
    in_ties = np.where(is_real, 1, np.sqrt(problem.typical_weight))
    sandwiches: dict[ErrorKind, np.ndarray] = {"robust": robust, "node": node, "two-way": two_way}
    own: dict[ErrorKind, np.ndarray] = {"poisson": bread * np.outer(in_ties, in_ties)}
    kept = np.outer(is_real, is_real)
    return Uncertainty(own | {kind: one * kept for kind, one in sandwiches.items()}, freedom)


def _across_groups(
    root: np.ndarray, scores: np.ndarray, curvatures: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A jackknife over groups, which allows for effects that differ, and its degrees of freedom."""
    shifts = _shifts(root, scores, curvatures)
    shares = np.maximum(np.einsum("ab,bag->ag", root @ root.T, curvatures), 0)
    # Groups that carry little of an estimate count for less than one.
    groups = np.square(shares.sum(axis=1)) / np.maximum(np.square(shares).sum(axis=1), TINY)
    scale = np.sqrt(1 - 1 / np.maximum(groups, 1))
    return shifts.T @ shifts * np.outer(scale, scale), np.maximum(groups - 1, 1)


def _blended(
    within: np.ndarray, freedom: np.ndarray, across: np.ndarray, of_groups: np.ndarray
) -> np.ndarray:
    """Degrees of freedom, which fall to the groups' as their differences make up the variance."""
    share = 1 - within / np.maximum(np.maximum(np.diag(across), within), TINY)
    return np.asarray(1 / (share**2 / of_groups + (1 - share) ** 2 / freedom))


def clusters(problem: Problem) -> int:
    """Those of two-way errors: the senders or the receivers, whichever are fewer, or the nodes."""
    sides, used = problem.dyads.sides, (problem.strength > 0) | (not problem.has_activity)
    return max(int(used.sum() if sides is None else np.bincount(sides, used).min()), 2)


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
