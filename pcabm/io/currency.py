"""Amounts of money in an edge list, as plain numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.io.header import SAMPLE_ROWS
from pcabm.io.options import Trace
from pcabm.io.table import Table

_SIGN = r"(?:US|[ACR]|NZ|HK)?\$|[€£¥￥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|kr\.?|zł"
_DIGITS = "(?:[0-9.,][0-9.,'’ \u202f]*|-)"
_AMOUNT = rf"[-−(]?(?:(?:{_SIGN}) *[-−(]?{_DIGITS}\)?|{_DIGITS} *(?:{_SIGN}))\)?"


def without_currency(table: Table, columns: list[int], trace: Trace) -> Table:
    """Drop the sign from each of these columns that is in one currency throughout."""
    for column in columns:
        top = table.codes[:SAMPLE_ROWS, column]
        words = table.texts.values[top[table.texts.is_word[top]]]
        if not len(words) or words.str.fullmatch(_AMOUNT).mean() < 0.5:
            continue
        used = table.texts.among(table.codes[:, column])
        used = used[table.texts.values[used].str.fullmatch(_AMOUNT)]
        amounts = table.texts.values[used]
        sign = amounts[:1].str.extract(f"({_SIGN})", expand=False)[0]
        plain = amounts.str.replace(sign, "", regex=False).str.replace(" ", "", regex=False)
        if plain.str.contains(f"{_SIGN}|[A-Z]").any():
            trace.notes.append(
                f"{some([table.names[column]])} in {table.label} mixes currencies. Convert it to "
                "one, to use it as the weight."
            )
            continue
        # Accounting formats show zero as a dash.
        plain = plain.where(plain != "-", "0")
        if trace.given("decimal") is None:
            plain = _ungrouped(plain, sign)
        table, new = table.with_texts(plain)
        recoded = np.arange(len(table.texts.values), dtype=np.int32)
        recoded[used] = new
        codes = table.codes.copy()
        codes[:, column] = recoded[codes[:, column]]
        table = replace(table, codes=codes)
        longest = int(amounts.str.len().argmax())
        trace.notes.append(
            f"Read {some([table.names[column]])} in {table.label} as amounts of money "
            f"({some([amounts[longest]])} as {plain[longest]})."
        )
    return table


def _ungrouped(amounts: pd.Index, sign: str) -> pd.Index:
    """Money has two decimals, so a mark that always has three digits after it groups them."""
    for mark in ",." if sign in ("€", "EUR") else ",":
        marked = amounts[amounts.str.contains(mark, regex=False)]
        grouped = rf"[-−(]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[.,][0-9]{{1,2}})?\)?"
        if len(marked) and marked.str.fullmatch(grouped).all():
            return amounts.str.replace(mark, "", regex=False)
    return amounts
