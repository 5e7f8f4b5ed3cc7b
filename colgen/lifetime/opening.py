"""A first schedule without any LP: build a cover, run it until a battery is empty, and repeat.

Prices act as a barrier. A sensor is dear when little of its own charge is left, and when it could watch a demand
that has little time to spare. On most networks that meets the closed-form bound, and the solve is over.
"""

from typing import NamedTuple

import numpy as np

from colgen.lifetime.bounds import Watchers
from colgen.lifetime.ledger import Timetable
from pricing.columns import joined
from pricing.cover import FORBIDDEN, appraise
from pricing.deadline import Deadline
from pricing.heuristic import Heuristic, build_columns
from pricing.jit import kernel
from pricing.problem import Problem
from pricing.sparse import empty_lists


class Charge(NamedTuple):
    full: np.ndarray
    left: np.ndarray
    price: np.ndarray
    capacity: np.ndarray  # by demand, with the charge that is left


def opening(
    heuristic: Heuristic, watchers: Watchers, battery: np.ndarray, bound: float, deadline: Deadline
) -> Timetable:
    builder, nothing = heuristic.builder, empty_lists(1)
    problem = builder.problem
    charge = Charge(battery, battery.copy(), np.empty(problem.sensors), np.empty(problem.demands))
    columns, durations, wanted = [], [], bound
    while wanted > 1e-9 * bound and not (columns and deadline.expired()):
        _set_costs(problem, watchers, charge, wanted, builder.costs.option)
        appraise(problem, builder.costs)
        build_columns(builder, nothing, 0)
        column = builder.basket.take()
        if not len(column.items):
            break
        columns.append(column)
        durations.append(_run(problem, column.items, charge.left, wanted))
        wanted -= durations[-1]
    return Timetable(joined(columns) if columns else empty_lists(0), np.array(durations))


@kernel
def _set_costs(problem: Problem, watchers: Watchers, charge: Charge, wanted: float, costs: np.ndarray) -> None:
    sensors, endurance = watchers.sensors, watchers.endurance
    for sensor in range(len(charge.left)):
        charge.price[sensor] = 1 / charge.left[sensor]
    for demand in range(len(charge.capacity)):
        total = 0.0
        for entry in range(np.uint64(sensors.start[demand]), np.uint64(sensors.start[demand + 1])):
            total += charge.left[sensors.items[entry]] * endurance[entry]
        charge.capacity[demand] = total / problem.degree[demand]
        if not problem.spare and total > 0:
            wanted = min(wanted, charge.capacity[demand])
    for demand in range(len(charge.capacity)):
        barrier = 4 / (abs(charge.capacity[demand] - wanted) + (0.1 if problem.spare else 1e-5) * wanted)
        for entry in range(np.uint64(sensors.start[demand]), np.uint64(sensors.start[demand + 1])):
            charge.price[sensors.items[entry]] += barrier * endurance[entry]
    for option in range(len(costs)):
        sensor = problem.sensor[option]
        if charge.left[sensor] == np.inf:
            costs[option] = 0.0
        elif charge.left[sensor] > 1e-9 * charge.full[sensor]:
            costs[option] = problem.power[option] * charge.price[sensor]
        else:
            costs[option] = FORBIDDEN


@kernel
def _run(problem: Problem, column: np.ndarray, left: np.ndarray, longest: float) -> float:
    for option in column:
        longest = min(longest, left[problem.sensor[option]] / problem.power[option])
    for option in column:
        left[problem.sensor[option]] = max(left[problem.sensor[option]] - longest * problem.power[option], 0.0)
    return longest
