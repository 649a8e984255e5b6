import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pcabm import Network, PCABMError
from tests.io.helpers import assert_well_formed, entries, notes, ties, values

A = np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]])


def labelled(matrix, ids="abc"):
    return pd.DataFrame(matrix, index=list(ids), columns=list(ids))


@pytest.mark.parametrize(
    "kind", [np.array, np.ndarray.tolist, pd.DataFrame, sparse.csr_array, sparse.coo_matrix]
)
def test_unlabelled_matrices(kind):
    network = Network.from_matrix(kind(A))
    assert_well_formed(network)
    assert (ties(network), list(network.nodes.index)) == ({"0-1": 2, "1-2": 3}, [0, 1, 2])
    table = pd.DataFrame({7: [1, 2, 3]}, index=["z", "y", "x"])
    network = Network.from_matrix(kind(A), table)
    assert (ties(network), values(network, "7")["x"]) == ({"y-z": 2, "x-y": 3}, 3)


def test_labels_align_the_table_and_the_pairs():
    table = pd.DataFrame({"age": [3, 1, 9]}, index=["c", "a", "z"])
    km = np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0]])
    pairs = {"by label": labelled(km).iloc[::-1, [1, 0, 2]], "by position": km}
    network = Network.from_matrix(labelled(A)[["c", "a", "b"]], table, pairs)
    assert list(network.nodes.index) == ["c", "a", "z", "b"]
    assert (ties(network), values(network, "age")) == ({"a-b": 2, "b-c": 3}, table["age"].to_dict())
    for pair in network.pairs.values():
        assert entries(np.nan_to_num(pair.values), "cazb") == {"a-b": 1, "a-c": 2, "b-c": 3}
        assert pair.covered.tolist() == [True, True, False, True]


def test_the_input_is_neither_changed_nor_shared():
    matrix, km = sparse.csr_array(A.astype(float)), np.ones((3, 3))
    table = pd.DataFrame({"age": [1.0, 2.0, 3.0]})
    network = Network.from_matrix(matrix, table, {"km": km, "again": matrix})
    assert (matrix.toarray() == A).all() and (km == 1).all() and table.index.name is None
    for ours, theirs in [
        (network.adjacency.data, matrix.data),
        (network.adjacency.indices, matrix.indices),
        (network.pairs["km"].values, km),
        (network.pairs["again"].values.data, matrix.data),
        (network.nodes["age"].to_numpy(), table["age"].to_numpy()),
    ]:
        assert not np.shares_memory(ours, theirs)


def test_a_huge_sparse_matrix_is_never_made_dense():
    n = 300_000
    network = Network.from_matrix(sparse.eye_array(n, k=1), pairs={"x": sparse.eye_array(n, k=2)})
    assert (network.n_ties, network.pairs["x"].values.nnz) == (n - 1, 2 * (n - 2))


def test_the_rules_of_files_apply():
    network = Network.from_matrix([[1, 1, np.nan], [1, 0, 1], [np.nan, 0, 0]])
    assert ties(network) == {"0-1": 1, "1-2": 1}
    assert entries(network.unobserved, range(3)) == {"0-2": 1}
    assert "1 self-loop" in notes(network)


def test_networkx_keeps_ids_and_attributes():
    G = nx.MultiDiGraph(name="club")
    G.add_node((0, 1), tags=["x", "y"], member=True)
    G.add_node(7, age=30)
    G.add_edges_from([((0, 1), 7, {"w": 2}), (7, (0, 1), {"w": 3}), (7, "c"), ("c", "c")])
    network = Network.from_networkx(G, weight="w")
    assert_well_formed(network)
    assert (list(network.nodes.index), network.name) == ([(0, 1), 7, "c"], "club")
    assert ties(network) == {"(0, 1)-7": 5, "7-c": 1}
    assert values(network, "tags") == {(0, 1): "['x', 'y']"}
    assert (values(network, "member"), values(network, "age")) == ({(0, 1): "True"}, {7: 30})
    assert set(ties(Network.from_networkx(G, weight=None)).values()) == {1}
    assert G.nodes[7] == {"age": 30}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.ones((2, 3)),), "square"),
        (([["a", "b"], ["c", "d"]],), "only numbers"),
        ((-A,), "negative"),
        ((np.where(A, np.inf, 0),), "infinite"),
        ((pd.DataFrame(A, index=list("abc"), columns=list("abd")),), "same names"),
        ((labelled(A, "aab"),), "more than once"),
        ((A, pd.DataFrame({"x": [1, 2]})), "2 rows"),
        ((labelled(A), pd.DataFrame({"x": [1]}, index=["z"])), "no IDs in common"),
        ((A, None, {"km": np.ones((2, 2))}), "'km' has 2 rows"),
    ],
)
def test_matrix_refusals(arguments, words):
    with pytest.raises(PCABMError, match=words):
        Network.from_matrix(*arguments)


@pytest.mark.parametrize(("weight", "words"), [(-1, "negative"), ("much", "not a number")])
def test_graph_refusals(weight, words):
    with pytest.raises(PCABMError, match=words):
        Network.from_networkx(nx.Graph([("a", "b", {"weight": weight})]))
