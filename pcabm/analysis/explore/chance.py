"""Whether a layer of communities is stronger than what the search finds in networks without it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pcabm._progress import Progress
from pcabm.analysis.parallel import run_each, seeds
from pcabm.covariates.term import Pairs
from pcabm.errors import PCABMError
from pcabm.model.design.dyads import Dyads
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import prepare_again
from pcabm.model.results.state import fitted_state, part_of, state_positions
from pcabm.model.search.modes import find_modes
from pcabm.model.search.sampler import Sampler

ERROR_RATE = 0.05
# A full search seldom finds more than a short one's gain times the first, plus the second. So a
# clear layer is compared with short searches only, and its largest chance gain can be a little low.
_FULL_FACTOR = 1.25
_FULL_MARGIN = 20
_ROUNDING = 1e-6
_REDRAWS = 20


class Chance(NamedTuple):
    """The largest gain in the simulated networks, how many there were, and the p-value."""

    gain: float
    simulations: int
    p_value: float


def layer_gain(result: Fit) -> float:
    """The evidence for a fit's communities, or 0 if it is against them."""
    return max(result.evidence, 0.0)


def chance_test(
    result: Fit,
    previous: Fit | None,
    gain: float,
    simulations: int,
    seed: int,
    n_jobs: int | None,
    progress: Progress,
    label: str,
) -> Chance:
    """Compare a layer's gain with those in simulated networks, until the verdict is settled.

    Stopping once too many have matched it keeps the p-value valid (Besag and Clifford 1991).
    """

    def matches(gains: list[float]) -> int:
        return sum(other >= gain - _ROUNDING for other in gains)

    def is_settled(gains: list[float]) -> bool:
        return (1 + matches(gains)) / (1 + simulations) > ERROR_RATE

    task = _null_task(result, previous, gain)
    gains = run_each(task, seeds(seed, simulations), n_jobs, progress, label, until=is_settled)
    return Chance(max(gains), len(gains), (1 + matches(gains)) / (1 + len(gains)))


def _unsplit(result: Fit) -> tuple[Problem, Solution]:
    prepared = prepare_again(result)
    return prepared.problem, prepared.two_step().own


def _null_task(result: Fit, previous: Fit | None, gain: float) -> partial[float]:
    """Networks without this layer come from an earlier layer, or else from the covariates alone.

    "Same community" leaves out how the earlier communities differ in density. Simulating from
    their whole fit keeps that remnant from passing for a new layer.
    """
    if previous is None:
        problem, base = _unsplit(result)
        generator = problem.generator(base.exposure, base.labels)
    else:
        problem, generator = fitted_state(previous)
    # Weights that vary more than counts do are simulated in lumps of that size.
    lump = None
    if not problem.is_binary:
        lump = problem.overdispersion(
            problem.solve(generator.labels, generator.exposure(), hold_gamma=True)
        )
    positions = state_positions(result)
    fitted = replace(result, network=part_of(result, np.isin(range(len(result.labels)), positions)))
    return partial(
        _chance_gain,
        fitted,
        partial(problem.simulate, generator, lump=lump),
        problem.dyads,
        positions.argsort().argsort(),
        gain,
    )


def _chance_gain(
    result: Fit,
    draw: Callable[[np.random.Generator], tuple[Pairs, np.ndarray]],
    dyads: Dyads,
    places: np.ndarray,
    to_match: float,
    seed: int,
    progress: Progress,
) -> float:
    """The gain that the same fit finds in a network that has no such layer."""
    rng = np.random.default_rng(seed)
    # A draw can lack an estimate, say for want of ties in a small level; the real one had one.
    for _ in range(_REDRAWS):
        ties, weights = draw(rng)
        i, j = dyads.oriented(*ties)
        adjacency = dyads.adjacency(dyads.listed(places[i], places[j]), weights)
        drawn = replace(result, network=replace(result.network, adjacency=adjacency))
        try:
            problem, base = _unsplit(drawn)
        except PCABMError:
            continue
        asked = result.settings.k
        wanted = np.maximum(result.k_by_mode, 2) if asked == "auto" else problem.dyads.quota(asked)
        quota = tuple(np.minimum(wanted, problem.dyads.mode_sizes).tolist())
        sampler = Sampler(problem, base, seed, progress)
        gain = max(find_modes(sampler, quota, thorough=False)[0].score, 0.0)
        if gain < to_match <= _FULL_FACTOR * gain + _FULL_MARGIN:
            best = find_modes(sampler, quota)[0]
            gain = max(sampler.settle(best.labels, best.gamma, closely=True).score, 0.0)
        return gain
    return to_match
