"""A dual simplex with steepest-edge pricing.

Rows may be added and bounds changed between calls, which is all that a master problem (seen from its dual) and a
branch-and-cut search need.
"""

import numpy as np

from pricing.simplex.basis import (
    add_row,
    clear,
    dot_row,
    reinvert,
)
from pricing.simplex.lp import Lp
from pricing.simplex.pivot import NOBODY, choose_entering, express, move_duals, move_point
from pricing.simplex.rows import add_row_to, row_times
from pricing.support.deadline import Deadline
from pricing.support.jit import kernel, step

SOLVED, CUT_OFF, UNFINISHED, TROUBLE = range(4)

FEASIBLE = 1e-9
PIVOTS_BETWEEN_REFRESHES = 200
SLICE = 50_000_000  # work between looks at the clock


def optimise_until(lp: Lp, cutoff: float, work_limit: float, deadline: Deadline) -> int:
    """Pivot until the optimum is reached, the objective passes `cutoff`, or work or time runs out."""
    status = optimise(lp, cutoff, lp.work[0] + SLICE)
    while status == UNFINISHED and lp.work[0] < work_limit and not deadline.expired():
        status = optimise(lp, cutoff, lp.work[0] + SLICE)
    return status


@kernel
def optimise(lp: Lp, cutoff: float, work_limit: int) -> int:
    while True:
        if not _refresh(lp):
            return TROUBLE
        objective = 0.0
        for j in range(len(lp.cost)):
            objective += lp.cost[j] * lp.point.x[j]
        for pivots in range(PIVOTS_BETWEEN_REFRESHES):
            if objective > cutoff:
                return CUT_OFF
            leaving, shortfall = _choose_leaving(lp)
            if leaving == NOBODY:
                return SOLVED
            if pivots > 0 and lp.work[0] > work_limit:
                return UNFINISHED
            if lp.basis.size[0] == len(lp.basis.rows) - 1 < len(lp.cost):
                return TROUBLE
            norm = express(lp, leaving)
            entering, pivot, ratio = choose_entering(lp, np.sign(shortfall))
            if entering == NOBODY:  # no point is feasible: the duals can prove any cutoff
                if cutoff == np.inf:
                    return TROUBLE
                move_duals(lp, leaving, (cutoff - objective + 1) / shortfall)
                return CUT_OFF
            move_duals(lp, leaving, ratio * np.sign(shortfall))
            move_point(lp, leaving, entering, shortfall / pivot, pivot, norm)
            objective += ratio * abs(shortfall)


@step
def _refresh(lp: Lp) -> bool:
    """Recompute the point from the basis by iterative refinement, and invert afresh where that does not settle."""
    for attempt in range(5):
        if attempt == 3:
            lp.work[0] += lp.basis.size[0] ** 3 // 4
            if not reinvert(lp.basis, lp.rows, lp.scratch.column):
                clear(lp.basis)
                for j in range(len(lp.cost)):
                    lp.point.x[j] = 0.0
        error = _refine_duals(lp)
        error = error + _refine_x(lp)
        if error < 1e-10 or (attempt == 4 and error < 1e-6):
            break
        if attempt == 4:
            return False
    point = lp.point
    for i in range(lp.rows.used[0]):
        point.surplus[i] = row_times(lp.rows, i, point.x) - lp.rows.need[i]
        if point.row_norm[i] == 0:
            point.row_norm[i] = express(lp, ~i)
    lp.work[0] += 2 * lp.rows.start[lp.rows.used[0]] + 6 * len(lp.cost)
    return True


@step
def _refine_duals(lp: Lp) -> float:
    basis, point, change, size = lp.basis, lp.point, lp.scratch.rates, lp.basis.size[0]
    for j in range(len(lp.cost)):
        point.reduced[j] = lp.cost[j]
    for i in range(lp.rows.used[0]):
        if basis.row_place[i] < 0:
            point.dual[i] = 0.0
        else:
            add_row_to(lp.rows, i, -point.dual[i], point.reduced)
            change[basis.row_place[i]] = 0.0
    error = 0.0
    for place in range(size):
        error += abs(point.reduced[basis.variables[place]])
    if not error < 1e-13:
        for place in range(size):
            add_row(basis.inverse, place, point.reduced[basis.variables[place]], change, size)
        for place in range(size):
            point.dual[basis.rows[place]] += change[place]
    return error


@step
def _refine_x(lp: Lp) -> float:
    basis, x, missing, size = lp.basis, lp.point.x, lp.scratch.column, lp.basis.size[0]
    for j in range(len(x)):
        if basis.variable_place[j] < 0:
            reduced = lp.point.reduced[j]
            high = reduced < -FEASIBLE or (reduced <= FEASIBLE and x[j] > lp.lower[j])
            x[j] = lp.upper[j] if high and lp.upper[j] < np.inf else lp.lower[j]
    error = 0.0
    for place in range(size):
        missing[place] = lp.rows.need[basis.rows[place]] - row_times(lp.rows, basis.rows[place], x)
        error += abs(missing[place])
    if not error < 1e-13:
        for place in range(size):
            x[basis.variables[place]] += dot_row(basis.inverse, place, missing, size)
    return error


@step
def _choose_leaving(lp: Lp) -> tuple[int, float]:
    """The steepest violation, and by how much that quantity must rise."""
    point, leaving, shortfall, steepest = lp.point, NOBODY, 0.0, 0.0
    for place in range(lp.basis.size[0]):
        j = lp.basis.variables[place]
        short = min(max(point.x[j], lp.lower[j]), lp.upper[j]) - point.x[j]
        if short * short > steepest * point.variable_norm[j] and abs(short) > FEASIBLE:
            leaving, shortfall, steepest = j, short, short * short / point.variable_norm[j]
    for i in range(lp.rows.used[0]):
        short = -point.surplus[i]
        if short > FEASIBLE and short * short > steepest * point.row_norm[i] and lp.basis.row_place[i] < 0:
            leaving, shortfall, steepest = ~i, short, short * short / point.row_norm[i]
    return leaving, shortfall
