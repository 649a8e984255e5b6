"""Sums of the residuals of counts: one of fitted values over every pair, plus one on the ties."""

from __future__ import annotations

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import DirectedDyads
from pcabm.model.estimation.problem import ScoreSums
from pcabm.model.estimation.residuals import Residuals
from pcabm.model.estimation.round_trips import RoundTrips
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.counts import Counts

_ROUNDING = 1e-9  # This is a share of the weights' sum of squares.


def tie_means(problem: Counts, solution: Solution) -> np.ndarray:
    """The fitted count of each pair that has a tie."""
    return np.concatenate([*problem.by_parts(lambda ties, values, _: solution.means(ties, values))])


def score_sums(problem: Counts, solution: Solution) -> ScoreSums:
    """With no loop over pairs."""
    residuals, weights, dyads = Residuals.of(solution), problem.weights, problem.dyads
    reverse_ties = problem.reverse_ties if isinstance(dyads, DirectedDyads) else None

    def on_ties(ties: Pairs, values: np.ndarray, part: slice) -> tuple[np.ndarray, ...]:
        there, own = residuals.at(ties, values), weights[part]
        # (A − λ)² is λ² on every pair, plus A² − 2Aλ on the ties.
        meat = (there * (own * (own - 2 * solution.means(ties, values)))) @ there.T
        crossed = np.zeros_like(meat)
        if reverse_ties is not None:
            # Likewise the product of a pair's two residuals is λλ', plus a part on the ties.
            (i, j), returned, values = reverse_ties
            back, values = (i[part], j[part]), values[:, part]
            shares = own * (returned[part] / 2 - solution.means(back, values))
            crossed = (there * (shares * dyads.includes(back))) @ residuals.at(back, values).T
        return meat, crossed + crossed.T, np.array([dyads.end_sums(ties, own * r) for r in there])

    p = problem.design.p
    meat, crossed, observed = np.zeros((p, p)), np.zeros((p, p)), np.zeros((p, dyads.n_ends))
    for sums in problem.by_parts(on_ties):
        for total, more in zip((meat, crossed, observed), sums, strict=True):
            total += more
    squared = Blocks(solution.exposure.squared(), solution.labels, solution.k)
    for _, _, second in residuals.node_moments(squared, solution.rates**2):
        meat += second.sum(axis=2) / dyads.multiplicity
    if reverse_ties is not None:
        crossed += residuals.there_and_back(solution)
    blocks = Blocks(solution.exposure, solution.labels, solution.k)
    moments = residuals.node_moments(blocks, solution.rates)
    by_role = observed.reshape(p, dyads.roles, -1).swapaxes(0, 1)
    return ScoreSums(
        meat, crossed, ((by_role[..., nodes] - first, second) for nodes, first, second in moments)
    )


def end_residuals(problem: Counts, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    dyads, weights = problem.dyads, problem.weights
    exposure, partition = solution.exposure, (solution.labels, solution.k)
    on_ties = dyads.end_sums(problem.ties, weights * (weights - 2 * tie_means(problem, solution)))
    squares = Blocks(exposure.squared(), *partition).node_sums(solution.rates**2) + on_ties
    fitted = Blocks(exposure, *partition).node_sums(solution.rates)
    return problem.strength - fitted, squares * (squares.sum() > _ROUNDING * (weights @ weights))


def crossed_residuals(problem: Counts, solution: Solution) -> float:
    dyads, trips = problem.dyads, RoundTrips.of(solution)
    back, returned, values = problem.reverse_ties
    on_ties = (returned - 2 * solution.means(back, values)) * dyads.includes(back)
    return float(dyads.total(trips.blocks.totals() * trips.rates) + problem.weights @ on_ties)
