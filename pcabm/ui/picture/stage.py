"""The large picture with its controls, and the script that makes it answer to clicks and zooming.

Streamlit would draw each new figure twice, and forget the zoom. So ``assets/picture.js`` draws it,
once and at its final size, and lays whatever is picked over it.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Hashable
from typing import Any

import streamlit as st

from pcabm.covariates.defaults import searchable_names
from pcabm.network import Network
from pcabm.plots.picture.canvas import Emphasis, View
from pcabm.plots.positions.placing import NOMINAL_PIXELS
from pcabm.ui.picture.saving import preview, save_button
from pcabm.ui.picture.scene import Pick, Scene
from pcabm.ui.picture.sending import Packed, picture_script
from pcabm.ui.server.cache import network_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound

LISTED_NODES = 3000
_CONFIG = {
    "displaylogo": False,
    "displayModeBar": True,
    "modeBarButtons": [["pan2d", "lasso2d"], ["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    "scrollZoom": True,
    "doubleClick": "reset",
    "showTips": False,
}


def show(scene: Scene) -> Any:
    """The controls and the picture. Returns the place beside it, or else below it."""
    options = scene.options
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options.main_controls()
        _find(scene)
        options.more_controls()
        save_button("Save figure", "network", scene)
        options.fill_switch()
    with st.container(key=f"stage_{options.page}"):
        if options["fill"]:
            main, side = st.container(key="filled"), st.container()
        else:
            main, side = st.columns([7, 3], gap="small")
    with main:
        _draw(scene)
    return side


def _draw(scene: Scene) -> None:
    picture, nodes = scene.picture, scene.network.n_nodes
    packed = shared(("sent", picture), lambda: Packed.of(picture.bare, _CONFIG))
    described = f"A drawing of the network's {nodes:,} nodes. Find a node gives the details of any."
    with st.container(key="picture", gap=None):
        # The figure travels on its own, so that a pick or a zoom does not send it again.
        picture_script()(key="picture_figure", data=packed.content)
        _listen(scene, packed.id, described)
    if note := f"{picture.note} {picture.hint}".strip():
        st.caption(note)
    if scene.entry and (fit := scene.arranged_for) and fit._details is not scene.entry.fit._details:
        st.button(
            "Arrange the nodes for this fit",
            on_click=workspace().scratch.update,
            args=({"arranged for": scene.entry.id},),
            type="tertiary",
            icon=":material/refresh:",
        )


@st.fragment
def _listen(scene: Scene, figure: str, described: str) -> None:
    """A fragment, so that hearing of a zoom redraws nothing."""
    picture, emphasis = scene.picture, scene.emphasis
    scratch, page = workspace().scratch, scene.options.page

    def note_view(event: str) -> None:
        # The picture may have left the page by the time that its message arrives.
        if text := st.session_state.get("picture_events", {}).get(event):
            scratch[f"{page} seen"], seen = text, json.loads(text)
            scene.views[seen["frame"]] = View(**seen["view"])

    plain = Emphasis([None] * len(picture.bare.data), picture.labels, fade=1)
    data = {
        "figure": figure,
        "pick": str(hash(scene.pick)),
        "frame": scene.frame,
        "bounds": picture.bounds.tolist(),
        "nominal": NOMINAL_PIXELS,
        "ownShapes": len(picture.bare.layout.shapes),
        "emphasis": vars(emphasis or plain),
        "description": described,
        "seen": scratch.get(f"{page} seen"),
    }
    heard = picture_script()(
        key="picture_events",
        data=data,
        on_picked_change=lambda: None,
        on_seen_change=lambda: note_view("seen"),
        on_save_change=lambda: note_view("save"),
    )
    if heard.get("save"):
        preview("network", scene)
    if (picked := heard.get("picked")) and picked["figure"] == data["figure"]:
        _take(scene, picked)
        st.rerun()


def _take(scene: Scene, picked: dict[str, Any]) -> None:
    ids = scene.network.nodes.index[picked.get("nodes", [])].tolist()
    if (community := picked.get("community") or 0) < 0:
        scene.options.open_group(-1 - community)
    elif community:
        scene.choose_community(community)
    elif picked.get("lasso") and ids:
        scene.choose(Pick("nodes", tuple(ids)))
    else:
        scene.choose(Pick("node", ids[0]) if ids else None)


def _find(scene: Scene) -> None:
    pick = scene.pick

    def choose(found: Hashable | None) -> None:
        scene.choose(None if found is None else Pick("node", found))

    node = pick.what if pick and pick.kind == "node" else None
    node_finder("Find a node", scene.network, scene.options.look.name_by, node, choose)


def node_finder(
    label: str,
    network: Network,
    name_by: Hashable,
    node: Hashable | None,
    choose: Callable[[Hashable | None], None],
) -> None:
    """A list of the nodes, or a box to type in where they are too many."""
    key = "searchable", network_key(network), name_by
    names = shared(key, lambda: searchable_names(network, name_by))
    options: dict[str, Any] = {"placeholder": "Type a name", "width": 190}

    def search(text: str) -> None:
        wanted = re.escape(text.strip())
        patterns = (rf"(?:^|: ){wanted}(?:$|: )", wanted) if wanted else ()
        matches = (names.index[names.str.contains(one, case=False)] for one in patterns)
        choose(found := next((ids[0] for ids in matches if len(ids)), None))
        if wanted and found is None:
            st.toast("No node has that name. Try a part of it.")

    if len(names) <= LISTED_NODES:
        by_id = dict(zip(names.index.tolist(), names.tolist(), strict=True))
        listed: dict[str, Any] = {"options": list(by_id), "format_func": by_id.get, "index": None}
        bound(st.selectbox, label, "find", node, choose, **listed, **options)
    else:
        shown = "" if node is None else names.iloc[names.index.get_loc(node)]
        bound(st.text_input, label, "search", shown, search, **options)
