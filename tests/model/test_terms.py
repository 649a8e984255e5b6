"""Interactions, logarithms of pair values, offsets, and two-way clustered errors."""

from dataclasses import replace

import brute
import numpy as np
import pytest
import statsmodels.api as sm
from planted import likeliest
from reference import ROOT
from scipy import stats
from statsmodels.stats.sandwich_covariance import cov_cluster_2groups

import pcabm
from pcabm.analysis.interpretation import effect_sentences, methods_paragraph
from pcabm.covariates.spelling import in_words, parse_term, spell
from pcabm.pairs import PairValues

FORMS = ["undirected", "directed", "two-mode"]


def with_given(network, change):
    given = network.pairs["given"]
    return replace(network, pairs={"given": PairValues(change(given.values.copy()), given.covered)})


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("family", ["poisson", "logit"])
@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_interactions_logarithms_and_offsets_match_statsmodels(form, corrected, family):
    network = brute.any_network(form, 50, binary=family == "logit", gaps=0.03)
    other = "sum(size)" if form == "undirected" else "sender(size)"
    main = ["same(group)", "absdiff(grade)"]
    terms = [*main, ":".join(main), f"same(group):{other}"]
    model = {"degree_corrected": corrected, "family": family, "errors": "poisson"}
    for last in ("logpair(given)", "offset(given)"):
        fit = likeliest(network, [*terms, last], **model)
        glm, i, j = brute.any_glm(network, [*main, other], fit.labels, corrected, family)
        (same, gap, size), rest = glm.exog.T[:3], glm.exog[:, 3:]
        logs = np.log(network.pairs["given"].values[i, j])
        columns = [same, gap, same * gap, same * size, *[logs] * (last == "logpair(given)")]
        offset = logs if last == "offset(given)" else None
        wanted = sm.GLM(glm.endog, np.column_stack([*columns, rest]), glm.family, offset).fit()
        table = fit.coefficients
        assert list(table.index) == [*terms, last][: len(columns)] == list(fit.terms)
        np.testing.assert_allclose(table["estimate"], wanted.params[: len(table)], atol=2e-4)
        np.testing.assert_allclose(table["std_error"], wanted.bse[: len(table)], rtol=1e-3)
        np.testing.assert_allclose(fit.predict(zip(i, j, strict=True)), wanted.mu, atol=2e-3)


def test_an_interaction_is_spelt_worded_and_expanded():
    network = brute.random_network()
    term = parse_term("Same(group) : absdiff(grade)", network)
    assert spell(term, network) == "same(group):absdiff(grade)"
    said = in_words("See same(group):absdiff(grade), or same(group): no more.", network)
    assert said == "See “Same group × gap in grade”, or “Same group”: no more."
    fit = pcabm.fit(network, ["absdiff(grade)", "both(group):absdiff(grade)"], 1)
    assert fit.terms[1:] == tuple(f"both(group={level}):absdiff(grade)" for level in "abc")
    assert fit.wald_test("both(group):absdiff(grade)").df == 3
    assert "without both(group)" in fit.notes[0]
    assert "only where both with group a" in effect_sentences(fit)["absdiff(grade)"]
    sentence = effect_sentences(fit)[fit.terms[1]]
    assert f"multiplies the tie rate by {fit.coefficients['rate_ratio'].iloc[1]:.2f}" in sentence


def test_a_name_that_looks_like_an_interaction_is_still_a_name():
    network = brute.random_network()
    network = network.with_attribute("a):same(b", network.nodes["group"])
    assert parse_term("same(a):same(b)", network).columns == ("a):same(b",)
    assert len(parse_term("same(a):same(b):absdiff(age)", network).factors) == 2


def test_nodes_that_lack_a_factors_number_are_left_out():
    network = brute.random_network()
    network = network.with_attribute("age", network.nodes["age"].iloc[5:])
    assert pcabm.fit(network, "same(group):absdiff(age)", 1).labels.isna().sum() == 5


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("same(group)*absdiff(grade)", "with a colon, as same.group.:absdiff.grade."),
        ("same(group):absdiff(grad)", "no attribute 'grad'. Did you mean 'grade'"),
        ("same(group):grade", "as in same.sex.:absdiff.age."),
        ("group:grade", "as in same.sex.:absdiff.age."),
        ("same(group):offset(given)", "has no coefficient"),
        ("offset(age)", "no pair covariate 'age'"),
    ],
)
def test_a_wrong_term_gets_its_cause_and_its_fix(term, message):
    with pytest.raises(pcabm.CovariateError, match=message):
        pcabm.fit(brute.random_network(), term)


