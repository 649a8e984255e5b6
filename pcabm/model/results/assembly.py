"""From communities to a finished fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._progress import Progress, stage
from pcabm.model.estimation.coefficients import Solution
from pcabm.model.estimation.covariance import pearson_dispersion
from pcabm.model.estimation.preparation import Prepared
from pcabm.model.estimation.problem import Problem
from pcabm.model.results import cautions
from pcabm.model.results.estimates import Estimates
from pcabm.model.results.fit import Fit, RunnerUp
from pcabm.model.search.methods import Communities, runners_up, settle
from pcabm.model.settings import Settings
from pcabm.network import Network


def icl_penalty(problem: Problem, k: int) -> float:
    per_pair = (problem.dyads.free_rates(k) + problem.design.p) * np.log(len(problem.dyads))
    return float(per_pair + (k - 1) * np.log(problem.n)) / 2


def node_series(network: Network, kept: np.ndarray, labels: np.ndarray) -> pd.Series:
    """Communities from 1 by node ID, missing for the nodes left out."""
    numbers = np.zeros(network.n_nodes, dtype=np.int64)
    numbers[kept] = labels + 1
    values = pd.arrays.IntegerArray(numbers, numbers == 0)
    return pd.Series(values, index=network.nodes.index, name="community")


def assemble(
    network: Network,
    settings: Settings,
    prepared: Prepared,
    base: Solution,
    found: Communities,
    progress: Progress,
) -> Fit:
    problem = prepared.problem
    joint, memberships = settle(problem, found, base, stage(progress, 0, 0.5))
    communities = pd.RangeIndex(1, joint.k + 1, name="community")
    progress(0.6, "Working out standard errors")
    offset = problem.design.offset(joint.gamma)
    dispersion = pearson_dispersion(problem, joint)
    notes = [
        *prepared.notes,
        *cautions.on_communities(settings, joint.labels, found.converged),
        *cautions.on_scale(problem),
        *cautions.on_choice(found.optima),
        *cautions.on_parameters(base.converged and joint.converged, offset is not None),
        *cautions.on_dispersion(problem, joint.k, dispersion),
    ]
    relative = joint.rates * joint.moments.total.sum() / joint.observed.sum()
    return Fit(
        network=network,
        settings=settings,
        labels=node_series(network, prepared.kept, joint.labels),
        memberships=pd.DataFrame(memberships, network.nodes.index[prepared.kept], communities),
        block_rates=pd.DataFrame(joint.rates * np.exp(-(offset or 0)), communities, communities),
        relative_rates=pd.DataFrame(relative, communities, communities),
        log_likelihood=joint.log_likelihood,
        gain=joint.log_likelihood - base.log_likelihood,
        icl=joint.log_likelihood - icl_penalty(problem, joint.k),
        dispersion=dispersion,
        n_ties=len(problem.weights),
        runners_up=tuple(
            RunnerUp(node_series(network, prepared.kept, other), gap)
            for other, gap in runners_up(found.optima)
        ),
        _joint=Estimates.of(problem, joint),
        _two_step=Estimates.of(problem, base),
        _notes=tuple(notes),
    )
