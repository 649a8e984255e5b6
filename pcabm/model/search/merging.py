"""Which communities to merge, judged on their block tables alone."""

from __future__ import annotations

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.engine.chain import Chain
from pcabm.model.likelihoods.multinomial import size_terms
from pcabm.model.likelihoods.poisson import Poisson


def merge_gains(
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    couples: Pairs,
    cohesive: bool = False,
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
        if cohesive:
            apart = ~np.eye(len(sizes), dtype=bool)
            exposed = exposed * (ties[apart].sum() + 1) / (exposed[apart].sum() + 1)
            own = _cohesion(np.diag(ties), np.diag(exposed))
            gains += (_cohesion(among(ties), among(exposed)) - own[a] - own[b]) / 2
            continue
        terms = block_terms(ties, exposed)
        change = block_terms(ties[a] + ties[b], exposed[a] + exposed[b]) - terms[a] - terms[b]
        gains += change.sum(axis=1) - change[pair, a] - change[pair, b]
        gains += (block_terms(among(ties), among(exposed)) - among(terms)) / 2
    return np.asarray(gains)


def _cohesion(ties: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """What a rate of its own gains for a group that has more ties inside than are ``expected``."""
    return np.where(ties > expected, Poisson().block_terms(ties, expected) - ties + expected, 0)


def gains_in(chain: Chain, couples: Pairs) -> np.ndarray:
    """Those of :func:`merge_gains`, for the partition that a chain has got to."""
    return merge_gains(*chain.tables(), np.bincount(chain.labels), couples, chain.model.cohesive)


def mergeable(modes: np.ndarray) -> Pairs:
    """The couples of communities that share a mode."""
    a, b = np.nonzero(np.triu(modes[:, None] == modes, 1))
    return a, b


def merged(
    chain: Chain,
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
    gains = gains_in(chain, (a, b))
    for best in np.argsort(-gains, kind="stable")[:number]:
        if taken.isdisjoint((a[best], b[best])) and left[modes[a[best]]]:
            target[b[best]] = a[best]
            taken.update((a[best], b[best]))
            left[modes[a[best]]] -= 1
    return np.asarray(target[chain.labels])
