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
from pcabm._text import shorten
from pcabm.errors import DataError
from pcabm.export.fonts import fonts_for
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
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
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

    Warns
    -----
    UserWarning
        If a PNG needs letters that no installed font has.

    Examples
    --------
    >>> import pcabm
    >>> from pcabm import export, plots
    >>> result = pcabm.fit(pcabm.datasets.karate(), ["same(club)"], k=1)
    >>> b"Same club" in export.image(plots.forest(result), "svg")
    True
    """
    if not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise DataError(f"width must be from {_WIDTHS[0]} to {_WIDTHS[1]:,} pixels, not {width}.")
    content, caution = redrawn(figure, file_format, width)
    if caution and file_format == "png":
        warnings.warn(caution, stacklevel=3)
    return content


def redrawn(
    figure: go.Figure, file_format: ImageFormat, width: float, dpi: float = 300
) -> tuple[bytes, str]:
    """The file's content, and a caution if a PNG of it has boxes in place of some letters."""
    import matplotlib
    from matplotlib.text import Text

    content = io.BytesIO()
    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
            canvas = _canvas(figure, width)
            families, missing = fonts_for("".join(text.get_text() for text in canvas.findobj(Text)))
            if len(families) > 1:
                matplotlib.rcParams["font.family"] = [*families, "sans-serif"]
                canvas = _canvas(figure, width)
            metadata = {"Date": None} if file_format == "svg" else None
            canvas.savefig(content, format=file_format, dpi=dpi, metadata=metadata)
    caution = (
        f"This computer has no font for {shorten(missing, 8)}, so a PNG shows boxes there. Save it "
        "as SVG, which keeps the text, or install a font such as Noto Sans CJK."
    )
    return content.getvalue(), caution if missing else ""


def _canvas(figure: go.Figure, width: float) -> Any:
    from matplotlib.figure import Figure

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
    return canvas


def _legend(canvas: Any, entries: list[tuple[Any, str]], width: float, place: str) -> Any:
    if not entries:
        return None
    handles, names = zip(*entries, strict=True)
    columns = max(1, width // (36 + max(text_width(name, 15) for name in names)))
    spacing = {"columnspacing": 1.0, "handletextpad": 0.3, "handlelength": 1.4}
    return canvas.legend(handles, names, loc=place, ncols=columns, frameon=False, **spacing)
