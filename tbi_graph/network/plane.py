"""A flat map of one city, in metres."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tbi_graph.arrays import Floats

# The WGS84 ellipsoid.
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
        """Return the plane centred on a box, given as west, south, east and north in degrees."""
        west, south, east, north = bounds
        return cls((west + east) / 2, (south + north) / 2)

    def project(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return the x and y of some points: their metres east and north of the centre."""
        east_m, north_m = self._metres_per_degree
        x = (lon - self.lon) * np.cos(np.radians(lat)) * east_m
        y = (lat - self.lat) * north_m
        return x, y

    def place(self, lon: float, lat: float) -> complex:
        """Project one point, and return it as x + iy."""
        east_m, north_m = self._metres_per_degree
        x = (lon - self.lon) * math.cos(math.radians(lat)) * east_m
        y = (lat - self.lat) * north_m
        return complex(x, y)

    def unproject(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return the longitude and latitude of some points on the plane."""
        east_m, north_m = self._metres_per_degree
        lat = self.lat + y / north_m
        lon = self.lon + x / east_m / np.cos(np.radians(lat))
        return lon, lat

    @cached_property
    def _metres_per_degree(self) -> tuple[float, float]:
        """The length of a degree of arc to the east and to the north, by the ellipsoid's curvature at the centre.

        A degree of longitude is the first of these times the cosine of the latitude.
        """
        curvature_term = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(self.lat)) ** 2
        equator_degree_m = np.radians(_EQUATORIAL_RADIUS_M)
        east_m = equator_degree_m / curvature_term**0.5
        north_m = equator_degree_m * (1 - _ECCENTRICITY_SQUARED) / curvature_term**1.5
        return east_m, north_m
