"""Whatever is done to a file, a reader gives a result or our own error."""

import gzip
import os
from contextlib import ExitStack

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import feeds
import samples
from builders import corridor
from tbi_graph import InputError
from tbi_graph.store.sources import write_source
from tbi_loaders.counts import read_count_list
from tbi_loaders.files.archives import unpack
from tbi_loaders.files.inputs import Input
from tbi_loaders.gps.formats import read_fixes
from tbi_loaders.gps.raw import Reading
from tbi_loaders.matched import read_matched
from tbi_loaders.options import ReadOptions
from tbi_loaders.roads.formats import read_network
from tbi_loaders.speeds.read import read_speeds
from tbi_loaders.stops import read_stops

EXAMPLES = settings(max_examples=int(os.environ.get("TBI_MUTATIONS", "40")))
ROAD = corridor(500, 500)
CSV = b'id,time,lon,lat,speed\n"a",2026-10-25 02:00:00,10.001,50,9\na,2026-10-25 02:00:15,10.002,50,9\n'
FIXES = {
    "csv": CSV,
    "dates": b"id;date;time;x;y\na;13/03/2026;7:00:00 pm;10,001;50\na;13/03/2026;7:00:15 pm;10,002;50\n",
    "cab": b"50.0 10.001 1 1772434800\n50.0 10.002 0 1772434860\n",
    "porto": b'TAXI_ID,TIMESTAMP,POLYLINE\n1,1772434800,"[[10.001,50],[10.002,50]]"\n',
    "wkt": b"id,time,geometry\na,1772434800,POINT (10.001 50)\n",
    "gpx": samples.gpx().encode(),
    "gtfs": samples.gtfs(),
    "json": samples.POSITIONS_JSON,
    "nmea": samples.NMEA,
    "kml": samples.KML,
    "angles": "id,time,gps_time,lat,ns,lon,valid,hdop\na,1772434800,1772434801,50°0'1\",N,10.001E,A,2\n".encode(),
    "scaled": b"id,Time (UTC+1),lat,lon\na,2026-03-02 08:00:00,50000000,10001000\n",
    "gzip": gzip.compress(CSV, mtime=0),
    "zip": samples.zipped(a=CSV),
    "parquet": pd.DataFrame({"id": ["a"], "time": [1772434800], "lon": [10.001], "lat": [50.0]}).to_parquet(),
}
MATCHED = {
    "traversals": b"vehicle_id,edge_id,enter,leave\na,01,1772434800,1772434830\na,12,1772434830,1772434860\n",
    "fmm": b"id;opath;cpath\na;01,12;01,12\n",
}
ROADS = samples.ROADS | {"link.csv": samples.ROADS["link.csv"].decode("utf-16").encode(), "shapes": samples.SHAPES}
ROADS |= {"overture": samples.OVERTURE, "pgrouting": samples.PGROUTING, "other_tags": samples.OTHER_TAGS}
ROADS["restriction"] = samples.RESTRICTION
ROADS["segments"] = feeds.identification()[:2].to_csv(index=False).encode()
ROADS["stations"] = b"ID\tFwy\tDir\tAbs_PM\tLatitude\tLongitude\n1\t5\tN\t1.0\t33\t-118\n2\t5\tN\t1.5\t33.01\t-118\n"
GMNS = {
    "config": b"dataset_name,speed,crs\nx,mph,4326\n",
    "geometry": b'geometry_id,geometry\n9,"LINESTRING (10.01 50, 10 50)"\n',
    "link": b"link_id,from_node_id,to_node_id,directed,geometry_id,dir_flag,free_speed\na,1,2,1,9,-1,65\n",
}
SPEEDS = {
    "long": b"tmc_code,measurement_tstamp,speed,reference_speed,confidence\n01,2026-10-25 02:00:00,30,40,0.9\n",
    "dated": b"Date,Time,VDS,travel_time,AggFlow,% Observed\n03/13/2026,08:00,01,30,9,100\n",
    "wide": b"time,01,12\n2026-03-02 08:00,30,40\n2026-03-02 08:05,30,\n",
    "station": b"03/02/2026 08:00:00,01,12,405,N,ML,0.4,40,100,300,0.1,50\n",
    "workbook": samples.workbook(["edge_id", "time", "speed"], ["01", "2026-03-02 08:00", 30]),
}
COUNTS = b"edge_id,date,hour,count,aadt\n01,2026-03-02,8,600,\n01,2026-03-02,9,500,\n12,,,,9000\n"
SCRAPS = [
    b"",
    b'"',
    b",",
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"9" * 20,
    b"1e999",
    b"NaN",
    b"null",
    b"[]",
    b"{}",
    b"<",
    b" ",
    b"0",
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999), st.sampled_from([0, 1, 1, 3, 9, 9999]), st.sampled_from(SCRAPS) | st.binary(max_size=3)
    ),
    min_size=1,
    max_size=3,
)


