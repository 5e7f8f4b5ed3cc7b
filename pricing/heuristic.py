"""Heuristic pricing: greedy covers, improved by ruining a neighbourhood and rebuilding it."""

from typing import NamedTuple

import numpy as np

from pricing.chance import new_chance, pick, uniform
from pricing.columns import Basket, Columns, has_room, new_basket, put, valid_columns
from pricing.cover import (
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
from pricing.jit import kernel, step
from pricing.presolve import hops_to_sink, nested_sensors
from pricing.problem import Problem
from pricing.relays import Paths, connect, new_paths, trim_connected
from pricing.sparse import empty_lists, members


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
        self.builder = Builder(problem, new_costs(problem), cover, paths, new_basket(problem, 1024))

    def set_costs(self, costs: np.ndarray) -> None:
        """An infinite cost forbids an option."""
        self.builder.costs.option[:] = costs
        appraise(self.builder.problem, self.builder.costs)

    def improve(self, origins: Columns, moves: int) -> Columns:
        """A column from each origin, which may be partial or empty, where one is found."""
        build_columns(self.builder, origins, moves)
        return self.builder.basket.take()

    def cheap_columns(self, costs: np.ndarray, count: int, moves: int = 30) -> list[np.ndarray]:
        """Up to `count` configurations, as arrays of options."""
        self.set_costs(costs)
        columns = self.improve(empty_lists(count), moves)
        return [columns.of(int(i)) for i in np.flatnonzero(valid_columns(self.builder.problem, columns))]


@kernel
def build_columns(builder: Builder, origins: Columns, moves: int) -> None:
    problem, costs, cover, paths, basket = builder
    for i in range(len(origins.start) - 1):
        start_from(problem, costs, cover, members(origins, i))
        whole = len(members(origins, i)) > 0 and cover.excess[0] <= 0
        for move in range(moves + 1):
            banned, budget = (_ruin(problem, costs, cover), 0.0) if move else (ASLEEP, np.inf)
            built = complete(problem, costs, cover, banned)
            if built and (move or not whole):
                trim(problem, costs, cover, paths.queue)
            built = built and added_cost(costs, cover) <= budget
            # A relay may make other sensors needless, so it may cost a little more than has been saved.
            built = built and connect(problem, costs, cover, paths, budget - 1.5 * added_cost(costs, cover))
            if built:
                trim_connected(problem, costs, cover, paths)
            if built and added_cost(costs, cover) <= budget:
                commit(cover)
            elif move:
                roll_back(problem, costs, cover)
            else:
                break
        else:
            if has_room(basket, cover.awake.size[0]):
                put(basket, listed(cover.awake), cover.choice)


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
    switch(problem, costs, cover, first, np.int64(ASLEEP))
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
            switch(problem, costs, cover, victim, np.int64(ASLEEP))
    return banned
