"""The kernels, and the choice among them. :mod:`.products` says what they do."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from pcabm._limits import MAX_PROFILES
from pcabm._text import listing
from pcabm.covariates.term import MISSING_CODE, Covariate
from pcabm.errors import CovariateError
from pcabm.model.design.globe import Globe
from pcabm.model.design.products import KEPT_ENTRIES, TILE_ENTRIES, Kernel, Product, Request

_SMALL_TABLE = 400  # profiles; below this, no shortcut beats the plain table
_GRID_PER_PROFILE = 64
_LARGEST_EXPONENT = 200


class TooManyProfilesError(CovariateError):
    """The terms have no shortcut, and set too many nodes apart to go profile by profile."""


class Table:
    """Any terms, evaluated between one representative node of each profile."""

    def __init__(self, covariates: Mapping[int, Covariate], representatives: np.ndarray) -> None:
        self._covariates = covariates
        self._nodes = representatives
        self.size = len(representatives)
        self.cost = self.size**2 * (1.0 if self.size**2 <= KEPT_ENTRIES else 15 * len(covariates))
        rows = max(1, TILE_ENTRIES // self.size)
        self._tiles = [slice(start, start + rows) for start in range(0, self.size, rows)]

    def _compute_values(self) -> Iterator[dict[int, np.ndarray]]:
        for rows in self._tiles:
            i, j = self._nodes[rows, None], self._nodes[None, :]
            yield {a: covariate.between(i, j) for a, covariate in self._covariates.items()}

    @cached_property
    def _kept_values(self) -> list[dict[int, np.ndarray]] | None:
        fits = self.size**2 * len(self._covariates) <= KEPT_ENTRIES
        return list(self._compute_values()) if fits else None

    def _values(self) -> Iterator[dict[int, np.ndarray]]:
        return iter(self._kept_values or self._compute_values())

    def at(self, gamma: np.ndarray) -> Product:
        def exponentiate(values: dict[int, np.ndarray], out: np.ndarray) -> np.ndarray:
            out[:] = 0
            for a, z in values.items():
                out += gamma[a] * z
            return np.exp(out, out=out)

        whole = np.empty((self.size, self.size)) if self.size**2 <= KEPT_ENTRIES else None
        if whole is not None:
            for rows, values in zip(self._tiles, self._values(), strict=True):
                exponentiate(values, whole[rows])

        def product(requests: Sequence[Request]) -> list[np.ndarray]:
            if whole is not None and not any(by for by, _ in requests):
                if self.size <= _SMALL_TABLE:
                    return [whole @ vectors for _, vectors in requests]
                # BLAS would copy a large table first; tile by tile is over twice as fast.
                return [np.vstack([whole[rows] @ v for rows in self._tiles]) for _, v in requests]
            results = [np.empty_like(vectors) for _, vectors in requests]
            for rows, values in zip(self._tiles, self._values(), strict=True):
                if whole is None:
                    tile = exponentiate(values, np.empty((len(self._nodes[rows]), self.size)))
                else:
                    tile = whole[rows]
                times: dict[tuple[int, ...], np.ndarray] = {(): tile}
                times |= {(a,): tile * z for a, z in values.items()}
                for (by, vectors), result in zip(requests, results, strict=True):
                    weights = times[by] if len(by) < 2 else times[by[:1]] * values[by[1]]
                    result[rows] = weights @ vectors
            return results

        return product


class Line:
    """One ``absdiff`` on sorted values, in linear time.

    The sum over the points on one side of a point follows from that of its neighbour.
    """

    def __init__(self, term: int, gaps: np.ndarray) -> None:
        self._term, self._gaps = term, gaps
        self.size = len(gaps) + 1
        self.cost = 100.0 * self.size

    def at(self, gamma: np.ndarray) -> Product:
        upwards, downwards = (_Sweep(gamma[self._term], g) for g in (self._gaps, self._gaps[::-1]))

        def one(power: int, vectors: np.ndarray) -> np.ndarray:
            rows = np.ascontiguousarray(vectors.T)
            sides = upwards(rows, power)
            sides += downwards(rows[:, ::-1], power)[:, ::-1]
            if power == 0:
                sides -= rows  # Each point was on both of its own sides.
            return sides.T

        return lambda requests: [one(len(by), vectors) for by, vectors in requests]


class _Sweep:
    """``Σ_{j ≤ i} exp(γ d_ij) d_ij^power v_j`` along each row, by running sums.

    They are sums of ``exp(−γx) v``, so they start afresh wherever that would overflow.
    """

    def __init__(self, gamma: float, gaps: np.ndarray) -> None:
        self._gaps, exponents = gaps, gamma * np.append(0, gaps.cumsum())
        stretch = np.abs(exponents) // _LARGEST_EXPONENT
        starts = np.flatnonzero(np.diff(stretch, prepend=-1))
        self._stretches = list(pairwise([*starts, len(exponents)]))
        self._scale = np.exp(
            exponents - exponents[starts].repeat(np.diff([*starts, len(exponents)]))
        )
        self._carries = np.exp(exponents[starts[1:]] - exponents[starts[:-1]])
        self._inverse = 1 / self._scale

    def _accumulate(self, scaled: np.ndarray) -> np.ndarray:
        """Running sums, in place, of values that are divided by the scale."""
        for number, (start, end) in enumerate(self._stretches):
            if number:
                scaled[:, start] += scaled[:, start - 1] * self._carries[number - 1]
            np.cumsum(scaled[:, start:end], axis=1, out=scaled[:, start:end])
        return scaled

    def _shifted(self, scaled: np.ndarray) -> np.ndarray:
        """At each point, its left neighbour's sum times the gap between them."""
        shifted = np.zeros_like(scaled)
        np.multiply(scaled[:, :-1], self._gaps, out=shifted[:, 1:])
        shifted[:, [start for start, _ in self._stretches[1:]]] *= self._carries
        return shifted

    def __call__(self, rows: np.ndarray, power: int) -> np.ndarray:
        sums = self._accumulate(rows * self._inverse)
        if power == 1:
            sums = self._accumulate(self._shifted(sums))
        elif power == 2:  # (d + gap)² is d² + gap · (2d + gap).
            steps = self._shifted(sums)
            arriving = 2 * self._shifted(self._accumulate(steps.copy()))
            arriving[:, 1:] += steps[:, 1:] * self._gaps
            sums = self._accumulate(arriving)
        sums *= self._scale
        return sums


