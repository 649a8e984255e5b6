"""Suggested covariates fit, and each attribute without one has a reason."""

import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from planted import survey
from reference import DATA, NETWORKS, needs_data, real_network
from scipy import sparse

import pcabm
from pcabm.analysis.explore.hiding import hideable_attributes
from pcabm.analysis.graphs import seeded_graph

N = 150


def draw(log_rates, degree=10):
    rates = np.exp(log_rates) * (1 - np.eye(len(log_rates)))
    return np.random.default_rng(1).poisson(rates * degree / 2 / rates.sum(1).mean()).astype(float)


def same(values):
    return values[:, None] == values


def gap(values):
    return np.abs(values[:, None] - values)


def network_of(log_rates, **attributes):
    return pcabm.Network.from_matrix(draw(log_rates), pd.DataFrame(attributes))


def assert_fits(network, terms):
    for corrected in (False, True):
        fit = pcabm.fit(network, terms, degree_corrected=corrected)
        assert fit.labels.count() >= 2 / 3 * (network.degree > 0).sum()


@pytest.mark.parametrize("name", ["denomination", "department", "income"])
def test_the_ties_tell_codes_from_quantities_whatever_the_name(name):
    x = np.random.default_rng(0).integers(1, 9, N)
    for log_rates, kind in [
        (2 * same(x), "same"),
        (-0.6 * gap(x), "absdiff"),
        (np.log(np.outer(x, x)), "logsum"),
        (np.zeros((N, N)), "same"),
    ]:
        assert pcabm.suggest_covariates(network_of(log_rates, **{name: x})) == [f"{kind}({name})"]


def test_many_codes_are_groups_everywhere_but_measurements_go_by_quartile():
    rng = np.random.default_rng(0)
    room, age = 100 + 7 * rng.integers(20, size=N), rng.integers(20, 40, N)
    network = network_of(3 * same(room) - 0.2 * gap(age), room=room, age=age)
    assert pcabm.suggest_covariates(network) == ["same(room)", "absdiff(age)"]
    assert hideable_attributes(network) == ["room"]
    fit = pcabm.fit(network, k=1)
    assert [len(pcabm.cross_table(fit, name)) for name in ("room", "age")] == [20, 4]


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("form", ["undirected", "directed", "two_mode"])
def test_a_form_export_gives_a_model_that_fits(form):
    rng = np.random.default_rng(0)
    team, age = rng.integers(1, 6, N), rng.integers(20, 60, N)
    answered = rng.random(N) > 0.1
    junk = {
        "response": (np.arange(N) + 1, "counter"),
        "staff number": (rng.choice(10**6, N, replace=False) + 10**7, "ID"),
        "sent": (rng.choice(["3/1/2024 9:15:00", "3/1/2024 9:16:00"], N), "timestamps"),
        "e-mail": ([f"{at}@example.org" for at in range(N)], "names"),
        "remarks": ([f"word {at}" if at % 2 else "none" for at in range(N)], "free text"),
        "consent": ("yes", "one value"),
        "other": (np.where(np.arange(N) % 20, np.nan, rng.random(N)), "nearly empty"),
        "pos_x": (rng.random(N), "drawing"),
        "pos_y": (rng.random(N), "drawing"),
        "team name": ([f"team {code}" for code in team], "repeats team"),
        "born": (2024 - age, "repeats age"),
        "pay": (np.where(rng.random(N) < 0.4, np.nan, rng.random(N)), "missing values"),
    }
    nodes = pd.DataFrame({"team": team, "age": age} | {k: v for k, (v, _) in junk.items()})
    nodes.loc[~answered] = np.nan
    ties = draw(1.5 * same(team) - 0.08 * gap(age), degree=16)
    ties[np.ix_(~answered, ~answered)] = np.nan
    ties = ties[:70, 70:] if form == "two_mode" else ties
    options = {} if form == "undirected" else {form: True}
    network = pcabm.Network.from_matrix(ties, nodes, **options)
    review = pcabm.review_attributes(network)
    terms = list(review["term"].dropna())
    assert terms == ["same(team)", "absdiff(age)"] and network.unobserved is not None
    for name, (_, reason) in junk.items():
        assert reason in review.loc[name, "reason"], name
    assert_fits(network, terms)


