"""The network drawing with its controls."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import streamlit as st

from pcabm.analysis import layout
from pcabm.covariates.defaults import coordinates, is_informative, node_names, with_codes_as_groups
from pcabm.model.results.fit import Fit
from pcabm.network import Network
from pcabm.plots import drawing
from pcabm.ui.session import workspace
from pcabm.ui.widgets import chart, remembered
from pcabm.ui.workspace import Entry

if TYPE_CHECKING:
    import plotly.graph_objects as go

_LAYOUTS = {
    "force": "Force",
    "community": "By community",
    "adjusted": "Adjusted ties",
    "map": "Map",
}
_LAYOUT_HELP = (
    "**Force**: tied nodes pull together. **By community**: each community apart. "
    "**Adjusted ties**: ties that the covariates explain pull less."
)
_LISTED_NODES = 3000
_COMMUNITY = ("community",)  # a tuple, which no attribute's name can equal


def force_positions(network: Network) -> np.ndarray:
    """Keyed by the ties, so that fits and added attributes leave the picture where it is."""
    ties = network.adjacency
    key = (
        "force",
        ties.shape,
        hash(ties.indices.tobytes()),
        hash(ties.indptr.tobytes()),
        float(ties.sum()),
    )
    with st.spinner("Laying out the network"):
        return workspace().cached(key, lambda: layout.force_layout(network))


def _tooltips(network: Network, fit: Fit | None) -> np.ndarray:
    return workspace().cached(("hover", network, fit), lambda: drawing.hover(network, fit))


def _positions(network: Network, fit: Fit | None, kind: layout.Layout) -> np.ndarray:
    if kind == "map":
        return layout.map_layout(network)
    if fit is None or kind == "force":
        return force_positions(network)
    if kind == "community":
        return layout.grouped_layout(force_positions(network), fit.labels)
    with st.spinner("Laying out the adjusted ties"):
        return workspace().cached(("adjusted", fit), lambda: layout.adjusted_layout(fit))


def _layouts(network: Network, fitted: bool) -> list[layout.Layout]:
    kinds: list[layout.Layout] = ["force", "community", "adjusted"] if fitted else ["force"]
    return ["map", *kinds] if coordinates(network) else kinds


def _find(network: Network) -> Hashable | None:
    names = workspace().cached(("names", network), lambda: node_names(network))
    if len(names) <= _LISTED_NODES:
        found: Hashable | None = st.selectbox(
            "Find a node", list(names.index), None, names.to_dict().get, placeholder="Type a name"
        )
        return found
    wanted = st.text_input("Find a node", placeholder="Type a name").strip()
    if not wanted:
        return None
    matches = names.index[names.index.map(str) == wanted]
    if matches.empty:
        matches = names.index[names.str.contains(wanted, case=False, regex=False)]
    if matches.empty:
        st.caption("No node has that name.")
    return next(iter(matches), None)


@st.fragment
def explorer(network: Network, entry: Entry | None = None) -> None:
    fit, page = (entry.fit, "fit") if entry else (None, "network")
    usable = workspace().cached(
        ("colours", network),
        lambda: [name for name, column in network.nodes.items() if is_informative(column)],
    )
    colours = [*([_COMMUNITY] if fit else []), *usable, *([] if "degree" in usable else ["degree"])]
    kinds = _layouts(network, fit is not None)
    columns = iter(st.columns(2 + (len(kinds) > 1)))
    with next(columns):
        by = remembered(
            st.selectbox,
            "Colour by",
            f"{page} colour",
            colours[0],
            options=colours,
            format_func=lambda c: "Community" if c == _COMMUNITY else c,
        )
    kind = kinds[0]
    if len(kinds) > 1:
        with next(columns):
            kind = remembered(
                st.selectbox,
                "Layout",
                f"{page} layout",
                kind,
                options=kinds,
                format_func=_LAYOUTS.get,
                help=_LAYOUT_HELP if fit else None,
            )
    with next(columns):
        find = _find(network)
    placed = _positions(network, fit, kind)
    if entry and by == _COMMUNITY:
        groups = drawing.by_community(entry.fit.labels, entry.slots)
    else:
        groups = drawing.by_attribute(with_codes_as_groups(network, by))
    chart(drawing.draw(network, placed, groups, _tooltips(network, fit), kind == "map", find), page)
    if note := drawing.sampling_note(network, placed):
        st.caption(note)


def as_shown(entry: Entry) -> tuple[go.Figure, np.ndarray]:
    """The communities in the layout last chosen for the results, and its positions."""
    network = entry.fit.network
    kinds = _layouts(network, fitted=True)
    kind = workspace().choices.get("fit layout")
    kind = kind if kind in kinds else kinds[0]
    placed, groups = (
        _positions(network, entry.fit, kind),
        drawing.by_community(entry.fit.labels, entry.slots),
    )
    return drawing.draw(
        network, placed, groups, _tooltips(network, entry.fit), kind == "map", height=560
    ), placed


def small(
    network: Network,
    labels: pd.Series,
    key: str,
    slots: Mapping[int, int] | None = None,
    ringed: Sequence[Hashable] = (),
) -> None:
    """One of several pictures of the same nodes, all in the same positions."""
    on_map = coordinates(network) is not None
    placed = _positions(network, None, "map" if on_map else "force")
    groups = drawing.by_community(labels.reindex(network.nodes.index), slots)
    figure = drawing.draw(
        network, placed, groups, _tooltips(network, None), on_map, None, ringed, 380
    )
    chart(figure, key)
    if note := drawing.sampling_note(network, placed):
        st.caption(note)
