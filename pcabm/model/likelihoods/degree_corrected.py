"""The degree-corrected likelihood: ``A_ij ~ Poisson(B[c_i, c_j] · θ_i θ_j · exp(z_ij · γ))``.

θ is part of the exposure, so the block tables work as they do without it. At the maximum, every
node's fitted strength is its observed one, and a node without ties has θ = 0.
"""

from __future__ import annotations

import numpy as np

from pcabm.model.design.blocks import Blocks
from pcabm.model.likelihoods.node_effects import activity_effects
from pcabm.model.likelihoods.poisson import TINY, Poisson

_MAX_SWEEPS = 12  # Each about halves the error, and Newton's method takes over from there.


class DegreeCorrectedPoisson(Poisson):
    """Ties as counts, with an activity θ for each node."""

    node_effects = staticmethod(activity_effects)

    def profile_terms(
        self, observed: np.ndarray, expected: np.ndarray, rates: np.ndarray
    ) -> np.ndarray:
        """With its θ refitted, only how a node shares out its ties says where it belongs."""
        fitted = rates @ expected.T
        fitted[fitted <= 0] = 1
        terms = np.log(np.maximum(rates, TINY)) @ observed.T
        terms -= np.log(fitted, out=fitted) * (observed @ np.ones(len(rates)))
        return np.asarray(terms)

    def refit_nodes(
        self, blocks: Blocks, observed: np.ndarray, strength: np.ndarray, tolerance: float
    ) -> Blocks:
        """Iterative scaling. All nodes move at once, so each goes half-way on the log scale."""
        activity = blocks.exposure.activity
        if activity is None or not np.array_equal(activity > 0, strength > 0):
            activity = strength / strength.mean()
            blocks = blocks.with_activity(activity)
        for _ in range(_MAX_SWEEPS):
            ratio = _ratio(strength, blocks.node_sums(self.rates(observed, blocks.totals())))
            if strength @ np.square(ratio - 1) <= tolerance:
                break
            activity = activity * np.sqrt(ratio)
            blocks = blocks.with_activity(activity)
        return blocks


def _ratio(strength: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """The factor that would fit each node's θ, were the others fixed."""
    usable = (strength > 0) & (fitted > 1e-50 * strength)
    return np.asarray(np.divide(strength, fitted, out=np.ones(len(fitted)), where=usable))
