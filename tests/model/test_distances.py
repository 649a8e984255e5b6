"""The kernel that interpolates between far regions, against sums over every pair."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planted import likeliest
from sklearn.metrics.pairwise import haversine_distances

import pcabm
from pcabm.model.design import globe, kernels, regions
from pcabm.model.preparation import prepare
from pcabm.model.settings import Inclusion

N = 5000


def towns(rng):
    centres = rng.uniform([-40, -180], [65, 180], (12, 2))
    return centres[rng.integers(12, size=N)] + rng.normal(0, 0.05, (N, 2))


def around(rng, *centres):
    return np.array(centres)[rng.integers(len(centres), size=N)] + rng.uniform(-3, 3, (N, 2))


PLACES = {
    "a country": lambda rng: rng.uniform([36, -9], [44, 3], (N, 2)),
    "towns": towns,
    "antipodes": lambda rng: around(rng, (40, -4), (-40, 176)),
    "the date line": lambda rng: around(rng, (-17, 177), (-17, -177)),
    "a pole": lambda rng: rng.uniform([85, -180], [90, 180], (N, 2)),
    "a meridian": lambda rng: rng.uniform([10, 5], [30, 5], (N, 2)),
}


def log_km(chord):
    return np.log1p(2 * 6371 * np.arcsin(np.minimum(chord / 2, 1)))


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("name", PLACES)
def test_sums_by_place_match_those_over_every_pair(name, monkeypatch):
    # Some tiles are then kept, and the others recomputed.
    monkeypatch.setattr(globe, "_KEPT_ENTRIES", 10**6)
    rng = np.random.default_rng(0)
    degrees, vectors = PLACES[name](rng), rng.random((N, 2))
    z = np.log1p(6371 * haversine_distances(np.radians(degrees[:100]), np.radians(degrees)))
    kernel = globe.Globe(0, degrees, log_km)
    assert kernel._plan.handovers
    for gamma in (-2.0, 0.5):
        answers = kernel.at(np.array([gamma]))([((0,) * power, vectors) for power in range(3)])
        for power, answer in enumerate(answers):
            exact = (np.exp(gamma * z) * z**power) @ vectors
            np.testing.assert_allclose(answer[:100], exact, rtol=1e-8)


@pytest.fixture(scope="module", params=[(False, True), (True, False)], ids=["activity", "directed"])
def model(request):
    """A function that fits with a given kind of kernel, and its fit by a table of every pair."""
    (directed, degree_corrected), rng = request.param, np.random.default_rng(0)
    centres = np.array([[48, 2], [52, 13], [41, 12]])
    places = centres[np.arange(900) % 3] + rng.normal(0, 0.5, (900, 2))
    nodes = pd.DataFrame(places, columns=["lat", "lon"]).assign(sex=rng.choice(["f", "m"], 900))
    nodes["size"] = rng.lognormal(0, 0.3, 900)
    effects = {"logdistance(lat, lon)": -0.7, "same(sex)": 0.4, "logsum(size)": 1.0}
    network = pcabm.simulate.from_attributes(nodes, effects, ratio=6, mean_degree=20).network

    def fit(kind):
        assert isinstance(prepare(network, effects, Inclusion()).plain.design.kernel, kind)
        read = replace(network, directed=directed)
        return likeliest(read, effects, degree_corrected=degree_corrected, errors="node")

    return fit, fit(kernels.Table)


def fits_both_ways(monkeypatch, model):
    """With a table of every pair, and then by regions."""
    fit, exact = model
    monkeypatch.setattr(globe, "_OVERHEAD_NS", 0)
    monkeypatch.setattr(globe, "_ENTRIES_EACH", 100)
    return exact, fit(kernels.Grid)


@pytest.mark.slow
def test_a_fit_by_regions_is_the_fit_pair_by_pair(monkeypatch, model):
    exact, by_regions = fits_both_ways(monkeypatch, model)
    assert by_regions.labels.equals(exact.labels)
    assert by_regions.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-4)
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(by_regions.coefficients[columns], exact.coefficients[columns], 1e-5)


@pytest.mark.slow
def test_estimates_and_likelihood_are_exact_even_if_the_interpolation_is_crude(monkeypatch, model):
    monkeypatch.setattr(regions, "_ORDER", 2)
    exact, by_regions = fits_both_ways(monkeypatch, model)
    assert by_regions.labels.equals(exact.labels)
    assert by_regions.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-5)
    assert by_regions.gain == pytest.approx(exact.gain, abs=1e-5)
    for table in ("coefficients", "two_step_coefficients"):
        found, wanted = (getattr(fit, table)["estimate"] for fit in (by_regions, exact))
        np.testing.assert_allclose(found, wanted, atol=2e-6)
