"""One person's work: their network, settings and fits."""

from __future__ import annotations

import copy
import secrets
from collections.abc import Callable, Hashable, Iterable
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple, TypeVar

from pcabm._text import listing
from pcabm.analysis.comparison import counterparts, with_names_of
from pcabm.analysis.peeling import Layers
from pcabm.covariates.defaults import node_names
from pcabm.covariates.meaning import attribute_type
from pcabm.covariates.spelling import parse_term
from pcabm.errors import DataError, PCABMError
from pcabm.jobs.job import Job
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.families.registry import DEFAULT_FAMILY, family_named
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings, default_errors
from pcabm.network import AttributeType, Network

Value = TypeVar("Value")
MOST_FITS = 100
STARTING_SETTINGS = Settings(degree_corrected=True)
UNMARKED = "other"
_CACHED = 48
_ABSENT = object()
_ACROSS_NETWORKS = ("source", "catalogue")


@dataclass(frozen=True)
class Filters:
    """What the user has done to the network since loading it."""

    types: dict[str, AttributeType] = field(default_factory=dict)
    rounding: dict[str, float] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    largest: bool = False
    logs: list[str] = field(default_factory=list)
    marks: dict[str, dict[str, str]] = field(default_factory=dict)  # by attribute and node

    def apply(self, network: Network) -> Network:
        for attribute, marked in self.marks.items():
            values = node_names(network).map(marked).fillna(UNMARKED)
            network = network.with_attribute(attribute, values)
        for attribute, values in self.keep.items():
            network = network.where(attribute, values)
        for name in self.logs:
            network = network.with_log_pairs(name)
        if self.types:
            network = network.with_types(self.types)
        if self.rounding:
            network = network.with_rounding(self.rounding)
        return network.largest_component() if self.largest else network


@dataclass(eq=False)
class Entry:
    """A fit in the history, with each community's colour and the data that it was made from."""

    name: str
    fit: Fit
    slots: dict[int, int]
    source: Network
    filters: Filters
    dataset: str


class Origin(NamedTuple):
    """The data that were loaded at some moment, such as when a fit was asked for."""

    dataset: str
    source: Network
    filters: Filters
    network: Network

    def of(self, network: Network) -> tuple[Network, Filters]:
        """The source and filters that give this network. A layer's has attributes of its own."""
        if network.adjacency is not self.network.adjacency:
            return network, Filters()
        source = self.source
        for name in network.nodes.columns.difference(source.nodes.columns):
            source = source.with_attribute(name, network.nodes[name])
        return source, self.filters


@dataclass(frozen=True, eq=False)
class Task:
    """A job under way, with what it was started on and how to ``keep`` its result."""

    name: str
    title: str
    dataset: str
    inputs: Hashable
    job: Job
    keep: Callable[[Workspace, Any], object]

    @property
    def key(self) -> tuple[str, str]:
        return self.name, self.dataset


def analysis_options(settings: Settings) -> dict[str, Any]:
    shared = {
        "degree_corrected": settings.degree_corrected,
        "family": settings.family,
        "seed": settings.seed,
    }
    return shared | asdict(settings.inclusion)


def model_of(network: Network, settings: Settings) -> Hashable:
    """What an analysis across values of K depends on."""
    return network, settings.covariates, *analysis_options(settings).values()


