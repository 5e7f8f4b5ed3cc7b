"""What both methods are given, and the steps that they share."""

import math
from dataclasses import dataclass, field

import numpy as np

from colgen.engine.incumbent import Ledger, Timetable
from colgen.lifetime.bounds.weakest import capacities, list_watchers, weakest_prices
from pricing.columns import Columns, Pricer, as_columns, valid_columns
from pricing.exact.solvers import Solvers
from pricing.problem import Problem
from pricing.support.sparse import select

CUTOFF = 1 - 1e-7  # under the master's prices, a cheaper column improves the schedule


@dataclass
class Run:
    problem: Problem  # without the sensors and demands that can play no part
    battery: np.ndarray
    ledger: Ledger
    solvers: Solvers
    threads: int
    seed: int
    solver_only: bool
    _seen: set[int] = field(default_factory=set)

    def costs(self, prices: np.ndarray) -> np.ndarray:
        return self.problem.power * prices[self.problem.sensor]

    def offer(self, timetable: Timetable) -> None:
        self.ledger.offer_schedule(timetable, self.problem, self.battery)

    def offer_weakest(self, problem: Problem) -> np.ndarray:
        """Offer the closed-form bound, and return each demand's capacity."""
        watchers = list_watchers(problem)
        capacity = capacities(problem, watchers, self.battery)
        prices = weakest_prices(problem, watchers, self.battery, capacity)
        if prices is not None:
            self.ledger.offer_bound(prices, self.battery, 1.0, "weakest targets")
        return capacity

    def checked(self, columns: Columns) -> Columns:
        valid = valid_columns(self.problem, columns)
        return columns if valid.all() else select(columns, np.flatnonzero(valid))

    def unseen(self, columns: Columns, prices: np.ndarray) -> Columns:
        """Leaves out what an exact pricer gave before at these prices: were they inexact, it would never stop."""
        occasion = prices.astype(np.float32).tobytes()
        keys = [hash((occasion, np.sort(columns.of(i)).tobytes())) for i in range(len(columns.start) - 1)]
        fresh = np.flatnonzero([key not in self._seen for key in keys])
        self._seen.update(keys)
        return select(columns, fresh)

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
            self.ledger.prove_infeasible(pricer.name)
        return self.checked(columns)

    def longest_alone(self, column: np.ndarray) -> Timetable:
        duration = (self.battery[self.problem.sensor[column]] / self.problem.power[column]).min()
        return Timetable(as_columns([column]), np.array([duration]))
