"""Layers, hidden attributes, stability and comparison."""

from dataclasses import replace

import brute
import numpy as np
import pandas as pd
import pytest
from bounds import STANDARD_ERRORS, fewest, most
from joblib import parallel_config
from planted_structures import firm
from reference import case, needs_data

import pcabm
from pcabm._progress import silent
from pcabm.analysis.agreement import agreement
from pcabm.analysis.explore import chance
from pcabm.analysis.interpretation import effect_sentences, methods_paragraph
from pcabm.analysis.parallel import run_each
from pcabm.analysis.verdict import describe_communities
from pcabm.covariates.defaults import grouping, searchable_names
from pcabm.plots.positions.placing import force_layout, positions
from pcabm.teaching import lessons


@needs_data
def test_the_law_firm_has_offices_and_then_practices():
    network, _ = case("law_firm")
    layers = pcabm.peel(network, ["logsum(degree)"], k=2, layers=3, seed=0)
    assert agreement(layers[0].labels, network.nodes["office"]).ari >= 0.75
    assert agreement(layers[1].labels, network.nodes["practice"]).ari >= 0.75
    assert list(layers.table["real"]) == [True, True] and "would mostly repeat" in layers.notes[0]
    assert "office" in layers.table.loc[1, "description"]
    assert layers[1].terms == ("logsum(degree)", "same(layer 1)")


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(
    "make",
    [lambda: firm(0), pytest.param(lambda: case("law_firm")[0], marks=needs_data)],
    ids=["simulated", "law firm"],
)
def test_degree_correction_uncovers_a_firms_practices_beneath_its_offices(make):
    network = make()
    layers = pcabm.peel(network, layers=2, degree_corrected=True)
    assert agreement(layers[0].labels, network.nodes["office"]).ari >= 0.75
    assert agreement(layers[1].labels, network.nodes["practice"]).ari >= 0.75
    assert layers.table["real"].all() and layers[1].errors == "node"
    assert "practice" in pcabm.hide_attributes(network, degree_corrected=True).verdict


@pytest.mark.parametrize(
    "make",
    [
        lambda: firm(0, ratios=(3, 2), activity_sd=1.2),
        pytest.param(lambda: case("law_firm")[0], marks=needs_data),
    ],
    ids=["simulated", "law firm"],
)
def test_hiding_advises_degree_correction_where_activity_is_in_the_way(make):
    assert "degree correction" in pcabm.hide_attributes(make(), attributes="practice").verdict


def test_unequal_activity_is_no_layer_once_it_is_allowed_for():
    nodes = pd.DataFrame(index=range(80))
    network = pcabm.simulate.from_attributes(nodes, {}, k=1, activity_sd=0.8).network
    papers, corrected = (pcabm.peel(network, layers=1, degree_corrected=d) for d in (False, True))
    assert papers.table["real"].all() and "degree correction" in papers.notes[0]
    assert not corrected.table["real"].any()


def test_the_methods_paragraph_says_what_was_done():
    network = brute.two_groups(60, 0.15, 0.02, 0)
    sampled = pcabm.fit(network)
    words = methods_paragraph(sampled)
    assert "maximising" not in words and f"over {sampled._details.sweeps:,} sweeps" in words
    assert "without degree correction" in words and "most probable community" in words
    words = methods_paragraph(pcabm.fit(network, method="search"))
    assert "maximising" in words and "sweeps" not in words and "divided" not in words
    club = pcabm.datasets.karate()
    shares = pcabm.Network.from_matrix(club.adjacency / club.adjacency.data.mean() / 4)
    words = methods_paragraph(pcabm.fit(shares, degree_corrected=True, method="search"))
    assert "maximising" in words and "divided by their mean of 0.25" in words
    words = methods_paragraph(pcabm.fit(club, "same(club)", "auto", degree_corrected=True))
    assert all(
        part in words for part in ("with degree correction", "summed over", "Rubin", "jackknife")
    )


def test_what_same_community_leaves_of_a_layer_is_not_a_new_layer():
    side = np.arange(80) % 2
    rates = np.array([[0.8, 0.03], [0.03, 0.25]])[side][:, side]
    upper = np.triu(np.random.default_rng(1).random((80, 80)) < rates, 1)
    layers = pcabm.peel(pcabm.Network.from_matrix(upper | upper.T), layers=2)
    assert list(layers.table["real"]) == [True] and "would mostly repeat layer 1" in layers.notes[0]


