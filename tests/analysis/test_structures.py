"""The search for a network's different structures."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import planted_studies
import pytest
import reference
import statsmodels.api as sm
from planted_structures import closest, crossing, drawn, favouring, nested, two_mode_crossing
from saved import assert_same
from sklearn.metrics import adjusted_rand_score

import pcabm
from pcabm import plots
from pcabm.analysis.agreement import agreement
from pcabm.analysis.explore.structures import wording
from pcabm.analysis.explore.structures.redundancy import PairSample
from pcabm.analysis.explore.structures.variants import Variant
from pcabm.model.labels import likeness
from pcabm.model.search.sampler import Mode


@pytest.fixture(scope="module")
def crossed():
    """One of the two partitions is an attribute. The lists on the way come last."""
    network, truths = crossing(160, [7, 4], seed=0)
    network, so_far = network.with_attribute("office", truths[0]), []
    return pcabm.alternatives(network, on_found=so_far.append), truths, so_far


def test_two_crossing_partitions_are_listed_beneath_their_product(crossed):
    found, truths, _ = crossed
    table = found.table
    assert [fit.k for fit in found] == list(table["k"]) == [4, 2, 2]
    assert closest(found[1:2], truths[0]) > 0.95 and closest(found[2:], truths[1]) > 0.85
    assert list(table["follows"]) == ["office", "office", ""]
    assert list(table["title"][1:]) == [
        "2 communities that follow office",
        "2 communities that follow no known attribute",
    ]
    assert list(table["nested_in"]) == ["2 and 3", "", ""]
    assert table["evidence"].is_monotonic_decreasing and found.is_steady
    assert "There are 3 different structures" in found.verdict


def test_the_contrast_is_the_ratio_of_the_tie_rates(crossed):
    found = crossed[0]
    ties, apart = found.network.adjacency.toarray(), ~np.eye(160, dtype=bool)
    for fit, contrast in zip(found, found.table["contrast"], strict=True):
        inside = favouring(fit.labels.to_numpy(int), 0) == 0
        assert contrast == pytest.approx(ties[inside & apart].mean() / ties[~inside].mean())


def test_agreement_cores_and_companions_are_those_of_the_labels(crossed):
    found = crossed[0]
    labels = found.labels.to_numpy(int)
    expected = [[adjusted_rand_score(a, b) for a in labels.T] for b in labels.T]
    np.testing.assert_allclose(found.agreement, expected)
    together = (labels[:, None] == labels).sum(axis=2)
    cores = found.cores.fillna(0).to_numpy(int)
    assert ((cores > 0) == ((together == 3).sum(axis=1) >= 3)).all()
    assert ((cores[:, None] == cores) == (together == 3))[cores > 0].all()
    companions = found.companions(7)["together"]
    assert companions.is_monotonic_decreasing
    assert companions.to_dict() == {n: t for n, t in enumerate(together[7]) if t and n != 7}
    with pytest.raises(pcabm.DataError, match="no node 'Nobody'"):
        found.companions("Nobody")


def test_each_fits_settings_give_it_again(crossed):
    for fit in crossed[0]:
        again = pcabm.fit(fit.network, **asdict(fit.settings))
        assert_same(again, replace(fit, runners_up=()))


def test_the_list_is_reported_as_it_grows_and_watching_changes_nothing(crossed):
    found, _, so_far = crossed
    assert [len(one) for one in so_far] == [1, 1, 2, 3, 3]
    assert all(one.is_steady is None and "so far" in one.verdict for one in so_far)
    assert_same(pcabm.alternatives(found.network), found)


def test_two_levels_are_shown_as_nested():
    network, (coarse, fine) = nested(160, seed=0)
    found = pcabm.alternatives(network, degree_corrected=True)
    assert len(found) == 2 and closest(found[:1], fine) > 0.9 and closest(found[1:], coarse) > 0.9
    assert list(found.table["nested_in"]) == ["2", ""] and "coarser" in found.table["reached"][2]


@pytest.mark.slow
def test_no_merger_of_equal_communities_is_a_structure():
    network, (truth,) = crossing(160, [9], seed=0, ks=[4], activity_sd=0.5)
    found = pcabm.alternatives(network, degree_corrected=True)
    assert len(found) == 1 and closest(found, truth) > 0.9
    assert found.verdict.startswith("There is one structure.")


def test_noise_gives_an_empty_list():
    found = pcabm.alternatives(crossing(120, [1], seed=0, degree=8)[0], degree_corrected=True)
    assert not found and found.agreement.empty and found.cores.isna().all()
    assert "no clear structure" in found.verdict
    with pytest.raises(pcabm.DataError, match="nothing to map"):
        plots.structure_map(found)


@pytest.mark.slow
def test_a_dropped_term_shows_what_it_was_hiding(crossed):
    found = pcabm.alternatives(crossed[0].network, ["same(office)"])
    assert [fit.settings.covariates for fit in found] == [("same(office)",), ()]
    assert closest(found[:1], crossed[1][1]) > 0.85 and closest(found[1:], crossed[1][0]) > 0.95
    assert "without same(office)" in found.table["reached"][2]


@pytest.mark.slow
def test_what_remains_is_found_where_the_model_asked_for_cannot_hold_it():
    pupils = pcabm.datasets.class_survey()
    clubs, found = (
        pupils.nodes["club"],
        pcabm.alternatives(
            replace(pupils, nodes=pupils.nodes[[]]), family="logit", degree_corrected=True
        ),
    )
    assert closest(found[:1], pupils.nodes["class"]) > 0.9 and closest(found[1:], clubs) > 0.6
    assert found.table["reached"][2] == "It is what remains after adjusting for structure 1."


def test_a_list_says_so_if_the_model_asked_for_leaves_nothing():
    network, (truth,) = crossing(100, [6], seed=0, degree=12)
    found = pcabm.alternatives(network.with_attribute("floor", truth), ["same(floor)"])
    assert len(found) == 1 and "no clear structure beyond what is adjusted for" in found.verdict


@pytest.mark.slow
def test_one_clique_is_called_close_knit_and_the_rest_is_not():
    inside = np.arange(120) < 20
    found = pcabm.alternatives(
        drawn(1 + 11.0 * np.outer(inside, inside), 8, np.random.default_rng(0))
    )
    said = wording.pattern(found.table.loc[1], found[0])
    assert said == "Only 1 of its 2 communities is close-knit."


@pytest.mark.slow
def test_cohesive_groups_are_listed_where_the_best_fit_has_another_pattern():
    rng, places = np.random.default_rng(0), np.arange(120)
    sides, circles = places % 2, places // 2 % 2
    found = pcabm.alternatives(drawn(favouring(sides, 0.02) * favouring(circles, 6), 14, rng))
    assert closest(found, pd.Series(sides)) > 0.95 and closest(found, pd.Series(circles)) > 0.9
    assert found.table["contrast"].min() < 0.05 and found.table["contrast"].max() > 4


def test_rivals_that_mirror_each_other_share_the_probability_equally():
    """Swapping the rows and the columns of a grid of cliques leaves the network as it is."""
    cells = np.arange(48) // 12
    rows, columns = cells // 2, cells % 2
    ring = np.isin((np.arange(48)[:, None] - np.arange(48)) % 12, (0, 1, 2, 3, 9, 10, 11))
    ties = (cells[:, None] == cells) | (ring & (cells[:, None] + cells != 3))
    found = pcabm.alternatives(pcabm.Network.from_matrix(ties * (1 - np.eye(48))))
    assert closest(found, pd.Series(rows)) == closest(found, pd.Series(columns)) == 1
    assert np.isnan(found.table["share"][1])
    np.testing.assert_allclose(found.table["share"][1:], 0.5, atol=0.05)


def _stacked():
    (first, (a,)), (second, (b,)) = (crossing(80, [8], seed, degree=12) for seed in (0, 1))
    return pcabm.Network.stack({"work": first, "play": second}), [a, b]


def _amounts():
    network, truths = crossing(80, [1, 1], seed=0, degree=30)
    noise = np.triu(np.random.default_rng(0).normal(size=(80, 80)))
    sizes = np.exp(noise + noise.T) * np.prod([favouring(t.to_numpy(), 5) for t in truths], axis=0)
    return pcabm.Network.from_matrix(network.adjacency.toarray() * sizes), truths


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(
    ("make", "family"),
    [
        (lambda: crossing(100, [6, 6], seed=0, degree=12, directed=True), "poisson"),
        (lambda: two_mode_crossing(140, seed=0, ratios=(6, 6)), "logit"),
        (_stacked, "poisson"),
        (_amounts, "hurdle"),
    ],
    ids=["directed", "two-mode", "relations", "amounts"],
)
def test_every_kind_of_network_gives_both_partitions(make, family):
    network, truths = make()
    found = pcabm.alternatives(network, family=family)
    assert len(found) == 3 and all(closest(found, truth) > 0.85 for truth in truths)


def test_one_group_of_a_study_is_searched():
    network = planted_studies.classes(0, number=2)
    name, sizes = network.groups.name, network.groups.value_counts()
    found = pcabm.alternatives(network, [f"same({name})"], group=sizes.idxmin())
    assert found.network.n_nodes == sizes.min() and f"{name} {sizes.idxmin()}." in found.notes[0]
    with pytest.raises(pcabm.DataError, match="no group 'Z'"):
        pcabm.alternatives(network, group="Z")


@pytest.mark.slow
def test_a_list_that_another_seed_would_change_says_so():
    """A ring can be cut anywhere."""
    gaps = np.abs(np.arange(90)[:, None] - np.arange(90))
    found = pcabm.alternatives(
        pcabm.Network.from_matrix(1.0 * np.isin(gaps, (1, 2, 3, 87, 88, 89)))
    )
    assert not found.is_steady and "unstable" in found.verdict


def test_what_a_partition_adds_is_the_score_test_of_a_poisson_regression():
    network, (coarse, fine) = nested(120, seed=1, ratios=(2, 4))
    coarse, fine = coarse.to_numpy(), fine.to_numpy()
    sampler = Variant(network, pcabm.Settings()).sampler(lambda *_: None)
    best, merged = (Mode(labels, np.zeros(0), np.inf) for labels in (fine, coarse))
    (gain,) = PairSample(sampler, best).gains([merged], [fine])
    i, j = np.triu_indices(120, 1)
    ends = np.eye(4)[fine[i]] + np.eye(4)[fine[j]]
    null = sm.GLM(network.adjacency[i, j], np.hstack([ends, ends == 2]), sm.families.Poisson())
    statistic = null.fit().score_test(exog_extra=1.0 * (coarse[i] == coarse[j])[:, None])[0]
    # The library draws a sample of the pairs, and allows for 0/1 ties varying less than counts.
    assert gain == pytest.approx(float(np.squeeze(statistic)) / 2, rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_likeness_is_the_adjusted_rand_index_of_the_nodes_that_both_place(seed):
    rng = np.random.default_rng(seed)
    first = rng.integers(-1, 4, 50)
    second = np.where(rng.random(50) < 0.5, first, rng.integers(-1, 3, 50))
    both = (first >= 0) & (second >= 0)
    assert likeness(first, second) == pytest.approx(adjusted_rand_score(first[both], second[both]))


@pytest.mark.slow
@reference.needs_data
def test_the_law_firm_has_its_offices_and_its_practices():
    network, _ = reference.case("law_firm")
    found = pcabm.alternatives(network, degree_corrected=True, family="auto")
    for name in ("office", "practice"):
        (at,) = np.flatnonzero(found.table["title"] == f"2 communities that follow {name}")
        assert agreement(found[at].labels, network.nodes[name]).ari > 0.7
