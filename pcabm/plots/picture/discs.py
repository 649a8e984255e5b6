"""The picture with one disc for each community, and a line for the ties between two."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import plotly.graph_objects as go
from scipy import sparse

from pcabm._text import count, percent
from pcabm.network import Network
from pcabm.plots.picture import lines, marks
from pcabm.plots.picture.canvas import Canvas, Emphasis, bounds_of
from pcabm.plots.picture.labels import Badge, Labeller
from pcabm.plots.picture.look import Look, Partition
from pcabm.plots.positions.placing import DISC_GAP, NOMINAL_PIXELS, community_discs
from pcabm.plots.style import GREY, faded, plain

_WIDEST = 16  # in pixels
_FAINTEST = 0.6
_ARC_STEPS = 72


class DiscPicture(Canvas):
    """Each disc's area goes with its nodes. Coloured by an attribute, it is a pie of its values.

    A point's ``customdata`` is the negative of its community.
    """

    def __init__(
        self,
        network: Network,
        force: np.ndarray,
        partition: Partition,
        look: Look,
        height: int = 600,
    ) -> None:
        labels = partition.labels.fillna(0).to_numpy(dtype=int)
        centres, radii = (part[1:] for part in community_discs(force, partition.labels, DISC_GAP))
        k, n, reach = len(radii), len(labels), radii[:, None]
        corners = np.vstack([centres - reach, centres + reach])
        unit = (np.ptp(corners, axis=0) / [2.4, 1.8]).max()
        self._centres, self._radii = centres / unit, radii / unit
        self.bounds = bounds_of(corners / unit, 0.08)
        belongs = sparse.csr_array((np.ones(n), (np.arange(n), labels)), shape=(n, k + 1))[:, 1:]
        adjacency = network.adjacency if look.weighted_ties else network.adjacency.sign()
        self._flows = (belongs.T @ adjacency @ belongs).toarray()
        self._directed, self._look = network.directed, look

        groups = marks.colours(network, partition, look.colour_by, labels > 0, binned=True)
        sizes = np.bincount(labels, minlength=k + 1)[1:]
        inside = np.diag(self._flows) / np.maximum(self._flows.sum(axis=1), 1e-300)
        tips = [
            f"<b>{plain(partition.name(c))}</b><br>{count(sizes[c - 1], 'node')}"
            + ("" if network.two_mode else f"<br>{percent(inside[c - 1])} of its ties stay inside")
            for c in range(1, k + 1)
        ]
        targets = go.Scatter(
            dict(zip("xy", self._centres.T, strict=True)),
            mode="markers",
            marker={
                "size": 2 * NOMINAL_PIXELS * self._radii,
                "color": faded(GREY, 0),
                "line_width": 0,
            },
            customdata=(-np.arange(1, k + 1)).tolist(),
            text=tips,
            hovertemplate="%{text}<extra></extra>",
            showlegend=False,
        )
        traces = [*self._wedges(groups, labels, sizes), targets]
        labeller = Labeller(self._centres, np.zeros(k), self.bounds)
        for c in range(1, k + 1 if look.community_names else 0):
            badge = Badge.of(partition, c, look)
            labeller.badge_beside(self._centres[c - 1], self._radii[c - 1], badge)
        self.labels = labeller.labels
        self.note = (
            "A disc's area goes with its nodes, and a line's width with the ties between two "
            "communities. The faintest lines are left out."
            + (" Each direction has a line and an arrow." if network.directed else "")
        )
        links = self._links(np.ones((k, k), bool))
        self.build_figure(traces, links, height)

    def _wedges(
        self, groups: list[marks.Group], labels: np.ndarray, sizes: np.ndarray
    ) -> list[go.Scatter]:
        turned, traces = defaultdict[int, float](float), []
        for group in (group for group in groups if group.members.any()):
            outline: list[complex] = []
            for c, members in enumerate(np.bincount(labels[group.members])[1:]):
                if share := members / sizes[c]:
                    turns = turned[c] + np.linspace(0, share, 2 + int(share * _ARC_STEPS))
                    centre, turned[c] = complex(*self._centres[c]), turns[-1]
                    arc = centre + self._radii[c] * 1j * np.exp(-2j * np.pi * turns)
                    outline += [*arc, *([centre] if share < 1 else []), complex(np.nan, np.nan)]
            style = {"fillcolor": group.shade, "name": group.name, "meta": group.community}
            x, y = np.real(outline).round(4), np.imag(outline).round(4)
            traces.append(
                go.Scatter(
                    x=x,
                    y=y,
                    mode="none",
                    fill="toself",
                    hoverinfo="skip",
                    showlegend=bool(group.name),
                    **style,
                )
            )
        return traces

    def _links(self, wanted: np.ndarray, alpha: float = 0.55) -> list[lines.Shape]:
        flows = self._flows * (1 - np.eye(len(wanted)))
        widths = _WIDEST * self._look.tie_scale * flows / max(flows.max(), 1e-300)
        drawn, shapes = wanted & (widths >= _FAINTEST), []
        for a, b in zip(*np.nonzero(drawn if self._directed else np.triu(drawn)), strict=True):
            along = self._centres[b] - self._centres[a]
            along /= np.linalg.norm(along)
            aside = self._directed * (widths[a, b] / 2 + 3) / NOMINAL_PIXELS * along[::-1] * [1, -1]
            rims = 0.9 * np.outer([self._radii[a], -self._radii[b]], along)
            segment = (self._centres[[a, b]] + rims + aside)[None]
            shapes += lines.stroke(segment, faded(GREY, alpha), widths[a, b])
            if self._directed:
                head = lines.arrowheads(segment, 0.04 + 1.3 * widths[a, b] / NOMINAL_PIXELS)
                shapes += lines.stroke(head, faded(GREY, 1), 2)
        return shapes

    def emphasise(self, nodes: np.ndarray, community: int | None = None) -> Emphasis | None:
        """Pick out one community's lines. Single nodes have no place here."""
        if community is None:
            return None
        own = np.arange(1, len(self._radii) + 1) == community
        shapes = self._links(own[:, None] | own, 0.9)
        return Emphasis([None] * len(self.bare.data), self.labels, shapes)
