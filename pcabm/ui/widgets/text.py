"""Words on the page. What users typed is never read as markup."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

import streamlit as st

from pcabm.covariates.spelling import in_words
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.plots.style import PALETTE
from pcabm.teaching import glossary
from pcabm.ui.server.session import workspace

# A word with none of the signs that Markdown, LaTeX, emoji codes or automatic links react to.
_HARMLESS = re.compile(
    r"(?!.*(?:www\.|--|\w\.\w+/))"
    r"(?:[^\W_]|(?<=[^\W_])_(?=[^\W_])|[ ()'\"+,.;=%?!/…×−–→≤’“”-]|:(?=\W*$))+",
    re.IGNORECASE,
)
_LIST_MARK = re.compile(r"[-+]|\d+[.)]")
# Messages name a setting in words, and then for programmers as a keyword, which the app leaves off.
_KEYWORD = re.compile(rf" \((?:{'|'.join(asdict(Settings()))})=(?:True|False|'\w+')\)")
# Code spans hold users' text, and are passed over.
_JARGON = re.compile(rf"(?P<fence>`+) .*? (?P=fence)|(?<![^\s(]){glossary.PATTERN}")
SWATCHES = "".join(
    f'[class*="st-key-swatch-{slot}-"] {{ --swatch: {shade} }}'
    for slot, shade in enumerate(PALETTE)
)
"""The colours for :func:`swatch_key`, as CSS. ``assets/style.css`` draws the dots."""


def literal(text: object) -> str:
    """Text for anything that reads Markdown. Words that might be markup become code spans."""
    words = str(text).split()
    for place, word in enumerate(words):
        if not _HARMLESS.fullmatch(word) or (place == 0 and _LIST_MARK.fullmatch(word)):
            fence = "`" * (1 + max(map(len, re.findall("`+", word)), default=0))
            words[place] = f"{fence} {word} {fence}"
    return " ".join(words)


def glossary_link(key: str, words: str) -> str:
    """It opens in a tab of its own, so that the reader keeps their place."""
    return f"[{words}](help#{key})"


def prose(text: object, network: Network | None = None) -> str:
    """A message as Markdown: literal, with its terms in words and its jargon linked to Help."""
    network, linked = network or workspace().network, set()

    def link(match: re.Match[str]) -> str:
        key = None if match["fence"] else glossary.key_of(match[0])
        if key is None or key in linked:
            return match[0]
        linked.add(key)
        return glossary_link(key, match[0])

    said = _KEYWORD.sub("", str(text))
    return _JARGON.sub(link, literal(in_words(said, network) if network else said))


def meanings(*keys: str) -> None:
    """Links for words that stand in a table or a control, which cannot hold one."""
    links = (glossary_link(key, glossary.ENTRIES[key].title) for key in keys)
    st.caption(f"What the words mean: {' · '.join(links)}")


def bullets(items: Iterable[object], wording: Callable[[object], str] = literal) -> str:
    return "\n".join(f"- {wording(item)}" for item in items)


def swatch_key(slot: int | None, name: str) -> str:
    """A key that gives an element a dot of the palette's colour, or without one a grey dot."""
    return f"swatch-{'none' if slot is None else slot % len(PALETTE)}-{name}"


def heading(title: str, purpose: str) -> None:
    st.title(title, anchor=False)
    st.caption(purpose)


def cautions(notes: Sequence[str]) -> None:
    if notes:
        st.warning(prose(notes[0]) if len(notes) == 1 else bullets(notes, prose))


def verdict(text: str, good: bool | None = None) -> None:
    {True: st.success, False: st.warning, None: st.info}[good](prose(text))
