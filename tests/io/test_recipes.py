"""Recipes, merges, and what the methods paragraph and the script make of them."""

import io
import runpy
import zipfile
from dataclasses import replace

import classroom
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pcabm
from pcabm.analysis.interpretation import methods_paragraph
from pcabm.errors import UnusableValuesError
from pcabm.export.script import script_from
from pcabm.io import ReadOptions, Upload
from pcabm.io.assembly.merging import merged_nodes
from pcabm.recipes import edits
from pcabm.recipes.dataset import UnreadableError, adapted, is_correction
from pcabm.recipes.recipe import Ready, Recipe

TERMS = ["same(seat)", "absdiff(income)", "pair(log km)", "logsum(age+1)"]


def read(text, nodes=None, **options):
    table = nodes and Upload("nodes.csv", nodes.encode())
    return pcabm.read_network(Upload("ties.csv", text.encode()), table, **options)


@pytest.mark.parametrize("has_files", [True, False])
def test_the_script_follows_the_recipe_to_the_same_fit(has_files, tmp_path):
    recipe = classroom.recipe()
    if not has_files:
        unedited = adapted(recipe).dataset.unedited
        recipe = Recipe(Ready(unedited), edits=recipe.edits)
        recipe = recipe.with_options({"merge_names": {"Amara": "Chiara"}})
    data, dropped = adapted(recipe.with_edits(edits.AddGroups('it\'s\n"odd"', {"Bruno": "'"})))
    fit = pcabm.fit(data.network, TERMS)
    zipfile.ZipFile(io.BytesIO(script_from(fit, data))).extractall(tmp_path)
    again = runpy.run_path(str(tmp_path / "reproduce.py"))["fit"]
    assert not dropped and again.summary() == fit.summary() and "†" in again.summary()
    assert again.network.nodes.equals(fit.network.nodes)
    assert (tmp_path / "nodes" / "nodes.csv").exists() == has_files


def test_the_methods_say_what_was_done_to_the_data_and_name_nobody():
    said = methods_paragraph(pcabm.fit(adapted(classroom.recipe()).dataset.network, TERMS))
    for part in (
        "We merged 1 name",
        "In age, we took “k.A.” as missing",
        "Of 24 nodes, we kept only the 16 whose class was 7a.",
        "We rounded income to the nearest 1000.",
        "logarithms of (age + 1)",
        "“Same seat” was worked out from the ties",
    ):
        assert part in said
    assert not any(name in said for name in classroom.NAMES)


def test_only_the_options_that_a_corrected_file_cannot_take_are_dropped():
    ties = Upload("t.csv", b"from,to,calls\na,b,2\nb,c,3\nb,a,1\n")
    codes = {"age": ["0"], "shoe": ["0"]}
    options = ReadOptions(weight="calls", directed=True, repeats="count", missing_codes=codes)
    before = adapted(Recipe(ties, Upload("n.csv", b"id,age,shoe\na,0,0\nb,9,3\nc,8,4\n"), options))
    corrected = replace(
        before.dataset.recipe,
        ties=Upload("t.csv", ties.data.replace(b"calls", b"weight")),
        nodes=Upload("n.csv", b"id,age\na,0\nb,9\nc,8\n"),
    )
    after, dropped = adapted(corrected, before.dataset)
    assert after.recipe.options == replace(options, weight=None, missing_codes={"age": ["0"]})
    assert len(dropped) == 2 and after.id == before.dataset.id
    # An option that the user has just chosen is refused, not dropped.
    with pytest.raises(UnreadableError, match="calls"):
        adapted(after.recipe.with_options({"weight": "calls"}), after)


def test_a_header_line_chosen_for_one_file_skips_no_rows_of_the_next():
    plain = classroom.ties()
    titled = Upload(plain.name, b"Survey,May\nYear,seven\n" + plain.data)
    before = adapted(Recipe(titled, options=ReadOptions(header=3))).dataset
    after, dropped = adapted(replace(before.recipe, ties=plain), before)
    assert after.network.n_ties == before.network.n_ties and "header" in dropped[0]


