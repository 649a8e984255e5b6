"""Example networks."""

from pcabm.datasets.examples import flights, karate, les_miserables
from pcabm.datasets.school import school

__all__ = ["flights", "karate", "les_miserables", "school"]
