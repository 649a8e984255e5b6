"""What the package asks of a fit, beyond its public attributes."""

from __future__ import annotations

from pcabm.covariates.term import Term
from pcabm.covariates.wording import Scale
from pcabm.model.results.fitted import (
    Fitted,
    wording_of,
)


def scale_of_term(fit: Fitted, term: Term) -> Scale:
    """What the coefficient of one of its rows multiplies."""
    return wording_of(fit._relations.get(term.relation or "", fit)).scale_of(term.part)


def model_name_of(fit: Fitted) -> str:
    return wording_of(fit).model(fit.degree_corrected)


def k_of(fit: Fitted) -> int | tuple[int, int]:
    """The ``k`` that asks for as many communities as this fit has."""
    return (fit.k_by_mode[0], fit.k_by_mode[1]) if fit.network.two_mode else fit.k


def is_divided(fit: Fitted) -> bool:
    by_group = fit.k_by_group
    return bool(max(fit.k_by_mode if by_group is None else by_group) > 1)
