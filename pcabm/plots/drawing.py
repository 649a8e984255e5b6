"""The network as a picture."""

from __future__ import annotations

import json
import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcabm._arguments import checked
from pcabm._text import level_name
from pcabm.analysis.layout import Layout, positions
from pcabm.covariates.defaults import grouping, is_fine
from pcabm.model.design.dyads import dyads_of
from pcabm.model.results.fit import Fit
from pcabm.network import Network
from pcabm.plots.style import GRADIENT, GREY, PALETTE, colour, faded, figure, plain, shape

MOST_TIES = 6000
_VECTOR_NODES = 5000  # above this, WebGL draws the nodes
_HOVER_ATTRIBUTES = 6
_LEGEND_HEIGHT = 62
_STROKE_LAYERS = 8
_MOST_ARROWS, _ARROW_SIZE = 1500, 0.016  # More would be a blur. The size is a share of the picture.
_MOST_LEVELS = 2 * len(PALETTE)

Group = tuple[str, np.ndarray, dict[str, Any]]  # legend entry, members, marker


@checked
def communities(fit: Fit, layout: Layout = "force") -> go.Figure:
    """Nodes coloured by community, in a force, community, adjusted or map layout."""
    groups = by_community(fit.labels)
    return draw(
        fit.network, positions(fit, layout), groups, hover(fit.network, fit), layout == "map"
    )


def by_community(labels: pd.Series, slots: Mapping[int, int] | None = None) -> list[Group]:
    """``slots`` gives each community a place in the palette, from 1."""
    numbers = labels.fillna(0).to_numpy(dtype=int)
    groups = [
        (f"Community {c} ({size:,})", numbers == c, _marker((slots or {}).get(c, c) - 1))
        for c, size in enumerate(np.bincount(numbers))
        if c and size
    ]
    return [*groups, _leftover("Left out", numbers == 0)]


def by_attribute(column: pd.Series) -> list[Group]:
    missing = _leftover("Missing", column.isna().to_numpy())
    if is_fine(column):
        values = column.dropna().to_numpy(dtype=float)
        bar = {"thickness": 10, "len": 0.6, "title": {"text": plain(column.name, 20)}}
        bar |= {"orientation": "h", "x": 1, "xanchor": "right", "y": 0, "yanchor": "top"}
        marker = {"color": values, "colorscale": GRADIENT, "colorbar": bar}
        return [("", ~missing[1], marker), missing]
    levels = grouping(column)
    codes, names = levels.cat.codes.to_numpy(), levels.cat.categories
    sizes = np.bincount(codes[codes >= 0], minlength=len(names))
    main = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_LEVELS])
    groups = [
        (f"{plain(names[code], 28)} ({sizes[code]:,})", codes == code, _marker(slot))
        for slot, code in enumerate(main)
    ]
    other = (codes >= 0) & ~np.isin(codes, main)
    return [*groups, (f"Other ({other.sum():,})", other, {"color": faded(GREY, 0.5)}), missing]


def _marker(slot: int) -> dict[str, Any]:
    return {"color": colour(slot), "symbol": shape(slot)}


def _leftover(name: str, members: np.ndarray) -> Group:
    return f"{name} ({members.sum():,})", members, {"color": GREY, "symbol": "circle-open"}


def hover(network: Network, fit: Fit | None = None) -> np.ndarray:
    """Each node's name, attributes and community, as the text of its tooltip."""
    shown = np.argsort(-network.degree.to_numpy(), kind="stable")[:50_000]
    nodes = network.nodes.iloc[shown, :_HOVER_ATTRIBUTES]
    lines = [[f"<b>{plain(name)}</b>" for name in nodes.index]]
    if fit is not None:
        placed = zip(fit.labels.iloc[shown], fit.certainty.reindex(nodes.index), strict=True)
        lines.append(["Left out" if p != p else f"Community {c} ({p:.0%} sure)" for c, p in placed])
    for name, column in nodes.items():
        label, values = plain(name, 30), column.astype(object).where(column.notna(), "missing")
        lines.append([f"{label}: {plain(level_name(value), 40)}" for value in values])
    if network.modes is not None:
        lines.append([f"mode {mode}" for mode in network.modes.iloc[shown]])
    if network.directed:
        both = zip(network.out_degree.iloc[shown], network.in_degree.iloc[shown], strict=True)
        lines.append([f"ties: {sent} sent, {received} received" for sent, received in both])
    else:
        lines.append([f"neighbours: {degree}" for degree in network.degree.iloc[shown]])
    text = np.full(network.n_nodes, "", dtype=object)
    text[shown] = ["<br>".join(row) for row in zip(*lines, strict=True)]
    return text


