"""Reading the ties of a table once the columns of its two ends are known."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count
from pcabm.graph.identifiers import look_alike_note
from pcabm.io import vocabulary
from pcabm.io.layouts.partners import split_partners
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions, codes_by_column
from pcabm.io.report import attached_to_errors, noting, using
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, Table
from pcabm.io.tables.units import without_units


def read_rows(table: Table, columns: tuple[int, int], options: ReadOptions) -> EdgeRows:
    source, target = columns
    table = table.adding(using(source=table.names[source], target=table.names[target]))
    with attached_to_errors(table.report):
        table = _checked(table, source, target)
        others = [column for column in range(table.width) if column not in columns]
        table = without_units(table, others, options.decimal)
        ends = table.codes[:, columns]
        table, ends = _without_float_tails(table, np.where(table.texts.is_gap[ends], BLANK, ends))
        _check_lone_ends(table, ends == BLANK, source, target)
        table, ends = split_partners(table, ends)
        for side, column in enumerate(columns):
            nobody = codes_by_column(options).get(table.names[column], [])
            ends[table.texts.equal_to(nobody, ends[:, side]), side] = BLANK
        if not (filled := (ends[:, 0] != BLANK) | (ends[:, 1] != BLANK)).all():
            table, ends = table.rows(filled), ends[filled]
            header.require_rows(table)
        positions, distinct = pd.factorize(np.where(ends == BLANK, ends[:, ::-1], ends).ravel())
        ids = table.texts.values[distinct]
        check_node_count(len(ids), table.label)
        _check_run_on_quotes(table, ids, positions)
    pairs = positions.astype(np.int32).reshape(-1, 2)
    heading = next((words[0] for line, words in table.comments if line == 1 and words), "")
    rows = EdgeRows(
        label=table.label,
        ids=ids,
        ordered=False,
        table=table,
        source=pairs[:, 0],
        target=pairs[:, 1],
        ends=columns,
        heading=heading.partition(" ")[0],
        report=table.report + noting(*look_alike_note(ids)),
    )
    if not (lone := (ends[:, 0] == BLANK) | (ends[:, 1] == BLANK)).any():
        return rows
    return rows.rows(~lone).adding(
        noting(
            f"Read {count(int(lone.sum()), 'row')} with only one ID as naming a node, not a tie "
            f"({some(ids[pd.unique(pairs[lone, 0])])})."
        )
    )


def _checked(table: Table, source: int, target: int) -> Table:
    """The table without a last row of totals, if it has ties between two different columns."""
    if source == target:
        raise DataError(
            f"{table.label}: the source and the target are both '{table.names[source]}'. Choose "
            "two different columns."
        )
    if (
        len(table.checked()) > 1
        and header.is_total(table, -1)
        and _is_sum_row(table, source, target)
    ):
        table = header.without_row(table, -1, "totals")
    if not len(table):
        raise DataError(f"{table.label} has column names but no ties. Export it again.")
    return table


def _is_sum_row(table: Table, source: int, target: int) -> bool:
    ends = table.codes[-1, [source, target]]
    label = ends[table.texts.is_word[ends]]
    if np.isin(table.codes[:-1, [source, target]], label).any():
        return False
    above = table.rows(slice(-1))
    return BLANK in ends or (above.is_numeric(source) and above.is_numeric(target))


def _without_float_tails(table: Table, ends: np.ndarray) -> tuple[Table, np.ndarray]:
    """Match 7 with 7.0 where a program wrote one whole column as decimals, and the other not."""
    values = table.texts.values
    used = [np.setdiff1d(table.texts.among(ends[:, side]), BLANK, True) for side in (0, 1)]
    for side, other in ((0, 1), (1, 0)):
        if len(used[side]) < 2 or not values[used[side]].str.fullmatch(r"\d+\.0").all():
            continue
        if values[used[other]].str.fullmatch(r"\d+").all():
            plain = values.get_indexer(values[used[side]].str.removesuffix(".0"))
            recoded = np.arange(len(values))
            recoded[used[side][plain >= 0]] = plain[plain >= 0]
            note = noting(
                f"One column of {table.label} writes every ID with '.0'. Matched these to the "
                "other column's IDs."
            )
            return table.adding(note), recoded[ends]
    return table, ends


def _check_lone_ends(table: Table, blank: np.ndarray, source: int, target: int) -> None:
    """A row may name one node, as 'c,' does, but not describe a tie that lacks an end."""
    lone = blank[:, 0] | blank[:, 1]
    rows, blank = table.rows(lone), blank[lone]
    weights = [
        column
        for column, name in enumerate(table.names)
        if column not in (source, target)
        and (vocabulary.word(name) in vocabulary.WEIGHTS or (not table.headed and column == 2))
    ]
    weighted = (rows.numbers(rows.codes[:, weights], ",") > 0).any(axis=1)
    wrong = weighted | blank.all(axis=1) | (blank[:, 0] & (source < target))
    if wrong.any():
        row = int(wrong.argmax())
        column = source if blank[row, 0] else target
        raise DataError(
            f"{rows.place(row, column)} is empty, so the tie has no "
            f"{'source' if column == source else 'target'}. Fill it in, or remove the {rows.unit}."
        )


def _check_run_on_quotes(table: Table, ids: pd.Index, positions: np.ndarray) -> None:
    """Two stray quotation marks turn the rows between them into one ID."""
    if table.separator is None:
        return
    swallowed = ids.str.contains("\n", regex=False) & ids.str.contains(table.separator, regex=False)
    if swallowed.any() and table.separator != " ":
        row = int(swallowed[positions].argmax()) // 2
        raise DataError(
            f'{table.place(row)}: a quotation mark (") runs on over several lines. Close or '
            "remove it."
        )
