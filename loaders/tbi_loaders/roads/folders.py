"""Pick the edge files and the node file out of a folder or an archive."""

import logging
import re
from contextlib import ExitStack
from pathlib import Path

from tbi_graph.errors import InputError
from tbi_loaders.files.archives import unpack
from tbi_loaders.files.inputs import Input, errors_labelled, files_in
from tbi_loaders.files.tabular.layers import SIDECAR_SUFFIXES
from tbi_loaders.notes import note
from tbi_loaders.sources import FilePath

_WORD = r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])"
_MOST_FILES_LISTED = 5


def road_files(path: FilePath, stack: ExitStack) -> list[Input]:
    """Return the one or more files at a path that may hold roads. Archives stay unpacked while `stack` is open."""
    unpacked = []
    for file in files_in(Path(path)):
        if file.suffix.lower() not in SIDECAR_SUFFIXES:
            with errors_labelled(str(file)):
                unpacked += unpack(Input(str(file), file), stack)
    found = [file for file in unpacked if not _is_sidecar(file)]
    if not found:
        raise InputError(f"{path}: there is no road file here. For a shapefile, name the .shp.")
    return found


def choose_files(files: list[Input]) -> tuple[list[Input], Input | None]:
    """Return the files of edges, and the file of nodes if there is one.

    Among several files, those named for links, edges or roads are the roads, and one named for nodes goes with them.
    In GMNS they are `link` alone. In a GTFS feed, the roads are the shapes.
    """
    if len(files) == 1:
        return files, None
    if {"shapes.txt", "stop_times.txt"} & {file.name.name.lower() for file in files}:
        return _gtfs_shapes(files), None
    gmns_links = [file for file in files if file.name.stem.lower() == "link"]
    node_files = _named_for(files, "node")
    candidates = gmns_links or list(filter(is_named_for_roads, files)) or files
    edge_files = [file for file in candidates if file not in node_files] or files
    node_tables = [file for file in node_files if file.name.suffix.lower() != ".shp"]
    node_file = node_tables[0] if node_tables else None
    if not gmns_links:
        _warn_of_unread([file for file in files if file not in edge_files and file not in node_files])
    return edge_files, node_file


def is_named_for_roads(file: Input) -> bool:
    """Say whether a file's name has a word for links, edges or roads."""
    return bool(_named_for([file], "link", "edge", "road"))


def _warn_of_unread(files: list[Input]) -> None:
    if not files:
        return
    names = [file.name.name for file in files[:_MOST_FILES_LISTED]]
    if len(files) > len(names):
        names.append(f"and {len(files) - len(names):,} more")
    note(
        f"Only the files named for roads, edges or links are read, and not {', '.join(names)}. "
        "If one of those holds roads too, put `roads` in its name.",
        logging.WARNING,
    )


def _gtfs_shapes(files: list[Input]) -> list[Input]:
    shapes = [file for file in files if file.name.name.lower() == "shapes.txt"]
    if not shapes:
        raise InputError("This GTFS feed has no shapes.txt, so it draws no roads. Load an OpenStreetMap extract.")
    return shapes


def _is_sidecar(file: Input) -> bool:
    return file.name.suffix.lower() in SIDECAR_SUFFIXES or file.label.endswith(".shp.xml")


def _named_for(files: list[Input], *words: str) -> list[Input]:
    """Return the files whose name has a word that begins or ends with one of these: `edgelist`, but not `broadway`."""
    stems = "|".join(words)
    pattern = re.compile(rf"^({stems})|({stems})s?$", re.IGNORECASE)
    return [file for file in files if any(map(pattern.search, re.findall(_WORD, file.name.stem)))]
