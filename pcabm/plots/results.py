"""Figures of a network and of one fit."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import sparse

from pcabm._arguments import checked
from pcabm._text import percent
from pcabm.analysis.portraits.describing import describe
from pcabm.covariates.kinds.categorical import ByLevel
from pcabm.covariates.spelling import term_units, term_words, with_unit
from pcabm.covariates.term import Term
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import wording_of
from pcabm.model.results.summary import coefficient_table
from pcabm.model.results.tables import Estimate
from pcabm.model.results.views import model_name_of
from pcabm.network import Network, form_of
from pcabm.plots.picture.look import Partition
from pcabm.plots.style import (
    AROUND_ZERO,
    BLUE,
    GREY,
    INK,
    ORANGE,
    figure,
    named_ticks,
    plain,
    room_for_axes,
    rule,
)

_MATRIX_CELLS = 200
_MOST_BOXED = 24
_BARE = {"showgrid": False, "zeroline": False}
_AXES = {
    "undirected": ("Community", "Community"),
    "directed": ("Receiver's community", "Sender's community"),
    "two-mode": ("Community in mode 2", "Community in mode 1"),
}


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
    return figure(
        [bars],
        190,
        "Ties sent and received" if network.directed else "Neighbours",
        "Nodes",
        bargap=0.1,
        yaxis_type=scale,
        margin=room_for_axes(titled=True),
    )


def tie_rate(rates: pd.DataFrame, term: Term, is_weighted: bool) -> go.Figure:
    """A small plot of one term's tie rates: by value, or by level."""
    tip = "%{y:.3g} per pair<extra></extra>"
    frame: dict[str, Any] = {"margin": room_for_axes(titled=False)}
    frame["y"] = "Mean weight" if is_weighted else "Tie rate"
    if term.is_indicator or isinstance(term, ByLevel):
        if isinstance(term, ByLevel):
            names = list(rates["level"])
        else:
            names = [term.outcomes[value > 0.5] for value in rates["value"]]
        bars = go.Bar(
            x=np.arange(len(names)), y=rates["rate"], marker_color=BLUE, hovertemplate=tip
        )
        return figure([bars], 150, xaxis=named_ticks(names, 14), bargap=0.45, **frame)
    line = go.Scatter(
        x=rates["value"], y=rates["rate"], mode="lines+markers", line_color=BLUE, hovertemplate=tip
    )
    return figure([line], 150, yaxis_rangemode="tozero", **frame)


@checked
def forest(
    fit: Fit, estimates: Estimate | tuple[Estimate, ...] = ("joint", "two-step")
) -> go.Figure:
    """Draw each coefficient with its 95% interval.

    Parameters
    ----------
    fit : Fit
        The intervals follow its kind of standard error.
    estimates : {"joint", "two-step"} or tuple of them, default both
        Which estimates to show.

    Returns
    -------
    plotly.graph_objects.Figure
        A row for each term, on the scale of log rate ratios or log odds ratios.
    """
    terms, traces, words = list(fit.terms), [], term_words(fit.terms, fit.network)
    estimates = (estimates,) if isinstance(estimates, str) else tuple(estimates)
    units = term_units(terms, fit.network)
    words = {term: with_unit(name, units[term]) for term, name in words.items()}
    for place, estimate in enumerate(estimates):
        table = coefficient_table(fit, estimate).numbers[["estimate", "ci_high"]]
        table = table.mul(table.index.map(units), axis=0)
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
    axis = named_ticks(list(words.values())) | {
        "range": [len(terms) - 0.5, -0.5],
        "zeroline": False,
    }
    model = "degree-corrected" if fit.degree_corrected else "the paper's model"
    if not wording_of(fit).is_papers:
        model = model_name_of(fit)
    title = f"Log {wording_of(fit).ratio}, with 95% interval ({model})"
    return figure(traces, 110 + 46 * len(terms), title, yaxis=axis, shapes=[rule(0)])


def _times(ratio: float) -> str:
    if np.isnan(ratio):
        return ""
    return "< 0.01×" if 0 < ratio < 0.01 else f"{ratio:,.{2 * (ratio < 100)}f}×"


