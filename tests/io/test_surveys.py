"""What surveys bring: questions, waves, grades, non-respondents and misspelt names."""

import numpy as np
import pandas as pd
import pytest

import pcabm
from pcabm.io import ReadOptions, examine
from tests.io import layouts
from tests.io.helpers import arcs, entries, file, notes, read, refusal, ties, values

TWO_QUESTIONS = (
    "name,age,friend1,friend2,advice1,advice2\n"
    "Ada,9,Bo,Cem,Bo,Di\nBo,9,Ada,,Ada,Cem\nCem,10,Di,Ada,Di,\nDi,11,Cem,,,\n"
)
FRIENDS, ADVICE = {"Ada-Bo", "Ada-Cem", "Cem-Di"}, {"Ada-Bo", "Ada-Di", "Bo-Cem", "Cem-Di"}


def test_one_question_is_the_network_and_the_other_a_pair_covariate():
    reading = examine(file(TWO_QUESTIONS))
    network = reading.network
    assert (set(ties(network)), list(network.nodes)) == (FRIENDS, ["age"])
    assert set(entries(network.pairs["advice"].values, network.nodes.index)) == ADVICE
    assert reading.relations == ("friend", "advice")
    assert [choice.n_ties for choice in reading.questions[0].choices] == [3, 4, 5, 5, 5]
    assert set(ties(read(TWO_QUESTIONS, relation="advice"))) == ADVICE
    assert ties(read(TWO_QUESTIONS, relation="*")) == dict.fromkeys(FRIENDS | ADVICE, 1)
    assert set(ties(read(TWO_QUESTIONS, nominations=["friend2", 6]))) == {
        "Ada-Cem",
        "Ada-Di",
        "Bo-Cem",
    }
    assert "Did you mean 'advice'?" in refusal(TWO_QUESTIONS, relation="advise")


@pytest.mark.parametrize("heads", ["f1_w1,f2_w1,f1_w2,f2_w2", "w1.f1,w1.f2,w2.f1,w2.f2"])
def test_waves_side_by_side(heads):
    text = TWO_QUESTIONS.replace("friend1,friend2,advice1,advice2", heads)
    _, second = examine(file(text)).relations
    assert (set(ties(read(text))), set(ties(read(text, relation=second)))) == (FRIENDS, ADVICE)


def test_waves_one_below_the_other():
    text = "name,term,age,f1,f2\nAda,May,9,Bo,Cem\nBo,May,9,Ada,\nCem,May,10,Bo,\n"
    text += "Ada,June,10,Cem,\nBo,June,9,Cem,Ada\n"
    assert set(arcs(read(text, directed=True))) == {"Ada>Bo", "Ada>Cem", "Bo>Ada", "Cem>Bo"}
    june = read(text, directed=True, relation="June")
    assert set(arcs(june)) == {"Ada>Cem", "Bo>Cem", "Bo>Ada"}
    assert set(arcs(june, june.unobserved)) == {"Cem>Ada", "Cem>Bo"}
    assert values(june, "age") == {"Ada": 10, "Bo": 9, "Cem": 10}


def test_small_numbers_are_answers_though_they_are_also_ids():
    one = layouts.random_class(3, "numbers", n=60)
    rng = np.random.default_rng(0)
    ratings = {f"mood{at}": rng.integers(1, 6, 60) for at in (1, 2, 3)}
    table = layouts.nomination_columns(one).replace("", "0")
    table = table.assign(**ratings, age=rng.integers(18, 40, 60), rank=rng.permutation(60) + 1)
    network = read(table.to_csv(index=False), directed=True)
    assert arcs(network) == one.arcs and "'0' as naming nobody" in notes(network)
    assert list(network.nodes) == ["year", "house", *ratings, "age", "rank"]


ABSENT = "name,f1,f2\nAda,Bo,Yan\nBo,Zed,none\nCem,ada,Bo\n"


def test_those_who_did_not_answer_have_unknown_ties():
    directed = read(ABSENT, directed=True)
    assert set(arcs(directed)) == {"Ada>Bo", "Ada>Yan", "Bo>Zed", "Cem>Ada", "Cem>Bo"}
    everyone = list(directed.nodes.index)
    unknown = {f"{a}>{b}" for a in ("Yan", "Zed") for b in everyone if a != b}
    assert set(arcs(directed, directed.unobserved)) == unknown
    folded = read(ABSENT)
    assert entries(folded.unobserved, folded.nodes.index) == {"Yan-Zed": 1}
    assert read(ABSENT, missing_ties="zero").unobserved is None
    kept = read(ABSENT, respondents_only=True)
    assert (list(kept.nodes.index), kept.n_ties, kept.unobserved) == (["Ada", "Bo", "Cem"], 3, None)
    assert [c.n_nodes for c in examine(file(ABSENT)).questions[0].choices] == [5, 3]
    listed = read(ABSENT, "name,x\nAda,1\nEve,2\n", directed=True)
    assert "Eve>Ada" in arcs(listed, listed.unobserved)


