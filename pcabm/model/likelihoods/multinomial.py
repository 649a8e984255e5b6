"""The labels' part of the likelihood: each node draws its community with the same shares."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, xlogy


def size_terms(sizes: np.ndarray) -> np.ndarray:
    """Each community's part of :func:`label_log_likelihood`, which is all that a move changes."""
    return np.asarray(xlogy(sizes, sizes))


def label_log_likelihood(sizes: np.ndarray) -> np.ndarray:
    """``Σ n_k log(n_k / n)`` along the last axis: minus n times the entropy of the labels."""
    return np.asarray(size_terms(sizes).sum(axis=-1) - size_terms(sizes.sum(axis=-1)))


def integrated_labels(sizes: np.ndarray) -> float:
    """The log-probability of a partition under uniform shares, in any of its K! numberings."""
    k, n = len(sizes), sizes.sum()
    return float(gammaln(k) - gammaln(n + k) + gammaln(sizes + 1).sum() + gammaln(k + 1))


def log_shares(shares: np.ndarray) -> np.ndarray:
    """(K, 1) log-probability of each community, which is minus infinity for an empty one."""
    return np.asarray(xlogy(1, shares)[:, None])


def probabilities(scores: np.ndarray) -> np.ndarray:
    """Probabilities down each column, overwriting ``scores``."""
    return _normalise(scores)[0]


def softmax(scores: np.ndarray) -> tuple[np.ndarray, float]:
    """:func:`probabilities`, and the total log-normaliser."""
    shares, top, totals = _normalise(scores)
    return shares, float(top.sum() + np.log(totals).sum())


def _normalise(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    top = scores.max(axis=0)
    scores -= top
    # The floor avoids subnormal numbers, which are slow in every later product.
    np.exp(np.maximum(scores, -200, out=scores), out=scores)
    totals = scores.sum(axis=0)
    scores /= totals
    return scores, top, totals