@checked
def block_rates(fit: Fit) -> go.Figure:
    """Draw the ties between communities, as a multiple of those expected without communities.

    Parameters
    ----------
    fit : Fit
        Its ``relative_rates`` are drawn.

    Returns
    -------
    plotly.graph_objects.Figure
        A heat map. Its rows are the senders' or the first mode's communities.
    """
    ratios = fit.relative_rates.to_numpy()
    cells = go.Heatmap(
        z=np.log2(ratios.clip(1 / 16, 16)),
        zmin=-3,
        zmax=3,
        text=[[_times(ratio) for ratio in row] for row in ratios],
        texttemplate="%{text}" if max(ratios.shape) <= 12 else None,
        hovertemplate="%{text}<extra></extra>",
        colorscale=AROUND_ZERO,
        textfont={"color": "#1C2430", "size": 14 if max(ratios.shape) <= 7 else 10},
        showscale=False,
        xgap=2,
        ygap=2,
    )
    names = describe(fit).names
    rows, columns = (named_ticks(list(a.map(names)), 24) | _BARE for a in fit.relative_rates.axes)
    return figure(
        [cells],
        min(240 + 40 * len(ratios), 640),
        *_AXES[form_of(fit.network).name],
        xaxis=columns,
        yaxis=rows | {"autorange": "reversed"},
    )


@checked
def sorted_matrix(fit: Fit) -> go.Figure:
    """Draw the adjacency matrix, sorted by community and then by degree.

    Parameters
    ----------
    fit : Fit
        The nodes that it fitted are drawn.

    Returns
    -------
    plotly.graph_objects.Figure
        A heat map with a box around each community. Above 200 nodes, a cell pools several.
    """
    network, labels = fit.network, fit.labels.fillna(0).to_numpy(dtype=int)
    names = describe(fit).names

    def pooled(communities: pd.Index) -> tuple[sparse.csr_array, np.ndarray, dict[str, object]]:
        """The cell of each of these communities' nodes, where each community ends, and the axis."""
        nodes = np.flatnonzero(np.isin(labels, communities))
        # Equal degrees go in random order: the file's order would show as false stripes.
        shuffle = np.random.default_rng(0).permutation(len(nodes))
        rank = np.lexsort((shuffle, -network.degree.to_numpy()[nodes], labels[nodes])).argsort()
        per_cell = -(-len(nodes) // _MATRIX_CELLS)
        shape = (network.n_nodes, -(-len(nodes) // per_cell))
        cells = sparse.csr_array((np.ones(len(nodes)), (nodes, rank // per_cell)), shape=shape)
        edges = np.append(0, fit.sizes[communities].cumsum()) / per_cell - 0.5
        ticks = named_ticks(list(communities.map(names)), 24)
        ticks["tickvals"] = list((edges[1:] + edges[:-1]) / 2)
        return cells, edges, ticks | _BARE | {"constrain": "domain"}

    (rows, down, side), (columns, across, top) = map(pooled, fit.block_rates.axes)
    boxes = [
        {
            "type": "rect",
            "x0": x0,
            "x1": x1,
            "y0": y0,
            "y1": y1,
            "line": {"color": GREY, "width": 1.2},
        }
        for a, (y0, y1) in enumerate(pairwise(down))
        for b, (x0, x1) in enumerate(pairwise(across))
        if a == b or (network.two_mode and fit.k <= _MOST_BOXED)
    ]
    side |= {"autorange": "reversed"} | ({} if network.two_mode else {"scaleanchor": "x"})
    cells = matrix_cells((rows.T @ network.adjacency @ columns).toarray())
    return figure([cells], 520, *_AXES[form_of(network).name], xaxis=top, yaxis=side, shapes=boxes)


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


def explained(shares: pd.Series) -> go.Figure:
    """How much of the pattern each part explains. The last is what is left."""
    bars = go.Bar(
        x=shares.to_numpy(),
        y=np.arange(len(shares)),
        orientation="h",
        marker_color=[*[BLUE] * (len(shares) - 1), GREY],
        text=list(map(percent, shares.round(3))),
        textposition="outside",
        hoverinfo="skip",
    )
    across = {"tickformat": ".0%", "range": [0, 1.12 * max(shares.max(), 0.1)]}
    down = named_ticks(list(shares.index)) | {"range": [len(shares) - 0.5, -0.5]}
    return figure([bars], 80 + 32 * len(shares), "Share of the pattern", xaxis=across, yaxis=down)


def shares_histogram(values: pd.Series, partition: Partition, title: str) -> go.Figure:
    """Nodes by a share between 0 and 1, stacked by community."""
    edges = np.linspace(0, 1, 21)
    bars = [
        go.Bar(
            x=(edges[1:] + edges[:-1]) / 2,
            y=np.histogram(part.clip(0, 1), edges)[0],
            name=plain(partition.name(community), 40),
            marker_color=partition.colour(community),
        )
        for community, part in values.groupby(partition.labels.reindex(values.index))
    ]
    return figure(bars, 300, title, "Nodes", barmode="stack", bargap=0.08, xaxis_tickformat=".0%")
