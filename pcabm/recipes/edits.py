"""What a user can do to a network once it has been read.

The names in ``KINDS``, and the edits' fields, belong to the project format, which
docs/reference/project-file.md describes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from pcabm._text import listing, shorten
from pcabm.covariates.defaults import node_names
from pcabm.errors import DataError
from pcabm.network import AttributeType, Network


@dataclass(frozen=True)
class Edit(ABC):
    """An edit replaces an earlier one of the same kind and ``name``."""

    name: str

    @property
    def key(self) -> Hashable:
        return type(self), self.name

    @property
    @abstractmethod
    def words(self) -> str:
        """What to call it in a sentence."""

    @abstractmethod
    def apply(self, network: Network) -> Network: ...

    @property
    @abstractmethod
    def code(self) -> str:
        """Python that does the same to a variable ``network``. Users' text goes through repr."""


class _Call(Edit):
    """An edit that is one call of a public method, so that its code cannot differ from it."""

    @property
    @abstractmethod
    def call(self) -> tuple[Any, ...]:
        """The method's name, and its arguments."""

    def apply(self, network: Network) -> Network:
        method, *arguments = self.call
        edited: Network = getattr(network, method)(*arguments)
        return edited

    @property
    def code(self) -> str:
        method, *arguments = self.call
        return f"network = network.{method}({', '.join(map(repr, arguments))})"


@dataclass(frozen=True)
class AddGroups(Edit):
    """An attribute that the ties chose: nodes picked in the picture, or a layer's communities.

    ``values`` are by ID as text, and all other nodes get ``rest``.
    """

    values: Mapping[str, str]
    rest: str | None = None

    @property
    def words(self) -> str:
        return f"your attribute {self.name}"

    def apply(self, network: Network) -> Network:
        if self.name in network.nodes:
            raise DataError("The nodes now have an attribute of that name.")
        values = node_names(network).map(self.values)
        if values.isna().all():
            raise DataError("None of its nodes is left.")
        filled = values if self.rest is None else values.fillna(self.rest)
        return network.with_attribute(self.name, filled, from_ties=True)

    @property
    def code(self) -> str:
        fill = "" if self.rest is None else f".fillna({self.rest!r})"
        return (
            f"groups = network.nodes.index.to_series().map(str).map({dict(self.values)!r}){fill}\n"
            f"network = network.with_attribute({self.name!r}, groups, from_ties=True)"
        )


@dataclass(frozen=True)
class KeepOnly(_Call):
    values: tuple[str, ...]

    @property
    def words(self) -> str:
        return f"keeping only {self.name} {shorten(listing(self.values, 'or'))}"

    @property
    def call(self) -> tuple[Any, ...]:
        return "where", self.name, list(self.values)


@dataclass(frozen=True)
class Within(_Call):
    @property
    def key(self) -> Hashable:
        return type(self)  # A network has one set of groups.

    @property
    def words(self) -> str:
        return f"taking each {self.name} as a group"

    @property
    def call(self) -> tuple[Any, ...]:
        return "within", self.name


class AddLogarithm(_Call):
    @property
    def words(self) -> str:
        return f"the logarithm of {self.name}"

    @property
    def call(self) -> tuple[Any, ...]:
        return "with_log_pairs", self.name


@dataclass(frozen=True)
class SetType(_Call):
    kind: AttributeType

    @property
    def words(self) -> str:
        return f"treating {self.name} as a {self.kind}"

    @property
    def call(self) -> tuple[Any, ...]:
        return "with_types", {self.name: self.kind}


@dataclass(frozen=True)
class Round(_Call):
    step: float

    @property
    def words(self) -> str:
        return f"rounding {self.name}"

    @property
    def call(self) -> tuple[Any, ...]:
        return "with_rounding", {self.name: float(self.step)}


@dataclass(frozen=True)
class KeepLargest(_Call):
    name: str = ""

    @property
    def words(self) -> str:
        return "keeping only the largest component"

    @property
    def call(self) -> tuple[Any, ...]:
        return ("largest_component",)


KINDS: dict[str, type[Edit]] = {
    "groups": AddGroups,
    "within": Within,
    "keep": KeepOnly,
    "logarithm": AddLogarithm,
    "type": SetType,
    "round": Round,
    "largest": KeepLargest,
}
"""Edits are applied in this order, in whatever order they were made."""
