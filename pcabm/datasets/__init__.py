"""Example networks."""

from pcabm.datasets import catalogue as catalogue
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

__all__ = [
    "class_survey",
    "flights",
    "football",
    "karate",
    "les_miserables",
    "political_blogs",
    "school",
    "school_study",
    "southern_women",
]
