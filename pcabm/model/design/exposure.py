"""The exposure ``W_ij = θ_i θ_j exp(z_ij · γ)``, without ever holding it as a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from pcabm.covariates.term import Covariate, Pairs
from pcabm.model.design.dyads import Dyads
from pcabm.model.design.kernels import Product, Request, build_kernel


@dataclass(frozen=True)
class Moments:
    """Sums over the ordered pairs of each block: W (K, K), W·z (p, K, K), W·z·z (p, p, K, K)."""

    total: np.ndarray
    first: np.ndarray
    second: np.ndarray


class Design:
    """The covariates of one set of nodes, in standard units: ``(z − centre) / scale``.

    All coefficients inside the model are in those units.
    """

    def __init__(
        self,
        dyads: Dyads,
        covariates: Sequence[Covariate] = (),
        typical: Sequence[float] | None = None,
    ) -> None:
        self.dyads, self.n, self.p = dyads, dyads.n, len(covariates)
        self.terms = [covariate.term for covariate in covariates]
        self.names = [term.name for term in self.terms]
        self.scale = np.array([(c.high - c.low) or 1.0 for c in covariates], dtype=float)
        centred = [term.is_centred for term in self.terms]
        self.centre = np.where(centred, 0.0 if typical is None else typical, 0.0)
        self.covariates = list(map(_standardise, covariates, self.centre, self.scale))
        self.additive = {a: c.keys for a, c in enumerate(self.covariates) if c.term.is_additive}
        others = {a: c for a, c in enumerate(self.covariates) if a not in self.additive}
        self.kernel, self.profile = build_kernel(others, self.n)
        # The kernel covers all ordered pairs, so these are subtracted from every sum.
        self.excluded = dyads.excluded()
        self.excluded_values = self.values(*self.excluded)

    def values(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """(p, pairs) values of the terms."""
        z = np.empty((self.p, len(i)))
        for row, covariate in zip(z, self.covariates, strict=True):
            row[:] = covariate.between(i, j)
        return z

    def offset(self, gamma: np.ndarray) -> float | None:
        """What centring took from every ``z · γ``, or None if its exponential would overflow."""
        offset = float(gamma @ (self.centre / self.scale))
        return offset if abs(offset) < 100 else None

    def exposure(self, gamma: np.ndarray, activity: np.ndarray | None = None) -> Exposure:
        return Exposure(self, gamma, self.kernel.at(gamma), activity)


def _standardise(covariate: Covariate, centre: float, scale: float) -> Covariate:
    if covariate.term.is_additive:
        return Covariate.additive(covariate.term, (covariate.keys - centre / 2) / scale)
    low, high = (covariate.low - centre) / scale, (covariate.high - centre) / scale
    return replace(
        covariate,
        between=lambda i, j: (covariate.between(i, j) - centre) / scale,
        low=low,
        high=high,
    )


class Exposure:
    """W at one γ: a weight per node times a kernel between profiles.

    Attributes
    ----------
    activity : ndarray or None
        θ, if the nodes have one.
    node_weights : ndarray
        θ times each node's factor from the additive terms.
    surplus : ndarray
        What those and the kernel give the design's excluded pairs, which have no exposure.
    """

    def __init__(
        self, design: Design, gamma: np.ndarray, kernel: Product, activity: np.ndarray | None
    ) -> None:
        self.design, self.gamma, self.kernel, self.activity = design, gamma, kernel, activity
        exponent = np.zeros(design.n)
        for a, part in design.additive.items():
            exponent += gamma[a] * part
        self.node_weights = np.exp(exponent)
        self.surplus = np.exp(gamma @ design.excluded_values)
        if activity is not None:
            self.node_weights *= activity
            self.surplus *= activity[design.excluded[0]] * activity[design.excluded[1]]

    def with_activity(self, activity: np.ndarray) -> Exposure:
        return Exposure(self.design, self.gamma, self.kernel, activity)

    def squared(self) -> Exposure:
        """The exposure whose entries are the squares of this one's."""
        activity = None if self.activity is None else self.activity**2
        return self.design.exposure(2 * self.gamma, activity)

    def log_activity(self, pairs: Pairs) -> np.ndarray | float:
        """``log θ_i + log θ_j``."""
        if self.activity is None:
            return 0.0
        logs = np.log(np.maximum(self.activity, 1e-150))
        return np.asarray(logs[pairs[0]] + logs[pairs[1]])

    @cached_property
    def _spread(self) -> sparse.csr_array | np.ndarray:
        design = self.design
        parts = (self.node_weights, design.profile, np.arange(design.n + 1))
        matrix = sparse.csr_array(parts, shape=(design.n, design.kernel.size))
        # A sparse product's overhead outweighs a small dense one.
        return matrix.toarray() if design.n * design.kernel.size < 20_000 else matrix

    @cached_property
    def _gather(self) -> sparse.csc_array | np.ndarray:
        return self._spread.T

    @cached_property
    def _excluded(self) -> sparse.csr_array:
        return sparse.csr_array((self.surplus, self.design.excluded), shape=(self.design.n,) * 2)

    def __matmul__(self, vectors: np.ndarray) -> np.ndarray:
        """``W @ V`` for (n, m) vectors."""
        (mixed,) = self.kernel([((), self._gather @ vectors)])
        product = np.asarray(self._spread @ mixed)
        if len(self.surplus) > self.design.n:
            product -= self._excluded @ vectors
        else:
            product -= np.einsum("i,ij->ij", self.surplus, vectors)
        return product

    def _per_profile(self, labels: np.ndarray, k: int, weights: np.ndarray) -> np.ndarray:
        size = self.design.kernel.size
        return np.bincount(self.design.profile * k + labels, weights, size * k).reshape(size, k)

    def _excluded_sums(self, labels: np.ndarray, k: int, values: np.ndarray) -> np.ndarray:
        i, j = self.design.excluded
        return np.bincount(labels[i] * k + labels[j], values, k * k).reshape(k, k)

    def block_totals(self, labels: np.ndarray, k: int) -> np.ndarray:
        """``E = MᵀWM`` for hard labels."""
        mass = self._per_profile(labels, k, self.node_weights)
        (mixed,) = self.kernel([((), mass)])
        return np.asarray(mass.T @ mixed - self._excluded_sums(labels, k, self.surplus))

    def moments(self, labels: np.ndarray, k: int) -> Moments:
        """Block sums of W, W·z and W·z·zᵀ."""
        design, p = self.design, self.design.p
        additive = design.additive
        orders = [by for r in range(3) for by in combinations_with_replacement(range(p), r)]
        mass = {
            by: self._per_profile(labels, k, _times(self.node_weights, [additive[a] for a in by]))
            for by in orders
            if all(a in additive for a in by)
        }
        requests: list[Request] = [
            (by, mass[()]) for by in orders if not any(a in additive for a in by)
        ]
        mixed = dict(zip((by for by, _ in requests), self.kernel(requests), strict=True))
        crossed = dict(zip(additive, self.kernel([((), mass[a,]) for a in additive]), strict=True))

        moments = Moments(np.empty((k, k)), np.empty((p, k, k)), np.empty((p, p, k, k)))
        for by in orders:
            at_ends = tuple(a for a in by if a in additive)
            sums = mass[at_ends].T @ mixed[tuple(a for a in by if a not in additive)]
            if len(at_ends) == 2:  # (x_i + x_j)(y_i + y_j) also has a factor at each end
                sums += mass[at_ends[:1]].T @ crossed[at_ends[1]]
            if at_ends:
                sums = sums + sums.T
            surplus = _times(self.surplus, [design.excluded_values[a] for a in by])
            sums -= self._excluded_sums(labels, k, surplus)
            target = (moments.total, moments.first, moments.second)[len(by)]
            target[by] = target[by[::-1]] = sums
        return moments


def _times(values: np.ndarray, factors: Sequence[np.ndarray]) -> np.ndarray:
    for factor in factors:
        values = values * factor
    return values
