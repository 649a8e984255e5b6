"""Goodness of fit: the network beside networks simulated from its fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, silent
from pcabm._text import listing
from pcabm._threads import one_blas_thread
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.tie_rates import Bins, term_bins
from pcabm.model.design.dyads import symmetric
from pcabm.model.estimation.preparation import prepare_for
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.fitting import with_correction
from pcabm.model.results.fit import Fit
from pcabm.model.results.state import fitted_state, in_state, part_of
from pcabm.model.settings import whole_number
from pcabm.network import Network

_SAMPLED_TIES = 2000
_MATERIAL = 0.15  # a relative gap below this is not worth a warning, however certain


@dataclass(frozen=True, eq=False)
class Check:
    """One feature. ``table`` has ``observed``, and the ``simulated`` mean with its 95% range."""

    name: str
    measure: str
    table: pd.DataFrame
    passed: bool
    finding: str


@dataclass(frozen=True, eq=False)
class GoodnessOfFit:
    """The checks. If degrees vary more than the model allows, ``remedy`` is a term that helps.

    Degree correction does the same, and more.
    """

    checks: list[Check]
    simulations: int
    remedy: str | None

    @property
    def verdict(self) -> str:
        if failed := [check.name for check in self.checks if not check.passed]:
            return f"The model falls short on {listing(failed)}."
        return "Networks simulated from the model resemble this one on every check."


@dataclass(frozen=True, eq=False)
class _Features:
    degrees: np.ndarray  # nodes with each degree
    shared: np.ndarray  # sampled ties with each number of shared neighbours
    along: list[np.ndarray]  # weight in each bin of each term


def _redraw(problem: Problem, generator: Generator, rng: np.random.Generator) -> Problem:
    """Ties of the same kind as the problem's."""
    if problem.is_binary:
        return problem.with_ties(*generator.presence(rng))
    ties, counts = generator.counts(rng, 1 / problem.unit)
    return problem.with_ties(ties, counts * problem.unit)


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
    """
    fit = with_correction(fit, degree_corrected)
    problem, generator = fitted_state(fit)
    drawn = _redraw(problem, generator, np.random.default_rng(seeds(seed, 1)))
    fitted = fit.labels.notna().to_numpy()
    network, places = part_of(fit, fitted), np.flatnonzero(in_state(fit)[fitted])
    ties = places[drawn.ties[0]], places[drawn.ties[1]]
    adjacency = symmetric(network.n_nodes, ties, drawn.weights)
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

    A check fails when the network lies outside the simulations' range and 15% from their mean.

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
    """
    fit = with_correction(fit, degree_corrected)
    simulations = whole_number("simulations", simulations, 10)
    problem, generator = fitted_state(fit)
    # Terms that activity absorbs are checked too.
    prepared = prepare_for(fit.network, fit.settings)
    every_term = prepared.among_active(range(prepared.plain.design.p))
    design = every_term.design
    bins = term_bins(design)
    seen = _features(every_term, bins, np.random.default_rng(0))
    task = partial(_simulated_features, every_term, generator, bins)
    drawn = run_each(task, seeds(seed, simulations), n_jobs, progress, "Simulation")
    corrected = fit.degree_corrected or any(
        term.is_from_ties(fit.network) for term in problem.design.terms
    )
    degrees, remedy = _degree_check(
        _stack([features.degrees for features in (seen, *drawn)]),
        corrected,
        None if corrected or "degree" in fit.network.nodes else "logsum(degree)",
    )
    checks = [
        degrees,
        _shared_check(_stack([features.shared for features in (seen, *drawn)])),
    ]
    for a, name in enumerate(design.names):
        checks.append(_term_check(name, bins[a], np.array([f.along[a] for f in (seen, *drawn)])))
    return GoodnessOfFit(checks, simulations, remedy)


def _simulated_features(
    problem: Problem, generator: Generator, bins: list[Bins], seed: int, progress: Progress
) -> _Features:
    rng = np.random.default_rng(seed)
    return _features(_redraw(problem, generator, rng), bins, rng)


def _features(problem: Problem, bins: list[Bins], rng: np.random.Generator) -> _Features:
    ties = len(problem.weights)
    present = symmetric(problem.n, problem.ties, np.ones(ties))
    sample = rng.choice(ties, min(ties, _SAMPLED_TIES), replace=False)
    i, j = problem.ties[0][sample], problem.ties[1][sample]
    shared = present[i].multiply(present[j]).sum(axis=1).astype(int)
    along = [b.totals(z, problem.weights) for b, z in zip(bins, problem.tie_values, strict=True)]
    return _Features(np.bincount(np.diff(present.indptr)), np.bincount(shared), along)


