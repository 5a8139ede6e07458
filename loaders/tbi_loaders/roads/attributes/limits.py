"""The unit of speed limits: as a file states it, or else by the country and the values."""

import logging
import re

import numpy as np
import pandas as pd
import shapely

from tbi_graph.arrays import Floats
from tbi_loaders.files.countries import is_in_britain, points_sign_in_mph
from tbi_loaders.files.units import KMH_PER_MPH
from tbi_loaders.notes import note

LIMIT_HEADERS = (
    "maxspeed speedlimit speedlimitkmh speedlimitkph speedlimitmph maxspeedkmh maxspeedmph "
    "postedspeed postedspeedlimit spdlimit speedlim"
)
OSM_UNIT = "osm"
"""The `speed_unit` of a layer that has OpenStreetMap's headers. There, a bare limit should be in km/h."""

_LIMIT_ROLES = ("maxspeed", "maxspeed_forward", "maxspeed_backward")
_UNIT_PATTERNS = {"mph": r"mph|mi/h|miles", "m/s": r"m/s", "km/h": r"km/?h|kph"}
_BARE_NUMBERS = r"[\d.,;|\[\]' ]+"
_SIGN_STEP = 5
_HIGHEST_SIGNED_MPH = 85
_ROUNDING_KMH = 1
_LEAST_FITTING_SHARE = 0.9
_LEAST_ODD_SHARE = 0.25
"""Where as many limits end in 5, they are from signs in mph, though some others are not."""
_ADVICE = "To settle it, pass --columns maxspeed_mph=NAME or maxspeed_kmh=NAME."


def unit_in(text: str) -> str:
    """Return the unit that a header or a cell names: `mph`, `m/s`, `km/h`, or nothing."""
    return next((unit for unit, pattern in _UNIT_PATTERNS.items() if re.search(pattern, text.lower())), "")


def stated_unit(heading: str, named_columns: str | None) -> str:
    """Return the unit of the limits as `--columns` states it, in a role such as `maxspeed_mph`, else their heading."""
    roles = [pair.partition("=")[0] for pair in (named_columns or "").split(",")]
    return unit_in(" ".join(roles)) or unit_in(heading)


def with_limit_units(rows: pd.DataFrame) -> pd.DataFrame:
    """Return placed rows with the unit written after each limit that is a bare number, and is not in km/h.

    The unit is a row's `speed_unit`. For rows that have none, it is judged.
    """
    roles = [role for role in _LIMIT_ROLES if role in rows]
    is_bare = {role: rows[role].str.fullmatch(_BARE_NUMBERS).astype(bool) for role in roles}
    is_unstated = rows["speed_unit"].isin(["", OSM_UNIT])
    written = pd.concat([rows[role][is_bare[role] & is_unstated] for role in roles])
    limits = pd.to_numeric(written.str.extract(r"(\d+(?:\.\d+)?)")[0]).to_numpy(np.float64)
    unit = rows["speed_unit"].where(~is_unstated, _judged_unit(limits[limits > 0], rows))
    needs_unit = unit.isin(["mph", "m/s"])
    return rows.assign(**{role: rows[role].mask(is_bare[role] & needs_unit, rows[role] + " " + unit) for role in roles})


def _judged_unit(limits: Floats, rows: pd.DataFrame) -> str:
    """Return the unit of some bare limits, by where the rows lie and by what a sign there can say."""
    if not len(limits):
        return "km/h"
    lonlat = shapely.bounds(rows["geometry"].to_numpy())[:, :2]
    if not points_sign_in_mph(lonlat):
        return "km/h"
    found = f"The speed limits ({limits.min():g} to {limits.max():g}) name no unit, in a country that signs in mph."
    if _are_converted(limits) or np.quantile(limits, _LEAST_FITTING_SHARE) > _HIGHEST_SIGNED_MPH:
        return _told("km/h", f"{found} They are not what such signs say, and are read as km/h.", is_sure=True)
    are_signs = bool(np.mean(limits % _SIGN_STEP == 0) >= _LEAST_FITTING_SHARE)
    # Limits in km/h are whole tens. In mph, only Britain's are.
    odd_share = np.mean(limits % (2 * _SIGN_STEP) == _SIGN_STEP)
    looks_like_mph = odd_share >= _LEAST_ODD_SHARE or (are_signs and (odd_share > 0 or is_in_britain(lonlat)))
    if looks_like_mph and not (rows["speed_unit"] == OSM_UNIT).any():
        return _told("mph", f"{found} They are read as mph.", is_sure=are_signs)
    return _told("km/h", f"{found} They are read as km/h, but could be mph.", is_sure=False)


def _are_converted(limits: Floats) -> bool:
    """Say whether nearly all of some limits are those of signs in mph, turned into km/h."""
    step_kmh = _SIGN_STEP * KMH_PER_MPH
    off_kmh = np.abs(limits - step_kmh * np.round(limits / step_kmh))
    could_be_signs = (limits % _SIGN_STEP == 0).all()  # as 40 and 65 are, in either unit
    return bool(np.mean(off_kmh < _ROUNDING_KMH) >= _LEAST_FITTING_SHARE and not could_be_signs)


def _told(unit: str, finding: str, *, is_sure: bool) -> str:
    """Return a unit, after telling the user of it. A doubt is a warning."""
    if is_sure:
        note(finding)
    else:
        note(f"{finding} {_ADVICE}", logging.WARNING)
    return unit
