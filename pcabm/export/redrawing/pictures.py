"""What a network's picture needs besides: its exact size, and its labels."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from pcabm.export.redrawing.values import POINTS, shown_text
from pcabm.plots.picture.labels import least_scale

_NARROWER = 0.9  # Matplotlib's font is wider than the one that labels were given room for.
_COLOUR_BAR = 80  # These pixels are added beside a picture that has one.


def is_picture(layout: Any) -> bool:
    return (
        isinstance(layout.meta, dict)
        and "note" in layout.meta
        and bool(layout.xaxis.range and layout.yaxis.range)
    )


def fill(canvas: Any, axes: Any, key: Any, layout: Any) -> float:
    """Give a picture its size on the screen, with the legend below. Returns its scale."""
    below = 0 if key is None else key.get_window_extent().height * 96 / canvas.dpi + 14
    width, height = canvas.get_figwidth() * 96, layout.height - layout.margin.t - layout.margin.b
    whole = np.array([width + _COLOUR_BAR * bool(axes.child_axes), height + below])
    canvas.set_size_inches(whole / 96)
    axes.set_position(np.array([0, below, width, height]) / np.tile(whole, 2))
    ranges = np.array([layout.xaxis.range, layout.yaxis.range])
    scale = float((np.array([width, height]) / np.ptp(ranges, axis=1)).min())
    x, y = ranges.mean(axis=1, keepdims=True) + np.outer([width, height], [-0.5, 0.5]) / scale
    axes.set(xlim=x, ylim=y)
    return scale


def annotate(axes: Any, layout: Any, scale: float) -> None:
    from matplotlib.patheffects import withStroke

    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for label in layout.annotations:
        # An annotation that a caller has added has no scale, and is not redrawn.
        if not (label.name or "")[:1].isdigit() or least_scale(label.name) > scale:
            continue
        # Matplotlib's own test would keep a label that is a fraction of a pixel outside.
        if not (left <= label.x <= right and bottom <= label.y <= top):
            continue
        shift = POINTS * np.array([label.xshift or 0, label.yshift or 0])
        style = {"ha": label.xanchor, "va": "center_baseline", "textcoords": "offset points"}
        style |= {"size": label.font.size * POINTS * _NARROWER}
        style |= {"weight": "bold" if label.font.weight else "normal"}
        write = partial(axes.annotate, shown_text(label.text), (label.x, label.y), shift, **style)
        if label.bgcolor:
            box = {"boxstyle": "round,pad=0.3", "facecolor": label.bgcolor, "linewidth": 0}
            write(color=label.font.color, bbox=box, size=0.92 * style["size"])
        else:
            # Text with an outline is saved as curves, so the halo is drawn apart from the name.
            write(color="white", path_effects=[withStroke(linewidth=2.2, foreground="white")])
            write(color="#1C2430")
