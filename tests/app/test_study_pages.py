"""Groups, relations and waves in the app, from upload to export."""

import io
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import pandas as pd
import planted_studies as planted
import pytest
from saved import WITH_STUDY
from simulated_app import App

import pcabm
from pcabm import export, plots
from pcabm.io import Upload
from pcabm.ui.state.projects import to_project

AS_THE_APP = {"k": "auto", "degree_corrected": True, "family": "auto"}


def as_file(ties, **columns):
    return pd.DataFrame(np.transpose(ties.nonzero()), columns=["from", "to"]).assign(**columns)


def uploaded(table):
    return (
        App()
        .open("network")
        .upload("edges file", Upload("ties.csv", table.to_csv(index=False).encode()))
    )


@pytest.mark.slow
def test_an_attribute_that_no_tie_crosses_is_offered_as_the_groups():
    network = planted.copies(0, 3, sizes=(36, 36))
    app = App(replace(network, groups=None)).open("network")
    assert app.says("info", "No tie joins nodes that differ in class")
    app.click("Take them as groups").open("covariates").set("use sex", True)
    assert app.click("Fit and see results").fit.k_by_group.tolist() == [
        own.nunique() for _, own in app.fit.network.nodes.groupby("class")["circle"]
    ]
    assert app.says("markdown", "The groups differ no more than by chance")
    assert app.open("choose").says("info", "each group has its own")
    assert app.open("network").click("Take it as one network").space.data.network.groups is None


def test_a_year_column_opens_as_waves_that_can_be_followed_and_saved():
    waves = planted.waves(0, 0.1, (12, 12), n=40, degree=12).relations.values()
    app = uploaded(pd.concat(as_file(one.adjacency, year=2020 + t) for t, one in enumerate(waves)))
    app.open("covariates").click("Fit and see results").click("Follow the communities")
    assert app.says("markdown", "4 of 40 nodes changed community")
    project = pcabm.open_project(to_project(app.set("wave", "2021").space).to_bytes())
    assert len(project.analyses["track"].moves) == 4
    app.open("network").set("read waves", ["2021"]).set("read waves", ["2021", "2020"])
    assert app.space.network.waves == ("2021", "2020")


@pytest.mark.slow
def test_signed_ties_are_read_as_two_relations_in_one_click(monkeypatch):
    monkeypatch.setattr("pcabm.ui.pages.check._DRAWS", 10)
    likes, dislikes = planted.relations(0, (8, 1 / 8), n=40, degree=6).relations.values()
    only = dislikes.adjacency > likes.adjacency
    app = uploaded(pd.concat([as_file(likes.adjacency, sign=1), as_file(only, sign=-1)]))
    app.click("Read it so", 2).open("covariates").click("Fit and see results")
    assert list(app.fit.relations) == ["positive", "negative"] and app.fit.k == 2
    app.open("check").set("check", "Can I trust these p-values?").click("Add made-up attributes")
    assert "negative: " in str(app.figures)


@pytest.fixture(scope="module")
def study():
    """Two classes of the example, with both relations and both waves."""
    network = pcabm.datasets.school_study().where("class", ["7A", "8B"])
    arguments = network, ["same(sex)"]
    return pcabm.fit(*arguments, **AS_THE_APP), pcabm.track(*arguments, **AS_THE_APP)


@pytest.mark.slow
def test_a_study_reopens_whole(study):
    fit, course = study
    project = pcabm.Project(fit.network, fit.settings, {"all": fit}, analyses={"course": course})
    opened = pcabm.open_project(project.to_bytes())
    assert opened.fits["all"].summary() == fit.summary()
    pd.testing.assert_frame_equal(opened.fits["all"].by_group, fit.by_group)
    for name in ("moves", "table", "coefficients"):
        pd.testing.assert_frame_equal(
            getattr(opened.analyses["course"], name), getattr(course, name)
        )
    assert list(opened.network.relations["spring"].absent) == list(
        fit.network.relations["spring"].absent
    )


def test_the_stored_sample_of_a_study_opens_with_its_course():
    app = App().open("network").upload("edges file", Upload("a", WITH_STUDY.read_bytes()))
    assert app.open("fit").says("markdown", "2 of 46 nodes changed community")
    assert app.fit.k_by_group.to_dict() == {"7A": 2, "8B": 1}
    assert list(app.fit.network.relations["spring"].relations) == ["friends", "helps"]


@pytest.mark.slow
def test_a_study_is_checked_drawn_and_reported(study):
    fit, course = study
    assert (
        "reciprocity"
        in " ".join(c.name for c in pcabm.goodness_of_fit(fit, simulations=10).checks).lower()
    )
    whole, one = (plots.communities(fit, **only) for only in ({}, {"group": "7A"}))
    drawn = [
        sum(len(t.x) for t in figure.data if t.customdata is not None) for figure in (whole, one)
    ]
    assert drawn == [fit.network.n_nodes, (fit.network.groups == "7A").sum()]
    report = export.report(fit, course=course)
    report = report if isinstance(report, str) else report.decode()
    assert all(str(text) in report for text in ("helps, spring", "8B", course.moves.index[0]))


@pytest.mark.slow
def test_the_script_of_a_study_reproduces_it(study, tmp_path, monkeypatch):
    course = study[1]
    ZipFile(io.BytesIO(export.script(course))).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    found = {"__file__": str(path := next(tmp_path.rglob("*.py")))}
    exec(path.read_text(encoding="utf-8"), found)
    assert found["course"].labels.to_numpy().tolist() == course.labels.to_numpy().tolist()
