"""The quality summary."""

from typing import Any

from tbi_cli.output import facts, number, share
from tbi_graph.dataset.quality import describe_counts


def show_status(status: dict[str, Any]) -> None:
    """The quality summary."""
    lines = [
        ("Dataset", f"{status['dataset']} in {status['workspace']}"),
        ("Roads", f"{status['edges']:,} directed edges, {number(status['network_km'])} km"),
    ]
    if not status["fixes_read"]:
        facts([*lines, ("GPS", "none yet: run `tbi load gps PATH`")])
        return
    interval = f", a fix every {status['interval_s']:g} s" if status["interval_s"] is not None else ""
    span = f", {status['first_day']} to {status['last_day']}" if status["days"] else ""
    lines += [
        ("Days", f"{status['days']}{span} ({status['timezone']})"),
        ("Fleet", f"{status['vehicles']:,} vehicles, {status['trips']:,} trips{interval}"),
        ("Fixes", f"{status['fixes_read']:,} read, {status['fixes_matched']:,} matched"),
        ("Dropped", describe_counts(status["dropped"])),
        ("Match rate", f"{share(status['match_rate'])} of the fixes of moving vehicles"),
        (
            "Coverage",
            f"{share(status['network_coverage'])} of the network's length, in {status['traversals']:,} traversals",
        ),
        ("Runs", f"{status['runs']} stored, {status['stale_runs']} stale"),
    ]
    verdicts = status["readiness"].items()
    facts(
        [
            *lines,
            *((f"For {name}", f"{'enough' if v['enough'] else 'too little'}: {v['why']}") for name, v in verdicts),
        ]
    )
