"""Amounts in two parts that share their communities: who is tied, and how much."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from pcabm._progress import Progress, silent
from pcabm.covariates.kinds.given import LogPair
from pcabm.covariates.term import Covariate, Pairs, Term
from pcabm.covariates.wording import AMOUNT, CHANCE
from pcabm.errors import CovariateError
from pcabm.model.design.dyads import Dyads
from pcabm.model.design.exposure import Design, Exposure
from pcabm.model.estimation.part import Part
from pcabm.model.estimation.problem import Loss, Problem, ScoreSums, Ties
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import Curvature, Solution
from pcabm.model.estimation.wording import Wording
from pcabm.model.families.amounts import AmountGenerator, AmountProblem
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem
from pcabm.network import Network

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
class HurdleProblem(Problem):
    """The paper's model for whether a pair is tied, and a log-normal one for its amount.

    The design has a row for each term in each part, and an exposure's activities are those of the
    first part. Where every pair is tied, there are only the amounts.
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
    def build(
        cls,
        dyads: Dyads,
        covariates: list[Covariate],
        typical: list[float],
        ties: Pairs,
        weights: np.ndarray,
        as_given: sparse.csr_array | None,
    ) -> Self:
        problem = super().build(dyads, covariates, typical, ties, weights, as_given)
        return replace(problem, is_complete=len(weights) == len(dyads))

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
        """The positions of each component's terms."""
        parts = np.array([term.part for term in self.design.terms], dtype=object)
        return [np.flatnonzero(parts == part) for part in ("tie", "amount")[self.is_complete :]]

    @cached_property
    def _order(self) -> np.ndarray:
        """Puts the components' rows, end to end, in the design's order."""
        return np.concatenate(self._rows).argsort()

    @cached_property
    def components(self) -> tuple[Problem, ...]:
        if self.stand_ins:
            return self.stand_ins
        first, last = self.design.take(self._rows[0]), self.design.take(self._rows[-1])
        amounts = AmountProblem(last, self.ties, self.weights, self.has_activity)
        if self.is_complete:
            return (amounts,)
        return PoissonProblem(first, self.ties, np.sign(self.weights), self.has_activity), amounts

    @property
    def _amounts(self) -> AmountProblem:
        amounts = self.components[-1]
        assert isinstance(amounts, AmountProblem)
        return amounts

    def _exposures(self, exposure: Exposure) -> list[tuple[Problem, Exposure]]:
        """Each component with its own. The amounts work out their activities afresh."""
        return [
            (part, part.design.exposure(exposure.gamma[rows], None if at else exposure.activity))
            for at, (part, rows) in enumerate(zip(self.components, self._rows, strict=True))
        ]

    def _stacked(self, values: Sequence[np.ndarray]) -> np.ndarray:
        return np.asarray(np.concatenate(values)[self._order])

    def _joined_exposure(self, own: Sequence[Exposure]) -> Exposure:
        with np.errstate(over="ignore"):  # Only the parts' own exposures are ever multiplied out.
            return self.design.exposure(self._stacked([e.gamma for e in own]), own[0].activity)

    def _joined(self, own: Sequence[Solution]) -> Solution:
        ties = sum(map(Ties.ties_log_likelihood, self.components, own))
        joined = replace(
            own[0],
            exposure=self._joined_exposure([one.exposure for one in own]),
            converged=all(one.converged for one in own),
            log_likelihood=ties + self.label_score(np.bincount(own[0].labels)),
            parts=tuple(own),
        )
        if sum(len(one.gradient) for one in own) < self.design.p:
            return joined  # A part that held its γ may have no curvature.
        return replace(
            joined,
            curvature=Curvature.joined([one.curvature for one in own], self._order),
            gradient=self._stacked([one.gradient for one in own]),
            absorbed=self._stacked([one.absorbed for one in own]),
            infinite=self._stacked([one.infinite for one in own]),
        )

    @property
    def unit(self) -> float:
        return 1.0

    @property
    def typical_weight(self) -> float:
        return 1.0

    def parameters(self, labels: np.ndarray) -> int:
        return 1 + sum(part.parameters(labels) for part in self.components)

    def solve(
        self,
        labels: np.ndarray,
        start: Exposure,
        tolerance: float | None = None,
        progress: Progress = silent,
        penalty: np.ndarray | None = None,
        hold_gamma: bool = False,
    ) -> Solution:
        penalties = [None if penalty is None else penalty[rows] for rows in self._rows]
        return self._joined(
            [
                part.solve(labels, own, tolerance, progress, cost, hold_gamma)
                for (part, own), cost in zip(self._exposures(start), penalties, strict=True)
            ]
        )

    def finished(self, solution: Solution, progress: Progress = silent) -> Solution:
        return self._joined([part.finished(own, progress) for part, own in self.each(solution)])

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
        return problem, problem._joined([own for _, own in found])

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
            f"{', and the presence of a tie had a logit link' * is_logit}."
        )

    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        parts = zip(self.components, self._rows, strict=True)
        return self._joined_exposure([part.unsplit_exposure(gamma[rows]) for part, rows in parts])

    def parts(self, exposure: Exposure) -> list[Part]:
        return [one for part, own in self._exposures(exposure) for one in part.parts(own)]

    def views(self, exposure: Exposure) -> list[tuple[Ties, Exposure]]:
        return [one for part, own in self._exposures(exposure) for one in part.views(own)]

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        each = [part.adjusted_weights(own) for part, own in self._exposures(exposure)]
        return np.asarray(np.prod(each, axis=0))

    @property
    def solve_cost(self) -> float:
        return sum(part.solve_cost for part in self.components)

    def node_scores(self, solution: Solution) -> np.ndarray:
        return np.asarray(sum(part.node_scores(own) for part, own in self.each(solution)))

    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """A block's ties over these is its ratio of ties times its ratio of amounts."""
        totals = self._amounts.unsplit_totals(labels, gamma[self._rows[-1]])
        if self.is_complete:
            return totals
        tie = self.components[0]
        counts = tie.observed(labels, labels.max() + 1)
        ratios = np.where(counts > 0, totals / np.maximum(counts, 1), 1)
        return np.asarray(tie.unsplit_totals(labels, gamma[self._rows[0]]) * ratios)

    def score_sums(self, solution: Solution) -> ScoreSums:
        """A pair's two scores are uncorrelated, but those of a node's pairs need not be."""
        p, dyads = self.design.p, self.dyads
        squares, crossed = np.zeros((2, p, p))
        scores, curvatures = np.zeros((dyads.roles, p, dyads.n)), np.zeros((p, p, dyads.n))
        for (part, own), rows in zip(self.each(solution), self._rows, strict=True):
            if len(rows):
                sums, cells = part.score_sums(own), np.ix_(rows, rows)
                squares[cells], crossed[cells] = sums.squares, sums.crossed
                batches = zip(*sums.by_node, strict=True)
                scores[:, rows], curvatures[cells] = (np.concatenate(b, -1) for b in batches)
        return ScoreSums(squares, crossed, iter([(scores, curvatures)]))

    def pearson(self, solution: Solution) -> float:
        return self.components[0].pearson(solution.components[0])

    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        return self.components[0].end_residuals(solution.components[0])

    def crossed_residuals(self, solution: Solution) -> float:
        return self.components[0].crossed_residuals(solution.components[0])

    def shortfall(self, solution: Solution) -> float:
        return sum(part.shortfall(own) for part, own in self.each(solution))

    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        own = [part.generator(at, labels) for part, at in self._exposures(exposure)]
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

    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """The two parts add up only as log-likelihoods, so every kind of loss is that."""
        parts = zip(self._exposures(exposure), hidden.components, strict=True)
        return sum(part.loss(rest, "nll", labels, own) for (part, own), rest in parts)
