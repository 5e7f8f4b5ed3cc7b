"""The steps that prove bounds: the relaxation LP, the built-in searches, and last the general solver."""

import math

import numpy as np

from colgen.engine.master import Scaling
from colgen.lifetime.bounds.relaxation import relaxation_prices
from colgen.lifetime.bounds.weakest import worth
from colgen.lifetime.run import CUTOFF, Run
from pricing.columns import Columns, Pricer, totals
from pricing.exact.bitsets import Enumeration, suits_bitsets
from pricing.exact.branch_and_cut import Search
from pricing.exact.model import Model
from pricing.exact.solvers import SolverPricer
from pricing.heuristic.local_search import Heuristic
from pricing.support.sparse import empty_lists

GLANCE = 1e7  # the work of a search that is only a try
FULL_SEARCH = 2e10  # about half a minute; a general solver may do better on what outlasts it
LARGEST_RELAXATION = 40_000  # entries


class Prover:
    def __init__(self, run: Run, heuristic: Heuristic, capacity: np.ndarray) -> None:
        self.run, self.ledger, self.capacity = run, run.ledger, capacity
        self.problem = heuristic.problem
        self.model = Model(self.problem)
        self.search = (
            Enumeration(self.problem) if suits_bitsets(self.problem) else Search(self.model, heuristic, run.threads)
        )
        self.solver = SolverPricer(self.model, run.solvers)
        self._relaxed = np.zeros(0, np.int64)  # the demands in the relaxation
        self.dearest_search = 0
        self._lifetimes: list[float] = []
        self._next_relaxation, self._next_search, self._interval = 1.0, 3, 2

    def get_started(self, columns: Columns) -> Columns:
        """Settle the cases that heuristics cannot: no finite bound yet, or no configuration yet."""
        run, ledger = self.run, self.ledger
        with ledger.timing("exact pricing"):
            for pricer in [self.solver] if run.solver_only else [self.search, self.solver]:
                self.search.allowance, self.search.patience = 100 * GLANCE, 0
                if ledger.upper_bound == math.inf and not ledger.done():
                    run.bound_or_run_for_ever(pricer)
                if not len(columns.items) and not ledger.done() and ledger.upper_bound < math.inf:
                    columns = run.any_column(pricer)
        if ledger.lifetime == 0 and len(columns.items):
            run.offer(run.longest_alone(columns.of(0)))
        return columns

    def reprove(self, prices: np.ndarray) -> None:
        """See what prices from an earlier run still prove."""
        with self.ledger.timing("search"):
            self.search.allowance, self.search.patience = 100 * GLANCE, GLANCE
            if worth(self.run.battery, prices) < self.ledger.upper_bound and not self.run.solver_only:
                self._ask(self.search, prices)

    def tighten_relaxation(self, prices: np.ndarray, scaling: Scaling) -> None:
        """Every so many rounds, add the weakest demands and those that are dearest to meet at these prices."""
        self._lifetimes.append(self.ledger.lifetime)
        problem, rounds = self.problem, len(self._lifetimes)
        if rounds < self._next_relaxation or len(self._relaxed) == problem.demands:
            return
        self._next_relaxation = 1.7 * rounds + 2
        more = max(8, len(self._relaxed) // 2) + 2 * problem.spare
        with self.ledger.timing("relaxation"):
            dearness = np.minimum.reduceat(
                self.run.costs(prices)[problem.sensed_by.items], problem.sensed_by.start[:-1]
            )
            known = np.isin(np.arange(problem.demands), self._relaxed)
            added = [np.lexsort((self.capacity, key, known))[:more] for key in (self.capacity, -dearness)]
            self._relax(np.union1d(self._relaxed, np.concatenate(added)), scaling)

    def is_due(self) -> bool:
        """Whether to try the search although the heuristic still finds columns: only when they gain little."""
        lifetimes = self._lifetimes
        if len(lifetimes) < max(self._next_search, 3) or self.run.solver_only:
            return False
        if len(lifetimes) in (4, 7) and self.problem.at_sink.mean() < 0.1:  # relays may bind, which only cuts reveal
            return True
        return lifetimes[-1] - lifetimes[-3] < 0.15 * (self.ledger.upper_bound - lifetimes[-3])

    def price(self, prices: np.ndarray, scaling: Scaling, must_settle: bool) -> tuple[Columns, str]:
        """With `must_settle`, go on until there is an improving column or a proof that there is none."""
        found, search, before = empty_lists(0), self.search, self.ledger.gap
        if not self.run.solver_only:
            search.allowance = FULL_SEARCH if must_settle else GLANCE
            search.patience = GLANCE
            with self.ledger.timing("search"):
                found = self._ask(search, prices)
            self.dearest_search = max(self.dearest_search, search.work)
            if isinstance(search, Search) and search.work < 3 * GLANCE:
                self._relax_with_cuts(search.root_rows, scaling)
            self._interval = 1 if self.ledger.gap < 0.8 * before else min(2 * self._interval, 16)
            self._next_search = len(self._lifetimes) + self._interval
        if not must_settle or (totals(found, self.run.costs(prices)) < CUTOFF).any() or self.ledger.done():
            return found, search.name
        with self.ledger.timing("exact pricing"):
            return self._ask(self.solver, prices), self.solver.name

    def _ask(self, pricer: Pricer, prices: np.ndarray) -> Columns:
        columns, cheapest = pricer.price(self.run.costs(prices), CUTOFF, self.ledger.deadline)
        self.ledger.offer_bound(prices, self.run.battery, cheapest, pricer.name)
        return self.run.unseen(self.run.checked(columns), prices)

    def _relax_with_cuts(self, rows: np.ndarray, scaling: Scaling) -> None:
        """Where connectivity binds, the rows behind a search's root bound make a far tighter relaxation."""
        if (rows >= self.model.first_cut).any() and not self.ledger.done():
            with self.ledger.timing("relaxation"):
                self._relax(rows, scaling)

    def _relax(self, rows: np.ndarray, scaling: Scaling) -> None:
        if self.model.rows.pattern().sizes()[rows].sum() <= LARGEST_RELAXATION:
            self._relaxed = np.union1d(self._relaxed, rows[rows < self.problem.demands])
            prices, cheapest = relaxation_prices(self.model, rows, scaling, self.ledger.deadline)
            self.ledger.offer_bound(prices, self.run.battery, cheapest, "relaxation")