def test_a_survey_with_non_respondents_fits_as_its_matrix_with_gaps_does():
    one = layouts.random_class(4, n=20)
    survey = read(layouts.google_grid(one).iloc[:-3].to_csv(index=False), directed=True)
    cells = layouts.matrix(one).set_index("").astype(float)
    cells.iloc[-3:] = np.nan
    matrix = pcabm.Network.from_matrix(cells, survey.nodes, directed=True)
    assert (
        (survey.adjacency != matrix.adjacency).nnz
        == (survey.unobserved != matrix.unobserved).nnz
        == 0
    )
    assert survey.unobserved.nnz == 3 * 19


TYPED = (
    'name,year,friends\nJohn Smith,9,"Zoë Lee, Ann Moss"\nZoë Lee,9,"Jon Smith, Ann M."\n'
    'Ann Moss,10,"Zoe Lee; John Smith; Bob Stone"\nPupil 12,10,"Pupil 13 and Ann Moss"\n'
)


def test_near_matches_are_listed_and_merged_only_on_request():
    reading = examine(file(TYPED))
    near = {"Jon Smith": "John Smith", "Ann M.": "Ann Moss", "Zoe Lee": "Zoë Lee"}
    assert dict(reading.near_matches) == near and reading.network.n_nodes == 9
    assert "'Jon Smith' and 'John Smith'" in notes(reading.network)
    merged = examine(file(TYPED), options=ReadOptions(merge_names=near, directed=True))
    assert merged.network.n_nodes == 6 and not merged.near_matches
    assert {"Zoë Lee>John Smith", "Zoë Lee>Ann Moss", "Ann Moss>Zoë Lee"} < set(
        arcs(merged.network)
    )
    assert set(arcs(merged.network).values()) == {1}
    # The respondent may be the one who slipped, and keeps their answers under the right name.
    renamed = read(TYPED, merge_names={"John Smith": "Jon Smith"}, respondents_only=True)
    assert values(renamed, "year")["Jon Smith"] == 9
    assert "Did you mean 'Jon Smith'?" in refusal(TYPED, merge_names={"Jon Smit": "John Smith"})


def test_a_shared_surname_alone_is_no_near_match():
    text = "name,f1,f2\nGus Okafor-Smith,Stephen Okafor,Kai Okafor-Smith\n"
    text += "Stephen Okafor,Gus Okafor-Smith,Bo\nBo,Steven Okafor,Gus Okafor-Smith\n"
    assert examine(file(text)).near_matches == (("Steven Okafor", "Stephen Okafor"),)


def test_case_and_curled_apostrophes_make_no_other_person():
    network = read("name,f1,f2\nAl O'Neil,bo,Cy\nBo,AL O’NEIL,\nCy,Bo,\n")
    assert list(network.nodes.index) == ["Al O'Neil", "Bo", "Cy"]


def test_a_name_that_the_node_table_spells_otherwise():
    reading = examine(
        file("from,to\nMaria,Jon\nMaria,Karl\n"), file("id,x\nMaria,1\nJohn,2\nKarl,3\n")
    )
    assert reading.near_matches == (("Jon", "John"),)


def test_of_two_responses_the_last_counts():
    text = "name,year,f1,f2\nAda,9,Bo,Cem\nBo,9,Ada,\n,9,Ada,\nCem,9,Bo,Ada\nDi,9,Bo,\nada,10,Di,\n"
    reading = examine(file(text), options=ReadOptions(directed=True))
    assert {arc for arc in arcs(reading.network) if arc.startswith("ada")} == {"ada>Di"}
    assert "more than once" in reading.warnings[0] and "without a respondent" in notes(
        reading.network
    )


GRADED = (
    "name,Meet [Ada],Meet [Bo],Meet [Cem],Meet [Di]\nAda,,daily,never,never\n"
    "Bo,weekly,,never,never\nCem,never,weekly,,\nDi,never,never,never,\n"
)


def test_graded_answers_are_asked_about():
    reading = examine(file(GRADED))
    assert reading.answers == ("never", "weekly", "daily") and reading.guesses.layout == "roster"
    assert "answers=['weekly', 'daily']" in str(reading.error)
    network = read(GRADED, directed=True, **reading.questions[0].choices[0].options)
    assert set(arcs(network)) == {"Ada>Bo", "Bo>Ada", "Cem>Bo"}
    assert set(arcs(network, network.unobserved)) == {"Cem>Di"}
    assert ties(read(GRADED, answers="Daily")) == {"Ada-Bo": 1}
    assert "Did you mean 'daily'?" in refusal(GRADED, answers=["weekly", "dayly"])


def test_what_people_say_of_themselves_is_not_offered_first_as_a_tie():
    text = "name,See [Al],See [Bo],See [Cy]\nAl,nie,oft,selten\nBo,oft,nie,nie\nCy,oft,nie,nie\n"
    first = examine(file(text)).questions[0].choices[0]
    assert set(first.options["answers"]) == {"oft", "selten"}


