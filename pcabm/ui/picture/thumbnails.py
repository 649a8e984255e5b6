"""Small pictures of several partitions, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import streamlit as st

from pcabm.analysis.portraits.describing import Portraits
from pcabm.covariates.defaults import coordinates
from pcabm.model.results.fit import Fit
from pcabm.network import Network
from pcabm.plots.picture.look import THUMBNAIL, Look, Partition
from pcabm.plots.picture.nodes import NodePicture
from pcabm.ui.picture.options import Options
from pcabm.ui.picture.scene import fixed_place, portraits_for
from pcabm.ui.picture.sending import Packed, picture_script
from pcabm.ui.server.cache import content_key, network_key, shared
from pcabm.ui.widgets.outputs import chart_config

_HEIGHT = 380


def described(fit: Fit) -> Portraits:
    """Its communities, under the names that the results page would give them."""
    return portraits_for(fit, Options(fit.network, fit).look)


def partition_of(fit: Fit, slots: Mapping[int, int] | None = None) -> Partition:
    return Partition.of(fit, slots, described(fit).names)


def small(
    network: Network,
    partition: Partition,
    key: str,
    ringed: pd.Index | None = None,
    look: Look = THUMBNAIL,
    height: int = _HEIGHT,
    legend: bool = True,
) -> None:
    """One of several pictures of the same nodes, all in the same positions."""
    place = fixed_place(network, coordinates(network) is not None)
    look = replace(look, name_by=Options(network, None).look.name_by)

    def draw() -> tuple[Packed, str]:
        aligned = replace(partition, labels=partition.labels.reindex(network.nodes.index))
        picture = NodePicture(network, place, aligned, look, height=height)
        figure = picture.bare if ringed is None else picture.ringed(ringed, "Moved")
        # A legend of fixed height, so that the nodes stay put whatever it holds.
        margin = {"b": 62 if legend else 4, "autoexpand": False}
        figure.update_layout(margin=margin, legend_maxheight=62, showlegend=legend)
        return Packed.of(figure, chart_config(legend), is_thumbnail=True), picture.note

    shown = content_key((partition, ringed))
    packed, note = shared(("thumbnail", network_key(network), look, shown, height, legend), draw)
    picture_script()(key=f"thumbnail {key}", data=packed.content, height=height)
    if note and legend:
        st.caption(note)
