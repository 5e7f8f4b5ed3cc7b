"""The master LP: how long to run each known configuration.

Batteries are scaled to 1 and time to a typical lifetime, so tolerances mean the same in any units.
"""

from typing import NamedTuple, Protocol

import numpy as np

from colgen.lifetime.ledger import Timetable
from pricing.columns import Columns, joined
from pricing.deadline import Deadline
from pricing.lp import new_lp, rehouse, tiebreak
from pricing.problem import Problem
from pricing.rows import append, keep_rows, no_rows, with_room
from pricing.simplex import SOLVED, optimise_until
from pricing.sparse import Lists, empty_lists, select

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
        append(rows, sensors, self.scaling.drain[columns.items], 1.0)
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
        timetable = Timetable(select(self.columns, lp.basis.rows[:size]), self.scaling.time * np.maximum(durations, 0))
        return Solution(timetable, np.maximum(lp.point.x, 0) * self.scaling.per_battery if status == SOLVED else None)
