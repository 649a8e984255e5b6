"""Goodness of fit: the network beside networks simulated from its fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from pcabm._arguments import checked
from pcabm._progress import Progress, nth, silent
from pcabm._text import listing
from pcabm._threads import one_blas_thread
from pcabm.analysis.checks import judging
from pcabm.analysis.checks.judging import Check
from pcabm.analysis.checks.tie_rates import Bins, term_bins
from pcabm.analysis.parallel import run_each, seeds
from pcabm.covariates.term import Pairs, Term
from pcabm.model.design.dyads import DirectedDyads, Dyads, dyads_of
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.fitting import with_correction
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import prepare_again
from pcabm.model.results.state import fitted_state, part_of, state_positions
from pcabm.model.settings import whole_number
from pcabm.network import Network, form_of, with_layers

# Samples of this size keep the checks of a large network quick.
_SAMPLED_TIES = _SAMPLED_ENDS = 2000
_QUANTILES = (np.arange(500) + 0.5) / 500
_DEGREE_NAMES = {
    "undirected": [("the degrees", "Degree")],
    "directed": [("the out-degrees", "Out-degree"), ("the in-degrees", "In-degree")],
    "two-mode": [("the degrees in mode 1", "Degree"), ("the degrees in mode 2", "Degree")],
}


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """What :func:`goodness_of_fit` found.

    Attributes
    ----------
    checks : list of Check
        One for each feature.
    simulations : int
        The number of networks drawn.
    remedy : str or None
        If degrees vary more than the model allows, a term that helps. Degree correction does the
        same, and more.
    """

    checks: list[Check]
    simulations: int
    remedy: str | None

    @property
    def verdict(self) -> str:
        """Which checks failed, if any, in a sentence or two."""
        if failed := [check.name for check in self.checks if not check.passed]:
            return (
                f"The model falls short on {listing(failed)}: networks simulated from it differ "
                "from yours there. Try what each check suggests, or mention the gap when you "
                "report the fit."
            )
        return "Networks simulated from the model resemble this one on every check."


@dataclass(frozen=True, eq=False)
class _Features:
    degrees: list[np.ndarray]  # for each side, the ends with each degree
    followed: list[np.ndarray]  # for each side, the degrees of the same sample of its ends
    returned: float  # share of the ties
    shared: np.ndarray  # sampled ties with each number of shared neighbours
    along: list[np.ndarray]  # for each bin of each term, its weight or its typical amount
    weights: np.ndarray  # evenly spaced quantiles


def _redraw(problem: Problem, generator: Generator, rng: np.random.Generator) -> Problem:
    """Ties of the same kind as the problem's."""
    return problem.with_ties(*problem.simulate(generator, rng))


@checked
def simulate_from(fit: Fit, *, degree_corrected: bool | None = None, seed: int = 0) -> Network:
    """A network drawn from a fit, on the nodes fitted. 0/1 data gives 0/1 ties.

    Parameters
    ----------
    fit : Fit
        The model, with any activities.
    degree_corrected : bool, optional
        Use the model with or without degree correction instead. By default, the fit's own.
    seed : int, default 0
        The same seed gives the same result.

    Returns
    -------
    Network
        The fitted nodes, with their attributes and new ties.

    Raises
    ------
    FitError
        If ``seed`` is negative, or the network would have too many ties.
    """
    fit = with_correction(fit, degree_corrected)
    if fit.relations:
        network, each = part_of(fit, fit.labels.notna().to_numpy()), seeds(seed, len(fit.relations))
        own = {
            n: simulate_from(one, seed=s)
            for (n, one), s in zip(fit.relations.items(), each, strict=True)
        }
        layers = (
            replace(x, adjacency=own[x.name].adjacency) for x in network._layers if x.name in own
        )
        return with_layers(network, layers, notes=[], name=f"Simulated from {network.name}")
    problem, generator = fitted_state(fit)
    drawn = _redraw(problem, generator, np.random.default_rng(seeds(seed, 1)))
    fitted = fit.labels.notna().to_numpy()
    network, places = part_of(fit, fitted), fitted.cumsum()[state_positions(fit)] - 1
    dyads, (i, j) = dyads_of(form_of(network), network.n_nodes), problem.dyads.oriented(*drawn.ties)
    adjacency = dyads.adjacency(dyads.listed(places[i], places[j]), drawn.weights)
    return replace(network, adjacency=adjacency, notes=[], name=f"Simulated from {network.name}")


