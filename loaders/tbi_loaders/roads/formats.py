"""Tell a road file's format from its content, and read it into a network."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from shapely.errors import ShapelyError

from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_loaders.files.archives import unpack
from tbi_loaders.files.documents import read_json
from tbi_loaders.files.inputs import Input, errors_labelled, files_in
from tbi_loaders.files.tables import Table, frame_table, open_table
from tbi_loaders.files.text import read_opening
from tbi_loaders.roads import features, graphs, osm
from tbi_loaders.roads.build import build_network
from tbi_loaders.roads.geometry import place_rows
from tbi_loaders.roads.rows import EDGES, NODES, edge_rows, node_places

_SIDECARS = {".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd"}
_GDAL_MARKS = (b"SQLite format 3", b"\0\0\x27\x0a", b"fgb\x03")


def read_network(
    source: Any,
    *,
    nodes: Any = None,
    crs: str | None = None,
    layer: str | None = None,
    two_way: bool | None = None,
    encoding: str | None = None,
) -> Network:
    """Read a file, a folder or archive of them, a GeoDataFrame or an osmnx graph."""
    with ExitStack() as stack:
        edge_files, node_file = _choose_files(source, stack) if _is_path(source) else ([], None)
        places = _read_nodes(
            _only_file(nodes, stack) if _is_path(nodes) else nodes if nodes is not None else node_file,
            encoding,
        )
        parts = []
        for file in edge_files:
            with errors_labelled(file.label), _malformed_explained():
                parts.append(_place(_read_file(file, layer, encoding, stack), places, crs))
        with errors_labelled(str(source) if edge_files else f"The {type(source).__name__}"):
            if not edge_files:
                tables = graphs.read_graph(source) if hasattr(source, "is_multigraph") else (frame_table(source), None)
                parts.append(_place(tables, places, crs))
            return build_network(pd.concat(parts, ignore_index=True), two_way)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _inputs(path: Any, stack: ExitStack) -> list[Input]:
    found = []
    for file in files_in(Path(path)):
        if file.suffix.lower() not in _SIDECARS:
            with errors_labelled(str(file)):
                found += unpack(Input(str(file), file), stack)
    if found := [
        file for file in found if file.name.suffix.lower() not in _SIDECARS and not file.label.endswith(".shp.xml")
    ]:
        return found
    raise InputError(f"{path}: there is no road file here. For a shapefile, name the .shp.")


def _only_file(path: Any, stack: ExitStack) -> Input:
    return _inputs(path, stack)[0]


def _choose_files(path: Any, stack: ExitStack) -> tuple[list[Input], Input | None]:
    """Among several files, those named for links or edges are the roads, and one named for nodes goes with them."""
    files = _inputs(path, stack)
    if len(files) == 1:
        return files, None

    def named(*words: str) -> list[Input]:
        return [file for file in files if any(word in file.name.stem.lower() for word in words)]

    node_files = named("node")
    edge_files = named("link", "edge", "road") or files
    return [file for file in edge_files if file not in node_files] or files, next(
        (file for file in node_files if file.name.suffix.lower() != ".shp"), None
    )


def _read_nodes(source: Any, encoding: str | None) -> pd.DataFrame | None:
    if isinstance(source, Input):
        with errors_labelled(source.label), open_table(source, encoding, NODES) as table:
            return node_places(table)
    return None if source is None else node_places(frame_table(source))


def _read_file(file: Input, layer: str | None, encoding: str | None, stack: ExitStack) -> tuple[Table, Table | None]:
    head, text = file.head(), read_opening(file).text
    if head.startswith(_GDAL_MARKS):
        return features.read_layer(file, layer, encoding), None
    if b"OSMHeader" in head[:20]:
        return osm.read_pbf(file), None
    if text.startswith("<"):
        return graphs.read_graphml(file, encoding) if "<graphml" in text else (osm.read_xml(file, encoding), None)
    if text.startswith(("{", "\x1e{")):
        documents = read_json(file, encoding)
        return osm.read_overpass(documents[0]) if "elements" in documents[0] else features.read_geojson(documents), None
    return stack.enter_context(open_table(file, encoding, EDGES)), None


def _place(tables: tuple[Table, Table | None], places: pd.DataFrame | None, crs: str | None) -> pd.DataFrame:
    edges, nodes = tables
    return place_rows(edge_rows(edges), node_places(nodes) if nodes else places, crs or edges.crs)


@contextmanager
def _malformed_explained() -> Iterator[None]:
    """A document can parse and still not have the shape that its format promises."""
    try:
        yield
    except InputError:
        raise
    except (
        KeyError,
        IndexError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
        ShapelyError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(f"its content does not follow its format: {cause}.") from error
