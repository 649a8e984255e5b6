"""Jobs that end after the user has gone on, through Streamlit's AppTest."""

import gc
from dataclasses import replace
from functools import partial

import psutil
import pytest
from sample_jobs import held_then, until
from simulated_app import App

import pcabm
from pcabm.ui.panels import progress
from pcabm.ui.picture import scene
from pcabm.ui.server import tasks


@pytest.fixture
def app():
    return App(pcabm.datasets.karate()).open("fit").click("Fit")


@pytest.fixture
def release(app, monkeypatch, tmp_path):
    """Jobs are held until this is called, and their run is cut short, as a click would do."""
    start, gate = tasks.start, tmp_path / "go"

    def start_held(space, name, title, inputs, work, keep):
        held = replace(work, call=partial(held_then, gate, work.call))
        start(space, name, title, inputs, held, keep)
        progress.st.rerun()

    def release():
        gate.touch()
        app.waits = True
        return app.check(None)

    monkeypatch.setattr(tasks, "start", start_held)
    app.waits = False
    yield release
    gate.touch()


def test_a_late_fit_is_shown_without_undoing_newer_settings(app, release):
    app.set("k", 3).click("Fit").set("k", 4).open("explore")
    assert app.says("markdown", "The fit") and app.fit.k == 2
    assert release().says("toast", "The fit is ready")
    assert (app.fit.settings.k, app.space.settings.k) == (3, 4)
    assert app.fit.network is app.space.network
    assert not app.open("fit").set("k", 3).space.is_stale


def test_a_late_fit_of_an_earlier_network_goes_to_the_history(app, release):
    first = app.space.current
    app.set("k", 3).click("Fit").open("check").click("Simulate and compare")
    check = tasks.find(app.space, "goodness").job
    app.open("network").set("source", "Examples").click("Load", 2)
    assert app.says("warning", "The check of the fit was stopped")
    assert check.ended.wait(90) and check.result is None
    assert release().space.network.n_nodes == 77 and app.space.current is None
    late = app.space.history[-1]
    assert (late.fit.settings.k, late.data) == (3, first.data)
    assert "goodness" not in {kind for _, kind in app.space.state.analyses}


def test_a_late_switch_can_be_undone_and_a_newer_one_replaces_it(app, release):
    first = app.fit
    earlier = tasks.find(app.set("what if activity", False).space, tasks.FIT).job
    app.set("k", 3).set("what if same(club)", True)
    assert earlier.ended.wait(90) and earlier.result is None
    assert release().fit.settings.covariates == ("same(club)",) and len(app.space.history) == 2
    assert app.click("Undo").fit is first


@pytest.mark.slow
def test_a_late_analysis_is_marked_if_its_settings_have_changed(app, release):
    app.deeper("Layers").click("What else").open("fit").set("k", 3).open("explore")
    assert release().says("warning", "Settings have changed since this was run")
    assert app.space.analysis("peel").result[0].k == 2 and app.space.settings.k == 3


def test_a_job_stops_when_its_workspace_is_dropped(app, release):
    job = tasks.find(app.set("k", 3).click("Fit").space, tasks.FIT).job
    twin = app.space.copy()
    app.space.tasks.clear()
    gc.collect()
    assert not job.is_cancelled
    del twin
    gc.collect()
    assert job.ended.wait(90) and job.result is None


@pytest.mark.slow
def test_a_dead_worker_leaves_a_message_and_the_work(app, release):
    first, job = app.fit, tasks.find(app.set("k", 3).click("Fit").space, tasks.FIT).job
    psutil.Process(int(until(lambda: job.message.isdigit() and job.message))).kill()
    assert release().says("error", "The fit did not finish. This work ended unexpectedly")
    assert app.fit is first
    assert app.click("Fit").fit.settings.k == 3


def test_the_server_neither_fits_nor_describes(app, monkeypatch):
    monkeypatch.setattr(pcabm, "fit", None)
    monkeypatch.setattr(scene, "Portraits", None)
    assert app.set("k", 3).click("Fit").says("markdown", "Fit 2: 3 communities")
