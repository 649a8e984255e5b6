"""All of a person's work at one moment. It never changes, so Undo has only to go back to one."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from typing import Any

import pandas as pd

from pcabm._text import listing
from pcabm.analysis.comparison import counterparts, with_names_of
from pcabm.covariates.meaning import attribute_type
from pcabm.covariates.spelling import parse_term
from pcabm.errors import PCABMError
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.families.registry import AUTOMATIC, FAMILIES
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import error_names_of
from pcabm.model.settings import Settings, default_errors
from pcabm.network import Network
from pcabm.network_views import each_network
from pcabm.recipes.dataset import Dataset, new_id

STARTING_SETTINGS = Settings(degree_corrected=True, family=AUTOMATIC)
# Up to here, trying every K takes seconds.
_QUICK_NODES = 2000
_QUICK_TIES = 30_000


def starting_settings(network: Network) -> Settings:
    """For the user's own data. Nobody knows K beforehand, so it is found wherever that is quick."""
    groups = 1 if network.groups is None else network.groups.nunique()
    is_quick = network.n_nodes <= _QUICK_NODES * groups and network.n_ties <= _QUICK_TIES * groups
    return replace(STARTING_SETTINGS, k="auto") if is_quick else STARTING_SETTINGS


@dataclass(frozen=True, eq=False)
class Entry:
    """A fit in the history, with each community's colour and the data that it was made from.

    Everything refers to it by its ``id``. The ``name`` is only a label.
    """

    name: str
    fit: Fit
    slots: Mapping[int, int]
    data: Dataset
    id: str = field(default_factory=new_id)

    def slots_for(self, labels: pd.Series) -> dict[int, int]:
        """The colours that make other communities look most like these."""
        return counterparts(labels, self.fit.labels.map(self.slots))


@dataclass(frozen=True, eq=False)
class Analysis:
    """The ``result`` is up to date while the app would run it on the same values, ``ran_on``."""

    data: Dataset
    ran_on: Hashable
    result: Any


def analysis_options(settings: Settings) -> dict[str, Any]:
    shared = {
        "degree_corrected": settings.degree_corrected,
        "family": settings.family,
        "seed": settings.seed,
    }
    return shared | asdict(settings.inclusion)


def model_of(network: Network, settings: Settings) -> Hashable:
    """What an analysis across values of K depends on."""
    kind = ["cohesive"] if settings.cohesive else []
    return network, settings.covariates, *analysis_options(settings).values(), *kind


def lists(analysis: Analysis, fit: Fit) -> bool:
    """Whether a search for other structures found this very fit."""
    return identity_of(fit) in map(identity_of, analysis.result)


def course_inputs(fit: Fit) -> Hashable:
    """What the course of a fit's communities through the waves depends on."""
    return fit.network, fit.settings


def identity(network: Network | None, settings: Settings) -> Hashable:
    """What makes a fit the same fit. The kind of error is no part of that."""
    return network, replace(settings, errors="poisson")


def identity_of(fit: Fit) -> Hashable:
    return identity(fit.network, fit.settings)


