"""A flat map of one city, in metres."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tbi_graph.arrays import Floats

_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669438


@dataclass(frozen=True)
class Plane:
    """A sinusoidal projection centred on the network.

    Within 100 km of the centre it is true to 1% up to 50° of latitude, at one cosine a point.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, bounds: tuple[float, float, float, float]) -> Self:
        """The plane centred on a box of degrees."""
        west, south, east, north = bounds
        return cls((west + east) / 2, (south + north) / 2)

    def project(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Metres east and north of the centre."""
        east_m, north_m = self._metres_per_degree
        return (lon - self.lon) * np.cos(np.radians(lat)) * east_m, (lat - self.lat) * north_m

    def place(self, lon: float, lat: float) -> complex:
        """One point, as x + iy."""
        east_m, north_m = self._metres_per_degree
        return complex((lon - self.lon) * math.cos(math.radians(lat)) * east_m, (lat - self.lat) * north_m)

    def unproject(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Longitude and latitude."""
        east_m, north_m = self._metres_per_degree
        lat = self.lat + y / north_m
        return self.lon + x / east_m / np.cos(np.radians(lat)), lat

    @cached_property
    def _metres_per_degree(self) -> tuple[float, float]:
        flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(self.lat)) ** 2
        degree_m = np.radians(_EQUATORIAL_RADIUS_M)
        return degree_m / flattened**0.5, degree_m * (1 - _ECCENTRICITY_SQUARED) / flattened**1.5
