"""Steps off the main path that must lose nothing, through Streamlit's AppTest."""

import classroom
import pandas as pd
import pytest
from saved import VERSION_1, WITH_ANALYSES, WITH_MARKS, WITH_RECIPES
from simulated_app import App

import pcabm
from pcabm.analysis.checks.placebo import KINDS, Placebo
from pcabm.analysis.interpretation import methods_paragraph
from pcabm.datasets.examples import EXAMPLES
from pcabm.io import Upload
from pcabm.ui.picture.scene import Pick
from pcabm.ui.state.projects import to_project
from pcabm.ui.state.state import Analysis

MERGE = "merge ('Rosalnd', 'Rosalind')"


@pytest.fixture
def app():
    """A survey with a merge, a type, a subgroup and a title."""
    app = App().open("network").upload("edges file", classroom.ties(misspelt=True))
    app.upload("nodes file", classroom.nodes()).set(MERGE, True)
    app.set("numbers", ["age", "income"]).set("keep class", ["7a"])
    app.space.retitle("Year seven")
    return app


@pytest.fixture
def fitted():
    example = EXAMPLES["class_survey"]
    return App(example.load(), example.settings).open("fit").click("Fit")


def unfolded(app):
    app.test.session_state["merging"] = True
    return app.open("network")


def test_a_corrected_table_keeps_the_edits_that_apply_and_lists_the_rest(app):
    app.set("read codes *", "3").upload("nodes file", classroom.nodes(["room"], age=12))
    assert app.says("warning", "Treating room as a category.") and not app.says("warning", "7a")
    assert app.space.network.n_nodes == 16 and set(app.space.network.nodes["age"]) == {12}
    assert app.space.data.recipe.merges and app.space.title() == "Year seven"
    assert app.click("Undo").space.network.nodes["room"].count() == 11


def test_a_refused_table_is_used_once_its_own_ties_follow(app):
    state, names = app.space.state, [f"{name}son" for name in classroom.NAMES]
    app.upload("nodes file", classroom.nodes(id=names, room=9))
    assert app.says("error", "add that one's ties") and app.space.state is state
    app.upload("edges file", classroom.other_study()).click("Another network")
    assert set(app.space.network.nodes["room"]) == {9} and app.space.title() == "edges"


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(
    ("answer", "nodes", "attributes", "title"),
    [
        ("Another network", 24, 0, "edges"),
        ("Other ties, same nodes", 24, 4, "edges"),
        ("A corrected copy", 16, 4, "Year seven"),
        ("The wrong file", 16, 4, "Year seven"),
    ],
)
def test_other_ties_under_the_same_name_are_asked_about(app, answer, nodes, attributes, title):
    state = app.space.state
    app.upload("edges file", classroom.ties(seed=5))
    assert app.says("info", "What is it?") and app.space.state is state
    assert app.click(answer).space.network.nodes.shape == (nodes, attributes)
    assert app.space.title() == title and app.space.draft is None
    assert (app.space.state is state) == (answer == "The wrong file")


def test_undo_brings_back_what_a_letter_or_an_example_replaced(app):
    app.set("network colour", "room").open("fit").click("Fit")
    state = app.deeper("Stability").click("Resample").space.state
    app.open("network").upload("edges file", classroom.LETTER).click("Another network")
    assert app.says("warning", "has taken the place of “Year seven”")
    assert app.click("Undo").space.state is state
    assert app.set("source", "Examples").click("Load", 1).space.network.n_nodes == 34
    assert app.click("Undo").space.state is state and app.widget("network colour").value == "room"
    assert app.open("explore").says("markdown", "A fifth") and app.test.dataframe


def test_restoring_a_fit_of_earlier_files_says_so(app):
    app.open("fit").click("Fit").open("network").upload("nodes file", classroom.nodes(shoe=38))
    app.open("compare").set("compare", "History").click("Restore")
    assert app.says("warning", "Fit 1 was made from other files or edits")
    assert "shoe" in app.click("Undo").space.network.nodes


