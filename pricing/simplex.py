"""A dual simplex with steepest-edge pricing: minimise `cost · x` over rows and bounds, for costs of at least zero.

Rows may be added and bounds changed between calls, which is all that a master problem (seen from its dual) and a
branch-and-cut search need. Variable j is numbered j, and the surplus of row i is ~i.
"""

from typing import NamedTuple

import numpy as np

from pricing.basis import Basis, add_row, clear, dot_and_subtract, dot_row, exchange, express_row, reinvert, slack_basis
from pricing.jit import kernel, step
from pricing.rows import Rows, add_row_to, row_times

SOLVED, CUT_OFF, UNFINISHED, TROUBLE = range(4)

FEASIBLE = 1e-9
DUAL_SLACK = 1e-12
SMALLEST_PIVOT = 1e-9
PIVOTS_BETWEEN_REFRESHES = 200
NOBODY = 1 << 60


class Point(NamedTuple):
    x: np.ndarray
    reduced: np.ndarray  # by variable
    surplus: np.ndarray  # by row
    dual: np.ndarray  # by row
    variable_norm: np.ndarray  # squared steepest-edge norms
    row_norm: np.ndarray  # zero for a row that is new


class Scratch(NamedTuple):
    rates: np.ndarray  # by row's place: how the leaving quantity moves with each tight row
    slopes: np.ndarray  # by variable: how it moves with each nonbasic variable
    column: np.ndarray  # by row's place
    moves: np.ndarray  # by variable's place: how each moves with the entering quantity
    spread: np.ndarray  # by variable: its move, and the product of its rates with the leaving quantity's
    candidates: np.ndarray


class Lp(NamedTuple):
    rows: Rows
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    basis: Basis
    point: Point
    scratch: Scratch
    work: np.ndarray  # one number: about the nanoseconds spent, but repeatable


def new_lp(rows: Rows, cost: np.ndarray, upper: np.ndarray) -> Lp:
    n, m = len(cost), len(rows.need)
    basis = slack_basis(n, m)
    k = len(basis.rows)
    point = Point(np.zeros(n), np.zeros(n), np.zeros(m), np.zeros(m), np.ones(n), np.zeros(m))
    scratch = Scratch(np.zeros(k), np.zeros(n), np.zeros(k), np.zeros(k), np.zeros((n, 2)), np.zeros(n + k, np.int64))
    return Lp(rows, cost, np.zeros(n), upper, basis, point, scratch, np.zeros(1, np.int64))


def rehouse(lp: Lp, rows: Rows, kept: np.ndarray) -> Lp:
    """The same basis over `rows`, whose first rows are the old ones numbered in `kept`, tight rows among them."""

    def moved(by_row: np.ndarray, default: float) -> np.ndarray:
        fresh = np.full(len(rows.need), default, by_row.dtype)
        fresh[: len(kept)] = by_row[kept]
        return fresh

    basis = lp.basis._replace(row_place=moved(lp.basis.row_place, -1))
    tight = np.flatnonzero(basis.row_place >= 0)
    basis.rows[basis.row_place[tight]] = tight
    old = lp.point
    point = old._replace(surplus=moved(old.surplus, 0), dual=moved(old.dual, 0), row_norm=moved(old.row_norm, 0))
    return lp._replace(rows=rows, basis=basis, point=point)


@kernel
def optimise(lp: Lp, cutoff: float, work_limit: int) -> int:
    """Pivot until the optimum, until the objective passes `cutoff`, or until `lp.work` passes the limit."""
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
            _express(lp, leaving)
            entering, pivot, ratio = _choose_entering(lp, np.sign(shortfall))
            if entering == NOBODY:  # no point is feasible: the duals can prove any cutoff
                if cutoff == np.inf:
                    return TROUBLE
                _move_duals(lp, leaving, (cutoff - objective + 1) / shortfall)
                return CUT_OFF
            _move_duals(lp, leaving, ratio * np.sign(shortfall))
            _move_point(lp, leaving, entering, shortfall / pivot, pivot)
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
    point, rates = lp.point, lp.scratch.rates
    for i in range(lp.rows.used[0]):
        point.surplus[i] = row_times(lp.rows, i, point.x) - lp.rows.need[i]
        if point.row_norm[i] == 0:
            express_row(lp.basis, lp.rows, i, rates)
            point.row_norm[i] = 1 + _squared(rates, lp.basis.size[0])
    lp.work[0] += 2 * lp.rows.start[lp.rows.used[0]] + 6 * len(lp.cost)
    return True


