"""What the names of a study's pieces say: their order in time, and how they are arranged."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

import pandas as pd

from pcabm._text import suggest
from pcabm.errors import DataError
from pcabm.graph.identifiers import id_key
from pcabm.graph.observation import natural_order
from pcabm.io import vocabulary

Piece = TypeVar("Piece")


def listed(given: object) -> list[str]:
    """The names in an option that may be a list of them."""
    return list(map(str, given)) if isinstance(given, list | tuple) else []


def chosen(pieces: Mapping[str, Piece], wanted: object, label: str) -> dict[str, Piece]:
    """Those that a list names, in its order, or else all."""
    by_key = {id_key(name): name for name in pieces}
    by_key |= {id_key(sheet): name for name, sheet in pieces.items() if isinstance(sheet, str)}
    for name in (names := listed(wanted)):
        if id_key(name) not in by_key:
            raise DataError(f"{label} has no relation or wave '{name}'. {suggest(name, pieces)}")
    return {name: pieces[name] for name in [by_key[id_key(one)] for one in names] or pieces}


def time_order(names: Sequence[str]) -> list[str] | None:
    """The names in order, if they are dates or differ in one number."""
    numbers = [re.findall(r"\d+", name) for name in names]
    if len({re.sub(r"\d+", "0", name) for name in names}) == 1:
        varying = [place for place in zip(*numbers, strict=True) if len(set(place)) > 1]
        if len(varying) < 2 or all(len(year) == 4 for year in varying[0]):
            return sorted(names, key=natural_order)
    # Numbers alone must all be read in one way, but months by name may be spelt in several.
    orders, spelling = [], "mixed" if any(map(str.isalpha, "".join(names))) else None
    for is_day_first in (True, False) if all(numbers) else ():
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            dates = pd.to_datetime(list(names), dayfirst=is_day_first, format=spelling)
            orders.append([names[at] for at in dates.argsort(kind="stable")])
    # Where day and month could be either way round, the file's own order decides.
    return list(names) if list(names) in orders else next(iter(orders), None)


def in_time(pieces: Mapping[str, Piece]) -> dict[str, Piece]:
    """In the order that their names give, or else as the file has them."""
    order = time_order(list(pieces)) if len(pieces) > 1 else None
    return {name: pieces[name] for name in order or pieces}


def without_ending(names: list[str]) -> list[str]:
    """'7A_edges' and '7B_edges' are 7A and 7B."""
    split = [re.split(r"[_ .-](?=[^\W\d_]+$)", name) for name in names]
    is_shared = len(names) > 1 and len({tuple(parts[1:]) for parts in split}) == 1
    return [parts[0] for parts in split] if is_shared else names


def by_group(parts: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Parts such as '7A_autumn' and '7B/spring.csv', by group and then by wave or relation."""
    paths = {re.sub(r"\.[a-z]\w{1,6}$", "", sheet): sheet for sheet in parts.values()}
    words = [re.split(r"([/_ ,-]+)", path) for path in without_ending(list(paths))]
    best: dict[str, dict[str, str]] = {}
    for cut in range(1, min(map(len, words), default=0), 2):
        halves = [("".join(own[:cut]), "".join(own[cut + 1 :])) for own in words]
        first, second = (set(vocabulary.parts(half)) for half in halves[0])
        if first & set(vocabulary.TIMES) or second & set(vocabulary.GROUPS):
            halves = [(group, layer) for layer, group in halves]
        grid: dict[str, dict[str, str]] = {}
        for (group, layer), sheet in zip(halves, paths.values(), strict=True):
            grid.setdefault(group.rpartition("/")[2], {})[layer.rpartition("/")[2]] = sheet
        layers = {layer for own in grid.values() for layer in own}
        is_whole = sum(map(len, grid.values())) == len(parts) > 0.75 * len(grid) * len(layers)
        if is_whole and min(len(grid), len(layers)) > 1 and len(grid) > len(best):
            best = grid
    return best
