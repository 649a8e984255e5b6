"""Unobserved pairs, groups, relations and waves, against statsmodels and planted truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import planted_studies as planted
import pytest
import statsmodels.api as sm
from bounds import FALSE_ALARM
from scipy import linalg, sparse

import pcabm
from pcabm.covariates.spelling import parse_term
from pcabm.model.automatic import better_family

AS_THE_APP = {"k": "auto", "degree_corrected": True, "family": "auto"}
TERM = "same(sex)"
stack = pcabm.Network.stack


def by_statsmodels(network, labels, family, observed=True, activity=False):
    """The effect of the same sex and its error, with a level for each block, over listed pairs."""
    n, labels = network.n_nodes, labels.to_numpy(dtype=int)
    pairs = ~np.eye(n, dtype=bool) if network.directed else np.triu(np.ones((n, n), bool), 1)
    i, j = np.nonzero(pairs & observed)
    ends = np.array([labels[i], labels[j]])
    ends = ends if network.directed else np.sort(ends, axis=0)
    sex = network.nodes["sex"].to_numpy()
    columns = [sex[i] == sex[j], pd.get_dummies(ends[0] * n + ends[1])]
    columns += [np.eye(n)[i], np.eye(n)[j]] * activity
    design = np.column_stack(columns) * 1.0
    # Activities repeat some of the blocks' levels, so only independent columns are kept.
    triangle, order = linalg.qr(design[:, 1:], mode="r", pivoting=True)
    design = design[:, [0, *(1 + order[np.abs(np.diag(triangle)) > 1e-8])]]
    kind = sm.families.Binomial() if family == "logit" else sm.families.Poisson()
    found = sm.GLM(network.adjacency.toarray()[i, j], design, kind).fit()
    return pytest.approx([found.params[0], found.bse[0]], rel=2e-4)


def row(table):
    return table[["estimate", "std_error"]].iloc[0].tolist()


def exactly(network, family="poisson", **settings):
    return pcabm.fit(
        network, [TERM], 2, method="search", family=family, errors="poisson", **settings
    )


def together(network):
    return np.equal.outer(*[network.nodes["class"].to_numpy()] * 2)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize(
    ("family", "activity"), [("logit", False), ("poisson", False), ("poisson", True)]
)
def test_pooled_estimates_and_each_groups_own_match_statsmodels(family, activity):
    network = planted.classes(3, 3, base=-2)
    fit = exactly(network, family, degree_corrected=activity)
    within = together(network)
    assert row(fit.coefficients) == by_statsmodels(network, fit.labels, family, within, activity)
    second = within & (network.nodes["class"] == 2).to_numpy()
    assert row(fit.by_group.loc[2]) == by_statsmodels(network, fit.labels, family, second, activity)


def test_each_relations_estimates_match_statsmodels_in_its_own_family():
    rng, group = np.random.default_rng(0), np.arange(60) % 2
    nodes = pd.DataFrame({"sex": rng.integers(2, size=60)})
    counts = np.triu(rng.poisson(np.where(group[:, None] == group, 1.2, 0.4)), 1)
    each = {
        "likes": planted.two_blocks(rng, group, 20, 3, nodes),
        "meets": pcabm.Network.from_matrix(counts + counts.T, nodes),
    }
    fit = exactly(stack(each), "auto")
    assert fit.contributions["family"].tolist() == ["logit", "poisson"]
    for name, network in each.items():
        family = fit.relations[name].family
        assert row(fit.parts[name]) == by_statsmodels(network, fit.labels, family)


def test_absence_by_rule_matches_statsmodels_and_listed_pairs():
    network, absent = planted.survey(0, 60, 12)
    answered = ~network.nodes.index.isin(absent)[:, None]
    fit = exactly(network.with_absent(absent), "logit")
    assert row(fit.coefficients) == by_statsmodels(network, fit.labels, "logit", answered)
    marks = sparse.csr_array(~answered & ~np.eye(60, dtype=bool))
    listed = exactly(replace(network, unobserved=marks), "logit")
    assert row(listed.coefficients) == pytest.approx(row(fit.coefficients))


def test_absence_makes_a_false_sender_effect_only_if_it_is_not_marked():
    network, absent = planted.survey(0, 900, 16)
    unmarked, marked = (
        pcabm.fit(one, [TERM, "sender(sex)"], 1, errors="node").coefficients["p_value"].iloc[-1]
        for one in (network, network.with_absent(absent))
    )
    assert unmarked < FALSE_ALARM < marked


def test_descriptions_count_only_the_pairs_that_were_observed():
    mutual = planted.two_blocks(np.random.default_rng(0), np.arange(50) % 2, 10, 3)
    assert replace(mutual, directed=True).with_absent(range(20)).reciprocity == 1
    network = planted.classes(0, 20)
    share = network.n_ties / (together(network).sum() - network.n_nodes)
    assert f"{share:.0%} of" in better_family(network, "poisson")[1]


def test_mixing_is_the_rate_among_the_pairs_that_were_observed():
    network, absent = planted.survey(0, 200)
    marked, men = network.with_absent(absent), np.flatnonzero(network.nodes["sex"] == "m")
    values = parse_term("mixing(sex)", marked).evaluate(marked, np.arange(200))
    answered = np.setdiff1d(men, absent)
    rate = network.adjacency[answered][:, men].sum() / len(answered) / (len(men) - 1)
    assert np.exp(values.between(men[:1], men[1:2])) == pytest.approx(rate, rel=0.01)


def test_classes_that_are_masked_pair_by_pair_are_groups():
    network = planted.classes(0, 3)
    masked = replace(network, groups=None, unobserved=sparse.csr_array(~together(network)))
    assert masked.groups.nunique() == 3
    assert row(exactly(masked).coefficients) == pytest.approx(row(exactly(network).coefficients))


def test_each_class_has_its_own_k_and_a_girls_class_costs_only_its_row():
    network = planted.classes(0, 5)
    sex = network.nodes["sex"].where(network.nodes["class"] != 2, 0)
    fit = pcabm.fit(replace(network, nodes=network.nodes.assign(sex=sex)), [TERM], **AS_THE_APP)
    truth = network.nodes.groupby("class")["circle"].nunique()
    assert fit.k_by_group.tolist() == truth.tolist() and truth.nunique() > 1
    assert sorted(fit.labels.unique()) == list(range(1, truth.sum() + 1))
    assert planted.by_class(fit)["ari"].mean() > 0.9
    assert fit.by_group.index.tolist() == [(group, TERM) for group in (1, 3, 4, 5)]


def test_groups_that_differ_are_said_to_and_widen_the_interval():
    network = planted.classes(0, 16, spread=0.6, sizes=(40, 40), base=-2)
    fit = pcabm.fit(network, [TERM], 1, family="logit")
    assert fit.group_differences.loc[TERM, "p_value"] < 0.001
    assert row(fit.coefficients)[1] == pytest.approx(fit.by_group["estimate"].sem(), rel=0.2)
    assert "groups differ" in " ".join(fit.notes)


def test_copies_of_one_group_are_not_said_to_differ():
    fit = pcabm.fit(planted.copies(0, 6), [TERM], 1, family="logit")
    assert fit.group_differences.loc[TERM, "p_value"] == pytest.approx(1)
    assert "groups differ" not in " ".join(fit.notes)


def test_three_faint_relations_place_the_nodes_and_noise_contributes_nothing():
    network = planted.relations(0, (3.2, 3.2, 1 / 3.2, 1))
    fit = pcabm.fit(network, **AS_THE_APP)
    assert fit.k == 2 and planted.placed(fit) > 0.93
    assert (fit.contributions["share"] > 0.1).tolist() == [True, True, True, False]
    assert not fit.contributions["differs"].any()


def test_a_relation_that_follows_other_communities_is_named():
    rng, group = np.random.default_rng(0), np.arange(80) % 2
    each = {name: planted.two_blocks(rng, group, 10, 6) for name in ("likes", "helps")}
    each["sport"] = planted.two_blocks(rng, np.arange(80) // 40, 10, 6)
    fit = pcabm.fit(stack(each), k=2)
    assert fit.contributions["differs"].tolist() == [False, False, True]
    assert any("'sport'" in note for note in fit.notes)


@pytest.mark.parametrize("ratio", [1, 5])
def test_copies_of_a_relation_say_no_more_than_it_does(ratio):
    one = planted.two_blocks(np.random.default_rng(0), np.arange(80) % 2, 7, ratio)
    alone, copies = (
        pcabm.fit(network, k=2) for network in (one, stack(dict.fromkeys("abcd", one)))
    )
    assert copies.evidence == pytest.approx(alone.evidence, abs=3)


def test_tracking_finds_who_moved():
    network = planted.waves(0, 0.05, (8, 8, 8), n=100, degree=12)
    course = pcabm.track(network, k=2, degree_corrected=True)
    truth = pd.concat([one.nodes["group"] for one in network.relations.values()], axis=1)
    agreeing = (course.labels.to_numpy(dtype=int) - 1 == truth.to_numpy()).mean()
    assert max(agreeing, 1 - agreeing) > 0.98
    assert len(set(course.moves.index) ^ set(truth.index[truth.nunique(axis=1) > 1])) <= 2
    assert course.staying == pytest.approx(0.95, abs=0.03)
    assert course.table["moved"].sum() == len(course.moves)


def test_a_split_that_fades_is_not_movement():
    course = pcabm.track(planted.waves(0, 0, (6, 6, 1), n=100), k=2, degree_corrected=True)
    assert course.moves.empty and "'wave 3'" in course.notes[0]


def test_previous_is_the_tie_in_the_wave_before_among_those_who_are_there():
    rng, group = np.random.default_rng(0), np.arange(50) % 2
    first, fresh = (planted.two_blocks(rng, group, 10, 4) for _ in range(2))
    kept = sparse.triu(first.adjacency).multiply(rng.random((50, 50)) < 0.5)
    ties = (kept + kept.T + fresh.adjacency).sign().toarray()
    second = pcabm.Network.from_matrix(ties[:47, :47], first.nodes[:47])
    network = stack({"autumn": first, "spring": second}, waves=True)
    fit = pcabm.fit(network, ["previous"], 1, family="logit", method="search")
    i, j = np.triu_indices(47, 1)
    table = pd.crosstab(first.adjacency.toarray()[i, j], ties[i, j]).to_numpy()
    odds_ratio = table[0, 0] * table[1, 1] / table[0, 1] / table[1, 0]
    assert fit.coefficients["estimate"].to_dict() == {
        "spring: previous": pytest.approx(np.log(odds_ratio), rel=1e-4)
    }


def test_a_note_says_how_previous_counts_those_who_join():
    first, second = planted.waves(0, ratios=(8, 8), n=40).relations.values()
    fewer = pcabm.Network.from_matrix(first.adjacency[:35, :35], first.nodes[:35])
    course = pcabm.track(stack({"a": fewer, "b": second}, waves=True), ["previous"])
    assert course.table["joined"].tolist() == [0, 5]
    assert "5 nodes joined in 'b'" in " ".join(course["b"].notes)


def test_the_waves_of_a_relation_have_one_family():
    rng, group = np.random.default_rng(0), np.arange(60) % 2
    each = {str(degree): planted.two_blocks(rng, group, degree, 5) for degree in (3, 15)}
    assert pcabm.fit(each["3"], k=1, family="auto").family == "poisson"
    course = pcabm.track(stack(each, waves=True), family="auto")
    assert [fit.family for fit in course] == ["logit", "logit"]


def test_an_analysis_without_meaning_for_a_study_says_so():
    with pytest.raises(pcabm.FitError, match="each group has its own"):
        pcabm.ladder(planted.classes(0, 2))
    with pytest.raises(pcabm.FitError, match="no waves"):
        pcabm.track(planted.relations(0, n=30))
