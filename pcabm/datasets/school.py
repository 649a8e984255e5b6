"""A simulated school, built to the figures published for the paper's real one."""

from __future__ import annotations

from numbers import Real

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from pcabm._arguments import checked
from pcabm.model.design.dyads import symmetric
from pcabm.model.settings import whole_number
from pcabm.network import Network

# Published: the head counts of white and black students, and the coefficients.
_ETHNICITIES = {"white": 476, "black": 221, "hispanic": 38, "other": 42}
_SAME_SCHOOL = 1.005
_GRADE_GAP = -1.1
_SAME_GENDER = 0.198
_NOMINATIONS = 0.498
_BOTH = {"white": 1.251, "black": 1.999}
# Ours: how the rest divide, the grades' sizes, and the number of ties.
_GRADE_SHARES = {7: 0.21, 8: 0.21, 9: 0.17, 10: 0.15, 11: 0.13, 12: 0.13}
_TIES = 3500


@checked
def school(seed: int | np.random.Generator | None = 0) -> Network:
    """Simulated friendships among 777 students of a middle school and a high school.

    No real student is in it. Ties follow school and grade most strongly, and ethnicity next.

    Parameters
    ----------
    seed : int, Generator or None, default 0
        The same number gives the same school, and None a new one each time.

    Returns
    -------
    Network
        With the attributes ``school``, ``grade``, ``gender``, ``ethnicity`` and ``nominations``.

    Raises
    ------
    FitError
        If ``seed`` is negative.
    """
    rng = np.random.default_rng(whole_number("seed", seed, 0) if isinstance(seed, Real) else seed)
    ethnicity = rng.permutation(np.repeat(list(_ETHNICITIES), list(_ETHNICITIES.values())))
    n = len(ethnicity)
    grade = np.sort(rng.choice(list(_GRADE_SHARES), n, p=list(_GRADE_SHARES.values())))
    campus = np.where(grade <= 8, "middle", "high")
    gender = rng.choice(["female", "male"], n)
    nominations = rng.binomial(10, rng.beta(1.6, 1.3, n))

    i, j = np.triu_indices(n, 1)
    rate = np.exp(
        _SAME_SCHOOL * (campus[i] == campus[j])
        + _GRADE_GAP * np.abs(grade[i] - grade[j])
        + _SAME_GENDER * (gender[i] == gender[j])
        + _NOMINATIONS * (np.log1p(nominations)[i] + np.log1p(nominations)[j])
        + sum(
            effect * ((ethnicity == group)[i] & (ethnicity == group)[j])
            for group, effect in _BOTH.items()
        )
    )
    tied = rng.random(len(i)) < rate * _TIES / rate.sum()
    # The real network is one connected component, so whoever is cut off gets a friend in it.
    _, component = connected_components(symmetric(n, (i[tied], j[tied]), np.ones(tied.sum())))
    inside = component == np.bincount(component).argmax()
    for outsider in np.flatnonzero(~inside):
        own = np.flatnonzero(((i == outsider) & inside[j]) | ((j == outsider) & inside[i]))
        tied[rng.choice(own, p=rate[own] / rate[own].sum())] = True

    columns = {"school": campus, "grade": grade, "gender": gender, "ethnicity": ethnicity}
    ids = pd.Index([f"student {number + 1}" for number in range(n)], name="id")
    nodes = pd.DataFrame(columns | {"nominations": nominations}, ids)
    adjacency = symmetric(n, (i[tied], j[tied]), np.ones(tied.sum()))
    return Network(adjacency, nodes, name="School friendships (simulated)")
