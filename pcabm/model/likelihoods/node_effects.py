"""Newton's method with a free effect for each node, as in fixed-effects Poisson regression.

Write α for log θ. With the block rates profiled out, the curvature in α is

    (L v)_i = Σ_j λ_ij (v_i + v_j − the block's mean of v_i + v_j).

Solving with L, by conjugate gradients, regresses each term on the node and block indicators. What
is left of the terms has the information about γ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcabm.model.design.blocks import Blocks
from pcabm.model.design.exposure import Exposure

_MAX_ITERATIONS = 200
_STEP_PRECISION = 1e-4  # The next Newton step mends what this one leaves.


@dataclass(frozen=True, eq=False)
class NodeEffects:
    """What node effects take from a Newton step in γ. As it stands, there are none.

    Attributes
    ----------
    node_parts : ndarray of shape (p, n), or 0
        Each term's regression on the nodes.
    block_parts : ndarray of shape (p, K, K), or 0
        The block means of that regression's fitted values.
    information, gradient : ndarray, or 0
        What to subtract from those of γ.
    own_step : ndarray, or 0
        Newton's step in α at a fixed γ.
    promised : float
        The gain in log-likelihood that this step promises.
    precision : float
        The share of a term's sum of squares that may be error in ``information``.
    """

    node_parts: np.ndarray | float = 0.0
    block_parts: np.ndarray | float = 0.0
    information: np.ndarray | float = 0.0
    gradient: np.ndarray | float = 0.0
    own_step: np.ndarray | float = 0.0
    promised: float = 0.0
    precision: float = 0.0

    def advance(self, exposure: Exposure, step: np.ndarray, length: float) -> Exposure:
        """The exposure after ``length`` times the step."""
        return exposure.design.exposure(exposure.gamma + length * step)


@dataclass(frozen=True, eq=False)
class ActivityEffects(NodeEffects):
    """The effects of θ."""

    def advance(self, exposure: Exposure, step: np.ndarray, length: float) -> Exposure:
        activity = exposure.activity * np.exp(length * (self.own_step - step @ self.node_parts))
        return exposure.design.exposure(exposure.gamma + length * step, activity)


class _Curvature:
    """The operator L."""

    def __init__(self, blocks: Blocks, rates: np.ndarray) -> None:
        self._blocks, self._rates = blocks, rates
        totals = blocks.totals()
        self._totals = np.where((rates > 0) & (totals > 0), totals, np.inf)
        self.diagonal = blocks.node_sums(rates)

    def __call__(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``L v`` for each row v, and the (K, K) block means of ``v_i + v_j``."""
        blocks, rates = self._blocks, self._rates
        images, means = self.diagonal * vectors, np.empty((len(vectors), *rates.shape))
        for row, (by_node, by_block) in enumerate(blocks.products(rates, list(vectors))):
            means[row] = (by_block + by_block.T) / self._totals
            images[row] += by_node - blocks.node_sums(rates * means[row])
        return images, means

    def solve(
        self, targets: np.ndarray, start: np.ndarray, tolerances: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Solutions for all the rows at once, with their residuals and block means.

        SciPy's solver takes one row at a time, which would recompute a large kernel for each.
        """
        inverse = 1 / np.where(self.diagonal > 0, self.diagonal, np.inf)
        solutions, residuals = start, targets.copy()
        means = np.zeros((len(targets), *self._rates.shape))
        if (warm := start.any(axis=1)).any():
            images, means[warm] = self(start[warm])
            residuals[warm] -= images
        directions = inverse * residuals
        norms = _dots(residuals, directions)
        for _ in range(_MAX_ITERATIONS):
            rows = np.flatnonzero(norms > tolerances)
            if len(rows) == 0:
                break
            for row, image, mean in zip(rows, *self(directions[rows]), strict=True):
                direction, before = directions[row], norms[row]
                if (curvature := direction @ image) <= 0:
                    norms[row] = 0  # Only rounding is left.
                    continue
                solutions[row] += before / curvature * direction
                means[row] += before / curvature * mean
                residuals[row] -= before / curvature * image
                scaled = inverse * residuals[row]
                norms[row] = residuals[row] @ scaled
                directions[row] = scaled + norms[row] / before * direction
        return solutions, residuals, means


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def activity_effects(
    blocks: Blocks,
    rates: np.ndarray,
    term_means: np.ndarray,
    squares: np.ndarray,
    strength: np.ndarray,
    precision: float,
    earlier: NodeEffects,
) -> ActivityEffects:
    """Regress each term, and the nodes' unexplained strength, on the node and block indicators.

    ``term_means`` are the terms' block means, and ``squares`` their weighted sums of squares.
    """
    curvature = _Curvature(blocks, rates)
    centred = [
        sums - blocks.node_sums(rates * means)
        for sums, means in zip(blocks.term_sums(rates), term_means, strict=True)
    ]
    excess = strength - curvature.diagonal
    targets, start = np.array([*centred, excess]), np.zeros((len(centred) + 1, len(excess)))
    start[:-1] = earlier.node_parts
    misfit = excess @ (excess / np.where(strength > 0, strength, np.inf))
    tolerances = np.append(precision * squares, _STEP_PRECISION * misfit) + 1e-20 * strength.sum()
    solutions, residuals, means = curvature.solve(targets, start, list(tolerances))
    # With the residuals' share, the error is of second order.
    explained = solutions @ targets.T + residuals @ solutions.T
    return ActivityEffects(
        node_parts=solutions[:-1],
        block_parts=means[:-1],
        information=explained[:-1, :-1],
        gradient=explained[:-1, -1],
        promised=float(explained[-1, -1]) / 2,
        precision=precision,
        own_step=solutions[-1],
    )
