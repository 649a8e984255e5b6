"""Cytoscape's simple interaction format: a source, a kind of interaction, and its targets."""

from __future__ import annotations

from pcabm.io.formats.builder import GraphBuilder, malformed
from pcabm.io.formats.format import File, Format, Parts, only


def _read(file: File) -> Parts:
    text, label = file.text, file.label
    builder = GraphBuilder(label, "line")
    # Names may contain spaces only in a file that has tabs.
    separator = "\t" if "\t" in text else None
    nodes: dict[str, None] = {}
    for line, row in enumerate(text.split("\n"), 1):
        words = [word.strip() for word in row.split(separator) if word.strip()]
        if not words or row.startswith("# "):
            continue
        if len(words) == 2:
            raise malformed(label, line, "expected a source, a kind of interaction and a target")
        nodes.update(dict.fromkeys([words[0], *words[2:]]))
        for target in words[2:]:
            builder.add_edge(words[0], target, {"interaction": words[1]}, False, line)
    for node in nodes:
        builder.add_node(node, {})
    return only(builder.finish())


SIF = Format("Cytoscape SIF", _read, suffixes=(".sif",))
