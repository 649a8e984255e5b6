"""A workspace as a project, and back. docs/reference/project-file.md says what the app keeps."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pandas as pd

from pcabm._text import listing, unused_name
from pcabm.analysis.checks.goodness import GoodnessOfFit
from pcabm.analysis.checks.placebo import Placebo
from pcabm.analysis.explore.baselines import MethodComparison
from pcabm.analysis.explore.hiding import Recovery
from pcabm.analysis.explore.peeling import Layers
from pcabm.analysis.explore.structures.alternatives import Alternatives
from pcabm.analysis.selection.choose_k import KChoice
from pcabm.analysis.selection.covariates import Selection
from pcabm.analysis.selection.ladder import Ladder
from pcabm.analysis.tracking import Course
from pcabm.errors import DataError
from pcabm.io import Upload
from pcabm.model.estimation.wording import ERROR_NAMES
from pcabm.model.results.fit import Fit
from pcabm.network import Network
from pcabm.recipes.dataset import Dataset
from pcabm.recipes.recipe import Recipe
from pcabm.storage.nested import with_networks
from pcabm.storage.project import Project, open_project
from pcabm.ui.state.migration import dataset_for, with_provenance
from pcabm.ui.state.state import Analysis, Entry, State, identity_of
from pcabm.ui.state.workspace import News, Workspace

RESULTS: dict[str, type] = {
    "ladder": Ladder,
    "choose k": KChoice,
    "select": Selection,
    "goodness": GoodnessOfFit,
    "placebo": Placebo,
    "baselines": MethodComparison,
    "peel": Layers,
    "hide": Recovery,
    "stability": pd.Series,
    "track": Course,
    "alternatives": Alternatives,
}
"""By the name of each analysis in the app, the class of its result."""
# The workspace keeps these results in a pair, after the entry whose fit they describe.
_WITH_ENTRY = ("stability",)


def to_project(space: Workspace) -> Project:
    state, recipes = space.state, dict[Dataset, dict[str, Any]]()

    @cache
    def renamed(title: str, network: Network) -> Network:
        return network if title == network.name else replace(network, name=title)

    def titled(value: Any, data: Dataset) -> Any:
        return with_networks(value, partial(renamed, space.title(data)))

    def place(data: Dataset) -> dict[str, Any]:
        if data not in recipes:
            record = data.recipe.to_record() | {"unedited": data.unedited, "network": data.network}
            recipes[data] = titled(record | {"id": data.id}, data)
        return {"dataset": data.id, "recipe": list(recipes).index(data)}

    def described(entry: Entry) -> dict[str, Any]:
        slots = [entry.slots[community] for community in sorted(entry.slots)]
        return place(entry.data) | {"id": entry.id, "slots": slots}

    analyses, inputs, shown = {}, {}, {}
    for (dataset, kind), analysis in state.analyses.items():
        name = kind if dataset == space.dataset else f"{kind} of {dataset}"
        result, given = analysis.result, {"ran_on": analysis.ran_on}
        shown[name] = place(analysis.data) | {"kind": kind}
        if kind in _WITH_ENTRY:
            entry, result = result
            shown[name]["fit"], given["fit"] = described(entry), entry.fit
        analyses[name], inputs[name] = titled((result, given), analysis.data)
    for name, (result, given) in state.foreign.items():
        analyses[name := unused_name(name, analyses)] = result
        inputs |= {} if given is None else {name: given}
    view = place(space.data) | {
        "current": space.current.name if space.current else None,
        "trail": state.trail,
        "errors": list(state.errors.items()),
        "titles": dict(state.titles),
        "fits": {entry.name: described(entry) for entry in state.history},
        "analyses": shown,
    }
    datasets = ["", *(data.id for data in recipes)]
    view["choices"] = {id: _to_json(dict(space.all_choices[id])) for id in datasets}
    return Project(
        recipes[space.data]["network"],
        state.settings,
        {entry.name: titled(entry.fit, entry.data) for entry in state.history},
        {record["network"]: record["unedited"] for record in recipes.values()},
        view,
        analyses,
        inputs,
        list(recipes.values()),
    )


def _to_json(choices: dict[str, Any]) -> dict[str, Any]:
    """The picture's own choices, such as "community", are tuples, so that no attribute is one."""
    marked = {key: {"own": v[0]} if isinstance(v, tuple) else v for key, v in choices.items()}
    # No choice is worth a failure to save. One that becomes text is not on offer, and lapses.
    return dict(json.loads(json.dumps(marked, default=str)))


def _from_json(choices: dict[str, Any]) -> dict[str, Any]:
    return {key: (v.get("own"),) if isinstance(v, dict) else v for key, v in choices.items()}


