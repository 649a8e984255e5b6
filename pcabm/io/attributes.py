"""Turning a node table's text into numbers and categories."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.identifiers import fold_text
from pcabm.io.numbers import MISSING_TEXT
from pcabm.io.options import EVERY_ATTRIBUTE, Trace, codes_by_column
from pcabm.io.table import BLANK, Table
from pcabm.io.vocabulary import is_id_name

_LARGEST_EXACT = 2**53
_USUAL_CODES = (-9999, -999, -99, -9, 99, 999, 9999)


def typed_attributes(table: Table, trace: Trace, *, suspect_zeros: bool = False) -> pd.DataFrame:
    """The columns that hold anything, by row position."""
    # The layout coordinates that Netzschleuder adds say nothing about the nodes.
    used = [
        at for at, name in enumerate(table.names) if table.codes[:, at].any() and name != "_pos"
    ]
    decimal = table.decimal(table.codes[:, [at for at in used if table.is_numeric(at, 0.5)]], trace)
    columns = {table.names[at]: _typed(table, at, decimal, trace) for at in used}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(table)))
    if trace.options.missing_codes is None:
        _note_likely_codes(frame, suspect_zeros, trace.notes)
    return frame


def _typed(table: Table, column: int, decimal: str, trace: Trace) -> pd.Series:
    name, codes = table.names[column], table.codes[:, column]
    by_column = codes_by_column(trace.options)
    coded = table.texts.equal_to(
        by_column.get(EVERY_ATTRIBUTE, []) + by_column.get(name, []), codes
    )
    _note_missing(table, column, coded, trace)
    codes = np.where(coded | table.texts.is_gap[codes], BLANK, codes)

    kind = (trace.options.types or {}).get(name)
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
        _note_missing(table, column, absent & (codes != BLANK), trace)
        fits = whole and not absent.any() and (np.abs(values) < _LARGEST_EXACT).all()
        return pd.Series(values.astype(np.int64) if fits else values)
    if kind is None and 0 < words.sum() < (~absent).sum() / 2 and not is_id_name(name):
        row = int(words.argmax())
        trace.notes.append(
            f"'{name}' is mostly numbers, but was read as a category because of "
            f"{some(table.texts.values[pd.unique(codes[words])])} ({table.place(row)}). Correct "
            "such values, or list them as codes for missing values."
        )
    if not (trace.options.keep_na or is_id_name(name)):
        marked = table.texts.values.isin(MISSING_TEXT)[codes]
        _note_missing(table, column, marked, trace)
        codes = np.where(marked, BLANK, codes)
    return _category(table, name, codes, trace.notes)


def _all_digits(table: Table, codes: np.ndarray) -> bool:
    return bool(table.texts.values[table.texts.among(codes)].str.fullmatch("[0-9]+").all())


def _note_missing(table: Table, column: int, missing: np.ndarray, trace: Trace) -> None:
    marks = table.texts.values[pd.unique(table.codes[missing, column])]
    if len(marks):
        trace.notes.append(
            f"In '{table.names[column]}', read {some(marks)} as missing for "
            f"{count(int(missing.sum()), 'node')}."
        )


def _category(table: Table, name: str, codes: np.ndarray, notes: list[str]) -> pd.Series:
    """Text in which each level has one spelling: its commonest, or else its first."""
    positions, distinct = pd.factorize(codes)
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
                f"{examples}{', …' if len(merged) > 3 else ''}."
            )
            levels = chosen
        if keys.isin(["true", "false", ""]).all():
            levels = keys.str.capitalize()
    return levels.where(levels != "").iloc[positions].reset_index(drop=True)


def _note_likely_codes(frame: pd.DataFrame, suspect_zeros: bool, notes: list[str]) -> None:
    """Point out numbers that surveys use for 'no answer', since only the user can know."""
    with_zeros = []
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
            f"Read 0 as a real value in {some(with_zeros, 8)}. Where it means no answer, list it "
            "as a code for missing values."
        )
