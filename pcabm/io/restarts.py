"""IDs that start again in each class or village, and so mean different people."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.graph.identifiers import id_keys
from pcabm.io import vocabulary
from pcabm.io.account import Account, using
from pcabm.io.questions import Choice, Question

_FEWEST_UNNAMED = 3  # Two waves may differ in size by a few who joined late.
_FILLED, _UNEVEN = 0.75, 0.9


def qualified(groups: pd.Index, ids: pd.Index) -> pd.Index:
    """Each ID with its group before it, as in '7A #12'."""

    def plain(texts: pd.Index) -> pd.Index:
        keys = id_keys(texts)
        return texts.where(~keys.str.fullmatch("[0-9]+"), keys)

    return plain(groups) + " #" + plain(ids)


def group_in(name: str) -> str:
    """The group that was put before an ID, if any."""
    return name.rpartition(" #")[0]


def count_up(ids: pd.Index, groups: np.ndarray, name: str) -> bool:
    """Whether these IDs, each with a code for its group, are numbers that restart in each.

    The same people at other times have the same highest number. Groups seldom do, so without that
    sign it takes the column's name to tell.
    """
    numbers = pd.Series(pd.to_numeric(ids, errors="coerce"), dtype=float)
    is_other = vocabulary.names_one_of(name, [*vocabulary.TIMES, *vocabulary.RELATIONS])
    if is_other or numbers.notna().mean() < _FILLED:
        return False
    each = numbers.groupby(groups).agg(["min", "max", "nunique"]).dropna()
    if len(each) < 2 or each["nunique"].sum() < 1.3 * numbers.nunique():
        return False
    if vocabulary.names_one_of(name, vocabulary.GROUPS):
        return True
    is_full = ((each["min"] <= 2) & (each["nunique"] >= _FILLED * each["max"])).all()
    is_uneven = each["max"].nunique() >= _FEWEST_UNNAMED
    return bool(is_full and is_uneven and each["max"].min() < _UNEVEN * each["max"].max())


def on_restart(label: str, column: str, example: str, *, asked: bool) -> Account:
    text = (
        f"The IDs in {label} start again in each {some([column])}, so each was read as a group "
        f"of different people, with IDs such as {some([example])}."
    )
    choices = (
        Choice(f"Each {column} has its own people", {"groups": column}),
        Choice("An ID is the same person everywhere", {"groups": False}),
    )
    questions = (Question(text, choices),) * (not asked)
    return Account(notes=(text,), questions=questions) + using(groups=column)
