"""Matching node IDs between two tables that spell them differently."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal

import numpy as np
import pandas as pd

from pcabm._text import count, level_name, some

_NUMBER = re.compile(r"[+-]?[0-9]{1,40}(\.[0-9]{0,40})?(e[+-]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([, ][0-9]{3})+")
# IDs that lower-casing alone turns into their key: plain numbers and plain words.
_PLAIN = r"0|-?[1-9][0-9]*|-?(?:0|[1-9][0-9]*)\.[0-9]*[1-9]|[a-z_](?:(?: ?[!-~])* ?[!-\-/-~])?"
# A spreadsheet would run a cell such as @ana as a formula, so exports put an apostrophe before it.
GUARDED = r"'+\s*[=+\-@]"
STRAIGHT = str.maketrans("‘’“”‐–", "''\"\"--")


def fold_text(text: str) -> str:
    """Text without the differences that typing makes: case, width, spacing, curls, a stop."""
    folded = " ".join(unicodedata.normalize("NFKC", text).translate(STRAIGHT).casefold().split())
    return folded.removesuffix(".") or folded


def id_keys(ids: pd.Index) -> pd.Index:
    """One key for '7', '7.0' and '07', for '100000' and '1e+05', and for 'Ana' and 'ANA'."""
    keys = pd.Series(as_text(ids).str.lower())
    unusual = ~keys.str.fullmatch(_PLAIN)
    if unusual.any():
        keys[unusual] = [id_key(text) for text in keys[unusual].tolist()]
    return pd.Index(keys)


def as_text(ids: pd.Index) -> pd.Index:
    if ids.dtype == "str" or pd.api.types.is_integer_dtype(ids):
        return ids.astype("str")
    return pd.Index([level_name(value) for value in ids], dtype="str")


def match(ids: pd.Index, known: pd.Index) -> np.ndarray:
    """The position in ``known`` of each ID, or -1. Both hold each ID once.

    Different spellings match only where neither side holds two spellings of that ID.
    """
    positions = known.get_indexer(ids)
    if (positions >= 0).all() or (positions >= 0).sum() == len(known):
        return positions
    ours, theirs = id_keys(ids), id_keys(known)
    single = np.flatnonzero(~theirs.duplicated(keep=False))
    open_ = np.flatnonzero((positions < 0) & ~ours.duplicated(keep=False))
    found = theirs[single].get_indexer(ours[open_])
    positions[open_[found >= 0]] = single[found[found >= 0]]
    return positions


def whole_numbers(ids: pd.Index) -> np.ndarray | None:
    """The IDs as distinct integers from 0 up, or None if they are anything else."""
    keys = id_keys(ids)
    if len(keys) and keys.str.fullmatch(r"[0-9]{1,15}").all() and keys.is_unique:
        return keys.astype("int64").to_numpy()
    return None


def numbered(n: int, first: int = 1) -> pd.Index:
    return pd.RangeIndex(first, first + n).astype("str")


def look_alike_note(ids: pd.Index) -> list[str]:
    keys = id_keys(ids)
    alike = keys.duplicated(keep=False)
    if not alike.any():
        return []
    together = ids[alike][keys[alike].argsort()]
    return [
        f"Kept apart {count(len(together), 'ID')} that differ only in spelling or letter case "
        f"({some(together, 4)}). If they are the same node, spell them the same."
    ]


def id_key(text: str) -> str:
    """One ID's key, as :func:`id_keys` gives it."""
    text = fold_text(text)
    if re.match(GUARDED, text):
        text = text[1:].lstrip()
    if _GROUPED.fullmatch(text):
        return re.sub("[, ]", "", text)
    number = text.replace(",", ".")
    if not _NUMBER.fullmatch(number):
        return text
    digits = f"{Decimal(number):f}"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits
