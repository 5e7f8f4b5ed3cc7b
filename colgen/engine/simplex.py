"""The master's LP on our own simplex, which solves its dual: a variable for each price and a row for each column."""

import math
from typing import NamedTuple

import numpy as np

from pricing.simplex.dual import SOLVED, UNFINISHED, optimise_until
from pricing.simplex.lp import new_lp, tiebreak, with_rows
from pricing.simplex.rows import append, keep_rows, no_rows, with_room
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists, totals_by_item


class DenseParams(NamedTuple):
    metric: float = 0.01  # counting the batteries in an edge's length saves most of the pivots
    perturbation: float = 1e-8  # equal batteries make the LP highly degenerate, so it sees slightly different ones
    zero_perturbation: float = 1e-3  # a limit of about 0 is raised by this share of that
    inexact: float = 3e-7  # primal and dual values that differ by more have been spoilt by rounding
    overdraft: float = 2e-11  # likewise a row that passes its limit by that share and by this much
    spare_columns: int = 100  # so many are kept beyond twice the basis
    first_room: tuple[int, int] = (256, 8192)  # columns and entries; a small master then never has to grow
    cached_basis: int = 600  # an inverse of this size has outgrown the cache, and its work takes twice as long
    pivots_per_column: int = 200  # more than this means that the simplex is cycling


PARAMS = DenseParams()


class DenseLp:
    """Maximises the variables' gain, under upper limits on the rows that are not negative."""

    def __init__(self, limits: np.ndarray, permanent: int = 0) -> None:
        """The first so many variables are never dropped."""
        self.work, self.pause_after, self.paused = 0.0, math.inf, False
        self._value = self._dropped_at = 0.0  # the last solve's objective, and that at the last drop
        self._limits, self._permanent, noise = limits, permanent, PARAMS.perturbation * tiebreak(len(limits))
        perturbed = limits + np.where(limits > PARAMS.perturbation, -limits, PARAMS.zero_perturbation) * noise
        self._lp = new_lp(no_rows(*PARAMS.first_room), perturbed, np.full(len(limits), np.inf), PARAMS.metric)

    def add(self, pattern: Lists, entries: np.ndarray, gain: np.ndarray) -> np.ndarray | None:
        """Also drops the columns with the worst reduced costs. Without a gain since the last drop, that might cycle."""
        lp, size = self._lp, self._lp.rows.size()
        kept, room = np.arange(size), PARAMS.spare_columns + 2 * int(lp.basis.size[0])
        if size > 1.1 * room and self._value > self._dropped_at * (1 + 1e-12):  # seldom, since it copies the rows
            keep, self._dropped_at = lp.basis.row_place[:size] >= 0, self._value
            keep[: self._permanent] = True
            keep[np.argsort(lp.point.surplus[:size], kind="stable")[:room]] = True
            keep_rows(lp.rows, keep)
            kept = np.flatnonzero(keep)
        rows = with_room(lp.rows, len(gain), len(entries))
        if rows is not lp.rows or len(kept) < size:
            self._lp = with_rows(lp, rows, kept)
        append(rows, pattern, entries, gain)
        return kept if len(kept) < size else None

    def solve(self, deadline: Deadline) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The variables in use, their values, and the duals if the LP was solved to the end, and accurately."""
        lp, columns = self._lp, self._lp.rows.size()
        before = lp.work[0] = lp.work[0] if self.paused else 0
        cycling = PARAMS.pivots_per_column * (columns + 10) * (lp.rows.entries() + columns**2 + 5 * len(lp.cost))
        pause = before + self.pause_after / (1 + lp.basis.size[0] / PARAMS.cached_basis)
        status = optimise_until(lp, np.inf, min(cycling, pause), deadline)
        size, self.paused = lp.basis.size[0], status == UNFINISHED and lp.work[0] < cycling
        self.work = float((lp.work[0] - before) * (1 + size / PARAMS.cached_basis))
        used = lp.basis.rows[:size].copy()
        values = self._limits[lp.basis.variables[:size]] @ lp.basis.inverse[:size, :size]  # under the true limits
        perturbed = lp.point.dual[used]
        if not (np.abs(values - perturbed).sum() < 1e-5 and values.min(initial=0) > -1e-12):
            values = np.nan_to_num(perturbed, posinf=0)
        values = np.maximum(values, 0)
        self._value = float(values @ lp.rows.need[used])
        return used, values, lp.point.x if status == SOLVED and self._agree(used, values) else None

    def _agree(self, used: np.ndarray, values: np.ndarray) -> bool:
        rows, limits, by_variable = self._lp.rows, self._limits, np.zeros(self._lp.rows.size())
        by_variable[used] = values
        filled = totals_by_item(rows.pattern(), rows.value, by_variable, len(limits))
        if np.count_nonzero(filled > limits * (1 + PARAMS.inexact) + PARAMS.overdraft):
            return False
        return bool(limits @ np.maximum(self._lp.point.x, 0) <= values @ rows.need[used] * (1 + PARAMS.inexact))
