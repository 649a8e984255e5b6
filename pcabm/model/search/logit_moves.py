"""Where each node belongs under the logit model, and moves that raise its likelihood."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import entr, expit, xlogy

from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.solution import Solution
from pcabm.model.families import pair_solver
from pcabm.model.families.logit import LogitProblem
from pcabm.model.likelihoods import bernoulli
from pcabm.model.likelihoods.multinomial import label_log_likelihood, log_shares, softmax
from pcabm.model.search import tuning
from pcabm.model.search.evidence import log_marginal


def node_scores(
    problem: LogitProblem, labels: np.ndarray, exposure: Exposure, rates: np.ndarray, steps: int = 0
) -> np.ndarray:
    """(K, n) log-probability of each node's ties and label, were it in each community.

    A node's activity is refitted for each: by ``steps`` of Newton's method, and then by the gain
    that is left, which is exact where ties are rare.
    """
    dyads, k = problem.dyads, len(rates) // problem.dyads.roles
    own, other = np.concatenate(problem.pairs), np.concatenate(problem.pairs[::-1])
    tied, offsets = np.tile(problem.responses, 2), np.tile(problem.offsets(exposure), 2)
    # Each pair is here twice, once for each of its ends to be moved.
    cells = own // dyads.n * k * len(rates) + dyads.end_labels(labels, k).take(other)
    logs, degrees = np.log(np.maximum(rates, 1e-150)).ravel(), problem.strength
    scores = np.empty((k, dyads.n))

    def by_end(values: np.ndarray) -> np.ndarray:
        return np.bincount(own, values, dyads.n_ends)

    for community in range(k):
        linear = offsets + logs[community * len(rates) :].take(cells)
        gains = np.zeros(dyads.n_ends)
        for step in range((steps + 1) * problem.has_activity):
            chances = expit(linear)
            fitted, variance = by_end(chances) + 1e-100, by_end(chances * (1 - chances)) + 1e-100
            if step < steps:
                linear += ((degrees - fitted) / variance).clip(-2, 2).take(own)
            else:
                gaps = np.maximum(by_end(1 - chances), 1e-100), by_end(1 - tied)
                # This is exact too if all of an end's pairs have the same chance.
                gains = xlogy(degrees, degrees / fitted) + xlogy(gaps[1], gaps[1] / gaps[0])
                gains *= np.minimum(fitted * gaps[0] / (fitted + gaps[0]) / variance, 10)
        scores[community] = dyads.by_node(
            by_end(tied * linear - bernoulli.softplus(linear)) + gains
        )
    scores += log_shares(np.bincount(labels, minlength=k) / dyads.n)
    if (barred := dyads.barred(labels, k)) is not None:
        scores[barred] = -np.inf
    return scores


def memberships(problem: LogitProblem, solution: Solution) -> np.ndarray:
    """(n, K) probability of each node's community, given the parameters and all the others."""
    parameters = solution.exposure, solution.rates
    return softmax(node_scores(problem, solution.labels, *parameters, tuning.ACTIVITY_STEPS))[0].T


class Peak(NamedTuple):
    """Estimates for one partition, and its marginal likelihood at their exposure."""

    solution: Solution
    score: float