class Levels:
    """One ``same``: a constant plus a diagonal."""

    def __init__(self, term: int, own_value: np.ndarray) -> None:
        self._term, self._own = term, own_value[:, None]
        self.size = len(own_value)
        self.cost = 20.0 * self.size

    def at(self, gamma: np.ndarray) -> Product:
        own = np.exp(gamma[self._term] * self._own)

        def one(power: int, vectors: np.ndarray) -> np.ndarray:
            if power:
                return np.asarray(own * self._own**power * vectors)
            return np.asarray(vectors.sum(axis=0) + (own - 1) * vectors)

        return lambda requests: [one(len(by), vectors) for by, vectors in requests]


class Grid:
    """The Kronecker product of a long kernel of one term and a small table of the others."""

    def __init__(self, term: int, long: Kernel, small: Kernel) -> None:
        self._term, self._long, self._small = term, long, small
        self.size = long.size * small.size
        self.cost = long.cost * small.size + small.cost * long.size
        self.has_globe = isinstance(long, Globe)

    def at(self, gamma: np.ndarray) -> Product:
        long, small = self._long.at(gamma), self._small.at(gamma)
        rows, columns = self._small.size, self._long.size

        def halfway(by: tuple[int, ...], vectors: np.ndarray) -> Request:
            others = tuple(a for a in by if a != self._term)
            own = (self._term,) * (len(by) - len(others))
            (mixed,) = small([(others, vectors.reshape(rows, -1))])
            turned = mixed.reshape(rows, columns, -1).transpose(0, 2, 1).reshape(-1, columns)
            return own, turned.T

        def product(requests: Sequence[Request]) -> list[np.ndarray]:
            # A globe answers many requests in one pass. For the others, one at a time saves memory.
            batches = [requests] if self.has_globe else [[one] for one in requests]
            return [
                swept.T.reshape(rows, -1, columns).transpose(0, 2, 1).reshape(self.size, -1)
                for batch in batches
                for swept in long([halfway(*request) for request in batch])
            ]

        return product

    def exact(self) -> Grid:
        assert isinstance(self._long, Globe)
        return Grid(self._term, self._long.exact(), self._small)


class Sided:
    """A kernel between two sides, and 0 within each. Its profiles are those of one, then the other.

    ``forth`` runs from the first side to the second, and ``back`` is its transpose.
    """

    def __init__(self, forth: Kernel, back: Kernel) -> None:
        self._forth, self._back = forth, back
        self.size, self.cost = 2 * forth.size, 2 * forth.cost

    @classmethod
    def of(cls, forth: Kernel, covariates: Mapping[int, Covariate], n: int) -> Sided:
        if not any(c.has_direction for c in covariates.values()):
            return cls(forth, forth)
        return cls(forth, build_kernel({a: c.reversed() for a, c in covariates.items()}, n)[0])

    def at(self, gamma: np.ndarray) -> Product:
        forth = self._forth.at(gamma)
        back = forth if self._back is self._forth else self._back.at(gamma)
        first, second = slice(self._forth.size), slice(self._forth.size, None)

        def product(requests: Sequence[Request]) -> list[np.ndarray]:
            results = [np.zeros_like(vectors) for _, vectors in requests]
            for kernel, rows, columns in ((forth, first, second), (back, second, first)):
                # A community of ends lies on one side, so half of the columns are often empty.
                used = [np.flatnonzero(vectors[columns].any(axis=0)) for _, vectors in requests]
                wanted = [at for at, some in enumerate(used) if len(some)]
                answers = kernel(
                    [(requests[at][0], requests[at][1][columns, used[at]]) for at in wanted]
                )
                for at, answer in zip(wanted, answers, strict=True):
                    results[at][rows, used[at]] = answer
            return results

        return product

    def exact(self) -> Sided | None:
        forth = exact_twin(self._forth)
        back = forth if self._back is self._forth else exact_twin(self._back)
        return None if forth is None or back is None else Sided(forth, back)


