"""Choosing K and covariates."""

import brute
import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy.stats import poisson

import pcabm
from pcabm.analysis.selection.validation import Split
from pcabm.model.estimation.coefficients import two_step
from pcabm.model.preparation import prepare
from pcabm.model.settings import Inclusion


def test_losses_match_a_sum_over_pairs():
    network, terms = brute.random_network(), ["absdiff(grade)", "logsum(size)"]
    problem = prepare(network, terms, Inclusion()).problem
    exposure, labels = two_step(problem).exposure, network.nodes["truth"].to_numpy()
    split = Split.of(problem, 0)
    train, test = split.train.adjacency.toarray(), split.test.adjacency.toarray()
    assert ((train + test) == network.adjacency.toarray()).all() and not (train * test).any()
    held = (test > 0).sum() / (2 * network.n_ties)
    assert held == pytest.approx(0.1, abs=0.002)

    gamma = exposure.gamma / problem.design.scale
    weights = np.exp(
        sum(g * brute.term_matrix(t, network) for g, t in zip(gamma, terms, strict=True))
    )
    members = np.eye(2)[labels]
    totals = members.T @ (weights * (1 - np.eye(60))) @ members
    rates = ((members.T @ train @ members) / ((1 - held) * totals))[labels][:, labels]
    upper, adjusted = np.triu_indices(60, 1), test / weights
    expected = {
        "snll": held * rates - adjusted * np.log(rates),
        "l2": held * rates**2 - 2 * rates * adjusted + adjusted**2,
        "nll": -poisson.logpmf(test, rates * weights) - (1 - held) * rates * weights,
    }
    for kind, values in expected.items():
        # The library adds half a tie to each block.
        assert split.loss(kind, labels, exposure) == pytest.approx(values[upper].sum(), rel=2e-3)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_planted_k_is_chosen(k):
    truth = pcabm.simulate.planted(400, k=k, ratio=6, seed=k)
    choice = pcabm.choose_k(truth.network, truth.covariates)
    assert choice.best == choice.with_loss("nll").best == choice.table["icl"].idxmax() == k
    assert not choice.at_limit and f"K = {k}" in choice.verdict
    assert list(choice.table.index) == [1, 2, 3, 4, 5, 6]


def test_a_loss_that_keeps_falling_is_not_called_a_choice():
    truth = pcabm.simulate.planted(400, k=6, ratio=12)
    choice = pcabm.choose_k(truth.network, truth.covariates, k_max=3)
    assert choice.at_limit and choice.verdict.startswith("No K is chosen")


@pytest.mark.slow
@pytest.mark.parametrize("degree_corrected", [False, True])
def test_no_choice_is_announced_that_a_higher_limit_overturns(degree_corrected):
    truth = pcabm.simulate.planted(240, k=6, ratio=9, activity_sd=0.4 * degree_corrected)
    options = {"degree_corrected": degree_corrected}
    *lower, highest = (
        pcabm.choose_k(truth.network, truth.covariates, k, **options) for k in (5, 8, 10)
    )
    assert lower[0].at_limit and not lower[1].with_loss("nll").at_limit
    for loss in ("snll", "l2", "nll"):
        final = highest.with_loss(loss)
        for choice in (one.with_loss(loss) for one in lower):
            assert choice.at_limit or (choice.best, False) == (final.best, final.at_limit)
            assert choice.losses.equals(final.losses.loc[choice.losses.index])
            assert choice.by_evidence == 6 and "the paper's cross" in choice.verdict.lower()


def test_football_gets_no_choice_from_six_communities():
    choice = pcabm.choose_k(pcabm.datasets.football())
    assert choice.at_limit and choice.by_evidence >= 10


