"""Assemble the report: one HTML file with its styles, scripts and data inside."""

import html
import json
import re
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from tbi_graph.arrays import Ints
from tbi_graph.exports.files import writing
from tbi_graph.network.model import Network

_SCRIPTS = ("widgets.js", "map.js", "views.js", "report.js")
_STEPS_PER_DEGREE = 200_000  # about half a metre


def write_page(path: Path, title: str, data: dict[str, Any]) -> None:
    """Fill the template in a single pass, so that nothing in the data is taken for a placeholder."""
    page = files(__package__).joinpath("page")
    parts = {
        "title": html.escape(title),
        "css": _maplibre("css") + page.joinpath("report.css").read_text(encoding="utf-8"),
        "maplibre": _maplibre("js"),
        "js": "\n".join(page.joinpath(name).read_text(encoding="utf-8") for name in _SCRIPTS),
        # With no "<" left in it, no text can close the element that it stands in.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }
    template = page.joinpath("report.html").read_text(encoding="utf-8")
    with writing(path) as scratch:
        scratch.write_text(re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template), encoding="utf-8")


def packed_roads(network: Network, vehicles: Ints) -> dict[str, Any]:
    """The base map. Each point is stored as whole steps from the one before."""
    lines = shapely.simplify(network.geometry, 1 / _STEPS_PER_DEGREE)
    points = np.rint(shapely.get_coordinates(lines) * _STEPS_PER_DEGREE).astype(np.int64)
    names, name_of = np.unique(network.name, return_inverse=True)
    return {
        "ids": network.edge_id.tolist(),
        "names": names.tolist(),
        "name_of": name_of.tolist(),
        "sizes": shapely.get_num_points(lines).tolist(),
        "steps": np.diff(points, axis=0, prepend=0).ravel().tolist(),
        "scale": _STEPS_PER_DEGREE,
        "vehicles": vehicles.tolist(),
    }


def busy_bounds(network: Network, vehicles: Ints) -> list[float]:
    """West, south, east and north of nearly all the traffic, which may be a small part of the network."""
    ends = network.end_lonlat[vehicles > 0] if vehicles.any() else network.end_lonlat
    box = np.quantile(
        ends, [0.005, 0.995], axis=0, weights=vehicles[vehicles > 0] if vehicles.any() else None, method="inverted_cdf"
    )
    return list((box + np.array([[-0.002], [0.002]])).ravel().tolist())


def _maplibre(suffix: str) -> str:
    """MapLibre GL JS, from the wheel that bundles it. The package itself is never imported."""
    text = Path(str(distribution("maplibre").locate_file(f"maplibre/srcjs/maplibre-gl.{suffix}"))).read_text(
        encoding="utf-8"
    )
    return re.sub(r"//# sourceMappingURL=.*", "", text).replace("</script", "<\\/script")
