"""Whether adjusting for some terms takes away the communities that were there without them."""

from __future__ import annotations

from pcabm._text import listing
from pcabm.analysis.agreement import mutual_ari
from pcabm.analysis.verdict import PARTLY
from pcabm.model.results.cautions import CLOSE
from pcabm.model.results.fit import Fit
from pcabm.network_views import modes_or_groups

ERASES = "erases the communities"


def erasure_note(plain: Fit, adjusted: Fit) -> str | None:
    """``plain`` is the same fit without covariates."""
    if plain.evidence <= CLOSE:
        return None
    terms = listing(adjusted.settings.covariates)
    if adjusted.evidence <= CLOSE:
        return (
            f"Adjusting for {terms} {ERASES}: the evidence for them falls from "
            f"{plain.evidence:,.1f} to {adjusted.evidence:z,.1f}, and a clear division needs more "
            f"than {CLOSE:g}. If it is those communities that you want to study, fit without."
        )
    if (ari := mutual_ari(plain.labels, adjusted.labels, modes_or_groups(plain.network))) < PARTLY:
        return (
            f"Adjusting for {terms} takes away the communities that are found without covariates, "
            f"and others appear (their ARI is {ari:z.2f}). Make sure that you want the new ones."
        )
    return None
