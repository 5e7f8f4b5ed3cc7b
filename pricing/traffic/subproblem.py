"""What the subproblems with traffic share: their presolve, their searcher and their check."""

from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from pricing.columns import Columns, join_columns
from pricing.configurations import Configurations, keep_rules, valid_columns
from pricing.cover.heuristic.local_search import Heuristic
from pricing.cover.moves.state import ASLEEP, WORK
from pricing.cover.subproblem import OptionStage, choices_of, options_of
from pricing.loads import Loads, Sweep
from pricing.presolve import without_dominated_options, without_implied_demands, without_repeated_demands
from pricing.problem import Problem
from pricing.subproblem import NO_PENALTY, ExactStage
from pricing.support.random_numbers import new_rng
from pricing.support.sparse import INDEX, Lists, as_lists, empty_lists, starts
from pricing.traffic.costs import TrafficCosts
from pricing.traffic.delivery import new_router
from pricing.traffic.flows import Flows, account, flow_columns, packed, unpacked
from pricing.traffic.graph import NO_LINK, Graph, new_graph
from pricing.traffic.paths import least_costs, new_paths
from pricing.traffic.slots import count_bits, sweep_traffic, walk_traffic

if TYPE_CHECKING:
    from pricing.milp.solvers import Solvers

LINK_WORK = 20  # of a pass over the links in NumPy
TIE_BREAK = 1e-200  # added to every price, so that fewer and shorter hops win where nothing is priced


class WithTraffic:
    """A column is a configuration with its flows. A subclass brings the exact stages."""

    has_small_columns = False

    def __init__(self, problem: Problem, costs: TrafficCosts, seed: int = 0) -> None:
        self.problem, self.costs, self.seed = problem, costs, seed

    def within(self, problem: Problem) -> Self:
        return type(self)(problem, self.costs, self.seed)

    @cached_property
    def presolved(self) -> Problem:
        """An option that draws less power is sure to cost less only if it produces no more bits."""
        problem, rate = without_implied_demands(without_repeated_demands(self.problem)), self.costs.rate
        order = np.lexsort((-rate, problem.power, problem.sensor))
        falls = (np.diff(rate[order]) < 0) & (np.diff(problem.sensor[order]) == 0)
        return problem if falls.any() else without_dominated_options(problem)

    @cached_property
    def graph(self) -> Graph:
        return new_graph(self.presolved, self.costs)

    @cached_property
    def graph_link(self) -> np.ndarray:
        """For each of the network's links, its number in the graph, or NO_LINK."""
        numbers = np.full(len(self.costs.links.cost), NO_LINK, np.int32)
        numbers[self.graph.number] = np.arange(len(self.graph.number))
        return numbers

    @property
    def size(self) -> int:
        return len(self.presolved.senses.items) + len(self.graph.sender)

    def searcher(self, stream: int) -> "TrafficSearcher":
        return TrafficSearcher(self, stream)

    def exact_stages(self, solvers: "Solvers", threads: int) -> list[ExactStage]:
        raise NotImplementedError

    def cover_stage(self, threads: int) -> ExactStage:
        """The built-in search, with each option's bits at their least cost. It may prove less than a round needs."""
        from pricing.cover.exact.branch_and_cut import Search
        from pricing.cover.exact.model import Model

        searcher = self.searcher(0)
        search = Search(Model(self.presolved, searcher.heuristic.nested), threads)
        return OptionStage(search, lambda prices: least_costs(self.presolved, self.graph, prices), searcher.linked)

    def valid(self, columns: Columns) -> np.ndarray:
        flows = unpacked(columns.payload)
        return valid_columns(self.problem, flows.options) & account(self.problem, self.costs, flows)[1]

    def columns(self, payload: Lists) -> Columns:
        return flow_columns(self.problem, self.costs, unpacked(payload))


