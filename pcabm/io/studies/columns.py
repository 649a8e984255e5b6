"""Columns that split a list of ties: by group, by wave or by relation."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from pcabm._limits import MAX_GROUPS, MAX_LAYERS
from pcabm._text import common_start, some
from pcabm.errors import DataError
from pcabm.graph.identifiers import id_key
from pcabm.io import restarts, vocabulary
from pcabm.io.assembly.relations import column_of_kinds, kinds_in, named_column
from pcabm.io.assembly.weights import value_columns
from pcabm.io.listing import EdgeRows
from pcabm.io.options import EVERY_RELATION, ReadOptions
from pcabm.io.questions import Choice, Question
from pcabm.io.report import Report, using, warning
from pcabm.io.tables.table import BLANK, SAMPLE_ROWS, Table, table_of_columns

_MOST_TRIED = 12
_MOST_COLUMNS = 200
_LARGEST_GUESSED = 20_000  # Larger groups are looked for only under a name for groups.
_FEW_AGAIN = 0.15
_FEWEST_AGAIN = 3
_BEYOND_CHANCE = 2.0  # Ties that recur this many times as often as by chance are the same ties.


def _blanked(rows: EdgeRows, column: int) -> EdgeRows:
    """Blanked, a column is not reported as unused, nor taken for weights or for a relation."""
    codes = rows.table.codes.copy()
    codes[:, column] = BLANK
    names = tuple("" if at == column else name for at, name in enumerate(rows.table.names))
    relation = None if rows.relation == column else rows.relation
    return replace(rows, table=replace(rows.table, codes=codes, names=names), relation=relation)


def _few_values(rows: EdgeRows, column: int, most: int) -> bool:
    codes = rows.table.codes[:, column]
    return len(np.unique(codes[:SAMPLE_ROWS])) <= most and 1 < len(pd.unique(codes)) <= most


def recurrence(source: np.ndarray, target: np.ndarray, kinds: np.ndarray) -> float:
    """How many times as often as by chance a tie of one kind is also one of another."""
    n = int(max(source.max(initial=0), target.max(initial=0))) + 1
    keys = np.minimum(source, target).astype(np.int64) * n + np.maximum(source, target)
    ties = pd.DataFrame({"key": keys, "kind": kinds}).drop_duplicates()
    uses, sizes = ties["key"].value_counts().to_numpy(), np.bincount(ties["kind"]).astype(float)
    by_chance = (sizes.sum() ** 2 - sizes @ sizes) / max(n * (n - 1) / 2, 1)
    return float(uses @ (uses - 1) / max(by_chance, 1))


def with_groups(rows: EdgeRows, options: ReadOptions) -> EdgeRows:
    """If a column gives each tie's group, that as an attribute, and any IDs that restart apart."""
    if rows.is_declared or rows.attributes is not None or not len(rows.source):
        return rows
    few = [at for at in rows.other_columns[:_MOST_TRIED] if _few_values(rows, at, MAX_GROUPS)]
    if nested := restarts.nested_name(rows.table, few, rows.source, options.groups):
        wider = replace(rows, table=restarts.with_nested(rows.table, nested))
        parts = [rows.table.find(part) for part in nested.split(restarts.NESTED)]
        rows, column = reduce(_blanked, parts, wider), rows.table.width
    elif (found := _group_column(rows, few, options)) is not None:
        column = found
    else:
        return rows.adding(_on_possible_groups(rows, few)) if options.groups is None else rows
    name, (kinds, levels) = rows.table.names[column], kinds_in(rows, column)
    ends = np.append(rows.source, rows.target).astype(np.int64) * len(levels) + np.tile(kinds, 2)
    places, used = pd.factorize(ends)
    nodes, groups = np.divmod(used, len(levels))
    ids, of_node = rows.ids[nodes], pd.Index(levels, dtype="str")[groups]
    rows, report = _blanked(rows, column), using(groups=name)
    if ids.has_duplicates:
        is_given, are_few = options.groups is not None, ids.duplicated().mean() < _FEW_AGAIN
        ids, rows = restarts.qualified(of_node, ids), replace(rows, grouped_by=name)
        report = restarts.on_restart(rows.label, name, ids[0], asked=is_given, are_few=are_few)
        # '7' and '7.0' have now become one spelling.
        firsts, (same, ids) = ~ids.duplicated(), pd.factorize(ids)
        places, of_node = same[places], of_node[firsts]
    source, target = places.reshape(2, -1)
    attributes = table_of_columns(rows.label, {name: of_node.tolist()}, np.arange(len(ids)), "row")
    rows = replace(rows, ids=ids, source=source, target=target, attributes=attributes, aliases=())
    return rows.adding(report)


def _group_column(rows: EdgeRows, few: list[int], options: ReadOptions) -> int | None:
    """``few`` are the columns whose values are few enough to be groups."""
    if isinstance(options.groups, str):
        with suppress(DataError):  # It may be an attribute in the node table.
            return column if (column := rows.table.find(options.groups)) not in rows.ends else None
    if options.groups is not None or options.two_mode:
        return None
    for column in few:
        name = rows.table.names[column]
        is_weight = vocabulary.word(name) in vocabulary.WEIGHTS or name == options.weight
        if len(rows.ids) > _LARGEST_GUESSED and not vocabulary.names_one_of(
            name, vocabulary.GROUPS
        ):
            continue
        if is_weight or not rows.table.headed:
            continue
        (kinds, levels), ends = kinds_in(rows, column), np.append(rows.source, rows.target)
        if str(options.relation) in (*levels, EVERY_RELATION):
            continue
        cells = pd.DataFrame({"node": ends, "kind": np.tile(kinds, 2)}).drop_duplicates()
        if restarts.count_up(rows.ids[cells["node"]], cells["kind"].to_numpy(), name):
            return column if recurrence(rows.source, rows.target, kinds) < _BEYOND_CHANCE else None
    return None


