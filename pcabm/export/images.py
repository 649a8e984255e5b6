"""This package's Plotly figures as SVG and PNG.

Plotly's own export needs Chrome, so the traces are redrawn with Matplotlib.
"""

from __future__ import annotations

import html
import io
import re
import threading
import warnings
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm.errors import DataError
from pcabm.export.tables import xml_text

_WIDTHS = 1, 20_000  # Matplotlib cannot draw a wider picture at 300 dots per inch.
ImageFormat = Literal["svg", "png"]
_POINTS = 0.75  # per CSS pixel
_MARKERS = {
    "diamond": "D",
    "square": "s",
    "triangle-up": "^",
    "cross": "P",
    "x": "X",
    "star": "*",
    "pentagon": "p",
}
_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "pcabm",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
_lock = threading.Lock()  # Matplotlib's settings are global


@checked
def image(figure: go.Figure, file_format: ImageFormat = "svg", width: float = 760) -> bytes:
    """A figure with its legend, on white. PNG is at 300 dots per inch; SVG keeps text as text."""
    import matplotlib
    from matplotlib import font_manager
    from matplotlib.figure import Figure

    if not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise DataError(f"width must be from {_WIDTHS[0]} to {_WIDTHS[1]:,} pixels, not {width}.")
    installed = set(font_manager.get_font_names())
    fonts = {"font.family": [*(name for name in _FONTS if name in installed), "sans-serif"]}
    content = io.BytesIO()
    with _lock, matplotlib.rc_context(_STYLE | fonts), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Figure((width / 96, (figure.layout.height + 40) / 96), layout="constrained")
        axes, legend = canvas.subplots(), []
        for trace in figure.data:
            drawn = _draw(axes, trace, figure)
            if trace.name and trace.showlegend is not False:
                legend.append((drawn, _text(trace.name)))
        _frame(axes, figure.layout)
        if legend:
            handles, names = zip(*legend, strict=True)
            columns = max(1, width // (50 + 8 * max(map(len, names))))
            key = canvas.legend(
                handles, names, loc="outside upper left", ncols=columns, frameon=False
            )
            for handle in key.legend_handles:
                if handle is not None and hasattr(handle, "set_sizes"):
                    handle.set_sizes([45])
        metadata = {"Date": None} if file_format == "svg" else None
        canvas.savefig(content, format=file_format, dpi=300, metadata=metadata)
    return content.getvalue()


def _text(escaped: str | None) -> str:
    return xml_text(html.unescape(escaped or ""))


def _colour(css: str) -> Any:
    if css.startswith("#"):
        return css
    *rgb, alpha = map(float, css[5:-1].split(","))
    return (*(part / 255 for part in rgb), alpha)


def _colour_map(scale: Any) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("", [(at, _colour(css)) for at, css in scale])


def _draw(axes: Any, trace: Any, figure: go.Figure) -> Any:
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
    if trace.fill:
        outlines = np.split(np.array([x, y]), np.flatnonzero(np.isnan(x)), axis=1)
        sides = [side[~np.isnan(side)] for outline in outlines for side in outline]
        return axes.fill(*sides, color=_colour(trace.fillcolor), linewidth=0)[0]
    shade = marker.color if marker.color is not None else trace.line.color
    bars = {"xerr": trace.error_x.array, "yerr": trace.error_y.array}
    if any(lengths is not None for lengths in bars.values()):
        axes.errorbar(x, y, fmt="none", color=_colour(shade), **bars)
    if "lines" in trace.mode:
        dots = "o" if "markers" in trace.mode else None
        thickness = (trace.line.width or 2) * _POINTS
        line = {"linewidth": thickness, "linestyle": "--" if trace.line.dash == "dash" else "-"}
        return axes.plot(x, y, color=_colour(shade), marker=dots, markersize=4, zorder=1, **line)[0]
    symbols, sizes = (np.broadcast_to(np.array(v), x.shape) for v in (marker.symbol, marker.size))
    for symbol in dict.fromkeys(symbols.tolist() or [None]):
        some = symbols == symbol
        style: dict[str, Any] = {"marker": _MARKERS.get(symbol, "o"), "zorder": 2}
        if marker.colorscale:
            style |= {"c": shade[some], "vmin": shade.min(), "vmax": shade.max(), "linewidths": 0}
            style["cmap"] = _colour_map(marker.colorscale)
        elif symbol == "circle-open":
            style |= {"facecolors": "none", "edgecolors": _colour(shade)}
        else:
            style |= {"color": _colour(shade), "edgecolors": "white", "linewidths": 0.3}
        dots = axes.scatter(x[some], y[some], (sizes[some] * _POINTS) ** 2, **style)
    if marker.colorscale:
        axes.figure.colorbar(dots, shrink=0.6, label=_text(marker.colorbar.title.text))
    return dots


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
    shades = [_colour(shade) for shade in np.atleast_1d(trace.marker.color)]
    return (axes.barh if flat else axes.bar)(at, lengths, thickness, base, color=shades)


def _frame(axes: Any, layout: Any) -> None:
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import MaxNLocator

    for shape in layout.shapes:
        if shape.type == "line":
            axes.axvline(shape.x0, color=shape.line.color, linestyle=":", linewidth=1)
        elif shape.type == "path":
            points = np.array(re.findall(r"[-.\d]+", shape.path), float).reshape(-1, 2)
            starts = [at for at, step in enumerate(re.findall("[ML]", shape.path)) if step == "M"]
            x, y = np.insert(points, starts, np.nan, axis=0).T
            axes.plot(
                x, y, color=_colour(shape.line.color), lw=shape.line.width * _POINTS, zorder=0
            )
        else:
            sides = shape.x1 - shape.x0, shape.y1 - shape.y0
            axes.add_patch(
                Rectangle((shape.x0, shape.y0), *sides, fill=False, color=shape.line.color)
            )
    for name, axis, settings in (("x", axes.xaxis, layout.xaxis), ("y", axes.yaxis, layout.yaxis)):
        axis.set_label_text(_text(settings.title.text))
        if settings.type == "log":
            axes.set(**{f"{name}scale": "log"})
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        if settings.tickvals is not None:
            axis.set_ticks(settings.tickvals, [_text(label) for label in settings.ticktext])
        elif settings.dtick and settings.type != "log":
            axis.set_major_locator(MaxNLocator(integer=True))
        if settings.tickformat == ".0%":
            axis.set_major_formatter("{x:.0%}")
        if settings.autorange == "reversed":
            axis.set_inverted(True)
        axis.set_visible(settings.visible is not False)
        if settings.range:
            axes.set(**{f"{name}lim": settings.range})
    if layout.yaxis.scaleanchor:
        axes.set_aspect(layout.yaxis.scaleratio or 1)
    if layout.xaxis.visible is False:
        axes.set_axis_off()
