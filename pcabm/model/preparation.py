"""From a network and terms to a problem: which nodes and pairs take part."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pcabm._limits import MAX_TERMS
from pcabm._text import count, listing, some
from pcabm.covariates.spelling import parse_term, spell
from pcabm.covariates.term import NO_PAIRS, Pairs, Term
from pcabm.errors import CovariateError, FitError
from pcabm.model.design.dyads import Dyads, dyads_of, pair_keys
from pcabm.model.design.exposure import Design
from pcabm.model.families.registry import family_named
from pcabm.model.prepared import Prepared
from pcabm.model.settings import Family, Inclusion, Settings
from pcabm.network import Network


def prepare(
    network: Network,
    covariates: Iterable[str],
    inclusion: Inclusion,
    degree_corrected: bool = False,
    family: Family = "poisson",
) -> Prepared:
    """Parse the terms, decide which nodes and pairs take part, and say what was left out."""
    kind = family_named(family)
    if network.n_ties == 0:
        raise FitError(
            "The network has no ties, so there is nothing to fit. Check the edge list, and any "
            "filter on the nodes."
        )
    texts, notes = list(covariates), []
    if degree_corrected and (redundant := degree_terms(texts, network)):
        texts = [text for text in texts if text not in redundant]
        notes.append(
            f"Dropped {listing(redundant)}: degree correction already allows for how many ties "
            "each node has."
        )
    terms = [parse_term(text, network) for text in texts]
    for term in terms:
        term.check(network)
    kept = by_id(network, _usable_nodes(network, terms, inclusion, notes))
    if obstacle := kind.obstacle(network, len(kept)):
        raise FitError(obstacle)
    dyads = dyads_of(network._form.take(kept), len(kept))
    matrix = _among(network.adjacency, kept)
    ties, weights = dyads.entries(matrix)
    omitted = _omitted_pairs(network, terms, kept, dyads, inclusion, notes)
    dyads = replace(dyads, omitted=omitted)
    if len(omitted[0]):
        seen = dyads.includes(ties)
        notes.append(
            f"Left {count(len(omitted[0]), 'pair')} out of the fit, with "
            f"{count(int((~seen).sum()), 'tie')} among them, because the tie or a covariate is "
            "unknown there. The results rest on the other pairs."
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
    bound = [replace(t, name=t.name or spell(t, network)).evaluate(network, kept) for t in rows]
    typical = [
        float(np.average(c.between(*tied_nodes), weights=weights)) if c.term.is_centred else 0.0
        for c in bound
    ]
    as_given = matrix if dyads.roles == 1 and matrix.nnz == 2 * len(weights) else None
    problem = kind(Design(dyads, bound, typical), ties, weights, as_given=as_given)
    sources = [text for text, parts in zip(texts, expanded, strict=True) for _ in parts]
    return Prepared(problem, degree_corrected, kept, notes, bound, sources)


def degree_terms(covariates: Iterable[str], network: Network) -> list[str]:
    """The terms that say only how many ties each node has, which degree correction replaces."""
    terms = {text: parse_term(text, network) for text in covariates}
    return [text for text, term in terms.items() if term.is_additive and term.is_from_ties(network)]


def by_id(network: Network, positions: np.ndarray) -> np.ndarray:
    """In the order of their IDs, so that no result depends on the order of a file's rows."""
    ids = network.nodes.index[positions].to_flat_index()
    if not pd.api.types.is_numeric_dtype(ids):
        ids = ids.astype("str") if ids.dtype != object else ids.map(str)
        # Numbers keep their order once they have been through a file, which makes them text.
        if len(ids) and ids.str.fullmatch("0|[1-9][0-9]{0,17}").all():
            ids = ids.astype(np.int64)
    return positions if ids.is_monotonic_increasing else positions[ids.argsort(kind="stable")]


def _among(matrix: sparse.csr_array, kept: np.ndarray) -> sparse.csr_array:
    if (np.diff(kept) < 0).any():
        return matrix[kept][:, kept].sorted_indices()
    if len(kept) == matrix.shape[0]:
        return matrix
    rank = np.full(matrix.shape[0], -1, matrix.indices.dtype)
    rank[kept] = np.arange(len(kept))
    columns, starts = rank[matrix.indices], matrix.indptr[np.append(kept, -1)]
    if np.diff(matrix.indptr)[rank < 0].any() or (columns < 0).any():
        return matrix[kept][:, kept]
    # Only nodes without entries go, as is usual, so the values need no copy.
    return sparse.csr_array((matrix.data, columns, starts), shape=(len(kept),) * 2)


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
    omitted = []
    if network.unobserved is not None:
        omitted.append(dyads.entries(_among(network.unobserved, kept))[0])
    for term in terms:
        i, j = term.pairs_without_value(network, kept)
        if len(i) == 0:
            continue
        first, second = network.nodes.index[kept[[i[0], j[0]]]]
        gaps = (
            f"{term.name} has no value for {count(len(i), 'pair')}, such as '{first}' and "
            f"'{second}'"
        )
        if inclusion.missing_pairs == "error":
            raise MissingPairsError(
                f"{gaps}. Choose whether to leave such pairs out of the fit (missing_pairs='omit') "
                "or to count the value as 0 (missing_pairs='zero')."
            )
        if inclusion.missing_pairs == "zero":
            notes.append(f"{gaps}; they count as 0.")
        else:
            omitted.append(dyads.listed(i, j))
    if not omitted:
        return NO_PAIRS
    keys = np.unique(np.concatenate([pair_keys(pairs, dyads.n_ends) for pairs in omitted]))
    return keys // dyads.n_ends, keys % dyads.n_ends


class MissingPairsError(CovariateError):
    """Some pairs have no value, and the user has not said what to do about them."""


def prepare_for(network: Network, settings: Settings) -> Prepared:
    model = settings.degree_corrected, settings.family
    return prepare(network, settings.covariates, settings.inclusion, *model)
