"""R, SPSS, Stata, Parquet and igraph, as ties and as node tables."""

import io
import random

import igraph
import pandas as pd
import pyreadstat
import pytest

from pcabm.io import Upload, examine
from tests.io import layouts
from tests.io.helpers import arcs, file, notes, read, refusal, ties, values
from tests.io.test_properties import assert_network_or_error, damaged
from tests.reference import ROOT

R = ROOT / "tests" / "fixtures" / "r"
ARCS = {"Ana>José": 2, "José>Ana": 1, "José>Dan Lee": 0.5}
AGES, TEAMS = {"Ana": 30, "José": 41.5, "Eve": 28}, {"Ana": "red", "José": "blue", "Dan Lee": "red"}
TIES = pd.DataFrame([[*arc.split(">"), w] for arc, w in ARCS.items()], columns=["p", "q", "weight"])
PEOPLE = pd.DataFrame({"age": AGES, "team": TEAMS}).rename_axis("name").reset_index()


def assert_is_the_network(network):
    assert (arcs(network), values(network, "age"), values(network, "team")) == (ARCS, AGES, TEAMS)


@pytest.mark.parametrize(
    ("name", "sheet"),
    [
        ("graph.rds", None),
        ("tables.rda", None),
        *(
            ("workspace.RData", name)
            for name in ("statnet", "dense", "sparse", "waves[May]", "study$friends")
        ),
    ],
)
def test_r_objects(name, sheet):
    assert_is_the_network(read(R / name, sheet=sheet, directed=True))


def test_other_r_objects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_is_the_network(read(R / "dense.rds", R / "tables.rda", directed=True))
    assert "José>Ana" in arcs(read(R / "workspace.RData", sheet="waves[June]", directed=True))
    assert list(read(R / "workspace.RData", sheet="events").modes) == [1, 1, 2, 2, 2]
    unknown = read(R / "workspace.RData", sheet="unknown", directed=True)
    assert (set(arcs(unknown)), set(arcs(unknown, unknown.unobserved))) == ({"2>1", "3>2"}, {"3>1"})
    assert "(4 nodes, 2 ties): sheet='statnet'" in refusal(R / "workspace.RData")
    assert "no network" in refusal(R / "words.rds") and "limit" in refusal(R / "sequence.rds")
    # The workspace's function and its promise would each have made a file.
    assert not list(tmp_path.iterdir())


def spss(frame, folder, **details):
    pyreadstat.write_sav(frame, folder / "data.sav", **details)
    return (folder / "data.sav").read_bytes()


def stata(frame, _, version=118):
    frame.to_stata(content := io.BytesIO(), write_index=False, version=version)
    return content.getvalue()


WRITERS = {
    "SPSS": spss,
    "compressed SPSS": lambda frame, folder: spss(frame, folder, compress=True),
    "Stata": stata,
    "old Stata": lambda frame, folder: stata(frame, folder, 114),
    "Parquet": lambda frame, _: frame.to_parquet(),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_tables_of_ties_and_of_nodes(kind, tmp_path, monkeypatch):
    edges, nodes = (WRITERS[kind](frame, tmp_path) for frame in (TIES, PEOPLE))
    assert_is_the_network(read(edges, nodes, directed=True))
    assert "cut off" in refusal(edges[:150])
    rng = random.Random(kind)
    for _ in range(8):
        assert_network_or_error(examine(file(damaged(edges, rng))))
    monkeypatch.setattr("pcabm.io.tables.table.MAX_TABLE_CELLS", 8)
    assert "limit" in refusal(edges)


def test_value_labels_and_declared_missing_values(tmp_path):
    frame = pd.DataFrame(
        {"id": [1, 2, 3], "sex": [1, 2, 9], "mood": [1, 3, 5], "pay": [10, -1, 30]}
    )
    labels = {"sex": {1: "boy", 2: "girl", 9: "refused"}, "mood": {1: "low", 5: "high"}}
    nodes = spss(
        frame, tmp_path, variable_value_labels=labels, missing_ranges={"sex": [9], "pay": [-1]}
    )
    network = read("1,2\n2,3\n", nodes)
    assert values(network, "sex") == {"1": "boy", "2": "girl"}
    assert (values(network, "mood"), values(network, "pay")) == (
        {"1": 1, "2": 3, "3": 5},
        {"1": 10, "3": 30},
    )
    assert "declared missing" in notes(network)
    coded = stata(frame.assign(sex=pd.Categorical(["boy", "girl", None])), None)
    assert values(read("1,2\n2,3\n", coded), "sex") == {"1": "boy", "2": "girl"}


def test_a_roster_named_by_variable_labels(tmp_path):
    table = layouts.google_grid(one := layouts.random_class(0))
    codes = ["pupil", "year", "house", *(f"v{at}" for at in range(len(one.named)))]
    saved = spss(table.set_axis(codes, axis=1), tmp_path, column_labels=list(table.columns))
    assert arcs(read(saved, directed=True)) == one.arcs


def test_a_parquet_column_of_lists():
    one = layouts.random_class(0)
    saved = one.survey({"friends": list(one.named.values())}).set_index("pupil").to_parquet()
    assert arcs(read(saved, directed=True)) == one.arcs


def test_an_igraph_graph():
    graph = igraph.Graph.DataFrame(TIES, vertices=PEOPLE, use_vids=False)
    assert_is_the_network(read(graph, directed=True))
    assert ties(read(igraph.Graph.Ring(3), repeats="mutual")) == {"0-1": 1, "1-2": 1, "0-2": 1}
    assert read(igraph.Graph.Full_Bipartite(2, 3)).modes.tolist() == [1, 1, 2, 2, 2]


def test_ucinet_as_a_node_table_and_its_binary_files():
    table = (
        "DL NR=3 NC=2\nROW LABELS:\nc,a,b\nCOLUMN LABELS:\nwealth,seats\nDATA:\n5 0\n10 2\n36 0\n"
    )
    network = read("a,b\nb,c\n", table)
    assert (values(network, "wealth"), values(network, "seats")["b"]) == (
        {"a": 10, "b": 36, "c": 5},
        0,
    )
    assert "not a node table" in refusal("a,b\n", "DL N=2\nDATA:\n0 1\n1 0\n")
    assert "UCINET's binary" in refusal(Upload("camp.##h", b"\x05DATE:\x00\x01"))
