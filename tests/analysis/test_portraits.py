"""Portraits name what was planted, claim nothing of chance, and add up as a GLM does."""

from dataclasses import replace

import brute
import numpy as np
import pandas as pd
import pytest
from bounds import most
from reference import case, needs_data
from scipy import stats

import pcabm
from pcabm.analysis.comparison import with_names_of
from pcabm.analysis.portraits import prose, surprises
from pcabm.analysis.verdict import describe_communities

FORMS = ["undirected", "directed", "two-mode"]
STATED_RATE = 0.05  # The manual promises this, whatever the library's constant says.


@pytest.fixture(scope="module")
def three():
    """A fit of three clear communities, of 40 nodes each, that has no attributes yet."""
    rng, truth = np.random.default_rng(0), np.arange(120) % 3
    ties = np.triu(rng.random((120, 120)) < np.where(truth[:, None] == truth, 0.4, 0.03), 1)
    fit = pcabm.fit(pcabm.Network.from_matrix(ties + ties.T), k=3, degree_corrected=True)
    assert list(fit.sizes) == [40] * 3
    return fit


def with_nodes(fit, **columns):
    return replace(fit, network=replace(fit.network, nodes=fit.network.nodes.assign(**columns)))


def noise(n, rng):
    return brute.random_nodes(n, rng).drop(columns=["lat", "lon"]).to_dict("series")


@pytest.mark.parametrize("seed", range(5))
def test_planted_traits_are_named_among_noise(three, seed):
    rng, labels = np.random.default_rng(seed), three.labels.to_numpy(dtype=int)
    corporate = rng.random(120) < np.where(labels == 1, 0.85, 0.1)
    practice = np.where(corporate, "corporate", rng.choice(["tax", "family", "criminal"], 120))
    years = np.where(labels == 2, rng.uniform(30, 40, 120), rng.uniform(1, 32, 120))
    found = pcabm.describe(with_nodes(three, practice=practice, years=years, **noise(120, rng)))
    assert found.names[1] == "Mostly corporate"
    assert "years 3" in found.names[2].lower().replace(":", "")
    first = found.traits.iloc[0]
    assert (first["community"], first["attribute"], first["value"]) == (1, "practice", "corporate")
    assert first["share"] == corporate[labels == 1].mean()
    assert first["elsewhere"] == corporate[labels != 1].mean()
    assert (
        f"practice corporate: {first['share']:.0%} here"
        in prose.sketch(found, 1)["Set apart by"][0]
    )


