"""Networks as other tools saved them."""

import json

import pytest

from tests.io.helpers import read
from tests.reference import DATA, needs_data

pytestmark = needs_data
FILES = DATA / "files"
EXPECTED = json.loads((FILES / "expected.json").read_bytes()) if FILES.is_dir() else {}


@pytest.mark.parametrize("name", EXPECTED)
def test_counts(name):
    expected = EXPECTED[name]
    network = read(
        FILES / name, FILES / expected["node_table"] if "node_table" in expected else None
    )
    assert (network.n_nodes, network.n_ties) == (expected["nodes"], expected["ties"])


def test_three_formats_of_les_miserables_agree():
    graphml, gml, d3 = (
        read(FILES / name)
        for name in ("igraph_lesmis.graphml", "igraph_lesmis.gml", "d3_miserables.json")
    )
    assert graphml.strength.equals(gml.strength)
    assert graphml.strength["Valjean"] == d3.strength["Valjean"] == 158


def test_trade_dyads():
    network = read(FILES / "trade_dyads.csv")
    assert network.n_nodes == 166
    assert len(network.pairs["distw"].missing()[0]) == 1770
