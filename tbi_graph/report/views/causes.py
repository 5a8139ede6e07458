"""What causes delay? The ranking, the causes that cost most in a week, each part of the day, and their sheets."""

from collections.abc import Iterator, Sequence

from tbi_graph.network.model import Network
from tbi_graph.report.blocks import (
    Aside,
    Blocks,
    Column,
    Drawing,
    Edges,
    Facts,
    Headline,
    Link,
    Selectable,
    SheetOf,
    Swatch,
    Text,
    View,
    Words,
    address,
    ids_in,
)
from tbi_graph.report.contents import Contents
from tbi_graph.report.listings import Listing, Week
from tbi_graph.report.views import bottleneck
from tbi_graph.report.views.common import (
    HEAD,
    QUEUE,
    hour_unit,
    hours_heading,
    length,
    long_date,
    no_answer,
    note_blocks,
    note_text,
    period_of,
    pin_of,
    samples_of,
    soft,
    table,
    unit_remark,
    when_cell,
)
from tbi_graph.runs.wording.display import Row, counted, directed_name, lacks_volumes, minutes, number, share_of_delay
from tbi_graph.runs.wording.spans import OPEN_ENDS, When
from tbi_graph.runs.wording.units import shown_units

QUESTION = "What causes delay?"
_WEEK = "The whole week"
_LEGEND = (Swatch(HEAD, "bottleneck"), Swatch(QUEUE, "its queue"))
_VERDICTS = (
    "Firm: it queues on most days, and stays listed when the days are drawn again. Uncertain: it has few samples, "
    "rests on one day, or drops out of most draws. Likely: in between. Untested: there are too few days."
)
_NO_SUM = "Savings must not be added up: one repair changes the traffic at the next."


def views(contents: Contents, credit: str) -> Iterator[View]:
    """Yield the tables, and then the sheets. `credit` is the line at the foot of a sheet."""
    network, week = contents.state.network, contents.week
    parts = week.parts if isinstance(week, Week) else []
    yield _ranking_view(network, contents.ranking)
    yield _week_view(week) if isinstance(week, Week) else no_answer(address("whole-day"), QUESTION, _WEEK, week)
    yield from (_ranking_view(network, part) for part in parts)
    for listing in (contents.ranking, *parts):
        yield from _sheets(network, listing, credit)


def headlines(contents: Contents) -> Iterator[Headline]:
    """Yield a card for the worst bottleneck, and one for the week if that has several parts."""
    yield _ranking_headline(contents.ranking)
    week = contents.week
    if isinstance(week, Week) and len(week.parts) > 1 and week.overall.rows():
        worst, parameters = week.overall.rows()[0], week.overall.parameters
        cost = f"{directed_name(worst)}: {number(worst['delay_h_per_week'])} {hour_unit(parameters)} a week."
        remark = _one_day(worst) or f"It is worst in the {worst['worst_part']}."
        title = Link("The worst in a week", address("whole-day", row=1))
        yield Headline(title, period_of(parameters), f"{cost} {remark}")


def choice_of(listing: Listing) -> str:
    """Return the words on a ranking's button."""
    return (listing.part or f"{listing.parameters['from']} to {listing.parameters['to']}").capitalize()


def queues_of(rows: Sequence[Row], width: float) -> Drawing:
    """Return some rows' queues, with their heads over them."""
    return [Edges(ids_in(rows, "influenced"), QUEUE, width), Edges(ids_in(rows, "edge_id"), HEAD, width + 1)]


def _ranking_headline(listing: Listing) -> Headline:
    parameters, rows = listing.parameters, listing.rows
    if not rows:
        why = note_text(listing.notes[0]) if listing.notes else "None was found."
        return Headline(Link("Bottlenecks", listing.address()), period_of(parameters), why)
    worst = rows[0]
    if lacks_volumes(parameters):
        cost = f"costs each vehicle {minutes(worst['delay_s_per_vehicle'] or 0)}"
    else:
        cost = f"costs {number(worst['delay_h_per_day'])} {hour_unit(parameters)} a day"
    count = len(bottleneck.caveats(listing, worst))
    caveats = f", with {counted(count, 'caveat')}" if count else ""
    limits = bottleneck.limits_of(parameters)
    reach = f"{bottleneck.reaches(listing, worst)} {length(worst['queue_m'])}"
    words = (
        f"{directed_name(worst)}. Its queue {reach} and {cost}. How sure: {worst['evidence']}{caveats}. {limits or ''}"
    )
    title = Link("The first choice" if limits else "The worst bottleneck", listing.address(1))
    return Headline(title, period_of(parameters), words.strip())


