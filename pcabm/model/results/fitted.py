"""What a fit holds, and the tables and notes that follow from that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pcabm._text import listing
from pcabm.covariates.spelling import parse_term, without_part
from pcabm.graph.observation import group_codes
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.wording import ErrorKind, Wording
from pcabm.model.families.registry import family_named
from pcabm.model.families.relations import MIXED
from pcabm.model.preparation import prepare_for
from pcabm.model.prepared import Prepared
from pcabm.model.results import cautions, groups
from pcabm.model.results.details import Details
from pcabm.model.results.estimates import Estimates, overlapping
from pcabm.model.results.prediction import Activity, amount_tables, generator_at
from pcabm.model.settings import (
    Family,
    Settings,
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
class Fitted:
    """The fields and properties of a :class:`pcabm.Fit`, which describes them."""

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
    _by_group: Mapping[int, Estimates] = field(default_factory=dict, kw_only=True)
    _relations: Mapping[str, Self] = field(default_factory=dict, kw_only=True)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The joint estimates, which allow for the communities, by term.

        The columns are ``estimate``, ``std_error``, ``t``, ``p_value``, the 95% interval ``ci_low``
        and ``ci_high``, and ``rate_ratio``, which in the logit model is ``odds_ratio`` and in the
        hurdle model ``ratio``. That model has a row for each term in each of its :attr:`parts`, as
        in ``"amount: same(x)"``. Offsets, and the terms in :attr:`not_estimable`, have no row.
        """
        return self._joint.table(self.errors, wording_of(self).ratio)

    @property
    def two_step_coefficients(self) -> pd.DataFrame:
        """The paper's estimates, with the communities ignored."""
        return self._two_step.table(self.errors, wording_of(self).ratio)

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

        If ``settings.family`` is ``"auto"``, this is the one that was chosen. It is ``"mixed"`` if
        the :attr:`relations` differ in theirs.
        """
        return self._details.family or self.settings.family

    @property
    def parts(self) -> dict[str, pd.DataFrame]:
        """The rows of :attr:`coefficients` for each part of the model, by their plain terms.

        The hurdle model has ``"tie"``, for whether a pair is tied, and ``"amount"``, for the
        logarithm of its weight if it is. Where every pair is tied, it has only the second. The
        other families have only ``"tie"``. A stack has instead a part for each relation or wave.
        """
        if self._relations:
            return {name: own.coefficients for name, own in self.relations.items()}
        if not wording_of(self).part_scales:
            return {"tie": self.coefficients}
        tables = {}
        for part in part_names_of(self):
            rows = np.array([parse_term(t, self.network).part == part for t in self.terms], bool)
            ratio = f"{wording_of(self).scale_of(part).noun} ratio"
            table = self._joint.take(rows).table(self.errors, ratio)
            tables[part] = table.rename(index=lambda t: without_part(parse_term(t, self.network)))
            tables[part].attrs = {}
        return tables

    @cached_property
    def relations(self) -> dict[str, Self]:
        """For a stack, each relation's or wave's share of the fit, as a fit of its own network.

        They all have these communities, and each has its own family, coefficients, block rates and
        activities. A plain network has none.
        """
        return {
            name: replace(own, settings=replace(own.settings, errors=self.errors), names=self.names)
            for name, own in self._relations.items()
        }

    @property
    def contributions(self) -> pd.DataFrame | None:
        """For a stack, what each relation says of the communities, and otherwise None.

        Beside its ``family`` and ``ties``, ``support`` is the log odds that its ties give on these
        communities against none, and ``share`` its part of all such support. ``differs`` marks a
        relation that alone shows clear communities, which the others don't follow.
        """
        if not self._relations:
            return None
        rows = [
            (own.family, own.n_ties, own._details.support, own._details.differs)
            for own in self._relations.values()
        ]
        index = pd.Index(list(self._relations), name="relation")
        table = pd.DataFrame(rows, index, ["family", "ties", "support", "differs"])
        positive = table["support"].clip(lower=0)
        table.insert(3, "share", positive / (positive.sum() or 1))
        return table

    @property
    def by_group(self) -> pd.DataFrame | None:
        """Each group's own estimates given its communities, by group and term, or else None.

        The columns are those of :attr:`coefficients`. A term that has no estimate in a group, as
        ``same(sex)`` has none in a class of girls, has no row there.
        """
        if self.network.groups is None:
            return None
        # Without terms there are no estimates, and the fit's own empty table stands for them.
        own = self._by_group or {0: self._joint.take(np.zeros(len(self.terms), dtype=bool))}
        return groups.table_by_group(self.network, own, self.errors, wording_of(self).ratio)

    @property
    def group_differences(self) -> pd.DataFrame | None:
        """By term, a test that all the groups have the same effect. It is None without groups.

        It has the number of ``groups`` with an estimate, Cochran's ``statistic`` with its ``df``
        and ``p_value``, and ``spread``: the standard deviation of the groups' true effects.
        """
        if self.network.groups is None:
            return None
        return groups.differences(tuple(self.coefficients.index), self._by_group, self.errors)

    @property
    def k_by_group(self) -> pd.Series | None:
        """The number of communities in each group that was fitted. It is None without groups."""
        if self.network.groups is None:
            return None
        codes, levels = group_codes(self.network.groups)
        k = self.labels.groupby(codes).nunique().drop(-1, errors="ignore")
        return k.set_axis(levels[k.index].rename("group")).rename("k").loc[lambda own: own > 0]

    @cached_property
    def _amount_tables(self) -> tuple[pd.DataFrame, Activity] | None:
        if self._relations or "amount" not in part_names_of(self):
            return None
        prepared = prepare_again(self)
        return amount_tables(self.network, prepared, generator_of(self, prepared))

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
    def n_nodes(self) -> int:
        """The number of nodes fitted."""
        return len(self.memberships)

    @property
    def sizes(self) -> pd.Series:
        """The number of nodes in each community."""
        sizes = self.labels.value_counts().sort_index().rename("nodes")
        # A community that is followed through waves may have no members in one.
        return (
            sizes if len(sizes) == self.k else sizes.reindex(self.memberships.columns, fill_value=0)
        )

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
        inflation, name = self.error_inflation, error_names_of(self)["poisson"]
        returned = self.network.reciprocity if self.network.directed else 0.0
        return cautions.on_own_errors(name, inflation, self.dispersion, returned)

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
            self._joint, self._two_step, self.errors, error_names_of(self)
        )
        warnings = [self.error_warning, self.activity_warning]
        if self.degree_corrected:
            warnings.append(
                cautions.on_dependence(
                    self._joint, self.network, self.errors, "node-clustered errors"
                )
            )
        if (differences := self.group_differences) is not None:
            warnings += groups.on_differences(differences, self.errors)
        if apart := [f"'{name}'" for name, own in self._relations.items() if own._details.differs]:
            warnings.append(
                f"{listing(apart)} {'follows' if len(apart) == 1 else 'each follow'} other "
                "communities than the rest, so one set of communities does not describe them all. "
                "Fit them separately, and compare."
            )
        return [*self._notes, *on_estimates, *filter(None, warnings)]


def resolved_settings(fit: Fitted) -> Settings:
    """The settings that give the same model on other ties, or with other terms."""
    return fit.settings if fit._relations else replace(fit.settings, family=fit.family)


def prepare_again(fit: Fitted) -> Prepared:
    nodes = np.flatnonzero(fit.labels.notna()) if fit._details.is_shared else None
    return prepare_for(fit.network, resolved_settings(fit), nodes=nodes)


def wording_of(fit: Fitted) -> Wording:
    return MIXED if fit.family == MIXED.name else family_named(fit.family).wording


def part_names_of(fit: Fitted) -> list[str]:
    if fit._relations:
        return list(dict.fromkeys(p for one in fit._relations.values() for p in part_names_of(one)))
    if not wording_of(fit).part_scales:
        return ["tie"]
    return ["amount"] if fit._details.is_complete else ["tie", "amount"]


def error_names_of(fit: Fitted) -> dict[ErrorKind, str]:
    names = wording_of(fit).errors(fit.network.directed)
    return {kind: name for kind, name in names.items() if kind in fit._joint.covariances}


def generator_of(fit: Fitted, prepared: Prepared) -> Generator:
    return generator_at(prepared, fit.labels, fit._details.gamma, fit.activity)
