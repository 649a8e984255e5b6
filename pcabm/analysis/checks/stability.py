"""How firmly each node belongs to its community when the ties are resampled."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from pcabm._arguments import checked
from pcabm._progress import Progress, silent
from pcabm.analysis.parallel import run_each, seeds
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.sampling import Generator
from pcabm.model.fitting import with_correction
from pcabm.model.labels import compact, matching
from pcabm.model.results.fit import Fit
from pcabm.model.results.state import fitted_state, state_positions
from pcabm.model.search.groups import gamma_in, groups_of
from pcabm.model.search.methods import quick_labels
from pcabm.model.settings import Settings, whole_number

# Each resample keeps this share of the ties.
KEPT_SHARE = 0.8


@checked
def stability(
    fit: Fit,
    *,
    degree_corrected: bool | None = None,
    resamples: int = 20,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress = silent,
) -> pd.Series:
    """The share of resamples in which each fitted node keeps its community.

    Each resample keeps a random 80% of the ties and is searched afresh, at the fit's coefficients
    and with the fit's communities as one of the starts. The logit model drops untied pairs too. A
    fit that followed a ``start`` is followed from its own communities alone.

    Parameters
    ----------
    fit : Fit
        The communities to test.
    degree_corrected : bool, optional
        Use the model with or without degree correction instead. By default, the fit's own.
    resamples : int, default 20
        How many times to drop ties.
    seed : int, default 0
        The same seed gives the same result.
    n_jobs : int, optional
        The number of workers, which changes no result. By default, joblib's setting.
    progress : callable, optional
        Called often with the share done and a message. Raise in it to cancel.

    Returns
    -------
    Series
        The share, by node ID.

    Raises
    ------
    FitError
        If ``resamples`` is below 1, ``seed`` is negative, or ``n_jobs`` is 0.

    Examples
    --------
    >>> import pcabm
    >>> result = pcabm.fit(pcabm.datasets.karate(), degree_corrected=True)
    >>> pcabm.stability(result, resamples=5)[[0, 33]].tolist()  # the club's two leaders
    [1.0, 1.0]
    """
    fit = with_correction(fit, degree_corrected)
    task = partial(_stays, *fitted_state(fit), fit.settings)
    draws = seeds(seed, whole_number("resamples", resamples, 1))
    stays = run_each(task, draws, n_jobs, progress, "Resample")
    shares = pd.Series(
        np.mean(stays, axis=0), fit.labels.index[state_positions(fit)], name="stability"
    )
    # A node without activity is in the largest community whatever ties are dropped.
    return shares.reindex(fit.memberships.index, fill_value=1.0)


def _stays(
    problem: Problem, fitted: Generator, settings: Settings, seed: int, progress: Progress
) -> np.ndarray:
    stays, rng = np.ones(problem.n, dtype=bool), np.random.default_rng(seed)
    for nodes, group in groups_of(problem):
        if max(quota := group.dyads.quota_of(own := compact(fitted.labels[nodes])[1])) > 1:
            _, part = group.thinned(1 - KEPT_SHARE, rng)
            exposure = part.unsplit_exposure(gamma_in(part, problem, fitted.gamma))
            labels = quick_labels(
                part,
                exposure,
                quota,
                seed,
                progress,
                starts=[own],
                cohesive=settings.cohesive,
                follow=settings.start is not None,
            )
            stays[nodes] = matching(labels, own)[labels] == own
    return stays