@pytest.mark.slow
def test_shuffled_attributes_give_nothing_beyond_the_stated_rate(three):
    rng, draws, traits, verdicts = np.random.default_rng(1), 200, 0, 0
    columns = pd.DataFrame(noise(120, rng)).assign(own=three.labels.astype(str))
    for _ in range(draws):
        shuffled = {name: rng.permutation(column.to_numpy()) for name, column in columns.items()}
        found = pcabm.describe(with_nodes(three, **shuffled))
        named_by_members = all(name.startswith("Around ") for name in found.names.values())
        assert named_by_members or len(found.traits)
        traits += len(found.traits) > 0
    assert traits <= most(draws, STATED_RATE)
    # In a dozen nodes, chance often gives an ARI that would otherwise be mentioned.
    few = pcabm.Network.from_matrix(1 - np.eye(12))
    labels = pd.Series(np.arange(12) % 2 + 1)
    for _ in range(draws // 2):
        nodes = pd.DataFrame({name: rng.permutation(list("ab") * 6) for name in "uvw"})
        verdicts += "match no" not in describe_communities(labels, replace(few, nodes=nodes))
    assert verdicts <= most(draws // 2, STATED_RATE)


def test_a_traits_p_value_is_fishers_times_the_tests_made(three):
    labels = three.labels.to_numpy(dtype=int)
    marked = np.where((labels == 1) & (np.arange(120) < 90) | (np.arange(120) < 12), "yes", None)
    marked[(marked != "yes") & (np.arange(120) % 10 > 0)] = "no"
    row = pcabm.describe(with_nodes(three, member=marked)).traits.iloc[0]
    table = pd.crosstab(labels == 1, pd.Series(marked)).to_numpy()
    exact = stats.fisher_exact(table, alternative="greater").pvalue
    assert row["p_value"] == pytest.approx(6 * exact, abs=0) and row["nodes"] == table[1, 1]
    assert row["share"] == table[1, 1] / table[1].sum()


def test_names_are_short_distinct_and_true(three):
    labels = three.labels.to_numpy(dtype=int)
    fit = with_nodes(three, side=np.where(labels == 3, "Right", "Left"))
    names, leaders = pcabm.describe(fit).names, pcabm.describe(fit).central.groupby("community")
    assert names[3] == "Right"
    assert [names[c] for c in (1, 2)] == [f"Around node {n}" for n in leaders["name"].first()[:2]]
    assert pcabm.describe(with_nodes(three, office=labels)).names[2] == "Office: 2"
    # Three quarters of the members gave no answer, so nothing is known of most of them.
    sparse = pd.Series(np.where(labels == 1, "vegan", "other")).where(np.arange(120) < 30)
    assert len((found := pcabm.describe(with_nodes(three, diet=sparse))).traits)
    assert found.names[1].startswith("Around")


def test_without_attributes_a_community_is_named_after_its_leader():
    fit = pcabm.fit(pcabm.datasets.les_miserables(), k=5, degree_corrected=True)
    found = pcabm.describe(fit)
    assert found.names[fit.labels["Valjean"]] == "Around Valjean" and found.traits.empty
    assert found.communities["nodes"].tolist() == fit.sizes.tolist()
    for community, members in fit.labels.groupby(fit.labels):
        at = fit.network.nodes.index.get_indexer(members.index)
        inside = fit.network.adjacency.toarray()[np.ix_(at, at)].sum(axis=1)
        central = found.central.index[found.central["community"] == community]
        assert list(inside[members.index.get_indexer(central)]) == sorted(inside)[:-6:-1]
        least = found.doubtful.groupby("community")["certainty"].first()[community]
        assert least == pytest.approx(fit.certainty[members.index].min(), abs=1e-3)


def test_any_column_can_be_the_name():
    fit = pcabm.fit(pcabm.datasets.political_blogs(), degree_corrected=True)
    assert "dailykos.com" in list(pcabm.describe(fit).central["name"])
    assert set(pcabm.describe(fit, name_by="leaning").central["name"]) == {
        "liberal",
        "conservative",
    }


def test_given_names_are_kept_and_pass_to_like_communities(three):
    fit = three.with_names({1: "  The   old guard ", 2: "Rebels"}).with_names({2: ""})
    assert fit.names == {1: "The old guard"} and pcabm.describe(fit).names[1] == "The old guard"
    assert pcabm.describe(fit).names[2].startswith("Around") and three.names == {}
    for wrong, message in [({4: "x"}, "no community '4'"), ({3: "The old guard"}, "of its own")]:
        with pytest.raises(pcabm.FitError, match=message):
            fit.with_names(wrong)
    swapped = replace(three, labels=4 - fit.labels).with_names({1: "The old guard", 2: "Mine"})
    assert with_names_of(swapped, fit, fit.names).names == {2: "Mine", 3: "The old guard"}
    assert (
        with_names_of(replace(three, labels=fit.labels.clip(lower=2)), fit, fit.names).names == {}
    )
    # A proposal gives way to a name that the user has taken.
    taken = pcabm.describe(three.with_names({1: pcabm.describe(three).names[2]})).names
    assert len(set(taken.values())) == 3


def test_the_verdict_knows_nesting_both_ways(three):
    labels = three.labels.to_numpy(dtype=int)
    finer = [f"{label}{'abcd'[at % 4]}" for at, label in enumerate(labels)]
    for column, wanted in [
        (finer, "Each x falls within one community."),
        (np.where(labels == 3, "a", "b"), "Each community falls within one x."),
        (labels.astype(str), "The communities follow x exactly."),
        (np.where(np.arange(120) < 12, "1", labels), "The communities follow x (they agree on 93%"),
        (np.arange(120) // 60, "The communities match no attribute of the nodes."),
    ]:
        assert pcabm.describe(with_nodes(three, x=column)).verdict.startswith(wanted)
    coarse = three.labels.clip(upper=2)
    assert pcabm.compare(three, coarse).verdict.startswith("Each community of the first falls")
    assert pcabm.compare(coarse, three).verdict.startswith("Each community of the second falls")
    assert pcabm.compare(three, 4 - three.labels).verdict == "The two have the same communities."

    network = with_nodes(three, x=finer).network
    assert "Each x falls within" in pcabm.ladder(network, degree_corrected=True).descriptions[3]
    layers = pcabm.peel(network, k=3, layers=1, degree_corrected=True)
    assert "Each x falls within" in layers.table["description"][1]


def test_many_tiny_groups_do_not_pass_for_a_nesting(three):
    pairs = np.random.default_rng(0).permutation(np.arange(120) // 2).astype(str)
    assert "match no" in pcabm.describe(with_nodes(three, household=pairs)).verdict


def test_a_division_of_known_groups_in_two_names_the_smaller_side():
    classes = np.repeat(list("ABCDEFG"), 10)
    labels = pd.Series(1 + np.isin(classes, ["B", "E"]))
    network = pcabm.Network.from_matrix(1 - np.eye(70), pd.DataFrame({"class": classes}))
    verdict = describe_communities(labels, network)
    assert verdict.startswith("Each class falls within one community")
    assert "B and E against the rest" in verdict


@needs_data
@pytest.mark.parametrize("degree_corrected", [True, False])
def test_the_high_school_splits_into_biology_and_the_rest(degree_corrected):
    fit = pcabm.fit(case("high_school")[0], degree_corrected=degree_corrected)
    verdict = pcabm.describe(fit).verdict
    assert verdict.startswith("Each class falls within one community")
    assert "2BIO1, 2BIO2 and 2BIO3 against the rest" in verdict


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("family", "corrected"), [("poisson", 0), ("poisson", 1), ("logit", 0)])
def test_the_shares_of_the_pattern_are_statsmodels_deviances(form, family, corrected):
    network = brute.any_network(form, binary=family == "logit", spread=0.3, gaps=0.05)
    additive, (a, b) = ["logsum(size)"], ("absdiff(grade)", "same(group)")
    fit = pcabm.fit(network, [a, b, *additive], degree_corrected=corrected, family=family)

    def deviance(terms, labels=None, by_node=corrected):
        terms = terms if by_node else [*additive, *terms]
        return brute.any_glm(network, terms, labels, by_node, family)[0].fit().deviance

    null = brute.any_glm(network, [], family=family)[0].fit().deviance
    none, both, full = deviance([]), deviance([a, b]), deviance([a, b], fit.labels)
    wanted = {
        additive[0]: null - deviance([], by_node=False),
        **({"activity": deviance([], by_node=False) - none} if corrected else {}),
        a: (none - deviance([a]) + deviance([b]) - both) / 2,
        b: (none - deviance([b]) + deviance([a]) - both) / 2,
        "communities": both - full,
        "unexplained": full,
    }
    shares = pcabm.describe(fit).explained
    assert list(shares.index) == list(wanted)
    np.testing.assert_allclose(shares, np.array(list(wanted.values())) / null, atol=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_surprising_and_missing_ties_are_those_of_a_glm_over_every_pair(form, monkeypatch):
    monkeypatch.setattr(surprises, "_ROWS_AT_ONCE", 7)
    network = brute.any_network(form, spread=0.3, gaps=0.1).largest_component()
    fit = pcabm.fit(network, ["absdiff(age)"], degree_corrected=True, method="search")
    model, i, j = brute.any_glm(network, fit.terms, fit.labels, by_node=True)
    result, found = model.fit(), pcabm.describe(fit)
    for table, score in [
        (found.surprising_ties, np.where(model.endog > 0, result.resid_deviance, -1)),
        (found.missing_ties, np.where(model.endog == 0, result.mu, -1)),
    ]:
        top = np.argsort(-score)[:25]
        ids = network.nodes.index
        assert list(zip(table["source"], table["target"], strict=True)) == list(
            zip(ids[i[top]], ids[j[top]], strict=True)
        )
        np.testing.assert_allclose(table["expected"], result.mu[top], rtol=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_ties_between_communities_are_counted(form):
    network = brute.any_network(form)
    fit = pcabm.fit(network, degree_corrected=True)
    found, tied = pcabm.describe(fit), network.adjacency.toarray() > 0
    for row in found.between.itertuples():
        ties = tied[np.ix_(fit.labels == row.community, fit.labels == row.other)].sum()
        assert row.ties == ties / (1 + (row.community == row.other and not network.directed))
        assert row.tendency == ("more" if row.ratio > 1 else "less")
    assert len(found.between) == (8 if network.two_mode else 4)
    for row in found.between.query("community != other and tendency == 'less'").itertuples():
        said = " ".join(
            line for part in prose.sketch(found, row.community).values() for line in part
        )
        assert f"“{found.names[row.other]}” ({row.ratio:.2g}×)" in said
    assert "less" in set(found.between.query("community != other")["tendency"])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_number_that_is_mostly_one_value_is_still_tested(three, sign):
    gives = (three.labels == 1).to_numpy(dtype=bool) & (np.arange(120) < 84)
    traits = pcabm.describe(with_nodes(three, gift=sign * gives * (np.arange(120) + 0.5))).traits
    assert traits.iloc[0][["community", "nodes", "elsewhere"]].tolist() == [1, gives.sum(), 0]


def test_claims_are_no_stronger_than_the_data(three):
    labels, rows = three.labels.to_numpy(dtype=int), np.arange(120)
    few = pcabm.describe(with_nodes(three, g=pd.Series(labels.astype(str)).where(rows < 24)))
    assert few.verdict.endswith("exactly, judging by the 24 of 120 nodes that have a value.")
    assert "(only 8 here have a value)" in prose.sketch(few, 1)["Set apart by"][0]
    twins = with_nodes(three, a=labels.astype(str), b=(4 - labels).astype(str))
    assert pcabm.describe(twins).verdict == "The communities follow a exactly, and also b."
    # IDs are often given out group by group, and dates are no names.
    dates = pd.date_range("2020-01-01", periods=120).astype(str)
    books = pcabm.describe(with_nodes(three, row=labels.argsort().argsort(), joined=dates))
    assert books.traits.empty and books.names == pcabm.describe(three).names
    heights = 170 + labels / 4 + rows / 1000
    ranges = pcabm.describe(with_nodes(three, height=heights)).traits
    assert set(ranges["community"]) == {1, 2, 3}
    for row in ranges.itertuples():
        low, high = map(float, row.value.split(" to "))
        inside = (heights.round(3) >= low) & (heights.round(3) <= high)
        assert inside[labels == row.community].sum() == row.nodes
