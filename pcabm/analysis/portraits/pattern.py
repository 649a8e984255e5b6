"""How much of the pattern of ties each part of the model explains."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from pcabm._threads import one_blas_thread
from pcabm.model.estimation.coefficients import unsplit
from pcabm.model.results.fit import Fit
from pcabm.model.results.fitted import generator_of, prepare_again
from pcabm.model.results.views import is_divided

ACTIVITY = "activity"
COMMUNITIES = "communities"
REST = "unexplained"


@one_blas_thread()
def explained(fit: Fit) -> pd.Series:
    """Shares of the deviance of a model in which every pair has the same rate. They add up to 1.

    The parts enter in turn: additive terms, then activity, which would absorb those, then the other
    terms, and last the communities.
    """
    prepared = prepare_again(fit)
    plain, sources = prepared.plain, prepared.sources
    additive = list(dict.fromkeys(sources[a] for a in plain.design.additive))
    others = [term for term in dict.fromkeys(sources) if term not in additive]

    @cache
    def closeness(terms: frozenset[str], with_activity: bool) -> float:
        rows = [a for a, source in enumerate(sources) if source in terms]
        if with_activity:
            problem = replace(prepared.among_active(rows), has_activity=True)
        else:
            problem = plain.with_design(plain.design.take(rows))
        return -problem.shortfall(unsplit(problem, np.zeros(len(rows))))

    def without_activity(terms: Iterable[str]) -> float:
        return closeness(frozenset(terms), False)

    def after_activity(terms: Iterable[str]) -> float:
        if fit.degree_corrected:
            return closeness(frozenset(terms), True)
        return without_activity([*additive, *terms])

    gains = _shared_out(additive, without_activity)
    if fit.degree_corrected:
        gains[ACTIVITY] = after_activity([]) - without_activity(additive)
    gains |= _shared_out(others, after_activity)
    gains[COMMUNITIES] = 0.0
    if is_divided(fit):
        problem, fitted = prepared.problem, generator_of(fit, prepared)
        whole = problem.solve(fitted.labels, fitted.exposure())
        gains[COMMUNITIES] = -problem.shortfall(whole) - after_activity(others)
    gains[REST] = -without_activity([]) - sum(gains.values())
    shares = pd.Series(gains, name="share").clip(lower=0).abs().rename_axis("part")
    # Where every pair is tied alike there is no pattern, and rounding must not make one.
    return (
        shares / shares.sum()
        if shares.sum() > 1e-9 * plain.typical_weight * len(plain.weights)
        else shares * 0
    )


def _shared_out(terms: Sequence[str], score: Callable[[Sequence[str]], float]) -> dict[str, float]:
    """What the terms gain together, in proportion to each one's gain when first and when last."""
    if not terms:
        return {}
    none, every = score([]), score(terms)
    own = {
        term: max(score([term]) - none + every - score([t for t in terms if t != term]), 0)
        for term in terms
    }
    return {term: (every - none) * gain / (sum(own.values()) or 1) for term, gain in own.items()}
