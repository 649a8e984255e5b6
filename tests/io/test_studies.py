"""Files that hold several groups, relations or waves."""

import io
import json

import numpy as np
import pandas as pd
import planted_studies as planted
import pytest
from reference import DATA, needs_data

import pcabm
from pcabm.io import ReadOptions
from pcabm.ui.state.state import starting_settings
from tests.io.helpers import arcs, file, read, refusal, zipped

STUDIES = DATA / "studies"
CLASSES = planted.classes(1, 3, sizes=(8, 14))
PUPILS = CLASSES.nodes.rename_axis(None).assign(
    id=CLASSES.nodes.groupby("class").cumcount() + 1,
    **{"class": lambda t: "c" + t["class"].astype(str)},
)
_ENDS = [PUPILS.iloc[end].reset_index(drop=True) for end in CLASSES.adjacency.nonzero()]
TIES = pd.DataFrame({"class": _ENDS[0]["class"], "from": _ENDS[0]["id"], "to": _ENDS[1]["id"]})


def csv(table):
    return table.to_csv(index=False)


def named(ties):
    return {f"{c} #{a}>{c} #{b}": 1 for c, a, b in ties[["class", "from", "to"]].to_numpy()}


def archive(tables):
    return zipped({f"{name}.csv": csv(table) for name, table in tables.items()})


def workbook():
    with pd.ExcelWriter(buffer := io.BytesIO()) as book:
        for name, own in TIES.groupby("class"):
            pd.crosstab(own["from"], own["to"]).to_excel(book, sheet_name=name)
        PUPILS.to_excel(book, sheet_name="pupils", index=False)
    return file(buffer.getvalue(), "study.xlsx")


def survey():
    ranked = TIES.assign(
        box="friend" + (TIES.groupby(["class", "from"]).cumcount() + 1).astype(str)
    )
    boxes = ranked.pivot(index=["class", "from"], columns="box", values="to").astype("Int64")
    return PUPILS[["class", "id", "sex"]].join(
        boxes[sorted(boxes, key=lambda n: int(n[6:]))], on=["class", "id"]
    )


EACH_CLASS = {name: own[["from", "to"]] for name, own in TIES.groupby("class")}
LAYOUTS = {
    "a column": lambda: (csv(TIES), csv(PUPILS)),
    "a survey": lambda: (csv(survey()),),
    "a workbook": lambda: (workbook(),),
    "a zip and one node table": lambda: (archive(EACH_CLASS), csv(PUPILS)),
    "a zip with node tables": lambda: (
        archive(
            {f"{name}_edges": own for name, own in EACH_CLASS.items()}
            | {f"{name}_nodes": own[["id", "sex"]] for name, own in PUPILS.groupby("class")}
        ),
    ),
}


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_ids_that_restart_are_different_people_however_the_classes_are_filed(layout):
    network = read(*LAYOUTS[layout](), directed=True)
    ids = PUPILS["class"] + " #" + PUPILS["id"].astype(str)
    assert arcs(network) == named(TIES)
    assert network.groups[ids].tolist() == PUPILS["class"].tolist()
    assert network.nodes.loc[ids, "sex"].tolist() == PUPILS["sex"].tolist()


def test_two_spellings_of_a_number_are_one_pupil():
    text = "class,from,to\nA,1,2\nA,2.0,3\nB,1,2\nB,01,3\n"
    assert read(text, groups="class").groups.value_counts().to_dict() == {"A": 3, "B": 3}


def test_the_same_people_everywhere_can_be_asked_for():
    network = read(csv(TIES), groups=False)
    assert network.groups is None and network.n_nodes == PUPILS["id"].max()


def test_names_in_different_groups_are_not_offered_as_one_person():
    text = "village,id,friend1,friend2\n" + "\n".join(
        f"{v},{i},{i % 6 + 1},{(i + 1) % 6 + 1}"
        for v in (1, 2, 3)
        for i in range(1, 7)
        if i != v + 1
    )
    network = read(text + "\n3,2,1,4", groups="village")
    assert network.n_nodes == 18 and "nearly the same" not in " ".join(network.notes)


def test_groups_relations_and_waves_combine_in_one_list():
    layers = [(kind, year) for year in (2019, 2020) for kind in ("friend", "help")]
    each = {
        f"{kind}, {year}": TIES.sample(frac=0.8, random_state=seed).assign(year=year, type=kind)
        for seed, (kind, year) in enumerate(layers)
    }
    network = read(csv(pd.concat(each)), waves=True, stack=True, directed=True)
    assert network.waves == ("2019", "2020") and network.groups.nunique() == 3
    for kind, year in layers:
        own = network.relations[str(year)].relations[kind]
        assert arcs(own) == named(each[f"{kind}, {year}"])


