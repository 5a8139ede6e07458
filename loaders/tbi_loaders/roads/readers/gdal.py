"""Roads in the formats that GDAL reads for us: GeoPackage, shapefile and FlatGeobuf."""

import warnings
from contextlib import suppress
from functools import partial

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.layers import Layers, layer_table
from tbi_loaders.files.tabular.tables import simplify
from tbi_loaders.roads.raw import RawRoads, RoadReading


def read_layer(file: Input, reading: RoadReading) -> RawRoads:
    """Return the roads in a file's layer of lines."""
    return RawRoads(layer_table(file, reading.encoding, partial(_choose_layer, asked_for=reading.layer)))


def mentions_field(file: Input, names: list[str]) -> bool:
    """Say, without reading its rows, whether any layer of a file has a field of one of some simplified names."""
    import pyogrio

    with (
        file.decompressed_path() as path,
        warnings.catch_warnings(action="ignore"),
        suppress(RuntimeError, OSError, ValueError),
    ):
        for layer, _ in pyogrio.list_layers(path):
            if set(names) & set(map(simplify, pyogrio.read_info(path, layer=layer)["fields"])):
                return True
    return False


def _choose_layer(layers: Layers, asked_for: str | None) -> str:
    """Return the layer that was asked for, else the only one of lines, else the first named `edges` or `roads`."""
    line_layers = [name for name, kind in layers if kind and ("Line" in kind or kind == "Unknown")]
    if asked_for:
        candidates = [name for name in line_layers if name == asked_for]
    elif len(line_layers) == 1:
        candidates = line_layers
    else:
        candidates = [name for name in line_layers if name in ("edges", "roads")]
    if not candidates:
        raise InputError(f"its layers of lines are: {', '.join(line_layers) or 'none'}. Choose one with --layer.")
    return candidates[0]
