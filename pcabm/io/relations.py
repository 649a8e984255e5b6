"""Which of several relations, questions or waves is to be the network."""

from __future__ import annotations

from collections.abc import Sequence

from pcabm._text import suggest
from pcabm.errors import DataError
from pcabm.graph.identifiers import id_key
from pcabm.io.options import EVERY_RELATION, ReadOptions

MOST_RELATIONS = 12


def chosen_relation(names: Sequence[str], options: ReadOptions, label: str) -> str:
    """The one that the user named, or else the first."""
    if options.relation is None:
        return names[0]
    if (wanted := str(options.relation)) in (EVERY_RELATION, *names):
        return wanted
    for name in names:
        if id_key(name) == id_key(wanted):
            return name
    raise DataError(f"{label} has no relation '{wanted}'. {suggest(wanted, names)}")
