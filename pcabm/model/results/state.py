"""From a finished fit back to what the algorithms work on."""

from __future__ import annotations

import numpy as np

from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.ordering import by_id
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import generator_of, prepare_again
from pcabm.network import Network, keep_nodes


def fitted_state(result: Fit) -> tuple[Problem, Generator]:
    """A fit as the algorithms see it: its problem, and the model at its parameters."""
    prepared = prepare_again(result)
    return prepared.problem, generator_of(result, prepared)


def state_positions(result: Fit) -> np.ndarray:
    """Where in the network the nodes of :func:`fitted_state` are: those with any activity."""
    fitted = np.flatnonzero(result.labels.notna())
    if result.activity is not None:
        fitted = fitted[result.activity.to_numpy().reshape(result.n_nodes, -1).any(axis=1)]
    return by_id(result.network, fitted)


def part_of(result: Fit, keep: np.ndarray) -> Network:
    return keep_nodes(result.network, keep, "that the fit left out", "that were fitted")
