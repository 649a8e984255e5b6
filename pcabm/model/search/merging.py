"""Which communities to merge, judged on their block tables alone."""

from __future__ import annotations

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.likelihoods.multinomial import size_terms
from pcabm.model.likelihoods.poisson import Poisson


def merge_gains(
    observed: np.ndarray, expected: np.ndarray, sizes: np.ndarray, couples: Pairs
) -> np.ndarray:
    """The change in the log-likelihood of counts from joining each couple of groups, alone.

    The tables are (layers, K, K), and have each tie twice.
    """
    (a, b), block_terms = couples, Poisson().block_terms
    pair = np.arange(len(a))
    gains = size_terms(sizes[a] + sizes[b]) - size_terms(sizes[a]) - size_terms(sizes[b])

    def among(table: np.ndarray) -> np.ndarray:
        return np.asarray(table[a, a] + table[b, b] + table[a, b] + table[b, a])

    for ties, exposed in zip(observed, expected, strict=True):
        terms = block_terms(ties, exposed)
        change = block_terms(ties[a] + ties[b], exposed[a] + exposed[b]) - terms[a] - terms[b]
        gains += change.sum(axis=1) - change[pair, a] - change[pair, b]
        gains += (block_terms(among(ties), among(exposed)) - among(terms)) / 2
    return np.asarray(gains)


def mergeable(modes: np.ndarray) -> Pairs:
    """The couples of communities that share a mode."""
    a, b = np.nonzero(np.triu(modes[:, None] == modes, 1))
    return a, b


def merged(
    labels: np.ndarray,
    tables: tuple[np.ndarray, np.ndarray],
    modes: np.ndarray,
    surplus: np.ndarray,
    number: int = 1,
) -> np.ndarray:
    """Join up to ``number`` couples that lose least by it, and no more than a mode's ``surplus``.

    ``modes`` has each community's mode. The labels that come back skip those that are gone.
    """
    target, left, taken = np.arange(len(modes)), surplus.copy(), set[int]()
    a, b = mergeable(modes)
    a, b = a[left[modes[a]] > 0], b[left[modes[a]] > 0]
    gains = merge_gains(*tables, np.bincount(labels), (a, b))
    for best in np.argsort(-gains, kind="stable")[:number]:
        if taken.isdisjoint((a[best], b[best])) and left[modes[a[best]]]:
            target[b[best]] = a[best]
            taken.update((a[best], b[best]))
            left[modes[a[best]]] -= 1
    return np.asarray(target[labels])
