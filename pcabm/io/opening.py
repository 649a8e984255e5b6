"""Recognising a source's format by its content, and choosing among its sheets or files."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.errors import DataError
from pcabm.io import vocabulary
from pcabm.io.adjacency_list import as_edge_table
from pcabm.io.decoding import decode
from pcabm.io.delimited import split_text
from pcabm.io.edge_list import names_both_ends, read_edge_list
from pcabm.io.formats.frames import frame_table
from pcabm.io.formats.gml import read_gml
from pcabm.io.formats.graph import find_sheet, malformed
from pcabm.io.formats.json_graphs import read_json
from pcabm.io.formats.matrix_market import read_matrix_market
from pcabm.io.formats.pajek import read_pajek
from pcabm.io.formats.sif import read_sif
from pcabm.io.formats.ucinet import read_dl
from pcabm.io.formats.workbook import Sheets, other_sheets, xlsx_sheets
from pcabm.io.formats.xml_graphs import read_xml
from pcabm.io.header import TOP_ROWS
from pcabm.io.listing import EdgeRows, Square
from pcabm.io.matrix import is_matrix, read_matrix
from pcabm.io.node_table import known_texts, matches_by_column
from pcabm.io.options import ReadOptions, Trace
from pcabm.io.sources import (
    Source,
    Upload,
    label_of,
    load,
    open_zip,
    stem_of,
    suffix_of,
    unreadable,
    zip_member,
)
from pcabm.io.table import Table, table_of_columns

Parser = Callable[[str, str, Trace], EdgeRows]

_COMMENTS = r"(?:\s*+(?:[%#]|//).*+)*+\s*+"
_SIGNATURES: list[tuple[str, Parser]] = [
    (r"\s*<(?:\?xml|!--|!doctype|html|(?:\w+:)?(?:graphml|gexf))", read_xml),
    (r"\s*%+ ?MatrixMarket", read_matrix_market),
    (_COMMENTS + r'(?:\{\s*["}]|\[\s*[{\[\]])', read_json),
    (_COMMENTS + r"\*(?:vertices|network)\b", read_pajek),
    (
        r"\s*dl\b[\s,]*(?:(?:n|nr|nm|nc)\s*[=\s]\s*\d+(?![\s\d]*$)(?=[\s\S]*data\s*:)|(?:n|nr|format)\s*=)",
        read_dl,
    ),
    (r'(?:\s*+(?:#.*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|\S++)))*+\s*+graph\s*\[', read_gml),
]
_BY_SUFFIX: dict[str, Parser] = {
    **dict.fromkeys((".graphml", ".gexf"), read_xml),
    **dict.fromkeys((".json", ".cyjs"), read_json),
    ".gml": read_gml,
    ".mtx": read_matrix_market,
    ".sif": read_sif,
    ".dl": read_dl,
    ".paj": read_pajek,
}
_UNREAD = {
    r'\s*(?:strict\s+)?(?:di)?graph\s*(?:\w+|"[^"]*")?\s*\{': "a Graphviz drawing",
    r"\s*nodedef>": "a GDF file",
    r"\s*\*(?:node|tie) (?:data|properties)": "a VNA file",
    r"version https://git-lfs": "only a pointer to a file in Git LFS",
}
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NOT_DATA = re.compile(
    r"(?i)(?:^|/)(?:__MACOSX/|\.|readme|licen[cs]e|gprops\.csv$)|/$|\.(?:pdf|md|docx?|html?)$"
)
_MOST_SHEETS_TRIED = 20


@dataclass(frozen=True)
class NodeSource:
    """A node table, and whether its format lists the nodes in order without IDs."""

    table: Table
    in_order: bool = False


@dataclass(frozen=True)
class Opened:
    """A network file, with the node table that came inside it, if any."""

    name: str
    listing: EdgeRows | Square
    nodes: NodeSource | None = None


def open_network(source: Source, trace: Trace, node_trace: Trace | None = None) -> Opened:
    """Given ``node_trace``, also look for a node table among the source's sheets or files."""
    if isinstance(source, pd.DataFrame):
        table = frame_table(source, "DataFrame", of_nodes=False)
        return Opened("Network", _interpret(table, "DataFrame", trace))
    file = load(source)
    name = stem_of(file.name)
    if (sheets := _sheets(file)) is not None:
        return Opened(name, *_open_workbook(file, sheets, trace, node_trace))
    if file.data.startswith(_ZIP):
        return Opened(name, *_open_archive(file, trace, node_trace))
    return Opened(name, _open_text(file, trace))


