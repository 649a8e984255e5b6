"""Choosing the number of communities."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from pcabm._progress import Progress, nth, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.validation import SPLITS, Loss, Split
from pcabm.model.coefficients import solve, two_step
from pcabm.model.fitting import icl_penalty, log_likelihood
from pcabm.model.problem import Problem, prepare, term_list
from pcabm.model.search import quick_labels
from pcabm.model.settings import (
    Inclusion,
    InclusionOptions,
    check_choice,
    check_communities,
    whole_number,
)
from pcabm.network import Network

_STANDARD_ERRORS = 2.0


@dataclass(frozen=True, eq=False)
class KChoice:
    """What :func:`choose_k` found.

    Attributes:
        best: the smallest K whose loss cannot be told from the lowest.
        at_limit: the loss was still falling at ``k_max``, so ``best`` is only a lower bound.
        table: by K, the mean ``loss`` and its ``loss_sd`` over splits; the ``excess`` over the
            lowest loss, split by split, and its ``excess_se``; the median number of
            ``communities`` that kept members; and the ``icl`` on all ties (higher is better).
        losses: the loss for each K (rows) and split (columns).
    """

    best: int
    at_limit: bool
    table: pd.DataFrame
    losses: pd.DataFrame
    loss: Loss

    @property
    def verdict(self) -> str:
        by_icl = int(self.table["icl"].idxmax())
        if by_icl == self.table.index[-1] and by_icl > 1:
            second = "ICL is still rising there too" if self.at_limit else "ICL keeps rising"
        else:
            second = "ICL agrees" if by_icl == self.best else f"ICL prefers K = {by_icl}"
        if self.at_limit:
            return (
                f"No K is chosen: the loss is still falling at K = {self.best}, the largest tried "
                f"({second}). Try larger K, or choose the level of detail that your question needs."
            )
        if self.best == 1:
            return f"Communities do not help to predict held-out ties: K = 1 ({second})."
        return f"K = {self.best} predicts held-out ties as well as any larger K ({second})."


@one_blas_thread()
def choose_k(
    network: Network,
    covariates: Iterable[str] | None = (),
    k_max: int = 6,
    *,
    loss: Loss = "snll",
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> KChoice:
    """Choose K from 1 to ``k_max`` by edge cross-validation: 5 splits, 90% training.

    ``loss`` is the paper's scaled negative log-likelihood (``"snll"``) or scaled squared error
    (``"l2"``), or the unscaled ``"nll"``, which is steadier when the covariates are strong.
    """
    check_choice("loss", loss, Loss)
    k_max = whole_number("k_max", k_max, 2)
    problem = prepare(network, term_list(covariates), Inclusion(**inclusion)).problem
    check_communities(k_max, problem.n)
    gamma = two_step(problem, stage(progress, 0, 0.03)).gamma
    task = partial(_split_losses, problem, gamma, k_max, loss)
    results = run_each(task, seeds(seed, SPLITS), n_jobs, stage(progress, 0.03, 0.8), "Split")
    values, used = np.array(results).transpose(2, 1, 0)
    ks = pd.RangeIndex(1, k_max + 1, name="k")
    losses = pd.DataFrame(values, ks, pd.RangeIndex(1, SPLITS + 1, name="split"))
    communities = np.median(used, axis=1).astype(int)
    # A K whose extra communities emptied only repeats a smaller one.
    lowest = losses.mean(axis=1)[communities == ks].idxmin()
    excess = losses - losses.loc[lowest]
    table = pd.DataFrame(
        {
            "loss": losses.mean(axis=1),
            "loss_sd": losses.std(axis=1),
            "excess": excess.mean(axis=1),
            "excess_se": excess.sem(axis=1),
            "communities": communities,
            "icl": _icl(problem, gamma, k_max, seed, stage(progress, 0.8, 1)),
        }
    )
    best = int(ks[table["excess"] <= _STANDARD_ERRORS * table["excess_se"]][0])
    return KChoice(best, best == k_max, table, losses, loss)


def _split_losses(
    problem: Problem, gamma: np.ndarray, k_max: int, loss: Loss, seed: int, progress: Progress
) -> list[tuple[float, int]]:
    split, exposure, results = Split.of(problem, seed), problem.design.exposure(gamma), []
    for k in range(1, k_max + 1):
        step = nth(progress, k - 1, k_max, f"K = {k}")
        labels = quick_labels(split.train, exposure, k, seed, step, refit=False)
        results.append((split.loss(loss, labels, exposure), int(labels.max()) + 1))
    return results


def _icl(
    problem: Problem, gamma: np.ndarray, k_max: int, seed: int, progress: Progress
) -> list[float]:
    exposure, values = problem.design.exposure(gamma), []
    for k in range(1, k_max + 1):
        step = nth(progress, k - 1, k_max, f"ICL at K = {k}")
        labels = quick_labels(problem, exposure, k, seed, step, refit=False)
        joint = solve(problem, labels, labels.max() + 1, exposure, tolerance=1e-3)
        values.append(log_likelihood(problem, labels, joint) - icl_penalty(problem, k))
    return values
