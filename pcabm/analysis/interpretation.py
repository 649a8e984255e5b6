"""A fit in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pcabm._text import common_start, count, listing
from pcabm._version import __version__
from pcabm.covariates.spelling import in_words, parse_term, without_part
from pcabm.covariates.term import Term
from pcabm.covariates.wording import CONTROL_CAUTION
from pcabm.model.results.cautions import AS_SIMULATED, DOUBTS
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import part_names_of, wording_of
from pcabm.model.results.summary import (
    best_k,
    coefficient_table,
    k_in_groups,
    method_used,
    what_was_fitted,
)
from pcabm.model.results.tables import Estimate, stars
from pcabm.model.results.views import is_divided, k_of, model_name_of, scale_of_term
from pcabm.model.settings import PAPER_METHODS, spell_k
from pcabm.network import form_of
from pcabm.network_views import each_network

CITATION = (
    "Huang, S., Sun, J. and Feng, Y. (2023). PCABM: Pairwise Covariates-Adjusted Block Model for "
    "Community Detection. Journal of the American Statistical Association, published online. "
    "doi:10.1080/01621459.2023.2244731"
)
_HOW = {
    "posterior": "by Markov chain Monte Carlo from several starting partitions",
    "search": "by maximising the likelihood from many starting partitions",
    "pl": "by spectral clustering of the covariate-adjusted ties, then pseudo-likelihood EM",
    "scwa": "by spectral clustering of the covariate-adjusted ties",
    "ladder": "by splitting and merging the communities found at neighbouring values of K",
}
_LISTED_SIZES = 8
_NEARLY_ALL = 0.99
_NOTABLE = 0.005
_EVIDENCE = (
    "the highest posterior probability, with block rates and community shares integrated out and "
    "the partitions summed over by annealed importance sampling"
)
_EARLIER_EVIDENCE = (
    "the highest marginal likelihood, with block rates and community shares integrated out"
)
_NODE_ERRORS = (
    "The errors come from a one-step jackknife over nodes, and p-values and intervals from a t "
    "distribution whose degrees of freedom reflect how many nodes carry the estimate."
)


def effect_sentences(fit: Fit, estimate: Estimate = "joint") -> dict[str, str]:
    """A sentence for each term. In a model of several parts, it tells of them all."""
    network, fitted = fit.network, np.flatnonzero(fit.labels.notna())
    terms = {name: parse_term(name, network) for name in fit.terms}
    numbers, rows = coefficient_table(fit, estimate).numbers, dict[Term, list[str]]()
    for name in numbers.index:
        rows.setdefault(replace(terms[name], part=None), []).append(name)
    sentences = {}
    for term, names in rows.items():
        scales = [scale_of_term(fit, terms[name]) for name in names]
        effect, *more = (
            term.effect(network, numbers.loc[name, "estimate"], scale)
            for name, scale in zip(names, scales, strict=True)
        )
        for other in more:
            subject = common_start([effect.split(" "), other.split(" ")])
            # The clauses may begin with the same verb, which the second needs too.
            shared = len(subject) - 2 if subject[-2:] == ["multiplies", "the"] else len(subject)
            effect += f", and {' '.join(other.split(' ')[shared:])}"
        if baseline := term.baseline(network, fitted, list(terms.values())):
            effect += f"{',' if more else ''} against {baseline}"
        unclear = [
            scale.of_ties
            for name, scale in zip(names, scales, strict=True)
            if not stars(numbers.loc[name, "p_value"])
        ]
        if term.relation:
            effect = f"In {term.relation}, {effect[0].lower()}{effect[1:]}"
        sentence = f"{effect}, other things equal.{_on_partners(term, rows)}"
        if term.is_control(network):
            sentence += f" This term {CONTROL_CAUTION}"
        elif len(unclear) == len(names):
            sentence += " The data cannot tell this from no effect."
        elif unclear:
            sentence += f" For the {unclear[0]}, the data cannot tell this from no effect."
        sentences[names[0]] = sentence
    return sentences


def _on_partners(term: Term, terms: Iterable[Term]) -> str:
    """A term that is also in an interaction has its own effect only where the other factor is 0."""
    products = [other.factors for other in terms if other != term and term in other.factors]
    partners = dict.fromkeys(one.named for factors in products for one in factors if one != term)
    if not partners:
        return ""
    return (
        f" Because of the interaction, that holds only where {listing(partners)} "
        f"{'is' if len(partners) == 1 else 'are'} 0, which may lie outside your data."
    )


def plain_terms(fit: Fit) -> list[str]:
    """The terms that have a row, with those that are in every part named once."""
    plain = {text: without_part(parse_term(text, fit.network)) for text in fit.terms}
    uses, parts = Counter(plain.values()), len(part_names_of(fit))
    names = (name if fit._relations or uses[name] == parts else t for t, name in plain.items())
    return list(dict.fromkeys(names))


def offsets(fit: Fit) -> list[str]:
    return [text for text in fit.settings.covariates if parse_term(text, fit.network).is_fixed]


def model_in_words(fit: Fit) -> str:
    terms = in_words(listing([*plain_terms(fit), *offsets(fit)]), fit.network)
    adjusted = f"after adjusting for {terms}" if terms else "with no covariates"
    model = (
        "The model is degree-corrected: it allows for some nodes having more ties."
        if fit.degree_corrected
        else "This is the paper's model, without degree correction."
    )
    if not (wording := wording_of(fit)).is_papers:
        model = f"The ties are {wording.ties}, and the model is {model_name_of(fit)}."
    found = f"fall into {communities_in_words(fit)}" if is_divided(fit) else "were fitted undivided"
    return f"The {what_was_fitted(fit)} {found}, {adjusted}. {model}"


def sureness(fit: Fit) -> str:
    """A sentence on how far to trust the communities. It is empty where there are none."""
    if doubts := [note for note in fit._notes if note in DOUBTS]:
        return doubts[0]
    if not is_divided(fit):
        return ""
    if not fit._details.sweeps:
        return "This method cannot say how many nodes are placed rightly. The default one can."
    share = fit.certainty.mean()
    about = "Nearly all" if share > _NEARLY_ALL else f"About {share:.0%}"
    return f"{about} of the nodes are probably placed rightly, if the model holds."


def communities_in_words(fit: Fit) -> str:
    """'2 communities, of 5 and 3 nodes', mode by mode."""
    if fit.network.groups is not None:
        return f"{count(fit.k, 'community', 'communities')}, {k_in_groups(fit)}"
    phrases = []
    for mode, part in enumerate(np.split(fit.sizes.to_numpy(), fit.k_by_mode[:-1]), 1):
        sizes, where = (
            [f"{size:,}" for size in part],
            f" in mode {mode}" if fit.network.two_mode else "",
        )
        spelled = (
            listing(sizes) if len(sizes) <= _LISTED_SIZES else f"{part.min():,} to {part.max():,}"
        )
        phrases.append(
            f"{count(len(sizes), 'community', 'communities')}{where}, of {spelled} nodes"
        )
    return ", and ".join(phrases)


def methods_paragraph(fit: Fit, estimate: Estimate = "joint") -> str:
    """What was done, worded for a paper's methods section."""
    sentences = [
        *_on_the_model(fit),
        *_on_the_data(fit),
        *_on_the_search(fit),
        *_on_the_coefficients(fit, estimate),
        f"We used pcabm {__version__} with seed {fit.settings.seed}.",
    ]
    return in_words(" ".join(filter(None, sentences)), fit.network)


