"""The links of a network in which every role is fixed. A flow is an array of bits beside the links."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from colgen.engine.schedule import Schedule
from colgen.lifetime.gathering.acyclic import cancel_cycles, forward
from colgen.network.graphs import for_csgraph
from pricing.columns import Columns
from pricing.problem import Problem
from pricing.support.sparse import starts
from pricing.traffic.costs import TrafficCosts
from pricing.traffic.flows import Flows, Routed, flow_columns, unpacked

ROUNDING = 1e-11  # as a share of what a sensor sends


class Paths(NamedTuple):
    """The shortest paths to the sinks under some prices."""

    distance: np.ndarray  # by sensor, and 0 for the sink after them
    through: np.ndarray  # by link: its sender's distance if it sent on that link
    tree: np.ndarray  # by link: whether it is its sender's first hop
    cheapest: float  # what the column of these paths costs. No column costs less


class Graph:
    def __init__(
        self, problem: Problem, costs: TrafficCosts, options: np.ndarray, per_battery: np.ndarray, offset: np.ndarray
    ) -> None:
        """The last two give the loads, as `Budgets.loads` does."""
        self._problem, self._costs, self._options = problem, costs, options
        self.sensors = problem.sensors
        self.power, self.rate = problem.power[options], costs.rate[options]
        self.per_battery, self.offset = per_battery, offset

        # Under any prices, a link is useless if its sender reaches a sink as cheaply.
        links, direct = costs.links, np.full(self.sensors, np.inf)
        to_sink = links.receiver == self.sensors
        direct[links.sender[to_sink]] = links.cost[to_sink]
        self._links = np.flatnonzero(to_sink | (links.cost < direct[links.sender]))
        self.sender, self.receiver = links.sender[self._links], links.receiver[self._links]
        self.cost, self.receiving = links.cost[self._links], links.receiving[self._links]
        self.first = starts(np.bincount(self.sender, minlength=self.sensors))
        self._by_receiver = np.argsort(self.receiver, kind="stable")
        first_in = starts(np.bincount(self.receiver, minlength=self.sensors + 1))
        reversed_links = self.cost[self._by_receiver], self.sender[self._by_receiver], first_in
        self._reversed = for_csgraph(csr_array(reversed_links, shape=(self.sensors + 1,) * 2))

    def shortest_paths(self, prices: np.ndarray) -> Paths:
        """`cheapest` is not finite if a sensor has no path."""
        length = prices.take(self.sender) * self.cost + np.append(prices, 0).take(self.receiver) * self.receiving
        self._reversed.data = length[self._by_receiver]  # a stored zero is a link too
        distance, next_hop = dijkstra(self._reversed, indices=self.sensors, return_predecessors=True)
        cheapest = (prices * self.power + self.rate * distance[:-1]).sum() if distance.max() < np.inf else np.inf
        return Paths(distance, length + distance[self.receiver], next_hop[self.sender] == self.receiver, cheapest)

    def least(self, key: np.ndarray, count: int) -> np.ndarray:
        """By link: whether its key is finite, and among the `count` least of its sender's."""
        chosen = key < np.inf
        for sensor in np.flatnonzero(np.bincount(self.sender[chosen]) > count).tolist():
            own = slice(*self.first[sensor : sensor + 2])
            chosen[own][np.argpartition(key[own], count)[count:]] = False
        return chosen

    def downstream(self, flow: np.ndarray, sensors: np.ndarray) -> np.ndarray:
        """By sensor: whether it is one of these, or carries their bits."""
        used = flow > 0
        carrying = csr_array((flow[used], (self.sender[used], self.receiver[used])), shape=(self.sensors + 1,) * 2)
        return dijkstra(for_csgraph(carrying), indices=sensors, unweighted=True, min_only=True)[:-1] < np.inf

    def conserved(self, rough: np.ndarray, rate: np.ndarray | None = None) -> np.ndarray:
        """A flow without cycles that splits at each sensor as a rough one does, for these rates or the true ones.

        It is exact unless the rough one leaves a sensor that has bits no way out: `delivers` tells.
        """
        flow, work = rough.astype(float), np.zeros((4, self.sensors + 1), np.int64)
        cancel_cycles(self.first, self.receiver, flow, work)
        forward(self.first, self.receiver, flow, work[0], np.append(self.rate if rate is None else rate, 0.0))
        return flow

    def mended(self, rough: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """An exact flow from any rough one: if need be, the bits that it strands take the shortest paths."""
        if self.delivers(flow := self.conserved(rough)):
            return flow
        due = (self.rate + self.inflow(rough)) * (1 + ROUNDING)
        stranded = np.maximum(due - np.bincount(self.sender, rough, self.sensors), 0)
        return self.conserved(rough + self.conserved(self.shortest_paths(prices).tree, stranded))

    def delivers(self, flow: np.ndarray) -> bool:
        due = self.rate + self.inflow(flow)
        return bool((np.abs(np.bincount(self.sender, flow, self.sensors) - due) <= ROUNDING * due).all())

    def inflow(self, flow: np.ndarray) -> np.ndarray:
        return np.bincount(self.receiver, flow, self.sensors + 1)[:-1]

    def load(self, flow: np.ndarray) -> np.ndarray:
        """The share of its battery that each sensor spends in a unit of time."""
        sending = np.bincount(self.sender, flow * self.cost, self.sensors)
        return (self.power + sending + self.inflow(flow * self.receiving)) * self.per_battery + self.offset

    def to_columns(self, *flows: np.ndarray) -> Columns:
        routings = [Routed(self._options, self._links[flow > 0], flow[flow > 0]) for flow in flows]
        return flow_columns(self._problem, self._costs, Flows.of(routings))

    def to_schedule(self, flow: np.ndarray) -> Schedule:
        load = self.load(flow).max()
        return Schedule(self.to_columns(flow), np.array([1 / load if load > 0 else 1.0]))

    def links_of(self, columns: Columns) -> np.ndarray:
        """By link: whether any of the columns uses it."""
        used = np.zeros(len(self._costs.links.cost), bool)
        used[unpacked(columns.payload).links.items] = True
        return used[self._links]
