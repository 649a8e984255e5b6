"""The result of a fit."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._text import count
from pcabm.model.results import cautions
from pcabm.model.results.estimates import Estimates, overlapping
from pcabm.model.results.tables import STARS_LEGEND, CoefficientTable, Estimate
from pcabm.model.settings import (
    METHOD_NAMES,
    MODEL_NAMES,
    PAPER_METHODS,
    ErrorKind,
    Settings,
)
from pcabm.network import Network


@dataclass(frozen=True, eq=False)
class RunnerUp:
    """Another partition that the search met, and how far its log-likelihood falls short."""

    labels: pd.Series
    gap: float


@dataclass(frozen=True, eq=False)
class Details:
    """What else a fit keeps, to rebuild its model and to say how it came about.

    Attributes
    ----------
    gamma : ndarray
        The model's own coefficients, without those of terms that it lacks under degree correction.
    sought : int
        The K that the method looked for, which for ``k="auto"`` is that with the best evidence.
    weight_unit : float
        The weights were divided by this to find the communities.
    shortfall : float
        How much likelier a partition with fewer communities was.
    degree_share, degree_spread : float
        How far the communities follow degree, and how far degrees vary beyond the model.
    """

    gamma: np.ndarray
    sought: int
    weight_unit: float
    shortfall: float
    degree_share: float
    degree_spread: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, as :func:`pcabm.fit` returns it.

    Attributes
    ----------
    labels : Series
        Each node's community, from 1 by falling size. It is missing for a node left out.
    memberships : DataFrame
        For each fitted node, the probability of each community, given all the other nodes.
    activity : Series or None
        With degree correction, each fitted node's θ. It averages 1 over the tied nodes of each
        community, and takes in the effects of additive terms.
    block_rates : DataFrame
        The expected weight of a pair whose covariates are all 0, and whose activities are 1.
    relative_rates : DataFrame
        The ties observed in each block, over those expected without communities.
    log_likelihood : float
        It is complete and at the joint estimates, so any fits of the same ties compare.
    gain : float
        How much of it the communities add.
    evidence : float
        The log of the Bayes factor for these communities against none, by which K is chosen. It is
        NaN for a fit saved by release 0.1.
    icl : float
        The log-likelihood less a penalty for each parameter. Nothing is chosen by it.
    dispersion : float
        Pearson's χ² per degree of freedom, which is about 1 for Poisson counts.
    n_ties : int
        The number of ties fitted.
    runners_up : tuple
        Distinct near-best partitions, the likeliest first.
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
    activity: pd.Series | None
    evidence: float
    _details: Details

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
    def degree_corrected(self) -> bool:
        return self.settings.degree_corrected

    @property
    def absorbed_by_activity(self) -> list[str]:
        """Terms whose joint rows are from the fit without activities, on the same communities."""
        return list(self._joint.borrowed)

    @property
    def degrees_of_freedom(self) -> pd.Series:
        """Of each joint t-value: finite for node errors, and otherwise infinite."""
        freedom = pd.Series(self._joint.degrees_of_freedom(self.errors), self.terms, name="df")
        return freedom.reindex(self.coefficients.index)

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
        own = self.labels.dropna().to_numpy(dtype=np.intp) - 1
        values = self.memberships.to_numpy()[np.arange(self.n_nodes), own]
        return pd.Series(values, self.memberships.index, name="certainty")

    @property
    def error_inflation(self) -> float:
        """The largest ratio of a robust standard error to its Poisson one."""
        ratios = cautions.error_ratios([self._joint, self._two_step], "robust", "poisson")
        return float(max(ratios, default=1.0))

    @property
    def error_warning(self) -> str | None:
        """Set when the table's Poisson errors are too far off to trust."""
        if self.errors != "poisson":
            return None
        return cautions.on_poisson_errors(self.error_inflation, self.dispersion)

    @property
    def activity_warning(self) -> str | None:
        """Set when the communities or the errors suffer for want of degree correction."""
        if self.degree_corrected:
            return None
        details, tested = self._details, not self.coefficients.empty
        warning = cautions.on_activity(details.degree_share, details.degree_spread, tested)
        return warning or cautions.on_dependence(
            self._joint, self.network, self.errors, "degree correction"
        )

    @property
    def overlapping(self) -> list[str]:
        """Terms whose estimate changes markedly once the communities are taken into account."""
        return overlapping(self._joint, self._two_step.values, self.errors)

    @property
    def notes(self) -> list[str]:
        """What was left out, and what to be careful of. The network has notes of its own."""
        on_estimates = cautions.on_estimates(self._joint, self._two_step, self.errors)
        warnings = [self.error_warning, self.activity_warning]
        if self.degree_corrected:
            warnings.append(
                cautions.on_dependence(
                    self._joint, self.network, self.errors, "node-clustered errors"
                )
            )
        return [*self._notes, *on_estimates, *filter(None, warnings)]

    @checked
    def with_errors(self, errors: ErrorKind) -> Fit:
        """The same fit with another kind of standard error. Nothing is refitted."""
        return replace(self, settings=replace(self.settings, errors=errors))

    @checked
    def summary(self, *, notes: bool = True) -> str:
        """The fit as plain text."""
        return _summarise(self, self.notes if notes else [])

    def __repr__(self) -> str:
        return f"<Fit: K = {self.k}, log-likelihood {self.log_likelihood:,.1f}>"


def coefficient_table(fit: Fit, estimate: Estimate) -> CoefficientTable:
    estimates = fit._joint if estimate == "joint" else fit._two_step
    return CoefficientTable(estimates, estimate, fit.errors, fit.degree_corrected)


def opening_estimate(fit: Fit) -> Estimate:
    """The paper's methods are cited with the paper's estimates, so those come first."""
    return "two-step" if fit.settings.method in PAPER_METHODS else "joint"


def _summarise(fit: Fit, notes: list[str]) -> str:
    settings = fit.settings
    chosen = f" (the evidence is best for K = {fit._details.sought})" * (settings.k == "auto")
    method = "ladder" if chosen and settings.method == "search" else settings.method
    lines = [
        f"Pairwise Covariates-Adjusted Block Model ({MODEL_NAMES[fit.degree_corrected]})",
        f"{fit.network.name}: {count(fit.n_nodes, 'node')} and {count(fit.n_ties, 'tie')} fitted",
        f"Method: {METHOD_NAMES[method]}, seed {settings.seed}",
        f"Communities: {fit.k}{chosen}, of size {', '.join(map(str, fit.sizes))}",
        f"Log-likelihood: {fit.log_likelihood:.2f}",
    ]
    if fit.terms:
        for estimate in sorted(get_args(Estimate), key=lambda e: e != opening_estimate(fit)):
            table = coefficient_table(fit, estimate)
            lines += ["", table.caption, table.formatted().rename_axis(None).to_string()]
            lines += textwrap.wrap(table.footnote, 100)
        lines.append(STARS_LEGEND)
    else:
        kind = "degree-corrected" if fit.degree_corrected else "plain"
        lines += ["", f"No covariates: this is a {kind} stochastic block model."]
    if notes:
        lines += [
            "",
            "Notes",
            *(textwrap.fill(n, 100, initial_indent="- ", subsequent_indent="  ") for n in notes),
        ]
    return "\n".join(lines)
