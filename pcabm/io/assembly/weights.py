"""The numbers in an edge list or a matrix: which are the weights, and which ties are unknown."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.ties import Ties
from pcabm.io import vocabulary
from pcabm.io.assembly import doubts
from pcabm.io.assembly.meanings import interpreted
from pcabm.io.listing import EdgeRows, Square
from pcabm.io.options import THE_TIES, ReadOptions, codes_by_column
from pcabm.io.report import Report, Reported, attached_to_errors, noting, using, warning
from pcabm.io.tables.numbers import EARLIEST_TIMESTAMP
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, is_unnamed

_ROWS_TO_TELL = 5  # Fewer weights may go 1, 2, 3 by chance.


@dataclass(frozen=True, kw_only=True)
class Weighed(Reported):
    """A listing's ties, with the column and the decimal mark of their weights."""

    ties: Ties
    column: int | None = None
    decimal: str = "."


def weigh(listing: EdgeRows | Square, options: ReadOptions) -> Weighed:
    if isinstance(listing, Square):
        return _square_ties(listing, options)
    table = listing.table
    column, report = _weight_column(listing, options)
    is_survey = listing.respondents is not None
    if not is_survey:
        report += using(weight="" if column is None else table.names[column])
    numeric = sorted({*value_columns(listing), *([] if column is None else [column])})
    ties = Ties(listing.source, listing.target, None, _undirected(listing, options), listing.cells)
    with attached_to_errors(report):
        decimal, said = table.decimal(table.codes[:, numeric], options.decimal)
        report += Report() if is_survey else said
        if column is not None:
            # Words were turned into ties, or chose the rows, before there were any weights.
            own = replace(options, answers=None) if "answers" in listing.report.used else options
            ties, said = _with_weights(ties, listing, column, decimal, own)
            report += said
    # Columns of numbers are accounted for where they become pair covariates, or do not.
    unused = [other for other in listing.other_columns if other not in numeric]
    report += doubts.about_unused_columns(listing, unused, column)
    ties = ties.mirrored() if listing.cells and listing.second is not None else ties
    return Weighed(ties=ties, column=column, decimal=decimal, report=report)


def cell_values(table: Table, codes: np.ndarray, decimal: str, missing: list[str]) -> np.ndarray:
    """Cells as numbers: NaN where absent, and infinite where they hold other text."""
    used = table.texts.among(codes)
    values = table.numbers(used, decimal)
    odd = np.flatnonzero(np.isnan(values) & ~table.texts.is_absent[used])
    if len(odd):
        are_yes, are_no = (
            table.texts.equal_to(words, used[odd]) for words in (vocabulary.YES, vocabulary.NO)
        )
        values[odd] = np.select([are_yes, are_no], [1, 0], np.inf)
    values[table.texts.equal_to(missing, used)] = np.nan
    by_code = np.empty(len(table.texts.values))
    by_code[used] = values
    return by_code[codes]


def value_columns(rows: EdgeRows) -> list[int]:
    """The columns, other than IDs and row numbers, that hold numbers or yes and no."""
    table, top = rows.table, rows.table.codes[:200]
    answers = table.texts.equal_to(vocabulary.YES + vocabulary.NO, top)

    def holds_values(column: int) -> bool:
        name = table.names[column]
        before = column < max(rows.ends, default=0)
        if vocabulary.is_id_name(name) or (is_unnamed(name) and before):
            return False
        if column < min(rows.ends, default=0) and table.counts_rows(column):
            return False
        return table.is_numeric(column, 0.5) or bool(len(top) and answers[:, column].all())

    return [column for column in rows.other_columns if holds_values(column)]


def column_values(rows: EdgeRows, column: int, decimal: str, options: ReadOptions) -> np.ndarray:
    missing = codes_by_column(options).get(rows.table.names[column], [])
    return cell_values(rows.table, rows.table.codes[:, column], decimal, missing)


