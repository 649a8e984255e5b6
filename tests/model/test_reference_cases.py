"""Real networks with known answers."""

import pytest
from planted import ari, likeliest
from reference import CASES, case, needs_data

import pcabm
from pcabm.analysis.interpretation import methods_paragraph

pytestmark = needs_data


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


SLOW = ("flights", "email")


@pytest.mark.parametrize("name", SLOW)
def test_the_search_reaches_the_target_on_the_default_seed(name):
    network, expected = case(name)
    fit = likeliest(network, expected["covariates"], expected["k"])
    assert fit.log_likelihood >= expected["target_log_likelihood"]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in SLOW)) for name in CASES]
)
def test_the_search_reaches_the_target_on_nine_of_ten_seeds(name):
    network, expected = case(name)
    fits = [likeliest(network, expected["covariates"], expected["k"], seed=s) for s in range(10)]
    assert sum(fit.log_likelihood >= expected["target_log_likelihood"] for fit in fits) >= 9


def test_the_blogs_are_divided_by_leaning_as_well_as_at_the_best_known_partition():
    """About sixteen blogs link to both sides alike, and any of them may fall either way."""
    network, expected = case("political_blogs")
    for seed in range(10):
        peak = likeliest(network, expected["covariates"], seed=seed)
        # The best known value is recorded to one decimal.
        assert round(peak.log_likelihood, 1) >= expected["best_known_log_likelihood"]
        assert ari(peak, "leaning") == pytest.approx(expected["ari_at_best"], abs=0.01)
        fit = pcabm.fit(network, expected["covariates"], seed=seed)
        sure = fit.certainty.index[fit.certainty > 0.7]
        assert len(sure) > 1190 and fit.labels[sure].equals(peak.labels[sure])


def test_thousands_of_flights_on_a_route_do_not_count_as_thousands_of_ties():
    network, expected = case("flights")
    fit = pcabm.fit(network, expected["covariates"], "auto", degree_corrected=True)
    assert 1 < fit.k < 20 and "sampled under a hurdle model" in methods_paragraph(fit)
    assert any("family='hurdle'" in note and "suits" in note for note in fit.notes)
