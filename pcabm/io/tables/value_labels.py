"""Tables from programs that keep a label for each variable, and for some of its values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pcabm._text import level_name, some, unused_name
from pcabm.graph.identifiers import id_key
from pcabm.io import vocabulary
from pcabm.io.report import noting
from pcabm.io.tables.frames import frame_table
from pcabm.io.tables.numbers import USUAL_CODE
from pcabm.io.tables.table import Table

Labels = Mapping[Any, str]

# A rating scale may label only some of its points. More labels than it has points are names.
_SCALE_POINTS = 7


def labelled_table(
    frame: pd.DataFrame,
    label: str,
    variables: Mapping[str, str],
    values: Mapping[str, Labels],
    declared_missing: Collection[str] = (),
) -> Table:
    """The table with value labels in place of codes, wherever that splits and merges nobody.

    The columns that share a list of labels are decided together, so that a person has one
    spelling in all of them. ``declared_missing`` names the columns that had codes for no answer.
    """
    values = {
        name: labels
        for name, labels in values.items()
        if labels and name in frame and vocabulary.word(name) not in vocabulary.WEIGHTS
    }
    columns, replaced = dict(frame.items()), []
    value_codes: dict[str, str] = {}
    plain = frame.drop(columns=list(values))
    for names, labels in _shared_lists(values):
        codes = pd.unique(frame[names].stack().dropna())
        texts = _distinct_texts(codes, labels)
        are_names = sum(code in labels for code in codes) > max(_SCALE_POINTS, len(codes) / 2)
        if not (are_names or all(code in labels for code in codes)):
            continue
        keys = [name for name in names if are_names and frame[name].is_unique]
        others = (text for name in values if name not in names for text in values[name].values())
        # Another file may name these people by their codes or by their labels.
        is_lone_key = len(keys) == len(names) == 1 and set(labels.values()).isdisjoint(others)
        if is_lone_key or _codes_are_used(plain, names, set(labels), bool(keys)):
            for name in keys:
                columns[unused_name(f"{name} label", columns)] = frame[name].map(texts)
        else:
            for key in keys[:1]:
                # A code for 'no answer' is known by its number, whatever its label says.
                outside = (c for c in codes if not frame[key].min() <= c <= frame[key].max())
                texts |= {
                    c: text for c in outside if re.fullmatch(USUAL_CODE, text := level_name(c))
                }
            columns |= {name: frame[name].map(texts) for name in names}
            replaced += names
            value_codes |= {text: level_name(code) for code, text in texts.items() if are_names}
    table = replace(frame_table(pd.DataFrame(columns, frame.index), label), value_codes=value_codes)
    if any(variables.values()):
        table = replace(table, labels=tuple(variables.get(name) or "" for name in table.names))
    labelled = f"Read the value labels of {some(replaced, 8)} in {label} in place of their codes."
    missing = f"Read the values declared missing in {some(declared_missing, 8)} of {label} as such."
    return table.adding(noting(labelled, when=replaced), noting(missing, when=declared_missing))


def _shared_lists(values: Mapping[str, Labels]) -> list[tuple[list[str], dict[Any, str]]]:
    """The columns that label their codes alike, each group with all of its labels."""
    groups: list[tuple[list[str], dict[Any, str]]] = []
    for name, labels in values.items():
        for names, known in groups:
            common = known.keys() & labels.keys()
            # Unrelated questions often share one label, such as that for 'no answer'.
            if len(common) > 2 and all(known[code] == labels[code] for code in common):
                names.append(name)
                known |= labels
                break
        else:
            groups.append(([name], dict(labels)))
    return groups


def _distinct_texts(codes: Iterable[Any], labels: Labels) -> dict[Any, str]:
    """Each code's label, or else the code. Two with one label become 'Ana (3)' and 'Ana (17)'."""
    texts = {code: labels.get(code, "").strip() or level_name(code) for code in codes}
    uses = Counter(map(id_key, texts.values()))
    return {
        code: f"{text} ({level_name(code)})" if uses[id_key(text)] > 1 else text
        for code, text in texts.items()
    }


def _codes_are_used(plain: pd.DataFrame, names: list[str], codes: set[Any], has_key: bool) -> bool:
    """Whether a column without labels names the same people, by these codes."""
    stems = {re.sub(r"\d+$", "", name) for name in names}
    # 'Q1' and 'Q2' are two questions, and 'friend1' and 'friend2' are parts of one.
    stems = {stem for stem in stems if len(stem) > 1}
    for name, column in plain.items():
        own = set(column.dropna())
        shared = len(own & codes)
        if shared > 0.8 * len(own):
            is_in_series = re.sub(r"\d+$", "", name) in stems and len(codes) > _SCALE_POINTS
            # Ages and grades fall among the codes by chance, but take only a few of them.
            is_varied = shared > max(_SCALE_POINTS, min(len(codes), column.count()) / 3)
            # A lone column with many labels may hold occupations, beside years of service.
            name_people = has_key or len(names) > 1 or vocabulary.names_both_ends([*names, name])
            if is_in_series or (is_varied and name_people) or (shared > 2 and column.is_unique):
                return True
    return False
