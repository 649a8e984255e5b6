"""The settings of a fit, checked once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, TypedDict, get_args

from pcabm._limits import MAX_COMMUNITIES
from pcabm._text import suggest
from pcabm.errors import FitError

Method = Literal["search", "pl", "scwa"]
ErrorKind = Literal["poisson", "robust", "node"]
Missing = Literal["omit", "median"]
MissingPairs = Literal["error", "omit", "zero"]

ERROR_NAMES: dict[ErrorKind, str] = {
    "poisson": "Poisson",
    "robust": "robust (HC0)",
    "node": "node-clustered",
}
METHOD_NAMES: dict[Method, str] = {
    "search": "likelihood search",
    "pl": "spectral start and pseudo-likelihood EM (PL)",
    "scwa": "spectral clustering with adjustment (SCWA)",
}


def check_choice(name: str, value: object, choices: Any) -> None:
    """``choices`` is a Literal type."""
    if value not in get_args(choices):
        raise FitError(
            f"'{value}' is not a choice for {name}. {suggest(str(value), get_args(choices))}"
        )


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FitError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def check_communities(k: int, n: int) -> None:
    if k > n:
        raise FitError(
            f"K = {k:,} communities is more than the {n:,} nodes that can be fitted. "
            "Choose a smaller K."
        )
    if k > MAX_COMMUNITIES:
        raise FitError(f"K = {k:,} is above the limit of {MAX_COMMUNITIES}. Choose a smaller K.")


@dataclass(frozen=True)
class Inclusion:
    """Which nodes and pairs take part. See :func:`pcabm.fit`."""

    keep_isolates: bool = False
    missing: Missing = "omit"
    missing_pairs: MissingPairs = "error"

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, Missing)
        check_choice("missing_pairs", self.missing_pairs, MissingPairs)


@dataclass(frozen=True)
class Settings:
    """The arguments of :func:`pcabm.fit`: ``fit(network, **asdict(settings))`` repeats a fit."""

    covariates: tuple[str, ...] = ()
    k: int = 2
    method: Method = "search"
    seed: int = 0
    errors: ErrorKind = "poisson"
    keep_isolates: bool = False
    missing: Missing = "omit"
    missing_pairs: MissingPairs = "error"

    def __post_init__(self) -> None:
        object.__setattr__(self, "covariates", tuple(self.covariates))
        object.__setattr__(self, "k", whole_number("k", self.k, 1))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0))
        check_choice("method", self.method, Method)
        check_choice("errors", self.errors, ErrorKind)

    @property
    def inclusion(self) -> Inclusion:
        return Inclusion(self.keep_isolates, self.missing, self.missing_pairs)


class InclusionOptions(TypedDict, total=False):
    """The keywords of :class:`Inclusion`, which every analysis passes on to its fits."""

    keep_isolates: bool
    missing: Missing
    missing_pairs: MissingPairs


def term_list(covariates: Iterable[str] | str | None) -> tuple[str, ...]:
    if isinstance(covariates, str):
        return (covariates,)
    return () if covariates is None else tuple(covariates)
