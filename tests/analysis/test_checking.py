"""Simulation, goodness of fit and baselines."""

import brute
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pcabm
from pcabm.analysis.selection.cost import estimate_cost
from pcabm.model.design.dyads import symmetric
from pcabm.model.estimation import sampling
from pcabm.model.results.state import fitted_state


@pytest.mark.parametrize(
    ("terms", "event_cost"),
    [
        (["same(group)", "logsum(size)"], 1e9),  # pair by pair
        (["same(group)", "logsum(size)"], 0.5),  # by cells
        (["absdiff(age)", "logsum(size)"], 0.01),  # by rejection
    ],
)
@pytest.mark.parametrize("binary", [False, True])
def test_simulated_ties_have_the_models_means(monkeypatch, terms, event_cost, binary):
    monkeypatch.setattr(sampling, "_EVENT_COST", event_cost)
    network = brute.random_network(24)
    fit = pcabm.fit(network, terms, keep_isolates=True)
    model, i, j = brute.glm(network, terms, fit.labels)
    means = model.fit().fittedvalues
    generator, rng, draws = fitted_state(fit)[1], np.random.default_rng(0), 600
    draw = generator.presence if binary else generator.counts
    average = sum(symmetric(24, *draw(rng)).toarray() for _ in range(draws))[i, j] / draws
    if binary:
        means = np.minimum(means, -np.expm1(-4 * means))
    z = (average - means) / np.sqrt((means * (1 - means) if binary else means) / draws)
    assert abs(z.mean()) < 0.25 and 0.8 < z.std() < 1.2


def test_the_papers_designs_have_their_stated_moments():
    truth = pcabm.simulate.five_covariates(300, c_gamma=0)
    upper = np.triu_indices(300, 1)
    values = np.array([pair.values[upper] for pair in truth.network.pairs.values()])
    np.testing.assert_allclose(values.mean(1), [0.1, 0.1, 0.5, 0.3, 0], atol=0.01)
    np.testing.assert_allclose(values.std(1), [0.3, 0.316, 0.289, 0.3, 0.3], atol=0.01)
    assert truth.network.strength.mean() == pytest.approx(1.5 * 2 * np.log(300), rel=0.06)

    truth = pcabm.simulate.confounded(300, r=0.6)
    same = np.equal.outer(*[truth.labels.to_numpy()] * 2)[upper]
    false = truth.network.pairs["false"].values[upper]
    assert np.corrcoef(false, same)[0, 1] == pytest.approx(0.6, abs=0.02)

    network = pcabm.simulate.degree_corrected(400).network
    by_theta = network.strength.groupby(network.nodes["theta"]).mean()
    assert by_theta[4] / by_theta[1] == pytest.approx(4, rel=0.05)


def test_own_designs_give_back_their_coefficients():
    nodes = brute.random_nodes(1500, np.random.default_rng(0))
    effects = {"same(group)": 0.7, "absdiff(age)": -0.04, "logsum(size)": 0.8}
    truth = pcabm.simulate.from_attributes(nodes, effects, ratio=6, mean_degree=20)
    assert truth.network.strength.mean() == pytest.approx(20, rel=0.03)
    table = pcabm.fit(truth.network, truth.covariates).coefficients
    assert ((table["estimate"] - truth.coefficients).abs() < 3.5 * table["std_error"]).all()
    with pytest.raises(pcabm.CovariateError, match="cannot be simulated"):
        pcabm.simulate.from_attributes(nodes, {"logsum(degree+1)": 1})


def test_dense_binary_data_is_compared_like_with_like():
    network = pcabm.Network.from_networkx(nx.planted_partition_graph(2, 40, 0.7, 0.1, seed=0))
    fit = pcabm.fit(network)
    drawn = pcabm.simulate_from(fit)
    assert not drawn.is_weighted and drawn.n_ties == pytest.approx(network.n_ties, rel=0.05)
    assert all(check.passed for check in pcabm.goodness_of_fit(fit).checks)


def test_checks_pass_on_the_true_model_and_name_what_a_wrong_one_misses():
    nodes = brute.random_nodes(500, np.random.default_rng(0))
    effects = {"absdiff(age)": -0.25, "logsum(size)": 1.2}
    truth = pcabm.simulate.from_attributes(nodes, effects, ratio=5, mean_degree=20)
    right = pcabm.goodness_of_fit(pcabm.fit(truth.network, truth.covariates))
    assert "every check" in right.verdict and right.remedy is None
    wrong = pcabm.goodness_of_fit(pcabm.fit(truth.network, ["sqdiff(age)"], k=1))
    assert [check.passed for check in wrong.checks] == [False] * 4
    assert wrong.remedy == "logsum(degree)" and "sqdiff(age)" in wrong.verdict


def test_observed_statistics_match_networkx():
    graph = nx.karate_club_graph()
    found = pcabm.goodness_of_fit(pcabm.fit(pcabm.Network.from_networkx(graph, weight=None)))
    degrees, shared = (check.table["observed"] for check in found.checks)
    assert list(degrees.index[:2]) == ["0–1", "2–3"]
    in_twos = np.reshape(nx.degree_histogram(graph), (-1, 2)).sum(1)
    np.testing.assert_allclose(degrees[:9], in_twos / 34)
    common = np.bincount([len(list(nx.common_neighbors(graph, *edge))) for edge in graph.edges])
    np.testing.assert_allclose(shared[:4], common[:4] / 78)


