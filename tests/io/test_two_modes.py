"""Reading networks of two kinds of node."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import DATA, needs_data
from scipy import sparse

import pcabm
from pcabm.io import add_pairs, examine
from tests.io.helpers import file, notes, read, refusal, ties, workbook

TABLE = pd.DataFrame([[1, 0, 1, 0], [1, 1, 0, 0], [0, 1, 1, 1]], list("abc"), list("wxyz"))
WANTED = dict.fromkeys(["a-w", "a-y", "b-w", "b-x", "c-x", "c-y", "c-z"], 1)
MODES = dict.fromkeys("abc", 1) | dict.fromkeys("wxyz", 2)
ROWS = "person,event\n" + "".join(f"{tie.replace('-', ',')}\n" for tie in WANTED)
CELLS = "1 0 1 0\n1 1 0 0\n0 1 1 1\n"
VERTICES = "*Vertices 7 3\n" + "".join(f'{at} "{name}"\n' for at, name in enumerate(MODES, 1))
GRAPH = nx.Graph(tie.split("-")[::-1] for tie in WANTED)
nx.set_node_attributes(GRAPH, {node: mode - 1 for node, mode in MODES.items()}, "bipartite")
LABELS = "ROW LABELS:\na,b,c\nCOLUMN LABELS:\nw,x,y,z\n"
DECLARED = {
    "table.csv": TABLE.to_csv(),
    "corner.csv": TABLE.to_csv(index_label="id"),
    "crosses.csv": TABLE.replace({1: "X", 0: ""}).to_csv(),
    "totals.csv": TABLE.assign(Total=TABLE.sum(axis=1)).to_csv(),
    "book.xlsx": workbook(ties=[["", *TABLE], *map(list, TABLE.itertuples())]),
    "matrix.net": VERTICES + "*Matrix\n" + CELLS,
    "edges.net": VERTICES + "*Edgeslist\n1 4 6\n2 4 5\n3 5 6 7\n",
    "full.dl": f"DL NR=3 NC=4\n{LABELS}DATA:\n{CELLS}",
    "embedded.dl": "DL NR=3 NC=4\nLABELS EMBEDDED\nDATA:\n" + TABLE.to_csv(sep=" ").lstrip('" '),
    "list.dl": f"DL NR=3 NC=4 FORMAT=NODELIST2\n{LABELS}DATA:\n1 1 3\n2 1 2\n3 2 3 4\n",
    "marked.graphml": "\n".join(nx.generate_graphml(GRAPH)),
}


@pytest.mark.parametrize("name", DECLARED)
def test_files_that_show_two_modes_are_read_so(name):
    network = read(DECLARED[name], name=name)
    assert (ties(network), network.modes.to_dict()) == (WANTED, MODES)
    assert "two-mode" in notes(network) and network.n_ties == 7
    plain = read(DECLARED[name], name=name, two_mode=False)
    assert ties(plain) == WANTED and not plain.two_mode


def test_rows_and_columns_without_names():
    market = "%%MatrixMarket matrix coordinate pattern general\n2 3 3\n1 1\n2 1\n2 3\n"
    network = read(market, name="a.mtx")
    assert ties(network) == {"1-3": 1, "2-3": 1, "2-5": 1} and list(network.modes) == [
        1,
        1,
        2,
        2,
        2,
    ]
    assert "read it as two-mode" in refusal(CELLS)
    assert list(read(CELLS, two_mode=True).modes) == list(MODES.values())


def test_an_edge_list_gets_the_offer():
    offered = examine(file(ROWS))
    assert offered.may_be_two_mode and not offered.network.two_mode
    assert "read it as two-mode" in notes(offered.network)
    assert read(ROWS, two_mode=True).modes.to_dict() == MODES
    assert not examine(file(ROWS + "a,b\n")).may_be_two_mode


def test_a_name_in_both_columns_is_two_things_only_under_headings_of_two_kinds():
    turned = read(ROWS.replace("b,x", "x,b").replace("person,event", "from,to"), two_mode=True)
    assert turned.modes.to_dict() == MODES and "1 row had to be turned" in notes(turned)
    visits = read("person,country\nChad,Mali\nAda,Chad\nBo,Chad\n", two_mode=True)
    assert set(ties(visits)) == {"Chad-country Mali", "Ada-country Chad", "Bo-country Chad"}


COUNTED = "person,event\n1,1\n1,2\n2,1\n3,2\n"


@pytest.mark.parametrize(
    ("table", "wanted"),
    [
        ("event,x\n1,10\n2,20\n", {"event 1": 10, "event 2": 20}),
        ("event,x\n1,10\n2,20\n3,30\n", {"event 1": 10, "event 2": 20, "event 3": 30}),
        ("person,x\n1,10\n2,20\n", {"1": 10, "2": 20}),
        ("id,x\n1,10\n2,20\n", {"event 1": 10, "event 2": 20}),
        ("id,x\n1,10\n2,20\n3,30\n", {"1": 10, "2": 20, "3": 30}),
        ("id,x\n1,10\nevent 1,20\n", {"1": 10, "event 1": 20}),
    ],
)
def test_a_node_table_finds_its_mode_among_shared_ids(table, wanted):
    network = read(COUNTED, table, two_mode=True)
    assert network.nodes["x"].dropna().to_dict() == wanted
    assert ((network.modes == 2) == network.nodes.index.str.startswith("event")).all()
    assert ("to describe mode" in notes(network)) == (table[:2] == "id" and "event" not in table)


def test_pair_values_find_shared_ids_under_other_headings():
    network = read(COUNTED + "2,3\n3,4\n", two_mode=True)
    km = pd.DataFrame(np.arange(11, 23).reshape(3, 4), range(1, 4), range(1, 5))
    for text in (km.stack().rename_axis(["who", "where"]).rename("km").to_csv(), km.to_csv()):
        values = add_pairs(network, file(text), "km").pairs["km"].values
        np.testing.assert_array_equal(values[:3, 3:], km)


def test_marks_place_nodes_without_ties():
    table = "id,type\n" + "".join(f"{n},{m == 2}\n" for n, m in (MODES | {"d": 1, "v": 2}).items())
    assert read(ROWS, table, two_mode=True).modes.to_dict() == MODES | {"d": 1, "v": 2}


def test_a_declared_mode_is_not_overruled_by_the_ties():
    graph = nx.Graph([("a", "w"), ("a", "b")])
    nx.set_node_attributes(graph, {"a": 0, "b": 0, "w": 1}, "bipartite")
    with pytest.raises(pcabm.DataError, match="within one"):
        pcabm.Network.from_networkx(graph, two_mode=True)


def test_other_tables_are_not_taken_for_two_modes():
    attributes = TABLE.assign(age=[31, 45, 28]).to_csv(index_label="name")
    renamed = ",A.,B.,C.\nAda,0,1,1\nBo,1,0,0\nCy,1,0,0\n"
    for text in (attributes, renamed):
        assert "read it as two-mode" in refusal(text)
        assert read(text, two_mode=True).two_mode
    assert read((TABLE * [1, 1, 5, 2]).to_csv()).two_mode


def test_modes_that_each_count_from_one_are_told_apart():
    network = read("person,event\n1,1\n1,2\n2,1\n3,2\n", two_mode=True)
    assert set(ties(network)) == {"1-event 1", "1-event 2", "2-event 1", "3-event 2"}
    assert "share IDs" in notes(network)
    konect = read("% bip unweighted\n1 1\n1 2\n2 1\n3 2\n", name="out.a")
    assert (konect.n_nodes, konect.n_ties, konect.two_mode) == (5, 4, True)


def test_attributes_may_belong_to_one_mode_or_both():
    table = "id,age,size,town\nz,,9,N\na,30,,N\nb,40,,S\nc,50,,S\n"
    table += "w,,5,S\nx,,6,N\ny,,7,S\nv,,8,S\nd,20,,N\n"
    network = read(TABLE.to_csv(), table)
    assert network.modes.to_dict() == MODES | {"v": 2, "d": 1} and ties(network) == WANTED
    assert set(network.where("age", [30, 40]).nodes.index) == set("abvwxyz")
    assert pcabm.suggest_covariates(network) == ["logsum(age)", "logsum(size)"]


def test_objects():
    nodes = pd.DataFrame({"x": range(7)})
    for matrix in (TABLE.to_numpy(), sparse.csr_array(TABLE.to_numpy())):
        network = pcabm.Network.from_matrix(matrix, nodes, two_mode=True)
        np.testing.assert_array_equal(network.adjacency.toarray()[:3, 3:], TABLE)
        assert list(network.modes) == list(MODES.values()) and list(network.nodes["x"]) == [
            *range(7)
        ]
    assert list(pcabm.Network.from_matrix(TABLE, two_mode=True).nodes.index) == list(MODES)
    assert pcabm.Network.from_networkx(GRAPH, two_mode=True).modes.to_dict() == MODES
    unmarked = nx.DiGraph(tie.split("-") for tie in WANTED)
    assert pcabm.Network.from_networkx(unmarked, two_mode=True).modes.to_dict() == MODES
    with pytest.raises(pcabm.DataError, match="two_mode=True"):
        pcabm.Network.from_matrix(TABLE)
    with pytest.raises(pcabm.DataError, match="same mode"):
        pcabm.Network.from_networkx(nx.cycle_graph(5), two_mode=True)


def test_an_unknown_cell_stays_unknown():
    table = TABLE.astype(float).mask(TABLE.eq(0) & (TABLE.columns == "z"))
    declared = f"DL NR=3 NC=4\n{LABELS}DATA:\n{CELLS.replace(' 0' + chr(10), ' NA' + chr(10))}"
    for network in (
        pcabm.Network.from_matrix(table, two_mode=True),
        read(table.to_csv(na_rep="NA")),
        read(declared, name="a.dl"),
    ):
        assert ties(network) == WANTED and network.unobserved.nnz == 4


def test_pair_values_come_as_one_mode_by_the_other():
    network, km = read(TABLE.to_csv()), TABLE * 0 + np.arange(1.0, 13).reshape(3, 4)
    long = km.stack().rename_axis(["person", "event"]).rename("km").reset_index()
    for source in (file(km.to_csv()), file(km.T.to_csv()), file(long.to_csv(index=False))):
        added = add_pairs(network, source, "km")
        np.testing.assert_array_equal(added.pairs["km"].values[:3, 3:], km)
        assert "no value" not in notes(added)
        assert pcabm.fit(added, "pair(km)", 1).n_ties == 7


def test_a_tie_within_a_declared_mode_is_kept():
    network = read(DECLARED["edges.net"] + "1 2\n", name="a.net")
    assert not network.two_mode and network.n_ties == 8 and "1 tie within" in notes(network)
    assert "within one" in refusal(DECLARED["edges.net"] + "1 2\n", name="a.net", two_mode=True)


@needs_data
@pytest.mark.parametrize(
    ("name", "sizes", "n_ties"),
    [
        ("davis.csv", [18, 14], 89),
        ("DAVIS.DAT", [18, 14], 93),
        ("out.moreno_crime_crime", [829, 551], 1476),
    ],
)
def test_real_files(name, sizes, n_ties):
    network = pcabm.read_network(DATA / "field" / name)
    assert (list(network.modes.value_counts().sort_index()), network.n_ties) == (sizes, n_ties)
