"""A set of coefficients with their uncertainty, in the user's units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pcabm.model.estimation.coefficients import Solution
from pcabm.model.estimation.covariance import covariances
from pcabm.model.estimation.problem import Problem
from pcabm.model.settings import ERROR_NAMES, ErrorKind

_Z95 = float(ndtri(0.975))
_CANCELLED = 0.04  # a clustered error under a fifth of the robust one
_ABSORBED = (
    "is absorbed by the communities: they already set apart the pairs that it does. "
    "Read its two-step estimate, or remove the term."
)
_INFINITE = (
    "has no finite estimate given the communities: within them, some of its values have no ties "
    "at all. Read its two-step estimate, remove the term, or lower K."
)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Coefficients for every term. Those in ``not_estimable`` are left out of tables."""

    terms: tuple[str, ...]
    values: np.ndarray
    covariances: Mapping[ErrorKind, np.ndarray]
    not_estimable: Mapping[str, str]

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
        matrices = covariances(problem, solution)
        return cls(
            tuple(design.names),
            solution.gamma / design.scale,
            {kind: matrix / units for kind, matrix in matrices.items()},
            reasons,
        )

    def _lacks(self, errors: ErrorKind) -> np.ndarray:
        """Where a sandwich's variance has cancelled to about nothing, or below."""
        floor = 1e-14 * np.diag(self.covariances["poisson"])
        if errors == "node":
            floor = np.maximum(floor, _CANCELLED * np.diag(self.covariances["robust"]))
        return np.asarray(~(np.diag(self.covariances[errors]) > floor))

    def kinds(self, errors: ErrorKind) -> dict[str, ErrorKind]:
        """By term, the kind of error in use: the one asked for, or else the next simpler."""
        simplest_first = list(ERROR_NAMES)
        used = dict.fromkeys(self.terms, simplest_first[0])
        for kind in simplest_first[1 : simplest_first.index(errors) + 1]:
            used |= {t: kind for t, no in zip(self.terms, self._lacks(kind), strict=True) if not no}
        return {term: kind for term, kind in used.items() if term not in self.not_estimable}

    def _std_errors(self, errors: ErrorKind) -> np.ndarray:
        kinds = self.kinds(errors)
        variance = [
            self.covariances[kinds.get(t, "poisson")][a, a] for a, t in enumerate(self.terms)
        ]
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    def table(self, errors: ErrorKind) -> pd.DataFrame:
        shown = np.array([term not in self.not_estimable for term in self.terms], dtype=bool)
        estimate, error = self.values[shown], self._std_errors(errors)[shown]
        with np.errstate(over="ignore"):
            ratio = np.exp(estimate)
        table = pd.DataFrame(
            {
                "estimate": estimate,
                "std_error": error,
                "t": estimate / error,
                "p_value": 2 * ndtr(-np.abs(estimate / error)),
                "ci_low": estimate - _Z95 * error,
                "ci_high": estimate + _Z95 * error,
                "rate_ratio": ratio,
            },
            index=pd.Index(np.array(self.terms, dtype=object)[shown], name="term", dtype="str"),
        )
        table.attrs["errors"] = self.kinds(errors)
        return table


def overlapping(joint: Estimates, two_step: np.ndarray) -> list[str]:
    """Terms whose joint estimate is over three standard errors, and 20%, from the two-step one."""
    gap = np.abs(joint.values - two_step)
    noise = np.maximum(joint._std_errors("poisson"), joint._std_errors("robust"))
    marked = (gap > 3 * noise) & (gap > 0.2 * np.abs(two_step))
    return [
        t for t, m in zip(joint.terms, marked, strict=True) if m and t not in joint.not_estimable
    ]
