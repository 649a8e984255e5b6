"""The compiled chain, against sums over every partition of a tiny network."""

from itertools import product

import brute
import numpy as np
import pytest
from planted import placed_rightly, survey
from scipy import stats
from scipy.special import logsumexp

import pcabm
from pcabm.model.design import classes
from pcabm.model.engine import priors
from pcabm.model.engine.chain import Chain, Model
from pcabm.model.preparation import prepare
from pcabm.model.search.merging import merge_gains, mergeable
from pcabm.model.settings import Inclusion

FORMS = ["undirected", "directed", "two-mode"]
EDGES = np.geomspace(1e-7, 1e4, 301)
RATES, INVERSE_MEANS = np.sqrt(EDGES[1:] * EDGES[:-1]), np.geomspace(3e-3, 12, 60)
# The prior probability of each stretch of rates, by shape and mean; and that of each mean.
BELOW = stats.gamma.cdf(
    EDGES,
    priors.SHAPES[:, None, None],
    scale=(1 / np.outer(priors.SHAPES, INVERSE_MEANS))[..., None],
)
STRETCHES = np.diff(BELOW[..., 1:], prepend=0)
MEANS = (
    stats.gamma.pdf(INVERSE_MEANS, priors.MEAN_SHAPE, scale=1 / priors.MEAN_SHAPE) * INVERSE_MEANS
)
MEANS /= MEANS.sum()


def state(network, terms, family="poisson"):
    prepared = prepare(network, terms, Inclusion(keep_isolates=True), family=family)
    problem, base = prepared.problem, prepared.two_step().own
    return problem, base, Model(problem.parts(base.exposure), [1.0])


def log_joint(network, family, offsets, labels):
    """The log-probability of the ties and labels, by numerical integration over all the priors."""
    i, j = brute.existing_pairs(network)
    ties, linear = network.adjacency.toarray()[i, j], offsets + np.log(RATES)[:, None]
    curves = ties * linear - (np.exp(linear) if family == "poisson" else np.logaddexp(0, linear))
    first, second = labels[i], labels[j]
    if not network.directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    total, by_set = 0, {}
    for a, b in set(zip(first, second, strict=True)):
        curve = curves[:, (first == a) & (second == b)].sum(axis=1)
        by_set[a == b] = by_set.get(a == b, 1) * (STRETCHES @ np.exp(curve - curve.max()))
        total += curve.max()
    total += sum(
        np.log(np.exp(priors.LOG_SHAPE_PRIOR) @ integrals @ MEANS) for integrals in by_set.values()
    )
    modes = np.zeros(len(labels)) if network.modes is None else network.modes.to_numpy()
    return total + brute.label_prior(labels, modes)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("family", ["poisson", "logit"])
@pytest.mark.parametrize("form", FORMS)
def test_the_chain_has_the_posterior_and_the_evidence_of_every_partition(form, family):
    network = brute.any_network(form, 9, 2, family == "logit", gaps=0.1)
    problem, _, model = state(network, ["absdiff(age)"], family)
    fit = pcabm.fit(network, "absdiff(age)", 1, family=family, method="search", keep_isolates=True)
    i, j = brute.existing_pairs(network)
    means = fit.predict(zip(i, j, strict=True)).to_numpy()
    offsets = np.log(means if family == "poisson" else means / (1 - means))
    modes, k = problem.dyads.modes, 2 * problem.dyads.n_modes
    every = [np.array(c) + 2 * modes for c in product([0, 1], repeat=9)]
    every = np.array([labels for labels in every if len(set(labels)) == k])
    heights = np.array([log_joint(network, family, offsets, labels) for labels in every])
    heights -= log_joint(network, family, offsets, modes)

    rng, best = np.random.default_rng(0), every[heights.argmax()]
    none = Chain(model, modes, rng).log_joint
    chain, draws = Chain(model, best, rng), []
    # Counts are exact, but for the grids here. Blocks this small are the worst case for the logit.
    slack = 0.05 if family == "poisson" else 0.4
    assert chain.log_joint - none == pytest.approx(heights.max(), abs=slack)
    totals = [Chain(model, best, rng).release(3000) - none for _ in range(30)]
    # The estimate of the sum is unbiased, not its log. It covers one numbering of each mode's two
    # communities, and the other only as far as the chain crosses over to it.
    missed = logsumexp(heights) - logsumexp(totals, b=1 / 30)
    assert -slack - 0.1 < missed < problem.dyads.n_modes * np.log(2) + slack + 0.1
    for _ in range(4000):
        chain.sweep(30)
        draws.append(chain.labels)

    def together(partitions, weights=None):
        return np.average(partitions[:, :, None] == partitions[:, None], 0, weights)

    wanted = together(every, np.exp(heights - heights.max()))
    assert ((wanted > 0.1) & (wanted < 0.9)).any()
    np.testing.assert_allclose(together(np.array(draws)), wanted, atol=0.05)


