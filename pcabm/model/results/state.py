"""From a finished fit back to what the algorithms work on."""

from __future__ import annotations

import numpy as np

from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.preparation import prepare_for
from pcabm.model.results.fit import Fit
from pcabm.network import Network


def fitted_state(result: Fit) -> tuple[Problem, Generator]:
    """A fit as the algorithms see it: its problem, and the model at its parameters."""
    prepared = prepare_for(result.network, result.settings)
    return prepared.problem, result._generator(prepared)


def in_state(result: Fit) -> np.ndarray:
    """Which of the network's nodes :func:`fitted_state` has: the fitted ones with any activity."""
    fitted = result.labels.notna().to_numpy(copy=True)
    if result.activity is not None:
        fitted[fitted] = result.activity.to_numpy().reshape(result.n_nodes, -1).any(axis=1)
    return np.asarray(fitted)


def part_of(result: Fit, keep: np.ndarray) -> Network:
    return result.network._keep(keep, "that the fit left out")