@pytest.mark.slow
def test_the_flights_second_layer_is_a_new_division_under_names_of_its_own():
    flights, model = pcabm.datasets.flights(), {"k": 4, "degree_corrected": True}
    seen = []

    def stop(layers):
        seen.append(layers)
        if len(layers) == 2:
            raise InterruptedError  # The tests against chance would take long.

    with pytest.raises(InterruptedError):
        pcabm.peel(flights, ["logdistance(latitude, longitude)"], on_layer=stop, **model)
    first, second = seen[-1]
    assert agreement(first.labels, second.labels).ari < 0.3
    assert "layer" not in " ".join(pcabm.describe(second).names.values()).lower()
    assert "†" in second.summary()


def test_hiding_repeats_the_papers_school_experiment():
    school = pcabm.datasets.school()
    found = pcabm.hide_attributes(school)
    assert found.table.loc["ethnicity", "nodes"] == 476 + 221
    assert found.table.loc["ethnicity", "adjusted"] > 0.85
    assert abs(found.table.loc["ethnicity", "unadjusted"]) < 0.05
    assert found.table.loc["school", "adjusted"] > 0.9
    assert found.notes == [
        "absdiff(grade) gives school away, so it was left out while school was hidden."
    ]
    assert not any("ethnicity" in term for term in found.adjusted["ethnicity"].terms)
    kept = pcabm.hide_attributes(school, attributes=["school"], keep_giveaways=True)
    assert kept.table.loc["school", "adjusted"] < 0.2 and "gives school away" in kept.notes[0]


@pytest.mark.parametrize("degree_corrected", [False, True])
def test_a_node_between_two_cliques_is_the_least_stable(degree_corrected):
    ties = np.kron(np.eye(2), np.ones((12, 12)))
    ties[0] = ties[:, 0] = np.isin(np.arange(24), [1, 2, 3, 4, 13, 14, 15, 16])
    fit = pcabm.fit(pcabm.Network.from_matrix(ties))
    stays = pcabm.stability(fit, resamples=30, degree_corrected=degree_corrected)
    assert stays[0] < 0.9 and (stays[1:] == 1).all()


def test_comparison_matches_communities_and_lists_who_moved():
    first = pd.Series([1, 1, 1, 2, 2, 2, None], list("abcdefg"), "Int64")
    second = pd.Series([3, 2, 2, 1, 1, 1, 1], list("abcdefg"), "Int64")[::-1]
    found = pcabm.compare(first, second)
    assert found.counterparts == {1: 2, 2: 1, 3: 3}
    assert found.moved.empty  # The second only splits 'a' off.
    assert list(pcabm.compare(first, second.replace(3, 1)).moved.index) == ["a"]
    assert found.flows.to_numpy().tolist() == [[0, 2, 1], [3, 0, 0]]
    assert found.ari == pytest.approx((4 - 6 * 4 / 15) / (5 - 6 * 4 / 15))
    with pytest.raises(pcabm.DataError, match="no node in common"):
        pcabm.compare(first, second.set_axis(range(7)))


def test_tables_and_sentences_say_what_the_numbers_do():
    school = pcabm.datasets.school()
    fit = pcabm.fit(school, ["same(school)", "absdiff(grade)", "logsum(degree)"])
    same, gap, degree = fit.coefficients["estimate"]
    sentences = effect_sentences(fit)
    assert f"same school tie at {np.exp(same):.1f} times the rate" in sentences["same(school)"]
    assert f"by 1 multiplies the tie rate by {np.exp(gap):.2f}" in sentences["absdiff(grade)"]
    assert f"by {2**degree:.2f}" in sentences["logsum(degree)"]
    assert ["not a hypothesis test" in s for s in sentences.values()] == [False, False, True]
    table = pcabm.regression_table({"full": fit, "plain": pcabm.fit(school)})
    error = fit.coefficients.loc["same(school)", "std_error"]
    assert list(table.loc["same(school)"]) == [f"{same:.3f}*** ({error:.3f})", ""]
    expected = pd.crosstab(school.nodes["ethnicity"], fit.labels)
    assert (pcabm.cross_table(fit, "ethnicity").to_numpy() == expected.to_numpy()).all()


def test_default_terms_follow_the_type():
    assert pcabm.suggest_covariates(pcabm.datasets.school()) == [
        "same(school)",
        "absdiff(grade)",
        "same(gender)",
        "same(ethnicity)",
        "logsum(nominations+1)",
    ]
    flights = pcabm.suggest_covariates(pcabm.datasets.flights())
    assert flights == ["same(state)", "logdistance(latitude, longitude)", "same(region)"]
    assert searchable_names(pcabm.datasets.flights())["BOS"] == "BOS: Gen Edw L Logan Intl"


