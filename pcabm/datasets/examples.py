"""The networks that ship with pcabm, each with an analysis to start from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from pcabm.datasets.school import school
from pcabm.io import read_network
from pcabm.model.settings import Settings
from pcabm.network import Network


def karate() -> Network:
    """Zachary's karate club (1977). Weights count the settings in which two members met."""
    import networkx as nx

    return replace(Network.from_networkx(nx.karate_club_graph()), name="Karate club")


def les_miserables() -> Network:
    """Characters of Les Misérables, weighted by the chapters they share (Knuth 1993)."""
    import networkx as nx

    return replace(Network.from_networkx(nx.les_miserables_graph()), name="Les Misérables")


def flights() -> Network:
    """Flights between US airports in 2008, both directions added, with coordinates."""
    folder = Path(__file__).with_name("us_flights")
    network = read_network(folder / "routes.csv", nodes=folder / "airports.csv")
    return replace(network, name="US flights, 2008")


@dataclass(frozen=True)
class Example:
    title: str
    story: str
    credit: str
    load: Callable[[], Network]
    settings: Settings


EXAMPLES = {
    "school": Example(
        "School friendships (simulated)",
        "Friends are mostly in the same school and grade. Adjust for that, and a second divide "
        "appears.",
        "Simulated from the figures in Huang, Sun and Feng's paper. No real student is in it.",
        school,
        Settings(
            ("same(school)", "absdiff(grade)", "same(gender)", "logsum(nominations+1)"),
            degree_corrected=True,
        ),
    ),
    "karate": Example(
        "Karate club",
        "A club of 34 that split in two. Do the ties before the split show who went where?",
        "Zachary (1977), from NetworkX.",
        karate,
        Settings(degree_corrected=True),
    ),
    "les_miserables": Example(
        "Les Misérables",
        "Who shares chapters with whom, once the fame of the main characters is allowed for.",
        "Knuth (1993), from NetworkX.",
        les_miserables,
        Settings(k=5, degree_corrected=True),
    ),
    "flights": Example(
        "US flights, 2008",
        "Big, close airports exchange most flights. What groups remain after size and distance?",
        "US Bureau of Transportation Statistics and FAA, via vega-datasets. Public domain.",
        flights,
        Settings("logdistance(latitude, longitude)", k=4, degree_corrected=True),
    ),
}
