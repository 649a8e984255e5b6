"""Networks as other tools saved them."""

import json

import pytest

from pcabm import fit, suggest_covariates
from pcabm.io import ReadOptions, examine
from tests.io.helpers import notes, read, ties
from tests.reference import DATA, needs_data

pytestmark = needs_data
FILES = DATA / "files"
EXPECTED = json.loads((FILES / "expected.json").read_bytes()) if FILES.is_dir() else {}
KNOWN = {
    (folder, name): answers
    for folder in ("field", "exports")
    if (DATA / folder).is_dir()
    for name, answers in json.loads((DATA / folder / "expected.json").read_bytes()).items()
}


@pytest.mark.slow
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


@pytest.mark.parametrize(("folder", "name"), KNOWN)
def test_files_from_the_field_and_exports(folder, name):
    expected, folder = KNOWN[folder, name], DATA / folder
    reading = examine(
        folder / name,
        folder / expected["node_table"] if "node_table" in expected else None,
        options=ReadOptions(**expected.get("options", {})),
    )
    if "refused" in expected:
        assert expected["refused"] in str(reading.error) and "ignore" not in str(reading.error)
        return
    if reading.network is None and expected.get("may_ask"):
        first = reading.questions[0].choices[0]
        assert (first.n_nodes, first.n_ties) == (expected["nodes"], expected["ties"])
        return
    network = reading.network
    assert network is not None, reading.error
    found = {"nodes": network.n_nodes, "ties": network.n_ties, "weight": network.strength.sum() / 2}
    # This copy of the Davis data has four attendances more than the list of answers says.
    expected = expected | {"ties": 93} if name == "DAVIS.DAT" else expected
    assert all(found[key] == expected[key] for key in found if key in expected), found
    assert expected.get("note", "") in notes(network)
    assert all(network.nodes[column].dtype.kind in "if" for column in expected.get("numbers", []))
    texts = {*network.nodes.index, *network.nodes.astype("str").to_numpy().ravel()}
    assert texts.isdisjoint(expected.get("no_value", []))
    if "has_node" in expected:
        assert expected["has_node"] in network.nodes.index
    if "has_value" in expected:
        assert expected["has_value"] in texts
    if "has_tie" in expected:
        assert "-".join(sorted(expected["has_tie"])) in ties(network)
    if "tied_values" in expected:
        attribute, *tied = expected["tied_values"]
        assert list(network.nodes[attribute][network.degree > 0]) == tied
    if "unknown_pairs" in expected:
        assert network.unobserved is not None and network.unobserved.nnz
    if "suggested" in expected or "never_suggested" in expected:
        terms = suggest_covariates(network)
        assert all(name in " ".join(terms) for name in expected.get("suggested", []))
        assert not any(name in " ".join(terms) for name in expected.get("never_suggested", []))
        if "suggestion_fits" in expected:
            assert len(fit(network, terms, k=2).coefficients) == len(terms)
