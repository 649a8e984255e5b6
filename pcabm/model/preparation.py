"""From a network and terms to a problem: which nodes and pairs take part."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from pcabm._progress import Progress, silent
from pcabm._text import count, listing, some
from pcabm.covariates.spelling import parse_term
from pcabm.covariates.term import Term
from pcabm.errors import CovariateError, FitError
from pcabm.graph.observation import AWAY, on_silence, unlikely_silence
from pcabm.model.automatic import automatic_family
from pcabm.model.binding import Binder
from pcabm.model.families.registry import AUTOMATIC, DEFAULT_FAMILY, family_named
from pcabm.model.ordering import by_id
from pcabm.model.prepared import Prepared
from pcabm.model.settings import Family, Inclusion, Settings
from pcabm.network import Network, folded_ties, form_of


def prepare(
    network: Network,
    covariates: Iterable[str],
    inclusion: Inclusion,
    degree_corrected: bool = False,
    family: Family = "poisson",
    progress: Progress = silent,
    nodes: np.ndarray | None = None,
) -> Prepared:
    """Parse the terms, decide which nodes and pairs take part, and say what was left out.

    ``nodes`` are the positions of those that take part, if that is settled already.
    """
    arguments = network, list(covariates), inclusion, degree_corrected, nodes
    if family != AUTOMATIC or network._layers:
        return _prepare(*arguments, family)
    chosen = automatic_family(network, arguments[1])
    prepared = _prepare(*arguments, chosen.name)
    if chosen.name == DEFAULT_FAMILY or not prepared.covariates:
        return prepared
    # Nobody asked for this family, so a term that only it cannot estimate must not stop the fit.
    try:
        prepared.two_step(progress)
    except CovariateError as error:
        with suppress(CovariateError):
            counts = _prepare(*arguments, DEFAULT_FAMILY)
            counts.two_step(progress)
            counts.notes.append(
                f"The {chosen.family.wording.title} model would suit these ties, but not with "
                f"these terms, so they were fitted as counts. {str(error).partition('. ')[0]}."
            )
            return counts
    return prepared


def _prepare(
    network: Network,
    texts: list[str],
    inclusion: Inclusion,
    degree_corrected: bool,
    nodes: np.ndarray | None,
    family: Family,
) -> Prepared:
    if network.n_ties == 0:
        raise FitError(
            "The network has no ties, so there is nothing to fit. Check the edge list, and any "
            "filter on the nodes."
        )
    notes: list[str] = []
    for redundant, why in (
        (
            degree_terms(texts, network) if degree_corrected else [],
            "degree correction already allows for how many ties each node has",
        ),
        (group_terms(texts, network), "only pairs within a group are fitted"),
    ):
        if redundant:
            texts = [text for text in texts if text not in redundant]
            notes.append(f"Dropped {listing(redundant)}: {why}.")
    terms = [parse_term(text, network) for text in texts]
    for term in terms:
        term.check(network)
    notes += _on_interactions(terms)
    factors = list(dict.fromkeys(factor for term in terms for factor in term.factors))
    usable = _usable_nodes(network, factors, inclusion, notes)
    binder = Binder(by_id(network, usable if nodes is None else nodes), inclusion, notes)
    given = list(zip(texts, terms, strict=True))
    if network._layers:
        problem, sources = binder.stack(network, given, family)
    else:
        problem, sources = binder.one(network, given, family_named(family))
    notes += _on_silence(network)
    return Prepared(problem, degree_corrected, binder.kept, notes, sources)


def _on_silence(network: Network) -> Iterator[str]:
    # Few have anyone to name for some relations, such as dislike, so all are taken together.
    if not network.directed or network._absence is not None:
        return
    sent, named = network.out_degree.to_numpy(), network.in_degree.to_numpy()
    absence = form_of(network).absence
    if (
        silent := unlikely_silence(sent, named, sent == 0 if absence is None else absence == 0)
    ).any():
        yield (
            f"{on_silence(network.nodes.index[silent])} They count as having chosen nobody. If "
            "they did not answer, mark them as absent (Network.with_absent, or the app's Network "
            "page); otherwise effects on who sends ties can be false."
        )


def group_terms(covariates: Iterable[str], network: Network) -> list[str]:
    """The terms that read only the attribute which gives the groups."""
    if network.groups is None:
        return []
    terms = {text: parse_term(text, network) for text in covariates}
    own = (network.groups.name,)
    return [text for text, term in terms.items() if term.reads_attributes and term.columns == own]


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
    if (absence := form_of(network).absence) is not None and not (usable := absence != AWAY).all():
        gone = f"{count(int((~usable).sum()), 'node')} ({some(ids[~usable])})"
        notes.append(f"Left out {gone}, none of whose pairs was observed.")
        eligible &= usable
    gaps = {term.columns: np.zeros_like(eligible) for term in terms if term.needs_numbers}
    for term in terms:
        if term.needs_numbers:
            unknown = np.isnan(term.numbers(network)).any(axis=1) & ~term.exempt(network)
            gaps[term.columns] |= unknown & eligible
    alike: dict[bytes, list[str]] = {}
    for names, missing in gaps.items():
        alike.setdefault(missing.tobytes(), []).extend(names)
    for key, columns in alike.items():
        if not (missing := np.frombuffer(key, dtype=bool)).any():
            continue
        what = listing(dict.fromkeys(columns))
        who = f"{count(int(missing.sum()), 'node')} without {what} ({some(ids[missing])})"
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
        alone = usable & (folded_ties(network) @ usable.astype(float) == 0)
        if alone.any():
            notes.append(
                f"Left out {count(int(alone.sum()), 'node')} without ties ({some(ids[alone])}). If "
                "you need a community for every node, keep nodes without ties "
                "(keep_isolates=True)."
            )
        usable &= ~alone
    if (groups := form_of(network).groups) is not None:
        # A group without ties has no rate, and so nothing to say.
        tied = usable & (folded_ties(network) @ usable.astype(float) > 0)
        usable &= np.bincount(groups, tied)[groups] > 0
    return np.flatnonzero(usable)


def prepare_for(
    network: Network,
    settings: Settings,
    progress: Progress = silent,
    nodes: np.ndarray | None = None,
) -> Prepared:
    if settings.cohesive and network.two_mode:
        raise FitError(
            "In a two-mode network no tie lies inside a community, so none can be denser inside. "
            "Switch that option off (cohesive=False)."
        )
    model = settings.degree_corrected, settings.family
    return prepare(network, settings.covariates, settings.inclusion, *model, progress, nodes)
