"""Yes-or-no ties."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pcabm._limits import MAX_LOGIT_NODES, MAX_LOGIT_VALUES
from pcabm._text import listing
from pcabm.covariates.wording import ODDS
from pcabm.errors import CovariateError
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.ties import Ties
from pcabm.model.estimation.wording import Wording
from pcabm.model.families.pairwise import PairwiseProblem
from pcabm.network import Network, form_of
from pcabm.network_views import count_pairs_by_class

# A 0/1 tie varies less than a count by its probability. Communities always raise the density that
# is seen, so they need more of it. From the first share of all pairs, the automatic family is the
# logit. From the second share of a typical tie's block, it is proposed after a fit as counts.
_DENSE = 0.1
_DENSE_BLOCKS = 0.25
# With this many pairs for each activity, and errors this small, there is no bias left to correct.
_MANY_PAIRS = 250
_PRECISE = 0.2
_FIRTH_ROUNDS = 2
_QUICK_PAIRS = 500_000  # Up to so many, a fit takes seconds.


@dataclass(frozen=True, eq=False)
class LogitProblem(PairwiseProblem):
    """``logit P(A_ij = 1) = log B[c_i, c_j] + log W_ij``."""

    wording = Wording(
        "logit",
        ties="yes or no",
        outcome="a yes-or-no outcome whose odds are",
        scale=ODDS,
        mean="Probability",
    )

    @classmethod
    def build(cls, given: Ties) -> Problem:
        """Ties that all have one weight are yes or no, whatever that weight is."""
        return cls(given.design, given.ties, np.sign(given.weights))

    @staticmethod
    def suits(ties: Ties) -> bool:
        """Whether so many pairs are tied that it matters, and so few exist that it is quick."""
        return _DENSE * len(ties.dyads) <= len(ties.weights) < len(ties.dyads) <= _QUICK_PAIRS

    def cumulant(self, predictors: np.ndarray) -> np.ndarray:
        # This is several times as fast as NumPy's logaddexp.
        return np.asarray(np.log1p(np.exp(np.minimum(predictors, 500))))

    def moments(self, predictors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chances = 1 / (1 + np.exp(np.minimum(-predictors, 500)))
        return chances, chances * (1 - chances)

    @staticmethod
    def to_mean(rates: np.ndarray) -> np.ndarray:
        return np.asarray(rates / (1 + rates))

    def draw(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.random(len(means)) < means)

    @property
    def saturated(self) -> float:
        return 0.0

    def unbiased(self, solution: Solution) -> Problem:
        """Firth's (1993) correction: a pair gains half its leverage in ties, and half in gaps."""
        is_precise = solution.curvature.inverse.max(initial=0) < _PRECISE**2
        if is_precise and len(self.dyads) > _MANY_PAIRS * self.design.n:
            return self
        corrected = replace(self, extra=self.leverages(solution))
        # An estimate that has run away would take many steps to come back.
        start = self.design.exposure(solution.gamma.clip(-3, 3))
        for _ in range(_FIRTH_ROUNDS):
            solution = corrected.solve(solution.labels, start, 1e-3)
            start = solution.exposure
            corrected = replace(self, extra=corrected.leverages(solution))
        return corrected

    def check_estimates(self, unsplit: Solution) -> None:
        if lacking := list(np.array(self.design.names, dtype=object)[~unsplit.estimable]):
            raise CovariateError(
                f"The effect of {listing(lacking)} cannot be estimated, because at some values "
                "every pair is tied. Remove a term, merge small categories, or treat the ties as "
                "counts (family='poisson')."
            )

    @classmethod
    def obstacle(cls, network: Network, n: int, terms: int = 0, pairs: int = 0) -> str | None:
        if network.n_ties and np.ptp(network.adjacency.data):
            return (
                "The logit model is for yes-or-no ties, and these have weights. Treat the ties as "
                "counts (family='poisson'), or read the network with its weights ignored."
            )
        # Two modes have no more pairs or activities than a directed network of half the nodes.
        if n > (limit := MAX_LOGIT_NODES * (1 + network.two_mode)):
            return (
                f"The logit model has a limit of {limit:,} nodes, and this network has {n:,}. "
                "Treat the ties as counts instead (family='poisson'): where few of the pairs are "
                "tied, the two models give nearly the same answer."
            )
        if terms * pairs > MAX_LOGIT_VALUES:
            return (
                f"The logit model can take {MAX_LOGIT_VALUES // pairs} terms in a network of this "
                f"size, not {terms}. Remove some, or treat the ties as counts (family='poisson')."
            )
        return None

    @classmethod
    def proposal(cls, network: Network, labels: pd.Series | None = None) -> str | None:
        tied = network.degree.to_numpy() > 0
        if labels is not None:
            tied = tied & labels.notna().to_numpy()
        if not tied.any() or cls.obstacle(network, form_of(network).largest(np.flatnonzero(tied))):
            return None
        kept = np.flatnonzero(tied)
        senders, receivers = network.adjacency[kept][:, kept].nonzero()

        def density(groups: np.ndarray) -> float:
            """In the block of a typical tie."""
            pairs, k = count_pairs_by_class(network, groups, kept).ravel(), groups.max() + 1
            ties = np.bincount(groups[senders] * k + groups[receivers], minlength=k * k)
            return float((ties**2 / np.maximum(pairs, 1)).sum() / max(ties.sum(), 1))

        if (share := density(0 * kept)) >= _DENSE:
            where = "of all pairs are tied"
        elif (
            labels is not None
            and (share := density(pd.factorize(labels[tied])[0])) >= _DENSE_BLOCKS
        ):
            where = "of the pairs are tied in the parts of the network that hold most of the ties"
        else:
            return None
        return (
            f"These ties are yes or no, and {share:.0%} {where}. That is too dense for the usual "
            "model, which treats ties as counts. Use the logit model, which finds communities more "
            "reliably in such networks and gives odds ratios."
        )
