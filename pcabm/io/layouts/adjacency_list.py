"""A table without a header whose rows each hold a node and then its partners."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.io.layouts.edge_rows import read_rows
from pcabm.io.layouts.proposal import Convention, Proposal, overlap
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions
from pcabm.io.report import noting
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table
from pcabm.io.vocabulary import names_both_ends


def propose(table: Table, options: ReadOptions) -> Iterator[Proposal]:
    asked = options.layout == "adjacency"
    has_columns = (
        table.names or options.header or options.source or options.target or options.weight
    )
    if table.width < 2 or (not asked and (has_columns or len(table) < 2 or table.width < 3)):
        return
    line = 0 if table.names else options.header or 0
    start = header.header_at(table, line)[1] if line else _title_rows(table)
    body = _without_colons(header.below(table, line, start))
    top = body.rows(slice(SAMPLE_ROWS))
    sizes = (top.codes != BLANK).sum(axis=1)
    if not len(top) or not (asked or (len(top) > 1 and _holds_only_ids(top, sizes))):
        return
    partners = set(body.texts.among(body.codes[:, 1:]).tolist()) - {BLANK}
    yield Proposal(
        description="A node and its partners on each row, so a third value is a second partner",
        options={"layout": "adjacency"},
        read=partial(_read, body, options),
        ids=top.rows(slice(100)).column(0),
        shared=overlap(set(body.codes[:, 0].tolist()), partners),
        convention=Convention.EXPLICIT if _lists_partners(top, sizes) else Convention.UNUSUAL,
    )


def _read(body: Table, options: ReadOptions) -> EdgeRows:
    listed = body.codes[:, 1:] != BLANK
    listed[~listed.any(axis=1), 0] = True  # a node without partners keeps its row
    rows, columns = np.nonzero(listed)
    ties = replace(
        body,
        codes=np.column_stack([body.codes[rows, 0], body.codes[rows, columns + 1]]),
        lines=body.lines[rows],
        lengths=np.full(len(rows), 2),
        names=("source", "target"),
        labels=(),
        headed=True,
    )
    note = noting(
        f"Read {body.label} as an adjacency list: each {body.unit} is a node and then its "
        f"partners ({some([' '.join(filter(None, body.row(0)))])}). If each is one tie, choose "
        "the source and target columns."
    )
    found = read_rows(ties.adding(note), (0, 1), options)
    # The two columns are not the file's, so they are no guesses to show or override.
    return replace(
        found, report=replace(found.report, used=body.report.used, preview=body.preview())
    )


def _title_rows(table: Table) -> int:
    """How many rows of words stand, with a gap, above a table of numbers."""
    start = int(table.texts.is_number[table.codes[: header.TOP_ROWS, :1]].argmax())
    return start if start and table.lines[start] > table.lines[start - 1] + 1 else 0


def _without_colons(table: Table) -> Table:
    """'1: 2 3' as '1 2 3'."""
    if not len(table) or not table.rows(slice(20)).column(0).str.endswith(":").all():
        return table
    table, nodes = table.with_texts(table.column(0).str.removesuffix(":"))
    return replace(table, codes=np.column_stack([nodes, table.codes[:, 1:]]))


def _holds_only_ids(top: Table, sizes: np.ndarray) -> bool:
    """Whether each node has one row, without gaps or repeats, and later cells look like nodes."""
    codes, texts = top.codes[:, : sizes.max()], top.texts
    if sizes.max() < 3 or not pd.Index(codes[:, 0]).is_unique or names_both_ends(top.row(0)):
        return False
    if not np.array_equal(codes != BLANK, np.arange(codes.shape[1]) < sizes[:, None]):
        return False
    ordered = np.sort(codes, axis=1)
    repeats = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != BLANK)).any(axis=1)
    # A self-loop repeats an ID now and then, but weights and matrix cells often do.
    if repeats.mean() > 0.2 or not np.isin(codes[0, : sizes[0]], codes[1:]).any():
        return False
    used = np.setdiff1d(codes, BLANK)
    later = np.setdiff1d(codes[:, 2:], BLANK)
    numbered = texts.is_number[used].any()
    if numbered and not texts.values[used].str.fullmatch("[0-9]{1,15}").all():
        return False
    if np.isin(later, codes[:, :2]).mean() >= 0.5:
        return True
    return bool(numbered and np.ptp(top.numbers(used, ".")) < 2 * len(used))


def _lists_partners(top: Table, sizes: np.ndarray) -> bool:
    """Whether the rows cannot just as well be ties with a weight, or with one stray row."""
    rows, columns = np.nonzero(top.codes[:, 1:])
    nodes, partners = top.codes[rows, 0], top.codes[rows, columns + 1]
    ties = set(zip(nodes.tolist(), partners.tolist(), strict=True))
    if all((partner, node) in ties for node, partner in ties):
        return sizes.tolist() != [3, 3, 3]  # these may be a triangle's weights
    # An edge list has no need to give a tied node a row of its own.
    ends_lists = np.isin(top.codes[sizes == 1, 0], partners).any()
    if ends_lists and np.isin(partners, top.codes[:, 0]).all():
        return True
    lengths = sizes[sizes > 1]
    if len(set(lengths.tolist())) < 2 or (lengths > 2).sum() < 2:
        return False
    return bool(lengths.max() > 3 or not top.is_numeric(2))
