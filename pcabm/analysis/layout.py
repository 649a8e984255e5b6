"""Where to draw each node. Positions are (n, 2), with NaN for a node that is not drawn."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from pcabm.analysis.graphs import seeded_graph
from pcabm.covariates.defaults import coordinates
from pcabm.covariates.term import Pairs
from pcabm.errors import DataError
from pcabm.model.design.dyads import Dyads, upper_triangle
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.problem import Problem
from pcabm.model.results.fit import Fit
from pcabm.model.results.state import fitted_state, in_state
from pcabm.model.search.spectral import residual_embedding
from pcabm.network import Network

Layout = Literal["force", "community", "adjusted", "map"]
MOST_NODES = 30_000
_GRID_NODES = 1500


def positions(fit: Fit, layout: Layout = "force", force: np.ndarray | None = None) -> np.ndarray:
    """A layout of a fit's network. Pass ``force`` to reuse a force layout already made."""
    if layout == "map":
        return map_layout(fit.network)
    if layout == "adjusted":
        return adjusted_layout(fit)
    force = force_layout(fit.network) if force is None else force
    return force if layout == "force" else grouped_layout(force, fit.labels)


def force_layout(network: Network) -> np.ndarray:
    """Tied nodes pull together. It depends on the ties alone, so it stays put between fits."""
    ties, weights = upper_triangle(network._folded)
    pull = 1 + np.log1p(weights / np.median(weights)) if len(weights) else weights
    return _springs(network.n_nodes, ties, pull)


def adjusted_layout(fit: Fit) -> np.ndarray:
    """Ties pull as hard as they are surprising, given the covariates."""
    problem, fitted = fitted_state(fit)
    pull = problem.adjusted_weights(problem.exposure(fitted.gamma))
    placed = np.full((fit.network.n_nodes, 2), np.nan)
    placed[in_state(fit)] = _springs(
        problem.n, problem.dyads.oriented(*problem.ties), np.minimum(pull, np.quantile(pull, 0.95))
    )
    return placed


def map_layout(network: Network) -> np.ndarray:
    place = coordinates(network)
    if place is None:
        raise DataError("A map needs numeric attributes named latitude and longitude.")
    longitude = network.numbers(place[1])
    return np.column_stack([(longitude + 180) % 360 - 180, network.numbers(place[0])])


def grouped_layout(force: np.ndarray, labels: pd.Series) -> np.ndarray:
    """Each community in a disc of its own, with its nodes in their force-layout order."""
    groups = labels.fillna(0).to_numpy(dtype=int)
    drawn = ~np.isnan(force[:, 0])
    names, sizes = np.unique(groups[drawn], return_counts=True)
    radii = np.sqrt(sizes) + 0.1 * np.sqrt(sizes.max())
    angles = 2 * np.pi * (radii.cumsum() - radii / 2 - radii[0] / 2) / radii.sum()
    halves = np.sin(np.minimum(np.pi * (radii + np.roll(radii, 1)) / radii.sum(), np.pi) / 2)
    ring = ((radii + np.roll(radii, 1)) / (2 * halves)).max() * 1.1
    placed = np.full_like(force, np.nan)
    for name, size, angle in zip(names, sizes, angles, strict=True):
        members = drawn & (groups == name)
        offsets = force[members] - np.median(force[members], axis=0)
        distance = np.linalg.norm(offsets, axis=1)
        # Distances go by rank, which fills the disc evenly.
        reach = np.sqrt((distance.argsort().argsort() + 0.5) * (size > 1))
        centre = ring * np.array([-np.cos(angle), np.sin(angle)])
        placed[members] = centre + offsets * (reach / np.maximum(distance, 1e-12))[:, None]
    return placed


def _springs(n: int, ties: Pairs, pull: np.ndarray) -> np.ndarray:
    """Fruchterman-Reingold on the best-connected nodes; those without ties go in rows below."""
    degree = np.bincount(np.concatenate(ties), minlength=n)
    drawn = np.zeros(n, dtype=bool)
    drawn[np.argsort(-degree, kind="stable")[:MOST_NODES]] = True
    among = drawn[ties[0]] & drawn[ties[1]]
    linked, ends = np.unique(np.concatenate([ties[0][among], ties[1][among]]), return_inverse=True)
    placed = np.full((n, 2), np.nan)
    if len(linked):
        first, second = ends.reshape(2, -1)
        placed[linked] = _tidy(_relax(len(linked), (first, second), pull[among] / pull.mean()))
    alone = np.flatnonzero(drawn & (degree == 0))
    width = max(30, int(3 * np.sqrt(len(alone))))
    row, column = np.divmod(np.arange(len(alone)), width)
    floor = placed[linked, 1].min(initial=0) - 0.15
    placed[alone] = np.column_stack([2 * column / width - 1, floor - 2 * row / width])
    return placed


def _relax(n: int, ties: Pairs, pull: np.ndarray) -> np.ndarray:
    """From a spectral start, a third of the usual steps give a better picture."""
    rng = np.random.default_rng(0)
    start = rng.normal(0, 0.05, (n, 2))
    if n > 3:
        problem = Problem(Design(Dyads(n)), ties, pull + 1e-9)
        vectors = residual_embedding(problem, problem.design.exposure(np.zeros(0)), 2, rng)
        start += vectors.argsort(axis=0).argsort(axis=0) / n - 0.5
    steps = 500 if n < 300 else 200 if n < 10_000 else 100
    with seeded_graph(n, ties, seed=0) as graph:
        layout = graph.layout_fruchterman_reingold(
            weights=(pull + 1e-9).tolist(),
            seed=(start * np.sqrt(n)).tolist(),
            niter=steps,
            grid=n > _GRID_NODES,
        )
    return np.array(layout.coords)


def _tidy(points: np.ndarray) -> np.ndarray:
    """Lay the long side flat, stretch to fill a square, and rein in strays that would shrink it."""
    points = points - np.median(points, axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    spread = np.quantile(np.abs(points), 0.9, axis=0)
    points /= np.maximum(spread, spread.max() / 3 + 1e-12)
    distance = np.maximum(np.linalg.norm(points, axis=1), 1e-12)
    relative = distance / np.quantile(distance, 0.9)
    reined = np.minimum(relative, 1) + 0.2 * np.tanh(np.maximum(relative - 1, 0) / 0.3)
    return np.asarray(points * (reined / distance)[:, None])
