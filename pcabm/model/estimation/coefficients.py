"""Estimating γ for given communities, by Newton's method on the concave profile likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcabm._progress import Progress, silent
from pcabm._text import listing
from pcabm.errors import CovariateError
from pcabm.model.design.dyads import Dyads
from pcabm.model.design.exposure import Exposure, Moments
from pcabm.model.estimation.problem import Problem
from pcabm.model.likelihoods.poisson import TINY

_FLAT = 1e-9  # share of a term's sum of squares below which the data say nothing about it
_MAX_STEPS = 100


@dataclass(frozen=True, eq=False)
class Curvature:
    """The information about γ, split into the directions that the data do and don't determine."""

    inverse: np.ndarray
    flat_directions: np.ndarray  # (p, flat), in units where each term has the same size
    sizes: np.ndarray

    @property
    def flat_terms(self) -> np.ndarray:
        return np.asarray(np.square(self.flat_directions).sum(axis=1) > 1e-6)


@dataclass(frozen=True, eq=False)
class Solution:
    """The likeliest parameters for given labels.

    ``absorbed`` marks the terms that say nothing at any γ, and ``infinite`` those whose estimate
    runs away.
    """

    labels: np.ndarray
    exposure: Exposure
    observed: np.ndarray
    rates: np.ndarray
    moments: Moments
    curvature: Curvature
    absorbed: np.ndarray
    infinite: np.ndarray
    converged: bool
    log_likelihood: float

    @property
    def gamma(self) -> np.ndarray:
        return self.exposure.gamma

    @property
    def k(self) -> int:
        return len(self.rates)

    @property
    def estimable(self) -> np.ndarray:
        return np.asarray(~(self.absorbed | self.infinite))


def block_means(moments: Moments) -> np.ndarray:
    """(p, K, K) exposure-weighted mean of each term within each block."""
    return np.asarray(moments.first / np.where(moments.total > 0, moments.total, np.inf))


def _curvature(dyads: Dyads, rates: np.ndarray, moments: Moments) -> Curvature:
    squares = dyads.total(moments.second * rates)
    between = np.einsum("akl,bkl->ab", moments.first * rates, block_means(moments))
    information = squares - between / dyads.multiplicity
    sizes = np.sqrt(np.maximum(np.diag(squares), 0))
    # A term that is 0 on every pair leaves only rounding from subtracting the self-pairs.
    sizes[sizes**2 <= 1e-15 * (rates * moments.total).sum()] = np.inf
    values, vectors = np.linalg.eigh(information / np.outer(sizes, sizes))
    firm = values > _FLAT
    scaled = vectors[:, firm] / sizes[:, None]
    return Curvature(
        (scaled / values[firm]) @ scaled.T, vectors[:, ~firm], np.where(np.isinf(sizes), 1, sizes)
    )


def solve(
    problem: Problem,
    labels: np.ndarray,
    k: int,
    start: Exposure,
    tolerance: float | None = None,
    progress: Progress = silent,
) -> Solution:
    """Maximise over γ, until a step promises less log-likelihood than ``tolerance``."""
    observed = problem.observed(labels, k)
    if tolerance is None:
        tolerance = 1e-13 * problem.weights.sum()

    def objective(exposure: Exposure, expected: np.ndarray) -> float:
        if not np.isfinite(expected).all() or (expected[observed > 0] <= 0).any():
            return -np.inf
        return problem.tie_score(exposure, observed, expected)

    exposure, absorbed, converged = start, None, False
    for steps in range(_MAX_STEPS + 1):
        progress(steps / (steps + 3), "Estimating coefficients")
        moments = exposure.moments(labels, k)
        rates = problem.likelihood.rates(observed, moments.total)
        curvature = _curvature(problem.dyads, rates, moments)
        if absorbed is None:
            absorbed = curvature.flat_terms
        gradient = problem.tie_sums - problem.dyads.total(moments.first * rates)
        step = curvature.inverse @ gradient
        promised = gradient @ step / 2
        converged = promised <= tolerance
        if converged or steps == _MAX_STEPS:
            break
        here = objective(exposure, moments.total)
        length = min(1.0, float(((8 + np.abs(exposure.gamma)) / (np.abs(step) + TINY)).min()))
        for halvings in range(30):
            with np.errstate(all="ignore"):
                trial = problem.design.exposure(exposure.gamma + length / 2**halvings * step)
                there = objective(trial, trial.block_totals(labels, k))
            if there >= here - 1e-14 * (abs(here) + observed.sum()):
                exposure = trial
                break
        else:
            break
    assert absorbed is not None
    # Where the likelihood has no maximum, it stops rising while the steps stay long.
    running = converged & (np.abs(step) > 0.02 + 1e-3 * np.abs(exposure.gamma))
    infinite = (curvature.flat_terms | running) & ~absorbed
    log_likelihood = problem.log_likelihood(exposure, observed, moments.total, np.bincount(labels))
    return Solution(
        labels,
        exposure,
        observed,
        rates,
        moments,
        curvature,
        absorbed,
        infinite,
        bool(converged),
        log_likelihood,
    )


def two_step(problem: Problem, progress: Progress = silent) -> Solution:
    """The paper's estimate, with every node in one community. Refuses terms that have none."""
    design = problem.design
    together = np.zeros(problem.n, dtype=np.intp)
    solution = solve(problem, together, 1, problem.exposure(np.zeros(design.p)), progress=progress)
    names = np.array(design.names, dtype=object)
    if solution.absorbed.any():
        flat = solution.curvature.flat_directions
        constant = np.square(flat).sum(axis=1) > 1 - 1e-6
        if constant.any():
            raise CovariateError(
                f"{names[constant][0]} is constant: it has the same value for every pair, so it "
                "explains nothing. Remove it."
            )
        raise CovariateError(
            f"{listing(names[solution.absorbed])} are collinear: each can be worked out from the "
            "rest, so their effects cannot be told apart. Remove one of them."
        )
    if solution.infinite.any():
        raise CovariateError(_infinite_message(problem, np.flatnonzero(solution.infinite)))
    return solution


def _infinite_message(problem: Problem, terms: np.ndarray) -> str:
    design = problem.design
    for a in terms:
        if design.terms[a].is_indicator and np.ptp(problem.tie_values[a]) == 0:
            share = "all of the ties" if problem.tie_values[a, 0] else "no ties at all"
            return (
                f"The estimate of {design.names[a]} is infinite: the pairs that it marks have "
                f"{share}. Remove the term, or merge small levels."
            )
    return (
        f"The estimate of {listing(design.names[a] for a in terms)} is infinite: some values of "
        "it have no ties at all, and all the ties lie at one extreme. Remove a term, or merge "
        "small levels."
    )


def joint(
    problem: Problem, labels: np.ndarray, start: Exposure, progress: Progress = silent
) -> Solution:
    """The estimate given the communities."""
    k = labels.max() + 1
    solution = solve(problem, labels, k, start, progress=progress)
    if solution.absorbed.any() and not solution.infinite.any():
        # The likelihood is flat along these directions; give their effect to the block rates.
        flat, sizes = solution.curvature.flat_directions, solution.curvature.sizes
        gamma = solution.gamma - flat @ (flat.T @ (solution.gamma * sizes)) / sizes
        return solve(problem, labels, k, problem.exposure(gamma), progress=progress)
    return solution
