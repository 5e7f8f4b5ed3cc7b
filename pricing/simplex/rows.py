"""Linear constraints `value · x >= need`, stored flat, with room to grow."""

from typing import NamedTuple

import numpy as np

from pricing.support.jit import kernel, step
from pricing.support.sparse import INDEX, Lists, starts


class Rows(NamedTuple):
    used: np.ndarray  # one number: how many rows there are
    start: np.ndarray
    variable: np.ndarray
    value: np.ndarray
    need: np.ndarray

    def size(self) -> int:
        return int(self.used[0])

    def entries(self) -> int:
        return int(self.start[self.used[0]])

    def row(self, i: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self.start[i], self.start[i + 1])
        return self.variable[span], self.value[span]

    def pattern(self) -> Lists:
        return Lists(self.start[: self.size() + 1], self.variable[: self.entries()])


def no_rows(rows: int, entries: int) -> Rows:
    """Room for so many rows and entries."""
    start = np.zeros(rows + 1, np.int64)
    return Rows(np.zeros(1, np.int64), start, np.empty(entries, INDEX), np.empty(entries), np.empty(rows))


def with_room(rows: Rows, more_rows: int, more_entries: int) -> Rows:
    """`rows` itself if it has that much room left, else a roomier copy."""
    size, entries = rows.size() + more_rows, rows.entries() + more_entries
    if size <= len(rows.need) and entries <= len(rows.variable):
        return rows
    roomier = no_rows(max(2 * size, len(rows.need)), max(2 * entries, len(rows.variable)))
    append(roomier, rows.pattern(), rows.value[: rows.entries()], rows.need[: rows.size()])
    return roomier


def append(rows: Rows, pattern: Lists, value: np.ndarray | float, need: np.ndarray | float) -> None:
    first, last, entry = rows.size(), rows.size() + len(pattern.start) - 1, rows.entries()
    rows.start[first : last + 1] = entry + pattern.start
    rows.variable[entry : rows.start[last]] = pattern.items
    rows.value[entry : rows.start[last]] = value
    rows.need[first:last] = need
    rows.used[0] = last


def keep_rows(rows: Rows, keep: np.ndarray) -> np.ndarray:
    """Close up the rows that are marked, and return the mask of the entries that stay."""
    sizes = rows.pattern().sizes()
    stays = np.repeat(keep, sizes)
    pattern = Lists(starts(sizes[keep]), rows.variable[: len(stays)][stays])
    value, need = rows.value[: len(stays)][stays], rows.need[: len(keep)][keep]
    rows.used[0] = 0
    append(rows, pattern, value, need)
    return stays


@step
def row_times(rows: Rows, i: int, x: np.ndarray) -> float:
    total = 0.0
    for entry in range(np.uint64(rows.start[i]), np.uint64(rows.start[i + 1])):
        total += rows.value[entry] * x[rows.variable[entry]]
    return total


@step
def add_row_to(rows: Rows, i: int, factor: float, vector: np.ndarray) -> None:
    if factor != 0:
        for entry in range(np.uint64(rows.start[i]), np.uint64(rows.start[i + 1])):
            vector[rows.variable[entry]] += factor * rows.value[entry]


@kernel
def lagrangian_bound(
    rows: Rows, dual: np.ndarray, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, reduced: np.ndarray
) -> float:
    """A lower bound on `cost · x` over the rows and finite bounds, valid for any duals. Fills `reduced`.

    Every proof of ours rests on this sum, and none on the accuracy of the LP solver that suggested the duals.
    """
    bound = magnitude = 0.0
    for j in range(len(cost)):
        reduced[j] = cost[j]
    for i in range(rows.used[0]):
        if dual[i] > 0:
            add_row_to(rows, i, -dual[i], reduced)
            bound += dual[i] * rows.need[i]
            magnitude += dual[i] * (abs(rows.need[i]) + rows.start[i + 1] - rows.start[i])
    for j in range(len(cost)):
        bound += reduced[j] * (lower[j] if reduced[j] > 0 else upper[j])
    return bound - 1e-15 * magnitude  # an allowance for rounding
