"""What a user should be careful of in a fit. Each function gives its notes, often none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pcabm._text import count
from pcabm.model.estimation.problem import Problem
from pcabm.model.search.starts import Optimum
from pcabm.model.settings import Settings

_OVERDISPERSED = 4.0


def on_communities(settings: Settings, labels: np.ndarray, converged: bool) -> Iterator[str]:
    sizes, searched = np.bincount(labels), settings.method == "search"
    k = len(sizes)
    if k < settings.k:
        yield (
            f"You asked for {settings.k} communities, but {settings.k - k} emptied: this fit has "
            f"{count(k, 'community', 'communities')}. Lower K"
            + (
                ": no finer split was likelier. Any weaker ones met are among the runners-up."
                if searched
                else ", or try the default search."
            )
        )
    elif k > 1 and sizes.min() < min(4, 0.1 * sizes.mean()):
        yield (
            f"The smallest community has only {count(int(sizes.min()), 'node')}, which may be "
            "outliers rather than a group. Lower K, or adjust for degree with logsum(degree)."
        )
    if not converged:
        yield (
            "The communities did not converge: some nodes were still changing sides at the last "
            "step. Try another seed, a lower K" + ("." if searched else ", or the default search.")
        )


def on_scale(problem: Problem) -> Iterator[str]:
    if problem.unit < 1:
        yield (
            f"The weights average {problem.unit:.2g}, and the model reads weights as counts. "
            "Communities were found with them scaled to average 1. Robust errors don't depend on "
            "the scale; Poisson errors do."
        )


def on_choice(optima: list[Optimum]) -> Iterator[str]:
    values = [optimum.log_likelihood for optimum in optima]
    if values and (shortfall := max(values) - values[0]) > 0.05:
        yield (
            f"Fewer communities have a log-likelihood higher by {shortfall:,.1f}. That measure "
            "undersells splits in sparse networks, in dense 0/1 ones and beside a confounder, and "
            "this one is well supported otherwise. Confirm it by choosing K, or by resampling the "
            "ties."
        )


def on_parameters(converged: bool, uncentred: bool) -> Iterator[str]:
    if not converged:
        yield (
            "The coefficients did not converge, so don't rely on them. Look for extreme values "
            "in the attributes, or remove terms that nearly repeat each other."
        )
    if not uncentred:
        yield (
            "The block rates are for pairs with typical covariates, because 0 lies far outside "
            "the data. To change that, subtract a typical value from attributes such as years."
        )


def on_dispersion(problem: Problem, k: int, dispersion: float) -> Iterator[str]:
    if k > 1 and not problem.is_binary and dispersion > _OVERDISPERSED:
        yield (
            "The weights vary far more than counts do, so certainties and ICL overstate the "
            "evidence for these communities. Resampling the ties shows how stable they are."
        )
