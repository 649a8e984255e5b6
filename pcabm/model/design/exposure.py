"""The exposure ``W_ij = θ_i θ_j exp(z_ij · γ)``, without ever holding it as a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pcabm.covariates.term import Covariate, Pairs
from pcabm.model.design.classes import Classes
from pcabm.model.design.dyads import Dyads
from pcabm.model.design.kernels import Masked, Sided, build_kernel, exact_twin
from pcabm.model.design.products import Kernel, Product


class Design:
    """The covariates of one set of nodes, in standard units: ``(z − centre) / scale``.

    All coefficients inside the model are in those units. ``covariates`` are by node, as are those
    ``given`` in their own units. Everything else here is by end, of which there are ``n``.
    """

    def __init__(
        self,
        dyads: Dyads,
        covariates: Sequence[Covariate] = (),
        typical: Sequence[float] | None = None,
    ) -> None:
        self.dyads, self.n, self.p = dyads, dyads.n_ends, len(covariates)
        self.terms = [covariate.term for covariate in covariates]
        self.names = [term.name for term in self.terms]
        self.scale = np.array([(c.high - c.low) or 1.0 for c in covariates], dtype=float)
        centred = [term.is_centred for term in self.terms]
        self.centre = np.where(centred, 0.0 if typical is None else typical, 0.0)
        self.covariates = list(map(_standardise, covariates, self.centre, self.scale))
        self.additive = {
            a: self._end_parts(c.keys) for a, c in enumerate(self.covariates) if c.term.is_additive
        }
        self.fixed = np.array([term.is_fixed for term in self.terms], dtype=bool)
        self.given = list(covariates)
        # The kernel covers all ordered pairs, so these are subtracted from every sum.
        self.excluded = dyads.excluded()
        self.excluded_values = self.values(*self.excluded)

    @cached_property
    def _kernel_and_profile(self) -> tuple[Kernel, np.ndarray]:
        """Made when first needed, since a model of the tied pairs alone has no use for them."""
        dyads, others = self.dyads, self.kernel_terms
        assert not dyads.is_grouped, "Each group has a kernel of its own."
        kernel, profile = build_kernel(others, dyads.n)
        if dyads.sides is not None:
            profile = dyads.sides * kernel.size + dyads.at_ends(profile)
            kernel = Sided.of(kernel, others, dyads.n)
        if dyads.absence is None:
            return kernel, profile
        return (masked := Masked(kernel)), masked.profile(profile, dyads.absence)

    @property
    def kernel(self) -> Kernel:
        return self._kernel_and_profile[0]

    @property
    def profile(self) -> np.ndarray:
        """Each end's row in the kernel."""
        return self._kernel_and_profile[1]

    def take(self, rows: Sequence[int] | np.ndarray) -> Design:
        """The design with only the terms at these positions."""
        if list(rows) == list(range(self.p)):
            return self
        return Design(self.dyads, [self.given[a] for a in rows], list(self.centre[list(rows)]))

    def among(self, positions: np.ndarray) -> Design:
        """The same terms, in the same units, on the nodes at these positions."""
        given = [covariate.among(positions) for covariate in self.given]
        design = Design(self.dyads.among(positions), given, list(self.centre))
        design.fixed = self.fixed
        return design

    def freed(self) -> Design:
        """The design in which any offsets have a coefficient to estimate."""
        if not self.fixed.any():
            return self
        freed = Design(self.dyads, self.given, list(self.centre))
        freed.fixed[:] = False
        return freed

    def pinned(self, exposure: Exposure) -> Exposure:
        """The exposure with the coefficient of any offset at 1."""
        gamma = np.where(self.fixed, self.scale, exposure.gamma)
        if np.array_equal(gamma, exposure.gamma):
            return exposure
        return self.exposure(gamma, exposure.activity)

    def _end_parts(self, keys: np.ndarray) -> np.ndarray:
        parts = self.dyads.at_ends(keys)
        return parts if keys.ndim == 1 else parts[np.arange(self.n), self.dyads.sides]

    def values(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """(p, pairs) values of the terms."""
        z = np.empty((self.p, len(i)))
        if self.p:
            i, j = self.dyads.oriented(i, j)
        for row, covariate in zip(z, self.covariates, strict=True):
            row[:] = covariate.between(i, j)
        return z

    @cached_property
    def exact_kernel(self) -> Kernel | None:
        """A slow twin of the kernel, if that one interpolates."""
        return exact_twin(self.kernel)

    @property
    def kernel_terms(self) -> dict[int, Covariate]:
        return {a: c for a, c in enumerate(self.covariates) if a not in self.additive}

    @cached_property
    def classes(self) -> Classes:
        return Classes.affordable(self.dyads, self.kernel_terms, self.profile)

    @cached_property
    def every_pair(self) -> Pairs:
        return self.dyads.every()

    def offset(self, gamma: np.ndarray) -> float | None:
        """What centring took from every ``z · γ``, or None if its exponential would overflow."""
        offset = float(gamma @ (self.centre / self.scale))
        return offset if abs(offset) < 100 else None

    def exposure(self, gamma: np.ndarray, activity: np.ndarray | None = None) -> Exposure:
        return Exposure(self, gamma, activity)


def _standardise(covariate: Covariate, centre: float, scale: float) -> Covariate:
    if covariate.term.is_additive:
        return Covariate.additive(covariate.term, (covariate.keys - centre / 2) / scale)
    low, high = (covariate.low - centre) / scale, (covariate.high - centre) / scale
    of_chord = covariate.of_chord
    return replace(
        covariate,
        of_chord=of_chord and (lambda chord: (of_chord(chord) - centre) / scale),
        between=lambda i, j: (covariate.between(i, j) - centre) / scale,
        low=low,
        high=high,
    )


class Exposure:
    """W at one γ: a weight per end times a kernel between profiles.

    Attributes
    ----------
    activity : ndarray or None
        θ by end, if the nodes have one.
    node_weights : ndarray
        θ times each node's factor from the additive terms.
    surplus : ndarray
        What those and the kernel give the design's excluded pairs, which have no exposure.
    activities : tuple
        For a model of several members, each one's θ, if those are known.
    """

    def __init__(self, design: Design, gamma: np.ndarray, activity: np.ndarray | None) -> None:
        self.design, self.gamma, self.activity = design, gamma, activity
        self.activities: tuple[np.ndarray | None, ...] = ()
        self.node_weights = np.ones(design.n)
        if design.additive:
            np.exp(
                sum(gamma[a] * part for a, part in design.additive.items()), out=self.node_weights
            )
        self.surplus = np.exp(gamma @ design.excluded_values)
        if activity is not None:
            self.node_weights *= activity
            self.surplus *= activity.take(design.excluded[0]) * activity.take(design.excluded[1])

    @cached_property
    def kernel(self) -> Product:
        return self.design.kernel.at(self.gamma)

    def with_activity(self, activity: np.ndarray) -> Exposure:
        exposure = Exposure(self.design, self.gamma, activity)
        exposure.kernel = self.kernel
        return exposure

    def squared(self) -> Exposure:
        """The exposure whose entries are the squares of this one's."""
        activity = None if self.activity is None else self.activity**2
        return self.design.exposure(2 * self.gamma, activity)

    def log_activity(self, pairs: Pairs) -> np.ndarray | float:
        """``log θ_i + log θ_j``."""
        if self.activity is None:
            return 0.0
        return np.asarray(self._logs.take(pairs[0]) + self._logs.take(pairs[1]))

    @cached_property
    def _logs(self) -> np.ndarray:
        assert self.activity is not None
        return np.asarray(np.log(np.maximum(self.activity, 1e-150)))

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
        dyads = self.design.dyads
        if len(dyads.omitted[0]) or dyads.absence is not None:
            product -= self._excluded @ vectors
        elif dyads.roles == 2:
            product[: dyads.n] -= self.surplus[: dyads.n, None] * vectors[dyads.n :]
            product[dyads.n :] -= self.surplus[dyads.n :, None] * vectors[: dyads.n]
        elif len(self.surplus):
            product -= np.einsum("i,ij->ij", self.surplus, vectors)
        return product
