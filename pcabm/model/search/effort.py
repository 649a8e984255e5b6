"""How hard to search. Effort follows counts of operations, never the clock, so seeds repeat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcabm.model.estimation.problem import Problem
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.search import tuning


@dataclass(frozen=True)
class Effort:
    """What sets the effort for one problem and K.

    Attributes
    ----------
    step : float
        About how many nanoseconds one EM step takes.
    excess_weight : float
        By how much the weights could be divided and still say plenty about a node.
    """

    k: int
    step: float
    excess_weight: float

    @classmethod
    def of(cls, problem: Problem, k: int) -> Effort:
        weights, ends = problem.weights, problem.dyads.multiplicity
        products = (
            ends * len(weights)
            + tuning.NODE_COST_NS * problem.design.n
            + problem.design.kernel.cost / 2
        )
        spare = ends * weights.sum() / problem.n / tuning.AMPLE_STRENGTH
        excess = max(1, min(weights @ weights / weights.sum(), spare))
        return cls(k, tuning.STEP_OVERHEAD_NS + k * products, float(excess))

    @property
    def is_large(self) -> bool:
        return self.step > tuning.LARGE_STEP_NS

    @property
    def is_heavy(self) -> bool:
        return self.excess_weight > tuning.HEAVY_EXCESS

    @property
    def has_few_maxima(self) -> bool:
        """Whether two starts that come to the same partition have most likely found the best."""
        return self.k == 2 and not self.is_heavy

    @property
    def patience(self) -> int:
        """How many fruitless rounds end the search."""
        if self.is_large:
            return tuning.LEAST_PATIENCE
        wanted = tuning.LEAST_PATIENCE + tuning.PATIENCE_PER_COMMUNITY * (self.k - 2)
        most = min(wanted * (2 if self.is_heavy else 1), tuning.MOST_PATIENCE)
        return int(np.clip(tuning.PATIENCE_BUDGET_NS / self.step, tuning.LEAST_PATIENCE, most))


def expected_seconds(problem: Problem, k: int) -> float:
    """A search's duration, to within a factor of a few."""
    if isinstance(problem, LogitProblem):
        passes = tuning.PASSES_IN_LOGIT_SEARCH * (k + problem.design.p + 4 * problem.has_activity)
        return expected_seconds(PoissonProblem.of(problem), k) + passes * len(problem.dyads) / 1e9
    effort = Effort.of(problem, k)
    if not effort.is_large:
        return tuning.STEPS_IN_SMALL_SEARCH * effort.step / 1e9
    # Recomputing a kernel takes as long for one community as for many.
    kernel = problem.design.kernel.cost
    steps = tuning.STEPS_IN_LARGE_SEARCH * (effort.step - k * kernel / 2)
    return (steps + tuning.PRODUCTS_IN_LARGE_SEARCH * kernel) / 1e9