def _on_the_model(fit: Fit) -> Iterator[str]:
    network = fit.network
    kind = "an undirected" if form_of(network).name == "undirected" else "a"
    yield (
        "We fitted the pairwise covariates-adjusted block model (Huang, Sun and Feng 2023), "
        f"{'with' if fit.degree_corrected else 'without'} degree correction, to {kind} "
        f"network of {what_was_fitted(fit)}."
    )
    pair = "ordered pair" if network.directed else "pair"
    what = wording_of(fit).outcome
    whose = "the sender's and the receiver's" if network.directed else "the two nodes'"
    activity = "a sending and a receiving activity" if network.directed else "an activity parameter"
    factor = f"times {activity} for each node, " if fit.degree_corrected else ""
    yield (
        f"The model takes each {pair}'s tie as {what} a rate for {whose} communities, "
        f"{factor}times the exponential of a "
        "linear function of pairwise covariates."
    )
    if part_names_of(fit) == ["amount"]:
        yield "Every pair was tied, so only the part for the amounts remained."
    if network.two_mode:
        yield "Only pairs with a node in each mode count, and each mode has its own communities."
    yield from _on_the_study(fit)


def _on_the_study(fit: Fit) -> Iterator[str]:
    if fit.network.groups is not None:
        yield (
            "Each group had its own communities, block rates and activities, and all shared the "
            "coefficients."
        )
    if relations := fit._relations:
        by_family: dict[str, list[str]] = {}
        for name, own in relations.items():
            by_family.setdefault(wording_of(own).title, []).append(f"“{name}”")
        noun = "wave" if fit.network.waves else "relation"
        families = "; ".join(f"{family} for {listing(own)}" for family, own in by_family.items())
        yield (
            f"The {noun}s shared the communities, and each had its own block rates, activities, "
            f"coefficients and family ({families}). In finding the communities, each counted for "
            "less the more its residuals went with the others'."
        )
    if waves := fit._details.waves:
        yield (
            f"This is one of {waves} waves, through which each node's community followed a Markov "
            "chain with one estimated probability of staying (Matias and Miele 2017). Each node "
            "was given its most probable path."
        )
    if absent := len({node for one in each_network(fit.network) for node in one.absent}):
        yield f"The ties that {count(absent, 'absent node')} did not report were taken as unknown."


