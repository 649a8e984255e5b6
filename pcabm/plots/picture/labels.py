"""Names that never overlap, at any size or zoom.

Text keeps its size while the nodes move apart, so each label has a least *scale*, in pixels per
unit of the layout, from which it is clear of all the more important ones. That number is the
annotation's ``name``, followed on a community's badge by that community. The browser and the image
export show the labels that their scale allows.
"""

from __future__ import annotations

import html
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from pcabm.plots.picture.look import COMMUNITY, Look, Partition
from pcabm.plots.positions.placing import NOMINAL_PIXELS
from pcabm.plots.style import SLATE, ink_on, plain

Label = dict[str, Any]
FONT = '"Source Sans", Arial, sans-serif'
_NAME_SIZE = 12
_BADGE_SIZE = 13
_BADGE_PADDING = 3
# These widths are in letters.
_NAME_WIDTH = 26
_BADGE_WIDTH = 34
# It is good for a label to show from the first of these scales, and bad to miss the second.
_PHONE_SCALE = 120
_LAPTOP_SCALE = 195
_CELL = 5  # These are the pixels in a cell of the grid on which room for a badge is sought.
# Right, left, above and below the node, and then the four corners.
_SIDES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]])
_SIDE_LENGTHS = np.linalg.norm(_SIDES, axis=1, keepdims=True)
_ALONG_NAME = np.linspace(-0.9, 0.9, 7)[:, None]  # These spots are checked for nodes under it.
_ANCHORS = {1: "left", -1: "right", 0: "center"}


def text_width(text: str, size: float) -> float:
    """In pixels. It errs on the wide side, since the server cannot ask the browser's font."""

    def ems(sign: str) -> float:
        if unicodedata.east_asian_width(sign) in "WF" or sign in "MWmw@%…—":
            return 1.05 if not sign.isascii() else 0.86
        return 0.31 if sign in "iljtfrI.,:;'!|()/- " else 0.65 if sign.isupper() else 0.55

    return size * sum(map(ems, html.unescape(text)))


def least_scale(name: str) -> float:
    return float(name.split()[0])


def show_at(labels: Iterable[Label], scale: float) -> list[Label]:
    return [label | {"visible": bool(least_scale(label["name"]) <= scale)} for label in labels]


class Badge(NamedTuple):
    """A community's name on the drawing."""

    community: int
    text: str
    shade: str

    @classmethod
    def of(cls, partition: Partition, community: int, look: Look) -> Badge:
        shade = partition.colour(community) if look.colour_by == COMMUNITY else SLATE
        return cls(community, plain(partition.name(community), _BADGE_WIDTH), shade)

    @property
    def half(self) -> np.ndarray:
        """Half its width and height, in pixels. Bold letters are a little wider."""
        text = [1.06 * text_width(self.text, _BADGE_SIZE) / 2, _BADGE_SIZE * 0.65]
        return np.array(text) + _BADGE_PADDING + 2


