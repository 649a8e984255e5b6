"""A fit in words."""

from __future__ import annotations

from collections.abc import Iterator

from pcabm._text import count, listing
from pcabm._version import __version__
from pcabm.covariates.spelling import parse_term
from pcabm.covariates.wording import DEGREE_CAUTION
from pcabm.model.results.fit import Fit, coefficient_table
from pcabm.model.results.tables import Estimate
from pcabm.model.settings import PAPER_METHODS

CITATION = (
    "Huang, S., Sun, J. and Feng, Y. Pairwise Covariates-Adjusted Block Model for "
    "Community Detection."
)
_HOW = {
    "search": "by maximising the likelihood from many starting partitions",
    "pl": "by spectral clustering of the covariate-adjusted ties, then pseudo-likelihood EM",
    "scwa": "by spectral clustering of the covariate-adjusted ties",
    "ladder": "by splitting and merging the communities found at neighbouring values of K",
}
_EVIDENCE = "the highest marginal likelihood, with block rates and community shares integrated out"
_NODE_ERRORS = (
    "These come from a one-step jackknife over nodes, and p-values and intervals from a t "
    "distribution whose degrees of freedom reflect how many nodes carry the estimate."
)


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
    model = (
        "The model is degree-corrected: it allows for some nodes having more ties."
        if fit.degree_corrected
        else "This is the paper's model, without degree correction."
    )
    return (
        f"The {count(fit.n_nodes, 'node')} and {count(fit.n_ties, 'tie')} fall into "
        f"{count(fit.k, 'community', 'communities')} (of size {listing(fit.sizes)}), {adjusted}. "
        f"{model}"
    )


def methods_paragraph(fit: Fit, estimate: Estimate = "joint") -> str:
    """What was done, worded for a paper's methods section."""
    sentences = [
        *_on_the_model(fit),
        *_on_the_search(fit),
        *_on_the_coefficients(fit, estimate),
        *_on_the_data(fit),
        f"We used pcabm {__version__} with seed {fit.settings.seed}.",
    ]
    return " ".join(filter(None, sentences))


def _on_the_model(fit: Fit) -> Iterator[str]:
    yield (
        "We fitted the pairwise covariates-adjusted block model (Huang, Sun and Feng), "
        f"{'with' if fit.degree_corrected else 'without'} degree correction, to an undirected "
        f"network of {count(fit.n_nodes, 'node')} and {count(fit.n_ties, 'tie')}."
    )
    activity = "times an activity parameter for each node, " * fit.degree_corrected
    yield (
        "The model takes each pair's tie as a Poisson count whose mean is a rate for the two "
        f"nodes' communities, {activity}times the exponential of a linear function of pairwise "
        "covariates."
    )


def _on_the_search(fit: Fit) -> Iterator[str]:
    asked, method, details = fit.settings.k, fit.settings.method, fit._details
    kept = "" if fit.k == details.sought else f"; {fit.k} kept members"
    if asked == "auto":
        how = _HOW[method if method in PAPER_METHODS else "ladder"]
        yield f"We chose K = {details.sought} because it has {_EVIDENCE}."
        if details.sought > 1:
            yield f"The partition was found {how}{kept}."
    elif asked == 1:
        yield "We put all the nodes in one community."
    elif details.shortfall:
        yield (
            f"We looked for K = {asked} communities by local search from many starting "
            f"partitions{kept}. The likeliest partition met had fewer communities. We kept a "
            f"fuller one, whose log-likelihood is lower by {details.shortfall:,.1f}, because it "
            "has the higher variational bound after a BIC penalty."
        )
    else:
        yield f"We looked for K = {asked} communities {_HOW[method]}{kept}."
    if details.weight_unit < 1 and asked != 1:
        yield (
            "To find the communities, the weights were divided by their mean of "
            f"{details.weight_unit:.3g}; the estimates use them as given."
        )


def _on_the_coefficients(fit: Fit, estimate: Estimate) -> Iterator[str]:
    if not fit.terms:
        return
    table = coefficient_table(fit, estimate)
    given = "given the communities found" if estimate == "joint" else "ignoring the communities"
    yield (
        f"The covariates were {listing(fit.terms)}. Coefficients are maximum-likelihood estimates "
        f"{given}, with {table.error_name(' standard errors')}."
    )
    if fit.errors == "node" and table.estimates.freedom is not None:
        yield _NODE_ERRORS
    yield table.footnote


def _on_the_data(fit: Fit) -> Iterator[str]:
    settings = fit.settings
    if left_out := fit.network.n_nodes - fit.n_nodes:
        yield f"We left out {count(left_out, 'node')} that lacked ties or a needed attribute."
    if settings.missing == "median":
        yield "Missing numeric attributes were replaced by their median."
    if settings.missing_pairs != "error":
        fate = "left out of the likelihood" if settings.missing_pairs == "omit" else "given 0"
        yield f"Pairs without a covariate value were {fate}."
