"""A layer's directions, kinds of line and units are told by their values, and by the country."""

import logging

import numpy as np
import pandas as pd
import pytest
import shapely

from tbi_graph.network.model import Access
from tbi_loaders.files.countries import points_sign_in_mph, signs_in_mph
from tbi_loaders.notes import collecting
from tbi_loaders.roads.formats import read_network

DENVER = (-105.0, 39.7)
LEEDS = (-1.55, 53.8)
TORONTO = (-79.4, 43.7)


def read(cells, place=(10, 50), **options):
    """The network of some lines in a row from west to east, its edges as text, and the warnings as one text."""
    size = max(len(own) for own in cells.values() if isinstance(own, list))
    lon, lat = place
    lines = [shapely.LineString([(lon + at / 1e4, lat), (lon + (at + 1) / 1e4, lat)]) for at in range(size)]
    with collecting() as notes:
        network = read_network(pd.DataFrame({"id": range(1, size + 1), **cells, "geometry": lines}), **options)
    edges = " ".join(edge_id + direction for edge_id, direction in zip(network.edge_id, network.direction, strict=True))
    return network, edges, " ".join(text for text, level in notes.items() if level == logging.WARNING)


@pytest.mark.parametrize(
    "cells",
    [
        {"trafdir": ["FT", "TF", "TW", "NV"]},
        {"col7": ["ft", "tf", "b"]},
        {"oneway": ["FT", "TF", "Two-Way", "NV"]},
        {"sens": ["Same direction", "Opposite direction", "Both directions"], "direction": ["N", "E", "S"]},
    ],
    ids=lambda cells: next(iter(cells)),
)
def test_directions_are_known_by_their_values(cells):
    assert read(cells)[1:] == ("1E 2W 3E 3:rW", "")


def test_n_beside_b_is_neither_way():
    network, _, _ = read({"oneway": ["FT", "B", "N"]})
    assert network.access.tolist() == [Access.OPEN] * 3 + [Access.CLOSED] * 2
    assert read({"oneway": ["FT", "TF", "N"]})[0].access is None


@pytest.mark.parametrize(
    "cells",
    [{"col7": list("FTB")}, {"col7": ["FT", "FT"]}, {"col7": ["FT", "TF"], "oneway": ["yes", "yes"]}],
)
def test_doubtful_directions_are_named(cells):
    assert "'col7'" in read(cells)[2]


def test_flags_units_and_street_names_are_no_directions_or_kinds():
    cells = {"paved": list("YNY"), "len_units": "FT", "st_type": ["ST", "TRAIL", "ROAD"], "bike": ["Path", "", "Road"]}
    assert read(cells | {"ped_facility": "sidewalk"}, two_way=False)[1:] == ("1E 2E 3E", "")


def test_columns_overrules_the_values():
    cells = {"col7": ["FT", "TF"], "type": ["Road", "Ferry"]}
    assert read(cells, columns="oneway=,kind=", two_way=False)[1:] == ("1E 2E", "")


@pytest.mark.parametrize("header", ["FEATURE_DESC", "class", "subtype", "subclass", "layer"])
def test_rail_water_and_paths_are_left_out(header):
    kinds = ["Minor Arterial", "Major Railway", "Ferry Route", "Road with tram", "Path/Trail", "Other"]
    assert read({header: kinds}, two_way=False)[1:] == ("1E 4E 6E", "")


def test_a_kind_that_comes_only_at_the_end_of_a_long_layer(monkeypatch):
    monkeypatch.setattr("tbi_loaders.files.columns.fitting._SAMPLE_ROWS", 2)
    assert read({"type": ["Street", "Street", "Rail"]}, two_way=False)[1] == "1E 2E"


def test_a_known_column_of_numbered_kinds_is_named():
    assert "'rw_type'" in read({"rw_type": [1, 14]})[2]


def test_a_doubtful_kind_is_named_and_can_be_chosen():
    cells = {"over": ["Road", "River"]}
    _, edges, warnings = read(cells, two_way=False)
    assert (edges, "'over'" in warnings) == ("1E 2E", True)
    assert read(cells, columns="kind=over", two_way=False)[1:] == ("1E", "")


@pytest.mark.parametrize("reverse", [{}, {"reverse_cost": [None, None, -1]}])
def test_a_negative_cost_closes_an_edge_with_no_reverse_cost(reverse):
    assert read({"cost": [4, -1, 4], **reverse}, two_way=False)[1] == "1E 3E"


