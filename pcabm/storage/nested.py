"""Changing the networks that stand anywhere within a value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

from pcabm.model.settings import Settings
from pcabm.network import Network


def with_networks(value: Any, change: Callable[[Network], Network]) -> Any:
    """A copy of the value, with each network in it changed."""
    inner = partial(with_networks, change=change)
    if isinstance(value, Network):
        return change(value)
    if isinstance(value, dict):
        return {inner(key): inner(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(inner, value))
    if is_dataclass(value) and not isinstance(value, Settings | type):
        return replace(value, **{f.name: inner(getattr(value, f.name)) for f in fields(value)})
    return value
