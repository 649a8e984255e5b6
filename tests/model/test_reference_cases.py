"""Real networks with known answers."""

import brute
import pytest
from planted import ari, likeliest
from reference import CASES, case, needs_data

import pcabm
from pcabm.analysis.interpretation import methods_paragraph


@needs_data
@pytest.mark.parametrize("name", [name for name in CASES if name != "football"])
def test_two_step_estimates(name):
    network, expected = case(name)
    assert (network.n_nodes, network.n_ties) == (expected["nodes"], expected["ties"])
    fit = likeliest(network, expected["covariates"], k=1)
    robust = fit.with_errors("robust").two_step_coefficients
    for term, known in expected["two_step"].items():
        row = fit.two_step_coefficients.loc[term]
        assert row["estimate"] == pytest.approx(known["estimate"], abs=1e-4)
        # The known errors are rounded to six decimals, which for flights is three digits.
        assert row["std_error"] == pytest.approx(known["std_error"], rel=1e-3, abs=5e-7)
        if "robust_std_error" in known:
            assert robust.loc[term, "std_error"] == pytest.approx(known["robust_std_error"], 1e-3)
    assert (fit.error_warning is not None) == (name == "flights")


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("name", CASES)
def test_the_search_reaches_the_target(name):
    network, expected = case(name)
    fit = likeliest(network, expected["covariates"], expected["k"])
    assert fit.log_likelihood >= expected["target_log_likelihood"]
    if name == "political_blogs":
        # The best known value is recorded to one decimal.
        assert round(fit.log_likelihood, 1) >= expected["best_known_log_likelihood"]
        assert ari(fit, "leaning") == pytest.approx(expected["ari_at_best"], abs=0.01)


def test_the_search_finds_a_likelier_partition_than_the_football_conferences():
    football = pcabm.datasets.football()
    conferences = brute.log_likelihood(football, [], [], football.nodes["conference"])[0]
    fit = likeliest(football, k=12)
    assert fit.log_likelihood > conferences and ari(fit, "conference") > 0.8


def test_every_seed_divides_the_blogs_by_leaning_in_the_same_way():
    """About sixteen blogs link to both sides alike, and any of them may fall either way."""
    blogs, terms = pcabm.datasets.political_blogs(), ["logsum(degree)"]
    peaks = [likeliest(blogs, terms, seed=seed) for seed in range(3)]
    for seed, peak in enumerate(peaks):
        assert peak.log_likelihood == pytest.approx(peaks[0].log_likelihood, abs=0.1)
        assert ari(peak, "leaning") > 0.8
        fit = pcabm.fit(blogs, terms, seed=seed)
        sure = fit.certainty.index[fit.certainty > 0.7]
        assert len(sure) > 1190 and fit.labels[sure].equals(peak.labels[sure])


def test_thousands_of_flights_on_a_route_do_not_count_as_thousands_of_ties():
    distance = "logdistance(latitude, longitude)"
    fit = pcabm.fit(pcabm.datasets.flights(), distance, "auto", degree_corrected=True)
    assert 1 < fit.k < 20 and "sampled under a hurdle model" in methods_paragraph(fit)
    assert any("family='hurdle'" in note and "suits" in note for note in fit.notes)
