"""One step's hot nodes and regions as rows, with the user's own ids."""

import numpy as np

from tbi_graph.analyses.hotspots.fields import Junction, NodeRow, RegionRow
from tbi_graph.analyses.hotspots.regions import Region, pattern_of
from tbi_graph.analyses.hotspots.weights import Forecast
from tbi_graph.arrays import Floats, Ints, starts_of
from tbi_graph.network.model import Network
from tbi_graph.runs.wording.places import name_of
from tbi_graph.traffic.periods import format_instant


class HotspotTables:
    """Makes the rows of each step. It names a node after the roads that meet there."""

    def __init__(self, network: Network, timezone: str) -> None:
        nodes = network.nodes
        self._network = network
        self._timezone = timezone
        self._edges_by_head = np.argsort(nodes.head, kind="stable")
        self._first_edge = starts_of(nodes.head, len(nodes.x))
        lon, lat = network.plane.unproject(nodes.x, nodes.y)
        self._lon = lon.round(7)
        self._lat = lat.round(7)

    def nodes(self, forecast: Forecast, hot: Ints, regions: list[Region], k: int | None) -> list[NodeRow]:
        """Return the k heaviest nodes, or with no k the hot ones, heaviest first."""
        listed = heaviest(forecast.weight, k) if k else hot[np.argsort(-forecast.weight[hot], kind="stable")]
        hot_nodes = set(hot.tolist())
        region_id = {node: f"R{region.number}" for region in regions for node in region.node_history[-1]}
        return [
            {
                "rank": rank,
                **self._junction(node),
                "weight": round(float(forecast.weight[node]), 3),
                "vehicles": int(forecast.vehicles[node]),
                "hot": node in hot_nodes,
                "region_id": region_id.get(node),
                "edge_ids": self._network.edge_id[self._edges_into(node)].tolist(),
            }
            for rank, node in enumerate(listed.tolist(), 1)
        ]

    def regions(self, forecast: Forecast, regions: list[Region]) -> list[RegionRow]:
        """Return the regions, heaviest first."""
        rows = [self._region(region, forecast) for region in regions]
        return sorted(rows, key=lambda row: -row["weight"])

    def _edges_into(self, node: int) -> Ints:
        return self._edges_by_head[self._first_edge[node] : self._first_edge[node + 1]]

    def _junction(self, node: int) -> Junction:
        names = sorted({name_of(self._network, edge) for edge in self._edges_into(node)} - {""})
        return {
            "node_id": self._network.nodes.node_id[node],
            "name": " & ".join(names[:2]),
            "lon": float(self._lon[node]),
            "lat": float(self._lat[node]),
        }

    def _region(self, region: Region, forecast: Forecast) -> RegionRow:
        nodes = np.array(sorted(region.node_history[-1]))
        entering = np.concatenate([self._edges_into(node) for node in nodes])
        inside = entering[np.isin(self._network.nodes.tail[entering], nodes)]
        same_vehicles = region.same_vehicles
        return {
            "region_id": f"R{region.number}",
            **self._junction(int(nodes[forecast.weight[nodes].argmax()])),
            "weight": round(float(forecast.weight[nodes].sum()), 3),
            "vehicles": len(region.vehicle_history[-1]),
            "pattern": pattern_of(region.node_history),
            "same_vehicles": None if same_vehicles is None else round(same_vehicles, 2),
            "since": format_instant(region.since_s * 1000, self._timezone),
            "node_ids": self._network.nodes.node_id[nodes].tolist(),
            "edge_ids": self._network.edge_id[inside if len(inside) else entering].tolist(),
        }


def heaviest(weight: Floats | Ints, k: int) -> Ints:
    """Return the k nodes of most weight, of those that have any."""
    weighted = np.flatnonzero(weight > 0)
    return weighted[np.argsort(-weight[weighted], kind="stable")[:k]]