class Masked:
    """A kernel that leaves out the pairs which nobody could report.

    Its profiles are the inner kernel's for ends that were heard, again for silent ones, which have
    pairs only with those, and last one for the ends that have no pairs.
    """

    def __init__(self, inner: Kernel) -> None:
        self._inner, self.size, self.cost = inner, 2 * inner.size + 1, 2 * inner.cost

    def profile(self, inner: np.ndarray, absence: np.ndarray) -> np.ndarray:
        return np.asarray(
            np.minimum(inner + self._inner.size * absence.astype(np.intp), self.size - 1)
        )

    def at(self, gamma: np.ndarray) -> Product:
        inner, size = self._inner.at(gamma), self._inner.size

        def product(requests: Sequence[Request]) -> list[np.ndarray]:
            to_all = inner([(by, v[:size] + v[size:-1]) for by, v in requests])
            to_heard = inner([(by, v[:size]) for by, v in requests])
            return [np.vstack([a, b, 0 * a[:1]]) for a, b in zip(to_all, to_heard, strict=True)]

        return product

    def exact(self) -> Masked | None:
        return None if (inner := exact_twin(self._inner)) is None else Masked(inner)


def exact_twin(kernel: Kernel) -> Kernel | None:
    """For a kernel that interpolates, the same one summed pair by pair."""
    if isinstance(kernel, Sided | Masked) or (isinstance(kernel, Grid) and kernel.has_globe):
        return kernel.exact()
    return None


def group_profiles(keys: Sequence[np.ndarray], n: int) -> tuple[np.ndarray, np.ndarray]:
    """Each node's profile, and one node of each profile."""
    profile, first = np.zeros(n, dtype=np.intp), np.zeros(1, dtype=np.intp)
    for key in keys:
        for column in key.reshape(n, -1).T:
            levels, codes = np.unique(column, return_inverse=True)
            combined = profile * len(levels) + codes
            _, first, profile = np.unique(combined, return_index=True, return_inverse=True)
    return profile, first


def build_kernel(covariates: Mapping[int, Covariate], n: int) -> tuple[Kernel, np.ndarray]:
    """The cheapest kernel for these terms, and each node's row in it."""
    profile, first = group_profiles([c.keys for c in covariates.values()], n)
    options: list[tuple[Kernel, np.ndarray]] = []
    if len(first) <= MAX_PROFILES:
        options.append((Table(covariates, first), profile))
    if len(first) > _SMALL_TABLE:
        for a, covariate in covariates.items():
            if covariate.term.shortcut:
                grid, cell = _grid(a, covariates, n)
                if grid and grid.size <= _GRID_PER_PROFILE * len(first) and grid.cost < 1e11:
                    options.append((grid, cell))
    if not options:
        raise TooManyProfilesError(
            f"The model is too large to fit: the nodes have {len(first):,} different values or "
            f"combinations of values for {listing(c.term.name for c in covariates.values())}, and "
            f"the limit is {MAX_PROFILES:,}. Round a finely measured attribute, or remove a term."
        )
    return min(options, key=lambda option: option[0].cost)


def _grid(term: int, covariates: Mapping[int, Covariate], n: int) -> tuple[Grid | None, np.ndarray]:
    covariate = covariates[term]
    position, nodes = group_profiles([covariate.keys], n)
    levels = covariate.keys[nodes]
    long: Kernel
    if covariate.of_chord is not None:
        if len(levels) > MAX_PROFILES:
            return None, position
        long = Globe(term, levels, covariate.of_chord)
    elif covariate.term.shortcut == "line":
        long = Line(term, covariate.between(nodes[:-1], nodes[1:]))
    else:
        long = Levels(term, (levels != MISSING_CODE).astype(float))
    others = {a: other for a, other in covariates.items() if a != term}
    profile, first = group_profiles([other.keys for other in others.values()], n)
    return Grid(term, long, Table(others, first)), profile * len(levels) + position
