"""Configurations in bulk, the check that each one passes, and the contract of a pricer."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pricing.problem import Problem
from pricing.support.deadline import Deadline
from pricing.support.jit import kernel, step
from pricing.support.sparse import INDEX, Lists, empty_lists, members, starts

Columns = Lists
"""One list of options for each configuration."""


class Priced(NamedTuple):
    """Columns and, apart from them, a proved lower bound on the cheapest column. A heuristic gives no bound."""

    columns: Columns
    bound: float | None = None


class Pricer(Protocol):
    @property
    def name(self) -> str: ...

    def price(self, costs: np.ndarray, cutoff: float, deadline: Deadline) -> Priced:
        """Look for columns that cost less than `cutoff`, given a cost of at least zero for each option.

        Unless the deadline passes, an exact pricer returns such a column or a bound within rounding of `cutoff`.
        """
        ...


class Basket(NamedTuple):
    """Where a kernel puts its columns."""

    used: np.ndarray  # one number
    lists: Lists

    def take(self) -> Columns:
        start = self.lists.start[: self.used[0] + 1].copy()
        self.used[0] = 0
        return Lists(start, self.lists.items[: start[-1]].copy())


def new_basket(problem: Problem, columns: int) -> Basket:
    entries = min(columns * problem.sensors, 1_000_000 + 8 * problem.sensors)
    return Basket(np.zeros(1, np.int64), Lists(np.zeros(columns + 1, np.int64), np.empty(entries, INDEX)))


@step
def has_room(basket: Basket, size: int) -> bool:
    used = basket.used[0]
    return used + 1 < len(basket.lists.start) and basket.lists.start[used] + size <= len(basket.lists.items)


@step
def put(basket: Basket, place: int, sensors: np.ndarray | range, choice: np.ndarray) -> None:
    """Make this column the last one, at `place`."""
    end = basket.lists.start[place]
    for sensor in sensors:
        basket.lists.items[end] = choice[sensor]
        end += 1
    basket.used[0], basket.lists.start[place + 1] = place + 1, end


def as_columns(columns: Sequence[np.ndarray]) -> Columns:
    if not columns:
        return empty_lists(0)
    return Lists(starts(np.array([len(column) for column in columns])), np.concatenate(columns).astype(INDEX))


def joined(parts: Sequence[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return Lists(starts(np.concatenate([p.sizes() for p in parts])), np.concatenate([p.items for p in parts]))


def totals(columns: Columns, by_option: np.ndarray) -> np.ndarray:
    """A sum for each column. No column is empty."""
    return np.add.reduceat(by_option[columns.items], columns.start[:-1]) if len(columns.items) else by_option[:0]


def valid_columns(problem: Problem, columns: Columns) -> np.ndarray:
    """Which columns are configurations. This shares nothing with the code that builds them."""
    valid = np.zeros(len(columns.start) - 1, bool)
    sensors = problem.sensors
    _check(problem, columns, np.zeros(sensors, np.int8), np.empty(sensors, INDEX), np.empty_like(problem.degree), valid)
    return valid


@kernel
def _check(
    problem: Problem, columns: Columns, state: np.ndarray, queue: np.ndarray, count: np.ndarray, valid: np.ndarray
) -> None:
    asleep, awake, connected = 0, 1, 2
    for i in range(len(valid)):
        column = members(columns, i)
        for demand in range(len(count)):
            count[demand] = 0
        head = tail = 0
        for option in column:
            sensor = problem.sensor[option]
            if state[sensor] == asleep and problem.usable[option]:
                state[sensor] = connected if problem.at_sink[sensor] else awake
                queue[tail] = sensor
                tail += problem.at_sink[sensor]
                for demand in members(problem.senses, option):
                    count[demand] += 1
        while head < tail < len(column):
            for sender in members(problem.hears, queue[head]):
                if state[sender] == awake:
                    state[sender], queue[tail] = connected, sender
                    tail += 1
            head += 1
        unmet = 0
        for demand in range(len(count)):
            unmet += problem.weight[demand] * (count[demand] < problem.degree[demand])
        valid[i] = tail == len(column) and unmet <= problem.spare
        for option in column:
            state[problem.sensor[option]] = asleep
