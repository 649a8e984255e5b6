"""From a finished fit back to what the algorithms work on."""

from __future__ import annotations

import numpy as np

from pcabm.model.estimation.preparation import prepare
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.results.fit import Fit
from pcabm.model.search.partition import Partition
from pcabm.network import Network


def fitted_state(result: Fit) -> tuple[Problem, Generator]:
    """A fit as the algorithms see it: its problem, and the model at its parameters."""
    problem = prepare(result.network, result.settings.covariates, result.settings.inclusion).problem
    labels = result.labels.dropna().to_numpy(dtype=np.intp) - 1
    gamma = result._joint.values * problem.design.scale
    partition = Partition(problem, problem.design.exposure(gamma), labels, result.k)
    return problem, Generator(problem.design, labels, gamma, partition.rates)


def fitted_part(result: Fit) -> Network:
    """The network without the nodes that the fit left out."""
    return result.network._keep(result.labels.notna().to_numpy(), "that the fit left out")
