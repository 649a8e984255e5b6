"""The lesson plan's answers are what the demos give. If a test fails, correct the plan."""

import pytest
from reference import ROOT

from pcabm.analysis.interpretation import sureness
from pcabm.teaching import lessons

PLAN = " ".join((ROOT / "docs/tutorials/lesson-plan.md").read_text("utf-8").split())
DRAW = 1


def percent(share):
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


@pytest.mark.parametrize(
    "slider",
    [
        '"Random draw", 1, 20, 1,',
        '"People", 60, 300, 160,',
        '"Ties per person", 4, 30, 16,',
        '"ratio", "Community strength", 1.0, 8.0, 4.0,',
        '"Building\'s effect", 0.0, 3.0, 2.0, 0.25',
        '"Strength of the neighbourhood", 1.0, 8.0, 6.0,',
        '"Strength of the hobby", 1.0, 8.0, 4.0,',
        '"Ties per person", 4, 12, 6,',
        '"True coefficient", -1.0, 2.0, 0.5,',
        '"Correlation with the communities", 0.0, 0.9, 0.6,',
        '"How much people differ in activity", 0.0, 1.2, 0.8,',
    ],
)
def test_the_sliders_start_where_the_answers_assume(slider):
    assert slider in (ROOT / "pcabm/ui/pages/learn.py").read_text("utf-8")


def test_why_adjust():
    def ari(effect, ties=16):
        return lessons.adjusted_or_not(160, ties, 4.0, effect, DRAW).ari

    first = ari(2.0)
    assert f"ARI is {first['Unadjusted']:.2f} unadjusted, and {first['PCABM']:.2f} for" in PLAN
    assert ari(1.75)["Unadjusted"] < 0.1
    assert f"still fails at 1.75, and reaches {ari(1.5)['Unadjusted']:.2f} at 1.5" in PLAN
    assert f"PCABM reaches only {ari(2.0, ties=4)['PCABM']:.2f}" in PLAN


def test_crossing_structures():
    first, stronger, alone = (lessons.crossing(6.0, hobby, DRAW) for hobby in (4.0, 8.0, 1.0))
    assert f"first fit finds {first.follows(0)}, and the second {first.follows(1)}," in PLAN
    assert f"each with an ARI of {first.ari.max(axis=1).min():.2f}" in PLAN
    assert (stronger.follows(0), stronger.follows(1)) == (first.follows(1), first.follows(0))
    assert "are no more than chance" in sureness(alone.fits[1])


def test_faint_communities():
    clear, noise = (lessons.fading(ratio, 6, DRAW).scores for ratio in (4.0, 1.0))
    placed, claimed = clear["accuracy"].map(percent), clear["certainty"]
    assert f"default places {placed['posterior']} rightly and claims {claimed.iloc[0]:.0%}" in PLAN
    assert f"PL places {placed['pl']} and claims {claimed['pl']:.0%}" in PLAN
    assert "default places {:.0%} and claims {:.0%}".format(*noise.loc["posterior"]) in PLAN
    assert "PL places {:.0%} and claims {:.0%}".format(*noise.loc["pl"]) in PLAN


def test_a_confounder():
    def rows(correlation):
        fit, _ = lessons.confounding(correlation, DRAW)
        return fit.two_step_coefficients.loc["pair(false)"], fit.coefficients.loc["pair(false)"]

    two_step, joint = rows(0.6)
    assert f"two-step estimate is {two_step.estimate:.2f}" in PLAN and two_step.ci_low > 0.3
    assert f"joint one is {joint.estimate:.2f}" in PLAN and joint.ci_low < 0 < joint.ci_high
    assert "they are {:.2f} and {:.2f}".format(*(row.estimate for row in rows(0.0))) in PLAN


def test_false_stars():
    def last_bars(spread):
        tests = lessons.false_alarms(spread, 40, DRAW).values()
        return [test.table["rate"].iloc[-1] for test in tests]

    assert "{:.0%} of draws, and the degree-corrected one in {:.0%}".format(*last_bars(0.8)) in PLAN
    assert "they give {:.0%} and {:.0%}".format(*last_bars(0.0)) in PLAN


def test_repeated_samples():
    spreads = (lessons.repeated_samples(n, 0.5, 200, DRAW).estimates.std() for n in (60, 240))
    assert "falls from {:.3f} to {:.3f}".format(*spreads) in PLAN
