"""Who is tied and how much: against statsmodels and brute force, and in every analysis."""

import io
import tracemalloc
from dataclasses import asdict, replace
from itertools import product

import brute
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from planted import amounts, ari
from scipy import sparse, stats
from scipy.special import logsumexp

import pcabm
from pcabm import export, plots
from pcabm.analysis.interpretation import effect_sentences, methods_paragraph
from pcabm.model.engine import priors
from pcabm.model.engine.chain import Chain, Model
from pcabm.model.preparation import prepare
from pcabm.model.settings import Inclusion

FORMS = ["undirected", "directed", "two-mode"]
TERMS = ["same(group)", "absdiff(age)", "pair(given)"]


def weighted(form, n=40, seed=0, gaps=0.03):
    network = brute.any_network(form, n, seed, spread=0.2, gaps=gaps)
    noise = np.random.default_rng(seed).lognormal(2, 1, (n, n))
    noise = noise if form == "directed" else noise * noise.T
    return replace(network, adjacency=sparse.csr_array(network.adjacency * noise))


def regressions(network, terms, labels, by_node):
    """statsmodels' model for each part."""
    glm, i, j = brute.any_glm(network, terms, labels, by_node)
    tied = glm.endog > 0
    tie = sm.GLM(1.0 * tied, glm.exog, sm.families.Poisson())
    return tie, sm.OLS(np.log(glm.endog[tied]), glm.exog[tied]), (i, j)


@pytest.mark.filterwarnings("ignore:.*rank")
@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_each_part_matches_statsmodels(form, corrected):
    network = weighted(form, 70 if form == "two-mode" else 40)
    model = {"family": "hurdle", "degree_corrected": corrected, "errors": "poisson"}
    fit = pcabm.fit(network, TERMS, method="search", **model)
    tie, amount, _ = regressions(network, TERMS, fit.labels, corrected)
    wanted = {"tie": tie.fit(), "amount": amount.fit()}
    assert list(fit.parts) == list(wanted) and fit.k == 2 * (1 + network.two_mode)
    for part, table in fit.parts.items():
        assert list(table.index) == TERMS
        np.testing.assert_allclose(table["estimate"], wanted[part].params[:3], atol=1e-5)
        np.testing.assert_allclose(table["std_error"], wanted[part].bse[:3], rtol=1e-4)
        both = fit.coefficients.loc[[f"{part}: {term}" for term in TERMS]]
        np.testing.assert_array_equal(both, table)
    modes = np.zeros(network.n_nodes) if network.modes is None else network.modes
    labels = np.log(fit.labels.groupby(modes).transform(lambda c: c.map(c.value_counts() / len(c))))
    whole = wanted["tie"].llf + wanted["amount"].llf - amount.endog.sum() + labels.sum()
    assert fit.log_likelihood == pytest.approx(whole, abs=1e-3)


def test_the_amounts_errors_are_the_sandwich_and_the_jackknife():
    network = weighted("undirected", 120)
    fit = pcabm.fit(network, TERMS, family="hurdle", method="search", errors="robust")
    tie, amount, (i, j) = regressions(network, TERMS, fit.labels, False)
    robust = amount.fit(cov_type="HC0").bse[:3]
    np.testing.assert_allclose(fit.parts["amount"]["std_error"], robust, rtol=1e-6)
    i, j, whole = i[tie.endog > 0], j[tie.endog > 0], amount.fit().params[:3]
    without = (~((i == node) | (j == node)) for node in range(120))
    shifts = [sm.OLS(amount.endog[m], amount.exog[m]).fit().params[:3] - whole for m in without]
    wanted = np.sqrt(np.maximum(np.square(shifts).sum(axis=0) - robust**2, robust**2))
    found = fit.with_errors("node").parts["amount"]["std_error"]
    np.testing.assert_allclose(found, wanted, rtol=0.03)


