"""The search that a caller's keywords ask for."""

from collections.abc import Mapping
from dataclasses import replace

from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.influence.spillback import SpillbackSearch
from tbi_graph.analyses.bottlenecks.influence.spread import SpreadSearch
from tbi_graph.analyses.bottlenecks.options import QUEUE_OPTIONS, BottleneckOptions
from tbi_graph.errors import TooLittleDataError
from tbi_graph.option_checks import build_options
from tbi_graph.runs.measuring.speeds import with_trips
from tbi_graph.runs.scale import scale_of
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import Graph


def search_of(study: Study, keywords: Mapping[str, object], graph: Graph | None = None) -> Search:
    """Return a study's search. The options that are left out take defaults that suit the data."""
    defaults = {name: value for name, value in study.source.queue_defaults().items() if name in QUEUE_OPTIONS}
    options = build_options(BottleneckOptions, keywords, window_s=study.interval_s, **defaults)
    if study.is_feed and options.model == "spread":
        with_trips(study.state, "The spread model follows")
        raise TooLittleDataError("The spread model follows the paths of vehicles, so run `tbi use gps` first.")
    scale = scale_of(study, options.probe_share, options.value_of_time)
    kind = SpreadSearch if options.model == "spread" else SpillbackSearch
    options = replace(options, probe_share=scale.probe_share)
    return kind(study, options, scale, graph if options.engine == "cypher" else None)
