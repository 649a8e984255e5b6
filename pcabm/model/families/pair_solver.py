"""Estimating a model on a list of all the pairs, by Newton's method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from pcabm._progress import Progress, silent
from pcabm._threads import in_threads
from pcabm.errors import CovariateError
from pcabm.model.design.dyads import block_codes, sums_by_block
from pcabm.model.design.exposure import Exposure
from pcabm.model.design.pair_blocks import PairBlocks
from pcabm.model.estimation.solution import (
    MAX_HALVINGS,
    MAX_STEPS,
    RUNAWAY,
    Curvature,
    Solution,
    charge,
    is_running,
    safe_length,
)
from pcabm.model.families.listed import Listed

PRIOR_PRECISION = 1e-4
"""Of a normal prior on each block's and each node's effect. It keeps them finite where there are
no ties or no gaps, and elsewhere moves them by about a thousandth of a tie."""
_EXACT = 1e-12  # This is a share of the number of ties.
_FLAT = 1e-6  # The prior leaves an absorbed term less than this share of its sum of squares.
_FROM_THE_PRIOR = 0.01  # An estimate that owes it more of its information is only finite for it.
_LOWEST_START = -9.0
_LONGEST_STEP = 6.0
_BLOCK_STEPS = 60
_ROUGH_STEPS = 20
_LONGEST_BLOCK_STEP = 2.0
_SETTLED = 1e-7


def predictors(
    problem: Listed, labels: np.ndarray, exposure: Exposure, rates: np.ndarray
) -> np.ndarray:
    """Of each of the problem's pairs. ``labels`` are by end."""
    logs = np.log(np.maximum(rates, 1e-150))
    return np.asarray(
        problem.offsets(exposure) + logs.take(block_codes(labels, len(rates), problem.pairs))
    )


def block_rates(problem: Listed, labels: np.ndarray, exposure: Exposure) -> np.ndarray:
    """The likeliest B at a given exposure."""
    blocks, offsets = (
        PairBlocks.of(problem.dyads, problem.pairs, labels, labels.max() + 1),
        problem.offsets(exposure),
    )

    def moments(values: np.ndarray) -> list[np.ndarray]:
        by_pair = problem.moments(offsets + values.take(blocks.number))
        return [np.bincount(blocks.number, one) for one in by_pair]

    ties = np.bincount(blocks.number, problem.responses)
    start = _rough_log_rates(problem, offsets, blocks)
    return blocks.table(np.exp(likeliest(ties, moments, start, _BLOCK_STEPS)))


def _rough_log_rates(problem: Listed, offsets: np.ndarray, blocks: PairBlocks) -> np.ndarray:
    """Each block's log B, exactly so if it is sparse or its offsets are equal."""

    def sums(at: slice) -> list[np.ndarray]:
        factors = np.exp(np.minimum(offsets[at], 500))
        rows = problem.responses[at], np.ones(len(factors)), factors
        return [sums_by_block(blocks.number[at], row, len(blocks.code)) for row in rows]

    ties, pairs, exposure = np.sum(in_threads(sums, problem.stretches), axis=0)
    start = np.log((ties + 10 * PRIOR_PRECISION) / pairs)
    level = likeliest(
        ties, lambda at: [pairs * one for one in problem.moments(at)], start, _ROUGH_STEPS
    )
    return np.asarray(level - np.log((exposure + 1e-200) / pairs))


def likeliest(
    ties: np.ndarray,
    moments: Callable[[np.ndarray], list[np.ndarray]],
    values: np.ndarray,
    most_steps: int,
) -> np.ndarray:
    """The values at which the blocks' fitted totals are their ``ties``."""
    for steps in range(most_steps):
        fitted, variance = moments(values)
        slope = ties - fitted - PRIOR_PRECISION * values
        step = slope / (variance + PRIOR_PRECISION)
        # The bound tightens, since a fixed one could swing across the maximum for ever.
        longest = _LONGEST_BLOCK_STEP / (1 + steps / 10)
        values = values + step.clip(-longest, longest)
        if slope @ step < _SETTLED:
            break
    return values