def test_tie_rates_match_a_table_of_all_pairs():
    network, upper = brute.random_network(), np.triu_indices(60, 1)
    gaps = brute.term_matrix("absdiff(grade)", network)[upper]
    expected = pd.Series(network.adjacency.toarray()[upper]).groupby(gaps).agg(["mean", "size"])
    found = pcabm.tie_rates(network, "absdiff(grade)")
    np.testing.assert_allclose(found[["value", "rate", "pairs"]], expected.reset_index(), atol=1e-9)


def test_baselines_work_where_they_should_and_fail_where_the_paper_says():
    truth = pcabm.simulate.degree_corrected(300, c_rho=5)
    ari = pcabm.compare_methods(truth.network, truth.covariates).table("community")["ari"]
    assert (ari[["PCABM", "PCABM, PL", "Degree-corrected SBM", "SCORE", "Leiden"]] > 0.9).all()
    assert ari["SBM, likelihood"] < 0.1
    truth = pcabm.simulate.five_covariates(200, c_rho=8, c_gamma=0)
    found = pcabm.compare_methods(truth.network, methods=["SBM, likelihood", "SBM, spectral"])
    assert (found.table("community")["ari"] > 0.9).all()


def test_baselines_match_published_figures_on_political_blogs():
    methods = ["SCORE", "Degree-corrected SBM", "SBM, likelihood"]
    found = pcabm.compare_methods(pcabm.datasets.political_blogs(), methods=methods)
    table = found.table("leaning")
    assert table.loc["SCORE", "errors"] == 58
    assert table.loc["Degree-corrected SBM", "ari"] == pytest.approx(0.819, abs=0.015)
    assert table.loc["SBM, likelihood", "nmi"] < 0.01


def test_a_slow_model_is_foreseen_and_rounding_cures_it():
    nodes = brute.random_nodes(12_000, np.random.default_rng(0))
    network = pcabm.simulate.from_attributes(nodes, {}).network
    settings = pcabm.Settings(("sqdiff(age)",))
    slow = estimate_cost(network, settings)
    assert slow.seconds > 60 and slow.rounding == {"age": 1}
    assert estimate_cost(network.with_rounding(slow.rounding), settings).seconds < 10
    assert estimate_cost(network, pcabm.Settings(("absdiff(age)",))).seconds < 60


@pytest.mark.parametrize("model", [{"degree_corrected": True}, {"covariates": "logsum(degree)"}])
@pytest.mark.parametrize(
    ("graph", "wanted"),
    [
        (nx.gnp_random_graph(200, 0.04, seed=0), []),
        # Many of these have no ties and are left out, which makes the rest look alike.
        (nx.gnp_random_graph(600, 0.0025, seed=0), []),
        (nx.Graph(list(nx.random_regular_graph(8, 200, seed=0).edges)[20:]), ["the degrees"]),
        (nx.bipartite.random_graph(60, 60, 0.15, seed=0), ["shared neighbours"]),
    ],
    ids=["random", "sparse", "nearly regular", "without triangles"],
)
def test_adjusting_for_degree_excuses_only_the_noise_that_it_adds(graph, wanted, model):
    fit = pcabm.fit(pcabm.Network.from_networkx(graph), k=1, **model)
    checks = pcabm.goodness_of_fit(fit, simulations=20).checks[:2]
    assert [check.name for check in checks if not check.passed] == wanted


def test_a_term_whose_rates_any_fit_reproduces_is_not_shown_as_a_check():
    network, terms = brute.random_network(), ["same(group)", "absdiff(grade)"]
    fit = pcabm.fit(network, terms)
    model, i, j = brute.glm(network, terms, fit.labels)
    gaps = pd.Series(model.endog - model.fit().fittedvalues)
    exact = [np.allclose(gaps.groupby(brute.term_matrix(t, network)[i, j]).sum(), 0) for t in terms]
    assert exact == [True, False]
    names = [check.name for check in pcabm.goodness_of_fit(fit, simulations=10).checks]
    assert names == [
        "the degrees",
        "shared neighbours",
        "the tie rate along absdiff(grade)",
        "the weights",
    ]


def test_a_degree_corrected_fit_simulates_its_own_strengths_and_passes_its_checks():
    truth = pcabm.simulate.planted(300, k=2, activity_sd=0.8)
    papers = pcabm.fit(truth.network, truth.covariates, k=1)
    assert "use degree correction" in pcabm.goodness_of_fit(papers).checks[0].finding
    fit = pcabm.fit(truth.network, truth.covariates, degree_corrected=True)
    found = pcabm.goodness_of_fit(fit)
    assert [check.passed for check in found.checks] == [True] * 5 and found.remedy is None
    drawn = pd.concat([pcabm.simulate_from(fit, seed=s).strength for s in range(40)], axis=1)
    strength = truth.network.strength[drawn.index]
    z = (drawn.mean(axis=1) - strength) / np.sqrt(strength / 40)
    assert abs(z.mean()) < 0.3 and 0.8 < z.std() < 1.2


def test_only_pcabms_methods_take_degree_correction():
    network = pcabm.simulate.degree_corrected(200, c_rho=5).network
    ari = pcabm.compare_methods(network, k="auto", degree_corrected=True).table("community")["ari"]
    assert ari["PCABM"] > 0.9 and ari["PCABM, PL"] > 0.9 and ari["SBM, likelihood"] < 0.1
