"""The network with its communities and positions, for Gephi and others."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._text import unused_name
from pcabm.analysis.layout import force_layout
from pcabm.errors import DataError
from pcabm.export.tables import node_table, xml_text
from pcabm.model.design.dyads import dyads_of
from pcabm.model.results.fit import Fit
from pcabm.plots.style import GREY, colour

# Attribute names to which GEXF, or NetworkX's writers, give a meaning of their own.
_RESERVED = {"id", "pid", "viz", "parents", "spells", "start", "end", "x", "y"}
_CANVAS = 500.0  # Gephi's units


@checked
def graphml(fit: Fit, positions: np.ndarray | None = None) -> bytes:
    """Positions are the attributes ``x`` and ``y``; by default, those of the force layout."""
    import networkx as nx

    graph = _graph(fit)
    for node, x, y in _placed(graph, fit, positions):
        graph.nodes[node].update(x=x, y=y)
    content = io.BytesIO()
    nx.write_graphml_xml(graph, content)
    return content.getvalue()


@checked
def gexf(fit: Fit, positions: np.ndarray | None = None) -> bytes:
    """Positions and community colours are in the file's own ``viz`` elements."""
    import networkx as nx

    graph = _graph(fit)
    shades = dict(
        zip(graph, (GREY if pd.isna(c) else colour(c - 1) for c in fit.labels), strict=True)
    )
    for node, x, y in _placed(graph, fit, positions):
        rgb = dict(zip("rgb", bytes.fromhex(shades[node][1:]), strict=True))
        graph.nodes[node]["viz"] = {
            "position": {"x": x, "y": y, "z": 0.0},
            "color": rgb | {"a": 1.0},
        }
    content = io.BytesIO()
    nx.write_gexf(graph, content)
    return content.getvalue()


def _graph(fit: Fit) -> Any:
    import networkx as nx

    table, graph = node_table(fit), nx.DiGraph() if fit.network.directed else nx.Graph()
    ids = [xml_text(node) for node in table.index]
    graph.add_nodes_from(ids)
    for name, column in table.items():
        key = unused_name(name, _RESERVED | set(table.columns)) if name in _RESERVED else name
        numeric = pd.api.types.is_numeric_dtype(column)
        values = zip(ids, column.tolist(), column.notna(), strict=True)
        known = {node: value if numeric else xml_text(value) for node, value, has in values if has}
        nx.set_node_attributes(graph, known, xml_text(key))
    dyads = dyads_of(fit.network._form, len(ids))
    if fit.network.two_mode:  # NetworkX's mark, by which the file reads back as two-mode.
        nx.set_node_attributes(
            graph, dict(zip(ids, dyads.modes.tolist(), strict=True)), "bipartite"
        )
    ties, weights = dyads.entries(fit.network.adjacency)
    ends = zip(*dyads.oriented(*ties), weights.tolist(), strict=True)
    graph.add_weighted_edges_from((ids[i], ids[j], weight) for i, j, weight in ends)
    return graph


def _placed(
    graph: Any, fit: Fit, positions: np.ndarray | None
) -> Iterator[tuple[str, float, float]]:
    positions = force_layout(fit.network) if positions is None else positions
    if positions.shape != (fit.network.n_nodes, 2) or positions.dtype.kind not in "iuf":
        raise DataError(
            f"positions must be numbers of shape ({fit.network.n_nodes}, 2): x and y for each node "
            "of the network."
        )
    scaled = positions * _CANVAS / (np.nanmax(np.abs(positions)) or 1)
    return (
        (node, x, y)
        for node, (x, y) in zip(graph, scaled.tolist(), strict=True)
        if x == x and y == y
    )
