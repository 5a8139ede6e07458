"""The options that several commands share."""

from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tbi_graph.errors import InputError


class Format(StrEnum):
    """How a result is printed."""

    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    GEOJSON = "geojson"


def option(*names: str, about: str, default: object = None, metavar: str | None = None) -> Any:
    """Declare an option. Its default belongs to the library, and `default` only says in the help what that is."""
    shown = about if default is None else f"{about}  [default: {default}]"
    return typer.Option(*names, help=shown, metavar=metavar, show_default=False)


IDS_MAY_HAVE_A_MINUS = {"ignore_unknown_options": True}
"""The settings of a command whose arguments are ids, so that `-2525` is not taken for an option."""

WorkspaceOption = Annotated[
    Path | None,
    option("--workspace", about="The dataset's folder.", default="$TBI_WORKSPACE, else ./tbi-data", metavar="DIR"),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Start = Annotated[
    str | None,
    option("--from", about="Local time of day.", default="the most congested hour", metavar="HH:MM"),
]
WholeDayStart = Annotated[
    str | None, option("--from", about="Local time of day.", default="the whole day", metavar="HH:MM")
]
End = Annotated[str | None, option("--to", about="Local time of day.", default="an hour after --from", metavar="HH:MM")]
Days = Annotated[
    str | None,
    option(
        "--days",
        about="all, workdays, weekends, holidays, mon, a date, FIRST..LAST, or a list of these.",
        default="all",
        metavar="DAYS",
    ),
]
OneDate = Annotated[str | None, option("--date", about="One day alone, or today or yesterday.", metavar="YYYY-MM-DD")]
Holidays = Annotated[
    list[str] | None,
    option("--holiday", about="A date that is no workday. Repeat it for more.", metavar="DATE"),
]
ProbeShare = Annotated[
    float | None,
    option("--probe-share", about="The fleet's share of all traffic, to scale delay by.", default="from counts"),
]
Output = Annotated[Path | None, option("-o", "--output", about="Also write it to a file.", metavar="FILE")]
WhichTable = Annotated[
    str | None, option("--table", about="Which of the result's tables.", default="the main one", metavar="NAME")
]
ValueOfTime = Annotated[float | None, option(about="The cost of a vehicle-hour. Needs --probe-share or volumes.")]
Seed = Annotated[int | None, option("--seed", about="Seeds the random choices.", default=0)]


def _choose_units(miles: bool) -> bool:
    from tbi_graph.runs.wording.units import METRIC, MILES, shown_units

    shown_units.set(MILES if miles else METRIC)
    return miles


Miles = Annotated[
    bool,
    typer.Option(
        "--miles/--km",
        help="Show miles and mph, or metric units. JSON, CSV and exports are always metric.",
        envvar="TBI_MILES",
        show_default=False,
        callback=_choose_units,
    ),
]


def which_days(days: str | None, date: str | None) -> str | None:
    """Return the one selector of days that `--days` and `--date` make."""
    from tbi_graph.traffic.periods import date_named

    if days and date:
        raise InputError("Give --days or --date, not both.")
    if date:
        date_named(date, "UTC")  # which day is today depends on the dataset's zone
    return date or days


def analysis_arguments(context: typer.Context, options: type | None = None, kind: str | None = None) -> dict[str, Any]:
    """Return a command's arguments as its library function takes them: the workspace, the period and the options.

    A parameter of the command is passed on if it was given, and the dataclass `options` has a field of its name.
    `kind` is that of the result, if it is not the command's name.
    """
    given = context.params
    if given.get("table"):
        _check_table(given["table"], kind or str(context.command.name))
    names = ["workspace", "start", "end", "holidays", *(field.name for field in (fields(options) if options else ()))]
    arguments = {name: given[name] for name in names if given.get(name) is not None}
    if "days" in given:
        arguments["days"] = which_days(given["days"], given.get("date"))
    return arguments


def _check_table(table: str, kind: str) -> None:
    """Refuse an unknown `--table` now, and not after the analysis has run."""
    from tbi_graph.runs.catalog import result_kinds

    known = result_kinds()[kind].tables
    if table not in known:
        raise InputError(f"--table must be one of {', '.join(known)}.")
