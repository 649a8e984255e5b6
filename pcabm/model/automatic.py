"""The family that ``family="auto"`` stands for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pcabm.covariates.spelling import parse_term
from pcabm.model.design.dyads import dyads_of
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.ties import Ties
from pcabm.model.families.choice import Choice, choose
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.families.registry import AUTOMATIC, DEFAULT_FAMILY, FAMILIES
from pcabm.model.ordering import among, by_id
from pcabm.model.settings import Settings
from pcabm.network import Network, form_of, layer_networks

_choices: WeakKeyDictionary[Network, dict[bool, Choice]] = WeakKeyDictionary()


def automatic_family(network: Network, covariates: Iterable[str] = ()) -> Choice:
    """It goes by all the nodes that have ties. Of the terms, only an offset can change it."""
    has_offset = any(parse_term(text, network).is_fixed for text in covariates)
    if has_offset not in (known := _choices.setdefault(network, {})):
        kept = by_id(network, np.flatnonzero(network.degree > 0))
        dyads = dyads_of(form_of(network).take(kept), len(kept))
        ties, weights = dyads.entries(among(network.adjacency, kept))
        if network.unobserved is not None:
            i, j = dyads.entries(among(network.unobserved, kept))[0]
            seen = dyads.includes((i, j)) & ~dyads.are_among((i, j), ties)
            dyads = replace(dyads, omitted=(i[seen], j[seen]))
        if not len(weights):
            return Choice(PoissonProblem, "The network has no ties.")
        known[has_offset] = choose(Ties(Design(dyads), ties, weights), has_offset)
    return known[has_offset]


def family_over_time(network: Network, name: str, covariates: Iterable[str] = ()) -> Choice:
    """For one layer of a stack. A relation has one family, so that its waves can be compared."""
    relation = next(layer.relation for layer in network._layers if layer.name == name)
    waves = [layer_networks(network)[x.name] for x in network._layers if x.relation == relation]
    fullest = max(waves, key=lambda wave: (wave.is_weighted, wave.n_ties))
    return automatic_family(fullest, covariates)


def resolved(settings: Settings, network: Network) -> str:
    """The family that was asked for, or the one that "auto" stands for, if it is only one."""
    if settings.family != AUTOMATIC or network._layers:
        return settings.family
    return automatic_family(network, settings.covariates).name


def why_chosen(settings: Settings, network: Network, fitted: str) -> str:
    """Nothing, unless the family was the automatic choice."""
    if network._layers:
        whose = "Each relation has" if network._layers[0].relation else "The waves have"
        return f"{whose} the family that suits the ties." if settings.family == AUTOMATIC else ""
    is_chosen = settings.family == AUTOMATIC and fitted == resolved(settings, network)
    return automatic_family(network, settings.covariates).reason if is_chosen else ""


def better_family(
    network: Network, current: str, labels: pd.Series | None = None
) -> tuple[str, str] | None:
    """A family that suits the network better than the default, and why, unless one is in use."""
    if current != DEFAULT_FAMILY or network._layers:
        return None
    proposals = ((name, family.proposal(network, labels)) for name, family in FAMILIES.items())
    return next(((name, reason) for name, reason in proposals if reason), None)
