"""One pivot of the dual simplex. Variable j is numbered j, and the surplus of row i is ~i."""

import numpy as np

from pricing.simplex.basis import (
    dot_row,
    exchange,
    express_row,
    subtract_from_row,
)
from pricing.simplex.lp import Lp
from pricing.simplex.rows import Rows, add_row_to
from pricing.support.jit import step, vectorised

DUAL_SLACK = 1e-12
SMALLEST_PIVOT = 1e-9
NOBODY = 1 << 60


@vectorised
def _squared(vector: np.ndarray) -> float:
    total = 0.0
    for i in range(np.uint64(len(vector))):
        total += vector[i] * vector[i]
    return total


@step
def express(lp: Lp, leaving: int) -> float:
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
    return norm + (lp.metric * _squared(slopes) if lp.metric else 0.0)


@step
def choose_entering(lp: Lp, sign: float) -> tuple[int, float, float]:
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
def move_duals(lp: Lp, leaving: int, length: float) -> None:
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
        move += rows.value[entry] * spread[rows.variable[entry], 0]
        product += rows.value[entry] * spread[rows.variable[entry], 1]
    return move, product


@step
def move_point(lp: Lp, leaving: int, entering: int, length: float, pivot: float, norm: float) -> None:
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
