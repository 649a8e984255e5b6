"""The names in a survey's cells, and the entries that name nobody."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcabm.graph.identifiers import id_key
from pcabm.io.layouts.partners import COMMAS, JOINERS, RARE_IN_NAMES, split_at
from pcabm.io.options import THE_TIES, ReadOptions, codes_by_column
from pcabm.io.tables.forms import write_in_choices
from pcabm.io.tables.numbers import NOBODY, USUAL_CODE
from pcabm.io.tables.table import Table

# A short word between two known names is 'and' in some language.
_MARKS = (RARE_IN_NAMES, COMMAS, JOINERS, r" (?:[a-zа-я]{1,3}|[-–]) ", " ")
_DECORATION = re.compile(r"""^(?:\d{1,2}[.)] +|[-•*] +|[\[('"]+)|[\]'"]+$""")


class Cells(NamedTuple):
    """A column's names, each with its row and its key, and the entries that name nobody."""

    names: list[tuple[int, str, str]]
    nobody: list[str]
    several: bool


def named_in_columns(
    table: Table, columns: list[int], known: set[str], options: ReadOptions | None = None
) -> dict[int, Cells]:
    """The names in these columns of a survey whose respondents have the ``known`` keys."""
    numbers = pd.to_numeric(pd.Series(list(known)), errors="coerce").dropna()
    has_commas = sum("," in key for key in known) > len(known) / 2
    by_column = codes_by_column(options or ReadOptions())
    choices = write_in_choices(table)
    write_ins = {"other", *map(id_key, choices)}

    def is_nobody(name: str, key: str) -> bool:
        if re.fullmatch(USUAL_CODE, name):
            return not numbers.min() <= float(name) <= numbers.max()
        return name in NOBODY or key in NOBODY | write_ins or not re.search(r"\w", name)

    split: dict[int, list[tuple[str, str, bool]]] = {}
    used = table.texts.among(table.codes[:, columns])
    for code, text in zip(used.tolist(), table.texts.values[used].tolist(), strict=True):
        # A choice such as 'Other, please specify' is not split.
        whole = [choice for choice in choices if "," in choice and choice in text]
        for choice in whole:
            text = text.replace(choice, "").strip(", ")
        keys = {name: id_key(name) for name in (*_names_in(text, known, has_commas), *whole)}
        split[code] = [(n, k, k not in known and is_nobody(n, k)) for n, k in keys.items()]
    found = {}
    for column in columns:
        given = (*by_column.get(THE_TIES, []), *by_column.get(table.names[column], []))
        coded, codes = set(map(id_key, given)), table.codes[:, column]
        entries = [
            (row, name, key, nobody or key in coded)
            for row in np.flatnonzero(~table.texts.is_gap[codes]).tolist()
            for name, key, nobody in split[codes[row]]
        ]
        names = [(row, name, key) for row, name, key, nobody in entries if not nobody]
        uses = Counter(row for row, _, _ in names)
        found[column] = Cells(
            names,
            [name for _, name, _, nobody in entries if nobody],
            # One respondent who wrote two names in one box does not make it a list.
            sum(n > 1 for n in uses.values()) > len(uses) / 5,
        )
    return found


def stock_answers(names: list[tuple[int, str, str]], known: set[str]) -> set[str]:
    """The keys of entries such as 'absent' or 'None of these', which no person would behave like.

    They fill several boxes of one row, always stand alone where people name several, or are
    phrases among names.
    """
    twice = Counter((row, key) for row, _, key in names if key not in known)
    sizes = Counter(row for row, _, _ in names)
    rows: dict[str, list[int]] = {}
    for row, key in twice:
        rows.setdefault(key, []).append(row)
    alone = sum(size == 1 for size in sizes.values()) / max(len(names), 1)
    people = [name for _, name, key in names if key in known]
    strangers = {key: name for _, name, key in names if key not in known}
    phrases = phrases_among(strangers.values(), people) if len(people) > len(names) / 2 else set()
    return set(map(id_key, phrases)) | {
        key
        for key, those in rows.items()
        if sum(twice[row, key] > 1 for row in those) > len(those) / 2
        or (all(sizes[row] == 1 for row in those) and alone ** len(those) < 0.01)
        if not key.isdigit() and len(those) > 1
    }


def phrases_among(texts: Iterable[str], people: Iterable[str]) -> set[str]:
    """The texts that read as 'Other (please specify)' does, if the people's names do not."""

    def is_phrase(text: str) -> bool:
        words = re.findall(r"[^\W\d_]+", text)
        return len(words) > 2 and words[0][0].isupper() and "".join(words[-2:]).islower()

    return set() if any(map(is_phrase, people)) else set(filter(is_phrase, texts))


def _names_in(text: str, known: set[str], has_commas: bool) -> list[str]:
    """Split at the marks that names do not have, and at the others only between known names."""
    if id_key(text) in known or text in NOBODY:
        return [text]
    if (bare := _DECORATION.sub("", text).strip()) != text:
        return _names_in(bare, known, has_commas)
    for mark in _MARKS:
        if (parts := split_at(text, mark)) == [text]:
            continue
        if mark == COMMAS:
            parts = _rejoined([_DECORATION.sub("", part) for part in parts], known, has_commas)
            nested = ([part] if "," in part else _names_in(part, known, False) for part in parts)
            return [name for names in nested for name in names]
        are_known = [id_key(part) in known for part in parts]
        is_plain = mark == RARE_IN_NAMES or all(part.isdigit() for part in parts)
        if is_plain or (any if mark == JOINERS else all)(are_known):
            return [name for part in parts for name in _names_in(part, known, has_commas)]
    return [text] if text else []


def _rejoined(parts: list[str], known: set[str], has_commas: bool) -> list[str]:
    """'Lee, Kim, Oz, Al' is two people if the respondents are written so."""
    names: list[str] = []
    for part in parts:
        is_open = bool(names) and "," not in names[-1]
        if is_open and (has_commas or id_key(f"{names[-1]}, {part}") in known):
            part = f"{names.pop()}, {part}"
        names.append(part)
    return names