@pytest.mark.parametrize(
    ("place", "cells", "options", "first_kmh", "is_doubtful"),
    [
        (DENVER, {"speed_limit": [35, 40, 0]}, {}, 56.3, False),
        (LEEDS, {"speed_limit": [30, 60]}, {}, 48.3, False),
        (TORONTO, {"speed_limit": [35, 40]}, {}, 35, False),
        (DENVER, {"speed_limit": [30, 50]}, {}, 30, True),
        (DENVER, {"speed_limit": [25, 29, 35, 39]}, {}, 40.2, True),
        (DENVER, {"speed_limit": [25, 40, 65]}, {}, 40.2, False),
        (DENVER, {"speed_limit": [40, 56, 72]}, {}, 40, False),
        (DENVER, {"speed_limit": [50, 110]}, {}, 50, False),
        (DENVER, {"speed_limit": [27, 43]}, {}, 27, True),
        (DENVER, {"maxspeed": [35, 40], "highway": "primary"}, {}, 35, True),
        (DENVER, {"speed_limit_kmh": [35, 40]}, {}, 35, False),
        (DENVER, {"speed_limit": [35, 40], "speed_unit": "KPH"}, {}, 35, False),
        (DENVER, {"speed_limit": ["35 km/h", "45"]}, {}, 35, False),
        (DENVER, {"v": [35, 40]}, {"columns": "maxspeed_kmh=v,target="}, 35, False),
        (TORONTO, {"lim": [35, 40]}, {"columns": "maxspeed_mph=lim"}, 56.3, False),
    ],
)
def test_bare_limits_go_by_the_country_and_the_values(place, cells, options, first_kmh, is_doubtful):
    network, _, warnings = read(cells, place, two_way=False, **options)
    assert (network.speed_limit_kmh[0], "mph" in warnings) == (first_kmh, is_doubtful)
    assert signs_in_mph(network) == (place != TORONTO)


NEIGHBOURS = {
    "Detroit, Windsor": ((-83.05, 42.34), (-83.02, 42.3)),
    "Buffalo, Fort Erie": ((-78.87, 42.89), (-78.94, 42.91)),
    "Bellingham, Victoria": ((-122.48, 48.75), (-123.37, 48.43)),
    "Anchorage, Whitehorse": ((-149.9, 61.2), (-135.05, 60.72)),
    "San Diego, Tijuana": ((-117.15, 32.72), (-117.03, 32.52)),
    "El Paso, Juárez": ((-106.48, 31.77), (-106.47, 31.73)),
    "Laredo, Nuevo Laredo": ((-99.49, 27.52), (-99.52, 27.48)),
    "San Juan, Santo Domingo": ((-66.1, 18.45), (-69.9, 18.48)),
    "Derry, Letterkenny": ((-7.32, 55.0), (-7.73, 54.95)),
    "Newry, Dundalk": ((-6.34, 54.18), (-6.4, 54.0)),
    "Dover, Calais": ((1.31, 51.13), (1.86, 50.95)),
    "Jersey, Cherbourg": ((-2.1, 49.19), (-1.62, 49.64)),
}


@pytest.mark.parametrize("names", NEIGHBOURS)
def test_towns_on_each_side_of_a_border(names):
    assert [points_sign_in_mph(np.array([place])) for place in NEIGHBOURS[names]] == [True, False]


def rule(access, between=None, **when):
    return {"access_type": access, "when": when, "between": between}


BOTH_WAYS = {"E": Access.OPEN, "W": Access.OPEN}
OVERTURE = {
    "a footway closed to cars": (
        {"class": "footway", "access_restrictions": [rule("denied", mode=["motor_vehicle"])]},
        {},
    ),
    "a footway open to all": ({"class": "pedestrian", "access_restrictions": [rule("allowed")]}, {}),
    "a parking aisle": ({"class": "service", "subclass": "parking_aisle"}, {}),
    "abandoned": ({"road_flags": [{"values": ["is_bridge", "is_abandoned"]}]}, {}),
    "being built": ({"road_flags": [{"values": ["is_under_construction"]}]}, {}),
    "with works on a part": ({"road_flags": [{"values": ["is_under_construction"], "between": [0, 0.1]}]}, BOTH_WAYS),
    "one-way, then allowed": (
        {"access_restrictions": [rule("denied", heading="backward"), rule("designated", mode=["car"])]},
        {"E": Access.OPEN},
    ),
    "one-way in two ranges": (
        {"access_restrictions": [rule("denied", part, heading="forward") for part in ([0, 0.5], [0.5, 1])]},
        {"W": Access.OPEN},
    ),
    "closed at night": ({"access_restrictions": [rule("denied", during="22:00-06:00")]}, BOTH_WAYS),
    "closed": ({"access_restrictions": [rule("denied")]}, dict.fromkeys("EW", Access.CLOSED)),
    "a mall with buses": (
        {"class": "pedestrian", "access_restrictions": [rule("allowed", mode=["bus"])]},
        dict.fromkeys("EW", Access.BUSES),
    ),
    "a track open to cars": ({"class": "track", "access_restrictions": [rule("allowed", mode=["car"])]}, BOTH_WAYS),
}


@pytest.mark.parametrize("name", OVERTURE)
def test_who_may_drive_on_an_overture_segment(name):
    fields, open_to = OVERTURE[name]
    cells = {"class": ["primary", "primary"]} | {key: [str(value), ""] for key, value in fields.items()}
    network, _, _ = read({"subtype": "road", **cells})
    access = np.zeros(len(network)) if network.access is None else network.access
    own = [edge for edge, edge_id in enumerate(network.edge_id) if edge_id.startswith("1")]
    assert {network.direction[edge]: access[edge] for edge in own} == open_to