class TrafficSearcher:
    def __init__(self, subproblem: WithTraffic, stream: int) -> None:
        self._subproblem, self._problem, self._graph = subproblem, subproblem.presolved, subproblem.graph
        self.heuristic, self._paths = Heuristic(self._problem, subproblem.seed, stream), new_paths(self._graph)
        self._router = new_router(self._problem, self._graph, self.heuristic.nested, new_rng(subproblem.seed, stream))

    @property
    def work(self) -> int:
        return int(self._router.state.counts[WORK]) + self.heuristic.work

    def improve(
        self, prices: np.ndarray, origins: Lists, moves: int, penalty: np.ndarray = NO_PENALTY, temperature: float = 0.0
    ) -> Columns:
        slots = self._as_slots(unpacked(origins), prices)
        walk_traffic(self._router, self._paths, slots, prices + TIE_BREAK, moves, penalty, temperature)
        return self.to_columns(self._keeping_rules(slots))

    def linked(self, configurations: Configurations, prices: np.ndarray) -> Columns:
        """With the cheapest routes, or with heads that are chosen greedily."""
        nothing = empty_lists(len(configurations.start) - 1)
        return self.improve(prices, packed(Flows(configurations, nothing, np.zeros(0), nothing)), 0)

    def build(self, costs: np.ndarray, prices: np.ndarray, count: int) -> Columns:
        return self.linked(as_lists(self.heuristic.cheap_columns(costs, count)), prices)

    def thinned(self, columns: Columns, prices: np.ndarray, tie_break: np.ndarray) -> Columns:
        lean = self.improve(prices + tie_break, columns.payload, 0)
        if lean.size != columns.size:
            return columns
        cheap = lean.costs(prices) <= columns.costs(prices) * (1 + 1e-12)
        return join_columns(lean.select(np.flatnonzero(cheap)), columns.select(np.flatnonzero(~cheap)))

    def to_slots(self, origins: Lists, prices: np.ndarray) -> np.ndarray:
        slots = self._as_slots(unpacked(origins), prices)
        choices, links = np.hsplit(slots, 2)
        rough = slots[unlinked := ((choices != ASLEEP) & (links == NO_LINK)).any(axis=1)]
        walk_traffic(self._router, self._paths, rough, prices + TIE_BREAK, 0, NO_PENALTY, 0.0)
        slots[unlinked] = rough
        return self._keeping_rules(slots)

    def to_columns(self, slots: np.ndarray) -> Columns:
        choices, links = np.hsplit(slots, 2)
        options = options_of(choices)
        bits, is_head = np.empty(len(options.items)), np.empty(len(options.items), bool)
        count_bits(self._router, slots, bits, is_head)
        heads = Lists(starts(is_head)[options.start], self._problem.sensor[options.items[is_head]].astype(INDEX))
        used = Lists(options.start, self._graph.number[links[choices != ASLEEP]])
        return flow_columns(self._subproblem.problem, self._subproblem.costs, Flows(options, used, bits, heads))

    def sweep(self, slots: np.ndarray, order: np.ndarray, loads: Loads, sweep: Sweep) -> None:
        sweep_traffic(self._router, slots, order, loads, sweep)

    def _keeping_rules(self, slots: np.ndarray) -> np.ndarray:
        """A sensor that was woken to be a head may have broken one."""
        problem = self._problem
        return slots[keep_rules(problem, options_of(slots[:, : problem.sensors]))] if len(problem.rules.need) else slots

    def _as_slots(self, flows: Flows, prices: np.ndarray) -> np.ndarray:
        """Each with a valid cover. It keeps one link for each sensor, unless the cover has changed."""
        problem, graph = self._problem, self._graph
        covers, whole = flows.options, valid_columns(problem, flows.options)
        if not whole.all():
            covers, origin = self.heuristic.mended(covers, least_costs(problem, graph, prices))
            self._router.state.counts[WORK] += LINK_WORK * len(graph.sender)
        else:
            origin = np.arange(len(whole))
        links = np.full((len(whole), problem.sensors), NO_LINK, np.int32)
        link, owner = self._subproblem.graph_link[flows.links.items], flows.links.owners()
        kept = (link != NO_LINK) & whole[owner]
        links[owner[kept], graph.sender[link[kept]]] = link[kept]
        links[self._with_cycles(links)] = NO_LINK
        return np.hstack([choices_of(problem, covers), links[origin]])

    def _with_cycles(self, links: np.ndarray) -> np.ndarray:
        """The rows whose links go round in a circle, as those of split flows may."""
        slot, sensor = np.nonzero(links != NO_LINK)
        for _ in range(links.shape[1]):
            sensor = self._graph.receiver[links[slot, sensor]]
            going = sensor < links.shape[1]
            going[going] = links[slot[going], sensor[going]] != NO_LINK
            if not len(slot := slot[going]):
                break
            sensor = sensor[going]
        return slot
