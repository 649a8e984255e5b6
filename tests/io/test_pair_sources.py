import numpy as np
import pytest
from scipy import sparse

from pcabm import PCABMError
from pcabm.io import add_pairs
from tests.io.helpers import entries, file, notes, read, refusal, ties

EDGES = "from,to\na,b\nb,c\nd,e\n"
DISTANCES = ",e,d,c,b,a\ne,0,1,2,3,4\nd,1,0,5,6,7\nc,2,5,0,-8,9\nb,3,6,-8,0,10\na,4,7,9,10,0\n"


def given(network, name):
    values = network.pairs[name].values
    return entries(
        values if sparse.issparse(values) else np.nan_to_num(values), network.nodes.index
    )


def gaps(network, name):
    ids = network.nodes.index
    return {f"{ids[i]}-{ids[j]}" for i, j in zip(*network.pairs[name].missing(), strict=True)}


def test_a_matrix_aligns_by_id_before_and_after_filtering():
    expected = {"a-b": 10, "a-c": 9, "b-c": -8}
    before = read(EDGES, pairs={"km": file(DISTANCES)}).largest_component()
    after = add_pairs(read(EDGES).largest_component(), file(DISTANCES, "km.csv"))
    assert given(before, "km") == given(after, "km") == expected
    assert "Ignored 2 nodes" in notes(after)


def test_pairs_without_a_value_are_never_zero():
    network = read(EDGES, pairs={"km": file(",a,b,c,d\na,,1,,0\nb,1,,NA,2\nc,,NA,,3\nd,0,2,3,\n")})
    assert gaps(network, "km") == {"a-c", "b-c", "a-e", "b-e", "c-e", "d-e"}
    assert "does not list 1 node ('e')" in notes(network)


def test_an_asymmetric_matrix_is_averaged():
    network = read("a,b\nb,c\n", pairs={"x": file(",a,b,c\na,0,1,NA\nb,3,0,5\nc,7,5,0\n")})
    assert given(network, "x") == {"a-b": 2, "a-c": 7, "b-c": 5}
    assert "averaged" in notes(network)


@pytest.mark.parametrize(
    "second",
    [
        file("from,to\nb,a\na,b\nc,d\n", "advice.csv"),
        file("*Vertices 4\n1 d\n2 c\n3 b\n4 a\n*Edges\n1 2\n3 4\n", "advice.net"),
        read("from,to\nd,c\nb,a\n", name="advice.csv"),
    ],
)
def test_a_second_network_is_zero_between_its_untied_nodes(second):
    network = read(EDGES, pairs=[second])
    assert given(network, "advice") == {"a-b": 1, "c-d": 1}
    assert gaps(network, "advice") == {"a-e", "b-e", "c-e", "d-e"}


DYADS = "iso_o,iso_d,km,flow,border\na,b,10,5,1\nb,a,10,2,1\na,c,20,0,0\nb,c,30,1,0\nc,d,40,3,NA\n"


def test_the_other_columns_of_a_dyad_table_become_pair_covariates():
    network = read(DYADS)
    assert ties(network) == {"a-b": 7, "b-c": 1, "c-d": 3}
    assert given(network, "km") == {"a-b": 10, "a-c": 20, "b-c": 30, "c-d": 40}
    assert gaps(network, "km") == {"a-d", "b-d"}
    assert gaps(network, "border") == {"a-d", "b-d", "c-d"}


def test_a_dyad_table_given_separately():
    assert list(read(EDGES, pairs=[file(DYADS)]).pairs) == ["km", "flow", "border"]
    assert list(read(EDGES, pairs={"border": file(DYADS)}).pairs) == ["border"]
    assert given(read(EDGES, pairs={"x": file("i,j,km\nb,a,3\n")}), "x") == {"a-b": 3}
    assert "'km', 'flow'" in refusal(EDGES, pairs={"miles": file(DYADS)})
    assert "line 3" in refusal(EDGES, pairs={"x": file("i,j,km\na,b,3\na,b,4\n")})


def test_a_full_dyad_table_needs_its_weight_column():
    rows = "".join(f"{i},{j},{i + j},{(i * j) % 3}\n" for i in range(6) for j in range(i))
    assert "Choose the weight column" in refusal("i,j,p,q\n" + rows)
    assert list(read("i,j,p,q\n" + rows, weight="q").pairs) == ["p"]


def test_a_sparse_edge_list_with_an_extra_column_makes_no_matrix():
    rows = "".join(f"{i},{i + 1},{i % 3},{i % 7}\n" for i in range(3000))
    network = read("source,target,weight,score\n" + rows)
    assert not network.pairs
    assert "Did not use 'score'" in notes(network)


def test_a_matrix_without_names_needs_an_order_to_follow():
    bare = "0 1 2\n1 0 3\n2 3 0\n"
    assert given(read("3,1\n1,2\n", pairs={"x": file(bare)}), "x") == {"1-2": 1, "1-3": 2, "2-3": 3}
    named = ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"
    for source in (file(bare), np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0]])):
        network = read(named, "id,age\nc,1\nb,2\na,3\n", pairs={"x": source})
        assert given(network, "x") == {"a-b": 1, "a-c": 2, "b-c": 3}
        assert "no names" in refusal("a,b\nb,c\n", pairs={"x": source})
        assert "no names" in refusal("1,2\n", pairs={"x": source})


def test_adding_leaves_the_network_alone():
    network = read(EDGES)
    with pytest.raises(PCABMError, match="no IDs in common"):
        add_pairs(network, file("from,to\nx,y\n"))
    add_pairs(network, file("from,to\na,b\n"))
    assert (network.pairs, network.notes) == ({}, [])
