"""Made-up attributes, and how often they come out significant."""

import brute
import numpy as np
import pandas as pd
import pytest
from bounds import assert_seldom_significant
from reference import NETWORKS, real_network

import pcabm
from pcabm.analysis.checks.placebo import Placebo, with_placebos
from pcabm.analysis.parallel import seeds
from pcabm.teaching import lessons


@pytest.fixture(scope="module")
def hubs():
    return pcabm.fit(pcabm.simulate.planted(200, k=2, activity_sd=0.9).network)


@pytest.mark.slow
def test_the_papers_model_fails_where_degree_correction_holds(hubs):
    papers = pcabm.placebo_test(hubs, draws=60)
    assert papers.table.loc["logsum", "rate"] > 0.3 and not papers.passed
    assert "Use degree correction" in papers.verdict
    corrected = pcabm.placebo_test(hubs, draws=60, degree_corrected=True)
    assert corrected.settings.errors == "node"
    assert_seldom_significant(corrected)
    assert 0.35 < corrected.p_values.mean(axis=None) < 0.65


@pytest.mark.parametrize("method", ["search", "pl"])
def test_each_draw_is_a_fit_with_the_made_up_terms(method):
    network = brute.random_network().with_attribute("made-up rank", pd.Series(range(60)))
    terms, options = ["absdiff(made-up rank)"], {"degree_corrected": True, "method": method}
    found = pcabm.placebo_test(pcabm.fit(network, terms, **options), draws=10, seed=3)
    drawn, placebos = with_placebos(network, seeds(3, 10)[4])
    expected = pcabm.fit(drawn, terms + placebos, **options).coefficients["p_value"][placebos]
    np.testing.assert_allclose(found.p_values.loc[5], expected, rtol=1e-3)


def test_too_often_means_beyond_binomial_chance():
    # Of 100 draws at 5%, 11 or more have a chance of 0.011, and 12 or more of 0.004.
    columns = {count: np.where(np.arange(100) < count, 0.01, 0.5) for count in (0, 11, 12)}
    table = Placebo(pd.DataFrame(columns), pcabm.Settings()).table
    assert list(table["too_often"]) == [False, False, True]


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_made_up_attributes_are_seldom_significant_on_real_networks(name):
    fit = pcabm.fit(real_network(name), degree_corrected=True)
    assert_seldom_significant(pcabm.placebo_test(fit, draws=40))


def test_the_demo_bears_out_its_answer():
    even, uneven = (lessons.false_alarms(spread, 40, 1) for spread in (0.0, 0.8))
    papers, corrected = uneven.values()
    assert not papers.passed
    for sound in (*even.values(), corrected):
        assert_seldom_significant(sound)


def test_a_network_too_small_to_test_gets_no_verdict():
    with pytest.raises(pcabm.FitError, match="cannot be tested"):
        pcabm.placebo_test(pcabm.fit(pcabm.Network.from_matrix(np.ones((3, 3))), k=1), draws=10)
