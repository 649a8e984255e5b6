"""Estimating γ and θ for given communities, by Newton's method on the concave likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pcabm._progress import Progress, silent
from pcabm._text import listing
from pcabm.errors import CovariateError
from pcabm.model.design.blocks import Blocks, Moments
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.likelihoods.node_effects import NodeEffects
from pcabm.model.likelihoods.poisson import TINY

# The data say nothing about a term whose information is below this share of its sum of squares.
_FLAT = 1e-9
_FLAT_PER_PRECISION = 100
# Tolerances, as shares of the total weight. The θ of a hub whose community has ties only to it
# grows without bound, and must stop before it swamps the sums.
_EXACT, _EXACT_NODES, _ROUGHEST = 1e-13, 1e-10, 1e-6
_SCALED = 1e-4  # From here on, Newton's method is quicker than iterative scaling.
_MAX_STEPS = 100


@dataclass(frozen=True, eq=False)
class Curvature:
    """The information about γ, split into the directions that the data do and don't determine.

    ``root`` (p, firm) is a square root of its inverse. ``flat_directions`` (p, flat) are in units
    of the terms' ``sizes``.
    """

    root: np.ndarray
    flat_directions: np.ndarray
    sizes: np.ndarray

    @property
    def inverse(self) -> np.ndarray:
        return np.asarray(self.root @ self.root.T)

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
    effects: NodeEffects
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


def _curvature(
    information: np.ndarray, squares: np.ndarray, total: float, flat: float
) -> Curvature:
    sizes = np.sqrt(np.maximum(squares, 0))
    # A term that is 0 on every pair leaves only rounding from subtracting the self-pairs.
    sizes[sizes**2 <= 1e-15 * total] = np.inf
    values, vectors = np.linalg.eigh(information / np.outer(sizes, sizes))
    firm = values > flat
    root = vectors[:, firm] / sizes[:, None] / np.sqrt(values[firm])
    return Curvature(root, vectors[:, ~firm], np.where(np.isinf(sizes), 1, sizes))


def _rounding(blocks: Blocks, rates: np.ndarray) -> float:
    """The error, in ties, of taking the self-pairs off the sums. A runaway θ makes it large."""
    return 1e-15 * float(blocks.exposure.surplus @ rates.take(blocks.excluded_blocks))


def _newton_step(
    problem: Problem,
    blocks: Blocks,
    rates: np.ndarray,
    moments: Moments,
    precision: float,
    earlier: NodeEffects,
) -> tuple[np.ndarray, Curvature, NodeEffects]:
    """The gradient and curvature in γ, with every other parameter profiled out."""
    dyads, means = problem.dyads, block_means(moments)
    squares = dyads.total(moments.second * rates)
    effects = problem.likelihood.node_effects(
        blocks, rates, means, np.diag(squares), problem.strength, precision, earlier
    )
    rounding = _rounding(blocks, rates)
    between = np.einsum("akl,bkl->ab", moments.first * rates, means) / dyads.multiplicity
    curvature = _curvature(
        squares - between - effects.information,
        np.diag(squares),
        (rates * moments.total).sum(),
        max(_FLAT, _FLAT_PER_PRECISION * max(effects.precision, rounding / problem.weights.sum())),
    )
    gradient = problem.tie_sums - dyads.total(moments.first * rates) - effects.gradient
    return gradient, curvature, effects


def solve(
    problem: Problem,
    labels: np.ndarray,
    k: int,
    start: Exposure,
    tolerance: float | None = None,
    progress: Progress = silent,
) -> Solution:
    """Maximise over γ and θ, until a step promises less log-likelihood than ``tolerance``."""
    observed, weight = problem.observed(labels, k), problem.weights.sum()
    tolerance = _EXACT * weight if tolerance is None else tolerance
    node_tolerance = max(tolerance, _EXACT_NODES * weight)
    precision = min(tolerance / weight, _ROUGHEST)

    def objective(blocks: Blocks) -> float:
        expected = blocks.totals()
        if not np.isfinite(expected).all() or (expected[observed > 0] <= 0).any():
            return -np.inf
        return problem.tie_score(blocks.exposure, observed, expected)

    rough = max(tolerance, _SCALED * weight)
    blocks = problem.likelihood.refit_nodes(
        Blocks(start, labels, k), observed, problem.strength, rough
    )
    absorbed, converged, effects = None, False, NodeEffects()
    for steps in range(_MAX_STEPS + 1):
        progress(steps / (steps + 3), "Estimating coefficients")
        exposure, moments = blocks.exposure, blocks.moments()
        rates = problem.likelihood.rates(observed, moments.total)
        gradient, curvature, effects = _newton_step(
            problem, blocks, rates, moments, precision, effects
        )
        if absorbed is None:
            absorbed = curvature.flat_terms
        step = curvature.inverse @ gradient
        converged = gradient @ step / 2 <= tolerance and effects.promised <= node_tolerance
        if converged or steps == _MAX_STEPS:
            break
        here = objective(blocks)
        noise = 1e-14 * (abs(here) + observed.sum()) + 10 * _rounding(blocks, rates)
        if effects.promised <= node_tolerance:
            effects = replace(effects, own_step=0.0)
        length = min(1.0, ((8 + np.abs(exposure.gamma)) / (np.abs(step) + TINY)).min(initial=1))
        for halvings in range(30):
            with np.errstate(all="ignore"):
                trial = Blocks(effects.advance(exposure, step, length / 2**halvings), labels, k)
                there = objective(trial)
            if there >= here - noise:
                blocks = trial
                break
        else:
            break
    assert absorbed is not None
    # Where the likelihood has no maximum, it stops rising while the steps stay long.
    running = converged & (np.abs(step) > 0.02 + 1e-3 * np.abs(exposure.gamma))
    return Solution(
        labels=labels,
        exposure=exposure,
        observed=observed,
        rates=rates,
        moments=moments,
        curvature=curvature,
        effects=effects,
        absorbed=absorbed,
        infinite=(curvature.flat_terms | running) & ~absorbed,
        converged=bool(converged),
        log_likelihood=problem.log_likelihood(
            exposure, observed, moments.total, np.bincount(labels)
        ),
    )


def unsplit(problem: Problem, gamma: np.ndarray, progress: Progress = silent) -> Solution:
    """The estimate with every node in one community, starting from γ."""
    together = np.zeros(problem.n, dtype=np.intp)
    return solve(problem, together, 1, problem.design.exposure(gamma), progress=progress)


def two_step(problem: Problem, progress: Progress = silent) -> Solution:
    """The paper's estimate, with every node in one community. Refuses terms that have none."""
    design = problem.design
    solution = unsplit(problem, np.zeros(design.p), progress)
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
