"""Cytoscape's tables. That of edges has the two ends only within each edge's name."""

from __future__ import annotations

import re

import pandas as pd

from pcabm._text import some
from pcabm.io import vocabulary
from pcabm.io.report import Report, noting
from pcabm.io.tables.table import Table

# Cytoscape keeps these columns for itself. 'selected' says what was highlighted on the screen.
_OWN_COLUMNS = ("suid", "selected", "name", "sharedname", "sharedinteraction")
_EDGE_NAME = r"(.+?) \({}\) (.+)"


def with_ends(table: Table) -> Table:
    """With a source and a target from names such as 'Ana (pp) Bo'. Others come back as they are."""
    words = [vocabulary.word(name) for name in table.names]
    if not {"suid", "sharedname", "interaction"} & set(words) or not len(table):
        return table
    if not vocabulary.names_both_ends(table.names):
        found = (_ends(table, at, words) for at, word in enumerate(words) if word.endswith("name"))
        if (ends := next(filter(None, found), None)) is None:
            return table
        sources, targets = (pd.Index(side, dtype="str") for side in zip(*ends, strict=True))
        note = f"Took the ends of each tie in {table.label} from its name, as in {some(ends[0])}."
        table = table.with_column("source", sources).with_column("target", targets)
        table, words = table.adding(noting(note)), [*words, "source", "target"]
    elif not {"suid", "sharedname"} & set(words):
        return table
    table = table.columns([word not in _OWN_COLUMNS for word in words])
    return table.adding(Report(preview=table.preview()))


def own_columns(table: Table, id_column: int) -> list[int]:
    """The columns of Cytoscape's node table that say nothing of the nodes."""
    words = [vocabulary.word(name) for name in table.names]
    if not {"sharedname", "selected"} <= set(words):
        return []
    repeats_ids = (table.codes == table.codes[:, [id_column]]).all(axis=0)
    return [at for at, word in enumerate(words) if word in ("suid", "selected") or repeats_ids[at]]


def _ends(table: Table, column: int, words: list[str]) -> list[tuple[str, ...]] | None:
    """A node's own name may have brackets, so the edge's interaction is looked for first."""
    kinds = (
        table.column(words.index("interaction")) if "interaction" in words else [""] * len(table)
    )
    ends = []
    for name, kind in zip(table.column(column), kinds, strict=True):
        patterns = (_EDGE_NAME.format(inside) for inside in (re.escape(kind), "[^()]*"))
        if not (found := next(filter(None, (re.fullmatch(p, name) for p in patterns)), None)):
            return None
        ends.append(found.groups())
    return ends
