"""Choosing covariates, by forward selection or by the lasso."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, silent, stage
from pcabm._text import listing
from pcabm._threads import one_blas_thread
from pcabm.analysis.parallel import run_each, seeds
from pcabm.analysis.selection.erasure import ERASES, erasure_note
from pcabm.analysis.selection.lasso import LassoPath, lasso_path
from pcabm.analysis.selection.validation import SPLITS, Split
from pcabm.covariates.spelling import parse_term
from pcabm.covariates.wording import CONTROL_CAUTION
from pcabm.errors import CovariateError, PCABMError
from pcabm.model.design.dyads import Quota
from pcabm.model.estimation.coefficients import joint, two_step, unsplit
from pcabm.model.estimation.problem import Loss, Problem
from pcabm.model.estimation.solution import Solution
from pcabm.model.estimation.wording import ErrorKind
from pcabm.model.fitting import fit
from pcabm.model.preparation import prepare
from pcabm.model.prepared import Prepared, TwoStep
from pcabm.model.results.estimates import Estimates, overlapping
from pcabm.model.results.fit import Fit
from pcabm.model.search.methods import quick_labels, resolve_k
from pcabm.model.search.modes import find_modes
from pcabm.model.search.sampler import Sampler
from pcabm.model.settings import (
    CommunityCount,
    Family,
    Inclusion,
    InclusionOptions,
    community_count,
    default_errors,
    term_list,
)
from pcabm.network import Network

Rule = Literal["evidence", "paper", "lasso"]
# The default rule admits a term whose joint estimate has a p-value below this.
LEVEL = 0.001
# The paper's rule asks for this fall in the scaled loss. That loss changes its scale with each
# term, so the rule can drop a term whose t-value is in the dozens.
PAPER_GAIN = 0.1
# A term only stands in for the communities if its joint estimate is under this share of its two-
# step one.
_TRACE = 0.25
OPTIMISTIC = (
    "P-values and intervals after any selection are optimistic: effects look surer than they are, "
    "because the same ties were used to choose the terms. Say that the terms were selected when "
    "you report them."
)


@dataclass(frozen=True, eq=False)
class Selection:
    """What :func:`select_covariates` found.

    Attributes
    ----------
    selected : list of str
        The terms chosen, in the order in which they entered.
    table : DataFrame
        A row for each ``term`` tried at each ``step``: its held-out ``loss``, the ``gain`` on the
        step before, its ``p_value`` given the communities, whether it ``overlaps`` them, and
        whether it was ``selected`` there. The lasso has a row for each ``term`` instead: the
        ``penalty`` at which it enters, and whether it was ``selected``.
    notes : list of str
        Whether the chosen terms erase the communities, candidates that overlap them or could not
        be estimated, and a caution about p-values.
    rule : {"evidence", "paper", "lasso"}
        The rule that chose.
    path : LassoPath or None
        For the lasso, its coefficients and held-out loss at each penalty.
    """

    selected: list[str]
    table: pd.DataFrame
    notes: list[str]
    rule: Rule
    path: LassoPath | None = None
    _words: dict[str, str] = field(default_factory=dict)  # for the rows of the path

    @property
    def verdict(self) -> str:
        """Which terms to keep and which to leave out, in words."""
        left = [term for term in self.table["term"].unique() if term not in self.selected]
        if not self.selected:
            return (
                "No candidate clearly adds to what the communities already explain. Fit without "
                "covariates, or try other terms."
            )
        kept = f"Keep {listing(self.selected)}" + (f"; leave out {listing(left)}." if left else ".")
        return f"{kept} But beware that this {ERASES}." if erases_communities(self) else kept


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
    family: Family = "poisson",
    rule: Rule = "evidence",
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = silent,
    **inclusion: Unpack[InclusionOptions],
) -> Selection:
    """Choose among terms: one at a time while ``rule`` allows, or all at once by the lasso.

    P-values from a fit of the chosen terms to the same ties are optimistic.

    Parameters
    ----------
    network, k, degree_corrected, family, seed
        As in :func:`pcabm.fit`. ``k="auto"`` is settled once, with all the candidates.
    candidates : iterable of str
        The terms to choose from.
    rule : {"evidence", "paper", "lasso"}, default "evidence"
        ``"evidence"`` admits a candidate that has an effect given the communities (p < 0.001, with
        the larger of the robust errors and the model's usual ones), unless the communities account
        for over three quarters of its two-step effect, or it overlaps them and predicts hidden ties
        worse. ``"paper"`` admits one that cuts the scaled loss by 10%, which depends on the loss's
        scale and drops real but modest effects.
        ``"lasso"`` keeps the terms that an L1 penalty leaves, and chooses it on held-out ties.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.
    **inclusion
        ``keep_isolates``, ``missing`` and ``missing_pairs``, as in :func:`pcabm.fit`.

    Returns
    -------
    Selection
        With the terms ``selected``, a ``table`` of what was tried, ``notes`` and a ``verdict``.

    Raises
    ------
    CovariateError
        If there are no candidates, or one cannot be built. One without an estimate gets a note.
    FitError
        As in :func:`pcabm.fit`, or if there are fewer than 10 ties.

    Examples
    --------
    >>> import pandas as pd
    >>> import pcabm
    >>> nodes = pd.DataFrame({"floor": [1, 2, 3] * 20, "hat": ["red", "blue"] * 30})
    >>> office = pcabm.simulate.from_attributes(nodes, {"same(floor)": 1.5}, k=1).network
    >>> pcabm.select_covariates(office, ["same(hat)", "same(floor)"], k=1).selected
    ['same(floor)']
    """
    k, remaining = community_count(k), list(dict.fromkeys(term_list(candidates)))
    if not remaining:
        raise CovariateError("There are no candidates to choose from. Give at least one term.")
    # Prepared together, so that every model is judged on the same nodes and pairs.
    prepared = prepare(network, remaining, Inclusion(**inclusion), degree_corrected, family)
    remaining = [term for term in remaining if term in prepared.sources]
    quota = resolve_k(prepared, k, seed, stage(progress, 0, 0, "Choosing K"))
    choose = _by_lasso if rule == "lasso" else partial(_by_steps, rule)
    found = choose(prepared, remaining, quota, seed, n_jobs, stage(progress, 0, 0.9))
    cautions = [
        f"{term} {CONTROL_CAUTION}"
        for term in found.selected
        if parse_term(term, network).is_control(network)
    ]
    if found.selected and k != 1:
        model = {"degree_corrected": degree_corrected, "family": family, "seed": seed, **inclusion}
        fitting: partial[Fit] = partial(fit, network, k=k, **model)  # type: ignore[arg-type]
        # The lasso can keep terms that no fit can tell apart, and fitting them will say so.
        with suppress(PCABMError):
            plain = fitting((), progress=stage(progress, 0.9, 0.95, "Without covariates"))
            adjusted = fitting(found.selected, progress=stage(progress, 0.95, 1, "With them"))
            cautions = [*filter(None, [erasure_note(plain, adjusted)]), *cautions]
    return replace(found, notes=[*cautions, *found.notes])


def _by_steps(
    rule: Rule,
    prepared: Prepared,
    remaining: list[str],
    quota: Quota,
    seed: int,
    n_jobs: int | None,
    progress: Progress,
) -> Selection:
    run = partial(_trial, prepared, quota, "nll" if rule == "evidence" else "snll", seed)
    # An offset is known to belong, and has no coefficient to test.
    offsets = set(np.array(prepared.sources)[prepared.plain.design.fixed])
    selected = [term for term in remaining if term in offsets]
    remaining = [term for term in remaining if term not in offsets]
    notes, rows, total = list(prepared.notes), [], len(remaining)
    current = run(selected, None, None, stage(progress, 0, 0.05))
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
        f"{term} overlaps the communities: part of what it seems to explain is due to them, and "
        "adjusting for it can hide them. Fit with and without it, and see whether the communities "
        "change (the app's Compare fits page)."
        for term in last.loc[last["overlaps"].astype(bool), "term"]
    ]
    return Selection(selected, table, [*notes, OPTIMISTIC], rule)


def _by_lasso(
    prepared: Prepared,
    candidates: list[str],
    quota: Quota,
    seed: int,
    n_jobs: int | None,
    progress: Progress,
) -> Selection:
    notes, usable = list(prepared.notes), []
    for term in candidates:
        try:
            two_step(prepared.with_terms([term]).plain)
            usable.append(term)
        except CovariateError as error:
            notes.append(f"{term} was set aside. {error}")
    prepared = prepared.with_terms(usable).as_counts()
    problem = prepared.problem
    # The candidates may be collinear, which the lasso allows and a fit refuses.
    base = TwoStep(*(unsplit(p, np.zeros(p.design.p)) for p in (problem, prepared.plain)))
    labels = base.own.labels
    if max(quota) > 1:
        sampler = Sampler(problem, base.own, seed, stage(progress, 0, 0.2))
        labels = find_modes(sampler, quota)[0].labels
    solution, sources = joint(problem, labels, base.own.exposure), np.array(prepared.sources)
    table = pd.DataFrame({"penalty": np.nan, "selected": False}, pd.Index(candidates, name="term"))
    path = None
    if prepared.own_terms:
        step = stage(progress, 0.2, 1)
        path = lasso_path(problem, labels, quota, solution.gamma, seed, n_jobs, step)
        present = (path.coefficients != 0).T.groupby(sources[prepared.own_terms]).any()
        table["penalty"] = present.idxmax(axis=1).where(present.any(axis=1))
        table.loc[present.index, "selected"] = present[path.penalty]
    if absorbed := [term for term in usable if term not in sources[prepared.own_terms]]:
        estimates = Estimates.in_full(prepared, solution, base)
        for term in absorbed:
            table.loc[term, "selected"] = (
                _wald(estimates, np.flatnonzero(sources == term), "node") < LEVEL
            )
        notes.append(
            f"The lasso cannot judge {listing(absorbed)}, because degree correction cannot tell "
            "such an effect from a node simply having more ties. Instead, such a term was kept if "
            f"it had p < {LEVEL:g} with the communities held fixed."
        )
    table = table.sort_values("penalty", ascending=False, kind="stable").reset_index()
    selected = list(table.loc[table["selected"], "term"])
    words = {term.name: term.words for term in problem.design.terms}
    return Selection(selected, table, [*notes, OPTIMISTIC], "lasso", path, words)


def _admits(rule: Rule, trial: _Trial, current: _Trial, step: int) -> bool:
    if rule == "evidence":
        # A term that blurs the communities can be significant, and yet predict worse.
        blurs = trial.overlaps and trial.loss > current.loss
        return trial.p_value < LEVEL and not trial.stands_in and not blurs
    # The paper starts from an infinite loss, so its first step always takes a term.
    return step == 1 or current.loss - trial.loss > PAPER_GAIN * abs(current.loss)


def _trial(
    prepared: Prepared,
    quota: Quota,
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
        both = prepared.two_step()
    except CovariateError as error:
        return str(error)
    problem, base = prepared.problem, both.own

    def fitted(part: Problem, index: int) -> tuple[np.ndarray, Solution]:
        earlier = [previous.labels[index]] if previous else []
        step = stage(progress, index / (SPLITS + 1), (index + 1) / (SPLITS + 1))
        labels = quick_labels(part, base.exposure, quota, seed, step, earlier, refit=True)
        return labels, part.solve(labels, base.exposure, tolerance=1e-6)

    found, losses = [], []
    for index, split_seed in enumerate(seeds(seed, SPLITS)):
        split = Split.of(problem, split_seed)
        labels, trained = fitted(split.train, index)
        if loss == "snll":  # the paper's loss is at its two-step estimate
            trained = split.train.solve(base.labels, base.exposure, tolerance=1e-3)
        found.append(labels)
        losses.append(split.loss(loss, labels, trained.exposure))
    labels, solution = fitted(problem, SPLITS)
    if candidate is None:
        return _Trial(float(np.mean(losses)), [*found, labels])
    given, without = (Estimates.in_full(prepared, one, both) for one in (solution, base))
    added = np.arange(len(given.terms))[-prepared.sources.count(candidate) :]
    errors = default_errors(prepared.degree_corrected)
    overlap = overlapping(given, without.values, errors) + list(given.not_estimable)
    overlaps = any(given.terms[a] in overlap for a in added)
    # A few misplaced nodes leave a confounder a trace of its effect, which can be significant.
    traces = np.abs(given.values[added]) < _TRACE * np.abs(without.values[added])
    stands_in, p_value = overlaps and bool(traces.all()), _wald(given, added, errors)
    return _Trial(float(np.mean(losses)), [*found, labels], p_value, overlaps, stands_in)


def _wald(given: Estimates, terms: np.ndarray, errors: ErrorKind) -> float:
    """The p-value that these terms have no effect, by the more cautious of two covariances."""
    tested = [a for a in terms if given.terms[a] not in given.not_estimable]
    if not tested:
        return 1.0
    matrices = (given.covariances[kind][np.ix_(tested, tested)] for kind in (errors, "robust"))
    return max(given.wald(tested, matrix, errors).p_value for matrix in matrices)


def erases_communities(selection: Selection) -> bool:
    return any(ERASES in note for note in selection.notes)
