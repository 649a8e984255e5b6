"""The result of a fit."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._text import count, some
from pcabm.covariates.spelling import parse_term, term_units, with_unit, without_part
from pcabm.errors import FitError
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.wording import ErrorKind, Wording
from pcabm.model.families.registry import family_named
from pcabm.model.preparation import prepare_for
from pcabm.model.prepared import Prepared
from pcabm.model.results import cautions, joint_tests
from pcabm.model.results.details import Details
from pcabm.model.results.estimates import Estimates, WaldTest, overlapping
from pcabm.model.results.prediction import Activity, amount_tables, expected_ties, generator_at
from pcabm.model.results.tables import CoefficientTable, Estimate
from pcabm.model.settings import (
    METHOD_NAMES,
    PAPER_METHODS,
    Family,
    Method,
    Settings,
    spell_k,
    term_list,
)
from pcabm.network import Network


@dataclass(frozen=True, eq=False)
class RunnerUp:
    """Another partition that the search met.

    Attributes
    ----------
    labels : Series
        Each node's community in it.
    gap : float
        How far its log-likelihood lies below the fit's. The default method goes by the evidence, so
        there it can be negative.
    """

    labels: pd.Series
    gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, as :func:`pcabm.fit` returns it.

    Attributes
    ----------
    network : Network
        The network as it was given, with any nodes that the fit left out.
    settings : Settings
        What was asked for.
    labels : Series
        Each node's community, from 1 by falling size. It is missing for a node left out. With two
        modes, the second mode's communities are numbered on from the first's.
    memberships : DataFrame
        For each fitted node, the probability of each community. With ``method="search"`` or the
        paper's methods, it takes all the other nodes as rightly placed.
    activity : Series, DataFrame or None
        With degree correction, each fitted node's θ. It averages 1 over the tied nodes of each
        community, and takes in the effects of additive terms. With direction, it has a
        ``sending`` and a ``receiving`` column.
    block_rates : DataFrame
        The expected weight of a pair whose covariates are all 0, and whose activities are 1; in
        the logit model, its odds of a tie, and in the hurdle model its chance of one. Rows are
        the senders' or the first mode's communities.
    relative_rates : DataFrame
        The ties observed in each block, over those expected without communities. In the hurdle
        model, that is multiplied by the same ratio of their amounts.
    log_likelihood : float
        It is complete and at its maximum given the labels, so any fits of the same ties compare.
    gain : float
        How much of it the communities add.
    evidence : float
        The log odds on this many communities against none, summed over the partitions near these.
        K is chosen by it. A fit saved by release 0.2 has the evidence of its one partition, and one
        saved by release 0.1 has NaN.
    icl : float
        The log-likelihood less a penalty for each parameter. Nothing is chosen by it.
    dispersion : float
        Pearson's χ² per degree of freedom, which is about 1 for Poisson counts.
    n_ties : int
        The number of ties fitted.
    runners_up : tuple
        Distinct near-best partitions, the likeliest first.
    names : dict
        The names given to communities by :meth:`with_names`. :func:`pcabm.describe` proposes one
        for each of the others.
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
    activity: Activity
    evidence: float
    _details: Details
    names: dict[int, str] = field(default_factory=dict)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The joint estimates, which allow for the communities, by term.

        The columns are ``estimate``, ``std_error``, ``t``, ``p_value``, the 95% interval ``ci_low``
        and ``ci_high``, and ``rate_ratio``, which in the logit model is ``odds_ratio`` and in the
        hurdle model ``ratio``. That model has a row for each term in each of its :attr:`parts`, as
        in ``"amount: same(x)"``. Offsets, and the terms in :attr:`not_estimable`, have no row.
        """
        return self._joint.table(self.errors, self._wording.ratio)

    @property
    def two_step_coefficients(self) -> pd.DataFrame:
        """The paper's estimates, with the communities ignored."""
        return self._two_step.table(self.errors, self._wording.ratio)

    @property
    def terms(self) -> tuple[str, ...]:
        """Every term fitted, with those such as ``factor(x)`` spelled out level by level."""
        return self._joint.terms

    @property
    def not_estimable(self) -> dict[str, str]:
        """Terms that have no joint estimate, and so no row, each with the reason."""
        return {term: f"{term} {reason}" for term, reason in self._joint.not_estimable.items()}

    @property
    def errors(self) -> ErrorKind:
        """The kind of standard error in the tables, as in :func:`pcabm.fit`."""
        return self.settings.errors

    @property
    def degree_corrected(self) -> bool:
        """Whether each node has an activity of its own."""
        return self.settings.degree_corrected

    @property
    def family(self) -> Family:
        """``"poisson"`` for counts, ``"logit"`` for yes or no, and ``"hurdle"`` for amounts.

        If ``settings.family`` is ``"auto"``, this is the one that was chosen.
        """
        return self._details.family or self.settings.family

    @property
    def _resolved(self) -> Settings:
        """The settings that give the same model on other ties, or with other terms."""
        return replace(self.settings, family=self.family)

    def _prepare(self) -> Prepared:
        return prepare_for(self.network, self._resolved)

    @property
    def _wording(self) -> Wording:
        return family_named(self.family).wording

    @property
    def _model_name(self) -> str:
        return self._wording.model(self.degree_corrected)

    @property
    def _part_names(self) -> list[str]:
        if not self._wording.part_scales:
            return ["tie"]
        return ["tie", "amount"][self._details.is_complete :]

    @property
    def parts(self) -> dict[str, pd.DataFrame]:
        """The rows of :attr:`coefficients` for each part of the model, by their plain terms.

        The hurdle model has ``"tie"``, for whether a pair is tied, and ``"amount"``, for the
        logarithm of its weight if it is. Where every pair is tied, it has only the second. The
        other families have only ``"tie"``.
        """
        if not self._wording.part_scales:
            return {"tie": self.coefficients}
        tables = {}
        for part in self._part_names:
            rows = np.array([parse_term(t, self.network).part == part for t in self.terms], bool)
            ratio = f"{self._wording.scale_of(part).noun} ratio"
            table = self._joint.take(rows).table(self.errors, ratio)
            tables[part] = table.rename(index=without_part)
            tables[part].attrs = {}
        return tables

    @cached_property
    def _amount_tables(self) -> tuple[pd.DataFrame, Activity] | None:
        if "amount" not in self._part_names:
            return None
        prepared = self._prepare()
        return amount_tables(self.network, prepared, self._generator(prepared))

    @property
    def amount_rates(self) -> pd.DataFrame | None:
        """In the hurdle model, the median weight of a tie in each block, and otherwise None.

        Like ``block_rates``, it is for a pair whose covariates are 0 and whose activities are 1.
        """
        return self._amount_tables and self._amount_tables[0]

    @property
    def amount_activity(self) -> Activity:
        """In the hurdle model with degree correction, each node's factor on its ties' weights.

        It is laid out as ``activity`` is, and is shrunk towards 1 for a node with few ties.
        """
        return self._amount_tables and self._amount_tables[1]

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
        return len(self.memberships.columns)

    @property
    def k_by_mode(self) -> tuple[int, ...]:
        """The number of communities in each mode: two numbers, or one for a one-mode network."""
        return tuple(self.block_rates.shape) if self.network.two_mode else (self.k,)

    @property
    def _as_k(self) -> int | tuple[int, int]:
        """The ``k`` that asks for as many communities as this fit has."""
        return (self.k_by_mode[0], self.k_by_mode[1]) if self.network.two_mode else self.k

    @property
    def _is_split(self) -> bool:
        return max(self.k_by_mode) > 1

    @property
    def n_nodes(self) -> int:
        """The number of nodes fitted."""
        return len(self.memberships)

    @property
    def sizes(self) -> pd.Series:
        """The number of nodes in each community."""
        return self.labels.value_counts().sort_index().rename("nodes")

    @property
    def certainty(self) -> pd.Series:
        """The probability of each fitted node's own community."""
        own = self.labels.dropna().to_numpy(dtype=np.intp) - 1
        values = self.memberships.to_numpy()[np.arange(self.n_nodes), own]
        return pd.Series(values, self.memberships.index, name="certainty")

    @property
    def error_inflation(self) -> float:
        """The largest ratio of a robust standard error to the model's own."""
        ratios = cautions.error_ratios([self._joint, self._two_step], "robust", "poisson")
        return float(max(ratios, default=1.0))

    @property
    def error_warning(self) -> str | None:
        """Set when the table has the model's own errors, and they are too far off to trust."""
        if self.errors != "poisson":
            return None
        inflation, name = self.error_inflation, self._error_names["poisson"]
        returned = self.network.reciprocity if self.network.directed else 0.0
        return cautions.on_own_errors(name, inflation, self.dispersion, returned)

    @property
    def _error_names(self) -> dict[ErrorKind, str]:
        names = self._wording.errors(self.network.directed)
        return {kind: name for kind, name in names.items() if kind in self._joint.covariances}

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
        on_estimates = cautions.on_estimates(
            self._joint, self._two_step, self.errors, self._error_names
        )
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
        """Change the kind of standard error. Nothing is refitted.

        Parameters
        ----------
        errors : {"poisson", "robust", "node", "two-way"}
            As in :func:`pcabm.fit`.

        Returns
        -------
        Fit
            A copy, whose tables, tests and notes use that kind.

        Raises
        ------
        FitError
            If the fit was saved by a release that lacked that kind.
        """
        if errors not in self._error_names:
            raise FitError(
                "This fit was saved before pcabm had two-way clustered errors. Fit the model again "
                "to get them."
            )
        return replace(self, settings=replace(self.settings, errors=errors))

    @checked
    def with_names(self, names: Mapping[int, str]) -> Fit:
        """The same fit with names for some communities, which figures, tables and projects keep.

        Parameters
        ----------
        names : mapping
            By community. Earlier names of other communities stay, and a blank one is taken away.

        Returns
        -------
        Fit
            A copy, with these in its ``names``.

        Raises
        ------
        FitError
            If there is no such community, or two would have the same name.
        """
        if unknown := [c for c in names if c not in self.memberships.columns]:
            raise FitError(f"There is no community {some(unknown)}. They run from 1 to {self.k}.")
        tidied = {int(c): " ".join(name.split()) for c, name in {**self.names, **names}.items()}
        given = {c: name for c, name in sorted(tidied.items()) if name}
        if repeated := [name for name, uses in Counter(given.values()).items() if uses > 1]:
            raise FitError(
                f"Two communities would be called {some(repeated)}. Give each a name of its own."
            )
        return replace(self, names=given)

    @checked
    def cov_params(self, estimate: Estimate = "joint") -> pd.DataFrame:
        """The covariance of the estimates, under the fit's kind of standard error.

        Parameters
        ----------
        estimate : {"joint", "two-step"}, default "joint"
            Which table's rows.

        Returns
        -------
        DataFrame
            By term. Between a term in :attr:`absorbed_by_activity` and one that is not, it is NaN,
            because the two come from different fits.
        """
        return coefficient_table(self, estimate).estimates.covariance(self.errors)

    @checked
    def conf_int(self, alpha: float = 0.05, estimate: Estimate = "joint") -> pd.DataFrame:
        """Confidence intervals at any level.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the level, so 0.01 gives 99% intervals.
        estimate : {"joint", "two-step"}, default "joint"
            Which table's rows.

        Returns
        -------
        DataFrame
            ``ci_low`` and ``ci_high``, by term.

        Raises
        ------
        FitError
            If ``alpha`` is not between 0 and 1.
        """
        if not 0 < alpha < 1:
            raise FitError(f"alpha must lie between 0 and 1, as 0.05 does for 95%, not {alpha:g}.")
        table = coefficient_table(self, estimate).estimates.table(self.errors, alpha=alpha)
        return table[["ci_low", "ci_high"]]

    @checked
    def wald_test(self, terms: Iterable[str], estimate: Estimate = "joint") -> WaldTest:
        """Test that several coefficients are all 0, such as those of the levels of one attribute.

        Parameters
        ----------
        terms : str or iterable of str
            Rows of the table, or terms such as ``"factor(office)"`` that stand for several.
        estimate : {"joint", "two-step"}, default "joint"
            Which table's rows.

        Returns
        -------
        WaldTest
            With its ``statistic``, ``df`` and ``p_value``. Rows without an estimate are left out.

        Raises
        ------
        CovariateError
            If a term is not in the model, none has an estimate, or the rows have no joint
            covariance.
        """
        estimates = coefficient_table(self, estimate).estimates
        return joint_tests.wald_test(self.network, estimates, term_list(terms), self.errors)

    @checked
    def predict(self, pairs: pd.DataFrame | Iterable[Any]) -> pd.Series:
        """The expected weight of given pairs; in the logit model, their probability of a tie.

        Parameters
        ----------
        pairs : iterable of (ID, ID), or DataFrame with two columns
            With direction, the sender comes first. A pair whose tie is unknown may be asked for.

        Returns
        -------
        Series
            By pair. It is NaN for a pair that can have no tie, lacks a covariate's value, or has a
            node that the fit left out.

        Raises
        ------
        DataError
            If the network has no such node, or an item is not a pair.
        """
        prepared, needed = self._prepare(), self.settings.missing_pairs == "omit"
        return expected_ties(self.network, prepared, self._generator(prepared), pairs, needed)

    def _generator(self, prepared: Prepared) -> Generator:
        return generator_at(prepared, self.labels, self._details.gamma, self.activity)

    @checked
    def summary(self, *, notes: bool = True) -> str:
        """Describe the fit in plain text.

        Parameters
        ----------
        notes : bool, default True
            End with the fit's :attr:`notes`.

        Returns
        -------
        str
            The model, the communities' sizes and both tables of coefficients, ready to print.
        """
        return _summarise(self, self.notes if notes else [])

    def __repr__(self) -> str:
        return f"<Fit: K = {spell_k(self._as_k)}, log-likelihood {self.log_likelihood:,.1f}>"