class Workspace:
    def __init__(self) -> None:
        self.dataset = ""  # the same for every reading and filtering of what was loaded
        self.source: Network | None = None
        self.network: Network | None = None
        self.filters, self.settings = Filters(), STARTING_SETTINGS
        self.history: list[Entry] = []
        self.current: Entry | None = None
        self.trail: list[Entry] = []  # the fits that Undo goes back through, the oldest first
        self.titles: dict[str, str] = {}  # the names that the user has given, by dataset
        self.choices: dict[str, Any] = {}  # of widgets that change only what is shown
        self.analyses: dict[str, tuple[Hashable, Any]] = {}  # by name: what it was run on, result
        self.news: list[str] = []  # to be shown once
        self.tasks: dict[tuple[str, str], Task] = {}
        self.owner = secrets.token_hex(8)  # of its jobs, and the same in its copies
        # Raises DataError if the server has no memory left for work, or for what is passed.
        self.make_room: Callable[[object], None] = lambda addition: None
        self._cache: dict[Hashable, Any] = {}

    def copy(self) -> Workspace:
        """It shares the networks, fits and jobs, but what is done to one leaves the other be."""
        space = copy.copy(self)
        vars(space).update(
            {k: v.copy() for k, v in vars(space).items() if isinstance(v, dict | list)}
        )
        entries = {entry: copy.copy(entry) for entry in space.history}
        space.history = list(entries.values())
        space.trail = [entries[entry] for entry in space.trail]
        space.current = entries[space.current] if space.current else None
        return space

    def cached(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The last few results, private to this workspace. Networks and fits key by identity."""
        cache = self._cache
        if (found := cache.pop(key, _ABSENT)) is _ABSENT:
            found = compute()
        value: Value = found
        cache[key] = value
        for oldest in list(cache)[:-_CACHED]:
            cache.pop(oldest, None)
        return value

    def forget_cached(self) -> bool:
        """True if there was anything. Another thread may call it while a page is being drawn."""
        forgotten, self._cache = self._cache, {}
        return bool(forgotten)

    @property
    def origin(self) -> Origin:
        assert self.source is not None and self.network is not None
        return Origin(self.dataset, self.source, self.filters, self.network)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that every analysis of the network takes from the settings."""
        return analysis_options(self.settings)

    @property
    def is_stale(self) -> bool:
        """Whether the settings or the network have changed since the fit on show."""
        fit = self.current.fit if self.current else None
        return fit is not None and (
            fit.network is not self.network or fit.settings != self.settings
        )

    def load(self, network: Network, settings: Settings | None = None) -> None:
        """Start on another network. Earlier fits stay in the history."""
        self.make_room(network)
        self.source = self.network = network
        self.dataset = secrets.token_hex(8)
        self.filters, self.settings, self.current = Filters(), settings or STARTING_SETTINGS, None
        self.analyses.clear()
        self.trail = []
        self.choices = {key: self.choices[key] for key in _ACROSS_NETWORKS if key in self.choices}
        self._cache.clear()

    def revise(self, source: Network) -> None:
        """The same data, read differently or added to. Choices stay where they still apply."""
        self.make_room(source)
        try:
            network = self.filters.apply(source)
        except PCABMError:
            network, self.filters = source, Filters()
            self.news.append("The filters and types that you had set no longer apply, and are off.")
        self.source, self.network = source, network
        self._drop_unusable_terms(network)
        if isinstance(k := self.settings.k, tuple) and not network.two_mode:
            self.change(k=max(k))
        if family_named(self.settings.family).obstacle(network, n=0):
            self.change(family=DEFAULT_FAMILY)
            self.news.append("The ties now have weights, so they are fitted as counts again.")

    def _drop_unusable_terms(self, network: Network) -> None:
        terms = self.settings.covariates
        if lost := [term for term in terms if not _applies(term, network)]:
            self.change(covariates=tuple(term for term in terms if term not in lost))
            self.news.append(f"Removed {listing(lost)} from the model: the data no longer suit it.")

    def filter(self, **changes: Any) -> None:
        """Nothing changes if the new filters cannot be applied."""
        assert self.source is not None
        source, filters = self.source, replace(self.filters, **changes)
        network = self.cached(("filtered", source, repr(filters)), lambda: filters.apply(source))
        self.network, self.filters = network, filters
        self._drop_unusable_terms(network)

    def mark(self, attribute: str, value: str, ids: Iterable[Hashable]) -> None:
        """Give some nodes a value of an attribute of the user's own. No fit goes out of date."""
        before, marks = self.network, self.filters.marks
        assert before is not None
        attribute, value = " ".join(attribute.split()), " ".join(value.split())
        if not (attribute and value):
            raise DataError("The attribute and the value both need a name. Type one for each.")
        if attribute in [*before.nodes, *before._built_in] and attribute not in marks:
            raise DataError(
                f"The nodes already have '{attribute}', and it would be lost. Choose another name."
            )
        marked = marks.get(attribute, {}) | dict.fromkeys(map(str, ids), value)
        self.filter(marks=marks | {attribute: marked})
        assert self.network is not None
        for entry in (entry for entry in self.history if entry.fit.network is before):
            terms = (parse_term(text, before) for text in entry.fit.settings.covariates)
            if not any(attribute in term.columns for term in terms):
                entry.fit, entry.filters = replace(entry.fit, network=self.network), self.filters

    def title(self, entry: Entry | None = None) -> str:
        """What the network is called: a fit's, or else the one that is loaded."""
        network = entry.fit.network if entry else self.network
        assert network is not None
        return self.titles.get(entry.dataset if entry else self.dataset, network.name)

    def retitle(self, title: str) -> None:
        if title := " ".join(title.split()):
            self.titles[self.dataset] = title

    def change(self, **settings: Any) -> None:
        # A level opened from a ladder, or a longer run, is of one model. Any other is as usual.
        if set(settings) != {"errors"}:
            method = self.settings.method
            settings = {
                "method": "posterior" if method == "ladder" else method,
                "effort": 1,
            } | settings
        self.settings = replace(self.settings, **settings)

    def set_correction(self, degree_corrected: bool) -> None:
        """Each model comes with its own kind of standard error."""
        self.change(degree_corrected=degree_corrected, errors=default_errors(degree_corrected))

    def set_errors(self, errors: ErrorKind) -> None:
        self.change(errors=errors)
        if self.current:
            self.current.fit = self.current.fit.with_errors(errors)

    def check_room(self) -> None:
        if len(self.history) >= MOST_FITS:
            raise DataError(
                f"The history is full at {MOST_FITS} fits. Remove some under Compare fits."
            )

    def add(self, fit: Fit, name: str | None = None) -> Entry:
        """Keep a fit and show it."""
        entry = self.keep(fit, name, self.origin)
        self.restore(entry)
        return entry

    def keep_layers(self, layers: Layers, origin: Origin) -> Layers:
        for number, fit in enumerate(layers, 1):
            self.keep(fit, f"Layer {number}", origin)
        return layers

    def keep(self, fit: Fit, name: str | None, origin: Origin) -> Entry:
        """Its colours follow those of the fit on show. Repeating a fit adds nothing."""
        if entry := self.find(fit.network, fit.settings):
            return entry
        self.check_room()
        slots = {community: community for community in range(1, fit.k + 1)}
        if self.current and origin.dataset == self.dataset:
            slots = _matched(fit, self.current)
            if self.current.dataset == self.dataset:
                fit = with_names_of(fit, self.current.fit)
        name = self.unused(name or f"Fit {len(self.history) + 1}")
        self.history.append(Entry(name, fit, slots, *origin.of(fit.network), origin.dataset))
        return self.history[-1]

    def find(self, network: Network | None, settings: Settings) -> Entry | None:
        alike = (e for e in self.history if e.fit.network is network and e.fit.settings == settings)
        return next(alike, None)

    def holds(self, entry: Entry) -> bool:
        return self.find(entry.fit.network, entry.fit.settings) is not None

    def step(self, before: Entry, trail: list[Entry]) -> None:
        """Make the fit on show one that Undo leads back from, in the colours of the one before."""
        assert self.current is not None
        if self.current is not before:
            self.current.slots, self.trail = _matched(self.current.fit, before), [*trail, before]
            self.current.fit = with_names_of(self.current.fit, before.fit)

    def undo(self) -> None:
        if self.trail and self.current:
            *earlier, last = self.trail
            last.fit = with_names_of(last.fit, self.current.fit)
            self.restore(last)
            self.trail = earlier

    def unused(self, name: str) -> str:
        taken = {entry.name for entry in self.history}
        options = (name if number == 1 else f"{name} ({number})" for number in count(1))
        return next(option for option in options if option not in taken)

    def take(self, entries: Iterable[Entry]) -> None:
        """Add fits from elsewhere to the history, under names that are free."""
        for entry in entries:
            entry.name = self.unused(entry.name)
            self.history.append(entry)

    def rename(self, entry: Entry, name: str) -> None:
        if (name := name.strip()) and name != entry.name:
            entry.name = self.unused(name)

    def restore(self, entry: Entry) -> None:
        self.current, self.source, self.filters = entry, entry.source, entry.filters
        self.network, self.settings, self.trail = entry.fit.network, entry.fit.settings, []
        if entry.dataset != self.dataset:
            self.dataset, self.analyses = entry.dataset, {}

    def remove(self, entry: Entry) -> None:
        self.history.remove(entry)
        self.trail = [other for other in self.trail if other is not entry]
        if self.current is entry:
            self.current = None


def _matched(fit: Fit, other: Entry) -> dict[int, int]:
    return counterparts(fit.labels, other.fit.labels.map(other.slots))


def _applies(term: str, network: Network) -> bool:
    try:
        parsed = parse_term(term, network)
        parsed.check(network)
    except PCABMError:
        return False
    numeric = parsed.columns if parsed.needs_numbers else ()
    return all(attribute_type(network.attribute(name)) == "number" for name in numeric)
