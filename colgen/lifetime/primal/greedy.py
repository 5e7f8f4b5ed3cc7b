"""A schedule without any LP: build a cover, run it until a battery is empty, and repeat.

Prices act as a barrier. A sensor is dear when little of its own charge is left, and when it could watch a demand
that has little time to spare. On many networks that meets the closed-form bound, and the solve is over.
"""

from typing import NamedTuple

import numpy as np

from colgen.engine.run import Run
from colgen.engine.schedule import Schedule
from colgen.lifetime.bounds.weakest import Watchers, list_watchers
from pricing.configurations import ColumnBuffer, to_columns
from pricing.cover.heuristic.greedy import FORBIDDEN, Costs, derive_costs
from pricing.cover.heuristic.local_search import Heuristic, build_columns
from pricing.problem import Problem
from pricing.subproblem import NO_PENALTY
from pricing.support.deadline import Deadline
from pricing.support.jit import kernel, prepared, step
from pricing.support.sparse import INDEX, Lists, as_lists, empty_lists, members


class GreedyParams(NamedTuple):
    barrier: float = 12.0  # the weight of a demand's slack, beside 1 for a sensor's own charge
    least_slack: float = 1e-5  # of the time still wanted; it keeps the barrier finite
    least_partial_slack: float = 0.1  # where demands may be skipped, none is that urgent
    short_slot_factor: float = 4.0  # the most by which an option that would cut the slot short costs more
    # Unequal batteries run out one at a time, so a large field can take a slot for each sensor.
    allowance: float = 6e7  # of work, in entries of the problem's lists times slots: about a second
    fewest_slots: int = 50  # the allowance is at least so many slots' work
    patience: float = 8.0  # allowances that a schedule may be on course to take while it can still meet its goal
    tries: int = 8  # for one slot, where rules may defeat a try
    ruled_work: float = 4e8  # in all, since the moves that mend rules may take far longer than the rest


PARAMS = GreedyParams()
FINISHING = 1e-6  # seconds to check and to name one awake sensor of one slot


class Charge(NamedTuple):
    full: np.ndarray
    left: np.ndarray  # what is neither spent nor reserved by the plan
    planned: np.ndarray  # by sensor: the power that the plan reserves for it in the current slot
    price: np.ndarray
    unplanned: np.ndarray  # by demand: the plan does not see to it
    slack: np.ndarray  # by demand: how much longer than wanted the charge that is left could meet it
    time: np.ndarray  # what is still WANTED in all, and what is left of the plan's current SLOT


WANTED, SLOT = 0, 1


def try_greedy(run: Run, heuristic: Heuristic, watchers: Watchers | None = None) -> None:
    incumbent, goal = run.incumbent, min(run.incumbent.upper_bound, run.incumbent.ceiling)
    if incumbent.gap > incumbent.wanted_gap and goal < np.inf and not incumbent.is_beyond_search():
        with incumbent.timing("greedy"):
            battery = run.budgets.charge(goal)
            incumbent.offer_schedule(greedy_schedule(heuristic, battery, goal, incumbent.deadline, watchers))
        incumbent.end_round("greedy")


def greedy_schedule(
    heuristic: Heuristic, battery: np.ndarray, goal: float, deadline: Deadline, watchers: Watchers | None = None
) -> Schedule:
    """It stops far short of the goal where going on would take long."""
    left, everything = battery.copy(), np.ones(heuristic.problem.demands, bool)
    return _complete(heuristic, battery, left, empty_lists(1), [goal], everything, deadline, True, watchers)[0]


def extend(
    heuristic: Heuristic, battery: np.ndarray, plan: Schedule, unplanned: np.ndarray, deadline: Deadline
) -> tuple[Schedule, np.ndarray]:
    """Complete the plan's slots for as long as the batteries allow. Also gives each demand's slack at the end.

    It never gives up early, since only the end shows all the demands that run short.
    """
    left = np.maximum(battery - plan.spending(len(battery)), 0)
    return _complete(
        heuristic, battery, left, plan.columns.payload, plan.durations.tolist(), unplanned, deadline, may_give_up=False
    )


