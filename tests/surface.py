"""The public surface of the installed pcabm, as docs/api.md defines it.

``python tests/surface.py`` prints it as JSON. A release pins its own output under ``fixtures/``.
"""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
import re
import sys

import pcabm
from pcabm.cli import fitting
from pcabm.ui.navigation import SECTIONS

MODULES = [
    f"pcabm{name}"
    for name in ("", ".io", ".datasets", ".datasets.catalogue", ".simulate", ".plots", ".export")
]


def exported():
    """Every object in a public ``__all__``, by its full name."""
    modules = map(importlib.import_module, MODULES)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


@functools.cache
def returned():
    """An object of each class that users meet only as a result, by the class's name."""
    club = pcabm.datasets.karate()
    fit = pcabm.fit(club, k=3)
    goodness = pcabm.goodness_of_fit(fit, simulations=10)
    results = [
        fit.runners_up[0],
        fit.settings.inclusion,
        goodness,
        goodness.checks[0],
        pcabm.choose_k(club, k_max=2),
        pcabm.compare(fit, fit),
        pcabm.compare_methods(club, methods=["SCORE"]),
        pcabm.describe(fit),
        pcabm.track(pcabm.Network.stack({"before": club, "after": club}, waves=True)),
        pcabm.alternatives(club),
        pcabm.hide_attributes(club),
        pcabm.ladder(club),
        pcabm.peel(club, layers=1),
        pcabm.placebo_test(fit, draws=10),
        pcabm.select_covariates(club, ["same(club)"]),
        pcabm.simulate.five_covariates(10).network.pairs["z1"],
    ]
    return {type(result).__name__: result for result in results}


def parameters(function):
    """Each argument as its name, its kind and its default."""

    def default(value):
        text = "required" if value is inspect.Parameter.empty else repr(value)
        return re.sub(r" at 0x\w+", "", text)

    listed = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name.lower()} {default(p.default)}" for p in listed]


def defined(cls):
    """What a class has from its own body, and from those of its bases in pcabm."""
    bases = [base for base in cls.__mro__[::-1] if base.__module__.startswith("pcabm")]
    return {name: member for base in bases for name, member in vars(base).items()}


def members(name, cls):
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for member in dict.fromkeys([*fields, *defined(cls)]):
        if not member.startswith("_"):
            value = getattr(cls, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}", parameters(value) if is_method else None


def flags():
    parser = argparse.ArgumentParser()
    fitting.add_arguments(parser)
    return {
        flag: list(action.choices or [])
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def surface():
    names = {}
    for name, value in exported().items():
        built_by_users = dataclasses.is_dataclass(value) and value is not pcabm.Fit
        names[name] = parameters(value) if inspect.isfunction(value) or built_by_users else None
        if inspect.isclass(value):
            names |= members(name, value)
    for name, result in returned().items():
        names |= members(name, type(result))
    pages = [page for section in SECTIONS.values() for page in section]
    return {"names": names, "flags": flags(), "pages": pages}


if __name__ == "__main__":
    json.dump(surface(), sys.stdout, indent=1)
    print()