def coefficient_table(fit: Fit, estimate: Estimate) -> CoefficientTable:
    estimates = fit._joint if estimate == "joint" else fit._two_step
    model = fit.degree_corrected, fit._wording, fit.network.directed
    is_pooled = estimate == "joint" and fit._details.draws > 0
    controls = tuple(t for t in fit.terms if parse_term(t, fit.network).is_control(fit.network))
    return CoefficientTable(
        estimates, estimate, fit.errors, *model, is_pooled, controls, fit._is_split
    )


def tests_of_whole_terms(fit: Fit, estimate: Estimate) -> list[str]:
    """A sentence for each term that has several rows, on whether it has any effect."""
    estimates = coefficient_table(fit, estimate).estimates
    return list(joint_tests.sentences(fit.network, estimates, fit.settings.covariates, fit.errors))


def method_used(fit: Fit) -> Method:
    """Release 0.2 left an automatic K, and its communities, to the ladder."""
    is_earlier = fit._details.sweeps is None
    if is_earlier and (fit.settings.k, fit.settings.method) == ("auto", "search"):
        return "ladder"
    return fit.settings.method


def best_k(fit: Fit) -> str:
    """The K that ``k="auto"`` chose."""
    return spell_k(fit._as_k if fit.k == fit._details.sought else fit._details.sought)


