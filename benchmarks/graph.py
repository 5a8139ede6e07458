"""Writing the line graph, against the usual way: batches of maps, with MERGE."""

from collections.abc import Iterator

from benchmarks.bench import PORTO, Bench, Row, best_s, times
from tbi_graph.arrays import usable_cores
from tbi_graph.network.model import Network
from tbi_graph.store.connection import Graph, connect
from tbi_graph.store.linegraph import write_network
from tbi_loaders.roads.formats import read_network

_BATCH = 10_000
_SEGMENTS = """UNWIND $rows AS row MERGE (s:Segment {dataset: $dataset, edge_id: row.edge_id})
SET s.row = row.row, s.name = row.name, s.direction = row.direction, s.length_m = row.length_m,
  s.speed_limit_kmh = row.speed_limit_kmh, s.location = point({longitude: row.lon, latitude: row.lat})"""
_TURNS = """UNWIND $rows AS row
MATCH (a:Segment {dataset: $dataset, edge_id: row.source}), (b:Segment {dataset: $dataset, edge_id: row.target})
MERGE (a)-[t:TURNS_TO]->(b) SET t.angle = row.angle"""


def run(bench: Bench) -> Iterator[Row]:
    """Each way twice, in turn, on an emptied dataset."""
    network = read_network(bench.city(PORTO).roads)
    seconds = {write_network: [], _merge: []}
    with connect(None, "benchmark") as graph:
        graph.create_schema()
        for write in 2 * list(seconds):
            seconds[write].append(best_s(lambda write=write: write(graph, network), 1))
            graph.run_autocommit("schema/clear")
    ours_s, plain_s = map(min, seconds.values())
    job = f"writing {len(network):,} segments and {len(network.turns.source):,} turns"
    yield Row(
        job, f"{ours_s:.1f} s", f"UNWIND and MERGE: {plain_s:.1f} s", times(plain_s / ours_s), "3×", (usable_cores(), 1)
    )


def _merge(graph: Graph, network: Network) -> None:
    turns = network.turns
    lon, lat = network.end_lonlat.T
    segments = {
        name: getattr(network, name) for name in ("edge_id", "name", "direction", "length_m", "speed_limit_kmh")
    } | {"lon": lon, "lat": lat}
    links = {
        "source": network.edge_id[turns.source],
        "target": network.edge_id[turns.target],
        "angle": turns.angle.round(1),
    }
    for query, columns in ((_SEGMENTS, segments), (_TURNS, links)):
        values = zip(*(column.tolist() for column in columns.values()), strict=True)
        rows = [dict(zip(columns, row, strict=True), row=number) for number, row in enumerate(values)]
        for first in range(0, len(rows), _BATCH):
            graph.run_user_query(query, {"rows": rows[first : first + _BATCH]})
