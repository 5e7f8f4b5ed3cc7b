"""The links that a cheapest column may use."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.problem import Problem
from pricing.support.sparse import INDEX, Lists, starts, transpose
from pricing.traffic.costs import TrafficCosts

NO_LINK = -1


class Graph(NamedTuple):
    """The links among usable sensors, but for those that cost their sender as much as its link to a sink.

    All sinks are one node, which comes after the sensors. With clusters, a link leads only to a possible head.
    """

    first: np.ndarray  # sensor s sends on the links from first[s] up to first[s + 1], cheapest first
    sender: np.ndarray
    receiver: np.ndarray
    cost: np.ndarray  # by link: to its sender, for each bit
    receiving: np.ndarray  # likewise to its receiver, which as a head also aggregates the bit
    number: np.ndarray  # by link: its number among all of the network's links
    into: Lists  # node -> links
    to_sink: np.ndarray  # by sensor: a link, or NO_LINK
    rate: np.ndarray  # by option
    aggregate: float
    head_power: float
    clustered: bool

    def weights(self, prices: np.ndarray) -> np.ndarray:
        """What a bit costs on each link."""
        return prices.take(self.sender) * self.cost + np.append(prices, 0).take(self.receiver) * self.receiving


def new_graph(problem: Problem, costs: TrafficCosts) -> Graph:
    links, sensors = costs.links, problem.sensors
    usable = np.bincount(problem.sensor[problem.usable], minlength=sensors) > 0
    receives = np.append(usable & (costs.sink >= 0) if costs.clustered else usable, True)
    ends_at_sink, direct = links.receiver == sensors, np.full(sensors, np.inf)
    direct[links.sender[ends_at_sink]] = links.cost[ends_at_sink]
    needed = ends_at_sink | (links.cost < direct[links.sender])
    kept = np.flatnonzero(needed & usable[links.sender] & receives[links.receiver])
    first = starts(np.bincount(links.sender[kept], minlength=sensors))
    for low, high in pairwise(first.tolist()):  # far quicker than one sort by two keys
        own = kept[low:high]
        own[:] = own[links.cost[own].argsort(kind="stable")]
    sender, receiver, to_sink = links.sender[kept], links.receiver[kept], np.full(sensors, NO_LINK)
    into = transpose(Lists(np.arange(len(kept) + 1), receiver), sensors + 1)
    to_sink[sender[into.of(sensors)]] = into.of(sensors)
    receiving = links.receiving[kept] + costs.aggregate * (receiver < sensors)
    links_kept = first, sender, receiver, links.cost[kept], receiving, kept.astype(INDEX), into, to_sink
    return Graph(*links_kept, costs.rate, costs.aggregate, float(costs.head_power), costs.clustered)
