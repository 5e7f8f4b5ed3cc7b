"""The links from which parents are chosen, and the network that has only the chosen ones.

Hops are limited by levels. Each sensor has one, from 1 up to the limit, and sends only to lower levels.
"""

import math

import msgspec
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from colgen.advice.routes import PricedLinks, priced_links
from colgen.network.compiled import Network
from colgen.network.graphs import for_csgraph
from colgen.network.instance import Instance
from colgen.network.radio import links_to_sensors, links_to_sinks
from colgen.network.traffic import attempts_on

HOPS_WITH_HEADS = 2


class Candidates:
    """Arrays are by link. Sinks are numbered after the sensors, and a choice of links is an array of flags."""

    def __init__(self, network: Network, living: np.ndarray, most_hops: int | None, rng: np.random.Generator) -> None:
        """The links among the `living` sensors that lie on some path of at most so many hops."""
        self.instance, self.sensors = network.instance, network.problem.sensors
        self.has_heads = bool(network.costs and network.costs.clustered)
        self.most_hops = min(most_hops or math.inf, HOPS_WITH_HEADS if self.has_heads else self.sensors)
        self.sender, self.receiver, self.sending, self.receiving = _links(network, living)
        self.hops = self._distances(np.ones(len(self.sender)))  # the fewest, by node
        kept = self.hops[self.receiver] < self.most_hops
        self.sender, self.receiver = self.sender[kept], self.receiver[kept]
        self.sending, self.receiving = self.sending[kept], self.receiving[kept]
        effort = self.sending + self.receiving
        effort = effort + (1e-3 * np.median(effort[effort > 0]) if effort.any() else 1.0)
        # Chance breaks ties, or else all the sensors of a neighbourhood would prefer the same parent.
        self._way = effort * rng.uniform(1, 1.5, len(effort)) + self._distances(effort)[self.receiver]

    def ranks(self, use: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        """Each link's rank among its sender's, from 0: by use, then by the cost of its way. Infinite if not `among`."""
        among, rank = np.broadcast_to(among, use.shape), np.empty(len(use))
        order = np.lexsort((self._way, -use, ~among, self.sender))
        rank[order] = np.arange(len(order)) - self.sender[order].searchsorted(self.sender[order])
        return np.where(among, rank, np.inf)

    def downhill(self, wanted: np.ndarray, use: np.ndarray) -> np.ndarray:
        """The links that lead to a lower level, with levels near the `wanted` ones that leave each sensor a way."""
        level = np.where(self.hops <= self.most_hops, np.maximum(self.hops, wanted).clip(max=self.most_hops), 0)
        level[self.sensors :], order = 0, np.lexsort((self._way, -use))
        for height in range(int(level.max()), 1, -1):
            able = order[(level[self.sender[order]] == height) & (self.hops[self.receiver[order]] < height)]
            parents = self.receiver[able[np.unique(self.sender[able], return_index=True)[1]]]
            level[parents] = np.minimum(level[parents], height - 1)
        return level[self.receiver] < level[self.sender]

    def tree(self, use: np.ndarray, among: np.ndarray) -> np.ndarray:
        """A link for each sensor, on a way to a sink. It is the sensor's most used, unless that leads astray."""
        rank = self.ranks(use, among)
        length = (rank > 0) + 1e-3 * (1 + rank)
        distance = self._distances(length)
        return self.ranks(-(length + distance[self.receiver]), among) == 0

    def network(self, chosen: np.ndarray) -> Instance:
        """The network with only these links. Their one-way retries cost what the real ones do, with no way back."""
        instance, ends = self.instance, (self.sender[chosen], self.receiver[chosen])
        ids = np.array([*instance.arrays.sensor_ids, *instance.arrays.sink_ids], object)
        columns, traffic = [ids[end].tolist() for end in ends], instance.traffic
        if traffic and traffic.retries:
            columns.append((1 / attempts_on(instance, *ends)).tolist())
            traffic = msgspec.structs.replace(traffic, retries="one-way")
        return instance.replace(links=list(zip(*columns, strict=True)), delivery=(), traffic=traffic)

    def _distances(self, length: np.ndarray) -> np.ndarray:
        """By node, to the nearest sink."""
        nodes, kept = self.sensors + len(self.instance.sinks), length < np.inf
        backwards = csr_array((length[kept], (self.receiver[kept], self.sender[kept])), shape=(nodes, nodes))
        return dijkstra(for_csgraph(backwards), indices=np.arange(self.sensors, nodes), min_only=True)


def _links(network: Network, living: np.ndarray) -> PricedLinks:
    """A link to a sensor is left out if its sender reaches a sink as cheaply."""
    instance, sensors = network.instance, network.problem.sensors
    may_relay = (links_to_sinks(instance).sizes() == 0) | bool(instance.traffic or instance.active_sinks)
    links = priced_links(instance, links_to_sensors(instance, living & may_relay))
    direct = np.inf if instance.active_sinks else links.cheapest_to_sink(sensors)[links.sender]
    to_sink = links.receiver >= sensors
    useful = to_sink | ((links.sending < direct) & living[links.receiver * ~to_sink])
    return links.where(useful & living[links.sender])
