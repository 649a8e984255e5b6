"""Saying where an analysis has no meaning for a whole study."""

from __future__ import annotations

import streamlit as st

from pcabm.network import Network
from pcabm.ui import navigation
from pcabm.ui.widgets.text import literal


def needs_one_group(network: Network) -> bool:
    """True, with the reason on show, if the network has groups."""
    if network.groups is not None:
        st.info(
            literal(
                "This looks for communities across a whole network, and here each group has its "
                f"own. To use it, keep only one {network.groups.name} on the Network page."
            )
        )
        navigation.link("network", "Go to the network")
    return network.groups is not None


def needs_one_relation(network: Network) -> bool:
    """The same for relations and waves, and for groups too."""
    if needs_one_group(network):
        return True
    if network.relations:
        st.info(
            "This works on one relation or wave at a time. To use it, choose one under how your "
            "file was read, on the Network page."
        )
        navigation.link("network", "Go to the network")
    return bool(network.relations)
