"""Values given for each pair of nodes, which the term ``pair(name)`` reads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class PairValues:
    """A value for each pair, in a network's node order. It is symmetric unless ties are directed.

    Attributes
    ----------
    values : ndarray or sparse array of shape (n, n)
        Either dense, with NaN where a pair has no value, or sparse (a second network), where an
        absent entry is 0. The diagonal means nothing.
    covered : ndarray of bool
        The nodes that the source knows. A pair with an uncovered end has no value.
    """

    values: np.ndarray | sparse.csr_array
    covered: np.ndarray

    def take(self, positions: np.ndarray) -> PairValues:
        """Keep some of the nodes.

        Parameters
        ----------
        positions : ndarray of int
            Their places in the node order.

        Returns
        -------
        PairValues
            The values among them.
        """
        return PairValues(self.values[positions][:, positions], self.covered[positions])

    @cached_property
    def is_positive(self) -> bool:
        """Whether the values are dense and none is 0 or less, so that they have a logarithm."""
        return (
            isinstance(self.values, np.ndarray)
            and not (self.values <= 0)[~np.eye(len(self.covered), dtype=bool)].any()
        )

    def logarithm(self) -> PairValues:
        """Take the natural logarithm of dense values.

        Returns
        -------
        PairValues
            A pair whose value was 0 or less has none.
        """
        return PairValues(np.log(np.where(self.values > 0, self.values, np.nan)), self.covered)

    def missing(self) -> tuple[np.ndarray, np.ndarray]:
        """Find the pairs without a value.

        Returns
        -------
        i, j : ndarray of int
            The positions, with i < j, of the pairs that have no value from i to j.
        """
        i, j = pairs_without_value(self)
        return i[i < j], j[i < j]


def pairs_without_value(pair_values: PairValues) -> tuple[np.ndarray, np.ndarray]:
    """The same for all ordered pairs, pair_values-pairs included."""
    n = len(pair_values.covered)
    uncovered = np.flatnonzero(~pair_values.covered)
    if isinstance(pair_values.values, np.ndarray):
        gaps = np.isnan(pair_values.values)
        gaps[uncovered] = gaps[:, uncovered] = True
        i, j = np.nonzero(gaps)
        return i, j
    i, j = np.repeat(uncovered, n), np.tile(np.arange(n), len(uncovered))
    back = pair_values.covered[j]
    return np.append(i, j[back]), np.append(j, i[back])
