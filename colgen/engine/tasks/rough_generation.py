"""Column generation with a first-order master: for schedules that need hundreds of small configurations.

The simplex is slow on so many tight batteries, and equal slots are too coarse for sensors that are seldom awake. This
master is never solved to the end, so it proves nothing, but a round costs only a few passes over the columns.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from colgen.engine.run import Run
from colgen.engine.schedule import Schedule
from colgen.engine.tasks.retiming import Retimed, retime
from colgen.engine.threads import Job
from pricing.columns import join_columns
from pricing.subproblem import Searcher
from pricing.support.sparse import select

FIRST_STREAM = 2000  # the tasks beside this have the lower ones


class RoughParams(NamedTuple):
    early_claim: float = 0.05  # each of its rounds shows its pace
    searches: int = 140  # in a round, over all threads
    least_own_share: float = 0.1  # the searches of the thread that runs the master, beside 1 for each other
    moves: int = 5  # in a search
    iterations: int = 140  # of the master in a round
    primal_weight: float = 0.8  # longer steps in the durations than a re-timing takes, as this master is warm
    smoothing: float = 0.08  # the weight of a round's prices in the average
    spreading: float = 0.4  # a sensor's price rises by this share once a round's columns give it its fair load
    least_price: float = 1e-3  # as a share of the mean
    columns_for_each_tight: float = 1.8  # stay in the master,
    fewest_kept: int = 1000  # or so many


PARAMS = RoughParams()


class RoughGeneration:
    name, early_claim = "rough master", PARAMS.early_claim

    def __init__(self, run: Run, start: Schedule) -> None:
        self._run, self._rng, self._searchers = run, np.random.default_rng(run.seed), list[Searcher]()
        self._scale, _ = run.budgets.loads(run.time)
        self._average = np.full(len(self._scale), 1 / len(self._scale))  # of whole batteries
        self._retimed = Retimed(start, 0, 0.0, start.durations, self._average)
        self._columns, self._durations = start
        self._own_share, self.ripe = 1.0, False

    def restart_from(self, schedule: Schedule) -> None:
        self._durations = np.append(np.zeros(self._columns.size), schedule.durations)
        self._columns = join_columns(self._columns, schedule.columns)

    def advance(self, work: float, threads: int, pool: Executor) -> tuple[float, Retimed | None]:
        while len(self._searchers) < threads:
            self._searchers.append(self._run.subproblem.searcher(FIRST_STREAM + len(self._searchers)))
        done = 0.0
        while done < work * threads and not self._run.incumbent.deadline.expired():
            done += self._round(self._searchers[:threads], pool)
        return done, self._retimed

    def _round(self, searchers: list[Searcher], pool: Executor) -> float:
        """Prices change slowly, so the other threads search under the last ones while this one runs the master."""
        before, limits = (
            [searcher.work for searcher in searchers],
            (self._run.subproblem.size, self._run.incumbent.deadline),
        )
        shares = np.array([self._own_share] + [1.0] * (len(searchers) - 1))
        counts = np.ceil(PARAMS.searches * shares / shares.sum()).astype(int).tolist()
        others = [
            pool.submit(self._job(n).run, each, *limits) for n, each in zip(counts[1:], searchers[1:], strict=True)
        ]
        self._solve_master()
        new = join_columns(self._job(counts[0]).run(searchers[0], *limits), *(other.result() for other in others))
        self._columns, self._durations = join_columns(self._columns, new), np.pad(self._durations, (0, new.size))
        work = [searcher.work - earlier for searcher, earlier in zip(searchers, before, strict=True)]
        self._own_share = max(1 - self._retimed.work / max(work[-1], 1), PARAMS.least_own_share) if others else 1.0
        return sum(work) + self._retimed.work

    def _solve_master(self) -> None:
        schedule, run = Schedule(self._columns, self._durations), self._run
        settings = PARAMS.iterations, run.incumbent.deadline, self._retimed.prices, PARAMS.primal_weight
        retimed = self._retimed = retime(schedule, run.budgets, *settings)
        self._average = self._average + PARAMS.smoothing * (retimed.prices - self._average)
        most = max(int(PARAMS.columns_for_each_tight * retimed.tight), PARAMS.fewest_kept)
        newest_first = np.arange(self._columns.size)[::-1]
        kept = np.sort(newest_first[np.argsort(-retimed.last[::-1], kind="stable")[:most]])
        self.ripe |= len(kept) < self._columns.size
        self._columns, self._durations = self._columns.select(kept), retimed.last[kept]

    def _job(self, count: int) -> Job:
        """Its penalty lets each column make its sensors dearer for the next."""
        origins = self._rng.choice(len(self._durations), count, p=self._durations / self._durations.sum())
        prices = (self._average + PARAMS.least_price / len(self._average)) * self._scale
        penalty = PARAMS.spreading * prices * self._scale * self._durations.sum() / count
        return Job(prices, select(self._columns.payload, origins), PARAMS.moves, penalty, 0.0)
