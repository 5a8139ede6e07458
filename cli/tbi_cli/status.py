"""The quality summary, as labelled lines."""

from tbi_cli.terminal import show_facts
from tbi_graph.dataset.quality import Status, describe_counts
from tbi_graph.runs.display import number, percentage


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
        ("Runs", f"{status['runs']} stored, {status['stale_runs']} stale"),
    ]
    for name, readiness in status["readiness"].items():
        verdict = "enough" if readiness["enough"] else "too little"
        lines.append((f"For {name}", f"{verdict}: {readiness['why']}"))
    show_facts(lines)
