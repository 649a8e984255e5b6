"""Every form of network in each family, against statsmodels and brute force."""

from itertools import product

import brute
import numpy as np
import pandas as pd
import pytest
from planted import likeliest

import pcabm
from pcabm.model.design.blocks import Blocks
from pcabm.model.estimation.coefficients import unsplit
from pcabm.model.estimation.dispersion import redundancy
from pcabm.model.preparation import prepare
from pcabm.model.results.state import fitted_state
from pcabm.model.settings import Inclusion

FORMS = ["undirected", "directed", "two-mode"]
PAIR_TERMS = {
    "undirected": ["same(group)", "absdiff(grade)", "pair(given)"],
    "directed": ["same(group)", "absdiff(grade)", "higher(age)", "pair(given)"],
    "two-mode": ["same(group)", "absdiff(grade)", "higher(age)", "pair(given)"],
}
NODE_TERMS = {
    "undirected": ["logsum(size)", "factor(group)"],
    "directed": ["sender(age)", "receiver(group)", "logsum(size)", "factor(calls=2)"],
    "two-mode": ["sum(own)", "receiver(age)", "factor(group)"],
}
MODELS = list(product(FORMS, ["poisson", "logit"], [False, True]))
NODE_COLUMNS = ["estimate", "std_error", "t", "p_value", "ci_low", "ci_high"]


def close(actual, wanted, tolerance=1e-3):
    np.testing.assert_allclose(actual, wanted, rtol=tolerance, atol=tolerance / 10)


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: "-".join(map(str, model)))
def fitted(request):
    form, family, corrected = request.param
    network = brute.any_network(form, 60, 1, family == "logit", spread=0.2, gaps=0.03)
    terms = PAIR_TERMS[form] + NODE_TERMS[form] * (not corrected)
    return likeliest(network, terms, degree_corrected=corrected, family=family, errors="poisson")


def reference(fit, labels):
    return brute.any_glm(fit.network, fit.terms, labels, fit.degree_corrected, fit.family)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("estimate", ["joint", "two-step"])
def test_estimates_and_errors_match_statsmodels(fitted, estimate):
    joint, p = estimate == "joint", len(fitted.terms)
    model, i, j = reference(fitted, fitted.labels if joint else None)

    def table(errors):
        fit = fitted.with_errors(errors)
        return fit.coefficients if joint else fit.two_step_coefficients

    own = model.fit(tol=1e-12)
    close(table("poisson")["estimate"], own.params[:p])
    close(table("poisson")["std_error"], own.bse[:p])
    close(fitted.cov_params(estimate), own.cov_params()[:p, :p])
    close(fitted.conf_int(0.2, estimate), own.conf_int(0.2)[:p])

    groups = np.minimum(i, j) * 1000 + np.maximum(i, j)
    keywords = {"groups": groups, "use_correction": False}
    clustered = model.fit(tol=1e-12, cov_type="cluster", cov_kwds=keywords)
    close(fitted.with_errors("robust").cov_params(estimate), clustered.cov_params()[:p, :p])
    close(table("node")[NODE_COLUMNS], brute.node_table(model, i, j, p), 3e-3)


@pytest.mark.slow(except_first=True)
def test_the_likelihood_and_expected_ties_match_statsmodels(fitted):
    model, i, j = reference(fitted, fitted.labels)
    own, network = model.fit(tol=1e-12), fitted.network
    modes = network.modes if network.two_mode else pd.Series(1, network.nodes.index)
    shares = fitted.labels.map(fitted.sizes) / modes.map(modes.value_counts())
    assert fitted.log_likelihood == pytest.approx(own.llf + np.log(shares).sum(), abs=1e-3)
    close(fitted.predict(zip(i, j, strict=True)), own.mu)
    assert fitted.dispersion == pytest.approx(own.pearson_chi2 / own.df_resid, rel=1e-3)

    # The reported parameters give the same means.
    gamma = fitted.coefficients["estimate"]
    means = np.exp(sum(g * brute.term_matrix(t, network)[i, j] for t, g in gamma.items()))
    means *= [
        fitted.block_rates.loc[a, b]
        for a, b in zip(fitted.labels[i], fitted.labels[j], strict=True)
    ]
    if fitted.degree_corrected:
        activity = fitted.activity.to_numpy().reshape(network.n_nodes, -1)
        means *= activity[i, 0] * activity[j, -1]
    close(means / (1 + means) if fitted.family == "logit" else means, own.mu)


def test_a_tie_and_the_tie_back_count_as_statsmodels_residuals_say(fitted):
    problem = fitted_state(fitted)[0]
    wanted = 1
    if fitted.network.directed:
        model, i, j = reference(fitted, None)
        residuals = np.zeros((fitted.network.n_nodes,) * 2)
        residuals[i, j] = model.fit(tol=1e-12).resid_response
        wanted += abs((residuals * residuals.T).sum() / (residuals**2).sum())
    base = unsplit(problem, np.zeros(problem.design.p))
    assert redundancy(problem, base) == pytest.approx(wanted, abs=1e-4)


