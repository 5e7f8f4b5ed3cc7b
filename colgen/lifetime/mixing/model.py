"""The master model of seasons: for a goal, the largest share of every block's time that the budgets can serve.

The goal is reached if that share is 1. A row is one sensor's window, and only windows that were overdrawn have rows.
A column belongs to one block, and its duration counts as if that block were the whole lifetime.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from colgen.engine.master import MasterRows, Variables
from colgen.engine.schedule import Schedule
from colgen.lifetime.seasons.cells import TO_THE_END, Cells, Windows
from colgen.lifetime.seasons.timeline import Timeline
from pricing.columns import Columns
from pricing.support.sparse import INDEX, Lists, totals


class ModelParams(NamedTuple):
    most_share: float = 2.0  # keeps the LP bounded
    least_size: float = 1e-9  # of a row, as a share of what the median budget has for so long a window
    negligible: float = 1e-10  # of the goal: what a row or a block with a lower dual adds to it
    busy: float = 0.5  # a window in which less of the budget is spent has no row for the next goal
    most_copies: int = 50_000  # of a window, from year to year
    most_finishing: float = 2.0  # seconds to check and list all slots of all runs, going by their number
    most_blocks_apart: int = 16  # beyond these limits, single windows get blocks of their own only up to so many


PARAMS = ModelParams()


class SeasonModel:
    """Its columns are `placed`: their batteries are numbered by block and then by sensor."""

    def __init__(
        self,
        cells: Cells,
        living: np.ndarray,
        timeline: Timeline,
        goal: float,
        windows: Windows,
        reserve: np.ndarray | None = None,
    ) -> None:
        """An infinite goal needs a timeline that repeats. In that year, no sensor may spend more than it harvests.

        A `reserve` is as in `Cells.overdrawn`.
        """
        calendar, self.sensors = cells.calendar, len(living)
        self.cells, self.living, self.timeline, self.reserve = cells, living, timeline, reserve
        self.is_at_limit = False  # whether `finer` has held back, so that the result stays small enough
        self._listed, self.end = (timeline, goal) if goal < math.inf else timeline.unrolled(calendar)
        self._horizon = calendar.last_season(self.end) + 1
        windows = windows.select(living[windows.sensor] & (windows.first < self._horizon))
        windows = windows._replace(stop=np.where(windows.stop < self._horizon, windows.stop, TO_THE_END)).joined()
        self.windows, self._budgets = windows, cells.budgets(windows, self.end)
        if reserve is not None:
            kept = reserve[windows.sensor] * (1 - cells.spans(windows, goal)[1] / goal)
            self._budgets = (self._budgets - kept).clip(0)
        if timeline.repeats_from is not None:
            limited = np.flatnonzero(living & (cells.battery < math.inf))
            year = 0 * limited + timeline.repeats_from, 0 * limited + timeline.repeats_from + calendar.count
            net = cells.harvest[limited] * calendar.yearly_light - cells.sleep[limited] * calendar.year
            windows = Windows(*np.hstack([windows, (limited, *year)]))
            self._budgets = np.append(self._budgets, net.clip(0))
        self._rows, self._lengths = windows, self._listed.time_run(calendar, np.array([self.end]))[0]
        overlaps = self._overlaps(*cells.spans(windows, self.end))
        self._spans = overlaps.sum(axis=1)
        row, block = np.nonzero(overlaps)
        entries = overlaps[row, block] / self.end, (block * self.sensors + windows.sensor[row], row)
        self._in_rows = csr_array(entries, shape=(timeline.size * self.sensors, len(self._budgets)))

    def _overlaps(self, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        earlier, later = np.split(self._listed.time_run(self.cells.calendar, np.append(begins, ends)), 2)
        return later - earlier

    def can_use(self, columns: Columns) -> np.ndarray:
        """By column, placed or not: whether all its sensors last until the goal."""
        return totals(columns.batteries, np.tile(1.0 * ~self.living, self.timeline.size)) == 0

    def placed(self, columns: Columns, block: int) -> Columns:
        start, sensors = columns.batteries
        return columns._replace(batteries=Lists(start, sensors + INDEX(block * self.sensors)))

    def by_block(self, schedule: Schedule) -> list[Schedule]:
        """Of placed columns, which it gives back as they were."""
        (start, batteries), blocks = schedule.columns.batteries, self._blocks_of(schedule.columns)
        plain = schedule._replace(columns=schedule.columns._replace(batteries=Lists(start, batteries % self.sensors)))
        return [plain.select(np.flatnonzero(blocks == block)) for block in range(self.timeline.size)]

    def _blocks_of(self, columns: Columns) -> np.ndarray:
        return columns.batteries.items[columns.batteries.start[:-1]] // self.sensors

    def rows(self, time: float) -> MasterRows:
        """The windows; then each block's time, which is at least the time that is served; and a limit on that."""
        budgets, blocks = self._budgets, self.timeline.size
        usual = (np.median(budgets[budgets > 0]) if budgets.any() else time) * self._spans / self.end
        size = np.append(np.where(budgets > PARAMS.least_size * usual, budgets, usual), np.full(blocks + 1, time))
        upper = np.concatenate([budgets, np.zeros(blocks), [PARAMS.most_share * time]])
        rows = Lists(np.array([0, blocks + 1]), np.arange(len(budgets), len(upper), dtype=INDEX))
        return MasterRows(upper, size, None, Variables(rows, np.ones(blocks + 1), np.ones(1)))

    def variables(self, columns: Columns) -> Variables:
        (start, batteries), count = columns.batteries, columns.size
        drains = csr_array((columns.drain, batteries, start), shape=(count, self._in_rows.shape[0]))
        own = -np.ones(count), self._blocks_of(columns), np.arange(count + 1)
        matrix = hstack([drains @ self._in_rows, csr_array(own, shape=(count, self.timeline.size))], format="csr")
        rows = Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(INDEX))
        return Variables(rows, matrix.data, np.zeros(count))

    def prices(self, duals: np.ndarray) -> np.ndarray:
        """By row. `block_prices` makes sense of them."""
        return np.maximum(duals, 0)

    def block_prices(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By block: the sensors' prices, and what the columns in use cost under them."""
        of_windows, of_blocks = duals[: len(self._budgets)], duals[len(self._budgets) : -1]
        prices, scale = (self._in_rows @ of_windows).reshape(-1, self.sensors), self.end / self._lengths
        return prices * scale[:, None], np.where(of_blocks > PARAMS.negligible, of_blocks * scale, 0.0)

    def busy(self, drains: np.ndarray) -> Windows:
        """Those of its windows in which these drains, by block and sensor, spend much of the budget."""
        spent = self.end * (drains.ravel() @ self._in_rows)
        return self.windows.select((spent >= PARAMS.busy * self._budgets)[: len(self.windows.sensor)])

    def with_overdrawn(self, drains: np.ndarray) -> Windows:
        """Its windows, and those that these drains overdraw.

        The master would only shift the load to the next sensor, so the commonest one is added for all that harvest.
        """
        cells, living = self.cells, np.flatnonzero(self.living)
        reserve = None if self.reserve is None else self.reserve[living]
        found = cells.of(living).overdrawn(self._listed, drains[:, living], self.end, reserve)
        if not len(found.sensor):
            return self.windows
        spans, counts = np.unique(np.array(found[1:]), axis=1, return_counts=True)
        first, stop = spans[:, counts.argmax()]
        others = np.flatnonzero(
            self.living & (cells.harvest > 0) & ((cells.capacity if first else cells.battery) < math.inf)
        )
        alike = Windows(others, np.full(len(others), first), np.full(len(others), stop))
        return self.windows.joined(found._replace(sensor=living[found.sensor]), alike)

    def limited_early(self, duals: np.ndarray) -> np.ndarray:
        """The sensors with a price in a window that ends before the goal."""
        return self._rows.sensor[(duals[: len(self._budgets)] > 0) & (self._rows.stop < TO_THE_END)]

    def finer(self, duals: np.ndarray, finishing: float) -> Timeline | None:
        """With blocks that end where the dearest windows do. None if prices are already even within each block.

        A result with today's runs takes about so many seconds of `finishing`.
        """
        dual = duals[: len(self._budgets)]
        weight = dual * (self._budgets + PARAMS.negligible * self._budgets.max(initial=self.end))
        spans, place = np.unique(np.array(self._rows[1:])[:, dual > 0], axis=1, return_inverse=True)
        timeline, splits = self.timeline, 1 + self.timeline.size // 2
        for first, stop in spans.T[np.argsort(-np.bincount(place.ravel(), weight[dual > 0]), kind="stable")].tolist():
            copies = self._copies(first, stop)
            finer = None if copies is None else self._split(timeline, *copies)
            if finer is None or finishing * len(finer.starts) / len(self.timeline.starts) > PARAMS.most_finishing:
                self.is_at_limit, is_coarse = True, timeline.size < PARAMS.most_blocks_apart
                finer = self._split(timeline, np.array([first]), np.array([stop])) if is_coarse else timeline
            if finer.size > timeline.size:
                timeline, splits = finer, splits - 1
            if not splits:
                break
        return timeline if timeline.size > self.timeline.size else None

    def _copies(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray] | None:
        """The windows of other years that would give the very same row, and so share its dual. None if too many."""
        calendar, year = self.cells.calendar, self.cells.calendar.count
        if not first or stop - first > year or stop >= self._horizon:
            return np.array([first]), np.array([stop])
        if self._horizon > PARAMS.most_copies * year:
            return None
        shifts = year * np.arange(-((first - 1) // year), (self._horizon - 1 - stop) // year + 1)
        overlaps = self._overlaps(calendar.start(first + shifts), calendar.start(stop + shifts))
        shifts = shifts[np.isclose(overlaps, overlaps[shifts == 0], rtol=1e-7, atol=0).all(axis=1)]
        return first + shifts, stop + shifts

    def _split(self, timeline: Timeline, firsts: np.ndarray, stops: np.ndarray) -> Timeline:
        if (repeats_from := timeline.repeats_from) is None:
            return timeline.split(firsts, stops, self._horizon)
        year = self.cells.calendar.count
        a_year_earlier = np.maximum(firsts - year, repeats_from), np.maximum(stops - year, repeats_from)
        return timeline.split(firsts, stops, repeats_from + year).split(*a_year_earlier, repeats_from + year)
