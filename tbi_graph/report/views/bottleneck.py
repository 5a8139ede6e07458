"""What the report says of one bottleneck: under its row, and on its printed sheet."""

import numpy as np

from tbi_graph.network.model import Network
from tbi_graph.report.blocks import (
    Blocks,
    Chart,
    Edges,
    Facts,
    Group,
    Link,
    Points,
    Swatch,
    Text,
    Tiles,
    Words,
)
from tbi_graph.report.listings import Listing
from tbi_graph.report.views.common import (
    HEAD,
    QUEUE,
    heading,
    hour_unit,
    length,
    long_date,
    note_text,
    period_of,
    samples_of,
    short_date,
    soft,
    speed,
    unit_remark,
)
from tbi_graph.report.views.space_time import queue_diagram
from tbi_graph.runs.notes import details_of, note_from
from tbi_graph.runs.wording.display import Row, counted, directed_name, is_signed, minutes, number, on_road
from tbi_graph.runs.wording.spans import When
from tbi_graph.traffic.coverage import FULL_SHARE
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE
from tbi_graph.traffic.periods import parse_clock

_POINTS = {"N": "north", "E": "east", "S": "south", "W": "west"}
_OF_THE_LIST = ("fewer_rows", "held_back")
"""Notes that say nothing of any listed row."""
_NEARLY_ALL = 0.9


def detail(network: Network, listing: Listing, row: Row) -> Blocks:
    """Return what opens under a row."""
    saving = row["hours_saved_per_day"] is not None and ("A repair saves", _a_day(listing, row, "hours_saved_per_day"))
    value = listing.parameters["value_of_time"]
    indices = "{travel_time_index:.1f} times free flow; allow {planning_time_index:.1f} times"
    pairs = [
        saving,
        ("Delay", _a_day(listing, row, "delay_h_per_day")),
        value and ("Cost", f"{number(row['delay_h_per_day'] * value)} a day"),
        row["worst_queue_m"] and ("Queue", f"{length(row['mean_queue_m'])} on average; {_at_worst(row)}"),
        row["travel_time_index"] and ("Travel time", indices.format(**row)),
        ("Evidence", " ".join(_evidence(listing, row))),
        ("Edge", row["edge_id"]),
    ]
    return [
        Text([what_happens(listing, row), " ", Link("Open its page, to print", listing.sheet_address(row["rank"]))]),
        [Text(caveat, "note") for caveat in caveats(listing, row)],
        _diagram(network, listing, row),
        Facts([pair for pair in pairs if pair]),
    ]


def sheet(network: Network, listing: Listing, row: Row, credit: str) -> Group:
    """Return a row's sheet. It travels without the report, so it has every caveat of its row and of its period."""
    parameters = listing.parameters
    part = f" in the {listing.part}" if listing.part else ""
    on_period = [note for note in listing.notes if not details_of(note)["edge_ids"]]
    points: list[Words] = [
        *_evidence(listing, row),
        *caveats(listing, row),
        *(note_text(note) for note in on_period if details_of(note)["code"] not in _OF_THE_LIST),
        limits_of(parameters),
        "The saving is a rough estimate, fit for a shortlist and not for a budget. Its range covers sampling alone.",
        unit_remark(parameters),
    ]
    where = {
        "head": Edges([row["edge_id"]], HEAD, 5),
        "queue": Edges(row["influenced"], QUEUE, 4),
        "names": [row["name"], row["cross_street"]],
    }
    key = soft(Swatch(HEAD, "bottleneck"), Swatch(QUEUE, "its queue"))
    count = len(listing.findings["bottlenecks"])
    blocks: Blocks = [
        soft(f"Bottleneck {row['rank']} of {count}{part}. {period_of(parameters)} ({parameters['timezone']})."),
        Text(what_happens(listing, row), "lead"),
        _tiles(listing, row),
        Group(
            [
                Group([heading("Where"), Chart("locator", where), key]),
                Group([heading("Delay by day"), _trend(listing, row)]),
            ],
            "pair",
        ),
        [heading("Speed along the approach"), _diagram(network, listing, row)] if listing.diagram(row) else None,
        heading(f"How sure we are: {row['evidence']}"),
        Points([point for point in points if point]),
        Text(f"{credit} Edge {row['edge_id']}.", "printed"),
    ]
    return Group(blocks, "sheet", directed_name(row))


