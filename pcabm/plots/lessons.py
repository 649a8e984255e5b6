"""Figures for the teaching demos."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from pcabm.plots.results import matrix_cells
from pcabm.plots.style import BLUE, GREY, ORANGE, PALETTE, colour, figure, rule
from pcabm.teaching.lessons import Fading, Sampling, Walkthrough


def linked_matrices(matrices: Mapping[str, np.ndarray], height: int = 380) -> go.Figure:
    """Matrices of the same nodes in a row. Zooming or pointing in one does so in all."""
    traces, titles, axes, number = [], [], {}, len(matrices)
    for place, (name, values) in enumerate(matrices.items()):
        suffix = str(place + 1) if place else ""
        domain = [place / number + 0.01, (place + 1) / number - 0.01]
        traces.append(matrix_cells(values).update(xaxis=f"x{suffix}", yaxis="y"))
        axes[f"xaxis{suffix}"] = {
            "domain": domain,
            "visible": False,
            "matches": "x" if place else None,
        }
        spot = {"x": sum(domain) / 2, "y": 1, "xref": "paper", "yref": "paper"}
        titles.append(
            spot
            | {
                "text": name,
                "showarrow": False,
                "xanchor": "center",
                "yanchor": "bottom",
                "font": {"size": 17},
            }
        )
    side = {"visible": False, "autorange": "reversed"}
    return figure(traces, height, yaxis=side, annotations=titles, margin_t=34, **axes)


def embedding(steps: Walkthrough, round_number: int) -> go.Figure:
    labels, points = steps.labels[round_number], steps.embedding
    groups = [(f"Community {c + 1}", labels == c, {"color": colour(c), "size": 9}) for c in (0, 1)]
    ring = {"symbol": "circle-open", "size": 16, "color": PALETTE[5], "line": {"width": 2}}
    traces = [
        go.Scatter(x=points[shown, 0], y=points[shown, 1], mode="markers", name=name, marker=marker)
        for name, shown, marker in [*groups, ("Misplaced", labels != steps.truth, ring)]
    ]
    return figure(traces, 340, "First eigenvector", "Second eigenvector")


def likelihood_path(steps: Walkthrough, round_number: int) -> go.Figure:
    heights = steps.rounds["log_likelihood"]
    path = go.Scatter(x=heights.index, y=heights, mode="lines+markers", line_color=BLUE)
    title = "EM round (0 is the spectral start)"
    return figure([path], 340, title, "Log-likelihood", xaxis_dtick=1, shapes=[rule(round_number)])


def fading(steps: Mapping[float, Fading], shown: float) -> go.Figure:
    """Each method's accuracy, and dashed what it claims, by the strength of the communities."""
    methods = {"posterior": ("Default", BLUE), "pl": ("PL", ORANGE), "scwa": ("SCWA", GREY)}
    measures = {"accuracy": ("placed rightly", "solid"), "certainty": ("claimed (dashed)", "dash")}
    traces = [
        go.Scatter(
            x=list(steps),
            y=[step.scores.loc[method, measure] for step in steps.values()],
            mode="lines+markers",
            name=f"{name}: {words}",
            line={"color": shade, "dash": dash},
        )
        for method, (name, shade) in methods.items()
        for measure, (words, dash) in measures.items()
        if (method, measure) != ("scwa", "certainty")
    ]
    axis = {"range": [0.45, 1.02], "tickformat": ".0%"}
    return figure(
        traces, 400, "Community strength", "Share of nodes", yaxis=axis, shapes=[rule(shown)]
    )


def sampling_distribution(sampling: Sampling) -> go.Figure:
    centre, spread = sampling.true_value, float(sampling.std_errors.mean())
    edges = centre + spread * np.linspace(-5, 5, 26)
    counts = np.histogram(sampling.estimates, edges)[0]
    x = np.linspace(edges[0], edges[-1], 200)
    area = len(sampling.estimates) * (edges[1] - edges[0])
    curve = area * np.exp(-(((x - centre) / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
    traces = [
        go.Bar(x=(edges[1:] + edges[:-1]) / 2, y=counts, marker_color=BLUE, name="Estimates"),
        go.Scatter(
            x=x,
            y=curve,
            mode="lines",
            line={"color": ORANGE, "width": 3},
            name="Normal curve from the standard error",
        ),
    ]
    window = [centre - 0.55, centre + 0.55]  # fixed, so that a narrower curve looks narrower
    return figure(
        traces, 380, "Estimate", "Networks", shapes=[rule(centre)], bargap=0.05, xaxis_range=window
    )
