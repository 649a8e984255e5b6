"""Communities within each group, at coefficients that all the groups share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcabm._progress import Progress, nth, stage
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.labels import one_hot
from pcabm.model.search import tuning
from pcabm.model.search.likeliest import conditional_memberships
from pcabm.model.search.methods import Communities, find_communities
from pcabm.model.search.posterior import Posterior, estimates_given
from pcabm.model.settings import PAPER_METHODS, SAMPLING_METHODS, Settings

_PILOT_NODES = 500  # So many tell γ well enough to look for communities with.
_ROUGH = 0.01  # This is in log-likelihood, with weights that average 1.


def groups_of(problem: Problem) -> list[tuple[np.ndarray, Problem]]:
    """Each group's nodes and problem. A network without groups is one."""
    if not problem.dyads.is_grouped:
        return [(np.arange(problem.n), problem)]
    return [(nodes, problem.restricted(nodes)) for nodes in problem.dyads.by_mode]


def gamma_in(part: Problem, whole: Problem, gamma: np.ndarray) -> np.ndarray:
    """The coefficients of the terms that a group or a relation has."""
    return gamma[[whole.design.names.index(name) for name in part.design.names]]


def held_at(part: Problem, whole: Problem, gamma: np.ndarray) -> Solution:
    """The model of a group or a relation without communities, at the γ of the whole."""
    own, tolerance = gamma_in(part, whole, gamma), _ROUGH * part.typical_weight
    return part.solve(part.dyads.modes, part.design.exposure(own), tolerance, hold_gamma=True)


def gamma_given(problem: Problem, labels: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """The estimate given these communities, for the terms that have one."""
    if not problem.design.p:
        return otherwise
    found = problem.solve(
        labels, problem.design.exposure(otherwise), _ROUGH * problem.typical_weight
    )
    return np.where(found.estimable & found.converged, found.gamma, otherwise)


def find_by_group(
    problem: Problem, base: Solution, settings: Settings, progress: Progress
) -> Communities:
    """As :func:`find_communities`, but with any groups searched one by one.

    Ignoring the communities weakens γ. So a first search, in some of the groups, is made only to
    estimate it.
    """
    if not problem.dyads.is_grouped:
        return find_communities(problem, base, settings, progress)
    groups, gamma, done = groups_of(problem), base.gamma, 0.0

    def search(some: Sequence[tuple[np.ndarray, Problem]], step: Progress) -> list[Communities]:
        found = []
        for at, (_, own) in enumerate(some):
            k = settings.k if isinstance(settings.k, str) else min(np.max(settings.k), own.n // 2)
            label = nth(
                step, at, len(some), f"Finding communities in group {at + 1} of {len(some)}"
            )
            start = held_at(own, problem, gamma)
            one = find_communities(own, start, replace(settings, k=k or 1), label, refit=False)
            found.append(_with_memberships(one, own, start))
        return found

    if problem.design.p and settings.method not in PAPER_METHODS and settings.k != 1:
        pilot = groups[:: min(max(problem.n // _PILOT_NODES, 1), len(groups) // 2)]
        done = 0.8 * len(pilot) / (len(pilot) + len(groups))
        labels = _through(
            problem.n, pilot, [one.labels for one in search(pilot, stage(progress, 0, done))]
        )
        nodes = np.sort(np.concatenate([nodes for nodes, _ in pilot]))
        some = problem if len(pilot) == len(groups) else problem.restricted(nodes)
        rows = [problem.design.names.index(name) for name in some.design.names]
        gamma = gamma.copy()
        gamma[rows] = gamma_given(some, labels[nodes], gamma[rows])
    found = search(groups, stage(progress, done, 0.8))
    progress(0.8, "Pooling the groups")
    draws = [one.posterior.draws if one.posterior else [] for one in found]
    sweeps = min((one.posterior.sweeps for one in found if one.posterior), default=0)
    return joined(problem, groups, found, draws, gamma, settings, sweeps)


def _with_memberships(found: Communities, problem: Problem, base: Solution) -> Communities:
    if found.memberships is not None:
        return found
    if found.labels.max() == 0:
        return replace(found, memberships=one_hot(found.labels, 1))
    given = problem.solve(found.labels, base.exposure, hold_gamma=True)
    return replace(found, memberships=conditional_memberships(problem, given))


def _through(
    n: int, groups: Sequence[tuple[np.ndarray, Problem]], labels: Sequence[np.ndarray]
) -> np.ndarray:
    """The groups' labels, numbered on from one group to the next."""
    whole, first = np.zeros(n, dtype=np.intp), 0
    for (nodes, _), own in zip(groups, labels, strict=True):
        whole[nodes] = first + own.astype(np.intp)
        first += int(own.max()) + 1
    return whole


def joined(
    problem: Problem,
    groups: Sequence[tuple[np.ndarray, Problem]],
    found: Sequence[Communities],
    draws: Sequence[Sequence[np.ndarray]],
    gamma: np.ndarray,
    settings: Settings,
    sweeps: int,
) -> Communities:
    """The groups' communities as those of the whole, with γ for each draw of their labels."""
    labels = _through(problem.n, groups, [one.labels for one in found])
    memberships = np.zeros((problem.n, labels.max() + 1))
    for (nodes, _), one in zip(groups, found, strict=True):
        memberships[np.ix_(nodes, np.unique(labels[nodes]))] = one.memberships
    together = Communities(
        labels,
        sum(one.evidence for one in found),
        memberships,
        converged=all(one.converged for one in found),
        by_group=tuple(found) if problem.dyads.is_grouped else (),
    )
    if settings.method not in SAMPLING_METHODS or not any(draws):
        return together
    whole = [
        _through(
            problem.n,
            groups,
            [
                own[at * len(own) // tuning.DRAWS] if own else one.labels
                for own, one in zip(draws, found, strict=True)
            ],
        )
        for at in range(tuning.DRAWS)
    ]
    return replace(together, posterior=posterior_of(problem, together, whole, gamma, sweeps))


def posterior_of(
    problem: Problem, found: Communities, draws: list[np.ndarray], gamma: np.ndarray, sweeps: int
) -> Posterior:
    """For draws of the labels that were made at a fixed γ, which is near the estimate."""
    assert found.memberships is not None
    estimator, exposure, estimates = problem, problem.design.exposure(gamma), np.zeros((0, 0))
    if problem.design.p:
        tolerance = _ROUGH * problem.typical_weight
        estimator = problem.unbiased(problem.solve(found.labels, exposure, tolerance))
        exposure = estimator.solve(found.labels, exposure, tolerance).exposure
        estimates = estimates_given(estimator, draws, exposure)
    return Posterior(found.memberships, draws, estimates, estimator, gamma, exposure, sweeps, 0.0)


def as_they_are(
    problem: Problem, base: Solution, labels: np.ndarray, settings: Settings
) -> Communities:
    """These communities without a search, for those that took other ties or too long to find."""
    found = Communities(labels, np.nan, one_hot(labels, labels.max() + 1))
    if settings.method not in SAMPLING_METHODS:
        return found
    return replace(found, posterior=posterior_of(problem, found, [], base.gamma, 0))
