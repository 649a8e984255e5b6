"""Which family suits a network, going by its ties alone.

Counts and amounts are compared by how well each predicts a pair from the two nodes' other ties.
Only ratios of weights enter, so their unit does not matter.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln, log_ndtr

from pcabm.covariates.term import Pairs
from pcabm.model.estimation.problem import Problem
from pcabm.model.estimation.ties import Ties
from pcabm.model.families.hurdle import HurdleProblem
from pcabm.model.families.logit import LogitProblem
from pcabm.model.families.poisson import PoissonProblem

_SAMPLED = 3000  # So many ties are held out in turn, and about as many pairs without one.
_FEWEST_TIES = 15  # With fewer, a second part has nothing to go on.
_CLEAR = 2.0  # Amounts must predict better by this many standard errors.


class Choice(NamedTuple):
    """A family, and one sentence on why."""

    family: type[Problem]
    reason: str

    @property
    def name(self) -> str:
        return self.family.wording.name


def choose(ties: Ties, has_offset: bool = False) -> Choice:
    if ties.is_binary:
        share = len(ties.weights) / len(ties.dyads)
        if LogitProblem.suits(ties):
            return Choice(
                LogitProblem,
                f"The ties are yes or no, and {share:.0%} of the pairs have one, so the model is "
                "one of odds.",
            )
        return Choice(
            PoissonProblem,
            "The ties have no weights, so the model is the paper's, which gives their rates.",
        )
    if len(ties.weights) < _FEWEST_TIES:
        return Choice(PoissonProblem, "The ties are too few to model apart from their weights.")
    if ties.is_scale:
        why = "look like ratings or ranks"
    elif ties.grain is None:
        why = "are amounts rather than counts"
    elif has_offset:
        return Choice(
            PoissonProblem,
            "The weights are counts with a known exposure, so the model gives their rates.",
        )
    elif lead_of_amounts(ties) > _CLEAR:
        why = "are predicted better as amounts than as counts"
    else:
        return Choice(
            PoissonProblem, "The weights behave like counts, so the model is the paper's."
        )
    if len(ties.weights) == len(ties.dyads):
        return Choice(
            HurdleProblem, f"Every pair is tied and the weights {why}, so the model is of how much."
        )
    return Choice(
        HurdleProblem, f"The weights {why}, so the model has two parts: who is tied, and how much."
    )


def lead_of_amounts(ties: Ties) -> float:
    """In standard errors, how much likelier held-out pairs are under two parts than as counts.

    The counts are negative binomial, since the Poisson fit allows for such a variance too.
    """
    assert ties.grain is not None
    dyads, events = ties.dyads, np.rint(ties.weights / ties.grain)
    rng = np.random.default_rng(0)
    held, gaps = rng.permutation(len(events))[:_SAMPLED], _some_gaps(ties, rng)
    i, j = (np.append(tied[held], untied) for tied, untied in zip(ties.ties, gaps, strict=True))
    counts, is_tie = np.pad(events[held], (0, len(gaps[0]))), np.arange(len(i)) < len(held)
    # A sampled gap stands for as many gaps as keep the ties at their true share.
    each_gap = (len(dyads) / len(events) - 1) * len(held) / max(len(gaps[0]), 1)
    shares = np.where(is_tie, 1, each_gap)

    def others(values: np.ndarray) -> np.ndarray:
        """(2, pairs) sums at each end, without the pair's own tie."""
        sums = dyads.end_sums(ties.ties, values)
        return np.asarray(sums[[i, j]] - np.pad(values[held], (0, len(gaps[0]))))

    logs = np.log(events)
    degrees, strengths = others(np.ones(len(events))), others(events)
    by_degree = np.log(degrees + 1).sum(axis=0)
    by_strength = np.log(strengths + events.mean()).sum(axis=0)
    by_amount = (others(logs - logs.mean()) / (degrees + 1)).sum(axis=0)[is_tie]
    by_degree, by_strength = by_degree - by_degree.mean(), by_strength - by_strength.mean()

    def as_counts(level: float, slope: float, log_shape: float) -> np.ndarray:
        shape, log_odds = np.exp(log_shape), level + slope * by_strength - log_shape
        ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
        return np.asarray(ways + counts * log_odds - (counts + shape) * np.logaddexp(0, log_odds))

    def presence(level: float, slope: float) -> np.ndarray:
        return np.asarray(-np.logaddexp(0, np.where(is_tie, -1, 1) * (level + slope * by_degree)))

    def amount(level: float, slope: float, log_deviation: float) -> np.ndarray:
        """Log-normal, and rounded to a whole number of at least 1."""
        middle, seen = level + slope * by_amount, counts[is_tie]
        low, high = ((np.log(seen + half) - middle) / np.exp(log_deviation) for half in (-0.5, 0.5))
        low[seen == 1] = -np.inf
        # The far tail is exact only when it is taken from its own side.
        low, high = log_ndtr(np.where(low > 0, [-high, -low], [low, high]))
        return np.asarray(high + np.log(np.maximum(-np.expm1(low - high), 1e-300)))

    density = len(events) / len(dyads)
    lead = -_at_best(as_counts, shares, [np.log(events.mean() * density), 0.5, 0])
    lead[is_tie] += _at_best(amount, shares[is_tie], [logs.mean(), 0.5, np.log(logs.std())])
    if len(gaps[0]):
        lead += _at_best(presence, shares, [np.log(density / (1 - density)), 0.5])
    error = np.sqrt(
        sum(np.var((shares * lead)[kind]) * kind.sum() for kind in (is_tie, ~is_tie) if kind.any())
    )
    # The two parts have two more parameters, each of which gains 1 by chance.
    return float((shares @ lead - 2) / max(error, 1e-9))


def _some_gaps(ties: Ties, rng: np.random.Generator) -> Pairs:
    dyads = ties.dyads
    is_small = dyads.n_listed < 100 * _SAMPLED
    i, j = dyads.every() if is_small else dyads.sample(10 * _SAMPLED, rng)
    untied = ~dyads.are_among((i, j), ties.ties)
    chosen = rng.permutation(np.flatnonzero(untied))[:_SAMPLED]
    return i[chosen], j[chosen]


def _at_best(
    model: Callable[..., np.ndarray], shares: np.ndarray, start: list[float]
) -> np.ndarray:
    """Each pair's log-probability, at the likeliest of the model's two or three parameters."""
    bounds = [(value - 8, value + 8) for value in start]
    found = minimize(lambda at: -shares @ model(*at) / len(shares), start, bounds=bounds, tol=1e-8)
    return model(*found.x)
