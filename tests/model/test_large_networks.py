"""The ways of working that large networks take, tried on small ones."""

import brute
import numpy as np
import pytest
from planted import attendance, cycle

import pcabm
from pcabm.model.design import tie_matrix
from pcabm.model.estimation import problem as problems
from pcabm.model.preparation import prepare
from pcabm.model.search import tuning
from pcabm.model.search.partition import Partition
from pcabm.model.settings import Inclusion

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


@pytest.mark.parametrize("form", FORMS)
def test_sums_that_are_updated_after_moves_match_dense_ones(monkeypatch, form):
    monkeypatch.setattr(tuning, "INCREMENTAL_WORK", 0)
    make, terms, _ = FORMS[form]
    problem, rng = prepare(make(), terms, Inclusion()).problem, np.random.default_rng(0)
    exposure = problem.design.exposure(rng.normal(size=len(terms)))
    partition = Partition(problem, exposure, rng.integers(4, size=problem.n), 4)
    for _ in range(3):
        partition = partition.after(rng.permutation(problem.n)[:10], rng.integers(4, size=10))
    assert partition._ties._update is not None
    members = np.eye(4)[partition.labels]
    for dense, by_node, table in [
        (problem.adjacency.toarray(), partition.node_observed, partition.observed),
        (exposure @ np.eye(problem.design.n), partition.node_expected, partition.expected),
    ]:
        sums = (dense @ problem.dyads.at_ends(members)).reshape(-1, problem.n, 4)
        np.testing.assert_allclose(by_node, sums, atol=1e-9)
        np.testing.assert_allclose(table, members.T @ sums, atol=1e-9)
