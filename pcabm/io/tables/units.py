"""Amounts of money and measurements with a unit, as plain numbers."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from pcabm._text import some
from pcabm.io.report import noting
from pcabm.io.tables.table import SAMPLE_ROWS, Table

_SIGN = r"(?:US|[ACR]|NZ|HK)?\$|[€£¥￥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|kr\.?|zł"
_DIGITS = "(?:[0-9.,][0-9.,'’ \u202f]*|-)"
_MONEY = rf"[-−(]?(?:(?:{_SIGN}) *[-−(]?{_DIGITS}\)?|{_DIGITS} *(?:{_SIGN}))\)?"
# A single letter straight after the digits makes a name, as in the class '9a'.
_UNIT = r" ?[%‰]| ?°[CF]?| [^\s0-9.,:()-]{1,12}\.?|[a-z]{2,3}"
_MEASURE = rf"[-−]?[0-9][0-9.,]*(?:{_UNIT})"


def without_units(table: Table, columns: Iterable[int], decimal: str | None) -> Table:
    """Drop the currency or the unit from each of these columns that has one throughout."""
    for column in columns:
        top = table.codes[:SAMPLE_ROWS, column]
        words = table.texts.values[top[table.texts.is_word[top]]]
        if not len(words) or not words[:50].str.contains("[0-9]").any():
            continue
        is_money = words.str.fullmatch(_MONEY).mean() >= 0.5
        if not (is_money or words.str.fullmatch(_MEASURE).all()):
            continue
        used = table.texts.among(table.codes[:, column])
        used = used[table.texts.values[used].str.fullmatch(_MONEY if is_money else _MEASURE)]
        amounts, name = table.texts.values[used], some([table.names[column]])
        plain = _sums(amounts, decimal) if is_money else _measures(amounts)
        if plain is None:
            mixed = f"{name} in {table.label} mixes currencies. Convert it to one, to use it."
            table = table.adding(noting(mixed, when=is_money))
            continue
        longest = int(amounts.str.len().argmax())
        table = table.respelt(used, plain, column).adding(
            noting(
                f"Read {name} in {table.label} as {'amounts of money' if is_money else 'numbers'} "
                f"({some([amounts[longest]])} as {plain[longest]})."
            )
        )
    return table


def _measures(amounts: pd.Index) -> pd.Index | None:
    plain = amounts.str.replace(f"(?:{_UNIT})$", "", regex=True)
    # '1 year' and '2 years' have one unit.
    units = amounts.str.replace(r"^[-−0-9., ]+|([a-z]{3})s$", r"\1", regex=True)
    return plain if units.nunique() == 1 else None


def _sums(amounts: pd.Index, decimal: str | None) -> pd.Index | None:
    sign = amounts[:1].str.extract(f"({_SIGN})", expand=False)[0]
    plain = amounts.str.replace(sign, "", regex=False).str.replace(" ", "", regex=False)
    if plain.str.contains(f"{_SIGN}|[A-Z]").any():
        return None
    # Accounting formats show zero as a dash.
    plain = plain.where(plain != "-", "0")
    # Money has two decimals, so a mark that always has three digits after it groups them.
    for mark in "" if decimal else ",." if sign in ("€", "EUR") else ",":
        marked = plain[plain.str.contains(mark, regex=False)]
        grouped = rf"[-−(]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[.,][0-9]{{1,2}})?\)?"
        if len(marked) and marked.str.fullmatch(grouped).all():
            return plain.str.replace(mark, "", regex=False)
    return plain
