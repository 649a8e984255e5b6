"""Keeping what was worked out from an immutable object for as long as the object lives."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Owner = TypeVar("Owner")
Value = TypeVar("Value")


def cached_on_object(function: Callable[[Owner], Value]) -> Callable[[Owner], Value]:
    """As ``cached_property`` does, without adding to the public names of a class."""
    key = f"_{function.__name__}"

    @wraps(function)
    def cached(owner: Owner) -> Value:
        kept = vars(owner)
        if key not in kept:
            kept[key] = function(owner)
        return kept[key]

    return cached