def sampling_note(network: Network, placed: np.ndarray) -> str | None:
    """Says so when the picture is not the whole network, and how it shows direction or modes."""
    nodes, parts = int((~np.isnan(placed).any(axis=1)).sum()), []
    if nodes < network.n_nodes:
        parts.append(f"{nodes:,} of {network.n_nodes:,} nodes")
    if network.n_ties > MOST_TIES:
        parts.append(f"a random {MOST_TIES:,} of {network.n_ties:,} ties")
    sentences = [f"The picture shows {' and '.join(parts)}."] * bool(parts)
    sentences += ["Circles are mode 1, and squares mode 2."] * network.two_mode
    if network.directed and network.reciprocity < 1:
        sentences.append(
            "Ties that are not returned have an arrow."
            if _has_arrows(network)
            else "There are too many ties for arrows."
        )
    return " ".join(sentences) or None


def draw(
    network: Network,
    placed: np.ndarray,
    groups: Sequence[Group],
    tooltips: np.ndarray,
    on_map: bool = False,
    find: Hashable | None = None,
    ringed: Sequence[Hashable] = (),
    height: int = 500,
) -> go.Figure:
    """``find`` is a node to label and show with its ties; ``ringed`` nodes are circled."""
    # Nodes are rounded as the ends of ties are, or the two would part in a nearly flat layout.
    drawn, placed = ~np.isnan(placed).any(axis=1), placed.round(4).astype(np.float32)
    dyads = dyads_of(network._form, network.n_nodes)
    i, j = dyads.oriented(*dyads.entries(network.adjacency)[0])
    ties = np.flatnonzero(drawn[i] & drawn[j])
    if len(ties) > MOST_TIES:
        ties = np.random.default_rng(0).choice(ties, MOST_TIES, replace=False)
    alpha = float(np.clip(10 / np.sqrt(len(ties) + 1), 0.14, 0.5))
    shapes = [_stroke(_borders(), faded(GREY, 0.7), 0.8)] if on_map else []
    # Strokes darken where they cross only if they are in different shapes.
    for part in np.array_split(ties, _STROKE_LAYERS):
        shapes += [_stroke(_segments(placed, i[part], j[part]), faded(GREY, alpha), 0.7)] * bool(
            len(part)
        )
    one_way = ties[network.adjacency[j[ties], i[ties]] == 0] if _has_arrows(network) else ties[:0]
    if len(one_way):
        heads = _arrowheads(placed, i[one_way], j[one_way], np.ptp(placed[drawn], axis=0).max())
        shapes.append(_stroke(heads, faded(GREY, min(2 * alpha, 0.9)), 1))
    traces = []

    degree = network.degree.to_numpy()
    base = float(np.clip(130 / np.sqrt(max(drawn.sum(), 1)), 3, 13)) * (height / 500) ** 0.5
    base *= 0.7 if on_map else 1
    sizes = (base * (0.7 + 0.45 * np.sqrt(degree / max(degree.mean(), 1)).clip(0, 3))).round(1)
    scatter = go.Scatter if drawn.sum() <= _VECTOR_NODES else go.Scattergl
    outline = {"width": 0.5 * (scatter is go.Scatter), "color": "rgba(255,255,255,0.45)"}
    for name, members, marker in groups:
        if (shown := members & drawn).any():
            if isinstance(marker["color"], np.ndarray):
                marker = marker | {"color": marker["color"][drawn[members]]}
            if (second := network._form.second) is not None and (
                marker.get("symbol") != "circle-open"
            ):
                marker = marker | {"symbol": _mode_symbols(second[shown])}
            traces.append(
                scatter(
                    x=placed[shown, 0],
                    y=placed[shown, 1],
                    mode="markers",
                    name=name,
                    showlegend=bool(name),
                    marker={"size": sizes[shown], "line": outline, "opacity": 0.95} | marker,
                    text=tooltips[shown],
                    hovertemplate="%{text}<extra></extra>",
                )
            )
    ids = network.nodes.index
    if len(ringed):
        traces.append(_rings(scatter, placed[ids.get_indexer(ringed)], 2 * base + 2, "Moved"))
    if find is not None and find in ids:
        node = ids.get_loc(find)
        around = network._folded[[node]].indices
        around = around[drawn[around] & drawn[node]]
        shapes += [
            _stroke(_segments(placed, np.full(len(around), node), around), PALETTE[5], 1.5)
        ] * bool(len(around))
        traces.append(_rings(scatter, placed[[node]], 2 * base + 12, plain(find, 28)))
    axes = _map_axes(placed[drawn]) if on_map and drawn.any() else ({}, {})
    return figure(
        traces,
        height,
        xaxis={"visible": False} | axes[0],
        yaxis={"visible": False} | axes[1],
        dragmode="pan",
        shapes=shapes,
        # A legend of fixed height, so that the nodes stay put whatever it holds.
        margin={"b": _LEGEND_HEIGHT, "autoexpand": False},
        legend={"y": 0, "yanchor": "top", "maxheight": _LEGEND_HEIGHT},
    )


