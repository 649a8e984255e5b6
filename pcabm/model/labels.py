"""Numbering and matching partitions, given as arrays of whole numbers from 0."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment


def size_order(labels: np.ndarray) -> np.ndarray:
    """The labels in use, largest group first; equal sizes go by their first node."""
    sizes = np.bincount(labels)
    first = np.full(len(sizes), len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    return np.lexsort((first, -sizes))[: np.count_nonzero(sizes)]


def by_size(labels: np.ndarray) -> np.ndarray:
    """The same partition, numbered from 0 by falling size."""
    order = size_order(labels)
    rank = np.zeros(labels.max() + 1, dtype=np.intp)
    rank[order] = np.arange(len(order))
    return rank[labels]


def compact(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The labels in use, and the partition numbered from 0 without gaps, in the same order."""
    return np.unique(labels, return_inverse=True)


def overlaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    rows, columns = first.max() + 1, second.max() + 1
    return np.bincount(first * columns + second, minlength=rows * columns).reshape(rows, columns)


def matching(labels: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """For each label, the reference label that it best stands for, or else an unused number."""
    table = overlaps(labels, reference)
    rows, columns = linear_sum_assignment(table, maximize=True)
    names = np.full(len(table), -1)
    names[rows] = columns
    unmatched = names < 0
    names[unmatched] = table.shape[1] + np.arange(unmatched.sum())
    return names


def misplaced(labels: np.ndarray, reference: np.ndarray) -> int:
    """How many nodes differ under the best one-to-one matching of the groups."""
    return int((matching(labels, reference)[labels] != reference).sum())


def likeness(first: np.ndarray, second: np.ndarray, sets: np.ndarray | None = None) -> float:
    """The adjusted Rand index, on the nodes whose labels are both 0 or more.

    No community spans two modes, so with those as ``sets`` only pairs within one count.
    """
    both = (first >= 0) & (second >= 0)
    own = np.zeros(len(both), np.intp) if sets is None else sets
    agreeing = chance = mean = 0.0
    for one in np.flatnonzero(np.bincount(own[both])):
        table = overlaps(first[both & (own == one)], second[both & (own == one)]).astype(float)
        counts = table, table.sum(axis=1), table.sum(axis=0), table.sum()
        shared, a, b, pairs = (np.sum(sizes * (sizes - 1)) for sizes in counts)
        agreeing, chance, mean = (
            agreeing + shared,
            chance + a * b / max(pairs, 1),
            mean + (a + b) / 2,
        )
    return float((agreeing - chance) / (mean - chance)) if mean > chance else float(both.any())


@cache
def _identity(k: int) -> np.ndarray:
    return np.eye(k)


def one_hot(labels: np.ndarray, k: int) -> np.ndarray:
    return _identity(k).take(labels, axis=0)
