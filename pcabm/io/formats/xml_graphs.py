"""GraphML and GEXF.

NetworkX's readers refuse some namespaces and drop nested nodes' data, so the elements are walked
here, ignoring namespaces.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import errors

from pcabm.errors import DataError
from pcabm.io.formats.builder import GraphBuilder, check_nesting, malformed
from pcabm.io.formats.format import File, Format, Parts
from pcabm.io.listing import EdgeRows
from pcabm.io.sources.files import unreadable


def _read(file: File) -> Parts:
    label = file.label
    if re.search(r"<(?:!doctype +)?html", file.text[:500], re.IGNORECASE):
        raise unreadable(label, "a web page")
    root = _parse(file.text, label)
    if (read := {"graphml": _read_graphml, "gexf": _read_gexf}.get(root.tag)) is None:
        raise unreadable(label, "XML other than GraphML or GEXF")
    if not (graphs := root.findall("graph")):
        raise malformed(label, None, "there is no graph element")
    return {
        f"{at} {graph.get('id', '')}".strip(): partial(read, root, graph, label)
        for at, graph in enumerate(graphs, 1)
    }


def _parse(text: str, label: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    content = text.lstrip()
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(content), events=("start", "end")):
            depth += 1 if event == "start" else -1
            check_nesting(depth, label)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise DataError(
            f"{label} defines XML entities, which are not expanded. Remove its DOCTYPE, or export "
            "it again."
        ) from None
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(content))
        reason = errors.messages.get(error.code, "error")
        raise malformed(label, line, f"the XML is broken ({reason})") from None
    return element


def _full_name(key: Element) -> str:
    """GraphML allows few signs in an attribute's name, so pcabm writes the real one beside it."""
    described = key.findtext("desc") or ""
    return described.removeprefix("Full name: ") if described.startswith("Full name: ") else ""


def _read_graphml(root: Element, graph: Element, label: str) -> EdgeRows:
    builder = GraphBuilder(label, "edge")
    keys = {key.get("id"): key for key in root.findall("key")}
    names = {id_: _full_name(key) or key.get("attr.name") or id_ or "" for id_, key in keys.items()}
    defaults = {
        kind: {
            names[id_]: key.findtext("default")
            for id_, key in keys.items()
            if key.get("for", "all") in (kind, "all") and key.findtext("default")
        }
        for kind in ("node", "edge")
    }

    def attributes(element: Element) -> dict[str, str | None]:
        values = dict(defaults[element.tag])
        for data in element.findall("data"):
            key = data.get("key", "")
            if len(data) == 0:
                values[names.get(key, key)] = data.text
            elif drawn := data.findtext(".//NodeLabel"):  # yEd keeps names in the drawing
                values.setdefault("label", drawn)
        return values

    if graph.find(".//hyperedge") is not None:
        raise DataError(
            f"{label} has hyperedges, which join more than two nodes. Export it with "
            "ordinary edges."
        )
    for node in graph.iter("node"):
        builder.add_node(node.get("id"), attributes(node))
    # A nested graph has a default of its own. Going from the outside in lets it have the last word.
    plain = {
        edge: inner.get("edgedefault") == "undirected"
        for inner in graph.iter("graph")
        if "edgedefault" in inner.attrib
        for edge in inner.iter("edge")
    }
    for edge in graph.iter("edge"):
        directed = edge.get("directed")
        undirected = directed.lower() in ("false", "0") if directed else plain.get(edge, False)
        builder.add_edge(edge.get("source"), edge.get("target"), attributes(edge), undirected)

    # igraph and yEd make up IDs n0, n1, …, and keep the real names as data.
    made_up = all(re.fullmatch(r"n\d+(::n\d+)*", key) for key in builder.keys)
    if {"r", "g", "b", "x", "y", "size"} <= builder.node_columns.keys():
        for name in "rgb":  # Gephi's colour channels
            del builder.node_columns[name]
    return builder.finish(("name", "label") if made_up else ())


def _read_gexf(_: Element, graph: Element, label: str) -> EdgeRows:
    builder = GraphBuilder(label, "edge")
    changing: set[str] = set()

    def described(kind: str) -> Iterator[tuple[Element, dict[str, str | None]]]:
        declared = graph.findall(f"attributes[@class='{kind}']/attribute")
        titles = {one.get("id"): one.get("title") or one.get("id", "") for one in declared}
        titles |= {
            key: "weight"
            for key, name in titles.items()
            if kind == "edge" and "weight" in (key, name.lower())
        }
        titles |= {key: "label (attribute)" for key, name in titles.items() if name == "label"}
        defaults = {
            titles[one.get("id")]: value for one in declared if (value := one.findtext("default"))
        }
        for element in graph.iter(kind):
            values: dict[str, str | None] = {
                name: element.get(name)
                for name in ("label", "weight", "kind")
                if name in element.attrib
            }
            given: dict[str, str | None] = {}
            over_time = []
            for cell in element.findall("attvalues/attvalue"):
                key = cell.get("for") or cell.get("id", "")
                name = titles.get(key, key)
                if kind == "edge" and name == "weight":
                    over_time.append((_time(cell), cell.get("value")))
                elif given.setdefault(name, cell.get("value")) != cell.get("value"):
                    changing.add(name)
            values = {**defaults, **values, **given}
            # Each weight in time becomes a row of its own, as in a list of ties by year.
            for time, weight in over_time:
                yield element, values | {"weight": weight} | ({"period": time} if time else {})
            if not over_time:
                yield element, values

    for node, attributes in described("node"):
        builder.add_node(node.get("id"), attributes)
    direction = graph.get("defaultedgetype", "undirected")
    for edge, attributes in described("edge"):
        undirected = edge.get("type", direction) != "directed"
        builder.add_edge(edge.get("source"), edge.get("target"), attributes, undirected)
    builder.notes += [
        f"'{name}' changes over time in {label}. Used its first value." for name in sorted(changing)
    ]
    if len(builder.lines) > sum(1 for _ in graph.iter("edge")):
        builder.notes.append(
            f"The weights in {label} change over time. A tie's weight is their sum, unless the "
            "times are read as waves."
        )
    is_multiplex = graph.find(".//edge[@kind]") is not None
    return builder.finish(relation="kind" if is_multiplex else "")


def _time(cell: Element) -> str:
    """When a GEXF value holds: at a moment, or from the start of an interval."""
    if start := cell.get("timestamp") or cell.get("start") or cell.get("startopen"):
        return start.removesuffix(".0")
    end = cell.get("end") or cell.get("endopen")
    return f"until {end.removesuffix('.0')}" if end else ""


GEXF = Format("GEXF", _read, r"(?s)\s*(?=<).{0,2000}?<(?:\w+:)?gexf\b", (".gexf",), plural="graphs")
GRAPHML = Format(
    "GraphML",
    _read,
    r"\s*<(?:\?xml|!--|!doctype|html|(?:\w+:)?graphml)",
    (".graphml",),
    plural="graphs",
)