@checked
@one_blas_thread()
def goodness_of_fit(
    fit: Fit,
    *,
    degree_corrected: bool | None = None,
    simulations: int = 40,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = silent,
) -> GoodnessOfFit:
    """Compare degrees, shared neighbours, and the tie rate along each term with simulations.

    With direction, in-degrees, out-degrees and returned ties are checked. With two modes, each
    mode's degrees are. With weights, so is their distribution. A check fails when the network lies
    outside the simulations' range and 15% from their mean. A term with only two values, such as
    ``same(x)``, gets no check, because any fit reproduces both of its rates.

    A model that adjusts for degree has taken in the chance differences between nodes, and its
    simulations add as many again. So there, degrees fail as too alike only if they vary less than
    chance alone makes them, and shared neighbours as too few only beyond what that would add.

    Parameters
    ----------
    fit : Fit
        The model to check.
    degree_corrected : bool, optional
        Use the model with or without degree correction instead. By default, the fit's own.
    simulations : int, default 40
        How many networks to draw.
    seed : int, default 0
        The same seed gives the same result.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.

    Returns
    -------
    GoodnessOfFit
        With its ``checks``, each with a table and a finding, and a ``verdict``.

    Raises
    ------
    FitError
        If there are fewer than 10 ``simulations``, ``seed`` is negative, or ``n_jobs`` is 0.

    Examples
    --------
    The plainest model spreads the karate club's weights over far too many pairs.

    >>> import pcabm
    >>> degrees = pcabm.goodness_of_fit(pcabm.fit(pcabm.datasets.karate(), k=1)).checks[0]
    >>> degrees.name, degrees.passed
    ('the degrees', False)
    """
    fit = with_correction(fit, degree_corrected)
    simulations = whole_number("simulations", simulations, 10)
    if fit.relations:
        each = [
            replace(check, name=f"{check.name} in {name}")
            for at, (name, own) in enumerate(fit.relations.items())
            for check in goodness_of_fit(
                own,
                simulations=simulations,
                seed=seed,
                n_jobs=n_jobs,
                progress=nth(progress, at, len(fit.relations), f"Simulating {name}"),
            ).checks
        ]
        return GoodnessOfFit(each, simulations, None)
    problem, generator = fitted_state(fit)
    # Terms that activity absorbs are checked too.
    prepared = prepare_again(fit)
    every_term = prepared.among_active(range(prepared.plain.design.p))
    design = every_term.design
    bins = term_bins(design)
    seen = _features(every_term, bins, np.random.default_rng(0))
    task = partial(_simulated_features, every_term, generator, bins)
    drawn = run_each(task, seeds(seed, simulations), n_jobs, progress, "Simulation")
    corrected = fit.degree_corrected or any(
        term.is_additive and term.is_from_ties(fit.network) for term in problem.design.terms
    )
    untried = None if corrected or "degree" in fit.network.nodes else "logsum(degree)"
    every, remedy = (seen, *drawn), None
    checks: list[Check] = []
    excess, is_too_dense = 1.0, False
    for side, names in enumerate(_DEGREE_NAMES[form_of(fit.network).name]):
        shares, chance = _stack([f.degrees[side] for f in every]), None
        is_too_dense |= judging.has_too_many_ties(shares)
        if corrected:
            chance = judging.chance_spreads(np.array([f.followed[side] for f in drawn]))
            excess = max(excess, judging.excess_triangles(shares))
        check, own = judging.degree_check(*names, shares, chance, untried, problem.is_binary)
        checks, remedy = [*checks, check], remedy or own
    if fit.network.directed:
        checks.append(judging.reciprocity_check(np.array([f.returned for f in every])))
    checks.append(
        judging.shared_check(_stack([f.shared for f in every]), fit, excess, is_too_dense)
    )
    for a in range(design.p):
        if len(bins[a].pairs) > 2:
            along = np.array([f.along[a] for f in every])
            checks.append(
                judging.term_check(design.terms[a], bins[a], along, problem.typical_weight)
            )
    if not problem.is_binary:
        checks.append(judging.weight_check(np.array([f.weights for f in every]), fit))
    return with_advice_for(GoodnessOfFit(checks, simulations, remedy), fit)


