"""Ties, covariates and a likelihood: what every algorithm works on."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pcabm.covariates.term import Pairs
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import Dyads
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.likelihoods.multinomial import label_log_likelihood
from pcabm.model.likelihoods.poisson import TINY, Poisson

_ACTIVITY_TOLERANCE = 0.01  # This is in log-likelihood, with weights that average 1.


@dataclass(frozen=True, eq=False)
class Problem:
    """The ties among a design's dyads, each listed once."""

    design: Design
    ties: Pairs
    weights: np.ndarray
    likelihood: Poisson = field(default_factory=Poisson)

    @property
    def n(self) -> int:
        return self.design.n

    @property
    def dyads(self) -> Dyads:
        return self.design.dyads

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        return self.dyads.matrix(self.ties, self.weights)

    @cached_property
    def tie_values(self) -> np.ndarray:
        """(p, ties) values of the terms."""
        return self.design.values(*self.ties)

    @cached_property
    def tie_sums(self) -> np.ndarray:
        return np.asarray(self.tie_values @ self.weights)

    @cached_property
    def constant(self) -> float:
        return self.likelihood.constant(self.weights)

    @cached_property
    def is_binary(self) -> bool:
        return bool((self.weights == 1).all())

    @cached_property
    def is_whole(self) -> bool:
        return bool((self.weights % 1 == 0).all())

    @cached_property
    def strength(self) -> np.ndarray:
        return self.dyads.node_sums(self.ties, self.weights)

    def parameters(self, k: int) -> int:
        """How many free parameters the ties' likelihood has, with K communities."""
        nodes = self.likelihood.node_parameters(self.strength, k)
        return self.design.p + self.dyads.free_rates(k) + nodes

    def exposure(self, gamma: np.ndarray) -> Exposure:
        """The exposure at γ, with any activities fitted as if there were no communities."""
        total = np.array([[self.strength.sum()]])
        blocks = Blocks(self.design.exposure(gamma), np.zeros(self.n, dtype=np.intp), 1)
        tolerance = _ACTIVITY_TOLERANCE * self.weights.mean()
        return self.likelihood.refit_nodes(blocks, total, self.strength, tolerance).exposure

    def observed(self, labels: np.ndarray, k: int) -> np.ndarray:
        """(K, K) sums of the weights over the ordered pairs of each block."""
        return self.dyads.block_sums(labels, k, self.ties, self.weights)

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
        return float(self.block_score(observed, expected)) + self.exposure_score(exposure)

    def log_likelihood(
        self, exposure: Exposure, observed: np.ndarray, expected: np.ndarray, sizes: np.ndarray
    ) -> float:
        """The complete log-likelihood, of the ties and of the labels."""
        ties = self.tie_score(exposure, observed, expected) + self.constant
        return ties + float(label_log_likelihood(sizes))

    def log_exposures(self, exposure: Exposure) -> np.ndarray:
        """``log W`` at each tie."""
        return np.asarray(exposure.gamma @ self.tie_values + exposure.log_activity(self.ties))

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        """Each tie's weight over its exposure."""
        return np.asarray(self.weights * np.exp(np.minimum(-self.log_exposures(exposure), 200)))

    def with_ties(self, ties: Pairs, weights: np.ndarray) -> Problem:
        return replace(self, ties=ties, weights=weights)

    def subset(self, chosen: np.ndarray) -> Problem:
        """The same problem with only some of its ties."""
        return self.with_ties((self.ties[0][chosen], self.ties[1][chosen]), self.weights[chosen])

    def with_design(self, design: Design) -> Problem:
        return replace(self, design=design)

    def as_counts(self) -> Problem:
        """Weights scaled up to a mean of 1 if they are smaller.

        Shares or correlations, read as counts, are so little evidence that one community wins.
        """
        return self.times(1 / self.unit)

    def times(self, factor: float) -> Problem:
        return self if factor == 1 else replace(self, weights=self.weights * factor)

    @property
    def unit(self) -> float:
        """The weight that counts as one event."""
        return min(float(self.weights.mean()), 1.0)
