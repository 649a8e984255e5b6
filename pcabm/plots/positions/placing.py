"""The layouts that come from the ties and the communities."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcabm.covariates.term import Pairs
from pcabm.model.design.dyads import Dyads, symmetric, upper_triangle
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.ties import Ties
from pcabm.model.results.fit import Fit
from pcabm.model.results.state import fitted_state, state_positions
from pcabm.model.search.spectral import residual_embedding
from pcabm.network import Network, folded_ties, form_of, layer_networks
from pcabm.network_views import count_pairs
from pcabm.plots.positions.forces import relax, spread
from pcabm.plots.positions.maps import draw_map

Layout = Literal["force", "community", "adjusted", "map", "discs"]
# A picture has at most this many nodes, those with the most ties.
MOST_NODES = 30_000
NOMINAL_PIXELS = 250
"""About how many pixels one unit of a layout takes up on a laptop."""
DISC_GAP = 0.9
_MOST_SPREAD = 3000  # Up to this many nodes are kept from overlapping.
_ROOMY = 80, 160  # Between these numbers of nodes, the extra room for names runs out.
_MOST_COMPARED = 50_000  # With more ties, a stack's relations all pull alike.
# A group's half-sizes leave room for its name.
_TILE = np.array([0.8, 0.5])
_TILE_ASPECT = 1.25
_ASPECTS = 1.2, 1.6  # A layout's width over its height is brought within these.


def positions(fit: Fit, layout: Layout = "force", force: np.ndarray | None = None) -> np.ndarray:
    """A layout of a fit's network. Pass ``force`` to reuse a force layout already made.

    In the layout ``"discs"``, every node is at the centre of its community's disc.
    """
    if layout == "map":
        return draw_map(fit.network).positions
    if layout == "adjusted":
        return adjusted_layout(fit)
    force = force_layout(fit.network) if force is None else force
    if layout == "discs":
        return community_discs(force, fit.labels, DISC_GAP)[0][
            fit.labels.fillna(0).to_numpy(dtype=int)
        ]
    return force if layout == "force" else grouped_layout(force, fit.labels)


def node_diameters(values: np.ndarray, n: int) -> np.ndarray:
    """In pixels, for a picture of n nodes whose areas grow with these values."""
    base = np.clip(170 / np.sqrt(max(n, 1)), 2.6, 15)
    typical = values.mean() if values.any() else 1
    return np.asarray(base * (0.55 + 0.5 * np.sqrt(values / typical).clip(0, 4)))


def force_layout(network: Network) -> np.ndarray:
    """Tied nodes pull together. It depends on the ties alone, so it stays put between fits."""
    ties, weights = upper_triangle(_attracting(network))
    pull = 1 + np.log1p(weights / np.median(weights)) if len(weights) else weights
    return _springs_by_group(network.n_nodes, form_of(network).groups, ties, pull)


def _attracting(network: Network) -> sparse.csr_array:
    """The ties. Those that avoid the circles of a stack's most closely knit one hardly pull."""
    leaves = [folded_ties(leaf).sign() for leaf in layer_networks(network).values() if leaf.n_ties]
    if not leaves or network.two_mode or network.n_ties > _MOST_COMPARED:
        return folded_ties(network)
    pairs = max(count_pairs(network) * (2 - network.directed), 1)

    def beyond_chance(ties: sparse.csr_array, near: sparse.csr_array) -> float:
        return float(
            ties.multiply(near).sum() * pairs / ties.nnz / max(near.sum() - near.trace(), 1)
        )

    knit = max(leaves, key=lambda ties: beyond_chance(ties, ties @ ties))
    near = knit + knit @ knit
    first, *rest = (ties if beyond_chance(ties, near) >= 1 else ties / 50 for ties in leaves)
    return sparse.csr_array(sum(rest, first)).sorted_indices()


