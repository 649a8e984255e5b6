"""Measures of a partition, for where the reported likelihood undersells it.

That likelihood charges each node in full for its community even when the node is in doubt, but
charges nothing for a covariate that copies the communities. It also takes 0/1 ties to vary as much
as counts. So it can prefer no split to a plain one. The evidence shares these faults, so it cannot
stand in here.
"""

from __future__ import annotations

import numpy as np
from scipy.special import entr

from pcabm.model.design.blocks import Blocks
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.families.logit import LogitProblem
from pcabm.model.likelihoods.multinomial import label_log_likelihood
from pcabm.model.search import logit_moves, tuning
from pcabm.model.search.partition import Partition


def relative_variance(problem: Problem, exposure: Exposure) -> float:
    """Of a tie, over what the model assumes: 1 − λ at a typical tie for 0/1 data as counts."""
    if not problem.is_binary or isinstance(problem, LogitProblem):
        return 1.0
    dyads = problem.dyads
    rate = len(problem.weights) / dyads.total(Blocks(exposure, dyads.modes, dyads.n_modes).totals())
    # Activity is left out: ties among hubs are dense even where a typical node's are not.
    means = np.minimum(rate * np.exp(exposure.gamma @ problem.tie_values), 1)
    return max(1 - float(means.mean()), tuning.LEAST_VARIANCE)


def variational_bound(
    problem: Problem, labels: np.ndarray, exposure: Exposure, variance: float
) -> float:
    """The variational bound, at the better of hard and soft memberships, up to a constant."""
    if isinstance(problem, LogitProblem):
        return logit_moves.variational_bound(problem, labels, exposure, variance)
    hard = Partition(problem, exposure, labels, labels.max() + 1)
    soft = hard.memberships()
    ties, exposed = (soft.T @ problem.towards(m, soft) for m in (problem.tie_matrix, exposure))
    softened = ties, exposed, soft.sum(axis=0)
    bounds = [
        problem.tie_score(exposure, observed, expected) / variance
        + label_log_likelihood(sizes)
        + entropy
        for (observed, expected, sizes), entropy in [
            ((hard.observed, hard.expected, hard.sizes), 0.0),
            (softened, entr(soft).sum()),
        ]
    ]
    return float(max(bounds))


def discounted_likelihood(
    problem: Problem, labels: np.ndarray, exposure: Exposure, variance: float = 1
) -> float:
    """The log-likelihood, up to a constant, with the labels' part of it discounted."""
    k = labels.max() + 1
    if isinstance(problem, LogitProblem):
        ties = logit_moves.tie_score(problem, labels, exposure)
    else:
        tables = problem.observed(labels, k), Blocks(exposure, labels, k).totals()
        ties = problem.tie_score(exposure, *tables)
    return float(
        ties / variance + tuning.LABEL_DISCOUNT * label_log_likelihood(np.bincount(labels))
    )


def filled_communities(labels: np.ndarray) -> int:
    """The number of communities that are more than a few strays."""
    sizes = np.bincount(labels)
    return int((sizes > min(tuning.STRAY_SHARE * sizes.max(), tuning.STRAY_NODES)).sum())


def fuller_margin(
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
    exposure, dyads = problem.unsplit_exposure(gamma), problem.dyads
    own, other = (
        variational_bound(problem, c, exposure, variance)
        - (dyads.free_rates(dyads.quota_of(c)) + c.max() + 1) / 2 * np.log(len(problem.weights))
        for c in (labels, rival)
    )
    lead = discounted_likelihood(problem, labels, exposure, variance)
    lead -= discounted_likelihood(problem, rival, problem.unsplit_exposure(rival_gamma), variance)
    return float(min(own - other, lead))
