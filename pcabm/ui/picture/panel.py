"""Beside the picture: the node, the community or the nodes that are picked."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from pcabm import export
from pcabm._text import count, level_name, percent, shorten, unused_name
from pcabm.errors import PCABMError
from pcabm.network import folded_ties
from pcabm.recipes.edits import AddGroups
from pcabm.ui.picture import portraits
from pcabm.ui.picture.scene import Scene
from pcabm.ui.server.session import workspace
from pcabm.ui.state.workspace import UNMARKED
from pcabm.ui.widgets.inputs import bound
from pcabm.ui.widgets.outputs import table
from pcabm.ui.widgets.text import literal

_LISTED_ATTRIBUTES = 12
_LISTED_MEMBERSHIPS = 3
_TABLE_HEIGHT = 230
_ROWS_IN_VIEW = 5

# A longer list of communities scrolls.
_MOST_LISTED = 12
_LIST_HEIGHT = 340


def show(scene: Scene) -> None:
    pick = scene.pick
    with st.container(border=True, gap="xsmall", key="panel"):
        if pick is None:
            _overview(scene)
        elif community := scene.community:
            _community(scene, community)
        elif pick.kind == "node":
            _node(scene, scene.picked_nodes[0])
        else:
            _selection(scene)


def _overview(scene: Scene) -> None:
    is_split = scene.entry is not None and scene.entry.fit.k > 1
    if scene.entry is not None and is_split:
        st.markdown("**Communities**")
        is_long = scene.entry.fit.k > _MOST_LISTED
        with st.container(gap=None, height=_LIST_HEIGHT if is_long else "content", border=False):
            for community, size in scene.entry.fit.sizes.items():
                _community_button(scene, community, f"({size:,})")
    clickable = "a node or a community" if is_split else "a node"
    st.caption(f"Click {clickable} to see who it is. The lasso above the picture picks several.")


def _community_button(scene: Scene, community: int, remark: str) -> None:
    st.button(
        literal(f"{scene.portraits.names[community]} {remark}"),
        key=scene.swatch(community, "pick"),
        on_click=scene.choose_community,
        args=(community,),
        type="tertiary",
    )


def _heading(scene: Scene, text: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{literal(shorten(text, 80))}**", width="stretch")
        st.button(
            "Close", on_click=scene.choose, args=(None,), type="tertiary", icon=":material/close:"
        )


def _community(scene: Scene, community: int) -> None:
    entry, name = scene.entry, scene.portraits.names[community]
    assert entry is not None

    rename = partial(workspace().name_community, entry.id, community)
    _heading(scene, name)
    explanation = (
        "It goes into legends, tables, exports and the project. Clear it to get ours back."
    )
    bound(st.text_input, "Rename", "community name", name, rename, max_chars=60, help=explanation)
    portraits.sketch(scene, community)
    with st.expander("All members"):
        members = scene.portraits.members
        _nodes_table(scene, members.index[members["community"] == community], "community")


def _node(scene: Scene, node: int) -> None:
    network, name = scene.network, scene.names.iloc[node]
    _heading(scene, name)
    if scene.entry is not None:
        _memberships(scene, node)
    values = {"ID": network.nodes.index[node]} if scene.options.look.name_by else {}
    values |= {c: network.nodes[c].iloc[node] for c in network.nodes.columns[:_LISTED_ATTRIBUTES]}
    facts = [
        f"{shorten(str(c))}: {'missing' if pd.isna(v) is True else shorten(level_name(v), 80)}"
        for c, v in values.items()
    ]
    if network.modes is not None:
        facts.append(f"mode: {network.modes.iloc[node]}")
    st.markdown("  \n".join(map(literal, facts)))
    if len(network.nodes.columns) > _LISTED_ATTRIBUTES:
        with st.expander("All attributes"):
            row = network.nodes.iloc[node].map(level_name, na_action="ignore")
            table(row.to_frame("Value").rename_axis("Attribute"), "node")
    _neighbours(scene, node)


def _memberships(scene: Scene, node: int) -> None:
    assert scene.entry is not None
    fit = scene.entry.fit
    if pd.isna(own := fit.labels.iloc[node]):
        st.caption("The fit left it out, because it lacks ties or a value that a covariate needs.")
        return
    shares = fit.memberships.iloc[int(fit.labels.iloc[:node].count())]
    rivals = shares.drop(own).nlargest(_LISTED_MEMBERSHIPS - 1)
    with st.container(gap=None):
        for community in [own, *rivals.index[rivals >= 0.005]]:
            sure = (
                f"({percent(round(shares[community], 3))} sure)"
                if fit.settings.method != "scwa"
                else ""
            )
            _community_button(scene, int(community), sure)


def _neighbours(scene: Scene, node: int) -> None:
    network = scene.network
    row = folded_ties(network)[[node]]
    around = row.indices[np.argsort(-row.data, kind="stable")]
    st.markdown(f"**{count(len(around), 'neighbour')}**")
    if not len(around):
        return
    ends = np.full(len(around), node)
    found: dict[str, np.ndarray] = {}
    sent, received = network.adjacency[ends, around], network.adjacency[around, ends]
    if network.directed and network.is_weighted:
        found |= {"Sent": sent, "Received": received}
    elif network.directed:
        found["Tie"] = np.select([sent == 0, received == 0], ["received", "sent"], "both ways")
    elif network.is_weighted:
        found["Weight"] = sent
    if scene.entry is not None:
        found["Community"] = (
            scene.entry.fit.labels.iloc[around].map(scene.portraits.names).to_numpy()
        )
    _table(pd.DataFrame(found, pd.Index(scene.names.iloc[around], name="Name")), "neighbours")


def _table(frame: pd.DataFrame, name: str) -> None:
    table(frame, name, height=_TABLE_HEIGHT if len(frame) > _ROWS_IN_VIEW else "content")


def _nodes_table(scene: Scene, ids: pd.Index, name: str) -> None:
    nodes = export.node_table(scene.named_fit) if scene.entry else scene.network.nodes
    _table(nodes.iloc[nodes.index.get_indexer(ids)], name)


def _selection(scene: Scene) -> None:
    space, ids = workspace(), scene.network.nodes.index[scene.picked_nodes]
    _heading(scene, f"{count(len(ids), 'node')} picked")
    _nodes_table(scene, ids, "picked-nodes")
    if scene.network is not space.network:
        st.caption("Fit again to keep these as an attribute: the network has changed since.")
        return
    with st.form("keep picked", border=False):
        left, right = st.columns(2)
        own = [name for name, edit in space.data.recipe.edits_of(AddGroups).items() if edit.rest]
        last = next(reversed(own), unused_name("selection", scene.network.nodes))
        left.text_input("Attribute", last, key="mark attribute", max_chars=60)
        right.text_input("Value", "picked", key="mark value", max_chars=60)
        explanation = f"The rest get “{UNMARKED}”. Pick others to give them another value."
        keep = partial(_keep, scene, ids)
        st.form_submit_button("Keep as an attribute", help=explanation, on_click=keep)
    if problem := st.session_state.pop("mark problem", None):
        st.error(literal(problem))


def _keep(scene: Scene, ids: pd.Index) -> None:
    space, attribute = workspace(), " ".join(st.session_state["mark attribute"].split())
    try:
        space.mark(attribute, st.session_state["mark value"], ids)
    except PCABMError as error:
        st.session_state["mark problem"] = str(error)
        return
    scene.choose(None)
    space.choices[f"{scene.options.page} colour"] = attribute
    then = "The model uses it, so press Fit." if space.is_stale else "They are coloured by it."
    st.toast(literal(f"The nodes now have {attribute}. {then}"))
