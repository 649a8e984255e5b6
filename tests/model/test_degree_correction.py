"""The degree-corrected model against statsmodels, and what it promises on real networks."""

from dataclasses import replace
from functools import partial

import brute
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from bounds import fewest
from reference import case, needs_data, real_network
from scipy import sparse
from scipy.special import softmax, xlogy
from sklearn.metrics import adjusted_rand_score

import pcabm
from pcabm import plots
from pcabm.model.estimation import residuals

PAIR_TERMS = [
    ["same(group)", "absdiff(grade)"],
    ["both(group=a)", "sqdiff(age)", "same(gappy)"],
    ["logdistance(lat, lon)", "pair(given)", "absdiff(age)"],
]


def corrected(network, terms=(), k=2, **options):
    return pcabm.fit(network, terms, k, degree_corrected=True, **options)


searched = partial(corrected, method="search")


def uneven(**options):
    return brute.random_network(spread=0.6, **options).largest_component()


def fitted_means(fit):
    """λ for every pair, from nothing but the reported numbers."""
    labels, activity = fit.labels.to_numpy(int) - 1, fit.activity.to_numpy()
    estimates = fit.coefficients["estimate"].drop(fit.absorbed_by_activity)
    linear = sum(value * brute.term_matrix(term, fit.network) for term, value in estimates.items())
    rates = fit.block_rates.to_numpy()[labels][:, labels]
    return rates * np.outer(activity, activity) * np.exp(linear) * (1 - np.eye(len(labels)))


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("weights", [None, "real", "binary"])
@pytest.mark.parametrize("terms", PAIR_TERMS)
def test_both_tables_match_the_glm_with_node_and_block_indicators(terms, weights):
    network, p = uneven(weights=weights, k=3, n=66), len(terms)
    fit = corrected(network, terms, 3, method="search")
    assert (fit.k, fit.errors, fit.degree_corrected) == (3, "node", True)
    for name, labels in [("two_step_coefficients", None), ("coefficients", fit.labels)]:
        model, i, j = brute.glm(network, terms, labels, by_node=True)
        expected = brute.node_table(model, i, j, p)
        np.testing.assert_allclose(getattr(fit, name).iloc[:, :6], expected, rtol=2e-4, atol=2e-5)
        for errors, kind in [("robust", "HC0"), ("poisson", "nonrobust")]:
            reference = model.fit(cov_type=kind, tol=1e-12)
            table = getattr(fit.with_errors(errors), name)
            np.testing.assert_allclose(table["std_error"], reference.bse[:p], rtol=1e-4)
    np.testing.assert_allclose(fitted_means(fit)[i, j], reference.mu, rtol=1e-3)
    labels = xlogy(fit.sizes, fit.sizes / fit.n_nodes).sum()
    assert fit.log_likelihood == pytest.approx(reference.llf + labels, abs=1e-5)
    assert fit.dispersion == pytest.approx(reference.pearson_chi2 / reference.df_resid, rel=1e-3)
    np.testing.assert_allclose(fit.activity.groupby(fit.labels).mean(), 1)


def test_omitted_pairs_and_batches_of_nodes_change_nothing(monkeypatch):
    monkeypatch.setattr(residuals, "_BATCH_ENTRIES", 50)
    hidden = np.triu(np.random.default_rng(1).random((60, 60)) < 0.15, 1)
    hidden |= hidden.T
    network = replace(brute.random_network(spread=0.3), unobserved=sparse.csr_array(hidden))
    fit = searched(network, [*PAIR_TERMS[0], "logsum(size)"])
    own = brute.node_table(*brute.glm(network, PAIR_TERMS[0], fit.labels, ~hidden, True), 2)
    plain = brute.node_table(*brute.glm(network, fit.terms, fit.labels, ~hidden), 3)
    np.testing.assert_allclose(fit.coefficients.iloc[:, :6], [*own, plain[2]], 2e-4, 2e-5)


def test_terms_that_activity_absorbs_keep_their_rows():
    network = uneven()
    network = network.with_attribute("sex", network.nodes["grade"].mod(2).map({0: "f", 1: "m"}))
    terms = ["sum(age)", "same(group)", "both(sex=f)", "both(sex=m)", "logsum(size)"]
    fit = searched(network, terms)
    assert list(fit.coefficients.index) == list(fit.two_step_coefficients.index) == terms
    assert fit.absorbed_by_activity == [term for term in terms if term != "same(group)"]
    for table, labels in [(fit.coefficients, fit.labels), (fit.two_step_coefficients, None)]:
        expected = brute.node_table(*brute.glm(network, terms, labels), 5)
        own = brute.glm(network, ["same(group)", "same(sex)"], labels, by_node=True)
        expected[1] = brute.node_table(*own, 2)[0]
        np.testing.assert_allclose(table.iloc[:, :6], expected, rtol=2e-4, atol=2e-5)
    assert "from the model without degree correction" in " ".join(fit.summary().split())


