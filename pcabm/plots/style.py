"""One look for every figure, legible on light and dark backgrounds."""

from __future__ import annotations

import html
from typing import Any

import plotly.graph_objects as go

from pcabm._text import shorten

# Okabe and Ito's colour-blind-safe set, with a grey for its black. Past eight, shapes change too.
PALETTE = ("#2B83BA", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#D9C81E", "#7F7F7F")
SHAPES = ("circle", "diamond", "square", "triangle-up", "cross", "x", "star", "pentagon")
BLUE, ORANGE = PALETTE[:2]
GREY = "#8C929B"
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


def figure(
    traces: list[Any], height: int, x: object = None, y: object = None, **layout: Any
) -> go.Figure:
    """A figure with the shared margins and legend. ``x`` and ``y`` title the axes."""
    shared = {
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
    return go.Figure(traces, shared).update_layout(**layout)


def named_ticks(names: list[Any], width: int = 40) -> dict[str, Any]:
    """Axis settings that put names at 0, 1, 2, …, so that no name is taken for a number or date."""
    return {"tickvals": list(range(len(names))), "ticktext": [plain(n, width) for n in names]}


def rule(x: float) -> dict[str, Any]:
    """A dotted vertical line."""
    line = {"color": GREY, "width": 1, "dash": "dot"}
    return {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper", "line": line}
