"""Pickling between two processes, such that an object which comes back is the one that was sent.

The app tells networks and fits apart by identity. With plain pickling a fit would come back on a
copy of its network, and the app would take it for a fit of other data. So both processes number
the immutable objects that have passed between them, and later messages refer to those by number,
as pickle's persistent IDs. That also halves the size of a fit's reply.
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


class Serializer:
    """Each process has one for a job, and must load the other's messages in their order."""

    def __init__(self) -> None:
        self._known: list[object] = []
        self._known_at_last_dump = 0

    def dumps(self, content: object, fields_only: bool = False) -> bytes:
        """With ``fields_only``, the cached properties of dataclasses are left out."""
        file = io.BytesIO()
        pickler = (_FieldsPickler if fields_only else _Pickler)(file, self._known)
        pickler.dump(content)
        # A pickler remembers what it has dumped, so this list holds only references.
        new = list(pickler.new.values())
        pickler.dump(new)
        self._known += new
        self._known_at_last_dump = len(self._known)
        return file.getvalue()

    def loads(self, message: bytes) -> Any:
        unpickler = _Unpickler(io.BytesIO(message), self._known)
        content = unpickler.load()
        self._known += unpickler.load()
        return content

    def forget_replies(self) -> None:
        """Call this before the last message is sent again, to another process."""
        del self._known[self._known_at_last_dump :]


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


class _FieldsPickler(_Pickler):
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
