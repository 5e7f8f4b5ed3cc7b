"""A schedule without any LP: build a cover, run it until a battery is empty, and repeat.

Prices act as a barrier. A sensor is dear when little of its own charge is left, and when it could watch a demand
that has little time to spare. On many networks that meets the closed-form bound, and the solve is over.
"""

from typing import NamedTuple

import numpy as np

from colgen.engine.columns import Schedule
from colgen.lifetime.bounds.weakest import Watchers, list_watchers
from colgen.lifetime.run import Run, to_columns
from pricing.heuristic.cover import FORBIDDEN, derive_costs
from pricing.heuristic.local_search import Heuristic
from pricing.problem import Problem
from pricing.support.deadline import Deadline
from pricing.support.jit import kernel
from pricing.support.sparse import as_lists, empty_lists


class GreedyParams(NamedTuple):
    barrier: float = 12.0  # the weight of a demand's slack, beside 1 for a sensor's own charge
    least_slack: float = 1e-5  # of the time still wanted; it keeps the barrier finite
    least_partial_slack: float = 0.1  # where demands may be skipped, none is that urgent
    short_slot_factor: float = 4.0  # the most by which an option that would cut the slot short costs more


PARAMS = GreedyParams()
FINISHING = 1e-6  # seconds to check and to name one awake sensor of one slot


class Charge(NamedTuple):
    full: np.ndarray
    left: np.ndarray  # what is neither spent nor reserved by the plan
    planned: np.ndarray  # by sensor: the power that the plan reserves for it in the current slot
    price: np.ndarray
    unplanned: np.ndarray  # by demand: the plan does not see to it
    slack: np.ndarray  # by demand: how much longer than wanted the charge that is left could meet it


def try_greedy(run: Run, heuristic: Heuristic) -> None:
    incumbent = run.incumbent
    if incumbent.gap > incumbent.wanted_gap and incumbent.upper_bound < np.inf:
        with incumbent.timing("greedy"):
            incumbent.offer_schedule(greedy_schedule(heuristic, run.battery, incumbent.upper_bound, incumbent.deadline))
        incumbent.end_round("greedy")


def greedy_schedule(heuristic: Heuristic, battery: np.ndarray, goal: float, deadline: Deadline) -> Schedule:
    nothing = Schedule(to_columns(heuristic.problem, empty_lists(1)), np.array([goal]))
    return extend(heuristic, battery, nothing, np.ones(heuristic.problem.demands, bool), deadline)[0]


def extend(
    heuristic: Heuristic, battery: np.ndarray, plan: Schedule, unplanned: np.ndarray, deadline: Deadline
) -> tuple[Schedule, np.ndarray]:
    """Complete the plan's slots for as long as the batteries allow. Also gives each demand's slack at the end."""
    problem, costs = heuristic.problem, heuristic.workspace.costs
    watchers, left = list_watchers(problem), np.maximum(battery - plan.spending(len(battery)), 0)
    charge = Charge(battery, left, np.zeros(len(left)), np.empty(len(left)), unplanned, np.zeros(problem.demands))
    columns: list[np.ndarray] = []
    durations: list[float] = []
    goal = wanted = float(plan.durations.sum())
    for slot, duration in enumerate(plan.durations.tolist()):
        origin = as_lists([plan.columns.payload.of(slot)])
        charge.planned[:] = 0
        charge.planned[problem.sensor[origin.items]] = problem.power[origin.items]
        while duration > 1e-10 * goal:
            _set_prices(problem, watchers, charge, wanted)
            _set_costs(problem, charge, duration, costs.option)
            derive_costs(problem, costs)
            column = heuristic.improve(origin, 0).items
            if not len(column) or (columns and deadline.expired()):
                return Schedule(to_columns(problem, as_lists(columns)), np.array(durations)), charge.slack
            columns.append(column)
            deadline.reserve = max(deadline.reserve, FINISHING * len(columns) * len(column))
            durations.append(_run(problem, column, charge, duration))
            duration, wanted = duration - durations[-1], wanted - durations[-1]
    return Schedule(to_columns(problem, as_lists(columns)), np.array(durations)), charge.slack


@kernel
def _set_prices(problem: Problem, watchers: Watchers, charge: Charge, wanted: float) -> None:
    sensors, time_per_charge = watchers.sensors, watchers.time_per_charge
    for sensor in range(len(charge.left)):
        charge.price[sensor] = 1 / charge.left[sensor]
    shortfall, least_slack = 0.0, PARAMS.least_partial_slack if problem.spare else PARAMS.least_slack
    for demand in range(len(charge.slack)):
        supply = 0.0
        for entry in range(np.uint64(sensors.start[demand]), np.uint64(sensors.start[demand + 1])):
            supply += charge.left[sensors.items[entry]] * time_per_charge[entry]
        charge.slack[demand] = supply / problem.degree[demand] - wanted if charge.unplanned[demand] else np.inf
        shortfall = 0.0 if problem.spare else min(shortfall, charge.slack[demand])
    for demand in range(len(charge.slack)):
        barrier = PARAMS.barrier / (abs(charge.slack[demand] - shortfall) + least_slack * wanted)
        for entry in range(np.uint64(sensors.start[demand]), np.uint64(sensors.start[demand + 1])):
            charge.price[sensors.items[entry]] += barrier * time_per_charge[entry]


@kernel
def _set_costs(problem: Problem, charge: Charge, duration: float, costs: np.ndarray) -> None:
    """Power that the plan has reserved is all but free. An option that would cut the slot short costs more."""
    for option in range(len(costs)):
        sensor, power = problem.sensor[option], problem.power[option]
        extra, left, full = power - charge.planned[sensor], charge.left[sensor], charge.full[sensor]
        if extra <= 0 or left == np.inf:
            costs[option] = 1e-9 * power / full
        elif left > 1e-9 * full:
            overdraft = min(extra * duration, full / 2) / left
            costs[option] = extra * charge.price[sensor] * min(max(1.0, overdraft), PARAMS.short_slot_factor)
        else:
            costs[option] = FORBIDDEN


@kernel
def _run(problem: Problem, column: np.ndarray, charge: Charge, longest: float) -> float:
    """Run the column until a battery is empty. What the plan reserved and the column does not use is freed."""
    for option in column:
        extra = problem.power[option] - charge.planned[problem.sensor[option]]
        if extra > 0:
            longest = min(longest, charge.left[problem.sensor[option]] / extra)
    for sensor in range(len(charge.left)):
        charge.left[sensor] += longest * charge.planned[sensor]
    for option in column:
        sensor = problem.sensor[option]
        charge.left[sensor] = max(charge.left[sensor] - longest * problem.power[option], 0.0)
    return longest
