"""Estimating γ and θ for counts, by Newton's method on the concave likelihood."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.model.design.blocks import Blocks, Moments
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.solution import (
    MAX_HALVINGS,
    MAX_STEPS,
    Curvature,
    Solution,
    charge,
    is_running,
    safe_length,
)
from pcabm.model.families.counts import Counts
from pcabm.model.likelihoods.node_effects import NodeEffects

# The data say nothing about a term whose information is below this share of its sum of squares.
_FLAT = 1e-9
_FLAT_PER_PRECISION = 100
# Tolerances, as shares of the total weight. The θ of a hub whose community has ties only to it
# grows without bound, and must stop before it swamps the sums.
_EXACT = 1e-13
_EXACT_NODES = 1e-10
_ROUGHEST = 1e-6
_SCALED = 1e-4  # From here on, Newton's method is quicker than iterative scaling.
# The standard errors square a product of two such factors, which must not overflow.
_HUGE = 1e70
_DRIFT = 1e15
_SWAMPED = 1e-4


def block_means(moments: Moments) -> np.ndarray:
    """(p, K, K) exposure-weighted mean of each term within each block."""
    return np.asarray(moments.first / np.where(moments.total > 0, moments.total, np.inf))


def _rounding(blocks: Blocks, rates: np.ndarray) -> float:
    """The error, in ties, of taking the self-pairs off the sums. A runaway θ makes it large."""
    return 1e-15 * float(blocks.exposure.surplus @ rates.take(blocks.excluded_blocks))


def _rescaled(blocks: Blocks) -> Blocks:
    """The same fit with a moderate θ. The rates absorb each community's scale, so it can drift."""
    activity = blocks.exposure.activity
    if activity is None:
        return blocks
    scales = np.bincount(blocks.labels, activity)
    drifted = (scales > _DRIFT) | ((scales > 0) & (scales < 1 / _DRIFT))
    if not drifted.any():
        return blocks
    return blocks.with_activity(activity / np.where(drifted, scales, 1)[blocks.labels])


def _is_extreme(blocks: Blocks, observed: np.ndarray) -> bool:
    """Whether γ or θ has run so far that sums of the exposure are close to overflowing."""
    exposure, design, totals = blocks.exposure, blocks.design, blocks.totals()
    parts = [totals, 1 / totals[observed > 0], exposure.node_weights, exposure.surplus]
    # Standardised terms have a range of 1, so a moderate γ saves a pass over the kernel.
    if np.abs(exposure.gamma).sum() > np.log(_HUGE):
        parts += exposure.kernel([((), np.ones((design.kernel.size, 1)))])
    return not all((part < _HUGE).all() for part in parts)


def _newton_step(
    problem: Counts,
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
    curvature = Curvature.of(
        squares - between - effects.information,
        np.diag(squares),
        (rates * moments.total).sum(),
        max(_FLAT, _FLAT_PER_PRECISION * max(effects.precision, rounding / problem.weights.sum())),
        problem.design.fixed,
    )
    gradient = problem.tie_sums - dyads.total(moments.first * rates) - effects.gradient
    return gradient * ~problem.design.fixed, curvature, effects


def solve(
    problem: Counts,
    labels: np.ndarray,
    start: Exposure,
    tolerance: float | None = None,
    progress: Progress = silent,
    penalty: np.ndarray | None = None,
    hold_gamma: bool = False,
    exact: bool = False,
) -> Solution:
    """As :meth:`Problem.solve`. If ``exact``, no sum is interpolated."""
    k = int(labels.max()) + 1
    observed, weight = problem.observed(labels, k), problem.weights.sum()
    tolerance = _EXACT * weight if tolerance is None else tolerance
    node_tolerance = max(tolerance, _EXACT_NODES * weight)
    precision = min(tolerance / weight, _ROUGHEST)

    def objective(blocks: Blocks) -> float:
        expected = blocks.totals()
        if not np.isfinite(expected).all() or (expected[observed > 0] <= 0).any():
            return -np.inf
        score = problem.tie_score(blocks.exposure, observed, expected)
        return score - charge(blocks.exposure.gamma, penalty)

    rough = max(tolerance, _SCALED * weight)
    blocks = problem.likelihood.refit_nodes(
        Blocks(problem.design.pinned(start), labels, k), observed, problem.strength, rough
    )
    absorbed, converged, escaping, effects = None, False, False, NodeEffects()
    for steps in range(MAX_STEPS + 1):
        progress(steps / (steps + 3), "Estimating coefficients")
        summed = blocks.exact() if exact else blocks
        exposure, moments = blocks.exposure, summed.moments()
        rates = problem.likelihood.rates(observed, moments.total)
        gradient, curvature, effects = _newton_step(
            problem, summed, rates, moments, precision, effects
        )
        if absorbed is None:
            absorbed = curvature.flat_terms
        step, promised = curvature.step(gradient, exposure.gamma, penalty)
        if hold_gamma:
            step, promised = 0 * step, 0.0
        converged = promised <= tolerance and effects.promised <= node_tolerance
        if converged or steps == MAX_STEPS:
            break
        here = objective(blocks)
        noise = 1e-14 * (abs(here) + observed.sum()) + 10 * _rounding(blocks, rates)
        if exact:
            # Trials are interpolated, and a step to the exact maximum leads away from theirs.
            noise += 4 * (promised + effects.promised)
        if effects.promised <= node_tolerance:
            effects = replace(effects, own_step=0.0)
        length = safe_length(exposure.gamma, step)
        for halvings in range(MAX_HALVINGS):
            with np.errstate(all="ignore"):
                trial = Blocks(effects.advance(exposure, step, length / 2**halvings), labels, k)
                if objective(trial) >= here - noise:
                    trial = _rescaled(trial)
                    escaping = _is_extreme(trial, observed)
                    break
        else:
            break
        if escaping:
            break  # The likelihood still rises out there, so it has no maximum within reach.
        if trial.exposure.activity is not None and is_running(exposure.gamma, step).any():
            reached = problem.likelihood.rates(observed, trial.totals())
            if _rounding(trial, reached) > _SWAMPED * weight:
                break  # The θ that offsets this γ dwarfs the rest, so any gain is rounding.
        blocks = trial
    assert absorbed is not None
    running = (converged or escaping) & is_running(exposure.gamma, step)
    return Solution(
        labels=labels,
        exposure=exposure,
        observed=observed,
        rates=rates,
        expected=moments.total,
        curvature=curvature,
        gradient=gradient,
        end_parts=effects.node_parts,
        block_parts=block_means(moments) - effects.block_parts,
        absorbed=absorbed,
        infinite=(curvature.flat_terms | running) & ~absorbed,
        converged=bool(converged),
        log_likelihood=problem.log_likelihood(
            exposure, observed, moments.total, np.bincount(labels)
        ),
    )
