"""The paper's choice of K, by edge cross-validation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Unpack, get_args

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._limits import MAX_COMMUNITIES
from pcabm._progress import Progress, nth, silent, stage
from pcabm._threads import one_blas_thread
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.selection.validation import SPLITS, Split
from pcabm.model.design.dyads import Quota
from pcabm.model.estimation.coefficients import joint
from pcabm.model.estimation.problem import Loss, Problem
from pcabm.model.preparation import prepare
from pcabm.model.results.measures import icl
from pcabm.model.search.ladder import LadderSearch, past
from pcabm.model.search.likeliest import Climber
from pcabm.model.search.methods import quick_labels
from pcabm.model.search.sampler import Sampler
from pcabm.model.settings import (
    Family,
    Inclusion,
    InclusionOptions,
    check_communities,
    spell_k,
    term_list,
    whole_number,
)
from pcabm.network import Network

_LOSSES: tuple[Loss, ...] = get_args(Loss)
_FEW_TIES = 0.05  # Below this effective share of the ties, a scaled loss is mostly noise.


@dataclass(frozen=True, eq=False)
class KChoice:
    """What :func:`choose_k` found, under one ``loss``.

    Attributes
    ----------
    loss : {"snll", "l2", "nll"}
        The loss by which the table and the choice go.
    by_evidence : int
        The K with the best evidence, which ``k="auto"`` takes. It may be above ``k_max``. With two
        modes, it is the larger of their two numbers.
    """

    loss: Loss
    by_evidence: int
    # These run over (kinds of loss, K, splits) and over K, and may go on past k_max.
    _losses: np.ndarray
    _communities: np.ndarray
    _criteria: pd.DataFrame
    _largest_k: int
    _effective_share: float
    _best_quota: Quota

    @checked
    def with_loss(self, loss: Loss) -> KChoice:
        """Judge the same splits by another loss. Nothing is refitted.

        Parameters
        ----------
        loss : {"snll", "l2", "nll"}
            As in :func:`pcabm.choose_k`.

        Returns
        -------
        KChoice
            A copy, whose table and choice go by that loss.
        """
        return replace(self, loss=loss)

    @property
    def _k_max(self) -> int:
        return len(self._criteria)

    @cached_property
    def _all_losses(self) -> pd.DataFrame:
        ks = pd.RangeIndex(1, len(self._communities) + 1, name="k")
        splits = pd.RangeIndex(1, SPLITS + 1, name="split")
        return pd.DataFrame(self._losses[_LOSSES.index(self.loss)], ks, splits)

    def _lowest(self, top: int) -> int:
        means = self._all_losses.mean(axis=1)
        # A K whose extra communities emptied only repeats a smaller one.
        return int(means[self._communities == means.index].loc[:top].idxmin())

    @cached_property
    def _horizon(self) -> int | None:
        """The first K that is well past both the lowest loss and the best evidence.

        The choice is made among the K up to there, so it does not depend on ``k_max``.
        """
        for top in self._all_losses.index:
            if top >= min(past(max(self._lowest(top), self.by_evidence)), self._largest_k):
                return int(top)
        return None

    @cached_property
    def _excess(self) -> pd.DataFrame:
        losses = self._all_losses
        return losses - losses.loc[self._lowest(self._horizon or len(losses))]

    @property
    def losses(self) -> pd.DataFrame:
        """The loss for each K (rows) and split (columns)."""
        return self._all_losses.loc[: self._k_max]

    @property
    def table(self) -> pd.DataFrame:
        """The losses and other criteria, by K.

        It has the mean ``loss`` and its ``loss_sd`` over splits; the ``excess`` over the lowest
        loss, split by split, and its ``excess_se``; the median number of ``communities`` that
        kept members; and the ``icl`` and ``evidence`` on all ties (higher is better).
        """
        losses, excess = self._all_losses, self._excess
        table = pd.DataFrame(
            {
                "loss": losses.mean(axis=1),
                "loss_sd": losses.std(axis=1),
                "excess": excess.mean(axis=1),
                "excess_se": excess.sem(axis=1),
                "communities": self._communities,
            }
        )
        return table.loc[: self._k_max].join(self._criteria)

    @property
    def best(self) -> int:
        """The smallest K whose loss is within one standard error of the lowest, up to ``k_max``."""
        within = self._excess.mean(axis=1) <= self._excess.sem(axis=1)
        return min(int(within.idxmax()), self._k_max)

    @property
    def at_limit(self) -> bool:
        """A higher ``k_max`` could change the answer, so ``best`` is no choice."""
        return self._horizon is None or self.best == self._k_max

    @property
    def notes(self) -> list[str]:
        """A warning if a few ties dominate the loss, and otherwise nothing."""
        if self.loss == "nll" or self._effective_share >= _FEW_TIES:
            return []
        return [
            "A few unexpected ties dominate this way of scoring the predictions, so the K that it "
            "chooses is unreliable. Change the loss to the unscaled one (nll), which is steadier."
        ]

    @property
    def verdict(self) -> str:
        """The choice in words, beside the K that the evidence prefers."""
        evidence = (
            f"The evidence, which is the better guide, is best for K = {spell_k(self._best_quota)}."
        )
        if self.at_limit:
            return (
                f"No K is chosen by the paper's cross-validation, because a K above {self._k_max}, "
                "the largest you asked for, may predict the hidden ties better. Raise that limit, "
                f"or go by the evidence. {evidence}"
            )
        found = f"The paper's cross-validation chooses K = {self.best}"
        agrees = set(self._best_quota) == {self.best}
        return f"{found}, as the evidence does." if agrees else f"{found}. {evidence}"


def split_excess(choice: KChoice) -> pd.DataFrame:
    """The ``excess`` of its table, for each K (rows) and split (columns)."""
    return choice._excess.loc[choice.losses.index]


@checked
@one_blas_thread()
def choose_k(
    network: Network,
    covariates: Iterable[str] | None = (),
    k_max: int = 6,
    *,
    degree_corrected: bool = False,
    family: Family = "poisson",
    loss: Loss = "snll",
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> KChoice:
    """Choose K by the paper's edge cross-validation: 5 splits, 90% training.

    :func:`pcabm.ladder` and ``k="auto"`` are quicker, and steadier on real networks.

    Parameters
    ----------
    network, covariates, degree_corrected, family, seed
        As in :func:`pcabm.fit`.
    k_max : int, default 6
        The largest K to report. A few more may be tried, to be sure of a choice below it. With
        two modes, each has K communities.
    loss : {"snll", "l2", "nll"}, default "snll"
        The paper's scaled negative log-likelihood or scaled squared error, or the unscaled
        negative log-likelihood, which is steadier when the covariates are strong. The logit
        model needs no scaling: ``"l2"`` is the Brier score, and the other two its log loss.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    KChoice
        With the ``best`` K, which is no choice if ``at_limit``, a ``table`` and a ``verdict``.

    Raises
    ------
    CovariateError
        As in :func:`pcabm.fit`.
    FitError
        As in :func:`pcabm.fit`, or if ``k_max`` is below 2 or there are fewer than 10 ties.

    Examples
    --------
    >>> import pcabm
    >>> truth = pcabm.simulate.planted(80, k=2, ratio=10)
    >>> pcabm.choose_k(truth.network, truth.covariates, k_max=3, loss="nll").best
    2
    """
    k_max, seed = whole_number("k_max", k_max, 2), whole_number("seed", seed, 0)
    prepared = prepare(
        network, term_list(covariates), Inclusion(**inclusion), degree_corrected, family
    )
    problem, dyads = prepared.problem.as_counts(), prepared.problem.dyads
    largest = min(*dyads.mode_sizes, MAX_COMMUNITIES // dyads.n_modes)
    check_communities(k_max, *dyads.mode_sizes)
    base = prepared.two_step(stage(progress, 0, 0.03)).own
    search = LadderSearch(Sampler(prepared.problem, base, seed, stage(progress, 0.03, 0.3)))
    best = dyads.quota_of(search.best.labels)
    by_evidence, levels = max(best), search.up_to(k_max * dyads.n_modes)[:: dyads.n_modes]
    criteria = pd.DataFrame(
        [
            (
                icl(prepared.problem, joint(prepared.problem, level.labels, base.exposure)),
                level.score,
            )
            for level in levels
        ],
        pd.RangeIndex(1, k_max + 1, name="k"),
        ["icl", "evidence"],
    )
    share = _effective_size(problem.loss_weights(base.exposure)) / _effective_size(problem.weights)
    results, top, step = np.empty((1 + len(_LOSSES), 0, SPLITS)), k_max, stage(progress, 0.3, 0.9)
    while True:
        task = partial(_split_losses, problem, base.gamma, range(results.shape[1] + 1, top + 1))
        more = np.array(run_each(task, seeds(seed, SPLITS), n_jobs, step, "Split"))
        results = np.concatenate([results, more.transpose(2, 1, 0)], axis=1)
        used = np.median(results[0], axis=1).astype(int)
        choice = KChoice(loss, by_evidence, results[1:], used, criteria, largest, share, best)
        undecided = (c._horizon is None and c.best < k_max for c in map(choice.with_loss, _LOSSES))
        if by_evidence > k_max or not any(undecided):
            return choice
        top, step = top + 1, stage(progress, 0.9, 0.9, f"Checking K = {top + 1}")


def _effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _split_losses(
    problem: Problem, gamma: np.ndarray, ks: range, seed: int, progress: Progress
) -> list[list[float]]:
    """For each K, the number of communities found and then each kind of loss.

    As in the paper, the exposure is that of all the ties.
    """
    split, exposure, rows = Split.of(problem, seed), problem.unsplit_exposure(gamma), []
    dyads = problem.dyads
    for done, k in enumerate(ks):
        step = nth(progress, done, len(ks), f"K = {k}")
        # Hidden ties show up a surplus community only if it was free to fit the noise.
        labels = quick_labels(split.train, exposure, dyads.quota(k), seed, step, searcher=Climber)
        rows.append(
            [max(dyads.quota_of(labels)), *(split.loss(kind, labels, exposure) for kind in _LOSSES)]
        )
    return rows
