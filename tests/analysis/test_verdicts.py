"""Each verdict is a function of the figures beside it, tried on both sides of its thresholds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import planted
import pytest

import pcabm
from pcabm.analysis.checks.goodness import with_advice_for
from pcabm.analysis.checks.placebo import KINDS, Placebo, placebo_outcome
from pcabm.analysis.comparison import moves_in_words
from pcabm.analysis.explore import peeling
from pcabm.analysis.explore.baselines import agreement_in_words
from pcabm.analysis.explore.chance import Chance
from pcabm.analysis.explore.peeling import Layers, layer_standing
from pcabm.analysis.interpretation import methods_paragraph, sureness
from pcabm.analysis.selection.erasure import erasure_note
from pcabm.covariates.defaults import node_names
from pcabm.teaching import lessons


@pytest.fixture(scope="module")
def club():
    return pcabm.fit(pcabm.datasets.karate(), degree_corrected=True)


@pytest.mark.parametrize(
    ("stars", "draws", "outcome", "words"),
    [
        (7, 100, True, "in line with the 5%"),
        (3, 40, True, "in line with the 5%"),
        (8, 100, None, "above the 5% expected"),
        (2, 20, None, "above the 5% expected"),
        (11, 100, None, "above the 5% expected"),
        (12, 100, False, "Don't trust"),
    ],
)
def test_the_check_of_p_values(stars, draws, outcome, words):
    p_values = pd.DataFrame(0.5, range(draws), KINDS)
    p_values.iloc[:stars, 0] = 0.049
    test = Placebo(p_values, pcabm.Settings())
    assert placebo_outcome(test) is outcome and test.passed == (outcome is not False)
    assert words in test.verdict and f"{stars / draws:.0%}" in test.verdict


@pytest.mark.parametrize(
    ("p_values", "words"),
    [
        ([0.05, 0.05], "Both layers are stronger"),
        ([0.05, 0.051], "The first layer is stronger than chance; the next is not."),
        ([0.051, 0.05], "The first layer is no stronger than chance. A later one is"),
        ([0.05, 0.5, 0.05], "the next is not. A later one is"),
        ([0.051, 0.051], "No layer"),
    ],
)
def test_a_layers_badge_and_the_verdict_follow_the_p_values(club, p_values, words):
    table = pd.DataFrame({"p_value": p_values}, range(1, len(p_values) + 1))
    layers = Layers(
        (club,) * len(table), table.assign(real=(table["p_value"] <= 0.05).cummin()), []
    )
    assert words in layers.verdict
    for number, p_value in enumerate(p_values, 1):
        assert layer_standing(layers, number)[0].startswith("Stronger") == (p_value <= 0.05)


def test_the_fit_of_a_layer_that_fails_its_test_says_so(monkeypatch):
    for p_value in (0.05, 0.1):
        monkeypatch.setattr(peeling, "chance_test", lambda *_, p=p_value: Chance(1.0, 19, p))
        (layer,) = pcabm.peel(pcabm.datasets.karate(), layers=1, degree_corrected=True)
        assert ("no stronger" in sureness(layer)) == (p_value > 0.05)
        assert ("found ones as strong" in methods_paragraph(layer)) == (p_value > 0.05)


@pytest.mark.parametrize("swapped", [False, True])
def test_a_split_moves_nobody_but_those_who_cross_over(swapped):
    coarse = pd.Series(np.repeat([1, 2, 3, 4], 20))
    fine = coarse.mask(coarse.index < 6, 5)
    for crossing in ([], [30, 70]):
        other = fine.mask(fine.index.isin(crossing), 3)
        found = pcabm.compare(*((other, coarse) if swapped else (coarse, other)))
        assert list(found.moved.index) == crossing and "same communities" not in found.verdict


def test_fits_that_found_nothing_are_not_said_to_agree(club):
    whole = pcabm.fit(club.network, k=1)
    assert "Neither divides" in pcabm.compare(whole, whole).verdict
    found = pcabm.compare(whole, club)
    assert found.verdict.startswith("The first does not divide") and found.moved.empty
    assert "split, from 1 to 2" in moves_in_words(whole, club, found, node_names(club.network))
    for evidence, words in [(-0.1, "Neither found more than chance"), (0.1, "same communities")]:
        faint = replace(club, evidence=evidence)
        assert words in pcabm.compare(faint, faint).verdict


@pytest.mark.parametrize(
    ("ari", "words"),
    [(0.49, "No method"), (0.499, "similar"), (0.89, "similar"), (0.9, "nearly the same")],
)
def test_the_agreement_of_other_methods(ari, words):
    said = agreement_in_words(pd.Series({"PCABM": 1.0, "SCORE": 0.1, "Leiden": ari}))
    assert words in said and f"Leiden is closest to your fit, with an ARI of {ari:.2f}" in said


def test_erasing_is_a_fall_from_clear_evidence_to_none(club):
    adjusted = replace(club, settings=pcabm.Settings(["same(club)"]))
    for before, after, is_erased in [(3.1, 3.0, True), (3.0, -9, False), (30, 3.1, False)]:
        note = erasure_note(replace(club, evidence=before), replace(adjusted, evidence=after))
        assert (note is not None and "erases" in note) == is_erased
    for flipped, is_noted in [(8, False), (10, True)]:
        labels = club.labels.mask(club.labels.index < flipped, 3 - club.labels)
        assert (pcabm.compare(club, labels).ari < 0.2) == is_noted
        assert bool(erasure_note(club, replace(adjusted, labels=labels))) == is_noted


@pytest.mark.slow(except_first=True)
@pytest.mark.parametrize("rule", ["evidence", "lasso"])
def test_choosing_covariates_says_when_they_erase_the_communities(rule):
    nodes = pd.DataFrame({"floor": [1, 2] * 40})
    office = pcabm.simulate.from_attributes(nodes, {"same(floor)": 0.8}, ratio=8, mean_degree=16)
    assert (
        pcabm.select_covariates(office.network, ["same(floor)"], rule=rule).verdict
        == "Keep same(floor)."
    )
    teams = pcabm.select_covariates(pcabm.datasets.football(), ["same(conference)"], 4, rule=rule)
    assert "erases the communities" in teams.verdict and "falls from" in teams.notes[0]


def test_goodness_of_fit_advises_only_errors_that_are_not_in_use():
    ties = planted.cycle(0).adjacency
    returned = pcabm.Network.from_matrix((ties + ties.T).sign(), directed=True)
    for fit in (pcabm.fit(returned, k=1), pcabm.fit(pcabm.datasets.karate(), k=1)):
        found = pcabm.goodness_of_fit(fit.with_errors("node"), simulations=10)
        assert "robust errors or" not in " ".join(check.finding for check in found.checks)
        for errors in ("poisson", "robust"):
            found = with_advice_for(found, fit.with_errors(errors))
            said = " ".join(check.finding for check in found.checks)
            assert ("robust errors or" in said) == (errors == "poisson")


def test_the_em_demo_says_that_it_settled_only_if_it_did():
    steps = lessons.algorithm_steps(1.0, 1)
    assert steps.outcome == f"EM has settled by round {len(steps.labels) - 1}"
    swinging = replace(steps, labels=[*steps.labels, 1 - steps.labels[-1]])
    assert "not settled" in swinging.outcome
