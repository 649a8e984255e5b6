"""Small invented files that show how to lay out a network. All but the form describe one."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations

from pcabm.datasets.survey import survey_file

__all__ = ["TEMPLATES"]

Rows = Sequence[Sequence[object]]

_NODES: Rows = [
    ("id", "team", "age"),
    ("Ana", "sales", 34),
    ("Ben", "sales", 41),
    ("Chloe", "design", 29),
    ("Dev", "design", 52),
    ("Elif", "sales", 38),
    ("Femi", "design", 26),
    ("Grace", "sales", 45),
    ("Hugo", "design", 31),
]
_WEIGHTS = {
    ("Ana", "Ben"): 4,
    ("Ana", "Chloe"): 2,
    ("Ana", "Dev"): 1,
    ("Ben", "Chloe"): 1,
    ("Ben", "Dev"): 2,
    ("Chloe", "Dev"): 3,
    ("Dev", "Femi"): 1,
    ("Ben", "Elif"): 1,
    ("Elif", "Femi"): 2,
    ("Elif", "Grace"): 5,
    ("Femi", "Grace"): 1,
    ("Femi", "Hugo"): 3,
    ("Grace", "Hugo"): 2,
}
_DESKS = {"Ana": 0, "Ben": 9, "Chloe": 21, "Dev": 4, "Elif": 14, "Femi": 30, "Grace": 6, "Hugo": 18}


def _weight(one: str, other: str) -> int:
    return _WEIGHTS.get((one, other)) or _WEIGHTS.get((other, one), 0)


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _workbook(sheets: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


_EDGES: Rows = [("source", "target", "weight"), *((*pair, w) for pair, w in _WEIGHTS.items())]
_MATRIX: Rows = [("", *_DESKS), *((a, *(_weight(a, b) for b in _DESKS)) for a in _DESKS)]
_DYADS: Rows = [
    ("source", "target", "weight", "metres_apart"),
    *((a, b, _weight(a, b), abs(_DESKS[a] - _DESKS[b])) for a, b in combinations(_DESKS, 2)),
]
_FRIENDS = {a: [b for b in _DESKS if _weight(a, b)] for a in _DESKS}
_SURVEY: Rows = [
    (*_NODES[0], *(f"friend{place}" for place in range(1, 5))),
    *(
        (*node, *(named + [""] * 4)[:4])
        for node, named in zip(_NODES[1:], _FRIENDS.values(), strict=True)
    ),
]


class _Templates(Mapping[str, bytes]):
    """File name to content. Each is built when asked for, since openpyxl is slow to import."""

    def __init__(self, builders: Mapping[str, Callable[[], bytes]]) -> None:
        self._builders = {name: cache(build) for name, build in builders.items()}

    def __getitem__(self, name: str) -> bytes:
        return self._builders[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._builders)

    def __len__(self) -> int:
        return len(self._builders)


TEMPLATES: Mapping[str, bytes] = _Templates(
    {
        "edge_list.csv": lambda: _csv(_EDGES),
        "node_table.csv": lambda: _csv(_NODES),
        "matrix.csv": lambda: _csv(_MATRIX),
        "dyad_table.csv": lambda: _csv(_DYADS),
        "survey.csv": lambda: _csv(_SURVEY),
        "class_survey.csv": survey_file,
        "workbook.xlsx": lambda: _workbook({"Edges": _EDGES, "Nodes": _NODES}),
    }
)
