"""What both methods are given, and the steps that they share."""

import math
from dataclasses import dataclass, field

import numpy as np

from colgen.lifetime.bounds import worth
from colgen.lifetime.ledger import Ledger, Timetable
from colgen.lifetime.result import Result
from colgen.lifetime.slots import to_options
from colgen.network.compiled import Network
from pricing.columns import Columns, Pricer, as_columns, valid_columns
from pricing.mip import Solvers
from pricing.problem import Problem
from pricing.sparse import select

CUTOFF = 1 - 1e-7  # under the master's prices, a cheaper column improves the schedule


@dataclass
class Run:
    network: Network
    problem: Problem  # without the sensors and demands that can play no part
    ledger: Ledger
    solvers: Solvers
    threads: int
    seed: int
    solver_only: bool
    warm_start: Result | None
    _seen: set[bytes] = field(default_factory=set)

    @property
    def battery(self) -> np.ndarray:
        return self.network.battery

    def costs(self, prices: np.ndarray) -> np.ndarray:
        return self.problem.power * prices[self.problem.sensor]

    def offer(self, timetable: Timetable) -> None:
        self.ledger.offer_schedule(timetable, self.problem, self.battery)

    def checked(self, columns: Columns) -> Columns:
        valid = valid_columns(self.problem, columns)
        return columns if valid.all() else select(columns, np.flatnonzero(valid))

    def unseen(self, columns: Columns) -> Columns:
        """Leaves out what an exact pricer has given before. With inexact prices it could repeat itself for ever."""
        keys = [np.sort(columns.of(i)).tobytes() for i in range(len(columns.start) - 1)]
        fresh = np.flatnonzero([key not in self._seen for key in keys])
        self._seen.update(keys)
        return select(columns, fresh)

    def saved_schedule(self) -> Timetable:
        """The warm start's slots that are still configurations."""
        slots = self.warm_start.schedule if self.warm_start else []
        columns = as_columns([to_options(self.network, slot) for slot in slots])
        durations = np.array([slot.duration if 0 < slot.duration < math.inf else 0.0 for slot in slots])
        kept = np.flatnonzero(valid_columns(self.problem, columns))
        return Timetable(select(columns, kept), durations[kept])

    def saved_prices(self) -> np.ndarray | None:
        """The warm start's prices. They prove nothing until they have been priced again."""
        prices, numbers = np.zeros(self.problem.sensors), self.network.sensor_numbers
        for name, price in self.warm_start.prices.items() if self.warm_start else ():
            if name in numbers and 0 < price < math.inf and self.battery[numbers[name]] < math.inf:
                prices[numbers[name]] = price
        return prices if worth(self.battery, prices) > 0 else None

    def bound_or_run_for_ever(self, pricer: Pricer) -> None:
        """Find a configuration on mains power alone, or else the first finite bound: some battery is always in use."""
        problem, ledger = self.problem, self.ledger
        prices = np.where(self.battery < math.inf, 1 / np.minimum.reduceat(problem.power, problem.first_option[:-1]), 0)
        columns, cheapest = pricer.price(self.costs(prices), 0.5, ledger.deadline)
        columns = self.checked(columns)
        for i in range(len(columns.start) - 1):
            if (self.battery[problem.sensor[columns.of(i)]] == math.inf).all():
                ledger.timetable, ledger.lifetime = (
                    Timetable(as_columns([columns.of(i)]), np.array([math.inf])),
                    math.inf,
                )
                return
        ledger.offer_bound(prices, self.battery, cheapest, pricer.name)

    def any_column(self, pricer: Pricer) -> Columns:
        """A configuration, where heuristics found none. If there is none, the bound drops to zero."""
        columns, cheapest = pricer.price(np.zeros(self.problem.options), 1.0, self.ledger.deadline)
        if not len(columns.items) and cheapest is not None and cheapest > 0.5:
            self.ledger.upper_bound, self.ledger.prices, self.ledger.proof = 0.0, np.zeros(0), pricer.name
        return self.checked(columns)

    def longest_alone(self, column: np.ndarray) -> Timetable:
        duration = (self.battery[self.problem.sensor[column]] / self.problem.power[column]).min()
        return Timetable(as_columns([column]), np.array([duration]))
