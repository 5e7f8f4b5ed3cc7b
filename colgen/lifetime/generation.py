"""Column generation, with pricing in stages from cheap to exact."""

import math

import numpy as np

from colgen.lifetime.bounds import worth
from colgen.lifetime.master import DenseMaster, Scaling
from colgen.lifetime.run import CUTOFF, Run
from pricing.columns import Columns, as_columns, joined, totals
from pricing.heuristic import Heuristic
from pricing.mip import SolverPricer
from pricing.model import Model
from pricing.search import Search
from pricing.sparse import empty_lists, select


class Generation:
    def __init__(self, run: Run, heuristic: Heuristic, weakest_first: np.ndarray) -> None:
        self.run, self.ledger, self.heuristic = run, run.ledger, heuristic
        self.problem = heuristic.builder.problem
        self.model = Model(self.problem)
        self.search = Search(self.model, heuristic)
        self.exact = SolverPricer(self.model, run.solvers)
        self.rng = np.random.default_rng(run.seed)
        self.weakest_first = weakest_first
        self.relaxed = 0
        self.rows = np.zeros(0, np.int64)

    def __enter__(self):
        return self

    def __exit__(self, *a):
        pass

    def solve(self, columns: Columns) -> None:
        run, ledger = self.run, self.ledger
        if ledger.upper_bound == math.inf:
            run.bound_or_run_for_ever(self.exact)
        if not ledger.done() and not len(columns.items):
            columns = run.any_column(self.exact)
            if len(columns.items):
                run.offer(run.longest_alone(columns.of(0)))
        if ledger.done():
            return
        self.scaling = Scaling.of(self.problem, run.battery, ledger.lifetime)
        master = self.master = DenseMaster(self.problem, self.scaling)
        history = []
        last_exact = 0
        while not ledger.done():
            with ledger.timing("master"):
                master.add(run.checked(columns))
                timetable, prices = master.solve(ledger.deadline)
                run.offer(timetable)
            if prices is None or ledger.done():
                break
            self.timetable = timetable
            history.append(ledger.lifetime)
            n = len(history)
            step = "heuristic"
            if n in (2, 6, 14, 30, 60):
                with ledger.timing("bound"):
                    self.relax()
                if ledger.done():
                    break
            with ledger.timing("heuristic pricing"):
                columns = self.local(prices)
            slow = n - last_exact >= 4 and history[-1] - history[-4] < 0.2 * (ledger.upper_bound - history[-4])
            if slow or not len(columns.items):
                last_exact = n
                with ledger.timing("search"):
                    self.search.allowance, self.search.patience = (2e7 if len(columns.items) else 3e9), 1e7
                    found, cheapest = self.search.price(run.costs(prices), CUTOFF, ledger.deadline)
                    ledger.offer_bound(prices, run.battery, cheapest, "search")
                    step = "search"
                    if not len(found.items) and not len(columns.items) and not ledger.done():
                        with ledger.timing("exact pricing"):
                            found, cheapest = self.exact.price(run.costs(prices), CUTOFF, ledger.deadline)
                        ledger.offer_bound(prices, run.battery, cheapest, self.exact.name)
                        step = self.exact.name
                    elif not ledger.done() and (
                        self.search.root_bound * ledger.upper_bound > ledger.lifetime * 0.9 and (prices > 0).sum() < 100
                    ):
                        self.relax(self.search.root_rows)
                    columns = joined([columns, self.thin(found, prices)])
            ledger.end_round(step)
            if not len(columns.items):
                break

    def relax(self, extra=None):
        from colgen.lifetime.relaxation import relaxation_prices

        if extra is None:
            if self.relaxed >= self.problem.demands:
                return
            self.relaxed = max(12, 3 * self.relaxed)
            extra = self.rows
        rows = np.union1d(self.weakest_first[: self.relaxed], extra)
        prices, cheapest = relaxation_prices(self.model, rows, self.scaling, self.ledger.deadline)
        self.ledger.offer_bound(prices, self.run.battery, cheapest, "relaxation")

    def load_prices(self):
        run = self.run
        load = self.timetable.spending(self.problem) * self.scaling.per_battery / self.scaling.time
        w = (0.05 + load) ** 2 * self.scaling.per_battery
        return w * self.ledger.lifetime / max(worth(run.battery, w), 1e-300)

    def local(self, prices):
        run, ledger = self.run, self.ledger
        true = run.costs(prices)
        basis = self.timetable.columns
        k = len(basis.start) - 1
        load = self.load_prices()
        count = int(6 + 0.05 * k)
        parts = []
        for alpha in (0.9, 0.5, 0):
            self.heuristic.set_costs(
                run.costs(alpha * ledger.prices + (1 - alpha) * (prices + 0.02 * load * (1 if alpha else 0.01)))
            )
            origins = joined([select(basis, self.rng.integers(k, size=count)), empty_lists(1)])
            parts.append(self.heuristic.improve(origins, 40))
        columns = joined(parts)
        cost = totals(columns, true)
        _, first = np.unique(totals(columns, np.sqrt(np.arange(len(true)) + 0.37)).round(8), return_index=True)
        return select(columns, first[cost[first] < CUTOFF])

    def thin(self, columns, prices):
        run, problem = self.run, self.problem
        costs = run.costs(prices + 1e-6 * self.load_prices())
        parts = []
        for i in range(len(columns.start) - 1):
            column = columns.of(i)
            limit = np.zeros(problem.sensors)
            limit[problem.sensor[column]] = problem.power[column]
            self.heuristic.set_costs(np.where(problem.power <= limit[problem.sensor], costs, np.inf))
            thin = self.heuristic.improve(as_columns([column[prices[problem.sensor[column]] > 0]] * 2), 5)
            parts.append(thin if len(thin.items) else as_columns([column]))
        return joined(parts) if parts else columns
