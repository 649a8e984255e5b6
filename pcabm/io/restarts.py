"""IDs that start again in each class or village, and so mean different people."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.graph.identifiers import id_keys
from pcabm.io import vocabulary
from pcabm.io.questions import Choice, Question
from pcabm.io.report import Report, using
from pcabm.io.tables.table import Table

_FEWEST_UNNAMED = 3  # Two waves may differ in size by a few who joined late.
_FILLED = 0.75
_UNEVEN = 0.9
_SHARED = 1.3  # IDs restart if each stands for this many nodes.
NESTED = " + "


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
    if len(each) < 2 or each["nunique"].sum() < _SHARED * numbers.nunique():
        return False
    if vocabulary.names_one_of(name, vocabulary.GROUPS):
        return True
    is_full = ((each["min"] <= 2) & (each["nunique"] >= _FILLED * each["max"])).all()
    is_uneven = each["max"].nunique() >= _FEWEST_UNNAMED
    return bool(is_full and is_uneven and each["max"].min() < _UNEVEN * each["max"].max())


def with_nested(table: Table, name: str) -> Table:
    """With a last column such as 'school + class', which joins the values of those two."""
    first, *rest = (table.column(table.find(part)) for part in name.split(NESTED))
    return table.with_column(name, reduce(lambda one, other: one + " " + other, rest, first))


def nested_name(
    table: Table, columns: Sequence[int], nodes: np.ndarray, given: object
) -> str | None:
    """That name, if each school has its own class 1 and each of those its own pupil 1.

    ``nodes`` has a code for the node of each row.
    """
    if isinstance(given, str) and NESTED in given and given not in table.names:
        return given
    names = {at: table.names[at] for at in columns}
    named = [at for at, n in names.items() if vocabulary.names_one_of(n, vocabulary.GROUPS)]
    if len(named) < 2 or not (given is None or given in [names[at] for at in named]):
        return None
    cells = pd.DataFrame(table.codes[:, named]).assign(node=nodes).drop_duplicates()
    apart = max(len(cells[[at, "node"]].drop_duplicates()) for at in range(len(named)))
    return NESTED.join(names[at] for at in named) if len(cells) >= _SHARED * apart else None


def on_restart(
    label: str, column: str, example: str, *, asked: bool, are_few: bool = False
) -> Report:
    text = (
        f"The IDs in {label} start again in each {some([column])}, so each was read as a group "
        f"of different people, with IDs such as {some([example])}."
    )
    if are_few:
        text = (
            f"A few IDs in {label} are in more than one {some([column])}. A node has one group, so "
            f"they count as another node in each, and the IDs now read as {some([example])} does."
        )
    choices = (
        Choice(f"Each {column} has its own people", {"groups": column}),
        Choice("An ID is the same person everywhere", {"groups": False}),
    )
    questions = () if asked else (Question(text, choices),)
    return Report(notes=(text,), questions=questions) + using(groups=column)
