"""The fields in which a result accounts for all delay."""

from typing import Annotated, NotRequired, TypedDict


class DelayShares(TypedDict):
    """The network's delay, in parts that add up to it. All are in vehicle-hours a day."""

    listed: float
    """In the result's own queues."""
    other_queues: float
    held_back: float
    """In the queues that the evidence does not support."""
    ordinary: float
    """Outside any queue, and no more than at a quiet time: waits at signals, and roads that are always slow."""
    scattered: float
    """Outside any queue, but more than at a quiet time."""


class NetworkDelay(TypedDict):
    """How much was lost in all, and where."""

    network_delay_h_per_day: NotRequired[
        Annotated[float, "All the time lost against free flow in the period, in a queue or not, for one full day"]
    ]
    delay_account: NotRequired[
        Annotated[DelayShares, "Its parts: `listed`, `other_queues`, `held_back`, `ordinary` and `scattered`"]
    ]
