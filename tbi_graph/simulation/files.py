"""Write a simulated city as the files that a user would bring."""

import gzip
import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import Network

START_S = 7 * 3600
"""The time of day at which each day's traffic starts."""

_CHUNK_ROWS = 1 << 20
_DEGREE_DECIMALS = 6


def write_roads(network: Network, path: Path) -> None:
    """Write a network as GeoJSON, with one feature for each directed edge."""
    features = [
        {
            "type": "Feature",
            "properties": {
                "id": network.edge_id[edge],
                "source": network.source_id[edge],
                "target": network.target_id[edge],
                "name": network.name[edge],
                "highway": network.road_class[edge],
                "maxspeed": network.speed_limit_kmh[edge],
            },
            "geometry": network.geometry[edge].__geo_interface__,
        }
        for edge in range(len(network))
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_gps(
    network: Network, fixes: np.ndarray, date: str, noise_m: float, rng: np.random.Generator, path: Path
) -> None:
    """Write one day's `FIX` records as CSV, with Gaussian noise on each position. The suffix sets the compression."""
    start = np.datetime64(date, "s") + START_S
    # Arrow would choose gzip's slowest level.
    with gzip.open(path, "wb", compresslevel=1) if path.suffix == ".gz" else pa.output_stream(path) as sink:
        for first in range(0, len(fixes), _CHUNK_ROWS):
            chunk = fixes[first : first + _CHUNK_ROWS]
            x, y = _true_places(network, chunk)
            noisy_x = x + rng.normal(0, noise_m, len(chunk))
            noisy_y = y + rng.normal(0, noise_m, len(chunk))
            lon, lat = network.plane.unproject(noisy_x, noisy_y)
            columns = {
                "vehicle_id": vehicle_ids(date, chunk["vehicle"]),
                "timestamp": start + chunk["time_s"],
                "lon": lon.round(_DEGREE_DECIMALS),
                "lat": lat.round(_DEGREE_DECIMALS),
            }
            options = pyarrow.csv.WriteOptions(include_header=first == 0, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(columns), sink, options)


def vehicle_ids(date: str, vehicles: Ints) -> pa.Array:
    """Return the ids that some vehicles have in a day's file, such as `03-02-17` for vehicle 17 on 2 March."""
    _, _, month_and_day = date.partition("-")
    numbers = pa.array(vehicles).cast(pa.string())
    return pc.binary_join_element_wise(month_and_day, numbers, "-")


def _true_places(network: Network, fixes: np.ndarray) -> tuple[Floats, Floats]:
    """Return the x and y of some `FIX` records. Every simulated edge is straight, so it has two vertices."""
    _, vertex_x, vertex_y = network.shapes
    tail = 2 * fixes["edge"]
    head = tail + 1
    along = fixes["offset_m"] / network.length_m[fixes["edge"]]
    x = vertex_x[tail] + along * (vertex_x[head] - vertex_x[tail])
    y = vertex_y[tail] + along * (vertex_y[head] - vertex_y[tail])
    return x, y