def open_node_table(source: Source, trace: Trace) -> NodeSource:
    if isinstance(source, pd.DataFrame):
        return NodeSource(frame_table(source, "DataFrame of nodes", of_nodes=True))
    file = load(source)
    if (sheets := _sheets(file)) is not None:
        trace.sheets = tuple(sheets)
        name = _given(file, trace) or _named(trace.sheets, vocabulary.NODE_SHEETS)
        name = name or max(trace.sheets[:_MOST_SHEETS_TRIED], key=lambda s: _size(sheets[s]()))
        trace.use(sheet=name)
        return NodeSource(sheets[name]())
    if file.data.startswith(_ZIP):
        trace.sheets = _members(file)
        name = (
            _given(file, trace) or _named(trace.sheets, vocabulary.NODE_SHEETS) or trace.sheets[0]
        )
        trace.use(sheet=name)
        file = zip_member(file, name)
    return _open_node_text(file, trace)


def _open_text(file: Upload, trace: Trace) -> EdgeRows | Square:
    text, label = decode(file, trace), label_of(file)
    if parser := _parser(text, file):
        listing = parser(text, label, trace)
        trace.preview = listing.table.preview()
        return listing
    return _interpret(split_text(text, label, trace, suffix_of(file.name)), "text", trace)


def _parser(text: str, file: Upload) -> Parser | None:
    head = text[:20_000]
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise unreadable(label_of(file), kind)
    for pattern, parser in _SIGNATURES:
        if re.match(pattern, head, re.IGNORECASE):
            return parser
    return _BY_SUFFIX.get(suffix_of(file.name))


def _open_node_text(file: Upload, trace: Trace) -> NodeSource:
    text, label, suffix = decode(file, trace), label_of(file), suffix_of(file.name)
    declared = re.match(
        r"(?i)(?:\s*(?:%|\*partition|\*vector).*)*+\s*\*vertices\s+(\d{1,12}).*", text
    )
    if suffix in (".clu", ".vec") or (declared and '"' not in text and text.count("*") < 3):
        rows = [line.strip() for line in text[declared.end() if declared else 0 :].split("\n")]
        values = [row for row in rows if row and row[0] != "%"]
        if declared and int(declared[1]) != len(values):
            fault = f"{int(declared[1]):,} values are declared, but {len(values):,} follow"
            raise malformed(label, None, fault)
        columns = {"value" if suffix == ".vec" else "partition": values}
        table = table_of_columns(label, columns, np.arange(1, len(values) + 1), "value")
        return NodeSource(table, in_order=True)
    if _parser(text, file):
        raise DataError(
            f"{label} is a network file, not a node table. Open it as the network, or give a "
            "table with one row for each node."
        )
    return NodeSource(split_text(text, label, trace, suffix))


def _interpret(table: Table, medium: str, trace: Trace) -> EdgeRows | Square:
    matrix = is_matrix(table, trace)
    if (ties := as_edge_table(table, trace, may_be_matrix=matrix)) is not None:
        trace.use(layout="edges", header=0)
        trace.format, trace.preview = f"adjacency list ({medium})", table.preview()
        # The two columns are not the file's, so they are no guesses to show or override.
        return read_edge_list(ties, replace(trace, used={}))
    trace.use(layout="matrix" if matrix else "edges")
    trace.format = f"{'adjacency matrix' if matrix else 'edge list'} ({medium})"
    return read_matrix(table, trace) if matrix else read_edge_list(table, trace)


def _sheets(file: Upload) -> Sheets | None:
    """A workbook's sheets, or None for any other file."""
    names = open_zip(file).namelist() if file.data.startswith(_ZIP) else []
    if "xl/workbook.xml" in names:
        sheets = xlsx_sheets(file)
    elif file.data.startswith(_OLE) or {"xl/workbook.bin", "content.xml"} & set(names):
        sheets = other_sheets(file)
    elif "[Content_Types].xml" in names or "Index/Document.iwa" in names:
        raise unreadable(label_of(file), "an office document other than an Excel workbook")
    else:
        return None
    if not sheets:
        raise DataError(f"{label_of(file)} has no visible sheet of cells. Unhide it, and save.")
    return sheets


def _members(file: Upload) -> tuple[str, ...]:
    names = tuple(name for name in open_zip(file).namelist() if name and not _NOT_DATA.search(name))
    if not names:
        raise DataError(f"{label_of(file)} holds no data files. Check that it is the right one.")
    return names


def _given(file: Upload, trace: Trace) -> str | None:
    given = trace.given("sheet")
    return trace.sheets[find_sheet(given, trace.sheets, label_of(file))] if given else None


def _named(names: tuple[str, ...], words: list[str]) -> str | None:
    """The sheet or file whose name is one of the words, or else contains one."""
    stems = {name: stem_of(PurePosixPath(name).name) for name in names}
    exact = (name for word in words for name in names if vocabulary.word(stems[name]) == word)
    partly = (name for word in words for name in names if word in vocabulary.parts(stems[name]))
    return next(exact, None) or next(partly, None)


