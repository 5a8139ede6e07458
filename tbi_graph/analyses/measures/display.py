"""The measures, laid out for the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tbi_graph.analyses.measures.fields import MeasureFindings
from tbi_graph.runs.wording.display import (
    PLACE_COLUMNS,
    Block,
    Column,
    Facts,
    Line,
    Row,
    delay_unit,
    lacks_volumes,
    minutes,
    number,
    percent_column,
    percentage,
    period_words,
    section,
)
from tbi_graph.runs.wording.units import shown_units

if TYPE_CHECKING:
    from tbi_graph.runs.run import Run

_TRIP = 10
"""The length of the trip by which delay is told, in kilometres or miles."""
_MOST_ROWS = 10


def measures(run: "Run[MeasureFindings]") -> Iterator[Block]:
    """Lay out the network's figures, then those of its periods, its months and its worst segments."""
    findings = run.findings
    parameters = run.parameters
    units = shown_units.get()
    of_corridor = f" of {parameters['corridor']}" if parameters["corridor"] else ""
    yield Line(f"Measures{of_corridor}, {period_words(parameters)}", "bold")
    yield Facts(list(network_facts(findings, parameters)))

    reliable = percent_column("Reliable", "reliable_share")
    a_trip: Column = (f"Minutes lost\non {_TRIP} {units.long}", lambda row: _trip_s(row) and _trip_s(row) / 60)
    hours: list[Column] = [] if lacks_volumes(parameters) else [("Delay\nh/day", "delay_h_per_day")]
    cost: list[Column] = [] if parameters["value_of_time"] is None else [("Cost\na day", "cost_per_day")]
    delay = [*hours, percent_column("Recurring", "recurring_share"), *cost]
    length: Column = (f"Scored\n{units.long}", lambda row: units.distance(row["length_km"]))
    of_period = [("Period", "period"), reliable, a_trip, percent_column("Of all\ndelay", "delay_share")]
    yield from section("By period", of_period, findings["periods"])
    for title, heading, key, rows in (
        ("By class of road", "Roads", "roads", findings["systems"]),
        ("By month", "Month", "month", findings["months"]),
    ):
        if len(rows) > 1:
            yield from section(title, [(heading, key), length, reliable, ("TTTR", "tttr_index"), a_trip, *delay], rows)

    of_segment: list[Column] = [
        *PLACE_COLUMNS,
        ("LOTTR", "lottr"),
        ("In", "worst_period"),
        ("Quarter-\nhours", "quarters"),
        ("TTTR", "tttr"),
        ("Seconds lost\nat its worst", "worst_delay_s"),
        *delay,
    ]
    yield from section("Most delay", [("#", "rank"), *of_segment], findings["segments"], _MOST_ROWS)
    unreliable = sorted(
        (row for row in findings["segments"] if row["reliable"] is False), key=lambda r: -(r["lottr"] or 0)
    )
    yield from section("Unreliable, the worst first", of_segment, unreliable, _MOST_ROWS)
    yield Line()
    if lacks_volumes(parameters):
        yield Line("There are no volumes, so delay is by the trip. `tbi load counts` gives hours and costs.", "dim")
    else:
        yield delay_unit(parameters)


def _trip_s(row: Row) -> float:
    """Return the seconds that a trip loses, or None if the row has no data."""
    lost_s: float = row["delay_s_per_km"] and _TRIP * row["delay_s_per_km"] / shown_units.get().distance(1)
    return lost_s


def network_facts(findings: MeasureFindings, parameters: Row) -> Iterator[tuple[str, str]]:
    """Yield the network's figures, each with its label."""
    units = shown_units.get()
    if findings["reliable_share"] is not None:
        whole = "the travel on " if parameters["source"] == "speeds" and parameters["all_traffic"] else ""
        length = f"{number(units.distance(findings['length_km']))} {units.long}"
        share = percentage(findings["reliable_share"])
        yield "Reliable", f"{share} of {whole}the {length} that could be scored has an LOTTR under 1.5"
    if findings["tttr_index"] is not None:
        yield "TTTR index", f"{findings['tttr_index']:.2f}"
    chosen_kmh = parameters["against_kmh"]
    against = f"{units.distance(chosen_kmh):.0f} {units.speed}" if chosen_kmh else "free flow"
    yield (
        "Delay",
        f"{minutes(_trip_s(findings) or 0)} on {_TRIP} {units.long}, against {against}, over all of these hours",
    )
    for label, a_day, a_year, of_trucks in (
        ("Hours", findings["delay_h_per_day"], findings["delay_h_per_year"], findings["truck_delay_h_per_day"]),
        ("Cost", findings["cost_per_day"], findings["cost_per_year"], findings["truck_cost_per_day"]),
    ):
        if a_day is not None:
            trucks = "" if of_trucks is None else f", {number(of_trucks)} of it for trucks"
            yearly = "" if a_year is None else f"; {number(a_year)} in a year of {findings['days_a_year']} days"
            yield label, f"{number(a_day)} a day{trucks}{yearly}"
    if findings["recurring_share"] or findings["non_recurring_share"]:
        untold_share = 1 - (findings["recurring_share"] or 0) - (findings["non_recurring_share"] or 0)
        untold = f", and {untold_share:.0%} cannot be told" if untold_share >= 0.01 else ""
        yield (
            "Recurring",
            f"{findings['recurring_share']:.0%} of the delay; {findings['non_recurring_share']:.0%} is not{untold}",
        )
