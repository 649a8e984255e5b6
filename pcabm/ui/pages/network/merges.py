"""Names that are one person: those that the reader suspects, and any two that the user picks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import partial

import streamlit as st

from pcabm.covariates.defaults import searchable_names
from pcabm.errors import DataError, PCABMError
from pcabm.io import Reading
from pcabm.io.assembly.merging import ACROSS_MODES
from pcabm.ui.picture.stage import LISTED_NODES
from pcabm.ui.server.cache import network_key, shared
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import action, bound
from pcabm.ui.widgets.text import literal

_FEW_NAMES = 5
_MOST_NAMES = 60


def _merge(spellings: Mapping[str, str]) -> None:
    recipe = workspace().data.recipe
    merged = recipe.with_options({"merge_names": recipe.merges | dict(spellings)})
    workspace().revise(merged, "the merging of names")


def _separate(wrong: str) -> None:
    recipe = workspace().data.recipe
    others = {name: right for name, right in recipe.merges.items() if name != wrong}
    workspace().revise(recipe.with_options({"merge_names": others or None}), "separating two names")


def _tick_box(wrong: str, right: str, place: str) -> None:
    bound(
        st.checkbox,
        literal(f"“{wrong}” is “{right}”"),
        f"{place} {(wrong, right)}",
        workspace().data.recipe.merges.get(wrong) == right,
        lambda is_same: _merge({wrong: right}) if is_same else _separate(wrong),
    )


def suggestions(reading: Reading) -> None:
    """A suggestion that was taken stays in the list, so that it can be unticked."""
    space = workspace()
    offered = space.scratch.setdefault("near matches", set())
    offered.update(reading.near_matches[:_MOST_NAMES])
    taken = offered.intersection(space.data.recipe.merges.items())
    if not (pairs := sorted({*taken, *reading.near_matches[:_MOST_NAMES]})):
        return
    label = "Some names are nearly the same. Tick those that are one person."
    with (
        st.expander(label, expanded=True, icon=":material/spellcheck:"),
        st.container(horizontal=True),
    ):
        for wrong, right in pairs:
            _tick_box(wrong, right, "merge")
        matches = Counter(wrong for wrong, _ in reading.near_matches)
        plain = {wrong: right for wrong, right in reading.near_matches if matches[wrong] == 1}
        if len(plain) > _FEW_NAMES:
            action(f"Merge the {len(plain):,} that have only one match", partial(_merge, plain))


def by_hand() -> None:
    data = workspace().data
    network, merges = data.unedited, data.recipe.merges
    label = "Merge two names that are one person"
    # Two lists of every node are sent only once they are wanted.
    if not (folded := st.expander(label, key="merging", on_change="rerun")).open:
        return
    with folded:
        with st.form("merge two", border=False, clear_on_submit=True):
            labels = {"merge goes": "This name", "merge stays": "is this person, whose name stays"}
            if network.n_nodes <= LISTED_NODES:
                found = shared(
                    ("searchable", network_key(network), None), lambda: searchable_names(network)
                )
                names = dict(zip(map(str, found.index), found, strict=True))
                for key, label in labels.items():
                    st.selectbox(
                        label, list(names), None, names.__getitem__, key, placeholder="Type a name"
                    )
            else:
                for key, label in labels.items():
                    st.text_input(label, key=key, placeholder="Its ID")
            st.form_submit_button("Merge", on_click=_merge_chosen)
        if problem := st.session_state.pop("merge problem", None):
            st.error(literal(problem))
        for wrong, right in merges.items():
            _tick_box(wrong, right, "merged")


def _merge_chosen() -> None:
    network = workspace().data.unedited
    goes, stays = ((st.session_state[f"merge {key}"] or "").strip() for key in ("goes", "stays"))
    places = network.nodes.index.map(str).get_indexer([goes, stays])
    try:
        if goes == stays or (places < 0).any():
            raise DataError("Choose two different nodes of the network.")
        if network.modes is not None and network.modes.iloc[places].nunique() > 1:
            raise DataError(ACROSS_MODES)
        _merge({goes: stays})
    except PCABMError as error:
        st.session_state["merge problem"] = str(error)
