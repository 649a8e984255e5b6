"""Places on the globe, cut into regions whose dealings with far ones can be interpolated.

A function of distance is smooth between two regions that lie well apart. So a region's places can
hand their weights to a small grid of *stand-ins*, by Chebyshev interpolation in latitude and
longitude, and the sum over pairs of places becomes one over pairs of stand-ins.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from pcabm.covariates.kinds.distance import on_sphere

# Together, these three keep each place's sum right to about nine digits.
_ORDER = 11  # Stand-ins along each side of a region.
_SEPARATION = 2.6  # They act towards regions that are this many half-lengths from its centre.
_WIDEST = 0.8  # Radians. Over more, the grid of latitude and longitude is too curved.
LEAF = 200  # Fewer places are not worth cutting in two.


@dataclass(eq=False)
class Region:
    """A box of latitude and longitude. Its places are the stretch ``places`` of their order."""

    places: slice
    angles: np.ndarray
    halves: list[Region] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.angles)

    @cached_property
    def _box(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.angles.min(axis=0), self.angles.max(axis=0)
        return (low + high) / 2, (high - low) / 2

    @cached_property
    def centre(self) -> np.ndarray:
        return on_sphere(self._box[0][None])[:, 0]

    @cached_property
    def sides(self) -> np.ndarray:
        """Half of its height and of its greatest width, on the unit sphere."""
        middle, half = self._box
        return np.asarray(half * [1, np.cos(max(abs(middle[0]) - half[0], 0))])

    @cached_property
    def has_stand_ins(self) -> bool:
        return len(self) > _ORDER**2 and bool(2 * self._box[1].max() <= _WIDEST)

    def stand_ins(self) -> tuple[np.ndarray, np.ndarray]:
        """Their angles, and the (places, stand-ins) shares in which places hand over weight."""
        (middle, half), knots = self._box, chebpts1(_ORDER)
        scaled = (self.angles - middle) / np.where(half > 0, half, 1)
        inverse = np.linalg.inv(chebvander(knots, _ORDER - 1))
        north, east = (chebvander(x, _ORDER - 1) @ inverse for x in scaled.T)
        grid = np.stack(np.meshgrid(knots, knots, indexing="ij"), axis=-1).reshape(-1, 2)
        return middle + half * grid, (north[:, :, None] * east[:, None, :]).reshape(len(self), -1)

    def clearance(self, other: Region) -> float:
        """The least angle from this region's centre to the other region, or to its antipodes.

        Great-circle distance has a kink at both.
        """
        angle = 2 * np.arcsin(min(np.linalg.norm(self.centre - other.centre) / 2, 1))
        return float(min(angle, np.pi - angle) - np.hypot(*other.sides))


def divide(angles: np.ndarray) -> tuple[Region, np.ndarray]:
    """The whole as a region of halves and halves of those; and the places' order in it."""
    ranks = np.arange(len(angles))

    def region(start: int, stop: int) -> Region:
        own = ranks[start:stop]
        cut = Region(slice(start, stop), angles[own])
        if stop - start > LEAF:
            along = cut.angles[:, cut.sides.argmax()]
            # Cutting at the middle of the box, not of the places, keeps a town in one piece.
            first = int(np.clip((along < (along.min() + along.max()) / 2).sum(), 1, len(own) - 1))
            own[:] = own[along.argsort(kind="stable")]
            cut.halves = [region(start, start + first), region(start + first, stop)]
            cut.angles = angles[own]
        return cut

    return region(0, len(angles)), ranks


Party = tuple[Region, bool]
"""A region, and whether its stand-ins act for it."""


def dealings(whole: Region, with_stand_ins: bool) -> Iterator[tuple[Party, Party]]:
    """Couples of regions that cover each unordered pair of places once."""
    waiting = [(whole, whole)]
    while waiting:
        a, b = waiting.pop()
        if a is b:
            if a.halves:
                first, second = a.halves
                waiting += [(first, first), (first, second), (second, second)]
            else:
                yield (a, False), (a, False)
            continue
        far = [
            with_stand_ins
            and one.has_stand_ins
            and one.clearance(other) >= _SEPARATION * one.sides.max()
            for one, other in ((a, b), (b, a))
        ]
        cuttable = [one for one, done in zip((a, b), far, strict=True) if one.halves and not done]
        if not cuttable:
            yield (a, far[0]), (b, far[1])
            continue
        wider = max(cuttable, key=lambda one: one.sides.max())
        waiting += [(half, b if wider is a else a) for half in wider.halves]
