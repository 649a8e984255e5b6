"""Numbers that are not weights, and rows that are not all one network."""

import numpy as np
import pandas as pd
import pytest

from pcabm.io import examine
from tests.io.helpers import arcs, entries, file, notes, read, refusal, ties, zipped

RING = np.roll(np.eye(6, dtype=int), 1, axis=1)


def text_of(cells):
    return pd.DataFrame(cells).to_csv(sep=" ", header=False, index=False)


@pytest.mark.parametrize("code", [9, 10, 11, 99, -9])
@pytest.mark.parametrize("grades", [1, np.arange(6)[:, None] % 5 + 1])
def test_a_row_of_codes_is_unknown(code, grades):
    cells = RING * grades
    cells[2] = code
    network = read(text_of(cells), directed=True)
    assert network.adjacency.toarray().tolist() == np.where(cells == code, 0, cells).tolist()
    assert set(arcs(network, network.unobserved)) == {f"3>{to}" for to in "12456"}
    assert f"{code} (" in notes(network)
    assert read(text_of(cells), directed=True, ignore_weights=True).n_ties == 5
    if code > 0:
        assert (
            read(text_of(cells), directed=True, missing_codes={"ties": []}).adjacency.max() == code
        )


def test_a_doubtful_code_stays_with_a_question():
    text = "from,to,weight\na,b,2\nb,c,99\nc,d,1\n"
    reading = examine(file(text))
    assert ties(reading.network)["b-c"] == 99 and "99 (no answer)" in notes(reading.network)
    assert set(ties(read(text, **reading.questions[0].choices[1].options))) == {"a-b", "c-d"}
    counts = "from,to,weight\n" + "".join(
        f"a,n{at},{w}\n" for at, w in enumerate([1, 3, 1, 7, 9, 2])
    )
    assert not examine(file(counts + "n1,n2,1\n")).questions


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight\na,b,3\nb,c,-2\nc,d,1\n",
        "from,to,rating,time\na,b,3,500\nb,c,-2,600\nc,d,1,700\n",
        ",a,b,c,d\na,0,3,0,0\nb,0,0,-2,0\nc,0,0,0,1\nd,0,0,0,0\n",
        "*Vertices 4\n1 a\n2 b\n3 c\n4 d\n*Arcs\n1 2 3\n2 3 -2\n3 4 1\n",
    ],
)
def test_signed_ties(text):
    assert "(4 nodes, 2 ties): sign='positive'" in refusal(text) and "ignore" not in refusal(text)
    assert ties(read(text, sign="positive")) == {"a-b": 3, "c-d": 1}
    assert ties(read(text, sign="negative")) == {"b-c": 2}
    assert ties(read(text, sign="positive", ignore_weights=True)) == {"a-b": 1, "c-d": 1}
    assert "dislikes" in notes(read(text, ignore_weights=True))


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("from,to,relation\na,b,work\nb,c,play\na,b,play\n", "play"),
        ("from,to,layer\na,b,1\nb,c,2\na,b,2\n", "layer 2"),
        (
            "DL N=3 NM=2\nLABELS:\na,b,c\nMATRIX LABELS:\nwork,play\nDATA:\n"
            "0 1 0 1 0 0 0 0 0\n0 1 0 1 0 1 0 1 0",
            "play",
        ),
        (
            '<gexf><graph><nodes><node id="a"/><node id="b"/><node id="c"/></nodes><edges>'
            '<edge source="a" target="b" kind="work"/><edge source="a" target="b" kind="play"/>'
            '<edge source="b" target="c" kind="play"/></edges></graph></gexf>',
            "play",
        ),
    ],
)
def test_of_several_relations_the_others_are_pair_covariates(text, other):
    network = read(text)
    assert (ties(network), network.n_nodes, list(network.pairs)) == ({"a-b": 1}, 3, [other])
    assert entries(network.pairs[other].values, network.nodes.index) == {"a-b": 1, "b-c": 1}


