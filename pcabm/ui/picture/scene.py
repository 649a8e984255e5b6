"""What one page draws: the picture as it is chosen, and what is picked out in it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pcabm.analysis.portraits.describing import Portraits, names_without_nodes
from pcabm.covariates.defaults import node_names
from pcabm.model.results.fit import Fit
from pcabm.network import Network, form_of, layer_networks
from pcabm.plots.picture.canvas import Canvas, Emphasis, View, as_seen
from pcabm.plots.picture.discs import DiscPicture
from pcabm.plots.picture.look import COMMUNITY, Look, Partition
from pcabm.plots.picture.nodes import NodePicture
from pcabm.plots.positions import placing
from pcabm.plots.positions.maps import Map, draw_map
from pcabm.ui.picture.options import Options
from pcabm.ui.server import priority
from pcabm.ui.server.cache import (
    content_key,
    fit_key,
    network_key,
    once,
    prefetch,
    shared,
    ties_key,
)
from pcabm.ui.server.session import workspace
from pcabm.ui.state.state import Entry
from pcabm.ui.widgets.text import swatch_key

if TYPE_CHECKING:
    import plotly.graph_objects as go


_BY_FIT: tuple[placing.Layout, ...] = ("community", "adjusted")
_SMALL = 2000  # nodes


class Pick(NamedTuple):
    """A node's ID, several IDs, or a community's colour, which outlasts a refit.

    Nodes that are picked because they ``"moved"`` stay so only until the next fit.
    """

    kind: Literal["node", "nodes", "moved", "community"]
    what: Any


def _laid_out(key: Hashable, lay_out: Callable[[], np.ndarray]) -> np.ndarray:
    return shared(key, lay_out, waiting="Laying out the network")


def force_positions(network: Network) -> np.ndarray:
    """Keyed by the ties, so that fits and added attributes leave the picture where it is."""
    study = [content_key(form_of(network).groups), *map(ties_key, layer_networks(network).values())]
    return _laid_out(("force", ties_key(network), *study), lambda: placing.force_layout(network))


def fixed_place(network: Network, on_map: bool) -> np.ndarray | Map:
    if on_map:
        return shared(("map", network_key(network)), lambda: draw_map(network))
    return force_positions(network)


def portraits_of(fit: Fit, name_by: Hashable, ready: Portraits | None = None) -> Portraits:
    """``ready`` ones, from the fit's job, are kept for whoever asks later."""

    def describe() -> Portraits:
        portraits = ready or Portraits(fit, node_names(fit.network, name_by))
        _ = portraits.names, portraits.verdict  # Those who wait for it then find these done.
        return portraits

    return shared(("portraits", fit_key(fit), tuple(fit.names.items()), name_by), describe)


def portraits_for(fit: Fit, look: Look) -> Portraits:
    """With the nodes' names off, no community is named after a member either."""
    portraits = portraits_of(fit, look.name_by)
    if look.node_names or names_without_nodes(portraits) == portraits.names:
        return portraits
    return portraits_of(fit.with_names(names_without_nodes(portraits)), look.name_by)