def _stack(histograms: list[np.ndarray]) -> np.ndarray:
    """Shares at each whole number: the network's in the first row, the simulations' below."""
    width = max(map(len, histograms))
    return np.array([np.pad(h, (0, width - len(h))) / max(h.sum(), 1) for h in histograms])


def _envelope(values: np.ndarray, index: pd.Index) -> pd.DataFrame:
    low, high = np.quantile(values[1:], [0.025, 0.975], axis=0)
    columns = {
        "observed": values[0],
        "simulated": values[1:].mean(axis=0),
        "low": low,
        "high": high,
    }
    return pd.DataFrame(columns, index)


def _distribution(shares: np.ndarray, name: str) -> pd.DataFrame:
    """At most 20 ranges of equal width; the last takes the long tail."""
    top = int((shares.cumsum(axis=1) < 0.98).sum(axis=1).max()) + 1
    width = -(-top // 20)
    starts = np.arange(0, min(top, shares.shape[1]), width)
    labels = [str(s) if width == 1 else f"{s}–{s + width - 1}" for s in starts[:-1]]
    index = pd.Index([*labels, f"{starts[-1]}+"], name=name)
    return _envelope(np.add.reduceat(shares, starts, axis=1), index)


def _departs(values: np.ndarray) -> np.ndarray:
    """Where the first row lies beyond the others, by more than chance and enough to matter."""
    simulated = values[1:]
    gap = np.abs(values[0] - simulated.mean(axis=0))
    outside = (values[0] < simulated.min(axis=0)) | (values[0] > simulated.max(axis=0))
    notable = (gap > 3 * simulated.std(axis=0)) & (gap > _MATERIAL * simulated.mean(axis=0))
    return np.asarray(outside & notable)


def _degree_check(
    shares: np.ndarray, corrected: bool, untried: str | None
) -> tuple[Check, str | None]:
    degrees = np.arange(shares.shape[1])
    means = shares @ degrees
    spreads = np.sqrt(np.maximum(shares @ degrees**2 - means**2, 0))
    finding = (
        f"Degrees average {means[0]:.1f} with a spread (SD) of {spreads[0]:.1f}; in simulations, "
        f"{means[1:].mean():.1f} and {spreads[1:].mean():.1f}."
    )
    remedy, passed = None, not (_departs(means) or _departs(spreads))
    if _departs(means):
        finding += (
            " The model spreads the weight over the wrong number of pairs: use robust errors."
        )
    elif _departs(spreads) and spreads[0] > spreads[1:].mean():
        remedy = untried
        finding += " Nodes differ more than the model allows"
        finding += "." if corrected else ": use degree correction."
    elif _departs(spreads) and corrected:
        passed = True
        finding += " That is expected: simulating from observed degrees adds their noise twice."
    elif _departs(spreads):
        finding += " Nodes are more alike than the model expects, as when nominations are capped."
    table = _distribution(shares, "Degree")
    return Check("the degrees", "Share of nodes", table, passed, finding), remedy


def _shared_check(shares: np.ndarray) -> Check:
    means = shares @ np.arange(shares.shape[1])
    finding = (
        f"Tied nodes share {means[0]:.2f} neighbours on average; in simulations, "
        f"{means[1:].mean():.2f}."
    )
    if _departs(means) and means[0] > means[1:].mean():
        finding += " There are tight circles that the model misses: a larger K may catch some."
    table = _distribution(shares, "Shared neighbours")
    return Check("shared neighbours", "Share of ties", table, not _departs(means), finding)


def _term_check(name: str, bins: Bins, totals: np.ndarray) -> Check:
    rates = totals / bins.pairs
    table = _envelope(rates, pd.Index(bins.centres, name=name))
    # A handful of ties more or less says nothing, even where simulations have none.
    departs = _departs(rates) & (np.abs(totals[0] - totals[1:].mean(axis=0)) > 5)
    finding = "The model follows the tie rate along this term."
    if departs.any():
        worst = table.iloc[
            int(np.argmax(departs * np.abs(np.sqrt(totals[0]) - np.sqrt(totals[1:].mean(axis=0)))))
        ]
        finding = (
            f"Near {worst.name:.3g} the tie rate is {worst['observed']:.3g}, against "
            f"{worst['simulated']:.3g} in simulations. Another form of the term may fit better."
        )
    return Check(f"the tie rate along {name}", "Weight per pair", table, not departs.any(), finding)
