"""Improving a partition at fixed γ: soft EM steps, then hard moves that raise the likelihood."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import probabilities
from pcabm.model.search import tuning
from pcabm.model.search.partition import Partition, node_scores


def soften(
    problem: Problem,
    exposure: Exposure,
    labels: np.ndarray,
    k: int,
    steps: int,
    tick: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Labels after damped mean-field EM."""
    barred = problem.dyads.barred(labels, k)
    anywhere = 1 / k if barred is None else (~barred / (~barred).sum(axis=0)).T
    members = (1 - tuning.INITIAL_DOUBT) * one_hot(labels, k) + tuning.INITIAL_DOUBT * anywhere
    mean, prior = np.full(problem.n, 1 / problem.n), tuning.PRIOR_TIES
    for _ in range(steps):
        tick()
        ties = problem.towards(problem.tie_matrix, members)
        exposed = problem.towards(exposure, members)
        observed, expected = members.T @ ties, members.T @ exposed
        rates = problem.likelihood.rates(
            observed + prior, np.maximum(expected, 0) + prior * expected.sum() / observed.sum()
        )
        shares = mean @ members
        scores = node_scores(problem.likelihood.node_terms, ties, exposed, rates, shares, barred)
        change = probabilities(scores).T - members
        members += tuning.DAMPING * change
        if np.abs(change, out=change).sum() < tuning.EM_TOLERANCE * problem.n:
            break
    return np.asarray(members.argmax(axis=1))


def climb(
    partition: Partition, tick: Callable[[], None] = lambda: None, quick: bool = False
) -> tuple[Partition, bool]:
    """Move nodes while the likelihood rises. Also says whether that ran to its end.

    A ``quick`` climb takes few rounds, and works out fewer exact gains.
    """
    least = tuning.LEAST_GAIN * partition.problem.weights.sum()
    batch = partition.problem.n
    for _ in range(tuning.QUICK_ROUNDS if quick else tuning.MOVE_ROUNDS):
        tick()
        gains, nodes = partition.fixed_rate_gains, np.arange(partition.problem.n)
        if exact := bool(gains.max() <= least):
            nodes, gains = partition.refitted_gains(quick)
        best = gains.max(axis=0)
        movers = np.flatnonzero(best > least)
        movers = movers[np.argsort(-best[movers], kind="stable")][:batch]
        # Neighbours that move together can undo each other: then fewer move, the best first.
        while len(movers):
            moved = partition.after(nodes[movers], gains[:, movers].argmax(axis=0), not exact)
            needed = tuning.KEPT_PROMISE * best[movers].sum() if len(movers) > 1 else 0
            if moved.log_likelihood - partition.log_likelihood > needed:
                partition, batch = moved, 2 * len(movers)
                break
            movers = movers[: len(movers) // 2]
        else:
            return partition, True
    return partition, False
