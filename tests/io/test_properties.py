"""Seeded round trips through other programs' writers, and damaged files."""

import gzip
import io
import json
import os
import random
import re

import networkx as nx
import pandas as pd
import pytest
from scipy.io import mmwrite

from pcabm.io import Upload, examine
from tests.io.helpers import assert_well_formed, file, read, ties, values, workbook, zipped
from tests.io.samples import EDGE_ROWS, GRAPHS, NODE_ROWS

SEEDS = range(int(os.environ.get("PCABM_TEST_SEEDS", "3")))
NAMES = [
    *("NA", "None", "北京", "José", "Dan Lee", "Lee, Kim", "O'Neil", "=SUM(A1)", "<b>x</b>", "$a$"),
    *(
        "7",
        "1e3",
        "a;b",
        "x&y",
        "Иван",
        "true",
        "source",
        "-",
        "[1]",
        "{a}",
        "*star",
        "50%",
        "A.B.",
    ),
]


def random_graph(rng):
    names = rng.sample(NAMES, rng.randint(5, 14))
    G = nx.Graph()
    for name in names:
        G.add_node(name, age=rng.randint(18, 80), team=rng.choice(["red", "blue green"]))
    for _ in range(2 * len(names)):
        G.add_edge(*rng.sample(names, 2), weight=rng.choice([1, 2, 0.25, 17.5, 1e-7, 123456]))
    return G


def written(write, *arguments):
    write(*arguments, content := io.BytesIO())
    return content.getvalue()


def as_tables(G, rng):
    separator = rng.choice(",;\t| ")
    style = {"sep": separator, "decimal": "," if separator == ";" else ".", "index": False}
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    nodes = pd.DataFrame([{"id": name, **data} for name, data in G.nodes(data=True)])
    edges = nx.to_pandas_edgelist(G).sample(frac=1, random_state=rng.randrange(99))
    return [frame.to_csv(**style).encode(encoding) for frame in (edges, nodes)]


def as_workbook(G, _):
    # openpyxl would store '=…' as a formula, where a user's sheet has it as text.
    def text(name):
        return f" {name}"

    edges = [[text(u), text(v), weight] for u, v, weight in G.edges(data="weight")]
    nodes = [[text(name), *data.values()] for name, data in G.nodes(data=True)]
    return [
        workbook(ties=[["from", "to", "weight"], *edges], nodes=[["id", "age", "team"], *nodes])
    ]


def as_dl(G, _):
    rows = (" ".join(map(str, row)) for row in nx.to_numpy_array(G).tolist())
    return ["\n".join([f"DL N={len(G)}", "LABELS:", *(f'"{n}"' for n in G), "DATA:", *rows])]


WRITERS = {
    "tables": as_tables,
    "workbook": as_workbook,
    "GraphML": lambda G, _: [written(nx.write_graphml, G)],
    "GEXF": lambda G, _: [written(nx.write_gexf, G)],
    "GML": lambda G, _: [written(nx.write_gml, G)],
    "JSON": lambda G, _: [json.dumps(nx.node_link_data(G, edges="links"))],
    "Cytoscape": lambda G, _: [json.dumps(nx.cytoscape_data(G))],
    "matrix": lambda G, rng: [nx.to_pandas_adjacency(G).to_csv(sep=rng.choice(",;\t"))],
    "Pajek": lambda G, _: ["\n".join(nx.generate_pajek(G))],
    "DL": as_dl,
}
WITHOUT_ATTRIBUTES = ("matrix", "Pajek", "DL")


def expected_ties(G):
    return {"-".join(sorted(map(str, ends))): weight for *ends, weight in G.edges(data="weight")}


@pytest.mark.slow(except_first=True)
@pytest.mark.filterwarnings("ignore:Node attribute")
@pytest.mark.parametrize("writer", WRITERS)
def test_round_trip(writer):
    for seed in range(3 * len(SEEDS)):
        G = random_graph(rng := random.Random(seed))
        network = read(*WRITERS[writer](G, rng), name="data")
        assert (list(network.nodes.index), ties(network)) == (list(G), expected_ties(G)), seed
        if writer not in WITHOUT_ATTRIBUTES:
            for name in ("age", "team"):
                assert values(network, name) == dict(G.nodes(data=name)), seed


