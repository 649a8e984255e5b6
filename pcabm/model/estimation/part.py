"""What a family hands to the chain over partitions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcabm.covariates.term import NO_PAIRS, Pairs
from pcabm.model.design.classes import Classes
from pcabm.model.design.dyads import Dyads
from pcabm.model.labels import one_hot

CURVE_POINTS = np.linspace(-40, 40, 5121)
"""The predictors at which a family tabulates its cumulant."""


@dataclass(frozen=True, eq=False)
class Part:
    """One set of observed pairs at one exposure. A model's parts share nothing but the labels.

    With β the log of its block's rate, a pair's log-likelihood is ``A β − cumulant(β + x)`` plus a
    constant. The *offsets* x are such that β = 0 fits best without communities. In a *normal* part
    only the tied pairs count, and it is ``A β − precision · β² / 2``.

    Attributes
    ----------
    weights : csr_array
        A, between ends.
    excluded : pair of ndarray
        The ordered pairs of ends that ``table`` covers, but that were not observed.
    mass, table : ndarray
        Where the cumulant is the exponential, ``exp(x)`` is the product of the two ends' masses and
        the table's entry for their classes. Otherwise every mass is 1, and the entry is x's place
        on the ``grid``: 2.25 counts for three quarters at point 2, and one quarter at point 3.
    log_likelihood : float
        At β = 0.
    curves : ndarray of shape (3, points), or None
        The cumulant and its two derivatives at :data:`CURVE_POINTS`, if it is not the exponential.
    exact_reach : callable or None
        If the table is only approximate: from labels and K, each end's sum of ``exp(x)`` towards
        each community.
    precisions : ndarray or None
        For a normal part, one for each entry of ``weights``.
    """

    dyads: Dyads
    weights: sparse.csr_array
    excluded: Pairs
    classes: Classes
    mass: np.ndarray
    table: np.ndarray
    log_likelihood: float
    grid: np.ndarray | None = None
    curves: np.ndarray | None = None
    exact_reach: Callable[[np.ndarray, int], np.ndarray] | None = None
    precisions: np.ndarray | None = None

    @classmethod
    def normal(
        cls, dyads: Dyads, weights: sparse.csr_array, precisions: np.ndarray, log_likelihood: float
    ) -> Part:
        """Its table is empty, so all of its exposure is what the table misses."""
        classes = Classes.of(dyads, {}, [])
        listed = sparse.csr_array((precisions, weights.indices, weights.indptr), weights.shape)
        return cls(
            dyads,
            weights,
            NO_PAIRS,
            classes,
            mass=np.zeros(dyads.n_ends),
            table=np.zeros((len(classes.span), 1)),
            log_likelihood=log_likelihood,
            exact_reach=lambda labels, k: listed @ dyads.at_ends(one_hot(labels, k)),
            precisions=precisions,
        )
