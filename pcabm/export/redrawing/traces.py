"""Points, lines, bars and heat maps. Each function returns the handle for the legend."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go

from pcabm.errors import DataError
from pcabm.export.redrawing.values import POINTS, colour_of, or_else, shown_text

_MARKERS = {
    "diamond": "D",
    "square": "s",
    "triangle-up": "^",
    "cross": "P",
    "x": "X",
    "star": "*",
    "pentagon": "p",
}


def _colour_map(scale: Any) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("", [(at, colour_of(css)) for at, css in scale])


def draw_trace(axes: Any, trace: Any, figure: go.Figure) -> Any:
    if trace.type in ("scatter", "scattergl"):
        return _scatter(axes, trace)
    if trace.type == "bar":
        return _bars(axes, trace, figure)
    if trace.type == "heatmap" and trace.xaxis is None:
        if trace.texttemplate:
            for (row, column), label in np.ndenumerate(np.array(trace.text)):
                axes.text(column, row, label, ha="center", va="center")
        shading = {"cmap": _colour_map(trace.colorscale), "vmin": trace.zmin, "vmax": trace.zmax}
        return axes.imshow(trace.z, aspect="auto", interpolation="nearest", **shading)
    raise DataError("This figure cannot be saved here. Use the camera button above it instead.")


def _scatter(axes: Any, trace: Any) -> Any:
    x, y, marker = np.asarray(trace.x, float), np.asarray(trace.y, float), trace.marker
    if np.isnan(x).all() and marker.size:
        return _key(axes, marker)
    if trace.fill:
        polygons = np.split(np.array([x, y]), np.flatnonzero(np.isnan(x)), axis=1)
        sides = [side[~np.isnan(side)] for polygon in polygons for side in polygon]
        return axes.fill(*sides, color=colour_of(trace.fillcolor), linewidth=0)[0]
    shade = marker.color if marker.color is not None else trace.line.color
    bars = {"xerr": trace.error_x.array, "yerr": trace.error_y.array}
    if any(lengths is not None for lengths in bars.values()):
        axes.errorbar(x, y, fmt="none", color=colour_of(shade), **bars)
    if "lines" in trace.mode:
        dots = "o" if "markers" in trace.mode else None
        thickness = (trace.line.width or 2) * POINTS
        line = {"linewidth": thickness, "linestyle": "--" if trace.line.dash == "dash" else "-"}
        return axes.plot(x, y, color=colour_of(shade), marker=dots, markersize=4, zorder=1, **line)[
            0
        ]
    for at, text in enumerate(trace.text if "text" in trace.mode else ()):
        shift = 0, -12 * trace.textposition.startswith("bottom")
        style = {"ha": "center", "va": "center", "color": trace.textfont.color or "black"}
        axes.annotate(shown_text(text), (x[at], y[at]), shift, textcoords="offset points", **style)
    return _markers(axes, trace, x, y, shade)


def _markers(axes: Any, trace: Any, x: np.ndarray, y: np.ndarray, shade: Any) -> Any:
    marker = trace.marker
    by_point = marker.symbol, marker.size, or_else(marker.line.width, 0.4)
    symbols, sizes, outlines = (np.broadcast_to(np.array(v), x.shape) for v in by_point)
    sizes = sizes / (marker.sizeref or 1)
    bright = np.broadcast_to(or_else(marker.opacity, 1.0), x.shape).astype(float)
    if trace.selectedpoints is not None:
        others = np.setdiff1d(np.arange(len(x)), trace.selectedpoints)
        bright[others] = trace.unselected.marker.opacity or 1.0
    for symbol in dict.fromkeys(symbols.tolist() or [None]):
        some = symbols == symbol
        style: dict[str, Any] = {"marker": _MARKERS.get(symbol, "o"), "zorder": 2}
        style["alpha"] = bright[some] if (bright < 1).any() else None
        if marker.colorscale:
            style |= {"c": shade[some], "vmin": shade.min(), "vmax": shade.max(), "linewidths": 0}
            style["cmap"] = _colour_map(marker.colorscale)
        elif symbol == "circle-open":
            style |= {"facecolors": "none", "edgecolors": colour_of(shade)}
        else:
            style |= {"color": colour_of(shade), "linewidths": outlines[some] * POINTS}
            style["edgecolors"] = colour_of(marker.line.color or "#FFFFFF")
        dots = axes.scatter(x[some], y[some], (sizes[some] * POINTS) ** 2, **style)
    if marker.colorscale:
        bar = axes.inset_axes([1.01, 0.3, 0.012, 0.4])
        axes.figure.colorbar(dots, bar, alpha=1, label=shown_text(marker.colorbar.title.text))
        return dots
    return _key(axes, marker)


def _key(axes: Any, marker: Any) -> Any:
    """A trace's mark for the legend, whatever the sizes and the fading of its points."""
    symbol, shade = np.ravel(marker.symbol)[0], colour_of(marker.color)
    face = "none" if symbol == "circle-open" else shade
    return axes.scatter(
        [], [], 45, marker=_MARKERS.get(symbol, "o"), facecolors=face, edgecolors=shade
    )


def _bars(axes: Any, trace: Any, figure: go.Figure) -> Any:
    flat = trace.orientation == "h"
    at, lengths = (
        np.asarray(v, float) for v in ((trace.y, trace.x) if flat else (trace.x, trace.y))
    )
    peers = [other for other in figure.data if other.type == "bar"]
    place = next(number for number, other in enumerate(peers) if other is trace)
    thickness = trace.width or 0.8 * (1 if flat or len(at) < 2 else np.diff(at).min())
    base = np.zeros(len(at)) if trace.base is None else np.asarray(trace.base, float)
    if figure.layout.barmode == "stack":
        base = sum((np.asarray(other.y) for other in peers[:place]), base)
    elif figure.layout.barmode == "group":
        thickness /= len(peers)
        at = at + thickness * (place - (len(peers) - 1) / 2)
    shades = [colour_of(shade) for shade in np.atleast_1d(trace.marker.color)]
    return (axes.barh if flat else axes.bar)(at, lengths, thickness, base, color=shades)
