"""Finding names that may be one person, typed in more than one way."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
import pandas as pd

from pcabm.io.restarts import group_in

_MOST_COMPARISONS = 20_000_000
_LETTERS_PER_SLIP = 8


def near_matches(ids: pd.Index, strangers: np.ndarray) -> tuple[tuple[str, str], ...]:
    """For names without a row of their own, the other name that each may be a spelling of."""
    doubtful = np.flatnonzero(strangers)[ids[strangers].str.contains("[^0-9. #-]")]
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
        close = [other for other in close if group_in(ids[other]) == group_in(ids[at])]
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
