"""What happens at junctions: the delay of each movement (IDP), and conflicts of demand (DCP)."""

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns.options import SNAPSHOT_S
from tbi_graph.network.model import STRAIGHT_ON_DEGREES, Network, movement_of
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.samples import SpeedSamples

_FEWEST_VEHICLES = 10
_NOTICEABLE_DELAY_S = 5.0
_HOUR_S = 3600


def turn_delays(network: Network, samples: SpeedSamples, baseline: Baseline) -> pd.DataFrame:
    """Return the mean time lost on the approach, for each movement that enough vehicles made, the worst first.

    A row is a movement from `edge` to `next_edge`. `support` is its share of all movements, and `confidence` its share
    of those from its approach.
    """
    delay_s = np.maximum(samples.seconds - baseline.free_s(samples), 0)
    moves = pd.DataFrame({"edge": samples.edge, "next_edge": samples.next_edge, "delay_s": delay_s})
    moves = moves[samples.next_edge >= 0]
    table = moves.groupby(["edge", "next_edge"], as_index=False).agg(
        delay_s=("delay_s", "mean"), vehicles=("delay_s", "size")
    )
    table["support"] = table["vehicles"] / len(moves)
    table["confidence"] = table["vehicles"] / table.groupby("edge")["vehicles"].transform("sum")

    turns = network.turns
    angles = pd.DataFrame({"edge": turns.source, "next_edge": turns.target, "angle": turns.angle})
    table = table[table["vehicles"] >= _FEWEST_VEHICLES].merge(angles)
    table["movement"] = movement_of(table["angle"].to_numpy())
    return table.sort_values("delay_s", ascending=False, kind="stable")


def demand_conflicts(
    network: Network, samples: SpeedSamples, journeys: pd.DataFrame, delays: pd.DataFrame, drive_on: str
) -> pd.DataFrame:
    """Return the pairs of approaches on which the journeys behind two propagation patterns get in each other's way.

    `journeys` has a row for each journey of each `link` between two areas: its `trip`, and
    the times `first_s` and `last_s_to` between which its route counts. `delays` is from `turn_delays`.
    A pair is listed if it conflicts on two days or more. The worst come first, by `score`: the hours lost.
    """
    across_traffic = "left" if drive_on == "right" else "right"
    can_conflict = delays["movement"].isin(["through", across_traffic])
    delayed = delays[can_conflict & (delays["delay_s"] >= _NOTICEABLE_DELAY_S)]
    demand = _demand(samples, journeys).merge(delayed[["edge", "next_edge", "movement", "delay_s"]])
    meetings = _meetings(network, demand, across_traffic)

    pair = ["edge", "edge_other", "conflict"]
    by_slot = meetings.groupby([*pair, "day", "slot"], as_index=False)[["journeys", "delay_s", "delay_s_other"]].max()
    table = by_slot.groupby(pair, as_index=False).agg(
        days=("day", "nunique"),
        journeys=("journeys", "sum"),
        delay_s=("delay_s", "max"),
        other_delay_s=("delay_s_other", "max"),
    )
    table["score"] = table["journeys"] * (table["delay_s"] + table["other_delay_s"]) / _HOUR_S
    return table[table["days"] > 1].sort_values("score", ascending=False, kind="stable")


def _demand(samples: SpeedSamples, journeys: pd.DataFrame) -> pd.DataFrame:
    """Count each link's `journeys` that make each movement, by the day and the slot in which they make it."""
    rows = np.isin(samples.trip, journeys["trip"])
    columns = {name: getattr(samples, name)[rows] for name in ("day", "trip", "edge", "next_edge", "end_s")}
    moves = pd.DataFrame(columns).merge(journeys)
    moves["slot"] = moves["end_s"] // SNAPSHOT_S
    on_the_way = (moves["end_s"] > moves["first_s"]) & (moves["end_s"] <= moves["last_s_to"])
    by_movement = moves[on_the_way].groupby(["day", "slot", "link", "edge", "next_edge"], as_index=False)
    return by_movement.agg(journeys=("trip", "nunique"))


def _meetings(network: Network, demand: pd.DataFrame, across_traffic: str) -> pd.DataFrame:
    """Return the pairs of rows of `demand` whose paths cross, at one junction and in one snapshot.

    Each pair comes once, with the more delayed approach first. The columns of the second end in `_other`.
    """
    demand = demand.assign(node=network.target_id[demand["edge"]], bearing=network.end_bearing[demand["edge"]])
    pairs = demand.merge(demand, on=["day", "slot", "node", "movement"], suffixes=("", "_other"))

    apart_degrees = np.abs((pairs["bearing"] - pairs["bearing_other"] + 180) % 360 - 180)
    side_by_side = apart_degrees <= STRAIGHT_ON_DEGREES
    head_on = apart_degrees >= 180 - STRAIGHT_ON_DEGREES
    paths_cross = ~side_by_side & (~head_on | (pairs["movement"] == across_traffic))
    more_delayed = pairs["delay_s"] > pairs["delay_s_other"]
    wins_tie = (pairs["delay_s"] == pairs["delay_s_other"]) & (pairs["edge"] < pairs["edge_other"])
    pairs = pairs[paths_cross & (more_delayed | wins_tie) & (pairs["link"] != pairs["link_other"])]
    return pairs.assign(
        journeys=np.minimum(pairs["journeys"], pairs["journeys_other"]),
        conflict=np.where(pairs["movement"] == "through", "crossing", "interlaced"),
    )
