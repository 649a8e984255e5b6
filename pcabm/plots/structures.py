"""A map of a network's structures."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm.analysis.explore.structures.alternatives import (
    Alternatives,
    label_codes,
    likeness_with_attributes,
)
from pcabm.analysis.explore.structures.landscape import divides
from pcabm.analysis.verdict import PARTLY
from pcabm.errors import DataError
from pcabm.plots.style import BLUE, GREY, ORANGE, faded, figure, plain

_MOST_ATTRIBUTES = 6
_CLOSEST = 0.25  # Even the same partitions lie this far apart, so that both can be read.


@checked
def structure_map(found: Alternatives) -> go.Figure:
    """Place the structures and the known attributes so that those which agree lie close.

    A line joins two that agree at least in part, and is the wider the more they do. It is
    dashed where one structure is nested in the other. Without a line, a distance on the map
    means little.

    Parameters
    ----------
    found : Alternatives
        From :func:`pcabm.alternatives`.

    Returns
    -------
    plotly.graph_objects.Figure
        With the six attributes that agree best with any structure.

    Raises
    ------
    DataError
        If no structure was found.
    """
    import networkx as nx

    if not found:
        raise DataError("No structure was found, so there is nothing to map.")
    table, n = likeness_with_attributes(found, _MOST_ATTRIBUTES), len(found)
    names, ari = list(table.index), table.to_numpy().clip(0, 1)
    apart = _CLOSEST + (1 - _CLOSEST) * (1 - ari)
    distances = {a: dict(enumerate(row)) for a, row in enumerate(apart)}
    placed = np.array(list(nx.kamada_kawai_layout(nx.empty_graph(len(ari)), distances).values()))

    def is_nested(a: int, b: int) -> bool:
        own = [label_codes(found)[at + 1] for at in (a, b) if at < n]
        return len(own) == 2 and (divides(*own) or divides(*own[::-1]))

    traces = [
        go.Scatter(
            x=placed[[a, b], 0],
            y=placed[[a, b], 1],
            mode="lines",
            line={
                "color": faded(GREY, 0.55),
                "width": 2 if is_nested(a, b) else 8 * ari[a, b] ** 2 + 1,
                "dash": "dash" if is_nested(a, b) else "solid",
            },
            hoverinfo="skip",
            showlegend=False,
        )
        for a, b in combinations(range(len(ari)), 2)
        if (ari[a, b] >= PARTLY and a < n) or is_nested(a, b)
    ]

    def hover(at: int) -> str:
        alike = (b for b in np.argsort(-ari[at])[:4] if b != at and ari[at, b] >= PARTLY)
        lines = (
            f"ARI {ari[at, b]:.2f} with {'structure ' if b < n else ''}{plain(names[b])}"
            for b in alike
        )
        return "<br>".join([plain(found.table["title"].iloc[at] if at < n else names[at]), *lines])

    for name, own, marker, text in (
        (
            "Structure",
            range(n),
            {"color": BLUE, "size": 30},
            {"textposition": "middle center", "textfont": {"color": "#FFFFFF", "size": 15}},
        ),
        (
            "Known attribute",
            range(n, len(ari)),
            {"color": ORANGE, "size": 13, "symbol": "square"},
            {"textposition": "bottom center"},
        ),
    ):
        if own:
            traces.append(
                go.Scatter(
                    x=placed[own, 0],
                    y=placed[own, 1],
                    mode="markers+text",
                    name=name,
                    marker={"symbol": "circle"} | marker,
                    text=[plain(names[at], 18) for at in own],
                    hovertext=list(map(hover, own)),
                    hoverinfo="text",
                    **text,
                )
            )
    hidden = {"visible": False, "range": [-1.35, 1.35], "fixedrange": True}
    return figure(traces, 340, xaxis=hidden, yaxis=hidden | {"range": [-1.25, 1.2]})
