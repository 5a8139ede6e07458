"""Where road signs give speeds in miles per hour.

The outlines are longitudes and latitudes. They are loose at sea, and follow land borders closely only near towns.
"""

from functools import cache

import numpy as np
import shapely

from tbi_graph.arrays import Floats
from tbi_graph.network.model import Network

_CONTIGUOUS_STATES = (
    # With Canada, from the Pacific to the Great Lakes
    "-126 48.5, -124.7 48.5, -123.5 48.23, -123.15 48.4, -123.26 48.69, -123.01 48.77, -123.32 49, -95.15 49",
    "-94.6 48.72, -93.8 48.52, -93.4 48.607, -92.95 48.62, -91.5 48.06, -89.5 48, -88.4 48.3, -84.85 46.9",
    "-84.55 46.46, -84.35 46.508, -84.12 46.5, -84.1 46.2, -83.5 46, -83.6 45.82, -82.5 45.34, -82.12 43.59",
    # Port Huron and Detroit
    "-82.42 43, -82.415 42.97, -82.46 42.92, -82.48 42.72, -82.52 42.61, -82.83 42.37, -82.96 42.337, -83.04 42.323",
    "-83.08 42.307, -83.13 42.24, -83.13 42.05, -82.68 41.68, -82.4 41.68, -81.25 42.2, -80.08 42.39",
    # Buffalo, Niagara and the St Lawrence
    "-78.94 42.83, -78.905 42.9, -78.93 42.955, -79.02 42.99, -79 43.06, -79.074 43.08, -79.058 43.11, -79.05 43.15",
    "-79.06 43.26, -79.2 43.45, -78.69 43.63, -76.8 43.63, -76.44 44.1, -75.85 44.41, -75.5 44.715",
    "-75.3 44.845, -74.85 45",
    # New England
    "-71.5 45.01, -70.85 45.25, -70.25 45.95, -70 46.7, -69.23 47.45, -68.9 47.18, -68.33 47.36, -67.79 47.07",
    "-67.78 45.68, -67.43 45.58, -67.43 45.24, -67.28 45.192, -67.16 45.16, -66.96 44.92, -66.9 44.5",
    # The Atlantic and the Gulf
    "-69 41, -75 35, -79.7 27, -79.9 24.3, -83.2 24.3, -97.1 25.96",
    # With Mexico, up the Rio Grande
    "-97.4 25.85, -97.5 25.895, -97.66 26.03, -98.05 26.05, -98.27 26.1, -98.82 26.36, -99.02 26.4, -99.17 26.56",
    "-99.45 27.03, -99.51 27.35, -99.49 27.495, -99.525 27.5, -99.53 27.6, -99.9 27.85, -100.3 28.3, -100.51 28.7",
    "-100.67 29.1, -100.93 29.34, -101.4 29.77, -102.35 29.87, -102.68 29.74, -103.15 28.98, -104.04 29.33",
    "-104.39 29.55, -104.92 30.6, -105.85 31.29, -106.2 31.47, -106.33 31.66, -106.38 31.732, -106.45 31.764",
    # and on to the Pacific
    "-106.49 31.748, -106.53 31.784, -108.21 31.784, -108.21 31.333, -111.07 31.333, -114.81 32.494, -114.72 32.719",
    "-117.12 32.534, -119.5 32.5, -126 40",
)
_ALASKA = (
    "-141 71, -141 60.3, -139.1 60.35, -137.5 58.9, -135.5 59.8, -133.4 58.4, -131.8 56.6, -130 56, -130 55.3",
    "-130.7 54.7, -134 54.6, -180 50, -180 53, -172 63.5, -169 65.5, -169 72",
)
_BRITAIN = (
    "-7 49.7, -2.8 49.1, -1.95 49.1, -2.1 49.8, 1 50.7, 1.6 51.1, 2.2 52.6, 0 61.2, -9 58, -7 55.4",
    # With Ireland, from Lough Foyle to Carlingford Lough
    "-6.95 55.2, -7.26 55.06, -7.39 55.02, -7.44 54.87, -7.475 54.83, -7.55 54.75, -7.91 54.7, -7.75 54.6",
    "-8.17 54.46, -7.87 54.29, -7.85 54.21, -7.57 54.13, -7.32 54.12, -7.24 54.21, -7.15 54.23, -7.19 54.34",
    "-7.03 54.42, -6.88 54.34, -6.8 54.21, -6.63 54.18, -6.66 54.06, -6.37 54.06, -6.33 54.11, -6.05 54",
    "-5.3 53.5, -5.6 52",
)
_ISLANDS = {
    "Hawaii": (-161, 18.5, -154, 22.5),
    "Guam and the Northern Marianas": (144.5, 13.1, 146.1, 15.4),
    "Puerto Rico and the Virgin Islands": (-67.5, 17.6, -64.2, 18.8),
    "the Bahamas": (-79.4, 23.3, -74, 27.4),
    "the Cayman Islands": (-81.5, 19.2, -79.6, 19.8),
    "St Kitts, Antigua and Montserrat": (-62.9, 16.6, -61.6, 17.75),
}
"""West, south, east and north."""


def signs_in_mph(network: Network) -> bool:
    """Say whether most of a network's edges lie in a country that signs its speeds in mph."""
    return points_sign_in_mph(network.end_lonlat)


def points_sign_in_mph(lonlat: Floats) -> bool:
    """Say whether most of some points, shaped (points, 2), lie in a country that signs its speeds in mph."""
    is_inside = shapely.contains_xy(_mph_countries(), lonlat[:, 0], lonlat[:, 1])
    return bool(is_inside.sum() > len(lonlat) / 2)


def is_in_britain(lonlat: Floats) -> bool:
    """Say whether the middle of some points, shaped (points, 2), lies in the United Kingdom or its near islands."""
    return bool(shapely.contains_xy(_outline(_BRITAIN), *np.median(lonlat, axis=0)))


@cache
def _mph_countries() -> shapely.Geometry:
    outlines = [_outline(stretches) for stretches in (_CONTIGUOUS_STATES, _ALASKA, _BRITAIN)]
    countries = shapely.MultiPolygon([*outlines, *(shapely.box(*bounds) for bounds in _ISLANDS.values())])
    shapely.prepare(countries)
    return countries


def _outline(stretches: tuple[str, ...]) -> shapely.Geometry:
    return shapely.Polygon(shapely.from_wkt(f"LINESTRING({', '.join(stretches)})").coords)
