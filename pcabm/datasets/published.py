"""Real networks that others have published, with their credits."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from pcabm._arguments import checked
from pcabm.io import read_network
from pcabm.network import Network

_HERE = Path(__file__).parent
# These are the US Census Bureau's four regions. It puts the two territories in none.
_STATES = {
    "Northeast": "CT MA ME NH NJ NY PA RI VT",
    "Midwest": "IA IL IN KS MI MN MO ND NE OH SD WI",
    "South": "AL AR DC DE FL GA KY LA MD MS NC OK SC TN TX VA WV",
    "West": "AK AZ CA CO HI ID MT NM NV OR UT WA WY",
    "Caribbean": "PR VI",
}


def karate() -> Network:
    """Zachary's karate club (1977). Weights count the settings in which two members met.

    Returns
    -------
    Network
        With the ``club`` that each of the 34 members joined after the split.
    """
    import networkx as nx

    return replace(Network.from_networkx(nx.karate_club_graph()), name="Karate club")


def les_miserables() -> Network:
    """Characters of Les Misérables, weighted by the chapters they share (Knuth 1993).

    Returns
    -------
    Network
        The 77 characters, by name and without attributes.
    """
    import networkx as nx

    return replace(Network.from_networkx(nx.les_miserables_graph()), name="Les Misérables")


def flights() -> Network:
    """Flights between US airports in 2008, both directions added.

    Returns
    -------
    Network
        With each airport's ``name``, ``state``, ``latitude``, ``longitude`` and ``region``.
    """
    folder = _HERE / "us_flights"
    network = read_network(folder / "routes.csv", nodes=folder / "airports.csv")
    regions = {state: region for region, states in _STATES.items() for state in states.split()}
    network = network.with_attribute("region", network.nodes["state"].map(regions))
    return replace(network, name="US flights, 2008")


@checked
def political_blogs(*, directed: bool = False, largest_component: bool = True) -> Network:
    """Links between US political blogs around the election of 2004 (Adamic and Glance 2005).

    By default this is the paper's first example: 1,222 blogs, tied if either links to the other.

    Parameters
    ----------
    directed : bool, default False
        Keep which blog links to which.
    largest_component : bool, default True
        Leave out the 268 blogs that no chain of links joins to the rest.

    Returns
    -------
    Network
        With each blog's ``name``, and its ``leaning`` as Adamic and Glance labelled it.
    """
    folder = _HERE / "us_blogs"
    network = read_network(folder / "links.csv", nodes=folder / "blogs.csv", directed=directed)
    network = replace(network, name="US political blogs, 2004", notes=[])
    return network.largest_component() if largest_component else network


def football() -> Network:
    """Games between US college football teams in the season of 2000 (Girvan and Newman 2002).

    Returns
    -------
    Network
        With each team's ``conference``, as Evans (2010) corrected them.
    """
    folder = _HERE / "us_football"
    network = read_network(folder / "games.csv", nodes=folder / "teams.csv")
    return replace(network, name="US college football, 2000")


def southern_women() -> Network:
    """Which of 18 women went to which of 14 social events (Davis, Gardner and Gardner 1941).

    Returns
    -------
    Network
        A two-mode network, with the women as mode 1.
    """
    import networkx as nx

    network = Network.from_networkx(nx.davis_southern_women_graph(), two_mode=True)
    return replace(network, nodes=pd.DataFrame(index=network.nodes.index), name="Southern women")
