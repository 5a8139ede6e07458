"""What may be wrong with single bottlenecks. A doubt names no rank, so any list that holds the row can tell it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, is_measured
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.arrays import Floats
from tbi_graph.network.model import Network
from tbi_graph.queues.members import Queue
from tbi_graph.queues.totals import NO_QUEUE
from tbi_graph.runs.notes import Note
from tbi_graph.traffic.gaps import fewest_days
from tbi_graph.traffic.periods import format_clock

MOST_RANKS_NAMED = 20
GRIDLOCK = (
    "vehicles stood in it for so long that they seemed parked, and that time is not counted. Few probes get through "
    "a gridlock, so the true head may lie further on, and the saving may be far larger"
)


class Doubt(NamedTuple):
    """A note on one row. Its wording follows "Rank 2: ", and has no full stop."""

    code: str
    wording: str
    advice: str = ""
    values: tuple[tuple[str, Any], ...] = ()


BAD_DAY = Doubt("bad_day", "one day holds much of the delay, so the figures overstate an ordinary day")
BEGAN_EARLIER = Doubt(
    "began_earlier",
    "the queue stood well before the period, so it may have swallowed a second bottleneck",
    "An earlier --from would tell.",
)


def doubts_about(search: Search, rows: list[BottleneckRow], queues: list[Queue]) -> dict[str, list[Doubt]]:
    """Return the doubts about each row, by its edge's id."""
    doubts = {}
    at_stop = search.study.source.at_kept_stop()
    data_end = _end_of_data(search)
    for row, queue, is_gridlocked in zip(rows, queues, gridlocked(search, queues), strict=True):
        own = list(_about_place(search, row, bool(at_stop[queue.head])))
        if search.options.model == "spillback":
            own += _about_queue(search, row, queue, data_end)
            own += [Doubt("gridlock", GRIDLOCK)] if is_gridlocked else []
        doubts[row["edge_id"]] = own
    return doubts


def gridlocked(search: Search, queues: list[Queue]) -> list[bool]:
    """Mark the queues in which vehicles that were taken for parked stood for longer than all the others lost."""
    model = search.model
    parkings = search.study.source.parkings()
    parkings = parkings.take(~model.at_terminal[parkings.edge])
    window_s = model.windows.window_s

    def stood_s(queue: Queue) -> float:
        own = parkings.take(np.isin(parkings.edge, queue.members))
        so_far_s = np.append(0, np.cumsum(window_s * (queue.length_m > 0)))
        by_start_s, by_end_s = np.interp([own.start_s, own.end_s], window_s * np.arange(len(so_far_s)), so_far_s)
        return float((by_end_s - by_start_s).sum())

    lost_s: Floats = model.totals(model.owners(queues), len(queues)).lost_s.sum(axis=1)
    return [bool(stood_s(queue) > own_s > 0) for queue, own_s in zip(queues, lost_s, strict=True)]


def true_head(search: Search, queue: Queue) -> int:
    """Return the head whose queue holds over half of the delay behind an edge, or else the edge."""
    rows = np.searchsorted(search.model.jammed, queue.members)
    owner = search.evidence.owner[rows]
    counted = queue.queued & (owner != NO_QUEUE)
    delay_s = np.bincount(owner[counted], search.model.delay_s[rows][counted], 1)
    return int(search.evidence.heads[delay_s.argmax()]) if delay_s.max() > delay_s.sum() / 2 else queue.head


def next_queue_doubt(network: Network, next_head: str, rank_of: Mapping[str, int], is_feed: bool) -> Doubt:
    """Say which queue a row's traffic goes on into: by its rank if it has one, or else by its road."""
    road = network.name[network.rows[next_head]] or "an unnamed road"
    ahead = f"rank {rank_of[next_head]}" if next_head in rank_of else f"{road} ({next_head})"
    goes = "probably goes" if is_feed else "goes"
    wording = "most of its traffic " + goes + " on into the queue of {ahead}, so a repair may only move its delay there"
    return Doubt("next_queue", wording, values=(("ahead", ahead),))


def notes_by_rank(doubts_in_order: list[tuple[str, list[Doubt]]], heading: str = "Rank") -> list[Note]:
    """Return one note for each distinct doubt, with the ranks that have it. Each row is its edge id and its doubts."""
    ranks_by_doubt = defaultdict(list)
    for rank, (_, doubts) in enumerate(doubts_in_order, 1):
        for doubt in doubts:
            ranks_by_doubt[doubt].append(rank)
    return [
        Note(
            doubt.code,
            "{ranks}: " + doubt.wording + ".",
            doubt.advice,
            [doubts_in_order[rank - 1][0] for rank in ranks],
            ranks=ranks_named(ranks, heading),
            **dict(doubt.values),
        )
        for doubt, ranks in ranks_by_doubt.items()
    ]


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


def _about_place(search: Search, row: BottleneckRow, is_at_kept_stop: bool) -> Iterator[Doubt]:
    study = search.study
    if not is_measured(row):
        yield Doubt("unmeasured", "nothing measured it in these hours, so whether it queues is not known")
        return
    if study.is_feed and row["days_observed"] < fewest_days(study.day_shares):
        wording = "it has readings on too few days to stand in for the others, so its delay is far too low"
        yield Doubt("too_few_days", wording)
    elif study.is_feed and 2 * row["days_observed"] < study.full_days:
        wording = "it has readings on under half of the days, and those stand in for the others. Check its detector"
        yield Doubt("few_days", wording)
    if is_at_kept_stop:
        yield Doubt("kept_stop", "vehicles stop there on purpose, which counts because you kept it as delay")
    if row["at_data_edge"]:
        yield Doubt("data_edge", study.source.data_edge_words + ", so the true head may lie further on")


def _about_queue(search: Search, row: BottleneckRow, queue: Queue, data_end: str | None) -> Iterator[Doubt]:
    if (head := true_head(search, queue)) != queue.head:
        wording = "most of its queue is part of a longer one, whose head is {head}"
        yield Doubt("not_the_head", wording, values=(("head", search.network.edge_id[head]),))
    if search.model.account.is_seldom_read(queue.members, queue.queued)[queue.members != queue.head].any():
        yield Doubt("seldom_read", "part of its queue has readings on few of the days, so it may usually be shorter")
    if data_end and row["clearing"] == data_end:
        wording = "its queue still stood when the data ended at {time}, so it may cost more"
        yield Doubt("data_ended", wording, values=(("time", data_end),))
    if row["days_active"] and not row["queue_m"]:
        wording = "it queues on {days} day(s), but not with the days pooled, so it shows no delay"
        yield Doubt("not_usual", wording, "Pick a day with --date.", (("days", row["days_active"]),))
