"""Rosters with gaps, tables of events, node tables with several rows a node, and missing values."""

import io

import numpy as np
import pandas as pd
import pytest

import pcabm
from pcabm import export
from pcabm.io import ReadOptions, Upload, examine, read_network
from pcabm.network_views import layer_named
from tests.io.helpers import arcs, file, notes, read, refusal, ties, values, workbook

NAMES = ["Ada", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ivy"]
CELLS = pd.DataFrame(
    [[int((j - i) % 9 in (1, 3, 4)) for j in range(9)] for i in range(9)], NAMES, NAMES
)


def cells_of(frame):
    return {f"{i}>{j}": w for (i, j), w in frame.stack().items() if w > 0}


def sheet(text):
    return workbook(Sheet=[[cell or None for cell in row.split(",")] for row in text.splitlines()])


ROSTERS = {
    "empty rows": lambda f: f.reindex(NAMES).to_csv(),
    "empty lines": lambda f: f.reindex(NAMES).to_csv(index=False),
    "ticks": lambda f: f.replace({0: "", 1: "x"}).reindex(NAMES).to_csv(),
    "ticks on lines": lambda f: f.replace({0: "", 1: "x"}).reindex(NAMES).to_csv(index=False),
    "only names": lambda f: f.reindex(NAMES).to_csv().replace("," * 9, ""),
    "no rows": lambda f: f.to_csv(),
    "no rows, headed": lambda f: f.to_csv(index_label="Name"),
}


@pytest.mark.parametrize("save", [str, sheet])
@pytest.mark.parametrize("silent", [["Cy", "Di"], ["Ada", "Ed", "Ivy"]])
@pytest.mark.parametrize("layout", ROSTERS)
def test_those_who_did_not_answer_a_roster(layout, silent, save):
    answered = CELLS.drop(silent)
    network = read(save(ROSTERS[layout](answered)), directed=True)
    assert (arcs(network), sorted(network.absent)) == (cells_of(answered), silent)
    assert network.unobserved.nnz == 8 * len(silent)


def test_empty_rows_of_ticks_may_be_answers():
    content = ROSTERS["ticks"](CELLS.drop("Cy"))
    assert not len(read(content, absent=False).absent)
    assert any("Did they answer" in one.text for one in examine(file(content)).questions)
    assert read(content, respondents_only=True).n_nodes == 8


def test_a_matrix_without_its_last_rows_may_be_cut_off():
    reading = examine(file(CELLS[:7].to_csv()))
    assert reading.network is None and "cut off" in str(reading.error)
    network = read(CELLS[:7].to_csv(), directed=True, **reading.questions[0].choices[0].options)
    assert (arcs(network), list(network.absent)) == (cells_of(CELLS[:7]), NAMES[7:])
    assert "cut off" in refusal(CELLS[:7].to_csv(index=False))


@pytest.mark.parametrize("headed", [False, True])
@pytest.mark.parametrize("side", [("no", "name"), ("name", "no"), ("no", "name", "class")])
def test_a_matrix_with_several_columns_of_labels(side, headed):
    columns = {"no": range(1, 10), "name": NAMES, "class": list("xxxyyyzzz")}
    frame = (CELLS * 2.5).set_index([pd.Index(columns[name]) for name in side])
    content = frame.to_csv(index_label=side if headed else None)
    assert arcs(read(content, directed=True)) == cells_of(CELLS * 2.5)
    assert arcs(read(content, directed=True, layout="matrix")) == cells_of(CELLS * 2.5)


EVENTS = CELLS.iloc[:, :4].set_axis(["Fair", "Quiz", "Walk", "Film"], axis=1).rename_axis("Name")


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("marks", [("No", "Yes"), ("n", "y"), ("", "✓"), ("FALSE", "TRUE"), (0, 1)])
@pytest.mark.parametrize("at", [0, 4])
def test_people_by_events_beside_their_attributes(marks, at):
    frame = EVENTS.replace(dict(enumerate(marks)))
    frame.insert(at, "Class", list("xxxyyyzzz"))
    frame.insert(at, "Age", [11, 12, 13] * 3)
    network = read(frame.to_csv(), two_mode=True)
    assert ties(network) == ties(read(EVENTS.to_csv())) and network.n_ties == 12
    assert (values(network, "Class")["Ivy"], values(network, "Age")["Ivy"]) == ("z", 13)
    choice = examine(file(frame.to_csv())).questions[0].choices[0]
    assert (choice.options["two_mode"], choice.n_nodes, choice.n_ties) == (True, 13, 12)


@pytest.mark.parametrize("beside", [False, True])
def test_counts_of_attendances_are_all_events(beside):
    for counts in (EVENTS.assign(Film=EVENTS["Film"] * 3), (EVENTS * 2).assign(Film=range(1, 10))):
        frame = counts.assign(Class=list("xxxyyyzzz")) if beside else counts
        network = read(frame.to_csv(), two_mode=True)
        assert (network.n_nodes, network.strength.sum()) == (13, 2 * counts.to_numpy().sum())


def test_beside_yes_and_no_a_number_is_an_attribute_and_another_word_is_refused():
    frame = EVENTS.replace({0: "No", 1: "Yes"}).assign(female=[0, 1, 1] * 3)
    network = read(frame.to_csv(), two_mode=True)
    assert network.n_ties == 12 and "'female' in 'edges.csv' as attributes" in notes(network)
    frame.loc["Bo", "Quiz"] = "Excused"
    assert "'Excused' is not a number" in refusal(frame.to_csv(), two_mode=True)


@pytest.mark.parametrize("at", [0, 1])
def test_a_matrix_with_numbers_above_or_below_its_names(at):
    lines = CELLS.set_index([pd.RangeIndex(1, 10), CELLS.index]).to_csv().splitlines()
    lines.insert(at, ",," + ",".join("123456789"))
    assert arcs(read("\n".join(lines), directed=True)) == cells_of(CELLS)


@pytest.mark.parametrize("kind", ["pp", "interacts with"])
def test_cytoscapes_edge_table(kind):
    names = [f"Ana (HR) ({kind}) Bo", f"Bo ({kind}) Cy (IT)"]
    frame = pd.DataFrame({"SUID": [71, 74], "interaction": kind, "name": names, "selected": False})
    expected = {"Ana (HR)>Bo": 1, "Bo>Cy (IT)": 1}
    assert arcs(read(frame.to_csv(index=False), directed=True)) == expected
    with_ends = frame.assign(source=["Ana (HR)", "Bo"], target=["Bo", "Cy (IT)"])
    assert arcs(read(with_ends.to_csv(index=False), directed=True)) == expected
    assert list(arcs(read(frame.assign(weight=[2, 3]), directed=True)).values()) == [2, 3]


def test_cytoscapes_node_table_gives_only_the_users_columns():
    nodes = "SUID,name,selected,shared name,team\n61,a,true,a,x\n62,b,false,b,y\n"
    assert list(read("from,to\na,b\n", nodes).nodes) == ["team"]


PEOPLE = pd.DataFrame(
    {"person": range(1, 10), "born": range(1990, 1981, -1), "ward": list("xxxyyyzzz")}
)
RING = "from,to\n" + "".join(f"{at},{at % 9 + 1}\n" for at in range(1, 10))
PANEL = pd.concat(
    PEOPLE.assign(year=year, pay=PEOPLE["born"] + year) for year in (2023, 2021, 2022)
)
NODE_TABLES = {
    "panel": PANEL,
    "panel by year": PANEL[["year", "person", "born", "ward", "pay"]],
    "panel with gaps": PANEL.assign(born=PANEL["born"].where(PANEL["year"] == 2021)).iloc[:-2],
    "panel of terms": PANEL.assign(when=PANEL["year"].map("T{}".format)).drop(columns="year"),
    "panel with its rows counted": PANEL.set_axis(range(1, 28)).reset_index(names="id"),
    "panel of dates": PANEL.assign(
        year=PANEL["year"].map({2021: "20/03/2024", 2022: "15/07/2024", 2023: "05/10/2024"})
    ),
    "long": PEOPLE.melt("person"),
    "long in other words": PEOPLE.melt("person", var_name="Frage", value_name="Antwort"),
    "long with a constant": PEOPLE.assign(role="nurse").melt(["person", "ward"]),
    "long panel": PANEL.melt(["person", "year"]),
    "counted, with a repeat": PEOPLE.iloc[[0, 1, 1, *range(2, 9)]]
    .set_axis(range(1, 11))
    .reset_index(),
    "counted in another order": PEOPLE[::-1].set_axis(range(1, 10)).reset_index(names="No."),
}


@pytest.mark.parametrize("layout", NODE_TABLES)
def test_node_tables_with_other_rows_than_nodes(layout):
    network = read(RING, NODE_TABLES[layout].to_csv(index=False))
    people = PEOPLE.set_index(PEOPLE["person"].astype("str"))
    assert network.n_nodes == 9
    assert all(values(network, name) == people[name].to_dict() for name in ("born", "ward"))
    if "panel" in layout:
        assert values(network, "pay") == (people["born"] + 2023).to_dict()
        assert "For what changes ('pay')" in notes(network)


def test_a_partners_id_is_not_the_rows_own():
    people = PEOPLE.rename(columns={"person": "No"}).assign(partner_id=range(9, 0, -1))
    assert values(read(RING, people.to_csv(index=False)), "born")["1"] == 1990


def test_several_clubs_each_are_no_panel():
    both = pd.concat([PEOPLE.assign(club="chess"), PEOPLE.assign(club="choir")])
    assert "different 'club'" in refusal(RING, both.to_csv(index=False))


def test_other_people_under_the_same_ids_are_no_panel():
    both = pd.concat([PEOPLE.assign(room="7A"), PEOPLE.assign(room="7B", born=2000, ward="w")])
    assert "Keep one row for each node" in refusal(RING, both.to_csv(index=False))


TWO_MODES = '*Vertices 5 3\n1 "a"\n2 "b"\n3 "c"\n4 "X"\n5 "Y"\n*Edges\n1 4\n2 4\n3 5 999999998\n'


@pytest.mark.parametrize(
    ("vector", "expected"),
    [("7\n999999998\n2000000000", {"a": 7, "c": 2e9}), ("9999998\n8", {"Y": 8})],
)
def test_pajeks_vectors_for_one_mode_and_its_missing_values(vector, expected):
    vector = f"*Vertices {len(vector.split())}\n{vector}\n"
    apart = read(file(TWO_MODES, "n.net"), file(vector, "n.vec"))
    for network in (apart, read(f"*Network n\n{TWO_MODES}*Vector value\n{vector}", name="n.paj")):
        assert values(network, "value") == expected and "Pajek's code" in notes(network)
        assert network.n_ties == 2 and network.unobserved.nnz == 2


@pytest.mark.parametrize("mark", ["1E38", "1.0E+0038", "1e+38", "9.99999968028569E+37"])
def test_ucinets_missing_value_in_its_own_files_and_in_its_exports(mark):
    rows = ["0 1 0", f"{mark} 0 {mark}", "0 0 0"]
    exported = "\n".join([" a b c", *map("{} {}".format, "abc", rows)]).replace(" ", ",")
    for content in ("DL N=3\nLABELS:\na b c\nDATA:\n" + "\n".join(rows), exported):
        network = read(content, f"id,age\na,30\nb,{mark}\nc,32\n", directed=True)
        assert (arcs(network), set(arcs(network, network.unobserved))) == (
            {"a>b": 1},
            {"b>a", "b>c"},
        )
        assert values(network, "age") == {"a": 30, "c": 32}


@pytest.mark.parametrize("mark", ["1E38", "NA"])
def test_an_unknown_tie_among_ones_makes_no_weights(mark):
    network = read(f"DL N=3 FORMAT=EDGELIST1\nDATA:\n1 2 1\n2 1 1\n2 3 1\n1 3 {mark}\n")
    assert ties(network) == {"1-2": 1, "2-3": 1} and network.unobserved.nnz == 2


@pytest.mark.parametrize("time", ["timestamp", "start"])
def test_gexf_weights_over_time(time):
    def edge(ends, weights):
        cells = "".join(f'<attvalue for="weight" value="{w}" {time}="{t}.0"/>' for t, w in weights)
        return f'<edge source="{ends[0]}" target="{ends[1]}"><attvalues>{cells}</attvalues></edge>'

    content = file(
        '<gexf><graph mode="dynamic"><attributes class="edge" mode="dynamic">'
        '<attribute id="weight" title="Weight" type="double"/></attributes><edges>'
        f"{edge('ab', [(2020, 2), (2021, 5)])}{edge('bc', [(2021, 3)])}</edges></graph></gexf>"
    )
    assert ties(read(content)) == {"a-b": 7, "b-c": 3} and "over time" in notes(read(content))
    waves = read_network(content, waves=True)
    assert [ties(layer_named(waves, name)) for name in waves.waves] == [
        {"a-b": 2},
        {"a-b": 5, "b-c": 3},
    ]


@pytest.mark.parametrize("unseen", ["\x01", "\x7f", "\u200b"])
def test_invisible_characters_never_merge_two_nodes_silently(unseen):
    merged = f"from,to\nAn{unseen}a,Bo\nAna,Cy\n"
    graph = f'graph [ node [ id "Ana" ] edge [ source "An{unseen}a" target "Ana" ] ]'
    for source in (file(merged), pd.read_csv(io.StringIO(merged)), file(graph)):
        assert any("spellings of 'Ana'" in note for note in examine(source).warnings)
    alone = examine(file(merged.replace("Ana", "Di")))
    assert not alone.warnings and "control characters from 'Ana'" in notes(alone.network)
    assert "NUL" in notes(read(merged.replace(unseen, "\0")))


def test_pair_values_with_a_few_gaps_are_not_said_to_have_one_direction():
    rows = ["a,b,1,5", "b,a,0,5", "a,c,2,7", "c,a,0,7", "b,c,1,9"]
    network = read("from,to,weight,km\n" + "\n".join(rows), directed=True)
    assert network.pairs["km"].values[2, 1] == 9
    assert "remaining 1 pair" in notes(network) and "one direction only" not in notes(network)


def test_a_very_wide_edge_list_keeps_its_columns():
    cells = np.random.default_rng(0).integers(90, size=(3, 400))
    frame = pd.DataFrame({"from": list("abc"), "to": list("bca")}).join(
        pd.DataFrame(cells).add_prefix("x")
    )
    reading = examine(file(frame.to_csv(index=False)), options=ReadOptions())
    assert reading.network.pairs["x399"].values[0, 1] == cells[0, 399]


AWKWARD = [
    *("@ana", "=1+1", "+44 20", "-x", "'@quoted", "O'Neil", "#tag", "% off", "// c", "007", "7"),
    *(
        "NA",
        "'=both ends'",
        "a,b",
        'say "hi"',
        "two\nlines",
        "a;b",
        "Zoë",
        "李",
        "_x0041_",
        "TRUE",
        "1e5",
        "-3",
        "id",
    ),
]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_exported_table_reads_back_as_it_was(kind):
    ids = pd.Index(AWKWARD, name="id")
    levels = np.resize(["=high", "-", "@low", "+", "-5 to 5", "a\nb"], len(ids))
    nodes = pd.DataFrame({"level": levels, "x": np.arange(len(ids)) / 7 - 1}, ids)
    ring = np.roll(np.eye(len(ids)), 1, axis=0)
    fit = pcabm.fit(pcabm.Network.from_matrix(ring + ring.T, nodes=nodes), k=1)
    edges = pd.DataFrame({"source": ids, "target": np.roll(ids, 1)}).set_index("source")
    back = read_network(
        Upload(f"e.{kind}", export.table(edges, kind)),
        Upload(f"n.{kind}", export.table(export.node_table(fit), kind)),
    )
    assert list(back.nodes.index) == AWKWARD and ties(back) == ties(fit.network)
    assert list(back.nodes["level"]) == list(levels)
    assert list(back.nodes["x"]) == pytest.approx(list(nodes["x"]), rel=1e-15)


def test_a_protected_handle_matches_the_plain_one_in_any_file():
    nodes = pd.DataFrame({"id": ["'@ana", "'@bo"], "age": [1, 2]})
    assert read("from,to\n@ana,@bo\n", nodes).n_nodes == 2
