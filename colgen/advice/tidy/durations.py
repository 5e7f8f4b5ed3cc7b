"""New durations by LP: the longest for given slots, or the same lifetime in fewer."""

import math

import numpy as np

from colgen.advice.tidy.tidier import Tidier
from colgen.engine.budgets import Budgets
from colgen.engine.master import Master, MasterRows
from colgen.engine.schedule import Schedule
from pricing.columns import Columns

MARGIN = 1e-8  # on the lifetime and on the shortest slot, for the LP's tolerance


class _ExactTotal(Budgets):
    """The master model in which the lifetime is a variable, and the durations add up to just that."""

    def __init__(self, budgets: Budgets) -> None:
        super().__init__(budgets.battery, budgets.net_harvest)
        self.steady = False

    def prices(self, duals: np.ndarray) -> np.ndarray:
        """Nothing is priced here, and None would mark the LP as unsolved."""
        return duals

    def rows(self, time: float) -> MasterRows:
        return super().rows(time)._replace(lower=np.append(np.full(len(self.battery), -math.inf), 0.0))


class _DurationLp(Master):
    """The master over these columns, for a lifetime of at most the one before tidying."""

    def __init__(self, tidier: Tidier, columns: Columns) -> None:
        super().__init__(_ExactTotal(tidier.budgets), tidier.longest, dense=False)
        self.highs.limit_column(0, 0, 1 + MARGIN)
        self.add(columns)
        self._deadline = tidier.deadline

    def best_durations(self) -> np.ndarray:
        """By column. All are 0 if the LP has no solution."""
        solution = self.solve(self._deadline)
        durations = solution.schedule.durations
        kept = solution.solved & (durations > 1e-12 * self.time)
        return np.bincount(self.used, durations * kept, self.columns.size).astype(float)

    def schedule(self, durations: np.ndarray) -> Schedule:
        return Schedule(self.columns, durations).select(np.flatnonzero(durations))


def retimed(tidier: Tidier, schedule: Schedule, shortest: float) -> Schedule:
    """The best durations in which each slot lasts at least `shortest`. Where there are none, it stays as it is."""
    lp = _DurationLp(tidier, schedule.columns)
    for i in range(schedule.columns.size) if shortest else ():
        lp.limit_duration(i, shortest * (1 + MARGIN), math.inf)
    return lp.schedule(durations) if (durations := lp.best_durations()).any() else schedule


def best_durations(tidier: Tidier, columns: Columns) -> np.ndarray:
    """By column, with 0 for those that are not needed. They may need fitting to the budgets."""
    return _DurationLp(tidier, columns).best_durations()


def without_needless_slots(tidier: Tidier, schedule: Schedule, patience: int) -> Schedule:
    """Give up each slot, the shortest first, whose time the others can take over."""
    lp, durations, misses = _DurationLp(tidier, schedule.columns), schedule.durations, 0
    for i in np.argsort(durations, kind="stable").tolist():
        if tidier.deadline.expired() or misses >= patience or schedule.columns.size == 1:
            break
        lp.limit_duration(i, 0, 0)
        if not durations[i]:
            continue
        if fewer := tidier.for_nothing(lp.schedule(found := lp.best_durations()), schedule):
            schedule, durations, misses = fewer, found, 0
        else:
            misses += 1
            lp.limit_duration(i, 0, math.inf)
    return schedule