def _springs_by_group(
    n: int, groups: np.ndarray | None, ties: Pairs, pull: np.ndarray
) -> np.ndarray:
    """A small layout for each group, in rows."""
    if groups is None:
        return _springs(n, ties, pull)
    number, placed = groups.max() + 1, np.full((n, 2), np.nan)
    columns = (
        int(np.ceil(np.sqrt(number * _TILE_ASPECT)))
        if number > 4
        else min(number, 3 - (number == 4))
    )
    for group in range(number):
        nodes, own = np.flatnonzero(groups == group), groups[ties[0]] == group
        i, j = (nodes.searchsorted(ends[own]) for ends in ties)
        points = _springs(len(nodes), (i, j), pull[own])
        row, column = divmod(group, columns)
        placed[nodes] = filling(points, np.union1d(i, j)) * _TILE + [
            2 * column,
            -2 * row / _TILE_ASPECT,
        ]
    return np.asarray((placed - np.nanmean(placed, axis=0)) * _TILE_ASPECT / columns)


def filling(points: np.ndarray, bulk: np.ndarray) -> np.ndarray:
    """Moved and scaled so that the ``bulk`` fills a square of side 2. The rest stay near it."""
    low, high = np.nanquantile(points[bulk] if len(bulk) else points, [0, 1], axis=0)
    return np.asarray(((2 * points - low - high) / np.maximum(high - low, 1e-9)).clip(-1.15, 1.15))


def adjusted_layout(fit: Fit) -> np.ndarray:
    """Ties pull as hard as they are surprising, given the covariates."""
    problem, fitted = fitted_state(fit)
    pull = problem.adjusted_weights(problem.unsplit_exposure(fitted.gamma))
    placed = np.full((fit.network.n_nodes, 2), np.nan)
    placed[state_positions(fit)] = _springs_by_group(
        problem.n,
        problem.dyads.form.groups,
        problem.dyads.oriented(*problem.ties),
        np.minimum(pull, np.quantile(pull, 0.95)),
    )
    return _with_rows(placed, np.flatnonzero(np.isnan(placed[:, 0]))[:MOST_NODES])


def disc_radii(labels: pd.Series) -> np.ndarray:
    """By community from 1, radii whose areas go with the sizes."""
    sizes = np.bincount(labels.dropna().to_numpy(dtype=int))[1:]
    return np.asarray(0.5 * np.sqrt(np.maximum(sizes / sizes.sum(), 0.004)))


