"""A map that fits its nodes. A few far-off ones go in insets, as Alaska and Hawaii do."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pcabm.covariates.defaults import coordinates
from pcabm.errors import DataError
from pcabm.network import Network

# These gaps are shares of the span of the bulk of the nodes.
_GAP = 0.16
_INSET_GAP = 0.6
_MAINLAND = 0.8  # At least this share of the nodes stays on the main map.
_WORTH_INSETS = 1.6  # They must shrink the main map's area by this factor.
_MOST_INSETS = 4
_INSET_HEIGHT = 0.17  # of the main map's width
_FLAT_BEYOND = np.radians(60)


@dataclass(frozen=True, eq=False)
class Map:
    """The nodes' positions, and the (lines, 2, 2) segments of borders and of insets' frames."""

    positions: np.ndarray
    borders: np.ndarray
    frames: np.ndarray


def draw_map(network: Network) -> Map:
    place = coordinates(network)
    if place is None:
        raise DataError("A map needs numeric attributes named latitude and longitude.")
    degrees = np.column_stack([network.numbers(place[1]), network.numbers(place[0])])
    known = np.flatnonzero(~np.isnan(degrees).any(axis=1))
    positions, none = np.full_like(degrees, np.nan), np.zeros((0, 2, 2))
    if len(known) == 0:
        return Map(positions, none, none)
    main, *insets = (known[part] for part in _regions(degrees[known]))
    positions[main], lines = _project(degrees[main])
    low, high = _bounds(positions[main], 0.04 if insets else 0.6)
    borders, frames = [_clip(lines, low, high)], [none]
    width = (high - low)[0]
    height = _INSET_HEIGHT * min(width, 2 * (high - low)[1])
    size = np.array([min(1.4 * height, 0.95 * width / max(len(insets), 1)), height])
    corner = np.array([low[0], low[1] - height])
    for members in insets:
        points, lines = _project(degrees[members])
        start, end = _bounds(points, 0.15)
        scale = min((size / (end - start)).min(), 2.0)
        shift = corner + size / 2 - scale * (start + end) / 2
        positions[members] = scale * points + shift
        borders.append(_clip(scale * lines + shift, corner, corner + size))
        box = corner + size * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
        frames.append(np.stack([box[:-1], box[1:]], axis=1))
        corner = corner + size * [1.05, 0]
    # The picture's rounding assumes positions of about 1.
    centre, unit = np.nanmean(positions, axis=0), (high - low).max() / 2
    parts = positions, np.concatenate(borders), np.concatenate(frames)
    return Map(*((part - centre) / unit for part in parts))


def _bounds(points: np.ndarray, margin: float) -> tuple[np.ndarray, np.ndarray]:
    low, high = points.min(axis=0), points.max(axis=0)
    pad = margin * (high - low).max() + 1e-7
    return low - pad, high + pad


def _on_globe(degrees: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(np.moveaxis(degrees, -1, 0))
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], -1)


def _clusters(points: np.ndarray, gap: float) -> np.ndarray:
    """Labels of the groups that no gap of about this size divides."""
    cells, cell_of = np.unique(np.round(4 * points / gap), axis=0, return_inverse=True)
    i, j = KDTree(cells).query_pairs(4, output_type="ndarray").T
    links = coo_array((np.ones(len(i)), (i, j)), shape=(len(cells),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][cell_of.ravel()])


def _regions(degrees: np.ndarray) -> list[np.ndarray]:
    """The positions of the main map's nodes, and then of each inset's from west to east."""
    globe, whole = _on_globe(degrees), [np.arange(len(degrees))]
    span = float(np.linalg.norm(np.ptp(np.quantile(globe, [0.1, 0.9], axis=0), axis=0)))
    if span == 0:
        return whole
    groups, flat = _clusters(globe, _GAP * span), _project(degrees)[0]
    main = groups == np.bincount(groups).argmax()
    low, high = _bounds(flat[main], 0.08)
    main |= ((flat >= low) & (flat <= high)).all(axis=1)
    area, whole_area = (np.prod(np.ptp(_bounds(p, 0.04), axis=0)) for p in (flat[main], flat))
    if main.mean() < _MAINLAND or whole_area < _WORTH_INSETS * area:
        return whole
    far = np.flatnonzero(~main)
    groups = _clusters(globe[far], _INSET_GAP * span)
    insets = [far[groups == group] for group in range(groups.max() + 1)]
    if len(insets) > _MOST_INSETS:
        return whole
    return [np.flatnonzero(main), *sorted(insets, key=lambda members: flat[members, 0].mean())]


def _project(degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and the borders on a plane: Lambert's equal-area one, or for the world a grid."""
    globe, lines = _on_globe(degrees), _borders()
    centre = globe.mean(axis=0)
    centre /= max(np.linalg.norm(centre), 1e-12)
    east = np.array([-centre[1], centre[0], 0])
    if (globe @ centre).min() < np.cos(_FLAT_BEYOND) or not east.any():
        # The cut goes through the widest stretch without nodes, unless it is nearly as wide as any.
        order = np.sort((degrees[:, 0] + 180) % 360 - 180)
        gaps = np.diff(order, append=order[0] + 360)
        cut = -180 if gaps[-1] > gaps.max() / 2 else order[gaps.argmax()] + gaps.max() / 2
        points, lines = (part.copy() for part in (degrees, lines))
        for part in (points, lines):
            part[..., 0] = (part[..., 0] - cut) % 360
        return np.radians(points), np.radians(lines[np.ptp(lines[..., 0], axis=1) < 180])
    east /= np.linalg.norm(east)
    axes, ends = np.column_stack([east, np.cross(centre, east)]), _on_globe(lines)

    def flatten(points: np.ndarray) -> np.ndarray:
        return np.asarray(points @ axes * np.sqrt(2 / (1 + points @ centre))[..., None])

    return flatten(globe), flatten(ends[(ends @ centre > -0.5).all(axis=1)])


def _clip(lines: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The parts of the segments that lie in a box."""
    start, along = lines[:, 0], lines[:, 1] - lines[:, 0]
    crossings = (np.array([low, high])[:, None] - start) / np.where(along == 0, 1e-30, along)
    enters = crossings.min(axis=0).max(axis=1).clip(min=0)
    leaves = crossings.max(axis=0).min(axis=1).clip(max=1)
    shares = np.column_stack([enters, leaves])[enters < leaves, :, None]
    return np.asarray(start[enters < leaves, None] + shares * along[enters < leaves, None])


@cache
def _borders() -> np.ndarray:
    """Country outlines ship with the package, since Plotly's own maps are fetched online."""
    lines = json.loads(Path(__file__).with_name("borders.json").read_text("utf-8"))["lines"]
    paths = (np.reshape(line, (-1, 2)).astype(float) for line in lines)
    return np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
