"""Assemble the report: one HTML file with its styles, scripts and data inside."""

import html
import json
import posixpath
import re
from collections.abc import Iterator
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tbi_graph.exports.files import writing

_PAGE = files("tbi_graph").joinpath("report/page")
_RELATIVE_IMPORT = re.compile(r'(?<= from ")\.[\w./]+\.js(?=";$)', re.MULTILINE)


def write_page(path: Path, title: str, data: dict[str, Any]) -> None:
    """Fill the template in a single pass, so that nothing in the data is taken for a placeholder."""
    parts = {
        "title": html.escape(title),
        "css": _maplibre("css") + _packaged("report.css"),
        "maplibre": _maplibre("js"),
        "modules": json.dumps({"imports": dict(_modules("report"))}),
        # With no "<" left in it, no text can close the element that it stands in.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda placeholder: parts[placeholder[1]], _packaged("report.html"))
    with writing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _modules(name: str) -> Iterator[tuple[str, str]]:
    """Yield the entries of an import map for the scripts in a folder, such as `report/charts`. Each is its own URL.

    Such a URL lies in no folder, so the scripts' relative imports are rewritten to their names in the map.
    """
    for entry in sorted(_PAGE.joinpath(*name.split("/")[1:] or ["."]).iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _modules(f"{name}/{entry.name}")
        elif entry.name.endswith(".js"):
            text = entry.read_text(encoding="utf-8")
            text = _RELATIVE_IMPORT.sub(lambda found: posixpath.normpath(f"{name}/{found[0]}"), text)
            yield f"{name}/{entry.name}", f"data:text/javascript;charset=utf-8,{quote(text, safe=' /(){}=,;:')}"


def _packaged(name: str) -> str:
    return _PAGE.joinpath(name).read_text(encoding="utf-8")


def _maplibre(suffix: str) -> str:
    """Return MapLibre GL JS or its styles, from the wheel that bundles them. That package is never imported."""
    path = Path(str(distribution("maplibre").locate_file(f"maplibre/srcjs/maplibre-gl.{suffix}")))
    without_source_map = re.sub(r"//# sourceMappingURL=.*", "", path.read_text(encoding="utf-8"))
    return without_source_map.replace("</script", "<\\/script")
