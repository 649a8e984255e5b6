"""The models under which structures are looked for: the one asked for, and changes to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from pcabm._progress import Progress
from pcabm._text import unused_name
from pcabm.analysis.agreement import comparable_attributes
from pcabm.analysis.explore.peeling import adjusted_for
from pcabm.analysis.selection.suggestion import suggest_covariates
from pcabm.covariates.meaning import CLEAR_GAIN, meaning_of
from pcabm.covariates.screening import bookkeeping_attributes
from pcabm.covariates.spelling import parse_term
from pcabm.model.fitting import fit_prepared
from pcabm.model.preparation import prepare_for
from pcabm.model.prepared import Prepared
from pcabm.model.results.fit import Fit
from pcabm.model.search.sampler import Mode, Sampler
from pcabm.model.settings import Settings
from pcabm.network import Network

Change = Literal["none", "cohesive", "remains", "added", "dropped"]
_MOST_STARTS = 8
_MOST_LEVELS = 30
_CLEAR_T = 4.0  # A weaker term hides nothing.


@dataclass(frozen=True, eq=False)
class Variant:
    """The ``terms`` were added or dropped, and the structures numbered ``parents`` adjusted for."""

    network: Network
    settings: Settings
    change: Change = "none"
    terms: tuple[str, ...] = ()
    parents: tuple[int, ...] = ()

    @cached_property
    def prepared(self) -> Prepared:
        return prepare_for(self.network, self.settings)

    def sampler(self, progress: Progress) -> Sampler:
        prepared = self.prepared
        return Sampler.of(prepared.problem, prepared.two_step().own, self.settings, progress)

    def by_node(self, labels: np.ndarray) -> np.ndarray:
        """A mode's labels for all the network's nodes, with -1 for those left out."""
        whole = np.full(self.network.n_nodes, -1)
        whole[self.prepared.positions] = labels
        return whole

    def fit(self, mode: Mode, rivals: Sequence[Mode], progress: Progress) -> Fit:
        """Its settings hold the mode as their start, so that they give the same fit again."""
        quota = self.prepared.problem.dyads.quota_of(mode.labels)
        k = (quota[0], quota[1]) if self.network.two_mode else mode.k
        settings = replace(self.settings, k=k, start=tuple(self.by_node(mode.labels).tolist()))
        rivals = sorted((one for one in rivals if one.k == mode.k), key=lambda one: -one.score)
        return fit_prepared(self.network, settings, self.prepared, progress, rivals)

    def attribute_starts(self) -> dict[str, np.ndarray]:
        """The groups of the attributes that the ties follow most, but for those adjusted for."""
        network, skipped = self.network, bookkeeping_attributes(self.network) | self._columns
        groups = comparable_attributes(network)
        names = [n for n in groups if n not in skipped and groups[n].nunique() <= _MOST_LEVELS]
        names.sort(key=lambda name: -meaning_of(network, name).gain)
        return {
            name: groups[name].cat.codes.to_numpy(np.intp)[self.prepared.positions]
            for name in names[:_MOST_STARTS]
        }

    @property
    def _columns(self) -> set[str]:
        terms = (parse_term(text, self.network) for text in self.settings.covariates)
        return {column for term in terms if not term.is_additive for column in term.columns}

    def _with_terms(
        self, covariates: Sequence[str], change: Change, terms: Sequence[str]
    ) -> Variant:
        settings = replace(self.settings, covariates=tuple(covariates))
        return Variant(self.network, settings, change, tuple(terms))

    def cohesive(self) -> Variant:
        return Variant(self.network, replace(self.settings, cohesive=True), "cohesive")

    def beyond(self, number: int, parent: Fit) -> Variant:
        """With that structure adjusted for too."""
        name = unused_name(f"structure {number}", self.network.nodes.columns)
        network, term = adjusted_for(self.network, parent, name)
        settings = replace(self.settings, covariates=(*self.settings.covariates, term))
        return Variant(network, settings, "remains", parents=(*self.parents, number))

    def with_more(self, skipped: set[str]) -> Iterator[Variant]:
        """With each suggested term that the ties clearly follow, the strongest first."""
        network, used, gains = self.network, self._columns | skipped, {}
        for text in suggest_covariates(network):
            term = parse_term(text, network)
            if not term.is_additive and used.isdisjoint(term.columns):
                known = [meaning_of(network, c).gain for c in term.columns if term.reads_attributes]
                gains[text] = sum(known) if known else np.inf
        for text in sorted(gains, key=lambda text: -gains[text]):
            if gains[text] > CLEAR_GAIN:
                yield self._with_terms([*self.settings.covariates, text], "added", [text])

    def with_fewer(self) -> Iterator[Variant]:
        """Without all the terms that clearly matter, and then without each, strongest first."""
        prepared, strength = self.prepared, dict[str, float]()
        base, design = prepared.two_step().own, prepared.problem.design
        sizes = np.abs(base.gamma) / np.sqrt(np.maximum(np.diag(base.curvature.inverse), 1e-300))
        for a, row in enumerate(prepared.own_terms):
            if not (design.fixed[a] or a in design.additive) and sizes[a] > _CLEAR_T:
                source = prepared.sources[row]
                strength[source] = max(strength.get(source, 0), sizes[a])
        ranked = tuple(sorted(strength, key=lambda text: -strength[text]))
        for dropped in dict.fromkeys([ranked, *((text,) for text in ranked)]):
            kept = [text for text in self.settings.covariates if text not in dropped]
            if len(kept) < len(self.settings.covariates):
                yield self._with_terms(kept, "dropped", dropped)
