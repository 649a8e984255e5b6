"""What the parsers of graph files share: collecting nodes and edges, and common refusals."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pcabm._limits import MAX_NESTING
from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count
from pcabm.graph.identifiers import look_alike_note, match
from pcabm.io.listing import EdgeRows
from pcabm.io.report import noting
from pcabm.io.tables.table import cell_text, check_cells, clean_text, table_of_columns

Columns = dict[str, dict[int, Any]]
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|[a-zA-Z]{2,8});")


class GraphBuilder:
    """Nodes and edges as a parser meets them. Messages place an edge by ``unit`` and number."""

    def __init__(self, label: str, unit: str) -> None:
        self.label, self.unit = label, unit
        self.notes: list[str] = []
        self.keys: dict[str, int] = {}
        self.node_columns: Columns = {}
        self.edge_columns: Columns = {}
        self.ends: tuple[list[str], list[str]] = ([], [])
        self.lines: list[int] = []
        self.undirected: list[bool] = []
        self.repeated: list[str] = []

    def add_node(self, key: Any, attributes: Mapping[str, Any]) -> None:
        if not (key := clean_text(cell_text(key))):
            raise DataError(f"{self.label}: node {len(self.keys) + 1:,} has no ID. Give it one.")
        if key in self.keys:
            self.repeated.append(key)
        position = self.keys.setdefault(key, len(self.keys))
        for name, value in attributes.items():
            earlier = self.node_columns.setdefault(name, {}).setdefault(position, value)
            if earlier is not value and earlier != value:
                raise DataError(
                    f"{self.label} lists the node {some([key])} twice, with different values of "
                    f"{some([name])}. Keep one of the two."
                )

    def add_numbered_nodes(self, n: int, columns: Columns, first: int = 1) -> None:
        check_node_count(n, self.label)
        self.keys = {str(position + first): position for position in range(n)}
        self.node_columns = columns

    def add_edge(
        self,
        source: Any,
        target: Any,
        attributes: Mapping[str, Any],
        undirected: bool,
        line: int = 0,
    ) -> None:
        position = len(self.lines)
        self.lines.append(line or position + 1)
        self.undirected.append(undirected)
        for ends, end, side in zip(self.ends, (source, target), ("source", "target"), strict=True):
            if not (key := cell_text(end).strip()):
                raise DataError(
                    f"{self.label}, {self.unit} {self.lines[-1]:,}: the edge has no {side}. Add "
                    "it, or remove the edge."
                )
            ends.append(key)
        for name, value in attributes.items():
            self.edge_columns.setdefault(name, {})[position] = value

    def finish(
        self,
        names_from: Sequence[str] = (),
        *,
        by_position: bool = False,
        cells: bool = False,
        first_mode: int = 0,
        relation: str = "",
    ) -> EdgeRows:
        """The graph, its nodes renamed by the first of ``names_from`` that tells them all apart.

        ``by_position`` says that the keys only count the nodes. If the file declares two modes,
        ``first_mode`` is how many nodes, from the top, are in the first. ``relation`` is the
        attribute by which the format tells several relations apart.
        """
        others = {
            f"{name} (attribute)" if name in ("source", "target") else name: values
            for name, values in _filled(self.edge_columns, len(self.lines), self.label).items()
        }
        columns = {"source": self.ends[0], "target": self.ends[1], **others}
        table = table_of_columns(self.label, columns, np.array(self.lines, dtype=int), self.unit)
        at, distinct = pd.factorize(table.codes[:, :2].ravel())
        keys, positions = self._declared(table.texts.values[distinct])
        pairs = positions[at].reshape(-1, 2)

        node_columns = _filled(self.node_columns, len(keys), self.label)
        nodes = table_of_columns(self.label, node_columns, np.arange(1, len(keys) + 1), "node")
        unique = [
            column
            for name in (*names_from, "name", "label")
            for column, title in enumerate(nodes.names)
            if title.lower() == name
            and nodes.codes[:, column].all()
            and nodes.column(column).is_unique
        ]
        renamed = bool(unique) and nodes.names[unique[0]].lower() in names_from
        ids = nodes.column(unique[0]) if renamed else keys
        self.notes += look_alike_note(keys)
        kept = [
            column
            for column, name in enumerate(nodes.names)
            if name.lower() not in ("id", "name", "label") or not nodes.column(column).equals(ids)
        ]
        return EdgeRows(
            label=self.label,
            ids=ids,
            named=renamed or not by_position or bool(kept),
            attributes=nodes.columns(kept),
            aliases=(keys, *(nodes.column(column) for column in dict.fromkeys(unique))),
            second=np.arange(len(ids)) >= first_mode if first_mode else None,
            table=table,
            source=pairs[:, 0],
            target=pairs[:, 1],
            undirected=np.array(self.undirected, dtype=bool),
            cells=cells,
            is_declared=True,
            relation=table.names.index(relation) if relation in table.names else None,
            report=table.report + nodes.report + noting(*self.notes),
        )

    def _declared(self, ends: pd.Index) -> tuple[pd.Index, np.ndarray]:
        """All the nodes' keys, and the position among them of each of ``ends``."""
        keys = pd.Index(list(self.keys), dtype="str")
        positions = match(ends, keys)
        if len(strangers := ends[positions < 0]):
            if len(strangers) == len(ends) and len(keys):
                raise DataError(
                    f"{self.label}: the edges ({some(ends)}) and the nodes ({some(keys)}) have no "
                    "IDs in common. Use the same IDs in both."
                )
            if len(keys):
                self.notes.append(
                    f"Added {count(len(strangers), 'node')} that edges use but {self.label} does "
                    f"not list ({some(strangers)})."
                )
            positions[positions < 0] = len(keys) + np.arange(len(strangers))
            keys = keys.append(strangers)
        if self.repeated:
            self.notes.append(
                f"Merged {count(len(self.repeated), 'repeated node')} ({some(self.repeated)})."
            )
        if not len(keys):
            raise DataError(f"{self.label} has no nodes. Export it again.")
        check_node_count(len(keys), self.label)
        return keys, positions


