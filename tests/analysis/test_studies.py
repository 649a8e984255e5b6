"""Small seeded versions of the studies in benchmarks/."""

import pytest
from bounds import STANDARD_ERRORS, fewest, most

from benchmarks import studies

pytestmark = pytest.mark.slow
DEFAULT_AND_PL = ["PCABM", "PCABM, PL"]


def test_joint_intervals_cover_and_estimates_are_unbiased():
    table = studies.coefficients(15, sizes=[100]).loc[100].loc["joint"]
    intervals = 60 * len(table)
    assert fewest(intervals, 0.95) <= round(60 * table["coverage"].sum()) <= most(intervals, 0.95)
    bias = table["mean"] - table.index.astype(float)
    assert (bias.abs() < STANDARD_ERRORS * table["sd"] / 60**0.5).all()


def test_detection_is_no_worse_than_the_papers_method():
    hardest = studies.detection(8, studies.DETECTION[-1:], DEFAULT_AND_PL)
    assert (hardest["PCABM"] >= 0.98).all()
    degrees = studies.degree_corrected(8, studies.DEGREES[:1], DEFAULT_AND_PL)
    for table in (hardest, degrees):
        assert (table["PCABM"] >= table["PCABM, PL"] - 0.01).all()


def test_em_improves_on_its_start():
    accuracy = studies.starting_accuracy(3)["accuracy"]
    assert accuracy["EM from 0.7"] > 0.95 and accuracy["pl"] > accuracy["scwa"]


def test_k_is_chosen_in_the_papers_design():
    assert studies.choose_k(2, ks=[3], n=200)["snll right"].item() == 1


def test_layers_are_rarely_claimed_where_there_are_none():
    shares = studies.false_layers(12, n=40)["layer claimed"]
    assert round(12 * shares.sum()) <= most(12 * len(shares), 0.05)