@pytest.mark.parametrize("seed", SEEDS)
def test_round_trip_of_numbered_nodes(seed):
    G = nx.convert_node_labels_to_integers(random_graph(random.Random(seed)), first_label=1)
    mmwrite(market := io.BytesIO(), nx.to_scipy_sparse_array(G))
    for content in (
        market.getvalue(),
        written(nx.write_edgelist, G),
        written(nx.write_weighted_edgelist, G),
        nx.to_pandas_adjacency(G).to_csv(sep=" ", header=False, index=False),
    ):
        assert ties(read(content, name="data")) == expected_ties(G)


EDGES = "Title\nsource,target,weight,km\nAna,José,2,1\nJosé,Dan Lee,0.5,2\nEve,,,\n"
NODES = "id,age,team\nAna,30,x\nJosé,41.5,X\nDan Lee,NA,y\nEve,,y\n"
MATRIX = ",Ana,José,Eve\nAna,0,1,NA\nJosé,1,0,2\nEve,NA,2,0\n"
SOUND = {
    **GRAPHS,
    "edges.csv": EDGES,
    "edges.txt": "# from to\n1 2 3\n2 3 1\n3 4 1\n",
    "matrix.csv": MATRIX,
    "matrix.txt": "0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n",
    "g.sif": "a pp b c\nb pd c\nd\n",
    "g.mtx": "%%MatrixMarket matrix coordinate real symmetric\n4 4 2\n2 1 2\n3 2 0.5\n",
    "g.paj": '*Network n\n*Vertices 2 1\n*Arcs :1 "a"\n1 2\n2: 2 1\n*Vector v\n*Vertices 2\n1\n2\n',
    "edges.gz": gzip.compress(EDGES.encode(), mtime=0),
    "both.zip": zipped({"edges.csv": EDGES, "nodes.csv": NODES}).data,
    "book.xlsx": workbook(Edges=EDGE_ROWS, Nodes=NODE_ROWS).data,
}
SPLINTERS = [
    *(text.encode() for text in '"\n\r\t ,;#%*[]{}<>&:=-\\0²٣'),
    *(b"", b"\0", b"\xff", b"NA", b"-1", b"1e999", b"99999999999999999999", b"null", b"\\ud800"),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        pieces = re.findall(rb"\w+|\W", data) if rng.random() < 0.7 else data.splitlines(True)
        if not pieces:
            break
        at, action = rng.randrange(len(pieces)), rng.randrange(6)
        if action == 0:
            del pieces[at:]
        elif action == 1:
            del pieces[at : at + rng.randint(1, 4)]
        else:
            pieces[at : at + action % 2] = [rng.choice(SPLINTERS if action < 4 else pieces)]
        data = b"".join(pieces)
    return data


def assert_network_or_error(reading):
    assert (reading.network is None) != (reading.error is None)
    if reading.network is not None:
        assert_well_formed(reading.network)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("name", SOUND)
def test_a_damaged_network_file_gives_a_network_or_a_message(name):
    rng = random.Random(name)
    for _ in range(8 * len(SEEDS)):
        assert_network_or_error(examine(Upload(name, damaged(file(SOUND[name]).data, rng))))


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("network", ["edges.csv", "edges.txt", "matrix.txt", "g.gml"])
def test_a_damaged_node_table_or_pair_source_gives_a_network_or_a_message(network):
    rng = random.Random(network)
    edges = file(SOUND[network], network)
    tables = [NODES, '"sex" "age"\n1 9\n2 0\n1 8\n2 7\n', "*Vertices 4\n1\n2\n1\n2\n", "1 a\n2 b\n"]
    for _ in range(4 * len(SEEDS)):
        nodes = damaged(rng.choice(tables).encode(), rng)
        assert_network_or_error(examine(edges, file(nodes, "nodes.txt")))
        pairs = damaged(file(rng.choice(list(SOUND.values()))).data, rng)
        assert_network_or_error(examine(edges, pairs=[file(pairs)]))
