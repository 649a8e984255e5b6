"""Merging many small groups into K communities, on their block tables alone."""

from __future__ import annotations

import numpy as np

from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import label_log_likelihood
from pcabm.model.likelihoods.poisson import Poisson
from pcabm.model.search import tuning
from pcabm.model.search.gains import merge_gains, move_gains
from pcabm.model.search.partition import Partition


def best_merges(fine: Partition, k: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Distinct assignments of the groups to K communities, the likeliest first.

    Every community keeps a group. Groups are impure, so leaving one empty would often look best
    here although moving single nodes goes on to find something better.
    """
    groups, tables = fine.k, (fine.observed, fine.expected, fine.sizes)
    if groups <= k:
        return [np.arange(groups)]
    restarts = min(tuning.MERGE_BATCH_ENTRIES // (groups * k * k), tuning.MERGE_RESTARTS)
    starts = [rng.permutation(groups) % k for _ in range(restarts)]
    assignments = np.array([_agglomerate(fine.problem.likelihood, *tables, k), *starts])
    scores = _improve(fine.problem, *tables, assignments, k)
    _, distinct = np.unique(-scores.round(6), return_index=True)
    return list(assignments[distinct])


def _agglomerate(
    likelihood: Poisson, observed: np.ndarray, expected: np.ndarray, sizes: np.ndarray, k: int
) -> np.ndarray:
    """Join the pairs of groups that lose least, several at a time while many are left."""
    assignment = np.arange(len(sizes))
    while (groups := len(sizes)) > k:
        a, b = np.triu_indices(groups, 1)
        gains = merge_gains(likelihood, observed, expected, sizes, (a, b))
        target, taken = np.arange(groups), set[int]()
        for best in np.argsort(-gains, kind="stable")[
            : max(1, (groups - k) // tuning.MERGED_AT_ONCE)
        ]:
            if taken.isdisjoint((a[best], b[best])):
                target[b[best]] = a[best]
                taken.update((a[best], b[best]))
        kept, target = np.unique(target, return_inverse=True)
        joining = one_hot(target, len(kept))
        observed, expected = joining.T @ observed @ joining, joining.T @ expected @ joining
        sizes, assignment = sizes @ joining, target[assignment]
    return assignment


def _improve(
    problem: Problem,
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    assignments: np.ndarray,
    k: int,
) -> np.ndarray:
    """Steepest ascent on every assignment at once, in place. Returns their scores."""
    groups = len(sizes)
    scores, active = np.empty(len(assignments)), np.arange(len(assignments))
    least = tuning.LEAST_GAIN * observed.sum()
    for _ in range(tuning.MERGE_MOVES_PER_GROUP * groups):
        members = np.eye(k)[assignments[active]]
        homes = assignments[active].ravel()
        tables, links, loops = [], [], []
        for table in (observed, expected):
            towards = table @ members
            tables.append(members.transpose(0, 2, 1) @ towards)
            links.append((towards - np.diag(table)[:, None] * members).reshape(-1, k))
            loops.append(np.tile(np.diag(table), len(active)))
        totals = sizes @ members
        scores[active] = problem.block_score(tables[0], tables[1]) + label_log_likelihood(totals)
        gains = move_gains(
            problem.likelihood,
            tables[0].repeat(groups, axis=0),
            tables[1].repeat(groups, axis=0),
            totals.repeat(groups, axis=0),
            homes,
            (links[0], links[1]),
            (loops[0], loops[1]),
            np.tile(sizes, len(active)),
        ).reshape(len(active), groups, k)
        alone = (members @ members.sum(axis=1)[:, :, None])[:, :, 0] == 1
        gains[alone] = 0
        flat = gains.reshape(len(active), -1)
        rising = flat.max(axis=1) > least
        group, community = np.divmod(flat.argmax(axis=1)[rising], k)
        active = active[rising]
        if len(active) == 0:
            break
        assignments[active, group] = community
    return scores
