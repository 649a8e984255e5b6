"""The formats that are read, and recognising a file's by its content."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pcabm.errors import DataError
from pcabm.io.formats import (
    containers,
    gml,
    json_graphs,
    matrix_market,
    pajek,
    parquet,
    r_data,
    sif,
    statistical,
    ucinet,
    workbook,
    xml_graphs,
)
from pcabm.io.formats.format import File, Format, Parts, only
from pcabm.io.options import ReadOptions
from pcabm.io.report import Report, Reported, attached_to_errors
from pcabm.io.sources.encodings import decode
from pcabm.io.sources.files import Upload, label_of, stem_of, suffix_of, unreadable

# The first whose signature fits is taken.
FORMATS = (
    workbook.XLSX,
    workbook.OTHER_WORKBOOKS,
    containers.ARCHIVE,
    r_data.R_DATA,
    statistical.SPSS,
    statistical.STATA,
    parquet.PARQUET,
    xml_graphs.GEXF,
    xml_graphs.GRAPHML,
    matrix_market.MATRIX_MARKET,
    json_graphs.JSON,
    pajek.PAJEK,
    ucinet.DL,
    gml.GML,
    sif.SIF,
)
_UNREAD = {
    r'\s*(?:strict\s+)?(?:di)?graph\s*(?:\w+|"[^"]*")?\s*\{': "a Graphviz drawing",
    r"\s*nodedef>": "a GDF file",
    r"\s*\*(?:node|tie) (?:data|properties)": "a VNA file",
    r"version https://git-lfs": "only a pointer to a file in Git LFS",
}


@dataclass(frozen=True, kw_only=True)
class Contents(Reported):
    """The parts of a source, and the format that they came in."""

    name: str
    label: str
    format: Format
    parts: Parts


def open_file(upload: Upload, options: ReadOptions, *, of_nodes: bool = False) -> Contents:
    label, file, report = label_of(upload), File(upload, options), Report()
    if (format_ := _binary_format(upload)) is None:
        text, report = decode(upload, options.encoding)
        file, format_ = File(upload, options, text), _text_format(text, upload)
    report += Report(format=format_.name)
    with attached_to_errors(report):
        table = format_.read_nodes(file) if of_nodes and format_.read_nodes else None
        if table is None and of_nodes and format_.several == "first":
            raise not_a_node_table(label)
        parts = format_.read(file) if table is None else only(table)
    name = stem_of(upload.name)
    return Contents(name=name, label=label, format=format_, parts=parts, report=report)


def not_a_node_table(label: str) -> DataError:
    return DataError(
        f"{label} is a network file, not a node table. Open it as the network, or give a table "
        "with one row for each node."
    )


def _binary_format(upload: Upload) -> Format | None:
    for one in FORMATS:
        fits = isinstance(one.signature, bytes) and re.match(one.signature, upload.data[:200])
        if fits and (one.holds is None or one.holds(upload)):
            return one
    return None


def _text_format(text: str, upload: Upload) -> Format:
    head, suffix = text[:20_000], suffix_of(upload.name)
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, head, re.IGNORECASE):
            raise unreadable(label_of(upload), kind)
    for one in FORMATS:
        if isinstance(one.signature, str) and re.match(one.signature, head, re.IGNORECASE):
            return one
    return next((one for one in FORMATS if suffix in one.suffixes), containers.TEXT)
