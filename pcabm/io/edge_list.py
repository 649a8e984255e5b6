"""Reading a table with one row per tie: its header, and the columns of the two ends."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.alignment import check_node_count
from pcabm.graph.identifiers import look_alike_note
from pcabm.io import doubts, header, vocabulary
from pcabm.io.currency import without_currency
from pcabm.io.listing import EdgeRows
from pcabm.io.numbers import MISSING_TEXT
from pcabm.io.options import Trace, codes_by_column
from pcabm.io.partners import split_partners
from pcabm.io.table import BLANK, Table, is_unnamed

_NOMINATIONS = ("friend", "alter", "nomination", "nom", "choice", "contact")


def read_edge_list(table: Table, trace: Trace) -> EdgeRows:
    heading = next((words[0] for line, words in table.comments if line == 1 and words), "")
    guessed = trace.given("header") is None and not table.names
    table = header.with_header(table, trace, _is_header, names_both_ends)
    if guessed:
        _note_doubtful_header(table, trace)
    source, target = _end_columns(table, trace)
    trace.use(source=table.names[source], target=table.names[target])
    if len(table) > 1 and header.is_total(table, -1) and _is_sum_row(table, source, target):
        table = header.without_row(table, -1, "totals", trace)
    if not len(table):
        raise DataError(f"{table.label} has column names but no ties. Export it again.")

    others = [column for column in range(table.width) if column not in (source, target)]
    table = without_currency(table, others, trace)
    ends = table.codes[:, [source, target]]
    ends = _without_float_tails(table, np.where(table.texts.is_gap[ends], BLANK, ends), trace)
    _check_lone_ends(table, ends == BLANK, source, target)
    table, ends = split_partners(table, ends, trace)
    for side, column in enumerate((source, target)):
        nobody = codes_by_column(trace.options).get(table.names[column], [])
        ends[table.texts.equal_to(nobody, ends[:, side]), side] = BLANK
    if not (filled := ends.any(axis=1)).all():
        table, ends = table.rows(filled), ends[filled]
        header.require_rows(table)
    lone = (ends == BLANK).any(axis=1)
    positions, distinct = pd.factorize(np.where(ends == BLANK, ends[:, ::-1], ends).ravel())
    ids = table.texts.values[distinct]
    check_node_count(len(ids), table.label)
    _check_run_on_quotes(table, ids, positions)
    pairs = positions.astype(np.int32).reshape(-1, 2)
    if lone.any():
        declared = ids[pd.unique(pairs[lone, 0])]
        trace.notes.append(
            f"Read {count(int(lone.sum()), 'row')} with only one ID as naming a node, not a tie "
            f"({some(declared)})."
        )
        table, pairs = table.rows(~lone), pairs[~lone]
    trace.notes += look_alike_note(ids)
    if len(marks := ids[ids.isin(MISSING_TEXT)]):
        trace.notes.append(
            f"Read {some(marks)} in {table.label} as a node's name. If it means nobody, list it "
            f"as a code for missing values in the column '{table.names[target]}'."
        )
    rows = EdgeRows(
        label=table.label,
        ids=ids,
        ordered=False,
        table=table,
        source=pairs[:, 0],
        target=pairs[:, 1],
        ends=(source, target),
        heading=heading.partition(" ")[0],
    )
    trace.notes += doubts.missing_code_notes(rows)
    if not trace.options.two_mode:
        trace.notes += doubts.two_mode_notes(rows)
    return rows


def names_both_ends(names: list[str]) -> bool:
    if None not in vocabulary.end_columns(names):
        return True
    stems = (vocabulary.parts(names[first])[:-1] for first, _ in vocabulary.twin_columns(names))
    return any(stem and vocabulary.is_id_name(stem[-1]) for stem in stems)


def _is_header(table: Table) -> bool:
    names, first, below = table.row(0), table.codes[0], table.codes[1:]
    below = below[(below != first).any(axis=1)]
    recurs = np.isin(first, below) & (first != BLANK)
    source, target = vocabulary.end_columns(names)
    if source is not None and target is not None:
        return not (recurs[source] and recurs[target])
    if table.texts.is_number[first].any():
        # pandas heads its index with a blank, and unnamed columns with their numbers.
        return names == ["", *map(str, range(table.width - 1))] and table.width > 2
    if not len(below):
        return bool(table.texts.is_word[first].sum() > 3)
    if header.words_over_numbers(table).any():
        return not recurs[:2].all()
    if recurs.any() or (first != BLANK).sum() < 2:
        return False
    if any(vocabulary.word(name) in vocabulary.WEIGHTS for name in names[2:]):
        return True
    # All text, and the first row's names never come again: a header, or a pair on its own.
    shapes = {_shape(text) for text in table.texts.values[np.unique(below[:200, :2])]}
    if all(_shape(name) in shapes and re.search(r"\d", name) for name in names[:2]):
        return False
    stands_out = not any(_shape(name) in shapes for name in names[:2])
    twins = vocabulary.twin_columns(names)
    if any(stands_out or len(names[first]) > 2 for first, _ in twins):
        return True
    if all(vocabulary.is_role(name) for name in names[:2]):
        return True
    if len(below) < 3:
        return False
    _, inverse, uses = np.unique(below[:, :2], return_inverse=True, return_counts=True)
    lone_pairs = (uses[inverse].reshape(len(below), -1) == 1).all(axis=1).mean()
    return bool(lone_pairs <= 0.02 and (stands_out or min(map(len, names[:2])) > 3))


def _shape(text: str) -> tuple[bool, ...]:
    """What a header tends not to share with the IDs below it, beyond a numbered stem."""
    stem = re.sub(r"\d+", "", text)
    return (stem != text, text.islower(), text.isupper(), len(text) > 3, text.isascii())


def _note_doubtful_header(table: Table, trace: Trace) -> None:
    """Say so where nothing in a table of text settles whether it has a header."""
    if not len(table) or table.width < 2 or not table.codes[0, :2].all():
        return
    if table.texts.is_number[table.codes[0]].any():
        return
    if table.headed and not names_both_ends(list(table.names)):
        trace.notes.append(
            f"Read {some(table.names)} in {table.label} as column names. If they are a tie, set "
            "the header row to 0."
        )
    elif not (table.headed or len(table) < 3 or np.isin(table.codes[1:], table.codes[0, :2]).any()):
        trace.notes.append(
            f"Read {some(table.row(0))} in {table.label} as a tie. If they are column names, set "
            f"the header row to {table.lines[0]}."
        )


def _end_columns(table: Table, trace: Trace) -> tuple[int, int]:
    if table.width < 2:
        raise DataError(
            f"{table.label} has only one column, but an edge list needs two: the ends of each "
            "tie. Check that this is the network's file, or choose its separator."
        )
    given = [trace.given(end) for end in ("source", "target")]
    source, target = (None if name is None else table.find(name) for name in given)
    if source is None or target is None:
        first, second = _guess_ends(table, trace, doubt=given == [None, None])
        if source is None:
            source = second if first == target else first
        if target is None:
            target = first if second == source else second
    if source == target:
        raise DataError(
            f"{table.label}: the source and the target are both '{table.names[source]}'. Choose "
            "two different columns."
        )
    return source, target


def _guess_ends(table: Table, trace: Trace, doubt: bool) -> tuple[int, int]:
    source, target = vocabulary.end_columns(table.names)
    if source is not None and target is not None:
        return source, target
    if doubt:
        _refuse_nomination_columns(table)
    usable = [column for column in range(min(table.width, 30)) if _may_hold_ids(table, column)]
    if len(usable) < 2:
        if doubt and table.headed and len(table):
            raise DataError(
                f"{table.label} needs two columns of node IDs, but has {some(table.names, 8)}. "
                "Add the missing one, or choose the source and target columns."
            )
        return 0, 1
    values = {column: set(table.codes[:20_000, column].tolist()) - {BLANK} for column in usable}

    def overlap(pair: tuple[int, int]) -> float:
        first, second = (values[column] for column in pair)
        return len(first & second) / len(first | second) if len(first & second) > 2 else 0.0

    twins = [pair for pair in vocabulary.twin_columns(table.names) if set(pair) <= set(usable)]
    options = [*twins, *pairwise(usable), *zip(usable, usable[2:], strict=False)]
    if (named := source if target is None else target) in usable:
        options = [pair for pair in options if named in pair]
    best = max(map(overlap, options))
    ends = next(pair for pair in options if best < 0.5 or overlap(pair) >= best / 4)
    disjoint = not values[ends[0]] & values[ends[1]] and len(table) > 3
    disjoint = disjoint and not trace.options.two_mode
    if doubt and (disjoint or (ends != (0, 1) and ends not in twins)):
        trace.notes.append(
            f"Took {some(table.names[end] for end in ends)} in {table.label} as the two ends of "
            f"each tie{', though they have no ID in common' if disjoint else ''}. If that is "
            "wrong, choose the source and target columns."
        )
    return ends


def _may_hold_ids(table: Table, column: int) -> bool:
    name, cells = table.names[column], table.rows(slice(2000)).column(column)
    if not table.codes[:, column].any() or vocabulary.word(name) in vocabulary.WEIGHTS:
        return False
    if cells.str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").mean() > 0.3 and column > 1:
        return False
    if column == 0 and table.width > 2 and table.headed and cells.is_unique:
        is_row_number = is_unnamed(name) or vocabulary.word(name) in ("id", "edgeid", "", "row")
        return not (is_row_number and not _shares_ids(table))
    return True


def _shares_ids(table: Table) -> bool:
    """Whether the first column's values reappear in the second, and the third's do not."""
    first, second, third = (table.codes[:2000, column] for column in range(3))
    return bool(np.isin(second, first).any() and not np.isin(third, second).any())


def _refuse_nomination_columns(table: Table) -> None:
    split = [vocabulary.parts(name) for name in table.names if not is_unnamed(name)]
    stems = Counter("".join(name[:-1]) for name in split if len(name) > 1 and name[-1].isdigit())
    for stem, columns in stems.items():
        numbered = [
            at for at, name in enumerate(table.names) if vocabulary.word(name).startswith(stem)
        ]
        if columns < (2 if stem in _NOMINATIONS else 3) or 0 in numbered or not numbered:
            continue
        if (
            table.column(0).is_unique
            and np.isin(table.codes[:, numbered[0]], table.codes[:, 0]).any()
        ):
            raise DataError(
                f"{table.label} seems to have one row per node, with its partners in "
                f"{some(table.names[at] for at in numbered)}. Rearrange it to one row per tie, "
                "or choose the source and target columns."
            )


def _is_sum_row(table: Table, source: int, target: int) -> bool:
    ends = table.codes[-1, [source, target]]
    label = ends[table.texts.is_word[ends]]
    if np.isin(table.codes[:-1, [source, target]], label).any():
        return False
    above = table.rows(slice(-1))
    return BLANK in ends or (above.is_numeric(source) and above.is_numeric(target))


def _without_float_tails(table: Table, ends: np.ndarray, trace: Trace) -> np.ndarray:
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
            trace.notes.append(
                f"One column of {table.label} writes every ID with '.0'. Matched these to the "
                "other column's IDs."
            )
            return recoded[ends]
    return ends


def _check_lone_ends(table: Table, blank: np.ndarray, source: int, target: int) -> None:
    """A row may name one node, as 'c,' does, but not describe a tie that lacks an end."""
    lone = blank.any(axis=1)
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
