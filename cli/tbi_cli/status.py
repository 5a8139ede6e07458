"""The quality summary and the service stops, for the terminal."""

from tbi_cli.terminal import show, show_facts
from tbi_graph.dataset.quality import Status, describe_counts
from tbi_graph.runs.display import Column, Line, TextTable, number, percentage, some_of
from tbi_graph.runs.stop_table import StopRow, StopTotals

_MOST_STOPS_SHOWN = 30


def show_status(status: Status) -> None:
    """Print what is loaded, how good it is, and whether it is enough for each analysis."""
    lines = [
        ("Dataset", f"{status['dataset']} in {status['workspace']}"),
        ("Roads", f"{status['edges']:,} directed edges, {number(status['network_km'])} km"),
    ]
    if not status["fixes_read"]:
        show_facts([*lines, ("GPS", "none yet: run `tbi load gps PATH`")])
        return
    span = f", {status['first_day']} to {status['last_day']}" if status["days"] else ""
    interval = f", a fix every {status['interval_s']:g} s" if status["interval_s"] is not None else ""
    coverage = percentage(status["network_coverage"])
    lines += [
        ("Days", f"{status['days']}{span} ({status['timezone']})"),
        ("Fleet", f"{status['vehicles']:,} vehicles, {status['trips']:,} trips{interval}"),
        ("Fixes", f"{status['fixes_read']:,} read, {status['fixes_matched']:,} matched"),
        ("Dropped", describe_counts(status["dropped"])),
        ("Match rate", f"{percentage(status['match_rate'])} of the fixes of moving vehicles"),
        ("Coverage", f"{coverage} of the network's length, in {status['traversals']:,} traversals"),
        ("Set aside", _describe_stops(status["service_stops"])),
        ("Runs", f"{status['runs']} stored, {status['stale_runs']} stale"),
    ]
    if status["partial_days"]:
        lines.insert(
            3, ("Partial days", some_of([f"{date} ({share:.0%})" for date, share in status["partial_days"].items()]))
        )
    for name, readiness in status["readiness"].items():
        verdict = "enough" if readiness["enough"] else "too little"
        lines.append((f"For {name}", f"{verdict}: {readiness['why']}"))
    show_facts(lines)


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
