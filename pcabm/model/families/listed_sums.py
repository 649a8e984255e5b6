"""Sums of the scores of pairs that are listed one by one."""

from __future__ import annotations

from functools import reduce
from itertools import chain

import numpy as np

from pcabm._threads import each_in_threads, slices
from pcabm.covariates.term import Pairs
from pcabm.model.estimation.problem import ScoreSums
from pcabm.model.estimation.residuals import Residuals
from pcabm.model.estimation.solution import Solution

_STRETCH_PAIRS = 2**16


def stretches(pairs: Pairs) -> list[slice]:
    """One fits in the processor's cache, and the cores can share them."""
    return slices(max(len(pairs[0]), 1), _STRETCH_PAIRS)


def score_sums(
    solution: Solution, pairs: Pairs, values: np.ndarray, slopes: np.ndarray, weights: np.ndarray
) -> ScoreSums:
    """From the terms' values, and each pair's slope and curvature in its own predictor."""
    dyads, p = solution.exposure.design.dyads, len(values)
    residuals, scores = Residuals.of(solution), np.empty(values.shape)
    first, second = np.triu_indices(p)

    def by_end(at: slice) -> np.ndarray:
        some = pairs[0][at], pairs[1][at]
        own = residuals.at(some, values[:, at])
        scores[:, at], weighted = own * slopes[at], own * weights[at]
        products = (weighted[a] * own[b] for a, b in zip(first, second, strict=True))
        return np.array([dyads.end_sums(some, row) for row in chain(scores[:, at], products)])

    sums = reduce(np.add, each_in_threads(by_end, stretches(pairs)))
    sums = sums.reshape(len(sums), dyads.roles, dyads.n).swapaxes(0, 1)
    curvatures = np.empty((p, p, dyads.n))
    curvatures[first, second] = curvatures[second, first] = sums[:, p:].sum(axis=0)
    crossed = scores @ dyads.of_way_back(pairs, scores).T if dyads.roles > 1 else np.zeros((p, p))
    return ScoreSums(scores @ scores.T, crossed, iter([(sums[:, :p], curvatures)]))
