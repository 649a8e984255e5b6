"""Respondents' names, spelt as the rest of the survey spells them."""

from __future__ import annotations

import re
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.io.report import noting
from pcabm.io.tables.records import EMAIL_ADDRESS, columns_of
from pcabm.io.tables.table import Table

_SAMPLE_ROWS = 50
_FIRST_COLUMNS = 40
_FULL_NAME = r"[^\s,;\d]+(?:,? [^\s,;]+|,[^\s,;]+){1,4}"


def with_joined_names(table: Table) -> Table | None:
    """With a last column that joins a first and a last name, if the table has them apart."""
    top = table.rows(slice(_SAMPLE_ROWS))
    worded = _worded(top)
    neighbours = np.flatnonzero(worded[:-1] & worded[1:]).tolist()
    everything = _all_text(top) if neighbours else ""
    for first, (order, mark) in product(neighbours, [(1, " "), (-1, " "), (1, ", "), (-1, ", ")]):
        one, other = (first, first + 1)[::order]
        if _mentions(top.column(one) + mark + top.column(other), everything) > max(len(top) / 4, 1):
            names = (table.column(one) + mark + table.column(other)).str.strip(mark)
            return table.with_column(f"{table.names[one]} + {table.names[other]}", names)
    return None


def with_turned_names(table: Table) -> Table:
    """With 'Lee, Ann' as 'Ann Lee', or the other way round, if the other columns name her so.

    Microsoft Forms takes the respondent's name from a directory, while the choices were typed.
    Where nothing else names the respondents, addresses such as ann.lee@example.org do.
    """
    top = table.rows(slice(_SAMPLE_ROWS))
    columns = [at for at in columns_of(top, _FULL_NAME) if at < _FIRST_COLUMNS]
    emails = [at for at in columns_of(top, EMAIL_ADDRESS) if not _is_named_beside(top, at)]
    for column in (*columns, *emails):
        names = top.column(column).unique()
        if len(names) < len(top) / 2:
            continue
        rest = np.arange(table.width) != column
        elsewhere = _all_text(top.columns(rest))
        turned = _mentions(_turned(names, elsewhere), elsewhere)
        if turned > max(2 * _mentions(names, elsewhere), len(top) / 5):
            codes, elsewhere = np.unique(table.codes[:, column]), _all_text(table.columns(rest))
            old = table.texts.values[codes]
            new = _turned(old, elsewhere)
            at = int((old != new).argmax())
            note = (
                f"Read the names in {some([table.names[column]])} as the other columns spell "
                f"them, such as {some([old[at]])} as {some([new[at]])}."
            )
            return table.respelt(codes, new, column).adding(noting(note))
    return table


def _is_named_beside(top: Table, column: int) -> bool:
    """Whether most of these e-mail addresses stand in a row that also has their owner's name."""
    rows = (" ".join(top.columns(np.arange(top.width) != column).row(at)) for at in range(len(top)))
    owners = (set(_orders(address)[-1].casefold().split()) for address in top.column(column))
    named = [
        owner <= set(re.findall(r"\w+", row.casefold()))
        for owner, row in zip(owners, rows, strict=True)
    ]
    return sum(named) > len(top) / 2


def _worded(top: Table) -> np.ndarray:
    return np.asarray(top.texts.is_word[top.codes[:, :_FIRST_COLUMNS]].mean(axis=0) > 0.8)


def _all_text(table: Table) -> str:
    cells = table.texts.values[table.texts.among(table.codes)].tolist()
    return "\n".join([*table.names, *table.labels, *cells]).casefold()


def _mentions(names: pd.Index, text: str) -> int:
    return sum(name.casefold() in text for name in names.unique() if name)


def _turned(names: pd.Index, elsewhere: str) -> pd.Index:
    """Each name in the order that the text has, or if it has none, that most of the others have."""
    orders = [_orders(name) for name in names]
    found = [
        next((at for at, order in enumerate(own) if order.casefold() in elsewhere), None)
        for own in orders
    ]
    uses = Counter((len(own), at) for own, at in zip(orders, found, strict=True) if at is not None)
    usual = {size: at for (size, at), _ in reversed(uses.most_common())}
    chosen = (
        own[usual.get(len(own), 0) if at is None else at]
        for own, at in zip(orders, found, strict=True)
    )
    turned = pd.Index(chosen, dtype="str")
    # Two people must not become one, though one may have been written in two ways.
    words = pd.Series([frozenset(re.findall(r"\w+", name.casefold())) for name in names])
    return turned.where(words.groupby(turned).transform("nunique").to_numpy() == 1, names)


def _orders(name: str) -> list[str]:
    if re.fullmatch(EMAIL_ADDRESS, name):
        return [name, re.sub("[._]", " ", name.partition("@")[0]).title()]
    if name.count(",") == 1:
        last, first = map(str.strip, name.split(","))
        # A directory adds initials and departments, which people leave out.
        short = re.sub(r"(?: [^\W\d_]\.?)*(?: \(.*\))?$", "", first)
        return [f"{first} {last}", name, f"{last} {first}", f"{short} {last}"]
    words = name.split()
    halves = [(" ".join(words[at:]), " ".join(words[:at])) for at in range(1, len(words))]
    return [name, *(mark.join(pair) for mark in (", ", " ") for pair in halves)]