def test_a_survey_with_a_row_for_each_wave_keeps_its_classes_and_who_missed_one():
    numbered = survey().assign(**{"class": lambda t: t["class"].str[1:]})
    text = csv(pd.concat([numbered.assign(wave=1), numbered[1:].assign(wave=2)]))
    network = read(text, waves=True, directed=True)
    assert [list(own.absent) for own in network.relations.values()] == [[], ["1 #1"]]
    assert read(text, relation="2").groups.nunique() == 3


def test_people_leave_and_attributes_change_between_waves():
    ties = "from,to,year\na,b,2019\nb,c,2019\nc,d,2019\na,b,2020\na,c,2020\n"
    nodes = "id,year,smokes\n" + "".join(
        f"{one},{year},{int(year > 2019 and one < 'c')}\n"
        for year in (2019, 2020)
        for one in "abcd"
    )
    network = read(ties, nodes, waves=True)
    assert [own.nodes["smokes"].sum() for own in network.relations.values()] == [0, 2]
    assert "'2020' does not mention 1 node ('d')" in " ".join(network.notes)


def test_signed_weights_become_two_relations():
    network = read("from,to,weight\na,b,2\nb,c,-3\na,c,1\n", stack=True, directed=True)
    found = {name: arcs(own) for name, own in network.relations.items()}
    assert found == {"positive": {"a>b": 2, "a>c": 1}, "negative": {"b>c": 3}}


def test_those_who_name_nobody_are_asked_about():
    ties, absent = planted.survey(0, 60)
    text = csv(pd.DataFrame(np.transpose(ties.adjacency.nonzero()), columns=["from", "to"]))
    assert "named nobody" in " ".join(read(text, directed=True).notes)
    assert set(read(text, directed=True, absent=True).absent) == set(map(str, absent))


def one_class(seed, **columns):
    ties = planted.survey(seed, 16, 4)[0].adjacency
    return pd.DataFrame(np.transpose(ties.nonzero()) + 1, columns=["from", "to"]).assign(**columns)


@pytest.mark.parametrize(
    "times",
    [
        ("15/09/2020", "10/01/2021", "05/05/2021"),
        ("09/15/2020", "01/10/2021", "05/20/2021"),
        ("Sep 2020", "Jan 2021", "May 2021"),
        ("2020-11", "2021-02", "2021-10"),
        ("T1", "T2", "T10"),
    ],
)
def test_waves_are_put_in_the_order_of_time(times):
    text = csv(pd.concat(one_class(at, time=times[at]) for at in (2, 0, 1)))
    assert read(text, waves=True).waves == times


def test_an_order_that_is_only_alphabetical_is_doubted():
    files = archive({name: one_class(at) for at, name in enumerate(["post", "pre"])})
    assert "alphabetical" in pcabm.io.examine(files, options=ReadOptions(waves=True)).warnings[0]
    reading = pcabm.io.examine(files, options=ReadOptions(waves=["pre", "post"]))
    assert reading.network.waves == ("pre", "post") and not reading.warnings


@pytest.mark.parametrize("groups", [None, "class", "school + class"])
@pytest.mark.parametrize("is_survey", [False, True])
def test_classes_that_are_numbered_within_schools_are_kept_apart(groups, is_survey):
    places = [{"school": school, "class": n} for school in "AB" for n in (1, 2)]
    ties = pd.concat(one_class(at, **place) for at, place in enumerate(places))
    ids = np.arange(1, 17)
    nodes = pd.concat(
        pd.DataFrame({**place, "id": ids, "age": at}) for at, place in enumerate(places)
    )
    answers = nodes.assign(friend1=np.tile(ids % 16 + 1, 4), friend2=np.tile((ids + 4) % 16 + 1, 4))
    network = read(*[csv(answers)] if is_survey else [csv(ties), csv(nodes)], groups=groups)
    assert network.nodes.groupby(network.groups)["age"].agg(["size", "max"]).to_dict("list") == {
        "size": [16] * 4,
        "max": [0, 1, 2, 3],
    }


def test_groups_under_a_name_that_says_nothing_are_offered():
    reading = pcabm.io.examine(file(csv(pd.concat(one_class(at, vil=at) for at in (1, 2, 3)))))
    assert "may start again in each 'vil'" in reading.warnings[0]
    assert [choice.n_nodes for choice in reading.questions[0].choices] == [16, 48]


def test_relations_are_told_from_waves_and_offered_beside_them():
    layers = [(wave, kind) for wave in (1, 2) for kind in ("like", "dislike")]
    text = csv(pd.concat(one_class(at, wave=w, type=kind) for at, (w, kind) in enumerate(layers)))
    assert list(read(text, stack=True).relations) == ["like", "dislike"]
    questions = pcabm.io.examine(file(text), options=ReadOptions(waves=True)).questions
    assert {"stack": True} in [one.options for each in questions for one in each.choices]


