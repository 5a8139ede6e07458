"""Turn blocks into the JSON that page/data.js reads, in both systems of units."""

import json
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Any

from tbi_graph.network.model import Network
from tbi_graph.report.blocks import Chart, Edges
from tbi_graph.runs.wording.units import METRIC, MILES, shown_units


def packed(network: Network, lay_out: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Return what `lay_out` makes, as plain data. It is called for each system of units.

    A value that differs between them becomes `{"in_units": [metric, miles]}`. Each chart is kept once, in `charts`.
    """
    packer = _Packer(network)
    versions = []
    for units in (METRIC, MILES):
        earlier = shown_units.set(units)
        try:
            versions.append(packer.plain(lay_out()))
        finally:
            shown_units.reset(earlier)
    return {**_merged(*versions), "charts": [json.loads(text) for text in packer.charts]}


class _Packer:
    """Makes plain data of blocks, and collects their charts."""

    def __init__(self, network: Network) -> None:
        self._rows = network.rows
        self._numbered: dict[int, tuple[Chart, int]] = {}  # by identity, which holds while the chart is kept here
        self.charts: dict[str, int] = {}

    def plain(self, value: Any) -> Any:
        """Return a block as a dict with its `kind`. Edges go by their rows, without those that the roads now lack."""
        if isinstance(value, Chart):
            return {"kind": "Chart", "name": value.name, "number": self._number(value)}
        if isinstance(value, Edges):
            rows = [self._rows[edge_id] for edge_id in value.edge_ids if edge_id in self._rows]
            return {"kind": "Edges", "rows": rows, "colour": value.colour, "width": value.width}
        if is_dataclass(value):
            return {"kind": type(value).__name__, **self.plain(vars(value))}
        if isinstance(value, Mapping):
            return {name: self.plain(own) for name, own in value.items()}
        if isinstance(value, list | tuple):
            return [self.plain(own) for own in value]
        return value

    def _number(self, chart: Chart) -> int:
        if id(chart) not in self._numbered:
            number = self.charts.setdefault(json.dumps(self.plain(chart.data)), len(self.charts))
            self._numbered[id(chart)] = (chart, number)
        return self._numbered[id(chart)][1]


def _merged(metric: Any, miles: Any) -> Any:
    if metric == miles:
        return metric
    if isinstance(metric, dict) and isinstance(miles, dict) and metric.keys() == miles.keys():
        return {name: _merged(metric[name], miles[name]) for name in metric}
    if isinstance(metric, list) and isinstance(miles, list) and len(metric) == len(miles):
        return list(map(_merged, metric, miles))
    return {"in_units": [metric, miles]}
