"""Every page, through Streamlit's AppTest."""

import socket
from dataclasses import replace

import awkward
import brute
import numpy as np
import planted
import pytest
from bounds import assert_seldom_significant
from planted import survey
from simulated_app import App

import pcabm
import pcabm.plots
from pcabm.datasets.templates import TEMPLATES
from pcabm.io import Upload
from pcabm.model.results.cautions import UNSETTLED
from pcabm.model.results.views import k_of
from pcabm.recipes.dataset import Dataset
from pcabm.recipes.edits import KeepLargest
from pcabm.ui.pages.learn import DEMOS
from pcabm.ui.state.projects import to_project
from pcabm.ui.state.workspace import Workspace


@pytest.fixture
def fitted():
    return App(awkward.network(), pcabm.Settings(tuple(awkward.TERMS))).open("fit").click("Fit")


@pytest.mark.parametrize(
    "page", ["covariates", "fit", "choose", "check", "explore", "compare", "save"]
)
def test_a_page_opened_too_early_says_what_to_do(page):
    app = App().open(page)
    assert app.says("info", "Load a network first") and app.test.main.get("page_link")
    if page in ("check", "compare", "save"):
        assert App(pcabm.datasets.karate()).open(page).says("info", "Fit a model first")


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(("index", "nodes"), list(enumerate([777, 34, 77, 305, 1222, 115, 32, 60])))
def test_each_example_opens_finished_in_one_click(index, nodes):
    app = App().click("Open the analysis", index)
    assert app.fit.n_nodes == nodes and k_of(app.fit) == app.fit.settings.k
    assert app.fit.degree_corrected or app.fit.network.two_mode
    assert all(
        tuple(table.index) == app.fit.settings.covariates for table in app.fit.parts.values()
    )
    if app.fit.terms:
        shown = list(app.table["t"])
        assert shown == [f"{t:.2f}" for t in app.fit.coefficients["t"]]
    assert not app.says("warning", "too small") and app.figures


def test_upload_correct_filter_and_choose():
    app, (edges, nodes) = App().open("network"), awkward.files()
    app.upload("edges file", edges).upload("nodes file", nodes)
    assert app.space.network.n_nodes == 41 and app.says("info", "self")
    app.upload("edges file", Upload("paper.pdf", b"%PDF-1.4\n\x00\x01"))
    assert app.says("error", "paper.pdf") and app.space.network.n_nodes == 41
    app.set("numbers", [awkward.AGE, awkward.GROUP])
    assert app.says("error", "must hold numbers") and app.space.data.recipe.edits == ()
    app.set("largest", True).set(f"keep {awkward.GROUP}", [awkward.LEVELS[1]])
    assert app.space.network.n_nodes == 20
    app.open("covariates").set(f"use {awkward.AGE}", True)
    assert "use degree" not in [toggle.key for toggle in app.test.toggle]
    app.set("degree_corrected", False)
    app.set(f"form {awkward.AGE}", f"sqdiff({awkward.AGE})").set("use degree", True)
    app.open("network").open("covariates")
    assert app.widget("terms").value == [f"sqdiff({awkward.AGE})", "logsum(degree)"]
    app.click("Fit and see results")
    assert app.fit.terms == app.space.settings.covariates and app.says("markdown", "a control")


def test_using_every_attribute_says_what_it_leaves_out():
    club = pcabm.datasets.karate()
    app = App(replace(club, nodes=club.nodes.assign(row=range(34), side=club.nodes["club"])))
    app.open("covariates").click("Use every attribute")
    assert app.space.settings.covariates == ("same(club)",)
    assert app.says("markdown", "'row': It looks like an ID")
    assert app.says("markdown", "'side': It repeats club.")
    assert not app.click("Use none").says("markdown", "It repeats")


def test_the_readers_guesses_can_be_overridden():
    app = App().open("network")
    app.upload("edges file", Upload("t.csv", b"from,to,weight,year\na,b,2,5\nb,c,3,7\nb,a,1,1\n"))
    app.upload("nodes file", Upload("n.csv", b"id,grade\na,7\nb,0\nc,9\n"))
    assert app.widget("read weight").value == "weight" and app.space.network.adjacency.sum() == 12
    assert app.set("read weight", "year").space.network.adjacency.sum() == 26
    assert app.set("read repeats", "mutual").space.network.n_ties == 1
    assert app.set("read codes *", "0").space.network.nodes["grade"].isna().sum() == 1
    assert app.click("Guess everything").space.network.adjacency.sum() == 12


