"""The one spelling of covariate terms. Terms are parsed, never evaluated."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product

import pandas as pd

from pcabm._text import shorten, suggest
from pcabm.covariates.kinds import KINDS
from pcabm.covariates.kinds.given import Previous
from pcabm.covariates.kinds.interaction import Interaction
from pcabm.covariates.term import PART_WORDS, Term, unquote
from pcabm.errors import CovariateError
from pcabm.network import Network, built_in_attributes
from pcabm.network_views import union_of
from pcabm.stacking import PREVIOUS

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_AHEAD = rf"(?=\w+\s*\(|{PREVIOUS}\b)"
_PART = re.compile(rf"\s*({'|'.join(PART_WORDS)})\s*:\s*{_AHEAD}")
_JOINT = re.compile(rf"(?:(?<=\))|(?<={PREVIOUS}))\s*([:*×])\s*{_AHEAD}")
_NEXT_TERM = re.compile(rf"\)\s*[:*×]\s*(?i:{'|'.join(KINDS)})\s*\(")
_OPENING = re.compile(rf"\b(?:(?:{'|'.join(PART_WORDS)}): )?(?i:{'|'.join(KINDS)})\(")
_LONGEST_TERM = 400


def parse_term(text: str, network: Network) -> Term:
    """Read a term against a network's columns, whose names may hold any character."""
    for name in _layer_names(network) if isinstance(text, str) else ():
        if (rest := text.strip().removeprefix(f"{name}:")) != text.strip():
            return replace(parse_term(rest, union_of(network)), relation=name, name=text.strip())
    if isinstance(text, str) and (prefix := _PART.match(text)):
        return replace(parse_term(text[prefix.end() :], network), part=prefix[1], name=text.strip())
    try:
        term = _parse_single(text, network)
        # A level may be any text, and must not swallow the terms after it unless it is in quotes.
        if not _NEXT_TERM.search(term.level or "") or text.rstrip(") ").endswith('"'):
            return term
    except CovariateError:
        # An attribute's name may look like a joint, so the literal reading came first.
        if not (isinstance(text, str) and _JOINT.search(text)):
            raise
    return _parse_interaction(text, network)


def _layer_names(network: Network) -> list[str]:
    """What may stand before a term to say where it applies, the longest first."""
    names = {name for x in network._layers for name in (x.name, x.wave, x.relation) if name}
    return sorted(names, key=lambda name: (-len(name), name))


def without_relation(term: Term) -> str:
    """The spelling of a term such as "likes: same(sex)", without the name of its relation."""
    return term.name.removeprefix(f"{term.relation}:").strip() if term.relation else term.name


def without_part(term: Term) -> str:
    """The same without the name of its part either, as in "tie: same(sex)"."""
    text = without_relation(term)
    return text.partition(":")[2].strip() if term.part else text


def _parse_interaction(text: str, network: Network) -> Term:
    errors = []
    for joint in _JOINT.finditer(text):
        first, rest = text[: joint.start()].strip(), text[joint.end() :].strip()
        try:
            factors = _parse_single(first, network), *parse_term(rest, network).factors
        except CovariateError as error:
            errors.append(error)
            continue
        if joint[1] != ":":
            raise CovariateError(
                f"Write an interaction with a colon, as {first}:{rest}, and give {first} and "
                f"{rest} as terms of their own too."
            )
        return Interaction.between(*factors, name=text.strip())
    raise errors[0]