@pytest.mark.parametrize("stack", [True, ["like", "help"]])
def test_a_relation_may_be_asked_in_one_wave_only(stack):
    layers = [(1, "like"), (2, "like"), (2, "help")]
    text = csv(pd.concat(one_class(at, wave=w, type=kind) for at, (w, kind) in enumerate(layers)))
    fit = pcabm.fit(read(text, stack=stack, waves="wave"), ["previous"], 1)
    assert list(fit.relations) == ["like, 1", "like, 2", "help, 2"]
    assert list(fit.terms) == ["like, 2: previous"]


def test_numbered_classes_are_not_taken_for_the_waves_of_a_node_table():
    layers = [{"class": n, "wave": wave} for n in (1, 2) for wave in (1, 2)]
    ties = pd.concat(one_class(at, **layer) for at, layer in enumerate(layers))
    nodes = pd.concat(
        pd.DataFrame({**x, "id": range(1, 17), "age": 10 + x["wave"]}) for x in layers
    )
    waves = read(csv(ties), csv(nodes), groups="class", waves=True).relations.values()
    assert [own.nodes["age"].value_counts().to_dict() for own in waves] == [{11: 32}, {12: 32}]


@pytest.mark.parametrize(
    "options", [{"stack": True}, {"stack": ["friend", "help"]}, {"waves": True}]
)
def test_a_column_for_each_relation_or_wave(options):
    network = read("from,to,friend,help\na,b,1,0\nb,c,1,1\na,c,0,1\n", directed=True, **options)
    found = {name: set(arcs(own)) for name, own in network.relations.items()}
    assert found == {"friend": {"a>b", "b>c"}, "help": {"b>c", "a>c"}}


@pytest.mark.parametrize("pattern", ["{0}_wave{1}", "wave{1}/{0}", "data/{0}/wave{1}"])
def test_a_file_for_each_class_and_wave(pattern):
    each = {(c, wave): one_class(ord(c) + 9 * wave) for c in "AB" for wave in (1, 2)}
    files = archive({pattern.format(*key): ties for key, ties in each.items()})
    network = read(files, groups=True, waves=True, directed=True)
    second = pd.concat(each[c, 2].assign(**{"class": c}) for c in "AB")
    assert arcs(network.relations["wave2"]) == named(second)


def test_a_change_of_class_is_pointed_out():
    ties = "from,to,wave\na,b,1\nc,d,1\na,b,2\nb,c,2\n"
    nodes = "id,wave,class\na,1,x\nb,1,x\nc,1,y\nd,1,y\na,2,x\nb,2,x\nc,2,x\nd,2,y\n"
    assert "1 node changed class ('c')" in " ".join(
        read(ties, nodes, groups="class", waves=True).notes
    )


def test_a_file_without_what_was_asked_for_says_so():
    assert "holds no waves" in refusal("from,to\na,b\nb,c\n", waves=True)
    assert "only one relation" in refusal("from,to\na,b\nb,c\n", stack=True)
    assert "Did you mean 'help'" in refusal(
        "from,to,type\na,b,help\nb,c,likes\n", stack=["hlep", "likes"]
    )


@needs_data
@pytest.mark.parametrize("option", ["relation", "sheet"])
def test_either_option_chooses_a_relation(option):
    path = DATA / "files" / "ucinet_PADGETT.DAT"
    assert [pcabm.read_network(path, **{option: one}).n_ties for one in ("PADGB", "PADGM")] == [
        15,
        20,
    ]


def real(name):
    expected = json.loads((STUDIES / "expected.json").read_text())[name]
    nodes = STUDIES / expected["node_table"] if "node_table" in expected else None
    return pcabm.read_network(STUDIES / name, nodes, **expected["options"]), expected


def on_the_apps_defaults(network):
    return pcabm.fit(network, **vars(starting_settings(network)))


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("name", ["kfamily.rdata", "klas12b-waves.zip", "tribes.rda"])
def test_real_studies_read_rightly_and_fit(name):
    network, expected = real(name)
    found = {
        "nodes": network.n_nodes,
        "ties": network.n_ties,
        "groups": network.groups is not None and network.groups.nunique(),
        "relation_ties": [own.n_ties for own in network.relations.values()],
    }
    assert {
        key: value for key, value in found.items() if key in expected
    }.items() <= expected.items()
    assert on_the_apps_defaults(network).labels.notna().mean() > 0.9


@pytest.mark.slow
@needs_data
def test_all_of_sampsons_relations_give_his_factions():
    """The loyal opposition with the waverers, the young Turks, and the outcasts with Amand."""
    network, expected = real("SAMPSON.DAT")
    assert (network.n_nodes, len(network.relations)) == (expected["nodes"], expected["relations"])
    labels = on_the_apps_defaults(network).labels
    numbers = labels.index.str.extract(r"(\d+)$", expand=False).astype(int)
    assert sorted(sorted(own) for own in numbers.groupby(labels).values()) == [
        [1, 2, 7, 12, 14, 15, 16],
        [3, 13, 17, 18],
        [4, 5, 6, 8, 9, 10, 11],
    ]
