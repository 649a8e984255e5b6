"""Letting the communities' shares differ with the attributes in the terms.

If labels had to be independent of an attribute that goes with them, its coefficient would soak up
the communities' effect. Nodes with the same values of the chosen attributes form a *stratum*.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from pcabm.model.design.classes import in_ranges
from pcabm.model.design.exposure import Design
from pcabm.model.likelihoods.multinomial import label_log_likelihood

_RANGES = 4  # A number counts by its quartiles.
_PRIOR_NODES = 3.0
_PRIOR_SHARE = 0.025
"""Each community starts with these nodes of a stratum, and its part of this share of them. That
keeps the labels of a faint structure from drifting into a copy of an attribute."""
_MOST_SAVED = 0.75  # Saving it all, labels would never give way to a covariate that explains them.
_SAMPLED_PAIRS = 4000
_CHARGE = 2.0  # The log of the prior odds against each attribute going with the communities.


@dataclass(frozen=True, eq=False)
class Strata:
    """Each node's stratum, and the prior count of each stratum in each community of its mode."""

    of_node: np.ndarray
    prior: np.ndarray
    gain: float
    """How much more probable the labels are with these strata than without."""


class Attributes:
    """Those of a design's terms, from which strata are chosen."""

    def __init__(self, design: Design) -> None:
        self._dyads, codes = design.dyads, {}
        for covariate in design.covariates:
            term = covariate.term
            # An interaction's attributes count through its factors' own terms.
            if term.reads_attributes and not term.is_additive and len(term.factors) == 1:
                for column in covariate.keys.reshape(design.dyads.n, -1).T:
                    ranges = in_ranges(column, _RANGES if term.needs_numbers else len(column))
                    codes[ranges.tobytes()] = ranges
        self._codes, self._given = list(codes.values()), np.zeros((0, 0))
        if given := [a for a, term in enumerate(design.terms) if not term.reads_attributes]:
            self._pairs = design.dyads.sample(_SAMPLED_PAIRS, np.random.default_rng(0))
            values = design.values(*self._pairs)[given]
            values -= values.mean(axis=1, keepdims=True)
            self._given = values / np.maximum(values.std(axis=1, keepdims=True), 1e-9)
        self._crossed: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {
            (): (design.dyads.modes, np.arange(design.dyads.n_modes))
        }

    def strata(self, labels: np.ndarray) -> Strata | None:
        """Add attributes one at a time, while that makes these labels more probable."""
        chosen: tuple[int, ...] = ()
        best, modes = None, self._dyads.community_modes(labels, labels.max() + 1)
        while options := [a for a in range(len(self._codes)) if a not in chosen]:
            trials = {(*chosen, a): self._weigh((*chosen, a), labels, modes) for a in options}
            more = max(trials, key=lambda option: trials[option].gain)
            if trials[more].gain <= (best.gain if best else 0):
                break
            chosen, best = more, trials[more]
        return best

    def _weigh(self, chosen: tuple[int, ...], labels: np.ndarray, own_modes: np.ndarray) -> Strata:
        if chosen not in self._crossed:
            codes, earlier = self._codes[chosen[-1]], self._crossed[chosen[:-1]][0]
            strata = np.unique(earlier * (codes.max() + 1) + codes, return_inverse=True)[1]
            modes = self._dyads.community_modes(strata, strata.max() + 1)
            self._crossed[chosen] = strata, modes
        (strata, modes), k = self._crossed[chosen], len(own_modes)
        counts = np.bincount(strata * k + labels, minlength=len(modes) * k).reshape(-1, k)
        sizes, quota = counts.sum(axis=1), np.bincount(own_modes)[modes]
        each = _PRIOR_NODES + _PRIOR_SHARE * sizes / quota
        # The log-probability of the nodes' strata given their communities, less that without.
        gain = _rising(each[:, None], counts) - _rising(each * quota, sizes)
        gain -= _rising(np.bincount(modes, each)[own_modes], counts.sum(axis=0))
        gain += _rising(np.bincount(modes, each * quota), self._dyads.mode_sizes)
        prior = each[:, None] * (modes[:, None] == own_modes)
        return Strata(strata, prior, gain - _CHARGE * len(chosen))

    def _cost(self, sizes: np.ndarray) -> float:
        return float(label_log_likelihood(self._dyads.mode_sizes) - label_log_likelihood(sizes))

    def charge_for_copying(self, labels: np.ndarray) -> float:
        """Past half of the labels' cost, what strata save falls again.

        Otherwise a mere copy of an attribute would pass for communities of its own.
        """
        strata = self.strata(labels)
        return max(2 * strata.gain - self._cost(np.bincount(labels)), 0.0) if strata else 0.0

    def mirrored(self, labels: np.ndarray) -> float:
        """The largest share of a pair covariate's variance that lies between the labels' blocks."""
        if not len(self._given):
            return 0.0
        k, (i, j) = labels.max() + 1, self._dyads.oriented(*self._pairs)
        blocks = np.unique(labels[i] * k + labels[j], return_inverse=True)[1]
        counts = np.bincount(blocks)
        between = max((np.bincount(blocks, z) ** 2 / counts).sum() for z in self._given)
        return float(max(between - len(counts), 0) / len(blocks))

    def saved_by_pairs(self, labels: np.ndarray) -> float:
        """At their full cost, labels would give way to a pair covariate that mirrors them."""
        share = self.mirrored(labels)
        return _MOST_SAVED * share * self._cost(np.bincount(labels))


def _rising(prior: np.ndarray, counts: np.ndarray) -> float:
    """The log of a product of rising factorials, which is all that a Dirichlet integral needs."""
    return float((gammaln(prior + counts) - gammaln(prior)).sum())