def _size(table: Table) -> tuple[bool, int]:
    return table.codes.any(axis=0).sum() > 1, len(table)


def _choose_network(file: Upload, tables: Sheets, trace: Trace) -> str:
    """The sheet with the ties: by the user's choice, its name, its content or its size."""

    def holds_ties(name: str) -> bool:
        table = tables[name]()
        top = (table.row(row) for row in range(min(len(table), TOP_ROWS)))
        try:
            return any(map(names_both_ends, top)) or is_matrix(table, Trace(ReadOptions(), []))
        except DataError:
            return False

    names = trace.sheets = tuple(tables)
    chosen = _given(file, trace)
    if chosen is None:
        others = [name for name in names if not _named((name,), vocabulary.NODE_SHEETS)] or [*names]
        others = others[:_MOST_SHEETS_TRIED]
        chosen = (
            (others[0] if len(others) == 1 else None)
            or _named(tuple(others), vocabulary.EDGE_SHEETS)
            or next(filter(holds_ties, others), None)
            or max(others, key=lambda name: _size(tables[name]()))
        )
        if len(others) > 1:
            trace.notes.append(
                f"Read the ties from {some([chosen])} in {label_of(file)}, which also has "
                f"{some(name for name in names if name != chosen)}."
            )
    trace.use(sheet=chosen)
    return chosen


def _choose_nodes(
    file: Upload, tables: Sheets, ties: str, listing: EdgeRows | Square, trace: Trace
) -> str | None:
    def lists_the_nodes(name: str) -> bool:
        try:
            table = tables[name]()
            if len(table) < 2 or is_matrix(table, Trace(ReadOptions(), [])):
                return False
        except DataError:
            return False
        if any(names_both_ends(table.row(row)) for row in range(min(len(table), 5))):
            return False
        matches = matches_by_column(table, known_texts(table, listing)).max()
        return bool(matches > max(len(listing.ids), len(table) - 1) / 2)

    trace.sheets = tuple(tables)
    others = tuple(name for name in tables if name != ties)
    chosen = _given(file, trace)
    if trace.given("sheet") is None:
        chosen = _named(others, vocabulary.NODE_SHEETS[:-1])
        if chosen is None or _size(tables[chosen]())[1] < 2:
            chosen = next(filter(lists_the_nodes, others[:_MOST_SHEETS_TRIED]), None)
            if chosen:
                trace.notes.append(f"Read the nodes' attributes from {some([chosen])}.")
    trace.use(sheet=chosen or "")
    return chosen


def _open_workbook(
    file: Upload, sheets: Sheets, trace: Trace, node_trace: Trace | None
) -> tuple[EdgeRows | Square, NodeSource | None]:
    trace.format = "workbook"
    ties = _choose_network(file, sheets, trace)
    listing = _interpret(sheets[ties](), "workbook", trace)
    nodes = node_trace and _choose_nodes(file, sheets, ties, listing, node_trace)
    return listing, NodeSource(sheets[nodes]()) if nodes else None


def _open_archive(
    file: Upload, trace: Trace, node_trace: Trace | None
) -> tuple[EdgeRows | Square, NodeSource | None]:
    def peek(name: str) -> Table:
        try:
            return _open_node_text(zip_member(file, name), Trace(ReadOptions(), [])).table
        except DataError:
            return table_of_columns(name, {}, [], "line")

    trace.format = "zip archive"
    names = _members(file)
    if len(names) == 1 and (sheets := _sheets(inner := zip_member(file, names[0]))):
        return _open_workbook(inner, sheets, trace, node_trace)
    tables: Sheets = {name: cache(partial(peek, name)) for name in names}
    graphs = [name for name in names if suffix_of(name) in (*_BY_SUFFIX, ".net")]
    if graphs and not _named(names, vocabulary.EDGE_SHEETS[:2]):
        tables = {name: tables[name] for name in (*graphs, *names)}
        trace.options = replace(trace.options, sheet=trace.options.sheet or graphs[0])
    ties = _choose_network(file, tables, trace)
    # The sheet option has chosen the file, and cannot also choose a matrix inside it.
    inside = replace(trace, options=replace(trace.options, sheet=None))
    try:
        listing = _open_text(zip_member(file, ties), inside)
    finally:
        trace.preview, trace.format = inside.preview, inside.format and f"{inside.format}, zipped"
        trace.use(sheet=ties)
    if node_trace is None or not (nodes := _choose_nodes(file, tables, ties, listing, node_trace)):
        return listing, None
    return listing, _open_node_text(zip_member(file, nodes), node_trace)
