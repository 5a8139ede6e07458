"""From what the user asked for to a corridor: some edges, a road, a bus route, or one that was saved."""

import difflib
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.corridors.options import CorridorOptions
from tbi_graph.analyses.corridors.places import Mark, cross_streets, heading_of, place_after, place_before
from tbi_graph.analyses.corridors.sections import route_stops
from tbi_graph.arrays import Ints
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.network.model import COMPASS, Network
from tbi_graph.network.ways import bounds_along, chord_of, way_through, ways_along
from tbi_graph.runs.buses import Buses, Direction
from tbi_graph.runs.corridors import Corridor, saved_corridor
from tbi_graph.runs.notes import Note
from tbi_graph.runs.study import Study, observations_by_edge
from tbi_graph.runs.wording.display import some_of

_COMPASS_WORDS = {"north": "n", "south": "s", "east": "e", "west": "w", "bound": "", "-": "", " ": ""}
_LEAST_COSINE = 0.2
"""A road that is signed northbound may run nearly west."""
_LEAST_SHARE_OF_ROAD = 0.7
_MOST_WINDING = 3.0


class Choice(NamedTuple):
    """A corridor, and what to know of how it was chosen."""

    corridor: Corridor
    notes: list[Note]


def choose_corridor(study: Study, edge_ids: list[str], options: CorridorOptions) -> Choice:
    """Return the corridor that exactly one of the ways to name it names. `study` has the days, and all their hours."""
    given = [bool(edge_ids), *(value is not None for value in (options.road, options.route, options.saved))]
    if sum(given) != 1:
        raise InputError("Name the corridor in one way: by its edges, or with --road, --route or --saved.")
    if options.road is not None:
        return _along_road(study, options.road, options)
    if options.route is not None:
        return _along_route(study, options.route, options)
    if options.direction or options.between:
        raise InputError("--direction and --between go with --road or --route.")
    if options.saved is not None:
        return Choice(saved_corridor(study.state, options.saved), [])
    return _through_edges(study, edge_ids)


def direction_name(network: Network, direction: Direction) -> str:
    """Return what `--direction` takes for a direction."""
    return direction.label or heading_of(network, direction.edges)


def _through_edges(study: Study, edge_ids: list[str]) -> Choice:
    network = study.state.network
    way = way_through(network, [network.row_of(edge_id) for edge_id in edge_ids], observations_by_edge(study.state))
    notes = []
    if len(way) > len(edge_ids) and network.length_m[way].sum() > _MOST_WINDING * abs(chord_of(network, way)):
        wording = "The way through those edges doubles back. One of them may run in the other direction."
        notes.append(Note("doubles_back", wording))
    roads = set(network.name[way])
    road = f"{roads.pop()} " if len(roads) == 1 and network.name[way[0]] else ""
    return Choice(Corridor(f"{road}{_from_to(network, way)}".removeprefix("from "), way), notes)


def _along_road(study: Study, asked: str, options: CorridorOptions) -> Choice:
    network = study.state.network
    name = _road_named(sorted(set(network.name) - {""}), asked, options.direction)
    is_of_road = network.name == name
    observations = observations_by_edge(study.state)
    ways = ways_along(network, is_of_road, observations)
    if not ways:
        raise TooLittleDataError(f"{name} has no data.")
    directions = [Direction("", way, float(observations[way] @ network.length_m[way])) for way in ways]
    directions.sort(key=lambda direction: -direction.traffic)
    chosen, way, notes = _one_of(network, directions, options, lambda own: cross_streets(network, own))

    share = network.length_m[np.concatenate(ways)].sum() / network.length_m[is_of_road].sum()
    if share < _LEAST_SHARE_OF_ROAD and not options.between:
        wording = "This is the longest unbroken part of {road} that has data. Its other parts are left out."
        notes.append(Note("part_of_road", wording, "Name their edges to study them.", road=name))
    heading = "" if re.search(r" [NESW]B$", name) else f" {heading_of(network, chosen.edges)}"
    return Choice(Corridor(f"{name}{heading} {_from_to(network, way)}", way), notes)


def _along_route(study: Study, route_id: str, options: CorridorOptions) -> Choice:
    network = study.state.network
    buses = Buses(study)
    directions = buses.directions(buses.of_route(route_id))
    if not directions:
        raise TooLittleDataError(f"Route {route_id} has too few trips on these days to show its way.")

    def stops_of(way: Ints) -> list[Mark]:
        return route_stops(study.state, Corridor("", way, route_id), options.drive_on).marks

    chosen, way, notes = _one_of(network, directions, options, stops_of)
    if chosen.share_on_way < _LEAST_SHARE_OF_ROAD:
        wording = (
            "Its buses drive only {share:.0%} of their distance on this way. It may have branches, or be cut short."
        )
        notes.append(Note("part_of_route", wording, share=round(chosen.share_on_way, 3)))
    label = f" ({chosen.label})" if chosen.label else ""
    part = " from {} to {}".format(*options.between) if options.between else ""
    return Choice(Corridor(f"Route {route_id} {heading_of(network, chosen.edges)}{label}{part}", way, route_id), notes)


