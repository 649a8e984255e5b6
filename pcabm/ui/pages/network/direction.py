"""The one switch that says whether the loaded network's ties have a direction."""

from __future__ import annotations

import streamlit as st

from pcabm.network import Network
from pcabm.recipes.recipe import Ready
from pcabm.ui.server.session import workspace
from pcabm.ui.widgets.inputs import bound


def _in_source() -> tuple[float | None, bool]:
    """The share of ties that the source returns, if it has direction, and whether that is plain."""
    space = workspace()
    if isinstance(ties := space.data.recipe.ties, Ready):
        return (ties.directed.reciprocity, True) if ties.directed else (None, False)
    reading = space.reading
    assert reading is not None
    # Where every tie is returned with the same weight, direction would add nothing.
    adds_nothing = reading.returned == 1 and not reading.plainly_directed
    return None if adds_nothing else reading.returned, reading.plainly_directed


def _set(directed: bool) -> None:
    space = workspace()
    space.revise(space.data.recipe.with_options({"directed": directed}), "the change of direction")


def switch(network: Network) -> None:
    """The share of ties that are returned, and beside it the switch if the source is at hand."""
    returned = None if network.two_mode else _in_source()[0]
    if returned is None and not network.directed:
        return
    share = network.reciprocity if network.directed else returned
    explanation = "The share of the ties, as listed, that also run the other way."
    with st.container(horizontal=True, vertical_alignment="center", width="content", wrap=False):
        st.metric("Returned", f"{share:.0%}", help=explanation, width="content")
        if returned is not None or workspace().data.recipe.options.directed:
            bound(
                st.toggle,
                "Ties have a direction",
                "directed",
                network.directed,
                _set,
                help="**On**: a tie from A to B differs from one from B to A, as with nominations, "
                "advice or links. **Off**: the two are folded into one.",
            )


def hint(network: Network) -> None:
    if not network.directed and _in_source()[1]:
        st.warning(
            "These ties plainly have a direction: the way back often differs. Switch on "
            "**Ties have a direction** to keep it."
        )