def community_discs(
    force: np.ndarray, labels: pd.Series, gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Centres near where each community lies in the force layout, and radii. Row 0 is NaN.

    ``gap`` is the room between the discs, in typical radii.
    """
    numbers, radii = labels.fillna(0).to_numpy(dtype=int), disc_radii(labels)
    means = pd.DataFrame(force).groupby(numbers).mean().reindex(range(1, len(radii) + 1))
    centres = means.fillna(0).to_numpy() - means.fillna(0).to_numpy().mean(axis=0)
    if len(centres) > 1:
        centres = centres @ np.linalg.eigh(centres.T @ centres)[1][:, ::-1]
        centres *= np.where(centres[0] > 0, -1, 1) * [0.5, 0.3] / (np.abs(centres).max() + 1e-9)
        centres = spread(centres, radii + gap * radii.mean(), rounds=300)
    return np.vstack([[np.nan] * 2, centres]), np.append(np.nan, radii)


def grouped_layout(force: np.ndarray, labels: pd.Series) -> np.ndarray:
    """Each community in a disc of its own, with its nodes in their force-layout order."""
    groups, drawn = labels.fillna(0).to_numpy(dtype=int), ~np.isnan(force[:, 0])
    centres, radii = community_discs(force, labels, 0.45)
    placed = np.full_like(force, np.nan)
    for community in np.unique(groups[drawn & (groups > 0)]):
        members = np.flatnonzero(drawn & (groups == community))
        offsets = (force[members] - np.median(force[members], axis=0)) @ [1, 1j]
        # Distances and angles go by rank, which fills the disc evenly.
        turns = (np.angle(offsets).argsort().argsort() + 0.5) / len(members) - 0.5
        reach = np.sqrt((np.abs(offsets).argsort().argsort() + 0.5) / len(members))
        points = radii[community] * reach * np.exp(2j * np.pi * turns) * (len(members) > 1)
        points = np.column_stack([points.real, points.imag])
        if len(members) <= _MOST_SPREAD:
            points = spread(
                points, np.full(len(members), 0.75 * radii[community] / np.sqrt(len(members)))
            )
        placed[members] = centres[community] + points
    placed /= np.nanmax(np.abs(placed), initial=1e-9)
    return _with_rows(placed, np.flatnonzero(drawn & (groups == 0)))


def _springs(n: int, ties: Pairs, pull: np.ndarray) -> np.ndarray:
    """A force layout of the best-connected nodes. Those without ties go in rows below."""
    degree = np.bincount(np.concatenate(ties), minlength=n)
    drawn = np.zeros(n, dtype=bool)
    drawn[np.argsort(-degree, kind="stable")[:MOST_NODES]] = True
    among = drawn[ties[0]] & drawn[ties[1]]
    linked, ends = np.unique(np.concatenate([ties[0][among], ties[1][among]]), return_inverse=True)
    placed = np.full((n, 2), np.nan)
    if size := len(linked):
        kept, pull = (ends[: among.sum()], ends[among.sum() :]), pull[among] + 1e-9 * pull.mean()
        points = _tidy(relax(_start(size, kept, pull / pull.mean()), kept, pull), kept)
        if size <= _MOST_SPREAD:
            radii = (node_diameters(degree[linked], size) / 2 + 0.6) / NOMINAL_PIXELS
            for_names = 0.4 / np.sqrt(size) * np.interp(size, _ROOMY, [1, 0])
            points = spread(points, radii + for_names)
        placed[linked] = points
    return _with_rows(placed, np.flatnonzero(drawn & (degree == 0)))


def _with_rows(placed: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """The positions, with these nodes in rows below the others."""
    width = max(30, int(4 * np.sqrt(len(alone))))
    row, column = np.divmod(np.arange(len(alone)), width)
    floor = np.nanmin(placed[:, 1], initial=0) - 0.15
    placed[alone] = np.column_stack([2 * column / width - 1, floor - 2 * row / width])
    return placed


def _start(n: int, ties: Pairs, pull: np.ndarray) -> np.ndarray:
    """From a spectral start, far fewer steps give a better picture."""
    rng = np.random.default_rng(0)
    start = rng.normal(0, 0.05, (n, 2))
    if n > 3:
        problem = Ties(Design(Dyads(n)), ties, pull)
        vectors = residual_embedding(problem, problem.design.exposure(np.zeros(0)), 2, rng)
        start += vectors.argsort(axis=0).argsort(axis=0) / n - 0.5
    return start


def _tidy(points: np.ndarray, ties: Pairs) -> np.ndarray:
    """Lay the long side flat, fit a screen's shape, and rein in strays that would shrink it."""
    component = connected_components(symmetric(len(points), ties, np.ones(len(ties[0]))))[1]
    sizes = np.bincount(component)
    bulk = sizes[component] >= 0.2 * sizes.max()
    points = points - points[bulk].mean(axis=0)
    points = points @ np.linalg.eigh(points[bulk].T @ points[bulk])[1][:, ::-1]
    low, high = np.quantile(points[bulk], [0.02, 0.98], axis=0)
    half = np.maximum(high - low, (high - low).max() / 4 + 1e-12) / 2
    points = (points - (low + high) / 2) / half
    distance = np.maximum(np.linalg.norm(points, axis=1), 1e-12)
    edge = np.quantile(distance[bulk], 0.94)
    reined = np.minimum(distance, edge) + 0.16 * np.tanh(np.maximum(distance - edge, 0) / 0.2)
    shape = np.array([np.clip(half[0] / half[1], *_ASPECTS), 1])
    return np.asarray(points * (reined / distance)[:, None] * shape / shape[0] ** 0.7)
