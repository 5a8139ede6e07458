"""Where speed samples come from: a fleet's trips, or a feed's readings. `Study.samples` chooses likewise."""

from collections.abc import Iterable, Iterator
from itertools import chain

from tbi_graph.errors import TooLittleDataError
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.measuring.service_stops import ServiceStops
from tbi_graph.store.days import whole_day
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.threads import in_threads
from tbi_graph.traffic.samples import SpeedSamples, samples_of

_MOST_READ_AHEAD = 2_000_000
"""A day with more traversals is read only as its parts are needed."""


def samples_of_days(state: WorkspaceState, dates: Iterable[str]) -> Iterator[SpeedSamples]:
    """Yield the samples of some whole days, a part at a time, with times on the local clock."""
    return chain.from_iterable(samples_by_day(state, dates))


def samples_by_day(state: WorkspaceState, dates: Iterable[str]) -> Iterator[Iterable[SpeedSamples]]:
    """Yield the same parts, those of each date together."""
    if state.source == "speeds":
        return ([day] for day in Feed.of(state).whole_days(dates))
    dwell_of = ServiceStops.of(state).dwell_s

    def samples_of_day(date: str) -> Iterable[SpeedSamples]:
        parts = (samples_of(state.network, traversals) for traversals in whole_day(state, date, dwell_of))
        return list(parts) if state.manifest.days[date].traversals <= _MOST_READ_AHEAD else parts

    return in_threads(samples_of_day, dates)


def sampling_digest(state: WorkspaceState) -> str:
    """Return a value that changes with all that a day's samples depend on, apart from the day itself."""
    if state.source == "gps":
        return ServiceStops.of(state).digest
    return f"speeds {Feed.of(state).volumes is None} {sorted(set(state.manifest.counts.values()))}"


def with_trips(state: WorkspaceState, purpose: str) -> WorkspaceState:
    """Return a state's GPS. If it has only a feed, refuse in one sentence that begins with `purpose`."""
    trips = state.using("gps")
    if state.source == "speeds" and not trips.dates:
        raise TooLittleDataError(f"{purpose} the paths of vehicles, and this dataset has only segment speeds.")
    return trips
