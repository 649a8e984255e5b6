"""Figures of the fits at every K."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm.analysis.comparison import counterparts
from pcabm.analysis.selection.ladder import Ladder
from pcabm.errors import FitError
from pcabm.plots.style import BLUE, ORANGE, colour, faded, figure

MOST_LEVELS = 16  # More side by side leave no room for the ribbons.
_HALF_WIDTH = 0.13
_GAPS = 0.15  # This share of the height is left between the communities of the finest level.
_ALONG = np.linspace(0, 1, 9)
_EASED = _ALONG**2 * (3 - 2 * _ALONG)


@checked
def ladder_evidence(ladder: Ladder) -> go.Figure:
    """The evidence at each K, with the best marked.

    Parameters
    ----------
    ladder : Ladder
        From :func:`pcabm.ladder`.

    Returns
    -------
    plotly.graph_objects.Figure
        A line over K.
    """
    evidence, best = ladder.table["evidence"], ladder.best
    tip = "K = %{x}: %{y:,.1f}<extra></extra>"
    line = go.Scatter(
        x=evidence.index,
        y=evidence,
        mode="lines+markers",
        line_color=BLUE,
        showlegend=False,
        hovertemplate=tip,
    )
    peak = go.Scatter(
        x=[best],
        y=[evidence[best]],
        mode="markers",
        marker={"color": ORANGE, "size": 14, "symbol": "diamond"},
        name=f"Best: K = {best}",
        showlegend=True,
        hovertemplate=tip,
    )
    step = 1 if len(evidence) <= 16 else 5
    return figure(
        [line, peak],
        380,
        "Communities (K)",
        "Evidence over one community",
        xaxis_dtick=step,
        xaxis_range=[evidence.index[0] - 0.7, evidence.index[-1] + 0.7],
    )


@checked
def ladder_splits(ladder: Ladder, first: int = 1) -> go.Figure:
    """How the communities split from one level to the next. Ribbons carry the nodes.

    Parameters
    ----------
    ladder : Ladder
        From :func:`pcabm.ladder`.
    first : int, default 1
        The lowest K to show. Sixteen levels are shown at most.

    Returns
    -------
    plotly.graph_objects.Figure
        A column of communities for each level.

    Raises
    ------
    FitError
        If ``first`` is below 1 or above the ladder's top.
    """
    if not 1 <= first <= ladder.table.index[-1]:
        raise FitError(f"first must be from 1 to {ladder.table.index[-1]}, this ladder's top.")
    levels = ladder.labels.dropna().astype(int).loc[:, first : first + MOST_LEVELS - 1]
    gap = _GAPS * len(levels) / levels.columns[-1]
    ribbons: dict[str, list[np.ndarray]] = defaultdict(list)
    bars, earlier = [], None
    for k, labels in levels.items():
        # A community sits where its nodes were, and keeps the colour of the one that it stands for.
        sizes, slots = labels.value_counts().sort_index(), {c: c for c in labels.unique()}
        if earlier is not None:
            before, was_at, had = earlier
            sizes = sizes[
                before.map(was_at).groupby(labels).mean().sort_values(kind="stable").index
            ]
            slots = counterparts(labels, before.map(had))
        tops = (sizes + gap).cumsum() - sizes - gap - (sizes.sum() + gap * (k - 1)) / 2
        if earlier is not None:
            flows = pd.crosstab(before, labels).loc[was_at.index, tops.index]
            for community, outline in _ribbons(flows, was_at, tops, k):
                ribbons[colour(slots[community] - 1)].append(outline)
        bars.append(
            go.Bar(
                x=[k] * k,
                y=sizes,
                base=tops,
                width=2 * _HALF_WIDTH,
                marker={"color": [colour(slots[c] - 1) for c in sizes.index], "line": {"width": 0}},
                hovertext=[f"K = {k}, community {c}: {size:,} nodes" for c, size in sizes.items()],
                hoverinfo="text",
            )
        )
        earlier = labels, tops, slots
    bands = [
        go.Scatter(
            dict(zip("xy", np.hstack(outlines), strict=True)),
            mode="none",
            fill="toself",
            fillcolor=faded(shade, 0.35),
            hoverinfo="skip",
        )
        for shade, outlines in ribbons.items()
    ]
    layout = {"showlegend": False, "barmode": "overlay", "xaxis_dtick": 1, "xaxis_showgrid": False}
    return figure(
        [*bands, *bars],
        380,
        "Communities (K)",
        yaxis={"visible": False, "autorange": "reversed"},
        **layout,
    )


def _ribbons(
    flows: pd.DataFrame, left: pd.Series, right: pd.Series, k: int
) -> list[tuple[int, np.ndarray]]:
    """For each flow, the community that it enters, and its (2, points) outline ending in a gap."""
    counts = flows.to_numpy()
    starts = left.to_numpy()[:, None] + counts.cumsum(axis=1) - counts
    ends = right.to_numpy() + counts.cumsum(axis=0) - counts
    x = k - 1 + _HALF_WIDTH + (1 - 2 * _HALF_WIDTH) * _ALONG
    outlines = []
    for row, column in zip(*np.nonzero(counts), strict=True):
        edge = starts[row, column] + (ends[row, column] - starts[row, column]) * _EASED
        points = [[*x, *x[::-1], np.nan], [*edge, *(edge + counts[row, column])[::-1], np.nan]]
        outlines.append((flows.columns[column], np.array(points)))
    return outlines
