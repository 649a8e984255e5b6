"""From a finished fit back to what the algorithms work on."""

from __future__ import annotations

import numpy as np

from pcabm.model.estimation.preparation import prepare_for
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.results.fit import Fit
from pcabm.model.search.partition import Partition
from pcabm.network import Network


def fitted_state(result: Fit) -> tuple[Problem, Generator]:
    """A fit as the algorithms see it: its problem, and the model at its parameters."""
    problem = prepare_for(result.network, result.settings).problem
    labels = result.labels.dropna().to_numpy(dtype=np.intp) - 1
    activity = None if result.activity is None else result.activity.to_numpy()
    exposure = problem.design.exposure(result._details.gamma * problem.design.scale, activity)
    rates = Partition(problem, exposure, labels, result.k).rates
    return problem, Generator.of(exposure, labels, rates)


def fitted_part(result: Fit) -> Network:
    """The network without the nodes that the fit left out."""
    return result.network._keep(result.labels.notna().to_numpy(), "that the fit left out")
