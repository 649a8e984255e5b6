"""The numbers in an edge list or a matrix: weights, unknown ties and values for pairs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.ties import Ties
from pcabm.io import doubts, vocabulary
from pcabm.io.listing import EdgeRows, Square
from pcabm.io.options import THE_TIES, Trace, codes_by_column
from pcabm.io.table import BLANK, Table, is_unnamed

_YES, _NO = ("true", "yes"), ("false", "no")
_EARLIEST_TIMESTAMP = 5e8  # 1985, in seconds


def cell_values(table: Table, codes: np.ndarray, decimal: str, missing: list[str]) -> np.ndarray:
    """Cells as numbers: NaN where absent, and infinite where they hold other text."""
    used = table.texts.among(codes)
    values = table.numbers(used, decimal)
    odd = np.flatnonzero(np.isnan(values) & ~table.texts.is_absent[used])
    words = table.texts.values[used[odd]].str.lower()
    values[odd] = np.select([words.isin(_YES), words.isin(_NO)], [1, 0], np.inf)
    values[table.texts.equal_to(missing, used)] = np.nan
    by_code = np.empty(len(table.texts.values))
    by_code[used] = values
    return by_code[codes]


def value_columns(rows: EdgeRows) -> list[int]:
    """The columns, other than IDs and row numbers, that hold numbers or yes and no."""
    table = rows.table

    def holds_values(column: int) -> bool:
        name = table.names[column]
        if vocabulary.is_id_name(name) or (is_unnamed(name) and column < max(rows.ends)):
            return False
        top = table.rows(slice(200)).column(column).str.lower()
        return table.is_numeric(column, 0.5) or (len(top) > 0 and top.isin(_YES + _NO).all())

    return [column for column in rows.other_columns if holds_values(column)]


def column_values(rows: EdgeRows, column: int, decimal: str, trace: Trace) -> np.ndarray:
    missing = codes_by_column(trace.options).get(rows.table.names[column], [])
    return cell_values(rows.table, rows.table.codes[:, column], decimal, missing)


def edge_decimal(rows: EdgeRows, columns: list[int], trace: Trace) -> str:
    return rows.table.decimal(rows.table.codes[:, columns], trace)


def refuse_text(table: Table, values: np.ndarray, column: int | None, fix: str = "") -> None:
    if np.isinf(values).any():
        place, text = _first(table, np.isinf(values), column)
        raise DataError(
            f"{place}: {text} is not a number. Correct it, write NA if it is unknown{fix}."
        )


def coverage(rows: EdgeRows) -> float:
    """The share of all pairs that have a row, or a bound on it where that is under 1 in 20."""
    n = len(rows.ids)
    second = 0 if rows.second is None else int(rows.second.sum())
    pairs = max(second * (n - second) or n * (n - 1) // 2, 1)
    if len(rows.source) < pairs / 20:
        return len(rows.source) / pairs
    low, high = np.minimum(rows.source, rows.target), np.maximum(rows.source, rows.target)
    return len(np.unique((low.astype(np.int64) * n + high)[low != high])) / pairs


def weight_column(rows: EdgeRows, trace: Trace) -> int | None:
    table, given = rows.table, trace.given("weight")
    if given == "":
        return None
    if given is not None:
        if (column := table.find(given)) in rows.ends:
            raise DataError(
                f"{table.label}: '{table.names[column]}' holds one end of each tie, so it cannot "
                "be the weight. Choose another column."
            )
        return column
    numeric = value_columns(rows)
    by_name = {vocabulary.word(table.names[at]): at for at in reversed(rows.other_columns)}
    for name in vocabulary.WEIGHTS:
        at = by_name.get(name)
        if at in numeric or (name == "weight" and at is not None and table.codes[:, at].any()):
            if len(numeric) > 1 and "weight" not in name:
                _note_weight(table, at, trace)
            return at
    if "weight" in by_name and len(table):
        trace.notes.append(f"The weight column of {table.label} is empty, so every tie is 1.")
    if rows.is_graph_file or "weight" in by_name:
        return None
    likely = [at for at in numeric if not vocabulary.cannot_be_weight(table.names[at])]
    if table.headed:
        likely = [at for at in likely if at > min(rows.ends) or not _counts_rows(table, at)]
    else:
        likely = [at for at in likely if at == max(rows.ends) + 1]
    likely = [at for at in likely if not _holds_timestamps(table, at)]
    if len(likely) == 1 and (not table.headed or numeric == likely):
        if table.headed or table.width > 3:
            _note_weight(table, likely[0], trace)
        return likely[0]
    if likely and len(rows.ids) > 4 and coverage(rows) > 0.9 and not trace.options.ignore_weights:
        raise DataError(
            f"{table.label} lists nearly every pair of nodes, so one column must say which are "
            f"tied. Choose the weight column from {some((table.names[at] for at in numeric), 12)}."
        )
    return None


def _note_weight(table: Table, column: int, trace: Trace) -> None:
    if not trace.options.ignore_weights:
        trace.notes.append(
            f"Took '{table.names[column]}' in {table.label} as the weight of each tie. If it is "
            "something else, choose another weight column or none."
        )


def row_ties(rows: EdgeRows, column: int | None, decimal: str, trace: Trace) -> Ties:
    weights = None if column is None else _weights(rows, column, decimal, trace)
    for other in rows.other_columns:
        name, kinds = rows.table.names[other], rows.table.codes[:, other]
        if vocabulary.word(name) in vocabulary.RELATIONS and (kinds != kinds[:1]).any():
            trace.notes.append(
                f"Read the rows of every '{name}' in {rows.label} as ties of one network "
                f"({some(rows.table.texts.values[pd.unique(kinds)])})."
            )
    # Columns of numbers are accounted for where they become pair covariates, or do not.
    used = {column, *value_columns(rows)}
    unused = [other for other in rows.other_columns if other not in used]
    trace.notes += doubts.unused_column_notes(rows, unused, column)
    ties = Ties(rows.source, rows.target, weights, _undirected(rows, trace), rows.cells)
    return ties.mirrored() if rows.cells and rows.second is not None else ties


def _undirected(rows: EdgeRows, trace: Trace) -> bool | np.ndarray:
    """Which ties have no direction. An edge list can say so in a heading, or in Gephi's column."""
    if rows.is_graph_file or (trace.options.repeats == "mutual" and not trace.options.directed):
        return rows.undirected
    for column in rows.other_columns:
        codes, texts = rows.table.codes[:, column], rows.table.texts
        if vocabulary.word(rows.table.names[column]) == "type":
            return np.asarray(texts.equal_to(["undirected", "Undirected", "UNDIRECTED"], codes))
    return rows.heading == "sym"


