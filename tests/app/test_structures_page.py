"""Explore's cards, and what leads to them and from them."""

import io
import subprocess
import sys
import zipfile
from dataclasses import asdict

import planted_studies
import pytest
from planted_structures import crossing
from saved import WITH_STRUCTURES
from simulated_app import App

import pcabm
from pcabm import export, plots
from pcabm.export.script import script_from
from pcabm.io import Upload
from pcabm.recipes.edits import KeepOnly
from pcabm.teaching import lessons
from pcabm.ui.state.projects import to_project

OUTDATED = "Settings have changed"
NETWORK, TRUTHS = crossing(100, [8, 8], seed=0, degree=16)


def cards(app):
    return [one.value for one in app.test.markdown if one.value.startswith("**Structure")]


def test_from_a_fit_with_an_equal_to_the_cards_and_back():
    app = App(NETWORK, pcabm.Settings()).open("fit").click("Fit")
    own = app.space.current
    assert app.says("warning", "about as well as this one")
    app.click("See the other structures").open("explore")
    found = app.space.analysis("alternatives").result
    assert len(cards(app)) == 3 and sum("Your fit" in card for card in cards(app)) == 1
    other = next(at for at in (1, 2) if "Your fit" not in cards(app)[at])

    assert app.set("find", 5).says("markdown", "With it in every structure")
    app.click("Compare", other).open("compare")
    assert app.says("info", "little in common") and app.space.current is own

    app.open("explore").click("Open", other).open("fit")
    assert app.fit is found[other] and not app.space.is_stale
    assert not app.click("Back to all").open("explore").says("warning", OUTDATED)
    assert app.click("Go deeper", other).says("header", f"Structure {other + 1}")
    assert app.click("Resample").says("success", "steady")

    saved = Upload("work.pcabm", to_project(app.click("All structures").space).to_bytes())
    again = App().open("network").upload("edges file", saved).open("explore")
    assert cards(again) == cards(app) and not again.says("warning", OUTDATED)
    assert "Map of the structures" in again.open("save").widget("figure").options

    app.open("fit").set("what if activity", True)
    assert app.fit.settings.start is None and app.says("markdown", "a fresh search")
    assert app.open("explore").says("warning", OUTDATED)


@pytest.mark.slow
def test_a_card_of_one_group_opens_with_that_group_alone(tmp_path):
    network = planted_studies.classes(0, number=2)
    app = App(network, pcabm.Settings(family="logit")).open("explore")
    group = app.widget("searched group").options[1]
    app.set("searched group", group).click("Find other").click("Open")
    (edit,) = app.space.data.recipe.edits
    assert edit.values == (group,) and edit.apply(network).nodes.equals(app.fit.network.nodes)

    found = app.space.analysis("alternatives").result
    content = script_from(app.fit, app.space.data, alternatives=found)
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path)
    printed = subprocess.check_output([sys.executable, tmp_path / "reproduce.py"], encoding="utf-8")
    assert found.table.to_string() in printed and app.fit.summary() in printed
    assert app.open("explore").click("Back to your model").space.network is network
    assert app.widget("searched group").value == group and not app.says("warning", OUTDATED)


def test_other_ties_start_a_fresh_search():
    space = App(NETWORK, pcabm.Settings(start=TRUTHS[1])).space
    space.mark("seat", "front", [0, 1])
    assert space.settings.start == tuple(TRUTHS[1])
    space.edit(KeepOnly("seat", ("front",)))
    assert space.settings.start is None


def test_close_knit_communities_are_an_option_of_the_fit():
    app = App(NETWORK, pcabm.Settings(k="auto")).open("fit").set("cohesive", True).click("Fit")
    assert app.fit.settings.cohesive and app.space.analysis("ladder").result.settings.cohesive
    assert app.set("method", "pl").says("error", "default method")


@pytest.mark.slow
def test_the_report_has_the_structures_and_keeps_names_as_text():
    named = NETWORK.with_attribute("<b>team</b>", TRUTHS[0])
    found = pcabm.alternatives(named)
    page = export.report(found[0], alternatives=found).decode()
    assert page.count("<h3>Structure ") == 3 and found.verdict in page
    assert "follow &lt;b&gt;team" in page and "<b>team" not in page
    assert "<b>" not in "".join(plots.structure_map(found).data[-1].text)


@pytest.mark.parametrize(
    ("strengths", "expected"),
    [((6, 4), ("the neighbourhood", "the hobby")), ((1, 4), ("the hobby", "nothing"))],
)
def test_the_lesson_uncovers_the_other_structure(strengths, expected):
    found = lessons.crossing(*strengths, seed=1)
    assert (found.follows(0), found.follows(1)) == expected


def test_the_saved_sample_shows_its_cards_and_its_fits_repeat():
    """The fixture is never regenerated."""
    app = App().open("network").upload("edges file", Upload("a", WITH_STRUCTURES.read_bytes()))
    assert len(cards(app.open("explore"))) == 2 and not app.says("warning", OUTDATED)
    assert app.space.history[0].fit.settings.cohesive
    assert pcabm.compare(pcabm.fit(app.fit.network, **asdict(app.fit.settings)), app.fit).ari > 0.9
