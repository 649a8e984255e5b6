"""The paper's algorithms, as published: SCWA, and pseudo-likelihood EM."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pcabm.model.coefficients import block_rates
from pcabm.model.exposure import Exposure
from pcabm.model.moves import log_scores, one_hot, softmax
from pcabm.model.problem import Problem
from pcabm.model.spectral import adjusted_embedding, kmeans

OUTER_ROUNDS = 20
_INNER_STEPS = 100


def scwa(
    problem: Problem,
    gamma: np.ndarray,
    k: int,
    rng: np.random.Generator,
    tick: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Spectral clustering with adjustment."""
    return kmeans(adjusted_embedding(problem, gamma, k, rng, tick), k, rng, restarts=10)


def pseudo_likelihood_rounds(
    problem: Problem,
    exposure: Exposure,
    labels: np.ndarray,
    k: int,
    tick: Callable[[], None] = lambda: None,
) -> Iterator[np.ndarray]:
    """The (n, K) memberships after each outer round, until the labels stop changing."""
    shares = rates = None
    for _ in range(OUTER_ROUNDS):
        members = one_hot(labels, k)
        ties, reach = problem.adjacency @ members, exposure @ members
        if shares is None or rates is None:
            shares, rates = members.mean(axis=0), block_rates(members.T @ ties, members.T @ reach)
            # A lone node's own block is 0 / 0. Read as 0, it could never grow into a community.
            alone = np.flatnonzero(members.sum(axis=0) == 1)
            rates[alone, alone] = ties.sum() / reach.sum()
        previous = -np.inf
        for _ in range(_INNER_STEPS):
            tick()
            posterior, height = softmax(log_scores(ties, reach, rates, shares))
            shares = posterior.mean(axis=1)
            rates = block_rates(posterior @ ties, posterior @ reach)
            if abs(height - previous) <= 1e-5 * problem.weights.sum():
                break
            previous = height
        yield posterior.T
        updated = posterior.argmax(axis=0)
        if np.array_equal(updated, labels):
            return
        labels = updated


def pseudo_likelihood(
    problem: Problem,
    exposure: Exposure,
    labels: np.ndarray,
    k: int,
    tick: Callable[[], None] = lambda: None,
) -> tuple[np.ndarray, bool]:
    """The final memberships, and whether the labels had settled."""
    for memberships in pseudo_likelihood_rounds(problem, exposure, labels, k, tick):
        previous, labels = labels, memberships.argmax(axis=1)
    return memberships, np.array_equal(previous, labels)
