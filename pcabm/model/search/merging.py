"""Merging many small groups into K communities, on their block tables alone."""

from __future__ import annotations

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.design.dyads import Quota
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import label_log_likelihood
from pcabm.model.likelihoods.poisson import Poisson
from pcabm.model.search import tuning
from pcabm.model.search.gains import merge_gains, move_gains
from pcabm.model.search.partition import Partition


def best_merges(fine: Partition, quota: Quota, rng: np.random.Generator) -> list[np.ndarray]:
    """Distinct assignments of the groups to communities, the likeliest first.

    Every community keeps a group. Groups are impure, so leaving one empty would often look best
    here although moving single nodes goes on to find something better.
    """
    groups, tables = fine.k, (fine.observed, fine.expected, fine.sizes)
    modes = fine.problem.dyads.community_modes(fine.labels, groups)
    wanted = np.minimum(quota, np.bincount(modes))
    if groups == (k := int(wanted.sum())):
        return [np.arange(groups)]

    def at_random() -> np.ndarray:
        assignment = np.empty(groups, dtype=np.intp)
        for mode, number in enumerate(wanted):
            own = modes == mode
            assignment[own] = wanted[:mode].sum() + rng.permutation(own.sum()) % number
        return assignment

    restarts = min(tuning.MERGE_BATCH_ENTRIES // (groups * k * k), tuning.MERGE_RESTARTS)
    starts = [at_random() for _ in range(restarts)]
    assignments = np.array([_agglomerate(fine.problem.likelihood, *tables, modes, wanted), *starts])
    scores = _improve(fine.problem, *tables, modes, assignments, k)
    _, distinct = np.unique(-scores.round(6), return_index=True)
    return list(assignments[distinct])


def mergeable(modes: np.ndarray, wanted: np.ndarray | int = 1) -> Pairs:
    """The couples of groups that share a mode which has more groups than are wanted."""
    groups = np.arange(len(modes))
    a, b = np.nonzero(groups[:, None] < groups)
    allowed = (modes[a] == modes[b]) & (np.bincount(modes) > wanted)[modes[a]]
    return a[allowed], b[allowed]


def _agglomerate(
    likelihood: Poisson,
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    modes: np.ndarray,
    wanted: np.ndarray,
) -> np.ndarray:
    """Join the pairs of groups that lose least, several at a time while many are left."""
    assignment = np.arange(len(sizes))
    while (surplus := np.bincount(modes) - wanted).any():
        a, b = mergeable(modes, wanted)
        gains = merge_gains(likelihood, observed, expected, sizes, (a, b))
        target, taken = np.arange(len(sizes)), set[int]()
        at_once = max(1, surplus.sum() // tuning.MERGED_AT_ONCE)
        for best in np.argsort(-gains, kind="stable")[:at_once]:
            if taken.isdisjoint((a[best], b[best])) and surplus[modes[a[best]]]:
                target[b[best]] = a[best]
                taken.update((a[best], b[best]))
                surplus[modes[a[best]]] -= 1
        is_kept = target == np.arange(len(target))
        kept, target = np.flatnonzero(is_kept), (is_kept.cumsum() - 1)[target]
        joining = one_hot(target, len(kept))
        observed, expected = joining.T @ observed @ joining, joining.T @ expected @ joining
        sizes, modes, assignment = sizes @ joining, modes[kept], target[assignment]
    return assignment


def _improve(
    problem: Problem,
    observed: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    modes: np.ndarray,
    assignments: np.ndarray,
    k: int,
) -> np.ndarray:
    """Steepest ascent on every assignment at once, in place. Returns their scores."""
    groups, roles = len(sizes), len(observed)
    scores, active = np.empty(len(assignments)), np.arange(len(assignments))
    least = tuning.LEAST_GAIN * observed.sum()
    for _ in range(tuning.MERGE_MOVES_PER_GROUP * groups):
        members = one_hot(assignments[active], k)
        homes = assignments[active].ravel()
        units = np.arange(len(homes)) % groups
        tables, links, loops = [], [], []
        for table in (observed, expected):
            towards, inside = table[:, None] @ members, table[0].diagonal()
            tables.append(members.transpose(0, 2, 1) @ towards)
            links.append((towards - inside[:, None] * members).reshape(roles, -1, k))
            loops.append(inside[units])
        totals = sizes @ members
        ties = problem.block_score(tables[0], tables[1]).sum(axis=0)
        scores[active] = ties + label_log_likelihood(totals)
        gains = move_gains(
            problem.likelihood,
            tables[0].repeat(groups, axis=1),
            tables[1].repeat(groups, axis=1),
            totals.repeat(groups, axis=0),
            homes,
            (links[0], links[1]),
            (loops[0], loops[1]),
            sizes[units],
        ).reshape(len(active), groups, k)
        alone = (members @ members.sum(axis=1)[:, :, None])[:, :, 0] == 1
        gains[alone] = 0
        if modes.any():
            gains[(modes @ members > 0)[:, None, :] != modes[:, None]] = 0
        flat = gains.reshape(len(active), -1)
        rising = flat.max(axis=1) > least
        group, community = np.divmod(flat.argmax(axis=1)[rising], k)
        active = active[rising]
        if len(active) == 0:
            break
        assignments[active, group] = community
    return scores
