"""People who were named in a survey but did not answer it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._text import count, some
from pcabm.errors import DataError
from pcabm.graph.ties import Ties
from pcabm.io.account import Account
from pcabm.io.options import ReadOptions
from pcabm.io.questions import Choice, Question

_MOST_UNKNOWN_TIES = 25_000_000


def with_unknown_ties(
    ties: Ties, silent: np.ndarray, ids: pd.Index, options: ReadOptions
) -> tuple[Ties, Account]:
    """Mark every tie that a non-respondent might have sent as unknown."""
    if not silent.any() or options.respondents_only or options.two_mode:
        return ties, Account()
    senders = np.flatnonzero(silent).astype(np.int32)
    who = f"{count(len(senders), 'person', 'people')} did not answer ({some(ids[silent])})"
    choices = (
        Choice("Keep everyone", {"respondents_only": False}),
        Choice("Respondents only", {"respondents_only": True}),
    )
    if options.missing_ties == "zero":
        text = f"{who}, and each was read as naming nobody."
        return ties, Account(notes=(text,), questions=(Question(text, choices),))
    # Without direction, a pair is unknown only if neither of the two answered.
    receivers = np.arange(len(ids), dtype=np.int32) if options.directed else senders
    if len(senders) * len(receivers) > _MOST_UNKNOWN_TIES:
        raise DataError(
            f"{who}, which leaves too many unknown ties to list. Keep respondents only, or read "
            "unknown ties as no tie."
        )
    given = np.ones(len(ties.source)) if ties.weights is None else ties.weights
    ties = Ties(
        np.append(ties.source, np.repeat(senders, len(receivers))),
        np.append(ties.target, np.tile(receivers, len(senders))),
        np.append(given, np.full(len(senders) * len(receivers), np.nan)),
        cells=True,
    )
    text = f"{who}, so their own ties are unknown."
    note = f"{text} The ties that others gave them count. You can keep respondents only instead."
    return ties, Account(notes=(note,), questions=(Question(text, choices),))