@pytest.mark.parametrize(("shared", "expected"), [(13, False), (14, True)])
def test_a_correction_shares_most_ties(shared, expected):
    ring = nx.cycle_graph(20)
    other = nx.Graph([(a, (a + (1 if a < shared else 5)) % 20) for a in range(20)])
    assert is_correction(*map(pcabm.Network.from_networkx, (other, ring))) == expected


def test_someone_who_answered_twice_under_two_spellings_becomes_one_respondent():
    survey = "name,class,friend 1,friend 2\nBob,7a,Cy,Di\nRobert,7b,Di,Ed\n"
    survey += "Cy,7a,Bob,Ed\nDi,7b,Robert,Cy\nEd,7b,Cy,Di\n"
    merged = read(survey, merge_names={"Bob": "Robert"}, directed=True)
    assert merged.out_degree["Robert"] == 3 and merged.in_degree["Robert"] == 2
    assert merged.nodes["class"]["Robert"] == "7b" and not merged.is_weighted
    assert "'Bob' and 'Robert' differ in 'class'. Kept those of 'Robert'." in merged.notes
    assert merged.unobserved is None and "Bob" not in merged.nodes.index


@pytest.mark.parametrize(
    "ties", ["from,to\nBob,Cy\nRobert,Di\n", "from,to\nRobert,Cy\nRobert,Di\n"]
)
def test_a_merged_name_leaves_no_row_of_the_node_table_behind(ties):
    table = "id,age,club\nBob,11,chess\nRobert,12,\nCy,13,art\nDi,14,art\n"
    merged = read(ties, table, merge_names={"Bob": "Robert"})
    assert merged.n_nodes == 3 and merged.degree["Robert"] == 2
    assert merged.nodes.loc["Robert"].tolist() == [12, "chess"]


@pytest.mark.parametrize("directed", [False, True])
def test_merging_in_a_matrix_adds_rows_and_columns(directed):
    names, values = (
        list("abcde"),
        np.random.default_rng(0).poisson(1.5, (5, 5)) * (1 - np.eye(5, dtype=int)),
    )
    matrix = pd.DataFrame(values if directed else values + values.T, names, names)
    merged = read(matrix.to_csv(), merge_names={"a": "d", "b": "z"}, directed=directed)
    wanted = matrix.rename(index={"a": "d", "b": "z"}, columns={"a": "d", "b": "z"})
    wanted = wanted.groupby(level=0).sum().T.groupby(level=0).sum().T
    wanted = wanted.loc[merged.nodes.index, merged.nodes.index].to_numpy() * (1 - np.eye(4))
    np.testing.assert_array_equal(merged.adjacency.toarray(), wanted)


def test_values_for_pairs_follow_a_merge_to_the_spelling_that_stays():
    recipe = Recipe(classroom.ties(misspelt=True), pairs=(classroom.distances(),))
    network = adapted(recipe.with_options({"merge_names": {"Rosalind": "Rosalnd"}})).dataset.network
    at = network.nodes.index.get_indexer(["Rosalnd", "Amara"])
    assert network.pairs["km"].values[at[0], at[1]] == 1 + len("RosalindAmara")


def test_a_tie_stays_unknown_only_if_it_was_under_both_spellings():
    ties = np.array(
        [[0, 0, np.nan, np.nan], [0, 0, np.nan, 1], [np.nan, np.nan, 0, 1], [np.nan, 1, 1, 0]]
    )
    merged = merged_nodes(pcabm.Network.from_matrix(ties), ReadOptions(merge_names={"0": "1"}))
    assert list(merged.nodes.index) == [1, 2, 3] and merged.n_ties == 2
    assert np.argwhere(merged.unobserved.toarray()).tolist() == [[0, 1], [1, 0]]


def test_the_cell_that_is_no_number_is_named_and_not_the_decimal_commas():
    network = pcabm.read_network(classroom.ties(), classroom.german_nodes())
    with pytest.raises(
        UnusableValuesError, match=r"holds 'k\.A\.' \(first at node 'Farid'"
    ) as error:
        network.with_types({"age": "number"})
    assert error.value.values == ("k.A.",)
    with pytest.raises(pcabm.DataError) as error:
        network.with_types({"class": "number"})
    assert not isinstance(error.value, UnusableValuesError)
