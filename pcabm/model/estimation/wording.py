"""What a family calls things."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pcabm.covariates.wording import Scale

ErrorKind = Literal["poisson", "robust", "node", "two-way"]
ERROR_NAMES: dict[ErrorKind, str] = {
    "poisson": "Poisson",
    "robust": "robust (HC0)",
    "node": "node-clustered",
    "two-way": "two-way clustered",
}


@dataclass(frozen=True)
class Wording:
    """The words that tables, figures, the methods paragraph and the app use for one family.

    Attributes
    ----------
    title : str
        Its name in a sentence. In lower case, it is the value of ``family`` that asks for it.
    ties : str
        What it takes the ties to be, as in "the ties are counts".
    outcome : str
        The words between "each pair's tie as" and "a rate for the two nodes' communities".
    scale : Scale
        What a coefficient multiplies.
    mean : str
        The heading of a column of fitted values.
    own_errors : str
        The name of the model's own standard errors.
    is_papers : bool
        Whether it is the paper's family, which readers assume unless they are told otherwise.
    estimation : mapping
        By part, what more a methods section must say of its coefficients.
    part_scales : mapping
        For a family of several parts, what a coefficient of each multiplies.
    """

    title: str
    ties: str
    outcome: str
    scale: Scale
    mean: str
    own_errors: str = "model-based"
    is_papers: bool = False
    estimation: Mapping[str, str] = field(default_factory=dict)
    part_scales: Mapping[str | None, Scale] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.title.lower()

    @property
    def ratio(self) -> str:
        """What the exponential of a coefficient is."""
        return "ratio" if self.part_scales else f"{self.scale.noun} ratio"

    def scale_of(self, part: str | None) -> Scale:
        return self.part_scales.get(part, self.scale)

    def model(self, degree_corrected: bool) -> str:
        correction = "degree-corrected" if degree_corrected else "without degree correction"
        if not self.is_papers:
            return f"{self.title}, {correction}"
        return correction if degree_corrected else f"the paper's model, {correction}"

    def errors(self, directed: bool) -> dict[ErrorKind, str]:
        """What the three kinds of standard error are called."""
        names = dict(ERROR_NAMES)
        names["poisson"] = self.own_errors
        if directed:
            names["robust"] = "robust (pair-clustered)"
        return names
