"""Pickling between two processes, such that an object which comes back is the one that was sent.

The app tells networks and fits apart by identity, which plain pickling loses. So both ends number
the immutable objects that have passed between them, and later messages name those by number.
"""

from __future__ import annotations

import io
import pickle
from dataclasses import fields
from typing import Any

import pandas as pd
from scipy import sparse


def _is_frozen(thing: object) -> bool:
    options = getattr(type(thing), "__dataclass_params__", None)
    return options is not None and bool(options.frozen)


class Correspondence:
    """One end of an exchange. The other end must read its messages in the order of writing."""

    def __init__(self) -> None:
        self._known: list[object] = []
        self._written = 0

    def write(self, content: object, bare: bool = False) -> bytes:
        """A message. With ``bare``, the cached properties of its objects stay behind."""
        pickler = (_BarePickler if bare else _Pickler)(file := io.BytesIO(), self._known)
        pickler.dump((content, _Roll(pickler.new)))
        self._known += pickler.new.values()
        self._written = len(self._known)
        return file.getvalue()

    def read(self, message: bytes) -> Any:
        content, new = _Unpickler(io.BytesIO(message), self._known).load()
        self._known += new
        return content

    def start_again(self) -> None:
        """Forget the replies to the last message, which another reader is to get."""
        del self._known[self._written :]


class _Roll:
    """Is pickled as a list of whatever the dictionary holds by then."""

    def __init__(self, things: dict[int, object]) -> None:
        self._things = things

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (tuple(self._things.values()),)


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, known: list[object]) -> None:
        super().__init__(file, protocol=pickle.HIGHEST_PROTOCOL)
        self._numbers = {id(thing): number for number, thing in enumerate(known)}
        self.new: dict[int, object] = {}

    def persistent_id(self, thing: object) -> int | None:
        number = self._numbers.get(id(thing))
        if number is None and (_is_frozen(thing) or isinstance(thing, sparse.sparray | pd.Index)):
            self.new[id(thing)] = thing
        return number


class _BarePickler(_Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if not (_is_frozen(thing) and hasattr(thing, "__dict__")):
            return NotImplemented
        state = {field.name: getattr(thing, field.name) for field in fields(thing)}
        return object.__new__, (type(thing),), state


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, known: list[object]) -> None:
        super().__init__(file)
        self._known = known

    def persistent_load(self, number: int) -> object:
        return self._known[number]
