"""Checking public arguments against their type annotations.

The checks are as lenient as the code behind them: NumPy's numbers are numbers, and whatever has
``items`` is a mapping. A general type checker would refuse those, in words meant for programmers.
"""

from __future__ import annotations

import inspect
import math
import os
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import fields
from functools import cache, partial, wraps
from numbers import Real
from types import NoneType, UnionType
from typing import (
    Any,
    Literal,
    NamedTuple,
    ParamSpec,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from pcabm._text import shorten, suggest
from pcabm.errors import ArgumentError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Rule(NamedTuple):
    words: str
    accepts: Callable[[Any], object]


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, Real) and not math.isnan(value)


_RULES: dict[Any, _Rule] = {
    NoneType: _Rule("None", lambda value: value is None),
    bool: _Rule(
        "True or False",
        lambda value: value is None or (isinstance(value, Real | np.bool_) and value in (0, 1)),
    ),
    int: _Rule("a whole number", lambda value: _is_number(value) and float(value).is_integer()),
    float: _Rule("a number", _is_number),
    str: _Rule("text", lambda value: isinstance(value, str)),
    bytes: _Rule("bytes", lambda value: isinstance(value, bytes)),
    os.PathLike: _Rule("a path", lambda value: isinstance(value, os.PathLike)),
    Hashable: _Rule("a single value", lambda value: isinstance(value, Hashable)),
    Callable: _Rule("a function", callable),
    Mapping: _Rule("a dictionary", lambda value: hasattr(value, "items")),
    Iterable: _Rule("a list", lambda value: isinstance(value, Iterable)),
    Any: _Rule("anything", lambda value: True),
}
_SOURCES = {
    "Network": " Make one with pcabm.read_network, Network.from_networkx or Network.from_matrix.",
    "Fit": " Make one with pcabm.fit.",
}
_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def _is_pair(parts: tuple[Any, ...], value: Any) -> bool:
    sized = isinstance(value, tuple | list) and len(value) == len(parts)
    return sized and all(_rule(part).accepts(one) for part, one in zip(parts, value, strict=True))


def _rule(hint: Any) -> _Rule:
    origin = get_origin(hint) or hint
    if origin is Literal:
        choices = get_args(hint)
        words = " or ".join(map(repr, choices))
        return _Rule(words, lambda value: isinstance(value, str) and value in choices)
    if origin is tuple and len(parts := get_args(hint)) == 2 and parts[1] is not Ellipsis:
        return _Rule("a pair, such as (2, 3)", partial(_is_pair, parts))
    if origin in _RULES:
        return _RULES[origin]
    if issubclass(origin, Iterable) and origin is not hint:
        return _RULES[Iterable]
    article = "an" if origin.__name__[0] in "AEIOU" else "a"
    return _Rule(f"{article} {origin.__name__}", lambda value: isinstance(value, origin))


def check(name: str, value: Any, hint: Any) -> None:
    """Refuse a value that does not suit its annotation, saying what would."""
    options = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    suited = [option for option in options if _rule(option).accepts(value)]
    if not suited:
        raise ArgumentError(_message(name, value, options))
    # Where a plain type suits it, a text need not also be a list of anything.
    if any(not get_args(option) or get_origin(option) is Literal for option in suited):
        return
    origin, inner = get_origin(suited[0]), get_args(suited[0])
    if origin is Mapping:
        for key, item in value.items():
            check(f"{name}[{key!r}]", item, inner[1])
    elif _rule(suited[0]) is _RULES[Iterable] and isinstance(value, Collection):
        # A lone text stands for a list of one, and an iterator would be used up by a look.
        for item in [value] if isinstance(value, str) else value:
            check(f"each of {name}", item, inner[0])


def _message(name: str, value: Any, options: tuple[Any, ...]) -> str:
    given = [option for option in options if option is not NoneType]
    if isinstance(value, str) and all(get_origin(option) is Literal for option in given):
        choices = [choice for option in given for choice in get_args(option)]
        return f"'{shorten(value)}' is not a choice for {name}. {suggest(value, choices)}"
    plain = value is None or isinstance(value, str | Real)
    found = shorten(repr(value)) if plain else f"of type {type(value).__name__}"
    source = _SOURCES.get(getattr(given[0], "__name__", ""), "")
    wanted = " or ".join(_rule(option).words for option in given)
    return f"{name} must be {wanted}, but is {found}.{source}"


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check a function's arguments on each call. Keywords in ``**`` follow their TypedDict."""
    parameters = inspect.signature(function).parameters
    rest = next((p.name for p in parameters.values() if p.kind is p.VAR_KEYWORD), None)

    @wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        hints = dict(_hints(inspect.unwrap(function)))
        hints.pop("return", None)
        if rest is not None:
            hints |= _hints(get_args(hints.pop(rest))[0])
        for name, value in [*zip(parameters, args, strict=False), *kwargs.items()]:
            if name in hints:
                check(name, value, hints[name])
            elif name in kwargs and rest is not None:
                raise ArgumentError(
                    f"{function.__name__} has no argument '{name}'. {suggest(name, hints)}"
                )
        return function(*args, **kwargs)

    return wrapper


def check_fields(record: Any) -> None:
    """Check a dataclass's fields against their annotations."""
    hints = _hints(type(record))
    for field in fields(record):
        check(field.name, getattr(record, field.name), hints[field.name])
