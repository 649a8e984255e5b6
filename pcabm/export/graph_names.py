"""Names for nodes and attributes that the graph formats allow, and that Gephi leaves as data."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from functools import cache
from xml.parsers import expat

from pcabm.export.tables import xml_text

# GEXF and NetworkX give these a meaning of their own, and positions and labels take the rest.
RESERVED = frozenset({"id", "pid", "viz", "parents", "spells", "start", "end", "x", "y", "label"})
# Gephi draws with GraphML attributes of these names, in any case, and makes no column of them.
DRAWN = frozenset({"nodelabel", "z", "xpos", "ypos", "zpos", "size", "color", "r", "g", "b"})
_MADE_UP = re.compile(r"n\d+(::n\d+)*")


def titles(
    names: Iterable[object], reserved: Collection[str] = (), spelt: Callable[[str], str] = str
) -> list[str]:
    """The names, with a suffix on each that would be reserved or repeated once it is ``spelt``."""
    found = [xml_text(name) for name in names]
    taken: set[str] = set()
    # Names that can stay as they are have the first claim.
    for at in sorted(range(len(found)), key=lambda at: spelt(found[at]) != found[at]):
        while (name := spelt(found[at])) in taken or name.strip().lower() in reserved:
            found[at] += " (pcabm)"
        taken.add(name)
    return found


def token(name: str) -> str:
    """The name as an XML token, with an underscore between the parts that a token can hold."""
    return "_".join("".join(s if _fits_token(s) else " " for s in name).split()) or "_"


def can_be_graphml_ids(ids: list[str]) -> bool:
    """Whether they are tokens, which no reader would take for made-up ones."""
    are_tokens = all(ids) and all(map(_fits_token, set("".join(ids))))
    return are_tokens and not all(map(_MADE_UP.fullmatch, ids))


@cache
def _fits_token(sign: str) -> bool:
    """Validators go by XML's original tables of letters, and so does Expat."""
    try:
        expat.ParserCreate().Parse(f"<a{sign}a/>", True)
    except expat.ExpatError:
        return False
    return True
