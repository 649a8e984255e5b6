"""Simulated groups, relations and waves whose truth is known, for tests and benchmarks."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit

import pcabm
from pcabm.analysis.agreement import agreement
from pcabm.model.labels import misplaced


def classes(seed, number=20, spread=0.0, sizes=(22, 32), base=-2.5):
    """Directed classes with one to three circles. Log odds: 2.2 by circle, and 1 for same sex."""
    rng, blocks, tables = np.random.default_rng([seed, 24]), [], []
    for at in range(number):
        n, k = rng.integers(sizes[0], sizes[1] + 1), rng.integers(1, 4)
        circle, sex = rng.permutation(n) % k, rng.integers(2, size=n)
        effect = 1 + spread * rng.standard_normal()
        odds = base + 2.2 * (circle[:, None] == circle) + effect * (sex[:, None] == sex)
        blocks.append((rng.random((n, n)) < expit(odds)) & ~np.eye(n, dtype=bool))
        tables.append(pd.DataFrame({"class": at + 1, "circle": circle, "sex": sex}))
    ties, nodes = sparse.block_diag(blocks, "csr"), pd.concat(tables, ignore_index=True)
    return pcabm.Network.from_matrix(ties, nodes, directed=True).within("class")


def copies(seed, number, **options):
    """So many classes that are all the same."""
    one = classes(seed, 2, **options)
    own = np.flatnonzero(one.nodes["class"] == 1)
    ties = sparse.block_diag([one.adjacency[own][:, own]] * number, "csr")
    tables = [one.nodes.iloc[own].assign(**{"class": at + 1}) for at in range(number)]
    nodes = pd.concat(tables, ignore_index=True)
    return pcabm.Network.from_matrix(ties, nodes, directed=True).within("class")


def by_class(fit):
    """For each class, whether its K is right, and its ARI."""
    rows = []
    for _, nodes in fit.network.nodes.groupby("class"):
        labels, k = fit.labels[nodes.index], nodes["circle"].nunique()
        is_right = labels.nunique() == k
        rows.append((is_right, agreement(labels, nodes["circle"]).ari if k > 1 else is_right))
    return pd.DataFrame(rows, columns=["k_right", "ari"], dtype=float)


def two_blocks(rng, group, degree, ratio, nodes=None):
    """Ties at this mean degree, and this ratio of the rate within a community to that between."""
    n = len(group)
    rates = np.where(group[:, None] == group, ratio, 1.0)
    upper = np.triu(rng.random((n, n)) < rates * degree / (n - 1) / rates.mean(), 1)
    nodes = pd.DataFrame(index=range(n)) if nodes is None else nodes
    return pcabm.Network.from_matrix(upper | upper.T, nodes.assign(group=group))


def relations(seed, ratios=(3.2, 3.2, 1 / 3.2), n=200, degree=5):
    """The first three of any number are the same for one seed."""
    rng = np.random.default_rng([seed, 25])
    group, names = rng.permutation(n) % 2, ["likes", "helps", "dislikes", "noise"]
    return pcabm.Network.stack(
        {name: two_blocks(rng, group, degree, r) for name, r in zip(names, ratios, strict=False)}
    )


def waves(seed, moving=0.05, ratios=(4, 4, 4, 4), n=200, degree=8):
    rng = np.random.default_rng([seed, 26])
    group, each = rng.permutation(n) % 2, {}
    for at, ratio in enumerate(ratios):
        each[f"wave {at + 1}"] = two_blocks(rng, group, degree, ratio)
        group = group ^ (rng.permutation(n) < moving * n)
    return pcabm.Network.stack(each, waves=True)


def placed(fit):
    """The share of the fitted nodes that are in their true community."""
    labels = fit.labels.dropna()
    truth = fit.network.nodes.loc[labels.index, "group"].to_numpy(dtype=int)
    return 1 - misplaced(labels.to_numpy(dtype=int) - 1, truth) / len(labels)


def survey(seed, n=120, degree=8):
    """Nominations in which sex has no effect on sending, and who was absent: a third of one sex."""
    rng = np.random.default_rng([seed, 27])
    group, sex = rng.permutation(n) % 2, rng.permutation(n) % 2
    rates = np.where(group[:, None] == group, 4.0, 1.0) * np.where(sex[:, None] == sex, 2, 1)
    rates *= np.outer(*rng.lognormal(0, 0.25, (2, n)))
    ties = (rng.random((n, n)) < rates * degree / n / rates.mean()) & ~np.eye(n, dtype=bool)
    absent = rng.permutation(np.flatnonzero(sex))[: n // 6]
    ties[absent] = False
    nodes = pd.DataFrame({"group": group, "sex": np.array(["f", "m"])[sex]})
    return pcabm.Network.from_matrix(ties, nodes, directed=True), absent
