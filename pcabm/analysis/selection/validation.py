"""Edge cross-validation: hide some ties, find communities in the rest, and score the guess."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcabm.errors import FitError
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Loss, Problem

# The share of the ties in training, and the number of splits, are the paper's.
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
        return self.train.loss(self.test, kind, labels, exposure)
