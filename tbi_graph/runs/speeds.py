"""Where speed samples come from. A source of speeds other than trips plugs in here, and in `Study.samples`."""

from collections.abc import Iterable, Iterator

from tbi_graph.runs.cache import cache_file, load_arrays, save_arrays
from tbi_graph.runs.service_stops import ServiceStops
from tbi_graph.store.days import on_local_clock
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.baseline import Baseline, measure_baseline
from tbi_graph.traffic.samples import SpeedSamples, samples_of


def samples_of_days(state: WorkspaceState, dates: Iterable[str]) -> Iterator[SpeedSamples]:
    """Yield the samples of some whole days, a part at a time, with times on the local clock."""
    for traversals in on_local_clock(state, list(dates), ServiceStops.of(state).dwell_s):
        yield samples_of(state.network, traversals)


def baseline_of(state: WorkspaceState, dates: list[str]) -> Baseline:
    """Return the free-flow and quiet paces that some days show."""
    path = cache_file(state, "baseline", dates, ServiceStops.of(state).digest)
    cached = load_arrays(path)
    if cached is not None:
        return Baseline(**cached)
    baseline = measure_baseline(state.network, samples_of_days(state, dates))
    save_arrays(path, baseline._asdict())
    return baseline
