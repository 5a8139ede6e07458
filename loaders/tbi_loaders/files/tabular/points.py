"""Open a file of points as a table: delimited text, Parquet, GeoJSON or a GIS layer."""

from contextlib import ExitStack
from typing import Any

import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.documents import malformed_explained, read_json
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.layers import Layers, is_gis_file, layer_table
from tbi_loaders.files.tabular.records import feature_table
from tbi_loaders.files.tabular.tables import Synonyms, Table, open_table
from tbi_loaders.files.text import read_opening


def read_point_table(file: Input, encoding: str | None, synonyms: Synonyms, stack: ExitStack) -> Table:
    """Return a file's rows, with any shapes in the column `geometry`. It can be read while `stack` is open."""
    opening = read_opening(file)
    if is_gis_file(opening):
        return layer_table(file, encoding, _layer_of_points)
    if opening.text.startswith("{") and '"Feature' in opening.text:
        with malformed_explained():
            table = feature_table(read_json(file, encoding), _point)
        if table is None:
            raise InputError("it has no Point features.")
        return table
    return stack.enter_context(open_table(file, encoding, synonyms))


def _layer_of_points(layers: Layers) -> str:
    names = [name for name, kind in layers if kind and ("Point" in kind or kind == "Unknown")]
    candidates = names if len(names) == 1 else [name for name in names if name.lower() == "stops"]
    if not candidates:
        raise InputError(f"it needs one layer of points, or one named stops. It has: {', '.join(names) or 'none'}.")
    return candidates[0]


def _point(geometry: dict[str, Any] | None) -> shapely.Geometry | None:
    if not geometry or geometry.get("type") not in ("Point", "MultiPoint"):
        return None
    coordinates = geometry["coordinates"]
    x, y, *_ = coordinates if geometry["type"] == "Point" else coordinates[0]
    return shapely.Point(float(x), float(y))
