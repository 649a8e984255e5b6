"""Groups that have their own communities, block rates and activities, and share γ.

Given γ the groups are independent. So Newton's method adds up their slopes and curvatures, and the
cost follows the pairs within groups. Tables over all the communities are 0 between two groups.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, NoReturn, Self

import numpy as np

from pcabm._progress import Progress, silent
from pcabm._text import listing
from pcabm.covariates.term import Pairs
from pcabm.errors import CovariateError, FitError
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.problem import Loss, Problem, ScoreSums
from pcabm.model.estimation.sampling import Generator
from pcabm.model.estimation.solution import (
    MAX_STEPS,
    Curvature,
    Solution,
    is_running,
    safe_length,
)
from pcabm.model.estimation.wording import Wording
from pcabm.model.labels import compact

ONE_GROUP_AT_A_TIME = (
    "This looks for communities across a whole network, and here each group has its own. Keep "
    "one group to use it: in Python, with Network.where."
)
# These are shares of the total weight, and of a sum of squares.
_EXACT = 1e-11
_FLAT = 1e-9
_MOST_HALVINGS = 8


class Group(NamedTuple):
    """A group that has ties: its number, the positions of its nodes, and its problem."""

    number: int
    nodes: np.ndarray
    problem: Problem


def by_groups(problem: Problem) -> Problem:
    """The problem, to be solved group by group if its nodes have groups."""
    if not problem.dyads.is_grouped or problem.components != (problem,):
        return problem
    ties = problem.design, problem.ties, problem.weights, problem.has_activity
    return GroupedProblem(*ties, family=problem)


@dataclass(frozen=True, eq=False)
class GroupedProblem(Problem):
    """``family`` gives the kind of problem, and ``corrected`` any that replace the groups' own."""

    family: Problem = field(kw_only=True)
    corrected: tuple[Group, ...] = field(default=(), kw_only=True)

    @property
    def wording(self) -> Wording:  # type: ignore[override]
        return self.family.wording

    @cached_property
    def whole(self) -> Problem:
        """All the groups as one problem, which serves for whatever needs no solving."""
        same = self.family.with_ties(self.ties, self.weights)
        return replace(same, design=self.design, has_activity=self.has_activity)

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        if self.corrected:
            return self.corrected
        each = (Group(at, n, self.whole.restricted(n)) for at, n in enumerate(self.dyads.by_mode))
        return tuple(group for group in each if len(group.problem.weights))

    def restricted(self, positions: np.ndarray) -> Problem:
        return by_groups(self.whole.restricted(positions))

    @property
    def unit(self) -> float:
        return self.whole.unit

    @property
    def typical_weight(self) -> float:
        return self.whole.typical_weight

    @property
    def solve_cost(self) -> float:
        return sum(group.problem.solve_cost for group in self.groups)

    @property
    def kernel_cost(self) -> float:
        return sum(group.problem.kernel_cost for group in self.groups)

    def check_estimates(self, unsplit: Solution) -> None:
        if constant := list(np.array(self.design.names, dtype=object)[unsplit.absorbed]):
            raise CovariateError(
                f"The effect of {listing(constant)} cannot be estimated within the groups: it is "
                "the same for all the pairs of each group, or follows from other terms. Remove it."
            )

    def _own(self, group: Group, exposure: Exposure) -> Exposure:
        activity = exposure.activity
        own = None if activity is None else activity[self.dyads.ends_of(group.nodes)]
        return group.problem.design.exposure(exposure.gamma, own)

    def _solved(self, solution: Solution) -> Iterator[tuple[Group, Solution]]:
        return zip(self.groups, solution.groups, strict=True)

    def _table(self, labels: np.ndarray, tables: Sequence[np.ndarray]) -> np.ndarray:
        """A block table of all the communities, from each group's."""
        k = int(labels.max()) + 1
        whole = np.zeros((self.dyads.roles * k,) * 2)
        for group, table in zip(self.groups, tables, strict=True):
            rows = self.dyads.end_labels(np.unique(labels[group.nodes]), k)
            whole[np.ix_(rows, rows)] = table
        return whole

    def _by_end(self, values: Sequence[np.ndarray | None]) -> np.ndarray:
        whole = np.zeros(self.dyads.n_ends)
        for group, own in zip(self.groups, values, strict=True):
            whole[self.dyads.ends_of(group.nodes)] = own
        return whole

    def _exposure(self, gamma: np.ndarray, own: Sequence[Exposure | Generator]) -> Exposure:
        activity = self._by_end([one.activity for one in own]) if self.has_activity else None
        with np.errstate(over="ignore", invalid="ignore"):
            return self.design.exposure(gamma, activity)

    @cached_property
    def _latest(self) -> dict[tuple[int, bytes], tuple[float, Solution]]:
        """By group and labels, the last solution and its tolerance. Most draws repeat one."""
        return {}

    def _profile(
        self, group: Group, labels: np.ndarray, exposure: Exposure, tolerance: float
    ) -> Solution:
        labels = compact(labels[group.nodes])[1]
        key, start = (group.number, labels.tobytes()), self._own(group, exposure)
        if key not in self._latest:
            found = group.problem.profiled(start, labels, tolerance)
        else:
            reached, last = self._latest[key]
            if reached <= tolerance and np.array_equal(last.gamma, start.gamma):
                return last
            start = start.design.exposure(start.gamma, last.exposure.activity)
            found = group.problem.profiled(replace(last, exposure=start), labels, tolerance)
        self._latest[key] = tolerance, found
        return found

    def _profiles(
        self, labels: np.ndarray, exposure: Exposure, tolerance: float, progress: Progress
    ) -> list[Solution]:
        """Each group's solution at this γ. A family that has a variance has one for them all."""
        found = []
        for done, group in enumerate(self.groups):
            progress(done / len(self.groups), "Estimating coefficients")
            found.append(self._profile(group, labels, exposure, tolerance / len(self.groups)))
        if len({own.variance for own in found}) == 1:
            return found
        spare = [
            max(len(group.problem.weights) - group.problem.parameters(own.labels), 1e-6)
            for group, own in zip(self.groups, found, strict=True)
        ]
        variance = float(np.average([own.variance for own in found], weights=spare))
        return [
            replace(
                own,
                variance=variance,
                gradient=own.gradient * own.variance / variance,
                curvature=own.curvature.divided(variance / own.variance),
            )
            for own in found
        ]

    def _pooled(self, found: Sequence[Solution]) -> tuple[np.ndarray, Curvature]:
        scores, information = zip(*map(_firm, found), strict=True)
        squares = np.square([own.curvature.sizes for own in found]).sum(axis=0)
        curvature = Curvature.of(np.sum(information, axis=0), squares, 0, _FLAT, self.design.fixed)
        return np.sum(scores, axis=0), curvature

    def solve(
        self,
        labels: np.ndarray,
        start: Exposure,
        tolerance: float | None = None,
        progress: Progress = silent,
        penalty: np.ndarray | None = None,
        hold_gamma: bool = False,
    ) -> Solution:
        if tolerance is None:
            tolerance = _EXACT * len(self.weights) * self.typical_weight
        exposure = self.design.pinned(start)
        found = self._profiles(labels, exposure, tolerance, progress)
        gradient, curvature = self._pooled(found)
        absorbed = curvature.flat_terms | np.all([own.absorbed for own in found], axis=0)
        for steps in range(MAX_STEPS + 1):
            gamma = exposure.gamma
            step, promised = curvature.step(gradient, gamma, penalty)
            if (converged := hold_gamma or promised <= tolerance) or steps == MAX_STEPS:
                break
            move, rise = safe_length(gamma, step) * step, gradient @ step
            for halvings in range(_MOST_HALVINGS):
                exposure = self.design.exposure(gamma + move / 2**halvings)
                found = self._profiles(labels, exposure, tolerance, progress)
                gradient, curvature = self._pooled(found)
                # The likelihood is concave, so a slope that has not turned far means a gain.
                if penalty is not None or gradient @ step > -rise / 2:
                    break
        running = converged & (not hold_gamma) & is_running(gamma, step)
        ties = sum(
            g.problem.ties_log_likelihood(own) for g, own in zip(self.groups, found, strict=True)
        )
        return Solution(
            labels=labels,
            exposure=self._exposure(gamma, [own.exposure for own in found]),
            observed=self._table(labels, [own.observed for own in found]),
            rates=self._table(labels, [own.rates for own in found]),
            expected=self._table(labels, [own.expected for own in found]),
            curvature=curvature,
            gradient=gradient,
            end_parts=0.0,
            block_parts=np.zeros((self.design.p, 0, 0)),
            absorbed=absorbed,
            infinite=(curvature.flat_terms | running) & ~absorbed,
            converged=bool(converged),
            log_likelihood=ties + self.label_score(np.bincount(labels)),
            variance=found[0].variance,
            groups=tuple(found),
        )

    def unbiased(self, solution: Solution) -> Problem:
        """Every group's bias has the same sign, so pooling alone would not take it away."""
        corrected = tuple(
            group._replace(problem=group.problem.unbiased(own))
            for group, own in self._solved(solution)
        )
        is_same = all(a.problem is b.problem for a, b in zip(corrected, self.groups, strict=True))
        return self if is_same else replace(self, corrected=corrected)

    def unsplit_exposure(self, gamma: np.ndarray) -> Exposure:
        return self._exposure(gamma, [g.problem.unsplit_exposure(gamma) for g in self.groups])

    def parts(self, exposure: Exposure) -> NoReturn:
        raise FitError(ONE_GROUP_AT_A_TIME)

    def adjusted_weights(self, exposure: Exposure) -> np.ndarray:
        weights, groups = np.zeros(len(self.weights)), self.dyads.at_ends(self.dyads.modes)
        for group in self.groups:
            own = group.problem.adjusted_weights(self._own(group, exposure))
            weights[groups[self.ties[0]] == group.number] = own / own.mean()
        return weights

    def node_scores(self, solution: Solution) -> np.ndarray:
        scores = np.zeros((solution.k, self.n))
        for group, own in self._solved(solution):
            cells = np.ix_(np.unique(solution.labels[group.nodes]), group.nodes)
            scores[cells] = group.problem.node_scores(own)
        return scores

    def unsplit_totals(self, labels: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        tables = []
        for _, nodes, problem in self.groups:
            totals = problem.unsplit_totals(compact(labels[nodes])[1], gamma)
            weight = problem.dyads.multiplicity * len(problem.weights) * problem.typical_weight
            tables.append(totals * weight / max(totals.sum(), 1e-300))
        return self._table(labels, tables)

    def score_sums(self, solution: Solution) -> ScoreSums:
        p, dyads = self.design.p, self.dyads
        squares, crossed = np.zeros((2, p, p))
        scores, curvatures = np.zeros((dyads.roles, p, dyads.n)), np.zeros((p, p, dyads.n))
        by_group = np.zeros((p, dyads.n_modes)), np.zeros((p, p, dyads.n_modes))
        for group, own in self._solved(solution):
            if own.curvature.root.size:
                sums = group.problem.score_sums(own)
                squares, crossed = squares + sums.squares, crossed + sums.crossed
                scores[..., group.nodes], curvatures[..., group.nodes] = sums.of_all_nodes()
                by_group[0][:, group.number], by_group[1][..., group.number] = _firm(own)
        return ScoreSums(squares, crossed, iter([(scores, curvatures)]), by_group)

    def pearson(self, solution: Solution) -> float:
        return sum(group.problem.pearson(own) for group, own in self._solved(solution))

    def end_residuals(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        each = [group.problem.end_residuals(own) for group, own in self._solved(solution)]
        return self._by_end([one[0] for one in each]), self._by_end([one[1] for one in each])

    def crossed_residuals(self, solution: Solution) -> float:
        return sum(group.problem.crossed_residuals(own) for group, own in self._solved(solution))

    def shortfall(self, solution: Solution) -> float:
        return sum(group.problem.shortfall(own) for group, own in self._solved(solution))

    def generator(self, exposure: Exposure, labels: np.ndarray) -> Generator:
        own = [
            group.problem.generator(self._own(group, exposure), compact(labels[group.nodes])[1])
            for group in self.groups
        ]
        return replace(
            own[0].averaged(own, [len(group.problem.weights) for group in self.groups]),
            design=self.design,
            labels=labels,
            rates=self._table(labels, [one.rates for one in own]),
            activity=self._exposure(exposure.gamma, own).activity,
        )

    def surprise(self, generator: Generator) -> np.ndarray:
        return self.whole.surprise(generator)

    def simulate(
        self, generator: Generator, rng: np.random.Generator, lump: float | None = None
    ) -> tuple[Pairs, np.ndarray]:
        return self.whole.simulate(generator, rng, lump)

    def loss(self, hidden: Self, kind: Loss, labels: np.ndarray, exposure: Exposure) -> NoReturn:
        raise FitError(ONE_GROUP_AT_A_TIME)


def _firm(own: Solution) -> tuple[np.ndarray, np.ndarray]:
    """A group's score and information, without the rounding in directions that it cannot tell."""
    information = own.curvature.information
    kept = information @ own.curvature.inverse
    return kept @ own.gradient, kept @ information