def test_terms_without_an_estimate_are_left_out():
    rng = np.random.default_rng(0)
    site, team = np.arange(N) % 2, rng.integers(3, size=N)
    dummies = {f"in {code}": team == code for code in range(3)}
    log_rates = 30 * same(site) + same(team)
    network = network_of(log_rates, site=site, boss=np.arange(N) == 0, team=team, **dummies)
    review = pcabm.review_attributes(network)
    assert review.loc[["site", "boss"], "reason"].str.contains("cannot be estimated").all()
    assert review.loc["team", "term"] == "same(team)"
    assert review["reason"].str.contains("repeats").sum() == 1
    assert_fits(network, list(review["term"].dropna()))


def test_gaps_count_across_the_terms():
    rng = np.random.default_rng(0)
    parts = {f"q{at}": np.where(np.arange(N) % 5 == at, np.nan, rng.random(N)) for at in range(3)}
    network = network_of(-3 * gap(np.nan_to_num(parts["q2"], nan=0.5)), **parts)
    assert pcabm.suggest_covariates(network) == ["absdiff(q2)"]


def test_a_second_fine_measurement_is_left_out_where_it_would_be_slow():
    rng = np.random.default_rng(0)
    nodes = pd.DataFrame({"noise": rng.random(5000), "age": rng.random(5000)})
    network = pcabm.simulate.planted(5000).network
    review = pcabm.review_attributes(replace(network, nodes=nodes))
    assert review["term"].count() == 1 and "slow" in review["reason"].dropna().item()


def test_of_many_attributes_the_useful_few_are_taken():
    flags = np.random.default_rng(0).integers(2, size=(200, N))
    network = network_of(
        same(flags[7]) + 1.0 * same(flags[150]), **{f"f{at}": x for at, x in enumerate(flags)}
    )
    review = pcabm.review_attributes(network)
    assert list(review["term"].dropna()) == ["same(f7)", "same(f150)"]
    assert review["reason"].str.contains("too many").sum() == 198


def test_few_ties_get_few_terms():
    noise = pd.DataFrame(np.random.default_rng(0).random((20, 12))).add_prefix("q")
    network = pcabm.Network.from_matrix(draw(np.zeros((20, 20)), degree=3), noise)
    review = pcabm.review_attributes(network)
    assert review["term"].count() == 3 and review["reason"].str.contains("few ties").sum() == 9
    assert pcabm.suggest_covariates(pcabm.Network.from_matrix(np.zeros((20, 20)), noise)) == []


@pytest.mark.slow
@needs_data
def test_files_from_the_field():
    folder = DATA / "field"
    cases = json.loads((folder / "expected.json").read_text())
    names = [name for name in cases if cases[name].keys() & {"suggestion_fits", "never_suggested"}]
    assert names
    for name in names:
        case = cases[name]
        nodes = folder / case["node_table"] if "node_table" in case else None
        network = pcabm.read_network(folder / name, nodes=nodes)
        terms = pcabm.suggest_covariates(network)
        assert not any(text in " ".join(terms) for text in case.get("never_suggested", []))
        if case.get("suggestion_fits"):
            assert terms and pcabm.fit(network, terms).labels.count() > 0.9 * network.n_nodes


def measured():
    """Faint groups, with the measures of their ties under names that give nothing away."""
    network = survey(0, N, 8, 3, 3).largest_component()
    graph = nx.from_scipy_sparse_array(network.adjacency)
    classes = nx.community.louvain_communities(graph, seed=0)
    classes = {node: number for number, members in enumerate(classes) for node in members}
    measures = [
        nx.betweenness_centrality(graph),
        nx.pagerank(graph),
        nx.closeness_centrality(graph),
        nx.eigenvector_centrality(graph),
        nx.clustering(graph),
    ]
    columns = {f"v{at}": [round(m[node], 5) for node in graph] for at, m in enumerate(measures)}
    columns["Modularity Class"] = columns["community"] = [classes[node] for node in graph]
    return replace(network, nodes=network.nodes.assign(**columns))


