"""The relaxation with traffic: the options' shares of the time, and mean flows that may pass sleeping sensors.

A child's own bits, though, go to its parent, and `Connectivity` keeps that awake.
"""

from typing import NamedTuple

import numpy as np

from colgen.engine.budgets import Budgets
from colgen.lifetime.bounds.first_order import Entries, FirstOrder
from colgen.lifetime.bounds.parents import Arcs, Detours
from colgen.lifetime.bounds.shares import SharesWithTraffic
from pricing.problem import Problem
from pricing.traffic.graph import Graph
from pricing.traffic.paths import distances, least_costs


class FlowParams(NamedTuple):
    usual_streams: float = 5.0  # that a sensor sends while it is awake


PARAMS = FlowParams()


class RoutedShares(SharesWithTraffic):
    """After the load comes a variable for each link, and after the batteries a row that sends each sensor's bits on."""

    most_without_cuts = 6

    def __init__(self, graph: Graph, problem: Problem, budgets: Budgets, unit: float) -> None:
        super().__init__(graph, problem, budgets, unit)
        sensors = problem.sensors
        self._stream, usable = graph.rate[problem.usable].max() or 1.0, np.flatnonzero(problem.usable)
        self._sent, links = len(self.need) + np.arange(sensors), np.arange(len(graph.sender))
        self._entries += self._carrying(links, len(self.upper) + links, np.full(len(links), self._stream))
        self._entries.append(Entries(self._sent[problem.sensor[usable]], usable, -graph.rate[usable] / self._stream))
        self.need = np.append(self.need, np.zeros(sensors))
        self.upper = np.append(self.upper, np.full(len(links), float(sensors)))
        self._link_share = np.where(graph.receiver < sensors, 1 / np.diff(graph.first)[graph.sender], 1.0)
        keys = graph.sender * np.int64(sensors + 1) + graph.receiver
        self._by_key = keys.argsort(kind="stable")
        self._keys = keys[self._by_key]
        self._to_parents = self._links(problem.sends_to.owners(), problem.sends_to.items)

    def usual(self, bound: float) -> np.ndarray:
        usual, problem = super().usual(bound), self._problem
        awake = np.maximum.reduceat(usual[: problem.options], problem.first_option[:-1])
        return np.append(usual, PARAMS.usual_streams * awake[self.graph.sender] * self._link_share)

    def arc_entries(self, arcs: Arcs, variable: np.ndarray) -> list[Entries]:
        sensor = self._problem.sensor
        return self._carrying(
            self._links(sensor[arcs.child], sensor[arcs.parent]), variable, self.graph.rate[arcs.child]
        )

    def detours(self, program: FirstOrder) -> Detours:
        graph = self.graph
        prices = self.prices(program)
        weight, distance = graph.weights(prices), distances(graph, prices)
        added = np.maximum(weight + distance[graph.receiver] - distance[graph.sender], 0)
        return Detours(added[self._to_parents], graph.rate)

    def prices(self, program: FirstOrder) -> np.ndarray:
        """Raised where a link is cheaper than the program believes, as all paths nearby would crowd onto that link."""
        graph, prices = self.graph, super().prices(program)
        per_bit = np.append(program.y[self._sent] / self._stream, 0.0)
        lacking = (per_bit[graph.sender] - per_bit[graph.receiver] - graph.weights(prices)).clip(0)
        ends = graph.cost + graph.receiving
        rise, by_link = np.zeros(len(per_bit)), np.divide(lacking, ends, out=np.zeros(len(ends)), where=ends > 0)
        np.maximum.at(rise, graph.sender, by_link)
        np.maximum.at(rise, graph.receiver, by_link)
        return prices + rise[:-1] * (self._scale > 0)

    def least_costs(self, prices: np.ndarray) -> np.ndarray:
        return least_costs(self._problem, self.graph, prices)

    def _links(self, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        """The graph has every link from a child to a usable sensor. Other pairs get some link, which is never read."""
        keys = sender.astype(np.int64) * (self._problem.sensors + 1) + receiver.astype(np.int64)
        return self._by_key.take(self._keys.searchsorted(keys), mode="clip")

    def _carrying(self, links: np.ndarray, variable: np.ndarray, bits: np.ndarray) -> list[Entries]:
        """Each variable sends so many bits on its link."""
        graph, inner = self.graph, self.graph.receiver[links] < self._problem.sensors
        sender, receiver = graph.sender[links], graph.receiver[links[inner]]
        return [
            Entries(self._sent[sender], variable, bits / self._stream),
            Entries(self._sent[receiver], variable[inner], -bits[inner] / self._stream),
            self.draining(sender, variable, bits * graph.cost[links]),
            self.draining(receiver, variable[inner], bits[inner] * graph.receiving[links[inner]]),
        ]