def _on_possible_groups(rows: EdgeRows, columns: list[int]) -> Report:
    """Groups of one size, under a name that says nothing, show only in how the list is made.

    It gives one after another, and has some pairs again, which a column of weights would not.
    """
    for column in columns:
        name, codes = rows.table.names[column], rows.table.codes[:, column]
        is_known = vocabulary.names_one_of(name, [*vocabulary.TIMES, *vocabulary.RELATIONS])
        if is_known or not name or (np.diff(codes) != 0).sum() >= len(pd.unique(codes)):
            continue
        again = pd.DataFrame({"i": rows.source, "j": rows.target}).duplicated().sum()
        kinds = kinds_in(rows, column)[0]
        if again < _FEWEST_AGAIN or recurrence(rows.source, rows.target, kinds) >= _BEYOND_CHANCE:
            continue
        if restarts.count_up(rows.ids[rows.source], kinds, vocabulary.GROUPS[0]):
            text = (
                f"The IDs in {rows.label} may start again in each {some([name])}. Each ID was read "
                "as one node. If they do, name that column as the groups."
            )
            choices = (
                Choice("An ID is the same person everywhere", {"groups": False}),
                Choice(f"Each {name} has its own people", {"groups": name}),
            )
            return warning(text) + Report(questions=(Question(text, choices),))
    return Report()


def time_column(rows: EdgeRows, options: ReadOptions) -> int | None:
    """The column that the user named for the waves, or else one that is named for a time."""
    if isinstance(options.waves, str):
        return rows.table.find(options.waves)
    for column in rows.other_columns:
        is_time = vocabulary.names_one_of(rows.table.names[column], vocabulary.TIMES)
        if is_time and _few_values(rows, column, MAX_LAYERS):
            return column
    return None


def relation_column(rows: EdgeRows, options: ReadOptions, wanted: list[str]) -> int | None:
    """One that is named for a time serves only if no other does."""
    if rows.relation is None and (time := time_column(rows, options)) is not None:
        other = relation_column(_blanked(rows, time), replace(options, waves=None), wanted)
        if other is not None and set(map(id_key, wanted)) <= set(
            map(id_key, kinds_in(rows, other)[1])
        ):
            return other
    column = named_column(rows, options) if rows.relation is None else rows.relation
    column = column_of_kinds(rows, wanted) if column is None else column
    return column if column is not None and len(kinds_in(rows, column)[1]) > 1 else None


def pieces(rows: EdgeRows, column: int) -> dict[str, EdgeRows]:
    """The ties for each of a column's values, each among all of the nodes."""
    kinds, names = kinds_in(rows, column)
    if len(names) > MAX_LAYERS:
        raise DataError(
            f"{some([rows.table.names[column]])} in {rows.label} has {len(names):,} values, and "
            f"the limit for waves or relations is {MAX_LAYERS}. Put them together into fewer."
        )
    rows = _blanked(rows, column)
    return {name: rows.rows(kinds == at) for at, name in enumerate(names)}


def constants(rows: EdgeRows) -> tuple[str, ...]:
    """What the columns say that say the same of every tie."""
    each = (pd.unique(rows.table.codes[:, at]) for at in rows.other_columns)
    return tuple(rows.table.texts.values[codes[0]] for codes in each if len(codes) == 1)


def side_by_side(rows: EdgeRows, wanted: list[str]) -> dict[str, EdgeRows]:
    """The ties for each of several columns of weights: those wanted, or else those of 0 and 1."""
    table, keys = rows.table, set(map(id_key, wanted))
    ticks = {"", "0", "1", "na", *vocabulary.YES, *vocabulary.NO}
    columns = [
        at
        for at in value_columns(rows)
        if id_key(table.names[at]) in keys
        or (not keys and set(table.texts.keys[pd.unique(table.codes[:, at])]) <= ticks)
    ]
    if len(columns) < 2:
        return {}
    return {table.names[at]: reduce(_blanked, set(columns) - {at}, rows) for at in columns}


def rows_of(table: Table, name: str, names: Sequence[str], is_wave: bool) -> Table:
    """A node table without the rows that a column gives to the other groups or waves.

    The file 'wave_2' may stand there as 2. A column of numbers counts only if it is named so.
    """
    stem = len(re.sub(r"\d+$", "", "".join(common_start(names)))) if names else 0
    headings = table.names or table.row(0)
    own_words = vocabulary.TIMES if is_wave else [*vocabulary.GROUPS, *vocabulary.TIMES]
    for start in {0, stem} if len(names) > 1 else ():
        own, every = id_key(name[start:]), {id_key(one[start:]) for one in names}
        for codes, heading in zip(table.codes.T[:_MOST_COLUMNS], headings, strict=False):
            keys = table.texts.keys[codes]
            is_named = vocabulary.names_one_of(heading, own_words)
            if (is_named or not own.isdigit()) and own in keys and len(every & set(keys)) > 1:
                is_header = (np.arange(len(keys)) == 0) & (not table.names) & ~keys.isin(every)
                return table.rows(np.asarray(keys == own) | is_header)
    return table