@pytest.mark.parametrize("form", FORMS)
def test_rates_and_predictions_are_those_of_the_two_regressions(form):
    network = weighted(form, 80, gaps=0)
    fit = pcabm.fit(network, ["absdiff(age)"], family="hurdle", method="search")
    tie, amount, (i, j) = regressions(network, ["absdiff(age)"], fit.labels, False)
    logs = amount.fit()
    medians, chances = np.exp(logs.predict(tie.exog)), tie.fit().mu
    wanted = np.minimum(chances, 1) * medians * np.exp(logs.scale / 2)
    np.testing.assert_allclose(fit.predict(zip(i, j, strict=True)), wanted, rtol=0.01)
    blocks = fit.labels.iloc[i[0]], fit.labels.iloc[j[0]]
    at_zero = medians[0] / np.exp(logs.params[0] * tie.exog[0, 0])
    assert fit.amount_rates.loc[blocks] == pytest.approx(at_zero)
    assert fit.amount_activity is None and pcabm.fit(network).amount_rates is None


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("form", FORMS)
def test_the_chain_has_the_posterior_of_normal_amounts(form):
    network = weighted(form, 9, 2, gaps=0)
    prepared = prepare(network, [], Inclusion(keep_isolates=True), family="hurdle")
    problem = prepared.problem.components[-1]
    (i, j), logs = problem.dyads.oriented(*problem.ties), np.log(problem.weights)
    scores, modes = (logs - logs.mean()) / logs.std(ddof=1), problem.dyads.modes

    def log_joint(labels):
        """Given a set's shape, its amounts are jointly normal."""
        a, b = labels[i], labels[j]
        blocks = a * 4 + b if network.directed else np.minimum(a, b) * 4 + np.maximum(a, b)
        total = 0
        for own in (own for own in (a == b, a != b) if own.any()):
            alike, common = blocks[own, None] == blocks[own], 1 / priors.MEAN_SHAPE
            covariances = (np.eye(own.sum()) + alike / shape + common for shape in priors.SHAPES)
            each = [stats.multivariate_normal.logpdf(scores[own], cov=c) for c in covariances]
            total += logsumexp(each + priors.LOG_SHAPE_PRIOR)
        return total + brute.label_prior(labels, modes)

    every = [np.array([0, *c]) + 2 * modes for c in product([0, 1], repeat=8)]
    every = np.array([labels for labels in every if len(set(labels)) == 2 * problem.dyads.n_modes])
    heights, rng = np.array(list(map(log_joint, every))), np.random.default_rng(0)
    model = Model(problem.parts(problem.unsplit_exposure(np.zeros(0))), [1.0])
    found = [Chain(model, labels, rng).log_joint for labels in (*every[::20], modes)]
    np.testing.assert_allclose(np.subtract(found[:-1], found[-1]), heights[::20] - log_joint(modes))
    chain, draws = Chain(model, every[heights.argmax()], rng), []
    for _ in range(4000):
        chain.sweep(10)
        draws.append(chain.labels)

    def together(partitions, weights=None):
        return np.average(partitions[:, :, None] == partitions[:, None], 0, weights)

    wanted = together(every, np.exp(heights - heights.max()))
    np.testing.assert_allclose(together(np.array(draws)), wanted, atol=0.04)


def test_a_node_with_one_freak_tie_is_not_taken_at_its_word():
    network = amounts(0, "amounts", n=60, k=1, activity=0.5)
    matrix = np.pad(network.adjacency.toarray(), (0, 1))
    matrix[0, 60] = matrix[60, 0] = 1000 * np.median(network.adjacency.data)
    fit = pcabm.fit(pcabm.Network.from_matrix(matrix), k=1, degree_corrected=True, family="hurdle")
    assert 1 < fit.amount_activity[60] < 10


def test_where_every_pair_is_tied_only_the_amounts_remain():
    network = amounts(0, "complete", n=60, effects=(0, 0.5))
    fit = pcabm.fit(network, "same(sex)", 1, degree_corrected=True, family="hurdle")
    assert list(fit.parts) == ["amount"] and fit.terms == ("amount: same(sex)",)
    assert fit.parts["amount"]["estimate"].item() == pytest.approx(0.5, abs=0.2)
    assert "only the part for the amounts remained" in methods_paragraph(fit)
    with pytest.raises(pcabm.CovariateError, match="every pair is"):
        pcabm.fit(network, "tie: same(sex)", family="hurdle")


def test_a_term_can_be_in_one_part_and_other_families_say_that_they_have_none():
    network = weighted("undirected")
    fit = pcabm.fit(network, ["same(group)", "amount: absdiff(age)"], 1, family="hurdle")
    assert [len(table) for table in fit.parts.values()] == [1, 2]
    assert fit.wald_test("same(group)").df == 2 and fit.wald_test("tie: same(group)").df == 1
    with pytest.raises(pcabm.CovariateError, match="family='hurdle'"):
        pcabm.fit(network, "amount: absdiff(age)")
    with pytest.raises(pcabm.FitError, match="all have the same weight"):
        pcabm.fit(pcabm.datasets.football(), family="hurdle")


