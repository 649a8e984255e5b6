"""Amounts in two parts that share their communities: who is tied, and how much."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pcabm.covariates.kinds.given import LogPair
from pcabm.covariates.term import Pairs, Term
from pcabm.covariates.wording import AMOUNT, CHANCE
from pcabm.errors import CovariateError
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.ties import Ties
from pcabm.model.estimation.wording import Wording
from pcabm.model.families.amounts import AmountGenerator, AmountProblem
from pcabm.model.families.composite import Composite
from pcabm.model.families.grouped import GroupedProblem, by_groups
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem
from pcabm.network import Network

# The chain takes the ties' part as logit where chances come near 1, which the next two shares show.
# Up to this many pairs it always does so for dense ties, since that costs little.
_FEW_PAIRS = 2500
_CLOSE_KNIT = 0.35  # This is the share of the paths of two ties that a third closes.
_SATURATED = 0.05  # This is the share of the ties whose chance, as a count, comes out above 1.


@dataclass(frozen=True, eq=False)
class HurdleGenerator(Generator):
    """A pair's mean is its chance of a tie, times its mean amount if it has one."""

    tie: Generator | None = field(kw_only=True)
    amount: AmountGenerator = field(kw_only=True)

    @property
    def parts(self) -> dict[str, Generator]:
        return {"amount": self.amount} | ({} if self.tie is None else {"tie": self.tie})

    def means(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        chances = 1 if self.tie is None else np.minimum(self.tie.means(i, j), 1)
        return np.asarray(chances * self.amount.means(i, j) * np.exp(self.amount.deviation**2 / 2))


@dataclass(frozen=True, eq=False)
class HurdleProblem(Composite):
    """The paper's model for whether a pair is tied, and a log-normal one for its amount.

    Where every pair is tied, there are only the amounts.
    """

    is_complete: bool = False
    stand_ins: tuple[Problem, ...] = ()

    wording = Wording(
        "hurdle",
        ties="amounts",
        outcome=(
            "present or absent, and a tie's amount as log-normal, in two parts that share the "
            "communities. In each part, the chance of a tie or its median amount is"
        ),
        scale=CHANCE,
        mean="Expected",
        estimation={
            "tie": "Those for the presence of a tie are from a Poisson regression on all pairs.",
            "amount": "Those for a tie's amount are from least squares on the log weights.",
        },
        part_scales={"tie": CHANCE, "amount": AMOUNT},
    )

    @classmethod
    def obstacle(cls, network: Network, n: int, terms: int = 0, pairs: int = 0) -> str | None:
        if network.n_ties and np.ptp(network.adjacency.data):
            return None
        return (
            "The hurdle model is for ties with amounts, and these all have the same weight. Choose "
            "the column that holds the amounts, or let the ties choose the model (family='auto')."
        )

    @classmethod
    def build(cls, given: Ties) -> Problem:
        is_complete = len(given.weights) == len(given.dyads)
        return cls(given.design, given.ties, given.weights, is_complete=is_complete)

    @classmethod
    def of(cls, counts: Ties) -> Self:
        """The same ties and terms as amounts."""
        design, is_complete = counts.design, len(counts.weights) == len(counts.dyads)
        rows = [(a, row) for a, t in enumerate(design.terms) for row in cls.rows(t, is_complete)]
        rows.sort(key=lambda row: row[1].part == "amount")
        covariates = [replace(design.given[a], term=row) for a, row in rows]
        doubled = Design(design.dyads, covariates, [design.centre[a] for a, _ in rows])
        return cls(doubled, counts.ties, counts.weights, counts.has_activity, is_complete)

    @classmethod
    def rows(cls, term: Term, is_complete: bool) -> list[Term]:
        if is_complete and term.part == "tie":
            raise CovariateError(
                f"{term.name} is about who is tied, and every pair is. Remove the term."
            )
        if term.part is not None:
            return [term]
        # A chance cannot be in proportion to an exposure, so that part estimates its effect.
        tie = LogPair(term.columns, plus_one=term.plus_one) if term.is_fixed else term
        amount = replace(term, part="amount", name="")
        return [amount] if is_complete else [replace(tie, part="tie", name=""), amount]

    @cached_property
    def _rows(self) -> list[np.ndarray]:
        """The positions of each member's terms."""
        parts = np.array([term.part for term in self.design.terms], dtype=object)
        names = ["amount"] if self.is_complete else ["tie", "amount"]
        return [np.flatnonzero(parts == part) for part in names]

    @cached_property
    def members(self) -> tuple[Problem, ...]:
        if self.stand_ins:
            return self.stand_ins
        first, last = self.design.take(self._rows[0]), self.design.take(self._rows[-1])
        amounts = by_groups(AmountProblem(last, self.ties, self.weights, self.has_activity))
        if self.is_complete:
            return (amounts,)
        tie = PoissonProblem(first, self.ties, np.sign(self.weights), self.has_activity)
        return by_groups(tie), amounts

    @property
    def _amounts(self) -> AmountProblem:
        amounts = self.members[-1]
        amounts = amounts.whole if isinstance(amounts, GroupedProblem) else amounts
        assert isinstance(amounts, AmountProblem)
        return amounts

    def parameters(self, labels: np.ndarray) -> int:
        return 1 + super().parameters(labels)

    def for_sampling(self, base: Solution) -> tuple[Problem, Solution]:
        """Dense ties have chances near 1, at which only the logit model knows to stop."""
        found = [part.for_sampling(own) for part, own in self.each(base)]
        tie, own = found[0]
        if not self.is_complete and self._needs_odds(own):
            odds = LogitProblem(tie.design, tie.ties, tie.weights, tie.has_activity)
            own = odds.solve(own.labels, own.exposure, 1e-3)
            if own.converged and own.estimable.all():
                found[0] = replace(odds, near=own.exposure.activity), own
        problem = replace(self, stand_ins=tuple(part for part, _ in found))
        return problem, problem.joined([own for _, own in found])

    def _needs_odds(self, tie: Solution) -> bool:
        """The logit model is several times as slow, so it is kept for where chances do near 1.

        They do at the hubs, or within close-knit groups, which show as triangles.
        """
        if not LogitProblem.suits(self):
            return False
        chances = tie.means(self.ties, self.components[0].tie_values)
        if len(self.dyads) <= _FEW_PAIRS or np.mean(chances > 1) > _SATURATED:
            return True
        if self.dyads.n_modes > 1:
            return False
        tied = self.dyads.adjacency(self.ties, np.ones(len(self.weights))).toarray()
        paths = tied @ tied
        np.fill_diagonal(paths, 0)
        closed = (paths * tied).sum() / max(paths.sum(), 1)
        return bool(closed > max(_CLOSE_KNIT, 1.5 * len(self.weights) / len(self.dyads)))

    @property
    def as_stand_in(self) -> str:
        is_logit = isinstance(self.components[0], LogitProblem)
        return (
            "The communities were sampled under a hurdle model, in which the logarithms of the "
            "weights had normal priors for their block means, a variance that could differ by "
            "node, and residuals capped at three standard deviations"
            f"{', and the presence of a tie had a logit link' if is_logit else ''}."
        )

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        each = [part.adjusted_weights(own) for part, own in self.member_exposures(exposure)]
        return np.asarray(np.prod(each, axis=0))

    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """A block's ties over these is its ratio of ties times its ratio of amounts."""
        totals = self.members[-1].unsplit_totals(labels, gamma[self._rows[-1]])
        if self.is_complete:
            return totals
        tie = self.components[0]
        counts = tie.observed(labels, labels.max() + 1)
        ratios = np.where(counts > 0, totals / np.maximum(counts, 1), 1)
        return np.asarray(tie.unsplit_totals(labels, gamma[self._rows[0]]) * ratios)

    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        own = [part.generator(at, labels) for part, at in self.member_exposures(exposure)]
        first, amount, tie = own[0], own[-1], None if self.is_complete else own[0]
        assert isinstance(amount, AmountGenerator)
        return HurdleGenerator(
            self.design, labels, exposure.gamma, first.rates, first.activity, tie=tie, amount=amount
        )

    def surprise(self, generator: Generator) -> np.ndarray:
        assert isinstance(generator, HurdleGenerator)
        surprise = self._amounts.surprise(generator.amount)
        if generator.tie is not None:
            surprise += self.components[0].surprise(generator.tie)
        return surprise

    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> tuple[Pairs, np.ndarray]:
        assert isinstance(generator, HurdleGenerator)
        ties = self.ties if generator.tie is None else generator.tie.presence(rng)[0]
        return ties, self._amounts.draw(generator.amount, ties, rng)
