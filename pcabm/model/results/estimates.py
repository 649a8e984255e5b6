"""A set of coefficients with their uncertainty, in the user's units."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, stdtr, stdtrit

from pcabm.model.estimation.coefficients import joint
from pcabm.model.estimation.covariance import clusters, uncertainty
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.prepared import Prepared, TwoStep

_CANCELLED = 0.04  # Only the node variances of release 0.1 can be this far below the robust ones.
_ABSORBED = (
    "has no joint estimate: the communities already separate the same pairs as it does, so its "
    "effect cannot be told apart from theirs. Read its two-step estimate, which mixes the two, or "
    "remove the term."
)
_INFINITE = (
    "has no joint estimate: once the communities are allowed for, the pairs with some of its "
    "values have no ties at all, or nothing but ties. Read its two-step estimate, remove the "
    "term, or lower K."
)


class WaldTest(NamedTuple):
    """A test that several coefficients are all 0.

    Attributes
    ----------
    terms : tuple of str
        The rows that were tested.
    statistic : float
        Wald's χ².
    df, df_denominator : float
        With node errors, ``statistic / df`` is referred to an F distribution with these degrees of
        freedom. Otherwise the second is infinite, and the statistic is referred to χ².
    p_value : float
        The probability of so large a statistic if all the coefficients were 0.
    """

    terms: tuple[str, ...]
    statistic: float
    df: int
    df_denominator: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Estimates:
    """Coefficients for every term. Those in ``not_estimable`` are left out of tables.

    Attributes
    ----------
    freedom : ndarray or None
        The degrees of freedom of each node error. Fits saved by release 0.1 have none.
    borrowed : tuple of str
        Terms that activity absorbs, whose numbers are from the fit without it.
    clusters : int or None
        Of the two-way errors. Fits saved by release 0.2 or earlier have no such errors.
    """

    terms: tuple[str, ...]
    values: np.ndarray
    covariances: Mapping[ErrorKind, np.ndarray]
    not_estimable: Mapping[str, str]
    freedom: np.ndarray | None
    borrowed: tuple[str, ...] = ()
    clusters: int | None = None

    @classmethod
    def of(cls, problem: Problem, solution: Solution) -> Estimates:
        design = problem.design
        units = np.outer(design.scale, design.scale)
        reasons = {
            name: _ABSORBED if absorbed else _INFINITE
            for name, absorbed, estimable in zip(
                design.names, solution.absorbed, solution.estimable, strict=True
            )
            if not estimable
        }
        matrices, freedom = uncertainty(problem, solution)
        return cls(
            tuple(design.names),
            solution.gamma / design.scale,
            {kind: matrix / units for kind, matrix in matrices.items()},
            reasons,
            freedom,
            clusters=clusters(problem),
        )

    @classmethod
    def in_full(cls, prepared: Prepared, solution: Solution, base: TwoStep) -> Estimates:
        """Estimates for all of a model's terms, those that activity absorbs included."""
        own = cls.of(prepared.problem, solution)
        everything = prepared.plain.design.p
        if prepared.problem is prepared.plain or solution.estimable.sum() == everything:
            return own
        without = cls.without_activity(prepared, solution, base)
        return cls.of(prepared.plain, without).overlaid(own, prepared, solution)

    @staticmethod
    def without_activity(prepared: Prepared, solution: Solution, base: TwoStep) -> Solution:
        """The paper's model, given the same communities."""
        without, labels = base.plain, prepared.spread_labels(solution.labels)
        if solution.k > base.own.k:
            without = joint(prepared.plain, labels, base.plain.exposure)
        return prepared.plain.finished(without)

    def overlaid(self, own: Estimates, prepared: Prepared, solution: Solution) -> Estimates:
        """These estimates, with the rows that ``own``, from this solution, has.

        Rows from different fits get no covariance.
        """
        rows = np.flatnonzero(solution.estimable)
        places = np.array(prepared.own_terms, np.intp)[rows]
        assert self.freedom is not None and own.freedom is not None
        values, freedom, covariances = self.values.copy(), self.freedom.copy(), {}
        values[places], freedom[places] = own.values[rows], own.freedom[rows]
        for kind, matrix in self.covariances.items():
            covariances[kind] = merged = matrix.copy()
            merged[places] = merged[:, places] = 0
            merged[np.ix_(places, places)] = own.covariances[kind][np.ix_(rows, rows)]
        sources = {term: own if a in places else self for a, term in enumerate(self.terms)}
        reasons = {t: fit.not_estimable[t] for t, fit in sources.items() if t in fit.not_estimable}
        borrowed = tuple(t for t, fit in sources.items() if fit is self and t not in reasons)
        return Estimates(self.terms, values, covariances, reasons, freedom, borrowed, own.clusters)

    def take(self, rows: np.ndarray) -> Estimates:
        """Only the terms that are marked."""
        terms = tuple(term for term, wanted in zip(self.terms, rows, strict=True) if wanted)
        return replace(
            self,
            terms=terms,
            values=self.values[rows],
            covariances={kind: c[np.ix_(rows, rows)] for kind, c in self.covariances.items()},
            not_estimable={t: why for t, why in self.not_estimable.items() if t in terms},
            freedom=None if self.freedom is None else self.freedom[rows],
            borrowed=tuple(term for term in self.borrowed if term in terms),
        )

    def of_relation(self, relation: str, rows: Collection[str]) -> Estimates:
        """These rows, without the name of their relation before them."""
        own = self.take(np.array([term in rows for term in self.terms], dtype=bool))
        plain = {term: term.removeprefix(f"{relation}: ") for term in own.terms}
        return replace(
            own,
            terms=tuple(plain.values()),
            not_estimable={plain[term]: why for term, why in own.not_estimable.items()},
            borrowed=tuple(plain[term] for term in own.borrowed),
        )

    def _lacks(self, errors: ErrorKind) -> np.ndarray:
        """Where a sandwich's variance has cancelled to about nothing, or below."""
        floor = 1e-14 * np.diag(self.covariances["poisson"])
        if errors == "node":
            floor = np.maximum(floor, _CANCELLED * np.diag(self.covariances["robust"]))
        return np.asarray(~(np.diag(self.covariances[errors]) > floor))

    def kinds(self, errors: ErrorKind) -> dict[str, ErrorKind]:
        """By term, the kind of error in use: the one asked for, or else the next simpler."""
        used: dict[str, ErrorKind] = dict.fromkeys(self.terms, "poisson")
        sandwiches: list[ErrorKind] = [] if errors == "poisson" else ["robust", errors]
        for kind in sandwiches:
            used |= {t: kind for t, no in zip(self.terms, self._lacks(kind), strict=True) if not no}
        return {term: kind for term, kind in used.items() if term not in self.not_estimable}

    def degrees_of_freedom(self, errors: ErrorKind) -> np.ndarray:
        """Of each term's t-value. Infinity stands for the normal distribution."""
        kinds = self.kinds(errors)
        if errors == "two-way":
            assert self.clusters is not None
            return np.where([kinds.get(t) == errors for t in self.terms], self.clusters - 1, np.inf)
        by_node = [kinds.get(term) == "node" for term in self.terms]
        return np.where(by_node, np.inf if self.freedom is None else self.freedom, np.inf)

    def std_errors(self, errors: ErrorKind) -> np.ndarray:
        kinds = self.kinds(errors)
        variance = [
            self.covariances[kinds.get(t, "poisson")][a, a] for a, t in enumerate(self.terms)
        ]
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    def p_values(self, errors: ErrorKind) -> np.ndarray:
        """For every term, and NaN for one that has no error."""
        error = self.std_errors(errors)
        t = self.values / np.where(error > 0, error, np.nan)
        return np.asarray(2 * stdtr(self.degrees_of_freedom(errors), -np.abs(t)))

    def covariance(self, errors: ErrorKind) -> pd.DataFrame:
        """Of the table's rows. It is NaN between rows from different fits or kinds of error."""
        kinds = self.kinds(errors)
        places = [self.terms.index(term) for term in kinds]
        sources = [(kind, term in self.borrowed) for term, kind in kinds.items()]
        cells = [
            [
                self.covariances[own[0]][a, b] if own == other else np.nan
                for b, other in zip(places, sources, strict=True)
            ]
            for a, own in zip(places, sources, strict=True)
        ]
        index = pd.Index(list(kinds), name="term", dtype="str")
        return pd.DataFrame(cells, index, index, dtype=float)

    def wald(self, rows: Sequence[int], matrix: np.ndarray, errors: ErrorKind) -> WaldTest:
        """The test that these rows are all 0, given their covariance."""
        scale = np.sqrt(np.diag(self.covariances["poisson"])[list(rows)])
        t = self.values[list(rows)] / scale
        statistic = max(float(t @ np.linalg.pinv(matrix / np.outer(scale, scale)) @ t), 0.0)
        freedom, size = float(self.degrees_of_freedom(errors)[list(rows)].min()), len(rows)
        finite = np.isfinite(freedom)
        p_value = fdtrc(size, freedom, statistic / size) if finite else chdtrc(size, statistic)
        return WaldTest(
            tuple(self.terms[a] for a in rows), statistic, size, freedom, float(p_value)
        )

    def table(
        self, errors: ErrorKind, ratio_name: str = "ratio", alpha: float = 0.05
    ) -> pd.DataFrame:
        shown = np.array([term not in self.not_estimable for term in self.terms], dtype=bool)
        estimate, error = self.values[shown], self.std_errors(errors)[shown]
        freedom = self.degrees_of_freedom(errors)[shown]
        margin = stdtrit(freedom, 1 - alpha / 2) * error
        with np.errstate(over="ignore"):
            ratio = np.exp(estimate)
        table = pd.DataFrame(
            {
                "estimate": estimate,
                "std_error": error,
                "t": estimate / error,
                "p_value": self.p_values(errors)[shown],
                "ci_low": estimate - margin,
                "ci_high": estimate + margin,
                ratio_name.replace(" ", "_"): ratio,
            },
            index=pd.Index(np.array(self.terms, dtype=object)[shown], name="term", dtype="str"),
        )
        table.attrs["errors"] = self.kinds(errors)
        return table


def overlapping(given: Estimates, two_step: np.ndarray, errors: ErrorKind) -> list[str]:
    """Terms whose joint estimate is over three standard errors, and 20%, from the two-step one."""
    gap = np.abs(given.values - two_step)
    noise = np.max([given.std_errors(kind) for kind in ("poisson", "robust", errors)], axis=0)
    marked = (gap > 3 * noise) & (gap > 0.2 * np.abs(two_step))
    return [
        t for t, m in zip(given.terms, marked, strict=True) if m and t not in given.not_estimable
    ]
