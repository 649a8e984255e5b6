"""Simulated networks with several structures, drawn without any of the library's code."""

import numpy as np
import pandas as pd

import pcabm


def drawn(rates, degree, rng, directed=False, activity_sd=0.0):
    """Yes-or-no ties in proportion to the rates."""
    n = len(rates)
    activity = rng.lognormal(0, activity_sd, n)
    rates = rates * np.outer(activity, activity) * ~np.eye(n, dtype=bool)
    tied = rng.random((n, n)) < rates * degree * n / rates.sum()
    tied = tied if directed else np.triu(tied) | np.triu(tied).T
    return pcabm.Network.from_matrix(tied.astype(float), directed=directed)


def favouring(labels, ratio):
    return np.where(labels[:, None] == labels, ratio, 1.0)


def crossing(n, ratios, seed, ks=None, degree=20, **options):
    """A network whose partitions are independent, and those partitions."""
    rng = np.random.default_rng(seed)
    truths = [rng.permutation(n) % k for k in ks or [2] * len(ratios)]
    rates = np.prod([favouring(*one) for one in zip(truths, ratios, strict=True)], axis=0)
    return drawn(rates, degree, rng, **options), list(map(pd.Series, truths))


def firm(seed, ratios=(12, 6), activity_sd=0.2):
    """Colleagues who mostly work within their office, and less so within their practice."""
    network, (office, practice) = crossing(100, ratios, seed, activity_sd=activity_sd)
    return network.with_attribute("office", office).with_attribute("practice", practice)


def nested(n, seed, degree=20, ratios=(3, 4), **options):
    """Four communities in two. The coarser partition comes first."""
    rng = np.random.default_rng(seed)
    fine = rng.permutation(n) % 4
    rates = favouring(fine // 2, ratios[0]) * favouring(fine, ratios[1])
    return drawn(rates, degree, rng, **options), [pd.Series(fine // 2), pd.Series(fine)]


def two_mode_crossing(n, seed, degree=20, ratios=(4, 4)):
    """Half of the nodes are of each mode."""
    rng = np.random.default_rng(seed)
    truths = [rng.permutation(n) % 2 for _ in ratios]
    rates = np.prod([favouring(*one) for one in zip(truths, ratios, strict=True)], axis=0)
    rates = rates[: n // 2, n // 2 :]
    tied = rng.random(rates.shape) < rates * degree / rates.sum(axis=1).mean()
    network = pcabm.Network.from_matrix(tied.astype(float), two_mode=True)
    second = np.arange(n) >= n // 2
    return network, [pd.Series(truth + 2 * second, network.nodes.index) for truth in truths]


def closest(found, truth):
    """The highest ARI of any structure with the truth."""
    return max((pcabm.compare(fit, truth).ari for fit in found), default=0.0)