def test_a_node_table_is_not_swallowed_by_ties_that_were_refused(app):
    app.upload("edges file", classroom.nodes()).upload("nodes file", classroom.nodes(shoe=38))
    assert "shoe" in app.space.network.nodes and app.space.draft is None


def test_one_click_that_changes_several_types_is_one_step(app):
    state = app.space.state
    assert app.set("numbers", []).space.state != state
    assert app.click("Undo").space.state is state


def test_a_picked_group_can_be_filtered_on_and_says_whom_it_loses(app):
    app.space.mark("seat", "front", ["Amara", "Bruno", "Chiara"])
    assert app.open("network").set("filter by", "seat").widget("keep seat").options == [
        "front",
        "other",
    ]
    unfolded(app).widget("merge goes").set_value("Amara")
    app.widget("merge stays").set_value("Eleni")
    assert app.click("Merge").says("warning", "'Amara' in your attribute seat")


def test_any_two_names_merge_under_the_spelling_that_is_chosen(app):
    before = unfolded(app).space.data.unedited
    for key, name in [("merge goes", "Chiara"), ("merge stays", "Amara")]:
        app.widget(key).set_value(name)
    after = app.click("Merge").space.data.unedited
    assert "Chiara" not in after.nodes.index and after.n_nodes == before.n_nodes - 1
    assert after.degree["Amara"] > before.degree["Amara"] and not after.is_weighted
    assert app.set("merged ('Chiara', 'Amara')", False).space.data.unedited is before


@pytest.mark.slow
def test_undo_takes_back_a_switch_and_leaves_the_group_picked_before_it(fitted):
    fitted.set("what if same(gender)", False)
    fitted.space.scratch["fit pick"] = Pick("nodes", tuple(fitted.fit.labels.index[:20]))
    fitted.open("fit").click("Keep as an attribute").set("what if same(selection)", True)
    assert fitted.table.loc["Same selection", "Estimate"].endswith("†")
    assert fitted.says("markdown", "worked out from the ties")
    assert fitted.click("Undo").fit.terms == ("same(class)",) and not fitted.space.is_stale
    assert "selection" in fitted.fit.network.nodes
    assert "selection" not in fitted.click("Undo").space.network.nodes


@pytest.mark.slow
def test_names_and_the_kind_of_error_outlast_switching_a_term_off_and_on(fitted):
    fitted.set("what if same(class)", False).set("what if same(class)", True)
    fitted.space.name_community(fitted.space.state.shown, 1, "Actors")
    fitted.set("errors", "robust")
    for key in ("what if same(class)", "what if activity"):
        fitted.set(key, False).set(key, True)
        assert (fitted.fit.errors, fitted.fit.names) == ("robust", {1: "Actors"})
    fitted.open("covariates").set("use class", False).click("Fit and see")
    fitted.open("covariates").set("use class", True).click("Fit and see")
    assert (fitted.fit.errors, list(fitted.fit.names.values())) == ("robust", ["Actors"])


@pytest.mark.slow
def test_a_renamed_fit_stays_chosen_and_a_removed_one_comes_back(fitted):
    fitted.set("what if same(class)", False).set("what if same(gender)", False).open("compare")
    first, _, third = (entry.id for entry in fitted.space.history)
    fitted.set("side A", first).set("compare", "Regression table").set("table fits", [first, third])
    fitted.set("compare", "History").set(f"name of fit {first}", "Mine")
    fitted.click("Remove", 2).click("Undo")
    assert list(fitted.set("compare", "Regression table").table) == ["Mine", "Fit 3"]
    assert fitted.set("compare", "Side by side").widget("side A").value == first


