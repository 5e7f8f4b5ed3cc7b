"""A master over links. It takes columns apart, so that each sensor may mix their links as it likes."""

from typing import NamedTuple

import numpy as np

from colgen.engine.loop import Solution
from colgen.lifetime.gathering.graph import Graph
from colgen.lifetime.gathering.program import CoreProgram
from pricing.columns import NO_COLUMNS, Columns
from pricing.support.deadline import Deadline


class LinkParams(NamedTuple):
    few_links: int = 40  # each sensor has so many of its cheapest from the start
    first_links: int = 40_000  # or its share of these, if that is more
    lossy: float = 4.0  # only a busy one has links that need more than so many times the attempts of its best
    first_core: int = 150  # sensors, at least
    busy: float = 0.4  # the first core has those with this share of the highest load
    growth: int = 3
    nearly_all: float = 0.6  # a core with a larger share of the sensors takes the rest too
    first_error: float = 0.03
    progress: float = 0.1  # a solve cuts the LP's error to this share
    least_error: float = 1e-10
    restricted: float = 10  # a gap of this many times the LP's error is due to what the LP lacks
    tidy: float = 1e-7  # the share of the lifetime that may go for a flow with fewer links


PARAMS = LinkParams()


def _lossy(graph: Graph, links: np.ndarray, is_busy: np.ndarray) -> np.ndarray:
    """Those of these links that the LP seldom needs. Only retries make one cost its receiver more than another does."""
    sender, receiving, least = graph.sender[links], graph.receiving[links], np.full(graph.sensors, np.inf)
    np.minimum.at(least, sender, receiving)
    return links[(receiving > PARAMS.lossy * least[sender]) & ~is_busy[sender]]


class LinkMaster:
    """Only a core of busy sensors, with all that carry their bits, is in the LP. The others keep the first flow."""

    def __init__(self, graph: Graph, flow: np.ndarray) -> None:
        self._graph, self._first_flow, self._flow = graph, flow, flow
        cheapest = graph.least(graph.cost, max(PARAMS.few_links, PARAMS.first_links // graph.sensors))
        load = graph.load(flow)
        is_busy = load >= PARAMS.busy * load.max()
        cheapest[_lossy(graph, np.flatnonzero(cheapest & (graph.receiving > 0)), is_busy)] = False
        self._held = (flow > 0) | cheapest | (graph.receiver == graph.sensors)
        self._busiest = np.argsort(-load, kind="stable")
        self._choose_core(max(PARAMS.first_core, int(is_busy.sum())))
        self._program: CoreProgram | None = None
        self._prices, self._load = np.zeros(graph.sensors), load.max()
        self._load_at_restart, self._converged, self._exhausted = np.inf, False, False

    def _choose_core(self, busiest: int) -> None:
        self._core, self._busy = self._graph.downstream(self._first_flow, self._busiest[:busiest]), busiest
        self._core |= self._core.mean() > PARAMS.nearly_all

    def _links(self) -> np.ndarray:
        return self._held & self._core[self._graph.sender] & np.append(self._core, True)[self._graph.receiver]

    def add(self, columns: Columns) -> None:
        """The interior point method cannot take in more, so the LP is renewed only once it is what holds us back."""
        if self._program is None:
            return
        graph, program, priced = self._graph, self._program, self._prices > 0
        worth = self._prices[priced] / graph.per_battery[priced]
        cheapest = columns.costs(self._prices).min() + worth @ graph.offset[priced]
        gap = 1 - cheapest / (worth.sum() * self._load) if worth.any() else 1.0
        if gap < PARAMS.restricted * program.error and not self._converged:
            return
        self._held |= graph.links_of(columns)
        more_links = self._links().sum() > len(program.links)
        helped = self._load < self._load_at_restart * (1 - program.error)
        if not self._core.all() and not (more_links and helped):
            self._choose_core(PARAMS.growth * self._busy)
        elif not more_links:
            self._exhausted = self._converged
            return
        self._program, self._load_at_restart, self._converged = None, self._load, False

    def solve(self, deadline: Deadline) -> Solution:
        graph = self._graph
        if self._program is None:
            self._program = CoreProgram(graph, self._first_flow, self._core, self._links())
        program = self._program
        if not self._converged:
            going = program.advance(min(PARAMS.first_error, PARAMS.progress * program.error), deadline)
            self._converged = not going or program.error < PARAMS.least_error
        self._prices = program.prices()
        flows = [graph.mended(rough, self._prices) for rough in program.flows()]
        flows = [flow for flow in flows if graph.delivers(flow)] or [self._flow]
        loads = [graph.load(flow).max() for flow in flows]
        best = 0 if loads[0] <= loads[-1] * (1 + PARAMS.tidy) else -1
        self._flow, self._load = flows[best], loads[best]
        return Solution(graph.to_schedule(self._flow), self._prices, NO_COLUMNS, not self._exhausted and self._load > 0)
