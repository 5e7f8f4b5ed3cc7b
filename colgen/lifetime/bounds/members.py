"""Kernels of the relaxation with heads: what a member shares with its head and with the head's other members.

For each demand that a member senses, the arc to its head counts in one row at most. That is the demand's own row if the
head alone meets the demand, and otherwise the row of that head's crowd on the demand, if it has one.
"""

from typing import NamedTuple

import numpy as np

from pricing.problem import Problem
from pricing.support.jit import kernel, signed, step
from pricing.support.sparse import Lists, members

NO_ROW = -1


class Ways(NamedTuple):
    """The ways are in the order of their heads. Rows are numbered with the demands first, and then the crowds."""

    sensing: Lists  # option -> the region's demands that it senses
    crowds: Lists  # sensor -> demands
    way_head: np.ndarray  # an option
    way_sender: np.ndarray
    row: np.ndarray  # by demand: for the head at hand, or NO_ROW


@step
def _turn_to(problem: Problem, ways: Ways, head: int, earlier: int) -> None:
    """Set the rows for this head, in place of those of the `earlier` one, which may be none."""
    for option, is_new in ((earlier, False), (head, True)):
        if option >= 0:
            sensor = problem.sensor[option]
            for crowd in range(ways.crowds.start[sensor], ways.crowds.start[sensor + 1]):
                ways.row[ways.crowds.items[crowd]] = len(ways.row) + crowd if is_new else NO_ROW
            for demand in members(ways.sensing, option):
                if problem.degree[demand] == 1:
                    ways.row[demand] = signed(demand) if is_new else NO_ROW


@kernel
def best_members(
    problem: Problem,
    ways: Ways,
    rate: np.ndarray,
    per_bit: np.ndarray,
    fee: np.ndarray,
    by_row: np.ndarray,
    member: np.ndarray,
    gain: np.ndarray,
) -> int:
    """Fill `member` and `gain` for each way. `by_row` has the multipliers, and last a 0. Returns the entries read."""
    head, read = signed(-1), 0
    for way in range(len(per_bit)):
        if ways.way_head[way] != head:
            _turn_to(problem, ways, ways.way_head[way], head)
            head = ways.way_head[way]
        sender, gain[way] = ways.way_sender[way], 0.0
        for option in range(problem.first_option[sender], problem.first_option[sender + 1]):
            left = fee[option] - rate[option] * per_bit[way] if problem.usable[option] else 0.0
            if left > gain[way]:
                read += len(members(ways.sensing, option))
                for demand in members(ways.sensing, option):
                    left -= by_row[ways.row[demand]]
                if left > gain[way]:
                    member[way], gain[way] = option, left
    return read


@kernel
def rows_of_arcs(problem: Problem, ways: Ways, way: np.ndarray, member: np.ndarray, found: Lists) -> None:
    head, end = signed(-1), 0
    for arc in range(len(way)):
        if ways.way_head[way[arc]] != head:
            _turn_to(problem, ways, ways.way_head[way[arc]], head)
            head = ways.way_head[way[arc]]
        for demand in members(ways.sensing, member[arc]):
            if ways.row[demand] != NO_ROW:
                found.items[end] = ways.row[demand]
                end += 1
        found.start[arc + 1] = end


@kernel
def crowded_heads(
    problem: Problem,
    ways: Ways,
    way: np.ndarray,
    member: np.ndarray,
    share: np.ndarray,
    room: np.ndarray,
    used: np.ndarray,
    found: np.ndarray,
) -> int:
    """List the crowds whose arcs to one option of a head exceed its `room`. `used` is zeros. Returns their number."""
    head, first, count = signed(-1), 0, 0
    while first < len(way):
        _turn_to(problem, ways, ways.way_head[way[first]], head)
        head, end = ways.way_head[way[first]], first
        while end < len(way) and ways.way_head[way[end]] == head:
            for demand in members(ways.sensing, member[end]):
                used[demand] += share[end]
            end += 1
        for arc in range(first, end):
            for demand in members(ways.sensing, member[arc]):
                places = max(problem.degree[demand] - 1, 1)
                if used[demand] > places * room[head] + 1e-9 and ways.row[demand] != demand:
                    found[count] = problem.sensor[head] * len(used) + demand
                    count += 1
                used[demand] = 0.0
        first = end
    return count
