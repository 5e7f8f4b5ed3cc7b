"""The subproblem of heads: a column is a cover whose sensors send to a sink, straight or through a head."""

from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from pricing.columns import NO_COLUMNS, Columns
from pricing.cover.moves.state import WORK
from pricing.heads.branching import MOST_SENSORS, Location, cheapest_heads, to_location
from pricing.heads.hops import Clustering, Facilities, within_two_hops
from pricing.heads.swaps import swap_heads
from pricing.presolve import has_one_cover
from pricing.problem import Problem
from pricing.subproblem import NO_PENALTY, ExactStage, Offer
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists
from pricing.traffic.flows import Flows, flow_columns, unpacked
from pricing.traffic.subproblem import TrafficSearcher, WithTraffic

if TYPE_CHECKING:
    from pricing.milp.solvers import Solvers

KICKS = 2  # after a descent, so many times one sensor is forced to change, and the descent goes on
MOST_SWAPPED = 400  # sensors. A swap reads them all, whereas a general move does not
COLUMN_WORK = 100_000  # in Python


class Heads(WithTraffic):
    def within(self, problem: Problem) -> Self:
        return super().within(within_two_hops(problem, self.costs))

    @cached_property
    def clustering(self) -> Clustering:
        return Clustering(self.presolved, self.costs)

    @cached_property
    def only_heads(self) -> bool:
        """Whether there is only one cover, and a dense table of its hops is small enough."""
        return has_one_cover(self.presolved) and self.problem.sensors <= MOST_SENSORS and not self.problem.has_rules

    @property
    def _swaps(self) -> bool:
        return self.only_heads and self.problem.sensors <= MOST_SWAPPED

    @property
    def size(self) -> int:
        return max(super().size, self._swaps * self.problem.sensors**2)

    def searcher(self, stream: int) -> TrafficSearcher:
        return (SwapSearcher if self._swaps else TrafficSearcher)(self, stream)

    def exact_stages(self, solvers: "Solvers", threads: int) -> list[ExactStage]:
        return [BranchingStage(self) if self.only_heads else self.cover_stage(threads), LocationStage(self, solvers)]

    def located(self, prices: np.ndarray) -> tuple[Facilities, np.ndarray, Location]:
        """With the options of the only cover."""
        facilities, options = self.clustering.at(prices), np.flatnonzero(self.presolved.usable)
        return facilities, options, to_location(facilities, options, self.clustering.streams.of_option[options])

    def with_heads(self, facilities: Facilities, options: np.ndarray, *heads: np.ndarray) -> Columns:
        routings = [self.clustering.routed(facilities, options, each) for each in heads]
        return flow_columns(self.problem, self.costs, Flows.of(routings))


class SwapSearcher(TrafficSearcher):
    """The general moves serve its slots, but are too coarse to price a master that is all but optimal."""

    _subproblem: Heads

    def improve(
        self, prices: np.ndarray, origins: Lists, moves: int, penalty: np.ndarray = NO_PENALTY, temperature: float = 0.0
    ) -> Columns:
        heads, sensors, state = unpacked(origins).heads, len(prices), self._router.state
        if not moves or len(origins.start) == 1:
            return super().improve(prices, origins, moves)
        facilities, options, location = self._subproblem.located(prices)
        is_head = np.zeros((len(heads.start) - 1, sensors), bool)
        is_head[heads.owners(), heads.items] = True
        scratch = np.zeros(sensors, np.int64), np.zeros((5, sensors + 1))
        for own in is_head:
            state.counts[WORK] += 2 * sensors * swap_heads(location, own, KICKS, state.rng, *scratch) + COLUMN_WORK
        return self._subproblem.with_heads(facilities, options, *map(np.flatnonzero, np.unique(is_head, axis=0)))


class BranchingStage:
    def __init__(self, heads: Heads) -> None:
        self._heads, self.work = heads, 0.0

    def price(self, prices: np.ndarray, cutoff: float, deadline: Deadline, work_limit: float) -> Offer:
        facilities, options, location = self._heads.located(prices)
        chosen, bound, self.work = cheapest_heads(location, cutoff, deadline, work_limit)
        return Offer(
            NO_COLUMNS if chosen is None else self._heads.with_heads(facilities, options, chosen), "search", bound
        )


class LocationStage:
    """The general solver chooses the cover and its heads."""

    work = 0.0

    def __init__(self, heads: Heads, solvers: "Solvers") -> None:
        self._heads, self._solvers = heads, solvers

    def price(self, prices: np.ndarray, cutoff: float, deadline: Deadline, work_limit: float) -> Offer:
        from pricing.heads.program import cluster_program

        facilities = self._heads.clustering.at(prices)
        allowed = facilities.awake_cost < 2 * cutoff  # dearer options only upset the solver
        program = cluster_program(self._heads.clustering, facilities, allowed)
        answer = self._solvers.minimise_flows(program.model, cutoff, deadline)
        columns = (
            NO_COLUMNS if answer.values is None else self._heads.with_heads(facilities, *program.read(answer.values))
        )
        return Offer(columns, self._solvers.name, facilities.awake_cost[~allowed].min(initial=answer.bound))
