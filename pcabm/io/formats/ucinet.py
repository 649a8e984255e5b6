"""UCINET's DL text, parsed here because igraph reads neither several matrices nor row labels."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import pandas as pd

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_matrix_size, check_node_count
from pcabm.graph.form import told_apart
from pcabm.io.formats.builder import GraphBuilder, malformed, node_number, whole_number
from pcabm.io.formats.format import File, Format, Parts
from pcabm.io.listing import EdgeRows
from pcabm.io.report import using
from pcabm.io.tables.table import Table, check_cells, column_names, table_of_columns

_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_LABELS = re.compile(r"(?i)\b(?:(row|col|column|level|matrix)[ \t]+)?labels[ \t]*:")
_EMBEDDED = re.compile(r"(?i)\b(?:(row|col)\w*[ \t]+)?labels\s*=?\s*embedded\b")
# A keyword may also follow a list of labels.
_SETTING = re.compile(r"(?im)^[ \t]*(?:(?:format|n[mrc]?) *=|diagonal[ =]+(?:ab|pre)sent).*")
_SHORT_FORMS = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el1": "edgelist1",
    "edgelist": "edgelist1",
    "nl1": "nodelist1",
    "nodelist": "nodelist1",
    "el2": "edgelist2",
    "nl2": "nodelist2",
}
_MOST_MATRICES = 10_000
Rows = list[tuple[int, list[str]]]
Labels = tuple[list[str], list[str]]
Cells = Iterator[tuple[int, int, int, str]]


@dataclass(frozen=True)
class _Header:
    """``shape`` is the numbers of rows and of columns, and ``labels`` has the names of each.

    ``embedded`` says of each whether its names stand among the data.
    """

    shape: tuple[int, int]
    matrices: tuple[str, ...]
    layout: str
    diagonal: bool
    embedded: tuple[bool, bool]
    labels: Labels
    two_mode: bool


def _read(file: File) -> Parts:
    header, rows = _parse(file)
    return {
        name: partial(_network, header, rows, chosen, file.label)
        for chosen, name in enumerate(header.matrices)
    }


def _read_nodes(file: File) -> Table | None:
    """A matrix with a row for each node and a column for each attribute."""
    header, rows = _parse(file)
    if header.layout != "fullmatrix":
        return None
    (down, across), cells = _matrix(header, rows, 0, file.label)
    if header.shape[0] == header.shape[1] and (not across or down == across):
        return None
    check_cells(header.shape[0] * header.shape[1], file.label)
    values: list[list[str]] = [[] for _ in range(header.shape[1])]
    for _, column, _, value in cells:
        values[column].append(value)
    names = column_names((["id"] if down else []) + (across or [""] * len(values)))
    columns = dict(zip(names, ([down] if down else []) + values, strict=True))
    table = table_of_columns(file.label, columns, range(1, header.shape[0] + 1), "row")
    return table if down else table.adding(using(id_column=""))


def _parse(file: File) -> tuple[_Header, Rows]:
    text = file.text
    start = re.search(r"(?i)\bdata[ \t]*:", text)
    if start is None:
        raise malformed(file.label, None, "there is no 'DATA:' line")
    header = _header(text[: start.start()], file.label, bool(file.options.two_mode))
    lines = enumerate(text[start.end() :].split("\n"), text.count("\n", 0, start.end()) + 1)
    return header, [(number, words) for number, line in lines if (words := _words(line))]


def _network(header: _Header, rows: Rows, chosen: int, label: str) -> EdgeRows:
    builder = GraphBuilder(label, "line")
    is_list = "list" in header.layout
    if is_list:
        down, across = _add_lists(builder, header, _part(rows, chosen, header, label))
    else:
        down, across = _add_matrix(builder, header, rows, chosen)
    first, names = header.shape[0] * header.two_mode, down or across
    n, prefix = first + header.shape[1], ""
    if header.two_mode and names:
        down += [f"row {number + 1}" for number in range(len(down), first)]
        across += [f"column {number + 1}" for number in range(len(across), header.shape[1])]
        ids, prefix = told_apart(pd.Index(down), pd.Index(across), "column", builder.notes)
        names = ids.tolist()
    elif down and across:
        _check_same_names(down, across, label)
    if len(set(names)) < len(names):
        builder.notes.append(
            f"Some labels in {label} are repeated, so its nodes keep their numbers."
        )
    elif names:
        names += [f"node {number}" for number in range(len(names) + 1, n + 1)]
    builder.add_numbered_nodes(n, {"label": dict(enumerate(names))} if names else {})
    listing = builder.finish(("label",), by_position=True, cells=not is_list, first_mode=first)
    return replace(listing, prefix=prefix)


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _header(text: str, label: str, as_two_mode: bool) -> _Header:
    settings, *parts = _LABELS.split(text)
    settings += "\n".join(_SETTING.findall(text))
    embedded = {side.lower() for side in _EMBEDDED.findall(text)}

    def setting(name: str, default: str = "") -> str:
        pattern = rf"(?i)\b{name}\b\s*=?\s*(\w+)"
        found = re.search(pattern, settings) or re.search(pattern.replace("=?", "="), text)
        return found[1].lower() if found else default

    size = setting("n") or setting("nr")
    layout = _SHORT_FORMS.get(given := setting("format", "fm"), given)
    if layout not in _SHORT_FORMS.values():
        raise DataError(
            f"{label} is in a DL format that is not read ('{given}'). Export it as a full matrix "
            "or as an edge list."
        )
    n, width = (
        whole_number(word, label, 1, "the number of nodes, as in N=20")
        for word in (size, setting("nc", size))
    )
    check_node_count(max(n, width), label)
    matrices = whole_number(setting("nm", "1"), label, 1, "the number of matrices")
    if not 1 <= matrices <= _MOST_MATRICES:
        raise malformed(label, 1, f"NM must be from 1 to {_MOST_MATRICES:,}")

    lists: dict[str, list[str]] = {}
    for kind, body in zip(parts[::2], parts[1::2], strict=True):
        kind = {"level": "matrix", "column": "col"}.get(
            (kind or "row").lower(), (kind or "row").lower()
        )
        body = re.sub(r"(?m)^\s*:", "", _SETTING.sub("", _EMBEDDED.sub("", body)))
        expected = {"matrix": matrices, "col": width}.get(kind, n)
        names = _words(body)
        if len(names) > expected:  # one label a line, with spaces and no quotation marks
            names = [line.strip() for line in body.split("\n") if line.strip()]
        if len(names) != expected:
            raise malformed(label, None, f"there are {len(names):,} labels, not {expected:,}")
        lists[kind] = names
    down, across = lists.get("row", []), lists.get("col", [])
    apart = bool(down and across) and set(map(str.casefold, down)).isdisjoint(
        map(str.casefold, across)
    )
    two_mode = (
        n != width or apart or layout.endswith("2") or (as_two_mode and layout == "fullmatrix")
    )
    if two_mode and (layout.endswith("half") or not (n and width)):
        raise malformed(label, 1, f"a {n:,} by {width:,} matrix cannot be in the format '{given}'")
    if down and across and not two_mode:
        _check_same_names(down, across, label)
    return _Header(
        (n, width),
        column_names(lists.get("matrix") or [f"matrix {at + 1}" for at in range(matrices)]),
        layout,
        diagonal=two_mode or setting("diagonal") != "absent",
        embedded=(bool(embedded & {"", "row"}), bool(embedded & {"", "col"})),
        labels=(down, across),
        two_mode=two_mode,
    )


def _check_same_names(rows: list[str], columns: list[str], label: str) -> None:
    for row, column in zip(rows, columns, strict=True):
        if row.casefold() != column.casefold():
            raise DataError(
                f"{label}: the matrix's row and column names differ ({some([row, column])}). Give "
                "both the same names in the same order."
            )


def _part(rows: Rows, chosen: int, header: _Header, label: str) -> Rows:
    """One matrix's lines, where a line with '!' or '|' ends each."""
    parts: list[Rows] = [[]]
    for row in rows:
        if row[1] in (["!"], ["|"]):
            parts.append([])
        else:
            parts[-1].append(row)
    if len(parts) < len(header.matrices) or any(parts[len(header.matrices) :]):
        raise malformed(label, None, f"the data does not hold {len(header.matrices)} matrices")
    return parts[chosen]