def test_layouts_repeat_and_keep_communities_together():
    truth = pcabm.simulate.planted(300, k=2, ratio=10)
    fit = pcabm.fit(truth.network, truth.covariates)
    assert (force_layout(truth.network) == positions(fit)).all()
    for layout in ("force", "community", "adjusted"):
        placed = positions(fit, layout)
        distances = np.linalg.norm(placed[:, None] - placed, axis=2) + np.diag([np.inf] * 300)
        labels = fit.labels.to_numpy()
        assert (labels[distances.argmin(axis=1)] == labels).mean() > 0.9


def test_the_demos_bear_out_their_answers():
    strong, weak = (lessons.adjusted_or_not(160, 16, 4.0, effect, 1).ari for effect in (2.0, 0.75))
    assert strong["Unadjusted"] < 0.1 < 0.85 < min(strong["PCABM"], weak["Unadjusted"])
    rounds = lessons.algorithm_steps(1.0, 1).rounds
    assert rounds["misplaced"].iloc[-1] < rounds["misplaced"].iloc[0]
    assert rounds["log_likelihood"].iloc[-1] > rounds["log_likelihood"].iloc[0]
    small, large = (lessons.repeated_samples(n, 0.5, 200, 1) for n in (60, 240))
    # The log of a ratio of two SDs, each from n draws, has a standard error of 1 / √n.
    narrowing = np.log(small.estimates.std() / large.estimates.std())
    assert narrowing == pytest.approx(np.log(2), abs=STANDARD_ERRORS / 200**0.5)
    covered = round(200 * (small.coverage + large.coverage))
    assert fewest(400, 0.95) <= covered <= most(400, 0.95)
    fit, _ = lessons.confounding(0.6, 1)
    assert fit.coefficients["t"].iloc[1] < STANDARD_ERRORS < fit.two_step_coefficients["t"].iloc[1]


def test_a_split_by_degree_is_named_as_one():
    truth = pcabm.simulate.degree_corrected(100)
    for terms, by_degree in [([], True), (truth.covariates, False)]:
        labels = pcabm.fit(truth.network, terms).labels
        words = describe_communities(labels, replace(truth.network, nodes=truth.network.nodes[[]]))
        assert ("well-connected" in words) == by_degree


def test_measurements_go_by_quartile():
    groups = grouping(pd.Series(np.arange(200) % 40))
    assert list(groups.cat.categories[:2]) == ["0 to 9", "10 to 19"]


def test_every_layer_is_shown_before_any_is_tested():
    network, seen = brute.two_groups(60, 0.5, 0.05, 0), []
    layers = pcabm.peel(network, layers=2, on_layer=seen.append)
    assert [(len(s), s.table["p_value"].count()) for s in seen] == [(1, 0), (2, 0), (2, 1), (2, 2)]
    assert seen[0][0] is layers[0] and "still being tested" in seen[2].verdict
    assert seen[-1].table.equals(layers.table)


def test_a_chance_test_stops_once_the_layer_cannot_be_real():
    layers = pcabm.peel(brute.two_groups(60, 0.5, 0.05, 0), layers=2)
    real, idle = (layers.table.loc[number] for number in (1, 2))
    assert (real["real"], real["simulations"], real["p_value"]) == (True, 19, 0.05)
    assert not idle["real"] and idle["simulations"] < 19
    assert idle["p_value"] == 2 / (idle["simulations"] + 1)


def test_stopping_early_does_not_depend_on_the_number_of_workers():
    def run(n_jobs):
        with parallel_config(backend="threading"):
            return run_each(lambda x, _: x, range(50), n_jobs, silent, "", lambda r: r[-1] == 6)

    assert run(1) == run(4) == list(range(7))


@pytest.mark.slow
def test_a_short_search_of_the_simulations_changes_no_verdict(monkeypatch):
    def tables():
        networks = [pcabm.datasets.karate(), brute.two_groups(40, 0.45, 0.2, 1)]
        return pd.concat(pcabm.peel(n, layers=2, degree_corrected=True).table for n in networks)

    screened = tables()
    monkeypatch.setattr(chance, "_FULL_MARGIN", np.inf)
    columns = ["p_value", "real", "simulations"]
    assert screened[columns].equals(tables()[columns]) and screened["real"].nunique() == 2
