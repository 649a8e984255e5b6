"""The evidence, the ladder and automatic K."""

from dataclasses import asdict, replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pcabm
from pcabm.model.search import ladder as search


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("k", [1, 2, 5, 13, 20])
def test_the_planted_k_is_found_where_activity_is_unequal(k):
    truth = pcabm.simulate.planted(max(40 * k, 150), k=k, ratio=3 * k, activity_sd=0.7, seed=k)
    fit = pcabm.fit(truth.network, truth.covariates, "auto", degree_corrected=True)
    assert (fit.k, fit.settings.k) == (k, "auto") and pcabm.compare(fit, truth.labels).ari > 0.9


@pytest.mark.parametrize(("k", "ratio", "degree"), [(5, 0.05, 30), (20, 10, 20)])
def test_communities_that_show_only_all_together(k, ratio, degree):
    nodes = pd.DataFrame({"group": np.arange(1000) % k})
    options = {"ratio": ratio, "mean_degree": degree, "activity_sd": 0.7}
    truth = pcabm.simulate.from_attributes(nodes, {}, communities="group", **options)
    # Splitting alone can stop far short. This near the limit of detection, two may pass for one.
    assert k - 1 <= pcabm.fit(truth.network, k="auto", degree_corrected=True).k <= k


def test_automatic_k_is_near_the_number_of_football_conferences():
    football = pcabm.fit(pcabm.datasets.football(), k="auto", degree_corrected=True)
    assert 10 <= football.k <= 13
    assert any("only 1 node" in note for note in football.notes) == (football.sizes.min() == 1)


def test_automatic_k_counts_only_what_the_covariates_leave():
    """A known limit: at twice this decay the grades hardly touch, and K often comes out higher."""
    nodes = pd.DataFrame({"grade": np.arange(360) % 6})
    school = pcabm.simulate.from_attributes(nodes, {"absdiff(grade)": -1}, ratio=6, mean_degree=14)
    fit = pcabm.fit(school.network, school.covariates, "auto", degree_corrected=True)
    assert fit.k == 2 and pcabm.compare(fit, school.labels).ari > 0.8


@pytest.mark.parametrize("unit", [1e-3, 1, 7])
def test_the_karate_club_has_two_whatever_the_unit_of_its_weights(unit):
    club = pcabm.datasets.karate()
    club = replace(club, adjacency=club.adjacency * unit)
    assert pcabm.fit(club, k="auto", degree_corrected=True).k == 2


def test_the_papers_methods_take_their_k_from_the_evidence():
    truth = pcabm.simulate.planted(200, k=3, ratio=8)
    automatic, given = (
        pcabm.fit(truth.network, truth.covariates, k, method="pl") for k in ("auto", 3)
    )
    assert automatic.memberships.equals(given.memberships)
    emptied = pcabm.fit(pcabm.datasets.karate(), k="auto", method="pl", degree_corrected=True)
    assert emptied.notes[0].startswith(
        "The evidence chose 2 communities, but 1 ended up with no nodes"
    )
    assert "Communities: 1 (the evidence is best for K = 2)" in emptied.summary()


@pytest.mark.slow
@pytest.mark.parametrize("degree_corrected", [False, True])
def test_every_level_is_a_fit_that_its_settings_repeat(degree_corrected):
    truth = pcabm.simulate.planted(150, k=3, ratio=8)
    levels = pcabm.ladder(truth.network, truth.covariates, degree_corrected=degree_corrected)
    assert levels.best == 3 and list(levels.table.index) == [1, 2, 3, 4, 5, 6]
    assert levels.verdict == "The evidence is best for K = 3."
    for k in ("auto", 1, 2, 6):
        fit = levels.fit(k)
        again = pcabm.fit(truth.network, **asdict(fit.settings))
        assert fit.k == (3 if k == "auto" else k) and again.summary() == fit.summary()
        assert fit.labels.equals(levels.labels[fit.k]) and again.labels.equals(fit.labels)
        row = levels.table.loc[fit.k]
        assert (fit.evidence, fit.log_likelihood) == pytest.approx(tuple(row[:2]), abs=1e-3)
        assert (row["largest"], row["smallest"]) == (fit.sizes.max(), fit.sizes.min())
    assert pcabm.fit(truth.network, truth.covariates, 9, method="ladder").k == 9
    with pytest.raises(pcabm.FitError, match="from 1 to 6"):
        levels.fit(7)


def test_splits_are_counted_and_put_in_words():
    chances = [[0.9, 0.02, 0.02], [0.02, 0.9, 0.25], [0.02, 0.25, 0.9]]
    graph = nx.stochastic_block_model([50, 25, 20], chances, seed=0)
    levels = pcabm.ladder(pcabm.Network.from_networkx(graph), degree_corrected=True)
    assert levels.splits(3).to_numpy().tolist() == [[50, 0, 0], [0, 25, 20]]
    assert levels.table.loc[3, "change"] == "Community 2 splits into 2 and 3."


def test_a_ladder_that_reaches_the_limit_says_so(monkeypatch):
    for module in (search, pcabm.analysis.selection.ladder, pcabm.model.results.cautions):
        monkeypatch.setattr(module, "MAX_COMMUNITIES", 4)
    levels = pcabm.ladder(pcabm.Network.from_networkx(nx.ring_of_cliques(8, 8)))
    assert levels.best == 4 and "limit" in levels.verdict
    assert "cannot go above 4" in levels.fit().notes[0]


def test_fine_divisions_that_can_change_with_the_seed_are_told_from_the_main_ones():
    main = {1: 0, 2: 500, 3: 900}
    many = main | {k: 900 + 40 * (k - 3) for k in range(4, 10)}
    level = main | {4: 905, 5: 910, 6: 880}
    assert search.steadier_k(main | {4: 880}, certainty=0.8) is None
    assert search.steadier_k(many, certainty=0.99) is None
    assert search.steadier_k(many, certainty=0.9) == search.steadier_k(level, certainty=0.99) == 3


def test_a_table_of_fits_names_each_method():
    club = pcabm.datasets.karate()
    table = pcabm.regression_table(
        {"Auto": pcabm.fit(club, k="auto"), "Level": pcabm.ladder(club).fit(2)}
    )
    assert list(table.loc["Method"]) == ["posterior", "ladder"]