@step
def _squared(vector: np.ndarray, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += vector[i] * vector[i]
    return total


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
        if short * short > steepest * point.variable_norm[j] and abs(short) > FEASIBLE * min(1, point.variable_norm[j]):
            leaving, shortfall, steepest = j, short, short * short / point.variable_norm[j]
    for i in range(lp.rows.used[0]):
        short = -point.surplus[i]
        if short > FEASIBLE and short * short > steepest * point.row_norm[i] and lp.basis.row_place[i] < 0:
            leaving, shortfall, steepest = ~i, short, short * short / point.row_norm[i]
    return leaving, shortfall


@step
def _express(lp: Lp, leaving: int) -> None:
    basis, rates, slopes = lp.basis, lp.scratch.rates, lp.scratch.slopes
    for j in range(len(slopes)):
        slopes[j] = 0.0
    if leaving < 0:
        express_row(basis, lp.rows, ~leaving, rates)
        add_row_to(lp.rows, ~leaving, 1.0, slopes)
    else:
        for place in range(basis.size[0]):
            rates[place] = basis.inverse[basis.variable_place[leaving], place]
    for place in range(basis.size[0]):
        if abs(rates[place]) > 1e-15:
            add_row_to(lp.rows, basis.rows[place], -rates[place], slopes)


@step
def _choose_entering(lp: Lp, sign: float) -> tuple[int, float, float]:
    """Harris's ratio test: the largest pivot among those whose ratio is nearly the least."""
    basis, point, scratch = lp.basis, lp.point, lp.scratch
    count, longest = 0, np.inf
    for j in range(len(lp.cost)):
        if abs(scratch.slopes[j]) > SMALLEST_PIVOT:
            way = 1.0 if point.x[j] == lp.lower[j] else -1.0
            slope, room = way * sign * scratch.slopes[j], max(way * point.reduced[j], 0.0)
            if (slope > 0) & (room <= longest * slope) & (basis.variable_place[j] < 0) & (lp.lower[j] < lp.upper[j]):
                longest, scratch.candidates[count] = min(longest, (room + DUAL_SLACK) / slope), j
                count += 1
    for place in range(basis.size[0]):
        slope, room = sign * scratch.rates[place], max(point.dual[basis.rows[place]], 0.0)
        if (slope > SMALLEST_PIVOT) & (room <= longest * slope):
            longest, scratch.candidates[count] = min(longest, (room + DUAL_SLACK) / slope), ~basis.rows[place]
            count += 1
    entering, pivot, ratio = NOBODY, 0.0, 0.0
    for j in scratch.candidates[:count]:
        slope = scratch.slopes[j] if j >= 0 else scratch.rates[basis.row_place[~j]]
        own_ratio = max(sign * (point.reduced[j] if j >= 0 else point.dual[~j]) / slope, 0.0)
        if own_ratio <= longest and abs(slope) > abs(pivot):
            entering, pivot, ratio = j, slope, own_ratio
    return entering, pivot, ratio


@step
def _move_duals(lp: Lp, leaving: int, length: float) -> None:
    point = lp.point
    for j in range(len(lp.cost)):
        point.reduced[j] -= length * lp.scratch.slopes[j]
    for place in range(lp.basis.size[0]):
        point.dual[lp.basis.rows[place]] -= length * lp.scratch.rates[place]
    if leaving < 0:
        point.dual[~leaving] = length
    else:
        point.reduced[leaving] = length


@step
def _find_moves(lp: Lp, entering: int) -> None:
    basis, rows, scratch, size = lp.basis, lp.rows, lp.scratch, lp.basis.size[0]
    if entering < 0:
        for place in range(size):
            scratch.moves[place] = basis.inverse[place, basis.row_place[~entering]]
        return
    for place in range(size):
        value, row = 0.0, basis.rows[place]
        for entry in range(np.uint64(rows.start[row]), np.uint64(rows.start[row + 1])):
            if rows.index[entry] == entering:
                value = rows.value[entry]
        scratch.column[place] = -value
    for place in range(size):
        scratch.moves[place] = dot_row(basis.inverse, place, scratch.column, size)


@step
def _move_point(lp: Lp, leaving: int, entering: int, length: float, pivot: float) -> None:
    basis, point, scratch, size = lp.basis, lp.point, lp.scratch, lp.basis.size[0]
    spread = scratch.spread
    _find_moves(lp, entering)
    norm = _squared(scratch.rates, size) + (leaving < 0)
    for place in range(size):
        j, share = basis.variables[place], scratch.moves[place] / pivot
        spread[j, 0] = scratch.moves[place]
        spread[j, 1] = dot_and_subtract(basis.inverse, place, share, scratch.rates, size)
        point.x[j] += length * spread[j, 0]
        point.variable_norm[j] = max(point.variable_norm[j] + share * (share * norm - 2 * spread[j, 1]), 1e-18)
    if entering >= 0:
        spread[entering, 0] = 1.0
    _move_rows(lp, length, pivot, norm)
    for place in range(size):
        spread[basis.variables[place], 0] = spread[basis.variables[place], 1] = 0.0
    if entering >= 0:
        point.x[entering] += length
        point.variable_norm[entering], spread[entering, 0] = norm / pivot**2, 0.0
    else:
        point.surplus[~entering], point.row_norm[~entering], point.dual[~entering] = length, norm / pivot**2, 0.0
    if leaving >= 0:
        nearer_lower = point.x[leaving] - lp.lower[leaving] <= lp.upper[leaving] - point.x[leaving]
        point.x[leaving] = lp.lower[leaving] if nearer_lower else lp.upper[leaving]
    exchange(basis, leaving, entering, scratch.rates, scratch.moves, pivot)
    lp.work[0] += size * size // 3 + 3 * lp.rows.start[lp.rows.used[0]] // 2 + 4 * len(lp.cost) + 500


@step
def _move_rows(lp: Lp, length: float, pivot: float, norm: float) -> None:
    rows, point, spread = lp.rows, lp.point, lp.scratch.spread
    for i in range(rows.used[0]):
        if lp.basis.row_place[i] < 0:
            move = product = 0.0
            for entry in range(np.uint64(rows.start[i]), np.uint64(rows.start[i + 1])):
                move += rows.value[entry] * spread[rows.index[entry], 0]
                product += rows.value[entry] * spread[rows.index[entry], 1]
            share = move / pivot
            point.surplus[i] += length * move
            point.row_norm[i] = max(point.row_norm[i] + share * (share * norm - 2 * product), 1 + share * share)
        else:
            point.surplus[i] = 0.0