def _add_lists(builder: GraphBuilder, header: _Header, rows: Rows) -> Labels:
    down, across = map(list, header.labels)
    names = (down, across) if header.two_mode else (down or across,) * 2
    numbers = [{name.casefold(): at for at, name in enumerate(side, 1)} for side in names]
    is_edge_list = header.layout.startswith("edgelist")

    def node(word: str, line: int, side: int) -> int:
        known, size = numbers[side], header.shape[side]
        if not any(header.embedded) and (word.isdigit() or word.casefold() not in known):
            return node_number(word, size, builder.label, line)
        if word.casefold() not in known:
            if len(names[side]) == size:
                fault = f"{some([word])} is one node more than the {size:,} declared"
                raise malformed(builder.label, line, fault)
            names[side].append(word)
            known[word.casefold()] = len(names[side])
        return known[word.casefold()]

    for line, words in rows:
        if is_edge_list and len(words) > 3:
            raise malformed(builder.label, line, "a tie has more than two ends and a weight")
        source = node(words[0], line, 0)
        weight = {"weight": words[2]} if is_edge_list and len(words) == 3 else {}
        for word in words[1:2] if is_edge_list else words[1:]:
            target = node(word, line, header.two_mode) + header.shape[0] * header.two_mode
            builder.add_edge(source, target, weight, header.two_mode, line)
    return names[0], names[1]


