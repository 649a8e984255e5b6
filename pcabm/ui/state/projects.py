"""A workspace as a project, and back. docs/files.md describes what the app keeps in it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, fields, is_dataclass, replace
from functools import cache, partial
from typing import Any

import pandas as pd

from pcabm._text import listing, unused_name
from pcabm.analysis.baselines import MethodComparison
from pcabm.analysis.choose_k import KChoice
from pcabm.analysis.goodness import GoodnessOfFit
from pcabm.analysis.hiding import Recovery
from pcabm.analysis.ladder import Ladder
from pcabm.analysis.peeling import Layers
from pcabm.analysis.placebo import Placebo
from pcabm.analysis.selection import Selection
from pcabm.errors import DataError
from pcabm.model.results.fit import Fit
from pcabm.model.settings import Settings
from pcabm.network import Network
from pcabm.storage.project import Project
from pcabm.ui.state.workspace import Entry, Filters, Workspace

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
}
"""By the name of each analysis in the app, the class of its result."""
# The workspace keeps these results in a pair, after the entry whose fit they describe.
_WITH_ENTRY = ("stability",)
# The controls above the analyses, by the first word of their keys. An analysis is up to date only
# while they are as they were.
_CONTROLS = "k_max", "loss", "candidates", "rule", "layers", "hide", "adjust", "giveaways"
_UNSHOWN = "analyses from Python"


def to_project(space: Workspace) -> Project:
    assert space.network is not None and space.source is not None

    @cache
    def titled(network: Network, title: str) -> Network:
        return network if title == network.name else replace(network, name=title)

    analyses, inputs = {}, {}
    shown: dict[str, Any] = {}
    for name, (ran_on, result) in list(space.analyses.items()):
        shown[name], inputs[name] = {}, {"ran_on": ran_on}
        if name in _WITH_ENTRY:
            entry, result = result
            shown[name], inputs[name]["fit"] = {"slots": list(entry.slots.values())}, entry.fit
        analyses[name] = result
    retitle = partial(_with_networks, change=lambda network: titled(network, space.title()))
    analyses, inputs = retitle(analyses), retitle(inputs)
    for name, (result, given) in space.choices.get(_UNSHOWN, {}).items():
        analyses[name := unused_name(name, analyses)] = result
        inputs |= dict.fromkeys([name] * (given is not None), given)
    view = {
        "filters": asdict(space.filters),
        "dataset": space.dataset,
        "current": space.current.name if space.current else None,
        "fits": {
            entry.name: {
                "slots": list(entry.slots.values()),
                "filters": asdict(entry.filters),
                "dataset": entry.dataset,
            }
            for entry in space.history
        },
        "analyses": shown,
        "controls": _controls(space.choices),
    }
    network = titled(space.network, space.title())
    sources, fits = {network: titled(space.source, space.title())}, {}
    for entry in space.history:
        own, source = (titled(one, space.title(entry)) for one in (entry.fit.network, entry.source))
        fits[entry.name], sources[own] = replace(entry.fit, network=own), source
    return Project(network, space.settings, fits, sources, view, analyses, inputs)


def _with_networks(value: Any, change: Callable[[Network], Network]) -> Any:
    """A copy of the value, with each network anywhere in it changed."""
    inner = partial(_with_networks, change=change)
    if isinstance(value, Network):
        return change(value)
    if isinstance(value, dict):
        return {key: inner(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(inner, value))
    if is_dataclass(value) and not isinstance(value, Settings | type):
        return replace(value, **{f.name: inner(getattr(value, f.name)) for f in fields(value)})
    return value


def _controls(choices: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in list(choices.items()) if key.split(" ")[0] in _CONTROLS}


def open_into(space: Workspace, project: Project) -> None:
    """Take a project's work on top of the workspace's history."""
    try:
        filters, entries = Filters(**project.view.get("filters", {})), {}
        for name, fit in project.fits.items():
            entries[name] = _entry(project, name, fit, project.view.get("fits", {}).get(name, {}))
        current = entries.get(project.view.get("current", next(reversed(entries), None)))
        analyses = {
            name: _analysis(project, name, list(entries.values()))
            for name in project.view.get("analyses", {})
            if name in project.analyses and name in project.inputs
        }
        controls = _controls(project.view.get("controls", {}))
    except (TypeError, ValueError, AttributeError, LookupError):
        raise DataError("This project's saved view is damaged. Use another copy of it.") from None
    space.load(project.network, project.settings)
    space.source = project.sources.get(project.network, project.network)
    space.filters, space.current = filters, current
    space.dataset = str(project.view.get("dataset", project.network.name))
    space.take(entries.values())
    space.analyses.update(analyses)
    space.choices |= controls
    if others := [name for name in project.analyses if name not in analyses]:
        space.choices[_UNSHOWN] = {n: (project.analyses[n], project.inputs.get(n)) for n in others}
        space.news.append(
            f"This project also holds results from Python: {listing(others)}. The app doesn't show "
            "them, but saves them again with the project."
        )


def _entry(project: Project, name: str, fit: Fit, saved: dict[str, Any]) -> Entry:
    slots = dict(enumerate(map(int, saved.get("slots", range(1, fit.k + 1))), 1))
    source = project.sources.get(fit.network, fit.network)
    dataset = str(saved.get("dataset", fit.network.name))
    return Entry(name, fit, slots, source, Filters(**saved.get("filters", {})), dataset)


def _analysis(project: Project, name: str, entries: list[Entry]) -> tuple[Any, Any]:
    """What it was run on and its result, as the workspace holds them."""
    result, inputs = project.analyses[name], project.inputs[name]
    if not (isinstance(result, RESULTS[name]) and isinstance(inputs["ran_on"], tuple)):
        raise TypeError(name)
    if name not in _WITH_ENTRY:
        return inputs["ran_on"], result
    # Its entry may have left the history. Otherwise it follows that one's names and colours.
    fit = inputs["fit"]
    if not pd.Series(result, dtype=float).index.equals(fit.memberships.index):
        raise ValueError(name)
    alike = (e for e in entries if e.fit.network is fit.network and e.fit.settings == fit.settings)
    entry = next(alike, None) or _entry(project, name, fit, project.view["analyses"][name])
    return inputs["ran_on"], (entry, result)
