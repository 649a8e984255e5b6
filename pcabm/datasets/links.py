"""An example and its settings, as the query of a web address.

docs/how-to/host-a-class.md lists the keys.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any
from urllib.parse import urlencode

from pcabm._text import shorten, suggest
from pcabm.datasets.examples import EXAMPLES
from pcabm.errors import DataError, PCABMError
from pcabm.model.settings import Settings, default_errors

VIEW_KEYS = ("layout", "colour", "shape", "size")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class Link:
    """``view`` holds the picture's choices, by the names in ``VIEW_KEYS``."""

    example: str
    settings: Settings
    view: Mapping[str, str] = field(default_factory=dict)

    @property
    def query(self) -> str:
        """Only what differs from the example's own settings is written."""
        given, usual = asdict(self.settings), asdict(EXAMPLES[self.example].settings)
        usual["errors"] = default_errors(self.settings.degree_corrected)
        pairs = [("example", self.example)]
        for name in (name for name in given if given[name] != usual[name]):
            value = given[name]
            if name == "covariates":
                pairs += [(name, term) for term in value or [""]]
            else:
                text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
                pairs.append((name, text.lower()))
        return urlencode([*pairs, *self.view.items()], safe="(),")

    @classmethod
    def from_query(cls, query: Mapping[str, Sequence[str]]) -> Link:
        """Keys that mean nothing here, such as those that mail programs add, are passed over."""
        query = {name.lower(): texts for name, texts in query.items()}
        example = query["example"][-1]
        if example not in EXAMPLES:
            raise DataError(
                f"This link asks for the example '{shorten(example)}', and there is none of that "
                f"name. {suggest(example, EXAMPLES)}"
            )
        options: dict[str, Any] = asdict(EXAMPLES[example].settings) | {"errors": None}
        for name in options.keys() & query.keys():
            texts = query[name]
            is_list = name == "covariates"
            options[name] = (
                list(filter(None, texts)) if is_list else _value(options[name], texts[-1])
            )
        try:
            settings = Settings(**options)
        except PCABMError as error:
            raise DataError(f"This link has a setting that cannot be used: {error}") from None
        return cls(example, settings, {key: query[key][-1] for key in VIEW_KEYS if key in query})


def _value(usual: object, text: str) -> Any:
    """The text as a truth value or as numbers, where it reads as one. ``Settings`` checks it."""
    if isinstance(usual, bool):
        return _TRUTHS.get(text.lower(), text)
    try:
        numbers = tuple(map(int, text.split(",")))
    except ValueError:
        return text
    return numbers[0] if len(numbers) == 1 else numbers
