"""The labels' part of the likelihood: each node draws its community with the same shares."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy


def size_terms(sizes: np.ndarray) -> np.ndarray:
    """Each community's part of :func:`label_log_likelihood`, which is all that a move changes."""
    return np.asarray(xlogy(sizes, sizes))


def label_log_likelihood(sizes: np.ndarray) -> np.ndarray:
    """``Σ n_k log(n_k / n)`` along the last axis: minus n times the entropy of the labels."""
    return np.asarray(size_terms(sizes).sum(axis=-1) - size_terms(sizes.sum(axis=-1)))


def label_scores(shares: np.ndarray, barred: np.ndarray | None) -> np.ndarray:
    """(K, 1 or n) log-probability of each community: minus infinity if it is empty or barred."""
    logs = xlogy(1, shares)[:, None]
    return np.asarray(logs if barred is None else np.where(barred, -np.inf, logs))


def softmax(scores: np.ndarray) -> tuple[np.ndarray, float]:
    """Probabilities down each column, overwriting ``scores``, and the total log-normaliser."""
    top = scores.max(axis=0)
    scores -= top
    # The floor avoids subnormal numbers, which are slow in every later product.
    np.exp(np.maximum(scores, -200, out=scores), out=scores)
    totals = scores.sum(axis=0)
    scores /= totals
    return scores, float(top.sum() + np.log(totals).sum())
