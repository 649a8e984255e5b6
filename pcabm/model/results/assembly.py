"""From communities to a finished fit."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pcabm._progress import Progress, stage
from pcabm.covariates.spelling import without_relation
from pcabm.model.estimation import coefficients
from pcabm.model.estimation.dispersion import degree_spread, pearson_dispersion
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.labels import misplaced
from pcabm.model.likelihoods.poisson import Poisson
from pcabm.model.prepared import Prepared, TwoStep
from pcabm.model.results import cautions
from pcabm.model.results.details import Details
from pcabm.model.results.estimates import Estimates
from pcabm.model.results.fit import Fit, RunnerUp
from pcabm.model.results.groups import group_names
from pcabm.model.results.measures import degree_share, icl
from pcabm.model.results.pooling import pooled_estimates
from pcabm.model.results.prediction import activity_table, as_reported, block_frame
from pcabm.model.search.likeliest import conditional_memberships
from pcabm.model.search.methods import Communities
from pcabm.model.settings import SAMPLING_METHODS, Settings
from pcabm.network import Network, layer_networks

_RUNNERS_UP = 5
_DISTINCT_SHARE = 0.1  # A runner-up differs from the others in this share of the nodes.


def assemble(
    network: Network,
    settings: Settings,
    prepared: Prepared,
    base: TwoStep,
    found: Communities,
    progress: Progress,
) -> Fit:
    problem, listed = prepared.problem, prepared.listing_order
    ids, posterior = network.nodes.index[prepared.kept[listed]], found.posterior
    base = base._replace(own=problem.finished(base.own, stage(progress, 0, 0.2)))
    joint = base.own
    if found.labels.max() >= base.own.k:
        step, near = stage(progress, 0.2, 0.4), posterior.exposure if posterior else None
        joint = coefficients.joint(problem, found.labels, near or base.own.exposure, step)
        if near and not joint.estimable.all():
            # Only from a moderate γ can an absorbed term be told from one that runs away.
            joint = coefficients.joint(problem, found.labels, base.own.exposure, step)
        joint = problem.finished(joint, stage(progress, 0.4, 0.6))
    labels, k, dyads = joint.labels, joint.k, problem.dyads
    is_split = k > dyads.n_modes
    progress(0.6, "Working out standard errors")
    probabilities = (
        conditional_memberships(problem, joint) if found.memberships is None else found.memberships
    )
    estimator = posterior.estimator if posterior else problem
    if not is_split and settings.method in SAMPLING_METHODS and problem.design.p:
        estimator = problem.unbiased(joint)
    two_step = Estimates.in_full(prepared, base.own, base)
    if posterior or estimator is not problem:
        given = pooled_estimates(prepared, estimator, joint, base, posterior)
    else:
        given = Estimates.in_full(prepared, joint, base) if is_split else two_step
    solved = _Solved(problem, base.own, joint, _at_reported(problem, joint, given))
    estimated = ~prepared.plain.design.fixed
    modes = dyads.community_modes(labels, k)
    allowed = prepared.plain.dyads.modes[:, None] == modes
    shares = np.bincount(labels) / dyads.mode_sizes[modes]
    memberships = (prepared.spread(probabilities, shares) * allowed)[listed]
    details = Details(
        gamma=joint.gamma,
        sought=found.sought,
        weight_unit=found.unit,
        degree_share=0.0,
        degree_spread=0.0,
        sweeps=posterior.sweeps if posterior else 0,
        draws=len(posterior.estimates) if posterior else 0,
        corrected=estimator is not problem,
        settled=found.converged,
        steadier_k=found.steadier_k or 0,
        stand_in=found.sampled.as_stand_in if found.sampled else "",
    )
    own = solved.results(prepared, prepared.plain, ids, details)
    first = next(problem.each(joint))
    is_uncentred = first[0].design.offset(first[1].gamma) is not None
    notes = [
        *prepared.notes,
        *cautions.on_inactive(prepared.active),
        *(
            cautions.on_groups(settings, found, group_names(network, prepared))
            if dyads.is_grouped
            else cautions.on_communities(settings, found, labels, dyads)
        ),
        *(
            ()
            if dyads.is_grouped or problem.relations
            else cautions.on_cohesion(settings, own["relative_rates"])
        ),
        *cautions.on_scale(problem, settings),
        *cautions.on_parameters(base.own.converged and joint.converged, is_uncentred),
        *cautions.on_weights(network, settings, problem, found, own["dispersion"]),
        *cautions.on_separation(problem, given, joint),
    ]
    result = Fit(
        network=network,
        settings=settings,
        labels=prepared.series(labels, network.nodes.index),
        memberships=pd.DataFrame(memberships, ids, pd.RangeIndex(1, k + 1, name="community")),
        runners_up=tuple(
            RunnerUp(prepared.series(dyads.numbered(other), network.nodes.index), gap)
            for other, gap in _runners_up(problem, joint, found)
        ),
        _joint=given.take(estimated),
        _two_step=two_step.take(estimated),
        _notes=tuple(notes),
        evidence=found.evidence,
        **own,
    )
    relations = {
        name: _of_relation(result, name, prepared, solved.of_relation(name), ids)
        for name in problem.relations
    }
    return replace(result, _relations=relations)


class _Solved(NamedTuple):
    """A problem's estimates: without communities, with them, and with γ as it is reported."""

    problem: Problem
    unsplit: Solution
    joint: Solution
    reported: Solution

    def of_relation(self, name: str) -> _Solved:
        problem = self.problem
        unsplit, joint, reported = (problem.by_relation(one)[name] for one in self[1:])
        return _Solved(problem.relations[name], unsplit, joint, reported)

    def results(
        self, prepared: Prepared, plain: Problem, ids: pd.Index, details: Details
    ) -> dict[str, Any]:
        """The fields of a fit that each relation has its own of."""
        problem, unsplit, joint, reported = self
        labels, dyads, first = joint.labels, problem.dyads, reported.components[0]
        expected = problem.unsplit_totals(labels, joint.gamma)
        relative = Poisson().rates(joint.observed, expected) * expected.sum() / joint.observed.sum()
        rates = np.where(first.observed > 0, first.rates, 0)
        (by_node, rates), activity = as_reported(first.exposure, rates, labels), None
        if by_node is not None:
            by_node *= dyads.by_node(problem.strength)[:, None] > 0
            activity = activity_table(prepared.spread(by_node)[prepared.listing_order], ids)
        spreads = (degree_spread(*part) for part in problem.each(joint))
        return {
            "block_rates": block_frame(dyads, rates, labels),
            "relative_rates": block_frame(dyads, relative, labels),
            "log_likelihood": joint.log_likelihood,
            "gain": joint.log_likelihood - unsplit.log_likelihood if joint.k > unsplit.k else 0.0,
            "icl": icl(problem, joint),
            "dispersion": pearson_dispersion(*next(problem.each(joint))),
            "n_ties": sum(len(one.weights) for one in problem.relations.values() or [problem]),
            "activity": activity,
            "_details": replace(
                details,
                gamma=reported.gamma / problem.design.scale,
                degree_spread=0.0 if problem.has_activity else max(spreads),
                degree_share=degree_share(problem, joint.observed, expected),
                family=plain.wording.name,
                is_complete=len(plain.weights) == len(plain.dyads),
            ),
        }


