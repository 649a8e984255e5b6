"""What every kind of term provides. The kinds themselves are in ``kinds/``."""

from __future__ import annotations

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

import numpy as np

from pcabm._text import capitalised
from pcabm.covariates.wording import Scale
from pcabm.errors import CovariateError, DataError
from pcabm.network import Network, in_mode_without
from pcabm.network_views import is_from_ties

Pairs = tuple[np.ndarray, np.ndarray]
NO_PAIRS: Pairs = (np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp))
MISSING_CODE = -1
_PLUS_ONE = re.compile(r"(.*?)\s*\+\s*1\s*", re.DOTALL)
PART_WORDS = {"tie": "Any tie", "amount": "Amount"}
"""The parts of a model of amounts, by the word that spells each, with its name for readers."""


@dataclass(frozen=True)
class Term(ABC):
    """A parsed term. ``name`` is its spelling, which labels its row in every table.

    In a model of several parts it is in all of them, unless it names its ``part``. The same holds
    for the ``relation`` in a stack of relations or waves.
    """

    columns: tuple[str, ...]
    level: str | None = None
    plus_one: bool = False
    name: str = field(default="", compare=False)
    part: str | None = None
    relation: str | None = None

    kind: ClassVar[str]
    """The word before the brackets."""
    title: ClassVar[str]
    """The kind's name in a menu."""
    phrase: ClassVar[str]
    """The term's name in a table, with ``{x}`` for its attribute and ``{level}`` for any level."""
    example: ClassVar[str] = "one attribute"
    """What belongs in the brackets."""
    reads_attributes: ClassVar[bool] = True
    """Whether ``columns`` name node attributes, rather than pair covariates."""
    needs_numbers: ClassVar[bool] = True
    is_additive: ClassVar[bool] = False
    """Whether z is a value of one node plus a value of the other."""
    is_indicator: ClassVar[bool] = False
    """Whether z is 0 or 1."""
    outcomes: ClassVar[tuple[str, str]] = ("different", "same")
    """What 0 and 1 mean, if it is."""
    has_direction: ClassVar[bool] = False
    """Whether z treats the sender and the receiver differently."""
    is_centred: ClassVar[bool] = False
    """Whether the model subtracts a typical z. Shortcuts rely on z = 0 for alike nodes."""
    is_fixed: ClassVar[bool] = False
    """Whether its coefficient is 1, and not estimated."""
    omits_gaps: ClassVar[bool] = False
    """Whether no number could stand in for a missing z, so that such pairs are always left out."""
    shortcut: ClassVar[Literal["line", "levels", "globe"] | None] = None
    """The kernel that multiplies by this term in linear time, if there is one."""

    @classmethod
    def readings(cls, inner: str) -> Iterator[Self]:
        """Every way to read the text in brackets, the most literal first."""
        yield cls((inner,))

    @classmethod
    def readings_plus_one(cls, inner: str) -> Iterator[Self]:
        """The readings of a kind that takes a logarithm, and so allows ``x+1``."""
        yield cls((inner,))
        if shifted := _PLUS_ONE.fullmatch(inner):
            yield cls((shifted[1],), plus_one=True)

    @property
    def factors(self) -> tuple[Term, ...]:
        """The terms whose product it is."""
        return (self,)

    def for_network(self, network: Network) -> Term:
        """The term as it applies to a network, for a kind that depends on its attribute's type."""
        return self

    def check(self, network: Network) -> None:
        """Refuse a term that has no meaning in a network of this form."""
        if self.has_direction and not (network.directed or network.two_mode):
            raise CovariateError(
                f"{self.name} tells a tie's sender from its receiver, and these ties have no "
                "direction. Read the network as directed, or use sum, factor or absdiff."
            )
        if self.reads_attributes and not self.is_additive and self.exempt(network).any():
            x = self.columns[0]
            raise CovariateError(
                f"{self.name} compares the two ends of a tie, but only one mode has {x}. Use "
                f"factor({x}) or sum({x}) to ask which nodes of that mode have more ties."
            )

    def exempt(self, network: Network) -> np.ndarray:
        """Which nodes need no value: in a two-mode network, those of a mode that is not read."""
        return np.asarray(np.any([in_mode_without(network, c) for c in self.columns], axis=0))

    @property
    def quantity_in_words(self) -> str:
        return f"{self.columns[0]} + 1" if self.plus_one else self.columns[0]

    @property
    def words(self) -> str:
        """Its name for readers, such as "Gap in grade"."""
        words = self.named if self.part is None else f"{PART_WORDS[self.part]}: {self.named}"
        return capitalised(words) if self.relation is None else f"{self.relation}: {words}"

    @property
    def plain(self) -> Self:
        """The term without its relation and its part."""
        return replace(self, part=None, relation=None)

    def covers_row(self, row: Term) -> bool:
        """Whether a row is in a part and a relation to which this term applies."""
        return self.part in (None, row.part) and self.applies_to(row.relation or "")

    def applies_to(self, layer: str) -> bool:
        """A layer of a stack is named by its relation, by its wave, or as "relation, wave"."""
        name = self.relation
        return name in (None, layer) or layer.startswith(f"{name}, ") or layer.endswith(f", {name}")

    @property
    def named(self) -> str:
        """Its name inside a sentence, without its part."""
        level = "(each level)" if self.level is None else self.level
        return self.phrase.format(x=self.quantity_in_words, level=level)

    @property
    @abstractmethod
    def formula(self) -> str:
        """z as LaTeX. It holds none of the user's text."""

    @property
    @abstractmethod
    def question(self) -> str:
        """What the term asks of the ties, in plain words."""

    @abstractmethod
    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        """A coefficient as a change in rate or odds, for a change in z of a natural size."""

    @abstractmethod
    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        """Bind the term to the nodes at positions ``kept``."""

    def baseline(self, network: Network, fitted: np.ndarray, others: list[Term]) -> str:
        """What the effect is measured against, if that depends on the model's other terms."""
        return ""

    @property
    def has_one_row(self) -> bool:
        """Whether it has one coefficient whatever the ties are."""
        return True

    def stands_for(self, row: Term) -> bool:
        """Whether a row of a table is this term, or one of those that it expands to."""
        return self.covers_row(row) and self.plain in (row.plain, replace(row.plain, level=None))

    def expand(
        self, network: Network, kept: np.ndarray, ties: Pairs, notes: list[str]
    ) -> list[Self]:
        """The terms that get a row each. New ones come without a name.

        ``ties`` are positions among ``kept``, with the sender or the first mode's node first.
        """
        return [self]

    def pairs_without_value(self, network: Network, kept: np.ndarray) -> Pairs:
        """Positions among ``kept`` of the pairs that lack z although their nodes are usable."""
        return NO_PAIRS

    def pairs_ruled_out(self, network: Network, kept: np.ndarray) -> Pairs:
        """Likewise, the pairs that by this term could have had no tie."""
        return NO_PAIRS

    def is_from_ties(self, network: Network) -> bool:
        """Whether the term reads the built-in degree or strength."""
        return self.reads_attributes and any(c not in network.nodes.columns for c in self.columns)

    def is_control(self, network: Network) -> bool:
        """Whether the ties chose its values in any way, so that its t and p test nothing."""
        derived = self.reads_attributes and any(is_from_ties(network, one) for one in self.columns)
        return derived or self.is_from_ties(network)

    def is_yes_or_no(self, network: Network) -> bool:
        """Whether z is 0 or 1 in these data."""
        return self.is_indicator

    def step(self, network: Network) -> float:
        """A round change in z that is of a natural size for these data."""
        return 1.0

    @property
    def definition(self) -> str:
        """What z is, for a methods section, where the term's words leave that open."""
        return ""

    def numbers(self, network: Network) -> np.ndarray:
        """The (n, columns) numbers that a numeric term reads, NaN where missing."""
        try:
            return np.column_stack([network.numbers(column) for column in self.columns])
        except DataError as error:
            raise CovariateError(f"{self.name}: {error}") from None

    def summed(self, network: Network, kept: np.ndarray, part: np.ndarray) -> Covariate:
        """An additive term, from each kept node's part. Exempt nodes add nothing."""
        return Covariate.additive(self, np.where(self.exempt(network)[kept], 0.0, part))

    def filled_numbers(self, network: Network, kept: np.ndarray) -> np.ndarray:
        """The numbers of the nodes at positions ``kept``, with the median where missing."""
        numbers = np.where(self.exempt(network)[:, None], np.nan, self.numbers(network))[kept]
        if np.isnan(numbers).all(axis=0).any():
            raise CovariateError(f"{self.name}: no node has a value. Remove the term.")
        if np.isnan(numbers).any():
            numbers = np.where(np.isnan(numbers), np.nanmedian(numbers, axis=0), numbers)
        if np.abs(numbers).max() > 1e100:
            raise CovariateError(f"{self.name} has values beyond 1e100. Give them in larger units.")
        return np.asarray(numbers)


