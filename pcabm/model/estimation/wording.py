"""What a family calls things."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pcabm.covariates.wording import Scale

ErrorKind = Literal["poisson", "robust", "node"]
ERROR_NAMES: dict[ErrorKind, str] = {
    "poisson": "Poisson",
    "robust": "robust (HC0)",
    "node": "node-clustered",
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
    """

    title: str
    ties: str
    outcome: str
    scale: Scale
    mean: str
    own_errors: str = "model-based"
    is_papers: bool = False

    @property
    def name(self) -> str:
        return self.title.lower()

    @property
    def ratio(self) -> str:
        """What the exponential of a coefficient is."""
        return f"{self.scale.noun} ratio"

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