class _Regression:
    """Weighted regressions on the blocks and, with degree correction, the ends.

    A vector of their coefficients has the blocks' first.
    """

    def __init__(self, problem: Listed, blocks: PairBlocks) -> None:
        self._problem, self._blocks, self.n_blocks = problem, blocks.number, len(blocks.code)
        self._n = problem.design.n * problem.has_activity

    def spread(self, coefficients: np.ndarray, at: slice) -> np.ndarray:
        """The fitted value of each pair of a stretch."""
        fitted, at_ends = coefficients.take(self._blocks[at]), coefficients[self.n_blocks :]
        for ends in self._problem.pairs if self._n else ():
            fitted += at_ends.take(ends[at])
        return np.asarray(fitted)

    def gather(self, values: np.ndarray, at: slice) -> np.ndarray:
        """The sums of a value for each pair of a stretch, by block and by end."""
        by_block, (i, j) = (
            sums_by_block(self._blocks[at], values, self.n_blocks),
            self._problem.pairs,
        )
        if not self._n:
            return by_block
        return np.append(by_block, self._problem.dyads.end_sums((i[at], j[at]), values))

    def solve(self, weights: np.ndarray, totals: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The coefficients for each row of gathered sums. ``totals`` are the gathered weights.

        The blocks are eliminated first.
        """
        n, blocks, diagonal = self._n, self.n_blocks, totals + PRIOR_PRECISION
        by_block = targets[:, :blocks] / diagonal[:blocks]
        if not n:
            return by_block
        i, j = self._problem.pairs
        crossed = np.bincount(i * blocks + self._blocks, weights, n * blocks)
        crossed += np.bincount(j * blocks + self._blocks, weights, n * blocks)
        crossed = crossed.reshape(n, blocks)
        scaled = crossed / diagonal[:blocks]
        # Only the upper triangle is filled in, and only that is read.
        matrix = -scaled @ crossed.T
        matrix[i, j] += weights
        matrix[np.diag_indices(n)] += diagonal[blocks:]
        try:
            factor = cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:  # With the prior, only weights that overflowed cause this.
            raise CovariateError(RUNAWAY) from None
        by_end = cho_solve(
            factor, targets[:, blocks:].T - crossed @ by_block.T, check_finite=False
        ).T
        return np.hstack([by_block - by_end @ scaled, by_end])


def _start(problem: Listed, blocks: PairBlocks, start: Exposure) -> np.ndarray:
    """The log odds of the blocks, and then of any ends."""
    at_ends = np.zeros(0)
    if problem.has_activity:
        strength = problem.strength
        activity = strength / strength.mean() if start.activity is None else start.activity
        # Ties that were hidden from the start, or are now, would take many steps to allow for.
        at_ends = np.log(np.maximum(activity, np.exp(np.where(strength > 0, -4, _LOWEST_START))))
        start = start.design.exposure(start.gamma, np.exp(at_ends))
    rough = _rough_log_rates(problem, problem.offsets(start), blocks)
    return np.append(rough, at_ends)


def solve(
    problem: Listed,
    labels: np.ndarray,
    start: Exposure,
    tolerance: float | None = None,
    progress: Progress = silent,
    penalty: np.ndarray | None = None,
    hold_gamma: bool = False,
    profile: bool = False,
    near: np.ndarray | None = None,
) -> Solution:
    """As :meth:`Problem.solve`, or :meth:`Problem.profiled`. ``near`` has rates to start from."""
    k, start = int(labels.max()) + 1, problem.design.pinned(start)
    tolerance = _EXACT * len(problem.weights) if tolerance is None else tolerance
    blocks, tied, values = (
        PairBlocks.of(problem.dyads, problem.pairs, labels, k),
        problem.responses,
        problem.values,
    )
    regression, gamma = _Regression(problem, blocks), start.gamma
    effects, held = _start(problem, blocks, start), np.broadcast_to(0.0, len(tied))
    if near is not None:
        at_ends = np.zeros(0) if start.activity is None else start.activity
        effects = np.log(np.append(near.take(blocks.code), at_ends))
    if hold_gamma:  # The terms are then an offset, and the solution has no curvature in them.
        held, gamma, values = gamma @ values, gamma[:0], values[:0]
    fixed = problem.design.fixed[: len(gamma)]

    def evaluate(gamma: np.ndarray, effects: np.ndarray) -> tuple[np.ndarray, float, float]:
        linear = np.empty(len(tied))

        def fill(at: slice) -> float:
            own = linear[at] = gamma @ values[:, at] + regression.spread(effects, at) + held[at]
            return float(tied[at] @ own - problem.counted(problem.cumulant(own), at).sum())

        score = sum(in_threads(fill, problem.stretches))
        return (
            linear,
            score,
            score - PRIOR_PRECISION * (effects @ effects) / 2 - charge(gamma, penalty),
        )

    def sums(at: slice) -> tuple[np.ndarray, np.ndarray]:
        """Of the weighted terms, the residuals and the weights: gathered, and times the terms."""
        fitted[at], weights[at] = (problem.counted(one, at) for one in problem.moments(linear[at]))
        rows = np.vstack([values[:, at] * weights[at], tied[at] - fitted[at], weights[at]])
        return np.array([regression.gather(row, at) for row in rows]), rows @ values[:, at].T

    (linear, score, here), absorbed = evaluate(gamma, effects), None
    fitted, weights = np.empty((2, len(tied)))
    for steps in range(MAX_STEPS + 1):
        progress(steps / (steps + 3), "Estimating coefficients")
        by_stretch = zip(*in_threads(sums, problem.stretches), strict=True)
        gathered, products = (np.sum(arrays, axis=0) for arrays in by_stretch)
        gathered[-2] -= PRIOR_PRECISION * effects
        targets, slope = gathered[:-1], gathered[-2]
        solved = regression.solve(weights, gathered[-1], targets)
        parts, own_step = solved[:-1], solved[-1]
        squares, prior = products[:-2], PRIOR_PRECISION * parts @ parts.T
        information = squares - parts @ targets[:-1].T - prior
        curvature = Curvature.of(information, np.diag(squares), weights.sum(), _FLAT, fixed)
        absorbed = curvature.flat_terms if absorbed is None else absorbed
        gradient = (products[-2] - parts @ slope) * ~fixed
        # The prior belongs in the step, but not in the errors.
        damped = Curvature.of(information + prior, np.diag(squares), weights.sum(), 0, fixed)
        moving = curvature if absorbed.any() or penalty is not None else damped
        step, promised = moving.step(gradient, gamma, penalty)
        if profile:
            step, promised = 0 * step, 0.0
        converged = promised + own_step @ slope / 2 <= tolerance
        if converged or steps == MAX_STEPS:
            break
        change = own_step - step @ parts
        length = min(safe_length(gamma, step), _LONGEST_STEP / max(np.abs(change).max(), 1e-9))
        for halvings in range(MAX_HALVINGS):
            trial = gamma + length / 2**halvings * step, effects + length / 2**halvings * change
            outcome = evaluate(*trial)
            if outcome[2] >= here - 1e-13 * abs(here):
                (gamma, effects), (linear, score, here) = trial, outcome
                break
        else:
            break
    assert absorbed is not None
    inverse, n_blocks = curvature.inverse, regression.n_blocks
    owed = np.diag(inverse @ prior @ inverse) > _FROM_THE_PRIOR * np.diag(inverse)
    running = converged & is_running(gamma, step)
    activity = np.exp(effects[n_blocks:]) if problem.has_activity else None
    rates = blocks.table(np.exp(effects[:n_blocks]))
    totals = problem.dyads.block_sums(labels, k, problem.pairs, fitted)
    with np.errstate(over="ignore"):  # Only a γ that is marked as infinite overflows.
        exposure = problem.design.exposure(start.gamma if hold_gamma else gamma, activity)
    return Solution(
        labels=labels,
        exposure=exposure,
        observed=problem.observed(labels, k),
        rates=rates,
        expected=totals / np.where(rates > 0, rates, 1),
        curvature=curvature,
        gradient=gradient,
        end_parts=parts[:, n_blocks:] if problem.has_activity else 0.0,
        block_parts=blocks.table(parts[:, :n_blocks]),
        absorbed=absorbed,
        infinite=(curvature.flat_terms | running | owed) & ~absorbed,
        converged=bool(converged),
        log_likelihood=score + problem.constant + problem.label_score(np.bincount(labels)),
    )
