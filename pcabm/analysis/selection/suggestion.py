"""Suggested covariates: a term for each attribute that can have one, and a reason for the rest."""

from __future__ import annotations

import math

import pandas as pd

from pcabm._arguments import checked
from pcabm._threads import one_blas_thread
from pcabm.analysis.selection.admission import TOO_FEW_TIES, Admission, pair_title, titles_of
from pcabm.analysis.selection.provenance import Provenance
from pcabm.covariates.defaults import coordinates, possible_pair_terms, possible_terms
from pcabm.covariates.kinds.categorical import Same
from pcabm.covariates.meaning import CLEAR_GAIN, FEW_VALUES, meaning_of
from pcabm.covariates.pair_meaning import is_of_nodes, pair_gain, pair_sample
from pcabm.covariates.screening import drawing_attributes, flaw
from pcabm.covariates.term import Term
from pcabm.network import Network
from pcabm.network_views import union_of

MOST_ROWS = 20  # With more usable attributes than this, only a few are suggested.
# Those few are at most this many, and must have a clear gain unless none has.
FEW_ROWS = 8
_MOST_TRIED = 24
# A coefficient needs ten ties, but any network may have three.
_TIES_EACH = 10
_LEAST_ROWS = 3
_CROWDED = "There are too many attributes to use them all, and others explain the ties better."


@checked
def suggest_covariates(network: Network) -> list[str]:
    """Terms that can be fitted together in seconds, at most one for each attribute.

    Pair covariates are suggested too, with a logarithm where their tail is long.

    :func:`review_attributes` says which attributes were left out, and why.

    Parameters
    ----------
    network : Network
        The ties and the attributes.

    Returns
    -------
    list of str
        The terms, in the order of the attributes and then of the pair covariates.

    Examples
    --------
    >>> import pcabm
    >>> pcabm.suggest_covariates(pcabm.datasets.class_survey())
    ['same(class)', 'same(gender)', 'same(club)']
    """
    return suggested_terms(review_attributes(network))


def suggested_terms(review: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(review["term"].dropna()))


@checked
@one_blas_thread()
def review_attributes(network: Network) -> pd.DataFrame:
    """Each attribute's suggested term, or the reason why it has none.

    IDs, free text, drawing coordinates, nearly empty attributes and those that were worked out from
    the ties are left out. The rest are taken in order of how closely the ties follow them, unless
    one repeats those before it, has no finite estimate, loses too many nodes or makes the fit slow.
    Of more than 20, at most 8 are taken.

    Parameters
    ----------
    network : Network
        The ties and the attributes.

    Returns
    -------
    DataFrame
        By attribute, its ``term`` and the ``reason`` for leaving it out. One of the two is missing.
        Pair covariates come last, with "(by pair)" after their names.
    """
    network = union_of(network)
    gains, reasons = _screened(network)
    ranked = sorted(gains, key=lambda name: -round(gains[name], 6))
    is_wide = len(ranked) > MOST_ROWS
    if is_wide:
        # The more attributes there are, the more the best of them gains by chance.
        clear = [name for name in ranked if gains[name] > CLEAR_GAIN + math.log(len(ranked))]
        ranked = (clear or ranked[:1])[:_MOST_TRIED]
    by_pair = {pair_title(name): name for name in network.pairs}
    options = {
        name: possible_pair_terms(network, by_pair[name])[:1]
        if name in by_pair
        else _options(network, name)
        for name in ranked
    }
    # A logarithm leaves out the pairs without a value, which settles that for the other terms.
    logarithms = [n for n in options if n in by_pair and options[n][0].omits_gaps]
    options = {name: options[name] for name in [*logarithms, *options]}
    wanted = FEW_ROWS if is_wide else MOST_ROWS
    supported = max(_LEAST_ROWS, network.n_ties // _TIES_EACH)
    taken, refused = Admission(network, min(wanted, supported)).choose(options)
    terms = {title: term.name for term in taken for title in titles_of(term)}
    reasons |= refused
    if (place := coordinates(network)) and place[0] in refused:
        reasons.setdefault(place[1], refused[place[0]])
    names = pd.Index([*network.nodes.columns, *by_pair], name="attribute", dtype="str")
    crowded = TOO_FEW_TIES if supported < wanted else _CROWDED
    rows = [
        (terms[name], None) if name in terms else (None, reasons.get(name, crowded))
        for name in names
    ]
    return pd.DataFrame(rows, names, ["term", "reason"], dtype="str")


def _screened(network: Network) -> tuple[dict[str, float], dict[str, str]]:
    """How closely the ties follow each usable attribute, and what is wrong with the others."""
    if network.n_ties == 0:
        every = [*network.nodes, *map(pair_title, network.pairs)]
        return {}, dict.fromkeys(every, "The network has no ties.")
    gains, reasons, provenance = {}, {}, Provenance(network)
    drawn, place = drawing_attributes(network), coordinates(network)
    for name in network.nodes:
        if name in drawn:
            reasons[name] = "It looks like part of a drawing: a position, a size or a colour."
            continue
        meaning = meaning_of(network, name)
        if reason := flaw(network, name, meaning):
            reasons[name] = reason
        elif source := provenance.source(name):
            reasons[name] = f"It looks like {source}, worked out from the ties themselves."
        else:
            gains[name] = meaning.gain
    for name in network.pairs:
        every_value, tied = pair_sample(network, name)
        if len(set(every_value)) < 2:
            reasons[pair_title(name)] = "It has only one value."
        elif source := provenance.pair_source(name):
            reasons[pair_title(name)] = (
                f"It looks like {source}, worked out from the ties themselves."
            )
        elif is_of_nodes(network, name):
            reasons[pair_title(name)] = (
                "It describes the two nodes one by one, which degree correction allows for."
            )
        else:
            gains[pair_title(name)] = pair_gain(every_value, tied)
    if place and set(place) <= set(gains) and _options(network, place[0], place):
        gains[place[0]] += gains.pop(place[1])
    return gains, reasons


def _options(network: Network, attribute: str, columns: tuple[str, ...] = ()) -> list[Term]:
    """The attribute's usual term, and then ``same`` if that could stand in for it."""
    terms = [t for t in possible_terms(network, attribute) if t.columns == (columns or t.columns)]
    few = network.nodes[attribute].nunique() <= FEW_VALUES
    return terms[:1] + [term for term in terms[1:] if few and isinstance(term, Same)]