def open_file(space: Workspace, file: Upload) -> None:
    open_into(space, open_project(file.data), f"opening {file.name}")


def open_into(space: Workspace, project: Project, words: str = "opening the project") -> None:
    """Take a project's work on top of the workspace's history."""
    try:
        state = _Reader(project if project.recipes else with_provenance(project)).state()
        assert state.data is not None
        choices = project.view.get("choices", {state.data.id: project.view.get("controls", {})})
        choices = {dataset: _from_json(saved) for dataset, saved in choices.items()}
    except (TypeError, ValueError, AttributeError, LookupError):
        raise DataError("This project's saved view is damaged. Use another copy of it.") from None
    space.open(state, words)
    for dataset, saved in choices.items():
        space.all_choices[dataset].update(saved)
    if state.foreign:
        space.news.append(
            News(
                f"This project also holds results from Python: {listing(state.foreign)}. The app "
                "doesn't show them, but saves them again with the project."
            )
        )


class _Reader:
    """Raises the usual built-in errors on a view that does not hold together.

    ``saved`` is always the part of the view that describes the thing asked for.
    """

    def __init__(self, project: Project) -> None:
        self.project, self.view = project, project.view
        self._recorded = [
            Dataset(Recipe.from_record(one), one["unedited"], one["network"], id=str(one["id"]))
            for one in project.recipes
        ]
        self.data = self._dataset(project.network, self.view)
        self.entries = {
            name: self._entry(name, fit, self.view.get("fits", {}).get(name, {}))
            for name, fit in project.fits.items()
        }

    def _recorded_for(self, saved: Mapping[str, Any]) -> Dataset | None:
        return self._recorded[saved["recipe"]] if self._recorded and "recipe" in saved else None

    def _dataset(self, network: Network, saved: Mapping[str, Any]) -> Dataset:
        # In Python, anyone may have put other networks and fits under the same view.
        data = self._recorded_for(saved)
        return (
            data if data and data.network is network else dataset_for(self.project, network, saved)
        )

    def _entry(self, name: str, fit: Fit, saved: Mapping[str, Any]) -> Entry:
        slots = dict(enumerate(map(int, saved.get("slots", range(1, fit.k + 1))), 1))
        # A fit that was saved without an ID gets the same one each time that it is opened.
        content = repr((name, saved.get("dataset"), fit.settings, fit.log_likelihood))
        id = str(saved.get("id", hashlib.sha256(content.encode()).hexdigest()[:16]))
        return Entry(name, fit, slots, self._dataset(fit.network, saved), id)

    def _analysis(self, name: str, saved: Mapping[str, Any]) -> tuple[str, Analysis]:
        """Its kind, and the analysis."""
        result, inputs = self.project.analyses[name], self.project.inputs[name]
        kind, ran_on = saved.get("kind", name), inputs["ran_on"]
        if not (isinstance(result, RESULTS[kind]) and isinstance(ran_on, tuple)):
            raise TypeError(name)
        if kind in _WITH_ENTRY:
            fit = inputs["fit"]
            if not pd.Series(result, dtype=float).index.equals(fit.memberships.index):
                raise ValueError(name)
            # Its entry may have left the history. Otherwise it has that one's names and colours.
            alike = (e for e in self.entries.values() if identity_of(e.fit) == identity_of(fit))
            result = next(alike, None) or self._entry(name, fit, saved.get("fit", saved)), result
        return kind, Analysis(self._recorded_for(saved) or self._data_in(ran_on), ran_on, result)

    def _data_in(self, ran_on: tuple[Any, ...]) -> Dataset:
        """Without recipes, every analysis is of the loaded data, as those were at some time."""
        if isinstance(network := ran_on[0], tuple):
            return self._data_in(network)
        known = (self.data, *(entry.data for entry in self.entries.values()))
        data = next((one for one in known if one.network is network), None) or Dataset.of(network)
        return replace(data, id=self.data.id)

    def state(self) -> State:
        project, view, entries = self.project, self.view, self.entries
        analyses, foreign = {}, {}
        for name, result in project.analyses.items():
            if name in view.get("analyses", {}) and name in project.inputs:
                kind, analysis = self._analysis(name, view["analyses"][name])
                analyses[analysis.data.id, kind] = analysis
            else:
                foreign[name] = result, project.inputs.get(name)
        current = entries.get(view.get("current", next(reversed(entries), None)))
        return State(
            self.data,
            project.settings,
            {bool(model): kind for model, kind in view.get("errors", ()) if kind in ERROR_NAMES},
            tuple(entries.values()),
            current.id if current else None,
            tuple(map(str, view.get("trail", ()))),
            {str(id): str(title) for id, title in view.get("titles", {}).items()},
            analyses,
            foreign,
        )