def test_columns_worked_out_from_the_ties_are_never_suggested():
    network = measured()
    review = pcabm.review_attributes(network)
    assert list(review["term"].dropna()) == ["same(group)", "same(sex)"]
    assert review["reason"].dropna().str.contains("ties themselves").all()
    assert "betweenness" in review.loc["v0", "reason"]


def test_optimised_groups_are_known_without_a_name_and_real_ones_are_not_taken_for_them():
    network = measured()
    with seeded_graph(network.n_nodes, sparse.triu(network.adjacency).nonzero(), 0) as graph:
        found = graph.community_leiden("modularity", n_iterations=-1).membership
    review = pcabm.review_attributes(
        replace(network, nodes=network.nodes[["group"]].assign(x=found))
    )
    assert "communities" in review.loc["x", "reason"] and review.loc["group", "term"]
    clear = survey(0, N, 20, 40, 3)
    assert "same(group)" in pcabm.suggest_covariates(clear)


def test_a_calendar_year_gets_no_logarithm_but_an_amount_does():
    years = np.random.default_rng(0).integers(1980, 2020, N)
    for values, kind in ((years, "sum"), ((2021 - years) * 10, "logsum")):
        network = network_of(np.add.outer(*[np.log(2021 - years)] * 2), x=values)
        assert pcabm.suggest_covariates(network) == [f"{kind}(x)"]


def test_pair_columns_are_suggested_with_a_logarithm_where_the_tail_is_long():
    rng = np.random.default_rng(0)
    km, tone = (
        np.triu(m, 1) + np.triu(m, 1).T
        for m in (rng.lognormal(6, 1, (N, N)), rng.normal(size=(N, N)))
    )
    language, size = same(rng.integers(4, size=N)), rng.lognormal(size=N)
    ties = np.triu(draw(-np.log(km + 1) + language + 0.3 * tone, 30))
    km[:3, 3:9] = km[3:9, :3] = np.nan
    pairs = {"tone": tone, "km": km, "language": np.where(np.isnan(km), np.nan, language)}
    pairs |= {"miles": km / 1.6, "size": np.add.outer(size, size), "one": np.ones((N, N))}
    network = pcabm.Network.from_matrix(ties + ties.T, pairs=pairs)
    copied = pcabm.Network.from_matrix(ties + ties.T, pairs={"w": np.log1p(ties + ties.T)})
    assert "own weights" in pcabm.review_attributes(copied)["reason"].item()
    review = pcabm.review_attributes(network)
    terms = pcabm.suggest_covariates(network)
    assert terms == ["pair(tone)", "logpair(km)", "pair(language)"]
    assert list(review["reason"].dropna().str[:12]) == [
        "It repeats k",
        "It describes",
        "It has only ",
    ]
    assert pcabm.fit(network, terms, 1).coefficients["estimate"].tolist() == pytest.approx(
        [0.3, -1, 1], abs=0.15
    )


@needs_data
@pytest.mark.parametrize("name", ["pair_columns", "no_centrality", "calendar_year"])
def test_the_reference_tables_get_the_terms_that_they_should(name):
    folder, file = DATA / "exports", f"suggest_{name}.csv"
    expected = json.loads((folder / "expected.json").read_text("utf-8"))[file]
    nodes = folder / expected["node_table"] if "node_table" in expected else None
    terms = " ".join(pcabm.suggest_covariates(pcabm.read_network(folder / file, nodes=nodes)))
    assert all(word in terms for word in expected["suggested"])
    assert not any(word in terms for word in expected.get("never_suggested", ()))


@pytest.mark.parametrize("name", NETWORKS)
def test_no_real_attribute_is_taken_for_a_measure_of_the_ties(name):
    reasons = pcabm.review_attributes(real_network(name))["reason"].dropna()
    assert not reasons.str.contains("worked out").any()