def test_missing_pair_values_are_asked_about():
    app = App(pcabm.datasets.karate()).open("covariates")
    rng = np.random.default_rng(0)
    rows = [f"{i},{j},{1 + rng.random():.3f}" for i in range(34) for j in range(i) if (i + j) % 7]
    app.upload("pair file", Upload("km.csv", "\n".join(["source,target,km", *rows]).encode()))
    app.set("use km (by pair)", True)
    assert app.says("warning", "has no value for")
    app.click("Leave those pairs out").click("Fit and see results")
    assert app.fit.settings.missing_pairs == "omit" and "pair(km)" in app.fit.parts["tie"].index
    app.open("covariates").set("form km (by pair)", "offset(km)").click("Fit and see results")
    assert app.fit.settings.covariates == ("offset(km)",) and not app.test.error


def test_uploads_belong_to_their_own_network():
    edges, nodes, dyads = (
        Upload(name, TEMPLATES[name])
        for name in ("edge_list.csv", "node_table.csv", "dyad_table.csv")
    )
    app = App().open("network").upload("edges file", edges).upload("nodes file", nodes)
    app.open("covariates").upload("pair file", dyads)
    terms = ["pair(metres_apart)", "absdiff(age)"]
    app.set("terms", terms).open("network").set("read codes *", "34")
    corrected = Upload(edges.name, edges.data + b"Ana,Hugo,1\r\n")
    before = app.space.network.n_ties
    assert app.upload("edges file", corrected).space.network.n_ties == before + 1
    assert list(app.space.settings.covariates) == terms
    assert app.set("numbers", []).says("warning", "“Gap in age” in the model")
    app.set("source", "Examples").click("Load", 1).set("source", "Upload files")
    assert app.upload("nodes file", nodes).space.network.name == "Karate club"


@pytest.mark.slow
def test_opening_a_layer_keeps_the_filters_and_outdates_earlier_advice(fitted):
    fitted.open("network").set("largest", True)
    fitted.deeper("Layers").click("What else").click("Open this fit", 1)
    assert KeepLargest() in fitted.space.data.recipe.edits
    assert fitted.space.data.unedited.n_nodes == 41
    fitted.open("choose").set("choose", "Which covariates").click("Select covariates")
    fitted.open("explore").click("Open this fit", 0).open("choose")
    assert next(b for b in fitted.test.button if b.label == "Fit with these covariates").disabled


def test_results_go_stale_and_bad_settings_lose_nothing(fitted):
    first = fitted.fit
    assert not fitted.says("warning", "earlier settings")
    assert fitted.set("k", 99).says("warning", "earlier settings")
    assert fitted.click("Fit").says("error", "more than the 40 nodes") and fitted.fit is first
    assert fitted.open("check").says("warning", "Settings have changed")
    assert not fitted.open("fit").set("k", 2).says("warning", "earlier settings")


def test_every_view_of_a_result(fitted):
    fitted.set("estimate posterior", "two-step")
    expected = [f"{t:.2f}" for t in fitted.fit.two_step_coefficients["t"]]
    assert list(fitted.table["t"]) == expected
    for layout in ("community", "adjusted"):
        fitted.set("fit layout", layout)
    fitted.set("fit colour", awkward.AGE)
    portraits, *others = fitted.widget("details").options
    assert fitted.set("details", portraits).says("markdown", "Most central")
    for view in others:
        assert len(fitted.set("details", view).figures) + len(fitted.test.dataframe) > 1


def test_small_poisson_errors_are_flagged_and_switched_in_one_click():
    settings = pcabm.Settings(("logdistance(latitude, longitude)",), k=1)
    app = App(pcabm.datasets.flights(), settings).open("fit").click("Fit")
    assert app.says("warning", "Poisson standard errors are too small")
    app.click("Use robust errors")
    assert app.says("caption", "robust (HC0)") and not app.says("warning", "Poisson")
    app.click("Use degree correction")
    assert app.says("caption", "node-clustered") and not app.says("warning", "errors")
    assert app.says("warning", "suits these ties better")
    assert app.click("Fit the hurdle model").fit.family == "hurdle" and not app.test.warning
    assert app.space.settings.family == "auto" and app.says("caption", "two parts")


