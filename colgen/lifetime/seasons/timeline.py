"""Which seasons share a mix. Such a set of seasons is a block, and it need not be all in one run."""

from typing import NamedTuple

import numpy as np

from colgen.lifetime.seasons.calendar import Calendar


class Steps(NamedTuple):
    """Stretches of time, each within one run, between whose ends lie all the turning points that matter."""

    seasons: np.ndarray  # the one that begins at each end; at the last end, the first that is not reached
    times: np.ndarray  # at each end
    light: np.ndarray
    run: np.ndarray  # by step


class Timeline(NamedTuple):
    """Runs of seasons, each with its block. The last run goes on, unless one year of runs is repeated for ever."""

    starts: np.ndarray  # by run; the first is 0
    blocks: np.ndarray  # numbered from 0, without gaps
    repeats_from: int | None = None  # the start of some run

    @staticmethod
    def of(starts: list[int]) -> "Timeline":
        """With a block for each run."""
        return Timeline(np.array(starts, np.int64), np.arange(len(starts)))

    @property
    def size(self) -> int:
        return int(self.blocks.max()) + 1

    def blocks_at(self, seasons: np.ndarray) -> np.ndarray:
        return self.blocks[self.starts.searchsorted(seasons, "right") - 1]

    def first_seasons(self) -> np.ndarray:
        """By block."""
        return self.starts[np.unique(self.blocks, return_index=True)[1]]

    def until(self, last: int) -> "Timeline":
        """Without the runs that begin after this season."""
        kept = self.starts <= last
        return Timeline(self.starts[kept], np.unique(self.blocks[kept], return_inverse=True)[1])

    def unrolled(self, calendar: Calendar, years: int = 1) -> tuple["Timeline", float]:
        """Of an endless one: with its repeated `years` twice, and when that ends. No later year is any harder."""
        assert self.repeats_from is not None
        again, period = self.starts >= self.repeats_from, years * calendar.count
        twice = Timeline(
            np.append(self.starts, self.starts[again] + period), np.append(self.blocks, self.blocks[again])
        )
        return twice, float(calendar.start(self.repeats_from + 2 * period))

    def split(self, firsts: np.ndarray, stops: np.ndarray, horizon: int) -> "Timeline":
        """Each block is parted into its seasons within these sorted ranges and the others, up to the `horizon`."""
        starts = np.unique(np.concatenate([self.starts, firsts[firsts < horizon], stops[stops < horizon]]))
        within = firsts.searchsorted(starts, "right") > stops.searchsorted(starts, "right")
        blocks = np.unique(2 * self.blocks_at(starts) + within, return_inverse=True)[1]
        is_new = (np.diff(blocks, prepend=-1) != 0) | (starts == self.repeats_from)
        return Timeline(starts[is_new], blocks[is_new], self.repeats_from)

    def time_run(self, calendar: Calendar, times: np.ndarray) -> np.ndarray:
        """By time and block: how long the block has run by then."""
        begins, runs = calendar.start(self.starts), np.arange(len(self.starts))
        before = np.zeros((len(runs), self.size))
        before[runs[1:], self.blocks[:-1]] = np.diff(begins)
        run = begins.searchsorted(times, "right") - 1
        ran = before.cumsum(axis=0)[run]
        ran[np.arange(len(times)), self.blocks[run]] += times - begins[run]
        return ran

    def steps(self, calendar: Calendar, end: float) -> Steps:
        """A step for each season, but one for all the middle years of a long run.

        Each year of a run shifts a charge by the same amount, so its extremes lie in the first two years or the last.
        """
        last, year = calendar.last_season(end), calendar.count
        starts = self.starts[self.starts <= last]
        lengths = np.diff(starts, append=last + 1)
        counts = np.minimum(lengths, 3 * year + 2)
        run = np.repeat(np.arange(len(starts)), counts)
        place = np.arange(len(run)) - (counts.cumsum() - counts)[run]
        seasons = starts[run] + place + (place > 2 * year) * (lengths - counts)[run]
        light = np.append(calendar.light_before(seasons), calendar.light(end))
        return Steps(np.append(seasons, last + 1), np.append(calendar.start(seasons), end), light, run)


ONE_BLOCK = Timeline.of([0])
