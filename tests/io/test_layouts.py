"""Every layout gives the same network, and the judge says when it cannot tell."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pcabm.io import ReadOptions, examine
from tests.io import layouts
from tests.io.helpers import arcs, file, notes, read, refusal, ties, values, workbook, zipped

SEEDS = range(int(os.environ.get("PCABM_TEST_SEEDS", "1")))


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("write", layouts.PLAIN + layouts.SURVEYS)
@pytest.mark.parametrize("spelling", layouts.SPELLINGS)
def test_one_network_in_every_layout(write, spelling):
    for seed in SEEDS:
        one = layouts.random_class(f"{seed} {spelling}", spelling)
        text = layouts.written(write, one, sep=one.rng.choice(",;\t"))
        network = read(text, directed=True)
        assert (arcs(network), set(network.nodes.index)) == (one.arcs, set(one.named)), seed
        assert network.unobserved is None
        if write in layouts.SURVEYS:
            details = one.details.set_index("pupil")
            assert {name: values(network, name) for name in details} == details.to_dict()


@pytest.mark.parametrize("seed", SEEDS)
def test_two_modes_in_every_layout(seed):
    one = layouts.random_class(seed)
    rows = pd.DataFrame([arc.split(">") for arc in one.arcs], columns=["person", "event"])
    rows["event"] = "Club " + pd.Series(pd.factorize(rows["event"])[0]).astype("str")
    expected = {"-".join(sorted(row)): 1 for row in rows.to_numpy().tolist()}
    assert ties(read(pd.crosstab(rows["person"], rows["event"]).to_csv())) == expected
    assert ties(read(rows.to_csv(index=False), two_mode=True)) == expected
    clubs = rows.groupby("person")["event"].agg("; ".join).rename("clubs")
    network = read(clubs.to_csv(), nominations=["clubs"], two_mode=True)
    assert network.two_mode and ties(network) == expected


@pytest.mark.parametrize("write", [layouts.nomination_columns, layouts.qualtrics_roster])
def test_a_survey_saved_again_is_the_same(write):
    one = layouts.random_class(1)
    table = write(one)
    expected, text = read(table.to_csv(index=False), directed=True), table.to_csv(index=False)
    for saved in (
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        table.to_csv(sep="\t", index=False).encode("utf-16"),
        table.to_csv(sep=";", index=False, quoting=1),
        table.to_csv(),
        "Class survey, March\n\n" + text + ",,,\n",
        workbook(Responses=[list(table), *table.to_numpy().tolist()]),
        zipped({"form.csv": text}),
        table,
    ):
        network = read(saved, directed=True)
        assert arcs(network) == one.arcs and network.nodes.equals(expected.nodes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("writer,reader,source\nAl,Bo,post\nBo,Cy,phone\nCy,Al,post\n", "Al-Bo Bo-Cy Al-Cy"),
        ("From,Recipient,To Name\na,b,Club B\na,c,Club C\nc,d,Club D\n", "a-b a-c c-d"),
        ("on,off,p,q\n0.5,0.7,1,2\n1.5,1.9,2,3\n2.5,2.6,3,1\n", "1-2 2-3 1-3"),
        ("from,to,p,q\n2020-01-01,2020-02-01,a,b\n2020-02-01,2020-03-01,b,c\n", "a-b b-c"),
        ("1600000000,a,X\n1600000500,b,X\n1600000900,b,Y\n", "X-a X-b Y-b"),
        ("p,q,unit_a,unit_b\na,b,x,y\na,c,x,x\nd,b,y,y\nd,c,y,x\n", "a-b a-c b-d c-d"),
        (",boss,worker\n0,Al,Bo\n1,Bo,Cy\n2,Cy,Di\n", "Al-Bo Bo-Cy Cy-Di"),
        ("tie,from,to\n1,a,b\n2,b,c\n3,c,d\n", "a-b b-c c-d"),
        ("node1,node2,node3\n0,1,0\n1,0,1\n0,1,0\n", "node1-node2 node2-node3"),
        ("51,17,93,40\n0,1,0,0\n1,0,0,0\n0,0,0,1\n0,0,1,0\n", "17-51 40-93"),
    ],
)
def test_the_outcome_decides_and_names_only_break_ties(text, expected):
    assert ties(read(text)) == dict.fromkeys(expected.split(), 1)


def test_the_node_table_breaks_a_tie():
    text = "from_id,to_id,from_name,to_name\n1,2,Al,Bo\n2,3,Bo,Cy\n"
    assert set(ties(read(text))) == {"1-2", "2-3"}
    assert set(ties(read(text, "name,age\nAl,1\nBo,2\nCy,4\n"))) == {"Al-Bo", "Bo-Cy"}


def test_readings_that_compete_are_named_with_their_options():
    text = "k,p,q,r\n" + "".join(
        f"x{i},{i},{(i + 1) % 7},{(i + 3) % 7}\n" for i in (1, 2, 3, 4, 5, 6, 0, 2) * 2
    )
    reading = examine(file(text))
    (question,) = reading.questions
    assert reading.network is None and len(question.choices) > 1
    for choice in question.choices:
        network = read(text, **choice.options)
        assert (choice.n_nodes, choice.n_ties) == (network.n_nodes, network.n_ties)
        assert f"source={choice.options['source']!r}" in refusal(text) and choice.counts in refusal(
            text
        )
        assert {one.replace(" → ", ">") for one in choice.examples} <= set(
            arcs(read(text, directed=True, **choice.options))
        )


RATINGS = "q,r,s\n" + "".join(f"{i % 5 + 1},{i % 4 + 1},{i % 3 + 1}\n" for i in range(200))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RATINGS, "200 rows give only 5 nodes"),
        ("on,off,who\n" + "".join(f"{i}.5,{i}.7,x\n" for i in range(9)), "holds times"),
    ],
)
def test_an_implausible_guess_is_refused_until_it_is_chosen(text, words):
    reading = examine(file(text))
    assert words in str(reading.error) and reading.edge_preview is not None
    assert read(text, **reading.questions[0].choices[0].options).n_ties


@pytest.mark.parametrize(
    ("text", "nodes", "words"),
    [
        ("from,to\na,a\nb,b\n", None, "no ties"),
        ("from,to\n2020-01-01,2020-01-02\n2020-01-02,2020-01-03\n", None, "holds times"),
        ("from,to\n" + "a,b\nb,c\n" * 100, None, "only 3 nodes"),
        ("from,to,weight\n" + "".join(f"a,{i},{i}\n" for i in range(1, 9)), None, "row numbers"),
        (
            "a,b\n",
            pd.DataFrame({"id": [*"ab"], **{f"x{i}": ["NA", "1"] for i in range(101)}}),
            "101 notes",
        ),
    ],
)
def test_an_implausible_outcome_comes_with_a_warning(text, nodes, words):
    reading = examine(file(text), nodes)
    (warning,) = reading.warnings
    assert words in warning and warning in reading.network.notes and len(reading.network.notes) < 9


@pytest.mark.parametrize("seed", range(12))
def test_a_node_table_given_as_the_ties_is_never_read_quietly(seed):
    rng, n = np.random.default_rng(seed), 60
    born = rng.integers(1900, 1960, n)
    details = {
        "age": rng.integers(20, 45, n),
        "office": rng.integers(1, 4, n),
        "team": rng.choice(["red", "green", "blue"], n),
        "born": born,
        "retired": born + rng.integers(20, 70, n),
    }
    ids = [f"p{at}" for at in range(n)] if seed % 2 else range(1, n + 1)
    chosen = rng.permutation(list(details))[: 1 + seed % 5]
    table = pd.DataFrame({"id": ids} | {name: details[name] for name in chosen})
    reading = examine(file(table.to_csv(index=False)))
    # Row numbers and two unlike columns may be a two-mode network, so there the user is asked.
    assert reading.warnings or reading.error or reading.questions


@pytest.mark.parametrize("head", ["", "id,department\n"])
def test_a_list_of_memberships_brings_a_warning(head):
    reading = examine(file(head + "".join(f"{at},{at * 7 % 5}\n" for at in range(40))))
    assert "as a table of nodes does" in reading.warnings[0]


@pytest.mark.parametrize("head", ["child,parent", "id,reports_to", "from,to", "node1,node2"])
def test_a_tree_whose_columns_say_so_brings_no_warning(head):
    reading = examine(file(head + "\n" + "".join(f"{at},{at // 4}\n" for at in range(1, 40))))
    assert reading.network.n_ties == 39 and not reading.warnings


@pytest.mark.parametrize("write", [layouts.nomination_columns, layouts.qualtrics_roster])
def test_the_guesses_about_a_survey_reproduce_it(write):
    source = file(layouts.written(write, one := layouts.random_class(2)))
    guesses = examine(source, options=ReadOptions(directed=True)).guesses
    again = examine(source, options=guesses)
    assert arcs(again.network) == one.arcs and "Ignored" not in notes(again.network)
    assert examine(source, options=replace(guesses, layout="matrix")).error
