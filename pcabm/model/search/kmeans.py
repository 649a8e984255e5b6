"""k-means for starts.

The search calls it dozens of times on small arrays, where SciPy's and scikit-learn's spend most of
their time on checks. SciPy's seeding also divides by zero when fewer than k points differ.
"""

from __future__ import annotations

import numpy as np

from pcabm._threads import in_threads, slices
from pcabm.model.design.dyads import Dyads, Quota

_SAMPLE = 8_000  # This many points fix the centres well enough for a start.
_STEPS = 10
# This share of the points may still move.
_SETTLED = 0.002
_ROWS = 2**12  # The distances from this many points stay in the processor's cache.


def kmeans(points: np.ndarray, k: int, rng: np.random.Generator, restarts: int = 1) -> np.ndarray:
    """The best of several k-means++ runs. Fewer than k groups may come back."""
    sample, most = points, _SAMPLE
    if len(points) > most:
        sample = points[rng.choice(len(points), most, replace=False)]
    best, explained = sample[:1], -np.inf
    for _ in range(restarts):
        centres, sizes = _lloyd(sample, _seeds(sample, k, rng))
        if (own := sizes @ np.einsum("ij,ij->i", centres, centres)) > explained * (1 + 1e-12):
            best, explained = centres, own
    return _nearest(points, best)


def kmeans_by_mode(
    dyads: Dyads, points: np.ndarray, quota: Quota, rng: np.random.Generator, restarts: int = 1
) -> np.ndarray:
    """:func:`kmeans` within each mode. The second's groups are numbered on from the first's."""
    if dyads.n_modes == 1:
        return kmeans(points, quota[0], rng, restarts)
    labels = np.empty(dyads.n, dtype=np.intp)
    for mode, k in enumerate(quota):
        own = dyads.modes == mode
        labels[own] = sum(quota[:mode]) + kmeans(points[own], k, rng, restarts)
    return labels


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    offsets = np.einsum("ij,ij->i", centres, centres) / 2

    def nearest(rows: slice) -> np.ndarray:
        closeness = points[rows] @ centres.T
        closeness -= offsets
        return np.asarray(closeness.argmax(axis=1))

    if len(points) <= _ROWS:
        return nearest(slice(None))
    return np.concatenate(in_threads(nearest, slices(len(points), _ROWS)))


def _lloyd(points: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centres and sizes of the groups. A group that empties keeps its last centre."""
    labels, (k, width) = _nearest(points, centres), centres.shape
    for _ in range(_STEPS):
        sizes, cells = np.bincount(labels, minlength=k), labels[:, None] * width + np.arange(width)
        sums = np.bincount(cells.ravel(), points.ravel(), k * width).reshape(k, width)
        np.divide(sums, sizes[:, None], out=centres, where=sizes[:, None] > 0)
        before, labels = labels, _nearest(points, centres)
        if np.count_nonzero(labels != before) <= _SETTLED * len(points):
            break
    return centres, sizes


def _seeds(points: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """k-means++ seeding."""
    chosen, squares = [int(rng.integers(len(points)))], np.einsum("ij,ij->i", points, points)
    distance, rounding = np.full(len(points), np.inf), 50 * np.finfo(points.dtype).eps * squares
    while len(chosen) < k:
        gaps = squares + (squares[chosen[-1]] - points @ (2 * points[chosen[-1]]))
        np.minimum(distance, gaps * (gaps > rounding), out=distance)
        cumulative = distance.cumsum()
        if cumulative[-1] <= 0:
            break
        chosen.append(int(cumulative.searchsorted(rng.random() * cumulative[-1])))
    return points[chosen]