def test_one_sentence_tells_of_both_parts():
    network = amounts(0, "amounts", k=1, effects=(0.75, 0.35))
    fit = pcabm.fit(network, "same(sex)", 1, degree_corrected=True, family="hurdle")
    likely, more = fit.coefficients["ratio"]
    assert list(effect_sentences(fit).values()) == [
        f"Pairs with the same sex are {likely:.1f} times as likely to be tied, and have "
        f"{more - 1:.0%} more where they are tied, other things equal."
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "kind"),
    [
        ("directed", "amounts"),
        ("two-mode", "amounts"),
        ("undirected", "complete"),
    ],
)
def test_every_analysis_and_export_runs(form, kind, tmp_path):
    network = amounts(1, kind, 48, 2, form, (0.7, 1.5))
    group = network.nodes["group"].to_numpy() % 2
    clear = network.adjacency * np.where(group[:, None] == group, 60, 1)
    network, terms = replace(network, adjacency=sparse.csr_array(clear)), ["same(sex)"]
    model = {"family": "auto", "degree_corrected": True}
    fit = pcabm.ladder(network, terms, **model).fit()
    assert (fit.family, max(fit.k_by_mode)) == ("hurdle", 2) and ari(fit) > 0.8
    choice = pcabm.choose_k(network, terms, 3, **model)
    assert choice.by_evidence == 2 and choice.table["loss"][2] < 0.95 * choice.table["loss"][1]
    for rule in ("evidence", "lasso"):
        assert pcabm.select_covariates(network, terms, rule=rule, **model).selected == terms
    assert pcabm.peel(network, terms, layers=1, **model).table["real"].all()
    assert pcabm.compare_methods(network, terms, **model).table("group")["ari"]["PCABM"] > 0.8
    hidden = pcabm.hide_attributes(network, terms, attributes="group", **model)
    assert network.two_mode or hidden.table["adjusted"].item() > 0.8
    assert pcabm.stability(fit, resamples=3).mean() > 0.9
    placebo = pcabm.placebo_test(fit, draws=10)
    assert placebo.p_values.shape[1] == 3 * len(fit.parts) and placebo.p_values.notna().all().all()
    drawn = pcabm.simulate_from(fit)
    assert drawn.n_ties == pytest.approx(network.n_ties, rel=0.2)
    assert pcabm.goodness_of_fit(fit, simulations=20).checks[-1].passed
    explained = pcabm.describe(fit).explained
    assert explained.sum() == pytest.approx(1) and explained["communities"] > 0.1
    assert plots.communities(fit, "adjusted").data and plots.forest(fit).data
    assert "Amount: same sex" in export.report(fit).decode()
    assert "Amount: same sex" in export.coefficients(fit, "tex").decode()
    assert list(pd.read_csv(io.BytesIO(export.coefficients(fit)))["term"]) == list(fit.terms)
    assert export.node_table(fit).filter(like="amount activity").shape[1] == 1 + network.directed
    assert "amount: same(sex)" in pcabm.regression_table({"A": fit}).index
    pcabm.Project(network, fit.settings, {"A": fit}).save(tmp_path / "amounts.pcabm")
    opened = pcabm.open_project(tmp_path / "amounts.pcabm").fits["A"]
    assert opened.summary() == fit.summary() == pcabm.fit(network, **asdict(fit.settings)).summary()
    assert (opened.family, opened.settings.family) == ("hurdle", "auto")
    pd.testing.assert_frame_equal(opened.amount_rates, fit.amount_rates)


def test_memory_grows_with_the_ties_and_not_the_pairs():
    n, rng = 12_000, np.random.default_rng(0)
    i, j = rng.integers(n, size=(2, 3 * n))
    ties = sparse.triu(sparse.csr_array((rng.lognormal(size=3 * n), (i, j)), (n, n)), 1)
    network = pcabm.Network.from_matrix(ties + ties.T, pd.DataFrame({"x": np.arange(n) % 3}))
    prepared = prepare(network, ["same(x)"], Inclusion(), True, "hurdle")
    tracemalloc.start()
    prepared.problem.parts(prepared.two_step().own.exposure)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n / 4
