"""Simulated networks whose attribute ``group`` is known, for the tests and the benchmarks."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import pcabm
from pcabm.analysis.agreement import agreement
from pcabm.model.labels import matching

likeliest = partial(pcabm.fit, method="search")
"""The fit whose table is the GLM given its labels, and whose memberships are given the others."""


def ari(fit, attribute="group"):
    return agreement(fit.labels, fit.network.nodes[attribute], fit.network.modes).ari


def school_class(seed, effect=1.8, n=30):
    """Two equal groups, and a sex that is drawn at random."""
    rng = np.random.default_rng([seed, 5])
    group, sex = rng.permutation(n) % 2, rng.integers(2, size=n)
    odds = -1.6 + effect * (group[:, None] == group) + 1.2 * (sex[:, None] == sex)
    upper = np.triu(rng.random((n, n)) < expit(odds), 1)
    return pcabm.Network.from_matrix(upper | upper.T, pd.DataFrame({"group": group, "sex": sex}))


def cycle(seed, n=150, spread=0.0):
    """Three groups, each of which sends to the next. Without direction, all blocks are alike."""
    rng, group = np.random.default_rng([seed, 6]), np.arange(n) % 3
    rates = np.array([[4, 7, 1], [1, 4, 7], [7, 1, 4]]) * 3 / n
    sending, receiving = rng.lognormal(-(spread**2) / 2, spread, (2, n))
    ties = rng.poisson(rates[np.ix_(group, group)] * np.outer(sending, receiving))
    return pcabm.Network.from_matrix(ties.clip(0, 1), pd.DataFrame({"group": group}), directed=True)


def attendance(seed, people=120, events=60, spread=0.0):
    """Two groups of people and three of events, of which one draws both."""
    rng = np.random.default_rng([seed, 7])
    first, second = np.arange(people) % 2, np.arange(events) % 3
    rates = np.array([[0.45, 0.05, 0.25], [0.05, 0.45, 0.25]])[np.ix_(first, second)]
    rates *= np.outer(*(rng.lognormal(-(spread**2) / 2, spread, n) for n in rates.shape))
    nodes = pd.DataFrame({"group": np.append(first, 2 + second)})
    return pcabm.Network.from_matrix(rng.random(rates.shape) < rates, nodes, two_mode=True)


def files(network):
    """An edge list and a node table, as a user would upload them."""
    i, j = network.adjacency.nonzero()
    listed = (i < j) | network.directed
    ties = pd.DataFrame({"from": i[listed], "to": j[listed]}).map("n{}".format)
    nodes = network.nodes.set_axis(network.nodes.index.map("n{}".format)).rename_axis("id")
    return ties.to_csv(index=False).encode(), nodes.to_csv().encode()


def formless(seed, returned, n=150, degree=8):
    """Directed ties without groups. A share of the pairs have the same tie both ways.

    With ``returned`` at None, every pair has exactly one tie, as in a tournament.
    """
    rng = np.random.default_rng([seed, 10])
    there, back, alike = rng.random((3, n, n))
    if returned is None:
        there, back = there < 0.5, there >= 0.5
    else:
        there, back = there < degree / n, np.where(alike < returned, there, back) < degree / n
    return pcabm.Network.from_matrix(np.triu(there, 1) | np.triu(back, 1).T, directed=True)


def survey(seed, n, degree, ratio, k, agreeing=None, larger=None, form="undirected"):
    """Sparse 0/1 ties, with log-normal activity and an effect of 0.6 for the same sex.

    The groups are equally likely, unless the ``larger`` of two has that share. Sex is independent
    of them, unless it follows the group for the ``agreeing`` share. In a two-mode network, each
    half of the nodes has such groups. With direction, ``degree`` is the mean number of ties sent.
    """
    rng = np.random.default_rng([seed, 21])
    group = rng.choice(k, n, p=None if larger is None else [larger, 1 - larger])
    sex = rng.integers(2, size=n) if agreeing is None else (group + (rng.random(n) > agreeing)) % 2
    sending, receiving = rng.lognormal(0, 0.4, (2, n))
    rates = np.where(group[:, None] == group, ratio, 1) * np.exp(0.6 * (sex[:, None] == sex))
    rates *= np.outer(sending, receiving if form == "directed" else sending) * (1 - np.eye(n))
    second = np.arange(n) >= n / 2
    if form == "two-mode":
        rates *= second[:, None] != second
    rates *= degree * n / rates.sum()
    ties = rng.random((n, n)) < (rates / (1 + rates) if form == "logit" else rates)
    nodes = pd.DataFrame({"group": group + k * second * (form == "two-mode"), "sex": sex})
    if form == "two-mode":
        return pcabm.Network.from_matrix(ties[~second][:, second], nodes, two_mode=True)
    if form != "directed":
        ties = np.triu(ties) | np.triu(ties).T
    return pcabm.Network.from_matrix(ties, nodes, directed=form == "directed")


def placed_rightly(labels, network):
    """For each fitted node, whether its community is the one that best stands for its group."""
    found = labels.dropna().to_numpy(int) - 1
    group = network.nodes["group"][labels.notna()].to_numpy()
    return matching(found, group)[found] == group


def amounts(seed, kind, n=150, k=3, form="undirected", effects=(0.0, 0.0), activity=0.3):
    """Weighted ties among k equal groups, with ``effects`` of the same sex on ties and amounts.

    The groups show in who is tied ("ties"), in log-normal amounts where all pairs are tied
    ("complete") or three in ten are ("amounts"), in Poisson "counts", or in negative binomial
    "bursts". With ``k=1`` there are none.
    """
    rng = np.random.default_rng([seed, 23])
    group, sex = rng.permutation(n) % k, rng.integers(2, size=n)
    within, alike = (group[:, None] == group) & (k > 1), sex[:, None] == sex

    def by_node():
        sending, receiving = rng.normal(-(activity**2) / 2, activity, (2, n))
        return sending[:, None] + (receiving if form == "directed" else sending)

    density, ratio, shift = AMOUNT_KINDS[kind]
    rates = np.where(within, ratio, 1) * np.exp(effects[0] * alike + by_node())
    rates *= density / rates.mean()
    if kind in ("counts", "bursts"):
        weights = rng.poisson(rates * (rng.gamma(0.2, 5, (n, n)) if kind == "bursts" else 1))
    else:
        logs = shift * within + effects[1] * alike + by_node() + rng.normal(3, 1.5, (n, n))
        weights = np.exp(logs) * ((rng.random((n, n)) < rates) | (kind == "complete"))
    nodes, second = pd.DataFrame({"group": group, "sex": sex}), np.arange(n) >= n / 2
    if form == "two-mode":
        nodes["group"] += k * second
        return pcabm.Network.from_matrix(weights[~second][:, second], nodes, two_mode=True)
    weights = weights * (1 - np.eye(n))
    if form != "directed":
        weights = np.triu(weights) + np.triu(weights).T
    return pcabm.Network.from_matrix(weights, nodes, directed=form == "directed")


AMOUNT_KINDS = {
    "ties": (0.1, 5, 0),
    "complete": (1, 1, 0.68),
    "amounts": (0.3, 1, 1.55),
    "counts": (0.3, 2.3, 0),
    "bursts": (1.0, 2.6, 0),
}
"""Each kind's mean per pair, ratio of ties within groups, and shift in the log amounts there."""


