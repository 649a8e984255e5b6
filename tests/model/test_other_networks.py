"""What is found in directed, two-mode and yes-or-no networks, and what is said about it."""

from dataclasses import replace

import brute
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from bounds import assert_seldom_significant, most
from planted import ari, attendance, cycle, formless, school_class
from reference import DATA, needs_data
from scipy import sparse

import pcabm
from pcabm.analysis.checks.tie_rates import rates_to_plot
from pcabm.analysis.interpretation import effect_sentences, methods_paragraph
from pcabm.covariates.spelling import parse_term
from pcabm.model.families.logit import LogitProblem
from pcabm.model.results.state import fitted_state

MODELS = [{"family": f, "degree_corrected": d} for f in ("poisson", "logit") for d in (False, True)]


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_groups_that_show_only_in_direction_are_found(model):
    network = cycle(0, spread=0.3 * model["degree_corrected"])
    fit = pcabm.fit(network, k=3, **model)
    assert ari(fit) > 0.9 and pcabm.fit(network, k="auto", **model).k == 3
    rates = fit.relative_rates.to_numpy()
    assert (abs(np.log(rates / rates.T))[~np.eye(3, dtype=bool)] > 1.5).all()
    folded = pcabm.Network.from_matrix(network.adjacency, network.nodes)
    assert ari(pcabm.fit(folded, k=3, **model)) < 0.1


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize(("returned", "n"), [(0.6, 150), (1, 150), (None, 40)])
def test_returned_ties_are_not_taken_for_communities(model, returned, n):
    assert pcabm.fit(formless(0, returned, n), k="auto", **model).k == 1


def test_returned_ties_are_not_taken_for_a_layer():
    assert not pcabm.peel(formless(0, 1), layers=1, degree_corrected=True).table["real"].any()


@pytest.mark.parametrize("family", ["poisson", "logit"])
def test_listing_each_tie_both_ways_adds_little_evidence(family):
    plain = school_class(0, effect=3, n=40)
    doubled = pcabm.Network.from_matrix(plain.adjacency, plain.nodes, directed=True)
    once, twice = (pcabm.fit(net, "same(sex)", "auto", family=family) for net in (plain, doubled))
    assert once.k == twice.k == 2 and twice.evidence == pytest.approx(once.evidence, abs=3)


@pytest.mark.parametrize("family", ["poisson", "logit"])
def test_a_tie_is_hidden_together_with_the_tie_back(family):
    problem = fitted_state(pcabm.fit(formless(0, 1, 40), k=1, family=family))[0]
    for part, share in zip(problem.thinned(0.8, np.random.default_rng(0)), (0.8, 0.2), strict=True):
        ties = problem.dyads.adjacency(part.ties, part.weights)
        assert (ties != ties.T).nnz == 0
        assert ties.nnz / len(problem.weights) == pytest.approx(share, abs=0.01)


