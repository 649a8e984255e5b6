"""The default method: faint communities, truthful certainties and honest intervals."""

import zipfile
from dataclasses import replace

import brute
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from planted import placed_rightly, school_class, survey
from reference import DATA, needs_data
from scipy.optimize import minimize

import pcabm
from pcabm.analysis.interpretation import methods_paragraph, sureness
from pcabm.model.results.cautions import BY_CHANCE, UNSETTLED
from pcabm.model.search import tuning
from pcabm.pairs import PairValues


def fitted(network, k=2, **options):
    return pcabm.fit(network, "same(sex)", k, degree_corrected=True, **options)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(
    ("design", "least"),
    [
        ((600, 5, 4, 2), 0.83),
        ((400, 6, 6, 4), 0.75),
        ((300, 3, 4, 2, None, None, "directed"), 0.85),
        ((400, 7, 4, 2, None, None, "two-mode"), 0.88),
        ((200, 10, 3.2, 2, None, None, "logit"), 0.83),
    ],
)
def test_faint_communities_are_found_with_truthful_certainties(design, least):
    family, right, sure = "logit" if "logit" in design else "poisson", [], []
    for seed in range(3):
        fit = fitted(survey(seed, *design), design[3], family=family)
        assert (fit.memberships.idxmax(axis=1) == fit.labels.dropna()).all()
        right.extend(placed_rightly(fit.labels, fit.network))
        sure.extend(fit.certainty)
    right, sure = np.array(right), np.array(sure)
    assert right.mean() > least and sure.mean() == pytest.approx(right.mean(), abs=0.04)
    doubtful = (sure > 0.6) & (sure < 0.8)
    assert right[doubtful].mean() == pytest.approx(0.7, abs=0.12)


@pytest.mark.parametrize("seed", range(2))
def test_noise_is_called_chance(seed):
    network = survey(seed, 300, 6, 1, 2)
    fit = fitted(network)
    assert fit.k == 2 and fit.certainty.mean() < 0.58 and sureness(fit) == BY_CHANCE
    assert "without communities had a higher" in methods_paragraph(fit)
    assert fitted(network, "auto").k == 1 and fit.runners_up == ()


def test_faint_communities_get_their_k_and_no_more():
    network = survey(0, 600, 5, 4, 2)
    chosen, three = fitted(network, "auto"), fitted(network, 3)
    assert chosen.k == 2 and not any("chance" in n or "support" in n for n in chosen.notes)
    assert f"About {chosen.certainty.mean():.0%} of the nodes" in sureness(chosen)
    assert three.k == 3 and any("don't support 3 communities" in note for note in three.notes)


def test_a_small_community_is_found_where_its_ties_are_clear():
    sizes, chances = [200, 200, 10], [[0.06, 0.005, 0.01], [0.005, 0.06, 0.01], [0.01, 0.01, 0.7]]
    network = pcabm.Network.from_networkx(nx.stochastic_block_model(sizes, chances, seed=0))
    for k in (3, "auto"):
        assert list(pcabm.fit(network, k=k, degree_corrected=True).sizes) == sizes


@pytest.mark.slow
def test_an_attribute_that_goes_with_the_communities_keeps_its_own_effect():
    fits = [fitted(survey(seed, 600, 5, 4, 2, agreeing=0.7)) for seed in range(5)]
    joint, two_step = (
        np.mean([getattr(fit, table).iloc[0, 0] for fit in fits])
        for table in ("coefficients", "two_step_coefficients")
    )
    assert joint == pytest.approx(0.6, abs=0.08) and two_step > 0.72
    assert np.mean([placed_rightly(fit.labels, fit.network).mean() for fit in fits]) > 0.84


@pytest.mark.slow
def test_intervals_are_wider_than_those_given_the_labels():
    ratios = []
    for seed in range(6):
        network = survey(seed, 90, 10, 3.2, 2, agreeing=0.75).largest_component()
        fit = fitted(network, errors="poisson")
        given = brute.glm(network, fit.terms, fit.labels, by_node=True)[0].fit()
        ratios.append(fit.coefficients["std_error"].item() / given.bse[0])
    assert np.mean(ratios) > 1.03
    assert "allowing for doubt about the communities" in fit.summary()


