"""LPs on HiGHS, and the warm master built on it."""

import highspy
import numpy as np

from colgen.engine.incumbent import Timetable
from colgen.engine.master import Scaling, Solution
from pricing.columns import Columns, joined
from pricing.problem import Problem
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists, empty_lists, select

PRIMAL_SIMPLEX = 4
BRIEF_ENTRIES = 20_000  # a smaller LP ends before anyone could miss Ctrl-C


def new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("large_matrix_value", 1e30)
    return highs


def add_rows(highs: highspy.Highs, lower: np.ndarray, upper: np.ndarray, pattern: Lists, value: np.ndarray) -> None:
    start, index = pattern.start[:-1].astype(np.int32), pattern.items.astype(np.int32)
    highs.addRows(len(lower), lower, upper, len(index), start, index, value)


def run(highs: highspy.Highs, deadline: Deadline) -> bool:
    """Whether the LP was solved before the deadline."""
    highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining())  # HiGHS adds up all its runs
    if highs.getNumNz() < BRIEF_ENTRIES:
        highs.run()
    else:
        stop = lambda event: event.interrupt(deadline.expired())  # noqa: E731
        highs.cbSimplexInterrupt.subscribe(stop)
        try:
            highs.run()
        finally:
            highs.cbSimplexInterrupt.unsubscribe(stop)
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


class HighsMaster:
    """One HiGHS model, re-solved by primal simplex. It serves the textbook method, and masters too large for ours."""

    def __init__(self, problem: Problem, scaling: Scaling) -> None:
        self.problem, self.scaling = problem, scaling
        self.columns, self._unit = empty_lists(0), np.zeros(0)
        self._highs = new_highs()
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        self._highs.setOptionValue("presolve", "off")
        sensors = problem.sensors
        add_rows(self._highs, np.full(sensors, -np.inf), np.ones(sensors), empty_lists(sensors), np.zeros(0))

    def add(self, columns: Columns) -> None:
        count, options = len(columns.start) - 1, columns.items
        start, sensors = columns.start[:-1].astype(np.int32), self.problem.sensor[options].astype(np.int32)
        limits = np.zeros(count), np.full(count, np.inf)
        entries, unit = self.scaling.entries(columns)
        self._highs.addCols(count, -unit, *limits, len(options), start, sensors, entries)
        self.columns, self._unit = joined([self.columns, columns]), np.append(self._unit, unit)

    def solve(self, deadline: Deadline) -> Solution:
        solved = run(self._highs, deadline)
        if not solved and not deadline.expired():
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_strategy", 1)
            solved = run(self._highs, deadline)
        solution = self._highs.getSolution()
        durations = np.array(solution.col_value if solution.value_valid else [])
        used = np.flatnonzero(durations > 0)
        timetable = Timetable(select(self.columns, used), self.scaling.time * self._unit[used] * durations[used])
        if not solved:
            return Solution(timetable, None)
        duals = -np.array(solution.row_dual)
        return Solution(timetable, self.scaling.true_prices(self.problem, self.columns, self._unit, duals))