def test_pairs_that_were_never_observed_together_are_left_out():
    def unseen(values):
        values[:4, 4:20] = values[4:20, :4] = 0
        return values

    network = with_given(brute.random_network(), unseen)
    fit = pcabm.fit(network, ["offset(given)", "same(group)"], degree_corrected=True)
    assert "Left 64 pairs out" in fit.notes[0] and "exposure is 0" in fit.notes[0]
    assert fit.predict([(0, 5), (0, 30)]).isna().tolist() == [True, False]
    assert "coefficient fixed at 1" in methods_paragraph(fit)
    for rule in ("evidence", "lasso"):
        found = pcabm.select_covariates(network, ["offset(given)", "same(group)"], rule=rule)
        assert found.selected == ["offset(given)"]
    with pytest.raises(pcabm.CovariateError, match=r"0 for 64 pairs. Use logpair\(given\+1\)"):
        pcabm.fit(network, "logpair(given)")
    with pytest.raises(pcabm.CovariateError, match="negative"):
        pcabm.fit(with_given(network, np.negative), "offset(given)")


@pytest.mark.parametrize("family", ["poisson", "hurdle"])
def test_an_exposure_that_comes_in_groups_makes_no_communities(family):
    rng, shift = np.random.default_rng(0), np.arange(80) % 2
    hours = np.triu(np.where(shift[:, None] == shift, 40, 8) * rng.uniform(0.5, 2, (80, 80)), 1)
    ties = rng.poisson(hours / 4) if family == "poisson" else hours * rng.lognormal(size=(80, 80))
    network = pcabm.Network.from_matrix(ties + ties.T, pairs={"hours": hours + hours.T})
    model = {"k": "auto", "degree_corrected": True, "family": family}
    assert pcabm.fit(network, **model).k == 2
    fit = pcabm.fit(network, "offset(hours)", **model)
    assert fit.k == 1 and fit.terms == () and "Pairwise" in fit.summary()


@pytest.mark.parametrize("family", ["poisson", "logit", "hurdle"])
@pytest.mark.parametrize("form", FORMS)
def test_two_way_errors_match_statsmodels(form, family):
    network = brute.any_network(form, 50, binary=family == "logit", spread=0.5)
    terms = ["same(group)", "absdiff(grade)"]
    model = {"degree_corrected": family == "poisson", "family": family, "errors": "two-way"}
    fit = likeliest(network, terms, **model)
    kind = "logit" if family == "logit" else "poisson"
    glm, i, j = brute.any_glm(network, terms, fit.labels, family == "poisson", kind)
    if family == "hurdle":
        tied = glm.endog > 0
        glm, i, j = sm.OLS(np.log(glm.endog[tied]), glm.exog[tied]), i[tied], j[tied]
    found, table = glm.fit(), fit.parts["amount" if family == "hurdle" else "tie"]
    if form == "undirected":  # Two pairs go together if they share a node at either end.
        shared = np.eye(50)[i] + np.eye(50)[j]
        residuals = glm.endog - found.fittedvalues
        scores = (glm.exog * residuals[:, None]) @ found.normalized_cov_params[:, :2]
        covariance = scores.T @ (shared @ shared.T > 0) @ scores
    else:
        covariance = cov_cluster_2groups(found, i, j, use_correction=False)[0]
    clusters = 20 if form == "two-mode" else 50
    errors = np.sqrt(np.diag(covariance)[:2] * clusters / (clusters - 1))
    np.testing.assert_allclose(table["std_error"], errors, rtol=1e-3)
    np.testing.assert_allclose(table["p_value"], 2 * stats.t.sf(abs(table["t"]), clusters - 1))


def test_a_fit_of_an_earlier_release_says_that_it_lacks_two_way_errors():
    project = pcabm.open_project(ROOT / "tests" / "fixtures" / "version_2_marked.pcabm")
    with pytest.raises(pcabm.FitError, match="Fit the model again"):
        next(iter(project.fits.values())).with_errors("two-way")