def _from_to(network: Network, way: Ints) -> str:
    return f"from {place_before(network, way[0])} to {place_after(network, way[-1])}"


def _road_named(names: list[str], asked: str, direction: str | None) -> str:
    """Return the one name that a text means: as it is, as some words of the name, or as the road's number."""
    number = re.findall(r"\d+", asked) if re.fullmatch(r"[A-Za-z]{0,3}[- ]?\d+", asked) else []
    found = _matching(names, asked) or [name for name in names if number and re.findall(r"\d+", name) == number]
    signed = [name for name in found if name.upper().endswith(f" {_compass_point(direction or '')}B")]
    if len(signed or found) == 1:
        return (signed or found)[0]
    if found:
        raise InputError(f"{asked!r} could be {some_of(found)}. Give the whole name.")
    if not names:
        raise InputError("The roads have no names. Give the corridor's edges instead.")
    alike = difflib.get_close_matches(asked, names, n=3, cutoff=0.5)
    raise InputError(f"No road is named {asked!r}. The names are such as {', '.join(alike or names[:3])}.")


def _matching(names: Sequence[str], asked: str) -> list[str]:
    """Return the names that equal a text, else those that have its words, else those with words that begin so."""
    text = re.escape(asked)
    as_words = rf"(?<!\w){text}(?!\w)"
    for pattern in (rf"^(?-i:{text})$", rf"^{text}$", as_words, rf"^{text}(?!\d)", rf"(?<!\w){text}(?!\d)"):
        if found := [name for name in names if re.search(pattern, name, re.IGNORECASE)]:
            return found
    return []


def _compass_point(text: str) -> str:
    """Return the point of the compass that a text such as `NB` or `north-west` names, or nothing."""
    letters = text.lower()
    for word, letter in _COMPASS_WORDS.items():
        letters = letters.replace(word, letter)
    point = letters.removesuffix("b").upper()
    return point if point in COMPASS else ""


def _one_of(
    network: Network, directions: list[Direction], options: CorridorOptions, marks_of: Callable[[Ints], list[Mark]]
) -> tuple[Direction, Ints, list[Note]]:
    """Return the direction that the options ask for, its part between two places, and a note of any others."""
    names = [direction_name(network, direction) for direction in directions]
    wanted = _towards(network, directions, options.direction) if options.direction else directions
    if not wanted:
        raise InputError(f"It has no direction {options.direction!r}, only {', '.join(names)}.")
    if options.between:
        return *_between(network, wanted, options.between, marks_of), []
    notes = []
    if len(directions) > 1 and not options.direction:
        advice = "This is its busiest direction. --direction also takes {others}."
        notes.append(Note("busiest_direction", "", advice, others=some_of([repr(name) for name in names[1:]])))
    return wanted[0], wanted[0].edges, notes


def _towards(network: Network, directions: list[Direction], asked: str) -> list[Direction]:
    """Return the directions that have a label, or run towards a point of the compass, or have some words."""
    labelled = [direction for direction in directions if direction.label.casefold() == asked.casefold()]
    if labelled:
        return labelled
    if point := _compass_point(asked):
        wanted = 1j * np.exp(-2j * np.pi * COMPASS.tolist().index(point) / len(COMPASS))
        chords = [chord_of(network, direction.edges) / wanted for direction in directions]
        return [own for own, chord in zip(directions, chords, strict=True) if chord.real > _LEAST_COSINE * abs(chord)]
    return [direction for direction in directions if _matching([direction.label], asked)]


def _between(
    network: Network, directions: list[Direction], places: Sequence[str], marks_of: Callable[[Ints], list[Mark]]
) -> tuple[Direction, Ints]:
    """Return the first direction that passes two places in their order, and its edges from the one to the other."""
    known: list[str] = []
    for direction in directions:
        way = direction.edges
        marks = [Mark(0.0, place_before(network, way[0])), *marks_of(way)]
        names = [mark.name for mark in marks]
        known += names
        starts_m, ends_m = ([m.along_m for m in marks if m.name in _matching(names, place)] for place in places)
        if starts_m and ends_m and min(starts_m) < max(ends_m):
            bounds_m = bounds_along(network, way)
            # A feed's landmark names its whole segment, and a cross street only the end of an edge.
            first = np.searchsorted(bounds_m[1:], min(starts_m), side="right" if network.landmark is None else "left")
            return direction, way[first : np.searchsorted(bounds_m[1:], max(ends_m)) + 1]
    for place in places:
        if not _matching(known, place):
            alike = difflib.get_close_matches(place, set(known), n=3, cutoff=0.4) or known[:3]
            raise InputError(f"It passes no place named {place!r}. Its places are such as {', '.join(alike)}.")
    raise InputError(f"It does not run from {places[0]!r} to {places[1]!r}. Try them the other way round.")
