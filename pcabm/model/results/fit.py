"""The result of a fit."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcabm._text import count, listing
from pcabm.model.results.estimates import Estimates, overlapping
from pcabm.model.results.tables import STARS_LEGEND, CoefficientTable, Estimate
from pcabm.model.settings import ERROR_NAMES, METHOD_NAMES, ErrorKind, Settings
from pcabm.network import Network

_TOO_LARGE, _TOO_SMALL = 0.5, 1.5  # robust over Poisson standard error
_SHRUNK = 0.8  # node-clustered over robust standard error


@dataclass(frozen=True, eq=False)
class RunnerUp:
    """Another partition that the search met, and how far its log-likelihood falls short."""

    labels: pd.Series
    gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, as :func:`pcabm.fit` returns it.

    Attributes:
        labels: each node's community, from 1 by falling size; missing for a node left out.
        memberships: (fitted nodes, K) probability of each community, given all the other nodes.
        block_rates: (K, K) expected weight of a pair whose covariates are all 0.
        relative_rates: (K, K) ties observed over ties expected without communities.
        log_likelihood: complete, at the joint estimates, so any fits of the same ties compare.
        gain: how much of it the communities add to the covariates alone.
        icl: the log-likelihood less a penalty for each parameter; higher is better.
        dispersion: Pearson's χ² per degree of freedom; about 1 for Poisson counts.
        n_ties: the number of ties fitted.
        runners_up: distinct near-best partitions, the likeliest first.
    """

    network: Network
    settings: Settings
    labels: pd.Series
    memberships: pd.DataFrame
    block_rates: pd.DataFrame
    relative_rates: pd.DataFrame
    log_likelihood: float
    gain: float
    icl: float
    dispersion: float
    n_ties: int
    runners_up: tuple[RunnerUp, ...]
    _joint: Estimates
    _two_step: Estimates
    _notes: tuple[str, ...]

    @property
    def coefficients(self) -> pd.DataFrame:
        """Joint estimates, given the communities, by term. See also :attr:`not_estimable`."""
        return self._joint.table(self.errors)

    @property
    def two_step_coefficients(self) -> pd.DataFrame:
        """The paper's estimates, with the communities ignored."""
        return self._two_step.table(self.errors)

    @property
    def terms(self) -> tuple[str, ...]:
        """Every term fitted, with ``both(x)`` spelled out level by level."""
        return self._joint.terms

    @property
    def not_estimable(self) -> dict[str, str]:
        """Terms that have no joint estimate, and so no row, each with the reason."""
        return {term: f"{term} {reason}" for term, reason in self._joint.not_estimable.items()}

    @property
    def errors(self) -> ErrorKind:
        return self.settings.errors

    @property
    def k(self) -> int:
        """The number of communities that have members; ``settings.k`` is the number asked for."""
        return len(self.block_rates)

    @property
    def n_nodes(self) -> int:
        """The number of nodes fitted."""
        return len(self.memberships)

    @property
    def sizes(self) -> pd.Series:
        return self.labels.value_counts().sort_index().rename("nodes")

    @property
    def certainty(self) -> pd.Series:
        """The probability of each fitted node's own community."""
        return self.memberships.max(axis=1).rename("certainty")

    @property
    def error_inflation(self) -> float:
        """The largest ratio of a robust standard error to its Poisson one."""
        return float(max(self._ratios("robust", "poisson"), default=1.0))

    @property
    def error_warning(self) -> str | None:
        """Set when the table's Poisson errors are too far off to trust."""
        if self.errors != "poisson" or _TOO_LARGE < (ratio := self.error_inflation) < _TOO_SMALL:
            return None
        if ratio < 1:
            return (
                "The Poisson standard errors are too large: the weights vary less than counts do, "
                f"and robust errors are at most {ratio:.2g} times as large. Use robust errors."
            )
        return (
            "The Poisson standard errors are too small: the weights vary more than the model "
            f"allows (dispersion {self.dispersion:,.1f}), and robust errors are up to "
            f"{ratio:,.1f} times as large. Use robust errors."
        )

    @property
    def overlapping(self) -> list[str]:
        """Terms whose estimate changes markedly once the communities are taken into account."""
        return overlapping(self._joint, self._two_step.values)

    @property
    def notes(self) -> list[str]:
        """What was left out, and what to be careful of. The network has notes of its own."""
        notes = [*self._notes, *self.not_estimable.values()]
        if self.overlapping:
            notes.append(
                f"The communities overlap with {listing(self.overlapping)}: the joint and two-step "
                "estimates differ markedly. The joint one is the effect with the communities "
                "held fixed; the two-step one mixes in theirs."
            )
        return notes + self._error_notes() + ([warning] if (warning := self.error_warning) else [])

    def _error_notes(self) -> list[str]:
        notes, both = [], (self._joint, self._two_step)
        replaced = {
            t for e in both for t, kind in e.kinds(self.errors).items() if kind != self.errors
        }
        if replaced:
            notes.append(
                f"The {ERROR_NAMES[self.errors]} variance of {listing(sorted(replaced))} cancels "
                "to "
                "about nothing in at least one table, so a simpler kind stands in. That is common "
                "beside degree-based terms and in small networks."
            )
        if self.errors == "node" and (self._ratios("node", "robust") < _SHRUNK).any():
            notes.append(
                "Some node-clustered errors are well below the robust ones. They run low in small "
                "networks and beside degree-based terms, so trust the larger of the two."
            )
        return notes

    def _ratios(self, errors: ErrorKind, base: ErrorKind) -> np.ndarray:
        """One kind of standard error over another, for every row of both tables."""
        both = (self._joint, self._two_step)
        return np.concatenate(
            [e.table(errors)["std_error"] / e.table(base)["std_error"] for e in both]
        )

    def with_errors(self, errors: ErrorKind) -> Fit:
        """The same fit with another kind of standard error. Nothing is refitted."""
        return replace(self, settings=replace(self.settings, errors=errors))

    def summary(self, *, notes: bool = True) -> str:
        """The fit as plain text."""
        return _summarise(self, self.notes if notes else [])

    def __repr__(self) -> str:
        return f"<Fit: K = {self.k}, log-likelihood {self.log_likelihood:,.1f}>"


def coefficient_table(fit: Fit, estimate: Estimate) -> CoefficientTable:
    return CoefficientTable(
        fit._joint if estimate == "joint" else fit._two_step, estimate, fit.errors
    )


def _summarise(fit: Fit, notes: list[str]) -> str:
    settings = fit.settings
    lines = [
        "Pairwise Covariates-Adjusted Block Model",
        f"{fit.network.name}: {count(fit.n_nodes, 'node')} and {count(fit.n_ties, 'tie')} fitted",
        f"Method: {METHOD_NAMES[settings.method]}, seed {settings.seed}",
        f"Communities: {fit.k}, of size {', '.join(map(str, fit.sizes))}",
        f"Log-likelihood: {fit.log_likelihood:.2f}",
    ]
    if fit.terms:
        estimates: list[Estimate] = ["joint", "two-step"]
        # The paper's methods are cited with the paper's estimates, so those come first.
        for estimate in estimates if settings.method == "search" else estimates[::-1]:
            table = coefficient_table(fit, estimate).formatted().rename_axis(None)
            lines += ["", coefficient_table(fit, estimate).caption, table.to_string()]
        lines.append(STARS_LEGEND)
    else:
        lines += ["", "No covariates: this is a plain stochastic block model."]
    if notes:
        lines += [
            "",
            "Notes",
            *(textwrap.fill(n, 100, initial_indent="- ", subsequent_indent="  ") for n in notes),
        ]
    return "\n".join(lines)
