"""Each kind of result, as a table to read."""

from typing import Any

from tbi_cli.output import Column, facts, number, period, road, say, share, table
from tbi_graph import Run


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
    dropped = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in status["dropped"].items())
    lines += [
        ("Days", f"{status['days']}{span} ({status['timezone']})"),
        ("Fleet", f"{status['vehicles']:,} vehicles, {status['trips']:,} trips{interval}"),
        ("Fixes", f"{status['fixes_read']:,} read, {status['fixes_matched']:,} matched"),
        ("Dropped", dropped or "none"),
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


def show_bottlenecks(run: Run) -> None:
    """The ranking."""
    parameters, spread = run.parameters, run.parameters["model"] == "spread"
    say(f"Bottlenecks, {period(parameters)}", "bold")
    columns: list[Column] = [
        ("#", "rank"),
        ("Road", road),
        ("Dir", "direction"),
        ("Edge", "edge_id"),
        *([("Edges\nadded", "gain")] if spread else []),
        ("Delay\nh/day", "delay_h_per_day"),
        ("Queue\nm", lambda row: round(row["queue_m"])),
        ("Sample", "observations"),
    ]
    table(columns, run.rows())
    if not run.rows():
        return
    coverage = share(run.findings["coverage"])
    if spread:
        say(f"They influence {coverage} of the driven edges, at θ = {parameters['theta']:.3g} vehicles/h per metre.")
    else:
        say(f"Their queues hold {coverage} of the delay in congestion.")
    if parameters["probe_share"]:
        say(f"Delay is in vehicle-hours, scaled from a probe share of {parameters['probe_share']:g}.", "dim")
    else:
        say("Delay is in probe-vehicle hours. Pass --probe-share to scale it to all traffic.", "dim")