def test_terms_on_degree_are_dropped_with_a_note():
    network = uneven()
    fit = corrected(network, ["logsum(degree)", "absdiff(degree)", "sum(strength)"])
    assert fit.terms == ("absdiff(degree)",)
    assert fit.notes[0].startswith("Dropped logsum(degree) and sum(strength)")
    own = corrected(network.with_attribute("degree", network.nodes["size"]), ["logsum(degree)"])
    assert own.terms == ("logsum(degree)",)


def test_memberships_refit_the_nodes_own_activity():
    network = uneven(weights="binary")
    fit = searched(network, ["absdiff(grade)"])
    ties, rates = network.adjacency.toarray(), fit.block_rates.to_numpy()
    labels = fit.labels.to_numpy(int) - 1
    scores = np.empty((network.n_nodes, 2))
    for community in range(2):
        means = fitted_means(fit) / rates[labels][:, labels] * rates[community, labels]
        means *= (ties.sum(1) / means.sum(1))[:, None]
        scores[:, community] = xlogy(ties, means).sum(1) + np.log(fit.sizes.iloc[community])
    np.testing.assert_allclose(fit.memberships, softmax(scores, axis=1), atol=1e-6)
    assert (fit.memberships.idxmax(axis=1) == fit.labels).all()


@pytest.mark.parametrize("k", [2, "auto"])
def test_nodes_without_ties_change_only_the_rows_that_are_about_activity(k):
    network, terms = uneven(weights="binary"), [*PAIR_TERMS[0], "logsum(size)"]
    n = network.n_nodes
    nodes = pd.concat([network.nodes] * 3, ignore_index=True)
    padded = pcabm.Network.from_matrix(np.pad(network.adjacency.toarray(), n), nodes)
    kept, without = searched(padded, terms, k, keep_isolates=True), searched(network, terms, k)
    tied = padded.degree > 0
    assert list(kept.labels[tied]) == list(without.labels) and set(kept.labels[~tied]) == {1}
    assert (kept.k, kept.evidence) == (2, pytest.approx(without.evidence))
    assert (kept.activity[~tied] == 0).all() and f"{2 * n} nodes without ties" in kept.notes[0]
    np.testing.assert_allclose(kept.memberships.iloc[0], without.sizes / n)
    np.testing.assert_allclose(kept.coefficients[:2], without.coefficients[:2], rtol=1e-4)
    plain = brute.node_table(*brute.glm(padded, terms, kept.labels), 3)[2]
    np.testing.assert_allclose(kept.coefficients.iloc[2, :6], plain, rtol=2e-4, atol=2e-5)


@pytest.mark.slow
def test_every_analysis_takes_nodes_without_ties():
    club = pcabm.datasets.karate()
    graph = nx.disjoint_union(nx.empty_graph(5), nx.karate_club_graph())
    network, options = pcabm.Network.from_networkx(graph), {"keep_isolates": True}
    fit = corrected(network, "same(club)", **options)
    options["degree_corrected"] = True
    assert not pcabm.simulate_from(fit).degree[:5].any() and pcabm.simulate_from(fit).n_nodes == 39
    assert len(pcabm.stability(fit, resamples=2)) == 39 and plots.communities(fit, "adjusted").data
    assert len(pcabm.goodness_of_fit(fit, simulations=10).checks) == 3
    assert pcabm.placebo_test(fit, draws=10).p_values.notna().all(axis=None)
    assert pcabm.compare_methods(network, **options).labels.notna().all(axis=None)
    assert pcabm.select_covariates(network, ["same(club)"], 1, **options).selected
    assert pcabm.choose_k(network, k_max=3, **options).by_evidence == 2
    levels, layers = pcabm.ladder(network, **options), pcabm.peel(network, layers=2, **options)
    assert levels.fit(3).labels.equals(levels.labels[3])
    assert list(layers[0].labels[5:]) == list(corrected(club).labels)


@pytest.mark.parametrize("leaves", [8, 30])
def test_in_a_star_the_activities_absorb_everything(leaves):
    graph = nx.star_graph(leaves)
    nx.set_node_attributes(graph, {node: node % 3 for node in graph}, "x")
    star, terms = pcabm.Network.from_networkx(graph), ["same(x)", "logsum(x+1)"]
    fit = corrected(star, terms, 1)
    assert fit.absorbed_by_activity == terms and fit.notes == []
    assert fit.coefficients.equals(pcabm.fit(star, terms, 1, errors="node").coefficients)


def test_a_hub_whose_community_ties_only_to_it_still_gives_estimates():
    network = uneven()
    graph = nx.disjoint_union(nx.from_scipy_sparse_array(network.adjacency), nx.star_graph(20))
    graph.add_edge(0, network.n_nodes)
    nx.set_node_attributes(graph, {node: node % 5 for node in graph}, "x")
    star = pcabm.Network.from_networkx(graph)
    fit = corrected(star, ["absdiff(x)"], 3)
    assert np.isfinite(fit.coefficients).all(axis=None) and len(fit.coefficients) == 1
    np.testing.assert_allclose(fitted_means(fit).sum(1), star.strength, atol=1e-2)
    assert not any("did not settle" in note for note in fit.notes)


