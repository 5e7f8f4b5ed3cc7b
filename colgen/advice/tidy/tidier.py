"""What every step of tidying works with, whatever the kind of network."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from colgen.advice.consistency import living_sensors
from colgen.advice.tidy.as_solved import AsSolved
from colgen.engine.budgets import Budgets
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.lifetime.warmup import warm_up_for
from pricing.columns import Columns
from pricing.presolve import without_unreachable_demands, without_useless_sensors
from pricing.subproblem import Searcher
from pricing.support.deadline import Deadline

ROUNDING = 1e-10  # a loss of this share of the lifetime is none


class SlotLimits(NamedTuple):
    most_slots: int
    shortest: float

    def allow(self, schedule: Schedule) -> bool:
        return 0 < schedule.columns.size <= self.most_slots and schedule.durations.min() >= self.shortest


def length(schedule: Schedule) -> float:
    return float(schedule.durations.sum())


class Tidier:
    def __init__(
        self, solved: AsSolved, lifetime: float, seed: int, deadline: Deadline, budgets: Budgets | None = None
    ) -> None:
        """It works with the sensors that the schedule wakes, and with the others that last for this `lifetime`.

        With `budgets`, those take the place of the batteries and the harvest.
        """
        network, self.solved, self.seed, self.deadline = solved.network, solved, seed, deadline
        self.costs, self.longest = network.costs, length(solved.schedule)  # tidying never lengthens a schedule
        self.sensors = budgets.battery > 0 if budgets else living_sensors(network, lifetime)
        self.sensors[solved.schedule.columns.batteries.items] = True
        # A schedule that repeats for ever has only its harvest, or the mains.
        battery = network.battery if lifetime < math.inf else np.where(network.battery < math.inf, 0, math.inf)
        self.budgets = (budgets or Budgets(battery, network.net_harvest)).unlimited_where(~self.sensors)
        self.subproblem, self.problem = solved.subproblem, network.problem
        if self.costs:
            warm_up_for("traffic", deadline)
        living = without_unreachable_demands(without_useless_sensors(self.subproblem.problem, self.sensors))
        self._living = self.subproblem.within(living)

    @cached_property
    def searcher(self) -> Searcher:
        return self._living.searcher(0)

    def fitted(self, schedule: Schedule) -> Schedule:
        """As long as the budgets allow, with each slot keeping its share of the time."""
        if not length(schedule) > 0 or not (lifetime := self.budgets.lifetime_of(schedule)):
            return NO_SCHEDULE
        lifetime = self.longest if lifetime > self.longest * (1 - ROUNDING) else lifetime
        return schedule._replace(durations=schedule.durations * (lifetime / length(schedule)))

    def for_nothing(self, changed: Schedule, before: Schedule) -> Schedule | None:
        """The changed schedule, if it can last as long as the one before."""
        if length(self.fitted(changed)) < length(before) * (1 - ROUNDING):
            return None
        return changed._replace(durations=changed.durations * (length(before) / length(changed)))

    def build(self, costs: np.ndarray, charge: np.ndarray, time: float, count: int) -> list[Columns]:
        """Up to so many columns whose options cost little, and which this charge can run for this time."""
        if self.solved.fixed:
            return []
        allowed = charge * (1 + 1e-14)
        affordable = time * self.problem.power <= allowed[self.problem.sensor]
        scarcity = 1 / np.maximum(charge, 1e-6 * self.budgets.charge(self.longest))
        found = self.searcher.build(np.where(affordable, costs, np.inf), scarcity, count)
        valid = each_of(found.select(np.flatnonzero(self.subproblem.valid(found))))
        return [column for column in valid if (time * column.drain <= allowed[column.batteries.items]).all()]


def each_of(columns: Columns) -> list[Columns]:
    return [columns.select(np.array([i])) for i in range(columns.size)]
