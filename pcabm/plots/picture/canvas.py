"""What every picture of a network shares: its frame, its legend, and what can be picked out."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pcabm.plots.picture.labels import Label, show_at
from pcabm.plots.picture.lines import Shape
from pcabm.plots.style import BLUE, GREY, figure

WIDTH = 760
_TOOLS_ROOM = 24
_LEGEND_ROOM = 62


@dataclass(frozen=True)
class Emphasis:
    """What picking something changes in a figure. Without it, all is as it was drawn.

    Attributes
    ----------
    points : list
        For each trace, the points that stay bright, or None for all of them.
    labels, shapes : list
        The labels replace the figure's, and the shapes go over its faded ones.
    """

    points: list[list[int] | None]
    labels: list[Label]
    shapes: list[Shape] = field(default_factory=list)
    fade: float = 0.3


@dataclass(frozen=True)
class View:
    """The plot's size in pixels, the ranges on show, and by what its markers' sizes are divided."""

    width: float
    height: float
    x: tuple[float, float]
    y: tuple[float, float]
    shrink: float = 1.0


def bounds_of(points: np.ndarray, margin: float = 0.06) -> np.ndarray:
    """The lowest and the highest corner of a frame around the points."""
    if not len(points):
        return np.array([[-1.0, -1.0], [1.0, 1.0]])
    low, high = points.min(axis=0), points.max(axis=0)
    pad = np.maximum(margin * (high - low).max(), (0.6 - (high - low)) / 2)
    return np.array([low - pad, high + pad]).round(4)


class Canvas:
    """A picture, of nodes or of discs.

    Attributes
    ----------
    bare : plotly.graph_objects.Figure
        The figure without labels. The app adds those in the browser, where it knows their room.
    bounds : ndarray
        The lowest and the highest corner of its frame.
    labels : list
        Its annotations.
    note : str
        What a reader must be told about it, if anything.
    hint : str
        What can be done with it on the screen.
    """

    bounds: np.ndarray
    labels: list[Label]
    note: str
    hint = ""

    def build_figure(self, traces: list[Any], shapes: list[Shape], height: int) -> None:
        x, y = ({"visible": False, "range": ends} for ends in self.bounds.T.tolist())
        # A click on the legend picks a community, and hides nothing.
        legend = {"y": 0, "yanchor": "top", "maxheight": 0.22, "itemclick": False}
        self.bare = figure(
            traces,
            height,
            xaxis=x,
            yaxis=y | {"scaleanchor": "x"},
            dragmode="pan",
            modebar={"color": GREY, "activecolor": BLUE},
            meta={"note": self.note},
            margin={"l": 0, "r": 0, "t": _TOOLS_ROOM, "b": 30},
            legend=legend | {"itemdoubleclick": False, "font": {"size": 13}},
        )
        self.bare.layout.shapes = shapes

    @cached_property
    def figure(self) -> go.Figure:
        """With the labels that fit at the usual width."""
        room = np.array([WIDTH, self.bare.layout.height - _TOOLS_ROOM - _LEGEND_ROOM])
        labelled = go.Figure(self.bare)
        labelled.layout.annotations = show_at(
            self.labels, (room / np.ptp(self.bounds, axis=0)).min()
        )
        return labelled

    def emphasise(self, nodes: np.ndarray, community: int | None = None) -> Emphasis | None:
        """Pick out the nodes at these positions, which may be a community, if that can be shown."""
        return None

    def emphasise_node(self, node: int) -> Emphasis | None:
        """Pick out one node with its ties and its neighbours, if it is drawn."""
        return None


def as_seen(drawn: go.Figure, emphasis: Emphasis | None, view: View | None) -> go.Figure:
    """A copy of the figure as the browser shows it, for saving."""
    seen = go.Figure(drawn)
    if emphasis is not None:
        for trace, points in zip(seen.data, emphasis.points, strict=True):
            trace.selectedpoints = points
        seen.update_shapes(opacity=emphasis.fade)
        seen.layout.shapes += tuple(emphasis.shapes)
        seen.layout.annotations = emphasis.labels
    if view is not None:
        seen.update_traces(marker_sizeref=view.shrink, selector={"mode": "markers"})
        height = view.height + seen.layout.margin.t + seen.layout.margin.b
        seen.update_layout(width=view.width, height=height, xaxis_range=view.x, yaxis_range=view.y)
    return seen
