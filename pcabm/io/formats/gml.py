"""GML.

Parsed here because igraph refuses text IDs and non-ASCII keys and rounds long numbers, and
NetworkX refuses repeated edges.
"""

from __future__ import annotations

import html
import re
from dataclasses import dataclass, field

from pcabm._text import some
from pcabm.io.formats.graph import GraphBuilder, check_nesting, choose_sheet, malformed
from pcabm.io.listing import EdgeRows
from pcabm.io.options import Trace

_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"\n]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|[a-zA-Z]{2,8});")


@dataclass
class _Block:
    key: str
    line: int
    values: dict[str, str] = field(default_factory=dict)
    blocks: list[_Block] = field(default_factory=list)

    def all(self, key: str) -> list[_Block]:
        return [block for block in self.blocks if block.key.lower() == key]


def read_gml(text: str, label: str, trace: Trace) -> EdgeRows:
    trace.format = "GML"
    if not (graphs := _parse(text, label).all("graph")):
        raise malformed(label, None, "there is no 'graph [' block")
    names = [str(number) for number in range(1, len(graphs) + 1)]
    graph = graphs[choose_sheet(names, label, trace, "graphs")]
    builder = GraphBuilder(label, "line", trace.notes)
    for node in graph.all("node"):
        builder.add_node(node.values.pop("id", None), node.values)
    directed = graph.values.get("directed", "0")
    for edge in graph.all("edge"):
        source, target = (edge.values.pop(end, None) for end in ("source", "target"))
        undirected = edge.values.pop("directed", directed) == "0"
        builder.add_edge(source, target, edge.values, undirected, edge.line)
    return builder.finish(("label", "name"))


def _parse(text: str, label: str) -> _Block:
    open_blocks = [_Block("", 1)]
    key: str | None = None
    line = 1
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token == "\n" or token[0] == "#":
            pass
        elif token == '"':
            raise malformed(label, line, "a quotation mark is never closed")
        elif key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None and token[0] not in '[]"':
            key = token
        elif key is None or token == "]":
            raise malformed(label, line, f"{some([token])} is out of place")
        elif token == "[":
            open_blocks[-1].blocks.append(block := _Block(key, line))
            open_blocks.append(block)
            check_nesting(len(open_blocks) - 1, label)
            key = None
        else:
            values = open_blocks[-1].values
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            if key in values and key in ("id", "source", "target"):
                raise malformed(label, line, f"'{key}' is given twice")
            # A repeated key is how GML writes a list.
            values[key] = f"{values[key][:10_000]}, {value}" if key in values else value
            key = None
        line += token.count("\n")
    if key is not None or len(open_blocks) > 1:
        raise malformed(label, open_blocks[-1].line, "a '[' is never closed, or a value is missing")
    return open_blocks[0]
