"""How the ties follow a pair covariate, and whether they follow its logarithm better."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from pcabm.covariates.meaning import LONG_TAIL, skewness
from pcabm.covariates.term import Pairs
from pcabm.network import Network, form_of

_SAMPLED = 20_000
_SAMPLED_NODES = 300
_FEWEST_NODES = 10
# A pair covariate describes single nodes, as an exporter's GDP does, if a sum of one number for
# each end explains this share of its variance.
_MOSTLY = 0.8
_ROUNDS = 5
_WIDE = 20  # Values whose middle 98% span this factor differ in kind, and not by so many units.
_SLOPES = np.append(-np.geomspace(4, 0.01, 25), np.geomspace(0.01, 4, 25))  # These are per SD.


def pair_values(network: Network, name: str, pairs: Pairs) -> np.ndarray:
    return np.asarray(network.pairs[name].values[pairs] if len(pairs[0]) else [], dtype=float)


def sampled_pairs(network: Network, name: str) -> tuple[Pairs, Pairs]:
    """Some pairs that have a value, and some such ties."""
    covered, rng = network.pairs[name].covered, np.random.default_rng(0)
    n, ties = network.n_nodes, network.adjacency.tocoo()
    cells = np.arange(n * n) if n * n <= 5 * _SAMPLED else rng.integers(n * n, size=5 * _SAMPLED)
    step = -(-max(ties.nnz, 1) // _SAMPLED)

    def known(i: np.ndarray, j: np.ndarray) -> Pairs:
        i, j = form_of(network).distinct(i, j)
        has_value = covered[i] & covered[j] & np.isfinite(pair_values(network, name, (i, j)))
        return i[has_value], j[has_value]

    return known(*np.divmod(rng.permutation(cells), n)), known(ties.row[::step], ties.col[::step])


def pair_sample(network: Network, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The values of the :func:`sampled_pairs`."""
    every, tied = sampled_pairs(network, name)
    return pair_values(network, name, every), pair_values(network, name, tied)


def lowest_value(network: Network, name: str) -> float:
    """Over the pairs that can have a tie."""
    values = network.pairs[name].values
    if sparse.issparse(values):
        return float(values.min())
    possible = ~np.eye(network.n_nodes, dtype=bool) & ~np.isnan(values)
    if (second := form_of(network).second) is not None:
        possible &= second[:, None] != second
    return float(np.min(values, where=possible, initial=np.inf))


def is_of_nodes(network: Network, name: str) -> bool:
    """Whether the values are mostly one number for each end, as the GDP in a table of trade is."""
    values, n = network.pairs[name].values, network.n_nodes
    if sparse.issparse(values) or n < _FEWEST_NODES:
        return False
    some = np.arange(0, n, -(-n // _SAMPLED_NODES))
    i, j = (ends.ravel() for ends in np.meshgrid(some, some))
    if (second := form_of(network).second) is not None:
        i, j = i[second[i] < second[j]], j[second[i] < second[j]]
    i, j = (ends[(i != j) & np.isfinite(values[i, j])] for ends in (i, j))
    if not len(i):
        return False
    left = centred = values[i, j] - values[i, j].mean()
    for ends in (i, j) * _ROUNDS:
        left = left - (np.bincount(ends, left) / np.maximum(np.bincount(ends), 1))[ends]
    return bool(left @ left < (1 - _MOSTLY) * (centred @ centred))


def pair_gain(every: np.ndarray, tied: np.ndarray) -> float:
    """The log-likelihood that a tie rate gains by rising or falling with the values."""
    if not len(tied) or not len(every) or np.ptp(every) == 0:
        return 0.0
    scores, seen = ((x - every.mean()) / every.std() for x in (every[:_SAMPLED], tied.mean()))
    gains = _SLOPES * seen - logsumexp(np.outer(_SLOPES, scores), axis=1, b=1 / len(scores))
    return float(len(tied) * max(gains.max(), 0))


def wants_logarithm(every: np.ndarray, tied: np.ndarray, has_zeros: bool) -> bool:
    """Whether the tail is long, or the values range widely, or the ties clearly say so."""
    low, high = np.quantile(every, [0.01, 0.99])
    if skewness(every) > LONG_TAIL or (not has_zeros and high > _WIDE * low):
        return True
    plain = pair_gain(every, tied)
    return pair_gain(np.log(every + has_zeros), np.log(tied + has_zeros)) > 1.1 * plain + 5
