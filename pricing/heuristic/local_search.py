"""Heuristic pricing: greedy covers, improved by ruining a neighbourhood and rebuilding it."""

from typing import NamedTuple

import numpy as np

from pricing.configurations import ColumnBuffer, Configurations, has_room, new_buffer, put, valid_columns
from pricing.heuristic.cover import (
    ASLEEP,
    Costs,
    Cover,
    added_cost,
    commit,
    complete,
    derive_costs,
    listed,
    new_costs,
    new_cover,
    roll_back,
    start_from,
    switch,
    trim,
)
from pricing.heuristic.relays import Paths, connect, new_paths, trim_connected
from pricing.presolve import hops_to_sink, nested_sensors
from pricing.problem import Problem
from pricing.support.jit import kernel, signed, step
from pricing.support.random_numbers import new_rng, pick, uniform
from pricing.support.sparse import empty_lists, members


class MoveParams(NamedTuple):
    repair_budget: float = 1.5  # times what was saved, since a repair can make other sensors needless
    ruined: int = 4  # at most, in one move
    by_sensing: float = 0.8  # how often the next of them shares a demand with the last, rather than a link
    random_option: float = 0.3  # how often a repair starts with one, since greed alone would never try some
    rerouting: float = 0.5  # how often a move drops the relays and routes afresh
    tournament: int = 32  # the first sensor is the dearest of one in so many


PARAMS = MoveParams()
NO_PENALTY = np.zeros(0)


class Workspace(NamedTuple):
    """All that the kernels work on. One thread uses it at a time."""

    problem: Problem
    costs: Costs
    cover: Cover
    paths: Paths
    buffer: ColumnBuffer


class Heuristic:
    """Finds cheap configurations quickly, and proves nothing."""

    def __init__(self, problem: Problem, seed: int = 0, stream: int = 0) -> None:
        self.nested = nested_sensors(problem)
        cover = new_cover(problem, self.nested, new_rng(seed, stream))
        paths = new_paths(hops_to_sink(problem, np.ones(problem.sensors, bool)))
        self.problem = problem
        self.workspace = Workspace(problem, new_costs(problem), cover, paths, new_buffer(problem, 1024))

    def set_costs(self, costs: np.ndarray) -> None:
        """An infinite cost forbids an option."""
        self.workspace.costs.option[:] = costs
        derive_costs(self.problem, self.workspace.costs)

    def improve(
        self, origins: Configurations, moves: int, penalty: np.ndarray = NO_PENALTY, temperature: float = 0.0
    ) -> Configurations:
        """A column from each origin, which may be partial or empty, where one is found.

        With a `penalty` for each option, every column makes its own sensors dearer, so that the next one differs.
        With `temperature`, a walk at first accepts rises of about that size, and may end dearer than its origin.
        """
        build_columns(self.workspace, origins, moves, penalty, temperature)
        return self.workspace.buffer.take()

    def cheap_columns(self, costs: np.ndarray, count: int, moves: int = 30) -> list[np.ndarray]:
        """Up to `count` configurations, as arrays of options."""
        self.set_costs(costs)
        columns = self.improve(empty_lists(count), moves)
        return [columns.of(int(i)) for i in np.flatnonzero(valid_columns(self.problem, columns))]


@kernel
def build_columns(
    workspace: Workspace, origins: Configurations, moves: int, penalty: np.ndarray, temperature: float
) -> None:
    problem, costs, cover, paths, buffer = workspace
    linked = len(problem.hears.items) > 0
    for i in range(len(origins.start) - 1):
        if not has_room(buffer, len(cover.choice)):
            return
        start_from(problem, costs, cover, members(origins, i))
        place, cost, least = buffer.used[0], 0.0, np.inf
        was_whole = cover.excess[0] <= 0
        for move in range(moves + 1):
            banned, budget = ASLEEP, np.inf
            if move:
                banned, budget = (
                    _ruin(problem, costs, cover),
                    -temperature * (1 - move / (moves + 1)) * np.log(1 - uniform(cover.rng)),
                )
            built = complete(problem, costs, cover, banned, budget - PARAMS.repair_budget * added_cost(costs, cover))
            if built and (move or not was_whole):
                # Dropping relays and routing afresh can find a better tree, but can also lose a good one.
                keeps_relays = move > 0 and linked and uniform(cover.rng) >= PARAMS.rerouting
                trim(problem, costs, cover, paths.queue, keeps_relays)
            built = built and added_cost(costs, cover) <= budget
            built = built and connect(
                problem, costs, cover, paths, budget - PARAMS.repair_budget * added_cost(costs, cover)
            )
            if built:
                trim_connected(problem, costs, cover, paths)
            if built and added_cost(costs, cover) <= budget:
                cost += added_cost(costs, cover)
                commit(cover)
                known = was_whole and temperature > 0 and abs(cost) < 1e-12
                if cost <= least and not known:
                    least = cost
                    put(buffer, place, listed(cover.awake), cover.choice)
            elif move:
                roll_back(problem, costs, cover)
            else:
                break
        if len(penalty) and buffer.used[0] > place:
            raise_costs(problem, costs.option, members(buffer.lists, place), penalty)


@step
def raise_costs(problem: Problem, costs: np.ndarray, column: np.ndarray, penalty: np.ndarray) -> None:
    for chosen in column:
        sensor, rise = problem.sensor[chosen], penalty[chosen] / problem.power[chosen]
        for option in range(problem.first_option[sensor], problem.first_option[sensor + 1]):
            costs[option] += rise * problem.power[option]


@step
def _ruin(problem: Problem, costs: Costs, cover: Cover) -> int:
    """Put a dear sensor and a few near it to sleep, and return its option, which the repair may not use."""
    rng, choice = cover.rng, cover.choice
    first = pick(rng, listed(cover.awake))
    for _ in range(1 + cover.awake.size[0] // PARAMS.tournament):
        other = pick(rng, listed(cover.awake))
        if costs.option[choice[other]] * uniform(rng) > costs.option[choice[first]] * uniform(rng):
            first = other
    banned = near = choice[first]
    switch(problem, costs, cover, first, signed(ASLEEP))
    for _ in range(int(PARAMS.ruined * uniform(rng))):
        neighbour = ASLEEP
        if len(members(problem.senses, near)) > 0 and uniform(rng) < PARAMS.by_sensing:
            near = pick(rng, members(problem.sensed_by, pick(rng, members(problem.senses, near))))
            for option in members(problem.sensed_by, pick(rng, members(problem.senses, near))):
                if choice[problem.sensor[option]] == option:
                    neighbour = problem.sensor[option]
        else:
            seen = 0
            for sensor in members(problem.hears, problem.sensor[near]):
                seen += choice[sensor] >= 0
                if choice[sensor] >= 0 and uniform(rng) * seen < 1:
                    neighbour = sensor
        if neighbour >= 0:
            near = choice[neighbour]
            switch(problem, costs, cover, neighbour, signed(ASLEEP))
    if cover.unmet.size[0] and uniform(rng) < PARAMS.random_option:
        newcomer = pick(rng, members(problem.sensed_by, pick(rng, listed(cover.unmet))))
        if choice[problem.sensor[newcomer]] < 0 and costs.option[newcomer] + added_cost(costs, cover) < 0:
            switch(problem, costs, cover, signed(problem.sensor[newcomer]), newcomer)
    return banned
