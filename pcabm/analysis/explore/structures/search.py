"""Going through the models in turn, keeping what is new, and seeing what comes back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np
from scipy.special import softmax

from pcabm._limits import MAX_COMMUNITIES
from pcabm._progress import Progress, nth, silent, stage
from pcabm.analysis.explore.structures.landscape import (
    SUPPORTED,
    Landscape,
    divides,
    is_copy,
)
from pcabm.analysis.explore.structures.structure import Sighting, Structure
from pcabm.analysis.explore.structures.variants import Variant
from pcabm.analysis.verdict import Kind
from pcabm.errors import PCABMError
from pcabm.model.labels import likeness
from pcabm.model.results.fit import Fit
from pcabm.model.search import tuning
from pcabm.model.search.methods import completed
from pcabm.model.search.modes import find_modes, with_crossing
from pcabm.model.search.sampler import Mode, Sampler

MOST = 8
TOP = 3
"""So many of the first structures must come back for the list to count as steady."""

# A find under an added term is listed under the user's model if it holds there at this ARI.
_HOLDS = 0.9
# Changed models are searched for simple structures only.
_VARIANT_K = 6
_SIMPLE = 2
# A changed model adjusts for up to this many steady structures, each with up to this K.
_MOST_LAYERS = 3
_MOST_ADJUSTED_K = 12
# At most this many changed models add a term, and this many drop some.
_MOST_ADDED = 2
_MOST_DROPPED = 3
# Each search is repeated between these numbers of times, as far as this cost in nanoseconds allows.
# Where one search costs more than that, fewer changed models are tried.
_FEWEST_REPEATS = 2
_REPEATS = 4
_REPEATS_NS = 1.2e9
# The evidence is noisy, so rivals get shares of probability only if this many estimates of it agree
# on the shares this closely.
_ESTIMATES = 4
_SHARE_NOISE = 0.1
_FIRST_STREAM = 10  # A fit takes its random numbers from the streams below this.
_DOING = {
    "none": "Searching again, to see what comes back",
    "cohesive": "Looking for close-knit communities",
    "remains": "Looking at what remains",
    "added": "Adjusting for a further attribute",
    "dropped": "Leaving out a covariate",
}


class StructureSearch:
    """``report`` is called whenever there is more to show."""

    def __init__(
        self, asked: Variant, progress: Progress, report: Callable[[StructureSearch], None]
    ) -> None:
        self.asked, self._progress, self._report = asked, progress, report
        self._repeats, self._is_dear = _REPEATS, False
        self.structures: list[Structure] = []
        """Evidence does not compare models, so those under changed ones come last, as found."""
        self._tops: list[list[np.ndarray]] = []
        """What each further search under the model that was asked for put among the first few."""
        self._differed = False
        """Whether repeats under a changed model disagreed on what to put there."""
        modes = asked.network.modes
        self._sets = None if modes is None else modes.to_numpy(np.intp)

    @property
    def is_steady(self) -> bool:
        """Whether the first few always came back, and every further search put the same first."""
        first = self.structures[:TOP]
        own, sets = [one.labels for one in first if one.variant is self.asked], self._sets
        return (
            all(one.seen.is_steady for one in first)
            and all(any(is_copy(ours, t, sets) for t in top) for top in self._tops for ours in own)
            and all(self._has(theirs, first) for theirs in chain(*self._tops))
            and not self._differed
        )

    def first_search(self) -> None:
        """Report the best halving, which is there long before the best level."""
        step = stage(self._progress, 0, 0.05, "Looking for the main division")
        sampler = self.asked.sampler(step)
        if min((dyads := sampler.problem.dyads).mode_sizes) > 1:
            mode = find_modes(sampler, dyads.quota(2), thorough=False)[0]
            if mode.score > tuning.PLAINLY:
                self._keep(self.asked, sampler, Sighting(mode), [])
        self.structures = []

    def run(self) -> None:
        asked, step = self.asked, stage(self._progress, 0.05, 0.25, "Searching under your model")
        starts = asked.attribute_starts()
        main = Landscape(asked.sampler(step), starts, MAX_COMMUNITIES)
        for mode in sorted(main.structures(), key=lambda one: -one.score):
            seen = Sighting(mode, started_at=main.started_at.get(mode, ""))
            self._keep(asked, main.sampler, seen, main.modes)
        self._repeats = int(np.clip(_REPEATS_NS / main.sampler.spent, _FEWEST_REPEATS, _REPEATS))
        self._is_dear = main.sampler.spent > _REPEATS_NS
        self._search_again(
            main.sampler.held(main.best.gamma) if self._is_dear else main.sampler, starts
        )
        self._weigh_rivals(main.sampler)
        for done, variant in enumerate(self._variants()):
            start, end = 1 - 0.45 * 0.75 ** np.array([done, done + 1])
            # A changed model may have no estimate, and then has nothing to show.
            with suppress(PCABMError), np.errstate(all="ignore"):
                step = stage(self._progress, start, end, _DOING[variant.change])
                self._look_under(variant, main.sampler, step)
            if len(self.structures) >= MOST:
                break

    def _search_again(self, sampler: Sampler, starts: Mapping[str, np.ndarray]) -> None:
        """With other seeds. What never comes back is dropped, unless it is the best supported."""
        found, whole = self.structures, stage(self._progress, 0.25, 0.55)
        for done in range(self._repeats if found else 0):
            sampler.restart(_FIRST_STREAM + done)
            sampler.progress, sampler.share = nth(whole, done, self._repeats, _DOING["none"]), 0.0
            again = Landscape(sampler, starts, MAX_COMMUNITIES)
            listed = sorted(again.structures(), key=lambda mode: -mode.score)
            self._tops.append([self.asked.by_node(mode.labels) for mode in listed[:TOP]])
            for one in found:
                one.seen = one.seen.after(sampler, again.modes)
        self.structures = [one for one in found if one is found[0] or one.seen.returns]
        self._report(self)

    def _variants(self) -> Iterator[Variant]:
        """Each is made once the one before has been searched, since it may build on that."""
        asked, own = self.asked, list(self.structures)
        layer = [s for s in own if not any(divides(s.labels, o.labels) for o in own)]
        # Adjusting for an attribute that one of these follows would only repeat a later search.
        done = {s.follows.attribute for s in _adjustable(layer) if s.follows.kind == Kind.MATCHING}
        yield from islice(asked.with_more(done), 1 if self._is_dear else _MOST_ADDED)
        beyond = asked
        while parents := _adjustable(layer)[: _MOST_LAYERS - len(beyond.parents)]:
            for parent in parents:
                beyond = beyond.beyond(self.structures.index(parent) + 1, parent.fit)
            yield beyond
            layer = [s for s in self.structures if s.variant is beyond and not self._is_dear]
        is_free = not (asked.network.two_mode or asked.settings.cohesive)
        if own and is_free and not _are_cohesive(own[0].fit):
            yield asked.cohesive()
        yield from islice(asked.with_fewer(), 2 if self._is_dear else _MOST_DROPPED)

    def _look_under(self, variant: Variant, usual: Sampler, progress: Progress) -> None:
        """Keep the simplest new structure of a changed model, if it comes back.

        The ``usual`` sampler is that of the model that was asked for.
        """
        sampler, is_cohesive = variant.sampler(progress).held(), variant.change == "cohesive"
        dyads, positions = sampler.problem.dyads, variant.prepared.positions
        # Cohesive groups are of interest as such, even where other structures account for them.
        others = [s for s in self.structures if not (is_cohesive or s.variant.change == "cohesive")]
        known = [completed(one.labels[positions], dyads, sampler.rng) for one in others]
        limit, most = (MAX_COMMUNITIES, 0) if is_cohesive else (_VARIANT_K * dyads.n_modes, _SIMPLE)
        first = Landscape(sampler, {}, limit, known)

        def offer(landscape: Landscape) -> Mode | None:
            mode = landscape.novelty(most)
            return None if mode is None or self._has(variant.by_node(mode.labels)) else mode

        mode, is_short = offer(first), len(self.structures) < TOP and self.is_steady
        seen = None if mode is None else Sighting(mode)
        for done in range(self._repeats if mode else _FEWEST_REPEATS * is_short):
            sampler.restart(_FIRST_STREAM + done)
            if mode is None or is_short:  # What a repeat would add to a short list counts too.
                other, modes = offer(again := Landscape(sampler, {}, limit, known)), again.modes
                is_same = mode and other and is_copy(mode.labels, other.labels, dyads.modes)
                self._differed |= not (is_same or mode is other)
            else:
                quota = dyads.quota_of(mode.labels)
                modes = with_crossing(
                    sampler, find_modes(sampler, quota, thorough=max(quota) > 3), quota
                )
            seen = seen and seen.after(sampler, modes)
        if mode is None or seen is None or not seen.returns:
            return
        if variant.change == "added" and (
            own := self._held_by(usual, variant.by_node(mode.labels))
        ):
            self._keep(self.asked, usual, seen._replace(mode=own), [])
        if not self._has(variant.by_node(mode.labels)):
            self._keep(variant, sampler, seen, first.modes)

    def _held_by(self, sampler: Sampler, by_node: np.ndarray) -> Mode | None:
        """A term gets no credit for uncovering what holds without it."""
        labels = by_node[self.asked.prepared.positions]
        dyads, sampler.progress = sampler.problem.dyads, silent
        own = sampler.settle(
            completed(labels, dyads, sampler.rng), sampler.base.gamma, closely=True
        )
        holds = own.score > SUPPORTED and likeness(own.labels, labels, dyads.modes) >= _HOLDS
        return own if holds else None

    def _has(self, labels: np.ndarray, among: Sequence[Structure] = ()) -> bool:
        return any(is_copy(labels, one.labels, self._sets) for one in among or self.structures)

    def _keep(
        self, variant: Variant, sampler: Sampler, seen: Sighting, rivals: Sequence[Mode]
    ) -> None:
        """A long chain may leave a weak mode for a stronger one, and it is then not kept."""
        fit = variant.fit(seen.mode, rivals, lambda *_: sampler.spend())
        mode = Mode(variant.prepared.labels(fit.labels), seen.mode.gamma, fit.evidence)
        stayed = likeness(mode.labels, seen.mode.labels, sampler.problem.dyads.modes) >= tuning.SAME
        if (
            fit.evidence < SUPPORTED
            or (self.structures and not stayed)
            or self._has(variant.by_node(mode.labels))
        ):
            return
        self.structures.append(Structure.of(variant, fit, seen._replace(mode=mode), sampler))
        self.structures.sort(key=lambda s: -s.fit.evidence if s.variant is self.asked else 0)
        self._report(self)

    def _weigh_rivals(self, sampler: Sampler) -> None:
        """Shares are given only if several estimates of the evidence agree on them."""
        own = [s for s in self.structures if s.variant is self.asked]
        for k in {s.fit.k for s in own}:
            rivals, sweeps = [s for s in own if s.fit.k == k], sampler.sweeps(k, closely=True)
            if len(rivals) < 2:
                continue
            shares = np.array(
                [
                    softmax(
                        [
                            sampler.evidence(s.seen.mode.labels, s.seen.mode.gamma, sweeps)
                            for s in rivals
                        ]
                    )
                    for _ in range(_ESTIMATES)
                ]
            )
            if np.ptp(shares, axis=0).max() < _SHARE_NOISE:
                for structure, share in zip(rivals, shares.mean(axis=0), strict=True):
                    structure.share = float(share)


def _adjustable(structures: Sequence[Structure]) -> list[Structure]:
    steady = (one for one in structures if one.seen.is_steady)
    return [one for one in steady if one.fit.k <= _MOST_ADJUSTED_K]


def _are_cohesive(fit: Fit) -> bool:
    """Whether every community is denser inside than towards any other, in every relation."""
    tables = (own.relative_rates.to_numpy() for own in fit.relations.values() or [fit])
    return all((np.diag(rates) >= rates.max(axis=1)).all() for rates in tables)
