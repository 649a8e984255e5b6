"""Work that is done once for everyone who is looking at the same thing, as a class is.

Results are found by their content, so one is shared only among people who each have all that it
was made from. Only the workspaces' caches hold them, so none outlasts the last workspace to use it.
"""

from __future__ import annotations

import hashlib
import pickle
import threading
import time
import weakref
from collections.abc import Callable, Hashable
from contextlib import nullcontext, suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import streamlit as st
from scipy import sparse

from pcabm.errors import PCABMError
from pcabm.model.results.fit import Fit
from pcabm.network import Network, layer_networks
from pcabm.ui.server import priority
from pcabm.ui.server.session import workspace

Value = TypeVar("Value")
_PREFETCH_SECONDS = 5  # On a server that stays busy for so long, nothing is prefetched.


class _Slot:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.values: list[Any] = []
        self.is_planned = False

    def filled(self, compute: Callable[[], Any]) -> Any:
        with self.lock:
            if not self.values:
                self.values.append(compute())
        return self.values[0]


_slots: WeakValueDictionary[Hashable, _Slot] = WeakValueDictionary()
_digests: WeakKeyDictionary[object, dict[str, bytes]] = WeakKeyDictionary()
_lock = threading.Lock()
_prefetching = threading.Lock()


def shared(key: Hashable, compute: Callable[[], Value], waiting: str | None = None) -> Value:
    """Like ``Workspace.cached``, but for every workspace, so the result must never be changed.

    Whoever asks first does the work, and the others wait for it, with any ``waiting`` message.
    """
    slot = _slot_for(key)
    with st.spinner(waiting) if waiting and not slot.values else nullcontext():
        value: Value = slot.filled(compute)
    return value


def prefetch(key: Hashable, compute: Callable[[], object]) -> None:
    """Do work that the next click may ask of :func:`shared`, while nobody is clicking."""
    slot = _slot_for(key)
    if slot.values or slot.is_planned:
        return
    slot.is_planned = True
    reference = weakref.ref(slot)
    deadline = time.perf_counter() + _PREFETCH_SECONDS

    def fill() -> None:
        # Whoever does ask for it meets any error again, and is told.
        with _prefetching, suppress(PCABMError):
            is_idle = priority.wait_until_idle(deadline)
            if is_idle and threading.main_thread().is_alive() and (live_slot := reference()):
                live_slot.filled(compute)

    # Python would abort on exit if it had to end a daemon thread inside SciPy's C++ code.
    threading.Thread(target=fill, daemon=False).start()


def _slot_for(key: Hashable) -> _Slot:
    def find() -> _Slot:
        with _lock:
            return _slots.setdefault(key, _Slot())

    return workspace().cached(("shared", key), find)


def content_key(content: object) -> bytes:
    """Only equal contents have the same key. The pickle is hashed, and never kept or loaded."""
    digest = hashlib.sha256()
    stream = pickle.Pickler(SimpleNamespace(write=digest.update), protocol=5)
    stream.fast = True  # Otherwise the bytes would depend on which equal parts are one object.
    stream.dump(content)
    return digest.digest()


def _digest(owner: object, name: str, content: Callable[[], object]) -> bytes:
    """The key of the content, worked out once for each owner."""
    with _lock:
        known = _digests.setdefault(owner, {})
    if name not in known:
        known[name] = content_key(content())
    return known[name]


def _arrays(matrix: Any) -> object:
    return (matrix.data, matrix.indices, matrix.indptr) if sparse.issparse(matrix) else matrix


def ties_key(network: Network) -> Hashable:
    """The same for networks with the same ties, whatever their nodes' attributes."""
    return _digest(network, "ties", lambda: (_arrays(network.adjacency), network.directed))


def network_key(network: Network) -> Hashable:
    """The same for networks that are alike in everything."""

    def content() -> object:
        pairs = {name: (_arrays(p.values), p.covered) for name, p in network.pairs.items()}
        rest = network.modes, _arrays(network.unobserved), network.name, network.notes
        study = (
            network.groups,
            network._absence,
            list(map(network_key, layer_networks(network).values())),
        )
        return network.nodes, pairs, rest, network._steps, network._derived, study

    return ties_key(network), _digest(network, "rest", content)


def fit_key(fit: Fit) -> Hashable:
    """The same for fits that are alike in all but their communities' names and kind of error."""

    def content() -> object:
        parts = fit.labels.fillna(0), fit.memberships, fit.block_rates, fit.relative_rates
        tables = [np.asarray(part, dtype=float).tobytes() for part in (*parts, fit.activity)]
        return tables, fit._details, fit._joint, fit._two_step

    # Renaming makes a new fit with the same details.
    estimates = _digest(fit._details, "estimates", content)
    return network_key(fit.network), replace(fit.settings, errors="poisson"), estimates


class once(Generic[Value]):
    """A cached property without a lock.

    Up to Python 3.11, ``functools.cached_property`` has one lock for all objects of a class, so
    one person's large layout would hold up everyone else's page.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, owner: object, _: type | None = None) -> Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = vars(owner)[self._compute.__name__] = self._compute(owner)
        return value
