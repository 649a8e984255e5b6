"""Turning a node table's text into numbers and categories."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.identifiers import fold_text
from pcabm.io.options import EVERY_ATTRIBUTE, ReadOptions, codes_by_column
from pcabm.io.report import Report, noting
from pcabm.io.tables.table import BLANK, Table
from pcabm.io.tables.units import without_units
from pcabm.io.vocabulary import is_id_name

_LARGEST_EXACT = 2**53
_USUAL_CODES = (-9999, -999, -99, -9, 99, 999, 9999)


def typed_attributes(
    table: Table, options: ReadOptions, *, suspect_zeros: bool = False
) -> tuple[pd.DataFrame, Report]:
    """The columns that hold anything, by row position."""
    # The layout coordinates that Netzschleuder adds say nothing about the nodes.
    used = [
        at for at, name in enumerate(table.names) if table.codes[:, at].any() and name != "_pos"
    ]
    types = options.types or {}
    measured = [at for at in used if types.get(table.names[at]) != "category"]
    table = without_units(replace(table, report=Report()), measured, options.decimal)
    numeric = table.codes[:, [at for at in used if table.is_numeric(at, 0.5)]]
    decimal, report = table.decimal(numeric, options.decimal)
    typed = {table.names[at]: _typed(table, at, decimal, options) for at in used}
    columns = {name: column for name, (column, _) in typed.items()}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(table)))
    notes = [note for _, said in typed.values() for note in said]
    if options.missing_codes is None:
        notes += _likely_codes(frame, suspect_zeros)
    return frame, table.report + report + noting(*notes)


def _typed(
    table: Table, column: int, decimal: str, options: ReadOptions
) -> tuple[pd.Series, list[str]]:
    name, codes = table.names[column], table.codes[:, column]
    by_column = codes_by_column(options)
    coded = table.texts.equal_to(
        by_column.get(EVERY_ATTRIBUTE, []) + by_column.get(name, []), codes
    )
    notes = _missing(table, column, coded)
    codes = np.where(coded | table.texts.is_gap[codes], BLANK, codes)

    kind = (options.types or {}).get(name)
    values = table.numbers(codes, decimal)
    absent = table.texts.is_absent[codes]
    words = np.isnan(values) & ~absent
    if kind == "number" and words.any():
        row = int(words.argmax())
        raise DataError(
            f"{table.place(row, column)}: {some([table.cell(row, column)])} is not a number. "
            "Correct it, list it as a code for missing values, or make the column a category."
        )
    whole = (values == np.round(values))[~absent].all()
    # A long account number would lose its last digits as a float.
    too_long = (np.abs(values) >= _LARGEST_EXACT).any() and _all_digits(table, codes[~absent])
    numeric = not (words.any() or too_long or (absent.all() and codes.any()))
    if kind == "number" or (kind is None and numeric):
        notes += _missing(table, column, absent & (codes != BLANK))
        fits = whole and not absent.any() and (np.abs(values) < _LARGEST_EXACT).all()
        return pd.Series(values.astype(np.int64) if fits else values), notes
    if kind is None and 0 < words.sum() < (~absent).sum() / 2 and not is_id_name(name):
        row = int(words.argmax())
        notes.append(
            f"'{name}' is mostly numbers, but was read as a category because of "
            f"{some(table.texts.values[pd.unique(codes[words])])} ({table.place(row)}). Correct "
            "such values, or list them as codes for missing values."
        )
    if not (options.keep_na or is_id_name(name)):
        marked = table.texts.is_missing[codes]
        notes += _missing(table, column, marked)
        codes = np.where(marked, BLANK, codes)
    levels, merged = _category(table, name, codes)
    return levels, notes + merged


def _all_digits(table: Table, codes: np.ndarray) -> bool:
    return bool(table.texts.values[table.texts.among(codes)].str.fullmatch("[0-9]+").all())


def _missing(table: Table, column: int, missing: np.ndarray) -> list[str]:
    if not missing.any():
        return []
    marks = table.texts.values[pd.unique(table.codes[missing, column])]
    nodes = count(int(missing.sum()), "node")
    return [f"In '{table.names[column]}', read {some(marks)} as missing for {nodes}."]


def _category(table: Table, name: str, codes: np.ndarray) -> tuple[pd.Series, list[str]]:
    """Text in which each level has one spelling: its commonest, or else its first."""
    positions, distinct = pd.factorize(codes)
    notes = []
    levels = pd.Series(table.texts.values[distinct])
    is_free_text = len(levels) > max(100, 0.8 * len(codes))
    if not (is_id_name(name) or is_free_text):
        keys = pd.Series([fold_text(level) for level in levels.tolist()], dtype="str")
        if not keys.is_unique:
            best = pd.Series(np.bincount(positions)).groupby(keys).transform("idxmax")
            chosen = levels.iloc[best].reset_index(drop=True)
            merged = np.flatnonzero(chosen != levels)
            examples = ", ".join(
                f"{some([levels[at]])} as {some([chosen[at]])}" for at in merged[:3]
            )
            notes.append(
                f"In '{name}', merged {count(len(merged), 'spelling')} of the same level: read "
                f"{examples}{', …' if len(merged) > 3 else '.'}"
            )
            levels = chosen
        if keys.isin(["true", "false", ""]).all():
            levels = keys.str.capitalize()
    return levels.where(levels != "").iloc[positions].reset_index(drop=True), notes


def _likely_codes(frame: pd.DataFrame, suspect_zeros: bool) -> list[str]:
    """Point out numbers that surveys use for 'no answer', since only the user can know."""
    notes, with_zeros = [], []
    for name, column in frame.select_dtypes("number").items():
        values = np.unique(column.dropna())
        if len(values) < 3 or is_id_name(name):
            continue
        for code, others in ((values[0], values[1:]), (values[-1], values[:-1])):
            if code in _USUAL_CODES and (others[0] >= 0 > code or 0 < 3 * others[-1] < code):
                notes.append(
                    f"'{name}' holds {code:g}, far from its other values. If that means no "
                    "answer, list it as a code for missing values."
                )
        is_coded = len(values) <= 15 and values[0] == 0 and (values == np.round(values)).all()
        if suspect_zeros and is_coded:
            with_zeros.append(name)
    if with_zeros:
        notes.append(
            f"In {some(with_zeros, 8)}, read 0 as a real value. Where it means no answer, list it "
            "as a code for missing values."
        )
    return notes