@pytest.mark.slow
def test_one_switch_gives_the_papers_model_and_a_button_leads_back(monkeypatch):
    monkeypatch.setattr("pcabm.ui.pages.check._DRAWS", 30)
    app = (
        App(pcabm.simulate.planted(80, k=2, ratio=5, activity_sd=1.2).network)
        .open("fit")
        .click("Fit")
    )
    assert (app.fit.degree_corrected, app.fit.errors) == (True, "node")
    assert not app.says("warning", "degree correction")
    assert app.says("markdown", "Degree-corrected")
    app.set("degree_corrected", False).click("Fit")
    assert app.fit.settings == pcabm.Settings(k="auto", family="auto")
    assert app.says("markdown", "The paper's model")
    assert app.says("warning", "well-connected nodes")
    app.open("compare").set("compare", "Regression table")
    row = app.table.loc["Degree correction"]
    assert list(row) == ["yes", "no (the paper's model)"]
    app.open("check").set("check", "Can I trust these p-values?").click("Add made-up")
    assert app.says("warning", "Don't trust")
    assert app.click("Use degree correction").fit is app.space.history[0].fit
    placebo = app.open("check").click("Add made-up").space.analysis("placebo").result
    assert_seldom_significant(placebo)
    assert app.says("warning", "Don't trust") != placebo.passed
    assert app.open("save").says("code", "with degree correction")


@pytest.mark.slow
def test_automatic_k_leaves_its_ladder_to_be_opened_at_any_level():
    truth = pcabm.simulate.planted(200, k=3, ratio=8, activity_sd=0.5)
    app = App(truth.network).open("covariates").set("terms", truth.covariates)
    app.set("automatic k", True).click("Fit and see results")
    assert (app.fit.k, app.fit.settings.k) == (3, "auto") and app.says("markdown", "best for K = 3")
    assert app.says("caption", "absorb “Combined activity (log)”")
    assert app.open("choose").says("success", "best for K = 3")
    ladder = app.space.analysis("ladder").result
    assert app.click("2").fit.labels.equals(ladder.labels[2]) and not app.space.is_stale
    assert app.open("fit").set("errors", "robust").space.settings.method == "ladder"
    assert app.set("k", 4).space.settings.method == "posterior"
    assert app.open("save").set("figure", "How communities split").says("code", "splitting")


def test_colours_follow_the_communities_when_their_numbers_swap():
    network, space = pcabm.datasets.karate(), Workspace()
    space.load(Dataset.of(network))
    space.restore((first := space.keep(pcabm.fit(network, ["logsum(strength)"]), space.data)).id)
    other = replace(first.fit, labels=3 - first.fit.labels, settings=pcabm.Settings(seed=1))
    assert space.keep(other, space.data).slots == {1: 2, 2: 1}


def test_choices_can_be_adopted(fitted):
    fitted.set("k", 4).open("choose").click("Compare values of K")
    assert fitted.set("k_max", 4).click("Cross-validate").says("markdown", "paper's cross-val")
    assert len(fitted.test.success) == 1 and fitted.says("success", "evidence is best for K = 2.")
    assert [b.label for b in fitted.test.button if "Fit" in b.label] == ["Fit with K = 2"]
    assert fitted.click("Fit with K = 2").fit.k == 2
    fitted.open("choose").set("choose", "Which covariates").click("Select covariates")
    assert fitted.says("success", "No candidate")
    assert fitted.click("Fit with these").fit.terms == ()


def test_checks(fitted):
    assert fitted.open("check").click("Simulate and compare").says("success", "every check")
    assert fitted.set("check", "Standard errors").says("info", "Robust errors are at most")
    fitted.deeper("Other methods").click("Run all methods")
    assert len(fitted.test.dataframe[0].value) == 8
    assert fitted.set("method 2", "PCABM, PL").click("Fit with this").fit.settings.method == "pl"


def test_exploring_and_comparing(fitted):
    fitted.space.choices["layers"] = 2  # as a project of an earlier release may have it
    fitted.deeper("Layers").click("What else is there?")
    assert fitted.says("success", "first layer is stronger than chance")
    fitted.set("explore", "Hide one attribute").click("Hide one attribute at a time")
    assert list(fitted.test.dataframe[0].value["Hidden"]) == [awkward.GROUP]
    assert fitted.set("explore", "Stability").click("Resample").says("success", "of 40 nodes stay")
    assert fitted.open("compare").says("info", "The two have little in common")
    first, layer = fitted.space.history
    fitted.set("compare", "History").set(f"name of fit {first.id}", "Mine")
    fitted.set("compare", "Regression table")
    assert list(fitted.table) == ["Mine", "Layer 2"]
    fitted.set("compare", "History").click("Restore")
    assert fitted.space.current is layer and not fitted.space.is_stale
    assert fitted.open("compare").click("Remove", 1).space.history == (layer,)


