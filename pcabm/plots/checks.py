"""Figures for choosing, checking and comparing models."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcabm.analysis.checks import placebo
from pcabm.analysis.checks.judging import Check
from pcabm.analysis.comparison import Comparison
from pcabm.analysis.selection.choose_k import KChoice, split_excess
from pcabm.analysis.selection.covariates import Selection
from pcabm.covariates.kinds import KINDS
from pcabm.covariates.spelling import in_words, worded
from pcabm.covariates.term import PART_WORDS
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import error_names_of
from pcabm.network import Network
from pcabm.plots.picture.look import Partition
from pcabm.plots.style import BLUE, GREY, ORANGE, PALETTE, faded, figure, named_ticks, plain, rule


def _placebo_name(column: str) -> str:
    part, _, kind = column.rpartition(": ")
    part = ": ".join(PART_WORDS.get(word, word) for word in part.split(": "))
    return plain(f"{part}: {KINDS[kind].title.lower()}") if part else KINDS[kind].title


def loss_by_k(choice: KChoice) -> go.Figure:
    """Each split's loss above that at the best K, since splits differ more than the Ks do."""
    excess, table = split_excess(choice), choice.table
    traces = [
        go.Scatter(
            x=excess.index,
            y=values,
            mode="lines",
            line={"color": faded(GREY, 0.45), "width": 1},
            name="One split",
            showlegend=split == 1,
            hoverinfo="skip",
        )
        for split, values in excess.items()
    ]
    mean = go.Scatter(
        x=table.index,
        y=table["excess"],
        error_y={"array": table["excess_se"], "width": 4},
        mode="lines+markers",
        line_color=BLUE,
        name="Mean ± standard error",
    )
    marks = [] if choice.at_limit else [rule(choice.best)]
    title = "Held-out loss above the best K (lower is better)"
    return figure([*traces, mean], 360, "K", title, xaxis_dtick=1, shapes=marks)


def bars(
    series: Mapping[str, pd.Series],
    names: list[str],
    title: str,
    colours: tuple[str, ...] = PALETTE,
    overlay: bool = False,
) -> go.Figure:
    """Horizontal bars: a row for each name and a colour for each series."""
    traces = [
        go.Bar(
            x=values,
            y=[names.index(name) for name in values.index],
            orientation="h",
            name=label,
            marker_color=shade,
            showlegend=len(series) > 1,
            hovertemplate="%{x:.3g}<extra></extra>",
        )
        for (label, values), shade in zip(series.items(), colours, strict=False)
    ]
    height = 110 + len(names) * (30 if overlay or len(series) == 1 else 20 * len(series) + 10)
    axis = named_ticks(names) | {"range": [len(names) - 0.5, -0.5]}
    return figure(traces, height, title, yaxis=axis, barmode="overlay" if overlay else "group")


def selection_gains(selection: Selection, network: Network) -> go.Figure:
    """Each term's gain at the step where it entered, or was last tried."""
    last = selection.table.drop_duplicates("term", keep="last").set_index("term")
    last = worded(last, network)
    chosen = last["selected"].astype(bool)
    series = {"Kept": last.loc[chosen, "gain"], "Left out": last.loc[~chosen, "gain"]}
    return bars(series, list(last.index), "Fall in held-out loss", (BLUE, GREY), overlay=True)


def false_alarms(
    tests: Mapping[str, placebo.Placebo], colours: tuple[str, ...] = (BLUE,)
) -> go.Figure:
    """How often each kind of made-up term was significant, beside the 5% that is promised."""
    rates = {name: test.table["rate"].rename(_placebo_name) for name, test in tests.items()}
    title = "Share of draws with p < 0.05 (dotted line: 5%)"
    chart = bars(
        rates, list(dict.fromkeys(n for r in rates.values() for n in r.index)), title, colours
    )
    chart.update_traces(
        texttemplate="%{x:.0%}", textposition="outside", hoverinfo="skip", hovertemplate=None
    )
    most = max(0.25, 1.1 * max(rate.max() for rate in rates.values()))
    return chart.update_layout(
        xaxis_tickformat=".0%", xaxis_range=[0, most], shapes=[rule(placebo.LEVEL)]
    )


def error_kinds(fit: Fit) -> go.Figure:
    errors = {
        name: worded(fit.with_errors(kind).coefficients, fit.network)["std_error"]
        for kind, name in error_names_of(fit).items()
    }
    base = error_names_of(fit)["poisson"]
    series = {name: values / errors[base] for name, values in errors.items()}
    return bars(
        series, list(errors[base].index), f"Standard error, as a multiple of the {base} one"
    )


def check_figure(check: Check, network: Network) -> go.Figure:
    table = check.table
    named = not pd.api.types.is_numeric_dtype(table.index)
    x = np.arange(len(table)) if named else table.index.to_numpy()
    band = go.Scatter(
        x=np.concatenate([x, x[::-1]]),
        y=np.concatenate([table["low"], table["high"].iloc[::-1]]),
        fill="toself",
        fillcolor=faded(BLUE, 0.25),
        mode="lines",
        line_width=0,
        name="Simulated (95% range)",
        hoverinfo="skip",
    )
    seen = go.Scatter(
        x=x, y=table["observed"], mode="lines+markers", line_color=ORANGE, name="Observed"
    )
    ticks = named_ticks(list(table.index)) if named else {}
    if named and len(table) > 10:
        ticks = {key: values[::2] for key, values in ticks.items()}
    across = in_words(table.index.name, network, quoted=False)
    return figure([band, seen], 280, across, check.measure, xaxis=ticks)


def flows(comparison: Comparison, first: Partition, second: Partition) -> go.Figure:
    """How the nodes of each community of one fit are shared out in another."""
    table = comparison.flows
    left, right = list(map(first.colour, table.index)), list(map(second.colour, table.columns))
    names = [*map(first.name, table.index), *map(second.name, table.columns)]
    rows, columns = np.nonzero(table.to_numpy())
    diagram = go.Sankey(
        node={
            "label": [plain(name, 30) for name in names],
            "color": left + right,
            "line": {"width": 0},
        },
        link={
            "source": rows,
            "target": len(table) + columns,
            "value": table.to_numpy()[rows, columns],
            "color": [faded(left[row], 0.35) for row in rows],
        },
        valueformat=",d",
        valuesuffix=" nodes",
        textfont={"size": 14, "shadow": "none"},
    )
    return figure([diagram], 320)