class Labeller:
    """Places labels in order of importance, on a picture with nodes of these diameters."""

    def __init__(
        self,
        points: np.ndarray,
        diameters: np.ndarray,
        bounds: np.ndarray,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.labels: list[Label] = []
        self._bounds, self._tick = bounds, tick
        self._boxes = np.zeros((0, 7))  # the anchor, the offset and the half size; the least scale
        self._step = _CELL / NOMINAL_PIXELS
        self._grid = np.ceil((bounds[1] - bounds[0]) / self._step).astype(int) + 1
        area = self._density(points, np.square(diameters / _CELL))
        typical = diameters.sum() / max(len(diameters), 1)
        self._ink = ndimage.gaussian_filter(area, max(typical / _CELL / 3, 0.5)).clip(0, 1)
        self._points, self._weights = points, np.square(diameters)

    def _cells(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cells = (
            np.round((points - self._bounds[0]) / self._step).astype(int).clip(0, self._grid - 1)
        )
        return cells[..., 0], cells[..., 1]

    def _density(self, points: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        grid = np.zeros(self._grid)
        np.add.at(grid, self._cells(points), weights)
        return grid

    def _least_scales(
        self, anchors: np.ndarray, offsets: np.ndarray, half: np.ndarray
    ) -> np.ndarray:
        """The scale from which each candidate is inside the picture and clear of the rest."""
        boxes = self._boxes
        apart = anchors[:, None] - boxes[:, :2]
        apart = np.where(apart == 0, 1e-12, apart)
        shift, reach = offsets[:, None] - boxes[:, 2:4], half + boxes[:, 4:6]
        # On each axis, two boxes overlap while the scale lies between these.
        ends = (-reach - shift) / apart, (reach - shift) / apart
        low, high = np.minimum(*ends), np.maximum(*ends)
        first, last = np.maximum(low[..., 0], low[..., 1]), np.minimum(high[..., 0], high[..., 1])
        clear = np.where(last > np.maximum(first, boxes[:, 6]), last, 0).max(axis=1, initial=0)
        room = np.maximum([anchors - self._bounds[0], self._bounds[1] - anchors], 1e-9)
        inside = (np.array([half - offsets, half + offsets]) / room).max(axis=(0, 2))
        return np.asarray(np.maximum(clear, inside))

    def _place(
        self,
        anchors: np.ndarray,
        offsets: np.ndarray,
        half: np.ndarray,
        cost: np.ndarray,
        floor: float,
    ) -> tuple[int, Label]:
        """Take the candidate that shows soonest and costs least."""
        self._tick()
        scales = np.maximum(self._least_scales(anchors, offsets, half), floor)
        late = np.log(np.maximum(scales[:, None] / [_PHONE_SCALE, _LAPTOP_SCALE], 1)) @ [1, 4]
        best = int(np.argmin(late + cost))
        scale = float(np.ceil(scales[best]))
        self._boxes = np.vstack([self._boxes, [*anchors[best], *offsets[best], *half, scale]])
        x, y = anchors[best].round(4).tolist()
        self.labels.append(label := {"x": x, "y": y, "name": f"{scale:.0f}", "showarrow": False})
        return best, label

    def name(self, point: np.ndarray, diameter: float, text: str, floor: float = 0) -> Label:
        """A node's name, on the side where it covers least. It is hidden below scale ``floor``."""
        text = plain(" ".join(text.split()), _NAME_WIDTH)
        half = np.array([text_width(text, _NAME_SIZE) / 2 + 1, _NAME_SIZE * 0.6])
        gap = (diameter / 2 + 1) / _SIDE_LENGTHS
        offsets = _SIDES * (gap + half)
        along = _ALONG_NAME * [half[0], 0]
        covered = self._ink[self._cells(point + (offsets[:, None] + along) / NOMINAL_PIXELS)]
        cost = covered.mean(axis=1) * half[0] / 12 + 0.015 * np.arange(len(_SIDES))
        best, label = self._place(np.tile(point, (len(_SIDES), 1)), offsets, half, cost, floor)
        label |= {
            "text": text,
            "xanchor": _ANCHORS[_SIDES[best, 0]],
            "yanchor": "middle",
            "xshift": round(float(_SIDES[best, 0] * gap[best, 0]), 1),
            "yshift": round(float(offsets[best, 1]), 1),
            "borderpad": 0,
            "borderwidth": 0,
            "font": {"size": _NAME_SIZE, "family": FONT, "shadow": "auto"},
        }
        return label

    def badge_among(self, members: np.ndarray, diameters: np.ndarray, badge: Badge) -> None:
        """A community's name, close to the thick of its members and clear of nodes if it can be."""
        half = badge.half
        blur = np.clip(0.4 * members.std(axis=0).mean() / self._step, 6, 16)
        own, every = (
            ndimage.gaussian_filter(self._density(*nodes), blur, mode="constant")
            for nodes in ((members, np.square(diameters)), (self._points, self._weights))
        )
        covered = ndimage.uniform_filter(self._ink, np.ceil(2 * half / _CELL).astype(int) | 1)
        belongs = (own / own.max()) ** 0.3 * (own / (every + 1e-12)).clip(0, 1) ** 0.6
        # Among few nodes each one matters, and there is room beside them.
        shyness = np.clip(80 / np.sqrt(len(self._points)), 3.2, 7)
        cost = (shyness * np.sqrt(covered.clip(0)) - 2.5 * belongs).ravel()
        cost[own.ravel() == 0] = np.inf
        cells = np.argsort(cost)[:4000:3]
        anchors = self._bounds[0] + self._step * np.column_stack(
            np.unravel_index(cells, self._grid)
        )
        self._add_badge(badge, anchors, np.zeros_like(anchors), cost[cells])

    def badge_beside(self, centre: np.ndarray, radius: float, badge: Badge) -> None:
        """A community's name below its disc, or else above it, or else on it."""
        sides = np.tile([[0, -1], [0, 1], [0, 0]], (2, 1))
        # At the picture's edge, a long name has to reach inwards.
        inwards = np.sign(self._bounds[:, 0].mean() - centre[0]) * np.repeat([0, 0.7], 3)
        offsets = np.column_stack([inwards, sides[:, 1]]) * badge.half
        cost = np.array([0, 0.4, 0.8, 0.2, 0.6, 1])
        self._add_badge(badge, centre + radius * sides, offsets, cost)

    def badge_above(self, top: np.ndarray, badge: Badge) -> None:
        self._add_badge(badge, top[None], np.array([[0, badge.half[1] + 4]]), np.zeros(1))

    def _add_badge(
        self, badge: Badge, anchors: np.ndarray, offsets: np.ndarray, cost: np.ndarray
    ) -> None:
        best, label = self._place(anchors, offsets, badge.half, cost, 0)
        label |= {
            "text": badge.text,
            "xanchor": "center",
            "yanchor": "middle",
            "xshift": round(float(offsets[best, 0]), 1),
            "yshift": round(float(offsets[best, 1]), 1),
            "bgcolor": badge.shade,
            "borderpad": _BADGE_PADDING,
            "font": {
                "size": _BADGE_SIZE,
                "family": FONT,
                "color": ink_on(badge.shade),
                "weight": 600,
            },
            "captureevents": True,
            "name": f"{label['name']} {badge.community}",
        }
