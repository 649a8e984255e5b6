"""Distance on the globe."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from pcabm.covariates.term import Covariate, Term, splits
from pcabm.covariates.wording import Scale
from pcabm.errors import CovariateError
from pcabm.network import Network

EARTH_RADIUS_KM = 6371.0


def on_sphere(angles: np.ndarray) -> np.ndarray:
    """(3, m) unit vectors for (m, 2) latitudes and longitudes in radians."""
    latitude, longitude = angles.T
    across = np.cos(latitude)
    return np.array([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])


class LogDistance(Term):
    kind = "logdistance"
    title = "Log distance"
    phrase = "distance (log)"
    example = "two attributes, as in logdistance(latitude, longitude)"
    is_centred = True
    shortcut = "globe"
    formula = r"\log(1 + \text{km}_{ij})"
    definition = "the natural logarithm of (the great-circle distance in km + 1)"
    question = "Do two nodes tie less often the further apart they are on the globe?"

    @classmethod
    def readings(cls, inner: str) -> Iterator[Self]:
        return (cls(halves) for halves in splits(inner, ","))

    def effect(self, network: Network, estimate: float, scale: Scale) -> str:
        return f"Doubling the distance {scale.multiplies(estimate * math.log(2))}"

    def evaluate(self, network: Network, kept: np.ndarray) -> Covariate:
        degrees = self.filled_numbers(network, kept)
        if np.abs(degrees[:, 0]).max() > 90 or np.abs(degrees[:, 1]).max() > 360:
            raise CovariateError(
                f"{self.name} needs latitude (−90 to 90) and then longitude, both in degrees. "
                "Check the order of the two attributes and their units."
            )
        axes = on_sphere(np.radians(degrees))

        def log_km(chord: np.ndarray) -> np.ndarray:
            return np.log1p(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)))

        def between(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            return log_km(np.sqrt(sum(np.square(axis[i] - axis[j]) for axis in axes)))

        widest = np.sqrt(sum(np.ptp(axis) ** 2 for axis in axes))
        return Covariate(self, degrees, between, 0.0, float(log_km(widest)), of_chord=log_km)
