"""Edge lists whose cells mean more than one ID or one number."""

import networkx as nx
import pytest

from pcabm.io import examine
from tests.io.helpers import file, notes, read, ties, workbook


def unweighted(pairs):
    return dict.fromkeys(pairs.split(), 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,frequency\na,b,daily\nb,c,never\n", ["'frequency'", "'never'", "every row"]),
        ("Source,Target,Type\na,b,friend\nb,c,enemy\n", ["'Type'", "every row counts as a tie"]),
        ("from,to,weight,ok,why\na,b,1,y,x\nb,c,1,n,\n", ["'ok'", "'why'", "above 0"]),
        ("from,to,amount\na,b,$5\nb,c,€6\n", ["mixes currencies", "Did not use 'amount'"]),
    ],
)
def test_unused_columns_are_named(text, words):
    network = read(text)
    assert ties(network) == unweighted("a-b b-c")
    assert all(word in notes(network) for word in words), notes(network)


@pytest.mark.parametrize(
    "text",
    [
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,1\nb,c,Directed,1,,2\n",
        ",from,to\n0,a,b\n1,b,c\n",
        'from,to\n"Abbott, Harvey L.","Lee, Kim"\n"Lee, Kim",Abbott\n',
        "from,to\nMary Ann,Mary\nAnn,Mary Ann\n",
        "from,to\nsp|P1,sp|P2\nsp|P2,sp|P3\n",
        "ego,alter\n" + "".join(f"{node},{node + 1}\n" for node in range(99)),
        "from,to\n1,0\n2,0\n3,0\n3,2\n",
        "person,event\n1,E1\n2,E1\n",
        "person,friend\n1,2\n2,3\n",
        "citing_paper,cited_paper\n1,2\n2,3\n",
    ],
)
def test_plain_lists_have_no_notes(text):
    assert read(text).notes == []


@pytest.mark.parametrize(
    "text",
    [
        'from,to,amount\na,b,$100\nb,c,"$1,200"\n',
        "from\tto\tpaid\na\tb\t£100\nb\tc\t£1,200\nc\td\t£ -\n",
        "from;to;weight\na;b;100,00 €\nb;c;1.200,00 €\n",
        "from,to,amount\na,b,€100\nb,c,€1.200\n",
        "from,to,amount\na,b,100\nb,c,USD 1200.00\n",
    ],
)
def test_money_is_a_weight(text):
    network = read(text)
    assert ties(network) == {"a-b": 100, "b-c": 1200}
    assert "amounts of money" in notes(network)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Ann,Bob;Cy\nBob,Ann;Di\n", "Ann-Bob Ann-Cy Bob-Di"),
        ("Ann,Bob | Cy|\nBob,Di\n", "Ann-Bob Ann-Cy Bob-Di"),
        ('Ann,"Bob\nCy"\nBob,Di\n', "Ann-Bob Ann-Cy Bob-Di"),
        ('Ann,"Bob, Cy"\nBob,"Ann, Di"\nCy,Ann\n', "Ann-Bob Ann-Cy Bob-Di"),
        ("Bob;Cy,Ann\nDi,Bob\n", "Ann-Bob Ann-Cy Bob-Di"),
        ("1,2 3\n2,1 3\n3,4\n", "1-2 1-3 2-3 3-4"),
    ],
)
def test_several_partners_in_a_cell_are_split(rows, expected):
    network = read("source,target\n" + rows)
    assert ties(network) == unweighted(expected)
    assert "Split" in notes(network)


def test_split_partners_keep_their_commas_and_their_weight():
    network = read('from,to,weight\n"Oz, A","Lee, B; Kim, C",2\n"Lee, B","Kim, C",3\n')
    assert ties(network) == {"Lee, B-Oz, A": 2, "Kim, C-Oz, A": 2, "Kim, C-Lee, B": 3}


@pytest.mark.parametrize("rows", ["Ann,Bob;Cy\nDi,Ed\n", 'Ann,"Lee, Kim"\nLee,Kim\n'])
def test_a_doubtful_cell_stays_whole_with_a_note(rows):
    network = read("source,target\n" + rows)
    assert (network.n_nodes, network.n_ties) == (4, 2)
    assert "several partners" in notes(network)


@pytest.mark.parametrize("code", ["-99", "-1", "99", "999", "998", "0", "none"])
@pytest.mark.parametrize("ids", ["123", "abc"])
def test_a_likely_missing_code_is_pointed_out(code, ids):
    a, b, c = ids
    text = f"ego,alter\n{a},{b}\n{b},{c}\n" + "".join(f"{ego},{code}\n" for ego in ids)
    assert f"Read '{code}'" in notes(read(text))
    assert "code for missing values in the column 'alter'" in notes(read(text))
    network = read(text, missing_codes={"alter": [code]})
    assert ties(network) == unweighted(f"{a}-{b} {b}-{c}")
    assert "code for missing" not in notes(network)


@pytest.mark.parametrize("names", ["person,event", "UserID,movieId", "club_no,Members"])
def test_two_kinds_of_thing_with_the_same_ids(names):
    assert "two kinds of thing, but share 2 IDs" in notes(read(names + "\n1,1\n1,2\n2,1\n3,2\n"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2 3 4\n2 1 5\n3 4\n", "1-2 1-3 1-4 2-5 3-4"),
        ("1 2 3 4\n2 1 5\n3 4 6 7", "1-2 1-3 1-4 2-5 3-4 3-6 3-7"),
        ("Our class\n\n1,2,3,4\n2,1,5,\n3,4,,\n", "1-2 1-3 1-4 2-5 3-4"),
        ("1: 2 3 4\n2: 1 5\n3: 4\n", "1-2 1-3 1-4 2-5 3-4"),
        ("1 2 3\n2 1\n3 1\n", "1-2 1-3"),
        ("1 2 4\n2 1 3\n3 2 4\n4 3 1\n", "1-2 2-3 3-4 1-4"),
        ("a b c\nb c d\nc d\n", "a-b a-c b-c b-d c-d"),
        (workbook(ties=[[1, 2, 3, 4], [2, 1, 5], [3, 4]]), "1-2 1-3 1-4 2-5 3-4"),
    ],
)
def test_adjacency_lists(content, expected):
    network = read(content, name="edges.txt")
    assert ties(network) == unweighted(expected)
    assert "adjacency list" in notes(network)
    again = examine(file(content), options=examine(file(content)).guesses).network
    assert ties(again) == ties(network)


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.gnm_random_graph(3000, 9000, 1)])
def test_adjacency_lists_from_networkx(graph):
    network = read("\n".join(nx.generate_adjlist(graph)), name="graph.adjlist")
    assert network.n_nodes == len(graph)
    assert ties(network) == {"-".join(sorted(map(str, edge))): 1 for edge in graph.edges}


def test_rows_that_could_be_either():
    assert "second partner" in notes(read("1 2\n2 3 4\n3 4\n", name="edges.txt"))
    network = read("1 2 3 4\n2 1 5\n3 4 6 7\n", name="edges.txt", source=1, target=2)
    assert ties(network) == {"1-2": 8, "3-4": 6}


def test_a_single_name_with_a_remark_is_not_split():
    text = 'source,target\n"Ann\nleft in May",Bob\nBob,Cy\nCy,Ann\n'
    network = read(text)
    assert network.n_ties == 3 and "as one node each" in " ".join(network.notes)
