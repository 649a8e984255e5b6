"""The lasso: every candidate at once, with an L1 penalty that is chosen on held-out ties."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pcabm._progress import Progress, nth, stage
from pcabm.analysis.checks.tie_rates import some_pairs
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.selection.validation import TRAINING, Split
from pcabm.model.design.dyads import Quota
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.search.methods import quick_labels

SPLITS = 10
# The path has so many penalties, from the least that admits no term down to this share of it.
_PENALTIES = 25
_LEAST_SHARE = 1e-3
_TOLERANCE = 1e-6
_FORBIDDING = 1e100


@dataclass(frozen=True, eq=False)
class LassoPath:
    """The lasso at each penalty, from the least that admits no term downwards.

    A penalty is the cost, in log-likelihood, of a coefficient of 1 per standard deviation.

    Attributes
    ----------
    coefficients : DataFrame
        By penalty, with a column for each row of the coefficient table, in the terms' own units.
    spreads : Series
        Each term's standard deviation over the pairs.
    losses : DataFrame
        By penalty, the mean held-out ``loss``, its ``excess`` over the lowest split by split, and
        the standard error ``excess_se``.
    penalty : float
        The largest whose loss is within one standard error of the lowest.
    """

    coefficients: pd.DataFrame
    spreads: pd.Series
    losses: pd.DataFrame
    penalty: float


def lasso_path(
    problem: Problem,
    labels: np.ndarray,
    quota: Quota,
    gamma: np.ndarray,
    seed: int,
    n_jobs: int | None,
    progress: Progress,
) -> LassoPath:
    """The path given these communities. Each split finds its own, at the unpenalised ``gamma``."""
    design, start = problem.design, problem.unsplit_exposure(0 * gamma)
    spreads = np.maximum(design.values(*some_pairs(design)).std(axis=1), 1e-6)
    empty = problem.solve(labels, start, _TOLERANCE, penalty=_FORBIDDING * spreads)
    highest = max(np.abs(empty.gradient / spreads).max() * (1 + 1e-3), 1e-9)
    penalties = highest * np.geomspace(1, _LEAST_SHARE, _PENALTIES)
    path = _path(problem, labels, np.outer(penalties, spreads), stage(progress, 0, 0.1))
    task = partial(_losses, problem, labels, quota, gamma, np.outer(penalties, spreads))
    by_split = np.array(
        run_each(task, seeds(seed, SPLITS), n_jobs, stage(progress, 0.1, 1), "Split")
    )
    index = pd.Index(penalties, name="penalty")
    excess = pd.DataFrame((by_split - by_split[:, [by_split.mean(axis=0).argmin()]]).T, index)
    losses = pd.DataFrame({"loss": by_split.mean(axis=0), "excess": excess.mean(axis=1)}, index)
    losses["excess_se"] = excess.sem(axis=1) * _overlap_correction()
    names = pd.Index(design.names, name="term", dtype="str")
    return LassoPath(
        pd.DataFrame([solution.gamma / design.scale for solution in path], index, names),
        pd.Series(spreads * design.scale, names, name="spread"),
        losses,
        float((losses["excess"] <= losses["excess_se"]).idxmax()),
    )


def _overlap_correction() -> float:
    """Splits share most of their ties, so their mean varies more than independent ones' would.

    This is Nadeau and Bengio's (2003) factor.
    """
    return float(np.sqrt(1 + SPLITS * (1 - TRAINING) / TRAINING))


def _path(
    problem: Problem, labels: np.ndarray, penalties: np.ndarray, progress: Progress
) -> list[Solution]:
    exposure, solutions = problem.unsplit_exposure(np.zeros(problem.design.p)), []
    for done, penalty in enumerate(penalties):
        step = nth(progress, done, len(penalties), "Following the path")
        solutions.append(problem.solve(labels, exposure, _TOLERANCE, step, penalty))
        exposure = solutions[-1].exposure
    return solutions


def _losses(
    problem: Problem,
    labels: np.ndarray,
    quota: Quota,
    gamma: np.ndarray,
    penalties: np.ndarray,
    seed: int,
    progress: Progress,
) -> list[float]:
    split = Split.of(problem, seed)
    exposure = split.train.unsplit_exposure(gamma)
    labels = quick_labels(split.train, exposure, quota, seed, stage(progress, 0, 0.3), [labels])
    path = _path(split.train, labels, TRAINING * penalties, stage(progress, 0.3, 1))
    return [split.loss("nll", labels, solution.exposure) for solution in path]
