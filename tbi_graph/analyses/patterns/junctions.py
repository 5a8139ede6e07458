"""What happens at junctions: the delay of each movement (IDP), and conflicts of demand (DCP)."""

import numpy as np
import pandas as pd

from tbi_graph.arrays import Floats, Texts
from tbi_graph.network.model import U_TURN_DEGREES, Network
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.samples import SpeedSamples

_FEWEST_VEHICLES = 10
_THROUGH_DEGREES = 40
_NOTICEABLE_DELAY_S = 5.0


def movement_of(angle: Floats) -> Texts:
    """`through`, `left`, `right` or `u-turn`."""
    sharpness = np.abs(angle)
    kinds = np.select(
        [sharpness <= _THROUGH_DEGREES, sharpness >= U_TURN_DEGREES, angle < 0], ["through", "u-turn", "left"], "right"
    )
    return kinds.astype(object)


def turn_delays(network: Network, samples: SpeedSamples, baseline: Baseline) -> pd.DataFrame:
    """The mean time lost on the approach, for each movement that enough vehicles made.

    `support` is its share of all movements, and `confidence` its share of those from its approach.
    """
    moves = pd.DataFrame({"edge": samples.edge, "next_edge": samples.next_edge})
    moves = moves.assign(delay_s=np.maximum(samples.seconds - baseline.free_s(samples), 0))[samples.next_edge >= 0]
    table = moves.groupby(["edge", "next_edge"], as_index=False).agg(
        delay_s=("delay_s", "mean"), vehicles=("delay_s", "size")
    )
    table["support"] = table["vehicles"] / len(moves)
    table["confidence"] = table["vehicles"] / table.groupby("edge")["vehicles"].transform("sum")
    turns = pd.DataFrame(
        {"edge": network.turns.source, "next_edge": network.turns.target, "angle": network.turns.angle}
    )
    table = table[table["vehicles"] >= _FEWEST_VEHICLES].merge(turns)
    return table.assign(movement=movement_of(table["angle"].to_numpy())).sort_values(
        "delay_s", ascending=False, kind="stable"
    )


def demand_conflicts(
    network: Network, samples: SpeedSamples, journeys: pd.DataFrame, delays: pd.DataFrame, drive_on: str
) -> pd.DataFrame:
    """Junctions at which the journeys behind two propagation patterns get in each other's way.

    `journeys` has a row for each journey of each `link` between two areas: its `trip`, `slot`, and
    the times `first_s` and `last_s_to` between which its route counts.
    """
    rows = np.isin(samples.trip, journeys["trip"])
    steps = pd.DataFrame(
        {name: getattr(samples, name)[rows] for name in ("day", "trip", "edge", "next_edge", "end_s")}
    ).merge(journeys)
    steps = steps[(steps["end_s"] > steps["first_s"]) & (steps["end_s"] <= steps["last_s_to"])]
    across = "left" if drive_on == "right" else "right"
    delayed = delays[delays["movement"].isin(["through", across]) & (delays["delay_s"] >= _NOTICEABLE_DELAY_S)]
    demand = steps.groupby(["day", "slot", "link", "edge", "next_edge"], as_index=False).agg(
        journeys=("trip", "nunique")
    )
    demand = demand.merge(delayed[["edge", "next_edge", "movement", "delay_s"]])
    demand = demand.assign(node=network.target_id[demand["edge"]], bearing=network.end_bearing[demand["edge"]])
    met = demand.merge(demand, on=["day", "slot", "node", "movement"], suffixes=("", "_other"))
    between = np.abs((met["bearing"] - met["bearing_other"] + 180) % 360 - 180)
    conflicting = (between > _THROUGH_DEGREES) & ((met["movement"] == across) | (between < 180 - _THROUGH_DEGREES))
    worse_first = (met["delay_s"] > met["delay_s_other"]) | (
        (met["delay_s"] == met["delay_s_other"]) & (met["edge"] < met["edge_other"])
    )
    met = met[conflicting & worse_first & (met["link"] != met["link_other"])]
    met = met.assign(
        journeys=np.minimum(met["journeys"], met["journeys_other"]),
        conflict=np.where(met["movement"] == "through", "crossing", "interlaced"),
    )
    keys = ["edge", "edge_other", "conflict"]
    by_slot = met.groupby([*keys, "day", "slot"], as_index=False)[["journeys", "delay_s", "delay_s_other"]].max()
    table = by_slot.groupby(keys, as_index=False).agg(
        days=("day", "nunique"),
        journeys=("journeys", "sum"),
        delay_s=("delay_s", "max"),
        other_delay_s=("delay_s_other", "max"),
    )
    table["score"] = table["journeys"] * (table["delay_s"] + table["other_delay_s"]) / 3600
    return table[table["days"] > 1].sort_values("score", ascending=False, kind="stable")
