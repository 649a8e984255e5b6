"""The settings of a fit, checked once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal, TypedDict

from pcabm._arguments import check_fields, checked
from pcabm._limits import MAX_COMMUNITIES
from pcabm.errors import FitError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.families.registry import AUTOMATIC, family_named
from pcabm.network import Network

Method = Literal["posterior", "search", "pl", "scwa", "ladder"]
CommunityCount = int | Literal["auto"] | tuple[int, int]
Family = str
Missing = Literal["omit", "median"]
MissingPairs = Literal["error", "omit", "zero"]

PAPER_METHODS = ("pl", "scwa")
SAMPLING_METHODS = ("posterior", "ladder")
METHOD_NAMES: dict[Method, str] = {
    "posterior": "most probable communities, by sampling",
    "search": "likelihood search",
    "pl": "spectral start and pseudo-likelihood EM (PL)",
    "scwa": "spectral clustering with adjustment (SCWA)",
    "ladder": "splits and merges across K (the ladder)",
}


def spell_k(k: int | tuple[int, ...]) -> str:
    """'3', or '2 + 3' for the communities of two modes."""
    return " + ".join(map(str, k)) if isinstance(k, tuple) else str(k)


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FitError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def community_count(k: object, least: int = 1) -> CommunityCount:
    if isinstance(k, str) and k == "auto":
        return "auto"
    if isinstance(k, tuple | list) and len(k) == 2:
        first, second = (whole_number("each k", one, 1) for one in k)
        whole_number("the larger k", max(first, second), least)
        return first, second
    try:
        return whole_number("k", k, least)
    except FitError:
        raise FitError(
            f"k must be a whole number, {least} or more, or 'auto', not {k!r}."
        ) from None


def default_errors(degree_corrected: bool, network: Network | None = None) -> ErrorKind:
    has_groups = network is not None and network.groups is not None
    return "node" if degree_corrected or has_groups else "poisson"


def check_communities(k: CommunityCount, *sizes: int) -> None:
    """``sizes`` are the numbers of nodes in each mode."""
    if k == "auto":
        return
    if isinstance(k, tuple) and len(sizes) == 1:
        raise FitError(
            f"k={k} gives a number of communities for each of two modes, but this network has "
            "one. Give one number, or read the network as two-mode."
        )
    quota = k if isinstance(k, tuple) else (k,) * len(sizes)
    for mode, (asked, n) in enumerate(zip(quota, sizes, strict=True), 1):
        if asked > n:
            where = f" in mode {mode}" if len(sizes) > 1 else ""
            raise FitError(
                f"K = {asked:,} communities is more than the {n:,} nodes that can be fitted"
                f"{where}. Choose a smaller K."
            )
    if sum(quota) > MAX_COMMUNITIES:
        raise FitError(
            f"K = {sum(quota):,} is above the limit of {MAX_COMMUNITIES}. Choose a smaller K."
        )


@dataclass(frozen=True)
class Inclusion:
    """Which nodes and pairs take part in a fit.

    Attributes
    ----------
    keep_isolates, missing, missing_pairs
        As in :func:`pcabm.fit`.
    """

    keep_isolates: bool = False
    missing: Missing = "omit"
    missing_pairs: MissingPairs = "error"

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, init=False)
class Settings:
    """The arguments of a fit. ``pcabm.fit(network, **asdict(settings))`` repeats it.

    Attributes
    ----------
    covariates : tuple of str
        The terms, as they were given.
    errors : {"poisson", "robust", "node", "two-way"}
        The kind of standard error. Given None, it becomes the model's usual one.
    k, method, seed, keep_isolates, missing, missing_pairs, degree_corrected, family, effort
        As in :func:`pcabm.fit`.
    cohesive, start
        Likewise. A ``start`` that names no attribute is held as a tuple.

    Raises
    ------
    FitError
        If ``k`` or ``effort`` is below 1, or ``seed`` below 0, or if ``cohesive`` or ``start``
        comes with a method that lacks it.
    """

    covariates: tuple[str, ...] = ()
    k: CommunityCount = 2
    method: Method = "posterior"
    seed: int = 0
    errors: ErrorKind = "poisson"
    keep_isolates: bool = False
    missing: Missing = "omit"
    missing_pairs: MissingPairs = "error"
    degree_corrected: bool = False
    family: Family = "poisson"
    effort: int = 1
    cohesive: bool = False
    start: str | tuple[int, ...] | None = None

    @checked
    def __init__(
        self,
        covariates: Iterable[str] | None = (),
        k: CommunityCount = 2,
        method: Method = "posterior",
        seed: int = 0,
        errors: ErrorKind | None = None,
        keep_isolates: bool = False,
        missing: Missing = "omit",
        missing_pairs: MissingPairs = "error",
        degree_corrected: bool = False,
        family: Family = "poisson",
        effort: int = 1,
        cohesive: bool = False,
        start: str | Iterable[int] | None = None,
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
            family=family if family == AUTOMATIC else family_named(family).wording.name,
            effort=whole_number("effort", effort, 1),
            cohesive=bool(cohesive),
            start=start if start is None or isinstance(start, str) else tuple(map(int, start)),
        )
        if (cohesive and method not in SAMPLING_METHODS) or (
            start is not None and method != "posterior"
        ):
            what = "Groups that must be denser inside need" if cohesive else "A start needs"
            raise FitError(f"{what} the default method. Use that, or switch this option off.")

    @checked
    def with_correction(self, degree_corrected: bool) -> Settings:
        """Switch degree correction on or off.

        Parameters
        ----------
        degree_corrected : bool
            Whether each node has an activity.

        Returns
        -------
        Settings
            A copy, with that model's usual kind of standard error.
        """
        errors = default_errors(degree_corrected)
        return replace(self, degree_corrected=degree_corrected, errors=errors)

    @property
    def inclusion(self) -> Inclusion:
        """The settings that say which nodes and pairs take part."""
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
