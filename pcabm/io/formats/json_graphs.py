"""Node-link JSON, as NetworkX, D3 and Sigma write it, and Cytoscape's JSON."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from pcabm.errors import DataError
from pcabm.io.formats.builder import GraphBuilder, check_nesting, malformed
from pcabm.io.formats.format import COMMENTS, File, Format, Parts, only
from pcabm.io.report import Report
from pcabm.io.tables.table import cell_text

_STRING = re.compile(r'"(?>(?:[^"\\]++|\\.?)*)"?', re.DOTALL)
_ID_KEYS = ("id", "key", "name", "label")
_END_KEYS = (("source", "from"), ("target", "to"))
Record = dict[str, Any]


def _read(file: File) -> Parts:
    label, document, name = file.label, _parse(file.text, file.label), None
    for wrapper in ("graph", "elements"):
        inner = document.get(wrapper) if isinstance(document, dict) else None
        if inner and not {"nodes", "edges", "links"} & document.keys():
            outer, document = document, inner
            name = "Cytoscape JSON" if wrapper == "elements" else name
            if isinstance(document, dict):
                document = {"directed": outer.get("directed", True), **document}
    nodes, edges = _nodes_and_edges(document, label)
    undirected = isinstance(document, dict) and _is_undirected(document)

    builder = GraphBuilder(label, "edge")
    ends = [[_end(edge, names) for names in _END_KEYS] for edge in edges]
    key = _key_of_nodes(nodes, [end for pair in ends for end in pair])
    for position, node in enumerate(nodes):
        if node.get("index") == position:
            del node["index"]
        builder.add_node(position if key is None else node.pop(key, None), node)
    for (source, target), edge in zip(ends, edges, strict=True):
        directed = edge.get("directed", not edge.get("undirected", undirected))
        builder.add_edge(source, target, edge, directed is False)
    # Cytoscape's IDs are its own serial numbers.
    names_from = _ID_KEYS if key is None else (("name",) if "SUID" in builder.node_columns else ())
    return only(builder.finish(names_from).adding(Report(format=name)))


def _is_undirected(document: Record) -> bool:
    """Sigma's library, graphology, says so among its options."""
    options = document.get("options")
    kind = options.get("type") if isinstance(options, dict) else None
    return document.get("directed") is False or kind == "undirected"


def _parse(text: str, label: str) -> Any:
    text = re.sub(r"(?m)^[ \t]*//.*", "", text)
    brackets = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), dtype=np.uint8)
    brackets = brackets[np.isin(brackets, list(b"[]{}"))]
    check_nesting(np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0), label)
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        fault = f"the JSON is broken at character {error.colno:,} ({error.msg})"
        raise malformed(label, error.lineno, fault) from None
    except ValueError:
        raise malformed(label, None, "a number has thousands of digits") from None


def _nodes_and_edges(document: Any, label: str) -> tuple[list[Record], list[Record]]:
    if isinstance(document, list):
        records = [_edge_record(item) for item in document]
        is_edge = list(map(_is_edge, document, records))
        if any(is_edge):
            flagged = list(zip(records, is_edge, strict=True))
            return [r for r, edge in flagged if not edge], [r for r, edge in flagged if edge]
    elif isinstance(document, dict):
        nodes = document.get("nodes", document.get("vertices", []))
        edges = document.get("links") or document.get("edges", document.get("links"))
        if isinstance(nodes, dict):
            nodes = [{**_record(node), "id": key} for key, node in nodes.items()]
        if edges is None and "directed" in document and document.keys() <= {"directed", "nodes"}:
            edges = []
        if isinstance(nodes, list) and isinstance(edges, list):
            return [_record(node) for node in nodes], [_edge_record(edge) for edge in edges]
    raise DataError(
        f"{label} is JSON, but has no lists of 'nodes' and of 'links' or 'edges'. Export the "
        "network as node-link JSON, GraphML or an edge list."
    )


def _is_edge(item: Any, record: Record) -> bool:
    """Cytoscape says which an element is. Otherwise a node, too, may have a field 'source'."""
    if isinstance(item, dict) and "data" in item and item.get("group") in ("nodes", "edges"):
        return item["group"] == "edges"
    ends = [any(name in record for name in names) for names in _END_KEYS]
    return all(ends) or (any(ends) and "id" not in record)


def _record(item: Any) -> Record:
    """An item's fields, with those that tools nest under 'data' brought to the top."""
    if not isinstance(item, dict):
        return {"id": item}
    if isinstance(item.get("data"), dict) and not {"id", "source"} & item.keys():
        return {name: value for name, value in item["data"].items() if name != "selected"}
    record = dict(item)
    for nest in ("data", "attributes", "metadata", "properties"):
        if isinstance(record.get(nest), dict):
            nested, has_id = record.pop(nest), not record.keys().isdisjoint(_ID_KEYS[:2])
            for name, value in nested.items():
                record.setdefault(
                    f"{name} (attribute)" if has_id and name in _ID_KEYS[:2] else name, value
                )
    return record


def _edge_record(item: Any) -> Record:
    if isinstance(item, list) and len(item) in (2, 3):
        return dict(zip(("source", "target", "weight"), item, strict=False))
    return _record(item)


def _end(edge: Record, names: tuple[str, ...]) -> Any:
    key = next((key for name in names for key in edge if key.lower() == name), "")
    end = edge.pop(key, None)
    if isinstance(end, dict):  # D3 puts the node itself in a link once it has been drawn
        return next((end[name] for name in (*_ID_KEYS, "index") if name in end), None)
    return end


def _key_of_nodes(nodes: list[Record], listed: list[Any]) -> str | None:
    """The field that edges refer to, or None if they count the nodes from 0, as D3's may."""
    ends = set(map(cell_text, listed))
    fields = dict.fromkeys(name for node in nodes[:100] for name in node)
    found = {
        field: len(ends & {cell_text(node.get(field)) for node in nodes})
        for key in _ID_KEYS
        for field in fields
        if field.lower() == key
    }
    best = max(found, key=lambda field: found[field], default=None)
    by_position = bool(ends) and ends <= {str(position) for position in range(len(nodes))}
    # Positions are written as numbers, so ends in quotation marks are IDs if any is one.
    enough = 1 if all(isinstance(end, str) for end in listed) else len(ends)
    return None if by_position and (best is None or found[best] < enough) else best


JSON = Format("node-link JSON", _read, COMMENTS + r'(?:\{\s*["}]|\[\s*[{\[\]])', (".json", ".cyjs"))
