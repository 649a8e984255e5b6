"""The recipe: files, the options for reading them, and edits."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from pcabm.io import ReadOptions, Upload
from pcabm.network import Network
from pcabm.recipes.edits import KINDS, AddGroups, Edit

Kind = TypeVar("Kind", bound=Edit)
_NAMES = {kind: name for name, kind in KINDS.items()}
# What was chosen for one sheet, layout or question would not fit another.
_COLUMNS = ("source", "target", "weight", "nominations")
_OUTDATES = {
    "sheet": ("layout", *_COLUMNS, "relation", "answers", "stack", "waves"),
    "layout": (*_COLUMNS, "relation", "answers"),
    "relation": ("nominations", "stack"),
    "nominations": ("relation",),
    "stack": ("sheet", "relation", "sign"),
    "waves": ("sheet", "relation"),
}


@dataclass(frozen=True)
class Ready:
    """A network that comes without files. Of the options, direction and merges apply to it.

    Attributes
    ----------
    directed : Network or None
        The same with the ties' direction kept, if that is known.
    example : str or None
        Its key among the examples, if it is one.
    """

    network: Network
    directed: Network | None = None
    example: str | None = None


@dataclass(frozen=True)
class Recipe:
    ties: Upload | Ready
    nodes: Upload | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    pairs: tuple[Upload, ...] = ()
    edits: tuple[Edit, ...] = ()

    @property
    def given_options(self) -> dict[str, Any]:
        """Those that are not left to the reader."""
        usual = vars(ReadOptions())
        return {name: value for name, value in vars(self.options).items() if value != usual[name]}

    @property
    def merges(self) -> dict[str, str]:
        return dict(self.options.merge_names or {})

    @property
    def pair_options(self) -> ReadOptions:
        """Those that hold for the files of values for pairs too."""
        return ReadOptions(merge_names=self.options.merge_names)

    @property
    def example(self) -> str | None:
        """The example that this is, if nothing has been done to it."""
        is_untouched = isinstance(self.ties, Ready) and self == Recipe(self.ties)
        return self.ties.example if isinstance(self.ties, Ready) and is_untouched else None

    @property
    def own(self) -> Recipe:
        """Without the layers that an analysis has added. Only those leave some nodes no value."""
        edits = (e for e in self.edits if not isinstance(e, AddGroups) or e.rest is not None)
        return replace(self, edits=tuple(edits))

    def with_options(self, options: Mapping[str, Any]) -> Recipe:
        outdated = dict.fromkeys(one for name in options for one in _OUTDATES.get(name, ()))
        return replace(self, options=replace(self.options, **{**outdated, **options}))

    def with_edits(self, *edits: Edit) -> Recipe:
        by_key = {edit.key: edit for edit in (*self.edits, *edits)}
        order = list(KINDS.values())
        return replace(
            self, edits=tuple(sorted(by_key.values(), key=lambda e: order.index(type(e))))
        )

    def without(self, key: Hashable) -> Recipe:
        return replace(self, edits=tuple(edit for edit in self.edits if edit.key != key))

    def edits_of(self, kind: type[Kind]) -> dict[str, Kind]:
        return {edit.name: edit for edit in self.edits if isinstance(edit, kind)}

    def to_record(self) -> dict[str, Any]:
        """As values that a project can hold."""
        ties = vars(self.ties) if isinstance(self.ties, Ready) else self.ties
        edits = [
            (_NAMES[type(edit)], {part.name: getattr(edit, part.name) for part in fields(edit)})
            for edit in self.edits
        ]
        files = {"ties": ties, "nodes": self.nodes, "pairs": self.pairs}
        return files | {"options": self.given_options, "edits": edits}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Recipe:
        """Raises the usual built-in errors on a record that does not hold together."""
        ties, nodes, pairs = record["ties"], record["nodes"], tuple(record["pairs"])
        ties = ties if isinstance(ties, Upload) else Ready(**ties)
        is_sound = isinstance(ties, Upload) or isinstance(ties.network, Network)
        if not (is_sound and all(isinstance(one, Upload) for one in filter(None, (nodes, *pairs)))):
            raise TypeError("a source is neither a file nor a network")
        edits = (KINDS[kind](**parts) for kind, parts in record["edits"])
        return cls(ties, nodes, ReadOptions(**record["options"]), pairs).with_edits(*edits)
