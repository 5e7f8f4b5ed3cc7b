"""What a bit costs on its way to a sink, under prices."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from colgen.checking.lifetime.flows import priced_links
from colgen.checking.lifetime.prices import Prices
from colgen.checking.scene import Scene
from colgen.network.graphs import for_csgraph


class Routes(NamedTuple):
    """The links among the sensors, with what a bit costs at both ends. The receiver `sensors` is any sink."""

    sensors: int
    sender: np.ndarray
    receiver: np.ndarray
    cost: np.ndarray

    def distances(self, passable: np.ndarray | None = None) -> np.ndarray:
        """The cost of each sensor's cheapest path of passable sensors, and last a sink's 0."""
        kept = slice(None) if passable is None else passable[self.sender]
        backwards = csr_array(
            (self.cost[kept], (self.receiver[kept], self.sender[kept])), shape=(self.sensors + 1,) * 2
        )
        return dijkstra(for_csgraph(backwards), indices=self.sensors)

    def direct(self) -> np.ndarray:
        """The cost of each sensor's best link to a sink, which is infinite if it has none."""
        cost, to_sink = np.full(self.sensors, np.inf), self.receiver == self.sensors
        np.minimum.at(cost, self.sender[to_sink], self.cost[to_sink])
        return cost

    def detours(self, kept: np.ndarray, as_sinks: np.ndarray, distance: np.ndarray) -> "Routes":
        """Among the `kept` sensors, with what each link adds to the `distance` of a bit that takes it."""
        position = np.full(self.sensors + 1, -1)
        position[kept] = np.arange(len(kept))
        ends = np.where(np.append(as_sinks, True), len(kept), position)
        links = (position[self.sender] >= 0) & (ends[self.receiver] >= 0)
        sender, receiver = self.sender[links], self.receiver[links]
        added = np.maximum(self.cost[links] + distance[receiver] - distance[sender], 0)
        return _without_needless(Routes(len(kept), position[sender], ends[receiver], added))


def routes_of(scene: Scene, prices: Prices) -> Routes | None:
    """Sensors go by their position among the living. With clusters, a receiver is a head and pays to aggregate."""
    if (traffic := scene.instance.traffic) is None:
        return None
    links, count = priced_links(scene, traffic, prices.living), len(prices.living)
    sender, receiver = np.searchsorted(prices.living, links.sender), np.searchsorted(prices.living, links.receiver)
    price = np.append(prices.of[prices.living], 0.0)
    taking = links.receiving + (traffic.clusters.aggregate if traffic.clusters else 0.0)
    return _without_needless(Routes(count, sender, receiver, price[sender] * links.cost + price[receiver] * taking))


def _without_needless(routes: Routes) -> Routes:
    """Each sensor keeps its best link to a sink, and the links that cost less."""
    count, sender, receiver, cost = routes
    direct = routes.direct()
    inner, linked = (receiver < count) & (cost < direct[sender]), np.flatnonzero(direct < np.inf)
    return Routes(
        count,
        np.concatenate([sender[inner], linked]),
        np.concatenate([receiver[inner], np.full(len(linked), count)]),
        np.concatenate([cost[inner], direct[linked]]),
    )