def test_two_mode_fits_compare_alike_in_either_order():
    none, some, more = (pcabm.fit(attendance(0), k=k) for k in (1, (2, 1), (2, 3)))
    assert pcabm.compare(none, more).ari == pcabm.compare(more, none).ari == 0
    assert pcabm.compare(some, more).ari == pcabm.compare(more, some).ari < 0.7
    assert pcabm.compare(none, none).ari == pcabm.compare(more, more).ari == 1


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("k", [2, "auto"])
def test_reversing_every_tie_swaps_sender_and_receiver(model, k):
    network = brute.any_network("directed", 50, 3, model["family"] == "logit", spread=0.3)
    terms = ["same(group)", "sender(age)", "receiver(size)", "sender(gappy)", "factor(group)"]
    swapped = [
        term.replace("sender", "#").replace("receiver", "sender").replace("#", "receiver")
        for term in terms
    ]
    there = pcabm.fit(network, terms, k, **model)
    back = pcabm.fit(replace(network, adjacency=network.adjacency.T.tocsr()), swapped, k, **model)
    assert there.labels.equals(back.labels)
    assert (there.log_likelihood, there.evidence) == pytest.approx(
        (back.log_likelihood, back.evidence), abs=0.01
    )
    for errors in ("poisson", "robust", "node"):
        tables = (fit.with_errors(errors).coefficients for fit in (there, back))
        np.testing.assert_allclose(*tables, rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(there.block_rates, back.block_rates.T, rtol=1e-3)
    if model["degree_corrected"]:
        np.testing.assert_allclose(there.activity["sending"], back.activity["receiving"], rtol=1e-3)


def test_errors_allow_for_returned_ties():
    """With every tie returned, the two directions say no more than the undirected network."""
    plain = brute.random_network(50)
    both, terms = replace(plain, directed=True), ["absdiff(grade)", "same(group)"]
    one, two = (pcabm.fit(network, terms, 1) for network in (plain, both))
    for errors, ratio in (("poisson", 0.5**0.5), ("robust", 1), ("node", 1)):
        first, second = (fit.with_errors(errors).coefficients["std_error"] for fit in (one, two))
        np.testing.assert_allclose(second, ratio * first, rtol=1e-6)
    assert "Use robust errors" in two.error_warning


def test_directed_blogs_follow_leaning():
    network = pcabm.datasets.political_blogs(directed=True, largest_component=False)
    assert ari(pcabm.fit(network, degree_corrected=True), "leaning") >= 0.78


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "draws"),
    [
        (lambda: pcabm.datasets.class_survey(directed=True), 30),
        pytest.param(
            lambda: pcabm.read_network(
                DATA / "files" / "Friendship-network_data_2013.csv.gz", directed=True
            ),
            100,
            marks=needs_data,
        ),
    ],
    ids=["simulated", "high school"],
)
def test_made_up_attributes_earn_no_stars_in_nominations(make, draws):
    assert_seldom_significant(
        pcabm.placebo_test(pcabm.fit(make(), degree_corrected=True), draws=draws)
    )


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_each_mode_gets_its_own_communities(model):
    network = attendance(0, spread=0.3 * model["degree_corrected"])
    fit = pcabm.fit(network, k=(2, 3), **model)
    assert ari(fit) > 0.9 and (fit.k, fit.k_by_mode) == (5, (2, 3))
    assert fit.labels.groupby(network.modes).agg(set).tolist() == [{1, 2}, {3, 4, 5}]
    assert [list(axis) for axis in fit.block_rates.axes] == [[1, 2], [3, 4, 5]]
    assert not fit.memberships.loc[network.modes == 1, 3:].any(axis=None)
    np.testing.assert_allclose(fit.memberships.sum(axis=1), 1)
    assert pcabm.fit(network, k="auto", **model).k_by_mode == (2, 3)
    assert pcabm.fit(network, k=2, **model).k_by_mode == (2, 2)


@pytest.mark.parametrize("method", ["search", "pl", "scwa", "ladder"])
def test_the_order_of_the_nodes_need_not_follow_the_modes(method):
    network = attendance(1)
    order = np.random.default_rng(0).permutation(network.n_nodes)
    parts = network.adjacency[order][:, order], network.nodes.iloc[order]
    fit = pcabm.fit(pcabm.Network(*parts, modes=network.modes), k=(2, 3), method=method)
    assert pcabm.compare(fit, pcabm.fit(network, k=(2, 3), method=method)).ari > 0.9
    assert set(fit.labels[network.modes.iloc[order] == 2]) == {3, 4, 5}


def test_the_southern_women_split_as_most_studies_have_it():
    """In Freeman's (2003) review, the consensus is women 1 to 9 against 10 to 18."""
    network = pcabm.Network.from_networkx(nx.davis_southern_women_graph(), two_mode=True)
    labels = pcabm.fit(network, k=(2, 3), family="logit", degree_corrected=True).labels.to_numpy()
    assert len(set(labels[:7])) == len(set(labels[10:15])) == 1 and labels[0] != labels[10]


def test_nodes_without_ties_stay_in_their_mode():
    table = attendance(0, 40, 18).adjacency.toarray()[:40, 40:]
    table[0], table[:, 0] = 0, 0
    network = pcabm.Network.from_matrix(table, two_mode=True)
    for model in MODELS:
        fit = pcabm.fit(network, keep_isolates=True, **model)
        assert fit.labels[0] <= fit.k_by_mode[0] < fit.labels[40]
        np.testing.assert_allclose(fit.memberships.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("form", "terms", "options", "words"),
    [
        ("undirected", "sender(age)", {}, "no direction"),
        ("undirected", "higher(age)", {}, "Read the network as directed"),
        ("undirected", (), {"k": (2, 3)}, "this network has one"),
        ("undirected", (), {"family": "logit"}, "these have weights"),
        ("two-mode", "absdiff(own)", {}, "only one mode has own"),
        ("two-mode", "receiver(own)", {}, r"Use sender\(own\)"),
        ("two-mode", (), {"k": (2, 17)}, "16 nodes that can be fitted in mode 2"),
        ("directed", ["sender(age)", "receiver(age)", "sum(age)"], {}, "the same information"),
        ("directed", "higher(group)", {}, "must hold numbers"),
    ],
)
def test_a_combination_that_makes_no_sense_says_why(form, terms, options, words):
    with pytest.raises(pcabm.PCABMError, match=words):
        pcabm.fit(brute.any_network(form), terms, **options)


