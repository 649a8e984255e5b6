"""Following a recipe, either to the letter or as far as it still applies."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pcabm._text import capitalised, level_name, shorten, some
from pcabm.covariates.defaults import node_names
from pcabm.errors import DataError, PCABMError, UnusableValuesError
from pcabm.graph.identifiers import as_text
from pcabm.io import Reading, ReadOptions, Upload, add_pairs, examine
from pcabm.io.assembly.merging import merged_nodes
from pcabm.network import Network, folded_ties
from pcabm.recipes.edits import AddGroups, Edit, KeepOnly
from pcabm.recipes.recipe import Ready, Recipe

_FUNDAMENTAL = ("directed", "two_mode", "layout", "sheet")  # These are given up last.
_SHARED_TIES = 0.5


def new_id() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True, eq=False)
class Dataset:
    """A recipe with what it gives.

    Attributes
    ----------
    unedited, network : Network
        Before the edits, and after them.
    reading : Reading or None
        How the files were read, if that was done here and not before the project was saved.
    id : str
        It stays the same through corrections and edits.
    """

    recipe: Recipe
    unedited: Network
    network: Network
    reading: Reading | None = None
    id: str = field(default_factory=new_id)

    @classmethod
    def of(
        cls, network: Network, example: str | None = None, directed: Network | None = None
    ) -> Dataset:
        return cls(Recipe(Ready(network, directed, example)), network, network)

    def extended(self, network: Network) -> Dataset:
        """The data of an analysis's fit, which may have added an attribute or kept one group."""
        if network is self.network:
            return self
        ids, edits = node_names(network), list[Edit]()
        if (groups := self.network.groups) is not None and network.groups is None:
            edits.append(KeepOnly(str(groups.name), (level_name(groups[ids.index].iloc[0]),)))
        for name in network.nodes.columns.difference(self.network.nodes.columns, sort=False):
            edits.append(AddGroups(name, network.nodes[name].set_axis(ids).dropna().to_dict()))
        return replace(self, recipe=self.recipe.with_edits(*edits), network=network)


