"""Reading ties with their direction."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reference import DATA, needs_data

import pcabm
from pcabm.io import ReadOptions, add_pairs, examine
from tests.io.helpers import arcs, file, notes, read, refusal, workbook

GRAPH = nx.DiGraph(
    [("a", "b", {"weight": 2}), ("b", "a", {"weight": 3}), ("c", "b", {"weight": 1})]
)
WANTED = {"a>b": 2, "b>a": 3, "c>b": 1}
ROWS = "from,to,weight\na,b,2\nb,a,3\nc,b,1\n"
MATRIX = ",a,b,c\na,0,2,0\nb,3,0,0\nc,0,1,0\n"
VERTICES = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
FORMATS = {
    "edges.csv": ROWS,
    "matrix.csv": MATRIX,
    "book.xlsx": workbook(ties=[line.split(",") for line in ROWS.split()]),
    "net.graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "net.gexf": "\n".join(nx.generate_gexf(GRAPH)),
    "net.gml": "\n".join(nx.generate_gml(GRAPH)),
    "net.json": pd.io.json.ujson_dumps(nx.node_link_data(GRAPH, edges="links")),
    "arcs.net": VERTICES + "*Arcs\n1 2 2\n2 1 3\n3 2 1\n",
    "matrix.net": VERTICES + "*Matrix\n0 2 0\n3 0 0\n0 1 0\n",
    "full.dl": "DL N=3\nLABELS:\na,b,c\nDATA:\n0 2 0\n3 0 0\n0 1 0\n",
    "list.dl": "DL N=3 FORMAT=EDGELIST1\nLABELS EMBEDDED\nDATA:\na b 2\nb a 3\nc b 1\n",
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_keeps_direction(name):
    network = read(FORMATS[name], name=name, directed=True)
    assert network.directed and arcs(network) == WANTED
    assert (network.n_ties, network.reciprocity) == (3, pytest.approx(2 / 3))
    assert not read(FORMATS[name], name=name).directed
    assert examine(file(FORMATS[name], name)).returned == pytest.approx(2 / 3)


def test_formats_without_weights_or_names_keep_it_too():
    market = "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n3 2\n"
    assert arcs(read(market, name="a.mtx", directed=True)) == {"1>2": 1, "3>2": 1}
    assert arcs(read("a pd b c\n", name="a.sif", directed=True)) == {"a>b": 1, "a>c": 1}


def test_objects_keep_direction():
    table = nx.to_pandas_adjacency(GRAPH)
    for network in (
        pcabm.Network.from_networkx(GRAPH, directed=True),
        pcabm.Network.from_matrix(table, directed=True),
    ):
        assert arcs(network) == WANTED
        assert network.out_degree.to_dict() == dict(GRAPH.out_degree)
        assert network.in_degree.to_dict() == dict(GRAPH.in_degree)
        assert network.degree.to_dict() == dict(GRAPH.degree)
        assert network.strength.to_dict() == dict(GRAPH.degree(weight="weight"))
        assert network.where("degree", [2, 3]).directed


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.net", VERTICES + "*Arcs\n1 2 2\n*Edges\n2 3 4\n"),
        ("a.net", VERTICES + "*Arcs\n1 2 2\n*Edges\n2 3 4\n3 2 4\n"),
        ("a.csv", "Source,Target,Type,Weight\na,b,Directed,2\nb,c,Undirected,4\n"),
    ],
)
def test_a_tie_without_direction_goes_both_ways(name, text):
    network = read(text, name=name, directed=True)
    assert arcs(network) == {"a>b": 2, "b>c": 4, "c>b": 4}
    assert "1 tie without a direction" in notes(network)


def test_a_file_without_direction_has_no_share_returned():
    assert examine(file(VERTICES + "*Edges\n1 2\n2 3\n", "a.net")).returned is None
    assert examine(file("% sym unweighted\n1 2\n2 3\n", "out.a")).returned is None
    assert examine(file(ROWS), options=ReadOptions(directed=True)).network.directed


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("from,to\na,b\nb,a\nb,c\n", True),
        ("from,to\na,b\nb,c\nc,a\n", False),
        ("from,to\na,b\nb,a\nb,c\nc,b\n", False),
        ("from,to,weight\na,b,1\nb,a,5\nb,c,2\nc,b,2\n", True),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", True),
        (",a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n", False),
    ],
)
def test_whether_a_file_plainly_has_direction(text, plain):
    assert examine(file(text)).plainly_directed == plain


def test_repeats_and_gaps_go_by_direction():
    rows = "from,to\na,b\na,b\nb,a\nb,c\n"
    assert arcs(read(rows, directed=True)) == {"a>b": 1, "b>a": 1, "b>c": 1}
    assert arcs(read(rows, directed=True, repeats="count")) == {"a>b": 2, "b>a": 1, "b>c": 1}
    assert arcs(read(rows, directed=True, repeats="mutual")) == {"a>b": 1, "b>a": 1}
    gappy = read(MATRIX.replace("c,0,1", "c,NA,NA"), directed=True)
    assert arcs(gappy, gappy.unobserved) == {"c>a": 1, "c>b": 1}


def test_pair_covariates_keep_direction():
    network, wanted = read(ROWS, directed=True), [[0, 2, 0], [3, 0, 0], [0, 1, 0]]
    sources = [file(MATRIX), file(FORMATS["net.gml"], "a.gml"), network, np.array(wanted)]
    network = network.with_attribute("x", network.degree)
    for source in sources:
        values = add_pairs(network, source, "v").pairs["v"].values
        np.testing.assert_array_equal(
            values if isinstance(values, np.ndarray) else values.toarray(), wanted
        )
    table = "from,to,flow\na,b,1\nb,a,2\na,c,3\nc,a,4\nb,c,5\n"
    gappy = add_pairs(network, file(table))
    np.testing.assert_array_equal(
        gappy.pairs["flow"].values, [[0, 1, 3], [2, 0, 5], [4, np.nan, 0]]
    )
    assert "no value for 1 pair ('c'–'b')" in notes(gappy)


def test_a_distance_given_once_serves_both_ways():
    network = add_pairs(read(ROWS, directed=True), file("from,to,km\na,b,1\na,c,3\nb,c,5\n"))
    np.testing.assert_array_equal(network.pairs["km"].values, [[0, 1, 3], [1, 0, 5], [3, 5, 0]])
    assert "used for both" in notes(network)


def test_directed_and_two_mode_exclude_each_other():
    assert "cannot be both" in refusal(ROWS, directed=True, two_mode=True)
    with pytest.raises(pcabm.DataError, match="cannot be both"):
        pcabm.Network.from_networkx(nx.path_graph(3), directed=True, two_mode=True)


@needs_data
@pytest.mark.parametrize(
    ("name", "ties"),
    [
        ("email-Eu-core.txt", 24_929),
        ("Friendship-network_data_2013.csv.gz", 668),
        ("polblogs.gml", 19_022),
    ],
)
def test_published_counts_of_directed_ties(name, ties):
    assert pcabm.read_network(DATA / "files" / name, directed=True).n_ties == ties


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", '{"directed": false, "elements": {"edges": [{"data": {ENDS}}]}}'),
        ("a.json", '{"options": {"type": "undirected"}, "edges": [{ENDS}]}'),
        ("a.json", '{"options": {"type": "mixed"}, "edges": [{ENDS, "undirected": true}]}'),
        ("a.json", '{"graph": {"edges": [{ENDS, "directed": false}]}}'),
        (
            "a.gml",
            'graph [ directed 1 node [ id 1 label "a" ] node [ id 2 label "b" ] '
            "edge [ source 1 target 2 directed 0 ] ]",
        ),
    ],
)
def test_a_format_may_say_in_its_own_way_that_a_tie_has_no_direction(name, text):
    text = text.replace("ENDS", '"source": "a", "target": "b"')
    assert arcs(read(text, name=name, directed=True)) == {"a>b": 1, "b>a": 1}