def _columns_of_row(header: _Header, row: int) -> Iterator[int]:
    first = row if header.layout == "upperhalf" else 0
    last = row + 1 if header.layout == "lowerhalf" else header.shape[1]
    return (column for column in range(first, last) if header.diagonal or column != row)


def _matrix(header: _Header, rows: Rows, chosen: int, label: str) -> tuple[Labels, Cells]:
    """The names of the rows and the columns, and each cell's row, column, line and value."""
    (n, width), (by_row, by_column) = header.shape, header.embedded
    check_matrix_size(min(n, width), label)
    size = n * width if header.layout == "fullmatrix" else n * (n + 1) // 2
    size += n * by_row + width * by_column - n * (not header.diagonal)
    rows = [row for row in rows if row[1] != ["!"]]
    found = sum(len(words) for _, words in rows)
    if found != size * len(header.matrices):
        fault = f"the data has {found:,} values instead of {size * len(header.matrices):,}"
        raise malformed(label, rows[-1][0] if rows else None, fault)
    words = islice(((line, word) for line, words in rows for word in words), chosen * size, None)
    across = [word for _, word in islice(words, width * by_column)]
    down, by_rows = [], []
    for row in range(n):
        down += [word for _, word in islice(words, by_row)]
        by_rows.append(list(islice(words, sum(1 for _ in _columns_of_row(header, row)))))
    cells = (
        (row, column, *cell)
        for row in range(n)
        for column, cell in zip(_columns_of_row(header, row), by_rows[row], strict=True)
    )
    return (down or list(header.labels[0]), across or list(header.labels[1])), cells


def _add_matrix(builder: GraphBuilder, header: _Header, rows: Rows, chosen: int) -> Labels:
    labels, cells = _matrix(header, rows, chosen, builder.label)
    half = header.layout != "fullmatrix"
    for row, column, line, value in cells:
        if value.strip("0.") or value == ".":
            ends = row + 1, column + 1 + header.shape[0] * header.two_mode
            builder.add_edge(*ends, {"weight": value}, half, line)
            if half:
                builder.add_edge(*ends[::-1], {"weight": value}, half, line)
    return labels


DL = Format(
    "UCINET DL",
    _read,
    r"\s*dl\b[\s,]*"
    r"(?:(?:n|nr|nm|nc)\s*[=\s]\s*\d+(?![\s\d]*$)(?=[\s\S]*data\s*:)|(?:n|nr|format)\s*=)",
    (".dl",),
    read_nodes=_read_nodes,
    plural="matrices",
)
