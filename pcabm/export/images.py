"""This package's Plotly figures as SVG and PNG.

Plotly's own export needs Chrome, so the traces are redrawn with Matplotlib.
"""

from __future__ import annotations

import io
import threading
import warnings
from typing import Any, Literal

import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm.errors import DataError
from pcabm.export.redrawing import pictures
from pcabm.export.redrawing.frames import draw_frame
from pcabm.export.redrawing.traces import draw_trace
from pcabm.export.redrawing.values import shown_text
from pcabm.plots.picture.labels import text_width

_WIDTHS = 1, 20_000  # Matplotlib cannot draw a wider picture at 300 dots per inch.
ImageFormat = Literal["svg", "png"]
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
        The file's content.

    Raises
    ------
    DataError
        If the width is not from 1 to 20,000, or the figure is of a kind that cannot be redrawn.

    Examples
    --------
    >>> import pcabm
    >>> from pcabm import export, plots
    >>> result = pcabm.fit(pcabm.datasets.karate(), ["same(club)"], k=1)
    >>> b"Same club" in export.image(plots.forest(result), "svg")
    True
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
        is_picture = pictures.is_picture(figure.layout)
        size = width / 96, (figure.layout.height + 40) / 96
        canvas = Figure(size, layout=None if is_picture else "constrained")
        axes, entries = canvas.subplots(), []
        for trace in figure.data:
            drawn = draw_trace(axes, trace, figure)
            if trace.name and trace.showlegend is not False:
                entries.append((drawn, shown_text(trace.name)))
        draw_frame(axes, figure.layout)
        key = _legend(canvas, entries, width, "lower left" if is_picture else "outside upper left")
        if is_picture:
            pictures.annotate(axes, figure.layout, pictures.fill(canvas, axes, key, figure.layout))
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
