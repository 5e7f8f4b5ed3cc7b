"""Heuristic pricing for the master: which prices to search under, from where, and which columns to keep.

The master's prices swing wildly and are mostly zero. Searches therefore use blends of them with their running
average and with the prices behind the best bound, plus a small charge on busy sensors that makes the rest take turns.
"""

import numpy as np

from colgen.engine.incumbent import Timetable
from colgen.engine.master import Scaling
from colgen.lifetime.bounds.weakest import worth
from colgen.lifetime.pricers.threads import Crew, Job
from colgen.lifetime.run import CUTOFF, Run
from pricing.columns import Columns, as_columns, joined, totals
from pricing.heuristic.local_search import NO_TOLL, Heuristic
from pricing.support.sparse import empty_lists, select

# Shares of the best bound's prices and of the running average; the rest is the master's.
TOWARD_BOUND = (0.85, 0.1)
STEADY = (0.3, 0.5)

RESERVE_ENTRIES = 100_000
RESERVE_FROM = 0.05  # the promise below which prices are steady enough for a reserve to pay
NEAR_MISS = 1.02
OVERLAP_FROM = 150  # slots; a smaller master is solved too soon to hide a search behind it
WALK = 10  # moves; near the optimum, many short walks find more than a few long ones
WALK_WORK = 100_000


