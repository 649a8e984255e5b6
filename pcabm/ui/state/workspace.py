"""One person's work: its present state, the steps that led there, and what is under way."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple, TypeVar

from pcabm._text import listing
from pcabm.analysis.comparison import with_names_of
from pcabm.covariates.spelling import parse_term
from pcabm.errors import DataError
from pcabm.io import Reading, Upload
from pcabm.jobs.job import Job
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network, built_in_attributes
from pcabm.recipes.dataset import Adapted, Dataset, adapted, edited, new_id, reading_of
from pcabm.recipes.edits import AddGroups, Edit
from pcabm.recipes.recipe import Recipe
from pcabm.ui.state.state import (
    Analysis,
    Entry,
    State,
    analysis_options,
    identity,
    identity_of,
    model_of,
    starting_settings,
)

Value = TypeVar("Value")
MOST_FITS = 100
MOST_STEPS = 30
UNMARKED = "other"
ANY_DATASET = ""
_CACHED = 48
_ABSENT = object()


class Step(NamedTuple):
    """``words`` end a sentence that starts with "Undo"."""

    words: str
    before: State


class News(NamedTuple):
    """To be shown once. News of a step comes with Undo."""

    text: str
    items: Sequence[str] = ()
    is_of_step: bool = False


class Draft(NamedTuple):
    """Files or options that are not in use: they cannot be read, or wait for an answer.

    ``is_new`` says that the ties may be another network's. A node table that comes before any ties
    has no recipe.
    """

    recipe: Recipe | None
    nodes: Upload | None
    reading: Reading | None = None
    is_new: bool = False


@dataclass(frozen=True, eq=False)
class Task:
    """A job under way, with what it was started on and how to ``keep`` its result."""

    name: str
    title: str
    data: Dataset
    inputs: Hashable
    job: Job
    keep: Callable[[Workspace, Any], object]

    @property
    def key(self) -> tuple[str, str]:
        return self.name, self.data.id


class Workspace:
    """What the user does is a step: it replaces the state whole or not at all, and can be undone.

    The result of a job is no step. It joins every state that Undo leads to, so none is lost.
    """

    def __init__(self) -> None:
        self.state = State()
        self.steps: list[Step] = []
        self.draft: Draft | None = None
        self.news: list[News] = []
        self.tasks: dict[tuple[str, str], Task] = {}
        # Both are by dataset. Choices are those of widgets that change only what is shown, and are
        # saved. Scratch is the rest of what a page remembers, such as what is picked.
        self.all_choices: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self._scratch: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self.owner = new_id()  # of its jobs, and the same in its copies
        # Raises DataError if the server has no memory left for work, or for what is passed.
        self.make_room: Callable[[object], None] = lambda addition: None
        self._cache: dict[Hashable, Any] = {}

    def copy(self) -> Workspace:
        """It shares the states and the jobs, but what is done to one leaves the other be."""
        space = copy.copy(self)
        vars(space).update(
            {k: v.copy() for k, v in vars(space).items() if isinstance(v, dict | list)}
        )
        for by_dataset in (space.all_choices, space._scratch):
            by_dataset.update({dataset: dict(kept) for dataset, kept in by_dataset.items()})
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

    def forget_steps(self) -> bool:
        """Likewise for all that Undo leads back to, but the last."""
        steps, self.steps = self.steps, self.steps[-1:]
        return len(steps) > 1

    @property
    def data(self) -> Dataset:
        assert self.state.data is not None
        return self.state.data

    @property
    def dataset(self) -> str:
        return self.state.data.id if self.state.data else ANY_DATASET

    @property
    def network(self) -> Network | None:
        return self.state.network

    @property
    def reading(self) -> Reading | None:
        """How the files in use are read, if there are any."""
        data = self.data
        return data.reading or self.cached(("read", data.unedited), lambda: reading_of(data.recipe))

    @property
    def settings(self) -> Settings:
        return self.state.settings

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that every analysis of the network takes from the settings."""
        return analysis_options(self.settings)

    @property
    def history(self) -> tuple[Entry, ...]:
        return self.state.history

    @property
    def current(self) -> Entry | None:
        return self.state.entry(self.state.shown)

    @property
    def trail(self) -> list[Entry]:
        return list(filter(None, map(self.state.entry, self.state.trail)))

    @property
    def is_stale(self) -> bool:
        return self.state.is_stale

    @property
    def choices(self) -> dict[str, Any]:
        return self.all_choices[self.dataset]

    @property
    def scratch(self) -> dict[str, Any]:
        return self._scratch[self.dataset]

    def analysis(self, name: str) -> Analysis | None:
        return self.state.analyses.get((self.dataset, name))

    def title(self, data: Dataset | None = None) -> str:
        """What a network is called: by default, the one that is loaded."""
        data = data or self.data
        return self.state.titles.get(data.id, data.network.name)

    def find(self, network: Network | None, settings: Settings) -> Entry | None:
        wanted = identity(network, settings)
        alike = (e for e in self.history if identity_of(e.fit) == wanted)
        return next(alike, None)

    def _step(self, words: str, state: State) -> None:
        if state.data is not self.state.data:
            self.draft = None
        if state != self.state and self.state.data is not None:
            self.steps = [*self.steps, Step(words, self.state)][-MOST_STEPS:]
        self.state = state

    def undo(self) -> None:
        if self.steps:
            *self.steps, (_, self.state) = self.steps
            self.draft = None

    def open(self, state: State, words: str) -> None:
        """Go on with other work, such as a project's. Earlier fits stay in the history."""
        self.make_room(state)
        if state.data and state.data.id == self.dataset:
            said = "Your data, settings and names are now as they were saved."
            self.news.append(News(said, is_of_step=True))
        self._go_over(words, self.state.joined_by(state))

    def _go_over(self, words: str, state: State) -> None:
        """A step to other data, which says what they take the place of."""
        old, new = self.state.data, state.data
        if old and new and new.id != old.id and not old.recipe.example:
            said = f"Another network has taken the place of “{self.title()}”."
            self.news.append(News(said, is_of_step=True))
        self._step(words, state)

    def load(self, data: Dataset, settings: Settings | None = None) -> None:
        settings = settings or starting_settings(data.network)
        self.open(State(data, settings), f"loading {data.network.name}")

    def take_over(self, earlier: Workspace) -> None:
        """Put the work that a tab had before it followed a link beneath this work."""
        if earlier.state.data is not None:
            self.steps = [*earlier.steps, Step("following the link", earlier.state)]
            self.state = earlier.state.joined_by(self.state)
            self.all_choices = earlier.all_choices | self.all_choices
            self.tasks |= earlier.tasks

    def try_out(self, recipe: Recipe) -> Adapted:
        """What a changed recipe gives. One that was followed before gives the very same network."""
        states = (step.before for step in self.steps)
        known = [self.data, *(e.data for e in self.history), *(state.data for state in states)]
        for data in filter(None, known):
            if data.id == self.dataset and data.recipe == recipe:
                return Adapted(data, [])
        if replace(recipe, edits=()) == replace(self.data.recipe, edits=()):
            return Adapted(edited(self.data, recipe), [])
        return adapted(recipe, replace(self.data, reading=self.reading))

    def revise(self, change: Recipe | Adapted, words: str) -> None:
        """The same data, corrected or edited. Whatever still applies stays."""
        data, dropped = self.try_out(change) if isinstance(change, Recipe) else change
        self.make_room(data.network if data.unedited is self.data.unedited else data)
        state, lost = self.state.with_data(data)
        self._step(words, state)
        if dropped or lost:
            said = "These no longer apply, and are off. All else is as you had it."
            self.news.append(News(said, dropped + lost, is_of_step=True))

    def edit(self, *edits: Edit) -> None:
        self.revise(self.data.recipe.with_edits(*edits), listing(edit.words for edit in edits))

    def take_back(self, edit: Edit) -> None:
        self.revise(self.data.recipe.without(edit.key), "the removal of an edit")

    def mark(self, attribute: str, value: str, ids: Iterable[Hashable]) -> None:
        """Give some nodes a value of an attribute of the user's own. No fit goes out of date."""
        before, attribute, value = self.data, " ".join(attribute.split()), " ".join(value.split())
        if not (attribute and value):
            raise DataError("The attribute and the value both need a name. Type one for each.")
        earlier = before.recipe.edits_of(AddGroups).get(attribute)
        if (
            attribute in [*before.network.nodes, *built_in_attributes(before.network)]
            and not earlier
        ):
            raise DataError(
                f"The nodes already have '{attribute}', and it would be lost. Choose another name."
            )
        marked = {**(earlier.values if earlier else {}), **dict.fromkeys(map(str, ids), value)}
        self.edit(AddGroups(attribute, marked, UNMARKED))
        for entry in (entry for entry in self.history if entry.fit.network is before.network):
            terms = (parse_term(text, before.network) for text in entry.fit.settings.covariates)
            if not any(attribute in term.columns for term in terms):
                fit = replace(entry.fit, network=self.data.network)
                self.state = self.state.with_entry(replace(entry, fit=fit, data=self.data))

    def retitle(self, title: str) -> None:
        if title := " ".join(title.split()):
            titles = {**self.state.titles, self.dataset: title}
            self._step("renaming the network", replace(self.state, titles=titles))

    def change(self, **settings: Any) -> None:
        self._step("the change to the model", self.state.with_settings(**settings))

    def rename(self, id: str, name: str) -> None:
        if (entry := self.state.entry(id)) and (name := name.strip()) and name != entry.name:
            self._step(f"renaming {entry.name}", self.state.with_entry(replace(entry, name=name)))

    def name_community(self, id: str, community: int, name: str) -> None:
        if entry := self.state.entry(id):
            self._step("naming a community", self.state.with_community_name(entry, community, name))

    def restore(self, id: str) -> None:
        if entry := self.state.entry(id):
            if entry.data.id == self.dataset and entry.data.recipe.own != self.data.recipe.own:
                how = _how_made(entry.data.recipe.own, self.data.recipe.own)
                self.news.append(News(f"{entry.name} was made {how}", is_of_step=True))
            self._go_over(f"opening {entry.name}", self.state.showing(entry))

    def go_back_to(self, data: Dataset, settings: Settings) -> None:
        """To a model at any K, with its latest fit on show if it has one."""
        wanted = model_of(data.network, settings)
        own = (
            e for e in reversed(self.history) if model_of(e.fit.network, e.fit.settings) == wanted
        )
        entry = min(own, key=lambda one: one.fit.settings.start is not None, default=None)
        bare = replace(self.state, data=data, settings=settings, shown=None, trail=())
        self._step("going back to your model", self.state.showing(entry) if entry else bare)

    def remove(self, id: str) -> None:
        if entry := self.state.entry(id):
            self._step(f"removing {entry.name}", self.state.without_entry(id))
            self.news.append(News(f"{entry.name} has been removed.", is_of_step=True))

    def _everywhere(self, change: Callable[[State], State]) -> None:
        self.steps = [Step(words, change(before)) for words, before in self.steps]
        self.state = change(self.state)

    def check_room(self) -> None:
        if len(self.history) >= MOST_FITS:
            raise DataError(
                f"The history is full at {MOST_FITS} fits. Remove some under Compare fits."
            )

    def keep(self, fit: Fit, data: Dataset, name: str | None = None) -> Entry:
        """It gets the colours of the fit on show, and the names of groups found before."""
        if known := self.find(fit.network, fit.settings):
            # A test of the layers may have found the same fit no stronger than chance.
            if notes := tuple(note for note in fit._notes if note not in known.fit._notes):
                self._everywhere(lambda state: state.with_notes(known.id, notes))
            return self.state.entry(known.id) or known
        self.check_room()
        slots, shown = {community: community for community in range(1, fit.k + 1)}, self.current
        if shown and shown.data.id == data.id:
            slots = shown.slots_for(fit.labels)
        for other in filter(None, (*self.history, shown)):
            if other.data.id == data.id and other.fit.names:
                fit = with_names_of(fit, other.fit, other.fit.names)
        taken = {entry.name for entry in self.history}
        numbered = (f"Fit {number}" for number in count(len(self.history) + 1))
        name = name or next(one for one in numbered if one not in taken)
        new = Entry(name, fit, slots, data.extended(fit.network))
        self._everywhere(lambda state: state.with_entry(new))
        return self.history[-1]

    def present(self, entry: Entry, before: str | None = None) -> None:
        """Show a fit in each state that is waiting for it, or else if nothing better is on show."""

        def answered(state: State) -> State:
            is_waiting = state is self.state or state.shown is None or state.is_stale
            is_answer = is_waiting and state.asks_for(entry.fit)
            return state.answered_by(entry, before) if is_answer else state

        self._everywhere(answered)
        if entry.data.id == self.dataset and (self.current is None or self.is_stale):
            self.state = replace(self.state, shown=entry.id, trail=())

    def keep_analysis(self, name: str, analysis: Analysis) -> None:
        added = {(analysis.data.id, name): analysis}
        self._everywhere(lambda state: replace(state, analyses={**state.analyses, **added}))


def _how_made(recipe: Recipe, instead: Recipe) -> str:
    """The end of a sentence on the data that come with a fit."""
    further = [edit for edit in recipe.edits if edit not in instead.edits]
    if further and instead.with_edits(*further) == recipe:
        return f"after {listing(edit.words for edit in further)}, and that is now in use."
    return "from other files or edits than you had just now, and those are now in use."
