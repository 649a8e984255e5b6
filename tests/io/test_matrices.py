import pandas as pd
import pytest

from tests.io.helpers import entries, notes, read, refusal, ties

NAMED = ",a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0\n"


@pytest.mark.parametrize(
    "text",
    [
        NAMED,
        "name" + NAMED,
        "Friends,,,\n,,,\n" + NAMED,
        "From,To,,\n" + NAMED,
        "from/to" + NAMED,
        NAMED.replace(",", ";").replace("2", "2,0"),
        NAMED.replace(",", " ").lstrip(),
        ",c,a,b\na,0,0,2\nb,3,2,0\nc,0,0,3\n",
        "a,b,c\n0,2,0\n2,0,3\n0,3,0\n",
        "a,0,2,0\nb,2,0,3\nc,0,3,0\n",
        ",V1,V2,V3\na,0,2,0\nb,2,0,3\nc,0,3,0\n",
        ",a,b,c\n1,0,2,0\n2,2,0,3\n3,0,3,0\n",
        ",a,b,c\na,-,2,0\nb,2,-,3\nc,0,3,-\n",
        ",a,b,c\na,,2,\nb,2,,3\nc,,3,\n",
        ",a,b,c\na,0,2,0\nb,,0,3\nc,,,0\n",
        ",a,b,c\na,0\nb,2,0\nc,0,3,0\n",
        ",a,b,c,Total\na,0,2,0,2\nb,2,0,3,5\nc,0,3,0,3\nTotal,2,5,3,10\n",
        ",a,b,c,Remarks\na,0,2,0,ok\nb,2,0,3,\nc,0,3,0,late\n",
        "c,b,a,\n0,2,0,a\n3,0,2,b\n0,3,0,c\n",
        pd.DataFrame([[0, 2, 0], [2, 0, 3], [0, 3, 0]], index=list("abc"), columns=list("abc")),
    ],
)
def test_layouts_of_a_named_matrix(text):
    network = read(text)
    assert ties(network) == {"a-b": 2, "b-c": 3}
    assert (network.n_nodes, network.unobserved) == (3, None)


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0\n0 0 1\n0 1 0\n",
        "0.0e+00 1.0e+00 0.0e+00\n1.0e+00 0.0e+00 1.0e+00\n0.0e+00 1.0e+00 0.0e+00\n",
        "V1,V2,V3\n0,1,0\n1,0,1\n0,1,0\n",
        "1,2,3\n0,1,0\n1,0,1\n0,1,0\n",
        ",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
        "id,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
        '"","X1","X2","X3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n',
        ",1,2,3\n1,,x,\n2,x,,X\n3,,x,\n",
        ",1,2,3\n1,FALSE,TRUE,FALSE\n2,TRUE,FALSE,TRUE\n3,FALSE,TRUE,FALSE\n",
    ],
)
def test_numbered_nodes(text):
    assert ties(read(text)) == {"1-2": 1, "2-3": 1}


def test_names_that_r_rewrote():
    text = '"","Al.Li","X7","Bo"\n"Al Li",0,1,0\n"7",1,0,1\n"Bo",0,1,0\n'
    assert ties(read(text)) == {"7-Al Li": 1, "7-Bo": 1}


def test_directions():
    binary = "0 1 1\n1 0 0\n0 0 1\n"
    assert ties(read(binary)) == {"1-2": 1, "1-3": 1}
    assert ties(read(binary, repeats="count")) == {"1-2": 2, "1-3": 1}
    assert ties(read(binary, repeats="mutual")) == {"1-2": 1}
    assert ties(read("0 2 1\n3 0 0\n0 0 0\n")) == {"1-2": 5, "1-3": 1}
    assert ties(read("0 2 1\n3 0 0\n0 0 0\n", ignore_weights=True)) == {"1-2": 1, "1-3": 1}


@pytest.mark.parametrize(("mark", "codes"), [("NA", None), ("", None), ("9", {"ties": [9]})])
def test_unknown_cells_are_left_out_or_read_as_no_tie(mark, codes):
    text = ",a,b,c,d\na,0,2,?,0\nb,2,0,3,0\nc,?,?,0,0\nd,0,0,0,0\n".replace("?", mark)
    network = read(text, missing_codes=codes)
    assert ties(network) == {"a-b": 2, "b-c": 3}
    assert entries(network.unobserved, network.nodes.index) == {"a-c": 1}
    assert "leaves out 1 pair" in notes(network)
    network = read(text, missing_codes=codes, missing_ties="zero")
    assert network.unobserved is None
    assert "Read as no tie 1 pair" in notes(network)


def test_the_layout_can_be_chosen():
    text = "1 2 3\n2 3 1\n3 1 2\n"
    assert ties(read(text, layout="edges")) == {"1-2": 3, "2-3": 1, "1-3": 2}
    assert ties(read(text, layout="matrix")) == {"1-2": 2, "2-3": 1, "1-3": 3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (NAMED.replace("c,0", "d,0"), ["names differ", "'d'", "'c'"]),
        (",a,b,c\nx,2,1,3\ny,1,5,1\nz,4,1,2\n", ["names differ", "read it as two-mode"]),
        (",a,b,c\na,0,2,0\nb,2,0,3\n", ["'c'", "cut off"]),
        (NAMED[:-5], ["line 4", "cut off"]),
        ("0 1 0 0 1\n1 0 1 0 0\n0 1 0 1 0\n", ["3 rows and 5 columns"]),
        ("0 1 0 0 1\n1 0 1 0 0\n", ["2 rows and 5 columns"]),
        ("0 1 0 0\n1 0 1\n0 1 0 1\n0 0 1 0\n", ["line 2", "3 values"]),
        (NAMED.replace("0,3,0", "0,-3,0"), ["line 4", "column 'b'", "negative"]),
        (NAMED.replace("0,3,0", "0,3?,0"), ["line 4", "column 'b'", "not a number"]),
        (",a,a,c\na,0,1,0\na,1,0,1\nc,0,1,0\n", ["line 3", "'a'"]),
        (",a,b,c,d\n", ["no"]),
    ],
)
def test_refusals(text, words):
    message = refusal(text)
    assert all(word in message for word in ["'edges.csv'", *words]), message
