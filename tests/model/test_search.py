"""Finding communities."""

from itertools import product

import brute
import numpy as np
import pandas as pd
import pytest
from bounds import STANDARD_ERRORS
from planted import likeliest
from scipy.stats import poisson
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import pcabm
from pcabm.model.estimation.coefficients import two_step
from pcabm.model.preparation import prepare
from pcabm.model.search import paper, spectral, tuning
from pcabm.model.settings import Inclusion


@pytest.mark.parametrize("seed", range(6))
def test_search_finds_the_maximum_of_an_exhaustive_one(seed):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.poisson(rng.gamma(1, 2, (9, 9))), 1)
    network = pcabm.Network.from_matrix(upper + upper.T)
    every = ((0, *rest) for rest in product([0, 1], repeat=8))
    best = max(brute.log_likelihood(network, [], [], labels)[0] for labels in every)
    assert likeliest(network, keep_isolates=True).log_likelihood == pytest.approx(best)


@pytest.mark.parametrize("method", ["posterior", "search", "pl", "scwa"])
def test_the_same_seed_gives_the_same_result(method):
    network, terms = pcabm.datasets.les_miserables(), ["logsum(strength)"]
    first, second = (pcabm.fit(network, terms, 4, method=method, seed=7) for _ in range(2))
    assert first.memberships.equals(second.memberships)
    assert first.summary() == second.summary()


def test_the_papers_methods_match_a_dense_version():
    truth = pcabm.simulate.five_covariates(200, c_rho=2, c_gamma=1.2)
    network, terms = truth.network, truth.covariates
    spectral = pcabm.fit(network, terms, method="scwa")
    gamma = spectral.two_step_coefficients["estimate"]
    exposure = np.exp(sum(g * brute.term_matrix(t, network) for t, g in gamma.items()))
    ties = network.adjacency.toarray()
    adjusted = ties / exposure
    weight = np.minimum(2 * adjusted.sum(1).mean() / adjusted.sum(1), 1)
    values, vectors = np.linalg.eigh(adjusted * np.sqrt(np.outer(weight, weight)))
    leading = vectors[:, np.argsort(-abs(values))[:2]]
    dense = KMeans(2, n_init=20, random_state=0).fit_predict(leading)
    assert adjusted_rand_score(dense, spectral.labels) > 0.95

    np.fill_diagonal(exposure, 0)
    members = np.eye(2)[spectral.labels.to_numpy(int) - 1]
    shares, rates = members.mean(0), (members.T @ ties @ members) / (members.T @ exposure @ members)
    for _ in range(20):
        b, xi = ties @ members, exposure @ members
        for _ in range(50):
            logs = np.log(shares) + b @ np.log(rates).T - xi @ rates.T
            posterior = np.exp(logs - logs.max(1, keepdims=True))
            posterior /= posterior.sum(1, keepdims=True)
            shares, rates = posterior.mean(0), (posterior.T @ b) / (posterior.T @ xi)
        members = np.eye(2)[posterior.argmax(1)]
    refined = pcabm.fit(network, terms, method="pl")
    assert adjusted_rand_score(members[:, 0], refined.labels) == 1
    np.testing.assert_allclose(refined.certainty, posterior.max(1), atol=0.01)


def test_the_papers_em_grows_a_lone_node_into_a_community():
    accuracies = []
    for seed in range(12):
        truth = pcabm.simulate.five_covariates(200, c_rho=2, c_gamma=1.5, seed=seed)
        problem = prepare(truth.network, truth.covariates, Inclusion(keep_isolates=True)).problem
        start = (np.arange(200) == 0).astype(int)
        found, _ = paper.pseudo_likelihood(problem, two_step(problem).exposure, start, 2)
        agreeing = np.mean(found.argmax(1) + 1 == truth.labels.to_numpy())
        accuracies.append(max(agreeing, 1 - agreeing))
    assert np.mean(accuracies) > 0.9  # the paper's figure for a start that knows nothing


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("seed", range(5))
def test_search_is_never_less_likely_than_the_papers_method(seed):
    truth = pcabm.simulate.planted(200, k=3, ratio=2.5, mean_degree=12, seed=seed)
    heights = [
        pcabm.fit(truth.network, truth.covariates, 3, method=method, seed=seed).log_likelihood
        for method in ("search", "pl")
    ]
    assert heights[0] >= heights[1] - 0.02


def test_groups_that_avoid_their_own_kind():
    truth = pcabm.simulate.planted(400, k=2, ratio=0.1, mean_degree=12)
    assert pcabm.compare(pcabm.fit(truth.network, truth.covariates), truth.labels).ari > 0.95


