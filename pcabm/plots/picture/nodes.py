"""The picture with a mark for each node."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcabm._text import count, level_name
from pcabm.covariates.defaults import node_names
from pcabm.graph.observation import group_codes, group_title
from pcabm.network import Network, folded_ties, form_of
from pcabm.network_views import layer_named
from pcabm.plots.picture import lines, marks
from pcabm.plots.picture.canvas import Canvas, Emphasis, bounds_of
from pcabm.plots.picture.labels import Badge, Labeller
from pcabm.plots.picture.look import MODE, Look, Partition
from pcabm.plots.picture.tooltips import tooltips
from pcabm.plots.positions.maps import Map
from pcabm.plots.positions.placing import NOMINAL_PIXELS, filling
from pcabm.plots.style import GREY, PALETTE, SLATE, faded, plain

_VECTOR_NODES = 5000  # Above this, WebGL draws the nodes.
_ALL_NAMED = 130  # A larger picture names its leading nodes, and more of them as one zooms in.
_LEADERS = 14
_MOST_NAMES = 130
_MOST_BADGES = 30
_MOST_TITLES = 60
_MOST_PICKED = 2000  # ties
_MOST_FULL_TITLES = 12
_CROWDED_TILES = 300
_HALF_SIZES = 1.2, 0.85  # These are of one group that is drawn large.
_DIMMED = 0.14


class NodePicture(Canvas):
    """A network drawn at given positions, or on a map.

    Each point's ``customdata`` is its node's position in the network, and ``shown`` marks the nodes
    that are drawn. ``tick`` is called often while it is made.
    """

    def __init__(
        self,
        network: Network,
        place: np.ndarray | Map,
        partition: Partition | None,
        look: Look,
        height: int = 600,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.network, self.partition, self.look = network, partition, look
        positions = place.positions if isinstance(place, Map) else place
        counted = network.degree > 0 if partition is None else partition.labels.notna()
        self.hidden = ~counted.to_numpy() & (not look.left_out) & bool(counted.any())
        groups, self._tied = form_of(network).groups, layer_named(network, look.layer)
        self._inside = np.ones(network.n_nodes, dtype=bool)
        if groups is not None and look.group is not None:
            self._inside = groups == look.group
            positions = np.where(self._inside[:, None], positions, np.nan)
            self.hidden &= self._inside
            if not isinstance(place, Map):
                positions = filling(positions, np.flatnonzero(self._inside & ~self.hidden))
                positions *= _HALF_SIZES
        self._is_tiled = groups is not None and look.group is None and not isinstance(place, Map)
        self.shown = ~np.isnan(positions).any(axis=1) & ~self.hidden
        # Nodes are rounded as the ends of ties are, or the two would part in a nearly flat layout.
        self.placed = positions.round(4)
        self._names = node_names(network, look.name_by)
        self._colours = marks.colours(network, partition, look.colour_by, self.shown, binned=False)
        self._sizes = marks.diameters(network, partition, look, self.shown)
        if self._is_tiled and self.shown.sum() > _CROWDED_TILES:
            self._sizes = (0.7 * self._sizes).round(1)
        self._shades = np.full(network.n_nodes, GREY, dtype=object)
        for group in self._colours:
            self._shades[group.members] = group.shade
        tick()
        tiles = int(groups.max()) + 1 if groups is not None and self._is_tiled else 1
        drawn = self._tied, self.placed, self.shown, self._shades, look
        shapes, notes = lines.ties(*drawn, tiles=tiles)
        corners = self.placed[self.shown]
        if isinstance(place, Map):
            self._sizes = (0.8 * self._sizes).round(1)
            corners = np.vstack([corners, place.frames.reshape(-1, 2)])
            outlines = np.concatenate([place.borders, place.frames])
            shapes = lines.stroke(outlines, faded(GREY, 0.8), 0.9) + shapes
            if len(place.frames):
                notes.append("Far-off places are in the boxes, at other scales.")
        if self._is_tiled:
            corners = np.vstack([corners, *(np.add(at, [0, 0.12]) for _, at in self._titles())])
        self.bounds = bounds_of(corners, 0.03 if isinstance(place, Map) else 0.06)
        tick()
        self._members, traces = self._traces()
        labeller = Labeller(self.placed[self.shown], self._sizes[self.shown], self.bounds, tick)
        if self._is_tiled:
            how = "Click a group's name" if (titles := self._titles()) else "Choose a group above"
            self.hint = f"{how} to open it large."
            for badge, anchor in titles:
                labeller.badge_above(anchor, badge)
        else:
            self._add_badges(labeller)
            self._add_names(labeller, np.flatnonzero(self.shown))
        self.labels, self.note = labeller.labels, " ".join([*self._notes_on_nodes(), *notes])
        self.build_figure(traces, shapes, height)

    def _titles(self) -> list[tuple[Badge, np.ndarray]]:
        """Each group's name and the top of its drawing. A click gives minus its number."""
        groups, titles = self.network.groups, []
        assert groups is not None
        codes, levels = group_codes(groups)
        drawn = np.unique(codes[self.shown & (codes >= 0)]).tolist()
        for code in drawn if len(drawn) <= _MOST_TITLES else ():
            points = self.placed[self.shown & (codes == code)]
            top = np.array([(points[:, 0].min() + points[:, 0].max()) / 2, points[:, 1].max()])
            is_crowded = len(levels) > _MOST_FULL_TITLES
            name = level_name(levels[code]) if is_crowded else group_title(groups, levels[code])
            titles.append((Badge(-1 - code, plain(name, 18), SLATE), top))
        return titles

    def _notes_on_nodes(self) -> list[str]:
        notes, hidden = [], int(self.hidden.sum())
        if hidden:
            why = "without ties" if self.partition is None else "that the fit left out"
            notes.append(f"{count(hidden, 'node')} {why} {'is' if hidden == 1 else 'are'} hidden.")
        if (drawn := self.shown.sum()) + hidden < self._inside.sum():
            notes.append(
                f"The layout has a place for {drawn:,} of the {self.network.n_nodes:,} nodes."
            )
        if self.network.two_mode and self.look.shape_by not in (None, MODE):
            notes.append("Nodes of mode 2 have a heavy outline.")
        return notes

    def _traces(self) -> tuple[list[np.ndarray | None], list[Any]]:
        """The nodes of each trace, and the traces. Those without nodes are keys in the legend."""
        network, look = self.network, self.look
        shape_by = MODE if look.shape_by is None and network.two_mode else look.shape_by
        by_shape = marks.shapes(network, self.partition, shape_by, self.shown)
        symbols = np.full(network.n_nodes, "circle", dtype=object)
        for group in by_shape:
            symbols[group.members] = group.marker["symbol"]
        is_vector = self.shown.sum() <= _VECTOR_NODES
        rim = (
            is_vector * round(0.05 * float(self._sizes[self.shown].mean()), 2)
            if self.shown.any()
            else 0
        )
        heavy = form_of(network).second if shape_by != MODE else None
        text = tooltips(network, self.partition, self._names, self.shown)
        opacities = marks.opacities(self.partition, look.colour_by)

        def is_listed(group: marks.Group) -> bool:
            """Among many groups, the colours of communities repeat, and a legend would mislead."""
            return bool(group.name) and not (self._is_tiled and group.community)

        members: list[np.ndarray | None] = []
        traces, keys = [], []
        for group in (group for group in self._colours if group.members.any()):
            nodes = np.flatnonzero(group.members)
            outline: dict[str, Any] = {"width": rim, "color": "rgba(255,255,255,0.6)"}
            if heavy is not None:
                outline = {"width": np.where(heavy[nodes], 2.5, 0), "color": SLATE}
            opacity = 1 if opacities is None else opacities[nodes]
            marker = {
                "size": self._sizes[nodes],
                "line": outline,
                "opacity": opacity,
            } | group.marker
            if by_shape and marker.get("symbol") != "circle-open":
                marker["symbol"] = symbols[nodes].tolist()
                keys.append(group._replace(marker={"color": group.shade}))
            members.append(nodes)
            traces.append(
                (go.Scatter if is_vector else go.Scattergl)(
                    x=self.placed[nodes, 0].astype(np.float32),
                    y=self.placed[nodes, 1].astype(np.float32),
                    mode="markers",
                    name=group.name,
                    meta=group.community,
                    showlegend=is_listed(group) and isinstance(marker.get("symbol", ""), str),
                    marker=marker,
                    unselected={"marker": {"opacity": _DIMMED}},
                    customdata=nodes.tolist(),
                    text=text[nodes],
                    hovertemplate="%{text}<extra></extra>",
                )
            )
        for key in (key for key in [*keys, *by_shape] if is_listed(key) and key.members.any()):
            members.append(None)
            style = {"name": key.name, "meta": key.community, "marker": key.marker | {"size": 9}}
            traces.append(go.Scatter(x=[None], y=[None], mode="markers", showlegend=True, **style))
        for name, shade in lines.overlay(self._tied).items():
            members.append(None)
            line = {"color": shade, "width": 3}
            traces.append(go.Scatter(x=[None], y=[None], mode="lines", name=plain(name), line=line))
        return members, traces

    def _labeller(self) -> Labeller:
        return Labeller(self.placed[self.shown], self._sizes[self.shown], self.bounds)

    def _add_badges(self, labeller: Labeller, only: int | None = None) -> None:
        if self.partition is None or not self.look.community_names:
            return
        labels = self.partition.labels.where(self.shown)
        largest = labels.value_counts().index[:_MOST_BADGES].tolist()
        for c in [only] if only else largest * (len(largest) > 1):
            members = np.flatnonzero(labels.eq(c).fillna(False).to_numpy(dtype=bool))
            name, sizes = self.partition.name(c), self._sizes[members]
            # A community that is named after a member is labelled near that member.
            namesake = [name.endswith(f" {one}") for one in self._names.to_numpy()[members]]
            sizes = np.where(namesake, np.linalg.norm(sizes), sizes)
            if len(members):
                badge = Badge.of(self.partition, c, self.look)
                labeller.badge_among(self.placed[members], sizes, badge)

    def _add_names(self, labeller: Labeller, nodes: np.ndarray) -> None:
        """Each community's leader comes first, then each one's second, and so on."""
        if not self.look.node_names:
            return
        order = nodes[np.argsort(-self.network.strength.to_numpy()[nodes], kind="stable")]
        first = _LEADERS
        if self.partition is not None:
            labels = self.partition.labels.iloc[order].fillna(0)
            places = labels.groupby(labels.to_numpy()).cumcount().to_numpy()
            order, first = order[np.argsort(places, kind="stable")], max(first, labels.nunique())
        for rank, node in enumerate(order[:_MOST_NAMES].tolist()):
            is_early = len(nodes) <= _ALL_NAMED or rank < first
            floor = 0 if is_early else 1.15 * NOMINAL_PIXELS * np.sqrt(rank / first)
            labeller.name(self.placed[node], self._sizes[node], self._names.iloc[node], floor)

    def emphasise(self, nodes: np.ndarray, community: int | None = None) -> Emphasis:
        """Pick out the nodes at these positions, with their names and the ties among them."""
        labeller = self._labeller()
        if community is not None:
            self._add_badges(labeller, community)
        among = np.isin(np.arange(len(self.shown)), nodes) & self.shown
        self._add_names(labeller, np.flatnonzero(among))
        ties = lines.ties(self._tied, self.placed, among, self._shades, self.look, _MOST_PICKED)
        return Emphasis(self._points(nodes), labeller.labels, ties[0])

    def emphasise_node(self, node: int) -> Emphasis | None:
        if not self.shown[node]:
            return None
        network, labeller, here = self._tied, self._labeller(), self.placed[node]
        row = folded_ties(network)[[node]]
        around, weights = (part[self.shown[row.indices]] for part in (row.indices, row.data))
        ring = self._sizes[node] / 2 + 5
        if self.look.node_names:
            labeller.name(here, 2 * ring, self._names.iloc[node])["font"]["weight"] = 600
        self._add_names(labeller, around)
        segments = np.stack([np.tile(here, (len(around), 1)), self.placed[around]], axis=1)
        shade, shapes = self._shades[node], []
        classes = lines.width_classes(weights) * (self.look.weighted_ties and network.is_weighted)
        alpha = float(np.clip(8 / np.sqrt(len(around) + 1), 0.4, 0.9))
        for grade in np.unique(classes):
            shapes += lines.stroke(segments[classes == grade], faded(shade, alpha), 1.3 + grade)
        if network.directed and len(around):
            ends = np.full(len(around), node)
            sent, received = (
                network.adjacency[ends, around] > 0,
                network.adjacency[around, ends] > 0,
            )
            arrows = np.concatenate([segments[sent], segments[received, ::-1]])
            shapes += lines.stroke(lines.arrowheads(arrows, 0.036), shade, 1.6)
        circle = {"type": "circle", "xanchor": float(here[0]), "yanchor": float(here[1])}
        circle |= {"xsizemode": "pixel", "ysizemode": "pixel", "line": {"color": shade, "width": 2}}
        shapes.append(circle | {"x0": -ring, "x1": ring, "y0": -ring, "y1": ring})
        return Emphasis(self._points(np.append(around, node)), labeller.labels, shapes)

    def _points(self, nodes: np.ndarray) -> list[list[int] | None]:
        return [
            None if members is None else np.flatnonzero(np.isin(members, nodes)).tolist()
            for members in self._members
        ]

    def ringed(self, ids: pd.Index, name: str) -> go.Figure:
        """The figure with a circle around each of these nodes, and no names but the groups'."""
        nodes = self.network.nodes.index.get_indexer(ids)
        nodes = nodes[nodes >= 0][self.shown[nodes[nodes >= 0]]]
        marker = {"symbol": "circle-open", "size": self._sizes[nodes] + 6, "color": PALETTE[5]}
        x, y = self.placed[nodes].T
        rings = go.Scatter(x=x, y=y, mode="markers", marker=marker, name=name, hoverinfo="skip")
        drawn = self.figure if self._is_tiled else self.bare
        return go.Figure(drawn).add_trace(rings) if len(nodes) else drawn
