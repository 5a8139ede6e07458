"""The networks that come with speed feeds."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely

from feeds import IDS, identification
from tbi_graph import InputError
from tbi_loaders.roads.formats import read_network


def successors(network):
    return sorted((network.edge_id[a], network.edge_id[b]) for a, b in zip(*network.onward.nonzero(), strict=True))


CHAIN = list(pairwise(IDS))


def test_segments_follow_each_other_but_not_their_own_reverse(tmp_path):
    east = identification()
    west = east.assign(tmc=east["tmc"].str.replace("+", "-"), direction="WESTBOUND", road_order=np.nan)
    west[["start_longitude", "end_longitude"]] = east[["end_longitude", "start_longitude"]].to_numpy()
    pd.concat([east, west]).to_csv(tmp_path / "TMC_Identification.csv", index=False)
    network = read_network(tmp_path / "TMC_Identification.csv")
    assert successors(network) == sorted(CHAIN + [(b.replace("+", "-"), a.replace("+", "-")) for a, b in CHAIN])
    assert network.length_m[0] == pytest.approx(804.67)


@pytest.mark.parametrize(
    ("gap_degrees", "order", "joined"), [(3e-4, False, True), (3e-3, False, False), (3e-3, True, True)]
)
def test_a_gap_is_closed_if_it_is_small_or_the_order_says_so(gap_degrees, order, joined):
    rows = identification() if order else identification().drop(columns="road_order")
    rows["start_longitude"] += gap_degrees
    assert successors(read_network(rows)) == (CHAIN if joined else [])


def test_each_map_version_is_not_another_segment():
    old = identification(active_start_date="2019-01-01 00:00:00-05:00", miles=0.4)
    new = identification(active_start_date="2020-01-01 00:00:00-05:00", active_end_date="null")
    network = read_network(pd.concat([new, old]))
    assert network.edge_id.tolist() == IDS
    assert network.length_m == pytest.approx(804.67)


def test_aadt_is_for_one_direction_and_overlaps_are_left_out():
    rows = identification(aadt=1000, faciltype=[1] + [2] * 11, isprimary=[1] * 11 + [0])
    assert read_network(rows).aadt.tolist() == [1000] + [500] * 10


def test_an_xd_file_has_other_names_and_no_order():
    rows = identification().drop(columns=["road_order", "intersection"])
    network = read_network(rows.rename(columns={"tmc": "xd", "road": "road-name", "direction": "bearing"}))
    assert successors(network) == CHAIN
    assert set(network.name) == {"I-70"}


def test_the_shapefile_gives_the_lines_that_an_identification_file_lacks(tmp_path):
    rows = identification()
    bends = [
        [(west, 39.7), (west + 0.004, 39.701), (east, 39.7)]
        for west, east in rows[["start_longitude", "end_longitude"]].to_numpy()
    ]
    rows.assign(start_latitude=np.nan).to_csv(tmp_path / "TMC_Identification.csv", index=False)
    with pytest.raises(InputError, match=r"no coordinates.*shapefile"):
        read_network(tmp_path)
    columns = [np.array(IDS, object), np.full(len(IDS), 0.5)]
    wkb = shapely.to_wkb(shapely.linestrings(bends))
    pyogrio.raw.write(
        tmp_path / "Colorado.shp", wkb, columns, ["Tmc", "Miles"], geometry_type="LineString", crs="EPSG:4326"
    )
    for source in (tmp_path, tmp_path / "Colorado.shp"):
        network = read_network(source)
        assert successors(network) == CHAIN
        assert set(shapely.get_num_points(network.geometry)) == {3}
    assert read_network(tmp_path).landmark[3] == "EXIT 3"


@pytest.mark.parametrize(("freeway", "direction", "rising"), [(405, "N", True), (405, "S", False), (580, "E", False)])
def test_stations_follow_the_postmiles_in_the_direction_of_travel(tmp_path, freeway, direction, rising):
    stations = [
        ("a", 1.0, "ML"),
        ("ramp", 1.2, "OR"),
        ("b", 1.5, "ML"),
        ("twin", 1.5, "ML"),
        ("c", 2.5, "ML"),
        ("far", 30, "ML"),
    ]
    lines = [
        f"{name}\t{freeway}\t{direction}\t{mile}\t{33 + mile / 69}\t-118\t0.4\t{kind}\t"
        for name, mile, kind in stations
    ]
    (tmp_path / "meta.txt").write_text(
        "\n".join(["ID\tFwy\tDir\tAbs_PM\tLatitude\tLongitude\tLength\tType\tName", *lines])
    )
    network = read_network(tmp_path / "meta.txt")
    pairs = [("a", "b"), ("a", "twin"), ("b", "c"), ("twin", "c")]
    assert successors(network) == sorted(pair if rising else pair[::-1] for pair in pairs)
    assert network.length_m[network.rows["b"]] == pytest.approx(0.75 * 1609.344, abs=0.01)
    assert network.landmark[network.rows["c"]] == "PM 2.50"
