"""A dual simplex with steepest-edge pricing: minimise `cost · x` over rows and bounds, for costs of at least zero.

Rows may be added and bounds changed between calls, which is all that a master problem (seen from its dual) and a
branch-and-cut search need. Variable j is numbered j, and the surplus of row i is ~i.
"""

from typing import NamedTuple

import numpy as np

from pricing.basis import (
    Basis,
    add_row,
    clear,
    dot_row,
    exchange,
    express_row,
    reinvert,
    slack_basis,
    subtract_from_row,
)
from pricing.deadline import Deadline
from pricing.jit import kernel, step, vectorised
from pricing.rows import Rows, add_row_to, row_times

SOLVED, CUT_OFF, UNFINISHED, TROUBLE = range(4)

FEASIBLE = 1e-9
DUAL_SLACK = 1e-12
SMALLEST_PIVOT = 1e-9
PIVOTS_BETWEEN_REFRESHES = 200
SLICE = 50_000_000  # work between looks at the clock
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
    column: np.ndarray  # by row's place, like the next
    edge: np.ndarray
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
    metric: float  # the weight of a variable in an edge's length, beside 1 for a surplus
    work: np.ndarray  # one number: about the nanoseconds spent, but repeatable


def new_lp(rows: Rows, cost: np.ndarray, upper: np.ndarray, metric: float = 0.0) -> Lp:
    n, m = len(cost), len(rows.need)
    basis = slack_basis(n, m)
    k = len(basis.rows)
    point = Point(np.zeros(n), np.zeros(n), np.zeros(m), np.zeros(m), np.ones(n), np.zeros(m))
    scratch = Scratch(
        np.zeros(k), np.zeros(n), np.zeros(k), np.zeros(k), np.zeros(k), np.zeros((n, 2)), np.zeros(n + k, np.int64)
    )
    return Lp(rows, cost, np.zeros(n), upper, basis, point, scratch, metric, np.zeros(1, np.int64))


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


def tiebreak(count: int) -> np.ndarray:
    """Well-spread numbers between 0 and 1. Ties stall the simplex, so callers add a trace of these to its costs."""
    return np.modf(0.6180339887498949 * np.arange(1, count + 1))[0]


def optimise_until(lp: Lp, cutoff: float, work_limit: float, deadline: Deadline) -> int:
    """Pivot until the optimum is reached, the objective passes `cutoff`, or work or time runs out."""
    status = _optimise(lp, cutoff, lp.work[0] + SLICE)
    while status == UNFINISHED and lp.work[0] < work_limit and not deadline.expired():
        status = _optimise(lp, cutoff, lp.work[0] + SLICE)
    return status


@kernel
def _optimise(lp: Lp, cutoff: float, work_limit: int) -> int:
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
            norm = _express(lp, leaving)
            entering, pivot, ratio = _choose_entering(lp, np.sign(shortfall))
            if entering == NOBODY:  # no point is feasible: the duals can prove any cutoff
                if cutoff == np.inf:
                    return TROUBLE
                _move_duals(lp, leaving, (cutoff - objective + 1) / shortfall)
                return CUT_OFF
            _move_duals(lp, leaving, ratio * np.sign(shortfall))
            _move_point(lp, leaving, entering, shortfall / pivot, pivot, norm)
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
            point.row_norm[i] = _express(lp, ~i)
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


@vectorised
def squared(vector: np.ndarray) -> float:
    total = 0.0
    for i in range(np.uint64(len(vector))):
        total += vector[i] * vector[i]
    return total


@step
def _express(lp: Lp, leaving: int) -> float:
    """Fill `rates` and `slopes` for a basic quantity, and return the squared length of its edge."""
    basis, rates, slopes = lp.basis, lp.scratch.rates, lp.scratch.slopes
    for j in range(len(slopes)):
        slopes[j] = 0.0
    if leaving < 0:
        express_row(basis, lp.rows, ~leaving, rates)
        add_row_to(lp.rows, ~leaving, 1.0, slopes)
    else:
        for place in range(basis.size[0]):
            rates[place] = basis.inverse[basis.variable_place[leaving], place]
    norm = 1.0 * (leaving < 0)
    for place in range(basis.size[0]):
        if abs(rates[place]) > 1e-15:
            add_row_to(lp.rows, basis.rows[place], -rates[place], slopes)
            norm += rates[place] ** 2
    return norm + (lp.metric * squared(slopes) if lp.metric else 0.0)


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
def _gather_tight_rows(lp: Lp, entering: int) -> None:
    """What the tight rows ask of the basic variables when the entering quantity moves, and along the leaving edge."""
    basis, rows, scratch, spread = lp.basis, lp.rows, lp.scratch, lp.scratch.spread
    for j in range(len(lp.cost)):
        spread[j, 0], spread[j, 1] = j == entering, lp.metric * scratch.slopes[j]
    for place in range(basis.size[0]):
        spread[basis.variables[place], 1] = 0.0
    for place in range(basis.size[0]):
        move, product = _along(rows, basis.rows[place], spread)
        scratch.column[place] = (basis.rows[place] == ~entering) - move
        scratch.edge[place] = scratch.rates[place] - product


@step
def _along(rows: Rows, i: int, spread: np.ndarray) -> tuple[float, float]:
    move = product = 0.0
    for entry in range(np.uint64(rows.start[i]), np.uint64(rows.start[i + 1])):
        move += rows.value[entry] * spread[rows.index[entry], 0]
        product += rows.value[entry] * spread[rows.index[entry], 1]
    return move, product


@step
def _move_point(lp: Lp, leaving: int, entering: int, length: float, pivot: float, norm: float) -> None:
    basis, point, scratch, size = lp.basis, lp.point, lp.scratch, lp.basis.size[0]
    _gather_tight_rows(lp, entering)
    for place in range(size):  # one pass over the inverse, which may not fit in the cache
        j = basis.variables[place]
        move, product = (
            dot_row(basis.inverse, place, scratch.column, size),
            dot_row(basis.inverse, place, scratch.edge, size),
        )
        share = move / pivot
        subtract_from_row(basis.inverse, place, share, scratch.rates, size)
        scratch.moves[place] = scratch.spread[j, 0] = move
        scratch.spread[j, 1] = product
        point.x[j] += length * move
        point.variable_norm[j] = max(point.variable_norm[j] + share * (share * norm - 2 * product), lp.metric + 1e-18)
    _move_rows(lp, length, pivot, norm)
    if entering >= 0:
        point.x[entering] += length
        point.variable_norm[entering] = norm / pivot**2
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
            move, product = _along(rows, i, spread)
            share = move / pivot
            point.surplus[i] += length * move
            point.row_norm[i] = max(point.row_norm[i] + share * (share * norm - 2 * product), 1.0)
        else:
            point.surplus[i] = 0.0
