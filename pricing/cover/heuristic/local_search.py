"""Heuristic pricing: greedy covers, improved by local moves."""

from typing import NamedTuple

import numpy as np

from pricing.configurations import ColumnBuffer, Configurations, has_room, new_buffer, put, valid_columns
from pricing.cover.heuristic.greedy import (
    Costs,
    Cover,
    complete,
    derive_costs,
    listed,
    new_costs,
    new_cover,
    start_from,
    support_rules,
    trim,
)
from pricing.cover.heuristic.relays import Paths, connect, new_paths, trim_connected
from pricing.cover.moves.move import Mover, new_mover
from pricing.cover.moves.state import WORK
from pricing.cover.moves.walk import walk
from pricing.ledger import BROKEN, take_work
from pricing.presolve import hops_to_sink, nested_sensors
from pricing.problem import Problem
from pricing.subproblem import NO_PENALTY
from pricing.support.jit import kernel, step
from pricing.support.random_numbers import new_rng
from pricing.support.sparse import as_lists, empty_lists, members


class Workspace(NamedTuple):
    """All that the kernels work on. One thread uses it at a time."""

    costs: Costs
    cover: Cover
    paths: Paths
    buffer: ColumnBuffer
    mover: Mover


class Heuristic:
    """Finds cheap configurations quickly, and proves nothing."""

    def __init__(self, problem: Problem, seed: int = 0, stream: int = 0) -> None:
        self.nested = nested_sensors(problem)
        mover = new_mover(problem, self.nested, new_rng(seed, stream))
        cover = new_cover(problem, self.nested, mover.state.rng, mover.state.ledger)
        paths = new_paths(hops_to_sink(problem, np.ones(problem.sensors, bool)))
        self.problem = problem
        costs = new_costs(problem)._replace(option=mover.state.cost[:-1])
        self.workspace = Workspace(costs, cover, paths, new_buffer(problem, 1024), mover)

    @property
    def work(self) -> int:
        return int(self.workspace.mover.state.counts[WORK])

    def set_costs(self, costs: np.ndarray) -> None:
        """An infinite cost forbids an option."""
        self.workspace.costs.option[:] = costs
        derive_costs(self.problem, self.workspace.costs)

    def improve(
        self, origins: Configurations, moves: int, penalty: np.ndarray = NO_PENALTY, temperature: float = 0.0
    ) -> Configurations:
        """As `Searcher.improve`, under the options' costs. An origin may be partial."""
        build_columns(self.workspace, origins, moves, penalty, temperature)
        return self.workspace.buffer.take()

    def mended(self, origins: Configurations, costs: np.ndarray) -> tuple[Configurations, np.ndarray]:
        """Those that are valid as they are, and the others repaired where that succeeds; and the origin of each."""
        valid = valid_columns(self.problem, origins)
        if valid.all():
            return origins, np.arange(len(valid))
        self.set_costs(costs)
        found = [
            origins.of(i) if valid[i] else self.improve(as_lists([origins.of(i)]), 0).items for i in range(len(valid))
        ]
        kept = np.flatnonzero([len(options) for options in found])
        return as_lists([found[i] for i in kept]), kept

    def cheap_columns(self, costs: np.ndarray, count: int, moves: int = 30) -> list[np.ndarray]:
        """Up to `count` configurations, as arrays of options."""
        self.set_costs(costs)
        columns = self.improve(empty_lists(count), moves)
        return [columns.of(int(i)) for i in np.flatnonzero(valid_columns(self.problem, columns))]


@kernel
def build_columns(
    workspace: Workspace, origins: Configurations, moves: int, penalty: np.ndarray, temperature: float
) -> None:
    costs, cover, paths, buffer, mover = workspace
    problem = mover.problem
    for i in range(len(origins.start) - 1):
        if not has_room(buffer, len(cover.choice)):
            return
        start_from(problem, costs, cover, members(origins, i))
        place, was_whole = buffer.used[0], cover.excess[0] <= 0 and not cover.ledger.sums[BROKEN]
        mover.state.counts[WORK] += (1 if was_whole else 5) * (
            len(problem.senses.items) + len(problem.hears.items) // 2
        )
        if len(problem.rules.need):
            support_rules(problem, costs, cover)
        if not complete(problem, costs, cover):
            continue
        if not was_whole:
            trim(problem, costs, cover, paths.queue)
        if not connect(problem, costs, cover, paths):
            continue
        if not was_whole or not moves:
            trim_connected(problem, costs, cover, paths)
        broken = cover.ledger.sums[BROKEN] > 0
        if not broken and (not was_whole or temperature == 0):
            put(buffer, place, listed(cover.awake), cover.choice)
        mover.state.counts[WORK] += take_work(cover.ledger)
        if moves or broken:
            for sensor in range(len(cover.choice)):
                mover.state.choice[sensor] = cover.choice[sensor]
            walk(mover, moves, temperature, buffer, place, paths.queue)
        # Moves start at dear sensors, and so leave needless cheap ones.
        if (moves or broken) and buffer.used[0] > place:
            start_from(problem, costs, cover, members(buffer.lists, place))
            trim_connected(problem, costs, cover, paths)
            put(buffer, place, listed(cover.awake), cover.choice)
        if len(penalty) and buffer.used[0] > place:
            raise_costs(problem, costs.option, members(buffer.lists, place), penalty)


@step
def raise_costs(problem: Problem, costs: np.ndarray, column: np.ndarray, penalty: np.ndarray) -> None:
    for chosen in column:
        sensor = problem.sensor[chosen]
        rise = penalty[sensor] * problem.power[chosen]
        for option in range(problem.first_option[sensor], problem.first_option[sensor + 1]):
            costs[option] += rise * problem.power[option]
