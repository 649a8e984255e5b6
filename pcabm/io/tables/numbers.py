"""Numbers as people and spreadsheets write them, and the marks for a missing one."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
import pandas as pd

MISSING_TEXT = frozenset({"NA", "N/A", "n/a", "#N/A", "NaN", "<NA>", "NULL", "null"})
# Among numbers these mean missing too, though a category may have 'None' as a level.
MISSING_NUMBER = MISSING_TEXT | {
    *("na", "n.a.", "N.A.", "nan", "NAN", "None", "none", "missing", "Missing"),
    *(".", "..", "-", "--", "–", "—", "?"),
    *("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"),
}

NOBODY = MISSING_NUMBER | {"nobody", "Nobody", "no one", "No one", "none of the above"}
# Numbers that surveys use for 'no answer' or 'nobody'.
USUAL_CODE = r"(?:-[0-9]{1,6}|9{1,7}[789]|7{2,8}|8{2,8}|0)(?:\.0+)?"
EARLIEST_TIMESTAMP = 5e8  # 1985, in seconds

_PLAIN = r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
# In single precision the mark is a little less, and some programs write out all its digits.
_UCINET_MISSING = r"1(?:[.,]0*)?[eE]\+?0*38|9[.,]9999+[0-9]*[eE]\+?0*37|10{38}|9{6}[0-9]{32}"
_NUMBER_LIKE = "[0-9０-９.,．，eE+\\-−–()'’ \u202f\u2009]{1,60}"
_EITHER_WAY = r"[(+\-−]?[1-9][0-9]{0,2}[.,][0-9]{3}[)\-]?"  # 1,200 and 1.200
_SHOWS_POINT = r"[+\-−]?(?:[0-9, ]*\.[0-9]+(?:[eE][+-]?[0-9]+)?|[0-9]{1,3}(?:,[0-9]{3}){2,})"
_SHOWS_COMMA = r"[+\-−]?(?:[0-9. ]*,[0-9]+(?:[eE][+-]?[0-9]+)?|[0-9]{1,3}(?:\.[0-9]{3}){2,})"
_GROUPED = {
    mark: re.compile(rf"[1-9][0-9]{{0,2}}([{group} '’])[0-9]{{3}}(\1[0-9]{{3}})*([{mark}][0-9]*)?")
    for mark, group in ((".", ","), (",", "."))
}


def parse_numbers(texts: pd.Index, decimal: str) -> np.ndarray:
    """Each text's value, or NaN. With a decimal comma, 1.5 still reads, but 1.500 is 1500."""
    values = np.full(len(texts), np.nan)
    plain = texts.str.fullmatch(_PLAIN)
    if decimal == ",":
        plain = plain & ~reads_either_way(texts)
    values[plain] = texts[plain].astype("float64[pyarrow]").to_numpy(dtype=float)
    others = np.flatnonzero(~plain & texts.str.fullmatch(_NUMBER_LIKE))
    values[others] = [_parse(text, decimal) for text in texts[others].tolist()]
    return np.where(np.isfinite(values) & ~is_ucinet_missing(texts), values, np.nan)


def is_ucinet_missing(texts: pd.Index) -> np.ndarray:
    """UCINET's mark for a missing value is 10³⁸, which goes with it into text and workbooks."""
    return np.asarray(texts.str.fullmatch(_UCINET_MISSING))


def reads_either_way(texts: pd.Index) -> np.ndarray:
    return np.asarray(texts.str.fullmatch(_EITHER_WAY))


def shown_decimal(texts: pd.Index) -> str | None:
    """The decimal mark that these texts show, if any does."""
    telling = texts[~reads_either_way(texts)]
    points = telling.str.fullmatch(_SHOWS_POINT).sum()
    commas = telling.str.fullmatch(_SHOWS_COMMA).sum()
    return "," if commas > points else "." if points else None


def _parse(text: str, decimal: str) -> float:
    text = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text))
    negative = re.fullmatch(r"-(.+)|(.+)-|\((.+)\)", text)
    digits = next(filter(None, negative.groups())) if negative else text.removeprefix("+")
    for mark in dict.fromkeys((decimal, ".")):
        grouped = _GROUPED[mark].fullmatch(digits)
        plain = (digits.replace(grouped[1], "") if grouped else digits).replace(mark, ".")
        if re.fullmatch(_PLAIN, plain) and not plain.startswith("-"):
            return -float(plain) if negative else float(plain)
    return np.nan