class Harvester:
    def __init__(self, run: Run, heuristic: Heuristic, scaling: Scaling) -> None:
        self.run, self.heuristic, self.scaling, self.problem = run, heuristic, scaling, heuristic.problem
        self._crew = Crew(heuristic, run.threads, run.seed, run.ledger.deadline)
        self._rng = np.random.default_rng(run.seed)
        self._signature = self._rng.integers(1 << 40, size=self.problem.options)
        heaviest = np.maximum.reduceat(scaling.drain, self.problem.first_option[:-1])
        self._appetite = np.minimum(scaling.drain / np.median(heaviest[heaviest > 0]), 10)
        self._average = self._busy = np.zeros(0)
        self._known = np.zeros(0, np.int64)  # the signatures of the master's columns
        self._basis = self._reserve = empty_lists(0)
        self._promise = 1.0  # how far below 1 the best columns have lately cost
        self._rounds = 0

    def __enter__(self) -> "Harvester":
        return self

    def __exit__(self, *_: object) -> None:
        self._crew.close()

    def harvest(self, known: Columns, timetable: Timetable, prices: np.ndarray, patience: float) -> Columns:
        """Columns for the master, or none unless one improves it. `patience` is the work worth spending on that."""
        self._observe(timetable, prices)
        self._known = totals(known, self._signature)
        if self._promise < RESERVE_FROM:  # the master retires columns that may be wanted again
            self._reserve = joined([self._reserve, known])
        slots = len(timetable.durations)
        count = int(10 + 0.08 * slots)
        # The more a pivot of the master costs, the more a column is worth polishing.
        moves = int(min(0.7 * (self._rounds - 1) + 0.15 * max(0, slots - 80), 25 + 0.2 * max(0, slots - 200)))
        smoothed, walks = self._plan(prices, count, moves)
        overlapping = self.run.threads > 1 and slots >= OVERLAP_FROM
        columns = self._choose(self._crew.run(walks if overlapping else smoothed + walks), prices, 4 * count)
        for _ in range(int(0.25 * self.run.threads * patience / (200 * WALK_WORK))):
            if not len(columns.items) and not self.run.ledger.deadline.expired():
                columns = self._choose(self._crew.run([self._walks(prices, 200, WALK)]), prices, 4 * count)
        if overlapping:  # smoothed prices change slowly, so these searches can run while the master is solved
            self._crew.start(smoothed)
        elif self.run.threads > 1 and len(self._basis.items) * moves > 5000:
            self._crew.start([])
        return columns

    def _plan(self, prices: np.ndarray, count: int, moves: int) -> tuple[list[Job], list[Job]]:
        """Early rounds follow the bound's prices, and late ones the master's."""
        if self._rounds <= 8 and len(self._basis.start) <= OVERLAP_FROM:
            return [self._smoothed(prices, TOWARD_BOUND, 2 * count, moves)], []
        if self._promise > 0.003:
            smoothed = [self._smoothed(prices, blend, count, moves) for blend in (TOWARD_BOUND, STEADY)]
            return smoothed, [self._walks(prices, count, moves)]
        return [self._smoothed(prices, STEADY, count, moves)], [self._walks(prices, 6 * count, WALK)]

    def thin(self, columns: Columns, prices: np.ndarray) -> Columns:
        """Exact pricers wake every unpriced sensor. This gives lean columns within theirs, at no higher cost."""
        problem, true_costs = self.problem, self.run.costs(prices)
        costs, thinned = self.run.costs(prices + 1e-9 * self._busy), [empty_lists(0)]
        for i in range(len(columns.start) - 1)[-8:]:
            column, limit = columns.of(i), np.zeros(problem.sensors)
            limit[problem.sensor[column]] = problem.power[column]
            self.heuristic.set_costs(np.where(problem.power <= limit[problem.sensor], costs, np.inf))
            lean = self.heuristic.improve(as_columns([column[prices[problem.sensor[column]] > 0]] * 2), 3)
            cheap = totals(lean, true_costs) <= true_costs[column].sum() * (1 + 1e-12)
            thinned.append(select(lean, np.flatnonzero(cheap)) if cheap.any() else as_columns([column]))
        return joined(thinned)

    def _observe(self, timetable: Timetable, prices: np.ndarray) -> None:
        load = timetable.spending(self.problem) * self.scaling.per_battery / self.scaling.time
        self._basis, self._busy = timetable.columns, self._scaled((0.05 + load) ** 2 * self.scaling.per_battery)
        self._average = 0.75 * self._scaled(self._average if self._rounds else self._busy) + 0.25 * prices
        self._rounds += 1

    def _scaled(self, prices: np.ndarray) -> np.ndarray:
        """Worth as much as the master's prices, so that a good column costs about 1."""
        return prices * (self.run.ledger.lifetime / max(worth(self.run.battery, prices), 1e-300))

    def _sample(self, columns: Columns, count: int) -> Columns:
        return select(columns, self._rng.integers(len(columns.start) - 1, size=count))

    def _smoothed(self, prices: np.ndarray, blend: tuple[float, float], count: int, moves: int) -> Job:
        """A run of columns under blended prices. Tolls make them complement one another."""
        ledger, (proved, steady) = self.run.ledger, blend
        if self._promise < ledger.gap / 2:  # the bound is not the optimum, so its prices mislead
            proved, steady = 0.0, proved + steady
        room = min(ledger.gap, self._promise, 0.2)
        mixed = proved * self._scaled(ledger.prices) + steady * self._average + (1 - proved - steady) * prices
        mixed += 0.1 * room * self._busy
        toll = 2 * room**0.5 * self._appetite * self.run.costs(mixed + 0.3 * self._busy)
        fresh = count if self._rounds <= 6 else 1
        origins = joined([self._sample(self._basis, count - fresh), empty_lists(fresh)])
        return Job(self.run.costs(mixed), origins, moves, toll, 0.0)

    def _walks(self, prices: np.ndarray, count: int, moves: int) -> Job:
        """Walks under the master's own prices, from its columns and from the best of the reserve."""
        best = select(self._reserve, np.arange(min(len(self._reserve.start) - 1, 1000)))
        origins = self._sample(joined([self._basis, best]), count)
        heat = 0.1 * count / len(origins.items) if self._promise < 0.03 else 0.0
        costs = self.run.costs(prices + 1e-3 * min(self._promise, 0.2) * self._busy)
        return Job(costs, origins, moves, NO_TOLL, heat)

    def _choose(self, columns: Columns, prices: np.ndarray, most: int) -> Columns:
        """The cheapest go to the master. Near misses wait in reserve, since prices may move their way."""
        columns = joined([columns, self._reserve])
        cost = totals(columns, self.run.costs(prices))
        signatures, distinct = np.unique(totals(columns, self._signature), return_index=True)
        by_cost = np.argsort(cost[distinct], kind="stable")
        order = distinct[by_cost]
        new = order[~np.isin(signatures[by_cost], self._known)]
        least = cost[new].min(initial=1.0)
        self._promise = max(1 - least, 0.3 * self._promise, 1e-7)
        taken = min(most, int((cost[new] < 2 - least).sum())) if least < CUTOFF else 0
        waiting = order[cost[order] < NEAR_MISS] if self._promise < RESERVE_FROM else order[:0]
        self._reserve = select(columns, waiting[np.cumsum(columns.sizes()[waiting]) < RESERVE_ENTRIES])
        return select(columns, new[:taken])
