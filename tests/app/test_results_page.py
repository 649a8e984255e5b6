"""What if, picking, names and links, through Streamlit's AppTest."""

import gc
import re
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from reference import ROOT
from scipy import sparse
from simulated_app import App

import pcabm
from pcabm.datasets.examples import EXAMPLES
from pcabm.io import Upload
from pcabm.recipes.edits import AddGroups
from pcabm.teaching import glossary
from pcabm.ui.pages.fit import what_if
from pcabm.ui.picture.scene import Pick
from pcabm.ui.server import cache
from pcabm.ui.state.projects import to_project
from pcabm.ui.state.workspace import Workspace
from pcabm.ui.widgets.text import prose


@pytest.fixture
def app():
    example = EXAMPLES["class_survey"]
    settings = replace(example.settings, family="poisson")
    return App(example.load(), settings).open("fit").click("Fit")


def picture_of(app):
    return next(k[1][1] for k in reversed(app.space._cache) if k[0] == "shared" and "sent" in k[1])


def drawn(app):
    """By node, its place and its colour."""
    picture = picture_of(app)
    return picture.placed, picture._shades


def pick(app, kind, what):
    app.space.scratch["fit pick"] = Pick(kind, what)
    return app.open("fit")


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("layout", ["force", "community", "adjusted"])
def test_a_switch_refits_in_place_and_undo_goes_back(app, layout):
    first, (places, shades) = app.fit, drawn(app.set("fit layout", layout))
    app.set("what if same(class)", False)
    assert app.fit.terms == ("same(gender)",) and not app.space.is_stale
    moved = pcabm.compare(first, app.fit).moved.index
    assert app.says("markdown", f"Without “Same class”, {len(moved)} of 60 nodes moved")
    assert app.says("markdown", "The communities follow class")
    assert (drawn(app)[0] == places).all()
    assert list(first.network.nodes.index[drawn(app)[1] != shades]) == list(moved)
    assert app.click("Who moved?").says("markdown", f"{len(moved)} nodes picked")
    assert not app.set("k", 2).set("what if activity", False).fit.degree_corrected
    assert app.says("markdown", "With K = 2 and without activity, ")
    assert not app.says("markdown", "nodes picked")
    assert app.click("Undo").fit.degree_corrected and app.space.settings.k == 2
    assert app.click("Undo").fit.terms == ("same(gender)",) and app.space.settings.k == 3
    assert app.click("Undo").fit is first and app.widget("what if same(class)").value
    assert (drawn(app)[1] == shades).all() and "Undo" not in [b.label for b in app.test.button]


def test_a_layout_by_community_is_arranged_anew_only_when_asked(app):
    places = drawn(app.set("fit layout", "community"))[0]
    app.click("No covariates")
    assert app.fit.terms == () and app.says("markdown", "Without covariates")
    assert not np.allclose(drawn(app.click("Arrange the nodes"))[0], places)


def test_a_switch_that_cannot_be_fitted_changes_nothing(app):
    first, network = app.fit, app.space.network
    app.space.edit(AddGroups("room", network.nodes["class"].to_dict()))
    app.open("fit").set("k", 3)
    app.space.change(covariates=("same(room)", "same(class)", "same(gender)"))
    app.open("fit").set("what if same(gender)", False)
    assert app.test.error and app.fit is first and len(app.space.settings.covariates) == 3


def test_a_slow_fit_waits_for_the_button(app, monkeypatch):
    monkeypatch.setattr(what_if, "_QUICK_SECONDS", 0)
    first = app.fit
    assert app.set("what if same(class)", False).fit is first and app.space.is_stale
    assert app.click("Fit").says("markdown", "nodes moved") and app.click("Undo").fit is first


@pytest.mark.slow
def test_a_name_follows_its_community_and_no_other(app):
    app.click(next(b.label for b in app.test.button if "Drama" in b.label)).set(
        "community name", "Actors"
    )
    actors = app.fit.labels.index[app.fit.labels.map(app.fit.names) == "Actors"]
    assert app.fit.network.nodes["club"][actors].mode()[0] == "Drama"
    assert list(app.set("what if same(gender)", False).fit.names.values()) == ["Actors"]
    app.set("community name", "Players").set("what if same(gender)", True)
    assert list(app.fit.names.values()) == ["Players"]
    app.set("community name", "Actors")
    assert app.set("what if same(class)", False).fit.names == {}
    app.click("Undo").click("Close")
    other = next(
        b for b in app.test.button if "swatch" in (b.key or "") and "Actors" not in b.label
    )
    app.click(other.label).set("community name", "Actors")
    assert app.says("error", "a name of its own")


