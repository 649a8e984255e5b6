"""What every kind of term provides. The kinds themselves are in ``kinds/``."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

import numpy as np

from pcabm.errors import CovariateError, DataError
from pcabm.network import Network

Pairs = tuple[np.ndarray, np.ndarray]
NO_PAIRS: Pairs = (np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp))
MISSING_CODE = -1


@dataclass(frozen=True)
class Term(ABC):
    """A parsed term. ``name`` is its spelling, which labels its row in every table."""

    columns: tuple[str, ...]
    level: str | None = None
    plus_one: bool = False
    name: str = field(default="", compare=False)

    kind: ClassVar[str]
    """The word before the brackets."""
    title: ClassVar[str]
    """The kind's name in a menu."""
    example: ClassVar[str] = "one attribute"
    """What belongs in the brackets."""
    reads_attributes: ClassVar[bool] = True
    """Whether ``columns`` name node attributes, rather than pair covariates."""
    needs_numbers: ClassVar[bool] = True
    is_additive: ClassVar[bool] = False
    """Whether z is a value of one node plus a value of the other."""
    is_indicator: ClassVar[bool] = False
    """Whether z is 0 or 1."""
    is_centred: ClassVar[bool] = False
    """Whether the model subtracts a typical z. Shortcuts rely on z = 0 for alike nodes."""
    shortcut: ClassVar[Literal["line", "levels"] | None] = None
    """The kernel that multiplies by this term in linear time, if there is one."""

    @classmethod
    def readings(cls, inner: str) -> Iterator[Self]:
        """Every way to read the text in brackets, the most literal first."""
        yield cls((inner,))

    @property
    @abstractmethod
    def formula(self) -> str:
        """z as LaTeX. It holds none of the user's text."""

    @property
    @abstractmethod
    def question(self) -> str:
        """What the term asks of the ties, in plain words."""

    @abstractmethod
    def effect(self, network: Network, estimate: float) -> str:
        """A coefficient as a change in the tie rate, for a change in z of a natural size."""

    @abstractmethod
    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        """Bind the term to the nodes at positions ``kept``."""

    @property
    def has_one_row(self) -> bool:
        """Whether it has one coefficient whatever the ties are."""
        return True

    def expand(
        self, network: Network, kept: np.ndarray, ties: Pairs, notes: list[str]
    ) -> list[Self]:
        """The terms that get a row each. New ones come without a name."""
        return [self]

    def pairs_without_value(self, network: Network, kept: np.ndarray) -> Pairs:
        """Positions among ``kept`` of the pairs that lack z although their nodes are usable."""
        return NO_PAIRS

    def is_from_ties(self, network: Network) -> bool:
        """Whether the term reads the built-in degree or strength."""
        return self.reads_attributes and any(c not in network.nodes.columns for c in self.columns)

    def numbers(self, network: Network) -> np.ndarray:
        """The (n, columns) numbers that a numeric term reads, NaN where missing."""
        try:
            return np.column_stack([network.numbers(column) for column in self.columns])
        except DataError as error:
            raise CovariateError(f"{self.name}: {error}") from None

    def filled_numbers(self, network: Network, kept: np.ndarray) -> np.ndarray:
        """The numbers of the nodes at positions ``kept``, with the median where missing."""
        numbers = self.numbers(network)[kept]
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
        is the sum of the two keys.
    between : callable
        Gives z for node positions i and j, which broadcast against each other.
    low, high : float
        Bounds on z.
    """

    term: Term
    keys: np.ndarray
    between: Callable[[np.ndarray, np.ndarray], np.ndarray]
    low: float
    high: float

    def among(self, positions: np.ndarray) -> Covariate:
        """The same values on the nodes at these positions."""
        return replace(
            self,
            keys=self.keys[positions],
            between=lambda i, j: self.between(positions[i], positions[j]),
        )

    @classmethod
    def additive(cls, term: Term, part: np.ndarray) -> Covariate:
        """The covariate ``part_i + part_j``."""
        return cls(term, part, lambda i, j: part[i] + part[j], 2 * part.min(), 2 * part.max())


def splits(text: str, mark: str) -> Iterator[tuple[str, str]]:
    """The text before and after each place where the mark stands."""
    return ((text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign == mark)


def unquote(text: str) -> str:
    text = text.strip()
    if text.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(text))
    return text
