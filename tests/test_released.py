"""Programs written against a release keep working.

Each fixture lists the names, arguments, flags and pages of one release. Once that release is out,
never regenerate it.
"""

import json
import re
from itertools import takewhile

import pytest
from reference import ROOT
from surface import surface

import pcabm
from pcabm.cli import main

RELEASES = {
    path.stem.removeprefix("surface_"): json.loads(path.read_text("utf-8"))
    for path in sorted((ROOT / "tests" / "fixtures").glob("surface_*.json"))
}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES.keys())


@pytest.fixture(scope="module")
def today():
    return surface()


def test_this_version_has_its_surface_and_its_citation():
    assert {"0.1", pcabm.__version__.rpartition(".")[0]} <= set(RELEASES)
    assert f"\nversion: {pcabm.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@each_release
def test_every_name_flag_and_page_is_still_there(today, released):
    for part in ("names", "flags", "pages"):
        assert set(released[part]) - set(today[part]) == set()
    for flag, choices in released["flags"].items():
        assert set(choices) <= set(today["flags"][flag])


@each_release
def test_arguments_keep_their_places_and_defaults(today, released):
    def by_position(arguments):
        return list(takewhile(lambda argument: " positional" in argument, arguments))

    for name, old in released["names"].items():
        if old is None:
            continue
        new = today["names"][name]
        if released in (RELEASES["0.1"], RELEASES["0.2"]):
            # The default method is now a better one, with every attribute that "search" gives.
            new = [re.sub(r"^(method \w+) 'posterior'", r"\1 'search'", a) for a in new]
        if released is RELEASES["0.1"]:
            # No kind of error means the model's usual one, which the next test holds to Poisson.
            new = [re.sub(r"^(errors \w+) None", r"\1 'poisson'", a) for a in new]
        assert by_position(new)[: len(by_position(old))] == by_position(old), name
        assert set(old) <= set(new), name
        added = set(new) - set(old)
        assert not any(argument.endswith(" required") for argument in added), name


def test_the_defaults_are_the_papers_model(tmp_path, capsys):
    """The figures are those that release 0.1 gives."""
    club = pcabm.datasets.karate()
    fit = pcabm.fit(club, ["logsum(strength)"], method="search")
    assert (fit.errors, list(fit.sizes)) == ("poisson", [18, 16])
    assert (fit.log_likelihood, fit.icl) == pytest.approx((-362.3031, -376.7257), abs=1e-4)
    row = fit.coefficients.iloc[0]
    assert (row["estimate"], row["std_error"]) == pytest.approx((1.086789, 0.065894), abs=1e-6)
    assert " ".join(row.index) == "estimate std_error t p_value ci_low ci_high rate_ratio"
    default = pcabm.fit(club, ["logsum(strength)"])
    assert default.errors == "poisson" and default.labels.equals(fit.labels)
    assert default.coefficients.iloc[0, 0] == pytest.approx(1.086789, abs=0.01)
    assert pcabm.Settings().errors == "poisson"
    assert pcabm.peel(club, layers=1)[0].errors == "poisson"
    assert pcabm.hide_attributes(club).adjusted["club"].errors == "poisson"

    (tmp_path / "ties.csv").write_text("from,to\na,b\nb,c\nc,d\na,c\n")
    assert main(["fit", str(tmp_path / "ties.csv"), "-k", "1", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    keys = "nodes ties fitted_nodes fitted_ties k errors coefficients two_step_coefficients"
    assert {*keys.split(), "not_estimable", "log_likelihood", "labels"} <= set(record)
    assert record["errors"] == "poisson"