def test_the_page_says_how_sure_it_is_and_pales_the_doubtful():
    faint = App(survey(0, 150, 8, 4, 2)).open("fit").click("Fit")
    assert faint.says("markdown", f"About {faint.fit.certainty.mean():.0%} of the nodes")
    traces = [t for t in pcabm.plots.communities(faint.fit).data if t.customdata is not None]
    shown = {
        n: level for t in traces for n, level in zip(t.customdata, t.marker.opacity, strict=True)
    }
    by_certainty = [shown[node] for node in faint.fit.certainty.sort_values().index]
    assert by_certainty == sorted(by_certainty) and by_certainty[0] < 0.5 < by_certainty[-1] == 1
    noise = App(survey(0, 150, 6, 1, 2)).open("fit").click("Fit")
    assert noise.fit.k == 1 and noise.set("k", 2).click("Fit").fit.k == 2
    assert noise.says("warning", "no more than chance") and not noise.says(
        "markdown", "placed rightly"
    )


def test_a_fit_that_has_not_settled_can_be_run_longer():
    app = App(pcabm.datasets.karate()).open("fit").click("Fit")
    unsettled = replace(app.space.current, fit=replace(app.fit, _notes=(UNSETTLED,)))
    app.space.state = app.space.state.with_entry(unsettled)
    assert app.open("fit").says("warning", "had not settled")
    app.click("Run longer")
    assert app.fit.settings.effort == 4 and not app.says("warning", "had not settled")
    assert app.set("k", 3).space.settings.effort == 1


def test_runners_up():
    app = (
        App(pcabm.datasets.les_miserables(), pcabm.Settings(k=3, method="search"))
        .open("fit")
        .click("Fit")
    )
    shown = app.deeper("Runners-up").test.dataframe[0].value
    assert list(shown["Log-likelihood gap"]) == [round(r.gap, 1) for r in app.fit.runners_up]


def test_a_saved_project_reopens_in_the_app(fitted):
    fitted.open("network").set("largest", True).open("fit").set("k", 3).click("Fit").open("save")
    assert len(fitted.test.get("download_button")) == 10
    saved = Upload("work.pcabm", to_project(fitted.space).to_bytes())
    app = App().open("network").set("source", "Open a project")
    assert app.upload("project file", Upload("bad.pcabm", saved.data[:99])).says("error", "damaged")
    app.upload("project file", saved).open("fit")
    assert [entry.name for entry in app.space.history] == ["Fit 1", "Fit 2"]
    assert app.fit.summary() == fitted.fit.summary() and not app.space.is_stale
    assert app.open("network").set("largest", False).space.network.n_nodes == 41


def test_the_catalogue_explains_itself_offline(monkeypatch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as closed:
        port = closed.getsockname()[1]
    monkeypatch.setenv("PCABM_CATALOGUE_URL", f"http://127.0.0.1:{port}")
    monkeypatch.setenv("PCABM_CACHE", str(tmp_path))
    app = App(pcabm.datasets.karate()).open("network").set("source", "Online catalogue")
    assert (
        app.click("Download and load").says("error", "upload") and app.space.network.n_nodes == 34
    )


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("name", [name for name in TEMPLATES if name != "node_table.csv"])
def test_each_template_goes_through_to_a_result(name):
    app = App().open("network").upload("edges file", Upload(name, TEMPLATES[name]))
    app.open("covariates").click("Fit and see results")
    assert app.fit.n_nodes > 3 and app.open("save").says("code", "We fitted")


def test_a_network_without_ties_gets_messages_not_tracebacks():
    app = App(pcabm.Network.from_matrix(np.zeros((3, 3)))).open("network").open("covariates")
    assert app.click("Fit and see results").says("error", "no ties")


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("demo", DEMOS)
def test_each_demo_opens_with_a_figure_and_an_exercise(demo):
    app = App().open("learn").set("demo", demo)
    assert app.figures and app.says("markdown", "Try it") and not app.test.error


@pytest.mark.slow
@pytest.mark.parametrize("demo", DEMOS)
def test_each_demo_works_at_both_ends_of_its_sliders(demo):
    app = App().open("learn").set("demo", demo)
    for end in ("min", "max"):
        for slider in app.test.slider:
            slider.set_value(type(slider.value)(getattr(slider, end)))
        app.check(app.test.run())
        assert app.figures and app.says("markdown", "Try it") and not app.test.error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "terms", "family"),
    [
        ("directed", ["sender(group)", "higher(age)", "pair(given)"], "logit"),
        ("two-mode", ["factor(group)", "sum(own)"], "poisson"),
    ],
)
def test_every_page_takes_other_kinds_of_network(form, terms, family):
    network = brute.any_network(form, 36, binary=True)
    app = App(network, pcabm.Settings(terms, degree_corrected=True, family=family))
    app.open("network").open("covariates").open("fit").click("Fit")
    for view in (
        "Attributes",
        "Block rates",
        "Sorted matrix",
        "Nodes",
        "What explains the ties",
        "Surprising ties",
    ):
        app.set("details", view)
    app.open("choose").click("Compare values of K").click("Fit with K")
    assert app.fit.family == family and app.fit.settings.k == "auto"
    app.open("fit").set("automatic k", False)
    assert app.space.settings.k == (app.fit.k_by_mode if network.two_mode else app.fit.k)
    app.open("choose").set("choose", "Which covariates").set("rule", "lasso").click("Select cov")
    assert app.says("warning", "optimistic")
    app.open("fit").set("k 1" if network.two_mode else "k", 2).click("Fit")
    app.open("check").click("Simulate and compare").set("check", "Standard errors")
    app.deeper("Other methods").click("Run all methods")
    app.open("explore").open("compare").open("save")
    assert not app.test.error


