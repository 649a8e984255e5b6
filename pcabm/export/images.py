"""This package's Plotly figures as SVG and PNG.

Plotly's own export needs Chrome, so the traces are redrawn with Matplotlib.
"""

from __future__ import annotations

import html
import io
import re
import threading
import warnings
from functools import partial
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm.errors import DataError
from pcabm.export.tables import xml_text
from pcabm.plots.picture.labels import least_scale, text_width

_WIDTHS = 1, 20_000  # Matplotlib cannot draw a wider picture at 300 dots per inch.
ImageFormat = Literal["svg", "png"]
_POINTS = 0.75  # per CSS pixel
_NARROWER = 0.9  # Matplotlib's font is wider than the one that labels were given room for.
_COLOUR_BAR = 80  # These pixels are added beside a picture that has one.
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
    """A figure with its legend, on white.

    Parameters
    ----------
    figure : plotly.graph_objects.Figure
        From :mod:`pcabm.plots`.
    file_format : {"svg", "png"}, default "svg"
        SVG keeps text as text, and PNG has 300 dots per inch.
    width : float, default 760
        In screen pixels. A network's picture shows the names that have room at that width.

    Returns
    -------
    bytes

    Raises
    ------
    DataError
        If the width is out of range, or the figure is of a kind that cannot be redrawn.
    """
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
        is_picture = figure.layout.xaxis.visible is False and figure.layout.yaxis.scaleanchor
        size = width / 96, (figure.layout.height + 40) / 96
        canvas = Figure(size, layout=None if is_picture else "constrained")
        axes, entries = canvas.subplots(), []
        for trace in figure.data:
            drawn = _draw(axes, trace, figure)
            if trace.name and trace.showlegend is not False:
                entries.append((drawn, _text(trace.name)))
        _frame(axes, figure.layout)
        key = _legend(canvas, entries, width, "lower left" if is_picture else "outside upper left")
        if is_picture:
            _annotate(axes, figure.layout, _fill(canvas, axes, key, figure.layout))
        metadata = {"Date": None} if file_format == "svg" else None
        canvas.savefig(content, format=file_format, dpi=300, metadata=metadata)
    return content.getvalue()


def _legend(canvas: Any, entries: list[tuple[Any, str]], width: float, place: str) -> Any:
    if not entries:
        return None
    handles, names = zip(*entries, strict=True)
    columns = max(1, width // (36 + max(text_width(name, 15) for name in names)))
    spacing = {"columnspacing": 1.0, "handletextpad": 0.3, "handlelength": 1.4}
    return canvas.legend(handles, names, loc=place, ncols=columns, frameon=False, **spacing)


def _fill(canvas: Any, axes: Any, key: Any, layout: Any) -> float:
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


def _annotate(axes: Any, layout: Any, scale: float) -> None:
    from matplotlib.patheffects import withStroke

    for label in layout.annotations:
        if least_scale(label.name) > scale:
            continue
        shift = _POINTS * np.array([label.xshift or 0, label.yshift or 0])
        style = {"ha": label.xanchor, "va": "center_baseline", "textcoords": "offset points"}
        style |= {"size": label.font.size * _POINTS * _NARROWER, "annotation_clip": True}
        style |= {"weight": "bold" if label.font.weight else "normal"}
        write = partial(axes.annotate, _text(label.text), (label.x, label.y), shift, **style)
        if label.bgcolor:
            box = {"boxstyle": "round,pad=0.3", "facecolor": label.bgcolor, "linewidth": 0}
            write(color=label.font.color, bbox=box, size=0.92 * style["size"])
        else:
            # Text with an outline is saved as curves, so the halo is drawn apart from the name.
            write(color="white", path_effects=[withStroke(linewidth=2.2, foreground="white")])
            write(color="#1C2430")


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
    if np.isnan(x).all() and marker.size:
        return _key(axes, marker)
    if trace.fill:
        polygons = np.split(np.array([x, y]), np.flatnonzero(np.isnan(x)), axis=1)
        sides = [side[~np.isnan(side)] for polygon in polygons for side in polygon]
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
    sizes, outlines = (
        sizes / (marker.sizeref or 1),
        np.broadcast_to(_or(marker.line.width, 0.4), x.shape),
    )
    bright = np.full(len(x), trace.unselected.marker.opacity or 1.0)
    bright[list(_or(trace.selectedpoints, ()))] = 1
    for symbol in dict.fromkeys(symbols.tolist() or [None]):
        some = symbols == symbol
        style: dict[str, Any] = {"marker": _MARKERS.get(symbol, "o"), "zorder": 2}
        style["alpha"] = bright[some] if trace.selectedpoints is not None else None
        if marker.colorscale:
            style |= {"c": shade[some], "vmin": shade.min(), "vmax": shade.max(), "linewidths": 0}
            style["cmap"] = _colour_map(marker.colorscale)
        elif symbol == "circle-open":
            style |= {"facecolors": "none", "edgecolors": _colour(shade)}
        else:
            style |= {"color": _colour(shade), "linewidths": outlines[some] * _POINTS}
            style["edgecolors"] = _colour(marker.line.color or "#FFFFFF")
        dots = axes.scatter(x[some], y[some], (sizes[some] * _POINTS) ** 2, **style)
    if marker.colorscale:
        bar = axes.inset_axes([1.01, 0.3, 0.012, 0.4])
        axes.figure.colorbar(dots, bar, alpha=1, label=_text(marker.colorbar.title.text))
        return dots
    return _key(axes, marker)


def _key(axes: Any, marker: Any) -> Any:
    """A trace's mark for the legend, whatever the sizes and the fading of its points."""
    symbol, shade = np.ravel(marker.symbol)[0], _colour(marker.color)
    face = "none" if symbol == "circle-open" else shade
    return axes.scatter(
        [], [], 45, marker=_MARKERS.get(symbol, "o"), facecolors=face, edgecolors=shade
    )


def _or(value: Any, default: Any) -> Any:
    """Plotly's arrays have no truth value."""
    return default if value is None else value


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
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import MaxNLocator

    for shape in layout.shapes:
        if shape.type == "line":
            axes.axvline(shape.x0, color=shape.line.color, linestyle=":", linewidth=1)
        elif shape.type == "path":
            points = np.array(re.findall(r"[-.\d]+", shape.path), float).reshape(-1, 2)
            starts = [at for at, step in enumerate(re.findall("[ML]", shape.path)) if step == "M"]
            x, y = np.insert(points, starts, np.nan, axis=0).T
            shade = to_rgba(_colour(shape.line.color))
            style = {"lw": shape.line.width * _POINTS, "alpha": shade[3] * _or(shape.opacity, 1)}
            axes.plot(x, y, color=shade[:3], solid_capstyle="butt", zorder=0, **style)
        elif shape.type == "circle":
            ring = {"facecolors": "none", "edgecolors": shape.line.color, "linewidths": 1.5}
            axes.scatter(shape.xanchor, shape.yanchor, (2 * shape.x1 * _POINTS) ** 2, **ring)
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
            texts = [_text(label) for label in settings.ticktext]
            crowd = len(texts) * max((text_width(text, 15) for text in texts), default=0)
            is_slanted = name == "x" and crowd > 0.75 * 96 * axes.figure.get_figwidth()
            slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            axis.set_ticks(settings.tickvals, texts, **(slant if is_slanted else {}))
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
