"""The family that ``family="auto"`` stands for."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pcabm.model.design.dyads import dyads_of
from pcabm.model.design.exposure import Design
from pcabm.model.estimation.problem import Ties
from pcabm.model.families.choice import Choice, choose
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.families.registry import AUTOMATIC, DEFAULT_FAMILY, FAMILIES
from pcabm.model.ordering import among, by_id
from pcabm.network import Network

_choices: WeakKeyDictionary[Network, Choice] = WeakKeyDictionary()


def automatic_family(network: Network) -> Choice:
    """It goes by all the nodes that have ties, so that it stays while the terms change."""
    if network not in _choices:
        kept = by_id(network, np.flatnonzero(network.degree > 0))
        dyads = dyads_of(network._form.take(kept), len(kept))
        ties, weights = dyads.entries(among(network.adjacency, kept))
        if not len(weights):
            return Choice(PoissonProblem, "The network has no ties.")
        _choices[network] = choose(Ties(Design(dyads), ties, weights))
    return _choices[network]


def resolved(family: str, network: Network) -> str:
    """The family itself, or the one that "auto" stands for."""
    return automatic_family(network).name if family == AUTOMATIC else family


def why_chosen(network: Network, asked: str, fitted: str) -> str:
    """Nothing, unless the family was the automatic choice."""
    is_chosen = asked == AUTOMATIC and fitted == resolved(asked, network)
    return automatic_family(network).reason if is_chosen else ""


def better_family(
    network: Network, current: str, labels: pd.Series | None = None
) -> tuple[str, str] | None:
    """A family that suits the network better than the default, and why, unless one is in use."""
    if resolved(current, network) != DEFAULT_FAMILY:
        return None
    proposals = ((name, family.proposal(network, labels)) for name, family in FAMILIES.items())
    return next(((name, reason) for name, reason in proposals if reason), None)
