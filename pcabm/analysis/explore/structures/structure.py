"""One structure that was found, with what is known of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcabm.analysis.explore.structures.variants import Variant
from pcabm.analysis.verdict import Followed, followed
from pcabm.model.labels import likeness
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import part_names_of
from pcabm.model.search import tuning
from pcabm.model.search.sampler import Mode, Sampler

MARKED = 1.5
"""A smaller ratio of tie rates, either way, is not what sets a community apart."""

# A further search has met a structure again from this ARI. Halves then agree on 95% of the nodes.
_COMES_BACK = 0.8


class Sighting(NamedTuple):
    """A mode, and in how many further searches it came back."""

    mode: Mode
    returns: int = 0
    searches: int = 0
    started_at: str = ""

    @property
    def is_steady(self) -> bool:
        return self.returns == self.searches

    def after(self, sampler: Sampler, modes: Sequence[Mode]) -> Sighting:
        """With one more search, which met these modes."""
        labels, sets = self.mode.labels, sampler.problem.dyads.modes
        closest = max(modes, key=lambda mode: likeness(mode.labels, labels, sets))
        # A short chain's labels are a little noisy, so a near miss gets a longer one.
        if tuning.SAME / 2 < likeness(closest.labels, labels, sets) < _COMES_BACK:
            closest = sampler.settle(closest.labels, closest.gamma, closely=True)
        is_back = likeness(closest.labels, labels, sets) >= _COMES_BACK
        return self._replace(returns=self.returns + is_back, searches=self.searches + 1)


@dataclass(eq=False)
class Structure:
    variant: Variant
    fit: Fit
    seen: Sighting
    follows: Followed
    contrast: float
    close_knit: float
    share: float = np.nan

    @classmethod
    def of(cls, variant: Variant, fit: Fit, seen: Sighting, sampler: Sampler) -> Structure:
        follows = followed(fit.labels, fit.network)
        return cls(variant, fit, seen, follows, *_contrasts(fit, sampler, seen.mode))

    @cached_property
    def labels(self) -> np.ndarray:
        return codes_of(self.fit)


def codes_of(fit: Fit) -> np.ndarray:
    """Its labels for all the network's nodes, from 0, with -1 for those left out."""
    return np.asarray(fit.labels.fillna(0).to_numpy(np.intp) - 1)


def _contrasts(fit: Fit, sampler: Sampler, mode: Mode) -> tuple[float, float]:
    """The tie rate within communities over that between them, and how many are close-knit.

    Rates are ties over those expected without communities.
    """
    if fit.network.two_mode or fit.relations or "tie" not in part_names_of(fit):
        return np.nan, np.nan
    tables = [table[0] for table in sampler.chain(mode.labels, mode.gamma).tables()]
    ties, exposure = (np.diag(table) for table in tables)
    outward, exposed = ((table + table.T).sum(axis=1) - 2 * np.diag(table) for table in tables)
    close_knit = int((ties * exposed > MARKED * exposure * outward).sum())
    if outward.sum() < 1e-9:
        return np.inf, close_knit
    return float(ties.sum() * exposed.sum() / (exposure.sum() * outward.sum())), close_knit