def test_picked_nodes_become_an_attribute_without_outdating_the_fit(app):
    ids = app.fit.network.nodes.index
    pick(app, "nodes", tuple(ids[:10])).widget("mark attribute").set_value("class")
    assert app.click("Keep as an attribute").says("error", "already have 'class'")
    for value, some in [("front", ids[:10]), ("back", ids[-5:])]:
        pick(app, "nodes", tuple(some)).widget("mark attribute").set_value("seat")
        app.widget("mark value").set_value(value)
        app.click("Keep as an attribute")
    wanted = ["front"] * 10 + ["other"] * 45 + ["back"] * 5
    assert list(app.fit.network.nodes["seat"]) == wanted and not app.space.is_stale
    assert "same(seat)" in app.set("what if same(seat)", True).fit.terms
    saved = Upload("work.pcabm", to_project(app.space).to_bytes())
    again = App().open("network").set("source", "Open a project").upload("project file", saved)
    assert list(again.set("largest", True).space.network.nodes["seat"]) == wanted


def test_a_renamed_network_keeps_its_fits_and_its_name(app):
    app.open("network").widget("title").set_value("Year nine")
    assert not app.click("Use this name").space.is_stale
    project = pcabm.open_project(to_project(app.space).to_bytes())
    assert project.network.name == "Year nine" and project.fits["Fit 1"].network is project.network


def test_a_link_opens_an_example_and_the_save_page_gives_it_back():
    app = App()
    app.test.query_params.update(example="karate", k="3", covariates="same(club)", layout="discs")
    app.check(app.test.run())
    assert (app.fit.settings.k, app.fit.settings.covariates) == (3, ("same(club)",))
    assert app.open("save").says("code", "?example=karate&covariates=same(club)&k=3&layout=discs")
    app.test.query_params.update(example="karate", k="3", covariates="same(club)", colour="belt")
    assert app.check(app.test.run()).says("warning", "the colour 'belt'")
    app.test.query_params.update(example="karate", covariates="same(belt)")
    assert app.check(app.test.run()).says("error", "no attribute 'belt'")
    assert len(app.space.history) == 2


def test_people_with_the_same_fit_share_its_picture_until_one_changes_it(app):
    other = App(EXAMPLES["class_survey"].load(), app.fit.settings).open("fit").click("Fit")
    assert picture_of(other) is picture_of(app)
    other.click(next(b.label for b in app.test.button if "Drama" in b.label))
    assert other.set("community name", "Actors").says("markdown", "Actors")
    assert "Actors" in other.figures[0]
    assert not app.open("fit").says("markdown", "Actors")
    assert "Actors" not in app.figures[0]


def test_any_difference_in_the_data_keeps_work_apart():
    club = pcabm.datasets.karate()
    renamed = club.nodes.rename(index=str)
    networks = [
        club,
        replace(club, adjacency=club.adjacency * 2),
        replace(club, nodes=renamed),
        replace(club, directed=True),
        replace(club, unobserved=sparse.csr_array(([True] * 2, ([0, 9], [9, 0])), (34, 34))),
        club.with_attribute("club", club.nodes["club"].shift()),
        pcabm.Network.from_matrix(club.adjacency, club.nodes, {"near": np.ones((34, 34))}),
        pcabm.Network.from_matrix(club.adjacency, club.nodes, {"near": np.full((34, 34), 2)}),
    ]
    assert len(set(map(cache.network_key, networks))) == len(networks)
    fit = pcabm.fit(club, ["same(club)"])
    older = replace(fit, _joint=replace(fit._joint, freedom=None), _details=replace(fit._details))
    assert cache.fit_key(older) != cache.fit_key(fit)
    again = pcabm.fit(pcabm.datasets.karate(), ["same(club)"], errors="robust")
    assert cache.fit_key(again) == cache.fit_key(fit)


def test_shared_work_is_done_once_and_goes_with_the_last_workspace(monkeypatch):
    own, arrived, made = threading.local(), threading.Semaphore(0), []
    monkeypatch.setattr(cache, "workspace", lambda: own.space)

    def work():
        for _ in range(4):
            assert arrived.acquire(timeout=60)
        made.append(weakref.ref(result := np.zeros(1)))
        return result

    def person(_):
        own.space = Workspace()
        arrived.release()
        cache.shared("a test's", work)
        return own.space

    with ThreadPoolExecutor(4) as pool:
        spaces = list(pool.map(person, range(4)))
    del spaces[1:]
    assert len(made) == 1 and made[0]() is not None
    spaces.clear()
    gc.collect()
    assert made[0]() is None


def test_jargon_is_linked_to_an_entry_and_users_text_is_not():
    network = pcabm.datasets.karate()
    said = prose("The ARI of Ari's same(club) is joint; the ARI is *ARI* !joint", network)
    assert said == (
        "The [ARI](help#ari) of Ari's “Same club” is [joint](help#joint-estimate); the ARI is "
        "` *ARI* ` !joint"
    )
    assert prose("Keep them (keep_isolates=True).", network) == "Keep them."
    assert [heading.anchor for heading in App().open("help").test.subheader] == list(
        glossary.ENTRIES
    )
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "pcabm" / "ui").rglob("*.py"))
    asked = re.findall(r'"([a-z-]+)"', "".join(re.findall(r"meanings\((.*)\)", sources)))
    assert len(asked) > 10 and set(asked) <= set(glossary.ENTRIES)
