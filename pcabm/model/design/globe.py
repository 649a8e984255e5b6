"""The kernel of one distance term, in nearly linear time. See :mod:`.regions` for the idea."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcabm._threads import in_threads, slices
from pcabm.covariates.kinds.distance import on_sphere
from pcabm.model.design.products import KEPT_ENTRIES, TILE_ENTRIES, Product, Request
from pcabm.model.design.regions import Party, Region, dealings, divide

_KEPT_ENTRIES = 3 * KEPT_ENTRIES
_ENTRIES_EACH = 2500  # A place deals with about this many others, or stand-ins.
_OVERHEAD_NS = 1e6
_SHARES = 4  # The tiles are dealt into this many shares, for however many threads there are.


class _Tile(NamedTuple):
    """Pairs between a stretch of points and some others. The first ``own`` of those are itself."""

    rows: slice
    columns: np.ndarray
    own: int


class _Plan(NamedTuple):
    """Places in the order of their regions, followed by the stand-ins, and the pairs to visit."""

    ranks: np.ndarray
    points: np.ndarray
    handovers: list[tuple[slice, slice, np.ndarray]]
    tiles: list[_Tile]


class Globe:
    """``exp(γ z)`` between places, where z is a function of their distance.

    If it is ``exact``, it visits every pair afresh for each product, and keeps nothing.
    """

    def __init__(
        self,
        term: int,
        degrees: np.ndarray,
        of_chord: Callable[[np.ndarray], np.ndarray],
        exact: bool = False,
    ) -> None:
        self._term, self._degrees, self._of_chord = term, degrees, of_chord
        self.size, self._is_exact = len(degrees), exact
        self._latest: tuple[float, list[np.ndarray]] | None = None
        entries = self.size * min(self.size / 2, _ENTRIES_EACH)
        self.cost = _OVERHEAD_NS + 2 * entries + 10 * max(entries - _KEPT_ENTRIES, 0)

    def __reduce__(self) -> tuple[type[Globe], tuple[object, ...]]:
        """A worker remakes the tables in less time than they would take to send."""
        return Globe, (self._term, self._degrees, self._of_chord, self._is_exact)

    def exact(self) -> Globe:
        return Globe(self._term, self._degrees, self._of_chord, exact=True)

    @cached_property
    def _plan(self) -> _Plan:
        angles = np.radians(self._degrees)
        whole, ranks = divide(angles)
        points, handovers, taken = [angles[ranks]], [], self.size
        stand_ins: dict[Region, slice] = {}

        def stretch(party: Party) -> slice:
            nonlocal taken
            region, is_far = party
            if is_far and region not in stand_ins:
                grid, shares = region.stand_ins()
                stand_ins[region], taken = slice(taken, taken + len(grid)), taken + len(grid)
                points.append(grid)
                handovers.append((region.places, stand_ins[region], shares))
            return stand_ins[region] if is_far else region.places

        partners: dict[tuple[int, int], list[slice]] = defaultdict(list)
        for couple in dealings(whole, not self._is_exact):
            rows, columns = sorted(map(stretch, couple), key=lambda part: part.start)
            partners[rows.start, rows.stop].append(columns)
        tiles = [t for rows, parts in partners.items() for t in _tiles(slice(*rows), parts)]
        return _Plan(ranks, on_sphere(np.vstack(points)), handovers, tiles)

    def _compute(self, tile: _Tile) -> np.ndarray:
        squares = np.zeros((tile.rows.stop - tile.rows.start, len(tile.columns)))
        for axis in self._plan.points:
            gaps = axis[tile.rows, None] - axis[tile.columns]
            squares += np.square(gaps, out=gaps)
        return self._of_chord(np.sqrt(squares, out=squares))

    @cached_property
    def _values(self) -> list[np.ndarray]:
        """z on as many of the tiles as there is room for."""
        tiles = [] if self._is_exact else self._plan.tiles
        sizes = np.cumsum([(t.rows.stop - t.rows.start) * len(t.columns) for t in tiles])
        return in_threads(self._compute, tiles[: sizes.searchsorted(_KEPT_ENTRIES, side="right")])

    def _weights(self, gamma: float) -> list[np.ndarray]:
        """The kernel on those tiles. Only the latest is kept, since many exposures stay alive."""
        if (latest := self._latest) is None or latest[0] != gamma:
            self._latest = latest = None
            self._latest = latest = gamma, in_threads(lambda z: np.exp(gamma * z), self._values)
        return latest[1]

    def at(self, gamma: np.ndarray) -> Product:
        return lambda requests: self._product(float(gamma[self._term]), requests)

    def _product(self, gamma: float, requests: Sequence[Request]) -> list[np.ndarray]:
        if not requests:
            return []
        plan, values, weights = self._plan, self._values, self._weights(gamma)
        powers = np.concatenate([np.full(v.shape[1], len(by)) for by, v in requests])
        given = np.zeros((plan.points.shape[1], len(powers)))
        given[: self.size] = np.hstack([vectors for _, vectors in requests])[plan.ranks]
        for places, stand_ins, shares in plan.handovers:
            given[stand_ins] = shares.T @ given[places]
        by_power = [given.compress(powers == power, axis=1) for power in range(powers.max() + 1)]

        def share(first: int) -> list[np.ndarray]:
            sums = [np.zeros_like(vectors) for vectors in by_power]
            for number in range(first, len(plan.tiles), _SHARES):
                tile, is_kept = plan.tiles[number], number < len(values)
                z = values[number] if is_kept else self._compute(tile)
                kernel = weights[number] if is_kept else np.exp(gamma * z)
                for power, (vectors, total) in enumerate(zip(by_power, sums, strict=True)):
                    kernel = kernel * z if power else kernel
                    if vectors.size:
                        _add_product(total, kernel, tile, vectors)
            return sums

        received = np.zeros_like(given)
        for sums in in_threads(share, range(_SHARES)):
            for power, total in enumerate(sums):
                received[:, powers == power] += total
        for places, stand_ins, shares in plan.handovers:
            received[places] += shares @ received[stand_ins]
        result = np.empty((self.size, len(powers)))
        result[plan.ranks] = received[: self.size]
        return np.hsplit(result, np.cumsum([v.shape[1] for _, v in requests[:-1]], dtype=int))


def _tiles(rows: slice, partners: list[slice]) -> list[_Tile]:
    height = rows.stop - rows.start
    own = height * (rows in partners)
    partners = sorted(partners, key=lambda part: part != rows)
    columns = np.concatenate([np.arange(part.start, part.stop) for part in partners])
    parts = slices(len(columns), max(TILE_ENTRIES // height, height))
    return [_Tile(rows, columns[part], own * (part.start == 0)) for part in parts]


def _add_product(total: np.ndarray, kernel: np.ndarray, tile: _Tile, vectors: np.ndarray) -> None:
    """Each pair is listed once, and acts both ways."""
    total[tile.rows] += kernel @ vectors.take(tile.columns, axis=0)
    total[tile.columns[tile.own :]] += kernel[:, tile.own :].T @ vectors[tile.rows]
