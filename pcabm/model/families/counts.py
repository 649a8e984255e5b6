"""The likelihood of ties as counts, which needs only sums by block and never a list of pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcabm.model.design.blocks import Blocks
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.ties import Ties
from pcabm.model.likelihoods.degree_corrected import DegreeCorrectedPoisson
from pcabm.model.likelihoods.poisson import TINY, Poisson


@dataclass(frozen=True, eq=False)
class Counts(Ties):
    """Ties whose weights are read as Poisson counts."""

    @cached_property
    def likelihood(self) -> Poisson:
        return DegreeCorrectedPoisson() if self.has_activity else Poisson()

    @cached_property
    def constant(self) -> float:
        return self.likelihood.constant(self.weights)

    def block_score(self, observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The part of the ties' log-likelihood that depends on (..., K, K) block tables."""
        return self.dyads.total(self.likelihood.block_terms(observed, expected))

    def exposure_score(self, exposure: Exposure) -> float:
        """The part that depends on the exposure alone, ``Σ A log W``."""
        activity = exposure.activity
        nodes = 0 if activity is None else self.strength @ np.log(np.maximum(activity, TINY))
        return float(exposure.gamma @ self.tie_sums + nodes)

    def tie_score(self, exposure: Exposure, observed: np.ndarray, expected: np.ndarray) -> float:
        """The ties' log-likelihood given the communities, less the constant."""
        return float(self.block_score(observed, expected).sum()) + self.exposure_score(exposure)

    def log_likelihood(
        self, exposure: Exposure, observed: np.ndarray, expected: np.ndarray, sizes: np.ndarray
    ) -> float:
        """The complete log-likelihood, of the ties and of the labels."""
        ties = self.tie_score(exposure, observed, expected) + self.constant
        return ties + self.label_score(sizes)

    def squared_error(
        self, exposure: Exposure, labels: np.ndarray, rates: np.ndarray, tie_means: np.ndarray
    ) -> float:
        """``Σ (A − λ)²`` for counts, which is λ² on every pair plus ``A² − 2Aλ`` on the ties."""
        squared = Blocks(exposure.squared(), labels, len(rates) // self.dyads.roles).totals()
        on_ties = self.weights @ (self.weights - 2 * tie_means)
        return float(self.dyads.total(squared * rates**2) + on_ties)
