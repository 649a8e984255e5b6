"""Ties on a list of all the pairs, for families whose likelihood has no ``B = O / E``."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcabm.covariates.term import NO_PAIRS, Pairs
from pcabm.model.design.dyads import pair_keys
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.ties import Ties
from pcabm.model.families.listed_sums import stretches


@dataclass(frozen=True, eq=False)
class Listed(Ties):
    """All the pairs, or those marked in ``among``, under an exponential family.

    A pair's log-likelihood is ``A η − cumulant(η)``, where the *predictor* η is ``log B + log W``.
    Each pair may count for an ``extra`` share of an observation, whose weight is the mean at η = 0.
    """

    among: np.ndarray | None = None
    extra: np.ndarray | None = None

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
    def unlisted(self) -> Pairs:
        """The ordered pairs of ends that could have a tie, but are not listed."""
        dyads = self.dyads
        if self.among is None and dyads.absence is None:
            return self.design.excluded
        # A table of places on a grid has no entry that stands for no pair, so rules are listed too.
        whole = replace(dyads, omitted=NO_PAIRS, form=replace(dyads.form, absence=None))
        (own, other), every = whole.excluded(), whole.every()
        listed = dyads.are_among(every, self.pairs)
        i, j = (ends[~listed] for ends in every)
        return np.concatenate([own, i, j]), np.concatenate([other, j, i])

    @cached_property
    def values(self) -> np.ndarray:
        """(p, pairs) values of the terms."""
        return self.design.values(*self.pairs)

    @cached_property
    def responses(self) -> np.ndarray:
        """Each pair's weight, which is 0 if it has no tie."""
        n, responses = self.design.n, np.zeros(len(self.pairs[0]))
        responses[pair_keys(self.pairs, n).searchsorted(pair_keys(self.ties, n))] = self.weights
        if self.extra is not None:
            responses += self.extra * self.moments(np.zeros(1))[0]
        return responses

    @property
    def stretches(self) -> list[slice]:
        return stretches(self.pairs)

    def counted(self, values: np.ndarray, at: slice = slice(None)) -> np.ndarray:
        """A value for each pair, times the number of observations that the pair counts for."""
        return values if self.extra is None else values * (1 + self.extra[at])

    def offsets(self, exposure: Exposure) -> np.ndarray:
        """``log W`` at each pair."""
        return np.asarray(exposure.gamma @ self.values + exposure.log_activity(self.pairs))
