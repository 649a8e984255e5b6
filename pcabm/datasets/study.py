"""A simulated study of a school, with classes, two relations and two waves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from pcabm.network import Network

_CIRCLES = {"7A": (12, 12), "7B": (9, 8, 8), "8A": (13, 10), "8B": (22,)}
_GIRLS_ONLY = "8B"
# For each relation, the log odds of a tie, and what the same circle and the same sex add to them.
_LOG_ODDS = {"friends": (-3.2, 2.8, 1.0), "helps": (-3.0, 1.8, 0.3)}
_LASTING = 1.2
_MOVERS = 5
_ABSENT = 3


def school_study() -> Network:
    """A simulated survey of four classes, who named friends and helpers in autumn and in spring.

    Each class has one to three circles, which no attribute gives away. Five pupils change circle
    between the waves, three miss the second, and one class has only girls.

    Returns
    -------
    Network
        A directed stack of two waves with two relations each, and ``class`` as its groups. The
        pupils' attributes are ``class`` and ``sex``.

    Examples
    --------
    >>> import pcabm
    >>> study = pcabm.datasets.school_study()
    >>> study.waves, list(study.relations["autumn"].relations), study.groups.nunique()
    (('autumn', 'spring'), ['friends', 'helps'], 4)
    """
    return _simulated()[0]


def _simulated() -> tuple[Network, pd.DataFrame]:
    """The study, and each pupil's true circle in each wave."""
    rng = np.random.default_rng(7)
    rows = [
        (name, at) for name, own in _CIRCLES.items() for at, n in enumerate(own) for _ in range(n)
    ]
    classes, circles = (np.array(column) for column in zip(*rows, strict=True))
    order = np.lexsort((rng.random(n := len(rows)), classes))
    classes, circles = classes[order], circles[order]
    sex = np.where((classes == _GIRLS_ONLY) | (rng.random(n) < 0.5), "girl", "boy")
    ids = pd.Index(
        [f"{c}-{at - (classes == c).argmax() + 1:02}" for at, c in enumerate(classes)], name="id"
    )
    nodes = pd.DataFrame({"class": classes, "sex": sex}, ids)
    possible = (classes[:, None] == classes) & ~np.eye(n, dtype=bool)
    outgoing, popular = rng.normal(0, 0.3, (2, n))
    later, chosen = circles.copy(), rng.permutation(np.flatnonzero(classes != _GIRLS_ONLY))
    for pupil in chosen[:_MOVERS]:
        later[pupil] = (circles[pupil] + 1) % len(_CIRCLES[classes[pupil]])
    truth = pd.DataFrame({"autumn": circles, "spring": later}, ids)
    waves, before = {}, dict.fromkeys(_LOG_ODDS, np.zeros((n, n)))
    for wave, circle in truth.items():
        relations, together = {}, circle.to_numpy()[:, None] == circle.to_numpy()
        for name, (level, by_circle, by_sex) in _LOG_ODDS.items():
            odds = level + by_circle * together + by_sex * (sex[:, None] == sex)
            odds += (
                outgoing[:, None]
                + popular
                + _LASTING * (before[name] - 0.4 * before[name].any()) * together
            )
            before[name] = (rng.random((n, n)) < expit(odds)) & possible
            relations[name] = Network.from_matrix(before[name], nodes, directed=True)
        waves[wave] = Network.stack(relations)
    waves["spring"] = waves["spring"].with_absent(ids[chosen[-_ABSENT:]])
    study = Network.stack(waves, waves=True).within("class")
    return replace(study, name="School study (simulated)", notes=[], _steps=()), truth
