"""The one spelling of covariate terms. Terms are parsed, never evaluated."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product

from pcabm._text import shorten, suggest
from pcabm.errors import CovariateError
from pcabm.network import Network

KINDS = ("same", "both", "absdiff", "sqdiff", "logsum", "sum", "logdistance", "pair")
_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_PLUS_ONE = re.compile(r"(.*?)\s*\+\s*1\s*", re.DOTALL)


@dataclass(frozen=True)
class Term:
    """A parsed term. ``name`` is its spelling, which labels its row in every table."""

    kind: str
    columns: tuple[str, ...]
    level: str | None = None
    plus_one: bool = False
    name: str = field(default="", compare=False)

    @property
    def is_additive(self) -> bool:
        return self.kind in ("logsum", "sum")

    @property
    def needs_numbers(self) -> bool:
        return self.kind not in ("same", "both", "pair")

    def is_from_ties(self, network: Network) -> bool:
        """Whether the term reads the built-in degree or strength."""
        return self.kind != "pair" and any(c not in network.nodes.columns for c in self.columns)


def parse_term(text: str, network: Network) -> Term:
    """Read a term against a network's columns, whose names may hold any character."""
    call = _CALL.fullmatch(text) if isinstance(text, str) else None
    if call is None:
        example = text if isinstance(text, str) and text in network.nodes.columns else "school"
        raise CovariateError(
            f"'{shorten(str(text))}' is not a covariate term. Say how an attribute becomes a "
            f"value for each pair, as in same({example}) or absdiff(age)."
        )
    kind, inner = call[1].lower(), call[2]
    if kind not in KINDS:
        raise CovariateError(f"'{call[1]}' is not a kind of term. {suggest(kind, KINDS)}")
    known = list(network.pairs) if kind == "pair" else _attribute_names(network)
    readings = list(_readings(kind, inner))
    for find, reading in product((_find, _find_in_any_case), readings):
        columns = [find(column, known) for column in reading.columns]
        if None not in columns:
            return replace(reading, columns=tuple(map(str, columns)), name=text.strip())
    if not readings:
        raise CovariateError(
            f"{text} needs two attributes, as in logdistance(latitude, longitude)."
        )
    unknown = next(c for c in readings[-1].columns if _find(c, known) is None)
    what = "pair covariate" if kind == "pair" else "attribute"
    raise CovariateError(
        f"{text}: the network has no {what} '{_unquote(unknown)}'. "
        f"{suggest(_unquote(unknown), known)}"
    )


def spell(term: Term, network: Network) -> str:
    """The text that parses back to this term, with quotes only where it would be misread."""
    plain = _spelling(term, quoted=False)
    with suppress(CovariateError):
        if parse_term(plain, network) == term:
            return plain
    return _spelling(term, quoted=True)


def _attribute_names(network: Network) -> list[str]:
    return list(dict.fromkeys([*network.nodes.columns, "degree", "strength"]))


def _spelling(term: Term, quoted: bool) -> str:
    def word(text: str) -> str:
        return json.dumps(text, ensure_ascii=False) if quoted else text

    inner = ", ".join(map(word, term.columns))
    if term.level is not None:
        inner += f"={word(term.level)}"
    return f"{term.kind}({inner}{'+1' if term.plus_one else ''})"


def _readings(kind: str, inner: str) -> Iterator[Term]:
    """Every way to read the text in brackets, the most literal first."""
    if kind == "logdistance":
        yield from (Term(kind, halves) for halves in _splits(inner, ","))
        return
    yield Term(kind, (inner,))
    if kind == "both":
        for column, level in _splits(inner, "="):
            yield Term(kind, (column,), level=_unquote(level))
    if kind == "logsum" and (shifted := _PLUS_ONE.fullmatch(inner)):
        yield Term(kind, (shifted[1],), plus_one=True)


def _splits(text: str, mark: str) -> Iterator[tuple[str, str]]:
    return ((text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign == mark)


def _find(text: str, known: Collection[str]) -> str | None:
    for name in (text, text.strip(), _unquote(text)):
        if name in known:
            return name
    return None


def _find_in_any_case(text: str, known: Collection[str]) -> str | None:
    alike = [name for name in known if name.casefold() == _unquote(text).casefold()]
    return alike[0] if len(alike) == 1 else None


def _unquote(text: str) -> str:
    text = text.strip()
    if text.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(text))
    return text
