"""R, SPSS, Stata, Parquet and igraph, as ties and as node tables."""

import io
import random

import igraph
import pandas as pd
import pyreadstat
import pytest

from pcabm.io import Upload, examine, read_network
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


@pytest.mark.slow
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


@pytest.mark.parametrize("name", ["by_rows", "general"])
def test_matrix_classes_with_direction(name):
    assert arcs(read(R / "classes.RData", sheet=name, directed=True)) == ARCS


@pytest.mark.parametrize(
    "name", ["upper", "lower", "packed", "packed_lower", "triangle", "half_by_rows"]
)
def test_matrix_classes_that_store_a_half(name):
    assert ties(read(R / "classes.RData", sheet=name)) == {"Ana-José": 3, "Dan Lee-José": 0.5}


def test_zstd():
    assert arcs(read(R / "zstd.rds", directed=True)) == ARCS
    assert "cut off" in refusal((R / "zstd.rds").read_bytes()[:60])


def test_long_integers_keep_their_last_digit():
    network = read(R / "classes.RData", sheet="long", directed=True)
    assert set(arcs(network)) == {"9007199254740993>9007199254740992", "9007199254740992>-5"}


def test_codes_that_haven_declares_missing():
    network = read(R / "dense.rds", R / "classes.RData", node_sheet="declared")
    assert (values(network, "age"), values(network, "team")) == ({"Ana": 30, "José": 41.5}, TEAMS)
    assert "declared missing in 'age', 'team'" in notes(network)


def test_codes_that_spss_declares_missing(tmp_path):
    people = PEOPLE.assign(age=[30, 41.5, 28, 998], team=["red", "blue", "?!", "red"])
    declared = {"age": [{"lo": 990, "hi": 999}], "team": ["?!"]}
    network = read(TIES, file(spss(people, tmp_path, missing_ranges=declared), "people.sav"))
    assert (values(network, "age"), values(network, "team")) == (AGES, TEAMS)


@pytest.mark.parametrize(
    ("name", "sheet"), [("siena.rds", "friends[1]"), ("classes.RData", "thin[1]")]
)
def test_rsiena_has_ties_that_had_to_be_and_that_could_not_be(name, sheet):
    network = read(R / name, sheet=sheet, directed=True)
    assert (arcs(network), set(arcs(network, network.unobserved))) == (
        {"2>1": 1, "3>2": 1},
        {"3>1"},
    )


def test_rsiena_data_have_waves_and_covariates():
    network = read_network(R / "siena.rds", waves=True, directed=True)
    assert len(network.waves) == 2 and values(network, "age") == {"1": 13, "2": 14, "3": 14}


def test_parquet_with_text_as_bytes():
    frame = pd.DataFrame({"from": [b"Ana", "José".encode()], "to": ["José".encode(), b"\xff\x00"]})
    assert set(ties(read(frame.to_parquet()))) == {"Ana-José", "José-ff00"}


PUPILS = {code: f"Pupil {letter}" for code, letter in enumerate("ABCDEFGHIJKL", 1)}
CHOICES = pd.DataFrame(
    {"pupil": list(PUPILS), "age": [12, 11] * 6}
    | {f"friend{n}": [(code + 2 * n) % 12 + 1 for code in PUPILS] for n in (1, 2)}
).astype(float)
EVERYONE = ("pupil", "friend1", "friend2")


@pytest.mark.parametrize(
    ("columns", "labels", "last"),
    [
        (EVERYONE, PUPILS, "Pupil L"),
        (EVERYONE, {code: PUPILS[code] for code in range(1, 11)}, "12"),
        (EVERYONE, {code: PUPILS[code] for code in range(1, 4)}, "12"),
        (EVERYONE, PUPILS | {12: "pupil a"}, "pupil a (12)"),
        (EVERYONE[:1], PUPILS, "12"),
        (EVERYONE[:2], PUPILS, "12"),
        (EVERYONE[1:], PUPILS, "12"),
    ],
)
def test_value_labels_split_and_merge_nobody(columns, labels, last, tmp_path):
    content = spss(CHOICES, tmp_path, variable_value_labels=dict.fromkeys(columns, labels))
    network, plain = read(content, directed=True), read(CHOICES, directed=True)
    assert (network.n_nodes, network.n_ties, network.nodes.index[-1]) == (12, 24, last)
    assert (network.adjacency != plain.adjacency).nnz == 0


def test_a_labelled_code_for_no_answer_is_nobody(tmp_path):
    choices = CHOICES.assign(friend2=CHOICES["friend2"].mask(CHOICES["pupil"] < 3, 99))
    labels = dict.fromkeys(EVERYONE, PUPILS | {99: "Keine Angabe"})
    network = read(spss(choices, tmp_path, variable_value_labels=labels), directed=True)
    assert (list(network.nodes.index), network.n_ties) == (list(PUPILS.values()), 22)


@pytest.mark.parametrize("edges", ["from,to\n1,2\n", "from,to\nPupil A,Pupil B\n"])
def test_a_labelled_node_table_serves_codes_and_names(edges, tmp_path):
    people = CHOICES[["pupil", "age"]]
    network = read(edges, spss(people, tmp_path, variable_value_labels={"pupil": PUPILS}))
    assert network.n_nodes == 12 and list(network.nodes["age"][network.degree > 0]) == [12, 11]


@pytest.mark.parametrize("labelled", [12, 10])
def test_a_node_table_may_have_only_the_codes_of_labelled_ties(labelled, tmp_path):
    labels = {code: PUPILS[code] for code in range(1, labelled + 1)}
    content = spss(CHOICES, tmp_path, variable_value_labels=dict.fromkeys(EVERYONE, labels))
    network = read(content, pd.DataFrame({"id": range(12, 0, -1), "height": range(112, 100, -1)}))
    assert (network.n_nodes, values(network, "height")["Pupil C"]) == (12, 103)


def test_names_in_a_node_table_outrank_numbers_that_look_like_the_codes(tmp_path):
    content = spss(CHOICES, tmp_path, variable_value_labels=dict.fromkeys(EVERYONE, PUPILS))
    people = {"id": range(1, 13), "name": list(PUPILS.values())[::-1], "height": range(101, 113)}
    assert values(read(content, pd.DataFrame(people)), "height")["Pupil L"] == 101
