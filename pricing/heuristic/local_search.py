"""Heuristic pricing: greedy covers, improved by ruining a neighbourhood and rebuilding it."""

from typing import NamedTuple

import numpy as np

from pricing.columns import Basket, Columns, has_room, new_basket, put, valid_columns
from pricing.heuristic.cover import (
    ASLEEP,
    Costs,
    Cover,
    added_cost,
    appraise,
    commit,
    complete,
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
from pricing.support.random_numbers import new_chance, pick, uniform
from pricing.support.sparse import empty_lists, members

OVERSPEND = 1.5  # a repair may cost this many times what was saved, since it can make other sensors needless
NO_TOLL = np.zeros(0)


class Builder(NamedTuple):
    """All that the kernels work on. One thread uses it at a time."""

    problem: Problem
    costs: Costs
    cover: Cover
    paths: Paths
    basket: Basket


class Heuristic:
    """Finds cheap configurations quickly, and proves nothing."""

    def __init__(self, problem: Problem, seed: int = 0, stream: int = 0) -> None:
        cover = new_cover(problem, nested_sensors(problem), new_chance(seed, stream))
        paths = new_paths(hops_to_sink(problem, np.ones(problem.sensors, bool)))
        self.problem = problem
        self.builder = Builder(problem, new_costs(problem), cover, paths, new_basket(problem, 1024))

    def set_costs(self, costs: np.ndarray) -> None:
        """An infinite cost forbids an option."""
        self.builder.costs.option[:] = costs
        appraise(self.problem, self.builder.costs)

    def improve(self, origins: Columns, moves: int, toll: np.ndarray = NO_TOLL, heat: float = 0.0) -> Columns:
        """A column from each origin, which may be partial or empty, where one is found.

        With a `toll` for each option, every column makes its own sensors dearer, so that the next one differs.
        With `heat`, a walk at first accepts rises in cost of about that size, and may end dearer than its origin.
        """
        build_columns(self.builder, origins, moves, toll, heat)
        return self.builder.basket.take()

    def cheap_columns(self, costs: np.ndarray, count: int, moves: int = 30) -> list[np.ndarray]:
        """Up to `count` configurations, as arrays of options."""
        self.set_costs(costs)
        columns = self.improve(empty_lists(count), moves)
        return [columns.of(int(i)) for i in np.flatnonzero(valid_columns(self.problem, columns))]


@kernel
def build_columns(builder: Builder, origins: Columns, moves: int, toll: np.ndarray, heat: float) -> None:
    problem, costs, cover, paths, basket = builder
    linked = len(problem.hears.items) > 0
    for i in range(len(origins.start) - 1):
        if not has_room(basket, len(cover.choice)):
            return
        start_from(problem, costs, cover, members(origins, i))
        place, cost, least = basket.used[0], 0.0, np.inf
        was_whole = cover.excess[0] <= 0
        for move in range(moves + 1):
            banned, budget = ASLEEP, np.inf
            if move:
                banned, budget = (
                    _ruin(problem, costs, cover),
                    -heat * (1 - move / (moves + 1)) * np.log(1 - uniform(cover.chance)),
                )
            built = complete(problem, costs, cover, banned, budget - OVERSPEND * added_cost(costs, cover))
            if built and (move or not was_whole):
                # Dropping relays and routing afresh can find a better tree, but can also lose a good one.
                trim(problem, costs, cover, paths.queue, move > 0 and linked and uniform(cover.chance) < 0.5)
            built = built and added_cost(costs, cover) <= budget
            built = built and connect(problem, costs, cover, paths, budget - OVERSPEND * added_cost(costs, cover))
            if built:
                trim_connected(problem, costs, cover, paths)
            if built and added_cost(costs, cover) <= budget:
                cost += added_cost(costs, cover)
                commit(cover)
                known = was_whole and heat > 0 and abs(cost) < 1e-12
                if cost <= least and not known:
                    least = cost
                    put(basket, place, listed(cover.awake), cover.choice)
            elif move:
                roll_back(problem, costs, cover)
            else:
                break
        if len(toll) and basket.used[0] > place:
            raise_costs(problem, costs.option, members(basket.lists, place), toll)


@step
def raise_costs(problem: Problem, costs: np.ndarray, column: np.ndarray, toll: np.ndarray) -> None:
    for chosen in column:
        sensor, rise = problem.sensor[chosen], toll[chosen] / problem.power[chosen]
        for option in range(problem.first_option[sensor], problem.first_option[sensor + 1]):
            costs[option] += rise * problem.power[option]


@step
def _ruin(problem: Problem, costs: Costs, cover: Cover) -> int:
    """Put a dear sensor and a few near it to sleep, and return its option, which the repair may not use."""
    chance, choice = cover.chance, cover.choice
    first = pick(chance, listed(cover.awake))
    for _ in range(1 + cover.awake.size[0] // 32):
        rival = pick(chance, listed(cover.awake))
        if costs.option[choice[rival]] * uniform(chance) > costs.option[choice[first]] * uniform(chance):
            first = rival
    banned = near = choice[first]
    switch(problem, costs, cover, first, signed(ASLEEP))
    for _ in range(int(4 * uniform(chance))):
        victim = ASLEEP
        if len(members(problem.senses, near)) > 0 and uniform(chance) < 0.8:
            near = pick(chance, members(problem.sensed_by, pick(chance, members(problem.senses, near))))
            for option in members(problem.sensed_by, pick(chance, members(problem.senses, near))):
                if choice[problem.sensor[option]] == option:
                    victim = problem.sensor[option]
        else:
            seen = 0
            for sensor in members(problem.hears, problem.sensor[near]):
                seen += choice[sensor] >= 0
                if choice[sensor] >= 0 and uniform(chance) * seen < 1:
                    victim = sensor
        if victim >= 0:
            near = choice[victim]
            switch(problem, costs, cover, victim, signed(ASLEEP))
    if cover.unmet.size[0] and uniform(chance) < 0.3:  # greed alone would never try some options
        guest = pick(chance, members(problem.sensed_by, pick(chance, listed(cover.unmet))))
        if choice[problem.sensor[guest]] < 0 and costs.option[guest] + added_cost(costs, cover) < 0:
            switch(problem, costs, cover, signed(problem.sensor[guest]), guest)
    return banned
