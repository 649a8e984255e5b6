"""The ways of working that large networks take, tried on small ones."""

import brute
import numpy as np
import pytest
from planted import attendance, cycle

import pcabm
from pcabm.model.design import tie_matrix
from pcabm.model.estimation import problem as problems

FORMS = {
    "undirected": (lambda: brute.random_network(120), ["absdiff(age)", "logsum(size)"], 3),
    "directed": (lambda: cycle(0), ["logsum(degree)"], 3),
    "two-mode": (lambda: attendance(0), [], (2, 3)),
}


@pytest.mark.parametrize("form", FORMS)
def test_parts_change_only_rounding_and_threads_change_nothing(monkeypatch, form):
    make, terms, k = FORMS[form]

    def fit():
        return pcabm.fit(make(), terms, k, errors="node", method="pl")

    whole, fits = fit(), []
    monkeypatch.setattr(tie_matrix, "_BAND_ENTRIES", 20)
    monkeypatch.setattr(problems, "_PART_TIES", 200)
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        fits.append(fit())
    one, three = fits
    assert one.coefficients.equals(three.coefficients) and one.memberships.equals(three.memberships)
    assert one.labels.equals(whole.labels) and one.dispersion == pytest.approx(whole.dispersion)
    np.testing.assert_allclose(one.coefficients, whole.coefficients, rtol=1e-7)