class UnreadableError(DataError):
    """The files give no network. The ``reading`` says how far it got, and has any question."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(str(reading.error))
        self.reading = reading


class Adapted(NamedTuple):
    """``dropped`` has a sentence for each part of the recipe that had to go."""

    dataset: Dataset
    dropped: list[str]


def edited(dataset: Dataset, recipe: Recipe) -> Dataset:
    """The same reading with other edits, all of which must apply."""
    network = dataset.unedited
    for edit in recipe.edits:
        network = edit.apply(network)
    return replace(dataset, recipe=recipe, network=network)


def adapted(recipe: Recipe, before: Dataset | None = None) -> Adapted:
    """Read the recipe, and keep the merges, pair values and edits that still apply.

    If a file differs from the one ``before``, the options chosen for that one may go too.
    """
    dropped: list[str] = []
    try:
        recipe, network, reading = _read(recipe, before, dropped)
    except UnreadableError:
        is_other = before and (recipe.ties, recipe.nodes) != (
            before.recipe.ties,
            before.recipe.nodes,
        )
        if not is_other or (relaxed := _relaxed(recipe, before)) is None:
            raise
        dropped = [
            f"The reading option {name.replace('_', ' ')}: {shorten(str(value))}."
            for name, value in _parts(recipe)
            if (name, value) not in _parts(relaxed)
        ]
        recipe, network, reading = _read(relaxed, before, dropped)
    pairs = []
    for file in recipe.pairs:
        try:
            network = add_pairs(network, file, options=recipe.pair_options)
            pairs.append(file)
        except PCABMError as error:
            dropped.append(f"The values for pairs in {file.name}. {error}")
    read = Dataset(replace(recipe, pairs=tuple(pairs)), network, network, reading)
    dataset, unfit = with_edits_applied(replace(read, id=before.id) if before else read)
    dropped += unfit
    if before and (groups := dataset.recipe.edits_of(AddGroups).values()):
        gone = as_text(before.unedited.nodes.index).difference(as_text(network.nodes.index))
        dropped += [
            f"{some(lost, 20)} in {group.words}. No node goes by that name any more."
            for group in groups
            if (lost := [name for name in gone if name in group.values])
        ]
    return Adapted(dataset, dropped)


def with_edits_applied(dataset: Dataset) -> Adapted:
    """Its network made afresh from the unedited one, by those of the edits that apply."""
    network, edits, dropped = dataset.unedited, [], []
    for edit in dataset.recipe.edits:
        try:
            network = edit.apply(network)
            edits.append(edit)
        except PCABMError as error:
            dropped.append(f"{capitalised(edit.words)}. {error}")
    recipe = replace(dataset.recipe, edits=tuple(edits))
    return Adapted(replace(dataset, recipe=recipe, network=network), dropped)


def _read(
    recipe: Recipe, before: Dataset | None, dropped: list[str]
) -> tuple[Recipe, Network, Reading | None]:
    """It gives up the merges of names that do not occur, and adds those to ``dropped``."""
    try:
        return recipe, *_as_given(recipe, before)
    except UnusableValuesError as error:
        merges, gone = recipe.merges, error.values
    kept = {old: new for old, new in merges.items() if old not in gone}
    recipe = recipe.with_options({"merge_names": kept or None})
    dropped.append(f"Merging {some(gone, 20)}. No node goes by that spelling any more.")
    return recipe, *_as_given(recipe, before)


def _as_given(recipe: Recipe, before: Dataset | None) -> tuple[Network, Reading | None]:
    if isinstance(ties := recipe.ties, Ready):
        network = ties.directed if recipe.options.directed and ties.directed else ties.network
        return merged_nodes(network, recipe.options), None
    reading = examine(ties, recipe.nodes, options=recipe.options)
    if isinstance(reading.error, UnusableValuesError):
        raise reading.error
    if before and before.reading and (lost := _misplaced_header(recipe, before, reading)):
        reading = replace(reading, network=None, error=lost)
    if reading.network is None:
        raise UnreadableError(reading)
    return reading.network, reading


def _misplaced_header(recipe: Recipe, before: Dataset, reading: Reading) -> DataError | None:
    """A line chosen for the column names of one file would silently skip rows of another."""
    for role, option, preview in (("ties", "header", "edge"), ("nodes", "node_header", "node")):
        file, line = getattr(recipe, role), getattr(recipe.options, option)
        old, new = (getattr(one, f"{preview}_preview") for one in (before.reading, reading))
        is_inherited = line and line == getattr(before.recipe.options, option)
        if not is_inherited or file == getattr(before.recipe, role) or old is None or new is None:
            continue
        if old.columns.intersection(new.columns).empty:
            return DataError(f"'{file.name}' has other column names on line {line}.")
    return None


def _parts(recipe: Recipe) -> list[tuple[str, Any]]:
    """The given options but merges, with one that is by column taken apart."""
    parts: list[tuple[str, Any]] = []
    for name, value in recipe.given_options.items():
        if not isinstance(value, Mapping):
            parts.append((name, value))
        elif name != "merge_names":
            parts += [(name, {column: part}) for column, part in value.items()]
    return sorted(parts, key=lambda part: part[0] not in _FUNDAMENTAL)


def _relaxed(recipe: Recipe, before: Dataset | None) -> Recipe | None:
    """The recipe with as many of its options as it can be read with, or None if it never can."""

    def using(parts: list[tuple[str, Any]]) -> Recipe | None:
        options: dict[str, Any] = {"merge_names": recipe.options.merge_names}
        for name, value in parts:
            options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
        tried = replace(recipe, options=ReadOptions(**options))
        with suppress(UnreadableError):
            _read(tried, before, [])
            return tried
        return None

    parts = _parts(recipe)
    for length in reversed(range(len(parts))):
        if found := using(kept := parts[:length]):
            for part in parts[length + 1 :]:
                if fuller := using([*kept, part]):
                    found, kept = fuller, [*kept, part]
            return found
    return None


def reading_of(recipe: Recipe) -> Reading | None:
    if isinstance(recipe.ties, Upload):
        return examine(recipe.ties, recipe.nodes, options=recipe.options)
    return None


def is_correction(new: Network, old: Network) -> bool:
    """Whether most of the ties in either are in both. IDs alone would match any numbered nodes."""
    places = as_text(old.nodes.index).get_indexer(as_text(new.nodes.index))
    known = places >= 0
    ours = folded_ties(new)[known][:, known]
    shared = ours.multiply(folded_ties(old)[places[known]][:, places[known]]).nnz
    return bool(shared > _SHARED_TIES * (folded_ties(new).nnz + folded_ties(old).nnz - shared))
