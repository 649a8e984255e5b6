"""A model whose members share their communities, and nothing else."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pcabm._progress import Progress, silent
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.part import Part
from pcabm.model.estimation.problem import Loss, Problem, ScoreSums
from pcabm.model.estimation.solution import Curvature, Solution
from pcabm.model.estimation.ties import Ties


@dataclass(frozen=True, eq=False)
class Composite(Problem):
    """The design has a row for each term in each member. The first gives a fit's block rates."""

    @property
    @abstractmethod
    def members(self) -> tuple[Problem, ...]: ...

    @property
    @abstractmethod
    def _rows(self) -> list[np.ndarray]:
        """The positions of each member's terms."""

    @property
    def components(self) -> tuple[Problem, ...]:
        return tuple(own for member in self.members for own in member.components)

    @cached_property
    def _order(self) -> np.ndarray:
        """Puts the members' rows, end to end, in the design's order."""
        return np.concatenate(self._rows).argsort()

    def _solved(self, solution: Solution) -> list[tuple[Problem, Solution]]:
        return list(zip(self.members, solution.parts, strict=True))

    def member_exposures(self, exposure: Exposure) -> list[tuple[Problem, Exposure]]:
        activities = exposure.activities or (exposure.activity, *[None] * len(self.members))
        return [
            (member, member.design.exposure(exposure.gamma[rows], activity))
            for member, rows, activity in zip(self.members, self._rows, activities, strict=False)
        ]

    def _stacked(self, values: Sequence[np.ndarray]) -> np.ndarray:
        return np.asarray(np.concatenate(values)[self._order])

    def _joined_exposure(self, own: Sequence[Exposure]) -> Exposure:
        # Only the members' own exposures are ever multiplied out.
        with np.errstate(over="ignore", invalid="ignore"):
            joined = self.design.exposure(self._stacked([e.gamma for e in own]), own[0].activity)
        joined.activities = tuple(exposure.activity for exposure in own)
        return joined

    def joined(self, own: Sequence[Solution]) -> Solution:
        """One solution from each member's."""
        ties = sum(map(Ties.ties_log_likelihood, self.members, own))
        joined = replace(
            own[0],
            exposure=self._joined_exposure([one.exposure for one in own]),
            converged=all(one.converged for one in own),
            log_likelihood=ties + self.label_score(np.bincount(own[0].labels)),
            parts=tuple(own),
        )
        if sum(len(one.gradient) for one in own) < self.design.p:
            return joined  # A member that held its γ may have no curvature.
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

    @property
    def kernel_cost(self) -> float:
        return self.members[0].kernel_cost

    def parameters(self, labels: np.ndarray) -> int:
        return sum(member.parameters(labels) for member in self.members)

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
        return self.joined(
            [
                member.solve(labels, own, tolerance, progress, cost, hold_gamma)
                for (member, own), cost in zip(self.member_exposures(start), penalties, strict=True)
            ]
        )

    def finished(self, solution: Solution, progress: Progress = silent) -> Solution:
        return self.joined([one.finished(own, progress) for one, own in self._solved(solution)])

    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        members = zip(self.members, self._rows, strict=True)
        return self._joined_exposure([one.unsplit_exposure(gamma[rows]) for one, rows in members])

    def parts(self, exposure: Exposure) -> list[Part]:
        return [part for one, own in self.member_exposures(exposure) for part in one.parts(own)]

    def views(self, exposure: Exposure) -> list[tuple[Ties, Exposure]]:
        return [view for one, own in self.member_exposures(exposure) for view in one.views(own)]

    @property
    def solve_cost(self) -> float:
        return sum(member.solve_cost for member in self.members)

    def node_scores(self, solution: Solution) -> np.ndarray:
        return np.asarray(
            sum(one.node_scores(own) / one.unit for one, own in self._solved(solution))
        )

    def score_sums(self, solution: Solution) -> ScoreSums:
        """A pair's scores in two members count as unrelated, but those of a node's pairs do not."""
        p, dyads = self.design.p, self.dyads
        squares, crossed = np.zeros((2, p, p))
        scores, curvatures = np.zeros((dyads.roles, p, dyads.n)), np.zeros((p, p, dyads.n))
        by_group = np.zeros((p, dyads.n_modes)), np.zeros((p, p, dyads.n_modes))
        for (member, own), rows in zip(self._solved(solution), self._rows, strict=True):
            if len(rows):
                sums, cells = member.score_sums(own), np.ix_(rows, rows)
                squares[cells], crossed[cells] = sums.squares, sums.crossed
                scores[: member.dyads.roles, rows], curvatures[cells] = sums.of_all_nodes()
                if sums.by_group:
                    by_group[0][rows], by_group[1][cells] = sums.by_group
        by_node = iter([(scores, curvatures)])
        return ScoreSums(squares, crossed, by_node, by_group if dyads.is_grouped else None)

    def pearson(self, solution: Solution) -> float:
        return self.members[0].pearson(solution.parts[0])

    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        return self.members[0].end_residuals(solution.parts[0])

    def crossed_residuals(self, solution: Solution) -> float:
        return self.members[0].crossed_residuals(solution.parts[0])

    def shortfall(self, solution: Solution) -> float:
        return sum(one.shortfall(own) / one.typical_weight for one, own in self._solved(solution))

    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> float:
        """The members add up only as log-likelihoods, so every kind of loss is that."""
        members = zip(self.member_exposures(exposure), hidden.members, strict=True)
        return sum(
            one.loss(rest, "nll", labels, own) / one.typical_weight for (one, own), rest in members
        )
