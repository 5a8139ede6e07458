"""What may be wrong with single bottlenecks. A doubt names no rank, so any list that holds the row can tell it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import Figures, is_measured
from tbi_graph.analyses.bottlenecks.figures.bad_day import bad_day
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.network.model import Network
from tbi_graph.queues.members import Queue
from tbi_graph.queues.totals import NO_QUEUE
from tbi_graph.runs.notes import Note
from tbi_graph.runs.wording.places import name_of
from tbi_graph.traffic.feeds.gaps import fewest_days
from tbi_graph.traffic.fleets.halts import Parkings
from tbi_graph.traffic.periods import format_clock

MOST_RANKS_NAMED = 20


def doubts_about(search: Search, queues: list[Queue], figures: list[Figures]) -> list[list[Note]]:
    """Return the doubts about each of some queues, which are in order of rank. Each is worded to follow "Rank 2: "."""
    source = search.study.source
    at_stop, at_data_edge = source.at_kept_stop(), source.at_data_edge()
    parkings = source.parkings()
    data_end = _end_of_data(search)
    lost_s = search.model.totals(search.model.owners(queues), len(queues)).lost_s

    def doubts(number: int, queue: Queue) -> Iterator[Note]:
        if not is_measured(figures[number]):
            yield Note("unmeasured", "nothing measured it in these hours, so whether it queues is not known.")
            return
        yield from _about_readings(search, queue, figures[number])
        if at_stop[queue.head]:
            yield Note("kept_stop", "vehicles stop there on purpose, which counts because you kept it as delay.")
        if at_data_edge[queue.head] and figures[number]["days_active"]:
            yield Note("data_edge", source.data_edge_words + ", so the true head may lie further on.")
        if search.options.model != "spillback":
            return
        yield from _about_inclusion(search, queue)
        yield from _about_queue(search, queue, figures[number], data_end)
        if _stood_s(search, queue, parkings) > lost_s[number].sum() > 0:
            yield Note(
                "gridlock",
                "vehicles stood in it for so long that they seemed parked, and that time is not counted. Few probes "
                "get through a gridlock, so the true head may lie further on, and the saving may be far larger.",
            )
        if bad_day(search.by_date(lost_s[number])):
            yield Note("bad_day", "one day holds much of the delay, so the figures overstate an ordinary day.")

    return [list(doubts(number, queue)) for number, queue in enumerate(queues)]


def next_queue_doubt(network: Network, next_head: str, rank_of: Mapping[str, int], is_feed: bool) -> Note:
    """Say which queue a row's traffic goes on into: by its rank if it has one, or else by its road."""
    road = name_of(network, network.rows[next_head]) or "an unnamed road"
    ahead = f"rank {rank_of[next_head]}" if next_head in rank_of else f"{road} ({next_head})"
    wording = "most of its traffic {goes} on into the queue of {ahead}, so a repair may only move its delay there."
    return Note("next_queue", wording, goes="probably goes" if is_feed else "goes", ahead=ahead)


def notes_by_rank(doubts_in_order: list[tuple[str, list[Note]]], heading: str = "Rank") -> list[Note]:
    """Return one note for each distinct doubt, with the ranks that have it. Each row is its edge id and its doubts."""
    rows_by_doubt: dict[Note, dict[int, str]] = defaultdict(dict)
    for rank, (edge_id, doubts) in enumerate(doubts_in_order, 1):
        for doubt in doubts:
            rows_by_doubt[doubt][rank] = edge_id
    return [doubt.under(ranks_named(list(rows), heading), rows.values()) for doubt, rows in rows_by_doubt.items()]


def ranks_named(ranks: list[int], heading: str = "Rank") -> str:
    """Return words such as "Rank 2" or "Ranks 1, 3 and 4". A long list ends with a count of the rest."""
    names = [str(rank) for rank in ranks[:MOST_RANKS_NAMED]]
    if len(ranks) > len(names):
        names.append(f"{len(ranks) - len(names)} more")
    *earlier, last = names
    return f"{heading}s {', '.join(earlier)} and {last}" if earlier else f"{heading} {last}"


def _end_of_data(search: Search) -> str | None:
    """Return the time after which nothing was seen on any road, if that is before the period ends."""
    model = search.model
    windows = np.arange(model.windows.total)
    within_data = windows[~model.pooled.beyond_data(windows)]
    if not len(within_data) or within_data[-1] == windows[-1]:
        return None
    return format_clock(search.study.period.start_s + (within_data[-1] + 1) * model.windows.window_s)


def _about_readings(search: Search, queue: Queue, figures: Figures) -> Iterator[Note]:
    study = search.study
    if study.is_feed and figures["days_observed"] < fewest_days(study.day_shares):
        wording = "it has readings on too few days to stand in for the others, so its delay is far too low."
        yield Note("too_few_days", wording)
    elif study.is_feed and 2 * figures["days_observed"] < study.full_days:
        wording = "it has readings on under half of the days, and those stand in for the others. Check its detector."
        yield Note("few_days", wording)
    if search.model.account.is_seldom_read(queue.members, queue.queued)[queue.members != queue.head].any():
        yield Note("seldom_read", "part of its queue has readings on few of the days, so it may usually be shorter.")


def _about_inclusion(search: Search, queue: Queue) -> Iterator[Note]:
    if search.network.edge_id[queue.head] not in search.options.include:
        return
    if reason := search.evidence.why_held_back(queue.head):
        wording = "it {reason}, so it is listed only because you included it, and its delay does not set its rank."
        yield Note("included", wording, reason=reason.value)


def _about_queue(search: Search, queue: Queue, figures: Figures, data_end: str | None) -> Iterator[Note]:
    if (head := _true_head(search, queue)) != queue.head:
        wording = "most of its queue is part of a longer one, whose head is {head}."
        yield Note("not_the_head", wording, head=search.network.edge_id[head])
    if search.model.is_older_than_evidence(queue):
        wording = "the queue stood well before the period, so it may have swallowed a second bottleneck."
        yield Note("began_earlier", wording, "A ranking with an earlier --from would tell.")
    if data_end and figures["clearing"] == data_end:
        wording = "its queue still stood when the data ended at {time}, so it may cost more."
        yield Note("data_ended", wording, time=data_end)
    if figures["days_active"] and not figures["queue_m"]:
        wording = "it queues on {days} day(s), but not with the days pooled, so it shows no delay."
        yield Note("not_usual", wording, "Pick a day with --date.", days=figures["days_active"])


def _true_head(search: Search, queue: Queue) -> int:
    """Return the head whose queue holds over half of the delay behind an edge, or else the edge."""
    rows = np.searchsorted(search.model.jammed, queue.members)
    owner = search.evidence.owner[rows]
    counted = queue.queued & (owner != NO_QUEUE)
    delay_s = np.bincount(owner[counted], search.model.delay_s[rows][counted], 1)
    return int(search.evidence.heads[delay_s.argmax()]) if delay_s.max() > delay_s.sum() / 2 else queue.head


def _stood_s(search: Search, queue: Queue, parkings: Parkings) -> float:
    """Return the time that vehicles which were taken for parked stood on a queue's roads, while it stood."""
    own = parkings.take(np.isin(parkings.edge, queue.members) & ~search.model.at_terminal[parkings.edge])
    window_s = search.model.windows.window_s
    so_far_s = np.append(0, np.cumsum(window_s * (queue.length_m > 0)))
    by_start_s, by_end_s = np.interp([own.start_s, own.end_s], window_s * np.arange(len(so_far_s)), so_far_s)
    return float((by_end_s - by_start_s).sum())
