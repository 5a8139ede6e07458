"""Where speed samples come from: a fleet's trips, or a feed's readings. `Study.samples` chooses likewise."""

from collections.abc import Iterable, Iterator

from tbi_graph.errors import TooLittleDataError
from tbi_graph.runs.cache import cache_file, load_arrays, save_arrays
from tbi_graph.runs.feed import Feed
from tbi_graph.runs.service_stops import ServiceStops
from tbi_graph.store.days import on_local_clock
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.baseline import Baseline, measure_baseline
from tbi_graph.traffic.samples import SpeedSamples, samples_of


def samples_of_days(state: WorkspaceState, dates: Iterable[str]) -> Iterator[SpeedSamples]:
    """Yield the samples of some whole days, a part at a time, with times on the local clock."""
    if state.source == "speeds":
        yield from Feed.of(state).whole_days(dates)
        return
    for traversals in on_local_clock(state, list(dates), ServiceStops.of(state).dwell_s):
        yield samples_of(state.network, traversals)


def sampling_digest(state: WorkspaceState) -> str:
    """Return a value that changes with all that a day's samples depend on, apart from the day itself."""
    if state.source == "gps":
        return ServiceStops.of(state).digest
    return f"speeds {Feed.of(state).volumes is None} {sorted(state.manifest.counts.values())}"


def baseline_of(state: WorkspaceState, dates: list[str]) -> Baseline:
    """Return the free-flow and quiet paces that some days show."""
    path = cache_file(state, "baseline", dates, sampling_digest(state))
    cached = load_arrays(path)
    if cached is not None:
        return Baseline(**cached)
    stated_kmh = Feed.of(state).reference_kmh if state.source == "speeds" else None
    baseline = measure_baseline(state.network, samples_of_days(state, dates), stated_kmh)
    save_arrays(path, baseline._asdict())
    return baseline


def with_trips(state: WorkspaceState, purpose: str) -> WorkspaceState:
    """Return a state's GPS. If it has only a feed, refuse in one sentence that begins with `purpose`."""
    trips = state.using("gps")
    if state.source == "speeds" and not trips.dates:
        raise TooLittleDataError(f"{purpose} the paths of vehicles, and this dataset has only segment speeds.")
    return trips
