"""The General Modeling Network Specification: a table of links, and the tables beside it that complete it."""

import logging
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.tables import Synonyms, open_table, simplify
from tbi_loaders.notes import note
from tbi_loaders.roads.rows import text_frame

_CONFIG_SYNONYMS: Synonyms = {"speed": "speed", "crs": "crs", "name": "datasetname", "length": "longlength"}
_GEOMETRY_SYNONYMS: Synonyms = {"id": "geometryid", "geometry": "geometry"}
_SPEED_UNITS = {
    "": "",
    "mph": "mph",
    **dict.fromkeys(("kph", "kmh", "kmph", "kmhr"), "km/h"),
    **dict.fromkeys(("ms", "mps"), "m/s"),
}
_UNREAD_TABLES = {
    "link_tod": "limits and uses by time of day",
    "segment": "limits along part of a link",
    "movement": "which turns are allowed",
    "use_group": "groups of allowed uses",
}


class GmnsTables(NamedTuple):
    """The tables of one network. Only the links are needed."""

    link: Input
    config: Input | None
    geometry: Input | None


def find_tables(files: list[Input]) -> GmnsTables | None:
    """Return the tables of a GMNS network, or None if no one file is its `link`. If that is alone, look beside it."""
    links = [file for file in files if file.name.stem.lower() == "link"]
    if len(links) != 1:
        return None
    if len(files) == 1:
        files = [Input(str(path), path) for path in links[0].path.parent.iterdir() if path.is_file()]
    by_name = {
        file.name.stem.lower(): file for file in files if file.name.suffix.lower() == links[0].name.suffix.lower()
    }
    for name, content in _UNREAD_TABLES.items():
        if name in by_name:
            note(f"{by_name[name].name} is not read. It has {content}.", logging.WARNING)
    return GmnsTables(links[0], by_name.get("config"), by_name.get("geometry"))


def completed(rows: pd.DataFrame, tables: GmnsTables, encoding: str | None) -> tuple[pd.DataFrame, str | None]:
    """Return the links with their shapes and the unit of their speeds, and the CRS that the network states."""
    if tables.geometry is not None:
        shapes = _read(tables.geometry, encoding, _GEOMETRY_SYNONYMS).drop_duplicates("id").set_index("id")["geometry"]
        listed = shapes.astype(object).reindex(rows["geometry_id"].str.removesuffix(".0")).to_numpy()
        own = rows["geometry"].to_numpy()
        rows = rows.assign(geometry=np.where(pd.isna(own) & pd.notna(listed), listed, own))
    geometry = rows["geometry"].to_numpy()
    rows = rows.assign(geometry=np.where(rows["dir_flag"].isin(["-1", "-1.0"]), shapely.reverse(geometry), geometry))
    if tables.config is None:
        if (rows["maxspeed"] != "").any():
            note("There is no config.csv, so the unit of the speed limits goes by the country.")
        return rows, None

    config = _read(tables.config, encoding, _CONFIG_SYNONYMS).iloc[0]
    unit = _SPEED_UNITS.get(simplify(config["speed"]))
    if unit is None:
        raise InputError(f"its {tables.config.name} gives speeds in {config['speed'][:40]!r}. Use kph, mph or m/s.")
    note(f"{tables.config.name} gives the speeds in {config['speed']!r}, and the CRS as {config['crs']!r}.")
    crs = f"EPSG:{config['crs']}" if config["crs"].isdecimal() else config["crs"]
    return rows.assign(speed_unit=unit or rows["speed_unit"]), crs or None


def _read(file: Input, encoding: str | None, synonyms: Synonyms) -> pd.DataFrame:
    with errors_labelled(file.label), open_table(file, encoding, synonyms) as table:
        return text_frame(table, synonyms, ())