def test_any_column_of_kinds_can_choose_the_rows():
    text = "from,to,frequency\na,b,daily\nb,c,never\nc,d,weekly\n"
    assert set(ties(read(text, answers=["daily", "weekly"]))) == {"a-b", "c-d"}
    assert "Did not use" not in notes(read(text, answers="daily"))
    assert set(read(text, relation="daily").pairs) == {"never", "weekly"}
    assert ties(read("0 1 4\n1 0 2\n4 2 0\n", answers=[1, 2])) == {"1-2": 1, "2-3": 1}


def test_one_row_without_its_twin_doubles_nothing():
    both = "".join(f"{a},{b},{w}\n{b},{a},{w}\n" for a, b, w in ("ab2", "bc3", "cd1"))
    expected = {"a-b": 2, "b-c": 3, "c-d": 1}
    assert ties(read(f"from,to,weight\n{both}d,e,5\n")) == expected | {"d-e": 5}
    assert ties(read(f"from,to,weight\n{both}d,e,5\ne,d,6\n")) == expected | {"d-e": 6}
    sent = "from,to,weight\na,b,1\nb,a,1\nb,c,1\nc,b,1\nc,d,4\nd,c,2\nd,e,3\ne,a,1\n"
    assert ties(read(sent))["a-b"] == 2


def test_weights_that_are_all_one_are_no_weights():
    assert ties(read("from,to,weight\na,b,1\nb,a,1\nb,c,1\n")) == {"a-b": 1, "b-c": 1}


def test_na_is_nobody_unless_the_node_table_lists_it():
    text = "from,to\na,b\nc,NA\n"
    network = read(text, "id,zone\na,NA\nb,EU\nc,EU\n")
    assert (ties(network), list(network.nodes.index)) == ({"a-b": 1}, ["a", "b", "c"])
    assert "NA-c" in ties(read(text, "id,x\na,1\nb,2\nc,3\nNA,4\n"))


def test_units_and_currencies_in_attributes():
    table = (
        "id,height,pay,share,class,length\na,170 cm,$3.50,5%,9a,1 m\nb,182 cm,$4,12%,10a,20 cm\n"
    )
    found = read("a,b\n", table).nodes.loc["b"].tolist()
    assert found == [182, 4, 12, "10a", "20 cm"]
    assert read("a,b\n", '"","age"\n"a",30\n"b",41\n').nodes["age"].tolist() == [30, 41]


def test_an_archive_of_many_networks_asks_which():
    members = {
        "x/edges.csv": "from,to\na,b\n",
        "x/nodes.csv": "id,age\na,1\nb,2\n",
        "y/edges.csv": "from,to\na,b\nb,c\n",
        "y/nodes.csv": "id,age\na,7\nb,8\nc,9\n",
    }
    assert "(3 nodes, 2 ties): sheet='y/edges.csv'" in refusal(zipped(members))
    assert read(zipped(members), sheet="y/edges.csv").nodes["age"].tolist() == [7, 8, 9]
    project = "*Network one\n*Vertices 2\n*Edges\n1 2\n*Network two\n*Vertices 3\n*Edges\n2 3\n"
    assert ties(read(zipped({"p.paj": project}), sheet="two")) == {"2-3": 1}
    both = zipped({"p.paj": project, "q.txt": "1 2\n2 3\n"})
    assert "several networks" in refusal(both) and ties(read(both, sheet="p.paj/two")) == {"2-3": 1}


def test_codes_among_signed_ties():
    text = ",a,b,c,d\na,0,1,-1,0\nb,1,0,0,-1\nc,99,99,0,99\nd,0,1,-1,0\n"
    assert arcs(read(text, sign="positive", directed=True)) == {"a>b": 1, "b>a": 1, "d>b": 1}


@pytest.mark.parametrize(
    ("column", "cells", "weights"),
    [
        ("relationship", "3 1 2 1", [3, 1, 2, 1]),
        ("relationship", "aunt son son wife", [1] * 4),
        ("relation", "Friend friend FRIEND friend", [1] * 4),
    ],
)
def test_a_column_that_only_describes_the_ties_removes_none(column, cells, weights):
    rows = "".join(
        f"{a},{b},{cell}\n" for a, b, cell in zip("abcd", "bcde", cells.split(), strict=True)
    )
    assert list(ties(read(f"from,to,{column}\n{rows}")).values()) == weights
