"""Choosing covariates by forward selection."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, Unpack

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from pcabm._arguments import checked
from pcabm._progress import Progress, silent, stage
from pcabm._text import listing
from pcabm._threads import one_blas_thread
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.validation import SPLITS, Loss, Split
from pcabm.errors import CovariateError
from pcabm.model.design.exposure import Exposure
from pcabm.model.estimation.coefficients import Solution, solve
from pcabm.model.estimation.preparation import prepare
from pcabm.model.estimation.prepared import Prepared
from pcabm.model.estimation.problem import Problem
from pcabm.model.results.estimates import Estimates, overlapping
from pcabm.model.search.methods import resolve_k
from pcabm.model.search.multistart import quick_labels
from pcabm.model.search.support import discounted_likelihood
from pcabm.model.settings import (
    CommunityCount,
    ErrorKind,
    Inclusion,
    InclusionOptions,
    community_count,
    default_errors,
    term_list,
)
from pcabm.network import Network

Rule = Literal["evidence", "paper"]
LEVEL = 0.001
PAPER_GAIN = 0.1
_TRACE = 0.25


@dataclass(frozen=True, eq=False)
class Selection:
    """What :func:`select_covariates` found.

    Attributes:
        selected: the terms chosen, in the order in which they entered.
        table: a row for each candidate tried at each ``step``: its held-out ``loss``, the
            ``gain`` on the step before, its ``p_value`` given the communities, whether it
            ``overlaps`` them, and whether it was ``selected`` there.
        notes: candidates that overlap the communities or could not be estimated.
    """

    selected: list[str]
    table: pd.DataFrame
    notes: list[str]
    rule: Rule

    @property
    def verdict(self) -> str:
        left = [term for term in self.table["term"].unique() if term not in self.selected]
        if not self.selected:
            return "No candidate adds to the communities alone."
        return f"Keep {listing(self.selected)}" + (f"; leave out {listing(left)}." if left else ".")


@dataclass(frozen=True, eq=False)
class _Trial:
    """One set of terms, fitted to every split and, last, to all the ties."""

    loss: float
    labels: list[np.ndarray]
    p_value: float = 1.0
    overlaps: bool = False
    stands_in: bool = False


@checked
@one_blas_thread()
def select_covariates(
    network: Network,
    candidates: Iterable[str],
    k: CommunityCount = 2,
    *,
    degree_corrected: bool = False,
    rule: Rule = "evidence",
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> Selection:
    """Add the candidate with the lowest held-out loss, one at a time, while ``rule`` allows.

    Parameters
    ----------
    network, k, degree_corrected, seed
        As in :func:`pcabm.fit`. ``k="auto"`` is settled once, with all the candidates.
    candidates : iterable of str
        The terms to choose from.
    rule : {"evidence", "paper"}, default "evidence"
        ``"evidence"`` admits a candidate that has an effect given the communities (p < 0.001, with
        the larger of the robust errors and the model's usual ones), unless the communities account
        for over three quarters of its two-step effect. ``"paper"`` admits one that cuts the scaled
        loss by 10%, which depends on the loss's scale and drops real but modest effects.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Selection
    """
    k, remaining = community_count(k), list(dict.fromkeys(term_list(candidates)))
    if not remaining:
        raise CovariateError("There are no candidates to choose from. Give at least one term.")
    # Prepared together, so that every model is judged on the same nodes and pairs.
    prepared = prepare(network, remaining, Inclusion(**inclusion), degree_corrected)
    remaining = [term for term in remaining if term in prepared.sources]
    k = resolve_k(prepared, k, seed, stage(progress, 0, 0, "Choosing K"))
    run = partial(_trial, prepared, k, "nll" if rule == "evidence" else "snll", seed)
    selected: list[str] = []
    notes, rows, total = list(prepared.notes), [], len(remaining)
    current = run([], None, None, stage(progress, 0, 0.05))
    assert isinstance(current, _Trial)
    while remaining:
        step = len(selected) + 1
        shares = [1 - 0.95 * (left / total) ** 2 for left in (len(remaining), len(remaining) - 1)]
        task = partial(run, selected, current)
        outcomes = run_each(
            task, remaining, n_jobs, stage(progress, shares[0], shares[1]), f"Step {step}: term"
        )
        trials = {}
        for term, outcome in zip(remaining, outcomes, strict=True):
            if isinstance(outcome, _Trial):
                trials[term] = outcome
            else:
                notes.append(f"{term} was set aside. {outcome}")
        admitted = [term for term, trial in trials.items() if _admits(rule, trial, current, step)]
        winner = min(admitted, key=lambda term: trials[term].loss, default=None)
        rows += [
            (step, term, t.loss, current.loss - t.loss, t.p_value, t.overlaps, term == winner)
            for term, t in sorted(trials.items(), key=lambda item: item[1].loss)
        ]
        if winner is None:
            break
        selected, current = [*selected, winner], trials[winner]
        remaining = [term for term in trials if term != winner]
    columns = ["step", "term", "loss", "gain", "p_value", "overlaps", "selected"]
    table = pd.DataFrame(rows, columns=columns)
    last = table.drop_duplicates("term", keep="last")
    notes += [
        f"{term} overlaps the communities: part of what it seems to explain is theirs, and "
        "adjusting for it can hide them."
        for term in last.loc[last["overlaps"].astype(bool), "term"]
    ]
    return Selection(selected, table, notes, rule)


def _admits(rule: Rule, trial: _Trial, current: _Trial, step: int) -> bool:
    if rule == "evidence":
        return trial.p_value < LEVEL and not trial.stands_in
    # The paper starts from an infinite loss, so its first step always takes a term.
    return step == 1 or current.loss - trial.loss > PAPER_GAIN * abs(current.loss)


def _trial(
    prepared: Prepared,
    k: int,
    loss: Loss,
    seed: int,
    selected: Sequence[str],
    previous: _Trial | None,
    candidate: str | None,
    progress: Progress,
) -> _Trial | str:
    """The trial with one more term, or the reason why it has no estimate."""
    prepared = prepared.with_terms([*selected, *([candidate] if candidate else [])]).as_counts()
    try:
        two_step = prepared.two_step()
    except CovariateError as error:
        return str(error)
    problem, base = prepared.problem, two_step.own

    def fitted(part: Problem, index: int) -> tuple[np.ndarray, Solution]:
        earlier = [previous.labels[index]] if previous else []
        step = stage(progress, index / (SPLITS + 1), (index + 1) / (SPLITS + 1))
        fresh = quick_labels(part, base.exposure, k, seed, step, starts=earlier)
        return _best_for_the_ties(part, [fresh, *earlier], base.exposure)

    found, losses = [], []
    for index, split_seed in enumerate(seeds(seed, SPLITS)):
        split = Split.of(problem, split_seed)
        labels, trained = fitted(split.train, index)
        if loss == "snll":  # the paper's loss is at its two-step estimate
            trained = solve(split.train, np.zeros_like(labels), 1, base.exposure, tolerance=1e-3)
        found.append(labels)
        losses.append(split.loss(loss, labels, trained.exposure))
    labels, solution = fitted(problem, SPLITS)
    if candidate is None:
        return _Trial(float(np.mean(losses)), [*found, labels])
    joint, unsplit = (Estimates.in_full(prepared, one, two_step) for one in (solution, base))
    added = np.arange(len(joint.terms))[-prepared.sources.count(candidate) :]
    errors = default_errors(prepared.degree_corrected)
    overlap = overlapping(joint, unsplit.values, errors) + list(joint.not_estimable)
    overlaps = any(joint.terms[a] in overlap for a in added)
    # A few misplaced nodes leave a confounder a trace of its effect, which can be significant.
    traces = np.abs(joint.values[added]) < _TRACE * np.abs(unsplit.values[added])
    stands_in, p_value = overlaps and bool(traces.all()), _wald(joint, added, errors)
    return _Trial(float(np.mean(losses)), [*found, labels], p_value, overlaps, stands_in)


def _best_for_the_ties(
    problem: Problem, partitions: list[np.ndarray], start: Exposure
) -> tuple[np.ndarray, Solution]:
    fits = [(c, solve(problem, c, c.max() + 1, start, tolerance=1e-6)) for c in partitions]
    return max(fits, key=lambda fit: discounted_likelihood(problem, fit[0], fit[1].exposure))


def _wald(joint: Estimates, terms: np.ndarray, errors: ErrorKind) -> float:
    """The p-value that these terms have no effect, by the more cautious of two covariances."""
    tested = [a for a in terms if joint.terms[a] not in joint.not_estimable]
    if not tested:
        return 1.0
    scale = np.sqrt(np.diag(joint.covariances["poisson"])[tested])
    t, block = joint.values[tested] / scale, np.ix_(tested, tested)
    statistic = min(
        t @ np.linalg.pinv(matrix[block] / np.outer(scale, scale)) @ t
        for matrix in (joint.covariances[errors], joint.covariances["robust"])
    )
    freedom, rows = joint.degrees_of_freedom(errors)[tested].min(), len(tested)
    statistic = max(statistic, 0)
    return float(
        chdtrc(rows, statistic) if np.isinf(freedom) else fdtrc(rows, freedom, statistic / rows)
    )
