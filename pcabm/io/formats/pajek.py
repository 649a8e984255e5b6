"""Pajek networks and projects.

Parsed here because igraph loses which lines are arcs and merges a file's relations, and NetworkX
drops ties from lists.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from pcabm._text import count, some
from pcabm.graph.alignment import check_matrix_size, check_node_count
from pcabm.io.formats.builder import (
    Columns,
    GraphBuilder,
    malformed,
    node_number,
    unescaped,
    whole_number,
)
from pcabm.io.formats.format import COMMENTS, File, Format, Parts
from pcabm.io.listing import EdgeRows
from pcabm.io.report import noting, using
from pcabm.io.tables.delimited import fields
from pcabm.io.tables.table import Table, column_names, table_of_columns

_TIE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_VALUE_SECTIONS = ("partition", "vector")
_IGNORED_SECTIONS = ("permutation", "cluster", "hierarchy", "description")
# After a name without quotation marks may come coordinates, a shape, drawing options or times.
_AFTER_NAME = re.compile(
    r"\s+(?:(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:\s+|$)){2}|\d*\.\d+$|[\[%]"
    r"|(?:ellipse|box|diamond|triangle|cross|empty|[ibl]c|[xy]_fact|s_size)\b)"
)
# Pajek marks a missing value by 999999998, or in older versions by 9999998, and the next number.
_MISSING = re.compile(r"(?:99)?999999[89](?:\.0*)?")
_RELATION_PREFIX = re.compile(r"([0-9]{1,9}):\s*")


@dataclass
class _Section:
    kind: str
    title: str
    line: int
    rows: list[tuple[int, str]] = field(default_factory=list)


@dataclass
class _Relation:
    vertices: _Section
    name: str
    sections: list[_Section] = field(default_factory=list)


def _read(file: File) -> Parts:
    sections = _sections(file.text, file.label)
    relations = _relations(sections, file.label)
    names = column_names([relation.name for relation in relations])
    return {
        name: partial(_network, relation, sections, file.label)
        for name, relation in zip(names, relations, strict=True)
    }


def _read_nodes(file: File) -> Table | None:
    """A partition or a vector, whose values follow the order of the vertices."""
    text = file.text
    declared = re.match(
        r"(?i)(?>(?:\s*(?:%|\*partition|\*vector).*)*)\s*\*vertices\s+(\d{1,12}).*", text
    )
    is_bare = declared and '"' not in text and text.count("*") < 3
    if not (is_bare or file.suffix in (".clu", ".vec")):
        return None
    rows = [line.strip() for line in text[declared.end() if declared else 0 :].split("\n")]
    values = [row for row in rows if row and row[0] != "%"]
    if declared and int(declared[1]) != len(values):
        fault = f"{int(declared[1]):,} values are declared, but {len(values):,} follow"
        raise malformed(file.label, None, fault)
    columns = {"value" if file.suffix == ".vec" else "partition": list(map(_value, values))}
    table = table_of_columns(file.label, columns, range(1, len(values) + 1), "value")
    return table.adding(using(id_column=""), noting(*_on_missing(values, file.label)))


def _value(text: str) -> str | float:
    return math.nan if _MISSING.fullmatch(text) else text


def _on_missing(values: Iterable[str], label: str) -> list[str]:
    if not (codes := list(filter(_MISSING.fullmatch, values))):
        return []
    return [f"Read Pajek's code {codes[0]} in {label} as missing, for {count(len(codes), 'node')}."]


def _network(relation: _Relation, sections: list[_Section], label: str) -> EdgeRows:
    sizes = _sizes(relation.vertices, label)
    n = sizes[0]
    if not relation.sections and len(relation.vertices.rows) < n:
        raise malformed(
            label, relation.vertices.line, f"{n:,} vertices are declared but not listed"
        )

    if any(section.kind == "matrix" for section in relation.sections):
        check_matrix_size(n, label)
    builder = GraphBuilder(label, "line")
    names_given = _vertex_labels(relation.vertices, n, label)
    builder.add_numbered_nodes(n, names_given | _vertex_values(builder, sections, sizes))
    for section in relation.sections:
        if section.kind == "matrix":
            _add_matrix(builder, section, sizes)
        else:
            _add_lines(builder, section, n)
    cells = {section.kind for section in relation.sections} == {"matrix"}
    return builder.finish(("label",), by_position=True, cells=cells, first_mode=_first_mode(sizes))


def _sections(text: str, label: str) -> list[_Section]:
    known = ("network", "vertices", *_TIE_SECTIONS, *_VALUE_SECTIONS, *_IGNORED_SECTIONS)
    sections = [_Section("", "", 1)]
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if heading := re.match(r"\*\s*([A-Za-z]*)\s*(.*)", line):
            if heading[1].lower() not in known:
                raise malformed(label, number, f"{some([line])} is not a Pajek section")
            sections.append(_Section(heading[1].lower(), heading[2], number))
        elif line and line[0] not in "%#":
            sections[-1].rows.append((number, line))
    return sections


def _relations(sections: list[_Section], label: str) -> list[_Relation]:
    """Each network's ties, split by relation number where it has several."""
    relations: dict[tuple[int, str], _Relation] = {}
    networks: list[_Section] = []
    title = ""

    def relation(number: str, name: str = "") -> _Relation:
        default = f"relation {number}" if number else title or f"network {len(networks)}"
        return relations.setdefault(
            (len(networks), number), _Relation(networks[-1], name or default)
        )

    for before, section in pairwise(sections):
        if section.kind == "network":
            title = section.title
        elif (
            section.kind == "vertices"
            and before.kind not in _VALUE_SECTIONS + _IGNORED_SECTIONS[:3]
        ):
            networks.append(section)
        elif section.kind in _TIE_SECTIONS:
            if not networks:
                raise malformed(label, section.line, "ties come before the *Vertices line")
            numbered = re.match(r':\s*([0-9]+)\s*"?([^"]*)', section.title)
            own = relation(numbered[1], numbered[2].strip()) if numbered else None
            parts: dict[str, _Section] = {}
            for line, row in section.rows:
                prefix = _RELATION_PREFIX.match(row)
                key = prefix[1] if prefix else ""
                if key not in parts:
                    parts[key] = _Section(section.kind, "", section.line)
                    (relation(key) if prefix else own or relation("")).sections.append(parts[key])
                parts[key].rows.append((line, row[prefix.end() :] if prefix else row))
            if section.kind == "matrix" and not section.rows:
                raise malformed(label, section.line, "the matrix is empty")
    if not networks:
        raise malformed(label, None, "there is no *Vertices line")
    if not relations:
        declared_empty = (
            [_Section("edges", "", 0)] if any(s.kind in _TIE_SECTIONS for s in sections) else []
        )
        return [_Relation(networks[0], title, declared_empty)]
    return list(relations.values())