def shuffled(network, seed, everywhere=True):
    """The same weights on pairs drawn at random, or else shuffled among the same ties."""
    rng, n = np.random.default_rng([seed, 24]), network.n_nodes
    i, j = np.triu_indices(n, 1)
    weights, matrix = network.adjacency.toarray()[i, j], np.zeros((n, n))
    moved = np.ones(len(i), bool) if everywhere else weights > 0
    weights[moved] = rng.permutation(weights[moved])
    matrix[i, j] = weights
    return pcabm.Network.from_matrix(matrix + matrix.T)


def rated(seed, kind, n=60):
    """Three groups in a survey: "ratings" of everyone from 1 to 5, or "ranks" of five friends."""
    rng, group = np.random.default_rng([seed, 25]), np.arange(n) % 3
    liking = (group[:, None] == group) * 1.5 + rng.normal(0, 0.3, n) + rng.normal(size=(n, n))
    np.fill_diagonal(liking, -np.inf)
    ranks = (-liking).argsort(axis=1).argsort(axis=1) + 1
    weights = np.rint(liking + 2.5).clip(1, 5) if kind == "ratings" else ranks * (ranks <= 5)
    np.fill_diagonal(weights, 0)
    return pcabm.Network.from_matrix(weights, pd.DataFrame({"group": group}), directed=True)