def what_happens(listing: Listing, row: Row) -> str:
    """Say what happens at a bottleneck, when, and why."""
    if not row["onset"]:
        return "No queue stands here in these hours."
    days = f"On {row['days_active']} of {row['days_observed']} observed days"
    bound = "" if is_signed(row["name"]) else "-".join(_POINTS[point] for point in row["direction"]) + "bound "
    before = f" before {row['cross_street']}" if row["cross_street"] else ""
    usually = "usually " if _is_usual(listing, row) else ""
    sentences = [
        f"{days if row['days_observed'] > 1 else 'On the one day observed'}, {bound}traffic queues "
        f"{on_road(row['name'] or 'this road')}{before}, {usually}{When.of_row(row, listing.parameters).in_words()}.",
        _uneven_days(listing, row),
        row["queue_m"] and f"The queue {reaches(listing, row)} back {length(row['queue_m'])}{_loss(row)}.",
        _head_speed(listing, row),
        row["diagnosis"] and f"At the junction itself: {row['diagnosis']}",
    ]
    return " ".join(filter(None, sentences))


def caveats(listing: Listing, row: Row) -> list[str]:
    """Return every warning that a ranking has about one row, worded to stand alone."""
    said = []
    for details in map(details_of, listing.notes):
        if row["edge_id"] in details["edge_ids"] and details["code"] not in ("bad_day", "next_queue"):
            text = note_text(note_from({**details, "wording": details["wording"].removeprefix("{heading}: ")}))
            said.append(text[:1].upper() + text[1:])
    if day := listing.bad_day(row):
        said.append(
            f"One day, {long_date(day.date)}, holds {day.share:.0%} of its delay, so these figures overstate an "
            "ordinary day."
        )
    if row["next_bottleneck"]:
        ahead = [own for own in listing.findings["bottlenecks"] if own["edge_id"] == row["next_bottleneck"]]
        which = directed_name(ahead[0]) if ahead else f"edge {row['next_bottleneck']}"
        goes = "probably goes" if samples_of(listing.parameters) == "readings" else "goes"
        said.append(f"Most of its traffic {goes} on into another queue ({which}), so a repair may only move the delay.")
    return list(filter(None, said))


def reaches(listing: Listing, row: Row) -> str:
    """Return the verb for a queue's length, which is in doubt if a part of it was seldom read."""
    own = [details for details in map(details_of, listing.notes) if row["edge_id"] in details["edge_ids"]]
    return "may reach" if any(details["code"] == "seldom_read" for details in own) else "reaches"


def limits_of(parameters: Row) -> str | None:
    """Say what limited a ranking's choice of roads, if anything did."""
    limits = [
        parameters["budget"] is not None and f"a budget of {number(parameters['budget'])}",
        parameters["include"] and f"{counted(len(parameters['include']), 'road')} put in beforehand",
        parameters["exclude"] and f"{counted(len(parameters['exclude']), 'road')} ruled out",
    ]
    stated = " and ".join(limit for limit in limits if limit)
    return f"The roads were chosen with {stated}, so worse ones may be missing." if stated else None


def _days_with_the_delay(listing: Listing, row: Row) -> int:
    """Count the worst days that together hold nearly all of a row's delay."""
    so_far_h = np.cumsum(sorted(listing.daily_delay_h(row).values(), reverse=True))
    return int(np.searchsorted(so_far_h, _NEARLY_ALL * so_far_h[-1])) + 1 if so_far_h.any() else row["days_active"]


def _uneven_days(listing: Listing, row: Row) -> str | None:
    """Say so if half of the days with a queue, or fewer, hold nearly all the delay."""
    days = _days_with_the_delay(listing, row)
    if not days or 2 * days > row["days_active"]:
        return None
    return f"But {_NEARLY_ALL:.0%} or more of the delay falls on {counted(days, 'day')}."


