"""A figure's shapes and axes."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pcabm.export.redrawing.values import POINTS, colour_of, or_else, shown_text
from pcabm.plots.picture.labels import text_width


def draw_frame(axes: Any, layout: Any) -> None:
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
            shade = to_rgba(colour_of(shape.line.color))
            style = {"lw": shape.line.width * POINTS, "alpha": shade[3] * or_else(shape.opacity, 1)}
            axes.plot(x, y, color=shade[:3], solid_capstyle="butt", zorder=0, **style)
        elif shape.xsizemode == "pixel":
            ring = {"facecolors": "none", "edgecolors": shape.line.color, "linewidths": 1.5}
            axes.scatter(shape.xanchor, shape.yanchor, (2 * shape.x1 * POINTS) ** 2, **ring)
        else:
            sides = shape.x1 - shape.x0, shape.y1 - shape.y0
            axes.add_patch(
                Rectangle((shape.x0, shape.y0), *sides, fill=False, color=shape.line.color)
            )
    for name, axis, settings in (("x", axes.xaxis, layout.xaxis), ("y", axes.yaxis, layout.yaxis)):
        axis.set_label_text(shown_text(settings.title.text))
        if settings.type == "log":
            axes.set(**{f"{name}scale": "log"})
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        if settings.tickvals is not None:
            texts = [shown_text(label) for label in settings.ticktext]
            crowd = len(texts) * max((text_width(text, 15) for text in texts), default=0)
            is_slanted = name == "x" and crowd > 0.75 * 96 * axes.figure.get_figwidth()
            slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            axis.set_ticks(settings.tickvals, texts, **slant if is_slanted else {})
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
