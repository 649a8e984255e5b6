"""Ties on a list of all the pairs, for families whose likelihood has no ``B = O / E``."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcabm.covariates.term import Pairs
from pcabm.model.design.dyads import DirectedDyads, pair_keys
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Ties


@dataclass(frozen=True, eq=False)
class Listed(Ties):
    """All the pairs, or those marked in ``among``, under an exponential family.

    A pair's log-likelihood is ``A η − cumulant(η)``, where the *predictor* η is ``log B + log W``.
    """

    among: np.ndarray | None = None

    @abstractmethod
    def cumulant(self, predictors: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def moments(self, predictors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance, which are the cumulant's first two derivatives."""

    @property
    def constant(self) -> float:
        """The part of the log-likelihood that no parameter touches."""
        return 0.0

    @cached_property
    def pairs(self) -> Pairs:
        i, j = self.design.every_pair
        return (i, j) if self.among is None else (i[self.among], j[self.among])

    @cached_property
    def values(self) -> np.ndarray:
        """(p, pairs) values of the terms."""
        return self.design.values(*self.pairs)

    @cached_property
    def responses(self) -> np.ndarray:
        """Each pair's weight, which is 0 if it has no tie."""
        n, responses = self.design.n, np.zeros(len(self.pairs[0]))
        responses[pair_keys(self.pairs, n).searchsorted(pair_keys(self.ties, n))] = self.weights
        return responses

    def reversed(self, values: np.ndarray) -> np.ndarray:
        """From (..., pairs) values of directed pairs, those of the way back: 0 if unseen."""
        assert isinstance(self.dyads, DirectedDyads)
        ways = self.pairs, self.dyads.reversed(self.pairs)
        keys, wanted = (pair_keys(way, self.design.n) for way in ways)
        back = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        return np.asarray(values[..., back] * (keys[back] == wanted))

    def offsets(self, exposure: Exposure) -> np.ndarray:
        """``log W`` at each pair."""
        return np.asarray(exposure.gamma @ self.values + exposure.log_activity(self.pairs))
