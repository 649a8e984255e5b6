"""How a directed tie and the tie back go together, which the model takes as independent."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcabm.covariates.term import Covariate
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import DirectedDyads, pair_keys
from pcabm.model.design.exposure import Design
from pcabm.model.estimation import logistic
from pcabm.model.estimation.problem import LogitProblem, Problem
from pcabm.model.estimation.solution import Solution


class RoundTrips(NamedTuple):
    """``λ_ij λ_ji``, which is itself an exposure times rates, on the terms and their reversals.

    ``there`` and ``back`` give each term's positions in that design, or None if it is additive.
    """

    blocks: Blocks
    rates: np.ndarray
    there: list[int | None]
    back: list[int | None]

    @classmethod
    def of(cls, solution: Solution) -> RoundTrips:
        """For the pairs that exist both ways."""
        design, k = solution.exposure.design, solution.k
        dyads = design.dyads
        assert isinstance(dyads, DirectedDyads)
        covariates: list[Covariate] = []
        gamma, there, back = [], [], []
        for a, covariate in enumerate(design.covariates):
            ways = [covariate, covariate.reversed()][: 1 + covariate.has_direction]
            ways *= a not in design.additive
            there.append(len(covariates) if ways else None)
            back.append(len(covariates) + len(ways) - 1 if ways else None)
            covariates += ways
            gamma += [2 * solution.gamma[a] / len(ways) for _ in ways]
        one_way = dyads.omitted, dyads.reversed(dyads.omitted)
        keys = np.unique([pair_keys(pairs, design.n) for pairs in one_way])
        both = Design(replace(dyads, omitted=np.divmod(keys, design.n)), covariates)
        weights = solution.exposure.node_weights
        exposure = both.exposure(np.array(gamma), weights * np.roll(weights, dyads.n))
        rates = solution.rates * np.roll(solution.rates, k, axis=(0, 1))
        return cls(Blocks(exposure, solution.labels, k), rates, there, back)


def residual_correlation(problem: Problem, solution: Solution) -> float:
    """``Σ (A_ij − λ_ij)(A_ji − λ_ji) / Σ (A_ij − λ_ij)²``, for directed ties."""
    dyads, weights = problem.dyads, problem.weights
    if isinstance(problem, LogitProblem):
        residuals = problem.tied - logistic.chances(problem, solution)
        crossed, squares = residuals @ problem.reversed(residuals), residuals @ residuals
    else:
        # Each sum is one of fitted values over every pair, plus a part on the ties.
        trips, (back, returned, values) = RoundTrips.of(solution), problem.ways_back
        on_ties = (returned - 2 * solution.means(back, values)) * dyads.includes(back)
        crossed = dyads.total(trips.blocks.totals() * trips.rates) + weights @ on_ties
        means = solution.means(problem.ties, problem.tie_values)
        squares = problem.squared_error(solution.exposure, solution.labels, solution.rates, means)
    return float(np.clip(crossed / squares, -1, 1)) if squares > 1e-9 * (weights @ weights) else 0.0


def redundancy(problem: Problem, base: Solution) -> float:
    """How many ties tell as much as one independent tie: from 1 to 2, and 1 without direction.

    Ties that tend to be returned show a chance grouping twice. Ties that exclude each other, as
    wins do, show a chance ranking twice.
    """
    if not isinstance(problem.dyads, DirectedDyads):
        return 1.0
    return 1 + abs(residual_correlation(problem, base))
