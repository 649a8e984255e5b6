"""From communities to a finished fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pcabm._progress import Progress, stage
from pcabm.model.estimation.dispersion import degree_spread, pearson_dispersion
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.families.poisson import PoissonProblem
from pcabm.model.likelihoods.poisson import Poisson
from pcabm.model.prepared import Prepared, TwoStep
from pcabm.model.results import cautions
from pcabm.model.results.estimates import Estimates
from pcabm.model.results.fit import Details, Fit, RunnerUp
from pcabm.model.results.prediction import activity_table
from pcabm.model.search.evidence import degree_share, evidence, icl
from pcabm.model.search.methods import Communities, runners_up
from pcabm.model.search.settling import memberships
from pcabm.model.settings import Settings
from pcabm.network import Network


def assemble(
    network: Network,
    settings: Settings,
    prepared: Prepared,
    base: TwoStep,
    found: Communities,
    progress: Progress,
) -> Fit:
    problem, ids = prepared.problem, network.nodes.index[prepared.kept]
    joint = found.estimate(problem, base.own, stage(progress, 0, 0.3))
    joint = problem.finished(joint, stage(progress, 0.3, 0.45))
    base = base._replace(own=problem.finished(base.own, stage(progress, 0.45, 0.6)))
    labels, k, dyads = joint.labels, joint.k, problem.dyads
    is_split = k > dyads.n_modes
    progress(0.6, "Working out standard errors")
    offset, dispersion = problem.design.offset(joint.gamma), pearson_dispersion(problem, joint)
    notes = [
        *prepared.notes,
        *cautions.on_inactive(prepared.active),
        *cautions.on_communities(settings, found, labels, dyads),
        *cautions.on_scale(problem),
        *cautions.on_choice(found.optima, _gain_as_counts(problem, joint, base.own)),
        *cautions.on_parameters(base.own.converged and joint.converged, offset is not None),
        *cautions.on_dispersion(problem, k, dispersion),
    ]
    activity, rates = _normalised(joint)
    expected = problem.unsplit_totals(labels, joint.gamma)
    relative = Poisson().rates(joint.observed, expected)
    relative *= expected.sum() / joint.observed.sum()
    probabilities = memberships(problem, joint) if found.memberships is None else found.memberships
    communities = pd.RangeIndex(1, k + 1, name="community")
    two_step = Estimates.in_full(prepared, base.own, base)
    modes = dyads.community_modes(labels, k)
    allowed = prepared.plain.dyads.modes[:, None] == modes
    shares = np.bincount(labels) / dyads.mode_sizes[modes]

    def by_community(table: np.ndarray) -> pd.DataFrame:
        cells = dyads.by_community(table, labels)
        return pd.DataFrame(cells, communities[: len(cells)], communities[-cells.shape[1] :])

    return Fit(
        network=network,
        settings=settings,
        labels=prepared.series(labels, network.nodes.index),
        memberships=pd.DataFrame(
            prepared.spread(probabilities, shares) * allowed, ids, communities
        ),
        block_rates=by_community(rates * np.exp(-(offset or 0))),
        relative_rates=by_community(relative),
        log_likelihood=joint.log_likelihood,
        gain=joint.log_likelihood - base.own.log_likelihood if is_split else 0.0,
        icl=icl(problem, joint),
        dispersion=dispersion,
        n_ties=len(problem.weights),
        runners_up=tuple(
            RunnerUp(prepared.series(dyads.numbered(other), network.nodes.index), gap)
            for other, gap in runners_up(found.optima, dyads.n_modes)
        ),
        _joint=Estimates.in_full(prepared, joint, base) if is_split else two_step,
        _two_step=two_step,
        _notes=tuple(notes),
        activity=None if activity is None else activity_table(prepared.spread(activity), ids),
        evidence=evidence(problem, labels, joint.gamma, base.own),
        _details=Details(
            gamma=joint.gamma / problem.design.scale,
            sought=found.sought,
            weight_unit=problem.unit,
            shortfall=cautions.shortfall(found.optima),
            degree_spread=degree_spread(problem, joint) if activity is None else 0.0,
            degree_share=degree_share(PoissonProblem.of(problem), joint.observed, expected),
        ),
    )


def _gain_as_counts(problem: Problem, joint: Solution, base: Solution) -> float:
    labels = problem.label_score(np.bincount(joint.labels))
    return (joint.log_likelihood - labels - base.log_likelihood) / problem.unit + labels


def _normalised(solution: Solution) -> tuple[np.ndarray | None, np.ndarray]:
    """(n, roles) θ with a mean of 1 in each community, and the block rates that go with it."""
    activity, labels = solution.exposure.activity, solution.end_labels
    rates = np.where(solution.observed > 0, solution.rates, 0)
    if activity is None:
        return None, rates
    means = np.bincount(labels, activity) / np.bincount(labels)
    means[means == 0] = 1  # A community may send nothing, or receive nothing.
    by_node = (activity / means[labels]).reshape(-1, len(solution.labels)).T
    return by_node, rates * np.outer(means, means)