def opening_estimate(fit: Fit) -> Estimate:
    """The paper's methods are cited with the paper's estimates, so those come first."""
    return "two-step" if fit.settings.method in PAPER_METHODS else "joint"


def what_was_fitted(fit: Fit) -> str:
    """Its nodes and ties, counted."""
    ties = count(fit.n_ties, "directed " * fit.network.directed + "tie")
    if (modes := fit.network.modes) is None:
        return f"{count(fit.n_nodes, 'node')} and {ties}"
    first, second = modes[fit.labels.notna()].value_counts().sort_index()
    return f"{first:,} + {second:,} nodes in two modes and {ties}"


def _summarise(fit: Fit, notes: list[str]) -> str:
    settings = fit.settings
    chosen = f" (the evidence is best for K = {best_k(fit)})" * (settings.k == "auto")
    model = fit._model_name
    lines = [
        f"Pairwise Covariates-Adjusted Block Model ({model})",
        f"{fit.network.name}: {what_was_fitted(fit)} fitted",
        f"Method: {METHOD_NAMES[method_used(fit)]}, seed {settings.seed}",
        f"Communities: {spell_k(fit._as_k)}{chosen}, of size {', '.join(map(str, fit.sizes))}",
        *(f"Community {c}: {name}" for c, name in fit.names.items()),
        f"Log-likelihood: {fit.log_likelihood:.2f}",
    ]
    if fit.terms:
        units = term_units(fit.terms, fit.network)
        for estimate in sorted(get_args(Estimate), key=lambda e: e != opening_estimate(fit)):
            table = coefficient_table(fit, estimate)
            shown = table.formatted(units).rename(index=lambda term: with_unit(term, units[term]))
            lines += ["", table.caption, shown.rename_axis(None).to_string()]
            lines += [*textwrap.wrap(table.footnote, 100), *tests_of_whole_terms(fit, estimate)]
        lines.append(table.legend)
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
