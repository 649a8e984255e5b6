"""What becomes of an uploaded file. One that cannot be used changes nothing but the draft."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pcabm._text import count
from pcabm.io import ReadOptions, Upload, add_pairs
from pcabm.recipes.dataset import (
    Dataset,
    UnreadableError,
    adapted,
    is_correction,
    reading_of,
    with_edits_applied,
)
from pcabm.recipes.recipe import Recipe
from pcabm.storage.project import is_project
from pcabm.ui.state.projects import open_file
from pcabm.ui.state.workspace import Draft, News, Workspace


def files_in_use(space: Workspace) -> Recipe | None:
    data = space.state.data
    return data.recipe if data and isinstance(data.recipe.ties, Upload) else None


def belongings(space: Workspace) -> list[str]:
    """In words, what a corrected copy of the ties in use would take over from them."""
    if (recipe := files_in_use(space)) is None:
        return []
    changes = (
        len(recipe.edits) + len(recipe.merges) + len(recipe.given_options.keys() - {"merge_names"})
    )
    found = [file.name for file in (recipe.nodes, *recipe.pairs) if file]
    found += [f"the title “{space.title()}”"] if space.dataset in space.state.titles else []
    found += [count(changes, "edit")] if changes else []
    return found + (["the covariates"] if space.settings.covariates else [])


def receive_ties(space: Workspace, file: Upload) -> None:
    if is_project(file):
        return open_file(space, file)
    space.make_room(file)
    if used := files_in_use(space):
        with suppress(UnreadableError):
            found = space.try_out(replace(used, ties=file))
            if is_correction(found.dataset.unedited, space.data.unedited):
                space.draft = None
                return space.revise(found, f"the upload of {file.name}")
    nodes = space.draft.nodes if space.draft else None
    # A node table that was refused may have come ahead of its own ties, or be the wrong file.
    if used and nodes and (nodes is used.nodes or not _reads(Recipe(file, nodes))):
        nodes = None
    return _try_as_new(space, Recipe(file, nodes))


def receive_nodes(space: Workspace, file: Upload | None) -> None:
    """None takes the node table away."""
    if file and is_project(file):
        return open_file(space, file)
    space.make_room(file)
    used, draft = files_in_use(space), space.draft
    waiting = replace(draft.recipe, nodes=file) if draft and draft.recipe and draft.is_new else None
    # New ties get the table if it suits them, or if the ties in use cannot take it either.
    if waiting and (used is None or _reads(waiting) or not _reads(replace(used, nodes=file))):
        return _try_as_new(space, waiting)
    if used:
        words = f"the upload of {file.name}" if file else "removing the node table"
        return _try_as_same(space, replace(used, nodes=file), words)
    space.draft = Draft(None, file) if file else None
    return None


def _reads(recipe: Recipe) -> bool:
    reading = reading_of(recipe.with_options({"merge_names": None}))
    return reading is not None and reading.error is None


def receive_pairs(space: Workspace, file: Upload) -> None:
    """A file takes the place of an earlier one of its name."""
    before, recipe = space.data.unedited, space.data.recipe
    # This refuses the file before anything has changed.
    added = add_pairs(before, file, options=recipe.pair_options)
    others = tuple(other for other in recipe.pairs if other.name != file.name)
    recipe, words = replace(recipe, pairs=(*others, file)), f"the upload of {file.name}"
    if len(others) < len(space.data.recipe.pairs):
        space.revise(recipe, words)  # The earlier file's values go only with a new reading.
    else:
        space.revise(with_edits_applied(replace(space.data, recipe=recipe, unedited=added)), words)
    if notes := added.notes[len(before.notes) :]:
        space.news.append(News(f"Notes on {file.name}:", notes))


def choose(space: Workspace, options: Mapping[str, Any], *, for_draft: bool) -> None:
    """Change the reading options, of the draft or else of the files in use."""
    draft = space.draft if for_draft else None
    recipe = (draft.recipe if draft and draft.recipe else space.data.recipe).with_options(options)
    if draft and draft.is_new:
        _try_as_new(space, recipe)
    else:
        _try_as_same(space, recipe, "the change to how the files are read")


def guess_again(space: Workspace, *, for_draft: bool) -> None:
    usual = {name: value for name, value in vars(ReadOptions()).items() if name != "merge_names"}
    choose(space, usual, for_draft=for_draft)


def take_as_correction(space: Workspace) -> None:
    """The draft's ties take the place of those in use, and all else stays."""
    used, new = space.data.recipe, _drafted(space)
    assert isinstance(new.ties, Upload)
    recipe = replace(used, ties=new.ties, nodes=new.nodes or used.nodes)
    _try_as_same(space, recipe.with_options(new.given_options), f"the upload of {new.ties.name}")


def take_as_new(space: Workspace, nodes: Upload | None = None) -> None:
    """The draft's ties are another network's, which may have the same ``nodes``."""
    recipe = _drafted(space)
    _try_as_new(space, replace(recipe, nodes=nodes or recipe.nodes), is_sure=True)


def discard(space: Workspace) -> None:
    space.draft = None


def _drafted(space: Workspace) -> Recipe:
    assert space.draft is not None and space.draft.recipe is not None
    return space.draft.recipe


def _as_a_study(recipe: Recipe) -> Dataset:
    """The library leaves waves to be asked for, and the app asks for them where they are plain."""
    try:
        data, failure = adapted(recipe).dataset, None
    except UnreadableError as error:
        failure = error
    reading = failure.reading if failure else data.reading
    if reading and reading.study:
        with suppress(UnreadableError):
            return adapted(recipe.with_options(reading.study)).dataset
    if failure:
        raise failure
    return data


def _try_as_new(space: Workspace, recipe: Recipe, is_sure: bool = False) -> None:
    try:
        data = _as_a_study(recipe)
    except UnreadableError as error:
        space.draft = Draft(recipe, recipe.nodes, error.reading, is_new=True)
        return
    if is_sure or not belongings(space):
        space.load(data)
    else:
        space.draft = Draft(recipe, recipe.nodes, data.reading, is_new=True)


def _try_as_same(space: Workspace, recipe: Recipe, words: str) -> None:
    try:
        space.revise(recipe, words)
        space.draft = None
    except UnreadableError as error:
        space.draft = Draft(recipe, recipe.nodes, error.reading)