@dataclass(frozen=True, eq=False)
class Scene:
    network: Network
    entry: Entry | None = None

    @classmethod
    def of(cls, entry: Entry) -> Scene:
        return cls(entry.fit.network, entry)

    @once
    def options(self) -> Options:
        return Options(self.network, self.entry.fit if self.entry else None)

    @once
    def names(self) -> pd.Series:
        network, name_by = self.network, self.options.look.name_by
        return shared(
            ("names", network_key(network), name_by), lambda: node_names(network, name_by)
        )

    @once
    def portraits(self) -> Portraits:
        assert self.entry is not None
        return portraits_for(self.entry.fit, self.options.look)

    @once
    def named_fit(self) -> Fit:
        """The fit with a name for every community, as figures and files should have it."""
        assert self.entry is not None
        return self.entry.fit.with_names(self.portraits.names)

    @once
    def partition(self) -> Partition | None:
        if self.entry is None:
            return None
        return Partition.of(self.entry.fit, self.entry.slots, self.portraits.names)

    @property
    def arranged_for(self) -> Fit | None:
        """The fit that a layout by community or by adjusted ties follows. What if leaves it be."""
        if self.entry is None or self.options.layout not in _BY_FIT:
            return None
        space = workspace()
        steps = [entry for entry in [*space.trail, self.entry] if entry.fit.network is self.network]
        asked = (entry for entry in steps if entry.id == space.scratch.get("arranged for"))
        return next(asked, steps[0]).fit

    @property
    def _layout_key(self) -> Hashable:
        fit = self.entry.fit if self.entry and self.options.layout == "discs" else self.arranged_for
        return self.options.layout, fit and fit_key(fit)

    @once
    def _place(self) -> np.ndarray | Map:
        layout, fit = self.options.layout, self.arranged_for
        if fit is None:
            return fixed_place(self.network, layout == "map")
        force = force_positions(self.network) if layout == "community" else None
        return _laid_out(self._layout_key, lambda: placing.positions(fit, layout, force))

    @property
    def positions(self) -> np.ndarray:
        """Of every node. A picture of discs has none, and gives the force layout's."""
        return self._place.positions if isinstance(self._place, Map) else self._place

    @once
    def picture(self) -> Canvas:
        return shared(*self._drawing())

    def _drawing(self) -> tuple[Hashable, Callable[[], Canvas]]:
        """The picture's key, and a function that draws it without the session."""
        network, look, partition = self.network, self.options.look, self.partition
        draw: Callable[[], Canvas]
        if partition and self.options.layout == "discs":
            draw = partial(DiscPicture, network, self.positions, partition, look)
        else:
            draw = partial(
                NodePicture, network, self._place, partition, look, tick=priority.give_way
            )
        shown = self.entry and (self.portraits, tuple(self.entry.slots.values()))
        return ("picture", network_key(network), shown, self._layout_key, look), draw

    def look_ahead(self) -> None:
        """For a small fit, start on the other layouts and on the Network page's picture."""
        if self.entry is None or self.network.n_nodes > _SMALL or workspace().trail:
            return
        fit, network = self.entry.fit, self.network
        if self.options.layout in ("force", "map"):
            prefetch(*Scene(network)._drawing())
            force = force_positions(network) if self.options.layout == "force" else None
            for layout in _BY_FIT:
                prefetch((layout, fit_key(fit)), partial(placing.positions, fit, layout, force))

    @property
    def pick(self) -> Pick | None:
        """What is picked, while the picture still has it."""
        pick: Pick | None = workspace().scratch.get(f"{self.options.page} pick")
        if (
            pick
            and pick.kind == "moved"
            and workspace().scratch["picked in"] != workspace().state.shown
        ):
            return None
        if pick and pick.kind == "community":
            return pick if self.entry and pick.what in self.entry.slots.values() else None
        return pick if pick and len(self._positions_of(pick)) else None

    def choose(self, pick: Pick | None) -> None:
        workspace().scratch[f"{self.options.page} pick"] = pick
        workspace().scratch["picked in"] = workspace().state.shown

    def choose_community(self, community: int) -> None:
        assert self.entry is not None
        self.choose(Pick("community", self.entry.slots[community]))

    @property
    def community(self) -> int | None:
        """The community that is picked."""
        if self.entry is None or not (pick := self.pick) or pick.kind != "community":
            return None
        return next(c for c, slot in self.entry.slots.items() if slot == pick.what)

    def _positions_of(self, pick: Pick) -> np.ndarray:
        ids = [pick.what] if pick.kind == "node" else list(pick.what)
        found = self.network.nodes.index.get_indexer(pd.Index(ids, tupleize_cols=False))
        return np.asarray(found[found >= 0])

    @property
    def picked_nodes(self) -> np.ndarray:
        """Their positions in the network."""
        if self.entry and self.community:
            return np.flatnonzero(self.entry.fit.labels.fillna(0).to_numpy() == self.community)
        return self._positions_of(self.pick) if self.pick else np.zeros(0, int)

    @once
    def emphasis(self) -> Emphasis | None:
        def build() -> Emphasis | None:
            if self.pick and self.pick.kind == "node":
                return self.picture.emphasise_node(self.picked_nodes[0])
            return self.pick and self.picture.emphasise(self.picked_nodes, self.community)

        return workspace().cached(("emphasis", self.picture, self.pick), build)

    def swatch(self, community: int, purpose: str) -> str:
        """A key that gives an element the community's dot, while colours mean communities."""
        assert self.partition is not None
        name, is_coloured = f"{purpose}-{community}", self.options.look.colour_by == COMMUNITY
        return swatch_key(self.partition.slot(community) if is_coloured else None, name)

    @property
    def frame(self) -> str:
        """The same for pictures of the same extent, between which the zoom carries over."""
        return str(self.picture.bounds.tolist())

    @property
    def views(self) -> dict[str, View]:
        """By frame, what the browser last said that it shows."""
        views: dict[str, View] = workspace().scratch.setdefault(f"{self.options.page} views", {})
        return views

    def as_shown(self, with_pick: bool) -> go.Figure:
        """The figure at the size and the zoom that it has in the browser."""
        emphasis = self.emphasis if with_pick else None
        return as_seen(self.picture.figure, emphasis, self.views.get(self.frame))
