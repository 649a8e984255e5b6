"""Weighted ties in the app: the family that is chosen, and the terms that go with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import amounts, survey
from simulated_app import App

import pcabm
from pcabm.pairs import PairValues
from pcabm.ui.state.state import starting_settings


@pytest.fixture
def app():
    network = amounts(0, "amounts", 60, k=1, effects=(0.5, 0.5))
    network = network.with_attribute("grade", pd.Series(np.arange(60) % 4 * 10 + 20))
    hours = np.triu(np.random.default_rng(0).uniform(1, 2, (60, 60)), 1)
    pairs = {"hours": PairValues(hours + hours.T, np.ones(60, bool))}
    return App(replace(network, pairs=pairs)).open("covariates").set("use sex", True)


def test_the_family_is_chosen_explained_and_changed_in_one_click(app):
    assert app.says("caption", "amounts rather than counts")
    assert app.click("Fit and see results").fit.family == "hurdle"
    assert list(app.table.index) == ["Any tie: same sex", "Amount: same sex"]
    assert app.says("markdown", "times as likely to be tied, and have")
    assert app.open("fit").click("Fit the Poisson model").fit.family == "poisson"
    assert app.set("errors", "two-way").says("caption", "two-way")
    assert app.click("Undo").click("Undo").fit.family == "hurdle" and not app.space.is_stale


def test_an_interaction_is_added_and_removed_by_clicks(app):
    app.set("use grade", True).set("form grade", "absdiff(grade)").click("Add the interaction")
    assert app.space.settings.covariates[-1] == "same(sex):absdiff(grade)"
    assert "Amount: same sex × gap in grade" in app.click("Fit and see results").table.index
    app.open("covariates").click("Remove")
    assert app.space.settings.covariates == ("same(sex)", "absdiff(grade)")


@pytest.mark.slow
def test_every_page_takes_a_fit_of_two_parts_with_an_exposure(app):
    app.set("use hours (by pair)", True).set("form hours (by pair)", "offset(hours)").set("k", 2)
    assert "Any tie: hours (log)" in app.click("Fit and see results").table.index
    for view in (
        "Block rates",
        "Nodes",
        "Forest plot",
        "Surprising ties",
        "What explains the ties",
    ):
        assert not app.open("fit").set("details", view).test.error
    assert app.open("check").click("Simulate and compare").says("markdown", "The weights")
    for page in ("choose", "explore", "compare", "save"):
        assert not app.open(page).test.error


@pytest.mark.slow
def test_communities_that_subdivide_known_groups_lead_to_those_groups():
    network = survey(0, 300, 12, 30, 4)
    network = replace(network, nodes=pd.DataFrame({"floor": network.nodes["group"] // 2}))
    app = App(network).open("fit").click("Fit")
    assert app.fit.k == 4 and app.click("Fit 2 communities, as many as floor has").fit.k == 2


def test_k_starts_automatic_only_where_that_is_quick():
    assert starting_settings(pcabm.datasets.karate()).k == "auto"
    assert starting_settings(pcabm.simulate.planted(3000).network).k == 2


def test_a_switch_that_uncovers_pairs_without_a_value_asks_about_them():
    network = amounts(0, "amounts", 40, k=1)
    km, near = (
        np.triu(m, 1) + np.triu(m, 1).T for m in np.random.default_rng(0).random((2, 40, 40))
    )
    km[0, 1] = km[1, 0] = near[0, 1] = near[1, 0] = np.nan
    network = pcabm.Network.from_matrix(network.adjacency, pairs={"km": km, "near": near})
    app = App(network, pcabm.Settings(["logpair(km)", "pair(near)"], 1, family="auto")).open("fit")
    assert app.click("Fit").set("what if logpair(km)", False).says("warning", "has no value")
    assert app.click("Leave those pairs out").click("Fit").fit.settings.covariates == (
        "pair(near)",
    )
