"""Choosing the number of communities."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack, get_args

import numpy as np
import pandas as pd

from pcabm._progress import Progress, nth, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.validation import SPLITS, Loss, Split
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.coefficients import solve, two_step
from pcabm.model.estimation.preparation import prepare
from pcabm.model.estimation.problem import Problem
from pcabm.model.results.assembly import icl_penalty
from pcabm.model.search.multistart import quick_labels
from pcabm.model.search.starts import embed
from pcabm.model.settings import (
    Inclusion,
    InclusionOptions,
    check_choice,
    check_communities,
    term_list,
    whole_number,
)
from pcabm.network import Network

_LOSSES: tuple[Loss, ...] = get_args(Loss)
_FEW_TIES = 0.05  # effective share of the ties below which a scaled loss is mostly noise


@dataclass(frozen=True, eq=False)
class KChoice:
    """What :func:`choose_k` found, under one ``loss``."""

    loss: Loss
    _losses: np.ndarray  # (kinds of loss, K, splits)
    _communities: np.ndarray
    _icl: np.ndarray
    _effective_share: float

    def with_loss(self, loss: Loss) -> KChoice:
        """The same splits under another loss. Nothing is refitted."""
        check_choice("loss", loss, Loss)
        return replace(self, loss=loss)

    @property
    def losses(self) -> pd.DataFrame:
        """The loss for each K (rows) and split (columns)."""
        ks = pd.RangeIndex(1, len(self._icl) + 1, name="k")
        splits = pd.RangeIndex(1, SPLITS + 1, name="split")
        return pd.DataFrame(self._losses[_LOSSES.index(self.loss)], ks, splits)

    @property
    def table(self) -> pd.DataFrame:
        """By K: the mean ``loss`` and its ``loss_sd`` over splits; the ``excess`` over the lowest
        loss, split by split, and its ``excess_se``; the median number of ``communities`` that
        kept members; and the ``icl`` on all ties (higher is better).
        """
        losses = self.losses
        # A K whose extra communities emptied only repeats a smaller one.
        lowest = losses.mean(axis=1)[self._communities == losses.index].idxmin()
        excess = losses - losses.loc[lowest]
        return pd.DataFrame(
            {
                "loss": losses.mean(axis=1),
                "loss_sd": losses.std(axis=1),
                "excess": excess.mean(axis=1),
                "excess_se": excess.sem(axis=1),
                "communities": self._communities,
                "icl": self._icl,
            }
        )

    @property
    def best(self) -> int:
        """The smallest K whose loss is within one standard error of the lowest."""
        table = self.table
        return int(table.index[table["excess"] <= table["excess_se"]][0])

    @property
    def at_limit(self) -> bool:
        """The loss was still falling at ``k_max``, so ``best`` is only a lower bound."""
        return self.best == len(self._icl)

    @property
    def notes(self) -> list[str]:
        if self.loss == "nll" or self._effective_share >= _FEW_TIES:
            return []
        return [
            "This loss divides each tie by what the covariates predict, so here a few unlikely "
            "ties dominate it and the choice is unsteady. Compare the unscaled loss (nll) and ICL."
        ]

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
    problem = prepare(network, term_list(covariates), Inclusion(**inclusion)).problem.as_counts()
    check_communities(k_max, problem.n)
    gamma = two_step(problem, stage(progress, 0, 0.03)).gamma
    task = partial(_split_losses, problem, gamma, k_max)
    results = run_each(task, seeds(seed, SPLITS), n_jobs, stage(progress, 0.03, 0.8), "Split")
    used, *losses = np.array(results).transpose(2, 1, 0)
    return KChoice(
        loss,
        np.array(losses),
        np.median(used, axis=1).astype(int),
        np.array(_icl(problem, gamma, k_max, seed, stage(progress, 0.8, 1, "ICL"))),
        _effective_size(problem.adjusted_weights(problem.exposure(gamma)))
        / _effective_size(problem.weights),
    )


def _effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _labels_by_k(
    problem: Problem, exposure: Exposure, k_max: int, seed: int, progress: Progress
) -> Iterator[np.ndarray]:
    vectors = embed(
        problem, exposure, k_max, np.random.default_rng(seed), lambda: progress(0, "Embedding")
    )
    for k in range(1, k_max + 1):
        step = nth(progress, k - 1, k_max, f"K = {k}")
        yield quick_labels(problem, exposure, k, seed, step, vectors=vectors)


def _split_losses(
    problem: Problem, gamma: np.ndarray, k_max: int, seed: int, progress: Progress
) -> list[list[float]]:
    """For each K, the number of communities found and then each kind of loss."""
    split, exposure = Split.of(problem, seed), problem.design.exposure(gamma)
    return [
        [labels.max() + 1, *(split.loss(kind, labels, exposure) for kind in _LOSSES)]
        for labels in _labels_by_k(split.train, exposure, k_max, seed, progress)
    ]


def _icl(
    problem: Problem, gamma: np.ndarray, k_max: int, seed: int, progress: Progress
) -> list[float]:
    exposure, values = problem.design.exposure(gamma), []
    for k, labels in enumerate(_labels_by_k(problem, exposure, k_max, seed, progress), 1):
        joint = solve(problem, labels, labels.max() + 1, exposure, tolerance=0.05)
        values.append(joint.log_likelihood - icl_penalty(problem, k))
    return values
