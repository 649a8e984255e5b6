"""The problem whose partitions are sampled, where the weights are far from the counts asked for."""

from __future__ import annotations

from contextlib import suppress

from pcabm.errors import CovariateError
from pcabm.model.estimation.coefficients import unsplit
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.choice import choose
from pcabm.model.families.hurdle import HurdleProblem
from pcabm.model.families.poisson import PoissonProblem


def for_sampling(problem: Problem, base: Solution) -> tuple[Problem, Solution]:
    """As :meth:`Problem.for_sampling`, but amounts with a long tail are sampled as amounts.

    No scaling makes counts of them: their variance grows as the square of their mean.
    """
    is_long = isinstance(problem, PoissonProblem) and problem.has_long_tail(base)
    if is_long and choose(problem).family is HurdleProblem:
        with suppress(CovariateError):
            amounts = HurdleProblem.of(problem)
            own = unsplit(amounts, amounts.starting_gamma())
            if own.converged and not own.infinite.any():
                return amounts.for_sampling(own)
    return problem.for_sampling(base)
