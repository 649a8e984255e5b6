"""Classes of ends that have the same exposure to every other end, or nearly so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pcabm.covariates.term import Covariate
from pcabm.graph.observation import SILENT
from pcabm.model.design.dyads import Dyads
from pcabm.model.design.kernels import group_profiles

# Beyond these, a move or a change of γ costs too much.
_EXACT_ENTRIES = 2**23
_MOST_EXACT = 1200
_ROUGH_CLASSES = 128
_ROUGH_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Classes:
    """A class for each end, numbered side by side.

    A table between classes has a row for each. Its columns are the classes in the row's ``span``:
    all of them, or those of the other side.

    Attributes
    ----------
    members : ndarray of shape (samples, classes)
        Ends that stand for each class. One is enough where the classes are exact.
    values : mapping
        By term, its (samples, rows, columns) values from the first side's members to the second's.
    observed : ndarray or True
        Which of those rows and columns have pairs that the rules let be seen.
    """

    of_end: np.ndarray
    span: np.ndarray
    members: np.ndarray
    values: Mapping[int, np.ndarray]
    observed: np.ndarray | bool = True

    @classmethod
    def of(
        cls,
        dyads: Dyads,
        covariates: Mapping[int, Covariate],
        keys: Sequence[np.ndarray],
        samples: int = 1,
    ) -> Classes:
        """The ends that share all their ``keys`` form a class."""
        sides = np.zeros(dyads.n_ends, np.intp) if dyads.sides is None else dyads.sides
        absence = [] if dyads.absence is None else [dyads.absence]
        of_end, first = group_profiles([sides, *absence, *keys], dyads.n_ends)
        size, cut = len(first), int((sides[first] == 0).sum())
        span = np.tile([0, size], (size, 1))
        if dyads.sides is not None:
            span[:cut, 0], span[cut:, 1] = cut, cut
        members = first[None]
        if samples > 1:
            order, counts = of_end.argsort(kind="stable"), np.bincount(of_end)
            picks = np.random.default_rng(0).integers(counts, size=(samples, size))
            members = order[counts.cumsum() - counts + picks]
        others = np.roll(members, 1, axis=0)[:, None, slice(*span[0])]
        nodes = dyads.oriented(*np.broadcast_arrays(members[:, :cut, None], others))
        values = {a: covariate.between(*nodes) for a, covariate in covariates.items()}
        if not absence:
            return cls(of_end, span, members, values)
        codes = absence[0][first]
        return cls(
            of_end, span, members, values, codes[:cut, None] + codes[slice(*span[0])] <= SILENT
        )

    @classmethod
    def affordable(
        cls, dyads: Dyads, covariates: Mapping[int, Covariate], profile: np.ndarray
    ) -> Classes:
        """The profiles, or where those are too many, ranges of each term's values."""
        size = np.count_nonzero(np.bincount(profile)) // (1 if dyads.sides is None else 2)
        if size <= _MOST_EXACT and size**2 * len(covariates) <= _EXACT_ENTRIES:
            return cls.of(dyads, covariates, [profile])
        columns = [column for c in covariates.values() for column in c.keys.reshape(dyads.n, -1).T]
        keys, room = [], float(_ROUGH_CLASSES)
        for done, column in enumerate(sorted(columns, key=lambda c: len(np.unique(c)))):
            keys.append(in_ranges(column, int(room ** (1 / (len(columns) - done)))))
            room /= keys[-1].max() + 1
        return cls.of(dyads, covariates, list(map(dyads.at_ends, keys)), _ROUGH_SAMPLES)

    @property
    def is_exact(self) -> bool:
        return len(self.members) == 1

    def kernel(self, gamma: np.ndarray) -> np.ndarray:
        """The mean of ``exp(z · γ)`` from each class of the first side to each in its span."""
        (start, stop), size = self.span[0], len(self.span)
        exponents = np.zeros((len(self.members), start or size, stop - start))
        for a, values in self.values.items():
            exponents += gamma[a] * values
        kernel = np.exp(np.minimum(exponents, 300, out=exponents), out=exponents)
        return np.asarray(kernel[0] if self.is_exact else kernel.mean(axis=0))

    def table(self, forth: np.ndarray) -> np.ndarray:
        """A row for every class, from those of the first side."""
        if len(forth) == len(self.span):
            return np.ascontiguousarray(forth)
        rows, columns = forth.shape
        table = np.zeros((rows + columns, max(rows, columns)))
        table[:rows, :columns], table[rows:, :rows] = forth, forth.T
        return table


def in_ranges(values: np.ndarray, most: int) -> np.ndarray:
    """Codes from 0 for the values, or if they are too many, for ranges of about equal size."""
    levels, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(levels) <= most:
        return codes
    middles = (counts.cumsum() - counts / 2) / len(values)
    return np.unique((middles * most).astype(np.intp), return_inverse=True)[1][codes]
