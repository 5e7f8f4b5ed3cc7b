"""An LP and the state of its simplex: minimise `cost · x` over rows and bounds, for costs of at least zero."""

from typing import NamedTuple

import numpy as np

from pricing.simplex.basis import (
    Basis,
    slack_basis,
)
from pricing.simplex.rows import Rows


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


def with_rows(lp: Lp, rows: Rows, kept: np.ndarray) -> Lp:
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