@pytest.mark.parametrize("is_exact", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_sums_that_follow_the_moves_match_dense_ones(monkeypatch, form, is_exact):
    if not is_exact:
        monkeypatch.setattr(classes, "_MOST_EXACT", 0)
        monkeypatch.setattr(classes, "_ROUGH_CLASSES", 4)
    network = brute.any_network(form, 40, gaps=0.05)
    problem, base, model = state(network, ["absdiff(age)", "same(group)", "sum(grade)"])
    rng, dyads = np.random.default_rng(0), problem.dyads
    start = dyads.numbered(rng.integers(3, size=40) + 3 * dyads.modes)
    chain = Chain(model, start, rng)
    assert chain.sweep(3) > 10 and model.is_exact == is_exact
    if not is_exact:  # Only a fresh count mends an approximate table.
        chain = Chain(model, chain.labels, rng, after=chain)
    members = np.eye(chain.k)[chain.labels]
    means = base.rates.max() * (base.exposure @ np.eye(dyads.n_ends))
    for dense, table in zip((problem.adjacency.toarray(), means), chain.tables(), strict=True):
        sums = (dense @ dyads.at_ends(members)).reshape(dyads.roles, 40, -1)
        np.testing.assert_allclose(table, members.T @ sums, atol=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_the_gain_of_a_merge_is_that_of_the_likelihood(form):
    problem, base, model = state(brute.any_network(form, 30), ["absdiff(age)"])
    dyads, rng = problem.dyads, np.random.default_rng(0)
    labels = dyads.numbered(rng.integers(3, size=30) + 3 * dyads.modes)
    couples = mergeable(dyads.community_modes(labels, labels.max() + 1))
    before, *after = (
        problem.solve(
            dyads.numbered(np.where(labels == b, a, labels)), base.exposure, hold_gamma=True
        )
        for a, b in [(0, 0), *zip(*couples, strict=True)]
    )
    gains = merge_gains(*Chain(model, labels, rng).tables(), np.bincount(labels), couples)
    np.testing.assert_allclose(gains, [one.log_likelihood - before.log_likelihood for one in after])


def test_parts_of_two_families_share_one_set_of_labels():
    network, rng = survey(0, 300, 6, 3, 2), np.random.default_rng(0)
    group = network.nodes["group"].to_numpy()
    avoiding = rng.random((300, 300)) < np.where(group[:, None] == group, 0.005, 0.015)
    np.fill_diagonal(avoiding, False)
    other = pcabm.Network.from_matrix(avoiding, network.nodes, directed=True)
    parts = [*state(network, ["same(sex)"])[2].parts, *state(other, [], "logit")[2].parts]

    def accuracy(parts):
        chain, memberships = Chain(Model(parts, [1] * len(parts)), group, rng), np.zeros((300, 2))
        chain.sweep(300)
        chain.sweep(300, memberships)
        right = (memberships.argmax(axis=1) == group).mean()
        return max(right, 1 - right)

    assert accuracy(parts) > max(accuracy(parts[:1]), accuracy(parts[1:])) + 0.05


def test_an_approximate_table_finds_faint_communities_as_well(monkeypatch):
    nodes = survey(0, 500, 4, 1, 2).nodes.assign(x=np.random.default_rng(0).uniform(0, 5, 500))
    options = {"ratio": 4, "mean_degree": 6, "communities": "group", "binary": True}
    network = pcabm.simulate.from_attributes(nodes, {"absdiff(x)": -1.0}, **options).network
    exact = pcabm.fit(network, "absdiff(x)")
    monkeypatch.setattr(classes, "_MOST_EXACT", 0)
    rough = pcabm.fit(network, "absdiff(x)")
    assert placed_rightly(exact.labels, network).mean() > 0.85
    assert (exact.certainty - rough.certainty).abs().mean() < 0.02
    assert rough.evidence == pytest.approx(exact.evidence, abs=4)
