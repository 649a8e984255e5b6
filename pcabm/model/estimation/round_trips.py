"""How a directed tie and the tie back go together, which the model takes as independent."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcabm.covariates.term import NO_PAIRS, Covariate
from pcabm.graph.observation import AWAY
from pcabm.model.design.blocks import Blocks
from pcabm.model.design.dyads import DirectedDyads, pair_keys
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.solution import Solution


class RoundTrips(NamedTuple):
    """``λ_ij λ_ji``, which is itself an exposure times rates, on the terms and their reversals.

    ``there`` and ``back`` give each term's positions in that design, or None if it is additive.
    """

    blocks: Blocks
    rates: np.ndarray
    there: list[int | None]
    back: list[int | None]

    @classmethod
    def of(cls, solution: Solution) -> RoundTrips:
        """For the pairs that exist both ways."""
        design, k = solution.exposure.design, solution.k
        dyads = design.dyads
        assert isinstance(dyads, DirectedDyads)
        covariates: list[Covariate] = []
        gamma, there, back = [], [], []
        for a, covariate in enumerate(design.covariates):
            ways = [covariate, covariate.reversed()][: 1 + covariate.has_direction]
            ways *= a not in design.additive
            there.append(len(covariates) if ways else None)
            back.append(len(covariates) + len(ways) - 1 if ways else None)
            covariates += ways
            gamma += [2 * solution.gamma[a] / len(ways) for _ in ways]
        one_way = dyads.omitted, dyads.reversed(dyads.omitted)
        keys = np.unique([pair_keys(pairs, design.n) for pairs in one_way])
        absence = dyads.form.absence
        form = replace(dyads.form, absence=None if absence is None else (absence > 0) * AWAY)
        dyads, (i, j) = replace(dyads, omitted=NO_PAIRS, form=form), np.divmod(keys, design.n)
        seen = dyads.includes((i, j))
        both = Design(replace(dyads, omitted=(i[seen], j[seen])), covariates)
        weights = solution.exposure.node_weights
        exposure = both.exposure(np.array(gamma), weights * np.roll(weights, dyads.n))
        rates = solution.rates * np.roll(solution.rates, k, axis=(0, 1))
        return cls(Blocks(exposure, solution.labels, k), rates, there, back)
