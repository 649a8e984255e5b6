"""Finding the public docstrings, and reading their numpydoc sections."""

import builtins
import inspect
import re
from functools import cached_property
from typing import get_args, get_type_hints

from surface import defined, exported

import pcabm


def documented():
    """What docs/api.md calls public, by name: functions, classes, methods and properties.

    The walk starts from each ``__all__``, and follows the annotations of results and attributes.
    """
    found = {}

    def follow(hint):
        if inspect.isclass(hint) and hint.__module__.startswith("pcabm."):
            visit(hint)
        for part in get_args(hint):
            follow(part)

    def visit(value):
        is_property = isinstance(value, property | cached_property)
        code = (getattr(value, "fget", None) or value.func) if is_property else value
        name = f"{code.__module__.removeprefix('pcabm.')}:{code.__qualname__}"
        if name in found:
            return
        found[name], hints = value, get_type_hints(inspect.unwrap(code))
        if not inspect.isclass(value):
            follow(hints["return"])
            return
        for field, hint in hints.items():
            if not field.startswith("_"):
                follow(hint)
        for field, member in defined(value).items():
            member = getattr(member, "__func__", member)
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_code and not field.startswith("_") and field not in hints:
                visit(member)

    for value in filter(callable, exported().values()):
        visit(value)
    return found


def sections(value):
    """The text of each section, by its title."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(value, section):
    """Each unindented line of a section, with the description beneath it."""
    found = re.findall(r"^(\S.*)((?:\n+ .*)*)", sections(value).get(section, ""), re.M)
    return {head: text.strip() for head, text in found}


def listed_errors(value):
    """The classes under Raises."""
    names = [name for head in entries(value, "Raises") for name in head.split(", ")]
    return tuple(getattr(pcabm, name, None) or getattr(builtins, name) for name in names)
