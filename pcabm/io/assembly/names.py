"""Names that were typed in more than one way: finding them, and merging those the user chose."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from pcabm._text import count, some, suggest
from pcabm.errors import DataError
from pcabm.graph.identifiers import match
from pcabm.io.account import noting, using
from pcabm.io.listing import EdgeRows
from pcabm.io.options import ReadOptions

_MOST_COMPARISONS = 20_000_000
_LETTERS_PER_SLIP = 8


def merged(rows: EdgeRows, options: ReadOptions) -> EdgeRows:
    """The ties with each misspelt name replaced by the right one."""
    if not options.merge_names:
        return rows
    right = {str(old): str(new) for old, new in options.merge_names.items()}
    places = match(pd.Index(list(right), dtype="str"), rows.ids)
    names = rows.ids.to_numpy(dtype=object, copy=True)
    for (old, new), at in zip(right.items(), places, strict=True):
        if at < 0:
            raise DataError(f"{rows.label} has no name '{old}'. {suggest(old, rows.ids[:10_000])}")
        for _ in right:  # The right spelling may have been merged into a third.
            new = right.get(new, new)
        (known,) = match(pd.Index([new], dtype="str"), rows.ids)
        names[at] = new if known < 0 else rows.ids[known]
    # Of a node's spellings, the one that answered the survey has its attributes.
    silent = np.zeros(len(names)) if rows.respondents is None else ~rows.respondents
    order = np.lexsort((names != rows.ids, silent))
    kept = np.sort(order[~pd.Index(names[order]).duplicated()])
    ids = pd.Index(names[kept], dtype="str")
    joined = rows.nodes(kept, ids.get_indexer(names))
    examples = ", ".join(f"{some([old])} as {some([new])}" for old, new in list(right.items())[:3])
    ending = ", …" if len(right) > 3 else "."
    return replace(joined, ids=ids).adding(
        using(merge_names=options.merge_names),
        noting(f"Merged {count(len(right), 'name')}: read {examples}{ending}"),
    )


def near_matches(ids: pd.Index, strangers: np.ndarray) -> tuple[tuple[str, str], ...]:
    """For names without a row of their own, the other name that each may be a spelling of."""
    doubtful = np.flatnonzero(strangers)[ids[strangers].str.contains("[^0-9. -]")]
    if not len(doubtful) or len(doubtful) * len(ids) > _MOST_COMPARISONS:
        return ()
    from rapidfuzz.distance import OSA
    from rapidfuzz.process import cdist

    words = [_words(name) for name in ids.tolist()]
    plain = [" ".join(sorted(name)) for name in words]
    slips = cdist(
        [plain[at] for at in doubtful], plain, scorer=OSA.distance, score_cutoff=4, dtype=np.int8
    )
    by_first_word: dict[str, list[int]] = {}
    for at, name in enumerate(words):
        for word in name:
            by_first_word.setdefault(word, []).append(at)
    found = []
    for at, distances in zip(doubtful.tolist(), slips, strict=True):
        length = len(plain[at])
        allowed = min(1 + length // _LETTERS_PER_SLIP, 3) if length > 2 else 0
        close = [
            other
            for other in np.flatnonzero(distances <= allowed).tolist()
            # A long surname in common does not make 'Kai' a spelling of 'Gus'.
            if distances[other] <= max(1, _unshared_letters(words[at], words[other]) // 3)
        ]
        shortened = {other for word in words[at] for other in by_first_word[word]}
        close += [other for other in sorted(shortened) if _shortens(words[at], words[other])]
        # 'Pupil 12' is not 'Pupil 13', and of two strangers only the later is offered.
        digits = re.findall(r"\d+", plain[at])
        close = [
            other
            for other in dict.fromkeys(close)
            if (other < at or not strangers[other]) and re.findall(r"\d+", plain[other]) == digits
        ]
        close.sort(key=lambda other: (strangers[other], distances[other]))
        found += [(ids[at], ids[other]) for other in close[:2]]
    return tuple(found)


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _unshared_letters(one: list[str], other: list[str]) -> int:
    return max(len("".join(set(a) - set(b))) for a, b in ((one, other), (other, one)))


def _shortens(one: list[str], other: list[str]) -> bool:
    """Whether each word of the shorter name starts a word of the longer: 'Ada L.', 'Ada Lee'."""
    short, long = sorted((one, other), key=lambda words: len("".join(words)))
    return all(any(whole.startswith(word) for whole in long) for word in short)
