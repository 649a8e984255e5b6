"""A model on a network's usable nodes, with and without degree correction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcabm._progress import Progress, silent
from pcabm.covariates.term import Covariate
from pcabm.model.estimation.coefficients import two_step, unsplit
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.labels import compact


class TwoStep(NamedTuple):
    """The estimates without communities, of a :class:`Prepared`'s two problems."""

    own: Solution
    plain: Solution


@dataclass(frozen=True, eq=False)
class Prepared:
    """A problem, and how it was made.

    Attributes
    ----------
    plain : Problem
        The model without degree correction, with every term.
    kept : ndarray
        The nodes' positions in the network, in the order of their IDs.
    sources : list of str
        The term, as it was given, that each covariate comes from.
    """

    plain: Problem
    degree_corrected: bool
    kept: np.ndarray
    notes: list[str]
    sources: list[str]

    @property
    def covariates(self) -> list[Covariate]:
        return self.plain.design.given

    @cached_property
    def own_terms(self) -> list[int]:
        """The positions of the terms that :attr:`problem` has. Activity absorbs additive ones."""
        absorbed = self.plain.design.additive if self.degree_corrected else ()
        return [a for a in range(len(self.covariates)) if a not in absorbed]

    @cached_property
    def active(self) -> np.ndarray:
        """Which of the kept nodes :attr:`problem` has.

        With an activity of 0, a node without ties says nothing about the communities. If it stayed,
        the cost of its label would count against every split.
        """
        tied = self.plain.dyads.by_node(self.plain.strength) > 0
        return tied if self.degree_corrected else np.ones(self.plain.n, bool)

    @property
    def positions(self) -> np.ndarray:
        """Those of :attr:`problem`'s nodes in the network."""
        return np.asarray(self.kept[self.active])

    @cached_property
    def listing_order(self) -> np.ndarray:
        """Puts values of the kept nodes in the network's order, as a fit lists them."""
        return self.kept.argsort(kind="stable")

    @cached_property
    def problem(self) -> Problem:
        """The model that was asked for."""
        if not self.degree_corrected:
            return self.plain
        return replace(self.among_active(self.own_terms), has_activity=True)

    def among_active(self, terms: Sequence[int]) -> Problem:
        """The plain model on the active nodes, with the terms at these positions."""
        plain, active = self.plain, self.active
        if active.all():
            return replace(plain, design=plain.design.take(terms), wider=(plain, list(terms)))
        return plain.with_design(plain.design.take(terms)).restricted(np.flatnonzero(active))

    def spread(self, values: np.ndarray, others: np.ndarray | float = 0) -> np.ndarray:
        """Values of the active nodes, for all the kept ones. ``others`` may have a row per node."""
        if self.active.all():
            return values
        whole = np.full((self.plain.n, *values.shape[1:]), others, values.dtype)
        whole[self.active] = values
        return whole

    def spread_labels(self, labels: np.ndarray) -> np.ndarray:
        """Labels for all the kept nodes. An inactive one is in its mode's largest community."""
        if self.active.all():
            return labels
        largest = np.cumsum([0, *self.problem.dyads.quota_of(labels)])
        return self.spread(labels, largest[self.plain.dyads.modes])

    def series(self, labels: np.ndarray, ids: pd.Index) -> pd.Series:
        """Communities from 1 for a network's nodes, missing for those left out."""
        numbers = np.zeros(len(ids), dtype=np.int64)
        numbers[self.kept] = self.spread_labels(labels) + 1
        return pd.Series(pd.arrays.IntegerArray(numbers, numbers == 0), ids, name="community")

    def labels(self, series: pd.Series) -> np.ndarray:
        """The inverse of :meth:`series`. A community without any of the nodes gets no number."""
        return compact(series.iloc[self.positions].to_numpy(dtype=np.intp))[1]

    def two_step(self, progress: Progress = silent) -> TwoStep:
        """Refuses terms that have no estimate even in the paper's model."""
        if not self._two_step:
            own = plain = two_step(self.plain, progress)
            if self.problem is not self.plain:
                own = unsplit(self.problem, plain.gamma[self.own_terms], progress)
            self._two_step.append(TwoStep(own, plain))
        return self._two_step[0]

    @cached_property
    def _two_step(self) -> list[TwoStep]:
        return []

    @property
    def family(self) -> str:
        return self.plain.wording.name

    def with_terms(self, terms: Iterable[str]) -> Prepared:
        """The same nodes, pairs and ties, with only some of the terms."""
        chosen = [a for term in terms for a, source in enumerate(self.sources) if source == term]
        return replace(
            self,
            plain=self.plain.with_design(self.plain.design.take(chosen)),
            sources=[self.sources[a] for a in chosen],
        )

    def with_problem(self, plain: Problem, kept: np.ndarray) -> Prepared:
        """For one group or relation of this model, on some of the kept nodes."""
        sources = dict(zip(self.plain.design.names, self.sources, strict=True))
        own = [sources[name] for name in plain.design.names]
        return Prepared(plain, self.degree_corrected, kept, [], own)

    def as_counts(self) -> Prepared:
        return replace(self, plain=self.plain.as_counts())