@dataclass(frozen=True, eq=False)
class Covariate:
    """A term with its values on a set of nodes.

    Attributes
    ----------
    keys : ndarray of shape (n,) or (n, 2)
        Nodes with equal keys have equal values against every other node. For an additive term, z
        is the sum of the two keys; with two columns, the sender's first and the receiver's second.
    between : callable
        Gives z from node positions i to positions j, which broadcast against each other.
    low, high : float
        Bounds on z.
    of_chord : callable or None
        For a term whose keys are latitudes and longitudes, z from the straight distance between
        any two points of the unit sphere.
    """

    term: Term
    keys: np.ndarray
    between: Callable[[np.ndarray, np.ndarray], np.ndarray]
    low: float
    high: float
    has_direction: bool = False
    of_chord: Callable[[np.ndarray], np.ndarray] | None = None

    def reversed(self) -> Covariate:
        """The values of the way back, for a term that is not additive."""
        return (
            replace(self, between=lambda i, j: self.between(j, i)) if self.has_direction else self
        )

    def among(self, positions: np.ndarray) -> Covariate:
        """The same values on the nodes at these positions."""
        return replace(
            self,
            keys=self.keys[positions],
            between=lambda i, j: self.between(positions[i], positions[j]),
        )

    @classmethod
    def additive(cls, term: Term, part: np.ndarray) -> Covariate:
        """The covariate ``part_i + part_j``, where a second column is for the receiver."""
        sent, received = (part, part) if part.ndim == 1 else part.T
        low, high = sent.min() + received.min(), sent.max() + received.max()
        return cls(term, part, lambda i, j: sent[i] + received[j], low, high, part.ndim > 1)


def splits(text: str, mark: str) -> Iterator[tuple[str, str]]:
    """The text before and after each place where the mark stands."""
    return ((text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign == mark)


def unquote(text: str) -> str:
    text = text.strip()
    if text.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(text))
    return text
