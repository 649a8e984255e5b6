"""Matrix Market, read as a table because SciPy refuses the short banners that are common."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcabm._text import listing
from pcabm.graph.alignment import check_matrix_size, check_node_count
from pcabm.graph.identifiers import numbered
from pcabm.io.formats.builder import malformed, whole_number
from pcabm.io.formats.format import File, Format, Parts, only
from pcabm.io.listing import EdgeRows
from pcabm.io.tables.delimited import WHITESPACE, split_text
from pcabm.io.tables.table import Table


def _read(file: File) -> Parts:
    text, label = file.text, file.label
    banner = text.lstrip().partition("\n")[0].lower().split()
    if {"complex", "skew-symmetric", "hermitian"} & set(banner):
        raise malformed(label, 1, "weights must be real numbers, 0 or more")
    table = split_text(text, label, WHITESPACE)
    is_array, symmetric = "array" in banner, "symmetric" in banner
    sizes = [cell for cell in table.row(0) if cell] if len(table) else []
    line = int(table.lines[0]) if len(table) else 1
    if len(sizes) != (2 if is_array else 3):
        raise malformed(label, line, "expected the numbers of rows, columns and entries")
    n, columns, *entries = (whole_number(size, label, line, "a size") for size in sizes)
    two_mode = (n != columns or bool(file.options.two_mode)) and not symmetric
    nodes = n + columns * two_mode
    check_node_count(nodes, label)
    if not (n and columns) or (symmetric and n != columns):
        raise malformed(label, line, f"the matrix cannot be {n:,} by {columns:,}")
    body = table.rows(slice(1, None))
    expected = entries[0] if entries else n * (n + 1) // 2 if symmetric else n * columns
    if len(body) != expected:
        raise malformed(label, line, f"{expected:,} entries are declared, but {len(body):,} follow")

    needed = 1 if is_array else 3 if body.codes[:, 2].any() else 2
    if (wrong := body.lengths != needed).any():
        raise malformed(label, int(body.lines[wrong.argmax()]), f"expected {needed} values")
    if is_array:
        check_matrix_size(n, label)
        target, source = np.triu_indices(n) if symmetric else np.divmod(np.arange(n * columns), n)
    else:
        source, target = _positions(body, n, columns).T
    if symmetric:
        # The format stores one triangle, and means both.
        apart = np.flatnonzero(source != target)
        body = body.rows(np.concatenate([np.arange(len(body)), apart]))
        source, target = np.append(source, target[apart]), np.append(target, source[apart])
    names = ("weight",) if is_array else ("source", "target", "weight")[:needed]
    rows = EdgeRows(
        label=label,
        ids=numbered(nodes),
        second=np.arange(nodes) >= n if two_mode else None,
        named=False,
        table=replace(body.columns(slice(needed)), names=names, headed=True),
        source=source,
        target=target + n * two_mode,
        undirected=symmetric,
        ends=() if is_array else (0, 1),
        cells=True,
        is_declared=True,
    )
    return only(rows)


def _positions(body: Table, *shape: int) -> np.ndarray:
    numbers = body.numbers(body.codes[:, :2], ".")
    valid = ((numbers >= 1) & (numbers <= shape) & (numbers == np.round(numbers))).all(axis=1)
    if not valid.all():
        line = int(body.lines[valid.argmin()])
        sizes = listing(f"{n:,}" for n in dict.fromkeys(shape))
        raise malformed(body.label, line, f"rows and columns must be numbered from 1 to {sizes}")
    return numbers.astype(np.int32) - 1


MATRIX_MARKET = Format("Matrix Market", _read, r"\s*%+ ?MatrixMarket", (".mtx",))
