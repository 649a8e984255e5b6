"""The networks that ship, and links to them."""

from dataclasses import asdict, replace
from urllib.parse import parse_qs

import pytest
from reference import BUNDLED, case, needs_data

import pcabm
from pcabm import datasets
from pcabm.datasets.examples import EXAMPLES
from pcabm.datasets.links import Link


def test_the_blogs_are_the_papers():
    """The paper has 1,222 blogs with 16,714 ties, and a coefficient of 1.0005 for their degrees."""
    blogs = datasets.political_blogs()
    assert (blogs.n_nodes, blogs.n_ties, blogs.is_weighted) == (1222, 16714, False)
    assert blogs.nodes["leaning"].value_counts().to_dict() == {"conservative": 636, "liberal": 586}
    fit = pcabm.fit(blogs, ["logsum(degree)"], method="search")
    assert fit.two_step_coefficients["estimate"].iloc[0] == pytest.approx(1.0005, abs=0.002)
    assert pcabm.attribute_agreement(fit)["errors"].iloc[0] <= 61
    whole = datasets.political_blogs(directed=True, largest_component=False)
    assert (whole.n_nodes, whole.n_ties) == (1490, 19022)


def test_the_conferences_are_those_of_2000():
    football = datasets.football()
    conference = football.nodes["conference"]
    assert (football.n_nodes, football.n_ties, conference.nunique()) == (115, 613, 12)
    # The uncorrected file has the next season's conferences for these.
    assert list(conference[["Boise State", "Utah State", "Texas Christian", "Louisiana Tech"]]) == [
        "Big West",
        "Big West",
        "Western Athletic",
        "Independent",
    ]


@needs_data
@pytest.mark.parametrize("name", BUNDLED)
def test_the_ties_are_those_of_the_reference_copies(name):
    assert sorted(getattr(datasets, name)().degree) == sorted(case(name)[0].degree)


def test_the_other_examples():
    women = datasets.southern_women()
    assert (list(women.modes.value_counts()), women.n_ties) == ([18, 14], 89)
    airports = datasets.flights().nodes
    assert airports["region"].isna().equals(airports["state"].isna())
    wanted = {
        "BOS": "Northeast",
        "ORD": "Midwest",
        "BWI": "South",
        "HNL": "West",
        "SJU": "Caribbean",
    }
    assert airports["region"][list(wanted)].to_dict() == wanted
    assert datasets.class_survey(directed=True).out_degree.between(4, 8).all()


def test_the_survey_shows_classes_until_they_are_adjusted_for():
    survey, settings = datasets.class_survey(), EXAMPLES["class_survey"].settings
    for terms, follows in [((), "class"), (settings.covariates, "club")]:
        fit = pcabm.fit(survey, **asdict(replace(settings, covariates=terms)))
        assert pcabm.describe(fit).verdict.startswith(f"The communities follow {follows}")


@pytest.mark.parametrize("example", ["school", "southern_women"])
@pytest.mark.parametrize(
    "settings",
    [
        pcabm.Settings(),
        pcabm.Settings(["logsum(a+1)", "same(b & c=é)"], "auto", seed=7, degree_corrected=True),
        pcabm.Settings((), (2, 4), "pl", errors="robust", keep_isolates=True, family="logit"),
    ],
)
def test_a_link_carries_every_setting(example, settings):
    link = Link(example, settings, {"layout": "discs"})
    assert Link.from_query(parse_qs(link.query, keep_blank_values=True)) == link


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("example=karat", "Did you mean 'karate'"),
        ("example=karate&k=many", "cannot be used: k must be"),
        ("example=karate&degree_corrected=perhaps", "True or False"),
    ],
)
def test_a_mistaken_link_says_what_is_wrong(query, message):
    with pytest.raises(pcabm.DataError, match=message):
        Link.from_query(parse_qs(query))
