"""The settings of a fit, checked once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal, TypedDict

from pcabm._arguments import check_fields, checked
from pcabm._limits import MAX_COMMUNITIES
from pcabm.errors import FitError

Method = Literal["search", "pl", "scwa", "ladder"]
CommunityCount = int | Literal["auto"]
ErrorKind = Literal["poisson", "robust", "node"]
Missing = Literal["omit", "median"]
MissingPairs = Literal["error", "omit", "zero"]

PAPER_METHODS = ("pl", "scwa")
ERROR_NAMES: dict[ErrorKind, str] = {
    "poisson": "Poisson",
    "robust": "robust (HC0)",
    "node": "node-clustered",
}
METHOD_NAMES: dict[Method, str] = {
    "search": "likelihood search",
    "pl": "spectral start and pseudo-likelihood EM (PL)",
    "scwa": "spectral clustering with adjustment (SCWA)",
    "ladder": "splits and merges across K (the ladder)",
}
MODEL_NAMES = {False: "the paper's model, without degree correction", True: "degree-corrected"}
"""By the value of ``degree_corrected``."""


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FitError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def community_count(k: object, least: int = 1) -> CommunityCount:
    if isinstance(k, str) and k == "auto":
        return "auto"
    try:
        return whole_number("k", k, least)
    except FitError:
        raise FitError(
            f"k must be a whole number, {least} or more, or 'auto', not {k!r}."
        ) from None


def default_errors(degree_corrected: bool) -> ErrorKind:
    return "node" if degree_corrected else "poisson"


def check_communities(k: CommunityCount, n: int) -> None:
    if k == "auto":
        return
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
        check_fields(self)


@dataclass(frozen=True, init=False)
class Settings:
    """The arguments of :func:`pcabm.fit`, which describes them.

    ``fit(network, **asdict(settings))`` repeats a fit. Once made, ``errors`` always names a kind.
    """

    covariates: tuple[str, ...] = ()
    k: CommunityCount = 2
    method: Method = "search"
    seed: int = 0
    errors: ErrorKind = "poisson"
    keep_isolates: bool = False
    missing: Missing = "omit"
    missing_pairs: MissingPairs = "error"
    degree_corrected: bool = False

    @checked
    def __init__(
        self,
        covariates: Iterable[str] | None = (),
        k: CommunityCount = 2,
        method: Method = "search",
        seed: int = 0,
        errors: ErrorKind | None = None,
        keep_isolates: bool = False,
        missing: Missing = "omit",
        missing_pairs: MissingPairs = "error",
        degree_corrected: bool = False,
    ) -> None:
        errors = default_errors(degree_corrected) if errors is None else errors
        vars(self).update(
            covariates=term_list(covariates),
            k=community_count(k),
            method=method,
            seed=whole_number("seed", seed, 0),
            errors=errors,
            **vars(Inclusion(bool(keep_isolates), missing, missing_pairs)),
            degree_corrected=bool(degree_corrected),
        )

    @checked
    def with_correction(self, degree_corrected: bool) -> Settings:
        """The settings with or without degree correction, and with that model's usual errors."""
        errors = default_errors(degree_corrected)
        return replace(self, degree_corrected=degree_corrected, errors=errors)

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
