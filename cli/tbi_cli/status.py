"""The quality summary and the service stops, for the terminal."""

from tbi_cli.terminal import show, show_facts
from tbi_graph.dataset.quality import FeedStatus, Status, describe_counts
from tbi_graph.runs.measuring.stop_table import StopRow, StopTotals
from tbi_graph.runs.scale import why_unusable
from tbi_graph.runs.wording.display import Column, Line, TextTable, number, percentage, some_of
from tbi_graph.runs.wording.units import shown_units

_MOST_STOPS_SHOWN = 30


def show_status(status: Status) -> None:
    """Print what is loaded, how good it is, and whether it is enough for each analysis."""
    units = shown_units.get()
    lines = [
        ("Dataset", f"{status['dataset']} in {status['workspace']}"),
        ("Roads", f"{status['edges']:,} directed edges, {number(units.distance(status['network_km']))} {units.long}"),
    ]
    feed = status["speeds"]
    if not status["fixes_read"] and feed is None:
        show_facts([*lines, ("Traffic", "none yet: run `tbi load gps PATH` or `tbi load speeds PATH`")])
        return
    if status["fixes_read"] and feed:
        other = "speeds" if status["source"] == "gps" else "gps"
        lines.append(("In use", f"{status['source']}; `tbi use {other}` changes that"))
    span = f", {status['first_day']} to {status['last_day']}" if status["days"] else ""
    lines.append(("Days", f"{status['days']}{span} ({status['timezone']})"))
    if status["partial_days"]:
        partial = [f"{date} ({share:.0%})" for date, share in status["partial_days"].items()]
        lines.append(("Partial days", some_of(partial)))
    if status["fixes_read"]:
        lines += _fleet_lines(status)
    if feed:
        lines += _feed_lines(feed)
    in_traversals = f", in {status['traversals']:,} traversals" if status["source"] == "gps" else ""
    lines.append(("Coverage", f"{percentage(status['network_coverage'])} of the network's length{in_traversals}"))
    lines.append(("Runs", f"{status['runs']} stored, {status['stale_runs']} stale"))
    for name, readiness in status["readiness"].items():
        verdict = "enough" if readiness["enough"] else "too little"
        lines.append((f"For {name}", f"{verdict}: {readiness['why']}"))
    show_facts(lines)


def _fleet_lines(status: Status) -> list[tuple[str, str]]:
    interval = f", a fix every {status['interval_s']:g} s" if status["interval_s"] is not None else ""
    lines = [
        ("Fleet", f"{status['vehicles']:,} vehicles, {status['trips']:,} trips{interval}"),
        ("Fixes", f"{status['fixes_read']:,} read, {status['fixes_matched']:,} matched"),
        ("Dropped", describe_counts(status["dropped"])),
        ("Match rate", f"{percentage(status['match_rate'])} of the fixes of moving vehicles"),
        ("Set aside", _describe_stops(status["service_stops"])),
    ]
    estimate = status["probe_share"]
    if status["counted_edges"] and (reason := why_unusable(estimate)):
        lines.append(("Probe share", f"unknown: {reason}"))
    elif estimate:
        interval = f"95%: {estimate['low']:g} to {estimate['high']:g}"
        lines.append(("Probe share", f"{estimate['share']:g} ({interval}), from {estimate['edges']:,} counted edges"))
    return lines


def _feed_lines(feed: FeedStatus) -> list[tuple[str, str]]:
    volumes = f"for {feed['edges_with_volumes']:,} of those edges"
    every = f"every {feed['interval_s'] / 60:g} min"
    return [
        ("Speeds", f"{feed['edges']:,} edges, {every}, {percentage(feed['completeness'])} complete"),
        ("Readings", f"{feed['rows_read']:,} read, {feed['readings']:,} used"),
        ("Left out", describe_counts(feed["dropped"])),
        ("Volumes", volumes if feed["edges_with_volumes"] else "none: for vehicle-hours, run `tbi load counts FILE`"),
    ]


def show_stops(rows: list[StopRow]) -> None:
    """Print the service stops that hold most time."""
    columns: list[Column] = [
        ("Stop", "stop_id"),
        ("Name", "name"),
        ("Kind", "kind"),
        ("When", lambda row: f"{row['from_time']}–{row['to_time']}"),
        ("Stops", "stops"),
        ("Hours", "hours"),
        ("Set\naside", lambda row: "yes" if row["set_aside"] else "no"),
    ]
    more = len(rows) - _MOST_STOPS_SHOWN
    rest = f"{more:,} more are in `tbi export stops -o FILE`. " if more > 0 else ""
    advice = Line(f"{rest}If one is a real queue, run `tbi keep stops ID`.", "dim")
    show([TextTable(columns, rows[:_MOST_STOPS_SHOWN]), advice])


def _describe_stops(totals: StopTotals) -> str:
    parts = []
    if totals["places"]:
        parts.append(f"{number(totals['hours'])} h at {totals['places']:,} service stops (`tbi list stops`)")
    if totals["hours_elsewhere"]:
        parts.append(f"{number(totals['hours_elsewhere'])} h at trips' ends and in lone stands")
    text = ", and ".join(parts) or "nothing"
    if totals["listed"]:
        text += f"; you listed {totals['listed']:,} stops"
    if totals["places_kept"]:
        text += f"; you kept {totals['places_kept']:,} as delay"
    return text