def _ranking_view(network: Network, listing: Listing) -> View:
    parameters, rows = listing.parameters, listing.rows
    limits = bottleneck.limits_of(parameters)
    columns: list[Column] = [
        ("#", "rank"),
        ("Road", lambda row: [directed_name(row), _group_of(row)]),
        ("When", lambda row: when_cell(When.of_row(row, parameters))),
        ("How sure", lambda row: _how_sure(listing, row)),
        (hours_heading("Delay", parameters), "delay_h_per_day"),
        (hours_heading("Saves", parameters), "hours_saved_per_day"),
        shown_units.get().length_column("Queue", "queue_m"),
    ]

    def select(row: Row) -> Selectable:
        opened = bottleneck.detail(network, listing, row)
        return Selectable(str(row["rank"]), directed_name(row), queues_of([row], 5), opened, pin_of(row))

    is_open = any(When.of_row(row, parameters).is_open for row in rows)
    shares = [line.text for line in share_of_delay("These queues hold", listing.findings, parameters)]
    blocks: Blocks = [
        table(columns, rows, select),
        soft(*shares, unit_remark(parameters)),
        soft(OPEN_ENDS if is_open else None, _VERDICTS, _NO_SUM) if rows else None,
        note_blocks([limits or "", *listing.notes]),
    ]
    title = "The roads that were chosen" if limits else "The roads that cause the most delay"
    drawing = queues_of(rows, 3.5)
    return View(
        listing.address(), QUESTION, choice_of(listing), title, period_of(parameters), blocks, drawing, _LEGEND, drawing
    )


def _group_of(row: Row) -> Aside | None:
    return Aside(f"grouped with {row['group']}") if row["group"] not in (None, row["rank"]) else None


def _how_sure(listing: Listing, row: Row) -> Words:
    caveats = len(bottleneck.caveats(listing, row))
    days = Aside(f"{row['days_active']}/{row['days_observed']} days{',' * bool(caveats)}")
    return [row["evidence"], days, Aside(counted(caveats, "caveat")) if caveats else None]


def _sheets(network: Network, listing: Listing, credit: str) -> Iterator[View]:
    rows = listing.rows

    def view(rank: int | str, tools: list[Link], blocks: Blocks) -> View:
        back = Link("← Back to the map", listing.address(rank if isinstance(rank, int) else None))
        whole: Blocks = [Text([back, *tools], "tools"), blocks]
        return View(listing.sheet_address(rank), QUESTION, choice_of(listing), "", "", whole, is_sheet=True)

    for row in rows:
        rank = row["rank"]
        steps = (("Previous", rank - 1), ("Next", rank + 1))
        tools = [Link(text, listing.sheet_address(to)) for text, to in steps if 1 <= to <= len(rows)]
        if tools:
            tools.append(Link(f"All {len(rows)}", listing.sheet_address("all")))
        yield view(rank, tools, [bottleneck.sheet(network, listing, row, credit)])
    if rows:
        yield view("all", [], [SheetOf(listing.sheet_address(row["rank"])) for row in rows])


def _one_day(cause: Row) -> str | None:
    return cause["bad_day"] and f"But {cause['bad_day_share']:.0%} of its delay is from {long_date(cause['bad_day'])}."


def _week_view(week: Week) -> View:
    parameters, causes = week.overall.parameters, week.overall.rows()
    listing_of = {part.part: part for part in week.parts}
    row_of = {(part.part, row["edge_id"]): row for part in week.parts for row in part.rows}

    def rows_by_part(cause: Row) -> dict[str, Row | None]:
        """Return the cause's row in each part in which it queues, or None where it is not listed."""
        return {part: row_of.get((part, head)) for part, head in zip(cause["parts"], cause["heads"], strict=True)}

    def how_sure(cause: Row) -> Words:
        worst = rows_by_part(cause)[cause["worst_part"]]
        one_day = Aside(f"{cause['bad_day_share']:.0%} on one day") if cause["bad_day"] else None
        return [worst["evidence"] if worst else "untested", one_day]

    def select(cause: Row) -> Selectable:
        pairs = [(part.capitalize(), _in_part(listing_of[part], row)) for part, row in rows_by_part(cause).items()]
        evidence = f"{cause['observations']:,} {samples_of(parameters)}. {_one_day(cause) or ''}"
        opened = [Facts([*pairs, ("Evidence", evidence)])]
        return Selectable(str(cause["rank"]), directed_name(cause), queues_of([cause], 5), opened, pin_of(cause))

    columns: list[Column] = [
        ("#", "rank"),
        ("Road", directed_name),
        ("When", lambda cause: ", ".join(part.split()[0] for part in cause["parts"])),
        ("How sure", how_sure),
        (hours_heading("Delay", parameters, "a week"), "delay_h_per_week"),
        (hours_heading("Saves", parameters, "a week"), "hours_saved_per_week"),
    ]
    blocks: Blocks = [
        table(columns, causes, select) or Text("No part of the day has a queue that the data supports."),
        soft(
            f"In {hour_unit(parameters)}. A week is five workdays and two weekend days.",
            "How sure is of the part in which it costs most.",
            _NO_SUM,
            unit_remark(parameters),
        ),
        note_blocks(week.overall.notes),
    ]
    title = "The causes that cost most in a week"
    drawing = queues_of(causes, 3.5)
    return View(address("whole-day"), QUESTION, _WEEK, title, period_of(parameters), blocks, drawing, _LEGEND, drawing)


def _in_part(listing: Listing, row: Row | None) -> Words:
    """Say what a cause does in one part of the day."""
    if row is None:
        return f"It queues, but is not in the top {listing.parameters['k']}."
    when = When.of_row(row, listing.parameters).brief()
    figures = f"{number(row['delay_h_per_day'])} {hour_unit(listing.parameters)} a day, queue {length(row['queue_m'])}"
    return [f"{when}: {figures}. ", Link(f"Rank {row['rank']}: its page", listing.sheet_address(row["rank"]))]