def _is_usual(listing: Listing, row: Row) -> bool:
    day = listing.bad_day(row)
    is_mostly_one_day = day is not None and day.share > 0.5
    recurs = row["days_active"] >= max(FEWEST_DAYS_TO_COMPARE, row["days_observed"] / 2)
    return recurs and not is_mostly_one_day and not _uneven_days(listing, row)


def _loss(row: Row) -> str:
    lost_s = row["delay_s_per_vehicle"]
    return f", and a vehicle that meets it loses {minutes(lost_s)}" if lost_s else ""


def _head_speed(listing: Listing, row: Row) -> str | None:
    """Give the median speed on the bottleneck's own edge while its queue stands."""
    diagram = listing.diagram(row)
    if diagram is None:
        return None
    own = zip(diagram["speed_kmh"][diagram["head"]], diagram["queue_m"], strict=True)
    queued_kmh = [kmh for kmh, queue_m in own if queue_m and kmh is not None]
    if not queued_kmh:
        return None
    free_kmh = diagram["free_kmh"][diagram["head"]]
    return f"It moves at {speed(float(np.median(queued_kmh)))} there, against {speed(free_kmh)} in free flow."


def _evidence(listing: Listing, row: Row) -> list[str]:
    is_full = len(listing.findings["bottlenecks"]) == listing.parameters["k"]
    top = f"the top {listing.parameters['k']}" if is_full else "the list"
    share = row["top_k_share"]
    return [
        f"It rests on {row['observations']:,} {samples_of(listing.parameters)}.",
        f"Whether it would stay in {top} on other days was not tested."
        if share is None
        else f"It stays in {top} in {share:.0%} of trials with the days drawn again at random.",
    ]


def _interval(row: Row, key: str) -> str:
    low, high = row[f"{key}_low"], row[f"{key}_high"]
    return "" if low is None else f" (95%: {number(low)} to {number(high)})"


def _a_day(listing: Listing, row: Row, key: str) -> str:
    return f"{number(row[key])} {hour_unit(listing.parameters)} a day{_interval(row, key)}"


def _at_worst(row: Row) -> str:
    return f"{length(row['worst_queue_m'])} on the worst day" if row["worst_queue_m"] else ""


def _tiles(listing: Listing, row: Row) -> Tiles:
    unit = f"{hour_unit(listing.parameters)} a day"
    hours = (("A repair would save", "hours_saved_per_day"), ("Delay in its queue", "delay_h_per_day"))
    tiles = [(label, number(row[key]), unit + _interval(row, key)) for label, key in hours if row[key] is not None]
    if value := listing.parameters["value_of_time"]:
        tiles.append(("Cost of that delay", number(row["delay_h_per_day"] * value), f"a day, at {value:g} an hour"))
    verb = reaches(listing, row)
    whose = "The usual queue" if verb == "reaches" and _is_usual(listing, row) else "Its queue"
    return Tiles([*tiles, (f"{whose} {verb}", length(row["queue_m"]), _at_worst(row))])


def _diagram(network: Network, listing: Listing, row: Row) -> Blocks:
    diagram = listing.diagram(row)
    return queue_diagram(network, diagram, parse_clock(listing.parameters["from"])) if diagram else []


def _trend(listing: Listing, row: Row) -> Blocks:
    """Return a bar for the delay of each day. One whose data covers only part of the hours is pale."""
    daily_h = listing.daily_delay_h(row)
    if not daily_h:
        return [soft("This ranking has no figures by day for it.")]
    days = [
        {"date": date, "label": short_date(date), "hours": hours, "is_partial": share < FULL_SHARE}
        for (date, hours), share in zip(daily_h.items(), listing.details["day_shares"], strict=True)
    ]
    data = {"days": days, "mean": row["delay_h_per_day"], "unit": hour_unit(listing.parameters), "colour": QUEUE}
    unseen = len(days) - row["days_observed"]
    key = soft(
        "The dashed line is a full day's mean.",
        "Pale days are partial." if any(day["is_partial"] for day in days) else None,
        f"On {unseen} of the days it was not observed." if unseen > 0 else None,
    )
    return [Chart("trend", data), key]
