"""The estimates with communities and without, and the refusal of terms that have none."""

from __future__ import annotations

import numpy as np

from pcabm._progress import Progress, silent
from pcabm._text import listing
from pcabm.covariates.screening import offer_of_groups
from pcabm.errors import CovariateError
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import (
    Solution,
)


def unsplit(problem: Problem, gamma: np.ndarray, progress: Progress = silent) -> Solution:
    """The estimate with one community in each mode, starting from γ."""
    return problem.solve(problem.dyads.modes, problem.design.exposure(gamma), progress=progress)


def two_step(problem: Problem, progress: Progress = silent) -> Solution:
    """The paper's estimate, with every node in one community. Refuses terms that have none."""
    solution = unsplit(problem, problem.starting_gamma(), progress)
    problem.check_estimates(solution)
    names = np.array(problem.design.names, dtype=object)
    if solution.absorbed.any():
        flat = solution.curvature.flat_directions
        constant = np.square(flat).sum(axis=1) > 1 - 1e-6
        if constant.any():
            raise CovariateError(
                f"{names[constant][0]} is constant: it has the same value for every pair, so it "
                "explains nothing. Remove it."
            )
        raise CovariateError(
            f"{listing(names[solution.absorbed])} carry the same information: each can be worked "
            "out from the rest, so their effects cannot be told apart. Remove one of them."
        )
    if solution.infinite.any():
        raise CovariateError(_infinite_message(problem, np.flatnonzero(solution.infinite)))
    return solution


def _infinite_message(problem: Problem, terms: np.ndarray) -> str:
    design = problem.design
    for a in terms:
        if design.terms[a].is_indicator and np.ptp(problem.tie_values[a]) == 0:
            share = "all of the ties" if problem.tie_values[a, 0] else "no ties at all"
            term, is_all = (
                design.terms[a],
                problem.tie_values[a, 0] and design.terms[a].kind == "same",
            )
            return (
                f"The effect of {term.name} cannot be estimated, because the pairs that it picks "
                f"out have {share}. Remove the term, or merge small categories."
                + (f" {offer_of_groups(term.columns[0])}" if is_all else "")
            )
    return (
        f"The effect of {listing(design.names[a] for a in terms)} cannot be estimated, because all "
        "the ties lie at one extreme of the values, and the other pairs have no ties at all. "
        "Remove a term, or merge small categories."
    )


def joint(
    problem: Problem, labels: np.ndarray, start: Exposure, progress: Progress = silent
) -> Solution:
    """The estimate given the communities."""
    solution = problem.solve(labels, start, progress=progress)
    if solution.absorbed.any() and not solution.infinite.any():
        # The likelihood is flat along these directions; give their effect to the block rates.
        flat, sizes = solution.curvature.flat_directions, solution.curvature.sizes
        gamma = solution.gamma - flat @ (flat.T @ (solution.gamma * sizes)) / sizes
        return problem.solve(labels, problem.unsplit_exposure(gamma), progress=progress)
    return solution
