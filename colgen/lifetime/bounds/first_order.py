"""A first-order method for linear programs: the primal-dual hybrid gradient, with Halpern's anchor and restarts.

It minimises the last variable over rows `value · x >= need` and bounds `0 <= x <= upper`. Each restart scales every
variable and row to its present size, so that the steps suit numbers of any magnitude and multipliers that gather in one
corner. The steps are those of Pock and Chambolle (2011), and the anchor is that of Lu and Yang (2024).
"""

from typing import NamedTuple

import numpy as np

from pricing.simplex.rows import Rows, no_rows
from pricing.support.jit import kernel, vectorised


class FirstOrderParams(NamedTuple):
    least_share: float = 0.3  # of its usual size, added to a variable's scale
    least_multiplier: float = 0.1  # likewise for a row, of a typical multiplier
    dual_weight: float = 2.0  # lengthens the multipliers' steps at the variables' expense
    entry_work: float = 2.5  # nanoseconds in one iteration
    line_work: float = 10.0  # for each row and each variable
    restart_iterations: int = 4  # a restart costs as much as so many


PARAMS = FirstOrderParams()


class Point(NamedTuple):
    """The variables or the multipliers."""

    value: np.ndarray  # after the last step, and within its bounds
    anchor: np.ndarray  # the value at the last restart
    current: np.ndarray  # where the next step starts
    reflected: np.ndarray
    step: np.ndarray
    upper: np.ndarray


class FirstOrder:
    def __init__(self, rows: Rows, upper: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        self.rows, self.columns = rows, no_rows(len(x), rows.entries())
        _transpose(rows, self.columns)
        self.columns.need[:] = 0.0
        self.columns.need[-1] = 1.0
        self._x, self._y = _point(x, upper), _point(y, np.full(len(y), np.inf))
        self.x, self.y = self._x.value, self._y.value
        self.since_restart = 0
        self.iteration_work = PARAMS.entry_work * rows.entries() + PARAMS.line_work * (len(x) + len(y))

    def restart(self, usual: np.ndarray) -> float:
        """`usual` is how large each variable may be expected to be. Returns the work."""
        size = self.x + PARAMS.least_share * usual
        activity = products(self.rows, size, absolute=True)
        activity[activity == 0] = 1.0  # an empty row
        worth = self.y * activity
        typical = float((worth * worth).sum() / worth.sum()) if worth.any() else size[-1] / len(worth) ** 0.5
        weight = PARAMS.dual_weight * (self.y + PARAMS.least_multiplier * typical / activity)
        self._y.step[:] = weight / activity
        self._x.step[:] = size / (products(self.columns, weight, absolute=True) + 1e-300)
        for point in (self._x, self._y):
            point.anchor[:] = point.current[:] = point.value
        self.since_restart = 0
        return PARAMS.restart_iterations * self.iteration_work

    def iterate(self, count: int) -> float:
        _iterate(self.rows, self.columns, self._x, self._y, self.since_restart, count)
        self.since_restart += count
        return count * self.iteration_work


def products(rows: Rows, vector: np.ndarray, absolute: bool = False) -> np.ndarray:
    sums = np.empty(rows.size())
    _multiply(rows, vector, absolute, sums)
    return sums


def _point(value: np.ndarray, upper: np.ndarray) -> Point:
    return Point(value.copy(), value.copy(), value.copy(), value.copy(), np.zeros(len(value)), upper)


@kernel
def _iterate(rows: Rows, columns: Rows, x: Point, y: Point, done: int, count: int) -> None:
    for iteration in range(done, done + count):
        _half_step(columns, x, y.current, -1.0, 1 / (iteration + 2))
        _half_step(rows, y, x.reflected, 1.0, 1 / (iteration + 2))


@vectorised
def _half_step(lines: Rows, point: Point, other: np.ndarray, sign: float, pull: float) -> None:
    for i in range(len(point.value)):
        total = 0.0
        for entry in range(np.uint64(lines.start[i]), np.uint64(lines.start[i + 1])):
            total += lines.value[entry] * other[lines.variable[entry]]
        value = min(max(point.current[i] + sign * point.step[i] * (lines.need[i] - total), 0.0), point.upper[i])
        reflected = 2 * value - point.current[i]
        point.value[i], point.reflected[i] = value, reflected
        point.current[i] = reflected + pull * (point.anchor[i] - reflected)


@kernel
def _multiply(rows: Rows, vector: np.ndarray, absolute: bool, sums: np.ndarray) -> None:
    for i in range(len(sums)):
        total = 0.0
        for entry in range(np.uint64(rows.start[i]), np.uint64(rows.start[i + 1])):
            total += (abs(rows.value[entry]) if absolute else rows.value[entry]) * vector[rows.variable[entry]]
        sums[i] = total


@kernel
def _transpose(rows: Rows, columns: Rows) -> None:
    end = columns.start
    columns.used[0] = len(end) - 1
    for entry in range(rows.start[rows.used[0]]):
        end[rows.variable[entry]] += 1
    for j in range(1, len(end)):
        end[j] += end[j - 1]
    for i in range(rows.used[0] - 1, -1, -1):
        for entry in range(rows.start[i], rows.start[i + 1]):
            end[rows.variable[entry]] -= 1
            place = end[rows.variable[entry]]
            columns.variable[place], columns.value[place] = i, rows.value[entry]