def test_the_reported_numbers_give_the_predictions():
    fit = fitted(survey(0, 200, 8, 3.2, 2).largest_component())
    sex, labels = fit.network.nodes["sex"], fit.labels
    pairs = list(zip(labels.index[:50], labels.index[50:100], strict=True))
    wanted = [
        fit.block_rates.loc[labels[a], labels[b]]
        * fit.activity[[a, b]].prod()
        * fit.coefficients["rate_ratio"].item() ** (sex[a] == sex[b])
        for a, b in pairs
    ]
    np.testing.assert_allclose(fit.predict(pairs), wanted, rtol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_nearly_as_many_communities_as_nodes_keep_to_their_modes(seed):
    ties = np.random.default_rng(seed).random((6, 5)) < 0.5
    network = pcabm.Network.from_matrix(ties, two_mode=True)
    fit = pcabm.fit(network, k=(5, 4), keep_isolates=True, seed=seed)
    assert fit.labels.groupby(network.modes).agg(set).tolist() == [{1, 2, 3, 4, 5}, {6, 7, 8, 9}]


@pytest.mark.slow
def test_effort_follows_the_need(monkeypatch):
    assert (
        fitted(survey(0, 200, 20, 8, 2))._details.sweeps * 3
        < fitted(survey(0, 200, 8, 2.5, 2))._details.sweeps
    )
    monkeypatch.setattr(tuning, "SAMPLING_NS", 1e6)
    monkeypatch.setattr(tuning, "UNSETTLED", 0.005)
    network = survey(0, 120, 8, 4, 2)
    short, long = (pcabm.fit(network, degree_corrected=True, effort=effort) for effort in (1, 40))
    assert UNSETTLED in short.notes and "had not converged" in methods_paragraph(short)
    assert UNSETTLED not in long.notes and long._details.sweeps > short._details.sweeps


def test_ids_give_the_same_fit_as_numbers_and_as_text():
    network = survey(0, 120, 6, 4, 2)
    as_text = replace(network, nodes=network.nodes.rename(index=str))
    assert fitted(network).coefficients.equals(fitted(as_text).coefficients)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("form", ["undirected", "directed", "two-mode"])
def test_the_order_of_the_nodes_changes_nothing(form):
    network = brute.any_network(form, 50, spread=0.5, gaps=0.03)
    network = replace(
        network,
        nodes=network.nodes.set_axis([f"n{i}" for i in range(50)]),
        modes=None
        if network.modes is None
        else network.modes.set_axis([f"n{i}" for i in range(50)]),
    )
    order = np.random.default_rng(0).permutation(50)
    shuffled = replace(
        network,
        adjacency=network.adjacency[order][:, order],
        nodes=network.nodes.iloc[order],
        unobserved=network.unobserved[order][:, order],
        pairs={name: values.take(order) for name, values in network.pairs.items()},
        modes=None if network.modes is None else network.modes.iloc[order],
    )
    terms = ["absdiff(age)", "same(gappy)", "pair(given)", "logsum(size)"]
    first, second = (pcabm.fit(one, terms, 3, degree_corrected=True) for one in (network, shuffled))
    assert second.labels.index.equals(shuffled.nodes.index)
    for name in ("labels", "memberships", "activity"):
        assert getattr(first, name).sort_index().equals(getattr(second, name).sort_index())
    assert first.coefficients.equals(second.coefficients) and first.evidence == second.evidence
    pairs = [("n0", f"n{i}") for i in range(40, 50)]
    assert first.predict(pairs).equals(second.predict(pairs))
    assert (
        pcabm.stability(first, resamples=2)
        .sort_index()
        .equals(pcabm.stability(second, resamples=2).sort_index())
    )


def test_sorting_les_miserables_changes_no_automatic_k():
    graph = nx.les_miserables_graph()
    backwards = nx.Graph()
    backwards.add_nodes_from(sorted(graph, reverse=True))
    backwards.add_edges_from(graph.edges(data=True))
    first, second = (
        pcabm.fit(pcabm.Network.from_networkx(one), k="auto", degree_corrected=True).labels
        for one in (graph, backwards)
    )
    assert first.sort_index().equals(second.sort_index())


@pytest.mark.parametrize("degree_corrected", [False, True])
def test_the_logit_estimate_is_firths(degree_corrected):
    network = school_class(0)
    fit = pcabm.fit(network, "same(sex)", 1, family="logit", degree_corrected=degree_corrected)
    i, j = np.triu_indices(30, 1)
    others = (np.eye(30)[i] + np.eye(30)[j]) if degree_corrected else np.ones((len(i), 1))
    design = np.column_stack([brute.term_matrix("same(sex)", network)[i, j], others])
    ties = network.adjacency.toarray()[i, j]

    def loss(values, penalised):
        linear = design @ values
        variances = np.exp(linear - 2 * np.logaddexp(0, linear))
        jeffreys = np.linalg.slogdet(design.T * variances @ design)[1] / 2
        return np.logaddexp(0, linear).sum() - ties @ linear - penalised * jeffreys

    likeliest, firths = (minimize(loss, np.zeros(design.shape[1]), (p,)).x[0] for p in (0, 1))
    assert abs(fit.coefficients.iloc[0, 0] - firths) < 0.1 * abs(likeliest - firths)
    assert fit.two_step_coefficients.iloc[0, 0] == pytest.approx(likeliest, abs=1e-3)
    assert "bias-reduced" in methods_paragraph(fit)


def test_a_term_that_all_but_separates_the_ties_is_moderate_and_named():
    """Each pupil names the next six of their own sex, and just one names anybody of the other."""
    sex, gaps = np.arange(26) % 2, (np.arange(26) - np.arange(26)[:, None]) % 26
    ties = np.isin(gaps, [2, 4, 6, 8, 10, 12])
    ties[0, 1] = True
    network = pcabm.Network.from_matrix(ties, pd.DataFrame({"sex": sex}), directed=True)
    fit = pcabm.fit(network, "same(sex)", 1, family="logit")
    # In a two-by-two table, Firth's estimate adds a half to each cell.
    wanted = (156.5 / 156.5) / (1.5 / 337.5)
    assert fit.coefficients.loc["same(sex)", "odds_ratio"] == pytest.approx(wanted, rel=0.15)
    assert any(note.startswith("same(sex) all but separates") for note in fit.notes)


@needs_data
def test_sex_all_but_separates_the_friendships_of_a_real_class():
    folder = DATA / "studies"
    with zipfile.ZipFile(folder / "klas12b-waves.zip") as waves:
        ties = np.loadtxt(waves.open("klas12b-net-1.dat")) == 1
    nodes = pd.DataFrame({"sex": np.loadtxt(folder / "klas12b-demographics.dat")[:, 0]})
    primary = PairValues(np.loadtxt(folder / "klas12b-primary.dat"), np.ones(len(ties), bool))
    network = replace(
        pcabm.Network.from_matrix(ties, nodes, directed=True), pairs={"primary": primary}
    )
    fit = pcabm.fit(network, ["same(sex)", "pair(primary)"], family="logit", degree_corrected=True)
    assert 10 < fit.coefficients.loc["same(sex)", "odds_ratio"] < 200
    assert any(note.startswith("same(sex) all but separates") for note in fit.notes)
