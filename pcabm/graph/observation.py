"""Rules on which pairs were observed, and finding them in a list of unobserved pairs."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pcabm._text import count, level_name, some

ANSWERED, SILENT, AWAY = range(3)
"""A silent node did not answer, but others could name it. One that is away has no pairs at all."""

_FEWEST_SILENT = 3
_LEAST_SILENT_SHARE = 0.08
_CHANCE_DEVIATIONS = 1.5


def natural_order(text: str) -> list[str | int]:
    """A key that sorts 'wave 2' before 'wave 10'."""
    return [int(s) if at % 2 else s for at, s in enumerate(re.split(r"(\d{1,18})", text.lower()))]


def group_codes(groups: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each node's group from 0, or -1 if it has none, and the groups in their natural order."""
    codes, levels = pd.factorize(groups)
    order = sorted(range(len(levels)), key=lambda at: natural_order(level_name(levels[at])))
    return np.append(np.argsort(order), -1)[codes].astype(np.intp), pd.Index(levels[order])


def group_title(groups: pd.Series, group: object) -> str:
    """A group's name for readers. A bare number says little, so it comes as 'class 3'."""
    name = level_name(group)
    return f"{groups.name} {name}" if name.isdigit() else name


def absence_in(unobserved: sparse.csr_array, groups: np.ndarray | None) -> np.ndarray:
    """A node with a whole row of unknown ties is silent, and with a whole column too, away."""
    n = unobserved.shape[0]
    sent, received = np.diff(unobserved.indptr), np.bincount(unobserved.indices, minlength=n)
    sent, received = (one - (unobserved.diagonal() > 0) for one in (sent, received))
    mates = np.full(n, n - 1)
    if groups is not None:
        i, j = unobserved.nonzero()
        inside, mates = (groups[i] == groups[j]) & (i != j), np.bincount(groups)[groups] - 1
        sent, received = (np.bincount(ends[inside], minlength=n) for ends in (i, j))
    return np.asarray(((sent == mates) & (mates > 0)) * (SILENT + (received == mates)), np.int8)


def groups_in(unobserved: sparse.csr_array, adjacency: sparse.csr_array) -> np.ndarray | None:
    """If no pair between some sets of nodes was observed, each node's set, from 1 or else NaN."""
    n = unobserved.shape[0]
    if unobserved.nnz < n * n / 5:
        return None
    observed = sparse.csr_array(unobserved.astype(bool).toarray() == 0) + adjacency
    _, sets = connected_components(observed, directed=False)
    shared = np.bincount(sets) > 1
    return np.where(shared, shared.cumsum(), np.nan)[sets] if shared.sum() > 1 else None


def unlikely_silence(sent: np.ndarray, named: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """Of the nodes whose case ``is_open``, those named who name nobody, if they are too many.

    Where people do answer, naming nobody is not much commoner than naming one.
    """
    silent = (named > 0) & (sent == 0) & is_open
    none, one = int(silent.sum()), int((sent == 1).sum())
    is_many = none >= max(_FEWEST_SILENT, _LEAST_SILENT_SHARE * np.count_nonzero(named))
    stands_out = none - one > _CHANCE_DEVIATIONS * np.sqrt(none + one)
    # Where few of those who name anybody are named, the two are different kinds of node.
    return np.asarray(silent & (is_many and stands_out and np.mean(named[sent > 0] > 0) > 0.5))


def on_silence(ids: pd.Index) -> str:
    return f"{count(len(ids), 'node')} named nobody, though others named them ({some(ids)})."
