"""How hard to search. Effort follows counts of operations, never the clock, so seeds repeat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcabm.model.problem import Problem

_LARGE_STEP_NS = 4e6
_ENOUGH_PER_NODE = 25  # units of weight that place a node well
_HEAVY = 5


@dataclass(frozen=True)
class Effort:
    """What sets the effort for one problem and K.

    Attributes:
        step: about how many nanoseconds one EM step takes.
        heaviness: by how much the ties could be weakened and still say plenty about a node.
    """

    k: int
    step: float
    heaviness: float

    @classmethod
    def of(cls, problem: Problem, k: int) -> Effort:
        weights = problem.weights
        products = 2 * len(weights) + 30 * problem.n + problem.design.kernel.cost / 2
        spare = 2 * weights.sum() / problem.n / _ENOUGH_PER_NODE
        heaviness = max(1, min(weights @ weights / weights.sum(), spare))
        return cls(k, 1e5 + k * products, float(heaviness))

    @property
    def is_large(self) -> bool:
        return self.step > _LARGE_STEP_NS

    @property
    def is_heavy(self) -> bool:
        return self.heaviness > _HEAVY

    @property
    def patience(self) -> int:
        """How many fruitless rounds end the search. More communities mean more local maxima."""
        if self.is_large:
            return 2
        wanted = (3 * self.k - 4) * (2 if self.is_heavy else 1)
        return int(np.clip(3e7 / self.step, 2, min(wanted, 30)))


def expected_seconds(problem: Problem, k: int) -> float:
    """A search's duration, to within a factor of a few."""
    effort = Effort.of(problem, k)
    if not effort.is_large:
        return 1500 * effort.step / 1e9
    # Recomputing a kernel takes as long for one community as for many.
    kernel = problem.design.kernel.cost
    return (150 * (effort.step - k * kernel / 2) + 500 * kernel) / 1e9
