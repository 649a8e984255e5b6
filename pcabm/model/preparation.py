"""From a network and terms to a problem: which nodes and pairs take part."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pcabm._limits import MAX_TERMS
from pcabm._progress import Progress, silent
from pcabm._text import count, listing, some
from pcabm.covariates.spelling import parse_term, spell
from pcabm.covariates.term import PART_WORDS, Covariate, Pairs, Term
from pcabm.errors import CovariateError, FitError
from pcabm.model.automatic import automatic_family
from pcabm.model.design.dyads import Dyads, dyads_of, pair_keys
from pcabm.model.estimation.problem import Problem
from pcabm.model.families.registry import AUTOMATIC, DEFAULT_FAMILY, family_named
from pcabm.model.ordering import among, by_id
from pcabm.model.prepared import Prepared
from pcabm.model.settings import Family, Inclusion, Settings
from pcabm.network import Network


def prepare(
    network: Network,
    covariates: Iterable[str],
    inclusion: Inclusion,
    degree_corrected: bool = False,
    family: Family = "poisson",
    progress: Progress = silent,
) -> Prepared:
    """Parse the terms, decide which nodes and pairs take part, and say what was left out."""
    arguments = network, list(covariates), inclusion, degree_corrected
    if family != AUTOMATIC:
        return _prepare(*arguments, family_named(family))
    chosen, usual = automatic_family(network, arguments[1]).family, family_named(DEFAULT_FAMILY)
    prepared = _prepare(*arguments, chosen)
    if chosen is usual or not prepared.covariates:
        return prepared
    # Nobody asked for this family, so a term that only it cannot estimate must not stop the fit.
    try:
        prepared.two_step(progress)
    except CovariateError as error:
        with suppress(CovariateError):
            counts = _prepare(*arguments, usual)
            counts.two_step(progress)
            counts.notes.append(
                f"The {chosen.wording.title} model would suit these ties, but not with these "
                f"terms, so they were fitted as counts. {str(error).partition('. ')[0]}."
            )
            return counts
    return prepared


def _prepare(
    network: Network,
    texts: list[str],
    inclusion: Inclusion,
    degree_corrected: bool,
    kind: type[Problem],
) -> Prepared:
    if network.n_ties == 0:
        raise FitError(
            "The network has no ties, so there is nothing to fit. Check the edge list, and any "
            "filter on the nodes."
        )
    notes: list[str] = []
    if degree_corrected and (redundant := degree_terms(texts, network)):
        texts = [text for text in texts if text not in redundant]
        notes.append(
            f"Dropped {listing(redundant)}: degree correction already allows for how many ties "
            "each node has."
        )
    terms = [parse_term(text, network) for text in texts]
    for term in terms:
        term.check(network)
    notes += _on_interactions(terms)
    factors = list(dict.fromkeys(factor for term in terms for factor in term.factors))
    kept = by_id(network, _usable_nodes(network, factors, inclusion, notes))
    if obstacle := kind.obstacle(network, len(kept)):
        raise FitError(obstacle)
    dyads = dyads_of(network._form.take(kept), len(kept))
    matrix = among(network.adjacency, kept)
    ties, weights = dyads.entries(matrix)
    omitted = _omitted_pairs(network, factors, kept, dyads, inclusion, notes)
    dyads = replace(dyads, omitted=omitted)
    if len(omitted[0]):
        seen = dyads.includes(ties)
        notes.append(
            f"Left {count(len(omitted[0]), 'pair')} out of the fit, with "
            f"{count(int((~seen).sum()), 'tie')} among them, because the tie or a covariate is "
            f"unknown there{', or the exposure is 0' * any(t.is_fixed for t in terms)}. The "
            "results rest on the other pairs."
        )
        ties, weights = (ties[0][seen], ties[1][seen]), weights[seen]
    if len(weights) == 0:
        raise FitError(
            "No ties are left once nodes and pairs with missing values are set aside. Remove the "
            "term with the most gaps, or fill them in with the median (missing='median')."
        )
    tied_nodes = dyads.oriented(*ties)
    expanded = [term.expand(network, kept, tied_nodes, notes) for term in terms]
    rows = [term for parts in expanded for term in parts]
    if len(rows) > MAX_TERMS:
        raise CovariateError(
            f"The model would have {len(rows):,} terms, and the limit is {MAX_TERMS}. For an "
            "attribute with many levels, use same(x) rather than a term for each level."
        )
    if obstacle := kind.obstacle(network, len(kept), len(rows), len(dyads)):
        raise FitError(obstacle)

    def named(term: Term) -> Term:
        return replace(term, name=term.name or spell(term, network))

    columns: list[tuple[Covariate, float, str]] = []
    for text, own in zip(texts, expanded, strict=True):
        for term in map(named, own):
            covariate, typical = term.evaluate(network, kept), 0.0
            if term.is_centred:
                typical = float(np.average(covariate.between(*tied_nodes), weights=weights))
            for row in kind.rows(term, len(weights) == len(dyads)):
                columns.append((replace(covariate, term=named(row)), typical, text))
    columns.sort(key=lambda column: [None, *PART_WORDS].index(column[0].term.part))
    bound, centres = [column[0] for column in columns], [column[1] for column in columns]
    sources = [column[2] for column in columns]
    as_given = matrix if dyads.roles == 1 and matrix.nnz == 2 * len(weights) else None
    problem = kind.build(dyads, bound, centres, ties, weights, as_given)
    return Prepared(problem, degree_corrected, kept, notes, bound, sources)


def _on_interactions(terms: list[Term]) -> Iterator[str]:
    for term in terms:
        alone = [one.name for one in term.factors if not any(t.stands_for(one) for t in terms)]
        if alone and len(term.factors) > 1:
            yield (
                f"{term.name} is in the model without {listing(alone)}, so it takes in that effect "
                "too. To ask whether one effect depends on the other, add each as a term."
            )


def degree_terms(covariates: Iterable[str], network: Network) -> list[str]:
    """The terms that say only how many ties each node has, which degree correction replaces."""
    terms = {text: parse_term(text, network) for text in covariates}
    return [text for text, term in terms.items() if term.is_additive and term.is_from_ties(network)]


def _usable_nodes(
    network: Network, terms: list[Term], inclusion: Inclusion, notes: list[str]
) -> np.ndarray:
    ids = network.nodes.index
    eligible = (network.degree.to_numpy() > 0) | inclusion.keep_isolates
    usable = np.ones(network.n_nodes, dtype=bool)
    gaps = {term.columns: np.zeros_like(eligible) for term in terms if term.needs_numbers}
    for term in terms:
        if term.needs_numbers:
            unknown = np.isnan(term.numbers(network)).any(axis=1) & ~term.exempt(network)
            gaps[term.columns] |= unknown & eligible
    for columns, missing in gaps.items():
        if not missing.any():
            continue
        who = (
            f"{count(int(missing.sum()), 'node')} without {listing(columns)} ({some(ids[missing])})"
        )
        if inclusion.missing == "median":
            notes.append(f"Filled in the median for {who}.")
        else:
            notes.append(f"Left out {who}. Filling in the median would keep them.")
            usable &= ~missing
    for term in terms:
        if term.reads_attributes and not (term.needs_numbers or term.is_additive):
            unknown = network.attribute(term.columns[0]).isna().to_numpy() & eligible & usable
            note = (
                f"{term.columns[0]} is missing for {count(int(unknown.sum()), 'node')} "
                f"({some(ids[unknown])}). They match nobody, so its effect may look weaker than it "
                "is. If they are many, fill in their values or leave them out."
            )
            if unknown.any() and note not in notes:
                notes.append(note)
    if not inclusion.keep_isolates:
        alone = usable & (network._folded @ usable.astype(float) == 0)
        if alone.any():
            notes.append(
                f"Left out {count(int(alone.sum()), 'node')} without ties ({some(ids[alone])}). If "
                "you need a community for every node, keep nodes without ties "
                "(keep_isolates=True)."
            )
        usable &= ~alone
    return np.flatnonzero(usable)


def _omitted_pairs(
    network: Network,
    terms: list[Term],
    kept: np.ndarray,
    dyads: Dyads,
    inclusion: Inclusion,
    notes: list[str],
) -> Pairs:
    keys = np.zeros(0, np.int64)
    if network.unobserved is not None:
        keys = pair_keys(dyads.entries(among(network.unobserved, kept))[0], dyads.n_ends)
    # A pair that is left out in any case needs no decision, so those terms come first.
    for term in sorted(terms, key=lambda term: not term.omits_gaps):
        ruled_out = dyads.listed(*term.pairs_ruled_out(network, kept))
        i, j = term.pairs_without_value(network, kept)
        own = pair_keys(dyads.listed(i, j), dyads.n_ends)
        if term.omits_gaps or inclusion.missing_pairs == "omit":
            keys = np.concatenate([keys, own, pair_keys(ruled_out, dyads.n_ends)])
        elif len(open_gaps := np.flatnonzero(~np.isin(own, keys))):
            first, second = network.nodes.index[kept[[i[open_gaps[0]], j[open_gaps[0]]]]]
            gaps = (
                f"{term.name} has no value for {count(len(open_gaps), 'pair')}, such as '{first}' "
                f"and '{second}'"
            )
            if inclusion.missing_pairs == "error":
                raise MissingPairsError(
                    f"{gaps}. Choose whether to leave such pairs out of the fit "
                    "(missing_pairs='omit') or to count the value as 0 (missing_pairs='zero')."
                )
            notes.append(f"{gaps}; they count as 0.")
    i, j = np.divmod(np.unique(keys), dyads.n_ends)
    return i, j


class MissingPairsError(CovariateError):
    """Some pairs have no value, and the user has not said what to do about them."""


def prepare_for(network: Network, settings: Settings, progress: Progress = silent) -> Prepared:
    model = settings.degree_corrected, settings.family
    return prepare(network, settings.covariates, settings.inclusion, *model, progress)
