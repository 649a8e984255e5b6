"""What each relation says of the communities that they all share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcabm._progress import Progress, nth
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import compact
from pcabm.model.search import tuning
from pcabm.model.search.groups import groups_of, held_at
from pcabm.model.search.modes import find_modes
from pcabm.model.search.sampler import Sampler

_LITTLE = 0.2  # The others hardly see a relation's own communities if they gain this share.


class Influence(NamedTuple):
    """A relation's log odds on the shared communities, and whether it has clear ones of its own."""

    support: float
    differs: bool


def influences(
    problem: Problem, labels: np.ndarray, gamma: np.ndarray, seed: int, progress: Progress
) -> dict[str, Influence]:
    """A relation differs if it shows communities alone, and the others show different ones."""
    names, groups = list(problem.relations), groups_of(problem)
    # These have a row for each relation: its gain from the shared labels, and from each one's own.
    shared, crossed = np.zeros(len(names)), np.zeros((len(names),) * 2)
    evidence = np.zeros(len(names))
    for at, (nodes, group) in enumerate(groups):
        together = compact(labels[nodes])[1]
        if max(quota := group.dyads.quota_of(together)) == 1:
            continue
        step = nth(progress, at, len(groups), "Comparing the relations")
        samplers = {
            names.index(name): Sampler(one, held_at(one, problem, gamma), seed, step, refit=False)
            for name, one in group.relations.items()
        }
        for own, sampler in samplers.items():
            shared[own] += sampler.gain(together)
            best = find_modes(sampler, quota, [together], thorough=False)[0]
            evidence[own] += max(best.score, 0)
            for row, other in samplers.items():
                crossed[row, own] += other.gain(best.labels)
    of_others = np.maximum(shared, 0).sum() - np.maximum(shared, 0)
    seen_by_others = np.maximum(crossed, 0).sum(axis=0) - np.maximum(np.diag(crossed), 0)
    differs = (np.minimum(evidence, of_others) > tuning.PLAINLY) & (
        seen_by_others < _LITTLE * of_others
    )
    return {name: Influence(float(shared[at]), bool(differs[at])) for at, name in enumerate(names)}
