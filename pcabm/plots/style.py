"""One look for every figure, legible on light and dark backgrounds."""

from __future__ import annotations

import html
from typing import Any

import plotly.graph_objects as go

from pcabm._text import shorten

# The first seven are Okabe and Ito's colour-blind-safe set. Each later one is about as far from all
# before it, and from the grey, as the OKLab space allows. Past twenty, shapes change too.
PALETTE = (
    *("#2B83BA", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#D9C81E", "#7B4FC2"),
    *("#A8104E", "#7A5A14", "#18E8C0", "#F0C0DC", "#58C848", "#9C86F5", "#F584F0", "#988800"),
    *("#805870", "#1450C0", "#006C74", "#98C098"),
)
SHAPES = ("circle", "square", "triangle-up", "diamond", "cross", "star", "x", "pentagon")
BLUE, ORANGE = PALETTE[:2]
GREY = "#8C929B"
SLATE = "#59626E"
INK = [[0, "rgba(43,131,186,0.04)"], [1, "rgba(43,131,186,1)"]]
AROUND_ZERO = [[0, "#EDB347"], [0.5, "#EEF1F4"], [1, "#5FA8D6"]]  # pale, for dark text
GRADIENT = [[0, "#4B4BA8"], [0.5, "#21A5A0"], [1, "#F0C020"]]


def plain(text: object, width: int = 60) -> str:
    """Users' text, which Plotly would otherwise read as HTML."""
    return html.escape(shorten(str(text), width), quote=False)


def colour(slot: int) -> str:
    return PALETTE[slot % len(PALETTE)]


def shape(slot: int) -> str:
    return SHAPES[slot // len(PALETTE) % len(SHAPES)]


def faded(hex_colour: str, alpha: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{alpha:.2f})"


def ink_on(hex_colour: str) -> str:
    """Black or white, whichever is easier to read on this colour."""
    light = [((part / 255 + 0.055) / 1.055) ** 2.4 for part in bytes.fromhex(hex_colour[1:])]
    luminance = 0.2126 * light[0] + 0.7152 * light[1] + 0.0722 * light[2]
    return "#000000" if luminance > 0.18 else "#FFFFFF"


def figure(
    traces: list[Any], height: int, x: object = None, y: object = None, **layout: Any
) -> go.Figure:
    """A figure with the shared margins and legend. ``x`` and ``y`` title the axes."""
    shared: dict[str, Any] = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yanchor": "bottom",
            "itemsizing": "constant",
        },
        "hovermode": "closest",
        "xaxis": {"title": {"text": None if x is None else plain(x)}, "automargin": True},
        "yaxis": {"title": {"text": None if y is None else plain(y)}, "automargin": True},
    }
    # Plotly's update_layout would take longer than making the figure.
    for name, value in layout.items():
        is_part = isinstance(shared.get(name), dict) and isinstance(value, dict)
        shared[name] = shared[name] | value if is_part else value
    return go.Figure(traces, shared)


def room_for_axes(titled: bool) -> dict[str, int]:
    """Margins that hold the usual axes, since Plotly draws twice when it must widen them."""
    return {"l": 76, "t": 12, "b": 62 if titled else 34}


def named_ticks(names: list[Any], width: int = 40) -> dict[str, Any]:
    """Axis settings that put names at 0, 1, 2, …, so that no name is taken for a number or date."""
    return {"tickvals": list(range(len(names))), "ticktext": [plain(n, width) for n in names]}


def rule(x: float) -> dict[str, Any]:
    """A dotted vertical line."""
    line = {"color": GREY, "width": 1, "dash": "dot"}
    return {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper", "line": line}
