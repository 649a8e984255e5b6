"""Cutting every community in two, all at once, along the ties that its blocks leave unexplained."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pcabm.model.design.blocks import Blocks
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.ties import Ties
from pcabm.model.labels import one_hot
from pcabm.model.likelihoods.poisson import Poisson
from pcabm.model.search.spectral import mode_means

_INNER_STEPS = 24
# These cost K times as much as the inner ones, and the chain mends the rest.
_OUTER_STEPS = 8
_SHIFT = 1 / 3  # Added to the eigenvalues, so that the largest is the largest in magnitude too.


def sides(
    ties: Ties,
    exposure: Exposure,
    labels: np.ndarray,
    rng: np.random.Generator,
    inwards: bool,
    tick: Callable[[], None],
) -> np.ndarray:
    """Each node's side of a cut. Every community of two nodes or more has both sides.

    A cut ``inwards`` finds halves that tie more among themselves. Any other finds halves whose ties
    go to different nodes anywhere, such as a core and its periphery.
    """
    dyads, sizes = ties.dyads, np.bincount(labels)
    blocks = Blocks(exposure, labels, len(sizes))
    rates = Poisson().rates(ties.observed(labels, len(sizes)), blocks.totals())
    inwards = inwards and dyads.n_modes == 1  # With two modes, no tie lies within a community.
    product = (_inner if inwards else _outer)(ties, blocks, rates, dyads.at_ends(labels))
    vector = rng.standard_normal(ties.n)
    for _ in range(_INNER_STEPS if inwards else _OUTER_STEPS):
        tick()
        # In a tiny network the activities can run away. Any cut will do there.
        with np.errstate(over="ignore", invalid="ignore"):
            vector = product(vector)
            lengths = np.sqrt(np.bincount(labels, vector**2) / sizes)
            vector /= np.where(lengths > 0, lengths, 1)[labels]
    side, last = vector > 0, np.zeros(len(sizes), dtype=np.intp)
    last[labels] = np.arange(len(labels))
    side[last[np.bincount(labels, side) % sizes == 0]] ^= True
    return side


def _inner(
    ties: Ties, blocks: Blocks, rates: np.ndarray, at_ends: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    dyads = ties.dyads
    within = ties.subset(at_ends[ties.ties[0]] == at_ends[ties.ties[1]])
    shrink = (within.strength + within.strength.mean() + ties.weights.mean()) ** -0.5
    own_rates = rates * np.tile(np.eye(blocks.k // dyads.roles), (dyads.roles,) * 2)

    def product(vector: np.ndarray) -> np.ndarray:
        shrunk = shrink * dyads.at_ends(vector)
        ((fitted, _),) = blocks.products(own_rates, [shrunk])
        residual = dyads.by_node(shrink * (within.tie_matrix @ shrunk - fitted))
        return np.asarray(residual / dyads.roles + _SHIFT * vector)

    return product


def _outer(
    ties: Ties, blocks: Blocks, rates: np.ndarray, at_ends: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    dyads, exposure, k = ties.dyads, blocks.exposure, blocks.k // ties.dyads.roles
    shrink = (ties.strength + mode_means(dyads, ties.strength)) ** -0.5
    members = one_hot(at_ends, k)
    by_end = rates.reshape(len(rates), dyads.roles, k).sum(axis=1)[blocks.labels]

    def product(vector: np.ndarray) -> np.ndarray:
        columns = members * (shrink * dyads.at_ends(vector))[:, None]
        there = ties.tie_matrix @ columns - (exposure @ columns) * by_end
        there *= np.square(shrink)[:, None]
        back = ties.tie_matrix @ there - exposure @ (there * by_end)
        return dyads.by_node(shrink * back[np.arange(dyads.n_ends), at_ends])

    return product
