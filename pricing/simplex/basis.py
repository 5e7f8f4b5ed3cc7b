"""A simplex basis as the dense inverse of its core: the tight rows by the basic variables.

Our LPs have few tight rows and dense factors, so an explicit inverse updated with SIMD beats a sparse LU.
"""

from typing import NamedTuple

import numpy as np

from pricing.simplex.rows import Rows
from pricing.support.jit import step, vectorised

LARGEST_CORE = 3000


class Basis(NamedTuple):
    size: np.ndarray  # one number
    rows: np.ndarray  # the tight rows, by place
    variables: np.ndarray  # the basic variables, by place
    row_place: np.ndarray  # by row; -1 where it is not tight
    variable_place: np.ndarray  # by variable; -1 where it is not basic
    inverse: np.ndarray  # [variable's place, row's place]: how the variable moves with the row's right-hand side


def slack_basis(variables: int, rows: int) -> Basis:
    room = min(variables, LARGEST_CORE) + 1
    return Basis(
        size=np.zeros(1, np.int64),
        rows=np.zeros(room, np.int64),
        variables=np.zeros(room, np.int64),
        row_place=np.full(rows, -1),
        variable_place=np.full(variables, -1),
        inverse=np.empty((room, room | 8)),  # a stride that is no power of two spreads over the cache
    )


@step
def clear(basis: Basis) -> None:
    for place in range(basis.size[0]):
        basis.row_place[basis.rows[place]] = basis.variable_place[basis.variables[place]] = -1
    basis.size[0] = 0


@vectorised
def dot_row(inverse: np.ndarray, place: int, vector: np.ndarray, size: int) -> float:
    total = 0.0
    for i in range(np.uint64(size)):
        total += inverse[np.uint64(place), i] * vector[i]
    return total


@vectorised
def add_row(inverse: np.ndarray, place: int, factor: float, vector: np.ndarray, size: int) -> None:
    for i in range(np.uint64(size)):
        vector[i] += factor * inverse[np.uint64(place), i]


@vectorised
def subtract_from_row(inverse: np.ndarray, place: int, factor: float, vector: np.ndarray, size: int) -> None:
    for i in range(np.uint64(size)):
        inverse[np.uint64(place), i] -= factor * vector[i]


@step
def express_row(basis: Basis, rows: Rows, row: int, rates: np.ndarray) -> None:
    """How a loose row's activity moves with the right-hand side of each tight row."""
    size = basis.size[0]
    for place in range(size):
        rates[place] = 0.0
    for entry in range(rows.start[row], rows.start[row + 1]):
        place = basis.variable_place[rows.variable[entry]]
        if place >= 0:
            add_row(basis.inverse, place, rows.value[entry], rates, size)


@step
def exchange(basis: Basis, leaving: int, entering: int, rates: np.ndarray, moves: np.ndarray, pivot: float) -> None:
    """Finish a pivot after the rank-one update. Variable j is numbered j, and the surplus of row i is ~i."""
    inverse, size = basis.inverse, basis.size[0]
    for place in range(size):
        inverse[place, size], inverse[size, place] = moves[place] / pivot, -rates[place] / pivot
    inverse[size, size] = 1 / pivot
    height = width = size
    if entering >= 0:
        basis.variables[size], basis.variable_place[entering] = entering, size
        height += 1
    if leaving < 0:
        basis.rows[size], basis.row_place[~leaving] = ~leaving, size
        width += 1
    if leaving >= 0:
        height -= 1
        gap = _close_gap(basis.variables, basis.variable_place, leaving, height)
        for place in range(width):
            inverse[gap, place] = inverse[height, place]
    if entering < 0:
        width -= 1
        gap = _close_gap(basis.rows, basis.row_place, ~entering, width)
        for place in range(height):
            inverse[place, gap] = inverse[place, width]
    basis.size[0] = height


@step
def _close_gap(listed: np.ndarray, place_of: np.ndarray, gone: int, last: int) -> int:
    gap = place_of[gone]
    listed[gap] = listed[last]
    place_of[listed[gap]] = gap
    place_of[gone] = -1
    return gap


@step
def reinvert(basis: Basis, rows: Rows, scratch: np.ndarray) -> bool:
    """Gauss-Jordan elimination in place. Swapping two rows of the core only swaps their places."""
    core, size = basis.inverse, basis.size[0]
    for place in range(size):
        for i in range(size):
            core[place, i] = 0.0
        for entry in range(rows.start[basis.rows[place]], rows.start[basis.rows[place] + 1]):
            if basis.variable_place[rows.variable[entry]] >= 0:
                core[place, basis.variable_place[rows.variable[entry]]] = rows.value[entry]
    for place in range(size):
        best = place
        for i in range(place, size):
            if abs(core[i, place]) > abs(core[best, place]):
                best = i
        pivot = core[best, place]
        if not abs(pivot) > 1e-14:
            return False
        basis.rows[place], basis.rows[best] = basis.rows[best], basis.rows[place]
        basis.row_place[basis.rows[place]], basis.row_place[basis.rows[best]] = place, best
        core[best, place] = 1.0
        for i in range(size):
            scratch[i] = core[best, i] / pivot
            core[best, i] = core[place, i]
        for i in range(size):
            factor = core[i, place]
            if factor != 0 and i != place:
                core[i, place] = 0.0
                subtract_from_row(core, i, factor, scratch, size)
        for i in range(size):
            core[place, i] = scratch[i]
    return True
