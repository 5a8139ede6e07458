"""Rankings of bottlenecks, and comparisons of the methods."""

from tbi_cli.common import Format
from tbi_cli.output import Column, Row, number, period, road, say, share, show_runs, table
from tbi_graph import Run


def show_bottlenecks(run: Run) -> None:
    """The ranking."""
    parameters, findings = run.parameters, run.findings
    spread, several_days = parameters["model"] == "spread", len(parameters["dates"]) > 1
    say(f"Bottlenecks, {period(parameters)}", "bold")
    columns: list[Column | None] = [
        ("#", "rank"),
        ("Road", road),
        ("Dir", "direction"),
        ("Edge", "edge_id"),
        ("Edges\nadded", "gain") if spread else None,
        ("Delay\nh/day", "delay_h_per_day"),
        ("Cost\na day", lambda row: round(row["delay_h_per_day"] * parameters["value_of_time"]))
        if parameters["value_of_time"]
        else None,
        ("Queue\nm", lambda row: round(row["queue_m"])),
        None
        if spread or parameters["value_of_time"]
        else ("Queued", lambda row: row["onset"] and f"{row['onset']}–{row['clearing']}"),
        ("Days", lambda row: f"{row['days_active']}/{row['days_observed']}") if several_days and not spread else None,
        ("Stays\nin top", lambda row: None if row["top_k_share"] is None else f"{row['top_k_share']:.0%}")
        if any(r["top_k_share"] for r in run.rows())
        else None,
        ("Sample", "observations"),
    ]
    table([column for column in columns if column], run.rows())
    if not run.rows():
        return
    coverage = share(findings["coverage"])
    if spread:
        say(f"They influence {coverage} of the driven edges, at θ = {parameters['theta']:.3g} vehicles/h per metre.")
    else:
        say(f"Their queues hold {coverage} of the delay in congestion.")
    say(
        "No other choice covers more."
        if not findings["gap"]
        else f"That is within {findings['gap']:.2%} of the best possible."
    )
    if findings["spent"] is not None:
        say(f"They cost {number(findings['spent'])} of the budget of {number(parameters['budget'])}.")
    say(delay_unit(parameters), "dim")


def delay_unit(parameters: Row) -> str:
    """What a delay figure counts."""
    if parameters["probe_share"]:
        return f"Delay is in vehicle-hours, scaled from a probe share of {parameters['probe_share']:g}."
    return "Delay is in probe-vehicle hours. Pass --probe-share to scale it to all traffic."


def show_hours(runs: list[Run], form: Format) -> None:
    """The runs of a day, hour by hour."""
    if form is not Format.TABLE:
        show_runs(runs, form, show_bottlenecks)
        return
    columns: list[Column] = [
        ("From", "from"),
        ("Found", lambda hour: len(hour["rows"])),
        ("Delay\nh/day", lambda hour: sum(row["delay_h_per_day"] for row in hour["rows"])),
        ("Worst", lambda hour: road(hour["rows"][0]) if hour["rows"] else "–"),
        ("run_id", "run_id"),
    ]
    table(columns, [{"run_id": run.id, "from": run.parameters["from"], "rows": run.rows()} for run in runs])
    say(delay_unit(runs[0].parameters), "dim")


def show_comparison(run: Run) -> None:
    """The methods, and then each sweep's coverage."""
    parameters = run.parameters
    say(f"Methods for K = {parameters['k']}, {parameters['model']} model, {period(parameters)}", "bold")
    columns: list[Column] = [
        ("Method", "method"),
        ("Coverage", lambda row: f"{row['coverage']:.2%}"),
        ("Edges" if parameters["model"] == "spread" else "Hours", "covered"),
        ("Gap", lambda row: f"{row['gap']:.2%}"),
        ("Select ms", lambda row: 1000 * row["select_s"]),
        ("Prepare ms", lambda row: 1000 * row["prepare_s"] or None),
    ]
    table(columns, run.rows())
    say("BF is greedy and SG is sampling. CG, CB and topKM are the paper's baselines.", "dim")
    say("Gap is the shortfall from the best possible. Hours are summed over the days.", "dim")
    swept: dict[str, dict[float, Row]] = {}
    for row in run.rows("sweeps"):
        point = swept.setdefault(row["parameter"], {}).setdefault(row["value"], {row["parameter"]: f"{row['value']:g}"})
        point[row["method"]] = f"{row['coverage']:.2%}"
    for name, points in swept.items():
        say()
        say(f"Coverage by {name}", "bold")
        table([(key, key) for key in next(iter(points.values()))], points.values())
