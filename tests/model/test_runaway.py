"""Estimates that have no maximum stop before they overflow."""

import brute
import numpy as np
import pandas as pd
import pytest

import pcabm
from pcabm.model.families import count_solver

TERMS = [
    *("same(a)", "same(b)", "absdiff(u)", "absdiff(v)"),
    *("sum(u)", "sum(v)", "sqdiff(w)", "logsum(w)"),
]


def fit_few_ties(seed, **options):
    """Up to eight terms, on about as many ties."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 16))
    ties = np.zeros((n, n))
    ties[tuple(rng.integers(n, size=(2, rng.integers(5, 20))))] = 1
    np.fill_diagonal(ties, 0)
    nodes = {"a": rng.choice(list("pq"), n), "b": rng.choice(list("pqr"), n)}
    nodes |= {"u": rng.normal(size=n), "v": rng.integers(5, size=n), "w": rng.lognormal(size=n)}
    network = pcabm.Network.from_matrix(np.maximum(ties, ties.T), pd.DataFrame(nodes))
    terms = rng.choice(TERMS, rng.integers(3, 9), replace=False).tolist()
    return pcabm.fit(network, terms, **options)


def assert_finite(fit):
    assert np.isfinite([fit.log_likelihood, fit.evidence]).all()
    for table in (fit.coefficients, fit.two_step_coefficients):
        assert np.isfinite(table[["estimate", "std_error"]]).all(axis=None)
    assert np.isfinite(fit.block_rates).all(axis=None)
    np.testing.assert_allclose(fit.memberships.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (209, {"k": 1, "degree_corrected": True}),
        (167, {"k": 3, "degree_corrected": True, "keep_isolates": True}),
        (94, {"k": 3}),
    ],
    ids=["activities drift", "squares overflow", "a block's exposure cancels"],
)
def test_many_terms_on_few_ties_give_finite_numbers(seed, options):
    """This holds at any seed. Each of these gives a network that runs away in its own manner."""
    assert_finite(fit_few_ties(seed, **options))


def test_an_overflow_that_gets_through_has_a_message(monkeypatch):
    monkeypatch.setattr(count_solver, "_HUGE", np.inf)
    refusal = pytest.raises(pcabm.CovariateError, match=r"too few ties.*Remove some terms")
    with np.errstate(all="ignore"), refusal:
        fit_few_ties(167, k=3, degree_corrected=True, keep_isolates=True)


def test_an_extreme_value_that_activity_must_offset_is_reported():
    network = brute.random_network()
    grades = network.nodes["grade"].mask(network.nodes.index == 0, 300)
    terms = ["absdiff(grade)", "same(group)"]
    fit = pcabm.fit(network.with_attribute("grade", grades), terms, degree_corrected=True)
    assert_finite(fit)
    assert "Look for extreme values" in " ".join(fit.notes)
