"""Put fixes on the network's map, and notice if their axes are swapped or they belong elsewhere."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.arrays import Floats
from tbi_graph.errors import InputError
from tbi_loaders.files.columns.angles import SCALED_FORMS
from tbi_loaders.files.coordinates import WHOLE_EARTH, Bounds, count_stated, exceed_degrees, to_degrees
from tbi_loaders.gps.raw import RawFixes, Reading
from tbi_loaders.notes import note

_SURROUNDINGS_DEGREES = 0.3


class _Fit(NamedTuple):
    """How many fixes lie around the network, and how many within its bounds. Fits compare in that order."""

    around: int
    within: int


class Placer:
    """Puts one file's fixes on the network's map, swapping the axes if only that makes them fit."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._swapped: bool | None = None  # None until a chunk has come near the network
        self._unscale: Callable[[Floats], Floats] | None = None
        self._far_bounds: Bounds | None = None  # of the latest chunk that did not

    def place(self, raw: RawFixes) -> tuple[Floats, Floats]:
        """Return the longitude and latitude of a chunk of fixes."""
        crs = self._reading.options.crs or raw.crs
        if self._swapped is None and crs is None:
            self._unscale = self._find_scaled_form(raw)
        if self._unscale:
            raw = raw._replace(x=self._unscale(raw.x), y=self._unscale(raw.y))
        if self._swapped is None:
            return self._try_both_ways(raw, crs)
        if self._swapped:
            return to_degrees(raw.y, raw.x, crs)
        return to_degrees(raw.x, raw.y, crs)

    def check_near_network(self) -> None:
        """Refuse a file that never came near the network."""
        if self._swapped is None and self._far_bounds is not None:
            fixes = self._far_bounds
            roads = Bounds(*self._reading.network.bounds)
            raise InputError(
                f"its fixes ({fixes}) are nowhere near the roads ({roads}). Load this city's roads, or check --crs."
            )

    def _find_scaled_form(self, raw: RawFixes) -> Callable[[Floats], Floats] | None:
        """Return the way to degrees, if the numbers are too large for them, and one form puts most near the roads."""
        if not exceed_degrees(raw.x, raw.y) or self._reading.network.bounds == WHOLE_EARTH:
            return None
        stated = count_stated(raw.x, raw.y)
        for form, unscale in SCALED_FORMS.items():
            x = unscale(raw.x)
            y = unscale(raw.y)
            fit = max(self._fit(x, y), self._fit(y, x))
            if fit.around > stated / 2:
                note(f"The coordinates are read as {form}, since they then lie on the roads.")
                return unscale
        return None

    def _try_both_ways(self, raw: RawFixes, crs: Any) -> tuple[Floats, Floats]:
        """Return the positions with the axes in the order that fits better. If either fits, it holds for the file."""
        as_given = to_degrees(raw.x, raw.y, crs)
        swapped = to_degrees(raw.y, raw.x, crs)
        given_fit = self._fit(*as_given)
        swapped_fit = self._fit(*swapped)
        if swapped_fit > given_fit:
            note("Latitude and longitude are swapped: they fit the network only the other way round. Fixed.")
            self._swapped = True
            return swapped
        if given_fit.around:
            self._swapped = False
            return as_given
        lon, lat = as_given
        real = np.isfinite(lon + lat) & (raw.x != 0)
        if real.any():
            self._far_bounds = Bounds(lon[real].min(), lat[real].min(), lon[real].max(), lat[real].max())
        return as_given

    def _fit(self, lon: Floats, lat: Floats) -> _Fit:
        """Return how well positions fit the network."""
        west, south, east, north = self._reading.network.bounds
        lon_outside = np.maximum(west - lon, lon - east)
        lat_outside = np.maximum(south - lat, lat - north)
        outside_degrees = np.maximum(lon_outside, lat_outside)
        return _Fit(
            around=int(np.count_nonzero(outside_degrees <= _SURROUNDINGS_DEGREES)),
            within=int(np.count_nonzero(outside_degrees <= 0)),
        )