def _parse_single(text: str, network: Network) -> Term:
    if isinstance(text, str) and text.strip().lower() == PREVIOUS:
        return Previous((PREVIOUS,), name=text.strip())
    call = _CALL.fullmatch(text) if isinstance(text, str) else None
    if call is None:
        example = text if isinstance(text, str) and text in network.nodes.columns else "school"
        examples = f"same({example}) or absdiff(age)"
        if isinstance(text, str) and example != text and re.search("[:*×]", text):
            examples = "same(sex):absdiff(age) for an interaction"
        raise CovariateError(
            f"'{shorten(str(text))}' is not a covariate term. Say how an attribute becomes a "
            f"value for each pair, as in {examples}."
        )
    word, inner = call[1].lower(), call[2]
    if word not in KINDS:
        raise CovariateError(f"'{call[1]}' is not a kind of term. {suggest(word, KINDS)}")
    kind = KINDS[word]
    known = _attribute_names(network) if kind.reads_attributes else list(network.pairs)
    readings = list(kind.readings(inner))
    for find, reading in product((_find, _find_in_any_case), readings):
        columns = [find(column, known) for column in reading.columns]
        if None not in columns:
            term = replace(reading, columns=tuple(map(str, columns)), name=text.strip())
            return term.for_network(network)
    if not readings:
        raise CovariateError(f"{text} needs {kind.example}.")
    unknown = next(c for c in readings[-1].columns if _find(c, known) is None)
    what = "attribute" if kind.reads_attributes else "pair covariate"
    raise CovariateError(
        f"{text}: the network has no {what} '{unquote(unknown)}'. "
        f"{suggest(unquote(unknown), known)}"
    )


def spell(term: Term, network: Network) -> str:
    """The text that parses back to this term, with quotes only where it would be misread."""
    if term.relation is not None:
        return f"{term.relation}: {spell(replace(term, relation=None), union_of(network))}"
    if term.part is not None:
        return f"{term.part}: {spell(replace(term, part=None), network)}"
    if len(term.factors) > 1:
        return ":".join(spell(factor, network) for factor in term.factors)
    if isinstance(term, Previous):
        return PREVIOUS
    plain = _spelling(term, quoted=False)
    with suppress(CovariateError):
        if parse_term(plain, network) == term:
            return plain
    return _spelling(term, quoted=True)


def term_words(terms: Iterable[str], network: Network) -> dict[str, str]:
    """Each term's name for readers. Terms that would share one keep their spelling beside it."""
    words = {text: in_words(text, network, quoted=False) for text in terms}
    uses = Counter(words.values())
    return {text: name if uses[name] == 1 else f"{name}, {text}" for text, name in words.items()}


def worded(table: pd.DataFrame, network: Network) -> pd.DataFrame:
    """A table by term, with the terms in words."""
    return table.rename(index=term_words(table.index, network))


def term_units(terms: Iterable[str], network: Network) -> dict[str, float]:
    """Per how many units to give each coefficient, so that it has no row of zeros."""
    steps = {text: parse_term(text, network).step(network) for text in terms}
    return {text: step if abs(math.log10(step)) > 1.5 else 1.0 for text, step in steps.items()}


def with_unit(words: str, unit: float) -> str:
    return words if unit == 1 else f"{words}, per {unit:,.12g}"


def in_words(text: str, network: Network, quoted: bool = True) -> str:
    """The text, with each term of this network that is spelt in it replaced by its words."""
    done, rest = "", text
    if not quoted and (network._layers or PREVIOUS in text):
        with suppress(CovariateError):
            return parse_term(text, network).words
    while opening := _OPENING.search(rest):
        start, end, words = opening.start(), opening.end(), opening[0]
        # An attribute's name may hold brackets, so each closing one is tried.
        for closing in re.finditer(r"\)", rest[start : start + _LONGEST_TERM]):
            with suppress(CovariateError):
                name = parse_term(rest[start : start + closing.end()], network).words
                end, words = start + closing.end(), f"“{name}”" if quoted else name
                if not _JOINT.match(rest, end):
                    break
        done, rest = done + rest[:start] + words, rest[end:]
    return done + rest


def _attribute_names(network: Network) -> list[str]:
    return list(dict.fromkeys([*network.nodes.columns.tolist(), *built_in_attributes(network)]))


def _spelling(term: Term, quoted: bool) -> str:
    def word(text: str) -> str:
        return json.dumps(text, ensure_ascii=False) if quoted else text

    inner = ", ".join(map(word, term.columns))
    if term.level is not None:
        inner += f"={word(term.level)}"
    return f"{term.kind}({inner}{'+1' if term.plus_one else ''})"


def _find(text: str, known: Collection[str]) -> str | None:
    for name in (text, text.strip(), unquote(text)):
        if name in known:
            return name
    return None


def _find_in_any_case(text: str, known: Collection[str]) -> str | None:
    alike = [name for name in known if name.casefold() == unquote(text).casefold()]
    return alike[0] if len(alike) == 1 else None
