"""GML.

Parsed here because igraph refuses text IDs and non-ASCII keys and rounds long numbers, and
NetworkX refuses repeated edges.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import partial

from pcabm._text import some
from pcabm.io.formats.builder import GraphBuilder, check_nesting, malformed, unescaped
from pcabm.io.formats.format import File, Format, Parts
from pcabm.io.listing import EdgeRows

_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"\n]|[^\s\[\]"]+')


@dataclass
class _Block:
    key: str
    line: int
    values: dict[str, str] = field(default_factory=dict)
    blocks: list[_Block] = field(default_factory=list)

    def all(self, key: str) -> list[_Block]:
        return [block for block in self.blocks if block.key.lower() == key]


def _read(file: File) -> Parts:
    if not (graphs := _parse(file.text, file.label).all("graph")):
        raise malformed(file.label, None, "there is no 'graph [' block")
    return {str(at): partial(_graph, graph, file.label) for at, graph in enumerate(graphs, 1)}


def _graph(graph: _Block, label: str) -> EdgeRows:
    builder = GraphBuilder(label, "line")
    for node in graph.all("node"):
        values = dict(node.values)
        builder.add_node(values.pop("id", None), values)
    directed = graph.values.get("directed", "0")
    for edge in graph.all("edge"):
        values = dict(edge.values)
        source, target = (values.pop(end, None) for end in ("source", "target"))
        undirected = values.pop("directed", directed) == "0"
        builder.add_edge(source, target, values, undirected, edge.line)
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
            value = unescaped(token.strip('"'))
            if key in values and key in ("id", "source", "target"):
                raise malformed(label, line, f"'{key}' is given twice")
            # A repeated key is how GML writes a list.
            values[key] = f"{values[key][:10_000]}, {value}" if key in values else value
            key = None
        line += token.count("\n")
    if key is not None or len(open_blocks) > 1:
        raise malformed(label, open_blocks[-1].line, "a '[' is never closed, or a value is missing")
    return open_blocks[0]


GML = Format(
    "GML",
    _read,
    r'(?>(?:\s*+(?:#.*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|\S++)))*)\s*+graph\s*\[',
    (".gml",),
    plural="graphs",
)
