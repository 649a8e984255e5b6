"""The evidence for a partition: the one criterion by which K is chosen."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, xlogy

from pcabm.model.design.blocks import Blocks
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.dispersion import redundancy
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families import pair_solver
from pcabm.model.families.logit import LogitProblem
from pcabm.model.likelihoods import bernoulli
from pcabm.model.likelihoods.multinomial import integrated_labels

_SCALING_SWEEPS = 50


def log_marginal(
    problem: Problem, labels: np.ndarray, exposure: Exposure, copies: float = 1
) -> float:
    """The log-probability of the ties and labels, with rates and shares integrated out.

    It is up to a constant. Weights are divided by their mean, so that their unit does not matter
    and a heavy tie does not count as many independent ones. ``copies`` ties count as one.
    """
    k, unit, dyads = labels.max() + 1, copies * problem.weights.mean(), problem.dyads
    sizes, modes = np.bincount(labels), dyads.community_modes(labels, k)
    partition = sum(integrated_labels(sizes[modes == mode]) for mode in range(dyads.n_modes))
    if isinstance(problem, LogitProblem):
        # K has a Poisson prior of mean 1 (Nobile 2005), which cancels the K! numberings. With a
        # flat one, a small network too often yields a further community by chance.
        numberings = gammaln(np.array(dyads.quota_of(labels)) + 1).sum()
        return float(partition - numberings + _logit_marginal(problem, labels, exposure, copies))
    observed = dyads.distinct_blocks(problem.observed(labels, k) / unit, labels)
    expected = dyads.distinct_blocks(Blocks(exposure, labels, k).totals(), labels)
    ties = sum(map(problem.likelihood.integrated_terms, observed, expected))
    return ties + problem.exposure_score(exposure) / unit + partition


def _logit_marginal(
    problem: LogitProblem, labels: np.ndarray, exposure: Exposure, copies: float
) -> float:
    blocks = pair_solver.PairBlocks.of(problem, labels, labels.max() + 1)
    tied, offsets = problem.responses, problem.offsets(exposure)
    best = bernoulli.block_log_odds(tied, offsets, blocks.number)
    # Each block's number from 1, in a table that counts a block within a community twice.
    numbers = blocks.table(1.0 + np.arange(len(best))) * (1 + np.eye(blocks.size))
    sets = [s[s > 0].astype(np.intp) - 1 for s in problem.dyads.distinct_blocks(numbers, labels)]
    highest = bernoulli.log_likelihood(tied, offsets + best.take(blocks.number))
    return highest / copies - bernoulli.integration_cost(tied, offsets, blocks.number, sets, copies)


def evidence(problem: Problem, labels: np.ndarray, gamma: np.ndarray, base: Solution) -> float:
    """The log of the Bayes factor for these communities, at their γ, against none."""
    if labels.max() < base.k:
        return 0.0
    # The activities are those without communities: a partition then gains nothing by fitting θ.
    exposure, copies = problem.unsplit_exposure(gamma), redundancy(problem, base)
    own = log_marginal(problem, labels, exposure, copies)
    return own - log_marginal(problem, base.labels, base.exposure, copies)


def icl(problem: Problem, solution: Solution) -> float:
    """The complete log-likelihood less BIC's penalty, on weights that average at least 1."""
    dyads, value = problem.dyads, solution.log_likelihood
    if problem.unit != 1:
        tables = solution.observed / problem.unit, solution.expected, np.bincount(solution.labels)
        value = problem.as_counts().log_likelihood(solution.exposure, *tables)
    penalty = problem.parameters(solution.labels) * np.log(len(dyads))
    penalty += (np.array(dyads.quota_of(solution.labels)) - 1) @ np.log(dyads.mode_sizes)
    return float(value - penalty / 2)


def degree_share(problem: Problem, observed: np.ndarray, expected: np.ndarray) -> float:
    """How much of what block rates explain needs only a level of activity for each community."""
    totals, levels = observed.sum(axis=1), np.ones(len(observed))
    for _ in range(_SCALING_SWEEPS):
        fitted = expected @ levels
        levels = np.sqrt(levels * totals / np.maximum(fitted, 1e-30 * fitted.max()))
    none = problem.block_score(*(np.array([[table.sum()]]) for table in (observed, expected)))
    scaled = np.array([[levels @ expected @ levels]])
    by_degree = (
        problem.block_score(np.array([[observed.sum()]]), scaled) + xlogy(totals, levels).sum()
    )
    explained = problem.block_score(observed, expected) - none
    return float((by_degree - none) / explained) if explained > problem.unit else 0.0
