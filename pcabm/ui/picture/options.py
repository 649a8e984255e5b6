"""The picture's controls. Each page keeps its own choices, under its name."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from pcabm.covariates.defaults import (
    coordinates,
    default_name_column,
    is_categorical,
    is_informative,
)
from pcabm.graph.observation import group_codes, group_title
from pcabm.model.results.fit import Fit
from pcabm.network import Network, layer_networks
from pcabm.plots.picture.look import CERTAINTY, COMMUNITY, MODE, TIES, Look
from pcabm.plots.positions.placing import Layout
from pcabm.ui.server.cache import network_key, once, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import remembered

_LAYOUTS = {
    "map": "Map",
    "force": "Force",
    "community": "By community",
    "adjusted": "Adjusted ties",
    "discs": "One disc each",
}
_LAYOUT_HELP = (
    "**Force**: tied nodes pull together. **By community**: each community stands apart. "
    "**Adjusted ties**: ties that the covariates explain pull less. **One disc each**: only the "
    "communities and the ties between them."
)
_NOTHING = ("nothing",)
_ID = ("id",)
_ALL = ("all",)
_WORDS = {
    COMMUNITY: "Community",
    CERTAINTY: "Certainty",
    MODE: "Mode",
    TIES: "Number of ties",
    _NOTHING: "Nothing",
    _ID: "ID",
    _ALL: "All",
}
_DEFAULTS = {
    "node names": True,
    "community names": True,
    "weighted ties": True,
    "node scale": 1.0,
    "tie scale": 1.0,
    "left out": False,
    "fill": False,
}


@dataclass(frozen=True, eq=False)
class Options:
    """The choices on offer for one picture, the default first, and those that were made."""

    network: Network
    fit: Fit | None

    @property
    def page(self) -> str:
        return "fit" if self.fit else "network"

    @once
    def _offers(self) -> dict[str, list[Any]]:
        network, fit = self.network, self.fit
        usable, numbers, called = shared(("drawable", network_key(network)), self._attributes)
        found = [COMMUNITY] if fit else []
        modes = [MODE] if network.two_mode else []
        sure = [CERTAINTY] if fit and fit.settings.method != "scwa" else []
        built_in = ["strength"] if network.is_weighted else []
        if network.directed:
            built_in += ["in_degree", "out_degree"]
        kinds = list(_LAYOUTS) if fit else ["map", "force"]
        if not coordinates(network):
            kinds.remove("map")
        groups = [] if network.groups is None else list(range(network.groups.nunique()))
        if groups:
            kinds = [kind for kind in kinds if kind not in ("community", "discs")]
        return {
            "layout": kinds,
            "group": [_ALL, *groups],
            "layer": [_ALL, *layer_networks(network)],
            "colour": [*found, *usable, *modes, TIES, *sure],
            "shape": [*(modes or [_NOTHING]), *usable, *found],
            "size": list(dict.fromkeys([TIES, _NOTHING, *built_in, *numbers, *sure])),
            "name": list(dict.fromkeys([called or _ID, _ID, *network.nodes])),
        }

    def _attributes(self) -> tuple[list[str], list[str], str | None]:
        nodes = self.network.nodes
        usable = [name for name, column in nodes.items() if is_informative(column)]
        numeric = (name for name in usable if pd.api.types.is_numeric_dtype(nodes[name]))
        numbers = [name for name in numeric if not is_categorical(self.network, name)]
        return usable, numbers, default_name_column(self.network)

    def __getitem__(self, name: str) -> Any:
        chosen = workspace().choices.get(f"{self.page} {name}")
        if name in _DEFAULTS:
            return chosen if type(chosen) is type(_DEFAULTS[name]) else _DEFAULTS[name]
        return chosen if chosen in self._offers[name] else self._offers[name][0]

    def _column(self, name: str) -> Hashable:
        return None if self[name] in (_NOTHING, _ID, _ALL) else self[name]

    @property
    def layout(self) -> Layout:
        layout: Layout = self["layout"]
        return layout

    @once
    def look(self) -> Look:
        switches = {name.replace(" ", "_"): self[name] for name in _DEFAULTS if name != "fill"}
        columns: dict[str, Any] = {
            f"{name}_by": self._column(name) for name in ("colour", "shape", "size", "name")
        }
        columns |= {name: self._column(name) for name in ("group", "layer")}
        return Look(**switches | columns)

    def open_group(self, group: int) -> None:
        workspace().choices[f"{self.page} group"] = group

    def _select(self, label: str, name: str, **options: Any) -> None:
        offered = self._offers[name]
        words: Mapping[Any, str] = _LAYOUTS if name == "layout" else _WORDS
        if name == "group" and (groups := self.network.groups) is not None:
            words = _WORDS | dict(enumerate(group_title(groups, g) for g in group_codes(groups)[1]))
        options |= {"options": offered, "format_func": lambda option: words.get(option, option)}
        remembered(st.selectbox, label, f"{self.page} {name}", offered[0], **options)

    def _set(self, widget: Any, label: str, name: str, **options: Any) -> None:
        remembered(widget, label, f"{self.page} {name}", _DEFAULTS[name], **options)

    def main_controls(self) -> None:
        if self.network.groups is not None:
            self._select("Group", "group", width=120)
        if self.network.relations:
            self._select("Ties shown", "layer", width=160)
        self._select("Colour by", "colour", width=170)
        if len(self._offers["layout"]) > 1:
            self._select("Layout", "layout", width=160, help=_LAYOUT_HELP if self.fit else None)

    def more_controls(self) -> None:
        with st.popover("Appearance", icon=":material/palette:"):
            left, right = st.columns(2, gap="medium")
            with left:
                self._select("Shape by", "shape")
                self._select("Size by", "size")
                self._select("Call the nodes by", "name")
                self._set(st.checkbox, "Names of nodes", "node names")
                if self.fit:
                    self._set(st.checkbox, "Names of communities", "community names")
            with right:
                scale = {"max_value": 3.0, "step": 0.25, "format": "%g×"}
                self._set(st.slider, "Size of nodes", "node scale", min_value=0.25, **scale)
                self._set(st.slider, "Width of ties", "tie scale", min_value=0.0, **scale)
                if self.network.is_weighted:
                    self._set(st.checkbox, "Heavier ties are wider", "weighted ties")
                if self.fit and self.fit.n_nodes < self.network.n_nodes:
                    self._set(st.checkbox, "Show nodes left out", "left out")
                elif not self.fit and not self.network.degree.all():
                    self._set(st.checkbox, "Show nodes without ties", "left out")

    def fill_switch(self) -> None:
        self._set(st.toggle, "Fill the page", "fill")
