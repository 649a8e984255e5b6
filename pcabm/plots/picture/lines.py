"""Ties, arrows and borders, as Plotly shapes."""

from __future__ import annotations

from typing import Any

import numpy as np

from pcabm.model.design.dyads import dyads_of
from pcabm.network import Network, form_of, layer_networks
from pcabm.plots.picture.look import Look
from pcabm.plots.style import GREY, faded

Shape = dict[str, Any]
# More would be a blur.
MOST_TIES = 8000
MOST_ARROWS = 1500
_ARROW_LENGTH = 0.028  # in a layout's units
_RELATION_SHADES = ("#5B6B7B", "#C0392B", "#7D3C98", "#148F77")
_WIDTHS = np.array([0.55, 1.0, 1.8, 3.2])
_LAYERS = 24


def stroke(points: np.ndarray, shade: str, width: float) -> list[Shape]:
    """(lines, points, 2) as one shape. As a trace, each line would be an element to lay out."""
    if not len(points):
        return []
    line = "M" + "L".join(["{:.4f},{:.4f}"] * points.shape[1])
    path = "".join(line.format(*row) for row in points.reshape(len(points), -1).tolist())
    style = {"color": shade, "width": round(float(width), 2)}
    return [{"type": "path", "path": path, "line": style, "layer": "below"}]


def arrowheads(segments: np.ndarray, length: float = _ARROW_LENGTH) -> np.ndarray:
    """A chevron towards the end of each segment, clear of the node there."""
    start, along = segments[:, 0], segments[:, 1] - segments[:, 0]
    distance = np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    tips, back = start + 0.68 * along, along * np.minimum(length / distance, 0.25)
    side = 0.42 * back[:, ::-1] * [1, -1]
    return np.stack([tips - back + side, tips, tips - back - side], axis=1)


def width_classes(weights: np.ndarray) -> np.ndarray:
    """From 0 for the lightest ties. Each class up holds fewer of them."""
    cuts = np.quantile(weights, [0.5, 0.8, 0.95]) if len(weights) else np.zeros(3)
    return np.asarray(np.searchsorted(cuts, weights))


def overlay(network: Network) -> dict[str, str]:
    """If a stack's relations are few enough to tell apart, a colour for the ties of each."""
    is_few = len(layer_networks(network)) <= len(_RELATION_SHADES) and not network.waves
    return dict(zip(layer_networks(network), _RELATION_SHADES, strict=False)) if is_few else {}


def ties(
    network: Network,
    placed: np.ndarray,
    shown: np.ndarray,
    shades: np.ndarray,
    look: Look,
    most: int = MOST_TIES,
    tiles: int = 1,
) -> tuple[list[Shape], list[str]]:
    """The ties among the nodes on show, and what a reader must be told about them.

    A tie between nodes of one colour has that colour, and any other is grey. Several ``tiles``
    are each less crowded than one drawing, but too small for arrows.
    """
    if look.tie_scale == 0:
        return [], []
    if by_relation := overlay(network):
        each = [
            ties(
                layer_networks(network)[name],
                placed,
                shown,
                np.full(len(shades), shade),
                look,
                most // len(by_relation),
                tiles,
            )
            for name, shade in by_relation.items()
        ]
        said = dict.fromkeys(note for _, notes in each for note in notes)
        return [shape for shapes, _ in each for shape in shapes], list(said)
    dyads, notes = dyads_of(form_of(network), network.n_nodes), []
    ends, weights = dyads.entries(network.adjacency)
    i, j = dyads.oriented(*ends)
    kept = np.flatnonzero(shown[i] & shown[j])
    if len(kept) > most:
        notes.append(f"A random {most:,} of the {len(kept):,} ties are drawn.")
        kept = np.random.default_rng(0).choice(kept, most, replace=False)
    i, j, weights = i[kept], j[kept], weights[kept]
    segments = np.stack([placed[i], placed[j]], axis=1)
    alpha = float(np.clip(14 / np.sqrt(len(i) / tiles**0.5 + 1), 0.16, 0.6))
    is_graded = look.weighted_ties and network.is_weighted
    widths = _WIDTHS[width_classes(weights)] if is_graded else np.ones(len(i))
    thickness = look.tie_scale * float(np.clip(22 / np.sqrt(len(i) + 1), 0.6, 1.6))
    heavier = (
        f"in more {'waves' if network.waves else 'relations'}" if network._layers else "heavier"
    )
    if is_graded:
        notes.append(f"Wider ties are {heavier}.")
    own = np.where(shades[i] == shades[j], shades[i], GREY)

    shapes = []
    for shade in sorted(set(own), key=lambda shade: (shade != GREY, shade)):
        for width in np.unique(widths):
            alike = np.flatnonzero((own == shade) & (widths == width))
            # Strokes darken where they cross only if they are in different shapes.
            for part in np.array_split(alike, 1 + _LAYERS * len(alike) // max(len(i), 2000)):
                shapes += stroke(segments[part], faded(shade, alpha), thickness * width)
    if network.directed and len(i) and tiles == 1:
        one_way = segments[network.adjacency[j, i] == 0]
        longest = np.argsort(-np.linalg.norm(np.diff(one_way, axis=1)[:, 0], axis=1))[:MOST_ARROWS]
        shapes += stroke(arrowheads(one_way[longest]), faded(GREY, min(2.5 * alpha, 0.95)), 1.1)
        which = f"The {MOST_ARROWS:,} longest ties" if len(one_way) > MOST_ARROWS else "Ties"
        if len(one_way):
            notes.append(f"{which} that are not returned have an arrow.")
    return shapes, notes
