"""What estimation gives for one partition, and the Newton step in γ that leads there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.errors import CovariateError
from pcabm.model.design.dyads import block_codes
from pcabm.model.design.exposure import Exposure

MAX_STEPS = 100
MAX_HALVINGS = 30
_MAX_SWEEPS = 500
RUNAWAY = (
    "The effects cannot be estimated, because there are too few ties for this many terms and "
    "communities. Remove some terms, lower K, or fit without degree correction."
)


def spectrum(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and eigenvectors of symmetric matrices. Refuses those that have overflowed."""
    if not np.isfinite(matrices).all():
        raise CovariateError(RUNAWAY)
    return np.linalg.eigh(matrices)


@dataclass(frozen=True, eq=False)
class Curvature:
    """The information about γ, split into the directions that the data do and don't determine.

    ``root`` (p, firm) is a square root of its inverse. ``flat_directions`` (p, flat) are in units
    of the terms' ``sizes``.
    """

    root: np.ndarray
    flat_directions: np.ndarray
    sizes: np.ndarray
    information: np.ndarray

    @classmethod
    def of(
        cls,
        information: np.ndarray,
        squares: np.ndarray,
        total: float,
        flat: float,
        fixed: np.ndarray,
    ) -> Curvature:
        """A direction is flat if its information is below ``flat`` times its sum of squares.

        The ``fixed`` terms are neither firm nor flat, so no step moves them.
        """
        sizes = np.sqrt(np.maximum(squares, 0))
        # A term that is 0 on every pair leaves only rounding from subtracting the self-pairs.
        sizes[sizes**2 <= 1e-15 * max(total, 0)] = np.inf
        information = information * np.outer(~fixed, ~fixed)
        values, axes = spectrum((information / np.outer(sizes, sizes))[np.ix_(~fixed, ~fixed)])
        vectors = np.eye(len(fixed))[:, ~fixed] @ axes
        firm = values > flat
        root = vectors[:, firm] / sizes[:, None] / np.sqrt(values[firm])
        return cls(root, vectors[:, ~firm], np.where(np.isinf(sizes), 1, sizes), information)

    @classmethod
    def joined(cls, parts: Sequence[Curvature], rows: np.ndarray) -> Curvature:
        """Of parts that share no term. ``rows`` picks each term from theirs, end to end."""
        root, flat, information = (
            _on_diagonal([getattr(part, name) for part in parts])[rows]
            for name in ("root", "flat_directions", "information")
        )
        sizes = np.concatenate([part.sizes for part in parts])
        return cls(root, flat, sizes[rows], information[:, rows])

    def divided(self, variance: float) -> Curvature:
        """Of the same log-likelihood, divided by a variance."""
        deviation = np.sqrt(variance)
        return Curvature(
            self.root * deviation,
            self.flat_directions,
            self.sizes / deviation,
            self.information / variance,
        )

    @property
    def inverse(self) -> np.ndarray:
        return np.asarray(self.root @ self.root.T)

    @property
    def flat_terms(self) -> np.ndarray:
        return np.asarray(np.square(self.flat_directions).sum(axis=1) > 1e-6)

    def step(
        self, gradient: np.ndarray, gamma: np.ndarray, penalty: np.ndarray | None
    ) -> tuple[np.ndarray, float]:
        """Newton's step, and the gain that it promises. ``penalty`` is the cost of each ``|γ|``."""
        if penalty is None:
            step = self.inverse @ gradient
            return step, float(gradient @ step / 2)
        # Coordinate descent solves the lasso on the likelihood's quadratic model.
        information, target = self.information, gamma.copy()
        for _ in range(_MAX_SWEEPS):
            before = target.copy()
            for a in np.flatnonzero(np.diag(information) > 1e-8 * self.sizes**2):
                pull = (
                    gradient[a] - information[a] @ (target - gamma) + information[a, a] * target[a]
                )
                # The margin keeps rounding from admitting the twin of a term that is in.
                excess = max(abs(pull) - penalty[a] * (1 + 1e-9 * (target[a] == 0)), 0)
                target[a] = np.sign(pull) * excess / information[a, a]
            if np.abs(target - before).max(initial=0) < 1e-10:
                break
        step, saved = target - gamma, charge(gamma, penalty) - charge(target, penalty)
        return step, float(gradient @ step - step @ information @ step / 2 + saved)


def _on_diagonal(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """SciPy's ``block_diag`` takes longer over such small blocks than all the algebra does."""
    matrix, row, column = np.zeros(np.sum([block.shape for block in blocks], axis=0)), 0, 0
    for block in blocks:
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return matrix


def charge(gamma: np.ndarray, penalty: np.ndarray | None) -> float:
    return 0.0 if penalty is None else float(penalty @ np.abs(gamma))


def safe_length(gamma: np.ndarray, step: np.ndarray) -> float:
    """The share of a step that cannot overflow."""
    return float(min(1.0, ((8 + np.abs(gamma)) / (np.abs(step) + 1e-300)).min(initial=1)))


def is_running(gamma: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Where the likelihood has no maximum, it stops rising while the steps stay long."""
    return np.asarray(np.abs(step) > 0.02 + 1e-3 * np.abs(gamma))


@dataclass(frozen=True, eq=False)
class Solution:
    """The likeliest parameters for given labels.

    Attributes
    ----------
    observed, expected, rates : ndarray
        The block tables O, E and B.
    gradient : ndarray
        The slope in γ, which is 0 unless there is a penalty.
    end_parts, block_parts : ndarray of shape (p, ends) or 0, and (p, K, K)
        Each term's regression on the ends and the blocks.
    absorbed, infinite : ndarray
        Marks on the terms that say nothing at any γ, and on those whose estimate runs away.
    variance : float
        σ², for a family that has one.
    parts : tuple of Solution
        Those of the problem's members, if it has several.
    groups : tuple of Solution
        Those of its groups, if it has any.
    """

    labels: np.ndarray
    exposure: Exposure
    observed: np.ndarray
    rates: np.ndarray
    expected: np.ndarray
    curvature: Curvature
    gradient: np.ndarray
    end_parts: np.ndarray | float
    block_parts: np.ndarray
    absorbed: np.ndarray
    infinite: np.ndarray
    converged: bool
    log_likelihood: float
    variance: float = 1.0
    parts: tuple[Solution, ...] = ()
    groups: tuple[Solution, ...] = ()

    @property
    def components(self) -> tuple[Solution, ...]:
        """One for each of :attr:`Problem.components`."""
        return tuple(own for part in self.parts for own in part.components) or (self,)

    @property
    def gamma(self) -> np.ndarray:
        return self.exposure.gamma

    @property
    def k(self) -> int:
        return len(self.rates) // self.exposure.design.dyads.roles

    @property
    def end_labels(self) -> np.ndarray:
        return self.exposure.design.dyads.end_labels(self.labels, self.k)

    @property
    def estimable(self) -> np.ndarray:
        return np.asarray(~(self.absorbed | self.infinite))

    def means(self, pairs: Pairs, values: np.ndarray) -> np.ndarray:
        """The fitted counts of some pairs, from the terms' values on them."""
        means = np.exp(self.gamma @ values + self.exposure.log_activity(pairs))
        means *= self.rates.take(block_codes(self.end_labels, len(self.rates), pairs))
        return np.asarray(means)
