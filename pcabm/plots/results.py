"""Figures of a network and of one fit."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm.covariates.kinds.categorical import Both
from pcabm.covariates.term import Term
from pcabm.model.design.dyads import Dyads, upper_triangle
from pcabm.model.results.fit import Fit, coefficient_table
from pcabm.model.results.tables import Estimate
from pcabm.network import Network
from pcabm.plots.style import (
    AROUND_ZERO,
    BLUE,
    GREY,
    INK,
    ORANGE,
    colour,
    figure,
    named_ticks,
    plain,
    rule,
)

_MATRIX_CELLS = 200


def degrees(network: Network) -> go.Figure:
    degree = network.degree.to_numpy()
    width = max(1, -(-(int(degree.max(initial=0)) + 1) // 40))
    counts = np.bincount(degree // width)
    bars = go.Bar(
        x=np.arange(len(counts)) * width + (width - 1) / 2,
        y=counts,
        marker_color=BLUE,
        hovertemplate="%{y} nodes<extra></extra>",
    )
    scale = "log" if width > 3 else "linear"
    return figure([bars], 190, "Neighbours", "Nodes", bargap=0.1, yaxis_type=scale)


def tie_rate(rates: pd.DataFrame, term: Term) -> go.Figure:
    """A small plot of one term's :func:`pcabm.tie_rates`."""
    tip = "%{y:.3g} per pair<extra></extra>"
    if term.is_indicator:
        if isinstance(term, Both):
            rates = rates[rates["value"] > 0.5]
            names = [name[:-1].partition("=")[2] for name in rates["term"]]
        else:
            names = ["same" if value > 0.5 else "different" for value in rates["value"]]
        bars = go.Bar(
            x=np.arange(len(names)), y=rates["rate"], marker_color=BLUE, hovertemplate=tip
        )
        return figure([bars], 150, y="Tie rate", xaxis=named_ticks(names, 14), bargap=0.45)
    line = go.Scatter(
        x=rates["value"], y=rates["rate"], mode="lines+markers", line_color=BLUE, hovertemplate=tip
    )
    return figure([line], 150, y="Tie rate", yaxis_rangemode="tozero")


@checked
def forest(
    fit: Fit, estimates: Estimate | tuple[Estimate, ...] = ("joint", "two-step")
) -> go.Figure:
    """Each coefficient with its 95% interval."""
    terms, traces = list(fit.terms), []
    estimates = (estimates,) if isinstance(estimates, str) else tuple(estimates)
    for place, estimate in enumerate(estimates):
        table = coefficient_table(fit, estimate).numbers
        traces.append(
            go.Scatter(
                x=table["estimate"],
                y=[terms.index(t) + 0.24 * (place - (len(estimates) - 1) / 2) for t in table.index],
                error_x={"array": table["ci_high"] - table["estimate"], "width": 0, "thickness": 2},
                mode="markers",
                marker={"size": 9}
                | (
                    {"color": BLUE}
                    if estimate == "joint"
                    else {"color": ORANGE, "symbol": "diamond"}
                ),
                name=estimate.capitalize(),
                showlegend=True,
                text=[plain(term) for term in table.index],
                hovertemplate="%{text}: %{x:.4g}<extra></extra>",
            )
        )
    axis = named_ticks(terms) | {"range": [len(terms) - 0.5, -0.5], "zeroline": False}
    model = "degree-corrected" if fit.degree_corrected else "the paper's model"
    title = f"Log rate ratio, with 95% interval ({model})"
    return figure(traces, 110 + 46 * len(terms), title, yaxis=axis, shapes=[rule(0)])


def _times(ratio: float) -> str:
    return "< 0.01×" if 0 < ratio < 0.01 else f"{ratio:,.{2 * (ratio < 100)}f}×"


@checked
def block_rates(fit: Fit) -> go.Figure:
    """Ties between communities, as a multiple of what the covariates alone predict."""
    ratios = fit.relative_rates.to_numpy()
    cells = go.Heatmap(
        z=np.log2(ratios.clip(1 / 16, 16)),
        zmin=-3,
        zmax=3,
        text=[[_times(ratio) for ratio in row] for row in ratios],
        texttemplate="%{text}" if fit.k <= 12 else None,
        hovertemplate="%{text}<extra></extra>",
        colorscale=AROUND_ZERO,
        textfont={"color": "#1C2430", "size": 14 if fit.k <= 7 else 10},
        showscale=False,
        xgap=2,
        ygap=2,
    )
    ticks = named_ticks(list(fit.block_rates.index)) | {"showgrid": False, "zeroline": False}
    return figure(
        [cells],
        min(200 + 40 * fit.k, 560),
        "Community",
        "Community",
        xaxis=ticks,
        yaxis=ticks | {"autorange": "reversed"},
    )


@checked
def sorted_matrix(fit: Fit) -> go.Figure:
    """The adjacency matrix by community and then degree. In a large one, cells pool nodes."""
    fitted = np.flatnonzero(fit.labels.notna())
    labels = fit.labels.iloc[fitted].to_numpy(dtype=int)
    # Equal degrees go in random order: the file's order would show as false stripes.
    shuffle = np.random.default_rng(0).permutation(len(fitted))
    rank = np.lexsort((shuffle, -fit.network.degree.to_numpy()[fitted], labels)).argsort()
    per_cell = -(-len(fitted) // _MATRIX_CELLS)
    cells = -(-len(fitted) // per_cell)
    ties, weights = upper_triangle(fit.network.adjacency[fitted][:, fitted])
    totals = Dyads(len(fitted)).block_sums(rank // per_cell, cells, ties, weights)
    ends = fit.sizes.cumsum().to_numpy(dtype=float) / per_cell - 0.5
    starts = np.append(-0.5, ends[:-1])
    boxes = [
        {"type": "rect", "x0": a, "x1": b, "y0": a, "y1": b, "line": {"color": GREY, "width": 1.2}}
        for a, b in zip(starts, ends, strict=True)
    ]
    ticks = named_ticks(list(fit.sizes.index)) | {"tickvals": list((starts + ends) / 2)}
    ticks |= {"showgrid": False, "zeroline": False, "constrain": "domain"}
    side = ticks | {"autorange": "reversed", "scaleanchor": "x"}
    return figure(
        [matrix_cells(totals)], 520, "Community", "Community", xaxis=ticks, yaxis=side, shapes=boxes
    )


def matrix_cells(values: np.ndarray) -> go.Heatmap:
    """Stronger for larger values. The top tenth share one shade, so hubs don't wash it out."""
    present = values[values > 0]
    top = float(np.quantile(present, 0.9)) if len(present) else 1.0
    return go.Heatmap(
        z=values.astype(np.float32),
        zmin=0,
        zmax=top,
        colorscale=INK,
        showscale=False,
        hovertemplate="%{z:.3g}<extra></extra>",
    )


def shares_histogram(
    values: pd.Series, labels: pd.Series, title: str, slots: Mapping[int, int] | None = None
) -> go.Figure:
    """Nodes by a share between 0 and 1, stacked by community."""
    edges = np.linspace(0, 1, 21)
    bars = [
        go.Bar(
            x=(edges[1:] + edges[:-1]) / 2,
            y=np.histogram(part.clip(0, 1), edges)[0],
            name=f"Community {community}",
            marker_color=colour((slots or {}).get(community, community) - 1),
        )
        for community, part in values.groupby(labels.reindex(values.index))
    ]
    return figure(bars, 300, title, "Nodes", barmode="stack", bargap=0.08, xaxis_tickformat=".0%")
