"""The notes on a finished reading: few enough to read, and honest about what had no effect."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from pcabm._text import count, some
from pcabm.io.options import ReadOptions
from pcabm.io.report import Report, noting, warning

_ALWAYS_APPLY = ("types", "missing_codes", "missing_ties", "decimal", "node_decimal", "groups")
_MOST_OF_A_KIND = 4
_SUSPICIOUSLY_MANY = 100


def finished(report: Report, options: ReadOptions, label: str) -> Report:
    unused = [
        name
        for name, value in vars(options).items()
        if not (value is None or isinstance(value, bool) or (isinstance(value, str) and not value))
        and name not in (*report.used, *_ALWAYS_APPLY)
    ]
    if len(report.notes) >= _SUSPICIOUSLY_MANY:
        report += warning(
            f"Reading {label} gave {len(report.notes):,} notes. Check its header row, its "
            "layout and the codes for missing values."
        )
    report = replace(report, notes=folded(report.notes))
    ignored = f"Ignored options that do not apply to these files ({some(unused, 12)})."
    return report + noting(ignored, when=unused)


def across(pieces: Mapping[str, tuple[str, ...]]) -> list[str]:
    """The notes on a study's pieces. Of those that are alike, one speaks for the rest."""
    alike: dict[tuple[str, int], dict[str, str]] = {}
    for name, notes in pieces.items():
        seen = Counter[str]()
        for note in notes:
            seen[kind := re.sub(r"'[^']*'|\d[\d,]*|s\b|[^\w]", "", note)] += 1
            alike.setdefault((kind, seen[kind]), {})[name] = note
    said = []
    for notes_of in alike.values():
        (first, note), *rest = notes_of.items()
        if len(notes_of) < len(pieces) or len(set(notes_of.values())) > 1:
            note = note if first in note else f"In {some([first])}: {note}"
            if rest:
                note += f" Likewise in {some((name for name, _ in rest), 6)}."
        said.append(note)
    return said


def folded(notes: tuple[str, ...]) -> tuple[str, ...]:
    """Of notes that differ only in their names and numbers, the first few and a count."""
    kinds = [re.sub(r"'.*'|\d[\d,]*|s\b", "", note) for note in notes]
    totals, seen, kept = Counter(kinds), Counter[str](), []
    for note, kind in zip(notes, kinds, strict=True):
        seen[kind] += 1
        if seen[kind] < _MOST_OF_A_KIND or totals[kind] <= 2 * _MOST_OF_A_KIND:
            kept.append(note)
        elif seen[kind] == _MOST_OF_A_KIND:
            kept.append(
                f"{note} The same holds in {count(totals[kind] - seen[kind], 'more case')}."
            )
    return tuple(kept)