def square_values(square: Square, trace: Trace) -> np.ndarray:
    """A matrix's cells, NaN where blank or missing, with 0 for a diagonal that is no number."""
    table = square.table
    missing = codes_by_column(trace.options).get(THE_TIES, [])
    values = cell_values(table, table.codes, table.decimal(table.codes, trace), missing)
    if square.second is None:
        diagonal = values.diagonal()
        np.fill_diagonal(values, np.where(np.isfinite(diagonal), diagonal, 0))
    return values


def square_ties(square: Square, trace: Trace) -> Ties:
    table, values = square.table, square_values(square, trace)
    one_mode = square.second is None
    apart = ~np.eye(len(values), dtype=bool) if one_mode else np.ones(values.shape, dtype=bool)
    blank = (table.codes == BLANK) & apart
    if trace.options.ignore_weights:
        values[~np.isnan(values) & (values != 0)] = 1
    # Where ties are marked with a cross, everything else is blank.
    values[table.texts.equal_to(["x"], table.codes) & apart] = 1
    refuse_text(table, values, None)
    _refuse_negative(table, np.where(apart, values, 0), None)
    if blank.any() and not ((values == 0) & apart).any():
        values[blank] = 0
        trace.notes.append(f"Read {count(int(blank.sum()), 'empty cell')} of the matrix as no tie.")
    elif one_mode and any(np.array_equal(blank, half) for half in (np.triu(apart), np.tril(apart))):
        values[blank] = values.T[blank]
    return Ties.of_matrix(values) if one_mode else Ties.of_incidence(values)


def _weights(rows: EdgeRows, column: int, decimal: str, trace: Trace) -> np.ndarray:
    table, codes = rows.table, rows.table.codes[:, column]
    by_column = codes_by_column(trace.options)
    missing = [*by_column.get(THE_TIES, []), *by_column.get(table.names[column], [])]
    weights = cell_values(table, codes, decimal, missing)
    blank = codes == BLANK
    lists_absent_ties = (weights == 0).any()
    if trace.options.ignore_weights:
        unknown = np.isnan(weights) & (rows.cells or lists_absent_ties)
        return np.where(unknown, np.nan, weights != 0)
    refuse_text(table, weights, column, ", or ignore the weights")
    _refuse_negative(table, np.where(rows.source == rows.target, 0, weights), column)
    if blank.any() and (rows.is_graph_file or table.separator == " "):
        weights[blank] = 1
        if (weights != 1).any():
            trace.notes.append(f"Gave weight 1 to {count(int(blank.sum()), 'tie')} without one.")
    elif blank.any() and not lists_absent_ties and trace.options.missing_ties is None:
        raise DataError(
            f"{table.place(int(blank.argmax()), column)} is empty, so the tie has no weight. Fill "
            "it in, write NA if it is unknown, or ignore the weights."
        )
    return weights


def _counts_rows(table: Table, column: int) -> bool:
    return bool((np.diff(table.numbers(table.codes[:2000, column], ".")) == 1).all())


def _holds_timestamps(table: Table, column: int) -> bool:
    values = table.numbers(table.codes[:2000, column], ".")
    return not table.headed and bool((values > _EARLIEST_TIMESTAMP).all())


def _refuse_negative(table: Table, values: np.ndarray, column: int | None) -> None:
    if (values < 0).any():
        place, text = _first(table, values < 0, column)
        raise DataError(
            f"{place}: the weight {text} is negative, and the model needs 0 or more. Correct or "
            "remove such ties, or ignore the weights."
        )


def _first(table: Table, wrong: np.ndarray, column: int | None) -> tuple[str, str]:
    """The place and text of the first wrong cell in a column, or in the whole table."""
    first = int(wrong.argmax())
    row, column = divmod(first, table.width) if column is None else (first, column)
    return table.place(row, column), some([table.cell(row, column)])
