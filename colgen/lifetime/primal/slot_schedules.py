"""The slot search as a task of a solve: start it from the incumbent, re-time its slots, and offer the result."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from colgen.engine.columns import NO_COLUMNS, Schedule
from colgen.engine.retiming import retime
from colgen.lifetime.primal import slots
from colgen.lifetime.run import Run
from pricing.configurations import valid_columns
from pricing.exact.bitsets import suits_bitsets
from pricing.heuristic.local_search import Heuristic
from pricing.support.sparse import select


class SlotTaskParams(NamedTuple):
    iterations: int = 300  # of a re-timing, which then lacks about 0.3% of the LP's optimum
    retiming_share: float = 0.12  # of the search's work, at most
    ripe_slots: int = 256  # with fewer, loads are too coarse for the lifetime to say much
    pivots_per_battery: float = 4.0  # to solve a master from nothing
    finishing: float = 6e-7  # seconds to check and to name one awake sensor of one slot


PARAMS = SlotTaskParams()


class SlotSchedules:
    """Only `offer` touches the incumbent, so `advance` may run on another thread."""

    def __init__(self, run: Run, heuristic: Heuristic) -> None:
        self._run, problem, (columns, durations) = run, heuristic.problem, run.incumbent.schedule
        self.best, self.lifetime, self._tight = Schedule(NO_COLUMNS, np.zeros(0)), 0.0, 0
        self._credit, self._offered = 0.0, True
        self.ripe = False  # whether there are enough slots to judge the search by
        valid = np.flatnonzero(valid_columns(problem, columns.payload))  # presolve may have dropped a slot's options
        # Where a column has a handful of sensors and a schedule needs them all, equal slots are too coarse.
        self.usable = len(valid) > 0 and not suits_bitsets(problem)
        if self.usable:
            share = durations[valid] / durations[valid].sum()
            chosen = np.random.default_rng(run.seed).choice(valid, slots.PARAMS.first_slots, p=share)
            self._search = slots.SlotSearch(heuristic, run.battery, select(columns.payload, chosen), run.seed)

    def master_work(self) -> float:
        return PARAMS.pivots_per_battery * self._tight * (self._tight**2 + len(self.best.columns.drain))

    def advance(self, work: float, threads: int, pool: Executor) -> float:
        deadline = self._run.incumbent.deadline
        done = self._search.advance(work, threads, pool, deadline)
        self._credit += PARAMS.retiming_share * done
        if self._credit > 0 and not deadline.expired():
            schedule, tight, retiming = retime(self._search.schedule(), self._run.battery, PARAMS.iterations, deadline)
            self._credit, done = -retiming, done + retiming
            self.ripe = len(schedule.durations) >= PARAMS.ripe_slots or not self._search.may_double()
            if schedule.durations.sum() > self.lifetime:
                self.best, self.lifetime, self._tight, self._offered = schedule, schedule.durations.sum(), tight, False
        return done

    def offer(self) -> None:
        incumbent, columns = self._run.incumbent, self.best.columns
        if (
            not self._offered
            and self.lifetime > incumbent.lifetime
            and valid_columns(self._run.problem, columns.payload).all()
        ):
            incumbent.offer_schedule(self.best)
            incumbent.deadline.reserve = PARAMS.finishing * len(incumbent.schedule.columns.drain)
        self._offered = True
