"""The network with its communities and positions, for Gephi and others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import repeat
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm.errors import DataError
from pcabm.export.graph_names import DRAWN, RESERVED, can_be_graphml_ids, titles, token
from pcabm.export.tables import node_table, xml_text
from pcabm.model.design.dyads import dyads_of
from pcabm.model.results.fit import Fit
from pcabm.network import as_layers, form_of
from pcabm.plots.positions.placing import force_layout
from pcabm.plots.style import GREY, colour

_CANVAS = 500.0  # Gephi's units
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_GRAPHML_SCHEMA = (
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    f'xsi:schemaLocation="{_GRAPHML} {_GRAPHML}/1.0/graphml.xsd"'
)
_GEXF = "http://gexf.net/1.3"
_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}


@checked
def graphml(fit: Fit, positions: np.ndarray | None = None) -> bytes:
    """The network and its communities as GraphML.

    GraphML allows few signs in names. If an ID has others, the nodes become ``n0``, ``n1``, … and
    keep their IDs as ``label``. In an attribute's name they become underscores, and pcabm reads
    the full name back from the key's ``desc``.

    Parameters
    ----------
    fit : Fit
        The result, with its network.
    positions : ndarray of shape (n, 2), optional
        They become the attributes ``x`` and ``y``. The default is the force layout.

    Returns
    -------
    bytes
        The content of a ``.graphml`` file, whose nodes have the columns of :func:`node_table`.

    Raises
    ------
    DataError
        If ``positions`` is not two numbers for each node.
    """
    table, places = _attributes(fit), _places(fit, positions)
    labels = titles(table.index)
    keeps_ids = can_be_graphml_ids(labels)
    ids = labels if keeps_ids else [f"n{at}" for at in range(len(labels))]
    # Readers replace made-up IDs by an attribute called name, sooner than by the label.
    reserved = RESERVED | DRAWN | (set() if keeps_ids else {"name"})
    table.columns = titles(table.columns, reserved, token)
    table = table.assign(label=labels, x=places[:, 0], y=places[:, 1])

    def lines() -> Iterator[str]:
        yield f'<graphml xmlns="{_GRAPHML}" {_GRAPHML_SCHEMA}>'
        for key, (title, column) in enumerate(table.items()):
            name = token(title)
            full = f"<desc>Full name: {_content(title)}</desc>" if name != title else ""
            declared = f'attr.name="{name}" attr.type="{_type(column)}"'
            yield f'  <key id="d{key}" for="node" {declared}>{full}</key>'
        yield '  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
        for kind in _kinds(fit):
            yield f'  <key id="{kind}" for="edge" attr.name="{kind}" attr.type="string"/>'
        yield f'  <graph edgedefault="{_direction(fit)}">'
        for node, cells in zip(ids, _rows(table), strict=True):
            yield f'    <node id="{node}">'
            yield from (f'      <data key="d{key}">{_content(text)}</data>' for key, text in cells)
            yield "    </node>"
        for i, j, weight, names in _ties(fit):
            ends = f'source="{ids[i]}" target="{ids[j]}"'
            more = "".join(f'<data key="{key}">{_content(v)}</data>' for key, v in names.items())
            yield f'    <edge {ends}><data key="weight">{weight}</data>{more}</edge>'
        yield "  </graph>\n</graphml>"

    return _document(lines())


@checked
def gexf(fit: Fit, positions: np.ndarray | None = None) -> bytes:
    """The network and its communities as GEXF 1.3, with positions and colours in ``viz``.

    Parameters
    ----------
    fit : Fit
        The result, with its network.
    positions : ndarray of shape (n, 2), optional
        The default is the force layout.

    Returns
    -------
    bytes
        The content of a ``.gexf`` file, whose nodes have the columns of :func:`node_table`.

    Raises
    ------
    DataError
        If ``positions`` is not two numbers for each node.
    """
    table, places = _attributes(fit), _places(fit, positions).tolist()
    ids = [quoteattr(node) for node in titles(table.index)]
    table.columns = titles(table.columns, RESERVED)

    def lines() -> Iterator[str]:
        # GEXF's RELAX NG grammar allows no xsi:schemaLocation.
        yield f'<gexf xmlns="{_GEXF}" xmlns:viz="{_GEXF}/viz" version="1.3">'
        yield f'  <graph defaultedgetype="{_direction(fit)}" mode="static">'
        yield '    <attributes class="node" mode="static">'
        for key, (title, column) in enumerate(table.items()):
            yield f'      <attribute id="{key}" title={quoteattr(title)} type="{_type(column)}"/>'
        if kinds := _kinds(fit):
            yield '    </attributes>\n    <attributes class="edge" mode="static">'
            yield from (f'      <attribute id="{k}" title="{k}" type="string"/>' for k in kinds)
        yield "    </attributes>\n    <nodes>"
        for node, cells, label, (x, y) in zip(ids, _rows(table), fit.labels, places, strict=True):
            yield f"      <node id={node} label={node}>\n        <attvalues>"
            yield from (f'          <attvalue for="{k}" value={quoteattr(v)}/>' for k, v in cells)
            yield "        </attvalues>"
            r, g, b = bytes.fromhex((GREY if pd.isna(label) else colour(label - 1))[1:])
            yield f'        <viz:color r="{r}" g="{g}" b="{b}" a="1.0"/>'
            if x == x:
                yield f'        <viz:position x="{x}" y="{y}" z="0.0"/>'
            yield "      </node>"
        yield "    </nodes>\n    <edges>"
        for at, (i, j, weight, names) in enumerate(_ties(fit)):
            edge = f'      <edge id="{at}" source={ids[i]} target={ids[j]} weight="{weight}"'
            values = "".join(
                f'<attvalue for="{k}" value={quoteattr(v)}/>' for k, v in names.items()
            )
            kind = quoteattr(", ".join(names.values()))
            yield (
                f"{edge} kind={kind}><attvalues>{values}</attvalues></edge>"
                if names
                else f"{edge}/>"
            )
        yield "    </edges>\n  </graph>\n</gexf>"

    return _document(lines())


def _attributes(fit: Fit) -> pd.DataFrame:
    table, modes = node_table(fit), fit.network.modes
    # This is NetworkX's mark, by which the file reads back as two-mode.
    return table if modes is None else table.assign(bipartite=modes.to_numpy() - 1)


def _places(fit: Fit, positions: np.ndarray | None) -> np.ndarray:
    """The positions in Gephi's units, with NaN for both x and y of a node that lacks either."""
    positions = force_layout(fit.network) if positions is None else positions
    if positions.shape != (fit.network.n_nodes, 2) or positions.dtype.kind not in "iuf":
        raise DataError(
            f"positions must be numbers of shape ({fit.network.n_nodes}, 2): x and y for each node "
            "of the network."
        )
    placed = np.isfinite(positions).all(axis=1)
    reach = np.abs(positions[placed]).max(initial=0) or 1
    return np.where(placed[:, None], positions * _CANVAS / reach, np.nan)


