"""Fits that look only for cohesive groups, that follow a start, or that meet an equal."""

import numpy as np
import pandas as pd
import pytest
from planted_structures import closest, crossing, drawn, favouring, two_mode_crossing

import pcabm
from pcabm.analysis.interpretation import methods_paragraph
from pcabm.model.results.cautions import HAS_EQUAL

PLACES = np.arange(160)
SIDES, CIRCLES = pd.Series(PLACES % 2), pd.Series(PLACES // 2 % 2)


def two_sided(circle_ratio, **options):
    rates = favouring(SIDES.to_numpy(), 0.05) * favouring(CIRCLES.to_numpy(), circle_ratio)
    return drawn(rates, 14, np.random.default_rng(0), **options)


@pytest.mark.parametrize(("family", "directed"), [("poisson", False), ("logit", True)])
def test_cohesive_groups_are_found_behind_a_stronger_pattern(family, directed):
    network = two_sided(6, directed=directed)
    assert closest([pcabm.fit(network, family=family)], SIDES) > 0.95
    fit = pcabm.fit(network, k="auto", family=family, cohesive=True)
    assert closest([fit], CIRCLES) > 0.9 and (np.diag(fit.relative_rates) > 1).all()
    assert "at least that" in methods_paragraph(fit)
    assert pcabm.stability(fit, resamples=2).mean() > 0.9


def test_cohesive_amounts_are_heavier_inside():
    noise = np.triu(np.random.default_rng(0).normal(size=(60, 60)))
    sides, circles = SIDES[:60], CIRCLES[:60]
    sizes = favouring(sides.to_numpy(), 0.1) * favouring(circles.to_numpy(), 3)
    network = pcabm.Network.from_matrix(np.exp(noise + noise.T) * sizes * (1 - np.eye(60)))
    for cohesive, truth in ((False, sides), (True, circles)):
        assert closest([pcabm.fit(network, family="hurdle", cohesive=cohesive)], truth) > 0.85


def test_a_network_without_cohesive_groups_has_none():
    network = two_sided(1)
    assert pcabm.fit(network, k="auto", cohesive=True).k == 1
    assert pcabm.ladder(network, cohesive=True).best == 1
    assert any("chance" in note for note in pcabm.fit(network, cohesive=True).notes)


def test_two_cohesive_groups_have_the_evidence_that_they_have_anyway():
    """With two communities that are denser inside, the constraint rules nothing out."""
    network, _ = crossing(160, [5], seed=0, degree=12)
    free, cohesive = (pcabm.fit(network, cohesive=flag).evidence for flag in (False, True))
    assert cohesive == pytest.approx(free, abs=1)


def test_options_that_cannot_go_together_are_refused():
    club = pcabm.datasets.karate()
    for network, options, words in [
        (two_mode_crossing(20, 0, 4)[0], {"cohesive": True}, "no tie lies inside"),
        (club, {"cohesive": True, "method": "pl"}, "default method"),
        (club, {"start": "club", "method": "search"}, "default method"),
        (club, {"start": [1, 2]}, "each of the 34 nodes"),
        (club, {"start": pd.Series({"Nobody": 1})}, "IDs are the network's"),
        (club.within("club"), {"start": "club"}, "without groups"),
    ]:
        with pytest.raises(pcabm.FitError, match=words):
            pcabm.fit(network, **options)


def test_a_start_leads_to_its_own_mode_however_it_is_given():
    network, (_, weaker) = crossing(160, [6, 4], seed=0)
    named = network.with_attribute("hobby", weaker)
    assert closest([pcabm.fit(named)], weaker) < 0.1
    for start in (
        "hobby",
        weaker.map({0: "a", 1: "b"})[:20:-1],
        weaker.to_numpy(),
        weaker.to_dict(),
    ):
        fit = pcabm.fit(named, k="auto", start=start)
        assert closest([fit], weaker) > 0.85 and not fit.notes
    assert "need not be the best" in methods_paragraph(fit) and "best for" not in fit.summary()
    assert pcabm.fit(named, k=3, start="hobby").k == 3
    assert closest(pcabm.peel(named, layers=1, start="hobby"), weaker) > 0.85


def test_a_start_that_the_ties_do_not_hold_gets_a_note():
    fit = pcabm.fit(crossing(160, [6], seed=0)[0], start=SIDES)
    assert any("started from" in note for note in fit.notes)


@pytest.mark.parametrize("seed", range(4))
def test_a_fit_says_so_if_it_has_an_equal(seed):
    for ratios, has_equal in (([6, 6], True), ([9, 2], False)):
        fit = pcabm.fit(crossing(240, ratios, seed)[0], seed=seed)
        assert (HAS_EQUAL in fit.notes) == has_equal
