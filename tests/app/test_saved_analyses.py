"""Checks and explorations over Save and Open, through Streamlit's AppTest."""

import ast
from dataclasses import replace

import brute
import pytest
from reference import ROOT
from saved import WITH_ANALYSES, rewritten
from simulated_app import App
from streamlit.testing.v1.element_tree import Widget

import pcabm
from pcabm.io import Upload
from pcabm.ui.state.projects import RESULTS, open_into, to_project
from pcabm.ui.state.workspace import Workspace

PLACES = {
    "ladder": ("choose", "How many communities"),
    "choose k": ("choose", "How many communities"),
    "select": ("choose", "Which covariates"),
    "goodness": ("check", "Goodness of fit"),
    "placebo": ("check", "Can I trust these p-values?"),
    "baselines": ("explore", "Other methods"),
    "peel": ("explore", "Layers"),
    "hide": ("explore", "Hide one attribute"),
    "stability": ("explore", "Stability"),
    "alternatives": ("explore", None),
}
RELEASED = [name for name in PLACES if name != "alternatives"]
OUTDATED = "Settings have changed since this was run"


def visit(app, name):
    page, app.space.choices[page] = PLACES[name]
    return app.open(page)


def change_controls(app, name):
    """Set each of the workspace's own choices above the analysis to something else."""
    for element in list(visit(app, name).test.main):
        key, kind = getattr(element, "key", None), element.type
        if key == f"run {name}":
            return
        if key in (None, "k", "automatic k", "degree_corrected", *app.space.choices):
            continue
        if kind == "number_input":
            app.set(key, 2)
        elif kind == "checkbox":
            app.set(key, not element.value)
        elif kind == "multiselect":
            app.set(key, element.value[:1])
        elif kind == "selectbox":
            app.set(key, {"loss": "nll", "rule": "lasso"}[key])
        else:
            assert not isinstance(element, Widget) or kind.endswith("button"), f"Change {key} too."


def analysed():
    network = brute.any_network("undirected", n=24)
    settings = pcabm.Settings(["absdiff(grade)", "same(group)"], degree_corrected=True)
    app = App(network, settings).open("fit").click("Fit")
    app.space.choices["layers"] = 2  # as a project of an earlier release may have it
    for name in PLACES:
        change_controls(app, name)
        app.check(app.test.button(key=f"run {name}").click().run())
    return app


def opened(content):
    app = App().open("network").set("source", "Open a project")
    return app.upload("project file", Upload("work.pcabm", content))


def on_show(app, name):
    """The words and the figures of an analysis's page."""
    test = visit(app, name).test
    words = [e.value for kind in ("markdown", "success", "info") for e in getattr(test, kind)]
    words += [e.value for e in test.warning] + [e.value.to_csv() for e in test.dataframe]
    return words, app.figures


def test_a_project_can_hold_every_analysis_that_the_app_runs():
    names = set()
    for path in [*(ROOT / "pcabm").rglob("*.py"), *(ROOT / "pages").glob("*.py")]:
        if "analys" not in (source := path.read_text("utf-8")):
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("analysis"):
                names |= {a.value for a in node.args[:1] if isinstance(a, ast.Constant)}
    assert names == set(RESULTS) == {*PLACES, "track"}  # A course is tested with whole studies.


@pytest.mark.slow
def test_every_analysis_is_shown_again_as_it_was():
    app = analysed()
    app.space.retitle("Another name")
    app.space.choices["k_max"] = 3
    assert all(map(app.space.analysis, PLACES))
    again = opened(to_project(app.space).to_bytes())
    for name in PLACES:
        assert on_show(again, name) == on_show(app, name)
        assert again.says("warning", OUTDATED) == (PLACES[name] == PLACES["choose k"])
    assert again.space.analysis("stability").result[0] is again.space.history[0]


@pytest.mark.slow
def test_the_samples_analyses_are_up_to_date_and_their_buttons_work():
    """The fixture is never regenerated, so a change in what an analysis runs on needs migrating."""
    app = opened(WITH_ANALYSES.read_bytes())
    space, first = app.space, app.space.current
    assert all(map(space.analysis, RELEASED)) and app.says("warning", "results from Python: moves")
    for name in RELEASED:
        assert not visit(app, name).says("warning", OUTDATED), name
    figures = app.open("save").widget("figure").options
    wanted = "Evidence for each K", "The paper's cross-validation", "Made-up attributes"
    assert set(wanted) < set(figures) and any(name.startswith("Check of") for name in figures)

    assert visit(app, "ladder").click("4").fit.k == 4 and app.fit.network is first.fit.network
    space.restore(first.id)
    space.remove(next(entry.id for entry in space.history if entry.name == "Layer 2"))
    assert "layer 1" in visit(app, "peel").click("Open this fit", 1).fit.network.nodes
    # The layer is known for the filtered network with one more attribute, not for a new network.
    assert space.data.recipe.edits[1:] == first.data.recipe.edits != ()
    assert space.data.unedited.n_nodes > space.network.n_nodes
    space.restore(first.id)
    selected = space.analysis("select").result.selected
    assert list(visit(app, "select").click("Fit with these").fit.terms) == selected
    assert list(to_project(space).analyses["moves"].flows.index) == [1, 2, 3]


def test_stability_outlasts_the_removal_of_its_fit():
    space, again = Workspace(), Workspace()
    open_into(space, pcabm.open_project(WITH_ANALYSES))
    analysis = space.analysis("stability")
    entry = replace(space.current, slots={1: 5, 2: 3, 3: 1})
    space.keep_analysis("stability", replace(analysis, result=(entry, analysis.result[1])))
    space.remove(entry.id)
    open_into(again, pcabm.open_project(to_project(space).to_bytes()))
    kept, _ = again.analysis("stability").result
    assert kept.slots == entry.slots and kept.fit.labels.equals(entry.fit.labels)
    assert kept not in again.history


def test_edited_controls_fall_back_and_an_edited_result_loses_no_work():
    controls = {"k_max": "many", "loss": [1], "layers": -4, "hide": 7, "giveaways": {}, "rule": 3}
    app = opened(rewritten(lambda m: m["view"].update(controls=controls), WITH_ANALYSES))
    for name in ("choose k", "select", "peel", "hide"):
        assert not visit(app, name).test.error
    assert not app.open("save").test.error
    project, before = pcabm.open_project(WITH_ANALYSES), app.space.current
    swapped = replace(project, analyses=project.analyses | {"peel": project.analyses["ladder"]})
    with pytest.raises(pcabm.DataError, match="damaged"):
        open_into(app.space, swapped)
    assert app.space.current is before