def test_numbers_in_a_roster_are_weights_only_if_some_mean_no_tie():
    scale = GRADED.replace("daily", "3").replace("weekly", "2").replace(",,\n", ",,never\n")
    assert arcs(read(scale.replace("never", "0"), directed=True)) == {
        "Ada>Bo": 3,
        "Bo>Ada": 2,
        "Cem>Bo": 2,
    }
    assert "answers=['2', '3']" in refusal(scale.replace("never", "1"))
    assert ties(read(scale.replace("never", "1"), answers=[3])) == {"Ada-Bo": 1}


def test_two_rosters_and_boxes_ticked_together():
    text = (
        "name,Know [Ada],Know [Bo],Know [Cem],Ask - Ada,Ask - Bo,Ask - Cem,Do you smoke?\n"
        'Ada,,"Friend, Colleague",Colleague,,Ja,Nein,Ja\n'
        "Bo,Friend,,,Nein,,Nein,Nein\nCem,,,,Ja,Nein,,Ja\n"
    )
    network = read(text, answers=["Friend"], directed=True)
    assert set(arcs(network)) == {"Ada>Bo", "Bo>Ada"} and list(network.nodes) == ["Do you smoke?"]
    assert set(arcs(network, network.pairs["Ask"].values)) == {"Ada>Bo", "Cem>Ada"}
    assert set(ties(read(text, relation="Ask"))) == {"Ada-Bo", "Ada-Cem"}


def test_a_qualtrics_export_as_the_node_table():
    one = layouts.random_class(5)
    table = layouts.qualtrics_roster(one).iloc[:, :5].to_csv(index=False)
    network = read(layouts.written(layouts.edge_list, one), table)
    assert network.nodes.equals(one.details.set_index("pupil").rename_axis("id"))


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spelling", ["full names", "last, first", "codes"])
def test_a_survey_that_most_did_not_answer(seed, spelling):
    one = layouts.random_class(seed, spelling, n=21)
    expected = {arc for arc in one.arcs if arc.split(">")[0] in list(one.named)[:9]}
    for write in (layouts.nomination_columns, layouts.google_grid):
        assert set(arcs(read(write(one).iloc[:9].to_csv(index=False), directed=True))) == expected


TRIO = {"Al Li>Bo Wu", "Al Li>Cy Oz", "Bo Wu>Cy Oz", "Cy Oz>Al Li", "Cy Oz>Bo Wu"}


@pytest.mark.parametrize(
    "text",
    [
        'Name,Friends\nAl Li,"Bo Wu, Cy Oz"\nBo Wu,Cy Oz\nCy Oz,"Al Li, Bo Wu"\n',
        "Name,Sex,1,2\nAl Li,M,Bo Wu,Cy Oz\nBo Wu,F,Cy Oz,\nCy Oz,F,Al Li,Bo Wu\nTotal,,3,2\n",
        "Last,First,f1,f2\nLi,Al,Bo Wu,Cy Oz\nWu,Bo,Cy Oz,\nOz,Cy,Al Li,Bo Wu\n",
        "n,x,who\nAl Li,1,Bo Wu und Cy Oz\nBo Wu,2,['Cy Oz']\nCy Oz,4,1. Al Li; 2. Bo Wu\n",
        "n,Q1a,Q1b,Q2a,Q2b\nAl Li,Bo Wu,Cy Oz,,\nBo Wu,Cy Oz,,Al Li,\nCy Oz,Al Li,Bo Wu,,\n",
        "n,ask_Al.Li,ask_Bo.Wu,ask_Cy.Oz\nAl Li,0,1,1\nBo Wu,0,0,1\nCy Oz,1,1,0\n",
        "n,Ask [Al Li (HR)],Ask [Bo Wu (IT)],Ask [Cy Oz (IT)]\n"
        "Al Li,N,Y,Y\nBo Wu,N,N,Y\nCy Oz,Y,Y,N\n",
        "Respondent ID,Name,Friends,\n,Open-Ended Response,Friend 1,Friend 2\n"
        "71,Al Li,Bo Wu,Cy Oz\n75,Bo Wu,Cy Oz,\n79,Cy Oz,Al Li,Bo Wu\n80,Al Li,,\n",
    ],
)
def test_other_ways_to_write_a_survey(text):
    network = read(text, directed=True)
    assert (set(arcs(network)), network.n_nodes) == (TRIO, 3)


def test_an_entry_that_fills_every_box_is_no_person():
    text = "n,f1,f2\nAl,Bo,Cy\nBo,Al,Cy\nCy,Al,\nDi,absent,absent\nEd,absent,absent\n"
    network = read(text, nominations=pd.Index(["f1", "f2"]))
    assert network.n_nodes == 5 and "'absent' as naming nobody" in notes(network)


def test_one_skipped_cell_does_not_turn_codes_into_weights():
    text = "n,Q [Al],Q [Bo],Q [Cy],Q [Di]\nAl,,1,2,2\nBo,1,,2,2\nCy,2,2,,1\nDi,2,,1,\n"
    assert "(4 nodes, 2 ties): answers=['1']" in refusal(text)


def test_a_table_of_attributes_is_not_taken_for_ties():
    assert "table of nodes" in refusal(layouts.random_class(0).details.to_csv(index=False))