def _on_the_search(fit: Fit) -> Iterator[str]:
    asked, method, details = fit.settings.k, fit.settings.method, fit._details
    kept = "" if fit.k == details.sought else f"; {fit.k} kept members"
    in_each = " in each mode" if fit.network.two_mode and isinstance(asked, int) else ""
    wanted = "" if asked == "auto" else f"K = {spell_k(asked)} communities{in_each}"
    if fit.network.groups is not None:
        k = f"the K with {_EVIDENCE}" if asked == "auto" else f"K = {spell_k(asked)}"
        yield f"In each group we took {k}, with the coefficients held at a first pooled estimate."
    elif (start := fit.settings.start) is not None:
        where = f"the groups of {start}" if isinstance(start, str) else "a given partition"
        yield (
            f"We sampled K = {spell_k(k_of(fit))} communities from the posterior mode nearest to "
            f"{where}, which need not be the best supported mode."
        )
    elif asked == "auto":
        how = _HOW[method_used(fit)]
        measure = _EARLIER_EVIDENCE if details.sweeps is None else _EVIDENCE
        yield f"We chose K = {best_k(fit)} because it has {measure}."
        if details.sought > len(fit.k_by_mode):
            yield f"The partition was found {how}{kept}."
    elif details.sought == len(fit.k_by_mode):
        nodes = "nodes of each mode" if fit.network.two_mode else "nodes"
        yield f"We put all the {nodes} in one community."
    elif details.shortfall:
        yield (
            f"We looked for {wanted} by local search from many starting "
            f"partitions{kept}. The likeliest partition met had fewer communities. We kept a "
            f"fuller one, whose log-likelihood is lower by {details.shortfall:,.1f}, because it "
            "has the higher variational bound after a BIC penalty."
        )
    else:
        how = _HOW[method]
        if details.sweeps is None and not wording_of(fit).is_papers:
            how = how.replace("the likelihood", "the marginal likelihood")
        yield f"We looked for {wanted} {how}{kept}."
    if fit.settings.cohesive:
        yield (
            "In finding the communities, all pairs of them shared one block rate, and the rate "
            "within each was held to be at least that."
        )
    if method in PAPER_METHODS and not wording_of(fit).is_papers:
        yield (
            f"That method takes the ties as counts; the estimates are those of the {fit.family} "
            "model."
        )
    if details.sweeps:
        yield from _on_the_sampling(fit)
    elif details.stand_in:
        yield details.stand_in
    elif details.weight_unit < 1 and asked != 1:
        yield (
            "To find the communities, the weights were divided by their mean of "
            f"{details.weight_unit:.3g}; the estimates use them as given."
        )


