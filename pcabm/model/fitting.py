"""Fitting the model, from a network and terms to a result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pcabm._progress import Progress, silent, stage
from pcabm._text import count
from pcabm._threads import one_blas_thread
from pcabm.model import paper
from pcabm.model.coefficients import Solution, block_rates, solve, two_step
from pcabm.model.covariance import pearson_dispersion
from pcabm.model.estimates import Estimates
from pcabm.model.labels import by_size, misplaced, size_order
from pcabm.model.moves import Partition, climb, one_hot, partition_score
from pcabm.model.problem import Prepared, Problem, prepare, term_list
from pcabm.model.result import Fit, RunnerUp
from pcabm.model.sampling import Generator
from pcabm.model.search import Search
from pcabm.model.settings import (
    ErrorKind,
    Method,
    Missing,
    MissingPairs,
    Settings,
    check_communities,
)
from pcabm.model.starts import Optimum
from pcabm.network import Network

_RUNNERS_UP = 5
_OVERDISPERSED = 4.0
_DISTINCT = 0.1  # share of the nodes that a runner-up must place differently


@one_blas_thread()
def fit(
    network: Network,
    covariates: Iterable[str] | None = (),
    k: int = 2,
    *,
    method: Method = "search",
    seed: int = 0,
    errors: ErrorKind = "poisson",
    keep_isolates: bool = False,
    missing: Missing = "omit",
    missing_pairs: MissingPairs = "error",
    progress: Progress = silent,
) -> Fit:
    """Fit ``A_ij ~ Poisson(B[c_i, c_j] · exp(z_ij · γ))``.

    Args:
        covariates: terms such as ``"same(school)"``. None gives a plain block model.
        k: the number of communities. Fewer come back, with a note, if the ties support fewer.
        method: ``"search"`` maximises the likelihood from many starts. ``"pl"`` and ``"scwa"``
            are the paper's algorithms, which find communities with the two-step coefficients.
        seed: the same seed gives the same result.
        errors: ``"poisson"``, ``"robust"`` (HC0) or ``"node"`` (clustered by node).
        keep_isolates: fit nodes without ties too.
        missing: for a node that lacks a number, ``"omit"`` it or fill in the ``"median"``.
        missing_pairs: for a pair that ``pair(name)`` has no value for, raise an ``"error"``,
            ``"omit"`` it from the likelihood, or take the value as ``"zero"``.
        progress: called often with the share done and a message. Raise in it to cancel.

    >>> import pcabm
    >>> result = pcabm.fit(pcabm.datasets.karate(), ["logsum(strength)"], k=2)
    >>> result.k, list(result.coefficients.index)
    (2, ['logsum(strength)'])
    """
    settings = Settings(
        term_list(covariates), k, method, seed, errors, keep_isolates, missing, missing_pairs
    )
    progress(0.0, "Preparing the covariates")
    prepared = prepare(network, settings.covariates, settings.inclusion)
    check_communities(settings.k, prepared.problem.n)
    base = two_step(prepared.problem, stage(progress, 0.02, 0.1))
    found = find_communities(prepared.problem, base, settings, stage(progress, 0.1, 0.9))
    result = _assemble(network, settings, prepared, base, found, stage(progress, 0.9, 1.0))
    progress(1.0, "Done")
    return result


@dataclass(frozen=True, eq=False)
class Communities:
    labels: np.ndarray
    memberships: np.ndarray | None = None  # None: they follow from the final parameters
    converged: bool = True
    optima: list[Optimum] = field(default_factory=list)


def find_communities(
    problem: Problem, base: Solution, settings: Settings, progress: Progress
) -> Communities:
    k = settings.k
    if k == 1:
        return Communities(np.zeros(problem.n, dtype=np.intp), np.ones((problem.n, 1)))
    if settings.method == "search":
        optima = Search(problem.as_counts(), base.exposure, k, settings.seed, progress).run()
        return Communities(optima[0].labels, None, optima[0].converged, optima)
    rng = np.random.default_rng(settings.seed)
    labels = paper.scwa(problem, base.gamma, k, rng, lambda: progress(0.2, "Spectral clustering"))
    memberships, converged = one_hot(labels, k), True
    if settings.method == "pl":
        memberships, converged = paper.pseudo_likelihood(
            problem.as_counts(), base.exposure, labels, k, lambda: progress(0.6, "EM")
        )
        labels = memberships.argmax(axis=1)
    memberships = memberships[:, size_order(labels)]
    return Communities(by_size(labels), memberships / memberships.sum(axis=1)[:, None], converged)


def _joint(problem: Problem, labels: np.ndarray, base: Solution, progress: Progress) -> Solution:
    k = labels.max() + 1
    solution = solve(problem, labels, k, base.exposure, progress=progress)
    if solution.absorbed.any() and not solution.infinite.any():
        # The likelihood is flat along these directions; give their effect to the block rates.
        flat, sizes = solution.curvature.flat_directions, solution.curvature.sizes
        gamma = solution.gamma - flat @ (flat.T @ (solution.gamma * sizes)) / sizes
        return solve(problem, labels, k, problem.design.exposure(gamma), progress=progress)
    return solution


def _settle(
    problem: Problem, found: Communities, base: Solution, progress: Progress
) -> tuple[np.ndarray, np.ndarray, Solution]:
    """Labels, memberships and joint estimates that agree with one another."""
    labels = found.labels
    joint = _joint(problem, labels, base, progress)
    if found.memberships is not None:
        return labels, found.memberships, joint
    counts = problem.as_counts().times(found.optima[0].boost)
    for remaining in reversed(range(10)):
        partition = Partition(counts, joint.exposure, labels, labels.max() + 1)
        moved = climb(partition)[0].labels
        if np.array_equal(moved, labels) or not remaining:
            break
        labels = by_size(moved)
        joint = _joint(problem, labels, base, progress)
    memberships = partition.memberships()
    # An exact tie between communities goes to the node's own.
    nodes = np.arange(problem.n)
    memberships[nodes, labels] = np.minimum(memberships[nodes, labels] * (1 + 1e-12), 1)
    return labels, memberships, joint


def log_likelihood(problem: Problem, labels: np.ndarray, solution: Solution) -> float:
    score = partition_score(solution.observed, solution.moments.total, np.bincount(labels))
    return float(score + solution.gamma @ problem.tie_sums + problem.constant)


def icl_penalty(problem: Problem, k: int) -> float:
    per_pair = (k * (k + 1) / 2 + problem.design.p) * np.log(problem.design.n_pairs)
    return float(per_pair + (k - 1) * np.log(problem.n)) / 2


def node_series(network: Network, kept: np.ndarray, labels: np.ndarray) -> pd.Series:
    """Communities from 1 by node ID, missing for the nodes left out."""
    numbers = np.zeros(network.n_nodes, dtype=np.int64)
    numbers[kept] = labels + 1
    values = pd.arrays.IntegerArray(numbers, numbers == 0)
    return pd.Series(values, index=network.nodes.index, name="community")


def _assemble(
    network: Network,
    settings: Settings,
    prepared: Prepared,
    base: Solution,
    found: Communities,
    progress: Progress,
) -> Fit:
    problem, design = prepared.problem, prepared.problem.design
    labels, memberships, joint = _settle(problem, found, base, stage(progress, 0, 0.5))
    k, together = int(labels.max()) + 1, np.zeros(problem.n, dtype=np.intp)
    communities = pd.RangeIndex(1, k + 1, name="community")
    progress(0.6, "Working out standard errors")
    notes = [*prepared.notes, *_cautions(problem, settings, labels, found.converged)]
    heights = [optimum.log_likelihood for optimum in found.optima]
    if heights and (shortfall := max(heights) - heights[0]) > 0.05:
        notes.append(
            f"Fewer communities have a log-likelihood higher by {shortfall:,.1f}. That measure "
            "undersells splits in sparse networks, in dense 0/1 ones and beside a confounder, and "
            "this one is well supported otherwise. Confirm it by choosing K, or by resampling the "
            "ties."
        )
    if not (base.converged and joint.converged):
        notes.append(
            "The coefficients did not converge, so don't rely on them. Look for extreme values "
            "in the attributes, or remove terms that nearly repeat each other."
        )
    offset = float(joint.gamma @ (design.centre / design.scale))
    if abs(offset) > 100:
        offset = 0.0
        notes.append(
            "The block rates are for pairs with typical covariates, because 0 lies far outside "
            "the data. To change that, subtract a typical value from attributes such as years."
        )
    dispersion = pearson_dispersion(problem, labels, joint)
    if k > 1 and not problem.is_binary and dispersion > _OVERDISPERSED:
        notes.append(
            "The weights vary far more than counts do, so certainties and ICL overstate the "
            "evidence for these communities. Resampling the ties shows how stable they are."
        )
    relative = joint.rates * joint.moments.total.sum() / joint.observed.sum()
    height = log_likelihood(problem, labels, joint)
    return Fit(
        network=network,
        settings=settings,
        labels=node_series(network, prepared.kept, labels),
        memberships=pd.DataFrame(memberships, network.nodes.index[prepared.kept], communities),
        block_rates=pd.DataFrame(joint.rates * np.exp(-offset), communities, communities),
        relative_rates=pd.DataFrame(relative, communities, communities),
        log_likelihood=height,
        gain=height - log_likelihood(problem, together, base),
        icl=height - icl_penalty(problem, k),
        dispersion=dispersion,
        n_ties=len(problem.weights),
        runners_up=tuple(
            RunnerUp(node_series(network, prepared.kept, other), gap)
            for other, gap in _runners_up(found.optima)
        ),
        _joint=Estimates.of(problem, labels, joint),
        _two_step=Estimates.of(problem, together, base),
        _notes=tuple(notes),
    )


def _cautions(problem: Problem, settings: Settings, labels: np.ndarray, settled: bool) -> list[str]:
    notes, k = [], int(labels.max()) + 1
    if k < settings.k:
        notes.append(
            f"You asked for {settings.k} communities, but {settings.k - k} emptied: this fit has "
            f"{count(k, 'community', 'communities')}. Lower K"
            + (
                ": no finer split was likelier. Any weaker ones met are among the runners-up."
                if settings.method == "search"
                else ", or try the default search."
            )
        )
    elif k > 1 and (smallest := np.bincount(labels).min()) < min(4, 0.05 * problem.n / k * 2):
        notes.append(
            f"The smallest community has only {count(int(smallest), 'node')}, which may be "
            "outliers rather than a group. Lower K, or adjust for degree with logsum(degree)."
        )
    if not settled:
        notes.append(
            "The communities did not converge: some nodes were still changing sides at the last "
            "step. Try another seed, a lower K"
            + ("." if settings.method == "search" else ", or the default search.")
        )
    if (mean := problem.weights.mean()) < 1:
        notes.append(
            f"The weights average {mean:.2g}, and the model reads weights as counts. Communities "
            "were found with them scaled to average 1. Robust errors don't depend on the scale; "
            "Poisson errors do."
        )
    return notes


def _runners_up(optima: list[Optimum]) -> list[tuple[np.ndarray, float]]:
    kept = optima[:1]
    for other in optima[1:]:
        least = _DISTINCT * len(other.labels)
        lower = other.log_likelihood <= optima[0].log_likelihood
        if (
            lower
            and other.labels.any()
            and all(misplaced(other.labels, o.labels) >= least for o in kept)
        ):
            kept.append(other)
        if len(kept) > _RUNNERS_UP:
            break
    return [(o.labels, optima[0].log_likelihood - o.log_likelihood) for o in kept[1:]]


def fitted_state(result: Fit) -> tuple[Problem, Generator]:
    """A fit as the algorithms see it: its problem, and the model at its parameters."""
    problem = prepare(result.network, result.settings.covariates, result.settings.inclusion).problem
    labels = result.labels.dropna().to_numpy(dtype=np.intp) - 1
    gamma = result._joint.values * problem.design.scale
    partition = Partition(problem, problem.design.exposure(gamma), labels, result.k)
    rates = block_rates(partition.observed, partition.expected)
    return problem, Generator(problem.design, labels, gamma, rates)


def fitted_part(result: Fit) -> Network:
    """The network without the nodes that the fit left out."""
    return result.network._keep(result.labels.notna().to_numpy(), "that the fit left out")
