"""The values of the nodes' attributes: as numbers, and for nodes that are merged."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pcabm._text import some
from pcabm.errors import DataError, UnusableValuesError

_WRITTEN_NUMBER = r"[-+−]?[0-9.,' ]*[0-9]"


def as_numbers(name: Hashable, column: pd.Series) -> np.ndarray:
    """Floats, with NaN where a value is missing."""
    is_numeric = pd.api.types.is_numeric_dtype(column)
    parsed = column if is_numeric else pd.to_numeric(column.astype(object), errors="coerce")
    values = parsed.to_numpy(dtype=float, na_value=np.nan)
    is_wrong = ~pd.isna(column.array) & ~np.isfinite(values)
    if not is_wrong.any():
        return values
    wrong = column[is_wrong].astype("str")
    # One word keeps a whole column as text, decimal commas and all, so the word is the cause.
    words = wrong[~wrong.str.fullmatch(_WRITTEN_NUMBER)]
    named = words if len(words) else wrong
    message = (
        f"'{name}' must hold numbers, but holds {some(named.unique())} (first at node "
        f"'{named.index[0]}'). Treat it as a category, as same({name}) does, or mark those values "
        "as missing."
    )
    if 0 < len(words) < column.count():
        raise UnusableValuesError(message, tuple(words.unique()))
    raise DataError(message)


def fold_rows(nodes: pd.DataFrame, into: np.ndarray) -> pd.DataFrame:
    """Drop each row that goes ``into`` another position, once it has filled that row's gaps."""
    stays = into == np.arange(len(into))
    order = np.argsort(~stays, kind="stable")
    folded = nodes.iloc[order].groupby(into[order]).first()
    return folded.set_axis(nodes.index[stays])
