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
from pcabm.model.families.relations import RelationsProblem

_LEAST_POWER = 0.5  # A lower one leaves too little of what the weights say.


def for_sampling(problem: Problem, base: Solution) -> tuple[Problem, Solution]:
    """As :meth:`Problem.for_sampling`, but amounts with a very long tail are sampled as amounts.

    No power makes counts of them: their variance grows as the square of their mean.
    """
    if isinstance(problem, RelationsProblem):
        own = problem.by_relation(base)
        each = {name: for_sampling(one, own[name]) for name, one in problem.relations.items()}
        is_same = all(each[name][0] is one for name, one in problem.relations.items())
        return (problem, base) if is_same else problem.with_solved(each)
    found = problem.for_sampling(base)
    is_far = isinstance(found[0], PoissonProblem) and found[0].power < _LEAST_POWER
    if is_far and choose(problem).family is HurdleProblem:
        with suppress(CovariateError):
            amounts = HurdleProblem.of(problem)
            first = unsplit(amounts, amounts.starting_gamma())
            if first.converged and not first.infinite.any():
                return amounts.for_sampling(first)
    return found