def _rings(scatter: Any, points: np.ndarray, size: float, name: str) -> Any:
    marker = {"symbol": "circle-open", "size": size, "color": PALETTE[5], "line": {"width": 1.5}}
    return scatter(
        x=points[:, 0], y=points[:, 1], mode="markers", marker=marker, name=name, hoverinfo="skip"
    )


def _segments(placed: np.ndarray, i: np.ndarray, j: np.ndarray) -> str:
    ends = np.hstack([placed[i], placed[j]]).tolist()
    return "".join("M{:.4f},{:.4f}L{:.4f},{:.4f}".format(*segment) for segment in ends)


def _has_arrows(network: Network) -> bool:
    return network.directed and 0 < network.n_ties * (1 - network.reciprocity) <= _MOST_ARROWS


def _arrowheads(placed: np.ndarray, i: np.ndarray, j: np.ndarray, extent: float) -> str:
    """A chevron towards the receiver's end of each tie, clear of the node itself."""
    along = placed[j] - placed[i]
    length = np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    tips, back = placed[i] + 0.7 * along, along * np.minimum(_ARROW_SIZE * extent / length, 0.25)
    side = 0.4 * back[:, ::-1] * [1, -1]
    points = np.hstack([tips - back + side, tips, tips - back - side]).tolist()
    return "".join("M{:.4f},{:.4f}L{:.4f},{:.4f}L{:.4f},{:.4f}".format(*head) for head in points)


def _mode_symbols(second: np.ndarray) -> str | list[str]:
    """Circles for the first mode and squares for the second."""
    symbols = np.where(second, "square", "circle").tolist()
    return symbols[0] if len(set(symbols)) == 1 else symbols


def _stroke(path: str, shade: str, width: float) -> dict[str, Any]:
    """Lines as one shape. As a trace, each would be an element for the browser to lay out."""
    return {
        "type": "path",
        "path": path,
        "line": {"color": shade, "width": width},
        "layer": "below",
    }


@cache
def _borders() -> str:
    """Country outlines ship with the package, since Plotly's own maps are fetched online."""
    steps = []
    for line in json.loads(Path(__file__).with_name("borders.json").read_text())["lines"]:
        last = math.inf
        for x, y in zip(line[::2], line[1::2], strict=True):
            steps.append(f"{'M' if abs(x - last) > 180 else 'L'}{x},{y}")  # not over the date line
            last = x
    return "".join(steps)


def _map_axes(points: np.ndarray) -> tuple[dict[str, Any], dict[str, Any]]:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.04 * (high - low).max() + 1e-3
    x, y = (
        {"range": [float(a - margin), float(b + margin)]} for a, b in zip(low, high, strict=True)
    )
    return x, y | {
        "scaleanchor": "x",
        "scaleratio": 1 / max(float(np.cos(np.radians(np.median(points[:, 1])))), 0.3),
    }