@pytest.mark.slow
def test_a_project_brings_back_its_options_and_its_picture(app):
    app.set("directed", True).set("read repeats", "count").open("fit").click("Fit")
    app.set("fit shape", ("community",)).set("fit node names", False).set("fit layout", "community")
    saved = Upload("work.pcabm", to_project(app.space).to_bytes())
    again = App().open("network").upload("edges file", saved)
    assert again.widget("directed").value and again.widget("read repeats").value == "count"
    assert again.open("fit").figures[0] == app.figures[0]
    assert again.open("network").set("directed", False).space.title() == "Year seven"
    assert again.space.network.n_nodes == 16


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(
    "path", [VERSION_1, WITH_ANALYSES, WITH_MARKS, WITH_RECIPES], ids=lambda p: p.stem
)
def test_a_project_of_any_version_is_there_once_however_often_it_is_opened(path):
    app, file = App().open("network"), Upload(path.name, path.read_bytes())
    for box in ("edges file", "nodes file"):
        names = [entry.name for entry in app.upload(box, file).space.history]
        assert names == list(pcabm.open_project(path).fits)
    assert "we kept only the" in methods_paragraph(app.fit)
    again = (
        App().open("network").upload("edges file", Upload("a", to_project(app.space).to_bytes()))
    )
    assert methods_paragraph(again.fit) == methods_paragraph(app.fit)


def test_a_group_picked_in_an_earlier_release_is_a_control_and_can_be_edited():
    app = App().open("network").upload("edges file", Upload("a", WITH_MARKS.read_bytes()))
    assert app.open("fit").table.loc["Same seat", "Estimate"].endswith("†")
    assert not app.deeper("Layers").says("warning", "Settings have changed")
    assert all(app.click("Open this fit", 1).open("fit").table["Estimate"].str.endswith("†"))
    everyone = app.open("network").set("keep class", []).space.network
    assert everyone.nodes["seat"].value_counts().to_dict() == {"other": 48, "front": 12}


def test_the_sample_with_recipes_can_be_read_again_with_other_options():
    app = App().open("network").upload("edges file", Upload("a", WITH_RECIPES.read_bytes()))
    before = app.space.data
    assert len(before.recipe.edits) == 6 and before.recipe.merges == {"Rosalnd": "Rosalind"}
    after = app.set("directed", False).space.data
    assert after.recipe.edits == before.recipe.edits and not after.network.directed
    assert after.network.nodes.equals(before.network.nodes) and "log km" in after.network.pairs


def test_one_community_is_never_spoken_of_as_several(fitted):
    fitted.set("k", 1).click("Fit")
    views = {
        "fit": ("details", fitted.widget("details").options),
        "explore": ("explore", ["Runners-up", "Stability", "Other methods"]),
    }
    fitted.deeper("Stability")
    for page, (key, names) in views.items():
        for name in names:
            test = fitted.open(page).set(key, name).test
            kinds = ("markdown", "caption", "info", "warning", "success")
            said = [element.value for kind in kinds for element in getattr(test.main, kind)]
            assert not [text for text in said if "communities" in text.lower()], name
    assert fitted.open("save").says("code", "estimates for that one community")


@pytest.mark.slow
def test_other_methods_are_set_against_the_users_own_fit(fitted):
    fitted.deeper("Other methods").click("Run all methods")
    found = fitted.space.analysis("baselines").result
    shown = fitted.test.dataframe[0].value.set_index("Method")["ARI with your fit"]
    for method, labels in found.labels.items():
        assert shown[method] == pytest.approx(pcabm.compare(labels, fitted.fit).ari, abs=0.005)
    assert fitted.says("info", "No method without covariates finds your communities")


def test_a_check_of_p_values_that_settles_nothing_offers_more_draws(fitted):
    p_values = pd.DataFrame(0.5, range(100), KINDS)
    p_values.iloc[:10] = 0.01
    ran_on, result = (
        (fitted.fit.network, fitted.fit.settings),
        Placebo(p_values, fitted.fit.settings),
    )
    fitted.space.keep_analysis("placebo", Analysis(fitted.space.data, ran_on, result))
    assert (
        fitted.open("check").set("check", "Can I trust these p-values?").says("info", "up to 10%")
    )
    assert fitted.test.button(key="run placebo").label == "Try 400 draws"
