"""Recipes for a project that has none: one from release 0.2 or earlier, or from Python."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from pcabm.network import Network
from pcabm.recipes import edits
from pcabm.recipes.dataset import Dataset, edited
from pcabm.recipes.recipe import Ready, Recipe
from pcabm.storage.nested import with_networks
from pcabm.storage.project import Project
from pcabm.ui.state.workspace import UNMARKED

_LAYER = re.compile(r"layer \d+")


def dataset_for(project: Project, network: Network, saved: Mapping[str, Any]) -> Dataset:
    """``saved`` is the part of the view that has the network's ``filters`` and ``dataset``."""
    source, filters = project.sources.get(network, network), saved.get("filters", {})
    recipe = Recipe(Ready(source)).with_edits(
        *(edits.AddGroups(name, ids, UNMARKED) for name, ids in filters.get("marks", {}).items()),
        *(edits.KeepOnly(name, tuple(kept)) for name, kept in filters.get("keep", {}).items()),
        *map(edits.AddLogarithm, filters.get("logs", ())),
        *(edits.SetType(*item) for item in filters.get("types", {}).items()),
        *(edits.Round(*item) for item in filters.get("rounding", {}).items()),
        *([edits.KeepLargest()] if filters.get("largest") else []),
    )
    unedited = source if recipe.edits else network
    recipe = replace(recipe, ties=Ready(unedited))
    return Dataset(recipe, unedited, network, id=str(saved.get("dataset", network.name)))


def with_provenance(project: Project) -> Project:
    """Such a project's networks don't say what was done to them, but its view does."""
    by_fit = project.view.get("fits", {})
    views = {fit.network: by_fit.get(name, {}) for name, fit in project.fits.items()}
    views[project.network] = project.view

    @cache
    def informed(network: Network) -> Network:
        data = dataset_for(project, network, views.get(network, {}))
        again = edited(data, data.recipe).network
        layers = filter(_LAYER.fullmatch, map(str, network.nodes.columns))
        derived = tuple(dict.fromkeys([*again._derived, *layers]))
        return replace(network, _steps=again._steps, _derived=derived)

    informed_project: Project = with_networks(project, informed)
    return informed_project
