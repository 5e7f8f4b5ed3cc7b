"""The master LP: how long to run each known configuration.

Batteries are scaled to 1 and time to a typical lifetime, so tolerances mean the same in any units.
"""

from typing import NamedTuple, Protocol

import numpy as np

from colgen.engine.incumbent import Timetable
from pricing.columns import Columns, joined, totals
from pricing.problem import Problem
from pricing.simplex.dual import SOLVED, optimise_until
from pricing.simplex.lp import new_lp, rehouse, tiebreak
from pricing.simplex.rows import append, keep_rows, no_rows, with_room
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists, empty_lists, select

LARGEST_ENTRY = 100.0  # a column that drains a battery faster than this gets a shorter unit of time
METRIC = 0.01  # counting the batteries in an edge's length saves most of the pivots


class Solution(NamedTuple):
    timetable: Timetable
    prices: np.ndarray | None  # None where the LP was not solved to the end


class Master(Protocol):
    problem: Problem
    scaling: "Scaling"
    columns: Columns

    def __init__(self, problem: Problem, scaling: "Scaling") -> None: ...

    def add(self, columns: Columns) -> None: ...

    def solve(self, deadline: Deadline) -> Solution: ...


class Scaling(NamedTuple):
    drain: np.ndarray  # by option: the share of its battery that it uses in one unit of scaled time
    per_battery: np.ndarray  # by sensor: turns a scaled price into a true one
    time: float

    @staticmethod
    def of(problem: Problem, battery: np.ndarray, time: float) -> "Scaling":
        per_battery = np.divide(time, battery, out=np.zeros(len(battery)), where=battery > 0)
        return Scaling(problem.power * per_battery[problem.sensor], per_battery, time)

    def entries(self, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The columns' entries in the LP, and each column's own unit of time as a share of the common one."""
        drain = self.drain[columns.items]
        if drain.max(initial=0.0) <= LARGEST_ENTRY:
            return drain, np.ones(len(columns.start) - 1)
        unit = LARGEST_ENTRY / np.maximum(np.maximum.reduceat(drain, columns.start[:-1]), LARGEST_ENTRY)
        return drain * np.repeat(unit, columns.sizes()), unit

    def true_prices(self, problem: Problem, columns: Columns, unit: np.ndarray, scaled: np.ndarray) -> np.ndarray:
        """A column that lasts only an instant may cost less than 1 within the LP's tolerance.

        Raising the price of its fastest-draining battery mends that, and adds next to nothing to the bound.
        """
        scaled = np.maximum(scaled, 0)
        brief = np.flatnonzero(unit < 1)
        if len(brief):
            for i in brief[totals(select(columns, brief), self.drain * scaled[problem.sensor]) < 1 - 1e-9]:
                drain, sensors = self.drain[columns.of(i)], problem.sensor[columns.of(i)]
                scaled[sensors[drain.argmax()]] += max(1 - drain @ scaled[sensors], 0) / drain.max()
        return scaled * self.per_battery


def with_columns(master: Master, columns: Columns, battery: np.ndarray) -> Master:
    """Add the columns. If one lasts far longer than the unit of time, the master starts afresh with a better unit."""
    problem, scaling = master.problem, master.scaling
    fastest_drain = np.maximum.reduceat(scaling.drain[columns.items], columns.start[:-1]).min(initial=1.0)
    if 0 < fastest_drain < 1e-3:
        columns = joined([master.columns, columns])
        master = type(master)(problem, Scaling.of(problem, battery, scaling.time / fastest_drain))
    master.add(columns)
    return master


class DenseMaster:
    """Solves the master's dual with our own simplex: a variable for each price and a row for each column."""

    def __init__(self, problem: Problem, scaling: Scaling) -> None:
        self.problem, self.scaling = problem, scaling
        self.columns = empty_lists(0)
        # Equal batteries make the master highly degenerate, so the simplex sees slightly different ones.
        battery = 1 - 1e-8 * tiebreak(problem.sensors)
        self._lp = new_lp(no_rows(0, 0), battery, np.full(problem.sensors, np.inf), METRIC)

    @property
    def work(self) -> int:
        return int(self._lp.work[0])

    def add(self, columns: Columns) -> None:
        """Also retires the columns that are furthest from paying their way."""
        lp, size, options = self._lp, self._lp.rows.size(), self.columns.items
        kept, room = np.arange(size), 100 + 2 * int(lp.basis.size[0])
        if size > 1.1 * room:
            keep = lp.basis.row_place[:size] >= 0
            keep[np.argsort(lp.point.surplus[:size], kind="stable")[:room]] = True
            options, kept = options[keep_rows(lp.rows, keep)], np.flatnonzero(keep)
        rows = with_room(lp.rows, len(columns.start) - 1, len(columns.items))
        if rows is not lp.rows or len(kept) < size:
            self._lp = rehouse(lp, rows, kept)
        sensors = Lists(columns.start, self.problem.sensor[columns.items])
        append(rows, sensors, *self.scaling.entries(columns))
        self.columns = Lists(rows.pattern().start.copy(), np.concatenate([options, columns.items]))

    def solve(self, deadline: Deadline) -> Solution:
        lp = self._lp
        hopeless = self.work + 200 * (lp.rows.size() + 10) * (
            lp.rows.entries() + lp.rows.size() ** 2 + 5 * len(lp.cost)
        )
        status = optimise_until(lp, np.inf, hopeless, deadline)
        size = lp.basis.size[0]
        durations = np.einsum("ij->j", lp.basis.inverse[:size, :size])  # the duals under the true batteries
        perturbed = lp.point.dual[lp.basis.rows[:size]]
        if not (np.abs(durations - perturbed).sum() < 1e-5 and durations.min(initial=0) > -1e-12):
            durations = np.nan_to_num(perturbed, posinf=0)
        used, unit = lp.basis.rows[:size], lp.rows.need[: lp.rows.size()]
        timetable = Timetable(select(self.columns, used), self.scaling.time * unit[used] * np.maximum(durations, 0))
        prices = self.scaling.true_prices(self.problem, self.columns, unit, lp.point.x) if status == SOLVED else None
        return Solution(timetable, prices)