@pytest.mark.parametrize("unit", [1, 1 / 128])
def test_a_fit_and_the_choice_of_k_give_the_same_criteria(unit):
    network = pcabm.Network.from_matrix(brute.two_groups(60, 0.4, 0.05, 0).adjacency * unit)
    fit, row = pcabm.fit(network), pcabm.choose_k(network, k_max=3).table.loc[2]
    # The two estimates of the evidence are from different chains.
    assert fit.icl == pytest.approx(row["icl"]) and fit.evidence == pytest.approx(
        row["evidence"], abs=0.05
    )


@pytest.mark.slow
def test_selection_with_degree_correction_keeps_real_terms_and_no_chance_ones():
    truth = pcabm.simulate.planted(600, k=2, activity_sd=0.7)
    network = truth.network.with_attribute("noise", pd.Series(np.random.default_rng(2).random(600)))
    candidates = [*truth.covariates, "logsum(noise)", "logsum(degree)"]
    selection = pcabm.select_covariates(network, candidates, "auto", degree_corrected=True)
    assert set(selection.selected) == set(truth.covariates)
    assert any("Dropped logsum(degree)" in note for note in selection.notes)


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers():
    truth = pcabm.simulate.planted(200, k=2)

    def losses(**options):
        return pcabm.choose_k(truth.network, truth.covariates, k_max=3, **options).losses

    alone = losses()
    pd.testing.assert_frame_equal(losses(n_jobs=2), alone, check_exact=True)
    from dask.distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster):
        with parallel_config(backend="dask", n_jobs=-1):
            pd.testing.assert_frame_equal(losses(), alone, check_exact=True)
        assert cluster.scheduler.n_tasks > 0


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("r", [0.0, 0.6, 0.9])
def test_selection_rejects_the_confounder(r):
    truth = pcabm.simulate.confounded(200, r=r, c_rho=8)
    selection = pcabm.select_covariates(truth.network, truth.covariates[::-1])
    assert selection.selected == ["pair(true)"]
    assert any("pair(false) overlaps" in note for note in selection.notes) == (r > 0)


@pytest.mark.slow
def test_selection_keeps_real_effects_and_sets_unusable_ones_aside():
    truth = pcabm.simulate.planted(500, k=2)
    noise = pd.Series(np.random.default_rng(0).integers(3, size=500))
    network = truth.network.with_attribute("noise", noise).with_attribute("one", noise * 0)
    selection = pcabm.select_covariates(network, [*truth.covariates, "both(noise)", "same(one)"])
    assert set(selection.selected) == set(truth.covariates)
    assert any("same(one) is constant" in note for note in selection.notes)


@pytest.mark.slow
def test_the_papers_rule_drops_real_effects_that_the_default_keeps():
    network = pcabm.datasets.school()
    terms = ["same(school)", "absdiff(grade)", "same(gender)", "logsum(nominations+1)"]
    assert set(pcabm.select_covariates(network, terms).selected) == set(terms)
    assert "same(gender)" not in pcabm.select_covariates(network, terms, rule="paper").selected


def test_too_little_to_choose_from():
    tiny = pcabm.Network.from_matrix(np.ones((4, 4)))
    with pytest.raises(pcabm.FitError, match="at least 10 ties"):
        pcabm.choose_k(tiny, k_max=2)
    with pytest.raises(pcabm.CovariateError, match="no candidates"):
        pcabm.select_covariates(tiny, [])


def test_an_attribute_that_explains_the_communities_is_kept():
    network = brute.two_groups(120, 0.25, 0.05, 0)
    assert pcabm.select_covariates(network, ["same(group)"]).selected == ["same(group)"]


def test_the_scale_of_small_weights_changes_no_choice():
    whole = brute.two_groups(60, 0.4, 0.05, 0)
    small = pcabm.Network.from_matrix(whole.adjacency / 128, whole.nodes)
    pd.testing.assert_frame_equal(*(pcabm.choose_k(one, k_max=3).table for one in (small, whole)))
    assert pcabm.select_covariates(small, ["same(group)"], k=1).selected == ["same(group)"]
    assert pcabm.simulate_from(pcabm.fit(small)).n_ties == pytest.approx(small.n_ties, rel=0.25)
