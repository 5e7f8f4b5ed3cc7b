"""A search over whole schedules as a task: it offers its best to the incumbent, and feeds column generation."""

from concurrent.futures import Executor
from typing import NamedTuple, Protocol

import numpy as np

from colgen.engine.run import Run
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.engine.tasks.generation import ColumnGeneration
from colgen.engine.tasks.retiming import Retimed
from pricing.columns import NO_COLUMNS


class ScheduleTaskParams(NamedTuple):
    claim: float = 0.05
    trailing: float = 3.0  # an early claim shrinks by the ratio of the incumbent's gap to its own, to this power
    behind: float = 1.003  # the search starts afresh from an incumbent that lasts so many times as long,
    restart_spacing: float = 1.5  # once it has done so many times as much work as at the last restart
    pivots_per_battery: float = 6.0  # to solve a master from nothing
    feed_share: float = 0.5  # of the work since the last feed: what solving a master over the new slots may cost
    feed_gain: float = 0.003  # and the search must gain less than this share of the lifetime in as much work
    memory: float = 0.25  # its gain is averaged over about this share of its work so far
    finishing: float = 4e-7  # seconds to check and to name one number of one column's payload


PARAMS = ScheduleTaskParams()


class ScheduleSearch(Protocol):
    name: str
    early_claim: float  # until it is ripe

    @property
    def ripe(self) -> bool:
        """Whether it has run for long enough to be judged."""
        ...

    def advance(self, work: float, threads: int, pool: Executor) -> tuple[float, Retimed | None]: ...

    def restart_from(self, schedule: Schedule) -> None: ...


class ScheduleTask:
    parallel = True

    def __init__(self, run: Run, search: ScheduleSearch, generation: ColumnGeneration) -> None:
        self._run, self._search, self._generation, self.name = run, search, generation, search.name
        self._best, self.value, self._tight, self._offered = NO_SCHEDULE, 0.0, 0, True
        self._latest, self._gain = NO_COLUMNS, 0.0  # the gain is a share of the lifetime, for each unit of work
        self._first_lifetime = run.incumbent.lifetime
        self._work = self._noted_at = self._next_restart = self._fed_at = 0.0

    @property
    def finished(self) -> bool:
        """Heuristic pricing makes the same moves, so once that has failed they find nothing here either."""
        return self._generation.stages.heuristics_failed

    @property
    def claim(self) -> float:
        bound, lifetime = self._run.incumbent.upper_bound, self._run.incumbent.lifetime
        own = max(self.value, self._first_lifetime)  # to trail a greedy schedule at first is no failure
        closeness = (bound - lifetime) / (bound - own) if own < lifetime < bound < np.inf else 1.0
        return PARAMS.claim + self._search.early_claim * closeness**PARAMS.trailing * (not self._search.ripe)

    def advance(self, work: float, threads: int, pool: Executor) -> float:
        done, retimed = self._search.advance(work, threads, pool)
        self._work += done
        if retimed is not None:
            self._note(retimed)
        return done

    def _note(self, retimed: Retimed) -> None:
        self._latest = retimed.schedule.columns if self._search.ripe else NO_COLUMNS
        lifetime, work = self._run.budgets.lifetime_of(retimed.schedule), self._work - self._noted_at
        gain = max(1 - self.value / lifetime, 0) if lifetime else 0.0
        self._gain += min(1.0, work / (PARAMS.memory * self._work + 1)) * (gain / (work + 1) - self._gain)
        self._noted_at = self._work
        if lifetime > self.value:
            self._best = retimed.schedule.select(np.flatnonzero(retimed.schedule.durations))
            self.value, self._tight, self._offered = lifetime, retimed.tight, False

    def offer(self) -> None:
        run, incumbent, columns = self._run, self._run.incumbent, self._best.columns
        is_news, self._offered = not self._offered and self.value > incumbent.lifetime, True
        if is_news and run.subproblem.valid(columns).all():
            incumbent.offer_schedule(self._best)
            incumbent.deadline.reserve = PARAMS.finishing * len(columns.payload.items)
        self._generation.suggest(self._latest)
        self._latest = NO_COLUMNS
        if self._search.ripe and not self.finished and not incumbent.done():
            self._restart_if_behind()
            self._feed_master()

    def _restart_if_behind(self) -> None:
        incumbent = self._run.incumbent
        if incumbent.lifetime > PARAMS.behind * self.value and self._work > self._next_restart:
            if self._run.subproblem.valid(incumbent.schedule.columns).all():
                self._search.restart_from(incumbent.schedule)
            self._next_restart = PARAMS.restart_spacing * self._work

    def _feed_master(self) -> None:
        """With all the best slots, if they beat it, it is small enough to solve, and the search has slowed down."""
        generation, work = self._generation, self._run.incumbent.work
        master_work = PARAMS.pivots_per_battery * self._tight * (self._tight**2 + len(self._best.columns.drain))
        affordable = master_work < PARAMS.feed_share * (work - self._fed_at)
        slowed = self._gain * master_work < PARAMS.feed_gain
        if self.value > generation.value and affordable and slowed and not generation.in_master:
            generation.add(self._best.columns)
            self._fed_at = work
