"""One step's hot nodes and regions as rows, with the user's own ids."""

from typing import Any

import numpy as np

from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.regions import Region, pattern_of
from tbi_graph.analyses.hotspots.weights import Forecast
from tbi_graph.arrays import Ints, starts_of
from tbi_graph.network.model import Network
from tbi_graph.traffic.periods import format_instant


class Describer:
    """Names nodes after the roads that meet there."""

    def __init__(self, network: Network, options: HotspotOptions, timezone: str) -> None:
        self._network, self._options, self._timezone = network, options, timezone
        self._entering = np.argsort(network.nodes.head, kind="stable")
        self._start = starts_of(network.nodes.head, len(network.nodes.x))
        self._lon, self._lat = (axis.round(7) for axis in network.plane.unproject(network.nodes.x, network.nodes.y))

    def findings(self, forecast: Forecast, hot: Ints, regions: list[Region]) -> dict[str, Any]:
        """The nodes, heaviest first, and the regions."""
        listed = (
            heaviest(forecast.weight, self._options.k)
            if self._options.k
            else hot[np.argsort(-forecast.weight[hot], kind="stable")]
        )
        region_of, is_hot = {node: region.number for region in regions for node in region.shapes[-1]}, set(hot.tolist())
        nodes = [
            {
                "rank": rank,
                **self._place(node),
                "weight": round(float(forecast.weight[node]), 3),
                "vehicles": int(forecast.vehicles[node]),
                "hot": node in is_hot,
                "region_id": f"R{region_of[node]}" if node in region_of else None,
                "edge_ids": self._network.edge_id[self._into(node)].tolist(),
            }
            for rank, node in enumerate(listed.tolist(), 1)
        ]
        return {
            "nodes": nodes,
            "regions": sorted((self._region(region, forecast) for region in regions), key=lambda row: -row["weight"]),
        }

    def _into(self, node: int) -> Ints:
        return self._entering[self._start[node] : self._start[node + 1]]

    def _place(self, node: int) -> dict[str, Any]:
        names = sorted(set(self._network.name[self._into(node)]) - {""})
        return {
            "node_id": self._network.nodes.node_id[node],
            "name": " & ".join(names[:2]),
            "lon": float(self._lon[node]),
            "lat": float(self._lat[node]),
        }

    def _region(self, region: Region, forecast: Forecast) -> dict[str, Any]:
        nodes, same = np.array(sorted(region.shapes[-1])), region.same_vehicles
        edges = np.concatenate([self._into(node) for node in nodes])
        inside = edges[np.isin(self._network.nodes.tail[edges], nodes)]
        return {
            "region_id": f"R{region.number}",
            **self._place(int(nodes[forecast.weight[nodes].argmax()])),
            "weight": round(float(forecast.weight[nodes].sum()), 3),
            "vehicles": len(region.crews[-1]),
            "pattern": pattern_of(region.shapes),
            "same_vehicles": None if same is None else round(same, 2),
            "since": format_instant(region.since_s * 1000, self._timezone),
            "node_ids": self._network.nodes.node_id[nodes].tolist(),
            "edge_ids": self._network.edge_id[inside if len(inside) else edges].tolist(),
        }


def heaviest(weight: np.ndarray, k: int) -> Ints:
    """The k nodes of most weight, of those that have any."""
    some = np.flatnonzero(weight > 0)
    return some[np.argsort(-weight[some], kind="stable")[:k]]