def test_a_confounder_does_not_hide_the_communities():
    truth = pcabm.simulate.confounded(r=0.8, c_rho=8)
    fit = pcabm.fit(truth.network, truth.covariates)
    assert pcabm.compare(fit, truth.labels).ari > 0.95
    assert fit.two_step_coefficients.loc["pair(false)", "estimate"] == pytest.approx(
        0.489, abs=0.06
    )
    assert abs(fit.coefficients.loc["pair(false)", "t"]) < STANDARD_ERRORS
    assert fit.overlapping == ["pair(false)"]


@pytest.mark.parametrize("ratio", [5, 0.05])
@pytest.mark.parametrize("degree_corrected", [False, True])
def test_the_path_for_large_networks(monkeypatch, ratio, degree_corrected):
    for budget in ("SEARCH_NS", "TRIAL_NS", "CLOSER_NS", "SAMPLING_NS"):
        monkeypatch.setattr(tuning, budget, 1)
    monkeypatch.setattr(spectral, "_MANY_TIES", 0)
    truth = pcabm.simulate.planted(3000, k=3, ratio=ratio)
    fit = pcabm.fit(truth.network, truth.covariates, 3, degree_corrected=degree_corrected)
    assert pcabm.compare(fit, truth.labels).ari > 0.92


def test_tiny_weights_still_show_communities():
    network = brute.random_network()
    fit = pcabm.fit(pcabm.Network.from_matrix(network.adjacency * 1e-4))
    assert adjusted_rand_score(fit.labels, network.nodes["truth"]) == 1
    assert any("scaled to average 1" in note for note in fit.notes)


def test_runners_up_are_distinct_and_their_gaps_are_real():
    network = pcabm.datasets.les_miserables()
    fit = likeliest(network, k=3)
    assert fit.runners_up
    for other in fit.runners_up:
        assert len(pcabm.compare(fit, other.labels).moved) >= 0.1 * network.n_nodes
        height = brute.log_likelihood(network, [], [], other.labels)[0]
        assert fit.log_likelihood - height == pytest.approx(other.gap)


def test_the_simulated_school_tells_the_papers_story():
    school = pcabm.datasets.school()
    assert school.n_nodes == school.largest_component().n_nodes == 777
    assert 3300 < school.n_ties < 3700 and "simulated" in school.name
    plain = pcabm.attribute_agreement(pcabm.fit(school))["ari"]
    assert list(plain.index[:2]) == ["school", "grade"] and plain["school"] > 0.9
    terms = ["same(school)", "absdiff(grade)", "same(gender)", "logsum(nominations+1)"]
    fit = pcabm.fit(school, terms)
    main = school.nodes["ethnicity"].isin(["white", "black"])
    assert adjusted_rand_score(school.nodes["ethnicity"][main], fit.labels[main]) > 0.85
    published = pd.Series([1.005, -1.1, 0.198, 0.498], terms)
    table = fit.two_step_coefficients
    assert ((table["estimate"] - published).abs() < 3 * table["std_error"]).all()


def test_progress_rises_and_can_cancel():
    shares = []
    pcabm.fit(pcabm.datasets.karate(), ["logsum(degree)"], progress=lambda s, _: shares.append(s))
    assert shares[0] == 0 and shares[-1] == 1 and len(set(shares)) > 10

    def cancel(share, message):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pcabm.fit(pcabm.datasets.karate(), progress=cancel)


@pytest.mark.parametrize("seed", range(3))
def test_plain_groups_in_a_small_dense_network_are_not_merged(seed):
    network = brute.two_groups(40, 0.95, 0.6, seed)
    fit = pcabm.fit(network)
    assert adjusted_rand_score(fit.labels, network.nodes["group"]) > 0.85
    assert fit.evidence > 0 > pcabm.fit(brute.two_groups(40, 0.7, 0.7, seed)).evidence


@pytest.mark.parametrize("seed", range(3))
def test_the_searchs_certainties_follow_the_reported_parameters(seed):
    network = brute.two_groups(40, 0.6, 0.15, seed)
    fit, ties = likeliest(network), network.adjacency.toarray()
    labels = fit.labels.to_numpy(int) - 1
    means = fit.block_rates.to_numpy()[:, labels]
    likelihoods = np.prod(
        poisson.pmf(ties[:, None], means), axis=2, where=~np.eye(40, dtype=bool)[:, None]
    )
    joint = likelihoods * fit.sizes.to_numpy(float)
    expected = joint / joint.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fit.memberships, expected, atol=1e-9)
    np.testing.assert_allclose(fit.certainty, expected[np.arange(40), labels], atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_heavy_ties_do_not_hide_a_likelier_partition(seed):
    """Without its covariates, such a network has ties of several hundred among ties of 1."""
    truth = pcabm.simulate.five_covariates(600, c_rho=5, c_gamma=1.2, seed=seed)
    planted = brute.log_likelihood(truth.network, [], [], truth.labels)[0]
    assert likeliest(truth.network, seed=seed).log_likelihood >= planted
