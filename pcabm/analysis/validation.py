"""Edge cross-validation: hide some ties, find communities in the rest, and score the guess.

Only the ties are split. The pairs without a tie enter through their expected share of the
exposure, which keeps the cost that of a fit. The logit model visits every pair anyway, and splits
them all.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from pcabm.errors import FitError
from pcabm.model.design.blocks import Blocks, pair_counts
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation import logistic
from pcabm.model.estimation.problem import LogitProblem, Problem

Loss = Literal["snll", "l2", "nll"]
TRAINING = 0.9
SPLITS = 5


@dataclass(frozen=True, eq=False)
class Split:
    train: Problem
    test: Problem

    @classmethod
    def of(cls, problem: Problem, seed: int) -> Split:
        ties = len(problem.weights)
        if ties < 10:
            raise FitError(
                "Cross-validation needs at least 10 ties, and this network has too few. Choose K "
                "and the covariates yourself."
            )
        return cls(*problem.thinned(TRAINING, np.random.default_rng(seed)))

    def loss(self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """The held-out loss.

        ``snll`` and ``l2`` are the paper's, on ties divided by their exposure. ``nll`` is the
        plain negative log-likelihood, the only one that compares across sets of covariates.
        """
        train, test, design = self.train, self.test, self.train.design
        if isinstance(train, LogitProblem) and isinstance(test, LogitProblem):
            return _logit_loss(train, test, kind, labels, exposure)
        share = len(test.weights) / len(train.weights)
        if exposure.activity is not None:
            # A node whose ties are all hidden has no activity, so no model can predict them.
            test = test.subset(
                exposure.activity[test.ties[0]] * exposure.activity[test.ties[1]] > 0
            )
        k, gamma = int(labels.max()) + 1, exposure.gamma
        observed = train.observed(labels, k)
        expected = np.maximum(Blocks(exposure, labels, k).totals(), 0) / (1 + share)
        # Half a typical tie at the overall rate keeps an empty block from costing infinitely much.
        prior = train.weights.mean() / 2
        rates = (observed + prior) / (expected + prior * expected.sum() / observed.sum())
        ends = design.dyads.end_labels(labels, k)
        on_ties = rates[ends[test.ties[0]], ends[test.ties[1]]]
        if kind == "nll":
            fitted = test.weights @ np.log(on_ties) + test.exposure_score(exposure) + test.constant
            return float(share * train.dyads.total(rates * expected) - fitted - test.weights.sum())
        # The paper's losses take the covariates as given, not centred, where floats allow.
        unit = np.exp(-(design.offset(gamma) or 0))
        adjusted, rates, on_ties = (
            unit * test.adjusted_weights(exposure),
            unit * rates,
            unit * on_ties,
        )
        pairs = pair_counts(design.dyads, labels, k) * share / (1 + share)
        if kind == "snll":
            return float(train.dyads.total(pairs * rates) - adjusted @ np.log(on_ties))
        return float(train.dyads.total(pairs * rates**2) + adjusted @ (adjusted - 2 * on_ties))


def _logit_loss(
    train: LogitProblem, test: LogitProblem, kind: Loss, labels: np.ndarray, exposure: Exposure
) -> float:
    k = int(labels.max()) + 1
    rates, ends = logistic.block_odds(train, labels, k, exposure), train.dyads.end_labels(labels, k)
    # A block that happens to have no ties, or no gaps, must not be taken as certain.
    least = 0.5 / len(train.tied)
    chances = expit(logistic.log_odds(test, ends, exposure, rates)).clip(least, 1 - least)
    if kind == "l2":
        return float(np.square(test.tied - chances).sum())
    return float(-np.log(np.where(test.tied, chances, 1 - chances)).sum())