def _complete(
    heuristic: Heuristic,
    battery: np.ndarray,
    left: np.ndarray,
    plan: Lists,
    planned_durations: list[float],
    unplanned: np.ndarray,
    deadline: Deadline,
    may_give_up: bool,
    watchers: Watchers | None = None,
) -> tuple[Schedule, np.ndarray]:
    problem, workspace, goal = heuristic.problem, heuristic.workspace, sum(planned_durations)
    time, buffer = np.array([goal, 0.0]), workspace.buffer
    charge = Charge(battery, left, np.zeros(len(left)), np.empty(len(left)), unplanned, np.zeros(problem.demands), time)
    origin = Lists(np.zeros(2, np.int64), np.empty(problem.sensors, INDEX))
    set_costs = prepared(_set_costs, problem, watchers or list_watchers(problem), charge, workspace.costs)
    build = prepared(build_columns, workspace, origin, 0, NO_PENALTY, 0.0)
    run = prepared(_run, problem.sensor, problem.power, buffer, charge)
    allowed = max(PARAMS.allowance / _slot_work(problem), PARAMS.fewest_slots)
    earlier_work, has_rules = heuristic.work, problem.has_rules
    columns: list[np.ndarray] = []
    durations: list[float] = []

    def is_hopeless() -> bool:
        """Whether the allowance is spent, and the goal out of reach or at this pace too far."""
        if has_rules and heuristic.work - earlier_work > PARAMS.ruled_work:
            return True
        if not may_give_up or len(columns) < allowed:
            return False
        short = not problem.spare and charge.slack.min() < -1e-6 * goal
        return bool(len(columns) * goal > (2 if short else PARAMS.patience) * allowed * (goal - time[WANTED]))

    def fill_slot() -> bool:
        while time.item(SLOT) > 1e-10 * goal:
            if columns and (deadline.expired() or is_hopeless()):
                return False
            set_costs()
            build()
            for _ in range(PARAMS.tries - 1) if has_rules else ():
                if not buffer.used[0]:
                    build()
            duration, size = run()
            if not size:
                return False
            columns.append(buffer.lists.items[:size].copy())
            durations.append(duration)
            deadline.reserve = max(deadline.reserve, FINISHING * len(columns) * size)
        return True

    for slot, duration in enumerate(planned_durations):
        options = plan.of(slot)
        time[SLOT], origin.start[1], origin.items[: len(options)] = duration, len(options), options
        charge.planned[:] = 0
        charge.planned[problem.sensor.take(options)] = problem.power.take(options)
        if not fill_slot():
            break
    return Schedule(to_columns(problem, as_lists(columns)), np.array(durations)), charge.slack


def _slot_work(problem: Problem) -> float:
    return len(problem.senses.items) + len(problem.hears.items) / 2 + 2 * problem.options


@step
def _set_prices(problem: Problem, watchers: Watchers, charge: Charge, wanted: float) -> None:
    sensors, time_per_charge = watchers.sensors, watchers.time_per_charge
    for sensor in range(len(charge.left)):
        charge.price[sensor] = 1 / charge.left[sensor]
    shortfall, least_slack = 0.0, PARAMS.least_partial_slack if problem.spare else PARAMS.least_slack
    for demand in range(len(charge.slack)):
        supply = 0.0
        for entry in range(np.uint64(sensors.start[demand]), np.uint64(sensors.start[demand + 1])):
            supply += charge.left[sensors.items[entry]] * time_per_charge[entry]
        limited = charge.unplanned[demand] and supply < np.inf
        charge.slack[demand] = supply / problem.degree[demand] - wanted if limited else np.inf
        shortfall = 0.0 if problem.spare else min(shortfall, charge.slack[demand])
    for demand in range(len(charge.slack)):
        barrier = PARAMS.barrier / (abs(charge.slack[demand] - shortfall) + least_slack * wanted)
        if not barrier > 0:  # it is met for nothing
            continue
        for entry in range(np.uint64(sensors.start[demand]), np.uint64(sensors.start[demand + 1])):
            charge.price[sensors.items[entry]] += barrier * time_per_charge[entry]


@kernel
def _set_costs(problem: Problem, watchers: Watchers, charge: Charge, derived: Costs) -> None:
    """Power that the plan has reserved is all but free. An option that would cut the slot short costs more."""
    _set_prices(problem, watchers, charge, charge.time[WANTED])
    costs, duration = derived.option, charge.time[SLOT]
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
    derive_costs(problem, derived)


@kernel
def _run(sensor_of: np.ndarray, power: np.ndarray, buffer: ColumnBuffer, charge: Charge) -> tuple[float, int]:
    """Take the buffer's column and run it until a battery is empty. Returns its duration and its size, or zeros.

    What the plan reserved and the column does not use is freed.
    """
    if buffer.used[0] == 0:
        return 0.0, 0
    column, longest, buffer.used[0] = members(buffer.lists, 0), charge.time[SLOT], 0
    for option in column:
        extra = power[option] - charge.planned[sensor_of[option]]
        if extra > 0:
            longest = min(longest, charge.left[sensor_of[option]] / extra)
    for sensor in range(len(charge.left)):
        charge.left[sensor] += longest * charge.planned[sensor]
    for option in column:
        sensor = sensor_of[option]
        charge.left[sensor] = max(charge.left[sensor] - longest * power[option], 0.0)
    charge.time[WANTED] -= longest
    charge.time[SLOT] -= longest
    return longest, len(column)
