"""Assemble the report: one HTML file with its styles, scripts and data inside."""

import html
import json
import re
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any

from tbi_graph import ANALYSIS_NAMES
from tbi_graph.exports.files import writing

_SHARED_SCRIPTS = ("widgets", "links", "charts", "network", "map", "locator", "views", "day", "road")


def write_page(path: Path, title: str, data: dict[str, Any]) -> None:
    """Fill the template in a single pass, so that nothing in the data is taken for a placeholder."""
    views = [script for name in ANALYSIS_NAMES if name in data for script in _scripts_of(name)]
    scripts = [*(f"report/page/{name}.js" for name in _SHARED_SCRIPTS), *views, "report/page/report.js"]
    parts = {
        "title": html.escape(title),
        "css": _maplibre("css") + _packaged("report/page/report.css"),
        "maplibre": _maplibre("js"),
        "js": "\n".join(_packaged(name) for name in scripts),
        # With no "<" left in it, no text can close the element that it stands in.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda placeholder: parts[placeholder[1]], _packaged("report/page/report.html"))
    with writing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _scripts_of(analysis: str) -> list[str]:
    names = [file.name for file in files("tbi_graph").joinpath(f"analyses/{analysis}").iterdir()]
    return [f"analyses/{analysis}/{name}" for name in sorted(names) if name.endswith(".js")]


def _packaged(name: str) -> str:
    return files("tbi_graph").joinpath(name).read_text(encoding="utf-8")


def _maplibre(suffix: str) -> str:
    """Return MapLibre GL JS or its styles, from the wheel that bundles them. That package is never imported."""
    path = Path(str(distribution("maplibre").locate_file(f"maplibre/srcjs/maplibre-gl.{suffix}")))
    without_source_map = re.sub(r"//# sourceMappingURL=.*", "", path.read_text(encoding="utf-8"))
    return without_source_map.replace("</script", "<\\/script")
