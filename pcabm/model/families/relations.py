"""Several relations or waves, each with a family of its own, on one set of communities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn, Self

import numpy as np
import pandas as pd

from pcabm.covariates.term import NO_PAIRS
from pcabm.covariates.wording import RATE
from pcabm.errors import FitError
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.wording import Wording
from pcabm.model.families.composite import Composite

MIXED = Wording(
    "mixed",
    ties="of several kinds",
    outcome="an outcome of its relation's own family, whose mean or odds are",
    scale=RATE,
    mean="Expected",
    part_scales={None: RATE},
)
ONE_AT_A_TIME = (
    "This works on one relation or wave at a time. Choose one: in Python, from the fit's or the "
    "network's relations."
)


class _Several(Generator):
    def means(self, i: np.ndarray, j: np.ndarray) -> NoReturn:
        raise FitError(ONE_AT_A_TIME)


@dataclass(frozen=True, eq=False)
class RelationsProblem(Composite):
    """Its own ties are the pairs that any relation ties. ``given`` may have further terms."""

    given: Mapping[str, Problem] = field(kw_only=True)

    @classmethod
    def of(cls, relations: Mapping[str, Problem]) -> Self:
        each = list(relations.values())
        first = max(each, key=lambda one: one.dyads.roles)
        dyads = replace(first.dyads, omitted=NO_PAIRS, form=replace(first.dyads.form, absence=None))
        covariates = [covariate for one in each for covariate in one.design.given]
        design = Design(dyads, covariates, [centre for one in each for centre in one.design.centre])
        design.fixed = np.concatenate([one.design.fixed for one in each])
        tied = [one.dyads.adjacency(one.ties, np.ones(len(one.weights))) for one in each]
        ties, weights = dyads.entries(sum(tied[1:], tied[0]).sorted_indices())
        return cls(design, ties, weights, first.has_activity, given=dict(relations))

    @property
    def wording(self) -> Wording:  # type: ignore[override]
        first, *rest = (one.wording for one in self.given.values())
        return first if all(other is first for other in rest) else MIXED

    @cached_property
    def relations(self) -> dict[str, Problem]:
        relations, wanted = {}, set(self.design.names)
        for name, one in self.given.items():
            rows = [a for a, row in enumerate(one.design.names) if row in wanted]
            if len(rows) < one.design.p:
                one = one.with_design(one.design.take(rows))
            if one.has_activity != self.has_activity:
                one = replace(one, has_activity=self.has_activity)
            relations[name] = one
        return relations

    @cached_property
    def _names(self) -> list[str]:
        """A directed relation comes first, since its tables have the shape that the dyads need."""
        return sorted(self.given, key=lambda name: -self.given[name].dyads.roles)

    @property
    def members(self) -> tuple[Problem, ...]:
        return tuple(self.relations[name] for name in self._names)

    @cached_property
    def _rows(self) -> list[np.ndarray]:
        places = {name: a for a, name in enumerate(self.design.names)}
        return [np.array([places[n] for n in one.design.names], np.intp) for one in self.members]

    def by_relation(self, solution: Solution) -> dict[str, Solution]:
        return {name: solution.parts[self._names.index(name)] for name in self.given}

    def correlations(self, given: Solution) -> pd.DataFrame:
        """How closely two relations' residuals go together, either way, beyond what chance gives.

        One's residuals sum to about 0 against any fitted values, so only the ties need be visited.
        """
        solved = self.by_relation(given)
        firsts = [next(one.each(solved[name])) for name, one in self.relations.items()]
        products = np.zeros((len(firsts),) * 2)
        for column, (other, own) in enumerate(firsts):
            model, dyads = other.generator(own.exposure, own.labels), other.dyads
            weights = dyads.adjacency(other.ties, other.weights)
            for row, (one, _) in enumerate(firsts):
                i, j = one.dyads.oriented(*one.ties)
                pairs = dyads.listed(i, j)
                left = (weights[i, j] - model.means(*pairs)) * dyads.includes(pairs)
                products[row, column] = one.weights @ left
        spreads = np.sqrt(np.maximum(np.diag(products), 1e-300))
        sizes = np.abs(products + products.T) / 2 / np.outer(spreads, spreads)
        beyond = (sizes - 1 / np.sqrt(len(self.dyads))).clip(0, 1)
        np.fill_diagonal(beyond, 1)
        return pd.DataFrame(beyond, list(self.relations), list(self.relations))

    def repetitions(self, base: Solution) -> list[float]:
        """A tie that lasts, or that comes with another, shows a chance grouping again."""
        times = self.correlations(base).sum(axis=1)
        return [times[name] for name in self._names for _ in self.relations[name].components]

    def with_solved(self, found: Mapping[str, tuple[Problem, Solution]]) -> tuple[Self, Solution]:
        """Another problem for each relation, and their solutions, as one of each."""
        problem = self.of({name: one for name, (one, _) in found.items()})
        return problem, problem.joined([found[name][1] for name in problem._names])

    def restricted(self, positions: np.ndarray) -> Problem:
        """A relation that has no ties among these nodes is left out, with its terms."""
        own = {name: one.restricted(positions) for name, one in self.relations.items()}
        return self.of({name: one for name, one in own.items() if len(one.weights)})

    def unbiased(self, solution: Solution) -> Problem:
        own = self.by_relation(solution)
        found = {
            n: one.unbiased(own[n]) if one.design.p else one for n, one in self.relations.items()
        }
        return self if found == self.relations else self.of(found)

    @property
    def as_stand_in(self) -> str:
        return " ".join(dict.fromkeys(filter(None, (one.as_stand_in for one in self.members))))

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        return self.weights

    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        return self.members[0].unsplit_totals(labels, gamma[self._rows[0]])

    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        rates = np.zeros((self.dyads.roles * (labels.max() + 1),) * 2)
        return _Several(self.design, labels, exposure.gamma, rates, exposure.activity)

    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> NoReturn:
        raise FitError(ONE_AT_A_TIME)

    def thinned(self, kept: float, rng: np.random.Generator) -> tuple[Self, Self]:
        halves = {name: one.thinned(kept, rng) for name, one in self.relations.items()}
        first, second = (self.of({n: both[at] for n, both in halves.items()}) for at in (0, 1))
        return first, second
