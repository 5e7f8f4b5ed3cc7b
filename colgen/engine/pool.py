"""The column pool: which of a pricer's columns enter the master, and which wait for other prices."""

from typing import NamedTuple

import numpy as np

from colgen.engine.columns import NO_COLUMNS, Columns, join_columns
from colgen.engine.loop import CUTOFF, Solution
from pricing.support.sparse import signatures


class PoolParams(NamedTuple):
    entries: int = 100_000  # the pool's size
    steady_from: float = 0.05  # the expected gain below which prices are steady enough for a pool to pay
    near_miss: float = 1.02  # a dearer column is not kept
    memory: float = 0.3  # the least share of the expected gain that is left after a round


PARAMS = PoolParams()


class ColumnPool:
    def __init__(self) -> None:
        self.waiting = NO_COLUMNS  # cheapest first
        self.expected_gain = 1.0  # how far below 1 the best new columns have lately cost
        self._prices = self._in_master = np.zeros(0)

    def start_round(self, solution: Solution) -> None:
        self._prices, self._in_master = solution.prices, signatures(solution.columns.payload)
        if self.expected_gain < PARAMS.steady_from:  # the master drops columns that may be wanted again
            self.waiting = join_columns(self.waiting, solution.columns)

    def choose(self, candidates: Columns, most: int) -> Columns:
        """The cheapest new columns, or none unless one improves the master. Near misses wait."""
        columns = join_columns(candidates, self.waiting)
        cost = columns.costs(self._prices)
        signature, distinct = np.unique(signatures(columns.payload), return_index=True)
        by_cost = np.argsort(cost[distinct], kind="stable")
        order = distinct[by_cost]
        new = order[~np.isin(signature[by_cost], self._in_master)]
        least = cost[new].min(initial=1.0)
        self.expected_gain = max(1 - least, PARAMS.memory * self.expected_gain, 1 - CUTOFF)
        taken = min(most, int((cost[new] < 2 - least).sum())) if least < CUTOFF else 0
        waiting = order[cost[order] < PARAMS.near_miss] if self.expected_gain < PARAMS.steady_from else order[:0]
        self.waiting = columns.select(waiting[np.cumsum(columns.batteries.sizes()[waiting]) < PARAMS.entries])
        return columns.select(new[:taken])


class Repeats:
    """Leaves out what an exact pricer gave before at the same prices: were those inexact, it would never stop."""

    def __init__(self) -> None:
        self._seen: set[tuple[int, int]] = set()

    def fresh(self, columns: Columns, prices: np.ndarray) -> Columns:
        occasion = hash(prices.astype(np.float32).tobytes())
        keys = [(occasion, signature) for signature in signatures(columns.payload).tolist()]
        fresh = np.flatnonzero([key not in self._seen for key in keys])
        self._seen.update(keys)
        return columns.select(fresh)
