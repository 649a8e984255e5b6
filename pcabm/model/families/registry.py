"""The families, by the name that asks for each."""

from __future__ import annotations

import pandas as pd

from pcabm._text import shorten, suggest
from pcabm.errors import ArgumentError
from pcabm.model.estimation.problem import Problem
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem
from pcabm.network import Network

FAMILIES: dict[str, type[Problem]] = {
    family.wording.name: family for family in (PoissonProblem, LogitProblem)
}
DEFAULT_FAMILY = PoissonProblem.wording.name


def family_named(name: str) -> type[Problem]:
    if name not in FAMILIES:
        raise ArgumentError(
            f"'{shorten(name)}' is not a choice for family. {suggest(name, FAMILIES)}"
        )
    return FAMILIES[name]


def better_family(
    network: Network, current: str, labels: pd.Series | None = None
) -> tuple[str, str] | None:
    """A family that suits the network better than the default, and why, unless one is in use."""
    if current != DEFAULT_FAMILY:
        return None
    proposals = ((name, family.proposal(network, labels)) for name, family in FAMILIES.items())
    return next(((name, reason) for name, reason in proposals if reason), None)