def _sizes(vertices: _Section, label: str) -> list[int]:
    """The number of vertices, and of those in the first mode if there are two."""
    words = vertices.title.partition("%")[0].split()[:2] or [""]
    sizes = [whole_number(word, label, vertices.line, "the number of vertices") for word in words]
    check_node_count(sizes[0], label)
    if sizes[-1] > sizes[0]:
        raise malformed(label, vertices.line, "the first mode has more vertices than the network")
    return sizes


def _first_mode(sizes: list[int]) -> int:
    """The number of vertices in the first of two modes, or 0 if there is only one."""
    return sizes[1] if len(sizes) == 2 and sizes[1] < sizes[0] else 0


def _vertex_labels(vertices: _Section, n: int, label: str) -> Columns:
    names: dict[int, str] = {}
    for line, row in vertices.rows:
        if row.count('"') == 1:
            raise malformed(label, line, "a quotation mark is never closed")
        number, name, *_ = [*fields(row), "", ""]
        rest = row[len(number) :].lstrip()
        name = unescaped(name if rest.startswith('"') else _AFTER_NAME.split(rest)[0])
        if names.setdefault(node_number(number, n, label, line) - 1, name) != name:
            raise malformed(label, line, f"vertex {number} is listed twice, with different names")
    return {"label": names} if any(names.values()) else {}


def _vertex_values(builder: GraphBuilder, sections: list[_Section], sizes: list[int]) -> Columns:
    """A project's partitions and vectors that fit this network, or one of its two modes."""
    n, first = sizes[0], _first_mode(sizes)
    # Of two modes of one size, the first is meant.
    starts = {n - first: first, first: 0, n: 0}
    columns = {}
    for heading, section in pairwise(sections):
        values = [row for _, row in section.rows]
        if heading.kind in _VALUE_SECTIONS and values and len(values) in starts:
            name = re.sub(r"(?i)\.(clu|vec)$", "", heading.title.strip('"')) or heading.kind
            columns[name] = dict(enumerate(map(_value, values), starts[len(values)]))
            builder.notes += _on_missing(values, f"{some([name])} of {builder.label}")
    return columns


def _add_lines(builder: GraphBuilder, section: _Section, n: int) -> None:
    undirected = section.kind.startswith("edges")
    is_list = section.kind.endswith("list")
    for line, row in section.rows:
        words = row.split()
        if len(words) < (1 if is_list else 2):
            raise malformed(builder.label, line, "the tie has only one end")
        ends = words if is_list else words[:2]
        source, *targets = (node_number(end, n, builder.label, line) for end in ends)
        # Drawing options, which start with a letter, and time spans may follow the two ends.
        weighted = (
            not is_list and len(words) > 2 and not re.match(r"(?!NA|nan|inf)[a-zA-Z\[%]", words[2])
        )
        for target in targets:
            builder.add_edge(
                source, target, {"weight": _value(words[2])} if weighted else {}, undirected, line
            )


def _add_matrix(builder: GraphBuilder, section: _Section, sizes: list[int]) -> None:
    two_mode = _first_mode(sizes) > 0
    rows, columns = (sizes[1], sizes[0] - sizes[1]) if two_mode else (sizes[0], sizes[0])
    found = sum(len(row.split()) for _, row in section.rows)
    if found != rows * columns:
        fault = f"the matrix has {found:,} values instead of {rows * columns:,}"
        raise malformed(builder.label, section.line, fault)
    cells = ((line, value) for line, row in section.rows for value in row.split())
    for position, (line, value) in enumerate(cells):
        if value.strip("0."):
            i, j = divmod(position, columns)
            builder.add_edge(
                i + 1, j + 1 + rows * two_mode, {"weight": _value(value)}, two_mode, line
            )


PAJEK = Format(
    "Pajek",
    _read,
    # A title may stand above the first section.
    COMMENTS + r"(?:\*(?:vertices|network|partition|vector)\b|(?:.*\n\s*){1,3}?\*vertices +\d)",
    (".paj", ".clu", ".vec"),
    read_nodes=_read_nodes,
)
