"""The paper's algorithms, as published: SCWA, and pseudo-likelihood EM."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pcabm.model.design.dyads import Quota
from pcabm.model.design.exposure import Exposure
from pcabm.model.families.counts import Counts
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.multinomial import label_scores, softmax
from pcabm.model.search.kmeans import kmeans_by_mode
from pcabm.model.search.spectral import adjusted_embedding

OUTER_ROUNDS = 20
_INNER_STEPS = 100


def scwa(
    problem: Counts,
    exposure: Exposure,
    quota: Quota,
    rng: np.random.Generator,
    tick: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Spectral clustering with adjustment."""
    vectors = adjusted_embedding(problem, exposure, max(quota), rng, tick)
    return kmeans_by_mode(problem.dyads, vectors, quota, rng, restarts=10)


def pseudo_likelihood_rounds(
    problem: Counts,
    exposure: Exposure,
    labels: np.ndarray,
    k: int,
    tick: Callable[[], None] = lambda: None,
) -> Iterator[np.ndarray]:
    """The (n, K) memberships after each outer round, until the labels stop changing."""
    likelihood, shares, rates = problem.likelihood, None, None
    barred, settled = problem.dyads.barred(labels, k), 1e-5 * problem.weights.sum()
    for _ in range(OUTER_ROUNDS):
        members = one_hot(labels, k)
        ties, exposed = (problem.towards(m, members) for m in (problem.tie_matrix, exposure))
        if shares is None or rates is None:
            shares, rates = (
                members.mean(axis=0),
                likelihood.rates(members.T @ ties, members.T @ exposed),
            )
            # A lone node's own block is 0 / 0. Read as 0, it could never grow into a community.
            alone = np.flatnonzero(members.sum(axis=0) == 1)
            rates[:, alone, alone] = ties.sum() / exposed.sum()
        previous = -np.inf
        for _ in range(_INNER_STEPS):
            tick()
            scores = np.sum([*map(likelihood.node_terms, ties, exposed, rates)], axis=0)
            posterior, log_likelihood = softmax(scores + label_scores(shares, barred))
            shares = posterior.sum(axis=1) / problem.n
            rates = likelihood.rates(posterior @ ties, posterior @ exposed)
            if abs(log_likelihood - previous) <= settled:
                break
            previous = log_likelihood
        yield posterior.T
        updated = posterior.argmax(axis=0)
        if np.array_equal(updated, labels):
            return
        labels = updated


def pseudo_likelihood(
    problem: Counts,
    exposure: Exposure,
    labels: np.ndarray,
    k: int,
    tick: Callable[[], None] = lambda: None,
) -> tuple[np.ndarray, bool]:
    """The final memberships, and whether the labels had settled."""
    for memberships in pseudo_likelihood_rounds(problem, exposure, labels, k, tick):
        previous, labels = labels, memberships.argmax(axis=1)
    return memberships, np.array_equal(previous, labels)
