"""Evidence for a partition, where the reported likelihood undersells it.

That likelihood charges each node in full for its community even when the node is in doubt, but
charges nothing for a covariate that copies the communities. It also takes 0/1 ties to vary as much
as counts. So it can prefer no split to a plain one.
"""

from __future__ import annotations

import numpy as np
from scipy.special import entr

from pcabm.model.exposure import Exposure, block_sums
from pcabm.model.moves import Partition, size_term, tie_term
from pcabm.model.problem import Problem

_LEAST_VARIANCE = 0.2


def relative_variance(problem: Problem, exposure: Exposure) -> float:
    """Of a tie, over its mean: 1 for counts, and 1 − λ at a typical tie for 0/1 data."""
    if not problem.is_binary:
        return 1.0
    rate = 2 * len(problem.weights) / exposure.block_totals(np.zeros(problem.n, np.intp), 1).item()
    means = np.minimum(rate * np.exp(exposure.gamma @ problem.tie_values), 1)
    return max(1 - float(means.mean()), _LEAST_VARIANCE)


def support(problem: Problem, labels: np.ndarray, exposure: Exposure, variance: float) -> float:
    """The variational bound, at the better of hard and soft memberships, up to a constant."""
    hard = Partition(problem, exposure, labels, labels.max() + 1)
    soft = hard.memberships()
    softened = soft.T @ (problem.adjacency @ soft), soft.T @ (exposure @ soft), soft.sum(axis=0)
    bounds = [
        (tie_term(observed, expected).sum() / 2 + exposure.gamma @ problem.tie_sums) / variance
        + size_term(sizes).sum()
        + doubt
        for (observed, expected, sizes), doubt in [
            ((hard.observed, hard.expected, hard.sizes), 0.0),
            (softened, entr(soft).sum()),
        ]
    ]
    return float(max(bounds))


def naming_charge(labels: np.ndarray) -> float:
    """What the log-likelihood subtracts for saying which community each node is in."""
    return float(len(labels) * entr(np.bincount(labels) / len(labels)).sum())


def ties_first(
    problem: Problem, labels: np.ndarray, exposure: Exposure, variance: float = 1
) -> float:
    """The likelihood, up to a constant, at a quarter of the usual charge for naming communities.

    At the full charge, a noisy copy of the communities would replace them. At none, they would
    never give way to an attribute that explains them exactly.
    """
    k = labels.max() + 1
    observed = block_sums(labels, k, problem.ties, problem.weights)
    ties = tie_term(observed, exposure.block_totals(labels, k)).sum() / 2
    ties += exposure.gamma @ problem.tie_sums
    return float(ties / variance - naming_charge(labels) / 4)


def filled_communities(labels: np.ndarray) -> int:
    """The number of communities that are more than a few strays."""
    sizes = np.bincount(labels)
    return int((sizes > min(0.02 * sizes.max(), 10)).sum())


def case_for(
    problem: Problem,
    fuller: tuple[np.ndarray, np.ndarray],
    emptier: tuple[np.ndarray, np.ndarray],
    variance: float,
) -> float:
    """Positive if the fuller partition should win. Each is given as its labels and γ.

    At its own γ, it must beat the other after a BIC penalty. It must also beat the other at the
    other's γ, so that it is no mere copy of a covariate.
    """
    (labels, gamma), (rival, rival_gamma) = fuller, emptier
    exposure = problem.design.exposure(gamma)
    own, other = (
        support(problem, c, exposure, variance)
        - (c.max() + 1) * (c.max() + 4) / 4 * np.log(len(problem.weights))
        for c in (labels, rival)
    )
    lead = ties_first(problem, labels, exposure, variance)
    lead -= ties_first(problem, rival, problem.design.exposure(rival_gamma), variance)
    return float(min(own - other, lead))