def refuse_text(table: Table, values: np.ndarray, column: int | None, fix: str = "") -> None:
    if np.isinf(values).any():
        first = int(np.isinf(values).argmax())
        row, column = divmod(first, table.width) if column is None else (first, column)
        raise DataError(
            f"{table.place(row, column)}: {some([table.cell(row, column)])} is not a number. "
            f"Correct it, write NA if it is unknown{fix}."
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


def _weight_column(rows: EdgeRows, options: ReadOptions) -> tuple[int | None, Report]:
    table, given = rows.table, options.weight
    if rows.respondents is not None:
        return table.find("weight"), Report()
    if given == "":
        return None, Report()
    if given is not None:
        if (column := table.find(given)) in rows.ends:
            raise DataError(
                f"{table.label}: '{table.names[column]}' holds one end of each tie, so it cannot "
                "be the weight. Choose another column."
            )
        return column, Report()
    by_name = {vocabulary.word(table.names[at]): at for at in reversed(rows.other_columns)}
    numbering = [at for at in rows.other_columns if _numbers_rows(table, at)]
    if (at := by_name.get("weight")) is not None:
        if not table.codes[:, at].any():
            empty = f"The weight column of {table.label} is empty, so every tie is 1."
            return None, noting(empty, when=len(table))
        doubt = (
            f"The weights in {table.label} go up by 1 on each row, as row numbers do. Check them."
        )
        return at, warning(doubt) if at in numbering else Report()
    numeric = [at for at in value_columns(rows) if at not in numbering]
    for name in vocabulary.WEIGHTS:
        if (at := by_name.get(name)) is not None and at in numeric:
            return at, _guessed(table, at, options, len(numeric) > 1 and "weight" not in name)
    likely = [at for at in numeric if not vocabulary.cannot_be_weight(table.names[at])]
    if not table.headed:
        likely = [at for at in likely if at == max(rows.ends) + 1]
    likely = [at for at in likely if not _holds_times(table, at)]
    # Left unused, a column of signs would make ties of likes and dislikes alike.
    signs = [at for at in likely if _holds_signs(table, at)]
    if rows.is_declared:
        likely = [at for at in signs if vocabulary.word(table.names[at]) == "sign"]
    if len(likely) == 1 and (not table.headed or numeric == likely or signs):
        return likely[0], _guessed(table, likely[0], options, table.headed or table.width > 3)
    if likely and len(rows.ids) > 4 and coverage(rows) > 0.9 and not options.ignore_weights:
        raise DataError(
            f"{table.label} lists nearly every pair of nodes, so one column must say which are "
            "tied. Choose the weight column from those with numbers "
            f"({some((table.names[at] for at in numeric), 12)})."
        )
    return None, Report()


def _numbers_rows(table: Table, column: int) -> bool:
    return len(table) >= _ROWS_TO_TELL and table.counts_rows(column)


def _holds_times(table: Table, column: int) -> bool:
    values = table.numbers(table.codes[:SAMPLE_ROWS, column], ".")
    are_years = len(values) >= _ROWS_TO_TELL and np.isin(values, np.arange(1800, 2100)).all()
    return bool(are_years or (not table.headed and (values > EARLIEST_TIMESTAMP).all()))


def _holds_signs(table: Table, column: int) -> bool:
    values = table.numbers(table.texts.among(table.codes[:, column]), ".")
    return bool((values < 0).any() and (values > 0).any() and np.nanmax(np.abs(values)) <= 10)


def _guessed(table: Table, column: int, options: ReadOptions, worth_noting: bool) -> Report:
    note = (
        f"Took '{table.names[column]}' in {table.label} as the weight of each tie. If it is "
        "something else, choose another weight column or none."
    )
    return noting(note, when=worth_noting and not options.ignore_weights)


def _undirected(rows: EdgeRows, options: ReadOptions) -> bool | np.ndarray:
    """Which ties have no direction. An edge list can say so in a heading, or in Gephi's column."""
    if rows.is_declared or (options.repeats == "mutual" and not options.directed):
        return rows.undirected
    for column in rows.other_columns:
        codes, texts = rows.table.codes[:, column], rows.table.texts
        if vocabulary.word(rows.table.names[column]) == "type":
            return np.asarray(texts.equal_to(["undirected"], codes))
    return rows.heading == "sym"


def _with_weights(
    ties: Ties, rows: EdgeRows, column: int, decimal: str, options: ReadOptions
) -> tuple[Ties, Report]:
    table, codes = rows.table, rows.table.codes[:, column]
    by_column = codes_by_column(options)
    missing = [*by_column.get(THE_TIES, []), *by_column.get(table.names[column], [])]
    weights = cell_values(table, codes, decimal, missing)
    blank, lists_absent_ties = codes == BLANK, (weights == 0).any()
    if not options.ignore_weights:
        refuse_text(table, weights, column, ", or ignore the weights")
    place = (lambda at: table.place(at, column)) if rows.respondents is None else table.place
    ties, report = interpreted(
        replace(ties, weights=weights), len(rows.ids), rows.label, place, options
    )
    assert ties.weights is not None
    if options.ignore_weights:
        unknown = np.isnan(ties.weights) & (~np.isnan(weights) | rows.cells | lists_absent_ties)
        return replace(ties, weights=np.where(unknown, np.nan, ties.weights != 0)), report
    weights = ties.weights
    if blank.any() and (rows.is_declared or table.separator == " "):
        weights[blank] = 1
        if (weights != 1).any():
            report += noting(f"Gave weight 1 to {count(int(blank.sum()), 'tie')} without one.")
    elif blank.any() and not lists_absent_ties and options.missing_ties is None:
        raise DataError(
            f"{table.place(int(blank.argmax()), column)} is empty, so the tie has no weight. Fill "
            "it in, write NA if it is unknown, or ignore the weights."
        )
    # Weights that are all 1 are no weights, so a returned tie is not twice as strong.
    is_plain = (weights == 1).all()
    return replace(ties, weights=None if is_plain and not rows.cells else weights), report


def square_values(square: Square, options: ReadOptions) -> tuple[np.ndarray, Report]:
    """A matrix's cells, NaN where blank or missing, with 0 for a diagonal that is no number."""
    table, missing = square.table, codes_by_column(options).get(THE_TIES, [])
    decimal, report = table.decimal(table.codes, options.decimal)
    values = cell_values(table, table.codes, decimal, missing)
    if square.second is None:
        diagonal = values.diagonal()
        np.fill_diagonal(values, np.where(np.isfinite(diagonal), diagonal, 0))
    return values, report


def _square_ties(square: Square, options: ReadOptions) -> Weighed:
    table, (values, report) = square.table, square_values(square, options)
    one_mode = square.second is None
    apart = ~np.eye(len(values), dtype=bool) if one_mode else np.ones(values.shape, dtype=bool)
    blank = (table.codes == BLANK) & apart
    if square.respondents is not None:
        # What is unknown of those who did not answer is settled once the nodes are.
        values[~square.respondents], blank[~square.respondents] = 0, False
        apart[~square.respondents] = False
    if options.ignore_weights:
        values[np.isinf(values)] = 1
    # Where ties are marked with a cross, everything else is blank.
    values[table.texts.equal_to(["x"], table.codes) & apart] = 1
    refuse_text(table, values, None)
    if blank.any() and not ((values == 0) & apart).any():
        values[blank] = 0
        report += noting(f"Read {count(int(blank.sum()), 'empty cell')} of the matrix as no tie.")
    elif one_mode and any(np.array_equal(blank, half) for half in (np.triu(apart), np.tril(apart))):
        values[blank] = values.T[blank]
    cells, first = Ties.of_matrix(values), 0 if one_mode else len(values)
    with attached_to_errors(report):
        ties, said = interpreted(
            replace(cells, target=cells.target + first),
            table.width + (not one_mode),
            square.label,
            lambda at: table.place(cells.source[at], cells.target[at]),
            options,
        )
    if options.ignore_weights and ties.weights is not None:
        ties = replace(ties, weights=np.abs(np.sign(ties.weights)))
    return Weighed(ties=ties if one_mode else ties.mirrored(), report=report + said)
