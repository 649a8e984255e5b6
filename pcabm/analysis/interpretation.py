"""A fit in words."""

from __future__ import annotations

from pcabm._text import count, listing
from pcabm._version import __version__
from pcabm.covariates.spelling import parse_term
from pcabm.covariates.wording import DEGREE_CAUTION
from pcabm.model.results.fit import Fit, coefficient_table
from pcabm.model.results.tables import Estimate

CITATION = (
    "Huang, S., Sun, J. and Feng, Y. Pairwise Covariates-Adjusted Block Model for "
    "Community Detection."
)
_HOW = {
    "search": "by maximising the likelihood from many starting partitions",
    "pl": "by spectral clustering of the covariate-adjusted ties, then pseudo-likelihood EM",
    "scwa": "by spectral clustering of the covariate-adjusted ties",
}


def effect_sentences(fit: Fit, estimate: Estimate = "joint") -> dict[str, str]:
    """A sentence for each coefficient, by term."""
    sentences = {}
    for name, row in coefficient_table(fit, estimate).numbers.iterrows():
        term = parse_term(name, fit.network)
        sentences[name] = f"{term.effect(fit.network, row['estimate'])}, other things equal."
        if row["p_value"] >= 0.05:
            sentences[name] += " The data cannot tell this from no effect."
        if term.is_from_ties(fit.network):
            sentences[name] += f" This term {DEGREE_CAUTION}"
    return sentences


def model_in_words(fit: Fit) -> str:
    adjusted = f"after adjusting for {listing(fit.terms)}" if fit.terms else "with no covariates"
    return (
        f"The {count(fit.n_nodes, 'node')} and {count(fit.n_ties, 'tie')} fall into "
        f"{count(fit.k, 'community', 'communities')} (of size {listing(fit.sizes)}), {adjusted}."
    )


def methods_paragraph(fit: Fit, estimate: Estimate = "joint") -> str:
    """What was done, worded for a paper's methods section."""
    settings = fit.settings
    text = (
        "We fitted the pairwise covariates-adjusted block model (Huang, Sun and Feng) to an "
        f"undirected network of {count(fit.n_nodes, 'node')} and {count(fit.n_ties, 'tie')}. The "
        "model takes each pair's tie as a Poisson count whose mean is a rate for the two nodes' "
        "communities times the exponential of a linear function of pairwise covariates. We looked "
        f"for K = {settings.k} communities {_HOW[settings.method]}"
        f"{'' if fit.k == settings.k else f'; {fit.k} kept members'}. "
    )
    if fit.terms:
        given = "given the communities found" if estimate == "joint" else "ignoring the communities"
        errors = coefficient_table(fit, estimate).error_name(" standard errors")
        text += (
            f"The covariates were {listing(fit.terms)}. Coefficients are maximum-likelihood "
            f"estimates {given}, with {errors}. "
        )
    if left_out := fit.network.n_nodes - fit.n_nodes:
        text += f"We left out {count(left_out, 'node')} that lacked ties or a needed attribute. "
    if settings.missing == "median":
        text += "Missing numeric attributes were replaced by their median. "
    if settings.missing_pairs != "error":
        fate = "left out of the likelihood" if settings.missing_pairs == "omit" else "given 0"
        text += f"Pairs without a covariate value were {fate}. "
    return text + f"We used pcabm {__version__} with seed {settings.seed}."
