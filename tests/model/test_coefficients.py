"""Estimates and errors against statsmodels and brute force."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from planted import likeliest

import pcabm
from pcabm.pairs import PairValues

MODELS = [
    ["same(group)", "absdiff(grade)", "logsum(size)"],
    ["both(group=a)", "sqdiff(grade)", "sum(age)", "same(gappy)", "logsum(calls+1)"],
    ["logdistance(lat, lon)", "pair(given)", "absdiff(age)"],
]


@pytest.mark.parametrize("weights", [None, "real", "binary"])
@pytest.mark.parametrize("terms", MODELS)
def test_both_tables_match_the_poisson_glm(terms, weights):
    network = brute.random_network(weights=weights, k=3, n=75)
    fit, p = likeliest(network, terms, k=3), len(terms)
    assert fit.k == 3
    for errors, kind in [("poisson", "nonrobust"), ("robust", "HC0")]:
        shown = fit.with_errors(errors)
        for table, labels in [
            (shown.coefficients, fit.labels),
            (shown.two_step_coefficients, None),
        ]:
            reference = brute.glm(network, terms, labels)[0].fit(cov_type=kind, tol=1e-12)
            expected = [reference.params, reference.bse, reference.tvalues, reference.pvalues]
            expected += [*reference.conf_int().T, np.exp(reference.params)]
            np.testing.assert_allclose(table, np.array(expected).T[:p], rtol=1e-4, atol=2e-5)
    joint = brute.glm(network, terms, fit.labels)[0].fit()
    assert fit.dispersion == pytest.approx(joint.pearson_chi2 / joint.df_resid, rel=1e-4)


@pytest.mark.parametrize("terms", [*MODELS, ["logsum(strength)"]])
def test_node_errors_match_leaving_out_each_node(terms):
    network = brute.random_network(40, weights="real", spread=0.5).largest_component()
    fit = likeliest(network, terms, errors="node")
    for table, labels in [(fit.coefficients, fit.labels), (fit.two_step_coefficients, None)]:
        expected = brute.node_table(*brute.glm(network, terms, labels), len(terms))
        np.testing.assert_allclose(table.iloc[:, :6], expected, rtol=1e-4, atol=2e-5)
    robust = fit.with_errors("robust")
    assert (fit.coefficients["std_error"] >= robust.coefficients["std_error"] * (1 - 1e-12)).all()
    assert fit.degrees_of_freedom.between(3, 39).all() and np.isinf(robust.degrees_of_freedom).all()


@pytest.mark.parametrize("method", ["search", "pl", "scwa"])
@pytest.mark.parametrize("terms", [[], *MODELS])
def test_likelihood_and_block_rates_match_brute_force(terms, method):
    network = brute.random_network(weights="real")
    fit = likeliest(network, terms, method=method)
    height, rates = brute.log_likelihood(network, terms, fit.coefficients["estimate"], fit.labels)
    assert fit.log_likelihood == pytest.approx(height, abs=1e-6)
    np.testing.assert_allclose(fit.block_rates, rates, rtol=1e-8)
    assert (fit.memberships.idxmax(axis=1) == fit.labels).all()
    np.testing.assert_allclose(fit.memberships.sum(axis=1), 1)
    assert fit.sizes.is_monotonic_decreasing and fit.sizes.index[0] == 1


@pytest.mark.parametrize("seed", range(4))
def test_node_order_and_units_change_no_conclusion(seed):
    network = brute.random_network(seed=seed)
    terms = ["absdiff(grade)", "sum(age)", "logsum(size)", "sqdiff(calls)"]
    order = np.random.default_rng(seed).permutation(network.n_nodes)
    nodes = network.nodes.iloc[order]
    nodes = nodes.assign(
        grade=nodes["grade"] * 1e-3, age=nodes["age"] * 1e6 + 1e10, size=nodes["size"] * 1e9
    )
    other = pcabm.Network.from_matrix(network.adjacency[order][:, order], nodes)
    first, second = likeliest(network, terms), likeliest(other, terms)
    assert pcabm.compare(first, second).ari == 1
    assert second.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-5)
    np.testing.assert_allclose(second.coefficients["t"], first.coefficients["t"], atol=1e-4)
    np.testing.assert_allclose(
        second.coefficients["estimate"] * [1e-3, 1e6, 1, 1], first.coefficients["estimate"], 1e-3
    )
    assert np.isfinite(second.block_rates).all(axis=None)


def test_pairs_without_a_value_need_a_decision_and_then_match_the_glm():
    network, terms = brute.random_network(), ["pair(given)", "absdiff(grade)"]
    gaps = np.triu(np.random.default_rng(1).random((60, 60)) < 0.2, 1)
    gaps |= gaps.T

    def with_gaps(filler):
        values = np.where(gaps, filler, network.pairs["given"].values)
        return replace(network, pairs={"given": PairValues(values, np.ones(60, bool))})

    with pytest.raises(pcabm.CovariateError, match=f"no value for {gaps.sum() // 2} pairs"):
        likeliest(with_gaps(np.nan), terms)
    for choice, observed in [("omit", ~gaps), ("zero", None)]:
        fit = likeliest(with_gaps(np.nan), terms, missing_pairs=choice, errors="robust")
        reference = brute.glm(with_gaps(0), terms, fit.labels, observed)[0].fit(cov_type="HC0")
        np.testing.assert_allclose(fit.coefficients["estimate"], reference.params[:2], atol=1e-5)
        np.testing.assert_allclose(fit.coefficients["std_error"], reference.bse[:2], rtol=1e-4)


def test_a_second_network_as_a_sparse_pair_covariate():
    network, second = brute.random_network(), brute.random_network(seed=5).adjacency
    fits = [
        likeliest(replace(network, pairs={"x": PairValues(v, np.ones(60, bool))}), ["pair(x)"])
        for v in (second, second.toarray())
    ]
    np.testing.assert_allclose(fits[0].coefficients, fits[1].coefficients, rtol=1e-6)


def test_an_extreme_outlier_still_converges():
    network = brute.random_network()
    grades = network.nodes["grade"].astype(float)
    grades.iloc[0] = 3000
    network, terms = network.with_attribute("grade", grades), ["absdiff(grade)"]
    fit = likeliest(network, terms, k=1)
    reference = brute.glm(network, terms)[0].fit(tol=1e-12)
    assert fit.coefficients["estimate"].iloc[0] == pytest.approx(reference.params[0], rel=1e-4)


def test_a_term_that_degree_accounts_for_claims_no_effect():
    terms = ["same(school)", "same(gender)", "logsum(degree)", "logsum(nominations+1)"]
    fit = likeliest(pcabm.datasets.school(), terms, k=1, errors="node")
    assert abs(fit.coefficients.loc["logsum(nominations+1)", "t"]) < 1


def test_errors_that_are_too_large_and_certainties_that_are_too_high_are_flagged():
    karate = pcabm.datasets.karate()
    shares, heavy = (replace(karate, adjacency=karate.adjacency * c) for c in (0.002, 30))
    assert "too large" in likeliest(shares, ["same(club)"], k=1).error_warning
    assert any("overstate" in note for note in likeliest(heavy).notes)
