"""Bring coordinates into WGS84 degrees."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats
from tbi_graph.errors import InputError

if TYPE_CHECKING:
    from pyproj import Transformer


class Bounds(NamedTuple):
    """A box of longitude and latitude, in degrees."""

    west: float
    south: float
    east: float
    north: float

    def __str__(self) -> str:
        return f"longitude {self.west:.3f} to {self.east:.3f}, latitude {self.south:.3f} to {self.north:.3f}"


WHOLE_EARTH = Bounds(west=-180.0, south=-90.0, east=180.0, north=90.0)
CHINA = Bounds(west=72.004, south=0.8293, east=137.8347, north=55.8271)
"""Where GCJ-02 differs from WGS84."""
LARGEST_DEGREES = 360
"""A larger coordinate cannot be in degrees."""

_GCJ02_ORIGIN_LON = 105
_GCJ02_ORIGIN_LAT = 35
_GCJ02_ITERATIONS = 4
_KRASOVSKY_RADIUS_M = 6_378_245.0
_KRASOVSKY_ECCENTRICITY_SQUARED = 0.006693421622965943


def to_degrees(x: Floats, y: Floats, crs: Any) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of points in a CRS. With no CRS, the values must already be degrees."""
    if crs is not None and not _is_gcj02(crs):
        transformer = _transformer_from(crs)
        if transformer.source_crs and transformer.source_crs.is_projected:
            missing = (x == 0) & (y == 0)
            return transformer.transform(np.where(missing, np.nan, x), y)
        if transformer.name != "noop":
            x, y = transformer.transform(x, y)
    _check_degrees(x, y)
    if _is_gcj02(crs):
        return from_gcj02(x, y)
    return x, y


def on_earth(lon: Floats, lat: Floats) -> Bools:
    """Return which points have a possible longitude and latitude. NaN is not possible."""
    return (np.abs(lon) <= 180) & (np.abs(lat) <= 90)


def exceed_degrees(x: Floats, y: Floats) -> bool:
    """Return whether most of the points that are not zero are too large to be degrees."""
    too_large = np.count_nonzero(_sizes(x, y) > LARGEST_DEGREES)
    return bool(too_large > count_stated(x, y) / 2)


def count_stated(x: Floats, y: Floats) -> int:
    """Return the number of points that are neither missing nor zero."""
    return int(np.count_nonzero(_sizes(x, y) > 0))


def from_gcj02(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return true positions, undoing China's obfuscation by fixed-point iteration, to under a centimetre."""
    true_lon = lon
    true_lat = lat
    for _ in range(_GCJ02_ITERATIONS):
        lon_shift, lat_shift = gcj02_shift(true_lon, true_lat)
        true_lon = lon - lon_shift
        true_lat = lat - lat_shift
    return true_lon, true_lat


def gcj02_shift(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return the degrees of longitude and of latitude that GCJ-02 adds to true positions."""
    in_china = (lon >= CHINA.west) & (lon <= CHINA.east) & (lat >= CHINA.south) & (lat <= CHINA.north)
    x = lon.clip(CHINA.west, CHINA.east) - _GCJ02_ORIGIN_LON
    y = lat.clip(CHINA.south, CHINA.north) - _GCJ02_ORIGIN_LAT

    # The coefficients are GCJ-02's own, and have no meaning beyond it.
    ripple_m = _waves_m(x, (20, 1 / 6), (20, 1 / 2)) + 0.1 * x * y
    east_m = 300 + x + 2 * y + 0.1 * x * x + 0.1 * np.sqrt(np.abs(x)) + ripple_m
    east_m += _waves_m(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * np.sqrt(np.abs(x)) + ripple_m
    north_m += _waves_m(y, (20, 1), (40, 3), (160, 12), (320, 30))

    parallel_radius_m, meridian_radius_m = _krasovsky_radii_m(y + _GCJ02_ORIGIN_LAT)
    weight = np.where(in_china, 1.0, 0.0)  # a product, so that a point with one NaN gets NaN for both shifts
    lon_shift = weight * np.degrees(east_m / parallel_radius_m)
    lat_shift = weight * np.degrees(north_m / meridian_radius_m)
    return lon_shift, lat_shift


def _waves_m(degrees: Floats, *waves: tuple[float, float]) -> Floats:
    """Return GCJ-02's sum of sine waves. Each is a height in metres and half a wavelength in degrees."""
    total_m = sum(height_m * np.sin(np.pi * degrees / half_wavelength) for height_m, half_wavelength in waves)
    return np.asarray(total_m * 2 / 3)


def _krasovsky_radii_m(lat: Floats) -> tuple[Floats, Floats]:
    """Return the radius of the parallel, and of the meridian's curvature, on Krasovsky's ellipsoid."""
    flattened = 1 - _KRASOVSKY_ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2
    parallel_radius_m = _KRASOVSKY_RADIUS_M / np.sqrt(flattened) * np.cos(np.radians(lat))
    meridian_radius_m = _KRASOVSKY_RADIUS_M * (1 - _KRASOVSKY_ECCENTRICITY_SQUARED) / flattened**1.5
    return parallel_radius_m, meridian_radius_m


def _sizes(x: Floats, y: Floats) -> Floats:
    return np.fmax(np.abs(x), np.abs(y))


def _check_degrees(x: Floats, y: Floats) -> None:
    """Refuse coordinates that cannot be degrees."""
    if exceed_degrees(x, y):
        example = int(np.argmax(_sizes(x, y) > LARGEST_DEGREES))
        raise InputError(
            f"coordinates such as ({x[example]:.1f}, {y[example]:.1f}) are not degrees. "
            "Name their system with --crs, such as --crs EPSG:32610. "
            "Millionths of a degree and ddmm.mmmm are read in GPS, if they then lie on the loaded roads."
        )


def _is_gcj02(crs: Any) -> bool:
    return isinstance(crs, str) and crs.lower().replace("-", "") == "gcj02"


def _transformer_from(crs: Any) -> "Transformer":
    """Return the transformer to WGS84 from a CRS in any form that pyproj takes."""
    import pyproj

    try:
        return _transformer_from_wkt(pyproj.CRS.from_user_input(crs).to_wkt())
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{str(crs)[:80]!r} is not a CRS. Use a code such as EPSG:32610, or gcj02.") from error


@lru_cache(maxsize=8)
def _transformer_from_wkt(wkt: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(wkt, "EPSG:4326", always_xy=True)
