"""The data dictionary: the tables of each analysis, and the type and meaning of every column."""

from tbi_graph.analyses.bottlenecks import fields as bottlenecks
from tbi_graph.analyses.cascades import fields as cascades
from tbi_graph.analyses.hotspots import fields as hotspots
from tbi_graph.analyses.patterns import fields as patterns
from tbi_graph.exports.schema import TableSpec

__all__ = ["STORED_KINDS", "TABLES", "TableSpec"]

_STORED = {
    "bottlenecks": [bottlenecks.BOTTLENECKS],
    "patterns": patterns.ALL,
    "cascades": cascades.ALL,
    "hotspots": hotspots.ALL,
}
_UNSTORED = {
    "compare": [bottlenecks.METHODS, bottlenecks.SWEEPS],
    "explain": [bottlenecks.TIMELINE],
    "before-after": [bottlenecks.CHANGES],
    "hotspot-evaluation": [hotspots.EVALUATION],
}
STORED_KINDS = tuple(_STORED)
TABLES = {kind: {spec.name: spec for spec in specs} for kind, specs in (_STORED | _UNSTORED).items()}