def test_classes_of_thirty_are_split_as_yes_or_no_ties():
    """benchmarks/other_networks.py measures how often fainter groups are found."""
    for seed in range(4):
        fit = pcabm.fit(school_class(seed, effect=3), "same(sex)", "auto", family="logit")
        assert fit.k == 2 and ari(fit) > 0.85


@pytest.mark.slow
def test_classes_of_thirty_without_groups_are_seldom_split():
    formless = (school_class(seed, effect=0) for seed in range(20))
    ks = np.array([pcabm.fit(n, "same(sex)", "auto", family="logit").k for n in formless])
    assert (ks > 1).sum() <= most(len(ks), 0.05)


def test_the_logit_model_speaks_of_odds():
    fit = pcabm.fit(school_class(0), "same(sex)", family="logit")
    row = fit.coefficients.iloc[0]
    assert row["odds_ratio"] == pytest.approx(np.exp(row["estimate"])) and "rate_ratio" not in row
    assert f"{row['odds_ratio']:.1f} times the odds" in effect_sentences(fit)["same(sex)"]
    for text in (fit.summary(), methods_paragraph(fit)):
        assert "log odds ratios" in text and "Poisson" not in text


def test_a_node_tied_to_everybody_or_nobody_has_a_finite_activity():
    table = school_class(0).adjacency.toarray()
    table[0], table[1] = 1, 0
    network = pcabm.Network.from_matrix(table, school_class(0).nodes, directed=True)
    fit = pcabm.fit(network, "same(sex)", family="logit", degree_corrected=True)
    assert np.isfinite(fit.activity).all(axis=None) and fit.coefficients["t"].iloc[0] > 3
    expected = fit.predict([(0, 5), (1, 5)])
    assert expected.iloc[0] > 0.99 and expected.iloc[1] < 0.01


def test_an_odds_ratio_that_is_infinite_or_absorbed_is_named():
    network = school_class(0)
    inside = network.nodes["sex"].to_numpy()
    whole = np.maximum(network.adjacency.toarray(), inside[:, None] == inside)
    with pytest.raises(pcabm.CovariateError, match="every pair is tied"):
        pcabm.fit(pcabm.Network.from_matrix(whole, network.nodes), "same(sex)", family="logit")
    clear = brute.two_groups(40, 0.8, 0.1, 0)
    clear = clear.with_attribute("x", pd.Series(np.arange(40) % 3))
    for method in ("posterior", "search"):
        fit = pcabm.fit(clear, ["sum(group)", "same(x)"], family="logit", method=method)
        assert list(fit.not_estimable) == ["sum(group)"]
    wanted = brute.any_glm(clear, ["same(x)"], fit.labels, family="logit")[0].fit()
    np.testing.assert_allclose(
        fit.coefficients.iloc[0, :2], [wanted.params[0], wanted.bse[0]], 1e-3
    )


def test_a_large_network_is_refused_with_the_alternative():
    ring = pcabm.Network.from_matrix(sparse.eye_array(200_000, k=1))
    with pytest.raises(pcabm.FitError, match=r"limit of 2,500 nodes.*family='poisson'"):
        pcabm.fit(ring, family="logit")


