"""The ties that a fit least expects, and the pairs without one that it most expects to be tied."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pcabm.covariates.term import Pairs
from pcabm.model.estimation.problem import Problem
from pcabm.model.results.fit import Fit
from pcabm.model.results.state import fitted_state, state_positions

LISTED = 25
MOST_SEARCHED = 3000
"""Missing ties are sought among this many nodes, those with the most ties."""
_ROWS_AT_ONCE = 200


def surprising_ties(fit: Fit, names: pd.Series) -> pd.DataFrame:
    """The ties whose weight lies furthest above its mean, by their part of the deviance."""
    if fit.relations:
        return _in_turn(surprising_ties, fit, names)
    problem, generator = fitted_state(fit)
    weights, means = problem.weights, generator.means(*problem.ties)
    surprise = problem.surprise(generator)
    top = np.argsort(-surprise, kind="stable")[: min(LISTED, np.count_nonzero(surprise))]
    table = _pairs(fit, problem, names, (problem.ties[0][top], problem.ties[1][top]))
    return table.assign(weight=weights[top], expected=means[top])


def missing_ties(fit: Fit, names: pd.Series) -> pd.DataFrame:
    """The observed pairs without a tie whose mean is highest."""
    if fit.relations:
        return _in_turn(missing_ties, fit, names)
    problem, generator = fitted_state(fit)
    dyads, ties = problem.dyads, problem.adjacency
    degree = dyads.by_node(np.diff(ties.indptr))
    # Of pairs with equal means, those of the best-connected nodes come first.
    ends = dyads.ends_of(np.argsort(-degree, kind="stable")[:MOST_SEARCHED])
    found = []
    for rows in np.array_split(ends, -(-len(ends) // _ROWS_AT_ONCE)):
        open_pairs = (rows[:, None] < ends) & (ties[rows][:, ends].toarray() == 0)
        if dyads.sides is not None:
            open_pairs &= dyads.sides[rows, None] != dyads.sides[ends]
        row, column = np.nonzero(open_pairs)
        seen = dyads.includes((rows[row], ends[column]))
        i, j = rows[row[seen]], ends[column[seen]]
        found.append(_highest(i, j, generator.means(i, j)))
    i, j, means = _highest(*map(np.concatenate, zip(*found, strict=True)))
    return _pairs(fit, problem, names, (i, j)).assign(expected=means)


def _in_turn(
    find: Callable[[Fit, pd.Series], pd.DataFrame], fit: Fit, names: pd.Series
) -> pd.DataFrame:
    """The first of each relation, then the second of each, and so on."""
    each = [find(own, names).assign(relation=name) for name, own in fit.relations.items()]
    table = pd.concat(each).sort_index(kind="stable").head(LISTED)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="rank"))


def _highest(i: np.ndarray, j: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, ...]:
    least = np.partition(means, -LISTED)[-LISTED] if len(means) > LISTED else 0
    high = np.flatnonzero((means >= least) & (means > 0))
    top = high[np.argsort(-means[high], kind="stable")[:LISTED]]
    return i[top], j[top], means[top]


def _pairs(fit: Fit, problem: Problem, names: pd.Series, ends: Pairs) -> pd.DataFrame:
    positions = state_positions(fit)
    first, second = (names.iloc[positions[nodes]] for nodes in problem.dyads.oriented(*ends))
    return pd.DataFrame(
        {
            "source": first.index.to_flat_index(),
            "target": second.index.to_flat_index(),
            "source_name": first.to_numpy(),
            "target_name": second.to_numpy(),
        },
        pd.RangeIndex(1, len(first) + 1, name="rank"),
    )