def _ties(fit: Fit) -> Iterator[tuple[int, int, float, dict[str, str]]]:
    """Each tie's ends and weight, and in a stack the names of its relation and its wave."""
    network = fit.network
    dyads = dyads_of(form_of(network), network.n_nodes)
    for layer in as_layers(network):
        ties, weights = dyads.entries(layer.adjacency)
        names = {key: xml_text(getattr(layer, key)) for key in _kinds(fit)}
        ends = (one.tolist() for one in dyads.oriented(*ties))
        yield from zip(*ends, weights.tolist(), repeat(names))


def _kinds(fit: Fit) -> list[str]:
    layers = fit.network._layers
    return [key for key in ("relation", "wave") if layers and getattr(layers[0], key)]


def _direction(fit: Fit) -> str:
    return "directed" if fit.network.directed else "undirected"


def _type(column: pd.Series) -> str:
    return _TYPES.get(column.dtype.kind, "string")


def _rows(table: pd.DataFrame) -> Iterator[list[tuple[int, str]]]:
    """For each node, the position and the text of each value that it has."""
    for row in zip(*(_texts(column) for _, column in table.items()), strict=True):
        yield [(key, text) for key, text in enumerate(row) if text is not None]


def _texts(column: pd.Series) -> list[str | None]:
    # Numbers and truth values are spelt as Java reads them.
    spelling = {"True": "true", "False": "false", "inf": "Infinity", "-inf": "-Infinity"}
    spelling = {} if _type(column) == "string" else spelling
    texts = zip(map(xml_text, column.tolist()), column.notna().tolist(), strict=True)
    return [spelling.get(text, text) if known else None for text, known in texts]


def _content(text: str) -> str:
    return escape(text, {"\r": "&#13;"})


def _document(lines: Iterable[str]) -> bytes:
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""]).encode()