def _simulated_features(
    problem: Problem, generator: Generator, bins: list[Bins], seed: int, progress: Progress
) -> _Features:
    rng = np.random.default_rng(seed)
    return _features(_redraw(problem, generator, rng), bins, rng)


def _features(problem: Problem, bins: list[Bins], rng: np.random.Generator) -> _Features:
    dyads, ties = problem.dyads, len(problem.weights)
    present = dyads.adjacency(problem.ties, np.ones(ties))
    returned = 1.0
    if isinstance(dyads, DirectedDyads):
        known = dyads.includes(dyads.reversed(problem.ties)).sum()
        returned = present.multiply(present.T).nnz / max(known, 1)
    sample = rng.choice(ties, min(ties, _SAMPLED_TIES), replace=False)
    sampled = dyads.oriented(problem.ties[0][sample], problem.ties[1][sample])
    degrees = dyads.end_sums(problem.ties, np.ones(ties)).astype(int)
    sides = [degrees] if dyads.sides is None else [degrees[dyads.sides == side] for side in (0, 1)]
    along = [
        _along(*one, problem.weights)
        for one in zip(problem.design.terms, bins, problem.tie_values, strict=True)
    ]
    weights = np.sort(problem.weights)[(_QUANTILES * ties).astype(int)] if ties else _QUANTILES * 0
    shared = np.bincount(_shared(dyads, present, sampled, rng), minlength=1)
    followed = [side[:: -(-len(side) // _SAMPLED_ENDS)].copy() for side in sides]
    return _Features(list(map(np.bincount, sides)), followed, returned, shared, along, weights)


def _along(term: Term, bins: Bins, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What the term's part of the model is about, in each bin."""
    if term.part is None:
        return bins.totals(values, weights)
    ties = bins.totals(values, np.ones(len(weights)))
    if term.part == "tie":
        return ties
    return np.asarray(np.exp(bins.totals(values, np.log(weights)) / np.where(ties, ties, np.nan)))


def _shared(
    dyads: Dyads, present: sparse.csr_array, ties: Pairs, rng: np.random.Generator
) -> np.ndarray:
    """How many neighbours the two nodes of each tie share, in either direction.

    Between two modes they share none. There the first node is compared with another neighbour of
    the second, and the second itself is not counted.
    """
    (i, j), present = ties, (present + present.T).sign() if dyads.roles == 2 else present
    if is_two_mode := dyads.form.second is not None:
        others = present.indices[rng.integers(present.indptr[j], present.indptr[j + 1])]
        i, j = i[others != i], others[others != i]
    return np.asarray(present[i].multiply(present[j]).sum(axis=1).astype(int) - is_two_mode)


def _stack(histograms: list[np.ndarray]) -> np.ndarray:
    """Shares at each whole number: the network's in the first row, the simulations' below."""
    width = max(map(len, histograms))
    return np.array([np.pad(h, (0, width - len(h))) / max(h.sum(), 1) for h in histograms])


def with_advice_for(goodness: GoodnessOfFit, fit: Fit) -> GoodnessOfFit:
    """With the advice that suits the fit's kind of error, which may have changed since."""
    return replace(
        goodness, checks=[judging.advised(check, fit.errors) for check in goodness.checks]
    )