@pytest.mark.parametrize("method", ["posterior", "search", "pl", "scwa", "ladder"])
def test_every_method_finds_groups_and_not_hubs(method):
    truth = pcabm.simulate.degree_corrected(300, c_rho=5)
    assert pcabm.compare(corrected(truth.network, method=method), truth.labels).ari > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_the_unit_of_the_weights_changes_no_estimate_or_node_error(seed):
    network = uneven(seed=seed, weights="real")
    first, second = (
        corrected(replace(network, adjacency=network.adjacency * unit), PAIR_TERMS[0], k=1)
        for unit in (1e-3, 1e4)
    )
    np.testing.assert_allclose(first.coefficients, second.coefficients, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0, 0.7])
def test_intervals_cover_where_one_level_is_more_active(spread):
    effects, rows = {"same(group)": 0.5, "absdiff(grade)": -0.3, "logsum(size)": 0.4}, []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        nodes = brute.random_nodes(200, rng)[["group", "grade", "size"]]
        nodes["busy"] = (nodes["group"] == "a") * 1.0
        truth = pcabm.simulate.from_attributes(
            nodes,
            effects | {"sum(busy)": 0.7},
            ratio=6,
            mean_degree=16,
            activity_sd=spread,
            seed=seed,
        )
        rows.append(corrected(truth.network, effects).coefficients.assign(true=pd.Series(effects)))
    table = pd.concat(rows)
    covered = table["true"].between(table["ci_low"], table["ci_high"])
    assert covered.sum() >= fewest(len(covered), 0.95)
    by_term = table.groupby("term")
    assert (by_term["std_error"].mean() / by_term["estimate"].std()).between(0.7, 1.4).all()


def test_the_school_tells_the_papers_story_with_all_four_rows():
    school = pcabm.datasets.school()
    terms = ["same(school)", "absdiff(grade)", "same(gender)", "logsum(nominations+1)"]
    fit = corrected(school, terms)
    main = school.nodes["ethnicity"].isin(["white", "black"])
    assert adjusted_rand_score(school.nodes["ethnicity"][main], fit.labels[main]) > 0.85
    table, published = fit.coefficients, pd.Series([1.005, -1.1, 0.198, 0.498], terms)
    assert ((table["estimate"] - published).abs() < 3 * table["std_error"]).all()
    assert (table["p_value"] < 0.001).all() and fit.notes == []


@pytest.mark.parametrize(
    ("name", "terms", "attribute", "least"),
    [
        ("political_blogs", [], "leaning", 0.8),
        pytest.param("law_firm", ["same(office)"], "practice", 0.75, marks=needs_data),
        pytest.param("simulated_school", None, "circle", 0.8, marks=needs_data),
    ],
)
def test_real_networks_split_by_what_matters(name, terms, attribute, least):
    network, terms = real_network(name), case(name)[1]["covariates"] if terms is None else terms
    for seed in range(3):
        fit = corrected(network, terms, seed=seed)
        assert adjusted_rand_score(network.nodes[attribute], fit.labels) >= least


def test_the_papers_model_says_when_it_needs_degree_correction():
    nodes = brute.random_nodes(300, np.random.default_rng(0))
    even, spread = (
        pcabm.simulate.from_attributes(nodes, {}, ratio=4, mean_degree=16, activity_sd=sd).network
        for sd in (0, 0.9)
    )
    hubs = pcabm.fit(spread)
    assert "well-connected" in hubs.activity_warning and "errors" not in hubs.activity_warning
    assert "degree correction" in hubs.notes[-1]
    assert "errors are too small" in pcabm.fit(spread, ["logsum(size)"], k=1).activity_warning
    assert corrected(spread, ["logsum(size)"]).activity_warning is None
    assert pcabm.fit(spread, ["logsum(strength)", "same(group)"]).activity_warning is None
    assert pcabm.fit(even, ["logsum(size)"]).activity_warning is None
    assert hubs.activity is None


def test_errors_far_below_the_node_errors_are_flagged_in_either_model():
    flights, distance = pcabm.datasets.flights(), "logdistance(latitude, longitude)"
    controlled = pcabm.fit(flights, [distance, "logsum(strength)"], k=1)
    assert controlled.activity_warning.endswith("times as large. Use degree correction.")
    assert pcabm.fit(flights, "logsum(strength)", k=1).activity_warning is None
    truth = pcabm.simulate.planted(400, k=2, activity_sd=0.8)
    fit = corrected(truth.network, truth.covariates)
    assert not any("too small" in note for note in fit.notes)
    assert fit.with_errors("robust").notes[-1].endswith("Use node-clustered errors.")
