"""The uploaded files and the options for reading them, as the workspace keeps them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pcabm.errors import DataError
from pcabm.io import Reading, ReadOptions, Upload, examine
from pcabm.ui.pages.network import direction
from pcabm.ui.server.session import workspace

# What was chosen for one sheet, layout or question would not fit another.
_COLUMNS = ("source", "target", "weight", "nominations")
_OUTDATES = {
    "sheet": ("layout", *_COLUMNS, "relation", "answers", "merge_names"),
    "layout": (*_COLUMNS, "relation", "answers"),
    "relation": ("nominations",),
    "nominations": ("relation",),
}


@dataclass(frozen=True)
class Uploaded:
    """Streamlit forgets uploads on a page change, so the workspace keeps them."""

    edges: Upload | None = None
    nodes: Upload | None = None
    pairs: tuple[Upload, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    reading: Reading | None = None
    dataset: str | None = None  # the workspace's, once these files have become its network


def uploaded() -> Uploaded:
    state: Uploaded = workspace().choices.get("uploaded", Uploaded())
    return state if state.dataset in (None, workspace().dataset) else Uploaded()


def update(**changes: Any) -> None:
    workspace().choices["uploaded"] = replace(uploaded(), reading=None, **changes)


def choose(options: Mapping[str, Any]) -> None:
    outdated = dict.fromkeys(one for name in options for one in _OUTDATES.get(name, ()))
    update(options=replace(uploaded().options, **{**outdated, **options}))


def override(name: str, value: Any) -> None:
    choose({name: value})


def set_two_mode(two_mode: bool) -> None:
    choose({"two_mode": two_mode, "directed": False})


def _set_direction(directed: bool) -> None:
    override("directed", directed)
    read()


def read() -> None:
    space, state = workspace(), uploaded()
    assert state.edges is not None
    reading = examine(state.edges, state.nodes, pairs=list(state.pairs), options=state.options)
    try:
        space.make_room((state.edges, state.nodes))
        if reading.network is not None:
            (space.revise if state.dataset else space.load)(reading.network)
    except DataError:
        # Files that there is no room for are not kept, nor read again at every click.
        del space.choices["uploaded"]
        raise
    if reading.network is not None:
        state = replace(state, dataset=space.dataset)
        direction.remember(reading.returned, reading.plainly_directed, _set_direction)
    space.choices["uploaded"] = replace(state, reading=reading)