class Climber:
    """Moves of nodes that raise the marginal likelihood, and never empty a community.

    With the block odds integrated out, a node cannot bend them towards where it already is. In
    small networks that places more nodes rightly than the likelihood does. Without ``refit``, γ
    stays where it starts.
    """

    def __init__(
        self,
        problem: LogitProblem,
        start: Exposure,
        tick: Callable[[], None] = lambda: None,
        refit: bool = True,
    ) -> None:
        self._problem, self._start, self._tick, self._refit = problem, start, tick, refit
        self._tops: dict[bytes, tuple[Peak, bool]] = {}

    def climb(self, labels: np.ndarray) -> tuple[Peak, bool]:
        """The local maximum above these labels, and whether the climb ran to its end."""
        here, passed = self._estimate(labels, self._start), []
        while (key := here.solution.labels.tobytes()) not in self._tops:
            passed.append(key)
            better = self._step(here)
            if better is None or len(passed) == tuning.LOGIT_ROUNDS:
                self._tops[key] = here, better is None
            else:
                here = better
        # Climbs from different starts soon meet.
        self._tops.update(dict.fromkeys(passed, self._tops[key]))
        return self._tops[key]

    def _estimate(self, labels: np.ndarray, start: Exposure) -> Peak:
        self._tick()
        problem, labels = self._problem, self._problem.dyads.numbered(labels)
        solution = pair_solver.solve(
            problem,
            labels,
            start,
            tuning.LOGIT_TOLERANCE,
            hold_gamma=not self._refit,
        )
        return Peak(solution, log_marginal(problem, labels, solution.exposure))

    def _step(self, here: Peak) -> Peak | None:
        problem, solution, everyone = self._problem, here.solution, np.arange(self._problem.n)
        scores = node_scores(problem, solution.labels, solution.exposure, solution.rates)
        gains = scores - scores[solution.labels, everyone]
        gains[solution.labels, everyone] = -np.inf
        gains[:, np.bincount(solution.labels)[solution.labels] == 1] = -np.inf
        targets, best = gains.argmax(axis=0), gains.max(axis=0)
        order, rising = np.argsort(-best, kind="stable"), int((best > tuning.LOGIT_TOLERANCE).sum())
        # Neighbours that move together can undo each other: then fewer move, the best first.
        batches = [order[: rising >> halvings] for halvings in range(rising.bit_length())]
        trials = min(
            int(tuning.LOGIT_TRIAL_PAIRS // len(problem.responses)), tuning.MOST_LOGIT_TRIALS
        )
        close = order[min(rising, 1) :][:trials]
        start = solution.exposure if solution.estimable.all() else self._start
        for nodes in [*batches, *close[best[close] > -tuning.LOGIT_DOUBT, None]]:
            labels = solution.labels.copy()
            labels[nodes] = targets[nodes]
            if not np.bincount(labels, minlength=solution.k).all():
                continue
            if (moved := self._estimate(labels, start)).score > here.score + tuning.LOGIT_TOLERANCE:
                return moved
        return None


def tie_score(problem: LogitProblem, labels: np.ndarray, exposure: Exposure) -> float:
    """The ties' log-likelihood at an exposure, with the likeliest block odds."""
    k = labels.max() + 1
    rates, ends = (
        pair_solver.block_rates(problem, labels, exposure),
        problem.dyads.end_labels(labels, k),
    )
    return bernoulli.log_likelihood(
        problem.responses, pair_solver.predictors(problem, ends, exposure, rates)
    )


def variational_bound(
    problem: LogitProblem, labels: np.ndarray, exposure: Exposure, variance: float
) -> float:
    """As :func:`pcabm.model.search.support.variational_bound`, at the hard labels' block odds."""
    dyads, k = problem.dyads, labels.max() + 1
    rates = pair_solver.block_rates(problem, labels, exposure)
    soft = softmax(node_scores(problem, labels, exposure, rates))[0]
    first, second = (soft[:, nodes] for nodes in dyads.oriented(*problem.pairs))
    offsets, ties = problem.offsets(exposure), 0.0
    logs = np.log(np.maximum(rates[:k, -k:], 1e-150))
    for a, b in np.ndindex(k, k):
        shares = first[a] * second[b]
        likely = np.flatnonzero(shares > 1e-9)
        linear = offsets[likely] + logs[a, b]
        ties += shares[likely] @ (problem.responses[likely] * linear - bernoulli.softplus(linear))
    softened = ties / variance + label_log_likelihood(soft.sum(axis=1)) + entr(soft).sum()
    hard = tie_score(problem, labels, exposure) / variance + label_log_likelihood(
        np.bincount(labels)
    )
    return float(max(hard, softened))
