"""Figures of groups and of waves."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm._text import suggest
from pcabm.analysis.tracking import Course
from pcabm.covariates.spelling import term_units, term_words, with_unit
from pcabm.errors import FitError
from pcabm.graph.observation import group_title
from pcabm.model.results.fit import Fit
from pcabm.plots.picture.look import Partition
from pcabm.plots.style import BLUE, GREY, ORANGE, colour, faded, figure, named_ticks, plain, rule

# These are a bar's half-width, in waves, and the share of the height between bars.
_BAR = 0.06
_GAP = 0.15
_ALONG = np.linspace(0, 1, 13)
_EASED = _ALONG**2 * (3 - 2 * _ALONG)
_MOST_NAMED = 16


@checked
def forest_by_group(fit: Fit, term: str | None = None) -> go.Figure:
    """Each group's own estimate of a term, with its 95% interval, round the pooled one.

    Parameters
    ----------
    fit : Fit
        Of a network with groups.
    term : str, optional
        A row of its coefficients. By default, the first.

    Returns
    -------
    plotly.graph_objects.Figure
        A row for each group that has an estimate. The band is the pooled interval.

    Raises
    ------
    FitError
        If the network has no groups, or the fit has no such row.
    """
    pooled, by_group, groups = fit.coefficients, fit.by_group, fit.network.groups
    if by_group is None or groups is None or pooled.empty:
        raise FitError("This figure needs a network with groups, and a fit with covariates.")
    if (term := term or pooled.index[0]) not in pooled.index:
        raise FitError(f"The fit has no row '{term}'. {suggest(term, pooled.index)}")
    unit, columns = term_units([term], fit.network)[term], ["estimate", "ci_low", "ci_high"]
    own = (
        by_group[by_group.index.get_level_values("term") == term].droplevel("term")[columns] * unit
    )
    whole, rows = pooled.loc[[term], columns] * unit, len(own)

    def marks(table: pd.DataFrame, places: range, marker: dict[str, object]) -> go.Scatter:
        errors = {"array": table["ci_high"] - table["estimate"], "width": 0, "thickness": 2}
        return go.Scatter(
            x=table["estimate"],
            y=list(places),
            error_x=errors,
            mode="markers",
            marker=marker,
            showlegend=False,
            hovertemplate="%{x:.3g}<extra></extra>",
        )

    traces = [
        marks(own, range(rows), {"size": 8, "color": BLUE}),
        marks(whole, range(rows, rows + 1), {"size": 12, "color": ORANGE, "symbol": "diamond"}),
    ]
    low, high = whole.iloc[0, 1:]
    band = go.Scatter(
        x=[low, high, high, low],
        y=[-0.6, -0.6, rows + 0.6, rows + 0.6],
        fill="toself",
        fillcolor=faded(ORANGE, 0.15),
        mode="lines",
        line={"width": 0},
        hoverinfo="skip",
        showlegend=False,
    )
    names = [*(group_title(groups, group) for group in own.index), "Pooled"]
    axis = named_ticks(names) | {"range": [rows + 0.6, -0.6], "zeroline": False}
    title = f"{with_unit(term_words([term], fit.network)[term], unit)}, with 95% interval"
    return figure([band, *traces], 110 + 22 * len(names), title, yaxis=axis, shapes=[rule(0)])


@checked
def flow(course: Course) -> go.Figure:
    """The communities in each wave, with ribbons for the nodes that stay and that move.

    Parameters
    ----------
    course : Course
        The result of :func:`pcabm.track`.

    Returns
    -------
    plotly.graph_objects.Figure
        A bar for each community in each wave. Ribbons of those who move are darker.
    """
    labels, partition = course.labels, Partition.of(course[0])
    sizes = labels.apply(pd.Series.value_counts).fillna(0).sort_index().astype(float)
    room = sizes.max(axis=1)
    room += _GAP * room.sum() / len(room)
    tops, traces = room.cumsum() - room, []

    def area(x: np.ndarray, top: np.ndarray, height: float, shade: str, text: str) -> go.Scatter:
        return go.Scatter(
            x=[*x, *x[::-1]],
            y=[*top, *(top + height)[::-1]],
            fill="toself",
            fillcolor=shade,
            mode="lines",
            line={"width": 0},
            text=text,
            hoverinfo="text",
            hoveron="fills",
            showlegend=False,
        )

    for at, (before, after) in enumerate(pairwise(labels.columns)):
        leaving, arriving = tops.copy(), tops.copy()
        for (one, other), nodes in labels.groupby([before, after]).size().items():
            x, top = at + _BAR + (1 - 2 * _BAR) * _ALONG, leaving[one]
            shade = faded(partition.colour(one), 0.22 if one == other else 0.7)
            where = "stay in" if one == other else f"move from {plain(partition.name(one))} to"
            text = f"{nodes:,} {where} {plain(partition.name(other))}"
            traces.append(area(x, top + (arriving[other] - top) * _EASED, nodes, shade, text))
            leaving[one] += nodes
            arriving[other] += nodes
    for at, (_, column) in enumerate(sizes.items()):
        for c, nodes in column[column > 0].items():
            text, x = f"{plain(partition.name(c))}: {nodes:,.0f}", at + np.array([-_BAR, _BAR])
            traces.append(area(x, np.full(2, tops[c]), nodes, partition.colour(c), text))
    named = sizes.index[: len(sizes) * (len(sizes) <= 2 * _MOST_NAMED)]
    names = named_ticks(list(map(partition.name, named)), 28)
    names |= {"tickvals": (tops + sizes.max(axis=1) / 2)[named].tolist(), "autorange": "reversed"}
    plain_axis = {"showgrid": False, "zeroline": False}
    waves = named_ticks(list(labels.columns), 20) | plain_axis
    waves["range"] = [-0.1, len(labels.columns) - 0.7]  # The last name needs room at the edge.
    return figure(
        traces, int(np.clip(30 * len(sizes), 340, 760)), xaxis=waves, yaxis=names | plain_axis
    )


@checked
def over_time(course: Course) -> go.Figure:
    """Each term's coefficient in each wave, with its 95% interval.

    Parameters
    ----------
    course : Course
        The result of :func:`pcabm.track`.

    Returns
    -------
    plotly.graph_objects.Figure
        A line for each term.
    """
    table, waves, traces = course.coefficients, course.network.waves, []
    terms = list(table.index.unique("term"))
    network = course[-1].network
    units, words = term_units(terms, network), term_words(terms, network)
    for place, term in enumerate(terms):
        own = table.xs(term, level="term")[["estimate", "ci_high"]] * units[term]
        shift = 0.3 * ((place + 0.5) / len(terms) - 0.5)
        traces.append(
            go.Scatter(
                x=[waves.index(wave) + shift for wave in own.index],
                y=own["estimate"],
                error_y={"array": own["ci_high"] - own["estimate"], "width": 0, "thickness": 2},
                mode="lines+markers",
                marker={"size": 9, "color": colour(place)},
                line={"color": colour(place), "width": 1.5},
                name=plain(with_unit(words[term], units[term])),
                showlegend=True,
                hovertemplate="%{y:.3g}<extra></extra>",
            )
        )
    axis = named_ticks(list(waves), 20) | {"range": [-0.4, len(waves) - 0.6], "zeroline": False}
    zero = {"zeroline": True, "zerolinecolor": GREY, "rangemode": "tozero"}
    return figure(traces, 360, None, "Coefficient, with 95% interval", xaxis=axis, yaxis=zero)
