"""The ways of working that large networks take, tried on small ones."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from planted import attendance, cycle

import pcabm
from pcabm.model.design import tie_matrix
from pcabm.model.estimation import ties as problems
from pcabm.model.families import listed_sums

FORMS = {
    "undirected": (lambda: brute.random_network(120), ["absdiff(age)", "logsum(size)"], 3),
    "directed": (lambda: cycle(0), ["logsum(degree)"], 3),
    "two-mode": (lambda: attendance(0), [], (2, 3)),
}


@pytest.mark.parametrize("family", ["poisson", "logit"])
@pytest.mark.parametrize("form", FORMS)
def test_parts_change_only_rounding_and_threads_change_nothing(monkeypatch, form, family):
    make, terms, k = FORMS[form]
    network = make()
    if family == "logit":
        network = replace(network, adjacency=network.adjacency.sign())

    def fit():
        return pcabm.fit(network, terms, k, errors="node", method="pl", family=family)

    whole, fits = fit(), []
    monkeypatch.setattr(tie_matrix, "_BAND_ENTRIES", 20)
    monkeypatch.setattr(tie_matrix, "_CACHE_BYTES", 20)
    monkeypatch.setattr(listed_sums, "_STRETCH_PAIRS", 1000)
    monkeypatch.setattr(problems, "_PART_TIES", 200)
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        fits.append(fit())
    one, three = fits
    assert one.coefficients.equals(three.coefficients) and one.memberships.equals(three.memberships)
    assert one.labels.equals(whole.labels) and one.dispersion == pytest.approx(whole.dispersion)
    np.testing.assert_allclose(one.coefficients, whole.coefficients, rtol=1e-7)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("form", FORMS)
def test_automatic_k_is_the_same_when_products_are_made_in_bands(monkeypatch, form):
    make, terms, _ = FORMS[form]
    whole = pcabm.fit(make(), terms, "auto")
    monkeypatch.setattr(tie_matrix, "_BAND_ENTRIES", 1)
    monkeypatch.setattr(tie_matrix, "_MOST_BANDS", 2)
    monkeypatch.setattr(tie_matrix, "_CACHE_BYTES", 20)
    assert pcabm.fit(make(), terms, "auto").labels.equals(whole.labels)