def _filled(columns: Columns, n: int, label: str) -> dict[str, list[Any]]:
    check_cells(len(columns) * n, label)
    return {name: list(map(values.get, range(n))) for name, values in columns.items()}


def graph_of_columns(
    label: str,
    n: int,
    nodes: Mapping[str, pd.Series],
    ends: np.ndarray,
    edges: Mapping[str, pd.Series],
    *,
    directed: bool,
    first_mode: int = 0,
    first: int = 1,
) -> EdgeRows:
    """A graph held as columns, whose ``ends`` count from 0. Unnamed nodes count from ``first``."""
    if ends.size and not 0 <= ends.min() <= ends.max() < n:
        raise malformed(label, None, f"an edge has an end that is not among the {n:,} nodes")
    builder = GraphBuilder(label, "edge")
    node_columns, builder.edge_columns = (
        {name: dict(enumerate(column.tolist())) for name, column in columns.items()}
        for columns in (nodes, edges)
    )
    builder.add_numbered_nodes(n, node_columns, first)
    for source, target in (ends.astype(np.int64) + first).tolist():
        builder.add_edge(source, target, {}, not directed)
    return builder.finish(("name",), by_position=first == 1, first_mode=first_mode)


def unescaped(text: str) -> str:
    """Text with character references, such as ``&#233;``, as the characters."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def check_nesting(depth: int, label: str) -> None:
    if depth > MAX_NESTING:
        raise DataError(
            f"{label} is nested more than {MAX_NESTING} levels deep, which is the limit. Export "
            "it as a plain graph or an edge list."
        )


def malformed(label: str, line: int | None, fault: str) -> DataError:
    place = label if line is None else f"{label}, line {line:,}"
    return DataError(f"{place}: {fault}. Correct the file, or export it again if it was cut off.")


def whole_number(text: str, label: str, line: int | None, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", text):
        raise malformed(label, line, f"expected {what}, but found {some([text])}")
    return int(text)


def node_number(text: str, n: int, label: str, line: int) -> int:
    """A node's number, from 1 to n."""
    number = whole_number(text, label, line, "a node's number")
    if not 1 <= number <= n:
        raise malformed(label, line, f"node {number} is not among the nodes 1 to {n:,}")
    return number
