"""The families, by the name that asks for each."""

from __future__ import annotations

from pcabm._text import shorten, suggest
from pcabm.errors import ArgumentError
from pcabm.model.estimation.problem import Problem
from pcabm.model.families.hurdle import HurdleProblem
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem

FAMILIES: dict[str, type[Problem]] = {
    family.wording.name: family for family in (PoissonProblem, LogitProblem, HurdleProblem)
}
DEFAULT_FAMILY = PoissonProblem.wording.name
AUTOMATIC = "auto"


def family_named(name: str) -> type[Problem]:
    if name not in FAMILIES:
        raise ArgumentError(
            f"'{shorten(name)}' is not a choice for family. {suggest(name, [*FAMILIES, AUTOMATIC])}"
        )
    return FAMILIES[name]
