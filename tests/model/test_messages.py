"""What goes wrong gets a plain message, and never a NaN or a huge number."""

import brute
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from planted import likeliest

import pcabm
from pcabm.covariates.kinds import AbsDiff, Both, LogDistance, LogSum, Same
from pcabm.covariates.spelling import parse_term, spell
from pcabm.model.families import count_solver
from pcabm.model.search import paper


@pytest.fixture(scope="module")
def network():
    base = brute.random_network()
    i, j = np.argwhere((base.adjacency.toarray() == 0) & ~np.eye(60, dtype=bool))[0]
    nodes = base.nodes.assign(
        one="x",
        flat=3.0,
        name=[f"n{i}" for i in range(60)],
        months=base.nodes["grade"] * 12,
        rare=np.where(np.isin(np.arange(60), [i, j]), "yes", "no"),
        empty=np.nan,
        signed=base.nodes["age"] - 40,
    )
    return pcabm.Network.from_matrix(base.adjacency, nodes)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (["same(one)"], r"same\(one\) is constant"),
        (["same(name)"], r"same\(name\) is constant"),
        (["same(group)", "absdiff(flat)"], r"absdiff\(flat\) is constant"),
        (["logsum(flat)"], "is constant"),
        (["sum(flat)"], "is constant"),
        (["same(empty)"], "is constant"),
        (["absdiff(grade)", "sum(age)", "absdiff(months)"], r"^absdiff\(grade\) and absdiff\(mo"),
        (["same(group)", "both(group)"], r"same\(group\), both\(group=a\).* the same information"),
        (["same(group)", "same(group)"], "carry the same information"),
        (["sum(age)", "both(rare=yes)"], r"both\(rare=yes\) cannot be estimated.*no ties at all"),
        (["both(name)"], "no effect to estimate"),
        (["absdiff(group)"], r"must hold numbers.*same\(group\)"),
        (["same(gruop)"], "Did you mean 'group'"),
        (["logsum(cals+1)"], "Did you mean 'calls'"),
        (["both(group=d)"], "no node has group 'd'"),
        (["absdif(age)"], "Did you mean 'absdiff'"),
        (["logsum(calls)"], r"Use logsum\(calls\+1\)"),
        (["logsum(signed)"], r"Use sum\(signed\)"),
        (["logdistance(lon, lat)"], "latitude"),
        (["logdistance(lat)"], "needs two attributes"),
        (["pair(distance)"], "no pair covariate"),
        (["group"], r"same\(group\)"),
        (["__import__('os').system('x')"], "not a kind of term"),
        (["absdiff(empty)"], "No ties are left"),
    ],
)
def test_bad_terms(network, terms, message):
    with pytest.raises(pcabm.PCABMError, match=message):
        pcabm.fit(network, terms)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 61}, "more than the 60 nodes"),
        ({"k": 0}, "whole number"),
        ({"k": 2.5}, "whole number"),
        ({"seed": -1}, "whole number"),
        ({"method": "serach"}, "Did you mean 'search'"),
        ({"errors": "hc3"}, "robust"),
        ({"missing": "mean"}, "median"),
    ],
)
def test_bad_settings(network, options, message):
    with pytest.raises(pcabm.FitError, match=message):
        pcabm.fit(network, **options)


def test_a_network_without_ties():
    with pytest.raises(pcabm.FitError, match="no ties"):
        pcabm.fit(pcabm.Network.from_matrix(np.zeros((4, 4))))


