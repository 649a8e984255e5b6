"""The paper's likelihood: ``A_ij ~ Poisson(B[c_i, c_j] · W_ij)``.

O and E are the sums of A and of W over the ordered pairs of each block.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from pcabm.model.design.blocks import Blocks
from pcabm.model.likelihoods.node_effects import NodeEffects

TINY = 1e-300


class Poisson:
    """Ties as counts, with the block rates profiled out.

    Nodes have no parameters of their own here, so the methods about those have nothing to do.
    """

    def rates(self, observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The likeliest block rates: ``O / E``, and 0 for a block without ties."""
        # Rounding can leave a block no exposure, and its rate must survive being squared.
        return np.asarray(observed / np.where(observed > 0, np.maximum(expected, 1e-100), 1))

    def block_terms(self, observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Each block's part of the log-likelihood at those rates, ``O log(O / E)``.

        It tolerates the rounding that subtraction leaves in an empty block.
        """
        present = np.maximum(observed, 0)
        return np.asarray(present * np.log((present + 1e-100) / np.maximum(expected, 1e-100)))

    def constant(self, weights: np.ndarray) -> float:
        """The part of the log-likelihood that no parameter touches."""
        return -float(weights.sum() + gammaln(weights[weights != 1] + 1).sum())

    def node_terms(
        self, observed: np.ndarray, expected: np.ndarray, rates: np.ndarray
    ) -> np.ndarray:
        """(K, n) log-likelihood of each node's ties, up to a constant, were it in each community.

        ``observed`` and ``expected`` are (n, K) sums of A and of W from each node to each
        community. Communities run down the rows because NumPy reduces a short last axis slowly.
        """
        terms = np.log(np.maximum(rates, TINY)) @ observed.T
        terms -= rates @ expected.T
        return np.asarray(terms)

    def profile_terms(
        self, observed: np.ndarray, expected: np.ndarray, rates: np.ndarray
    ) -> np.ndarray:
        """:meth:`node_terms`, with each node's own parameters refitted for each community."""
        return self.node_terms(observed, expected, rates)

    def refit_nodes(
        self, blocks: Blocks, observed: np.ndarray, strength: np.ndarray, tolerance: float
    ) -> Blocks:
        """Bring every node's parameters close to their maximum, at a fixed γ."""
        return blocks

    def node_effects(
        self,
        blocks: Blocks,
        rates: np.ndarray,
        term_means: np.ndarray,
        squares: np.ndarray,
        strength: np.ndarray,
        precision: float,
        earlier: NodeEffects,
    ) -> NodeEffects:
        """What the nodes' parameters take from a Newton step in γ."""
        return earlier
