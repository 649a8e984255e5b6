"""The one switch that says whether the loaded network's ties have a direction."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import streamlit as st

from pcabm.network import Network
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound


class _Source(NamedTuple):
    dataset: str
    returned: float
    is_plain: bool
    read_again: Callable[[bool], None]


def remember(returned: float | None, is_plain: bool, read_again: Callable[[bool], None]) -> None:
    """Say what share of the loaded ties their source returns, if it has direction at all."""
    space = workspace()
    space.choices.pop("direction", None)
    # Where every tie is returned with the same weight, direction would add nothing.
    if returned is not None and (returned < 1 or is_plain):
        space.choices["direction"] = _Source(space.dataset, returned, is_plain, read_again)


def _source() -> _Source | None:
    source: _Source | None = workspace().choices.get("direction")
    return source if source and source.dataset == workspace().dataset else None


def switch(network: Network) -> None:
    """The share of ties that are returned, and beside it the switch if the source is at hand."""
    source = None if network.two_mode else _source()
    if source is None and not network.directed:
        return
    share = source.returned if source and not network.directed else network.reciprocity
    explanation = "The share of the ties, as listed, that also run the other way."
    with st.container(horizontal=True, vertical_alignment="center", width="content", wrap=False):
        st.metric("Returned", f"{share:.0%}", help=explanation, width="content")
        if source is not None:
            bound(
                st.toggle,
                "Ties have a direction",
                "directed",
                network.directed,
                source.read_again,
                help="**On**: a tie from A to B differs from one from B to A, as with nominations, "
                "advice or links. **Off**: the two are folded into one.",
            )


def hint(network: Network) -> None:
    source = _source()
    if source and not network.directed and source.is_plain:
        st.warning(
            "These ties plainly have a direction: the way back often differs. Switch on "
            "**Ties have a direction** to keep it."
        )
