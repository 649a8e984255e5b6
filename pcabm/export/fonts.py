"""Installed fonts for whatever scripts a figure's text is in."""

from __future__ import annotations

import unicodedata
from contextlib import suppress
from functools import cache
from typing import NamedTuple

_USUAL = "DejaVu Sans"  # It comes with Matplotlib.


class Fonts(NamedTuple):
    """The families to try in turn, and the signs that none of them has."""

    families: list[str]
    missing: str


@cache
def _signs_in(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    # Matplotlib can draw neither a damaged font nor one that has only bitmaps.
    with suppress(RuntimeError, OSError):
        if (font := FT2Font(path)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()


@cache
def _installed() -> list[tuple[str, str]]:
    """The family and the file of each plain font, sans-serif ones first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # Matplotlib's list is from its first run, and lacks whatever was installed since.
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(RuntimeError, OSError, ValueError):
            manager.addfont(path)
    plain = {
        (font.name, font.fname)
        for font in manager.ttflist
        # The font of last resort has a box for every sign.
        if font.style == "normal" and font.weight in (300, 400, 500) and "Last" not in font.name
    }
    return sorted(plain, key=lambda font: ("Serif" in font[0] or "Mono" in font[0], font))


def fonts_for(text: str) -> Fonts:
    from matplotlib import font_manager

    visible = {ord(sign) for sign in set(text) if unicodedata.category(sign)[0] not in "CZ"}
    families, wanted = [_USUAL], visible - _signs_in(str(font_manager.findfont(_USUAL)))
    while wanted:
        family, path = max(_installed(), key=lambda font: len(wanted & _signs_in(font[1])))
        if not wanted & _signs_in(path):
            break
        families, wanted = [*families, family], wanted - _signs_in(path)
    return Fonts(families, "".join(map(chr, sorted(wanted))))
