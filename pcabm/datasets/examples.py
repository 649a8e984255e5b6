"""The networks that ship with pcabm, each with an analysis to start from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from pcabm.datasets.published import (
    flights,
    football,
    karate,
    les_miserables,
    political_blogs,
    southern_women,
)
from pcabm.datasets.school import school
from pcabm.datasets.study import school_study
from pcabm.datasets.survey import class_survey
from pcabm.model.settings import Settings
from pcabm.network import Network


@dataclass(frozen=True)
class Example:
    title: str
    story: str
    credit: str
    load: Callable[[], Network]
    settings: Settings


EXAMPLES = {
    "school": Example(
        "School friendships (simulated)",
        "Friends are mostly in the same school and grade. Adjust for that, and a second divide "
        "appears.",
        "Simulated from the figures in Huang, Sun and Feng's paper. No real student is in it.",
        school,
        Settings(
            ("same(school)", "absdiff(grade)", "same(gender)", "logsum(nominations+1)"),
            degree_corrected=True,
            family="auto",
        ),
    ),
    "karate": Example(
        "Karate club",
        "A club of 34 that split in two. Do the ties before the split show who went where?",
        "Zachary (1977), from NetworkX.",
        karate,
        Settings(degree_corrected=True, family="auto"),
    ),
    "les_miserables": Example(
        "Les Misérables",
        "Who shares chapters with whom, once the fame of the main characters is allowed for.",
        "Knuth (1993), from NetworkX.",
        les_miserables,
        Settings(k=5, degree_corrected=True, family="auto"),
    ),
    "flights": Example(
        "US flights, 2008",
        "Big, close airports exchange most flights. What groups remain after size and distance?",
        "US Bureau of Transportation Statistics and FAA, via vega-datasets. Public domain.",
        flights,
        Settings("logdistance(latitude, longitude)", k=4, degree_corrected=True, family="auto"),
    ),
    "political_blogs": Example(
        "US political blogs, 2004",
        "The paper's first example. Left and right appear once popular blogs are allowed for.",
        "Adamic and Glance (2005), via graph-tool. Public domain.",
        political_blogs,
        Settings(degree_corrected=True, family="auto"),
    ),
    "football": Example(
        "US college football, 2000",
        "Teams mostly play within their conference. Do the games alone give the conferences away?",
        "Girvan and Newman (2002), corrected by Evans (2010), via graph-tool. Public domain.",
        football,
        Settings(k=11, degree_corrected=True, family="logit"),
    ),
    "southern_women": Example(
        "Southern women",
        "Eighteen women and the fourteen events that they went to: a network with two modes.",
        "Davis, Gardner and Gardner (1941), from NetworkX.",
        southern_women,
        Settings(k=(2, 3), family="auto"),
    ),
    "class_survey": Example(
        "Class survey (simulated)",
        "Sixty pupils ticked their friends on a form. What binds them besides class and gender?",
        "Simulated. No real pupil is in it. The form's export is also a template.",
        class_survey,
        Settings(("same(class)", "same(gender)"), k=3, degree_corrected=True, family="auto"),
    ),
    "school_study": Example(
        "School study (simulated)",
        "Four classes named friends and helpers, twice. Which circles are there, and who moves?",
        "Simulated. No real pupil is in it.",
        school_study,
        Settings("same(sex)", k="auto", degree_corrected=True, family="auto"),
    ),
}
