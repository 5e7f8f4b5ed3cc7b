"""The subproblem of a network without traffic: a column is a connected cover, and its payload is its options."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pricing.columns import Columns
from pricing.configurations import Configurations, to_columns, valid_columns
from pricing.cover.exact.bitsets import Enumeration, suits_bitsets
from pricing.cover.heuristic.local_search import Heuristic
from pricing.cover.moves.state import ASLEEP
from pricing.cover.moves.sweep import sweep_covers
from pricing.cover.pricer import Pricer
from pricing.loads import Loads, Sweep
from pricing.presolve import without_dominated, without_repeated_demands
from pricing.problem import Problem
from pricing.subproblem import NO_PENALTY, ExactStage, Offer, Searcher
from pricing.support.deadline import Deadline
from pricing.support.sparse import INDEX, Lists, as_lists, empty_lists, joined, select, starts, totals

if TYPE_CHECKING:  # an easy case loads none of these
    from pricing.cover.exact.model import Model
    from pricing.milp.solvers import Solvers

MOST_THINNED = 8  # of an exact stage's columns: its last, which are its best
THINNING_MOVES = 3


class Covers:
    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self.problem, self.seed = problem, seed

    def within(self, problem: Problem) -> "Covers":
        return Covers(problem, self.seed)

    @cached_property
    def presolved(self) -> Problem:
        problem = self.problem
        return without_dominated(without_repeated_demands(problem) if problem.demands > problem.sensors else problem)

    @cached_property
    def heuristic(self) -> Heuristic:
        """That of the first stream, which the caller's thread may use for anything."""
        return Heuristic(self.presolved, self.seed)

    @cached_property
    def model(self) -> "Model":
        from pricing.cover.exact.model import Model

        return Model(self.presolved, self.heuristic.nested)

    @cached_property
    def has_small_columns(self) -> bool:
        return suits_bitsets(self.presolved)

    @property
    def size(self) -> int:
        return len(self.presolved.senses.items) + len(self.presolved.hears.items)

    def costs(self, prices: np.ndarray) -> np.ndarray:
        """By option."""
        return self.problem.power * prices.take(self.problem.sensor)

    def searcher(self, stream: int) -> Searcher:
        heuristic = Heuristic(self.presolved, self.seed, stream) if stream else self.heuristic
        return CoverSearcher(self, heuristic, stream)

    def exact_stages(self, solvers: "Solvers", threads: int) -> list[ExactStage]:
        from pricing.cover.exact.branch_and_cut import Search
        from pricing.cover.exact.solver_pricer import SolverPricer

        search = None if self.has_small_columns else Search(self.model, threads)
        return [self.stage(search or Enumeration(self.presolved)), self.stage(SolverPricer(self.model, solvers))]

    def stage_apart(self) -> ExactStage:
        """A built-in search that shares nothing with the others, so that it may run on another thread."""
        from pricing.cover.exact.branch_and_cut import Search
        from pricing.cover.exact.model import Model

        return self.stage(Search(Model(self.presolved, self.heuristic.nested)))

    def stage(self, pricer: Pricer) -> ExactStage:
        return OptionStage(pricer, self.costs, lambda found, _: self.columns(found))

    def valid(self, columns: Columns) -> np.ndarray:
        return valid_columns(self.problem, columns.payload)

    def columns(self, payload: Lists) -> Columns:
        return to_columns(self.problem, payload)


class OptionStage:
    """An exact stage from a pricer of configurations. No column may cost less than the `costs` of its options."""

    def __init__(
        self,
        pricer: Pricer,
        costs: Callable[[np.ndarray], np.ndarray],
        to_columns: Callable[[Configurations, np.ndarray], Columns],
    ) -> None:
        self._pricer, self._costs, self._to_columns, self.work = pricer, costs, to_columns, 0.0

    def price(self, prices: np.ndarray, cutoff: float, deadline: Deadline, work_limit: float) -> Offer:
        found, cheapest, self.work = self._pricer.price(self._costs(prices), cutoff, deadline, work_limit)
        return Offer(self._to_columns(found, prices), self._pricer.name, cheapest)


class CoverSearcher:
    """A slot is a row of each sensor's choice."""

    def __init__(self, covers: Covers, heuristic: Heuristic, stream: int) -> None:
        self._covers, self._heuristic, self._problem = covers, heuristic, heuristic.problem
        self._improver = Enumeration(self._problem, covers.seed, stream) if covers.has_small_columns else heuristic

    @property
    def work(self) -> int:
        return self._improver.work

    def improve(
        self, prices: np.ndarray, origins: Lists, moves: int, penalty: np.ndarray = NO_PENALTY, temperature: float = 0.0
    ) -> Columns:
        self._improver.set_costs(self._covers.costs(prices))
        return self._covers.columns(self._improver.improve(origins, moves, penalty, temperature))

    def build(self, costs: np.ndarray, prices: np.ndarray, count: int) -> Columns:
        return self._covers.columns(as_lists(self._heuristic.cheap_columns(costs, count)))

    def thinned(self, columns: Columns, prices: np.ndarray, tie_break: np.ndarray) -> Columns:
        problem, true_costs = self._problem, self._covers.costs(prices)
        costs, thinned = self._covers.costs(prices + tie_break), [empty_lists(0)]
        for i in range(columns.size)[-MOST_THINNED:]:
            column, limit = columns.payload.of(i), np.full(problem.sensors, -1.0)
            limit[problem.sensor[column]] = problem.power[column]
            self._heuristic.set_costs(np.where(problem.power <= limit[problem.sensor], costs, np.inf))
            lean = self._heuristic.improve(as_lists([column[prices[problem.sensor[column]] > 0]] * 2), THINNING_MOVES)
            cheap = totals(lean, true_costs) <= true_costs[column].sum() * (1 + 1e-12)
            thinned.append(select(lean, np.flatnonzero(cheap)) if cheap.any() else as_lists([column]))
        return self._covers.columns(joined(thinned))

    def to_slots(self, origins: Lists, prices: np.ndarray) -> np.ndarray:
        return choices_of(self._problem, self._heuristic.mended(origins, self._covers.costs(prices))[0])

    def to_columns(self, slots: np.ndarray) -> Columns:
        return self._covers.columns(options_of(slots))

    def sweep(self, slots: np.ndarray, order: np.ndarray, loads: Loads, sweep: Sweep) -> None:
        sweep_covers(self._heuristic.workspace.mover, slots, order, loads, sweep)


def choices_of(problem: Problem, configurations: Configurations) -> np.ndarray:
    """By configuration and sensor: its option, or ASLEEP."""
    choices = np.full((len(configurations.start) - 1, problem.sensors), ASLEEP, np.int32)
    choices[configurations.owners(), problem.sensor[configurations.items]] = configurations.items
    return choices


def options_of(choices: np.ndarray) -> Configurations:
    awake = choices != ASLEEP
    return Lists(starts(awake.sum(axis=1)), choices[awake].astype(INDEX))
