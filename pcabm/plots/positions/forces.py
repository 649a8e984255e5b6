"""A force layout after ForceAtlas2 (Jacomy and others 2014), which is Gephi's.

NetworkX has that algorithm, but visits every pair at each step. Here a large network's repulsion is
summed on a grid by FFT. Points are complex numbers.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import fft, sparse
from scipy.spatial import KDTree

from pcabm.covariates.term import Pairs

# Above this many nodes, the repulsion is summed on a grid.
_EXACT_NODES = 350
_COARSE_STEPS = 0.7  # The share of the steps that are too long to need the finer grid.
# A tie's pull grows as this power of its length. ForceAtlas2 has 1, and its LinLog mode about 0,
# which sets groups further apart but crushes them. A small network keeps 1, for room for its names.
_POWER = 1 / 3
_SMALL = 100
_GRAVITY = 0.02
_MOMENTUM = 0.8
_SPREADING_ROUNDS = 60


def relax(start: np.ndarray, ties: Pairs, pull: np.ndarray) -> np.ndarray:
    """From (n, 2) positions about 1 across, to where pulls and pushes balance. All nodes need ties.

    Nodes repel in proportion to their ties, so that hubs make room for their followers.
    """
    n, m = len(start), len(pull)
    steps = 400 if n <= _EXACT_NODES else 250 if m < 50_000 else 150
    finest = 128 if n < 5000 else 256
    rows = np.tile(np.arange(m), 2)
    signs = np.repeat(np.array([1, -1], np.float32), m)
    difference = sparse.csr_array((signs, (rows, np.concatenate(ties))), shape=(m, n))
    gather = difference.T.tocsr()
    touching, last_power = abs(gather), _POWER if n > _SMALL else 1
    pull = (pull / pull.mean()).astype(np.float32)
    mass = (touching @ pull + 1).astype(np.float32)
    share = mass / mass.sum()
    points = (start @ [1, 1j]).astype(np.complex64)
    velocity = np.zeros_like(points)
    for step, limit in enumerate(np.geomspace(0.3, 0.004, steps).tolist()):
        # Plain springs come first, since they untangle the picture sooner.
        power = max(last_power, 1 - (1 - last_power) * 3 * step / steps)
        along = difference @ points
        stiffness = pull * (np.abs(along) + np.float32(0.02)) ** np.float32(power - 1)
        size = finest // 2 if step < _COARSE_STEPS * steps else finest
        force = mass * (_repulsion(points, share, size) / 4 - _GRAVITY * points)
        force -= gather @ (stiffness * along)
        velocity = _MOMENTUM * velocity + 0.4 * force / (touching @ stiffness + mass)
        velocity *= np.minimum(1, limit / (np.abs(velocity) + 1e-12))
        points += velocity
        points -= share @ points
    return np.column_stack([points.real, points.imag]).astype(float)


def _repulsion(points: np.ndarray, share: np.ndarray, size: int) -> np.ndarray:
    """At each point, the sum of the others' shares over their distances, pointing away.

    Many points are summed on a grid of this size.
    """
    if len(points) <= _EXACT_NODES:
        apart = points[:, None] - points
        apart *= 1 / (apart.real**2 + apart.imag**2 + 1e-5)
        return np.asarray(apart @ share)
    plane = np.array([points.real, points.imag])
    strays = len(points) // 500
    low, high = np.sort(plane)[:, [strays, -1 - strays]].T
    width = float(1.1 * (high - low).max() / (size - 1)) + 1e-9
    at = ((plane - (low + high)[:, None] / 2) / width + (size - 1) / 2).clip(0, size - 1.001)
    (x, y), (right, up) = at.astype(np.intp), at % 1
    cells = x * size + y + np.array([0, 1, size, size + 1])[:, None]
    parts = np.array([(1 - right) * (1 - up), (1 - right) * up, right * (1 - up), right * up])
    density = np.bincount(cells.ravel(), (parts * share).ravel(), size**2).reshape(size, size)
    # Half of each axis is padding, which need not be transformed along the other.
    spectrum = fft.fft(fft.fft(density.astype(np.float32), 2 * size), 2 * size, axis=0)
    spectrum *= _kernel(size)
    field = fft.ifft(fft.ifft(spectrum, axis=0, overwrite_x=True)[:size])[:, :size].ravel()
    return np.asarray((field[cells] * parts).sum(axis=0) / width, np.complex64)


@cache
def _kernel(size: int) -> np.ndarray:
    steps = fft.fftfreq(2 * size, 1 / (2 * size))
    apart = steps[:, None] + 1j * steps
    return np.asarray(fft.fft2(apart / np.maximum(np.abs(apart) ** 2, 1)), np.complex64)


def spread(points: np.ndarray, radii: np.ndarray, rounds: int = _SPREADING_ROUNDS) -> np.ndarray:
    """Nudge discs of these radii apart, until they hardly overlap or the rounds run out."""
    points = points + np.random.default_rng(0).normal(0, 0.01 * radii.min(), points.shape)
    for _ in range(rounds):
        i, j = KDTree(points).query_pairs(2 * radii.max(), output_type="ndarray").T
        apart = points[i] - points[j]
        distance = np.maximum(np.linalg.norm(apart, axis=1), 1e-12)
        overlap = np.maximum(radii[i] + radii[j] - distance, 0)
        if overlap.max(initial=0) < 0.02 * radii.min():
            break
        ends, push = np.concatenate([i, j]), apart * (overlap / distance)[:, None]
        crowd = np.bincount(ends, np.tile(overlap > 0, 2), len(points))
        for axis in range(2):
            moves = np.bincount(ends, np.concatenate([push[:, axis], -push[:, axis]]), len(points))
            points[:, axis] += 0.6 * moves / np.sqrt(np.maximum(crowd, 1))
    return points