def _of_relation(whole: Fit, name: str, prepared: Prepared, solved: _Solved, ids: pd.Index) -> Fit:
    """One relation's share of a fit, as a fit of its own network with the same communities."""
    plain = prepared.plain.relations[name]
    terms = tuple(map(without_relation, plain.design.terms))
    return replace(
        whole,
        network=layer_networks(whole.network)[name],
        settings=replace(whole.settings, covariates=terms, family=plain.wording.name),
        runners_up=(),
        _joint=whole._joint.of_relation(name, plain.design.names),
        _two_step=whole._two_step.of_relation(name, plain.design.names),
        _notes=(),
        **solved.results(prepared, plain, ids, replace(whole._details, is_shared=True)),
    )


def _at_reported(problem: Problem, joint: Solution, given: Estimates) -> Solution:
    """The rates and activities that go with the table's coefficients."""
    design, gamma = problem.design, joint.gamma.copy()
    for a, name in enumerate(design.names):
        if name not in (*given.not_estimable, *given.borrowed):
            gamma[a] = given.values[given.terms.index(name)] * design.scale[a]
    if np.allclose(gamma, joint.gamma, rtol=1e-12, atol=0):
        return joint
    start = design.exposure(gamma, None if joint.infinite.any() else joint.exposure.activity)
    return problem.solve(joint.labels, start, hold_gamma=True)


def _runners_up(
    problem: Problem, joint: Solution, found: Communities
) -> list[tuple[np.ndarray, float]]:
    """The labels of distinct modes, and how far the log-likelihood of each falls short."""
    kept = [(joint.labels, 0.0)]
    least = _DISTINCT_SHARE * problem.n
    for rival in found.rivals:
        if found.posterior and rival.score < 0:
            break
        if len(kept) <= _RUNNERS_UP and all(misplaced(rival.labels, c) >= least for c, _ in kept):
            gamma = rival.gamma if found.sampled in (None, problem) else joint.gamma
            start = problem.design.exposure(gamma, joint.exposure.activity)
            height = problem.solve(rival.labels, start, 1e-3 * problem.unit).log_likelihood
            kept.append((rival.labels, joint.log_likelihood - height))
    rivals = [(labels, gap) for labels, gap in kept[1:] if gap >= 0 or found.posterior]
    return sorted(rivals, key=lambda rival: rival[1])
