"""The choice of family, and weights that are no counts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from bounds import most
from planted import (
    AMOUNT_KINDS,
    amounts,
    ari,
    placed_rightly,
    rated,
    school_class,
    shuffled,
    survey,
)
from reference import DATA, needs_data

import pcabm
from pcabm.analysis.agreement import agreement
from pcabm.model.automatic import automatic_family

USUAL = {"degree_corrected": True, "family": "auto"}


def times(network, factor):
    return replace(network, adjacency=network.adjacency * factor)


def whole(network):
    rounded = network.adjacency.copy()
    rounded.data = np.ceil(rounded.data)
    return replace(network, adjacency=rounded)


CHOICES = {
    "log-normal": (lambda: amounts(0, "ties"), "hurdle", "amounts"),
    "whole dollars": (lambda: whole(amounts(0, "amounts")), "hurdle", "predicted better"),
    "all tied": (lambda: amounts(0, "complete"), "hurdle", "Every pair"),
    "counts": (lambda: amounts(0, "counts"), "poisson", "like counts"),
    "bursts": (lambda: amounts(0, "bursts"), "poisson", "like counts"),
    "ratings": (lambda: rated(0, "ratings"), "hurdle", "ratings or ranks"),
    "ranks": (lambda: rated(0, "ranks"), "hurdle", "ratings or ranks"),
    "a class": (lambda: school_class(0), "logit", "yes or no"),
    "sparse": (lambda: survey(0, 300, 8, 6, 3), "poisson", "no weights"),
}


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("name", CHOICES)
def test_the_ties_choose_the_family_and_the_communities_in_any_unit(name):
    make, family, words = CHOICES[name]
    network = make()
    fit = pcabm.fit(network, k=3, **USUAL)
    assert fit.family == family and words in automatic_family(network).reason
    for factor in (1000, 0.001):
        other = pcabm.fit(times(network, factor), k=3, **USUAL)
        assert other.family == family and other.labels.equals(fit.labels)


def test_the_library_stays_with_counts_unless_it_is_asked():
    assert pcabm.fit(amounts(0, "ties", 60)).family == "poisson" == pcabm.Settings().family


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("family", ["auto", "poisson"])
@pytest.mark.parametrize("kind", ["ties", "complete", "amounts", "counts"])
def test_groups_are_found_wherever_they_show_and_the_certainties_are_true(kind, family):
    fits = [
        pcabm.fit(amounts(s, kind), k=3, degree_corrected=True, family=family) for s in range(3)
    ]
    right = np.mean([placed_rightly(fit.labels, fit.network).mean() for fit in fits])
    assert np.mean(list(map(ari, fits))) > 0.85
    assert np.mean([fit.certainty.mean() for fit in fits]) == pytest.approx(right, abs=0.07)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("family", ["auto", "poisson"])
@pytest.mark.parametrize("kind", AMOUNT_KINDS)
def test_uneven_weights_make_no_communities(kind, family):
    networks = (amounts(seed, kind, 100, k=1) for seed in range(3))
    assert {pcabm.fit(n, k="auto", degree_corrected=True, family=family).k for n in networks} == {1}


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("rare", [0.05, 0.15])
def test_weights_that_are_nearly_all_alike_make_no_communities(rare):
    for seed in range(3):
        tied, heavy = np.random.default_rng(seed).random((2, 60, 60))
        ties = np.triu((tied < 0.3) * (1 + (heavy < rare)), 1)
        assert pcabm.fit(pcabm.Network.from_matrix(ties + ties.T), k="auto", **USUAL).k == 1


def test_counts_with_an_exposure_are_fitted_as_counts():
    rng = np.random.default_rng(0)
    hours = np.triu(rng.lognormal(0, 1.5, (60, 60)), 1)
    ties = rng.poisson(hours / 2)
    network = pcabm.Network.from_matrix(ties + ties.T, pairs={"hours": hours + hours.T})
    fit = pcabm.fit(network, "offset(hours)", "auto", **USUAL)
    assert (fit.family, fit.k) == ("poisson", 1)
    assert pcabm.fit(network, "logpair(hours)", "auto", **USUAL).k == 1


def test_an_amount_that_rests_on_one_tie_is_no_finding():
    marked, p_values = np.zeros((50, 50)), []
    for seed in range(20):
        network = amounts(seed, "amounts", 50, k=1)
        tied = network.adjacency.toarray()[0] > 0
        marked[0] = marked[:, 0] = np.isin(range(50), [tied.argmax(), *np.flatnonzero(~tied)[1:3]])
        network = pcabm.Network.from_matrix(network.adjacency, pairs={"marked": marked})
        p_values.append(
            pcabm.fit(network, "pair(marked)", 1, **USUAL).coefficients["p_value"].iloc[1]
        )
    assert np.sum(np.array(p_values) < 0.05) <= most(len(p_values), 0.05)


def test_a_gravity_model_without_blocs_has_none():
    rng = np.random.default_rng(0)
    sizes = np.add.outer(*[rng.normal(0, 1.8, 100)] * 2)
    flows = np.triu(rng.lognormal(sizes, 1.7) * (rng.logistic(size=sizes.shape) < 1 + sizes), 1)
    network = pcabm.Network.from_matrix(flows + flows.T)
    for family in ("auto", "poisson"):
        assert pcabm.fit(network, k="auto", degree_corrected=True, family=family).k == 1


@pytest.mark.parametrize("kind", ["ratings", "ranks"])
def test_a_scale_finds_the_same_groups_whichever_end_is_best(kind):
    network = rated(0, kind)
    turned = network.adjacency.copy()
    turned.data = 6 - turned.data
    for one in (network, replace(network, adjacency=turned)):
        assert ari(pcabm.fit(one, k="auto", **USUAL)) > 0.85


def test_small_classes_show_their_two_groups():
    assert {pcabm.fit(school_class(s, 3), "same(sex)", "auto", **USUAL).k for s in range(4)} == {2}


def test_a_term_that_only_the_chosen_family_refuses_is_fitted_as_counts():
    network = school_class(0)
    room = np.arange(30) // 3
    ties = np.maximum(
        network.adjacency.toarray(), (room[:, None] == room) & ~np.eye(30, dtype=bool)
    )
    network = pcabm.Network.from_matrix(ties, network.nodes.assign(room=room))
    fit = pcabm.fit(network, "same(room)", **USUAL)
    assert fit.family == "poisson" and "logit model would suit" in fit.notes[0]


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("unit", [0.01, 1, 1000])
def test_a_note_names_the_better_family_only_where_weights_are_uneven(unit):
    def notes(kind):
        fit = pcabm.fit(times(amounts(0, kind), unit), k=3, degree_corrected=True)
        return " ".join(note for note in fit.notes if "family='hurdle'" in note)

    assert "suits these ties better" in notes("ties") and not notes("counts")
    assert "same say" in notes("bursts")


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("errors", ["robust", "node", "two-way"])
@pytest.mark.parametrize("family", ["poisson", "auto"])
def test_errors_that_are_only_rounding_get_their_note_in_any_unit(family, errors, corrected):
    cliques = np.kron(np.eye(2), np.ones((12, 12))) - np.eye(24)
    nodes = amounts(0, "ties", 24).nodes
    for unit in (1, 1000, 1e7):
        network = pcabm.Network.from_matrix(unit * cliques, nodes)
        fit = pcabm.fit(
            network, "same(sex)", degree_corrected=corrected, errors=errors, family=family
        )
        assert any("came out as almost 0" in note for note in fit.notes)
        assert fit.coefficients["std_error"].item() > 0.1 and not fit.overlapping
        assert not any("very strong" in note for note in fit.notes)


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("kind", ["counts", "ties"])
def test_no_check_and_no_caution_depends_on_the_unit(kind):
    network = amounts(0, kind, 90, effects=(0.5, 0.3))
    network = network.with_attribute("age", network.nodes.index.to_series() % 7)

    def outcome(factor):
        fit = pcabm.fit(times(network, factor), ["same(sex)", "absdiff(age)"], 3, **USUAL)
        checks = pcabm.goodness_of_fit(fit, simulations=10).checks
        return fit.notes, [check.passed for check in checks], list(fit.coefficients["t"].round(2))

    assert outcome(1) == outcome(1000) == outcome(0.001)


def test_the_check_of_the_weights_tells_counts_from_amounts():
    def check(kind, family):
        fit = pcabm.fit(amounts(0, kind, 90), k=3, degree_corrected=True, family=family)
        return pcabm.goodness_of_fit(fit, simulations=20).checks[-1]

    assert check("counts", "poisson").passed and check("ties", "hurdle").passed
    wrong = check("ties", "poisson")
    assert not wrong.passed and wrong.name == "the weights" and "hurdle" in wrong.finding
    assert wrong.table["observed"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "make",
    [
        pcabm.datasets.flights,
        pytest.param(lambda: pcabm.read_network(DATA / "field/UKfaculty.rda"), marks=needs_data),
    ],
    ids=["flights", "faculty"],
)
def test_a_model_that_ties_too_many_pairs_fails_on_shared_neighbours(make):
    fit = pcabm.fit(make(), k=4, degree_corrected=True)
    shared = pcabm.goodness_of_fit(fit, simulations=10).checks[1]
    assert not shared.passed and "too many pairs" in shared.finding


@pytest.mark.slow
@needs_data
def test_trade_has_blocs_that_hold_and_its_shuffled_copy_has_none():
    trade = pcabm.read_network(DATA / "files" / "trade_dyads.csv")
    terms = pcabm.suggest_covariates(trade)
    assert terms[0] == "logpair(distw)" and "pair(comlang_off)" in terms and len(terms) == 5
    distance = pcabm.fit(trade, terms, 1, **USUAL).parts["amount"].loc[terms[0]]
    assert -2 < distance["estimate"] < -1
    fine = pcabm.fit(trade, terms, "auto", **USUAL)
    assert any("can change with the seed" in note and "into 3," in note for note in fine.notes)
    for k in (2, 3):
        fits = [pcabm.fit(trade, k=k, seed=seed, **USUAL) for seed in range(3)]
        assert min(agreement(a.labels, b.labels).ari for a, b in itertools.pairwise(fits)) > 0.9
    for family in ("auto", "poisson"):
        assert pcabm.fit(shuffled(trade, 0), k="auto", degree_corrected=True, family=family).k == 1


@needs_data
def test_contacts_in_a_school_show_its_classes():
    school = pcabm.read_network(DATA / "files" / "sp_data_school_day_1_g.gexf")
    assert ari(pcabm.fit(school, k=10, **USUAL), "classname") > 0.85
    found = pcabm.describe(pcabm.fit(school, k="auto", **USUAL))
    assert "falls within one classname" in found.verdict
