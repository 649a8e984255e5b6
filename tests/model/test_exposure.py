"""The exposure class against a dense matrix."""

import tracemalloc
from dataclasses import replace

import brute
import numpy as np
import pytest
from scipy import sparse

import pcabm
from pcabm.model.design import kernels
from pcabm.model.design.blocks import Blocks
from pcabm.model.preparation import prepare
from pcabm.model.settings import Inclusion

TERMS = [
    "same(group)",
    "same(gappy)",
    "both(group=b)",
    "absdiff(grade)",
    "absdiff(age)",
    "sqdiff(age)",
    "logsum(size)",
    "logsum(calls+1)",
    "logsum(degree+1)",
    "sum(age)",
    "logdistance(lat, lon)",
    "pair(given)",
]


def check_against_dense(network, terms, seed, omitted=None):
    rng = np.random.default_rng(seed)
    design = prepare(network, terms, Inclusion(keep_isolates=True)).problem.design
    n, gamma = network.n_nodes, rng.normal(0, 1.5, len(terms))
    z = np.array([brute.term_matrix(term, network) for term in terms])
    z = (z - design.centre[:, None, None]) / design.scale[:, None, None]
    dense = np.exp(np.tensordot(gamma, z, 1)) * (1 - np.eye(n))
    activity = rng.lognormal(0, 0.5, n) if seed % 2 else None
    if activity is not None:
        dense *= np.outer(activity, activity)
    if omitted is not None:
        dense[omitted] = 0
    exposure, vectors = design.exposure(gamma, activity), rng.normal(size=(n, 3))
    labels = rng.integers(3, size=n)
    members = np.eye(3)[labels]

    def close(actual, expected):
        np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-10 * dense.sum())

    close(exposure @ vectors, dense @ vectors)
    moments = Blocks(exposure, labels, 3).moments()
    close(moments.total, members.T @ dense @ members)
    close(moments.first, members.T @ (dense * z) @ members)
    close(moments.second, members.T @ (dense * z * z[:, None]) @ members)
    blocks, table = Blocks(exposure, labels, 3), rng.random((3, 3))
    rates = table[labels][:, labels]
    close(blocks.totals(), members.T @ dense @ members)
    close(blocks.node_sums(table), (rates * dense).sum(1))
    ((by_node, by_block),) = blocks.products(table, [vectors[:, 0]])
    close(by_node, (rates * dense) @ vectors[:, 0])
    close(by_block, members.T @ (dense * vectors[:, 0]) @ members)
    if not design.additive:
        close(blocks.term_sums(table), (rates * dense * z).sum(2))
    return design


@pytest.mark.parametrize("term", TERMS)
def test_each_kind_of_term(term):
    check_against_dense(brute.random_network(), [term], seed=1)


@pytest.mark.parametrize("seed", range(15))
def test_random_mixtures_of_terms(seed):
    terms = np.random.default_rng(seed).choice(TERMS, 4, replace=False).tolist()
    check_against_dense(brute.random_network(40, seed), terms, seed)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "terms",
    [
        ["absdiff(age)"],
        ["same(group)", "absdiff(age)", "logsum(size)", "sum(calls)"],
        ["same(room)", "both(group=a)", "logsum(size)"],
    ],
)
def test_shortcuts_are_exact(terms, seed):
    network = brute.random_network(900, seed)
    network = network.with_attribute("room", network.nodes["room"].where(lambda r: r > 20))
    assert isinstance(check_against_dense(network, terms, seed).kernel, kernels.Grid)


def test_kernel_too_large_to_keep_is_tiled(monkeypatch):
    monkeypatch.setattr(kernels, "KEPT_ENTRIES", 100)
    monkeypatch.setattr(kernels, "TILE_ENTRIES", 500)
    check_against_dense(brute.random_network(), ["sqdiff(age)", "same(group)", "sum(size)"], 0)


def test_unobserved_pairs_have_no_exposure():
    network = brute.random_network()
    hidden = np.triu(np.random.default_rng(0).random((60, 60)) < 0.1, 1)
    hidden |= hidden.T
    network = replace(network, unobserved=sparse.csr_array(hidden))
    check_against_dense(network, ["absdiff(age)", "logsum(size)"], 0, hidden)


def test_steep_decay_over_a_wide_range_does_not_overflow():
    x = np.sort(np.random.default_rng(0).uniform(0, 5000, 300))
    kernel, gaps = kernels.Line(0, np.diff(x)).at(np.array([-1.0])), abs(x[:, None] - x)
    for power in range(3):
        (product,) = kernel([((0,) * power, np.ones((300, 1)))])
        np.testing.assert_allclose(product[:, 0], (np.exp(-gaps) * gaps**power).sum(1))


@pytest.mark.parametrize("degree_corrected", [False, True])
def test_no_dense_matrix_is_built_for_attribute_terms(degree_corrected):
    n = 12_000
    nodes = brute.random_nodes(n, np.random.default_rng(0))
    truth = pcabm.simulate.from_attributes(nodes, {"absdiff(age)": -0.05, "same(group)": 0.5})
    tracemalloc.start()
    pcabm.fit(truth.network, truth.covariates, k=1, degree_corrected=degree_corrected)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n  # even a matrix of single bytes would be larger