def test_the_logit_model_is_proposed_only_where_it_matters():
    assert "too dense" in LogitProblem.proposal(school_class(0))
    assert (
        LogitProblem.proposal(pcabm.datasets.school())
        is LogitProblem.proposal(pcabm.datasets.karate())
        is None
    )
    cliques = pcabm.Network.from_networkx(nx.connected_caveman_graph(20, 5))
    assert LogitProblem.proposal(cliques) is None
    assert "that hold most of the ties" in LogitProblem.proposal(
        cliques, pd.Series(np.arange(100) // 5)
    )


def test_levels_are_compared_with_a_named_reference():
    network = brute.any_network("directed")
    fit = pcabm.fit(network, ["factor(gappy)", "sender(group)", "receiver(age)", "higher(grade)"])
    assert fit.terms[:5] == (
        *("factor(gappy=y)", "factor(gappy=z)", "factor(gappy=(missing))"),
        *("sender(group=b)", "sender(group=c)"),
    )
    said = effect_sentences(fit)
    assert "A sender with group b multiplies" in said["sender(group=b)"]
    assert "against one with group a" in said["sender(group=b)"]
    assert "against one with gappy x" in said["factor(gappy=(missing))"]
    assert (
        "the receiver's age by" in said["receiver(age)"]
        and "higher in grade" in said["higher(grade)"]
    )
    assert fit.wald_test("factor(gappy)").terms == fit.terms[:3]
    assert "any of the 2 rows of sender(group) has an effect" in fit.summary()

    shown = rates_to_plot(network, parse_term("sender(group)", network)).set_index("level")["rate"]
    sent = pd.Series(network.adjacency.sum(axis=1)).groupby(network.nodes["group"]).mean()
    np.testing.assert_allclose(shown, sent / 39)


def test_modes_with_their_own_levels_each_get_a_reference():
    network = attendance(0)
    assert pcabm.fit(network, "factor(group)", 1).terms == tuple(
        f"factor(group={v})" for v in (1, 3, 4)
    )


def test_rows_from_different_fits_have_no_covariance():
    fit = pcabm.fit(brute.random_network(), ["same(group)", "factor(group)"], degree_corrected=True)
    covariance = fit.cov_params()
    np.testing.assert_allclose(np.diag(covariance) ** 0.5, fit.coefficients["std_error"])
    assert covariance.iloc[0, 1:].isna().all() and covariance.iloc[1:, 1:].notna().all(axis=None)
    assert fit.wald_test("same(group)").p_value == pytest.approx(
        fit.coefficients["p_value"].iloc[0]
    )
    with pytest.raises(pcabm.CovariateError, match="Test them separately"):
        fit.wald_test(["same(group)", "factor(group)"])
    with pytest.raises(pcabm.CovariateError, match="not in the model"):
        fit.wald_test("same(room)")


def test_expected_ties_are_missing_where_they_have_no_meaning():
    table = brute.random_network(20).adjacency.toarray()
    table[0], table[:, 0] = 0, 0
    given = np.random.default_rng(0).normal(size=(20, 20))
    given[3, 4] = given[4, 3] = table[5, 6] = table[6, 5] = np.nan
    network = pcabm.Network.from_matrix(table, pairs={"given": given})
    fit = pcabm.fit(network, "pair(given)", missing_pairs="omit")
    expected = fit.predict(pd.DataFrame([(0, 1), (2, 2), (4, 3), (5, 6), (6, 5)]))
    assert expected.isna().tolist() == [True, True, True, False, False]
    assert expected[5, 6] == expected[6, 5] > 0
    with pytest.raises(pcabm.DataError, match="no node '99'"):
        fit.predict([(1, 99)])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", [117, 152, 337, 415, 687])
def test_coefficients_that_run_away_in_tiny_networks_end_in_a_fit_or_a_message(seed):
    """This holds at any seed. These give networks in which a coefficient has no maximum."""
    rng = np.random.default_rng(seed)
    n, density = rng.integers(4, 12), rng.choice([0.15, 0.5, 0.9, 1])
    columns = rng.integers(2, size=n), rng.normal(size=n), rng.integers(3, size=n)
    nodes, ties = pd.DataFrame(dict(zip("gxh", columns, strict=True))), rng.random((n, n)) < density
    ties = columns[0][:, None] == columns[0] if rng.random() < 0.3 else ties
    directed, two_mode = seed % 3 == 1, seed % 3 == 2
    ties = ties if directed else ties[: n // 2, n // 2 :] if two_mode else np.triu(ties, 1)
    network = pcabm.Network.from_matrix(ties, nodes, directed=directed, two_mode=two_mode)
    terms = ["same(g)", "absdiff(x)", "mixing(h)", "same(h)"]
    terms = list(rng.choice(terms, rng.integers(1, 3), replace=False))
    try:
        fit = pcabm.fit(network, terms, "auto", degree_corrected=True, family="logit")
    except pcabm.CovariateError as error:
        assert "cannot be estimated" in str(error)
    else:
        assert np.isfinite([fit.evidence, fit.log_likelihood, *fit.memberships.iloc[0]]).all()