def _on_the_sampling(fit: Fit) -> Iterator[str]:
    details = fit._details
    yield (
        "Labels and block rates were drawn by Gibbs sampling, under hierarchical gamma priors for "
        "the rates and a Dirichlet prior for the communities' shares"
        + (", which could differ with the attributes in the covariates." if fit.terms else ".")
    )
    yield details.stand_in
    if abs(details.weight_unit - 1) > _NOTABLE:
        unit = float(f"{details.weight_unit:.3g}")
        yield (
            f"The ties' log-likelihood was divided by {unit:,.12g} there, to allow "
            "for their variance"
            + (" and for ties being returned." if fit.network.directed else ".")
        )
    is_modal = fit.settings.method == "posterior" and not details.waves
    placed = "Each node was placed in its most probable community, and its"
    yield (
        f"{placed if is_modal else 'The'} membership probabilities "
        f"are averages over {details.sweeps:,} sweeps of one chain"
        + ("." if details.settled else ", which had not converged.")
    )
    yield f"The mean posterior probability of a node's community was {fit.certainty.mean():.2f}."
    if fit.evidence < 0:
        yield "A model without communities had a higher posterior probability than this one."
    if AS_SIMULATED in fit._notes:
        yield "In networks simulated without these communities, the search found ones as strong."


def _on_the_coefficients(fit: Fit, estimate: Estimate) -> Iterator[str]:
    for text in offsets(fit):
        yield f"{text} is {parse_term(text, fit.network).definition}."
    if not fit.terms:
        return
    table = coefficient_table(fit, estimate)
    given = "given the communities found" if estimate == "joint" else "ignoring the communities"
    if not is_divided(fit):
        given = "for that one community"
    elif table.is_pooled:
        given = f"averaged over {fit._details.draws:,} draws of the communities"
    is_corrected = estimate == "joint" and fit._details.corrected
    kind = "bias-reduced (Firth 1993)" if is_corrected else "maximum-likelihood"
    terms = plain_terms(fit)
    yield f"The {'covariate was' if len(terms) == 1 else 'covariates were'} {listing(terms)}."
    for term in terms:
        if definition := parse_term(term, fit.network).definition:
            yield f"{term} is {definition}."
    yield (
        f"Coefficients are {kind} estimates {given}, with {table.error_name(' standard errors')}."
    )
    if not table.wording.is_papers:
        yield f"They are log {table.wording.ratio}s."
    if table.is_pooled:
        yield "The variance between the draws was added to the errors, by Rubin's rules."
    if fit.network.groups is not None and fit.errors != "poisson":
        yield (
            "Where a jackknife over the groups gave a larger variance, we used that, to allow for "
            "effects that differ between them. We tested for such differences by Cochran's Q."
        )
    yield from (table.wording.estimation.get(part, "") for part in part_names_of(fit))
    if fit.network.directed and fit.errors in ("robust", "node"):
        yield "The errors allow for dependence between a tie and the tie back."
    if fit.errors == "node" and table.estimates.freedom is not None:
        yield _NODE_ERRORS
    if fit.errors == "two-way":
        by = "sender and by receiver" if fit.network.directed else "each of a pair's two nodes"
        yield (
            f"The errors are clustered by {by} (Cameron, Gelbach and Miller 2011), and p-values "
            f"are from a t distribution with {(table.estimates.clusters or 1) - 1:,} degrees of "
            "freedom."
        )
    yield table.footnote


def _on_the_data(fit: Fit) -> Iterator[str]:
    settings = fit.settings
    yield from fit.network._steps
    if left_out := fit.network.n_nodes - fit.n_nodes:
        yield f"We left out {count(left_out, 'node')} that lacked ties or a needed attribute."
    if settings.missing == "median":
        yield "Missing numeric attributes were replaced by their median."
    if settings.missing_pairs != "error":
        fate = "left out of the likelihood" if settings.missing_pairs == "omit" else "given 0"
        yield f"Pairs without a covariate value were {fate}."
