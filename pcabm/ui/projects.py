"""A workspace as a project, and back."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import cache

from pcabm.errors import DataError
from pcabm.network import Network
from pcabm.storage.project import Project
from pcabm.ui.workspace import Entry, Filters, Workspace


def to_project(space: Workspace) -> Project:
    assert space.network is not None and space.source is not None

    @cache
    def titled(network: Network, title: str) -> Network:
        return network if title == network.name else replace(network, name=title)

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
    }
    network = titled(space.network, space.title())
    sources, fits = {network: titled(space.source, space.title())}, {}
    for entry in space.history:
        own, source = (titled(one, space.title(entry)) for one in (entry.fit.network, entry.source))
        fits[entry.name], sources[own] = replace(entry.fit, network=own), source
    return Project(network, space.settings, fits, sources, view)


def open_into(space: Workspace, project: Project) -> None:
    """Take a project's work on top of the workspace's history."""
    try:
        filters, entries = Filters(**project.view.get("filters", {})), {}
        for name, fit in project.fits.items():
            saved = project.view.get("fits", {}).get(name, {})
            slots = dict(enumerate(map(int, saved.get("slots", range(1, fit.k + 1))), 1))
            source = project.sources.get(fit.network, fit.network)
            dataset = str(saved.get("dataset", fit.network.name))
            entries[name] = Entry(
                name, fit, slots, source, Filters(**saved.get("filters", {})), dataset
            )
        current = entries.get(project.view.get("current", next(reversed(entries), None)))
    except (TypeError, ValueError, AttributeError):
        raise DataError("This project's saved view is damaged. Use another copy of it.") from None
    space.load(project.network, project.settings)
    space.source = project.sources.get(project.network, project.network)
    space.filters, space.current = filters, current
    space.dataset = str(project.view.get("dataset", project.network.name))
    space.take(entries.values())
