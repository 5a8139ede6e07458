"""Bring coordinates into WGS84 degrees."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tbi_graph.arrays import Floats
from tbi_graph.errors import InputError

if TYPE_CHECKING:
    from pyproj import Transformer

CHINA = (72.004, 0.8293, 137.8347, 55.8271)
"""West, south, east and north of where GCJ-02 differs from WGS84."""


def to_degrees(x: Floats, y: Floats, crs: Any) -> tuple[Floats, Floats]:
    """Longitude and latitude. With no CRS the values must already be degrees."""
    if crs is not None and not _is_gcj02(crs):
        import pyproj

        try:
            transformer = _transformer(pyproj.CRS.from_user_input(crs).to_wkt())
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"{str(crs)[:80]!r} is not a CRS. Use a code such as EPSG:32610, or gcj02.") from error
        if transformer.source_crs and transformer.source_crs.is_projected:
            missing = (x == 0) & (y == 0)
            return transformer.transform(np.where(missing, np.nan, x), y)
        x, y = transformer.transform(x, y) if transformer.name != "noop" else (x, y)
    size = np.fmax(np.abs(x), np.abs(y))
    if (size > 360).sum() > (size > 0).sum() / 2:
        at = int(np.argmax(size > 360))
        raise InputError(
            f"coordinates such as ({x[at]:.1f}, {y[at]:.1f}) are not degrees. "
            "Name their system with --crs, such as --crs EPSG:32610."
        )
    return from_gcj02(x, y) if _is_gcj02(crs) else (x, y)


def from_gcj02(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Undo China's obfuscation by fixed-point iteration, to under a centimetre."""
    true_lon, true_lat = lon, lat
    for _ in range(4):
        east, north = gcj02_shift(true_lon, true_lat)
        true_lon, true_lat = lon - east, lat - north
    return true_lon, true_lat


def gcj02_shift(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """The degrees that GCJ-02 adds to a true position."""
    west, south, east, north = CHINA
    inside = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
    x, y = lon.clip(west, east) - 105, lat.clip(south, north) - 35

    def waves(at: Floats, *terms: tuple[float, float]) -> Floats:
        return np.asarray(sum(height * np.sin(np.pi * at / period) for height, period in terms) * 2 / 3)

    ripple = waves(x, (20, 1 / 6), (20, 1 / 2)) + 0.1 * x * y
    east_m = 300 + x + 2 * y + 0.1 * x * x + 0.1 * np.sqrt(np.abs(x)) + ripple
    east_m += waves(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * np.sqrt(np.abs(x)) + ripple
    north_m += waves(y, (20, 1), (40, 3), (160, 12), (320, 30))
    radius_m, eccentricity_squared = 6_378_245.0, 0.006693421622965943  # Krasovsky's ellipsoid
    flattened = 1 - eccentricity_squared * np.sin(np.radians(y + 35)) ** 2
    parallel_m = radius_m / np.sqrt(flattened) * np.cos(np.radians(y + 35))
    meridian_m = radius_m * (1 - eccentricity_squared) / flattened**1.5
    return inside * np.degrees(east_m / parallel_m), inside * np.degrees(north_m / meridian_m)


def _is_gcj02(crs: Any) -> bool:
    return isinstance(crs, str) and crs.lower().replace("-", "") == "gcj02"


@lru_cache(maxsize=8)
def _transformer(wkt: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(wkt, "EPSG:4326", always_xy=True)
