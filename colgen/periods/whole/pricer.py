"""Column generation under limits on counts: how many periods can configurations fill, if they may be fractions?"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from colgen.engine.loop import CUTOFF, Progress, Solution, generate_columns
from colgen.engine.master import Master, MasterRows, Variables
from colgen.engine.pool import Repeats
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.periods.whole.counts import MARGIN
from colgen.periods.whole.supply import Supply
from pricing.columns import Columns
from pricing.configurations import Configurations, valid_columns
from pricing.cover.exact.branch_and_cut import Search
from pricing.cover.exact.model import Model
from pricing.cover.heuristic.local_search import Heuristic
from pricing.subproblem import Offer
from pricing.support.deadline import Deadline
from pricing.support.sparse import INDEX, Lists, empty_lists, joined, select, totals


class LimitPricerParams(NamedTuple):
    origins: int = 12  # columns of the master that the heuristic starts from in a round
    moves: int = 12
    spare_rounds: int = 25  # once the periods are reached; a longer schedule wastes less, and so rounds better
    close_enough: float = 0.05  # periods below what the counts give, at which no spare round is taken
    ample: float = 0.3  # periods to spare
    ample_rounds: int = 5  # a round that leaves ample periods uses up so many spare rounds
    search_work: float = 1e9  # in about nanoseconds, after which a search gives the bound that it has
    work_after_column: float = 1e6


PARAMS = LimitPricerParams()


class _Limits(NamedTuple):
    """The master model. Each limit is a row, and a column's payload is its options."""

    table: csr_array  # by limit and option

    def rows(self, time: float) -> MasterRows:
        return MasterRows(*np.ones((2, self.table.shape[0])))

    def variables(self, columns: Columns) -> Variables:
        start, options = columns.payload
        taken = csr_array((np.ones(len(options)), options, start), (columns.size, self.table.shape[1]))
        entries = csr_array(taken @ self.table.T)
        rows = Lists(entries.indptr.astype(np.int64), entries.indices.astype(INDEX))
        return Variables(rows, entries.data, np.ones(columns.size))

    def prices(self, duals: np.ndarray) -> np.ndarray:
        return np.maximum(duals, 0)


class _Question(Progress):
    """Do the limits leave room for so many periods?"""

    def __init__(self, periods: int, hoped: float, deadline: Deadline) -> None:
        self.deadline, self.schedule, self.lifetime, self.refuted = deadline, NO_SCHEDULE, 0.0, False
        self._periods, self._enough, self._spare_rounds = periods, hoped - PARAMS.close_enough, PARAMS.spare_rounds

    @property
    def reached(self) -> bool:
        return self.lifetime * MARGIN >= self._periods

    def offer_schedule(self, schedule: Schedule) -> None:
        if schedule.durations.sum() > self.lifetime:
            self.schedule, self.lifetime = schedule, schedule.durations.sum()

    def offer_bound(self, prices: np.ndarray, cheapest: float | None, proof: str) -> None:
        self.refuted |= cheapest is not None and prices.sum() * MARGIN < cheapest * self._periods

    def end_round(self, step: str) -> None:
        self._spare_rounds -= PARAMS.ample_rounds if self.lifetime > self._periods + PARAMS.ample else self.reached

    def done(self) -> bool:
        content = self._spare_rounds <= 0 or self.lifetime >= self._enough
        return self.refuted or (self.reached and content) or self.deadline.expired()


class LimitPricer:
    """Each master starts from the last one's columns."""

    def __init__(self, supply: Supply, start: Configurations, seed: int) -> None:
        self._problem = problem = supply.configurations
        self._shares, self._heuristic = supply.shares, Heuristic(problem, seed)
        self._heuristic.set_costs(np.where(problem.usable, 1.0, np.inf))
        self.known = self._valid(joined([start, self._heuristic.improve(empty_lists(1), 0)]))
        self._search = Search(Model(problem, self._heuristic.nested))
        self._search.work_after_column = PARAMS.work_after_column
        self._rng = np.random.default_rng(seed)

    def fill(self, limits: csr_array, periods: int, hoped: float, deadline: Deadline) -> Schedule | None:
        """A schedule within the limits, which lasts so many periods if one is found. None proves that none does.

        A few more rounds are spent on getting close to the lifetime that is `hoped` for.
        """
        self._limits, self._repeats = limits, Repeats()
        self._question = question = _Question(periods, hoped, deadline)
        if len(self.known.start) == 1:
            found, cheapest, _ = self._search.price(np.zeros(self._problem.options), 1.0, deadline, PARAMS.search_work)
            self.known = self._valid(found)
            if not len(self.known.items):
                return None if (cheapest or 0) > 0.5 else question.schedule
        master = Master(_Limits(limits), periods)
        generate_columns(master, self, question, self._columns(self.known))
        self.known = master.columns.payload
        return None if question.refuted else question.schedule

    def price(self, solution: Solution, deadline: Deadline) -> Offer:
        costs, used = solution.prices @ self._limits, solution.schedule.columns
        self._heuristic.set_costs(np.where(self._problem.usable, costs + 1e-9, np.inf))
        origins = select(used.payload, self._rng.permutation(used.size)[: PARAMS.origins])
        columns = self._improving(self._heuristic.improve(origins, PARAMS.moves), costs)
        if columns.size or self._question.reached:
            return Offer(columns, "heuristic")
        found, cheapest, _ = self._search.price(costs, CUTOFF, deadline, PARAMS.search_work)
        return Offer(self._improving(found, costs), self._search.name, cheapest)

    def _improving(self, found: Configurations, costs: np.ndarray) -> Columns:
        found = self._valid(found)
        return self._repeats.fresh(self._columns(select(found, np.flatnonzero(totals(found, costs) < CUTOFF))), costs)

    def _valid(self, found: Configurations) -> Configurations:
        return select(found, np.flatnonzero(valid_columns(self._problem, found)))

    def _columns(self, configurations: Configurations) -> Columns:
        start, options = configurations
        return Columns(Lists(start, self._problem.sensor[options]), self._shares[options], configurations)
