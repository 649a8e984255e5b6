"""Keeping one of the relations in a list of ties, or only the rows with certain answers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.graph.identifiers import id_key, id_keys
from pcabm.io import vocabulary
from pcabm.io.layouts.surveys.grades import answer_keys
from pcabm.io.listing import EdgeRows
from pcabm.io.options import EVERY_RELATION, ReadOptions, as_texts
from pcabm.io.questions import Choice, Question
from pcabm.io.relations import MOST_RELATIONS, chosen_relation
from pcabm.io.report import Report, attached_to_errors, noting, using
from pcabm.io.tables.table import SAMPLE_ROWS

DIRECTIONS = ("", "directed", "undirected", "mutual")
_UNNAMED = "(blank)"


def one_relation(rows: EdgeRows, options: ReadOptions) -> tuple[EdgeRows, dict[str, EdgeRows]]:
    """The rows of the network, and those of each other relation."""
    declared = named_column(rows, options) if rows.relation is None else rows.relation
    is_given = rows.relation is not None
    rows = _with_answers(replace(rows, relation=declared), options)
    wanted = [] if options.relation is None else [str(options.relation)]
    column = column_of_kinds(rows, wanted) if declared is None else declared
    if column is None or not len(rows.source):
        return rows, {}
    kinds, names = kinds_in(rows, column)
    report = Report(relations=tuple(names) if len(names) > 1 else ())
    if not wanted and (declared is None or len(names) == 1):
        return rows.adding(report), {}
    rows, is_few = replace(rows, relation=column), len(names) <= MOST_RELATIONS
    is_survey = rows.respondents is not None
    are_networks = is_survey or (is_few and (is_given or _are_networks(rows, kinds, names)))
    with attached_to_errors(report):
        name = (
            chosen_relation(names, options, rows.label)
            if wanted or are_networks
            else EVERY_RELATION
        )
    report += using(relation=name) + _account(rows, names, name, asked=bool(wanted))
    if name == EVERY_RELATION:
        return rows.adding(report), {}
    parts = {one: rows.rows(kinds == at) for at, one in enumerate(names) if is_few or one == name}
    # A number alone, as layers have, says little in a table of coefficients.
    title = "wave" if is_survey else rows.table.names[column]
    others = {
        (f"{title} " if one.isdigit() else "") + one: part
        for one, part in parts.items()
        if one != name
    }
    return parts[name].adding(report), others


def named_column(rows: EdgeRows, options: ReadOptions) -> int | None:
    table = rows.table
    for at in rows.other_columns:
        name = vocabulary.word(table.names[at])
        if name not in vocabulary.RELATIONS or (
            options.weight and table.find(options.weight) == at
        ):
            continue
        # A relationship mostly describes a tie, or gives its strength, unless pairs have several.
        describes = name == "relationship" or (name == "relation" and table.is_numeric(at))
        if not describes or _pairs_recur(rows):
            return at
    return None


def kinds_in(rows: EdgeRows, column: int) -> tuple[np.ndarray, list[str]]:
    """Each row's relation, whatever its spelling, and the names of the relations."""
    kinds, codes = pd.factorize(rows.table.codes[:, column])
    spellings = rows.table.texts.values[codes]
    same, _ = pd.factorize(id_keys(spellings))
    firsts = spellings[np.unique(same, return_index=True)[1]]
    return same[kinds], [name or _UNNAMED for name in firsts.tolist()]


def _pairs_recur(rows: EdgeRows) -> bool:
    pairs = rows.source.astype(np.int64) * len(rows.ids) + rows.target
    return len(pd.unique(pairs)) < 0.9 * len(pairs)


def _are_networks(rows: EdgeRows, kinds: np.ndarray, names: list[str]) -> bool:
    """Whether the relations are networks of their own, and not remarks on the ties of one."""
    shares = np.bincount(kinds) / len(kinds)
    if names[0] == _UNNAMED or shares[0] < 0.2 / len(names):
        return False
    return len(names) <= 4 or _pairs_recur(rows)


def _account(rows: EdgeRows, names: list[str], name: str, *, asked: bool) -> Report:
    if len(names) == 1:
        return Report()
    taken = "all together" if name == EVERY_RELATION else some([name])
    text = f"{rows.label} holds {len(names)} relations ({some(names, 6)}). Read {taken}."
    if asked:
        return noting(text)
    choices = [
        *(Choice(some([one]), {"relation": one}) for one in names[:5]),
        Choice("All together", {"relation": EVERY_RELATION}),
    ]
    choices.sort(key=lambda choice: choice.options["relation"] != name)
    return Report(
        notes=(f"{text} Another can be chosen as the relation.",),
        questions=(Question(text, tuple(choices)),),
    )


def _levels(rows: EdgeRows, column: int) -> list[str]:
    """The values of a column that has only a few, other than Gephi's words for direction."""
    texts, codes = rows.table.texts, rows.table.codes[:, column]
    if len(np.unique(codes[:SAMPLE_ROWS])) > MOST_RELATIONS:
        return []
    levels = [text for text in texts.values[pd.unique(codes)].tolist() if text]
    return [] if all(level.lower() in DIRECTIONS for level in levels) else levels


def column_of_kinds(rows: EdgeRows, wanted: list[str]) -> int | None:
    """The column that has the wanted values among its few, or else the first with a few words."""
    keys, top = set(map(id_key, wanted)), rows.table.rows(slice(SAMPLE_ROWS))
    possible = (at for at in rows.other_columns if keys or not top.is_numeric(at))
    columns = {at: levels for at in possible if len(levels := _levels(rows, at)) > 1}
    holding = (at for at, levels in columns.items() if keys and keys <= set(map(id_key, levels)))
    worded = (at for at in columns if not top.is_numeric(at))
    return next(holding, next(worded, None))


def _with_answers(rows: EdgeRows, options: ReadOptions) -> EdgeRows:
    wanted = [] if options.answers is None else as_texts(options.answers)
    are_numbers = bool(wanted) and pd.to_numeric(pd.Series(wanted), errors="coerce").notna().all()
    if are_numbers or (column := column_of_kinds(rows, wanted)) is None:
        return rows
    levels = _levels(rows, column)
    rows = rows.adding(Report(answers=tuple(levels)))
    if not wanted:
        return rows
    with attached_to_errors(rows.report):
        keys = answer_keys(wanted, levels, rows.label)
    kept = rows.rows(rows.table.texts.keys.isin(keys)[rows.table.codes[:, column]])
    # Blanked, the column is not reported as unused, nor taken for weights that are not numbers.
    codes = kept.table.codes.copy()
    codes[:, column] = 0
    note = (
        f"Kept the rows whose {some([rows.table.names[column]])} is among {some(wanted, 8)}, and "
        "no others."
    )
    return replace(kept, table=replace(kept.table, codes=codes)).adding(
        using(answers=tuple(wanted)), noting(note)
    )
