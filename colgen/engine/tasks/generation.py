"""Column generation as a task: the master, and the stages that price its columns."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from colgen.engine.loop import generate_columns
from colgen.engine.master import Master
from colgen.engine.run import Run
from colgen.engine.schedule import Schedule
from colgen.engine.stages import Stages
from pricing.columns import Columns, join_columns


class GenerationParams(NamedTuple):
    claim: float = 0.08
    proving_claim: float = 0.5  # more once exact pricing has begun, which closes the gap only at its end
    master_claim: float = 10.0  # and more while a master that was fed is unsolved, since half a solve shows no gain
    rescaling: float = 1e3  # the master starts afresh once its unit of time is off by this factor


PARAMS = GenerationParams()


class ColumnGeneration:
    name, parallel = "columns", True

    def __init__(self, run: Run, stages: Stages, columns: Columns, *, dense: bool = True) -> None:
        """It starts from these columns, or finds a first one. `dense` allows the master our own simplex."""
        self._run, self.stages, self._dense, self._is_fed = run, stages, dense, False
        columns = run.checked(columns)
        self._waiting = columns if columns.size else stages.first_columns()
        if self._waiting.size and not run.incumbent.lifetime:
            first = self._waiting.select(np.arange(1))
            lifetime = run.incumbent.budgets.lifetime_of(Schedule(first, np.ones(1)))
            run.incumbent.offer_schedule(Schedule(first, np.array([lifetime if lifetime < np.inf else 1.0])))
        self.finished = not self._waiting.size or run.incumbent.done()  # or rounding errors leave no way forward
        self._master, self._earlier_work = Master(run.budgets, run.time, dense=dense), 0.0

    @property
    def value(self) -> float:
        return self.stages.lifetime

    @property
    def claim(self) -> float:
        return PARAMS.claim + PARAMS.proving_claim * self.stages.heuristics_failed + PARAMS.master_claim * self._is_fed

    @property
    def in_master(self) -> bool:
        """Whether `advance` left the master half solved."""
        return self._master.paused

    @property
    def columns(self) -> Columns:
        return join_columns(self._master.columns, self._waiting)

    def schedule(self) -> Schedule:
        """Valid columns for another search to start from. They may overdraw the budgets."""
        best, columns = self._run.incumbent.schedule, self.columns
        if best.columns.size and self._run.subproblem.valid(best.columns).all():
            return best
        return Schedule(columns, np.full(columns.size, self._run.time / columns.size))

    def add(self, columns: Columns) -> None:
        self._waiting, self._is_fed = join_columns(self._waiting, self._run.checked(columns)), True

    def suggest(self, columns: Columns) -> None:
        """They enter the master only if its prices favour them."""
        if heuristic := self.stages.heuristic:
            heuristic.pool.waiting = join_columns(heuristic.pool.waiting, columns)

    def advance(self, work: float, threads: int, pool: Executor) -> float:
        start, stages, incumbent = self._work(), self.stages, self._run.incumbent
        if stages.heuristic:
            stages.heuristic.searches.threads = threads
        while not self.finished:
            self._master.pause_at, stages.put_off = self._master.work + work, False
            self._waiting = generate_columns(
                self._master,
                stages,
                incumbent,
                self._waiting,
                lambda: self._work() > start + work or self._is_off_scale(),
            )
            if not self._is_off_scale() or incumbent.done():
                self.finished = not (self._waiting.size or stages.put_off or self.in_master)
                break
            self._waiting, self._earlier_work = self.columns, self._earlier_work + self._master.work
            self._master = Master(self._run.budgets, self._run.time, dense=self._dense)
        self._is_fed &= self.in_master
        return (self._work() - start) * threads

    def offer(self) -> None:
        """It has given the incumbent each round's results already."""

    def close(self) -> None:
        if self.stages.heuristic:
            self.stages.heuristic.searches.close()

    def _work(self) -> float:
        return self._earlier_work + self._master.work + self.stages.work

    def _is_off_scale(self) -> bool:
        return not 1 / PARAMS.rescaling < self._run.time / self._master.time < PARAMS.rescaling