def mutated(folder, content, edits):
    for place, removed, added in edits:
        at = place * 7919 % (len(content) + 1)
        content = content[:at] + added + content[at + removed :]
    (folder / "input").write_bytes(content)
    return folder / "input"


@pytest.mark.parametrize("name", [*FIXES, *MATCHED])
@EXAMPLES
@given(edits=EDITS)
def test_trajectory_readers(tmp_path, name, edits):
    path, reading = (
        mutated(tmp_path, (FIXES | MATCHED)[name], edits),
        Reading(ReadOptions(), ROAD, "Europe/Berlin", "a"),
    )
    (tmp_path / "timed").write_bytes(CSV)
    try:
        with ExitStack() as stack:
            [file] = unpack(Input("input", path), stack)
            if name in FIXES:
                spans = write_source(tmp_path / "out", "fixes", read_fixes(file, reading))
            else:
                spans = write_source(
                    tmp_path / "out", "traversals", read_matched(file, reading, Input("timed", tmp_path / "timed"))
                )
    except InputError:
        return
    assert all(315e9 < span.first_ms <= span.last_ms < 4.11e12 for span in spans)


@pytest.mark.parametrize("name", ROADS)
@EXAMPLES
@given(edits=EDITS)
def test_road_readers(tmp_path, name, edits):
    try:
        network = read_network(mutated(tmp_path, ROADS[name], edits))
    except InputError:
        return
    assert (network.length_m > 0).all()
    assert len(set(network.edge_id)) == len(network.direction) == len(network.to_table())


@pytest.mark.parametrize("name", GMNS)
@EXAMPLES
@given(edits=EDITS)
def test_the_gmns_reader(tmp_path, name, edits):
    for table, content in GMNS.items():
        (tmp_path / f"{table}.csv").write_bytes(content)
    mutated(tmp_path, GMNS[name], edits).replace(tmp_path / f"{name}.csv")
    try:
        network = read_network(tmp_path)
    except InputError:
        return
    assert (network.length_m > 0).all()


@EXAMPLES
@given(edits=EDITS)
def test_the_stop_reader(tmp_path, edits):
    try:
        stops = read_stops(mutated(tmp_path, samples.STOPS, edits), ROAD, None, None)
    except InputError:
        return
    assert all(abs(stop.lon - 10) < 0.1 and abs(stop.lat - 50) < 0.1 for stop in stops.listed)


@pytest.mark.parametrize("name", SPEEDS)
@EXAMPLES
@given(edits=EDITS)
def test_speed_readers(tmp_path, name, edits):
    file = Input("input", mutated(tmp_path, SPEEDS[name], edits))
    try:
        spans = write_source(
            tmp_path / "out", "speeds", read_speeds(file, Reading(ReadOptions(), ROAD, "Europe/Berlin", "a"))
        )
    except InputError:
        return
    assert all(315e9 < span.first_ms <= span.last_ms < 4.11e12 for span in spans)


@EXAMPLES
@given(edits=EDITS)
def test_the_count_reader(tmp_path, edits):
    try:
        counts = read_count_list(mutated(tmp_path, COUNTS, edits), ReadOptions(), ROAD, "Europe/Berlin").counts
    except InputError:
        return
    assert ((counts.vehicles >= 0) & (counts.hour >= -2) & (counts.hour < 24)).all()
