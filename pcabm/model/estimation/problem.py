"""Ties, covariates and a family: what every algorithm works on.

A family is a subclass of :class:`Problem`. Nothing else knows which one it has been given.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import kl_div

from pcabm._progress import Progress, silent
from pcabm.covariates.term import Pairs, Term
from pcabm.errors import CovariateError
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.part import Part
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.ties import Ties
from pcabm.model.estimation.wording import Wording
from pcabm.network import Network

Loss = Literal["snll", "l2", "nll"]


class ScoreSums(NamedTuple):
    """Sums of the pairs' scores for γ, from which the sandwiches and the jackknife are made."""

    squares: np.ndarray
    """(p, p) over the pairs."""
    crossed: np.ndarray
    """(p, p) of each directed pair with the way back."""
    by_node: Iterator[tuple[np.ndarray, np.ndarray]]
    """Batches of nodes, each with its scores (roles, p, nodes) and curvatures (p, p, nodes)."""
    by_group: tuple[np.ndarray, np.ndarray] | None = None
    """If there are groups, their scores (p, groups) and curvatures (p, p, groups)."""

    def of_all_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The batches as one. They can be read only once."""
        scores, curvatures = (np.concatenate(each, -1) for each in zip(*self.by_node, strict=True))
        return scores, curvatures


@dataclass(frozen=True, eq=False)
class Problem(Ties, ABC):
    """Ties under one family. These methods are all that the rest of the package asks of it."""

    wording: ClassVar[Wording]

    @classmethod
    def obstacle(cls, network: Network, n: int, terms: int = 0, pairs: int = 0) -> str | None:
        """Why n of the network's nodes cannot be fitted with so many terms, if they cannot."""
        return None

    @classmethod
    def proposal(cls, network: Network, labels: pd.Series | None = None) -> str | None:
        """Why this family suits the network, or these communities, better than the paper's."""
        return None

    @classmethod
    def build(cls, given: Ties) -> Problem:
        return cls(given.design, given.ties, given.weights, as_given=given.as_given)

    @classmethod
    def rows(cls, term: Term, is_complete: bool) -> list[Term]:
        """A copy of the term for each part that has it. ``is_complete`` if every pair is tied."""
        if term.part is not None:
            raise CovariateError(
                f"{term.name} is for one part of the hurdle model, and the {cls.wording.title} "
                "model has no such parts. Remove the term, or use that model (family='hurdle')."
            )
        return [term]

    @property
    def components(self) -> tuple[Problem, ...]:
        """A problem for each part. The first has the block rates and activities of a fit."""
        return (self,)

    @property
    def relations(self) -> dict[str, Problem]:
        """In a stack, the problem of each relation or wave."""
        return {}

    def by_relation(self, solution: Solution) -> dict[str, Solution]:
        return {}

    def correlations(self, given: Solution) -> pd.DataFrame:
        """How closely the residuals of each two relations go together."""
        return pd.DataFrame()

    def repetitions(self, base: Solution) -> list[float]:
        """For each component, how many times over the others repeat what its ties say."""
        return [1.0] * len(self.components)

    def restricted(self, positions: np.ndarray) -> Problem:
        """The same terms and family on the nodes at these positions, which are in rising order."""
        inside = np.zeros(self.dyads.n_ends, dtype=bool)
        inside[self.dyads.ends_of(positions)] = True
        rest = self.subset(inside[self.ties[0]] & inside[self.ties[1]])
        ties = self.dyads.renumbered(rest.ties, positions)
        return replace(rest, design=self.design.among(positions), ties=ties)

    @property
    def kernel_cost(self) -> float:
        """About how many nanoseconds a product with the first part's kernel takes."""
        return self.design.kernel.cost

    def each(self, solution: Solution) -> Iterator[tuple[Problem, Solution]]:
        """Each component, with its own solution."""
        return zip(self.components, solution.components, strict=True)

    def for_sampling(self, base: Solution) -> tuple[Problem, Solution]:
        """The problem whose partitions are sampled, and its estimate without communities.

        A chain believes its likelihood, so where this one is far off, a truer one stands in for it.
        """
        return self, base

    def views(self, exposure: Exposure) -> list[tuple[Ties, Exposure]]:
        """For each part, counts and their exposure, which show its communities to a start."""
        return [(self, exposure)]

    @property
    def typical_weight(self) -> float:
        """What a change of unit multiplies the log-likelihood by. Guards divide by it."""
        return float(self.weights.mean())

    @property
    def as_stand_in(self) -> str:
        """For a methods section, how a problem from :meth:`for_sampling` differs from its own."""
        return ""

    def starting_gamma(self) -> np.ndarray:
        """Where the estimate without communities starts."""
        return np.zeros(self.design.p)

    def check_estimates(self, unsplit: Solution) -> None:
        """Refuse, in the family's own words, terms that have no estimate without communities."""

    @abstractmethod
    def solve(
        self,
        labels: np.ndarray,
        start: Exposure,
        tolerance: float | None = None,
        progress: Progress = silent,
        penalty: np.ndarray | None = None,
        hold_gamma: bool = False,
    ) -> Solution:
        """Maximise, until a step promises less log-likelihood than ``tolerance``.

        With a ``penalty``, each ``|γ|`` costs that much.
        """

    def profiled(
        self, start: Solution | Exposure, labels: np.ndarray, tolerance: float | None
    ) -> Solution:
        """With γ held, but with the slope and curvature in it, so that groups can pool those."""
        exposure = start.exposure if isinstance(start, Solution) else start
        return self.solve(labels, exposure, tolerance, hold_gamma=True)

    def finished(self, solution: Solution, progress: Progress = silent) -> Solution:
        """A solution to report, without any shortcut that :meth:`solve` took."""
        return solution

    @abstractmethod
    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        """The exposure at γ, with any activities fitted as if there were no communities."""

    @abstractmethod
    def parts(self, exposure: Exposure) -> list[Part]:
        """The model at this exposure, as the chain over partitions takes it."""

    @property
    @abstractmethod
    def solve_cost(self) -> float:
        """About how many nanoseconds a step of :meth:`solve` takes."""

    def unbiased(self, solution: Solution) -> Problem:
        """A problem whose maximum, near this solution, is finite and free of this one's bias."""
        return self

    @abstractmethod
    def node_scores(self, solution: Solution) -> np.ndarray:
        """(K, n) log-likelihood of each node's ties in each community, with its own θ refitted."""

    @abstractmethod
    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """A block table in proportion to the ties that γ would give without communities."""

    @abstractmethod
    def score_sums(self, solution: Solution) -> ScoreSums: ...

    @abstractmethod
    def pearson(self, solution: Solution) -> float:
        """Pearson's χ²."""

    @abstractmethod
    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Each end's sum of residuals and of their squares. Mere rounding counts as 0."""

    @abstractmethod
    def crossed_residuals(self, solution: Solution) -> float:
        """``Σ (A_ij − λ_ij)(A_ji − λ_ji)``, for directed ties."""

    def overdispersion(self, solution: Solution) -> float:
        """How many times as much the ties vary around a model as the family says."""
        return 1.0

    @abstractmethod
    def shortfall(self, solution: Solution) -> float:
        """Half the deviance: how far the ties' log-likelihood is below that of a perfect fit."""

    def surprise(self, generator: Generator) -> np.ndarray:
        """How far each tie lies above what is expected of it, by its part of the deviance."""
        weights, means = self.weights, np.maximum(generator.means(*self.ties), 1e-300)
        return np.where(weights > means, kl_div(weights, means), 0)

    @abstractmethod
    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        """The model with the block rates that are likeliest at this exposure."""

    @abstractmethod
    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> tuple[Pairs, np.ndarray]:
        """Ties of the same kind as these. Amounts, if there are any, come in this ``lump``."""

    def thinned(self, kept: float, rng: np.random.Generator) -> tuple[Self, Self]:
        """A random share of the ties, and the rest. A tie stays with the tie back.

        The pairs without a tie are in both, unless a family shares those out too.
        """
        observations = self.dyads.observations(self.ties)
        number = observations.max() + 1
        hidden = rng.permutation(number)[observations] < round((1 - kept) * number)
        return self.subset(~hidden), self.subset(hidden)

    @abstractmethod
    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """How badly these ties predict the ``hidden`` ones, with which they were thinned."""

    def loss_weights(self, exposure: Exposure) -> np.ndarray:
        """What each tie counts for in the paper's scaled losses."""
        return self.weights
