"""Recipes for a project that has none: one from release 0.2 or earlier, or from Python."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from pcabm.network import Network
from pcabm.recipes import edits
from pcabm.recipes.dataset import Dataset, adapted
from pcabm.recipes.recipe import Ready, Recipe
from pcabm.storage.nested import with_networks
from pcabm.storage.project import Project
from pcabm.ui.state.workspace import UNMARKED

_LAYER = re.compile(r"layer \d+")


def dataset_for(project: Project, network: Network, saved: Mapping[str, Any]) -> Dataset:
    """``saved`` is the part of the view that has the network's ``filters`` and ``dataset``."""
    source, filters = project.sources.get(network, network), saved.get("filters", {})
    marks = filters.get("marks", {})
    made = [
        *(edits.AddGroups(name, ids, UNMARKED) for name, ids in marks.items()),
        *(edits.KeepOnly(name, tuple(kept)) for name, kept in filters.get("keep", {}).items()),
        *map(edits.AddLogarithm, filters.get("logs", ())),
        *(edits.SetType(*item) for item in filters.get("types", {}).items()),
        *(edits.Round(*item) for item in filters.get("rounding", {}).items()),
        *([edits.KeepLargest()] if filters.get("largest") else []),
    ]
    unedited = source if made else network
    # A fit's source was saved with the marked attributes already in it.
    if repeated := [name for name in marks if name in unedited.nodes]:
        unedited = replace(unedited, nodes=unedited.nodes.drop(columns=repeated))
    recipe = Recipe(Ready(unedited)).with_edits(*made)
    return Dataset(recipe, unedited, network, id=str(saved.get("dataset", network.name)))


def with_provenance(project: Project) -> Project:
    """Such a project's networks don't say what was done to them, but its view does."""
    by_fit = project.view.get("fits", {})
    views = {fit.network: by_fit.get(name, {}) for name, fit in project.fits.items()}
    views[project.network] = project.view
    marked = {name for view in views.values() for name in view.get("filters", {}).get("marks", {})}

    @cache
    def informed(network: Network) -> Network:
        data = dataset_for(project, network, views.get(network, {}))
        again = adapted(data.recipe).dataset.network
        names = map(str, network.nodes.columns)
        derived = tuple(n for n in names if n in (*marked, *again._derived) or _LAYER.fullmatch(n))
        return replace(network, _steps=again._steps, _derived=derived)

    informed_project: Project = with_networks(project, informed)
    return informed_project
