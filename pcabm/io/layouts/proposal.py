"""One way to read a table, with the evidence for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import pandas as pd

from pcabm.io.listing import EdgeRows, Square


class Convention(IntEnum):
    """How far the table's names and arrangement are those that such a reading usually has."""

    UNUSUAL = 0
    USUAL = 1
    EXPLICIT = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class Proposal:
    """A reading that is not carried out until it wins.

    Attributes:
        options: what selects it, the layout included.
        ids: some of the nodes that it gives, or None if they would have no names.
        shared: how far its two ends draw on the same IDs, from 0 to 1.
        explained: the share of the table's cells that it has a use for.
        loops: the share of its ties that would join a node to itself.
        flaw: what is implausible about it, as a clause.
    """

    description: str
    options: Mapping[str, Any]
    read: Callable[[], EdgeRows | Square]
    ids: pd.Index | None = None
    shared: float = 0.0
    explained: float = 1.0
    loops: float = 0.0
    convention: Convention = Convention.UNUSUAL
    flaw: str | None = None


def overlap(first: set[Any], second: set[Any]) -> float:
    return len(first & second) / max(len(first | second), 1)
