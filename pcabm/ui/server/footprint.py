"""How much memory some objects take."""

from __future__ import annotations

import gc
import sys
from types import FunctionType, ModuleType

import numpy as np
import pyarrow as pa


def footprint(things: object, apart_from: tuple[type, ...] = ()) -> int:
    """The bytes of everything that can be reached from ``things``, each part counted once.

    Classes, modules, and objects of the types ``apart_from`` are neither counted nor entered.
    """
    skipped = type, ModuleType, *apart_from
    total = 0
    seen = {}
    pending = [things]
    while pending:
        thing = pending.pop()
        if id(thing) in seen or issubclass(kind := type(thing), skipped):
            continue
        seen[id(thing)] = thing
        if isinstance(thing, np.ndarray):
            total += sys.getsizeof(thing)
            if thing.base is not None:
                pending.append(thing.base)
            elif thing.dtype == object:
                pending += thing.ravel().tolist()
        elif isinstance(thing, pa.Array | pa.ChunkedArray | pa.Buffer):
            total += thing.size if isinstance(thing, pa.Buffer) else thing.nbytes
        elif isinstance(thing, FunctionType):
            pending += thing.__closure__ or ()
        else:
            # A pandas object's own figure includes its arrays, which are reached anyway.
            is_pandas = str(kind.__module__).startswith("pandas")
            total += object.__sizeof__(thing) if is_pandas else sys.getsizeof(thing)
            pending += gc.get_referents(thing)
    return total
