"""The LP of a core: choose the flows on some links between its sensors so that their highest load is least."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from colgen.lifetime.gathering.graph import Graph
from colgen.lifetime.gathering.interior import InteriorPoint
from pricing.support.deadline import Deadline


class ProgramParams(NamedTuple):
    cycle_cost: float = 1e-10  # of the first flows, as a share of the objective; without it mains cycles grow for ever
    spread: float = 0.3  # of a sensor's bits, over all its links at the start
    headroom: float = 1.5  # the objective at the start, as a multiple of the highest load


PARAMS = ProgramParams()


class CoreProgram:
    """The other sensors keep their part of `flow`, in which no bits leave the core but to a sink.

    The rows conserve each sensor's bits, and then limit each battery. The columns are the links, the batteries' slacks
    and the highest load. Bits are scaled to a mean supply of 1, and loads to those of `flow`.
    """

    def __init__(self, graph: Graph, flow: np.ndarray, core: np.ndarray, links: np.ndarray) -> None:
        self._graph, self.links = graph, np.flatnonzero(links)
        self._outside = np.where(core[graph.sender], 0, flow)
        self._limited = limited = np.flatnonzero(core & (graph.per_battery > 0))
        supply, self._load = (graph.rate + graph.inflow(self._outside))[core], graph.load(flow).max()
        self._bits = supply.mean() or 1.0
        rhs = np.concatenate([supply / self._bits, -graph.load(self._outside)[limited] / self._load])
        matrix = self._constraints(np.flatnonzero(core))

        sender = graph.sender[self.links]
        even = (np.bincount(graph.sender, flow, graph.sensors) + self._bits)[sender] / np.bincount(sender)[sender]
        # A dear link starts with no more bits than its sender can afford.
        dearness = graph.cost[self.links] * graph.per_battery[sender] * np.bincount(sender)[sender] / self._load
        x = (flow[self.links] + PARAMS.spread / (1 / even + dearness)) / self._bits
        loads = (matrix[:, : len(x)] @ x - rhs)[len(supply) :]
        cost = np.concatenate([PARAMS.cycle_cost / x.sum() * np.ones(len(x)), np.zeros(len(limited)), [1]])
        highest = PARAMS.headroom * loads.max()
        self._start = np.concatenate([x, highest - loads, [highest]])
        self._method = InteriorPoint(matrix, rhs, cost, self._start)
        self.error = np.inf

    def _constraints(self, core: np.ndarray) -> csc_array:
        graph, limited, links = self._graph, self._limited, self.links
        flow_row, battery_row = np.full((2, graph.sensors + 1), -1)
        flow_row[core], battery_row[limited] = np.arange(len(core)), len(core) + np.arange(len(limited))
        sender, receiver, own = graph.sender[links], graph.receiver[links], np.arange(len(links))
        scale = np.append(graph.per_battery, 0) * (self._bits / self._load)
        slacks, last = len(links) + np.arange(len(limited)), len(links) + len(limited)
        blocks: list[tuple[np.ndarray, np.ndarray | int, np.ndarray | float]] = [
            (flow_row[sender], own, 1.0),
            (flow_row[receiver], own, -1.0),
            (battery_row[sender], own, graph.cost[links] * scale[sender]),
            (battery_row[receiver], own, graph.receiving[links] * scale[receiver]),
            (battery_row[limited], slacks, 1.0),
            (battery_row[limited], last, -1.0),
        ]
        rows, columns, entries = map(np.concatenate, zip(*(np.broadcast_arrays(*b) for b in blocks), strict=True))
        kept = (rows >= 0) & (entries != 0)
        return csc_array((entries[kept], (rows[kept], columns[kept])), shape=(len(core) + len(limited), last + 1))

    def advance(self, error: float, deadline: Deadline) -> bool:
        """Take interior steps until the error is this small. False if they can go no further."""
        method, going = self._method, True
        while going and method.error > error and not deadline.expired():
            going = method.step()
        self.error = method.error
        return going

    def flows(self) -> list[np.ndarray]:
        """Rough flows on all the links: without those that seem to tend to zero, and with them."""
        x, count = self._method.x, len(self.links)
        vanishing = x / self._start < self._method.reduced * self._start * len(x)
        flows = [self._outside.copy(), self._outside.copy()]
        flows[0][self.links], flows[1][self.links] = np.where(vanishing, 0, x)[:count], x[:count]
        for flow in flows:
            flow[self.links] *= self._bits
        return flows

    def prices(self) -> np.ndarray:
        prices, limited = np.zeros(self._graph.sensors), self._limited
        prices[limited] = np.maximum(-self._method.duals[-len(limited) :], 0) * self._graph.per_battery[limited]
        return prices / (self._method.x[-1] * self._load)
