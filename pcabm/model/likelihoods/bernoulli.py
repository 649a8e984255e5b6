"""The likelihood of yes-or-no ties: ``logit P(A_ij = 1) = log B[c_i, c_j] + log W_ij``.

It has no ``B = O / E``, so everything here works on a list of all the pairs. An *offset* is a
pair's log W.
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logsumexp

PRIOR_PRECISION = 1e-4
"""Of a normal prior on each block's and each node's log odds. It keeps them finite where there are
no ties or no gaps, and elsewhere moves them by about a thousandth of a tie."""
_PRIOR_SPREADS = np.geomspace(0.1, 100, 13)[:, None] ** -0.5  # These match the Poisson model's.
_STEPS, _LONGEST_STEP, _SETTLED = 60, 2.0, 1e-7
_GRID = 48


def softplus(log_odds: np.ndarray) -> np.ndarray:
    """``log(1 + exp(x))``, several times as fast as NumPy's ``logaddexp``."""
    return np.asarray(np.log1p(np.exp(np.minimum(log_odds, 500))))


def log_likelihood(tied: np.ndarray, log_odds: np.ndarray) -> float:
    return float(tied @ log_odds - softplus(log_odds).sum())


def rough_log_odds(tied: np.ndarray, offsets: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Each block's log B, exactly so if it is sparse or its offsets are equal."""
    ties, pairs = np.bincount(blocks, tied), np.bincount(blocks)
    exposure = np.bincount(blocks, np.exp(np.minimum(offsets, 500))) + 1e-200
    spare = 10 * PRIOR_PRECISION
    return np.asarray(
        np.log((ties + spare) / (pairs - ties + spare) * np.maximum(pairs, 1) / exposure)
    )


def block_log_odds(tied: np.ndarray, offsets: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The likeliest log B of each block, by Newton's method."""
    values, ties = rough_log_odds(tied, offsets, blocks), np.bincount(blocks, tied)
    for steps in range(_STEPS):
        chances = expit(offsets + values.take(blocks))
        slope = ties - np.bincount(blocks, chances) - PRIOR_PRECISION * values
        step = slope / (np.bincount(blocks, chances * (1 - chances)) + PRIOR_PRECISION)
        values += _bounded(step, steps)
        if slope @ step < _SETTLED:
            break
    return values


def _bounded(step: np.ndarray, steps: int) -> np.ndarray:
    """A bound that tightens, since a fixed one could swing across the maximum for ever."""
    longest = _LONGEST_STEP / (1 + steps / 10)
    return np.asarray(step.clip(-longest, longest))


def integration_cost(
    tied: np.ndarray,
    offsets: np.ndarray,
    blocks: np.ndarray,
    sets: list[np.ndarray],
    copies: float = 1,
) -> float:
    """How far the log-likelihood falls from its maximum when the blocks' odds are integrated out.

    The log odds of each set of blocks share a normal prior that has their pooled mean. Its spread,
    which says how alike they are, is averaged over a grid. The integrals are by Laplace's method.
    ``copies`` pairs count as one.
    """
    size, low = blocks.max() + 1, offsets.min()
    width = max(np.ptp(offsets) / (_GRID - 1), 1e-12)
    # Each pair is shared between the two nearest points of a grid of offsets.
    place = (offsets - low) / width
    below = np.minimum(place.astype(np.intp), _GRID - 2)
    cells, upper = blocks * _GRID + below, place - below
    pairs = np.bincount(cells, 1 - upper, size * _GRID) + np.bincount(
        cells + 1, upper, size * _GRID
    )
    pairs, grid = pairs.reshape(size, _GRID), low + width * np.arange(_GRID)
    ties, start, cost = np.bincount(blocks, tied), rough_log_odds(tied, offsets, blocks), 0.0
    vague = np.array([[PRIOR_PRECISION**-0.5]])
    for chosen in filter(len, sets):
        own = ties[chosen] / copies, pairs[chosen] / copies, grid
        pooled = own[0].sum(keepdims=True), own[1].sum(axis=0, keepdims=True), grid
        mean = _peaks(*pooled, np.median(start[chosen], keepdims=True), 0.0, vague)[0].item()
        highest = _peaks(*own, start[chosen], 0.0, vague)[1].sum()
        _, heights, curvatures = _peaks(*own, start[chosen], mean, _PRIOR_SPREADS)
        integrals = heights - np.log(curvatures * _PRIOR_SPREADS**2) / 2
        cost += highest - logsumexp(integrals.sum(axis=1)) + np.log(len(_PRIOR_SPREADS))
    return float(cost)


def _peaks(
    ties: np.ndarray,
    pairs: np.ndarray,
    grid: np.ndarray,
    start: np.ndarray,
    mean: float,
    spreads: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each spread and block, the posterior's mode, with its height and curvature."""
    values, precision = np.tile(start, (len(spreads), 1)), spreads**-2
    for steps in range(_STEPS):
        chances = expit(values[:, :, None] + grid)
        slope = ties - (chances * pairs).sum(axis=2) - precision * (values - mean)
        curvature = (chances * (1 - chances) * pairs).sum(axis=2) + precision
        values += _bounded(slope / curvature, steps)
        if (slope**2 / curvature).max() < _SETTLED:
            break
    heights = ties * values - (softplus(values[:, :, None] + grid) * pairs).sum(axis=2)
    return values, heights - precision * (values - mean) ** 2 / 2, curvature