@dataclass(frozen=True)
class State:
    """Methods return new states.

    Attributes
    ----------
    errors : mapping
        The kind of error that the user last chose, with degree correction and without.
    shown, trail : str, tuple of str
        The IDs of the fit on show, and of those that What if led to it through, the oldest first.
    titles : mapping
        The names that the user has given, by the ID of a dataset.
    analyses : mapping
        By the ID of a dataset and the name of an analysis.
    foreign : mapping
        A project's results from Python, with their inputs, which the app only saves again.
    """

    data: Dataset | None = None
    settings: Settings = STARTING_SETTINGS
    errors: Mapping[bool, ErrorKind] = field(default_factory=dict)
    history: tuple[Entry, ...] = ()
    shown: str | None = None
    trail: tuple[str, ...] = ()
    titles: Mapping[str, str] = field(default_factory=dict)
    analyses: Mapping[tuple[str, str], Analysis] = field(default_factory=dict)
    foreign: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)

    @property
    def network(self) -> Network | None:
        return self.data.network if self.data else None

    @property
    def is_stale(self) -> bool:
        """Whether the settings or the network have changed since the fit on show."""
        return (entry := self.entry(self.shown)) is not None and not self.asks_for(entry.fit)

    def asks_for(self, fit: Fit) -> bool:
        return identity_of(fit) == identity(self.network, self.settings)

    def entry(self, id: str | None) -> Entry | None:
        return next((entry for entry in self.history if entry.id == id), None)

    def with_entry(self, entry: Entry) -> State:
        """It takes the place of the one with its ID, or comes last. No two have one name."""
        taken = {other.name for other in self.history if other.id != entry.id}
        names = (entry.name if number == 1 else f"{entry.name} ({number})" for number in count(1))
        if entry.name in taken:
            entry = replace(entry, name=next(name for name in names if name not in taken))
        by_id = {other.id: other for other in (*self.history, entry)}
        return replace(self, history=tuple(by_id.values()))

    def with_notes(self, id: str, notes: tuple[str, ...]) -> State:
        if (entry := self.entry(id)) is None:
            return self
        fit = replace(entry.fit, _notes=(*entry.fit._notes, *notes))
        return self.with_entry(replace(entry, fit=fit))

    def without_entry(self, id: str) -> State:
        return replace(
            self,
            history=tuple(entry for entry in self.history if entry.id != id),
            shown=None if self.shown == id else self.shown,
            trail=tuple(other for other in self.trail if other != id and self.shown != id),
        ).pruned()

    def pruned(self) -> State:
        """Without the analyses of data that neither is loaded nor has a fit to lead back to it."""
        kept = {data.id for data in (self.data, *(e.data for e in self.history)) if data}
        return replace(self, analyses={k: one for k, one in self.analyses.items() if k[0] in kept})

    def showing(self, entry: Entry) -> State:
        """With the fit's own data and settings."""
        return replace(self, data=entry.data, settings=entry.fit.settings, shown=entry.id, trail=())

    def answered_by(self, entry: Entry, before: str | None = None) -> State:
        """Showing the fit that its settings ask for. What if may have come from one ``before``."""
        entry, trail = self.entry(entry.id) or entry, self.trail
        if self.settings.errors in error_names_of(entry.fit).keys() - {entry.fit.errors}:
            entry = replace(entry, fit=entry.fit.with_errors(self.settings.errors))
        if (earlier := self.entry(before)) is None:
            trail = trail if entry.id == self.shown else ()
        elif earlier.id != entry.id:
            entry, trail = (
                replace(entry, slots=earlier.slots_for(entry.fit.labels)),
                (*trail, earlier.id),
            )
        return replace(self.with_entry(entry), shown=entry.id, trail=trail)

    def with_settings(self, **changes: Any) -> State:
        old, state = self.settings, self
        if set(changes) == {"errors"}:
            state = replace(self, errors={**self.errors, old.degree_corrected: changes["errors"]})
            if entry := self.entry(self.shown):
                state = state.with_entry(replace(entry, fit=entry.fit.with_errors(**changes)))
            return replace(state, settings=replace(old, **changes))
        # A ladder's level, a structure or a longer run is of one model. Any other is as usual.
        method = "posterior" if old.method == "ladder" else old.method
        usual: dict[str, Any] = {"method": method, "effort": 1, "start": None}
        if (
            corrected := changes.get("degree_corrected", old.degree_corrected)
        ) != old.degree_corrected:
            usual["errors"] = self.errors.get(corrected, default_errors(corrected))
        return replace(self, settings=replace(old, **usual | changes))

    def with_data(self, data: Dataset) -> tuple[State, list[str]]:
        """The same data, corrected or edited, and a sentence on each setting that had to go."""
        state, network, dropped = replace(self, data=data), data.network, []
        terms, k = self.settings.covariates, self.settings.k
        if lost := [term for term in terms if not _applies(term, network)]:
            state = state.with_settings(covariates=tuple(t for t in terms if t not in lost))
            dropped.append(f"{listing(lost)} in the model. The data no longer suit it.")
        if self.network is not None and network.adjacency is not self.network.adjacency:
            state = replace(state, settings=replace(state.settings, start=None))
        if self.settings.cohesive and network.two_mode:
            state = state.with_settings(cohesive=False)
        if isinstance(k, tuple) and not network.two_mode:
            state = state.with_settings(k=max(k))
        if (family := FAMILIES.get(self.settings.family)) and any(
            family.obstacle(one, n=0) for one in each_network(network)
        ):
            state = state.with_settings(family=AUTOMATIC)
            dropped.append(f"Ties as {family.wording.ties}. The ties now choose the model.")
        return state, dropped

    def with_community_name(self, named: Entry, community: int, name: str) -> State:
        """A name belongs to a group of nodes, in every fit of the data that finds that group."""
        state = self.with_entry(replace(named, fit=named.fit.with_names({community: name})))
        for entry in self.history:
            if entry.data.id == named.data.id and entry.id != named.id:
                fit = with_names_of(entry.fit, named.fit, {community: " ".join(name.split())})
                state = state.with_entry(replace(entry, fit=fit))
        return state

    def joined_by(self, other: State) -> State:
        """The other's work on top of this one's. A fit that both have is there once."""
        state = replace(
            other,
            history=tuple(entry for entry in self.history if not other.entry(entry.id)),
            titles={**self.titles, **other.titles},
            analyses={**self.analyses, **other.analyses},
            foreign={**self.foreign, **other.foreign},
        )
        for entry in other.history:
            state = state.with_entry(entry)
        return state.pruned()


def _applies(term: str, network: Network) -> bool:
    try:
        parsed = parse_term(term, network)
        parsed.check(network)
    except PCABMError:
        return False
    numeric = [name for term in parsed.factors if term.needs_numbers for name in term.columns]
    return all(attribute_type(network.attribute(name)) == "number" for name in numeric)
