"""The charge of every cell, through steps in which nothing else changes."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from colgen.checking.replay.drains import Drains

# An optimal schedule spends its batteries to the last digit, and `verify` lets it be over by 1e-9.
_OVERDRAFT = 1e-8  # of a battery
HARVEST_MARGIN = 1 + 2e-9


class CellParams(NamedTuple):
    block: int = 40_000  # charges that are worked out at once, so that they stay in the processor's cache
    wide: int = 200  # sensors, from which a NumPy call for each step costs little
    few: int = 8  # steps, which are not worth joining


PARAMS = CellParams()


class Steps(NamedTuple):
    slot: np.ndarray
    length: np.ndarray
    light: np.ndarray  # the length times the factor on the harvest

    def part(self, start: int, end: int) -> "Steps":
        return Steps(*(values[start:end] for values in self))


class Passage(NamedTuple):
    """The end of some steps, or the moment in one of them at which the awake sensors in `empty` run out."""

    charge: np.ndarray
    lowest: np.ndarray
    whole_steps: int
    share: float = 0.0  # of the step after those
    empty: np.ndarray | None = None


class Cells:
    """A full cell loses its harvest. An empty one fails only if its sensor is awake, and otherwise waits for light."""

    def __init__(self, battery: np.ndarray, capacity: np.ndarray, harvest: np.ndarray) -> None:
        self.battery, self.capacity, self.harvest = battery, capacity, harvest
        self.floor, self._gain = np.where(battery < np.inf, -_OVERDRAFT * battery, 0.0), harvest * HARVEST_MARGIN

    def run(self, charge: np.ndarray, drains: Drains, steps: Steps, may_fail: bool = True) -> Passage:
        lowest, size = np.full(len(charge), np.inf), max(PARAMS.few, PARAMS.block // len(charge))
        for done in range(0, len(steps.slot), size):
            block = steps.part(done, done + size)
            change = self._changes(drains, block)
            after = _clipped_sums(charge, change, self.floor, self.capacity)
            low = after.min(axis=0)
            if may_fail and len(doubtful := np.flatnonzero((low <= self.floor) & drains.ever_awake)):
                before = np.vstack([charge[doubtful], after[:-1, doubtful]])
                fails = (before + change[:, doubtful] < self.floor[doubtful]) & drains.awake[block.slot][:, doubtful]
                if fails.any():
                    step = int(fails.any(axis=1).argmax())
                    lowest = np.minimum(lowest, after[:step].min(axis=0, initial=np.inf))
                    start = after[step - 1] if step else charge
                    return self._failure(start, change[step], doubtful[fails[step]], lowest, done + step)
            charge, lowest = after[-1], np.minimum(lowest, low)
        return Passage(charge, lowest, len(steps.slot))

    def repeat(self, charge: np.ndarray, drains: Drains, cycle: Steps, most: int) -> tuple[int, Passage]:
        """How many equal cycles pass without a failure, up to `most`, and where they end.

        A cycle adds the same amount to any charge, within the ends that an empty and a full cell reach. So from cycle
        to cycle each charge only rises or only falls, and if two cycles pass, so do all between them.
        """
        first = self.run(charge, drains, cycle)
        if first.empty is not None:
            return 0, Passage(charge, charge, 0)
        low, high = (self.run(start, drains, cycle, may_fail=False).charge for start in (self.floor, self.capacity))
        gain = self._gain * cycle.light.sum() - cycle.length @ drains.power[cycle.slot]

        def after(cycles: int) -> Passage:
            start = (first.charge + (cycles - 2) * gain).clip(low, high)
            return self.run(start, drains, cycle) if cycles > 1 else first

        count, last = most, after(most)
        if last.empty is not None:
            count = bisect_left(range(1, most), True, key=lambda cycles: after(cycles).empty is not None)
            last = after(count)
        return count, last._replace(lowest=np.minimum(first.lowest, last.lowest))

    def _changes(self, drains: Drains, steps: Steps) -> np.ndarray:
        change = drains.power[steps.slot]
        change *= -steps.length[:, None]
        change += steps.light[:, None] * self._gain
        return change

    def _failure(
        self, charge: np.ndarray, change: np.ndarray, failing: np.ndarray, lowest: np.ndarray, step: int
    ) -> Passage:
        shares = np.maximum(charge[failing], 0) / -change[failing]
        share = float(shares.min())
        charge = (charge + share * change).clip(self.floor, self.capacity)
        empty = failing[charge[failing] <= -self.floor[failing]]
        empty = np.union1d(empty, failing[shares == share])
        charge[empty] = 0.0
        return Passage(charge, np.minimum(lowest, charge), step, share, empty)


def _clipped_sums(start: np.ndarray, change: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The values after each row of changes, which are clipped to `low` and `high` each time.

    Two such steps are again one, with other limits. For few sensors, joining pairs saves a call for every step.
    """
    after, count = np.empty_like(change), len(change)
    low, high = np.broadcast_to(low, change.shape), np.broadcast_to(high, change.shape)
    if count <= PARAMS.few or len(start) >= PARAMS.wide:
        for row, added, least, most in zip(after, change, low, high, strict=True):
            start = np.minimum(np.maximum(np.add(start, added, row), least, out=row), most, out=row)
        return after
    one, two = slice(0, count - count % 2, 2), slice(1, count, 2)
    limits = (np.minimum(np.maximum(limit[one] + change[two], low[two]), high[two]) for limit in (low, high))
    after[two] = _clipped_sums(start, change[one] + change[two], *limits)
    before = np.vstack([start, after[1:-1:2]])
    after[::2] = np.minimum(np.maximum(before + change[::2], low[::2]), high[::2])
    return after