def test_a_term_that_marks_every_tie():
    graph = nx.disjoint_union(nx.cycle_graph(6), nx.cycle_graph(6))
    nx.set_node_attributes(graph, {i: "ab"[i // 6] for i in graph}, "side")
    with pytest.raises(pcabm.CovariateError, match=r"cannot be estimated.*all of the ties"):
        pcabm.fit(pcabm.Network.from_networkx(graph), ["same(side)"])


def test_a_level_without_ties_is_left_out_of_both(network):
    fit = pcabm.fit(network, ["both(rare)"])
    assert fit.terms == ("both(rare=no)",)
    assert "no term for 'yes'" in fit.notes[0]


def test_a_term_absorbed_by_the_communities_has_no_joint_row():
    side = np.arange(60) % 2
    rates = np.array([[30.0, 1.0], [1.0, 6.0]])[side][:, side]
    upper = np.triu(np.random.default_rng(0).poisson(rates), 1)
    nodes = pd.DataFrame({"side": side, "age": np.arange(60) % 7})
    network = pcabm.Network.from_matrix(upper + upper.T, nodes)
    fit = likeliest(network, ["same(side)", "absdiff(age)"])
    assert "already separate the same pairs" in fit.not_estimable["same(side)"]
    assert pcabm.fit(network, fit.terms).not_estimable == fit.not_estimable
    assert "same(side)" in fit.two_step_coefficients.index and "not estimable" in fit.summary()
    reference = brute.glm(network, ["absdiff(age)"], fit.labels)[0].fit()
    np.testing.assert_allclose(
        fit.coefficients.iloc[:, :2], [[reference.params[0], reference.bse[0]]], 1e-4
    )
    np.testing.assert_allclose(np.diag(fit.block_rates), np.exp(reference.params[[1, 3]]), 1e-4)


def test_an_emptied_community_is_reported():
    fit = likeliest(pcabm.Network.from_networkx(nx.complete_graph(12)), k=3)
    assert fit.k == 1 and fit.memberships.shape == (12, 1)
    assert "2 ended up with no nodes" in fit.notes[0]


def test_non_convergence_is_reported(network, monkeypatch):
    monkeypatch.setattr(count_solver, "MAX_STEPS", 1)
    assert "coefficients did not settle" in " ".join(pcabm.fit(network, ["absdiff(grade)"]).notes)
    monkeypatch.setattr(paper, "OUTER_ROUNDS", 1)
    fit = pcabm.fit(pcabm.datasets.school(), k=5, method="pl")
    assert "communities did not settle" in " ".join(fit.notes)


def test_isolates_and_missing_numbers():
    base = brute.random_network()
    ties, nodes = base.adjacency.toarray(), base.nodes.copy()
    ties[3] = ties[:, 3] = 0
    nodes.loc[5, "age"] = np.nan
    network = pcabm.Network.from_matrix(ties, nodes)
    fit = pcabm.fit(network, ["absdiff(age)"])
    assert list(fit.labels.index[fit.labels.isna()]) == [3, 5]
    assert "1 node without age ('5')" in fit.notes[0] and "without ties ('3')" in fit.notes[1]
    rest = np.setdiff1d(np.arange(60), [3, 5])
    smaller = pcabm.Network.from_matrix(ties[rest][:, rest], nodes.iloc[rest])
    assert fit.log_likelihood == pytest.approx(pcabm.fit(smaller, ["absdiff(age)"]).log_likelihood)

    kept = pcabm.fit(network, ["absdiff(age)"], keep_isolates=True, missing="median")
    filled = network.with_attribute("age", nodes["age"].fillna(nodes["age"].median()))
    assert kept.labels.notna().all()
    assert kept.coefficients.equals(
        pcabm.fit(filled, ["absdiff(age)"], keep_isolates=True).coefficients
    )


def test_a_users_own_degree_column_wins():
    base = brute.random_network()
    own = pcabm.fit(base.with_attribute("degree", base.nodes["size"]), ["logsum(degree)"], k=1)
    assert own.log_likelihood == pcabm.fit(base, ["logsum(size)"], k=1).log_likelihood


def test_any_column_name_can_be_spelled_and_parsed_back():
    names = [
        "a b",
        "x",
        "x+1",
        "age (years)",
        "a=b",
        "a",
        "年级",
        'q"',
        " pad ",
        "u,v",
        "u",
        "v,w",
        "w",
    ]
    network = pcabm.Network.from_matrix(np.ones((2, 2)), pd.DataFrame(1, range(2), names))
    for name in names:
        terms = [Same((name,)), LogSum((name,), plus_one=True)]
        terms += [Both((name,), level) for level in ("b", "c=d", " e", '"f"')]
        terms += [LogDistance((name, other)) for other in names]
        for term in terms:
            assert parse_term(spell(term, network), network) == term
    assert spell(AbsDiff(("age (years)",)), network) == "absdiff(age (years))"
    assert parse_term("same(A B)", network).columns == ("a b",)


@pytest.mark.parametrize(
    "seed", [*range(15), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(15, 150))]
)
def test_small_awkward_networks_give_a_sound_result_or_a_message(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 14))
    upper = np.triu(rng.random((n, n)) < rng.uniform(0.15, 1), 1) * rng.choice(
        [1, rng.lognormal(0, 3), 1e7], p=[0.6, 0.3, 0.1]
    )
    upper = upper * rng.choice([1, 1, 5], (n, n))
    network = pcabm.Network.from_matrix(upper + upper.T, brute.random_nodes(n, rng))
    choices = [
        "same(group)",
        "both(group)",
        "absdiff(grade)",
        "logsum(degree+1)",
        "sum(age)",
        "sqdiff(age)",
    ]
    try:
        fit = pcabm.fit(
            network,
            rng.choice(choices, rng.integers(3), replace=False).tolist(),
            int(rng.integers(1, 5)) if seed % 5 else "auto",
            degree_corrected=bool(seed % 2),
            method=rng.choice(["search", "posterior", "pl", "scwa", "posterior"]),
            errors=rng.choice(["poisson", "robust", "node"]),
            keep_isolates=bool(rng.integers(2)),
        )
    except pcabm.PCABMError as error:
        assert len(str(error)) > 30
        return
    for table in (fit.coefficients, fit.two_step_coefficients):
        assert np.isfinite(table).all(axis=None)
        assert (table["estimate"].abs() < 200).all()
    assert np.isfinite(fit.block_rates).all(axis=None) and np.isfinite(fit.log_likelihood)
    assert np.isfinite(fit.evidence) and np.isfinite(fit.relative_rates).all(axis=None)
    # A community that is nobody's likeliest is still given a node.
    likeliest_of_all = fit.certainty >= fit.memberships.max(axis=1)
    is_alone = fit.labels.dropna().map(fit.sizes) == 1
    assert (likeliest_of_all | is_alone & (fit.settings.method == "posterior")).all()
    assert "nan" not in fit.summary().lower().split()


def test_missing_categories_are_counted(network):
    missing = network.nodes["gappy"].isna().sum()
    assert f"gappy is missing for {missing} nodes" in pcabm.fit(network, ["same(gappy)"]).notes[0]


def test_a_split_that_is_no_more_than_chance_says_so():
    tree = pcabm.Network.from_networkx(nx.barabasi_albert_graph(80, 1, seed=1))
    fit = pcabm.fit(tree, k=5, degree_corrected=True)
    assert fit.k == 5 and fit.evidence < 0 and "no more than chance" in fit.notes[0]
