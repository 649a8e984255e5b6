"""Estimates that allow for doubt about the communities, by Rubin's rules."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcabm.model.estimation.coefficients import joint
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.prepared import Prepared, TwoStep
from pcabm.model.results.estimates import Estimates
from pcabm.model.search.posterior import Posterior, estimates_given

_BORROWED_NS = 1e8  # What the draws of the rows that activity absorbs may cost.


def pooled_estimates(
    prepared: Prepared,
    estimator: Problem,
    solution: Solution,
    base: TwoStep,
    posterior: Posterior | None,
) -> Estimates:
    """As :meth:`Estimates.in_full`, but by the ``estimator``, and averaged over any draws."""
    problem, plain = prepared.problem, prepared.plain
    estimates, draws = (posterior.estimates, posterior.draws) if posterior else (np.zeros(0), [])
    if estimator is not problem:
        solution = joint(estimator, solution.labels, base.own.exposure)
    own = _pooled(estimator, solution, estimates)
    if problem is plain or solution.estimable.sum() == plain.design.p:
        return own
    without = Estimates.without_activity(prepared, solution, base)
    draws = draws[: int(_BORROWED_NS / plain.solve_cost) * without.estimable.all()]
    spread = [prepared.spread(draw.astype(np.intp), without.labels) for draw in draws]
    estimates = estimates_given(plain, spread, without.exposure)
    return _pooled(plain, without, estimates).overlaid(own, prepared, solution)


def _pooled(problem: Problem, solution: Solution, estimates: np.ndarray) -> Estimates:
    """The mean of the estimates, whose variance adds to that given the solution's labels."""
    given, draws = Estimates.of(problem, solution), len(estimates)
    if draws < 3:
        return given
    assert given.freedom is not None
    estimates = estimates / problem.design.scale
    between = (1 + 1 / draws) * np.atleast_2d(np.cov(estimates.T))
    covariances = {kind: within + between for kind, within in given.covariances.items()}
    # These are Satterthwaite's degrees of freedom for a sum of two variances.
    share = np.diag(between) / np.maximum(np.diag(covariances["node"]), 1e-300)
    inverse = np.maximum(share**2 / (draws - 1) + (1 - share) ** 2 / given.freedom, 1 / problem.n)
    return replace(
        given, values=estimates.mean(axis=0), covariances=covariances, freedom=1 / inverse
    )
