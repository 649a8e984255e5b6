"""Whether the first row of a list of ties names its columns."""

from __future__ import annotations

import re

import numpy as np

from pcabm._text import some
from pcabm.io import vocabulary
from pcabm.io.report import Report, noting
from pcabm.io.tables import header
from pcabm.io.tables.table import BLANK, Table


def is_header(table: Table) -> bool:
    names, first, below = table.row(0), table.codes[0], table.codes[1:]
    below = below[(below != first).any(axis=1)]
    recurs = np.isin(first, below) & (first != BLANK)
    sources, targets = vocabulary.end_columns(names)
    if sources and targets:
        return not (recurs[sources[0]] and recurs[targets[0]])
    # R and pandas head their row numbers with a blank.
    if table.width > 2 and first[0] == BLANK and table.rows(slice(1, None)).counts_rows(0):
        return True
    if table.texts.is_number[first].any():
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
    if any(stands_out or len(names[first]) > 2 for first, _ in vocabulary.twin_columns(names)):
        return True
    if all(vocabulary.is_role(name) for name in names[:2]):
        return True
    if len(below) < 3:
        return False
    has_digits = np.asarray(table.texts.values[table.codes[:20].ravel()].str.contains("[0-9]"))
    has_digits = has_digits.reshape(-1, table.width)
    if (has_digits[1:].all(axis=0) & ~has_digits[0] & (first != BLANK)).any():
        return True
    # How often is a row of data as much on its own as this one?
    _, inverse, uses = np.unique(below, return_inverse=True, return_counts=True)
    lone_rows = (uses[inverse].reshape(below.shape) == 1)[:, first != BLANK].all(axis=1).mean()
    return bool(lone_rows <= 0.02 and (stands_out or min(map(len, names[:2])) > 3))


def _shape(text: str) -> tuple[bool, ...]:
    """What a header tends not to share with the IDs below it, beyond a numbered stem."""
    stem = re.sub(r"\d+", "", text)
    return (stem != text, text.islower(), text.isupper(), len(text) > 3, text.isascii())


def doubt_about_header(table: Table) -> Report:
    """Say so where nothing in a table of text settles whether it has a header."""
    if not len(table) or table.width < 2 or not table.texts.is_word[table.codes[0, :2]].all():
        return Report()
    if table.texts.is_number[table.codes[0]].any() or vocabulary.names_both_ends(table.names):
        return Report()
    if table.headed:
        return noting(
            f"Read {some(table.names)} in {table.label} as column names. If they are a tie, set "
            "the header row to 0."
        )
    if len(table) < 3 or np.isin(table.codes[1:], table.codes[0, :2]).any():
        return Report()
    return noting(
        f"Read {some(table.row(0))} in {table.label} as a tie. If they are column names, set the "
        f"header row to {table.lines[0]}."
    )