def uploaded(network):
    ties, nodes = planted.files(network)
    app = App().open("network").upload("edges file", Upload("ties.csv", ties))
    return app.upload("nodes file", Upload("nodes.csv", nodes))


@pytest.mark.slow
def test_a_two_mode_network_from_upload_to_report():
    app = uploaded(planted.attendance(0)).click("Read as two-mode")
    assert "120 + 60" in [metric.value for metric in app.test.metric]
    assert "directed" not in [getattr(element, "key", None) for element in app.test.main]
    app.open("covariates").set("automatic k", False).set("k 2", 3).click("Fit and see results")
    assert app.fit.k_by_mode == (2, 3) and planted.ari(app.fit) > 0.9
    assert app.says("markdown", "nodes, and 3 communities in mode 2")
    assert app.open("save").says("code", "each mode has its own communities")


def test_yes_or_no_ties_from_upload_to_report():
    network = planted.school_class(0)
    app = uploaded(network).open("covariates").set("use sex", True).click("Fit and see results")
    assert app.says("markdown", "times the odds") and not app.says("warning", "too dense")
    # The draws follow the order of the IDs, which the files spell in their own way.
    network = replace(network, nodes=network.nodes.rename(index="n{}".format))
    wanted = pcabm.fit(network, "same(sex)", "auto", family="logit", degree_corrected=True)
    shown = float(app.table["Odds ratio"].item())
    assert shown == pytest.approx(wanted.coefficients["odds_ratio"].item(), abs=5e-4)
    assert app.open("save").says("code", "log odds ratios")


def test_settings_that_no_longer_apply_are_dropped_with_the_direction():
    app = (
        App()
        .open("network")
        .upload("edges file", Upload("a.csv", planted.files(planted.cycle(0))[0]))
    )
    app.set("directed", True)
    app.space.change(covariates=("sender(degree)", "absdiff(degree)"))
    app.set("directed", False)
    assert app.space.settings.covariates == ("absdiff(degree)",) and not app.space.network.directed


def test_the_main_path_has_no_control_that_the_network_cannot_use():
    app = App(pcabm.datasets.karate()).open("network")
    assert "Returned" not in [metric.label for metric in app.test.metric]
    for page in ("covariates", "fit"):
        labels = [getattr(element, "label", "") for element in app.open(page).test.main]
        assert not [word for word in ("logit", "direction", "mode ") if word in "|".join(labels)]


def test_competing_readings_are_choices():
    grid = b"name,x,Meet [Al],Meet [Bo],Meet [Cy]\nAl,1,,often,never\nBo,2,rarely,,never\n"
    app = App().open("network").upload("edges file", Upload("form.csv", grid))
    assert app.says("info", "count as a tie") and app.says("caption", "Al → Bo")
    assert app.says("markdown", "3 nodes, 1 tie") and app.space.network is None
    assert app.click("Read it so").space.network.n_nodes == 3
    assert app.click("Read it so").space.network.n_nodes == 2  # This one keeps respondents only.
    assert app.set("read respondents", False).space.network.n_nodes == 3
    assert app.set("read answers", ["never"]).space.network.n_ties == 2
    assert not app.set("read layout", "matrix").space.draft.recipe.options.answers