@pytest.mark.slow(except_first=True)
def test_a_joint_test_matches_statsmodels(fitted):
    own = reference(fitted, fitted.labels)[0].fit(tol=1e-12)
    wanted = own.wald_test(np.eye(len(own.params))[[0, 2]], scalar=True)
    test = fitted.wald_test([fitted.terms[0], fitted.terms[2]])
    assert (test.df, test.df_denominator) == (2, np.inf)
    close([test.statistic, test.p_value], [wanted.statistic, wanted.pvalue], 3e-3)


def test_memberships_match_moving_each_node(fitted):
    """With the other parameters fixed, and the node's own activities refitted."""
    problem, model = fitted_state(fitted)
    dyads, is_logit = problem.dyads, fitted.family == "logit"
    pairs = dyads.every()
    observed = problem.adjacency.toarray()[pairs]
    offsets = model.gamma @ problem.design.values(*pairs) + model.exposure().log_activity(pairs)
    for node in range(0, problem.n, 7):
        scores = np.full(fitted.k, -np.inf)
        for community in np.unique(model.labels[dyads.modes == dyads.modes[node]]):
            labels = model.labels.copy()
            labels[node] = community
            ends = dyads.end_labels(labels, fitted.k)
            linear = offsets + np.log(model.rates[ends[pairs[0]], ends[pairs[1]]])
            scores[community] = np.log(fitted.sizes[community + 1])
            shifts = np.linspace(-4, 4, 8001)[:, None] if fitted.degree_corrected else 0
            for end in dyads.ends_of(np.array([node])):
                own = (pairs[0] == end) | (pairs[1] == end)
                shifted = np.atleast_2d(linear[own] + shifts)
                normaliser = np.log1p(np.exp(shifted)) if is_logit else np.exp(shifted)
                scores[community] += (observed[own] * shifted - normaliser).sum(axis=1).max()
        wanted = np.exp(scores - scores.max())
        close(fitted.memberships.iloc[node], wanted / wanted.sum())


@pytest.mark.parametrize("form", FORMS[1:])
@pytest.mark.parametrize("seed", range(4))
def test_fast_sums_match_dense_ones(form, seed):
    """Large enough for each kind of kernel to be used."""
    rng = np.random.default_rng(seed)
    network = brute.any_network(form, 460, seed, gaps=0.01 * (seed % 2))
    kernel = [["absdiff(age)", "higher(grade)"], ["same(room)"], ["pair(given)"], []][seed]
    terms = [*kernel, "sender(size)", "receiver(group=a)", "same(gappy)", "logsum(size)"]
    design = prepare(network, terms, Inclusion(keep_isolates=True)).problem.design
    dyads, gamma = design.dyads, rng.normal(size=design.p)
    activity, (i, j) = rng.lognormal(size=design.n), brute.existing_pairs(network)
    raw = np.array([brute.term_matrix(term, network)[i, j] for term in terms])
    values = (raw - design.centre[:, None]) / design.scale[:, None]
    first, second = i, j + network.n_nodes * network.directed
    weights = np.exp(gamma @ values) * activity[first] * activity[second]

    def dense(factor):
        matrix = np.zeros((design.n, design.n))
        matrix[first, second] = matrix[second, first] = weights * factor
        return matrix

    exposure, vectors = design.exposure(gamma, activity), rng.normal(size=(design.n, 3))
    close(exposure @ vectors, dense(1) @ vectors, 1e-8)
    labels = rng.integers(2, size=network.n_nodes) + 2 * dyads.modes
    k = labels.max() + 1
    members = np.eye(dyads.roles * k)[dyads.end_labels(labels, k)]
    moments = Blocks(exposure, labels, k).moments()
    close(moments.total, members.T @ dense(1) @ members, 1e-8)
    for a, b in product(range(design.p), repeat=2):
        close(moments.first[a], members.T @ dense(values[a]) @ members, 1e-7)
        close(moments.second[a, b], members.T @ dense(values[a] * values[b]) @ members, 1e-7)
    assert len(dyads) == len(i) == len(dyads.every()[0])


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("family", ["poisson", "logit"])
def test_simulated_ties_have_the_expected_means(form, family):
    network = brute.any_network(form, 24, 2, family == "logit", spread=0.3, gaps=0.05)
    fit = likeliest(network, PAIR_TERMS[form][:3], family=family, degree_corrected=True)
    problem, model = fitted_state(fit)
    rng, total, draws = np.random.default_rng(0), 0, 400
    for _ in range(draws):
        # A small scale takes the sampler's way for sparse networks.
        drawn = problem.simulate(model, rng) if family == "logit" else model.counts(rng, 0.1)
        total = total + problem.dyads.adjacency(*drawn).toarray()
    i, j = brute.existing_pairs(fit.network)
    assert total.sum() == total[i, j].sum() * (1 if network.directed else 2)
    means = fit.predict(zip(i, j, strict=True)).to_numpy() * (1 if family == "logit" else 0.1)
    variances = draws * means * (1 - means * (family == "logit"))
    telling = variances > 3
    errors = (total[i, j] - draws * means)[telling] / np.sqrt(variances[telling])
    assert abs(errors.mean()) < 0.3 and 0.8 < errors.std() < 1.2
    again = pcabm.simulate_from(fit)
    assert (again.directed, again.two_mode) == (network.directed, network.two_mode)
